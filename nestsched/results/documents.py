"""The files that show a schedule: its pictures, its report and its lists."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from nestsched.formats.folders import only_writer
from nestsched.formats.storage import PathLike
from nestsched.formats.tables import Sheet, write_csv, write_workbook
from nestsched.model.instance import Instance
from nestsched.model.plan_ids import plan_id
from nestsched.model.schedule import Schedule
from nestsched.results.build_files import write_build_files
from nestsched.results.facts import BuildFigures, build_figures
from nestsched.results.floor_lists import floor_sheets
from nestsched.results.lists import READING_SHEET, decisions_sheet, for_people, plan_sheets
from nestsched.results.report.page import write_report
from nestsched.results.result import require_stored
from nestsched.results.run_folders import written_whole
from nestsched.runtime.side_by_side import Task, afterwards, meanwhile

# The lists of so few copies are too quick to be worth a fork.
FEW_COPIES = 1000


def plot(
    instance: Instance, schedule: Schedule, folder: PathLike, *, max_pages: int | None = None, report: bool = False
) -> list[Path]:
    """Draw the Gantt chart and the plates into a folder, and return the files.

    With `max_pages`, only that many pages of plates are drawn: the builds that start first.
    An area schedule has no plates to draw. With `report`, report.html and the lists of builds and parts
    are written too, as the command does, and for parts with meshes the build files. A file of your own keeps its name,
    and ours gets `planned-` before it.
    """
    require_stored(instance, schedule, "the schedule")
    with only_writer(folder := Path(folder)), written_whole(folder) as stage:
        files = list(pictures := drawings(instance, schedule, stage, max_pages))
        for draw in pictures.values():
            draw()
        if report:
            write_documents(instance, schedule, stage)
            files += sorted(own for own in stage.rglob("*.*") if own not in pictures)
    named = (folder / file.relative_to(stage) for file in files)
    return [other if (other := own.with_name(f"planned-{own.name}")).exists() else own for own in named]


def drawings(
    instance: Instance, schedule: Schedule, folder: Path, max_pages: int | None = None
) -> dict[Path, Callable[[], None]]:
    """The file of each picture, and what draws it."""
    from nestsched.results.pictures.gantt import draw_gantt
    from nestsched.results.pictures.plates import draw_plates, pages

    if not (builds := build_figures(instance, schedule)):
        return {}
    found: dict[Path, Callable[[], None]] = {
        (path := folder / "gantt.png"): partial(draw_gantt, instance, builds, path)
    }
    if schedule.packing != "area":
        sheets = pages(sorted(builds, key=lambda item: item.build.start))
        for number, sheet in enumerate(sheets[:max_pages], 1):
            path = folder / f"plates-{number:0{max(2, len(str(len(sheets))))}}.png"
            found[path] = partial(draw_plates, instance, sorted(sheet, key=lambda item: item.number), path)
    return found


def write_documents(
    instance: Instance,
    schedule: Schedule,
    folder: Path,
    notes: Sequence[str] = (),
    findings: Sequence[Sheet] = (),
    warn: Callable[[str], None] = warnings.warn,
    meshes: bool = True,
    pictures: Sequence[Task] = (),
    may_fork: bool = False,
) -> None:
    """The report, the lists, any `pictures`, and with `meshes` the build files.

    A command `may_fork`. The pictures and the lists are then made on other cores.
    """
    builds = build_figures(instance, schedule)
    lists = partial(_write_lists, instance, schedule, builds, folder, findings)
    gains = bool(pictures) or len(instance.copies) > FEW_COPIES
    with (meanwhile if may_fork and gains else afterwards)([lists, *pictures]):
        troubles = write_build_files(instance, builds, plan_id(instance, schedule.builds), folder) if meshes else []
        for trouble in troubles:
            warn(trouble)
        write_report(instance, [schedule], folder / "report.html", notes=notes, findings=findings, warnings=troubles)


def _write_lists(
    instance: Instance, schedule: Schedule, builds: list[BuildFigures], folder: Path, findings: Sequence[Sheet]
) -> None:
    sheets = [*plan_sheets(instance, schedule, builds), *floor_sheets(instance, schedule.builds)]
    for sheet in sheets:
        write_csv(sheet, folder / f"{sheet.name}.csv")
    reading = Sheet(READING_SHEET, ("How the files were read",), [(line,) for line in instance.account.lines()])
    more = [sheet for sheet in (decisions_sheet(instance), reading) if sheet.rows]
    write_workbook([for_people(instance, builds, sheets[0]), *sheets[1:], *findings, *more], folder / "plan.xlsx")
