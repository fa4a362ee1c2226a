"""Carrying out runs, here or on Dask, with a journal from which an interrupted suite resumes."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, cast

from nestsched.formats.schedules import schedule_to_json
from nestsched.jobs.pareto import pareto
from nestsched.jobs.prove import solve_exact
from nestsched.jobs.solve import solve
from nestsched.model.checker import check
from nestsched.model.errors import InputError, NestschedError, NoScheduleError
from nestsched.model.instance import Instance
from nestsched.model.notes import is_about
from nestsched.model.score import Ranking
from nestsched.reading.instances import read_instance
from nestsched.results.front_file import front_to_json
from nestsched.studies.bench.own_methods import OwnMethod
from nestsched.studies.bench.suites import Point, Run


class Outcome(TypedDict, total=False):
    """What the journal keeps of a run: an `error`, or a front's `points`, or a `value`.

    `history` has a row for each new best plan: iterations, seconds, tardiness and makespan. `document` is the
    schedule or the front, which goes to a file of its own.
    """

    error: str
    points: list[Point]
    value: float
    other: float
    bound: float | None
    status: str
    seconds: float
    note: str
    iterations: int
    found_by: str | None
    bound_by: str
    history: Sequence[Sequence[float]]
    document: dict[str, Any]
    folder: str
    least: float  # in a table: the best value of any treatment


class Journal:
    """One line for each finished run. A line that was cut off is ignored, and its run repeated."""

    NAME = "journal.jsonl"

    def __init__(self, folder: Path) -> None:
        self._path = folder / self.NAME
        self.outcomes: dict[str, Outcome] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else ():
            try:
                entry = json.loads(line)
                self.outcomes[entry["key"]] = cast(Outcome, dict(entry["outcome"]))
            except (ValueError, KeyError, TypeError):
                continue

    def has(self, key: str) -> bool:
        """Failed runs are tried again."""
        return key in self.outcomes and "error" not in self.outcomes[key]

    def add(self, key: str, outcome: Outcome) -> None:
        self.outcomes[key] = outcome
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"key": key, "outcome": outcome}))
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None


def execute(job: str | OwnMethod, instance: Instance, settings: Mapping[str, Any]) -> Outcome:
    """Run one job. A failure becomes its outcome, so that the other runs go on."""
    from nestsched.exact.milp.paper_method import NotNestedError

    started = time.perf_counter()
    try:
        jobs: dict[str, Any] = {"solve": solve, "exact": solve_exact, "pareto": pareto}
        found: Any = (job.run if isinstance(job, OwnMethod) else jobs[job])(instance, **settings)
        if found.interrupted:
            raise KeyboardInterrupt
        for schedule in found.schedules if job == "pareto" else [found.schedule]:
            if not (verdict := check(instance, schedule, packing=found.settings["packing"])):
                raise NoScheduleError(str(verdict.violations[0]))
    except NotNestedError as error:
        return {"value": error.value, "status": "not nested", "seconds": time.perf_counter() - started}
    except NestschedError as error:
        return {"error": str(error)}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}
    if job == "pareto":
        status, document = "exact" if found.exact else "", front_to_json(found)
        return {"points": found.points, "status": status, "seconds": found.seconds, "document": document}
    value, other = (found.schedule.value(name) for name in Ranking.of(found.objective).criteria[:2])
    return {
        "value": value,
        "other": other,
        "bound": found.lower_bound,
        "status": found.status,
        "seconds": found.seconds,
        "iterations": found.iterations,
        "found_by": found.found_by,
        "bound_by": found.bound_by,
        "history": found.improvements,
        "document": schedule_to_json(found.schedule),
        "note": "".join(note for note in found.notes if is_about(note, "licence")),
    }


def _execute_on_a_worker(
    job: str | OwnMethod, instance: Instance, settings: Mapping[str, Any], digest: str, event: str
) -> Outcome:
    from nestsched.drivers.searching.cluster import require_same_source, stopping_on

    require_same_source(digest)
    with stopping_on(event) as stop:
        try:
            return execute(job, instance, {**settings, "stop": stop})
        except KeyboardInterrupt:
            return {"error": "it was called off"}


def run_here(runs: dict[str, Run]) -> Iterator[tuple[str, Outcome]]:
    for key, run in runs.items():
        try:
            yield key, execute(run.function or run.job, read_instance(run.path), run.settings)
        except InputError as error:
            yield key, {"error": str(error)}


def run_on_cluster(runs: dict[str, Run], address: str) -> Iterator[tuple[str, Outcome]]:
    """Each run takes one thread unless it says otherwise. Dask repeats the runs of a worker that dies."""
    from nestsched.drivers.searching.cluster import POLL_SECONDS, alive, connected, source_digest

    with connected(address) as client:
        waiting = list(runs.items())[::-1]
        running: dict[str, Any] = {}
        while waiting or running:
            threads = sum(alive(client).values())
            if not threads and not _worker_returns(client):
                raise NoScheduleError("the Dask cluster has no workers left; run the same command again to resume")
            while waiting and len(running) < 2 * threads:
                key, run = waiting.pop()
                try:
                    task = (
                        run.function or run.job,
                        read_instance(run.path),
                        {"workers": 1} | run.settings,
                        source_digest(),
                        client.id,
                    )
                    running[key] = client.submit(_execute_on_a_worker, *task, pure=False)
                except InputError as error:
                    yield key, {"error": str(error)}
            for key in [key for key, future in running.items() if future.done()]:
                try:
                    outcome = running.pop(key).result()
                except Exception as error:
                    outcome = {"error": f"on the cluster: {type(error).__name__}: {error}"}
                yield key, outcome
            time.sleep(POLL_SECONDS)


def _worker_returns(client: Any) -> bool:
    try:
        client.wait_for_workers(1, timeout=30)
    except (OSError, RuntimeError):
        return False
    return True
