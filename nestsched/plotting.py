"""Pictures of a schedule."""

from pathlib import Path

from nestcore.instance import Instance
from nestcore.schedule import Schedule
from nestsched.figures import build_figures
from nestsched.files.storage import PathLike
from nestsched.result import require_valid


def plot(instance: Instance, schedule: Schedule, folder: PathLike, *, max_pages: int | None = None) -> list[Path]:
    """Draw the Gantt chart and the plates into a folder, and return the files.

    With `max_pages`, only that many pages of plates are drawn: the builds that start first.
    An area schedule has no plates to draw.
    """
    from nestsched.pictures.gantt import draw_gantt
    from nestsched.pictures.plates import draw_plates, pages

    require_valid(instance, schedule, None, "the schedule")
    builds = build_figures(instance, schedule)
    files = [Path(folder) / "gantt.png"]
    draw_gantt(instance, builds, files[0])
    if schedule.packing == "2d":
        sheets = pages(sorted(builds, key=lambda item: item.build.start))
        for number, sheet in enumerate(sheets[:max_pages], 1):
            files.append(Path(folder) / f"plates-{number:0{max(2, len(str(len(sheets))))}}.png")
            draw_plates(instance, sorted(sheet, key=lambda item: item.number), files[-1])
    return files
