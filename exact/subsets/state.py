"""The records of the subset recursion. A set of parts is an integer with one bit a part.

Each compiled loop returns after a bounded amount of work, and goes on from `cursor` when called again.
"""

from nestsched.compiled.jit import record
from nestsched.compiled.timing import CALENDAR_FIELDS

MAX_SET_SIZE = 22
MAX_LEVELS = 96
NONE = -1
WORK_PER_CALL = 1_000_000

PART = record(
    due="f8",
    weight="f8",
    release="f8",
    scan="f8",  # the least that it adds to a build of this machine
    work="f8",
    pool_end="f8",  # its least time and its earliest end on a pool of machines
    cost_from=("f4", MAX_LEVELS),  # its least cost if this machine is busy until each level
)
# A way to build a set on one machine that no other way beats in both end and cost.
LABEL = record(end="f8", cost="f8", parts="i4", parent="i4", next="i4")
FRAME = record(parts="i8", next="i8", release="f8")

RECURSION = record(
    count="i8",
    cursor="i8",
    label_count="i8",
    work="i8",
    full="?",
    by_tardiness="?",
    upper="f8",  # only costs below this are of interest
    cap="f8",  # and only ends up to this
    levels="i8",
    step="f8",
    least_fixed_time="f8",
    pool_start="f8",
    weight_floor="f8",
    **CALENDAR_FIELDS,
    parts=(PART, MAX_SET_SIZE),  # by rising due date
    by_work=("i8", MAX_SET_SIZE),
    stack=(FRAME, MAX_SET_SIZE + 1),
)
