"""An instance's account and ledger in JSON. The program writes them, so a fault means a damaged file."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_args

from nestsched.formats.json_syntax import fields_of
from nestsched.model import limits, values
from nestsched.model.account import Account
from nestsched.model.errors import InputError, located
from nestsched.model.ledger import Identity, Ledger, LedgerLine, ListedBuild, MachineChange, PastBuild, State
from nestsched.model.parts import Part

Rule = Callable[[str, Any], Any]
_COUNT: Rule = partial(values.whole, least=0)
_TEXTS: Rule = partial(values.items, kind=str)
_LINE: dict[str, Rule] = {
    **dict.fromkeys(("id", *Identity._fields, "orientation", "mesh_digest"), values.text),
    **dict.fromkeys(("ordered", "delivered", "built", "sent_out", "last_number"), _COUNT),
    **dict.fromkeys(("due", "promised"), values.number),
    **dict.fromkeys(("missing", "at_once"), values.flag),
    "elsewhere": partial(values.whole, least=-int(limits.MAX_NUMBER)),
    "state": partial(values.one_of, choices=get_args(State)),
}
_LINE_DEFAULTS = [(field.name, field.default) for field in dataclasses.fields(LedgerLine) if field.name != "identity"]


def _checked(entry: Any, needed: tuple[str, ...], rules: Mapping[str, Rule]) -> dict[str, Any]:
    return {name: rules[name](name, value) for name, value in fields_of(entry, needed, rules).items()}


def _each(read: Callable[[Any], Any]) -> Rule:
    return lambda name, entries: tuple(map(read, values.items(name, entries, object)))


def _by_name(rule: Rule) -> Rule:
    return lambda _, entries: {name: rule(name, own) for name, own in fields_of(entries, (), None).items()}


def account_from_json(document: Any) -> Account:
    rules = dict.fromkeys(("facts", "warnings", "may_mix", "stand_alike"), _TEXTS)
    with located("reading"):
        return Account(**_checked(document, (), rules | {"told": _by_name(lambda _, value: value)}))


def account_to_json(account: Account) -> dict[str, Any]:
    return {name: value for name, value in vars(account).items() if value}


def ledger_from_json(document: Any, read_parts: Callable[[list[Any]], list[Part]]) -> Ledger:
    rules: dict[str, Rule] = {
        "lines": _each(_line),
        "idle_parts": lambda name, entries: tuple(read_parts(list(values.items(name, entries, dict)))),
        "counts_deliveries": values.flag,
        "last_build": _COUNT,
        "builds": _each(_past_build),
        "recorded_from": _COUNT,
        "plans": _by_name(_each(_listed_build)),
        "loaded": _by_name(values.text),
        "machine_changes": _each(_machine_change),
    }
    with located("ledger"):
        return Ledger(**_checked(document, (), rules))


def ledger_to_json(ledger: Ledger, write_part: Callable[[Part], Any]) -> dict[str, Any]:
    entries = vars(ledger) | {
        "lines": list(map(_line_to_json, ledger.lines)),
        "idle_parts": list(map(write_part, ledger.idle_parts)),
        "builds": list(map(vars, ledger.builds)),
        "machine_changes": list(map(vars, ledger.machine_changes)),
    }
    return {name: value for name, value in entries.items() if getattr(ledger, name) != getattr(Ledger(), name)}


def _line(entry: Any) -> LedgerLine:
    fields = _checked(entry, ("name", "state", "ordered"), _LINE)
    identity = Identity(*(fields.pop(name, None) for name in Identity._fields))
    return LedgerLine(fields.pop("id", None), identity, fields.pop("due", None), **fields)


def _line_to_json(line: LedgerLine) -> dict[str, Any]:
    own = {name: value for name, default in _LINE_DEFAULTS if (value := getattr(line, name)) != default}
    return {name: value for name, value in (own | line.identity._asdict()).items() if value is not None}


def _past_build(entry: Any) -> PastBuild:
    rules: dict[str, Rule] = {
        "number": values.whole,
        "status": partial(values.one_of, choices=("done", "failed", "running")),
        "start": values.number,
        "end": values.number,
        "copies": _by_name(_each(partial(_COUNT, "a copy's number"))),
        "scrap": _TEXTS,
        "vouched": values.flag,
    }
    return PastBuild(**{"machine": None} | _checked(entry, tuple(rules), rules | {"machine": values.text}))


def _listed_build(entry: Any) -> ListedBuild:
    rules = (values.whole, values.text, values.number, values.number, values.optional(values.text), values.text)
    if len(cells := values.items("a build of an earlier plan", entry, object)) != len(rules):
        raise InputError(f"a build of an earlier plan has {len(rules)} entries")
    return ListedBuild(*(rule(name, cell) for rule, name, cell in zip(rules, ListedBuild._fields, cells, strict=True)))


def _machine_change(entry: Any) -> MachineChange:
    kind = partial(values.one_of, choices=("material", "machine", "moved"))
    rules: dict[str, Rule] = {"kind": kind, "machine": values.text, "subject": values.text, "since": values.number}
    return MachineChange(**_checked(entry, ("kind", "machine"), rules))
