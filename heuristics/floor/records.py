"""The records of a floor, which stand beside those of the LNS.

Each build has a plate, and each plate a task in each slot that it needs: its changeover, its print, and its steps.
The timetable is the list of all tasks by their keys. Between two moves, each key is its task's start.
"""

from nestsched.compiled.jit import record
from nestsched.compiled.timing import CALENDAR_FIELDS
from nestsched.heuristics.parameters import Floor
from nestsched.model import limits

CHANGEOVER, PRINT, FIRST_STEP = range(3)
MOST_LINES = limits.MAX_FLOOR_PARTS
# A move opens new plates before it gives up the old.
MOST_PLATES = MOST_LINES + limits.MAX_MACHINES + 1000
MOST_TASKS = MOST_PLATES * (FIRST_STEP + limits.MAX_STEPS)
MATERIALS = limits.MAX_MATERIALS + 2

TASK = record(
    key="f8",
    hold="f8",  # it does not start sooner, unless it joins a load
    reserve="f8",  # the time for which a load that it opens must have room
    start="f8",
    end="f8",
    until="f8",  # when its station and its operator are both free
    missed="f8",  # the time by which it breaks a pin or lacks an operator
    plate="i4",
    slot="i4",
    before="i4",  # the task that must end first
    station="i4",
    load="i4",
    mate="i4",  # the next task in its load
    alive="?",
    pending="?",
    is_changed="?",  # by this move; once it is booked, whether its times have changed
    joins="?",  # another task has opened its load
    insists="?",  # on its station, and on joining or not, though it could end sooner otherwise
)
PLATE = record(
    alive="?",
    is_met="?",
    machine="i4",
    position="i4",
    previous="i4",  # the plate before it on its machine
    material="i4",
    copies="i4",
    last="i4",  # its last task
    content="u8",
    change="f8",  # the time of an attended changeover
    extra="f8",  # and of one that is part of its print
    duration="f8",
    work="f8",  # of an operator, from its start
    release="f8",
    latest_start="f8",
    start="f8",
    latest_end="f8",  # a print that ends later delays some task
    finish="f8",
    promised="f8",  # its finish in the earlier plan
)
# A station's loads are chained by start. `ready` is when its last plate arrives, and `second` the one before.
LOAD = record(
    start="f8",
    end="f8",
    hours="f8",
    ready="f8",
    second="f8",
    previous="i4",
    next="i4",
    material="i4",
    room="i4",
    first_task="i4",
    latest_task="i4",
    is_sealed="?",  # one of its plates has gone on, so it must not get longer
)
STATION = record(
    plates="i8",
    by_hand="?",
    time_per_part="f8",
    attended_time="f8",
    last_load="i8",
    times=("f8", MATERIALS),  # negative for a material that it does not take
    load_prices=("f8", MATERIALS),
    copy_price="f8",
    **CALENDAR_FIELDS,
    shift_hours=record(**CALENDAR_FIELDS),
)
STEP = record(first_station="i8", stop_station="i8", times=("f8", MATERIALS))
ROSTER = record(
    period="f8",
    dated_until="f8",
    count="i8",
    times=("f8", limits.MAX_ROSTER_CHANGES),
    heads=("i8", limits.MAX_ROSTER_CHANGES),
)
# From `time` on, so many operators are busy.
LEVEL = record(time="f8", busy="i8")
# From `usual_from` on, all weeks are alike.
CREW_FIELDS = {
    "has_crew": "?",
    "level_count": "i8",
    "usual_from": "f8",
    "roster": ROSTER,
    "levels": (LEVEL, 2 * MOST_TASKS),
}
# A line, or some of its copies on a running plate. `share` is that of one copy in its shipment.
NEED = record(due="f8", share="f8", least_area="f8", shipment="i4", plate="i4")
# By copy, each line is one. `target` is the lateness that this move puts up with.
SHIPMENT = record(weight="f8", lateness="f8", kept_lateness="f8", target="f8", rank="f8", last_plate="i8")
# A plate that is finished after `level` costs `overtime_weight` for each time unit.
AIMS = (
    "tardiness_weight",
    "makespan_weight",
    "overtime_weight",
    "level",
    "drift_price",
    "time_unit",
    "miss_price",
    "least_hour_price",
    "ramp",
)
FLOOR_GOAL = record(**dict.fromkeys((*AIMS, *vars(Floor())), "f8"))
# What holds at the present point of a cycle, and for the present move.
PRICES = record(temperature="f8", hour="f8", plate="f8", flow="f8", level="f8", overrun="f8", room="f8", wait="f8")
FIGURES = record(tardiness="f8", makespan="f8", hours="f8", penalty="f8", cost="f8", missed="f8")

FLOOR = record(
    **CREW_FIELDS,
    by_order="?",
    is_loading="?",
    has_part_times="?",  # some load's time goes by its copies
    is_retimed="?",  # this move has changed tasks
    can_stay="?",  # but their starts are still possible
    slots="i8",
    station_count="i8",
    running_count="i8",  # the first plates
    plate_top="i8",
    shipment_count="i8",
    running_need_count="i8",
    order_count="i8",
    cut="i8",  # the place in `order` from which tasks are booked anew
    added_count="i8",
    booked_count="i8",
    rebooked_count="i8",  # the others of `booked` have stayed as they were
    load_count="i8",
    late_count="i8",
    since="f8",  # nothing that starts sooner is changed by this move
    disturbed_until="f8",  # nor has anything been so far that starts later
    mean_wait="f8",
    missed="f8",
    cost="f8",
    reheat="f8",
    goal=FLOOR_GOAL,
    now=PRICES,
    figures=FIGURES,
    best=FIGURES,
    steps=(STEP, limits.MAX_STEPS),
    stations=(STATION, limits.MAX_STATIONS),
    needs=(NEED, MOST_LINES),
    running_needs=(NEED, MOST_LINES),
    shipments=(SHIPMENT, MOST_LINES),
    late_plates=("i4", MOST_LINES + MOST_PLATES),
    numbers=("i4", MOST_PLATES),
    plates=(PLATE, MOST_PLATES),
    kept_plates=(PLATE, MOST_PLATES),
    order=("i4", MOST_TASKS),
    added=("i4", MOST_TASKS),
    queue=("i4", 2 * MOST_TASKS),
    booked=("i4", MOST_TASKS),
    chain=("i4", MOST_TASKS),
    loads=(LOAD, MOST_TASKS),
    tasks=(TASK, MOST_TASKS),
    kept_tasks=(TASK, MOST_TASKS),
    best_tasks=(TASK, MOST_TASKS),  # by plate: the running ones, and then the others in the order of the rows
)
