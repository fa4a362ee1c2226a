"""The list of builds for the operators, and the list of parts with their promised dates."""

from datetime import datetime

from nestsched.formats.tables import Sheet
from nestsched.model.instance import Instance
from nestsched.results.facts import BuildFigures, minute_of


def plan_sheets(instance: Instance, builds: list[BuildFigures]) -> list[Sheet]:
    time, length = instance.units.time, instance.units.length
    dated = "" if instance.time_zero else f" ({time})"

    def when(moment: float | None) -> datetime | float | None:
        return None if moment is None else minute_of(instance, moment) or _round(moment)

    build_rows = [
        (
            item.number,
            item.machine.id,
            when(item.build.start),
            when(item.build.end),
            _round(item.build.end - item.build.start),
            item.parts[0].part.material,
            len(item.parts),
            item.late_count,
            item.height,
            round(100 * item.plate_use, 1),
            ", ".join(part.part.id for part in item.parts),
        )
        for item in sorted(builds, key=lambda item: item.build.start)
    ]
    placed = {part.part.id: (part, item) for item in builds for part in item.parts}
    part_rows = [
        (
            part.part.id,
            part.part.material,
            when(part.part.due),
            when(item.build.end),
            _round(part.late_by),
            item.number,
            item.machine.id,
            part.way.id,
            "yes" if part.place.rotated else "no",
            *(None if at is None else _round(at) for at in (part.place.x, part.place.y)),
        )
        for part, item in (placed[copy.id] for copy in instance.copies)
    ]
    build_header = (
        "Build",
        "Machine",
        f"Start{dated}",
        f"End{dated}",
        f"Duration ({time})",
        "Material",
        "Parts",
        "Late parts",
        f"Height ({length})",
        "Plate use (%)",
        "Content",
    )
    part_header = (
        "Part",
        "Material",
        f"Due{dated}",
        f"Promised{dated}",
        f"Late by ({time})",
        "Build",
        "Machine",
        "Orientation",
        "Turned",
        f"X ({length})",
        f"Y ({length})",
    )
    return [Sheet("builds", build_header, build_rows), Sheet("parts", part_header, part_rows)]


def _round(value: float) -> float:
    return round(value, 4) if abs(value) >= 0.1 else float(f"{value:.4g}")
