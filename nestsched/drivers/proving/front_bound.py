"""The floor of a front: a curve below which no schedule lies."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from nestsched.drivers.controls import Caller, under_control
from nestsched.drivers.settings import FrontSettings
from nestsched.model.instance import Instance
from nestsched.results.front import Front


def floor_of(instance: Instance, front: Front, settings: FrontSettings, progress: bool) -> list[tuple[float, float]]:
    """Its corners, as (makespan, tardiness). Ctrl-C is passed on."""
    from nestsched.exact.lagrangian.caps import front_floor
    from nestsched.exact.lagrangian.prover import load_kernels
    from nestsched.exact.relaxing import relaxed, unnested
    from nestsched.exact.task import Clock

    instance, packing = relaxed(instance, settings.packing)
    schedules = [unnested(instance, schedule) for schedule in front.schedules] if packing == "area" else front.schedules
    with under_control(Caller(progress), partial(load_kernels, instance)) as controls:
        clock = Clock(settings.time_limit or 0.0, controls.stop)

        def tick() -> None:
            controls.watcher.progress(clock.elapsed / (clock.seconds or 1), "bounding the front")

        with ThreadPoolExecutor(settings.workers) as pool:
            each = pool.map if settings.workers > 1 else map
            floor = front_floor(instance, packing, schedules, clock, tick, each)
    if controls.stop.is_set():
        raise KeyboardInterrupt
    return floor
