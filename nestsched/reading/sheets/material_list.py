"""From the list of materials to the prices of powders. Faults go to its table."""

from collections.abc import Collection

from nestsched.model.errors import InputError, quoted, some_of
from nestsched.model.materials import Material
from nestsched.model.units import LENGTHS
from nestsched.reading.sheets.floor_lists import listed_rows
from nestsched.reading.sheets.machines import tidy
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.tables import Table


def read_materials(table: Table, unit: str, ordered: Collection[str], spelt: Spellings) -> list[Material]:
    """Densities go by the cube of the length `unit`."""
    rows = [
        row for row in listed_rows(table, "material", {}) if table.take(row, ("material", "density", "price per kg"))
    ]
    named, found = {spelt(row.values["material"]) for row in rows}, dict[str, Material]()
    for row in rows:
        cells, name = row.values, spelt(row.values["material"])
        # Under another name than the orders', a powder would cost nothing.
        if name not in ordered and (left := [own for own in ordered if own not in named and own not in found]):
            doubt = f"no order has the material {quoted(name)}, and some have no price. Is it one of these?"
            choices = dict.fromkeys(left, "") | {"other": "no: it is another material"}
            answer = table.ask(f"priced_material.{name}", doubt, choices, row=row.number, column="material")
            name = answer if answer in left else name
        if name in found:
            table.fault(row.number, "material", f"the material {quoted(name)} is repeated")
        try:
            density = tidy(cells["density"] * LENGTHS[unit] ** 3)
            found[name] = Material(
                name, density=density, price=cells["price per kg"], loss=cells.get("powder loss", 0.0)
            )
        except InputError as error:
            table.fault(row.number, None, str(error))
    if found and (free := [quoted(own) for own in ordered if own not in found]):
        table.warn(f"it has no price for {some_of(free)}, so that powder costs nothing")
    return list(found.values())
