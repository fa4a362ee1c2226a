"""Reading an earlier run, and the files that say what has changed since."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nestsched.formats.schedules import read_schedule
from nestsched.formats.storage import PathLike
from nestsched.formats.tables import Sheet
from nestsched.model import values
from nestsched.model.builds import Build
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.history import Account
from nestsched.model.instance import Instance, Machine, Part
from nestsched.model.parts import with_one_orientation
from nestsched.model.schedule import Schedule
from nestsched.reading.instances import load_instance
from nestsched.reading.sheets.columns import LENGTHS, MACHINE_COLUMNS, ORDER_COLUMNS, PROGRESS_COLUMNS
from nestsched.reading.sheets.edits import edits_in, edits_named
from nestsched.reading.sheets.machines import Fleet
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.meshed import Progress, with_changed_meshes
from nestsched.reading.sheets.progress import Plan, read_progress
from nestsched.reading.sheets.reader import Reader
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.told import Told
from nestsched.replanning.reports import Report
from nestsched.replanning.rolling import News, machines_at

Orders = PathLike | Sequence[Part] | None
Machines = PathLike | Sequence[Machine] | None
_OF_LISTS = {column.name for column in ORDER_COLUMNS + MACHINE_COLUMNS}


def read_run(folder: PathLike) -> tuple[Instance, Schedule]:
    folder = Path(folder)
    if not (folder / "schedule.json").is_file():
        advice = (
            "take one out with `nestsched pick`" if (folder / "front.json").exists() else "name the folder of a run"
        )
        raise InputError(f"{folder}: it holds no schedule.json; {advice}")
    return load_instance(folder / "instance.json"), read_schedule(folder / "schedule.json")


class Updates:
    """`now` is the new time zero, in the old instance's time. The flags of the earlier lists still hold."""

    def __init__(
        self,
        instance: Instance,
        now: object,
        told: dict[str, Any],
        progress: Progress,
        progress_file: PathLike | None = None,
    ) -> None:
        self._instance, self._progress = instance, progress
        earlier = instance.account.told
        if unknown := (told.keys() | earlier.keys()) - {field.name for field in dataclasses.fields(Told)}:
            raise InputError(f"there is no setting {quoted(min(unknown))}")
        if told.get("time_zone", instance.time_zone) != instance.time_zone and instance.time_zone:
            raise InputError(f"--time-zone: the earlier plan is in {instance.time_zone}")
        given, before = Told.of(columns=told.get("columns"), units=told.get("units")), Told.of(**earlier)
        self.told, self.now = self._at(now, {**earlier, "time_zone": instance.time_zone, **told})
        self.told = dataclasses.replace(self.told, units={**before.units, **given.units})
        self._given_columns, self._earlier_columns = given.columns, before.columns
        self._floor = self._progress_table(Path(progress_file), given.columns) if progress_file is not None else None
        # A header that the progress file has must not push aside what the order list needs.
        of_floor = {
            name: own for name, own in given.columns.items() if self._floor and self._floor[0].has_header(name, own)
        }
        of_lists = {name: own for name, own in given.columns.items() if name in _OF_LISTS}
        self.told = dataclasses.replace(
            self.told,
            columns=of_lists | dict(before.columns) | {name: of_lists[name] for name in of_lists.keys() - of_floor},
            progress_columns={**before.progress_columns, **of_floor},
        )

    def _at(self, now: object, told: dict[str, Any]) -> tuple[Told, float]:
        instance, clock = self._instance, self._instance.clock
        if clock is None:
            settings, time = Told.of(**told), _time_since_zero(now)
        else:
            settings = Told.of(**told, now=instance.time_zero if now is None else now)
            settings = dataclasses.replace(settings, now_is_in_doubt=settings.now_is_in_doubt and now is not None)
            if settings.now and settings.now_is_in_doubt and clock.time_of(settings.now) < 0:
                settings = dataclasses.replace(settings, now=settings.now.replace(fold=1), now_is_in_doubt=False)
            time = clock.time_of(settings.now or clock.zero)
        if time < 0:
            begins = f"{instance.time_zero:%Y-%m-%d %H:%M}" if instance.time_zero else "0"
            raise InputError(f"--now lies before the earlier plan begins, at {begins}")
        return settings, time

    def _progress_table(self, path: Path, given: Mapping[str, str]) -> tuple[Reader, Table, Path]:
        """Its times count from the earlier time zero."""
        columns = {**self.told.progress_columns, **given}
        told = dataclasses.replace(self.told, now=self._instance.time_zero, now_is_in_doubt=False, columns=columns)
        table = (reader := Reader(told, self._progress)).table(path, PROGRESS_COLUMNS)
        return reader, table, path

    def reports(self, builds: Sequence[Build], own: Sequence[Sheet], news: News) -> tuple[list[Report], News]:
        """`own` are the sheets of the plan's workbook, that of builds first. The news gets the file's account."""
        if self._floor is None:
            return [], news
        reader, table, path = self._floor
        machines = list(dict.fromkeys(machine.id for machine in (*self._instance.machines, *(news.machines or ()))))
        reports, summary = read_progress(table, Plan(self._instance, builds, own[0], machines, self.now))
        reader.tell(table, summary)
        for sheet in own[1:]:
            if (grid := reader.other_sheet(path, sheet.name)) and sheet.header and (edits := edits_in(grid, sheet)):
                reader.warn(f"{grid.place}: {edits_named(edits)}, and are not used: only the sheet of builds is read")
        read, account = reader.account(is_whole=False), news.account
        account = dataclasses.replace(
            account, facts=(*account.facts, *read.facts), warnings=(*account.warnings, *read.warnings)
        )
        return reports, dataclasses.replace(news, account=account)

    def news(self, orders: Orders, machines: Machines, plans_held: bool = False) -> News:
        """With `plans_held`, drafts and quotations are planned this once, unless a flag says otherwise."""
        instance = self._instance
        known = [part.material for part in (*instance.parts, *instance.ledger.built_lines)]
        known += [
            name for machine in instance.machines for name in (*(machine.materials or ()), machine.loaded_material)
        ]
        told = dataclasses.replace(self.told, on_hold=self.told.on_hold or "plan") if plans_held else self.told
        reader = Reader(told, self._progress, Spellings(known))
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
            closed = [dataclasses.replace(own, holidays=[*own.holidays, *holidays]) for own in given]
            fleet = Fleet(closed, self.told.machine_groups if machines is None else {})
        if fleet:
            self.told = dataclasses.replace(self.told, machine_groups=fleet.groups)
        parts, held = None if orders is None or order_table else values.items("orders", orders, Part), ()
        if order_table:
            shop, folder = fleet or Fleet(instance.machines, self.told.machine_groups), Path(str(orders)).parent
            read = reader.orders(order_table, instance.units.length, shop, folder)
            parts, held = tuple(read.parts), read.held  # type: ignore[assignment]
        elif parts and self.told.one_orientation:
            parts = tuple(with_one_orientation(parts, ()))
        account = self._account(reader)
        if parts is None or plans_held:
            account = dataclasses.replace(account, may_mix=(*instance.account.may_mix, *account.may_mix))
        news = News(self.told.now, self.told.time_zone, account, parts, fleet.machines if fleet else None, held=held)
        return dataclasses.replace(news, lateness=self.told.lateness, operators=self.told.operators)

    def _account(self, reader: Reader) -> Account:
        account, readers = reader.account(is_whole=False), [reader, *(self._floor or ())[:1]]
        unheard = [
            f"--column: no header for {name} is called {quoted(header)} in the files of this run"
            for name, header in self._given_columns.items()
            if header and not any(own.has_header(name, header) for own in readers)
        ]
        # What only the progress file has is not remembered for the lists.
        columns = {
            name: header
            for name, header in self.told.columns.items()
            if header != self.told.progress_columns.get(name)
            or name in self._earlier_columns
            or reader.has_header(name, header)
        }
        lasting = dataclasses.replace(self.told, columns=columns).lasting()
        return dataclasses.replace(account, warnings=(*unheard, *account.warnings), told=lasting)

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
