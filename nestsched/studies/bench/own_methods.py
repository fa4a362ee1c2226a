"""A researcher's own method in an experiment. It is checked, timed and graded like ours."""

import dataclasses
import importlib
import inspect
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nestsched.jobs.decode import listener
from nestsched.model.checker import check
from nestsched.model.errors import InputError, NoScheduleError, quoted
from nestsched.model.fixing import scheduled
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.model.score import Objective, Ranking
from nestsched.results.result import Improvement, Result, Setting

_LOADED = time.time()


@dataclass(frozen=True)
class OwnMethod:
    name: str
    function: Callable[..., Schedule]

    @classmethod
    def of(cls, given: Any, home: Path) -> "OwnMethod":
        """From a function, or from "module:name". The module may lie in `home`, beside the experiment."""
        if callable(given):
            return cls(getattr(given, "__name__", "function"), given)
        module, _, name = str(given).partition(":")
        if not (module and name):
            raise InputError(f'function must look like "module:name", not {quoted(given)}')
        sys.path.insert(0, folder := str(home.resolve()))
        try:
            function = getattr(importlib.import_module(module), name)
        except Exception as error:
            raise InputError(f"function {quoted(given)} cannot be loaded: {type(error).__name__}: {error}") from None
        finally:
            sys.path.remove(folder)
        return cls(given, function)

    def source(self) -> str:
        """That of its module, so that an edited method is run again. Without a source, no two runs count as equal."""
        with suppress(OSError, TypeError):
            return self.name + inspect.getsource(inspect.getmodule(self.function) or self.function)
        return f"{self.name} {id(self.function)} {_LOADED}"

    def run(
        self,
        instance: Instance,
        *,
        seed: int,
        objective: Objective,
        packing: Packing,
        time_limit: float | None = None,
        **_: object,
    ) -> Result:
        """Each call of `decode` counts as one of its iterations."""
        from nestsched.exact.bounds import lower_bound
        from nestsched.exact.relaxing import relaxed
        from nestsched.heuristics.budget import default_seconds
        from nestsched.heuristics.stages.loading import load_kernels
        from nestsched.heuristics.tables.problem import needs_outline_packer

        instance, ranking = dataclasses.replace(instance, packing=packing), Ranking.of(objective)
        limit = default_seconds(len(instance.copies)) if time_limit is None else time_limit
        # Off the clock, as for our own searches.
        load_kernels(ils=True, lns=True, outlines=needs_outline_packer(instance, packing))
        started, curve, calls = time.perf_counter(), list[tuple[Improvement, Schedule]](), 0

        def hear(decoded: Instance, schedule: Schedule) -> None:
            nonlocal calls
            calls += 1
            if decoded is instance and (not curve or ranking.beats(schedule.score, curve[-1][1].score)):
                curve.append((Improvement(calls, time.perf_counter() - started, *schedule.figures), schedule))

        token = listener.set(hear)
        try:
            found = self.function(instance, seed=seed, time_limit=limit)
        finally:
            listener.reset(token)
        seconds = time.perf_counter() - started
        if not isinstance(found, Schedule):
            raise NoScheduleError(f"{self.name} must return a Schedule, not {type(found).__name__}")
        if not (verdict := check(instance, found, packing=packing)):
            raise NoScheduleError(f"the schedule of {self.name} is not valid: {verdict.violations[0]}")
        # Its own claims of a bound or a status are not taken.
        schedule = scheduled(instance, found.builds)
        last = Improvement(calls, seconds, *schedule.figures)
        improvements = (*(best for best, seen in curve if not ranking.beats(seen.score, schedule.score)), last)
        settings: dict[str, Setting] = {"objective": objective, "packing": packing, "time_limit": limit, "seed": seed}
        result = Result(
            instance, schedule, objective, seconds, settings, improvements, found_by=self.name, iterations=calls
        )
        return result.bounded(0.0 if instance.running else lower_bound(relaxed(instance, packing)[0], objective))
