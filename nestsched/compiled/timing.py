"""The model's timing rule, compiled from the same source. It works on any record with the fields that it reads."""

from nestsched.compiled.arrays import Fields
from nestsched.compiled.jit import Record, kernel
from nestsched.model import shifts, timing
from nestsched.model.limits import MAX_SHIFT_WINDOWS

WEEK_FIELDS = {
    "period": "f8",
    "window_count": "i4",
    "opens": ("f8", MAX_SHIFT_WINDOWS),
    "closes": ("f8", MAX_SHIFT_WINDOWS),
}

build_time = kernel(timing.build_time)
next_shift = kernel(shifts.next_shift)


@kernel
def next_start(week: Record, ready: float) -> float:
    return next_shift(week, ready)[0]


def write_week(record: Fields, week: shifts.StartWindows | None) -> None:
    record["window_count"] = count = week.window_count if week else 0
    if week:
        record["period"], record["opens"][:count], record["closes"][:count] = week.period, week.opens, week.closes
