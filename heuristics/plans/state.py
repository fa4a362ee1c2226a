"""The records that the search works on.

A plan at rest is an array of ROW, sorted by machine and by build. While it is searched it is linked:
each machine has a chain of builds, and each build a chain of parts. Build number `m` is the empty
head of machine `m`'s chain.
"""

from nestsched.compiled.jit import record
from nestsched.compiled.timing import CALENDAR_FIELDS, CHANGEOVER_FIELDS, RATES
from nestsched.heuristics.lns.records import LNS, PLACE_FIELDS
from nestsched.heuristics.parameters import Ils, Lns, Repair
from nestsched.model.limits import MAX_MACHINE_SETS, MAX_MACHINES, MAX_MATERIALS, MAX_ORIENTATIONS, MAX_PARTS
from nestsched.packing.outlines.request import REQUEST
from nestsched.packing.workspace import WORKSPACE

NONE = -1
NEVER_DUE = 1e100
TIMETABLE_SIZE = 64
NEIGHBOURHOODS = 4
MAX_POINTS = 4096

# An orientation. `volume` includes its supports, `shape` is a hash of its footprint, `name` one of itself, and `line`
# its part's first copy.
ORIENTATION = record(
    length="f8",
    width="f8",
    height="f8",
    volume="f8",
    fill="f8",  # the share of its padded box that its footprint takes
    shape="u8",
    name="u8",
    line="i8",
    # For the outline packer: the plates that hold it, its number there, and whether the box packer may place it.
    plate_bits="u8",
    claim="f8",  # its `fill` in a sketch
    outline="i4",
    is_boxable="?",
)

PART = record(
    due="f8",
    weight="f8",
    height="f8",
    volume="f8",
    least_height="f4",
    least_volume="f4",
    relative_size="f4",  # its time, relative to that of the average part
    temperature_factor="f4",  # the factor on the temperature of its moves in a relaxed cycle
    build="i4",
    next="i4",
    previous="i4",
    orientation="i4",
    first_orientation="i4",
    stop_orientation="i4",
    material="i4",
    machine_set="i4",  # which list of allowed machines it has; 0 for none
    change="i4",  # its entry in the move, if that entry names it
    length="f8",
    width="f8",
    release="f8",
    x="f8",
    y="f8",
    staged_x="f8",
    staged_y="f8",
    rotatable="?",
    turned="?",
    staged_turned="?",
)

BUILD = record(
    machine="i4",
    next="i4",
    previous="i4",
    first_part="i4",
    count="i4",
    tallest_count="i4",
    material="i4",
    position="i4",  # rises along the machine, with gaps for new builds
    volume="f8",
    area="f8",
    height="f8",
    release="f8",
    duration="f8",
    loaded="i8",  # the material in the machine after it
    end="f8",
    tardiness="f8",
    late_weight="f8",
    curvature="f8",
    steady_from="f8",
    steady_until="f8",  # while the end stays in here, the same parts are late
    marginal_cost="f8",  # what a delay of this build and all later ones costs at first, a time unit
    cursor="i4",  # the member that is offered next as a partner
)

MACHINE = record(
    length="f8",
    width="f8",
    height="f8",
    spacing="f8",  # the padded rectangle on which boxes are nested
    left="f8",
    bottom="f8",  # and where that lies
    area="f8",  # of the whole padded plate
    shape="u8",  # a hash of it
    plate="i8",
    plate_bit="u8",  # its number for the outline packer, and that bit; 0 if none is used
    attended_time="f8",
    time_price="f8",
    changeover_price="f8",
    # For trials. Its rates are those of a cautious instance: `padding` times the true ones.
    time_spread="f8",
    failure_rate="f8",
    padding="f8",
    under_way="f8",
    available="f8",
    start="f8",
    end="f8",
    tardiness="f8",
    hours="f8",
    closing="f8",
    log_weight="f8",  # the logarithm of this machine's weight in the smooth makespan
    tail_time="f8",
    first_tail="i4",
    stop_tail="i4",  # builds after the searched window
    **CHANGEOVER_FIELDS,
    first_loaded="i4",
    loaded="i4",  # its material at time zero, and at `start`
    timetable=("i4", TIMETABLE_SIZE),
    prints=("u1", MAX_MATERIALS + 2),
    build_prices=("f8", MAX_MATERIALS + 2),
    rates=(RATES, MAX_MATERIALS + 2),
    **CALENDAR_FIELDS,
    is_in_set=("u1", MAX_MACHINE_SETS + 1),
)

