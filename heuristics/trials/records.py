"""The records of a plan that is played through.

A task is a changeover, a print or a load. Tasks stand in groups that cannot delay each other: one for each machine, or
one for a whole floor. Within a group they stand by their planned starts.
"""

from nestsched.compiled.jit import record
from nestsched.compiled.timing import CALENDAR_FIELDS
from nestsched.heuristics.floor.records import CREW_FIELDS, MOST_TASKS
from nestsched.model import limits

CHANGEOVER, PRINT, LOAD = range(3)
# What a delay is put down to, from the least telling to the most. A blame is a task's index, times four, plus this.
NOTHING, OVERRUN, SHIFT, FAILURE = range(4)
NORMAL_BITS = 12
MOST_NEEDS = limits.MAX_PARTS + limits.MAX_PINS

# A machine or a station.
PLACE = record(
    by_hand="?",
    attended_time="f8",
    time_spread="f8",
    failure_rate="f8",
    **CALENDAR_FIELDS,
    shift_hours=record(**CALENDAR_FIELDS),
)
TASK = record(
    kind="i4",
    place="i4",
    first_link="i4",
    stop_link="i4",  # the tasks that must end first
    first_need="i4",
    stop_need="i4",
    first_mate="i4",
    stop_mate="i4",  # its group
    blame="i4",
    has_begun="?",
    may_wait="?",
    key="u8",  # a build keeps its draws from plan to plan, so that two plans meet the same mishaps
    ready="f8",  # it does not start sooner
    duration="f8",
    extra="f8",  # a changeover that is part of the print
    work="f8",  # of an operator, from its start
    planned_start="f8",
    planned_end="f8",
    latest_start="f8",
    start="f8",
    end="f8",
)
# A task that ends after `due` makes the `unit` late: a shipment, some copies, or a pinned start.
NEED = record(due="f8", unit="i8")
# It may be later than `allowed` in so many `spare` trials more.
UNIT = record(weight="f8", lateness="f8", allowed="f8", spare="i8", lost="i8", probe="i8", trial="i8")

PLAY = record(
    **CREW_FIELDS,
    seed="u8",
    trials="i8",
    has_mishaps="?",
    task_count="i8",
    unit_count="i8",
    probe="i8",
    effort="i8",
    normals=("f8", 1 << NORMAL_BITS),
    places=(PLACE, limits.MAX_MACHINES + limits.MAX_STATIONS),
    tasks=(TASK, MOST_TASKS),
    links=("i4", 2 * MOST_TASKS),
    needs=(NEED, MOST_NEEDS),
    units=(UNIT, MOST_NEEDS),
)
