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
from nestsched.results import moved_dates
from nestsched.results.facts import time_cell
from nestsched.results.moved_dates import MovedDates

SHEETS = (moved_dates.SHEET, "Builds that are new or gone")


def changes(
    before: Instance, old: Sequence[Build], now: float, statuses: Statuses, instance: Instance, schedule: Schedule
) -> tuple[list[str], tuple[Sheet, ...]]:
    """Sentences and tables. `now` is the new time zero in the old times."""
    moved = MovedDates(before, old, now, instance, schedule.builds)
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
    left = sum(build.has_left for build in instance.running)
    sentences = [
        Note.of(
            "floor",
            f"Since the earlier plan: {counted(len(statuses.done), 'build')} done, "
            f"{len(instance.running) - left:,} running, "
            f"{f'{left:,} printed and on the floor, ' * bool(left)}"
            f"{len(failed):,} failed{scrap}.",
        ),
        *moved.sentences(),
        f"Of the {counted(len(statuses.waiting), 'build')} that had not started, {counted(kept, 'stays', 'stay')}; "
        f"{counted(len(new), 'build is', 'builds are')} new.",
    ]
    sheet = Sheet(SHEETS[1], ("Build", "Change", "Machine", "Start", "Parts", "Its parts are now"), builds)
    return sentences, (*moved.sheets(), *[sheet] * bool(builds))


def _whereabouts(gone: Build, homes: Mapping[str, int | None]) -> str:
    counts = Counter(homes.get(place.id) for place in gone.parts)
    return some_of(
        [
            f"{count} in build {number}" if number else f"{count} no longer planned"
            for number, count in counts.most_common()
        ],
        8,
    )
