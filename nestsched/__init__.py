"""Nesting and scheduling for shops of powder-bed 3D printers. Only the names in `__all__` are public."""

# Names are loaded when they are first used, so that the command can listen for Ctrl-C before anything is.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nestsched.formats.instances import write_instance
    from nestsched.formats.schedules import read_schedule, write_schedule
    from nestsched.jobs.decode import decode
    from nestsched.jobs.explain import explain
    from nestsched.jobs.generate import add_due_dates, generate
    from nestsched.jobs.order_books import generate_order_book
    from nestsched.jobs.orient import orient
    from nestsched.jobs.pareto import pareto
    from nestsched.jobs.prove import solve_exact
    from nestsched.jobs.quote import quote
    from nestsched.jobs.replan import replan
    from nestsched.jobs.rush import rush
    from nestsched.jobs.solve import solve
    from nestsched.model.builds import Build, Placement
    from nestsched.model.checker import Verdict, Violation, check
    from nestsched.model.errors import InputError, NestschedError, NoScheduleError
    from nestsched.model.instance import Instance, Units
    from nestsched.model.machines import Machine
    from nestsched.model.materials import Material
    from nestsched.model.parts import Orientation, Part
    from nestsched.model.pins import Pin
    from nestsched.model.questions import Question, QuestionError
    from nestsched.model.schedule import Schedule
    from nestsched.model.stations import Operator, Station
    from nestsched.reading.instances import read_instance
    from nestsched.results.documents import plot
    from nestsched.results.explanation import Explanation
    from nestsched.results.front import Front
    from nestsched.results.front_file import read_front, write_front
    from nestsched.results.result import Result
    from nestsched.studies.bench.study import bench
    from nestsched.studies.compare import compare
    from nestsched.version import __version__

__all__ = [
    "Build",
    "Explanation",
    "Front",
    "InputError",
    "Instance",
    "Machine",
    "Material",
    "NestschedError",
    "NoScheduleError",
    "Operator",
    "Orientation",
    "Part",
    "Pin",
    "Placement",
    "Question",
    "QuestionError",
    "Result",
    "Schedule",
    "Station",
    "Units",
    "Verdict",
    "Violation",
    "__version__",
    "add_due_dates",
    "bench",
    "check",
    "compare",
    "decode",
    "explain",
    "generate",
    "generate_order_book",
    "orient",
    "pareto",
    "plot",
    "quote",
    "read_front",
    "read_instance",
    "read_schedule",
    "replan",
    "rush",
    "solve",
    "solve_exact",
    "write_front",
    "write_instance",
    "write_schedule",
]
_HOMES = {
    "formats.instances": "write_instance",
    "formats.schedules": "read_schedule write_schedule",
    "jobs.decode": "decode",
    "jobs.explain": "explain",
    "jobs.generate": "add_due_dates generate",
    "jobs.order_books": "generate_order_book",
    "jobs.orient": "orient",
    "jobs.pareto": "pareto",
    "jobs.prove": "solve_exact",
    "jobs.quote": "quote",
    "jobs.replan": "replan",
    "jobs.rush": "rush",
    "jobs.solve": "solve",
    "model.builds": "Build Placement",
    "model.checker": "Verdict Violation check",
    "model.errors": "InputError NestschedError NoScheduleError",
    "model.instance": "Instance Units",
    "model.machines": "Machine",
    "model.materials": "Material",
    "model.parts": "Orientation Part",
    "model.pins": "Pin",
    "model.questions": "Question QuestionError",
    "model.schedule": "Schedule",
    "model.stations": "Operator Station",
    "reading.instances": "read_instance",
    "results.documents": "plot",
    "results.explanation": "Explanation",
    "results.front": "Front",
    "results.front_file": "read_front write_front",
    "results.result": "Result",
    "studies.bench.study": "bench",
    "studies.compare": "compare",
    "version": "__version__",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        import importlib

        for home, names in _HOMES.items():
            if name in names.split():
                return globals().setdefault(name, getattr(importlib.import_module(f"nestsched.{home}"), name))
        raise AttributeError(f"module 'nestsched' has no attribute {name!r}")
