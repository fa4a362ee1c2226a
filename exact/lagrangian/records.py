"""The records of the pricing kernels. Times are in steps of the grid, and its points are called ticks."""

from nestsched.compiled.jit import record

MAX_TICKS = 8192
MAX_NODES = 400_000
# Of one build class. Each root of its knapsack tree needs a row as long as the grid.
MAX_ROOTS = 6
# The knapsack rows of one build class and tick hold this many numbers. Further parts pay for time, but take no ticks.
ROW_ROOM = 1_000_000
# Stands for minus infinity, whose differences would not be numbers.
NEVER = -1e300
# In a knapsack tree, these stand in place of a line's number.
BEGIN, FINISH = -1, -2
WORK_PER_CALL = 60_000_000

# A part with its copies. Its cost is lowered by `dips` at the ticks around its due date, see `Grid.lines`.
LINE = record(
    multiplier="f8",
    weight="f8",
    due="f8",
    kink="i8",
    dips=("f8", 2),
    usage="f8",
    usage_ticks="f8",
    most="f8",
    build_class="i8",
)
# One node of a knapsack tree. It goes on from the node `source`, and takes `time`, of which `ticks` are whole.
# `first` is the earliest tick: of the start for BEGIN, else of the end. `area` and `dff_area` are shares of the plate.
NODE = record(
    source="i4", line="i4", ticks="i4", first="i4", count="f4", smoothing="f4", time="f8", area="f8", dff_area="f8"
)
# A class on the grid. Its nodes are those from `first` up to `stop`, and its builds span from `shortest` to `longest`
# ticks. Its slots, from `first` up to `slot_stop`, are those of the ticks in `block`.
SPAN = record(first="i4", stop="i4", shortest="i4", longest="i4", block="i4", slot_stop="i4")
# The builds of one build class that end at one tick.
DUAL = record(
    time="f8",
    area="f8",
    dff_area="f8",
    bonus="f8",  # what they get for spare time, area and DFF area, and in any case
    spare_time="f8",
    spare_area="f8",
    spare_dff_area="f8",
    builds="f8",  # how much of each the best paths get
    best=("f8", 2),  # the best path that ends with one of them, and the best of them that starts here too
    rival=("f8", 2),  # the same for the build classes before this one
    listed="?",  # whether they are on the shortlist
)
# `earliest` is the first start of a build that ends here. `before` and `after` are the best profits up to
# this tick and from it on.
TICK = record(may_start="?", earliest="i4", before="f8", after="f8", flow="f8")
# A material, with the classes from `first` up to `stop`. `initial` is NEVER if the machine begins with another.
POWDER = record(first="i4", stop="i4", initial="f8")
# A powder at one tick. `profit` is that of the best path that leaves it loaded, and `rival` that of earlier powders.
# A build that begins here goes on from this powder at the tick `stays`, or from any at `changes`; -1 is no tick.
LOADED = record(profit="f8", rival="f8", flow="f8", stays="i4", changes="i4")
# A node that may pay somewhere in the present block of ticks.
SLOT = record(node=NODE, active="i4", through="f8")
# A node that pays at the present tick. Its row holds the best profits if so many more ticks are taken.
ACTIVE = record(
    source="i4",
    slot="i4",
    line="i4",
    ticks="i4",
    need="i4",  # the last place of its row that a later node reads
    row="i4",
    length="i4",
    low="i4",
    high="i4",  # the places of its row that carry flow
    gain="f8",
    smoothing="f8",
    curve="f8",
    extra="f8",  # what nodes without ticks have added to the whole row
    rival="f8",  # for FINISH: the best value before it
    flow="f8",
)

PATHS = record(
    smoothing="f8",
    curve="f8",  # a quarter of 1 / smoothing, or 0
    repeats="f8",  # how many builds can begin and end at one tick
    tick_count="i8",
    cursor="i8",
    work="i8",
    partially="?",  # only builds on the shortlist are weighed
    active_count="i8",
    slot_of=("i4", MAX_NODES),
    slots=(SLOT, MAX_NODES),
    actives=(ACTIVE, MAX_NODES),
    rows=("f8", 2 * ROW_ROOM + MAX_ROOTS * MAX_TICKS),
    flows=("f8", 2 * ROW_ROOM + MAX_ROOTS * MAX_TICKS),
)
