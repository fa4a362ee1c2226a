"""Treatments held against each other, on the cases that they share."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from nestsched.formats.tables import Sheet
from nestsched.studies.bench.execution import Outcome
from nestsched.studies.bench.suites import Case, Run
from nestsched.studies.bench.tables import is_schedule

# With fewer pairs, no signed-rank test can reach 5%.
FEWEST_PAIRS = 6
TESTS = "Paired tests (Wilcoxon's signed ranks, two-sided, on differences as shares of the pair's mean)"
HEADER = (
    "objective",
    "treatment",
    "against",
    "paired by",
    "pairs",
    "better",
    "equal",
    "worse",
    "mean %",
    "p",
    "p (Holm)",
)
# For each treatment, the value of each case and seed.
Values = dict[str, dict[tuple[Case, object], float]]


def values_by_objective(results: Sequence[tuple[Run, Outcome]]) -> dict[str, Values]:
    found: dict[str, Values] = defaultdict(lambda: defaultdict(dict))
    for run, outcome in results:
        if is_schedule(outcome):
            found[str(run.settings["objective"])][run.label][run.case, run.settings["seed"]] = outcome["value"]
    return found


def means(values: dict[tuple[Case, object], float]) -> dict[Case, float]:
    by_case = defaultdict(list)
    for (case, _), value in values.items():
        by_case[case].append(value)
    return {case: fmean(seeds) for case, seeds in by_case.items()}


def paired_tests(results: Sequence[tuple[Run, Outcome]]) -> Sheet:
    """A pair is one instance, with the means over its seeds. Where instances are too few, it is one run."""
    from scipy.stats import wilcoxon

    rows, p_values = [], []
    for objective, treatments in values_by_objective(results).items():
        by_case = {label: means(values) for label, values in treatments.items()}
        for (name, one), (rival, other) in itertools.combinations(treatments.items(), 2):
            unit, pairs = "instance", [(mean, by_case[rival].get(case)) for case, mean in by_case[name].items()]
            if sum(b is not None for _, b in pairs) < FEWEST_PAIRS and one.keys() & other.keys():
                unit, pairs = "instance and seed", [(value, other.get(run)) for run, value in one.items()]
            if shares := [round(200 * (a - b) / (a + b or 1.0), 7) for a, b in pairs if b is not None]:
                counts = [sum(share < 0 for share in shares), shares.count(0), sum(share > 0 for share in shares)]
                p_values.append(float(wilcoxon(shares).pvalue) if any(shares) else 1.0)
                rows.append([objective, name, rival, unit, len(shares), *counts, round(fmean(shares), 2) + 0.0])
    adjusted = _holm(p_values)
    return Sheet(TESTS, HEADER, [[*row, *ps] for row, *ps in zip(rows, p_values, adjusted, strict=True)])


def _holm(p_values: Sequence[float]) -> list[float]:
    """So that many tests together err no more often than one."""
    adjusted, highest = [0.0] * len(p_values), 0.0
    for rank, at in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[at] = highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[at]))
    return adjusted


def performance_ratios(treatments: Values) -> dict[str, list[float]]:
    """Of each treatment's mean to the least mean, on every case. Infinite where it has none, or the least is 0."""
    by_label = {label: means(values) for label, values in treatments.items()}
    cases = {case for own in by_label.values() for case in own}
    least = {case: min(own[case] for own in by_label.values() if case in own) for case in cases}

    def ratio(mean: float | None, best: float) -> float:
        return 1.0 if mean == best else mean / best if mean and best else float("inf")

    return {label: sorted(ratio(own.get(case), least[case]) for case in cases) for label, own in by_label.items()}
