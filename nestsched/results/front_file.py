"""front.json."""

from typing import Any

from nestsched.formats.json_syntax import check_format, dump_json, fields_of, list_field, read_json
from nestsched.formats.schedules import schedule_from_json, schedule_to_json
from nestsched.formats.storage import PathLike, write_text
from nestsched.model.errors import located
from nestsched.results.front import Front

# A front against cost has a version of its own, which a reader of makespans refuses.
FORMAT, COST_FORMAT = "nestsched.front/1", "nestsched.front/2"


def read_front(path: PathLike) -> Front:
    with located(path):
        document = read_json(path)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            check_format(document, COST_FORMAT)
        top = fields_of(document, ("schedules",), None)
        schedules = []
        for index, entry in enumerate(list_field(top, "schedules")):
            with located(f"point {index}"):
                schedules.append(schedule_from_json(entry))
                fields_of(entry, ("makespan", "total_tardiness"), None)
        return Front(
            schedules, top.get("exact", False), top.get("time_unit", "h"), against=top.get("against", "makespan")
        )


def front_to_json(front: Front) -> dict[str, Any]:
    schedules = list(map(schedule_to_json, front.schedules))
    kind = {"format": FORMAT} if front.against == "makespan" else {"format": COST_FORMAT, "against": front.against}
    return {**kind, "exact": front.exact, "time_unit": front.time_unit, "schedules": schedules}


def write_front(front: Front, path: PathLike) -> None:
    write_text(path, dump_json(front_to_json(front)))
