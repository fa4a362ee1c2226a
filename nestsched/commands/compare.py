"""Hold the heuristics against the exact methods."""

import argparse
import sys
from pathlib import Path

from nestsched.commands import options as shared
from nestsched.commands.run_folder import run_folder, say_where
from nestsched.commands.sheet_flags import add_sheet_flags, instance_of
from nestsched.drivers.settings import checked, worker_count
from nestsched.formats.tables import Sheet, write_csv
from nestsched.model.errors import InputError, NoScheduleError, counted, printable
from nestsched.model.instance import Instance
from nestsched.results.front import Front
from nestsched.results.summary import sheet_text
from nestsched.runtime.watcher import Watcher
from nestsched.studies.compare import CONTRADICTION, EXACT_SECONDS, FRONT_COLUMNS, VALUE_COLUMNS, Row, compare

_KEYWORDS: tuple[str, ...] = (
    "objective",
    "packing",
    "search",
    "method",
    "solver",
    "warm_start",
    "front",
    "time_limit",
    "heuristic_time",
)
_KEYWORDS += ("iterations", "seed", "seeds", "workers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instances", metavar="INSTANCE", type=Path, nargs="+", help="instances of any size")
    add_sheet_flags(parser)
    shared.add_objective(parser)
    shared.add_packing(parser)
    shared.add_search(parser)
    shared.add_method(parser)
    parser.add_argument(
        "--no-warm-start", "--cold", dest="warm_start", action="store_false", help="run the exact method alone"
    )
    parser.add_argument(
        "--seeds", metavar="N", type=int, default=1, help="runs of each instance, from --seed on (default: 1)"
    )
    parser.add_argument(
        "--front", action="store_true", help="compare NSGA-II's front with the exact one, or a bound on it"
    )
    parser.add_argument(
        "--heuristic-time",
        metavar="SECONDS",
        type=float,
        help="the heuristic's time (default: by size, at most --time-limit)",
    )
    shared.add_solving(parser, f"{EXACT_SECONDS:g} for each proof")


def run(options: argparse.Namespace) -> int:
    instances = [instance_of(options, path) for path in options.instances]
    given = {name: getattr(options, name) for name in ("seed", "iterations", "time_limit")}
    checked(given | {"workers": worker_count(options.workers)})
    checked({"time_limit": options.heuristic_time})
    columns, rows, status = FRONT_COLUMNS if options.front else VALUE_COLUMNS, [], 0
    with run_folder(options.out, "compare") as folder:
        for number, instance in enumerate(instances, 1):
            Watcher(not options.quiet).note(f"Comparing on {instance.name}")
            try:
                rows += _compare(instance, options, folder / f"front-{number}.png")
            except (InputError, NoScheduleError) as error:
                print(printable(f"nestsched: error: {instance.name}: {error}"), file=sys.stderr)
                rows.append(
                    {"instance": instance.name, "verdict": "refused" if isinstance(error, InputError) else "FAILED"}
                )
                status = max(status, 2 if isinstance(error, InputError) else 1)
            except KeyboardInterrupt:
                print(f"Interrupted after {number - 1} of {counted(len(instances), 'instance')}.")
                options.no_plots = True
                break
        sheet = Sheet("compare", columns, [[row.get(name) for name in columns] for row in rows])
        write_csv(sheet, folder / "compare.csv", for_excel=False)
        print(sheet_text(sheet), *{row["note"] for row in rows if "note" in row}, sep="\n")
        if not options.no_plots:
            _draw(rows, options.front, folder / "compare.png")
        say_where(folder)
    if wrong := [str(row["instance"]) for row in rows if row["verdict"] == CONTRADICTION]:
        raise NoScheduleError(
            f"on {', '.join(wrong)} the heuristic beats a proven bound: a solver or the checker is wrong"
        )
    return status


def _compare(instance: Instance, options: argparse.Namespace, picture: Path) -> list[Row]:
    def draw(found: Front, floor: list[tuple[float, float]]) -> None:
        if not options.no_plots:
            from nestsched.results.pictures.front import draw_front

            draw_front(instance.name, found, picture, floor)

    keywords = {name: getattr(options, name) for name in _KEYWORDS}
    return compare(instance, **keywords, progress=not options.quiet, on_front=draw)


def _draw(rows: list[Row], fronts: bool, path: Path) -> None:
    from nestsched.results.pictures.scores import Scores, draw_scores

    def column(name: str) -> dict[str, float]:
        return {f"{number}. {row['instance']}": float(row[name]) for number, row in enumerate(rows, 1) if name in row}

    if fronts:
        quality = Scores(
            "NSGA-II against the exact front or its bound", "ratio of hypervolumes", column("hypervolume ratio"), 1.0
        )
    else:
        quality = Scores("The heuristic against the proven bound", "gap (%)", column("gap %"))
    draw_scores([quality, Scores("Time of the exact method", "seconds", column("exact seconds"))], path)
