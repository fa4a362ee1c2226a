"""The records of the LNS.

Each machine has a sequence: a run of builds. Each build has a run of lots, and a run of placements, which is its last
known layout. Runs lie in arenas that only grow, and a step copies a run before it changes it. So a step is undone by
putting back the sequences and the arenas' tops.
"""

from nestsched.compiled.jit import record
from nestsched.model.limits import MAX_MACHINES, MAX_MATERIALS, MAX_ORIENTATIONS, MAX_PINS
from nestsched.packing.outlines.request import MAX_COPIES

# All copies of a plan may share one plate, and so one request to the outline packer.
MOST_COPIES = MAX_COPIES
# Loading a plan takes at most 9 lots and 4 builds a copy, and a ruin 5 more of each. Recreating checks as it goes.
ARENA = 20 * MOST_COPIES
MAX_REMOVED = 256
VERDICTS = 1 << 16
FULLNESS_CLASSES, COARSENESS_CLASSES = 32, 8
# Where the classes of fullness begin, for boxes and with the outline packer.
LEAST_FULLNESS = (0.5, 0.3)

# A part with all its copies is a line, and goes by the number of its first copy.
LINE = record(
    weight="f8",  # as the search sees it at present
    overdue="f8",  # the share of the recent past in which it was late
    late="?",
    first_copy="i4",
    next_copy="i4",  # while rows are written
    wanted="i4",  # while an old build is put together
    first_orientation="i4",
    stop_orientation="i4",  # those that it may choose one from, if it must; else both are 0
    # By order, the first line of a shipment keeps its weights and the rest of these for all. By copy, each is its own.
    shipment="i4",
    true_weight="f8",
    true_due="f8",  # in trials; the part's own is that of the cautious instance
    lateness="f8",
    seen_on="i4",  # the last machine on which a lot of it was met
    pin="i4",  # 0 for none
    is_placed="?",  # its pin keeps its places
    family="i4",  # the first of the lines into which pins have split its part
)
PIN = record(start="f8", latest_start="f8", closed="?", machine_count="i4", machines=("i2", MAX_MACHINES))
# `weight` is that of all its copies.
LOT = record(line="i4", orientation="i4", count="i4", due="f8", weight="f8")
# A box has its corner on the machine's rectangle. What is `outlined` has the origin of its frame on the plate.
PLACE_FIELDS = {"turned": "?", "outlined": "?", "x": "f8", "y": "f8", "angle": "f8"}
PLACEMENT = record(orientation="i4", **PLACE_FIELDS)
# A build of the earlier plan. `key` is its content plus its machine.
OLD_BUILD = record(key="u8", machine="u8", first_placement="i4", placement_count="i4", end="f8")
BUILD = record(
    first_lot="i4",
    lot_count="i4",
    lot_room="i4",
    first_placement="i4",
    placement_count="i4",
    material="i4",
    plate="i4",  # its number on a floor; -1 until it has one
    outcome="i4",  # its ends in the trials, if they are still its own
    nested="?",  # the placements hold all its lots
    is_pinned="?",
    is_closed="?",
    is_placed="?",
    latest_start="f8",  # infinite, unless a pin has fixed its start
    refused="i8",  # the last insertion that did not nest here
    key="u8",  # a hash of its footprints
    volume="f8",
    area="f8",
    squares="f8",  # the sum of its footprints' squares
    height="f8",
    release="f8",
    duration="f8",
    changeover="f8",
    loaded="i4",  # the material in the machine after it
    kept="?",  # it is a build of the earlier plan
    content="u8",  # a hash of its copies and their orientations
    after="f8",
    opens="f8",
    closes="f8",  # the shift in which it starts, if the machine is ready between `after` and `closes`
    free="f8",  # when it would start, were its parts released
    start="f8",
    end="f8",
    tardiness="f8",
    late_weight="f8",
    steady_from="f8",
    steady_until="f8",  # while the end stays in here, the same lots are late
    marginal_cost="f8",  # what a delay of its end costs at first, a time unit, with all later builds
    slack="f8",  # the delay up to which that holds
)
SEQUENCE = record(
    first="i4",
    count="i4",
    room="i4",
    end="f8",
    free="f8",  # when another build could start
    hours="f8",
    money="f8",
    kept="i8",
    missed="f8",  # the time by which builds start later than they are pinned to
    tardiness="f8",
    closing="f8",
    marginal_cost="f8",
    slack="f8",
    cost="f8",
)
# Copies that wait for a place.
REMOVED = record(line="i4", count="i4", rank="f8")
# A place for some copies: in the build at `position` of a sequence, or in a fresh one before it. `cost` is for each.
INSERTION = record(machine="i8", position="i8", fresh="?", orientation="i8", count="i8", cost="f8")
# How one step weighs places. It is drawn anew each time, so that the same ruin does not always end the same way.
NOISE = record(
    hour_factor="f8",
    machine_noise="f8",
    rate="f8",  # the cost of an hour on the machine at hand
    fixed_share="f8",  # of a build's fixed time, what the first lot is charged
    area_share="f8",  # the same for a whole plate's area, when an orientation is chosen
    blink="f8",  # the chance of overlooking a place
    accepted_risk="f8",  # the highest risk of not nesting that is taken
)
# How often in a row a set of footprints has not nested.
VERDICT = record(key="u8", failures="i8")
TOPS = record(builds="i8", lots="i8", placements="i8")

