"""Nesting and scheduling for shops of powder-bed 3D printers. Only the names in `__all__` are public."""

from nestcore.checker import Verdict, Violation, check
from nestcore.errors import InputError, NestschedError, NoScheduleError
from nestcore.instance import Instance, Machine, Orientation, Part, Units
from nestcore.schedule import Build, Placement, Schedule
from nestsched.files.fronts import read_front, write_front
from nestsched.files.instances import read_instance, write_instance
from nestsched.files.schedules import read_schedule, write_schedule
from nestsched.fronts import Front
from nestsched.generating import add_due_dates, generate
from nestsched.order_books import generate_order_book
from nestsched.plotting import plot
from nestsched.proving import solve_exact
from nestsched.result import Result
from nestsched.solving import solve
from nestsched.trading_off import pareto
from nestsched.version import __version__

__all__ = [
    "Build",
    "Front",
    "InputError",
    "Instance",
    "Machine",
    "NestschedError",
    "NoScheduleError",
    "Orientation",
    "Part",
    "Placement",
    "Result",
    "Schedule",
    "Units",
    "Verdict",
    "Violation",
    "__version__",
    "add_due_dates",
    "check",
    "generate",
    "generate_order_book",
    "pareto",
    "plot",
    "read_front",
    "read_instance",
    "read_schedule",
    "solve",
    "solve_exact",
    "write_front",
    "write_instance",
    "write_schedule",
]
