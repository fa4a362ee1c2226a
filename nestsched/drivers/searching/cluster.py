"""The local search on a Dask cluster. Dask is an optional extra, imported only here."""

import dataclasses
import hashlib
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from nestsched.drivers.controls import Controls
from nestsched.drivers.searching.local import load_search, search
from nestsched.drivers.settings import MAX_WORKERS, SearchSettings
from nestsched.model.checker import check
from nestsched.model.costs import ranking_of
from nestsched.model.errors import InputError
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.results.result import Improvement, Result, verified

CONNECT_SECONDS, POLL_SECONDS, STOP_SECONDS = 10, 0.05, 0.25
# Each round's share of the budget, and how far from cold it reheats the best schedule so far.
ROUNDS = ((0.6, 1.0), (0.25, 0.6), (0.15, 0.4))
# Workers stop this much before a round's end, or a third of it, so that their schedules arrive in time.
RETURN_SECONDS, RETURN_PER_PART = 0.5, 2e-4
# When only iterations are limited, workers get this many times as long as this computer took, and time to compile.
PATIENCE, COMPILE_SECONDS = 10, 120.0
TOO_LATE = "the worker was busy, slow or still compiling"
LOST = "the worker was lost"
INVALID = "its schedule did not pass the checker"


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a scheduler that has at least one worker."""
    try:
        from distributed import Client, Event
    except ImportError:
        raise InputError("--scheduler needs Dask; in a clone, install it with: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the Dask scheduler at {address} has no workers; start one with `dask worker {address}`"
            ) from None
        yield client
    finally:
        # What still runs for this client is no longer wanted.
        with suppress(Exception):
            if client.status == "running":
                Event(client.id, client).set()
        client.close()


def alive(client: Any) -> dict[str, int]:
    """The workers' thread counts by address; none if the scheduler itself is gone."""
    try:
        return client.nthreads() if client.status == "running" else {}
    except OSError:
        return {}


@cache
def source_digest() -> str:
    """Dask compares the versions of only a few packages, and ours is not among them."""
    root = Path(__file__).parents[1]
    files = sorted({*root.rglob("*.py"), *(own for folder in root.iterdir() for own in folder.rglob("*.py"))})
    return hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()


def require_same_source(digest: str) -> None:
    if digest != source_digest():
        raise ImportError("it has another version of nestsched")


@contextmanager
def stopping_on(name: str) -> Iterator[threading.Event]:
    """On a worker. Dask cannot stop a running task, so the task watches an event of the cluster."""
    from distributed import Event, get_client

    stop, called_off = threading.Event(), Event(name, get_client())

    def watch() -> None:
        with suppress(Exception):
            while not (stop.wait(STOP_SECONDS) or called_off.is_set()):
                continue
        stop.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield stop
    finally:
        stop.set()


def _search_round(
    instance: Instance, settings: SearchSettings, initial: Schedule, reheat: float, digest: str, event: str
) -> Schedule:
    """Runs on a worker. What it spends on compiling is missing from its search."""
    started = time.perf_counter()
    require_same_source(digest)
    load_search(instance, settings.packing, settings.objective, settings.search)
    if settings.time_limit is not None:
        left = settings.time_limit - (time.perf_counter() - started)
        settings = dataclasses.replace(settings, time_limit=max(0.0, left))
    with stopping_on(event) as stop:
        return search(instance, settings, initial, Controls(stop=stop), reheat=reheat).schedule


def _round_settings(settings: SearchSettings, turn: int, elapsed: float) -> SearchSettings:
    """A round gets its share of the iterations, and of the time that is left."""
    limit, iterations = settings.time_limit, settings.iterations
    share, shares_left = ROUNDS[turn][0], sum(share for share, _ in ROUNDS[turn:])
    return dataclasses.replace(
        settings,
        time_limit=None if limit is None else max(0.0, limit - elapsed) * share / shares_left,
        iterations=None if iterations is None else int(share * iterations),
        seed=settings.seed * len(ROUNDS) + turn,
    )


