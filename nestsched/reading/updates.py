"""Reading an earlier run, and the files that say what has changed since."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nestsched.carrying.fates import Report
from nestsched.carrying.rolling import News, machines_at
from nestsched.formats.schedules import read_schedule
from nestsched.formats.storage import PathLike
from nestsched.model import values
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.instance import Instance, Machine, Part
from nestsched.model.schedule import Schedule
from nestsched.reading.instances import load_instance
from nestsched.reading.sheets.columns import LENGTHS, MACHINE_COLUMNS, ORDER_COLUMNS, PROGRESS_COLUMNS
from nestsched.reading.sheets.meshed import Progress, with_changed_meshes
from nestsched.reading.sheets.progress import read_progress
from nestsched.reading.sheets.reader import Reader
from nestsched.reading.sheets.told import Told

Orders = PathLike | Sequence[Part] | None
Machines = PathLike | Sequence[Machine] | None


def read_run(folder: PathLike) -> tuple[Instance, Schedule]:
    folder = Path(folder)
    if not (folder / "schedule.json").is_file():
        advice = (
            "take one out with `nestsched pick`" if (folder / "front.json").exists() else "name the folder of a run"
        )
        raise InputError(f"{folder}: it holds no schedule.json; {advice}")
    return load_instance(folder / "instance.json"), read_schedule(folder / "schedule.json")


class Updates:
    """`now` is the new time zero, in the old instance's time. The flags of the earlier order list still hold."""

    def __init__(self, instance: Instance, now: object, told: dict[str, Any], progress: Progress) -> None:
        self._instance, self._progress = instance, progress
        if unknown := (told.keys() | instance.account.told.keys()) - {field.name for field in dataclasses.fields(Told)}:
            raise InputError(f"there is no setting {quoted(min(unknown))}")
        if told.get("time_zone", instance.time_zone) != instance.time_zone and instance.time_zone:
            raise InputError(f"--time-zone: the earlier plan is in {instance.time_zone}")
        told = {**instance.account.told, "time_zone": instance.time_zone, **told}
        if instance.clock is None:
            self.told, self.now = Told.of(**told), _time_since_zero(now)
        else:
            self.told = Told.of(**told, now=instance.time_zero if now is None else now)
            self.now = instance.clock.time_of(self.told.now or instance.clock.zero)
        if self.now < 0:
            begins = f"{instance.time_zero:%Y-%m-%d %H:%M}" if instance.time_zero else "0"
            raise InputError(f"--now lies before the earlier plan begins, at {begins}")

    def reports(self, path: PathLike | None) -> list[Report]:
        if path is None:
            return []
        # Its times count from the earlier time zero, and its headers are our own.
        told = dataclasses.replace(self.told, now=self._instance.time_zero, time_zone=self._instance.time_zone)
        reader = Reader(dataclasses.replace(told, columns={}, units={}, hidden_rows="plan"), self._progress)
        reports = read_progress(reader.table(Path(path), PROGRESS_COLUMNS), self._instance.copy_by_id)
        reader.account()
        return reports

    def news(self, orders: Orders, machines: Machines) -> News:
        instance, reader = self._instance, Reader(self.told, self._progress)
        order_table = self._table(reader, orders, ORDER_COLUMNS)
        machine_table = self._table(reader, machines, MACHINE_COLUMNS)
        holidays, fleet = reader.holidays(), None
        if machine_table:
            # Those of the whole shop were given once.
            common = set.intersection(*(set(machine.holidays) for machine in instance.machines))
            lasting = sorted(common) if "holidays" not in machine_table.positions else []
            fleet = reader.machines(machine_table, instance.units.length, [*lasting, *holidays])
        elif machines is not None or holidays:
            given = machines_at(instance, self.now) if machines is None else values.items("machines", machines, Machine)
            fleet = [dataclasses.replace(machine, holidays=[*machine.holidays, *holidays]) for machine in given]
        parts = None if orders is None or order_table else values.items("orders", orders, Part)
        if order_table:
            folder = Path(str(orders)).parent
            parts = tuple(reader.orders(order_table, instance.units.length, fleet or instance.machines, folder).parts)
        return News(self.told.now, self.told.time_zone, reader.account(is_whole=False), parts, fleet)

    def _table(self, reader: Reader, source: Orders | Machines, columns: Any) -> Any:
        if not isinstance(source, str) and not hasattr(source, "__fspath__"):
            return None
        units, path = self._instance.units, Path(source)  # type: ignore[arg-type]
        with located(path):
            if units.time != "h" or units.length not in LENGTHS:
                raise InputError(
                    f"a list needs a plan in hours and a known length, not {units.time} and {units.length}"
                )
        return reader.table(path, columns)

    def with_new_meshes(self) -> tuple[Instance, list[str]]:
        """The earlier instance, with the parts whose files have changed oriented anew; and what there is to say."""
        return with_changed_meshes(self._instance, self.told, self._progress)


def _time_since_zero(now: object) -> float:
    try:
        return values.number("--now", float(now or 0))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError("--now: the earlier plan has no dates, so give the time since its start, like 24") from None
