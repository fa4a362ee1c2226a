"""An instance as the kernels' tables, and their plans as schedules."""
