"""Running on a Dask cluster. Dask is an optional extra, imported only here."""

import dataclasses
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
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
GRACE_SECONDS = 1.0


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


def _load_kernels() -> None:
    from heuristics.ils import load_kernels

    load_kernels()


def _search_round(instance: Instance, settings: dict[str, Any], initial: Schedule | None, warmth: float) -> Schedule:
    return search(instance, settings, initial, threading.Event(), Watcher(False), warmth).schedule


def search_on_cluster(
    address: str,
    instance: Instance,
    settings: dict[str, Any],
    initial: Schedule | None,
    stop: threading.Event,
    watcher: Watcher,
) -> Result:
    """In each round every worker searches from the best schedule so far. Those that are lost are not waited for."""
    objective, limit, iterations = settings["objective"], settings["time_limit"], settings["iterations"]
    with connected(address) as client:
        watcher.note("Waiting for the workers to load the solver; on their first run they compile it.")
        _on_each_worker(client, lambda number, threads: (_load_kernels,), stop.is_set)
        started = time.perf_counter()
        first = search(instance, settings | {"iterations": 0, "workers": 1}, initial, stop, watcher)
        best, history, lost = first.schedule, list(first.history), 0
        for turn, (share, warmth) in enumerate(ROUNDS):
            elapsed, shares_left = time.perf_counter() - started, sum(later for later, _ in ROUNDS[turn:])
            seconds = None if limit is None else max(0.0, limit - elapsed) * share / shares_left
            own = settings | {
                "time_limit": seconds,
                "iterations": None if iterations is None else int(share * iterations),
            }
            deadline = (
                float("inf")
                if seconds is None
                else elapsed + 1.1 * seconds + GRACE_SECONDS + 1e-4 * len(instance.copies)
            )

            def task(
                number: int,
                threads: int,
                own: Any = own,
                start: Schedule = best,
                turn: int = turn,
                warmth: float = warmth,
            ) -> tuple[Any, ...]:
                seed = (own["seed"] * len(ROUNDS) + turn) * 100_003 + number
                return (
                    _search_round,
                    instance,
                    own | {"seed": seed, "workers": min(threads, MAX_WORKERS)},
                    start,
                    warmth,
                )

            def give_up(deadline: float = deadline, value: float = best.value(objective)) -> bool:
                now = time.perf_counter() - started
                watcher.progress(now / limit if limit else 0.0, f"{objective} {amount(value)}")
                return stop.is_set() or now > deadline

            if stop.is_set() or seconds == 0:
                break
            found, missing = _on_each_worker(client, task, give_up)
            best = min([best, *found], key=lambda schedule: schedule.rank(objective))
            history.append((time.perf_counter() - started, *best.rank("tardiness")))
            lost += missing
    notes = (f"{lost} of the workers' searches failed or came too late.",) if lost and not stop.is_set() else ()
    return dataclasses.replace(
        first,
        schedule=verified(instance, best, settings["packing"]),
        seconds=history[-1][0],
        settings=settings | {"scheduler": address},
        history=tuple(history),
        interrupted=stop.is_set(),
        notes=notes,
    )


def _on_each_worker(
    client: Any, task: Callable[[int, int], tuple[Any, ...]], give_up: Callable[[], bool]
) -> tuple[list[Any], int]:
    """Run one task on every worker. Returns the results that arrive, and the number that do not."""
    futures = {
        worker: client.submit(*task(number, threads), workers=[worker], pure=False)
        for number, (worker, threads) in enumerate(sorted(alive(client).items()))
    }
    while not give_up():
        present = alive(client)
        if all(future.done() or worker not in present for worker, future in futures.items()):
            break
        time.sleep(POLL_SECONDS)
    results = []
    for future in futures.values():
        try:
            if future.status == "finished":
                results.append(future.result(timeout=GRACE_SECONDS + 5))
            elif future.status == "error" and isinstance(future.exception(), ImportError):
                raise InputError(f"a Dask worker cannot run nestsched: {future.exception()}; install it there")
        except (OSError, CancelledError):
            continue
    for future in futures.values():
        future.release()
    return results, len(futures) - len(results)


def alive(client: Any) -> dict[str, int]:
    """The workers' thread counts by address; none if the scheduler itself is gone."""
    try:
        return client.nthreads() if client.status == "running" else {}
    except OSError:
        return {}
