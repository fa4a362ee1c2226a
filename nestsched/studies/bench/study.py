"""`bench`: run an experiment, keep every run, and tabulate them."""

import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nestsched.formats.folders import only_writer
from nestsched.formats.json_syntax import dump_json
from nestsched.formats.storage import PathLike, write_text
from nestsched.formats.tables import Sheet, write_csv
from nestsched.model.errors import counted, printable
from nestsched.results.summary import sheet_markdown, sheet_text
from nestsched.runtime.watcher import Watcher
from nestsched.studies.bench.execution import Journal, Outcome, run_here, run_on_cluster
from nestsched.studies.bench.statistics import paired_tests, performance_ratios, values_by_objective
from nestsched.studies.bench.suites import Run, load_suite
from nestsched.studies.bench.tables import Section, case_names, sections

_HISTORY = ("iterations", "seconds", "total_tardiness", "makespan")
_FIGURES = ("value", "bound", "seconds", "iterations", "status", "found_by", "bound_by", "error")


@dataclass(frozen=True)
class Study:
    """`runs` has a dictionary for each row of runs.csv. `faults` name the runs that failed or contradict a proof."""

    runs: Sequence[dict[str, Any]]
    sections: Sequence[Section]
    tests: Sheet
    interrupted: bool

    @property
    def faults(self) -> list[str]:
        return [fault for section in self.sections for fault in section.faults]

    def summary(self) -> str:
        tables = [f"{printable(own.sheet.name)}\n{sheet_text(own.sheet)}\n{own.summary}\n" for own in self.sections]
        return "\n".join(tables + [f"{self.tests.name}\n{sheet_text(self.tests)}\n"] * bool(self.tests.rows))


def bench(
    suite: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    scheduler: str | None = None,
    plots: bool = True,
    progress: bool = False,
    **settings: Any,
) -> Study:
    """Run a folder of instances, an experiment file, or a dictionary with the content of one.

    Other keywords are settings, which win over the experiment's. All files go to `out`, where an interrupted study is
    resumed; without it, none is kept.
    """
    source = suite if isinstance(suite, Mapping) else Path(os.fspath(suite))
    runs = load_suite(source, settings, Watcher(progress).note)
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(only_writer(folder))
        return carry_out(runs, folder, scheduler, plots and out is not None, progress)


def carry_out(runs: Sequence[Run], folder: Path, scheduler: str | None, plots: bool, progress: bool) -> Study:
    """The caller must be the folder's only writer."""
    by_key, journal = {run.key(): run for run in runs}, Journal(folder)
    is_complete = _run_pending(by_key, journal, folder, scheduler, progress)
    results = [(run, journal.outcomes[key]) for key, run in by_key.items() if key in journal.outcomes]
    study = Study(_rows(results), sections(results), paired_tests(results), not is_complete)
    _write_tables(study, folder)
    if plots and is_complete:
        _draw(study, results, folder)
    return study


def _run_pending(runs: dict[str, Run], journal: Journal, folder: Path, scheduler: str | None, progress: bool) -> bool:
    pending = {key: run for key, run in runs.items() if not journal.has(key)}
    outcomes = run_on_cluster(pending, scheduler) if scheduler else run_here(pending)
    with Watcher(progress) as watcher:
        if len(pending) < len(runs):
            watcher.note(f"Resuming: {len(runs) - len(pending)} of {counted(len(runs), 'run')} done.")
        try:
            for number, (key, outcome) in enumerate(outcomes if pending else (), len(runs) - len(pending) + 1):
                if document := outcome.pop("document", None):
                    outcome["folder"] = _keep(runs[key], key, document, outcome, folder)
                journal.add(key, outcome)
                watcher.progress(number / len(runs), f"{number} of {counted(len(runs), 'run')}")
        except KeyboardInterrupt:
            return False
    return True


def _keep(run: Run, key: str, document: dict[str, Any], outcome: Outcome, study: Path) -> str:
    """Returns the run's folder, from the study's."""
    name = re.sub(r"[^\w.]+", "-", f"{run.path.stem[:40]} {run.label[:40]} {run.settings['seed']} {key[:8]}")
    folder = study / "runs" / name
    write_text(folder / ("front.json" if run.job == "pareto" else "schedule.json"), dump_json(document))
    if outcome.get("history"):
        write_csv(Sheet("history", _HISTORY, outcome["history"]), folder / "history.csv", for_excel=False)
    return f"runs/{name}"


def _rows(results: Sequence[tuple[Run, Outcome]]) -> list[dict[str, Any]]:
    rows = []
    for run, outcome in results:
        row = {"instance": run.path.stem, "label": run.label, "seed": run.settings["seed"], "job": run.job}
        row |= {"function": run.function.name} if run.function else {}
        # Under `iterations` stands what the run has spent.
        row |= {"iteration_limit" if name == "iterations" else name: value for name, value in run.settings.items()}
        rows.append(row | {name: outcome.get(name) for name in (*_FIGURES, "folder")})
    settings = dict.fromkeys(name for row in rows for name in row if name not in (*_FIGURES, "folder"))
    return [{name: row.get(name) for name in (*settings, *_FIGURES, "folder")} for row in rows]


def _write_tables(study: Study, folder: Path) -> None:
    tables = [f"{sheet_markdown(section.sheet)}\n{section.summary}\n" for section in study.sections]
    write_text(folder / "table.md", "\n".join(tables + [sheet_markdown(study.tests)] * bool(study.tests.rows)))
    sheets = [section.sheet for section in study.sections]
    header = list(dict.fromkeys(name for sheet in sheets for name in sheet.header))
    rows = [
        [sheet.name, *map(dict(zip(sheet.header, row, strict=True)).get, header)]
        for sheet in sheets
        for row in sheet.rows
    ]
    write_csv(Sheet("results", ["set", *header], rows), folder / "results.csv", for_excel=False)
    runs = Sheet("runs", list(study.runs[0]) if study.runs else (), [list(row.values()) for row in study.runs])
    write_csv(runs, folder / "runs.csv", for_excel=False)
    write_csv(study.tests, folder / "tests.csv", for_excel=False)


def _draw(study: Study, results: Sequence[tuple[Run, Outcome]], folder: Path) -> None:
    from nestsched.results.pictures.scores import Scores, draw_scores
    from nestsched.results.pictures.studies import Curve, draw_curves, draw_profiles

    draw_scores([Scores(s.sheet.name, s.measure, s.scores, s.par) for s in study.sections], folder / "bench.png")
    names = case_names([run for run, _ in results])
    curves: dict[str, dict[str, list[Curve]]] = defaultdict(lambda: defaultdict(list))
    for run, outcome in results:
        if "history" in outcome:
            column = _HISTORY.index(
                "makespan" if (objective := run.settings["objective"]) == "makespan" else "total_tardiness"
            )
            curve = [(row[1], row[column]) for row in outcome["history"]] + [(outcome["seconds"], outcome["value"])]
            curves[f"{names[run.case]}: {objective}"][run.label].append(curve)
    if curves:
        draw_curves(curves, folder / "convergence.png")
    if rivals := {name: own for name, own in values_by_objective(results).items() if len(own) > 1}:
        draw_profiles({name: performance_ratios(own) for name, own in rivals.items()}, folder / "profile.png")
