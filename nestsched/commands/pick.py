"""Take one schedule out of a saved front, with its report and pictures."""

import argparse
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import deliver, run_folder
from nestsched.commands.sheet_flags import instance_of
from nestsched.model.errors import InputError, located
from nestsched.model.instance import Instance
from nestsched.reading.moments import time_in
from nestsched.results.facts import moment
from nestsched.results.front import Front
from nestsched.results.front_file import read_front
from nestsched.results.result import Result, require_stored


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("front", metavar="FRONT", type=Path, help="a front.json, or the folder of a pareto run")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--knee", action="store_true", help="the best compromise (default)")
    choice.add_argument("--index", metavar="N", type=int, help="the point with this number, from 0")
    choice.add_argument(
        "--max-makespan", metavar="TIME", help="the least tardiness within this makespan, or by this date"
    )
    choice.add_argument("--max-tardiness", metavar="TIME", type=float, help="the least makespan within this tardiness")
    choice.add_argument("--max-cost", metavar="AMOUNT", type=float, help="the least tardiness within this cost")
    parser.add_argument(
        "--instance", metavar="FILE", type=Path, help="the instance (default: instance.json beside the front)"
    )
    shared.add_output(parser)


def run(options: argparse.Namespace) -> int:
    path = options.front / "front.json" if options.front.is_dir() else options.front
    front = read_front(path)
    options.instance = options.instance or path.with_name("instance.json")
    instance = instance_of(options)
    cap = None if options.max_makespan is None else _time_of(options.max_makespan, instance, front)
    with located(path):
        schedule = front.pick(
            options.index, max_makespan=cap, max_tardiness=options.max_tardiness, max_cost=options.max_cost
        )
        require_stored(instance, schedule, "the chosen schedule")
    index = front.schedules.index(schedule)
    note = f"This is point {index} of the front, whose points are 0 to {len(front.schedules) - 1}."
    with run_folder(options.out, f"{instance.name}-point-{index}", options) as folder:
        deliver(Result(instance, schedule, "tardiness", 0.0, {"index": index}, notes=(note,)), folder, options)
    return 0


def _time_of(text: str, instance: Instance, front: Front) -> float:
    with located("--max-makespan"):
        time, shortest = time_in(instance, text), front.points[0][0]
        if time < shortest * (1 - 1e-9) and front.against == "makespan":
            raise InputError(f"no schedule of the front ends by {text}; the first ends {moment(instance, shortest)}")
    return time
