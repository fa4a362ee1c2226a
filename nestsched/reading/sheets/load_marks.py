"""The plan's own list of loads, with its Status filled in."""

import re
from collections.abc import Callable, Sequence

from nestsched.model.errors import counted, quoted
from nestsched.reading.sheets.cells import is_dash, text_of
from nestsched.reading.sheets.columns import key_of
from nestsched.reading.sheets.edits import edits_named, is_unedited
from nestsched.reading.sheets.progress import STATUS_OF, Plan
from nestsched.reading.sheets.tables import Table
from nestsched.replanning.reports import Report

_OWN_HEADERS = ("Station", "Step", "Builds", "Status")


def is_list_of_loads(headers: Sequence[str]) -> bool:
    return set(_OWN_HEADERS) <= set(headers)


def read_load_marks(table: Table, plan: Plan, tell: Callable[[Table, str], None]) -> list[Report]:
    """A load goes by its builds and its step, which stay the same from plan to plan."""
    known, reports, marked, edits = {key_of(plan.id), *plan.earlier, ""}, list[Report](), 0, list[tuple[int, str]]()
    written = {
        (own["Step"], own["Builds"]): own
        for own in (dict(zip(plan.loads.header, row, strict=True)) for row in plan.loads.rows)
    }
    table.compared = {at for at in table.unused_positions if table.headers[at] in plan.loads.header}
    for row in table.rows():
        cells = dict(zip(table.headers, row.cells, strict=False))
        word, step, its_plan = (text_of(cells.get(name)) for name in ("Status", "Step", "Plan"))
        builds = re.findall(r"\d{1,9}", text_of(cells.get("Builds")))
        if key_of(its_plan) not in known:
            table.fault(row.number, "plan", f"this list is of another plan, {quoted(its_plan)}; take one of {plan.id}")
            break
        if key_of(its_plan) not in plan.earlier:
            own = written.get((step, " + ".join(builds)), {"Builds": "?"})
            edits += [
                (row.number, name)
                for name in cells.keys() & own.keys() - {"Status"}
                if not is_unedited(cells[name], own[name], table.habits)
            ]
        if is_dash(word):
            continue
        if (status := STATUS_OF.get(key_of(word))) is None:
            table.fault(row.number, "status", f"{quoted(word)} is not one of done, running, failed, not started")
            continue
        marked += 1
        reports += [
            Report(int(number), None, place=f"{table.place}: row {row.number}", steps={step: status})
            for number in builds
        ]
    if edits:
        table.faults.append(f"{table.place}: {edits_named(edits)}; of a load, only the Status can be edited")
    tell(table, f"{counted(marked, 'load')} with a status")
    return reports
