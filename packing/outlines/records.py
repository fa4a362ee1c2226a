"""The record that the outline packer works in.

A plate is cut into rows, and each row into fine columns. A **mask** is a shape at one angle, grown by half the spacing,
as runs of columns in each row. It is rounded outwards, so masks that do not overlap are a valid layout.
"""

from nestsched.compiled.jit import record
from nestsched.model.limits import MAX_ZONES
from nestsched.packing.outlines.request import MAX_COPIES
from nestsched.packing.outlines.tuning import Tuning

NONE = -1
# Twice the columns, and the sum of two runs, must fit 16 bits.
COLUMNS, MAX_ROWS = 8192, 2048
# Runs are compared so many at once, and each list of them ends with so many empty ones.
LANES = 16
MAX_LAYERS, MAX_SPANS, MAX_GAPS = 6, 24, 100
MAX_PLATES, MAX_SHAPES, MAX_POINTS, MAX_TURNS, MAX_LONE_PLACES = 64, 100_000, 2_000_000, 500_000, 200_000
MAX_MASKS, SLOTS, ARENA = 1 << 17, 1 << 18, 1 << 26
# Obstacles come first among a layout's items.
MAX_ITEMS = MAX_COPIES + MAX_ZONES + 2
# Larger layouts are neither separated nor remembered.
MAX_SEPARATED, MEMOS = 400, 1 << 12
MAX_PATTERN, PATTERNS = 2000, 1 << 10


# A shape is rings of points. Its true outline is within `leeway` of them. A box is grown with square corners.
POINT = record(x="f8", y="f8", next="i8")
SHAPE = record(
    first_point="i4",
    point_count="i4",
    first_turn="i4",
    turn_count="i4",
    leeway="f8",
    area="f8",
    is_box="?",
    is_free="?",
)
ZONE = record(left="f8", bottom="f8", right="f8", top="f8", radius="f8")
# The grid begins at (`edge`, `edge`) on the plate. `column` and `row` are the sizes of a cell.
PLATE = record(
    edge="f8",
    column="f8",
    row="f8",
    rows="i8",
    growth="f8",
    area="f8",
    is_round="?",
    zone_count="i8",
    zones=(ZONE, MAX_ZONES),
    obstacle_count="i8",
    obstacles=("i4", MAX_ZONES + 1),  # their masks, which cover the whole plate's rows as they are
)
# A layer has at most one run in each row from `bottom` to `top`. Their ends lie in the arena at `starts` and `ends`.
LAYER = record(starts="i4", ends="i4", bottom="i2", top="i2", left="i2", right="i2")
MASK = record(
    key="i8",
    width="i4",
    height="i4",
    layer_count="i4",
    size="f4",  # the fourth root of its area
    layers=(LAYER, MAX_LAYERS),
    probes="i4",
    probe_count="i4",  # its runs once more, as (row, start, end), in an order that finds a clash soon
    centre_x="f4",
    centre_y="f4",
    floor="i4",
    floor_of="i8",  # it has no place below `floor` in the layout with this number
    x="f8",
    y="f8",  # the origin of the shape's frame, from the mask's corner
)
# While a mask is drawn. `odd` says that the outline crosses the middle of the row an odd number of times in it.
SPAN = record(start="f8", end="f8", odd="?")
DRAWN_ROW = record(count="i8", spans=(SPAN, MAX_SPANS + 1))
# The free runs of a row, from left to right, and then one that lies off the plate.
GAP = record(start="i2", end="i2")
FREE_ROW = record(count="i4", gaps=(GAP, MAX_GAPS + 2))
ITEM = record(mask="i4", turn="i4", x="i4", y="i4", right="i4", top="i4", shape="i4", copy="i4")
SPOT = record(turn="i2", x="i2", y="i2")
# What is known of one set of shapes on one plate: a layout, or the one with the least overlap.
MEMO = record(key="u8", count="i4", requests="i4", fits="?", has_layout="?", spots=(SPOT, MAX_SEPARATED))
# The most copies of one shape that were found to fit a plate, and the effort that has gone into that.
PATTERN = record(key="i8", count="i8", most_in_lattice="i8", effort="i8", spots=(SPOT, MAX_PATTERN))
# A cell has one or two members. It repeats by `step` along a row, and the rows by `shear` and `rise`.
LATTICE = record(
    **dict.fromkeys(("size", "width", "height", "step", "shear", "rise"), "i8"),
    members=(ITEM, 2),
    trial=ITEM,
    spots=(SPOT, MAX_PATTERN),
)
SAMPLE = record(mask="i8", turn="i8", x="i8", y="i8", loss="f8")
LONE_PLACE = record(key="i8", angle="f8", x="f8", y="f8")

NESTER = record(
    random="u8",
    effort="i8",
    tuning=record(**dict.fromkeys(vars(Tuning()), "f8")),
    plate="i8",
    first="i8",  # the first item that is no obstacle
    count="i8",
    layout_number="i8",
    weighted_for="u8",  # the set that the weights belong to
    least_loss="f8",
    idle_rounds="i8",  # since the layout in `least` had it
    mask_count="i8",
    arena_top="i8",
    lone_count="i8",
    samples=(SAMPLE, 4),
    plates=(PLATE, MAX_PLATES),
    drawn=(DRAWN_ROW, MAX_ROWS + 2),
    free=(FREE_ROW, MAX_ROWS + 2),
    items=(ITEM, MAX_ITEMS),
    saved=(ITEM, MAX_SEPARATED),
    least=(ITEM, MAX_SEPARATED),
    near=("i4", MAX_SEPARATED + 1),
    queue=("i4", MAX_SEPARATED),
    losses=("f4", MAX_SEPARATED * MAX_SEPARATED),
    weights=("f4", MAX_SEPARATED * MAX_SEPARATED),
    shapes=(SHAPE, MAX_SHAPES),
    points=(POINT, MAX_POINTS),
    turns=("f8", MAX_TURNS),
    lone_places=(LONE_PLACE, MAX_LONE_PLACES),  # sorted by key
    slots=("i4", SLOTS),  # one more than a mask's number, by the hash of its key
    masks=(MASK, MAX_MASKS),
    memos=(MEMO, MEMOS),
    lattice=LATTICE,
    patterns=(PATTERN, PATTERNS),
    arena=("i2", ARENA),
)
