"""`solve_exact`: an optimal schedule, and the proof of it."""

import dataclasses
import threading

from nestsched.drivers.assessing import load_trials
from nestsched.drivers.controls import Caller, OnProgress, under_control
from nestsched.drivers.finishing import finished
from nestsched.drivers.pins.costs import leaving_time, with_pin_costs
from nestsched.drivers.proving.floor_proof import FloorProof
from nestsched.drivers.proving.proof import Proof, graded
from nestsched.drivers.proving.relaxed_proof import RelaxedProof
from nestsched.drivers.running import left_to_plan, planned_part, whole_result
from nestsched.drivers.settings import ProofSettings, worker_count
from nestsched.formats.storage import PathLike
from nestsched.model.fixing import set_aside
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, require_fit
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective
from nestsched.results.result import Result, require_instance, require_valid

DEFAULT_SECONDS = 300.0


def solve_exact(
    instance: Instance,
    *,
    objective: Objective = "tardiness",
    packing: Packing | None = None,
    method: str = "auto",
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    seed: int = 0,
    workers: int | None = None,
    initial: Schedule | None = None,
    warm_start: bool = True,
    builds: int | None = None,
    export: PathLike | None = None,
    progress: bool = False,
    stop: threading.Event | None = None,
    on_progress: OnProgress | None = None,
) -> Result:
    """Find an optimal schedule and prove it, or return the best schedule and bound at `time_limit` (300 s).

    It also stops once the bound is within the share `gap` of the value. `method` is auto, lagrangian, columns, dp,
    exhaustive, milp, nspm or nspm-1d; auto takes any instance. `solver` is auto, gurobi or highs. Unless `warm_start`
    is off, a short search gives the method its first schedule. The notes grade `initial`. `builds` caps each machine's
    builds in the paper's models. `export` names an .lp or .mps file for the model. `stop` and `on_progress` are those
    of `solve`.

    With outlines, round plates or no-build zones, the search finds the schedule, and the method bounds it by areas.
    With pins it is the same, but up to 24 parts are searched exhaustively first. With stations or a crew, the
    method bounds the printers alone.
    """
    packing = require_instance(instance, packing)
    settings = ProofSettings(
        objective=objective,
        packing=packing,
        method=method,
        solver=solver,
        time_limit=DEFAULT_SECONDS if time_limit is None else time_limit,
        gap=gap,
        seed=seed,
        workers=worker_count(workers),
        warm_start=warm_start,
        builds=builds,
    )
    require_fit(instance, settings.packing)
    if instance.hold or instance.for_cost:
        instance = dataclasses.replace(instance, hold=False, for_cost=False)
    if initial is not None:
        require_valid(instance, initial := initial.bare, packing, "the initial schedule")
    caller = Caller(progress, stop, on_progress)
    caller.count_in(instance, set_aside(instance))
    found = None
    if rest := left_to_plan(instance):
        kind = RelaxedProof if rest.pins or not rest.is_plain(settings.packing) else Proof
        proof = (FloorProof if rest.has_floor else kind)(rest, leaving_time(rest, settings), export)
        with under_control(caller, proof.load, load_trials) as controls:
            found = with_pin_costs(proof.run(initial and planned_part(instance, initial), controls), settings, controls)
        found = dataclasses.replace(found, settings=settings.keywords())
    result = finished(whole_result(instance, settings.objective, found, initial))
    caller.hear_last(result.schedule)
    return graded(result, initial)
