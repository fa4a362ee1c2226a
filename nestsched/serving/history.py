"""The page's actions that put a saved plan in force. Each says what that did."""

from contextlib import suppress

from nestsched.model.errors import InputError
from nestsched.results.moved_dates import MovedDates
from nestsched.serving.desk import Desk, Request
from nestsched.serving.week import ConflictError

Said = dict[str, list[str]]


def put_in_force(desk: Desk, request: Request) -> Said:
    entry, standing = desk.week.entry(request.get("plan")), desk.week.current(request.get("revision"))
    was_accepted = entry.name in (*standing.undo, *standing.redo)
    if entry.is_offer and entry.parent not in (None, standing.in_force) and not was_accepted:
        again = "Make the change again" if entry.made_late else "Quote again"
        raise ConflictError(f"The plan has changed since this was offered, so its dates may no longer hold. {again}.")
    desk.week.result(entry)
    desk.week.put_in_force(entry.name, standing.revision)
    if entry.is_offer and not was_accepted:
        # It says itself what it has changed.
        if not entry.made_late:
            desk.drafts.clear("quote")
        return {"said": []}
    return _said(desk, "In force", standing.in_force)


def undo(desk: Desk, request: Request) -> Said:
    """A morning that is undone gives its marks back, so that one of them can be mended."""
    left = desk.week.standing().in_force
    desk.week.step(True, request.get("revision"))
    desk.drafts.type_in(_marks_of(desk, left) | desk.drafts.typed_in("morning/"))
    return _said(desk, "Undone. In force again", left)


def redo(desk: Desk, request: Request) -> Said:
    left = desk.week.standing().in_force
    desk.week.step(False, request.get("revision"))
    counted = _marks_of(desk, desk.week.standing().in_force).items() & desk.drafts.typed_in("morning/").items()
    desk.drafts.type_in(dict.fromkeys(dict(counted)))
    return _said(desk, "Redone. In force again", left)


def _marks_of(desk: Desk, name: str | None) -> dict[str, str]:
    entry = next((own for own in desk.week.entries() if own.name == name and not own.damage), None)
    return desk.week.record(entry).get("page", {}).get("typed", {}) if entry else {}


def _said(desk: Desk, what: str, left: str | None) -> Said:
    """Plans without dates cannot be laid side by side, and nor can a damaged one."""
    entry = desk.week.entry(desk.week.standing().in_force)
    said = [f"{what}: {entry.title}."]
    with suppress(InputError):
        old, new = desk.week.result(desk.week.entry(left)), desk.week.result(entry)
        if old.instance.clock and new.instance.time_zero:
            now = old.instance.clock.time_of(new.instance.time_zero)
            said += MovedDates(old.instance, old.schedule.builds, now, new.instance, new.schedule.builds).sentences()
    return {"said": said}
