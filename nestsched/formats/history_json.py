"""An instance's account and ledger in JSON. The program writes them, so a fault means a damaged file."""

import dataclasses
from typing import Any

from nestsched.formats.json_syntax import fields_of
from nestsched.model import values
from nestsched.model.errors import located
from nestsched.model.history import Account, Ledger, Tally


def account_from_json(document: Any) -> Account:
    with located("reading"):
        fields = fields_of(document, (), [field.name for field in dataclasses.fields(Account)])
        facts, warnings = (values.items(name, fields.get(name, ()), str) for name in ("facts", "warnings"))
        told, delivered = (fields_of(fields.get(name, {}), (), None) for name in ("told", "delivered"))
        return Account(facts, warnings, told, {name: values.whole(name, count, 0) for name, count in delivered.items()})


def ledger_from_json(document: Any) -> Ledger:
    with located("ledger"):
        fields = fields_of(document, (), [field.name for field in dataclasses.fields(Ledger)])
        tallies = tuple(map(_tally, values.items("tallies", fields.get("tallies", ()), dict)))
        loaded = {name: values.text(name, own) for name, own in fields_of(fields.get("loaded", {}), (), None).items()}
        return Ledger(tallies, values.whole("last_build", fields.get("last_build", 0), 0), loaded)


def _tally(entry: Any) -> Tally:
    fields = fields_of(entry, ("id", "name", "listed", "stock", "last_number"), ("order", "due", "delivered"))
    counts = {name: values.whole(name, fields[name], 0) for name in ("listed", "stock", "last_number")}
    return Tally(
        id=values.text("id", fields["id"]),
        name=values.text("name", fields["name"]),
        order=values.optional(values.text)("order", fields.get("order")),
        due=values.optional(values.number)("due", fields.get("due")),
        delivered=values.whole("delivered", fields["delivered"], 0) if "delivered" in fields else None,
        **counts,
    )
