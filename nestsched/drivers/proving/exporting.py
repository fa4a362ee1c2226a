"""Writing a MILP to a file, from which another solver finds the same optimum."""

import dataclasses
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from nestsched.drivers.settings import ProofSettings
from nestsched.formats.storage import whole_file

if TYPE_CHECKING:
    from nestsched.exact.milp.linear import Model
    from nestsched.exact.task import Task

CUTS_MISSING = "The exported model may lack nesting cuts, so its optimum is only a lower bound; allow more time."


def export_master(task: "Task", settings: ProofSettings, path: Path) -> None:
    """The master knows only areas. So it is solved once more, for the cuts that its optimum needs to nest."""
    from nestsched.exact.milp.backends import Backend
    from nestsched.exact.milp.benders import solve_by_cuts
    from nestsched.exact.milp.master import Master

    apart = dataclasses.replace(task, bound=0.0, gap=0.0, notes=[])
    master = Master(apart)
    if task.packing != "area":
        master = solve_by_cuts(apart, master, Backend(apart, "highs", settings.seed, 1))
        if not apart.proven:
            task.note(CUTS_MISSING)
    costs = [cost * master.objective_unit for cost in master.model.cost]
    export_model(dataclasses.replace(master.model, cost=costs), path)


def export_model(model: "Model", path: Path) -> None:
    from nestsched.exact.milp.backends import write_model

    with whole_file(path) as scratch, tempfile.TemporaryDirectory() as folder:
        # HiGHS takes the format from the name.
        named = Path(folder, "model" + path.suffix.lower())
        write_model(model, named)
        scratch.write_bytes(named.read_bytes())
