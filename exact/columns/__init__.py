"""The makespan by column generation: a column is a build on a machine."""
