"""Find the trade-off between tardiness and makespan, or cost."""

import argparse
import dataclasses
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import builds_of_its_run, inputs_of, run_folder, say, say_where
from nestsched.commands.sheet_flags import add_instance, instance_of
from nestsched.formats.tables import Sheet, write_csv
from nestsched.jobs.pareto import pareto
from nestsched.model.errors import printable
from nestsched.model.fixing import renumbered, with_packing_of
from nestsched.model.instance import Instance
from nestsched.replanning.lineage import following
from nestsched.results.front import AGAINST, Front
from nestsched.results.front_file import write_front
from nestsched.results.report.page import write_report
from nestsched.results.run_files import record_run
from nestsched.results.run_folders import written_whole
from nestsched.results.summary import heading
from nestsched.runtime.interrupts import stop_on_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument(
        "--against", choices=AGAINST, default="makespan", help="the second objective (default: makespan)"
    )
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
    instance = instance_of(options)
    initial = [shared.valid_schedule(instance, path, options.packing) for path in options.initial]
    earlier = builds_of_its_run(options.instance)
    with run_folder(options.out, instance.name, options) as folder:
        front = pareto(instance, initial=initial, **shared.solver_settings(options, "iterations", "exact", "against"))
        if earlier:
            front = dataclasses.replace(
                front, schedules=[renumbered(instance, schedule, earlier) for schedule in front.schedules]
            )
        with written_whole(folder, inputs_of(options)) as target:
            with stop_on_interrupt():
                write_front(front, target / "front.json")
                facts = {"settings": front.settings, "seconds": front.seconds, "interrupted": front.interrupted}
                record_run(
                    target,
                    folder,
                    options.command,
                    with_packing_of(following(instance, instance, earlier), front.schedules[0]),
                    facts,
                    initial,
                )
            say(heading(instance), front.summary(), *["Interrupted: this is the front so far."] * front.interrupted)
            _show(instance, front, target, not options.no_plots)
        say_where(folder)
        cap = "--max-cost AMOUNT" if front.against == "cost" else "--max-makespan TIME"
        print(printable(f"Take a schedule out with: nestsched pick {folder} [--index N | {cap}]"))
    return 0


def _show(instance: Instance, front: Front, folder: Path, draws: bool) -> None:
    marks = front.marks()
    rows = [(index, *point, marks.get(index)) for index, point in enumerate(front.points)]
    write_csv(Sheet("front", ("point", front.against, "total_tardiness", "mark"), rows), folder / "front.csv")
    write_report(instance, front.schedules, folder / "report.html", knee=front.knee, against=front.against)
    if draws:
        from nestsched.results.pictures.front import draw_front

        draw_front(instance.name, front, folder / "front.png")