# Parts after the window, by the window's end from which each is late, with running sums.
TAIL = record(late_from="f8", weight_sum="f8", moment_sum="f8")

ROW = record(part="i4", machine="i4", orientation="i4", opens_build="?", **PLACE_FIELDS, end="f8")
SNAPSHOT = record(tardiness="f8", makespan="f8", hours="f8", penalty="f8", cost="f8", rows=(ROW, MAX_PARTS))

# A move under consideration: parts go from one of two builds, its sides, to the same or the other.
CHANGE = record(part="i4", source="i4", target="i4", orientation="i4")
SIDE = record(build="i4", count="i4", repacked="?", area="f8", height="f8", release="f8", duration="f8", material="i8")
MOVE = record(
    side_count="i8", change_count="i8", area_cost="f8", volume_cost="f8", sides=(SIDE, 2), changes=(CHANGE, MAX_PARTS)
)

# The search is guided by weighted tardiness, a smooth makespan, and time beyond `cap`.
# Plans are ranked by their time beyond `cap`, then the weighted sum of `rank_*`, the plain sum, and the machine hours.
# With `hours_first`, the hours come before the plain sum.
_WEIGHTS = ("tardiness_weight", "makespan_weight", "cap_weight", "rank_tardiness", "rank_makespan")
# Where plans are priced, the cost stands in place of the hours; or it `ranks_total`: the cost and the late fees.
# The share `thrift` of what guides as hours is then money.
_MONEY = ("is_priced", "ranks_total", "fee", "thrift", "hours_per_money")
# Only on a small plan does the ILS repack for a move that does not gain, and begin some cycles less than hot.
_SMALL = ("idle_tries", "least_reheat")
_AIMS = (*_WEIGHTS, "cap", "hours_first", *_MONEY, *_SMALL, "hope")
# `hardening` is the factor by which the weight of a side condition grows in a cycle.
GOAL = record(**dict.fromkeys((*_AIMS, "hardening", "time_unit", *vars(Ils()), *vars(Lns()), *vars(Repair())), "f8"))
# The goal at the present point of a cycle.
ANNEALING = record(
    temperature="f8",
    tardiness_weight="f8",
    cap_weight="f8",
    miss_cost="f8",  # of a time unit that a build starts after its pinned start; 0 where it must not
    change_penalty="f8",
    build_penalty="f8",
    next_penalty="f8",  # the same with the surcharge, if that would fall due
    surcharge="f8",
    smoothing="f8",
    level="f8",
    due_smoothing="f8",
    bend="f8",
    stiffness="f8",
)
# A non-dominated pair of objectives. Its plan is in `slot` of the archive's pool, or already handed over.
POINT = record(makespan="f8", tardiness="f8", slot="i8")
ARCHIVE = record(count="i8", free_count="i8", points=(POINT, MAX_POINTS), free=("i8", MAX_POINTS), pool=SNAPSHOT)

STATE = record(
    random="u8",
    nested="?",
    shaped="?",  # the outline packer is used
    sketching="?",  # or only for large footprints
    waits="?",
    can_reorient="?",
    keeps_best="?",
    keeps_front="?",
    relaxed="?",
    part_count="i8",
    machine_count="i8",
    fleet_size="i8",
    free_build="i8",
    builds_used="i8",
    goal=GOAL,
    now=ANNEALING,
    cycle="i8",
    reheat="f8",
    kicks="i8",
    first_time="f8",
    time_step="f8",
    move=MOVE,
    space=WORKSPACE,
    fleet=("i4", MAX_MACHINES),  # the machines being searched
    neighbours=("i4", (NEIGHBOURHOODS, MAX_PARTS)),  # the parts being searched, in several orders
    machines=(MACHINE, MAX_MACHINES),
    parts=(PART, MAX_PARTS),
    orientations=(ORIENTATION, MAX_ORIENTATIONS),
    builds=(BUILD, MAX_PARTS + MAX_MACHINES + 1),
    tails=(TAIL, MAX_PARTS),
    current=SNAPSHOT,
    best=SNAPSHOT,
    archive=ARCHIVE,
    lns=LNS,
    request=REQUEST,
)
