"""Hold the heuristics against the exact methods."""

import argparse
import sys
from pathlib import Path
from typing import Any

from nestcore.errors import InputError, NoScheduleError, printable
from nestsched.commands import options as shared
from nestsched.commands.run_folder import run_folder, say_where
from nestsched.comparing import CONTRADICTION, FRONT_COLUMNS, VALUE_COLUMNS, compare_fronts, compare_values
from nestsched.running import checked_values
from nestsched.sheets.writer import Sheet, write_csv
from nestsched.summary import sheet_text
from nestsched.watcher import Watcher

EXACT_SECONDS = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instances", metavar="INSTANCE", type=Path, nargs="+", help="instances small enough to prove")
    shared.add_sheet_flags(parser)
    shared.add_objective(parser)
    shared.add_packing(parser)
    shared.add_method(parser)
    parser.add_argument("--front", action="store_true", help="compare NSGA-II's front with the exact one")
    parser.add_argument(
        "--heuristic-time",
        metavar="SECONDS",
        type=float,
        help="the heuristic's time (default: by size, at most --time-limit)",
    )
    shared.add_solving(parser, f"{EXACT_SECONDS:g} for each proof")


def run(options: argparse.Namespace) -> int:
    instances = [shared.instance_of(options, path) for path in options.instances]
    checked_values(shared.solver_settings(options, "iterations") | {"time_limit": options.heuristic_time})
    checked_values({"time_limit": options.time_limit})
    columns, rows, status = FRONT_COLUMNS if options.front else VALUE_COLUMNS, [], 0
    with run_folder(options.out, "compare") as folder:
        for instance in instances:
            Watcher(not options.quiet).note(f"Comparing on {instance.name}")
            try:
                rows.append(
                    (compare_fronts if options.front else compare_values)(
                        instance, *_settings(options, len(instance.copies))
                    )
                )
            except (InputError, NoScheduleError) as error:
                print(printable(f"nestsched: error: {instance.name}: {error}"), file=sys.stderr)
                rows.append(
                    {"instance": instance.name, "verdict": "refused" if isinstance(error, InputError) else "FAILED"}
                )
                status = max(status, 2 if isinstance(error, InputError) else 1)
            except KeyboardInterrupt:
                print(f"Interrupted after {len(rows)} of {len(instances)} instances.")
                options.no_plots = True
                break
        sheet = Sheet("compare", columns, [[row.get(name) for name in columns] for row in rows])
        write_csv(sheet, folder / "compare.csv", for_excel=False)
        print(sheet_text(sheet))
        if not options.no_plots:
            _draw(rows, options.front, folder / "compare.png")
        say_where(folder)
    if wrong := [row["instance"] for row in rows if row["verdict"] == CONTRADICTION]:
        raise NoScheduleError(
            f"on {', '.join(wrong)} the heuristic beats a proven bound: a solver or the checker is wrong"
        )
    return status


def _settings(options: argparse.Namespace, parts: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """For the heuristic, and for the exact method."""
    from heuristics.budget import default_seconds

    common = shared.solver_settings(options, *() if options.front else ("objective",))
    limit = EXACT_SECONDS if options.time_limit is None else options.time_limit
    seconds = options.heuristic_time
    if seconds is None and options.iterations is None:
        seconds = min(limit, default_seconds(parts) * (3 if options.front else 1))
    method = {} if options.front else {"method": options.method, "solver": options.solver}
    return common | {"time_limit": seconds, "iterations": options.iterations}, common | {"time_limit": limit} | method


def _draw(rows: list[dict[str, Any]], fronts: bool, path: Path) -> None:
    from nestsched.pictures.scores import Scores, draw_scores

    def column(name: str) -> dict[str, float]:
        return {f"{number}. {row['instance']}": row[name] for number, row in enumerate(rows, 1) if name in row}

    if fronts:
        quality = Scores("NSGA-II against the exact front", "ratio of hypervolumes", column("hypervolume ratio"), 1.0)
    else:
        quality = Scores("The heuristic against the proven bound", "gap (%)", column("gap %"))
    draw_scores([quality, Scores("Time of the exact method", "seconds", column("exact seconds"))], path)
