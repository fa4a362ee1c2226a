"""Which exact method runs. Whatever it must refuse is refused here, before any time is spent."""

from pathlib import Path

from nestsched.drivers.settings import ProofSettings
from nestsched.formats.storage import PathLike
from nestsched.model.errors import InputError
from nestsched.model.instance import Instance

MAX_PARTS = {"milp": 300, "nspm-1d": 300, "nspm": 60}
# Up to these sizes `auto` takes the dynamic programme, by objective, and then for the makespan the MILP.
DP_PARTS, MILP_PARTS = {"tardiness": 15, "makespan": 20}, 60


def choose_method(instance: Instance, settings: ProofSettings, export: PathLike | None) -> str:
    from nestsched.exact.milp import benders, paper_method
    from nestsched.exact.subsets import solver as subsets
    from nestsched.exact.task import TooLargeError

    method, parts = "lagrangian" if settings.method == "prices" else settings.method, len(instance.copies)
    if method == "auto":
        method = "milp" if export else _best_method(instance, settings)
    if settings.builds is not None and not method.startswith("nspm"):
        raise InputError("--builds goes with the methods nspm and nspm-1d; the others work out a valid number")
    if export and (method not in MAX_PARTS or Path(export).suffix.lower() not in (".lp", ".mps")):
        raise InputError(f"{export}: only the MILP methods have a model to export, to a name that ends in .lp or .mps")
    if method == "dp":
        subsets.require_fit(instance, settings.objective)
    elif parts > MAX_PARTS.get(method, parts):
        raise TooLargeError(
            f"{parts:,} parts are too many for the method {method}, which takes at most {MAX_PARTS[method]}; "
            "use --method lagrangian, which takes any size"
        )
    elif method == "milp":
        benders.refuse_unsupported(instance, settings.objective)
    elif method != "lagrangian":
        paper_method.refuse_unsupported(instance, method, settings.packing, settings.objective)
    return method


def _best_method(instance: Instance, settings: ProofSettings) -> str:
    """The MILP's bound is weak for tardiness, but good for the makespan, where the recursions can prune little."""
    from nestsched.exact.milp.benders import is_supported
    from nestsched.exact.subsets.solver import takes as dp_takes

    parts = len(instance.copies)
    if parts <= DP_PARTS[settings.objective] and dp_takes(instance, settings.objective):
        return "dp"
    return (
        "milp"
        if settings.objective == "makespan" and parts <= MILP_PARTS and is_supported(instance, "makespan")
        else "lagrangian"
    )
