"""Which exact method runs. Whatever it must refuse is refused here, before any time is spent."""

import dataclasses
from collections.abc import Container
from pathlib import Path

from nestsched.drivers.settings import ProofSettings
from nestsched.exact.rules import refused_use, relaxed_use, require_known_rules
from nestsched.formats.storage import PathLike
from nestsched.model.errors import InputError
from nestsched.model.fixing import unpinned
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, require_plain
from nestsched.model.score import Objective

MAX_PARTS = {"columns": 300, "milp": 300, "nspm-1d": 300, "nspm": 60}
EXPORTING = ("milp", "nspm-1d", "nspm")
# Up to this size `auto` takes the dynamic programme alone.
DP_PARTS = 15
# Up to these sizes, column generation takes turns with the dynamic programme, or else with the MILP.
DP_RIVAL_PARTS, MILP_RIVAL_PARTS = 20, 60


def choose_method(instance: Instance, settings: ProofSettings, export: PathLike | None) -> str:
    from nestsched.exact.exhaustive import search as exhaustive
    from nestsched.exact.subsets import solver as subsets
    from nestsched.exact.task import TooLargeError

    method, parts = settings.method, len(instance.copies)
    if method == "auto":
        if export:
            choose_method(instance, dataclasses.replace(settings, method="milp"), export)
        method, export = _best_method(instance, settings), None
    if settings.builds is not None and not method.startswith("nspm"):
        raise InputError("--builds goes with the methods nspm and nspm-1d; the others work out a valid number")
    if export and (method not in EXPORTING or Path(export).suffix.lower() not in (".lp", ".mps")):
        raise InputError(f"{export}: only the MILP methods have a model to export, to a name that ends in .lp or .mps")
    if method == "dp":
        subsets.require_fit(instance, settings.objective)
    elif method == "exhaustive":
        exhaustive.require_fit(instance)
    elif parts > MAX_PARTS.get(method, parts):
        raise TooLargeError(
            f"{parts:,} parts are too many for the method {method}, which takes at most {MAX_PARTS[method]}; "
            "use --method lagrangian, which takes any size"
        )
    elif method == "columns" and settings.objective != "makespan":
        raise InputError("the method columns cannot honour the objective tardiness; use --method auto")
    require_known_rules(instance, method, settings.objective)
    if method == "nspm" and settings.packing == "area":
        raise InputError("the method nspm always nests; for --packing area use nspm-1d or auto")
    return method


def ties_copies(instance: Instance, objective: Objective) -> bool:
    """Whether it has a rule that only the exhaustive search keeps."""
    return relaxed_use(instance, "lagrangian", objective) is not None


def _best_method(instance: Instance, settings: ProofSettings) -> str:
    from nestsched.exact.exhaustive.search import takes as exhaustive_takes
    from nestsched.exact.subsets.solver import takes as dp_takes

    parts = len(instance.copies)
    if parts <= DP_PARTS and dp_takes(instance, settings.objective):
        return "dp"
    if ties_copies(instance, settings.objective) and exhaustive_takes(instance):
        return "exhaustive"
    return "columns" if settings.objective == "makespan" and parts <= MAX_PARTS["columns"] else "lagrangian"


def front_method(instance: Instance, packing: Packing) -> str:
    """The one that proves a front. An instance that none takes is refused."""
    from nestsched.exact.exhaustive.search import takes as exhaustive_takes
    from nestsched.exact.subsets import solver as subsets

    if (instance.pins or not subsets.takes(instance)) and exhaustive_takes(instance):
        require_plain(unpinned(instance), packing, "an exact front")
        return "exhaustive"
    require_plain(instance, packing, "an exact front")
    subsets.require_fit(instance)
    return "dp"


def rival_of_columns(instance: Instance) -> str:
    """The method that proves a makespan where builds are too many to list, or calendars decide it."""
    from nestsched.exact.subsets.solver import takes as dp_takes

    if len(instance.copies) <= DP_RIVAL_PARTS and dp_takes(instance, "makespan"):
        return "dp"
    return (
        "milp"
        if len(instance.copies) <= MILP_RIVAL_PARTS and not refused_use(instance, "milp", "makespan")
        else "lagrangian"
    )


def load_methods(instance: Instance, methods: Container[str | None]) -> None:
    """The kernels of some methods, and for `nesting` those that decide whether parts fit a plate."""
    if "nesting" in methods:
        from nestsched.packing import decision

        decision.load_kernels()
    if "lagrangian" in methods:
        from nestsched.exact.lagrangian import prover

        prover.load_kernels(instance)
    if "columns" in methods:
        from nestsched.exact.columns.pricing import find_builds

        find_builds.prepare()
    if "dp" in methods:
        from nestsched.exact.subsets import solver

        solver.load_kernels()
    if "exhaustive" in methods:
        from nestsched.exact.exhaustive.kernels import descend

        descend.prepare()
