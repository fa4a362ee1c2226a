"""The records of the best-path kernels. Times are in steps of the grid, and its points are called ticks."""

from nestsched.compiled.jit import record

MAX_TICKS = 8192
MAX_STEPS = 400_000
# Of one channel. Each root of its recipe needs a row as long as the grid.
MAX_ROOTS = 6
# The knapsack rows of one channel and tick hold this many numbers. Further parts pay for time, but take no ticks.
ROW_ROOM = 1_000_000
# Stands for minus infinity, whose differences would not be numbers.
NEVER = -1e300
# In a recipe, these stand in place of a line's number.
BEGIN, FINISH = -1, -2
WORK_PER_CALL = 60_000_000

# A part with its copies. Its cost is lowered by `dips` at the ticks around its due date, see `Grid.lines`.
LINE = record(
    price="f8", weight="f8", due="f8", kink="i8", dips=("f8", 2), usage="f8", usage_ticks="f8", most="f8", channel="i8"
)
# One step of a recipe. It goes on from the step `source`, and takes `time`, of which `ticks` are whole.
# `first` is the earliest tick: of the start for BEGIN, else of the end. `area` and `bulk` are shares of the plate.
STEP = record(
    source="i4", line="i4", ticks="i4", first="i4", count="f4", softness="f4", time="f8", area="f8", bulk="f8"
)
# A channel on the grid. Its steps are those from `first` up to `stop`, and its builds span from `shortest` to `longest`
# ticks. Its slots, from `first` up to `slot_stop`, are those of the ticks in `block`.
SPAN = record(first="i4", stop="i4", shortest="i4", longest="i4", block="i4", slot_stop="i4")
# The builds of one channel that end at one tick.
RATE = record(
    time="f8",
    area="f8",
    bulk="f8",
    bonus="f8",  # what they get for spare time, area and bulk, and in any case
    spare_time="f8",
    spare_area="f8",
    spare_bulk="f8",
    builds="f8",  # how much of each the best paths get
    best=("f8", 2),  # the best path that ends with one of them, and the best of them that starts here too
    rival=("f8", 2),  # the same for the channels before this one
    listed="?",  # whether they are on the shortlist
)
# `earliest` is the first start of a build that ends here. `before` and `after` are the best earnings up to
# this tick and from it on.
TICK = record(may_start="?", earliest="i4", before="f8", after="f8", flow="f8")
# A step that may pay somewhere in the present block of ticks.
SLOT = record(step=STEP, live="i4", through="f8")
# A step that pays at the present tick. Its row holds the best earnings if so many more ticks are taken.
LIVE = record(
    source="i4",
    slot="i4",
    line="i4",
    ticks="i4",
    need="i4",  # the last place of its row that a later step reads
    row="i4",
    length="i4",
    low="i4",
    high="i4",  # the places of its row that carry flow
    gain="f8",
    softness="f8",
    curve="f8",
    extra="f8",  # what steps without ticks have added to the whole row
    rival="f8",  # for FINISH: the best value before it
    flow="f8",
)

PATHS = record(
    softness="f8",
    curve="f8",  # a quarter of 1 / softness, or 0
    repeats="f8",  # how many builds can begin and end at one tick
    tick_count="i8",
    cursor="i8",
    work="i8",
    hasty="?",  # only builds on the shortlist are weighed
    live_count="i8",
    slot_of=("i4", MAX_STEPS),
    slots=(SLOT, MAX_STEPS),
    lives=(LIVE, MAX_STEPS),
    rows=("f8", 2 * ROW_ROOM + MAX_ROOTS * MAX_TICKS),
    flows=("f8", 2 * ROW_ROOM + MAX_ROOTS * MAX_TICKS),
)
