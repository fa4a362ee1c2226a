"""Run a suite of instances, and compare the results with its reference values."""

import argparse
import hashlib
import sys
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import run_folder, say_where
from nestsched.formats.storage import write_text
from nestsched.formats.tables import Sheet, write_csv
from nestsched.model.errors import counted, printable
from nestsched.model.instance import PACKINGS
from nestsched.model.score import OBJECTIVES
from nestsched.results.summary import sheet_markdown, sheet_text
from nestsched.runtime.watcher import Watcher
from nestsched.studies.bench.execution import Journal, run_here, run_on_cluster
from nestsched.studies.bench.suites import JOBS, Run, load_suite
from nestsched.studies.bench.tables import Section, sections

_OVERRIDES = ("job", "match", "seeds", "seed", "objective", "packing", "time_limit", "iterations", "workers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "suite", metavar="SUITE", type=Path, help="a folder of instances, or an experiment file (.toml)"
    )
    parser.add_argument(
        "--job", choices=JOBS, help="what to run (default: pareto if the folder has reference fronts, else solve)"
    )
    parser.add_argument("--match", metavar="PATTERN", help="only instances with such names, like 'ht1*'")
    parser.add_argument("--seeds", metavar="N", type=int, help="runs of each instance, from --seed on (default: 1)")
    parser.add_argument("--objective", choices=OBJECTIVES, help="only this objective (default: those of reference.csv)")
    parser.add_argument("--packing", choices=PACKINGS, help="(default: that of reference.csv)")
    shared.add_scheduler(parser)
    shared.add_solving(parser, "that of the job, for each run")
    parser.set_defaults(seed=None)


def run(options: argparse.Namespace) -> int:
    overrides = {name: getattr(options, name) for name in _OVERRIDES if getattr(options, name) is not None}
    runs = {run.key(): run for run in load_suite(options.suite, overrides, Watcher(True).note)}
    # The marker lets the same command find its unfinished folder again.
    marker = f"unfinished-{hashlib.sha256(''.join(runs).encode()).hexdigest()[:12]}"
    unfinished = max((path.parent for path in Path("runs").glob(f"*/{marker}")), default=None)
    with run_folder(options.out or unfinished, f"bench-{options.suite.resolve().stem}") as folder:
        (folder / marker).touch()
        journal = Journal(folder)
        complete = _carry_out(runs, journal, options)
        done = sections([(run, journal.outcomes[key]) for key, run in runs.items() if key in journal.outcomes])
        _write(done, folder, complete and not options.no_plots)
        if complete:
            (folder / marker).unlink()
        else:
            print("Interrupted. Run the same command again to resume.")
        say_where(folder)
    faults = [fault for section in done for fault in section.faults]
    for fault in faults:
        print(printable(f"nestsched: error: {fault}"), file=sys.stderr)
    return 1 if faults or not complete else 0


def _carry_out(runs: dict[str, Run], journal: Journal, options: argparse.Namespace) -> bool:
    pending = {key: run for key, run in runs.items() if not journal.has(key)}
    outcomes = run_on_cluster(pending, options.scheduler) if options.scheduler else run_here(pending)
    with Watcher(not options.quiet) as watcher:
        if len(pending) < len(runs):
            watcher.note(f"Resuming: {len(runs) - len(pending)} of {counted(len(runs), 'run')} done.")
        try:
            for number, (key, outcome) in enumerate(outcomes if pending else (), len(runs) - len(pending) + 1):
                journal.add(key, outcome)
                watcher.progress(number / len(runs), f"{number} of {counted(len(runs), 'run')}")
        except KeyboardInterrupt:
            return False
    return True


def _write(done: list[Section], folder: Path, plot: bool) -> None:
    for section in done:
        print(printable(section.sheet.name), sheet_text(section.sheet), section.summary, "", sep="\n")
    write_text(
        folder / "table.md", "\n".join(f"{sheet_markdown(section.sheet)}\n{section.summary}\n" for section in done)
    )
    header = list(dict.fromkeys(name for section in done for name in section.sheet.header))
    rows = [
        [section.sheet.name, *map(dict(zip(section.sheet.header, row, strict=True)).get, header)]
        for section in done
        for row in section.sheet.rows
    ]
    write_csv(Sheet("results", ["set", *header], rows), folder / "results.csv", for_excel=False)
    if plot and done:
        from nestsched.results.pictures.scores import Scores, draw_scores

        draw_scores([Scores(s.sheet.name, s.measure, s.scores, s.par) for s in done], folder / "bench.png")
