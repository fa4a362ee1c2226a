"""Running on a Dask cluster. Dask is an optional extra, imported only here."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from nestcore.errors import InputError
from nestcore.instance import Instance
from nestcore.schedule import Schedule
from nestsched.figures import amount
from nestsched.result import Result, verified
from nestsched.running import MAX_WORKERS
from nestsched.solving import search
from nestsched.watcher import Watcher

CONNECT_SECONDS, POLL_SECONDS = 10, 0.05
# Each round's share of the budget, and how far from cold it reheats the best schedule so far.
ROUNDS = ((0.6, 1.0), (0.25, 0.6), (0.15, 0.4))
# How long after a round's end its stragglers are waited for.
GRACE_SECONDS, GRACE_PER_PART = 1.5, 2e-4


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a scheduler that has at least one worker."""
    try:
        from distributed import Client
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
        client.close()


def _load_kernels(instance: Instance, number: int, threads: int) -> None:
    from heuristics.ils import load_kernels

    load_kernels(instance)


def _search_round(
    instance: Instance, settings: dict[str, Any], initial: Schedule, warmth: float, number: int, threads: int
) -> Schedule:
    own = settings | {"seed": settings["seed"] * 100_003 + number, "workers": min(threads, MAX_WORKERS)}
    return search(instance, own, initial, threading.Event(), Watcher(False), warmth).schedule


def _round_settings(settings: dict[str, Any], turn: int, elapsed: float) -> dict[str, Any]:
    """A round gets its share of the iterations, and of the time that is left."""
    limit, iterations = settings["time_limit"], settings["iterations"]
    share, shares_left = ROUNDS[turn][0], sum(share for share, _ in ROUNDS[turn:])
    return settings | {
        "time_limit": None if limit is None else max(0.0, limit - elapsed) * share / shares_left,
        "iterations": None if iterations is None else int(share * iterations),
        "seed": settings["seed"] * len(ROUNDS) + turn,
    }


def search_on_cluster(
    address: str,
    instance: Instance,
    settings: dict[str, Any],
    initial: Schedule | None,
    stop: threading.Event,
    watcher: Watcher,
) -> Result:
    """In each round every worker searches from the best schedule so far. Those that are lost are not waited for."""
    objective, limit = settings["objective"], settings["time_limit"]

    def give_up() -> bool:
        now = time.perf_counter()
        watcher.progress((now - started) / limit if limit else 0.0, f"{objective} {amount(best.value(objective))}")
        return stop.is_set() or now > deadline

    with connected(address) as client:
        watcher.note("Waiting for the workers to load the solver; on their first run they compile it.")
        _on_each_worker(client, stop.is_set, _load_kernels, instance)
        started = time.perf_counter()
        first = search(instance, settings | {"iterations": 0, "workers": 1}, initial, stop, watcher)
        best, history, lost = first.schedule, list(first.history), 0
        for turn, (_, warmth) in enumerate(ROUNDS):
            own = _round_settings(settings, turn, time.perf_counter() - started)
            if stop.is_set() or own["time_limit"] == 0:
                break
            grace = GRACE_SECONDS + GRACE_PER_PART * len(instance.copies)
            deadline = time.perf_counter() + (own["time_limit"] or math.inf) + grace
            found, missing = _on_each_worker(client, give_up, _search_round, instance, own, best, warmth)
            best = min([best, *found], key=lambda schedule: schedule.rank(objective))
            history.append((time.perf_counter() - started, *best.rank("tardiness")))
            lost += missing
    return dataclasses.replace(
        first,
        schedule=verified(instance, best, settings["packing"]),
        seconds=history[-1][0],
        settings=settings | {"scheduler": address},
        history=tuple(history),
        interrupted=stop.is_set(),
        notes=(f"{lost} of the workers' searches failed or came too late.",) if lost and not stop.is_set() else (),
    )


def _on_each_worker(
    client: Any, give_up: Callable[[], bool], task: Callable[..., Any], *arguments: Any
) -> tuple[list[Any], int]:
    """Run a task on every worker, with its number and threads as the last arguments.

    Returns the results that arrive, and the number that do not.
    """
    futures = {
        worker: client.submit(task, *arguments, number, threads, workers=[worker], pure=False)
        for number, (worker, threads) in enumerate(sorted(alive(client).items()))
    }
    while not give_up():
        present = alive(client)
        if all(future.done() or worker not in present for worker, future in futures.items()):
            break
        time.sleep(POLL_SECONDS)
    results = []
    for future in futures.values():
        # The worker may die between finishing and handing its result over.
        with suppress(OSError, CancelledError):
            if future.status == "finished":
                results.append(future.result(timeout=CONNECT_SECONDS))
            elif future.status == "error" and isinstance(future.exception(), ImportError):
                raise InputError(f"a Dask worker cannot run nestsched: {future.exception()}; install it there")
        future.release()
    return results, len(futures) - len(results)


def alive(client: Any) -> dict[str, int]:
    """The workers' thread counts by address; none if the scheduler itself is gone."""
    try:
        return client.nthreads() if client.status == "running" else {}
    except OSError:
        return {}
