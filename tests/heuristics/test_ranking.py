"""The kernels rank plans as the model's score does."""

import itertools
import math
from types import SimpleNamespace

import pytest

from nestsched.heuristics.plans import ranking
from nestsched.model.score import Ranking, Score

SCORES = [Score(*figures) for figures in itertools.product([0, 5, 5 + 1e-13, 6], [9, 9 + 1e-13, 12], [20, 21], [0, 1])]


@pytest.mark.parametrize(("objective", "by_order"), [("tardiness", False), ("tardiness", True), ("makespan", False)])
def test_the_kernel_agrees(objective, by_order, monkeypatch):
    monkeypatch.setattr(ranking, "score", ranking.score.py_func)
    goal = SimpleNamespace(
        rank_tardiness=objective == "tardiness",
        rank_makespan=objective == "makespan",
        cap=math.inf,
        hours_first=by_order,
    )
    for score, rival in itertools.product(SCORES, repeat=2):
        # Only a search for the tardiness starts from an earlier plan.
        if objective == "tardiness" or not (score.penalty or rival.penalty):
            found = ranking.beats.py_func(goal, score.tardiness + score.penalty, score.makespan, score.hours, rival)
            assert Ranking.of(objective, by_order).beats(score, rival) == found


def test_rounding_decides_nothing():
    assert Ranking.of("tardiness").beats(Score(5 + 1e-13, 9, 20), Score(5, 12, 20))
    assert Ranking.of("tardiness", by_order=True).beats(Score(5 + 1e-13, 12, 20), Score(5, 9, 21))
