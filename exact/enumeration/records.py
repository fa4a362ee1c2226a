"""The records of the enumeration.

A set of copies is one integer, with a field of bits for each line that counts its copies. A field for several copies
has a guard bit on top. A reduced cost is how far a machine's profit falls short of its best path's.
"""

from nestsched.compiled.jit import record
from nestsched.compiled.timing import CALENDAR_FIELDS, CHANGEOVER_FIELDS
from nestsched.exact.lagrangian.records import MAX_TICKS

MAX_BITS = 62
# The remainder of a single bit by this prime tells which it is.
BIT_PRIME = 67
NONE = -1
CLASSES = 64
WORK_PER_CALL = 30_000_000

MEMBER = record(
    shift="i8", mask="i8", quantity="i8", multiplier="f8", weight="f8", due="f8", release="f8", scan="f8", material="i8"
)
# A line up to some height. It `opens` that height if it has an orientation that is just so tall.
ITEM = record(line="i8", opens="?", time="f8", area="f8")
HEIGHT = record(first="i8", stop="i8", build_class="i8", time="f8")
# These copies take at least so long as one build.
CUT = record(copies="i8", duration="f8")
# A build that has a chance, if it ends from `opens` to `closes`. `multiplier_sum` is the sum of its multipliers.
BUILD = record(
    copies="i8", duration="f8", release="f8", multiplier_sum="f8", opens="f8", closes="f8", waiting="f8", material="i8"
)
# A build that can follow at some time, and the least reduced cost of that.
CHOICE = record(copies="i8", build="i8", reduced_cost="f8")
# A sequence of builds on one machine. `twin` chains those with the same copies, `next` those that end in one cell.
LABEL = record(
    copies="i8", end="f8", profit="f8", parent="i4", build="i4", twin="i4", next="i4", loaded="i2", beaten="?"
)
# The best sequence for some copies.
COLUMN = record(copies="i8", reduced_cost="f8", label="i8")
KIND = record(
    left="i8", idle_reduced_cost="f8", least_reduced_cost="f8", first="i8", stop="i8", by_line=("i8", MAX_BITS + 1)
)
PICK = record(
    item=ITEM, gain="f8", rest="f8", rest_time="f8", count="i8", copies="i8", value="f8", time="f8", area="f8"
)
FRAME = record(rest="i8", reduced_cost="f8", kind="i8", column="i8", stop="i8", label="i8")

ENUMERATION = record(
    full="i8",
    singles="i8",
    bias="i8",
    guards="i8",
    line_count="i8",
    line_of_bit=("i8", BIT_PRIME),
    members=(MEMBER, MAX_BITS),
    origin="f8",
    step="f8",
    available="f8",
    cap="f8",
    **CHANGEOVER_FIELDS,
    loaded="i8",
    best_path="f8",
    gap="f8",  # only losses below this are of interest
    instant="?",  # builds can start and end at one tick
    waits="?",  # the calendar can keep a build from starting
    **CALENDAR_FIELDS,
    cursor="i8",
    work="i8",
    full_up="?",
    build_count="i8",
    label_count="i8",
    label="i8",  # the next to be extended
    depth="i8",
    found="i8",  # the depth of the best join so far
    class_ends=("i8", CLASSES + 1),
    picks=(PICK, MAX_BITS + 1),
    frames=(FRAME, MAX_BITS + 1),
    best=(FRAME, MAX_BITS + 1),
    far_starts=("f8", MAX_TICKS),
    near_starts=("f8", MAX_TICKS),
    heads=("i4", MAX_TICKS),
    owed=("i8", MAX_TICKS),  # by cell: the copies that only this machine can build, and no later
)