def _send_out(client: Any, instance: Instance, own: SearchSettings, best: Schedule, reheat: float) -> dict[str, Any]:
    """Start a search on every worker, and return the futures by address."""
    limit = own.time_limit
    if limit is not None:
        limit -= min(limit / 3, RETURN_SECONDS + RETURN_PER_PART * len(instance.copies))
    futures = {}
    for number, (worker, threads) in enumerate(sorted(alive(client).items())):
        seed, workers = own.seed * 100_003 + number, min(threads, MAX_WORKERS)
        settings = dataclasses.replace(own, time_limit=limit, seed=seed, workers=workers)
        futures[worker] = client.submit(
            _search_round, instance, settings, best, reheat, source_digest(), client.id, workers=[worker], pure=False
        )
    return futures


def _collect(client: Any, futures: dict[str, Any], deadline: float, controls: Controls) -> list[Schedule | str]:
    """Each worker's schedule, or why there is none."""
    while True:
        present = alive(client)
        awaited = any(worker in present and not future.done() for worker, future in futures.items())
        if not awaited or controls.stop.is_set() or time.perf_counter() >= deadline:
            break
        controls.caller.hear(None)
        time.sleep(POLL_SECONDS)
    answers = [_answer(future, worker in present) for worker, future in futures.items()]
    for future in futures.values():
        future.release()
    return answers or ["the cluster had no worker left"]


def _answer(future: Any, present: bool) -> Schedule | str:
    if (status := future.status) not in ("finished", "error"):
        return TOO_LATE if present else LOST
    try:
        return future.result(timeout=CONNECT_SECONDS)
    except ImportError as error:
        return f"the worker cannot run this version of nestsched ({error}); install it there"
    except (Exception, CancelledError) as error:
        # A worker may die between finishing and handing its result over.
        return f"{type(error).__name__}: {error}" if status == "error" else LOST


def search_on_cluster(
    address: str, instance: Instance, settings: SearchSettings, initial: Schedule | None, controls: Controls
) -> Result:
    """In each round, this computer and every worker search from the best schedule so far.

    So the plan is searched for the whole time even if no worker answers.
    """
    failures, ranking = Counter[str](), ranking_of(instance, settings.objective)
    with connected(address) as client:
        started, helped = time.perf_counter(), True
        first = search(instance, dataclasses.replace(settings, iterations=0, workers=1), initial, controls)
        best, history, advice = first.schedule, list(first.improvements), first.notes
        for turn, (_, reheat) in enumerate(ROUNDS):
            begun = time.perf_counter()
            own = _round_settings(settings, turn, begun - started)
            if controls.stop.is_set() or own.time_limit == 0:
                break
            futures = _send_out(client, instance, own, best, reheat)
            # Workers may well share this computer, so it takes only one thread while they help.
            local = dataclasses.replace(own, workers=1 if helped else own.workers, seed=own.seed * 100_003 + 100_002)
            here = search(instance, local, best, controls, reheat=reheat)
            wait = PATIENCE * here.seconds + COMPILE_SECONDS * helped if own.time_limit is None else own.time_limit
            answers = _collect(client, futures, begun + wait, controls)
            answers = [
                answer if isinstance(answer, str) or _is_sound(instance, answer, settings) else INVALID
                for answer in answers
            ]
            found = [answer for answer in answers if isinstance(answer, Schedule)]
            failures.update(answer for answer in answers if isinstance(answer, str))
            best, helped = here.schedule, bool(found)
            for schedule in found:
                best = schedule if ranking.beats(schedule.score, best.score) else best
            history.append(
                Improvement(history[-1].iterations + here.iterations, time.perf_counter() - started, *best.figures)
            )
            advice = here.notes if turn == 0 else advice
    notes = [f"{count} of the searches on the cluster gave no plan: {cause}." for cause, count in failures.items()]
    return dataclasses.replace(
        first,
        schedule=verified(instance, best, settings.packing),
        seconds=history[-1].seconds,
        iterations=history[-1].iterations,
        found_by="the search on a cluster",
        settings=settings.keywords() | {"scheduler": address},
        improvements=tuple(history),
        interrupted=controls.stop.is_set(),
        notes=(*([] if controls.stop.is_set() else notes), *(advice if best.status != "optimal" else ())),
    )


def _is_sound(instance: Instance, schedule: Schedule, settings: SearchSettings) -> bool:
    is_whole = isinstance(schedule, Schedule) and None not in (schedule.total_tardiness, schedule.makespan)
    return is_whole and check(instance, schedule, packing=settings.packing).valid
