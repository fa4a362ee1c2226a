"""A suite's outcomes beside its reference values."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, TypeAlias

from nestsched.formats.tables import Sheet
from nestsched.results.front import hypervolume, reference_point
from nestsched.studies.bench.execution import Outcome
from nestsched.studies.bench.suites import Case, Reference, Run

# A row of a table, by the names of its columns.
Cells: TypeAlias = dict[str, Any]
VALUE_HEADER = (
    "instance",
    "runs",
    "best",
    "mean",
    "found by",
    "other objective",
    "bound",
    "bound by",
    "gap %",
    "% from best here",
    "status",
    "seconds",
    "best known",
    "published",
    "% from best known",
    "verdict",
)
FRONT_HEADER = (
    "instance",
    "runs",
    "points",
    "least makespan",
    "least tardiness",
    "seconds",
    "to reference front",
    "to published front",
    "verdict",
)
BELOW_PROVEN = "BELOW A PROVEN OPTIMUM"


@dataclass(frozen=True)
class Section:
    """The runs of one set, job and objective. `scores` are plotted against `par`."""

    sheet: Sheet
    summary: str
    scores: dict[str, float]
    measure: str
    par: float
    faults: list[str]


def sections(results: list[tuple[Run, Outcome]]) -> list[Section]:
    groups: dict[tuple[str, bool], dict[str, list[tuple[Run, Outcome]]]] = {}
    names, leasts = case_names([run for run, _ in results]), least_values(results)
    for run, outcome in results:
        if "value" in outcome:
            outcome = outcome | {"least": leasts.get(run.case, outcome["value"])}
        title = f"{run.label}, {run.settings.get('objective', 'front')}"
        groups.setdefault((title, run.job == "pareto"), {}).setdefault(names[run.case], []).append((run, outcome))
    return [_section(title, fronts, instances) for (title, fronts), instances in groups.items()]


def case_names(runs: Sequence[Run]) -> dict[Case, str]:
    """The instances' names, with as much more as tells two cases of one objective apart."""
    cases, names = dict.fromkeys(run.case for run in runs), {}
    for path, objective, packing in cases:
        namesakes = [case for case in cases if (case[0].stem, case[1]) == (path.stem, objective)]
        name = f"{path.parent.name}/{path.name}" if any(case[0] != path for case in namesakes) else path.stem
        names[path, objective, packing] = name + f" ({packing})" * any(case[2] != packing for case in namesakes)
    return names


def is_schedule(outcome: Outcome) -> bool:
    return "value" in outcome and outcome["status"] != "not nested"


def least_values(results: Sequence[tuple[Run, Outcome]]) -> dict[Case, float]:
    """For each case, the best value that any treatment has reached."""
    ranked = sorted(
        ((run.case, outcome["value"]) for run, outcome in results if is_schedule(outcome)), key=lambda pair: -pair[1]
    )
    return dict(ranked)


def _section(title: str, fronts: bool, instances: dict[str, list[tuple[Run, Outcome]]]) -> Section:
    header = FRONT_HEADER if fronts else VALUE_HEADER
    rows: list[Cells] = []
    faults = []
    for name, results in instances.items():
        faults += [
            f"{name}, seed {run.settings['seed']}: {outcome['error']}" for run, outcome in results if "error" in outcome
        ]
        outcomes = [outcome for _, outcome in results if "error" not in outcome]
        cells = (
            (_front_cells if fronts else _value_cells)(outcomes, results[0][0].reference)
            if outcomes
            else {"verdict": "FAILED"}
        )
        if cells.get("verdict") == BELOW_PROVEN:
            faults.append(f"{name}: {cells['best']:.6f} is below the proven optimum, so a solver or the table is wrong")
        rows.append(cells | {"instance": name, "runs": len(outcomes)})
    measure = "to reference front" if fronts else "% from best known"
    par = float(fronts)
    if not any(row.get(measure) is not None for row in rows):
        measure, par = "points" if fronts else "best", 0.0
    scores = {row["instance"]: row[measure] for row in rows if row.get(measure) is not None}
    used = [name for name in header if any(row.get(name) not in (None, "") for row in rows)]
    sheet = Sheet(title, used, [[row.get(name) for name in used] for row in rows])
    summary = _front_summary(rows) if fronts else _value_summary(rows)
    notes = {outcome.get("note", "") for results in instances.values() for _, outcome in results} - {""}
    summary = " ".join([summary, *notes])
    return Section(sheet, summary, scores, f"hypervolume, ratio {measure}" if par else measure, par, faults)


