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


def test_rounds_of_searches_repeat_and_survive_a_killed_worker(cluster):
    shop, address = generate(60, 3, tf=0.6), cluster.scheduler.address
    first, second = (solve(shop, iterations=500, scheduler=address) for _ in range(2))
    assert first.schedule == second.schedule
    killed = kill_a_worker_during(cluster, "search_round")
    result = solve(shop, iterations=60_000, scheduler=address)
    assert killed.is_set() and check(shop, result.schedule)
    assert result.total_tardiness < first.total_tardiness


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