# Steps are judged in so many trials at once. Each build's draws for them are one of so many sets.
DRAWS, DRAW_SETS = 128, 256
# Larger plans are not judged in trials.
MOST_TRIED_LINES, MOST_TRIED_BUILDS = 4000, 2000
# The ends of a build with these times, after the outcome `previous`.
OUTCOME = record(
    ends=("f4", DRAWS), previous="i8", duration="f8", changeover="f8", release="f8", earliest="f8", latest="f8"
)
# `normals` are spread evenly over their distribution. The first few trials of `unlucky` fail, with `rounding` added.
DRAW_SET = record(normals=("f4", DRAWS), unlucky=("u1", DRAWS), rounding="f8")
# Where a shipment's lateness is summed up, in the present `round` of sums.
TALLY = record(round="i8", slot="i4", machine="i4", due="f8")
TRIALS = record(
    are_on="?",
    top="i8",
    room="i8",
    round="i8",
    cost="f8",  # of the plan, with its mean tardiness in place of the cautious one
    mean_tardiness="f8",  # over many sets of draws, and with the true weights
    first_sets=("i4", MAX_MACHINES),
    left=("f4", DRAWS),
    total=("f4", DRAWS),
    sets=(DRAW_SET, DRAW_SETS),
    tallies=(TALLY, MOST_COPIES),
    weights=("f4", MOST_TRIED_LINES),
    lateness=("f4", (MOST_TRIED_LINES, DRAWS)),
    outcomes=(OUTCOME, 10 * MOST_TRIED_BUILDS),
)

LNS = record(
    trials=TRIALS,
    volume_prices=("f8", MAX_MATERIALS + 2),
    tops=TOPS,
    marks=TOPS,  # where the present step's own runs begin
    cost="f8",
    plain="?",  # the weights are the true ones
    by_order="?",
    order_tardiness="f8",
    lot_hours="f8",  # what a lot counts among the machine hours, which keeps a line's copies together
    gain="f8",  # of the step, if its builds nest
    debt="f8",
    debt_at="i8",  # the outline packer's effort beyond its share, and when that was so
    insertion_number="i8",
    line_count="i8",
    removed_count="i8",
    touched_count="i8",
    noise=NOISE,
    insertion=INSERTION,
    risks=("f8", FULLNESS_CLASSES * COARSENESS_CLASSES),
    removed=(REMOVED, MAX_REMOVED),
    touched=("i4", MAX_MACHINES),
    sequences=(SEQUENCE, MAX_MACHINES),
    saved=(SEQUENCE, MAX_MACHINES),
    line_list=("i4", MOST_COPIES),
    lines=(LINE, MOST_COPIES),
    pin_count="i8",
    pins=(PIN, MAX_PINS + 1),
    pinned_places=(PLACEMENT, MOST_COPIES),  # by copy
    lifted=(LOT, MOST_COPIES),  # those of the pin that is being moved
    old_count="i8",
    change_penalty="f8",  # what it costs to change a build of the earlier plan
    build_penalty="f8",  # and to have one build more
    allowance="i8",
    surcharge="f8",  # and what it costs more, once more than `allowance` are changed
    old_builds=(OLD_BUILD, MOST_COPIES),  # sorted by key
    old_placements=(PLACEMENT, MOST_COPIES),
    verdicts=(VERDICT, VERDICTS),
    tally=("i4", MAX_ORIENTATIONS),  # by orientation; all zero between uses
    builds=(BUILD, ARENA // 2),
    lots=(LOT, ARENA),
    placements=(PLACEMENT, ARENA),
)
