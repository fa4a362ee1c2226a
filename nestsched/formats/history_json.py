"""An instance's account and ledger in JSON. The program writes them, so a fault means a damaged file."""

import dataclasses
from collections.abc import Callable
from typing import Any

from nestsched.formats.json_syntax import fields_of
from nestsched.model import values
from nestsched.model.errors import located
from nestsched.model.history import Account, Ledger, PastBuild, Tally
from nestsched.model.parts import Part

_TALLY_FLAGS = ("quoted", "off_list", "at_once")


def account_from_json(document: Any) -> Account:
    with located("reading"):
        fields = fields_of(document, (), [field.name for field in dataclasses.fields(Account)])
        facts, warnings = (values.items(name, fields.get(name, ()), str) for name in ("facts", "warnings"))
        told, delivered = (fields_of(fields.get(name, {}), (), None) for name in ("told", "delivered"))
        counts = {name: values.whole(name, count, 0) for name, count in delivered.items()}
        return Account(facts, warnings, told, counts, values.items("may_mix", fields.get("may_mix", ()), str))


def account_to_json(account: Account) -> dict[str, Any]:
    return {name: value for name, value in dataclasses.asdict(account).items() if value or name != "may_mix"}


def ledger_from_json(document: Any, read_parts: Callable[[list[Any]], list[Part]]) -> Ledger:
    with located("ledger"):
        fields = fields_of(document, (), [field.name for field in dataclasses.fields(Ledger)])
        tallies, builds, lines = (
            values.items(n, fields.get(n, ()), dict) for n in ("tallies", "builds", "built_lines")
        )
        return Ledger(
            tuple(map(_tally, tallies)),
            values.whole("last_build", fields.get("last_build", 0), 0),
            {name: values.text(name, own) for name, own in fields_of(fields.get("loaded", {}), (), None).items()},
            tuple(map(_past_build, builds)),
            values.whole("recorded_from", fields.get("recorded_from", 0), 0),
            tuple(read_parts(list(lines))),
        )


def ledger_to_json(ledger: Ledger, write_part: Callable[[Part], Any]) -> dict[str, Any]:
    tallies = [
        {f.name: own for f in dataclasses.fields(Tally) if (own := getattr(tally, f.name)) is not f.default}
        for tally in ledger.tallies
    ]
    record = {
        "builds": list(map(dataclasses.asdict, ledger.builds)),
        "recorded_from": ledger.recorded_from,
        "built_lines": list(map(write_part, ledger.built_lines)),
    }
    first = {"tallies": tallies, "last_build": ledger.last_build, "loaded": dict(ledger.loaded)}
    return first | {name: value for name, value in record.items() if value}


def _tally(entry: Any) -> Tally:
    texts = ("order", "customer", "material", "orientation")
    fields = fields_of(
        entry, ("id", "name", "listed", "stock", "last_number"), ("due", "delivered", *texts, *_TALLY_FLAGS)
    )
    checked: dict[str, Any] = {
        name: values.optional(values.text)(name, fields.get(name)) for name in ("id", "name", *texts)
    }
    checked |= {name: values.whole(name, fields[name], 0) for name in ("listed", "last_number")}
    checked |= {name: values.flag(name, fields.get(name, False)) for name in _TALLY_FLAGS}
    return Tally(
        due=values.optional(values.number)("due", fields.get("due")),
        delivered=values.whole("delivered", fields["delivered"], 0) if "delivered" in fields else None,
        stock=values.whole("stock", fields["stock"], -checked["last_number"]),
        **checked,
    )


def _past_build(entry: Any) -> PastBuild:
    fields = fields_of(entry, ("number", "status", "start", "end", "copies", "scrap", "vouched"), ("machine",))
    copies = {
        line: tuple(values.whole("a copy's number", number, 0) for number in values.items(line, numbers, object))
        for line, numbers in fields_of(fields["copies"], (), None).items()
    }
    return PastBuild(
        values.whole("number", fields["number"]),
        values.optional(values.text)("machine", fields.get("machine")),
        values.one_of("status", fields["status"], ("done", "failed", "running")),
        values.number("start", fields["start"]),
        values.number("end", fields["end"]),
        copies,
        values.items("scrap", fields["scrap"], str),
        values.flag("vouched", fields["vouched"]),
    )
