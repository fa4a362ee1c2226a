"""Find the trade-off between tardiness and makespan."""

import argparse
from contextlib import suppress
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import record_run, run_folder, say_where
from nestsched.formats.tables import Sheet, write_csv
from nestsched.jobs.pareto import pareto
from nestsched.model.errors import printable
from nestsched.results.front_file import write_front
from nestsched.results.report.page import write_report
from nestsched.results.summary import heading
from nestsched.runtime.interrupts import stop_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_instance(parser)
    shared.add_packing(parser)
    parser.add_argument(
        "--initial",
        metavar="SCHEDULE",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="schedules to start from",
    )
    parser.add_argument("--exact", action="store_true", help="prove the front; for small instances")
    shared.add_solving(parser, "3 to 180, by the number of parts; 300 with --exact")


def run(options: argparse.Namespace) -> int:
    instance = shared.instance_of(options)
    initial = [shared.valid_schedule(instance, path, options.packing) for path in options.initial]
    with run_folder(options.out, instance.name) as folder:
        front = pareto(instance, initial=initial, **shared.solver_settings(options, "iterations", "exact"))
        with stop_on_interrupt() as stop:
            write_front(front, folder / "front.json")
            facts = {"settings": front.settings, "seconds": front.seconds, "interrupted": front.interrupted}
            record_run(folder, options, instance, facts, initial)
        print(heading(instance), front.summary(), sep="\n", flush=True)
        if front.interrupted or stop.is_set():
            print("Interrupted: this is the front so far.")
        else:
            with suppress(KeyboardInterrupt):
                marks = front.marks()
                rows = [(index, *point, marks.get(index)) for index, point in enumerate(front.points)]
                write_csv(Sheet("front", ("point", "makespan", "total_tardiness", "mark"), rows), folder / "front.csv")
                write_report(instance, front.schedules, folder / "report.html", knee=front.knee)
                if not options.no_plots:
                    from nestsched.results.pictures.front import draw_front

                    draw_front(instance.name, front, folder / "front.png")
        say_where(folder)
        print(printable(f"Take a schedule out with: nestsched pick {folder} [--index N | --max-makespan TIME]"))
    return 0
