"""The model's timing rule, compiled from the same source. It works on any record with the fields that it reads."""

import dataclasses

from nestsched.compiled.arrays import Fields
from nestsched.compiled.jit import Record, kernel, record
from nestsched.model import calendar, rates
from nestsched.model.instance import Instance
from nestsched.model.limits import MAX_DATED_WINDOWS, MAX_DOWNTIMES, MAX_SHIFT_WINDOWS
from nestsched.model.machines import Machine

# The code of the material of parts that have none, and of a machine that holds none.
NO_MATERIAL = 0
CALENDAR_FIELDS = {
    "has_calendar": "?",
    "window_count": "i4",
    "dated_count": "i4",
    "down_count": "i4",
    "period": "f8",
    "dated_until": "f8",
    **dict.fromkeys(("opens", "closes"), ("f8", MAX_SHIFT_WINDOWS + 1)),
    **dict.fromkeys(("down_from", "down_until"), ("f8", MAX_DOWNTIMES)),
    **dict.fromkeys(("dated_opens", "dated_closes"), ("f8", MAX_DATED_WINDOWS)),
}

# `shift_hours` are those of a machine whose changeovers are attended.
CHANGEOVER_FIELDS = {"changeover_time": "f8", "attended_changeover": "?", "shift_hours": record(**CALENDAR_FIELDS)}
RATES = record(**dict.fromkeys(rates.Rates._fields, "f8"))

build_time, fixed_time = kernel(rates.build_time), kernel(rates.fixed_time)
scan_time, recoat_time = kernel(rates.scan_time), kernel(rates.recoat_time)
next_run = kernel(calendar.next_run)
after_work = kernel(calendar.working_through(next_run))


@kernel
def next_start(machine: Record, ready: float, duration: float) -> float:
    return next_run(machine, ready, duration)[0] if machine.has_calendar else ready


@kernel
def changeover(machine: Record, loaded: int, material: int) -> float:
    return machine.changeover_time * ((loaded != material) & (loaded != NO_MATERIAL) & (material != NO_MATERIAL))


@kernel
def end_after(machine: Record, free: float, release: float, duration: float, change: float) -> float:
    """The end of a build on a machine that becomes `free`. Its changeover takes `change`."""
    if change > 0 and machine.attended_changeover:
        free, change = after_work(machine.shift_hours, free, change), 0.0
    duration += change
    return next_start(machine, max(free, release), duration) + duration


@kernel
def loaded_after(loaded: int, material: int) -> int:
    return loaded if material == NO_MATERIAL else material


def write_calendar(target: Fields, own: calendar.Calendar | None) -> None:
    target["has_calendar"], own = own is not None, own or calendar.Calendar()
    for field in dataclasses.fields(own):
        if isinstance(value := getattr(own, field.name), tuple):
            target[field.name][: len(value)] = value
        else:
            target[field.name] = value


def write_changeovers(target: Fields, instance: Instance, machine: Machine) -> None:
    target["changeover_time"], target["attended_changeover"] = (
        machine.changeover_time,
        machine.id in instance.work_calendars,
    )
    write_calendar(target["shift_hours"], instance.work_calendars.get(machine.id))


def material_codes(instance: Instance) -> dict[str | None, int]:
    """Materials that machines hold but no part has share one code after the last."""
    codes = {name: code for code, name in enumerate(dict.fromkeys([None, *(p.material for p in instance.parts)]))}
    return dict.fromkeys((machine.loaded_material for machine in instance.machines), len(codes)) | codes
