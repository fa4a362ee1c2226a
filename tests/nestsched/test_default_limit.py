"""Without a limit, `solve` goes on while it pays. Here a second is a fixed number of iterations."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from nestsched import generate, generate_order_book, solve, write_instance
from nestsched.drivers.searching import local as solving
from nestsched.heuristics.budget import MOST_DEFAULT_SECONDS, default_rounds


@pytest.fixture
def searches(monkeypatch):
    """The seconds and the tardiness of each search."""
    real, log = solving.search, []

    def counted(instance, settings, *arguments, **keywords):
        seconds = settings.time_limit
        result = real(
            instance, replace(settings, time_limit=None, iterations=int(100 * seconds)), *arguments, **keywords
        )
        log.append((seconds, result.total_tardiness))
        return result

    monkeypatch.setattr(solving, "search", counted)
    return log


@pytest.mark.parametrize("parts", [1, 100, 3000, 30_000, 100_000])
def test_the_rounds_grow_and_keep_to_the_cap(parts):
    rounds = default_rounds(parts)
    assert len(rounds) > 1 and rounds == sorted(rounds)
    assert sum(rounds) == pytest.approx(MOST_DEFAULT_SECONDS)


def test_a_punctual_plan_ends_the_search(searches):
    result = solve(generate_order_book(30, load=0.2), workers=1)
    assert (result.total_tardiness, len(searches), result.notes) == (0, 1, ())


def test_late_orders_are_searched_until_a_round_gains_nothing(searches):
    result = solve(generate_order_book(25, 2, load=1.5), workers=1)
    *earlier, (_, before), (_, last) = searches
    assert last == result.total_tardiness > before / 1.01
    assert all(a > 1.01 * b for (_, a), (_, b) in zip(earlier, searches[1:], strict=False))
    assert result.settings["time_limit"] == pytest.approx(sum(seconds for seconds, _ in searches))
    assert not result.notes


def test_at_the_cap_a_plan_that_still_improves_says_so(searches):
    book = generate_order_book(500, 6, load=1.0)
    result = solve(book, workers=1)
    assert [seconds for seconds, _ in searches] == default_rounds(len(book.copies))
    assert "a longer search" in result.summary()


def test_a_search_that_has_come_to_rest_gives_no_advice():
    assert solve(generate(9, tf=0.7), iterations=3000, workers=1).notes == ()


def test_the_advice_reaches_the_summary_and_the_report(cli):
    write_instance(generate_order_book(150, load=1.0), "book.json")
    _, output, _ = cli("solve", "book.json", "--iterations", 300, "--no-plots", "--out", "out")
    assert solving.SEARCH_LONGER in output
    assert json.dumps(solving.SEARCH_LONGER) in Path("out/report.html").read_text()
