"""A machine may have a row for each material. A later row gives only what differs."""

from typing import Any

from nestsched.model.errors import quoted
from nestsched.reading.sheets.tables import BAD, Row, Table

# A time is given directly, or as a data sheet gives it. A later row that takes one form drops the other.
_FORMS = ((("time per volume",), ("build rate",)), (("time per height",), ("recoat time", "layer thickness")))
RATE_CELLS = ("setup", "more setup", *(cell for forms in _FORMS for form in forms for cell in form))


def by_machine(table: Table, rows: list[Row]) -> list[tuple[Row, list[Row]]]:
    """Each machine's first row with its later ones, which get all their cells of rates. Faults go to the table."""
    machines: list[tuple[Row, list[Row]]] = []
    named: dict[Any, tuple[Row, list[Row]]] = {}
    for row in rows:
        cells = row.values
        # The name may be left out, as under a merged cell.
        goes_on = machines and "machine" not in cells and cells.keys() <= {"materials", *RATE_CELLS}
        earlier = machines[-1] if goes_on else named.get(str(cells.get("machine")).casefold())
        if earlier is None or "materials" not in cells:
            machines.append((row, []))
            if isinstance(cells.get("machine"), str):
                named.setdefault(cells["machine"].casefold(), machines[-1])
        elif table.take(row) and _agrees(table, earlier[0], row):
            earlier[1].append(Row(row.number, row.cells, _inherited(earlier[0], row) | cells, []))
    return machines


def _agrees(table: Table, first: Row, row: Row) -> bool:
    own = {name: cell for name, cell in row.values.items() if name not in ("machine", "materials", *RATE_CELLS)}
    differing = [name for name, cell in own.items() if first.values.get(name) not in (cell, BAD)]
    for name in differing:
        table.fault(
            row.number,
            name,
            f"it differs from row {first.number}, the first of machine {quoted(first.values.get('machine'))}; "
            "only the setup and the rates can differ by material, so write it there, or use another name",
        )
    return not differing


def _inherited(first: Row, row: Row) -> dict[str, Any]:
    dropped = set()
    for one, other in (pair for forms in _FORMS for pair in (forms, forms[::-1])):
        dropped |= set(other) if row.values.keys() & one else set()
    return {name: first.values[name] for name in RATE_CELLS if name in first.values and name not in dropped}
