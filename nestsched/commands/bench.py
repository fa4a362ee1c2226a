"""Run a suite of instances, and compare the results with its reference values."""

import argparse
import hashlib
import sys
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import run_folder, say_where
from nestsched.model.errors import printable
from nestsched.model.instance import PACKINGS
from nestsched.model.score import OBJECTIVES
from nestsched.runtime.watcher import Watcher
from nestsched.studies.bench.study import carry_out
from nestsched.studies.bench.suites import JOBS, load_suite

_OVERRIDES = ("job", "match", "seeds", "seed", "objective", "packing", "time_limit", "iterations", "workers", "search")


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
    shared.add_search(parser, None)
    shared.add_scheduler(parser)
    shared.add_solving(parser, "that of the job, for each run")
    parser.set_defaults(seed=None)


def run(options: argparse.Namespace) -> int:
    overrides = {name: getattr(options, name) for name in _OVERRIDES if getattr(options, name) is not None}
    runs = load_suite(options.suite, overrides, Watcher(True).note)
    # The marker lets the same command find its unfinished folder again.
    marker = f"unfinished-{hashlib.sha256(''.join(run.key() for run in runs).encode()).hexdigest()[:12]}"
    unfinished = max((path.parent for path in Path("runs").glob(f"*/{marker}")), default=None)
    with run_folder(options.out or unfinished, f"bench-{options.suite.resolve().stem}") as folder:
        (folder / marker).touch()
        study = carry_out(runs, folder, options.scheduler, not options.no_plots, not options.quiet)
        print(study.summary())
        if study.interrupted:
            print("Interrupted. Run the same command again to resume.")
        else:
            (folder / marker).unlink()
        say_where(folder)
    for fault in study.faults:
        print(printable(f"nestsched: error: {fault}"), file=sys.stderr)
    return 1 if study.faults or study.interrupted else 0
