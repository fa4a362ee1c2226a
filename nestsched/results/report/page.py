"""Putting the report together. Users' text reaches it only as JSON, and the script shows it only as text."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from nestsched.formats.storage import write_text
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.results.report.data import report_data

# They share one scope, in this order. The page has them too.
DRAWING = ("basics.js", "tables.js", "gantt.js", "plates.js", "front.js", "plan.js")


def asset(*names: str) -> str:
    return "".join(resources.files(__package__).joinpath(name).read_text(encoding="utf-8") for name in names)


def write_report(
    instance: Instance, schedules: Sequence[Schedule], path: Path, *, explains: bool = False, **more: Any
) -> None:
    """`more` is for `report_data`. One that `explains` opens with its findings."""
    page, script = asset("report.html"), asset(*DRAWING, "report.js")
    facts = report_data(instance, schedules, **more) | {"explains": explains}
    data = json.dumps(facts, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # The data goes in last, so that no marker in users' text is ever replaced.
    pieces = {
        "style": asset("report.css"),
        "plan": asset("plan.html"),
        "digest": digest,
        "script": script,
        "data": data,
    }
    for marker, content in pieces.items():
        page = page.replace(f"/*{marker}*/", content, 1)
    write_text(path, page)