def _rounding(printed: str) -> float:
    """How far a printed figure may be from the true one."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2]) * (1 + 1e-6) if "." in printed else 1e-6


def _value_cells(outcomes: list[Outcome], reference: Reference) -> Cells:
    best = min(outcomes, key=lambda outcome: outcome["value"])
    mean = fmean(outcome["value"] for outcome in outcomes)
    strongest = max(outcomes, key=lambda outcome: outcome.get("bound") or 0.0)
    known, published = reference.best_known, reference.published
    cells: Cells = {
        "best": best["value"],
        "mean": mean if outcomes[1:] else None,
        "found by": " / ".join(sorted({outcome.get("found_by") or "" for outcome in outcomes})),
        "other objective": best.get("other"),
        "bound": strongest.get("bound"),
        "bound by": strongest.get("bound_by"),
        "status": best["status"],
        "seconds": round(fmean(o["seconds"] for o in outcomes), 1),
        "best known": float(known) if known else None,
        "published": float(published) if published else None,
    }
    if best["status"] == "not nested":
        return cells
    cells["gap %"] = round(100 * (1 - (cells["bound"] or 0.0) / mean), 2) + 0.0 if mean else 0.0
    if best["least"] or not mean:
        cells["% from best here"] = round(100 * (mean / best["least"] - 1), 2) + 0.0 if mean else 0.0
    if published:
        cells["meets published"] = mean <= float(published) + _rounding(published)
    if known:
        lead, rounding = mean - float(known), _rounding(known)
        cells["verdict"] = "equal" if abs(lead) <= rounding else "better" if lead < 0 else "worse"
        if abs(lead) <= rounding or float(known):
            cells["% from best known"] = 0.0 if abs(lead) <= rounding else round(100 * lead / float(known), 2)
        if reference.proven and best["value"] < float(known) - 2 * rounding:
            cells["verdict"] = BELOW_PROVEN
    return cells


def _value_summary(rows: list[Cells]) -> str:
    verdicts = [row.get("verdict") for row in rows]
    gaps = [row["% from best known"] for row in rows if "% from best known" in row]
    published = [row["meets published"] for row in rows if "meets published" in row]
    sentences = [f"Proven optimal: {sum(row.get('status') == 'optimal' for row in rows)} of {len(rows)}."]
    if gaps:
        counts = ", ".join(f"{verdicts.count(word)} {word}" for word in ("better", "equal", "worse"))
        sentences.append(f"Against the best known: {counts}; {fmean(gaps):+.2f}% on average.")
    if published:
        sentences.append(f"At or below the published value: {sum(published)} of {len(published)}.")
    return " ".join(sentences)


def _front_cells(outcomes: list[Outcome], reference: Reference) -> Cells:
    fronts = [outcome["points"] for outcome in outcomes]
    cells: Cells = {
        "points": round(fmean(map(len, fronts))),
        "least makespan": min(front[0][0] for front in fronts),
        "least tardiness": min(front[-1][1] for front in fronts),
        "seconds": round(fmean(o["seconds"] for o in outcomes), 1),
        "verdict": outcomes[0]["status"],
    }
    for kind in ("reference", "published"):
        if points := reference.fronts.get(kind):
            corner = reference.corner if kind == "published" and reference.corner else reference_point(points)
            if volume := hypervolume(points, corner):
                cells[f"to {kind} front"] = fmean(hypervolume(front, corner) for front in fronts) / volume
    return cells


def _front_summary(rows: list[Cells]) -> str:
    sentences = []
    for kind in ("reference", "published"):
        if ratios := [row[f"to {kind} front"] for row in rows if f"to {kind} front" in row]:
            ahead = sum(ratio > 1 + 5e-5 for ratio in ratios)
            sentences.append(
                f"Hypervolume over that of the {kind} fronts: {fmean(ratios):.4f} on average, "
                f"{min(ratios):.4f} at least, ahead on {ahead} of {len(ratios)}."
            )
    return " ".join(sentences)
