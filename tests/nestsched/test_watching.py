"""Following a job from code, and stopping it. No job here has a limit that it could reach."""

import dataclasses
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from nestsched import InputError, check, generate, generate_order_book, pareto, quote, replan, solve, solve_exact
from nestsched.drivers import controls

ENDLESS = {"time_limit": 1e6, "workers": 2}


@pytest.fixture(scope="module")
def midweek():
    """A plan with late builds that are running."""
    book = generate_order_book(30, load=2, seed=1)
    book = dataclasses.replace(book, parts=[dataclasses.replace(part, due=part.due - 200) for part in book.parts])
    result = replan(solve(book, iterations=200, workers=1), now=book.clock.date_of(3), iterations=0, workers=1)
    assert result.instance.running
    return result


JOBS = {
    "solve": lambda plan, **given: solve(plan.instance, **given),
    "solve_exact": lambda plan, **given: solve_exact(plan.instance, **given),
    "pareto": lambda plan, **given: pareto(plan.instance, **given),
    "replan": lambda plan, **given: replan(plan, now=plan.instance.time_zero, **given),
    "quote": lambda plan, **given: quote(
        plan, [dataclasses.replace(plan.instance.parts[0], id="new", numbers=None)], **given
    ),
}


def checked(found, plan):
    schedule = found.schedules[-1] if hasattr(found, "schedules") else found.schedule
    assert found.interrupted and check(getattr(found, "instance", plan.instance), schedule)
    return schedule


@pytest.mark.parametrize("job", JOBS)
def test_a_job_on_another_thread_reports_and_is_stopped_from_this_one(midweek, monkeypatch, job):
    monkeypatch.setattr(controls, "REPORT_SECONDS", 0.0)
    stop, enough, heard = threading.Event(), threading.Event(), []

    def on_progress(news):
        heard.append((news.seconds, news.total_tardiness, news.makespan, threading.get_ident()))
        if len(heard) >= 4:
            enough.set()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(JOBS[job], midweek, stop=stop, on_progress=on_progress, **ENDLESS)
        running.add_done_callback(lambda _: enough.set())
        enough.wait()
        stop.set()
        schedule = checked(running.result(), midweek)
    seconds, tardiness, _, threads = zip(*heard, strict=True)
    assert list(seconds) == sorted(seconds) and len(set(threads)) == 1 and len(heard) > 4
    assert heard[-1][1:3] == (schedule.total_tardiness, schedule.makespan)
    if job in ("solve", "solve_exact"):
        # The running builds count all along.
        assert list(tardiness[:-1]) == sorted(tardiness[:-1], reverse=True) and tardiness[-2] == pytest.approx(
            tardiness[-1]
        )


@pytest.mark.parametrize("job", JOBS)
def test_a_job_that_is_stopped_before_it_begins_still_has_a_plan(midweek, job):
    (stop := threading.Event()).set()
    checked(JOBS[job](midweek, stop=stop, **ENDLESS), midweek)


@pytest.mark.parametrize("method", ["dp", "milp"])
def test_so_has_a_method_without_a_warm_start(method):
    (stop := threading.Event()).set()
    assert solve_exact(generate(8, tf=0.8), method=method, warm_start=False, stop=stop).interrupted


def test_watching_changes_no_schedule_and_an_error_of_the_watcher_comes_through():
    shop, quick = generate(30, tf=0.6), {"iterations": 500, "workers": 1}
    watched = solve(shop, stop=threading.Event(), on_progress=lambda _: None, **quick)
    assert watched.schedule == solve(shop, **quick).schedule and not watched.interrupted
    with pytest.raises(ZeroDivisionError):
        solve(shop, on_progress=lambda _: 1 / 0, **ENDLESS)
    for wrong in ({"stop": True}, {"on_progress": 1}):
        with pytest.raises(InputError, match="must be"):
            solve(shop, **wrong)
