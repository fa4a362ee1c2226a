"""Putting the report together. Users' text reaches it only as JSON, and the script shows it only as text."""

import base64
import hashlib
import json
import re
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from nestsched.formats.storage import write_text
from nestsched.model.instance import Instance
from nestsched.model.schedule import Schedule
from nestsched.results.report.data import report_data

_IMPORT = re.compile(r'^import [^;]*"\./(\w+\.js)";\n', re.MULTILINE)


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _bundle(name: str, modules: dict[str, str]) -> str:
    """A report is one file, so its modules share one scope, each after those that it imports."""
    if name not in modules:
        for other in _IMPORT.findall(source := asset(name)):
            _bundle(other, modules)
        modules[name] = re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))
    return "".join(modules.values())


def write_report(
    instance: Instance, schedules: Sequence[Schedule], path: Path, *, explains: bool = False, **more: Any
) -> None:
    """`more` is for `report_data`. One that `explains` opens with its findings."""
    page, script = asset("report.html"), _bundle("report.js", {})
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
