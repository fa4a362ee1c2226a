import os
import signal
import threading
import time
from pathlib import Path

import pytest

from nestsched import check, generate, solve, write_instance

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    solve(generate(3), iterations=1)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        distributed.Client(local) as client,
    ):
        yield client


def kill_a_worker_during(client, task_name):
    """Returns an event that is set once a worker has been killed in the middle of such a task."""
    killed, pids = threading.Event(), client.run(os.getpid)

    def watch():
        for _ in range(3000):
            for worker, tasks in client.processing().items():
                if any(task_name in str(task) for task in tasks):
                    os.kill(pids[worker], signal.SIGKILL)
                    return killed.set()
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    return killed


@pytest.mark.slow
def test_rounds_of_searches_repeat_and_survive_a_killed_worker(cluster):
    shop, address = generate(60, 3, tf=0.6), cluster.scheduler.address
    first, second = (solve(shop, iterations=500, scheduler=address) for _ in range(2))
    assert first.schedule == second.schedule
    killed = kill_a_worker_during(cluster, "search_round")
    result = solve(shop, iterations=60_000, scheduler=address)
    assert killed.is_set() and check(shop, result.schedule)
    assert result.total_tardiness < first.total_tardiness


@pytest.mark.slow
def test_a_suite_of_fronts_survives_a_killed_worker(cluster, cli):
    for seed in range(4):
        write_instance(generate(15, seed=seed), f"suite/{seed}.json")
    killed = kill_a_worker_during(cluster, "execute")
    status, _, _ = cli(
        "bench",
        "suite",
        "--job",
        "pareto",
        "--iterations",
        10_000,
        "--scheduler",
        cluster.scheduler.address,
        "--out",
        "o",
        "--no-plots",
    )
    assert killed.is_set() and status == 0
    assert len(Path("o/results.csv").read_text().splitlines()) == 5


def test_a_busy_worker_is_not_waited_for(cluster):
    release = distributed.Event("release", client=cluster)
    busy = [cluster.submit(release.wait, workers=[worker], pure=False) for worker in cluster.nthreads()]
    while not all(cluster.processing().values()):
        time.sleep(0.02)
    # The workers stay busy until `solve` is back, so it returns by its own deadline or never.
    result = solve(generate(70, 3, tf=0.6), time_limit=2, scheduler=cluster.scheduler.address)
    assert not any(future.done() for future in busy)
    assert "gave no plan: the worker was busy" in result.summary()
    release.set()


def test_when_every_worker_fails_the_cause_is_named_and_the_plan_is_searched_here(cluster):
    def break_the_search():
        from nestsched.drivers.searching import cluster

        def fail(*_):
            raise MemoryError("no room for the plan")

        cluster.load_search = fail

    cluster.run(break_the_search)
    shop = generate(70, 3, tf=0.6)
    result = solve(shop, iterations=5000, workers=1, scheduler=cluster.scheduler.address)
    assert "6 of the searches on the cluster gave no plan: MemoryError: no room for the plan." in result.notes
    assert result.total_tardiness < 1.05 * solve(shop, iterations=5000, workers=1).total_tardiness
    assert result.total_tardiness < 0.9 * solve(shop, iterations=0, workers=1).total_tardiness


def test_a_worker_of_another_version_or_with_a_false_plan_is_not_believed(cluster):
    def other_version():
        from nestsched.drivers.searching import cluster

        cluster.source_digest = lambda: "other"

    def false_plan():
        import dataclasses
        import types

        from nestsched.drivers.searching import cluster

        def search(_instance, _settings, initial, *_, **__):
            return types.SimpleNamespace(
                schedule=dataclasses.replace(initial, builds=initial.builds[1:], total_tardiness=0)
            )

        cluster.search = search

    for change, worker in zip((other_version, false_plan), cluster.nthreads(), strict=True):
        cluster.run(change, workers=[worker])
    shop = generate(40, 3, tf=0.6)
    result = solve(shop, iterations=500, workers=1, scheduler=cluster.scheduler.address)
    said = " ".join(result.notes)
    assert (
        check(shop, result.schedule) and "another version of nestsched" in said and "did not pass the checker" in said
    )


def test_workers_stop_when_the_search_is_stopped(cluster):
    def running(dask_worker):
        return len(dask_worker.active_threads)

    stop = threading.Event()

    def stop_once_they_search():
        while not all(cluster.run(running).values()):
            time.sleep(0.02)
        stop.set()

    threading.Thread(target=stop_once_they_search, daemon=True).start()
    assert solve(generate(70, 3, tf=0.6), iterations=10**9, scheduler=cluster.scheduler.address, stop=stop).interrupted
    # Unless they are stopped, the workers never get to another task.
    assert cluster.gather([cluster.submit(abs, -1, workers=[own], pure=False) for own in cluster.nthreads()]) == [1, 1]
