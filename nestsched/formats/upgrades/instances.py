"""From `nestsched.instance/1` to the present form.

Version 1 kept a tally for each line, with its open quantity and its stock, and the counts of delivered copies beside
the account. It knew neither why a line had left the list, nor whether a part without a tally was quoted.
"""

from collections import Counter
from typing import Any

from nestsched.model import values
from nestsched.model.errors import InputError
from nestsched.model.parts import copy_id

_LABELS = ("order", "customer", "material")


def upgraded_instance(document: dict[str, Any]) -> dict[str, Any]:
    try:
        reading, old = dict(document.get("reading") or {}), document.get("ledger") or {}
        delivered = reading.pop("delivered", None) or {}
        if not (old or delivered) or "lines" in old:
            return document | {"reading": reading}
        return document | {"reading": reading, "ledger": _ledger(old, document["parts"], delivered)}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError("ledger: it is damaged") from None


def upgraded_orientation(entry: Any) -> Any:
    """The outline of a mesh that is not said to enclose it was sampled, and may cut into the part."""
    if not isinstance(entry, dict) or entry.keys().isdisjoint(("pose", "encloses")):
        return entry
    entry = dict(entry)
    encloses = values.optional(values.flag)("encloses", entry.pop("encloses", None))
    if entry.get("pose") and entry.get("outline") and not encloses:
        entry["silhouette"] = entry.pop("outline")
    return entry


def stored_orientation(entry: dict[str, Any]) -> dict[str, Any]:
    """The reverse, since both forms are still those of version 1."""
    if "pose" in entry and "outline" in entry:
        return entry | {"encloses": True}
    return {"outline" if name == "silhouette" and "pose" in entry else name: value for name, value in entry.items()}


def _ledger(old: dict[str, Any], parts: list[dict[str, Any]], delivered: dict[str, int]) -> dict[str, Any]:
    tallies, builds, idle = (old.get(name, []) for name in ("tallies", "builds", "built_lines"))
    good = Counter(
        line
        for build in builds
        for line, numbers in build["copies"].items()
        for number in numbers
        if build["status"] == "done" and copy_id(line, number) not in build["scrap"]
    )
    known, digests = {tally["id"] for tally in tallies}, {part["id"]: part.get("mesh_digest") for part in parts + idle}
    lines = [_line(tally, good[tally["id"]]) for tally in tallies]
    lines += [
        _first_seen(part, delivered.get(part["id"], 0), is_quoted=bool(tallies))
        for part in parts
        if part["id"] not in known and (tallies or delivered.get(part["id"]))
    ]
    last = old.get("last_build", 0)
    return {
        "lines": [line | {"mesh_digest": digests.get(line["id"])} for line in lines],
        "idle_parts": idle,
        "counts_deliveries": bool(delivered)
        or any("delivered" in tally and tally["delivered"] is not None for tally in tallies),
        "last_build": last,
        "builds": [{"machine": None} | build for build in builds],
        # The first release kept no record.
        "recorded_from": old.get("recorded_from") or (last + 1 if tallies else 1),
        "loaded": old.get("loaded", {}) if tallies else None,
    }


def _line(tally: dict[str, Any], on_record: int) -> dict[str, Any]:
    delivered, stock, is_gone = tally.get("delivered") or 0, tally["stock"], tally.get("off_list", False)
    # A built line that had left the list was taken as shipped, and its counts were set to 0.
    if is_gone and not tally["listed"]:
        stock = max(0, on_record - delivered)
    ordered, built = delivered + (tally["listed"] or stock * is_gone), max(stock, on_record, 0)
    return {name: tally[name] for name in ("at_once", "last_number", "orientation") if name in tally} | {
        "id": tally["id"],
        "identity": {name: tally.get(name) for name in ("name", "position", *_LABELS)},
        "due": tally.get("due"),
        "state": "quoted" if tally.get("quoted") and not is_gone else "open",
        "promised": tally.get("due") if tally.get("quoted") and not is_gone else None,
        "missing": is_gone,
        "ordered": ordered,
        "delivered": delivered,
        "built": built,
        "elsewhere": delivered + stock - built,
    }


def _first_seen(part: dict[str, Any], delivered: int, is_quoted: bool) -> dict[str, Any]:
    """Only a quote added a part without a tally to a plan that had some."""
    quantity = part.get("quantity", 1)
    tally = {name: part.get(name) for name in ("id", *_LABELS, "due")} | {"name": part.get("name") or part["id"]}
    tally |= {"listed": quantity, "delivered": delivered, "stock": 0, "quoted": is_quoted}
    return _line(tally | {"last_number": max(part.get("numbers") or [quantity]), "at_once": part.get("due") == 0}, 0)
