"""What a new plan has changed against the one before."""

from collections import Counter
from collections.abc import Mapping, Sequence

from nestsched.formats.tables import Sheet
from nestsched.model.builds import Build
from nestsched.model.errors import counted, some_of
from nestsched.model.instance import Instance
from nestsched.model.notes import Note
from nestsched.model.schedule import Schedule
from nestsched.replanning.statuses import Statuses
from nestsched.results.built_lines import built_lines
from nestsched.results.facts import due_cell, promise_cell, promised_times, rounded, time_cell

SHEETS = ("Promised dates that moved", "Builds that are new or gone")


def changes(
    before: Instance, old: Sequence[Build], now: float, statuses: Statuses, instance: Instance, schedule: Schedule
) -> tuple[list[str], tuple[Sheet, ...]]:
    """Sentences and tables. `now` is the new time zero in the old times."""
    ready = {line.part.id: line.ready for line in built_lines(before)} | promised_times(before, old)
    was = {name: time - now for name, time in ready.items()}
    was_due = {p.id: p.due - now for p in before.known_parts if p.due is not None}
    times, unit, moved = promised_times(instance, schedule.builds), instance.units.time, []
    minute = 60 / instance.clock.unit if instance.clock else 1e-6
    for part in instance.parts:
        time, earlier = times[part.id], was.get(part.id)
        is_late = part.due is not None and time > part.due + 1e-9
        was_late = earlier is not None and earlier > was_due.get(part.id, earlier) + 1e-9
        verdict = "became late" if is_late and not was_late else "on time now" if was_late and not is_late else None
        verdict = "new, and late" if is_late and earlier is None else verdict or ("still late" if is_late else None)
        if (is_late and not was_late) or (earlier is not None and abs(time - earlier) >= minute):
            cells = (due_cell(instance, part), promise_cell(instance, earlier), promise_cell(instance, time))
            by = None if earlier is None else rounded(time - earlier)
            moved.append((part.order, part.name or part.id, *cells, by, verdict))
    moved.sort(key=lambda row: (row[-1] not in ("became late", "new, and late"), -abs(row[-2] or 0.0)))
    numbers, failed = {build.number for build in schedule.builds}, {build.number for build in statuses.failed}
    gone = [build for build in (*statuses.failed, *statuses.running, *statuses.waiting) if build.number not in numbers]
    new = [build for build in schedule.builds if (build.number or 0) > instance.ledger.last_build]
    listed = [(build, "failed" if build.number in failed else "gone", now) for build in gone]
    listed += [(build, "new", 0.0) for build in new]
    homes = {place.id: build.number for build in schedule.builds for place in build.parts}
    builds = [
        (
            build.number,
            change,
            build.machine,
            time_cell(instance, build.start - zero),
            len(build.parts),
            None if change == "new" else _whereabouts(build, homes),
        )
        for build, change, zero in listed
    ]
    kept = sum(build.number in numbers for build in statuses.waiting)
    scrap = f", and {len(statuses.scrap):,} {'copies are' if statuses.scrap[1:] else 'copy is'} scrap" * bool(
        statuses.scrap
    )
    shifted = sum(row[-2] is not None for row in moved)
    became_late = sum(row[-1] == "became late" for row in moved)
    sentences = [
        Note.of(
            "floor",
            f"Since the earlier plan: {counted(len(statuses.done), 'build')} done, {len(instance.running):,} running, "
            f"{len(failed):,} failed{scrap}.",
        ),
        f"Of the {len(statuses.waiting):,} that had not started, {counted(kept, 'stays', 'stay')}; "
        f"{counted(len(new), 'build is', 'builds are')} new. {counted(shifted, 'promised date')} "
        f"moved, and {counted(became_late, 'order line')} became late.",
    ]
    header = ("Order", "Part", "Due", "Was promised", "Promised", f"Moved by ({unit})", "Note")
    sheets = (
        Sheet(SHEETS[0], header, moved),
        Sheet(SHEETS[1], ("Build", "Change", "Machine", "Start", "Parts", "Its parts are now"), builds),
    )
    return sentences, tuple(sheet for sheet in sheets if sheet.rows)


def _whereabouts(gone: Build, homes: Mapping[str, int | None]) -> str:
    counts = Counter(homes.get(place.id) for place in gone.parts)
    return some_of(
        [
            f"{count} in build {number}" if number else f"{count} no longer planned"
            for number, count in counts.most_common()
        ],
        8,
    )
