"""Reading an earlier run, and the files that say what has changed since."""

import dataclasses
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from nestsched.formats.folders import finish_replacing
from nestsched.formats.schedules import read_schedule
from nestsched.formats.storage import PathLike
from nestsched.formats.tables import Sheet
from nestsched.model import clock as shop_clock
from nestsched.model import values
from nestsched.model.account import Account
from nestsched.model.advice import advice
from nestsched.model.errors import InputError, located, quoted
from nestsched.model.fixing import with_packing_of
from nestsched.model.instance import Instance
from nestsched.model.ledger import Listed
from nestsched.model.machines import Machine, with_risk
from nestsched.model.parts import Part, with_one_orientation
from nestsched.model.questions import Interview
from nestsched.model.schedule import Schedule
from nestsched.model.units import LENGTHS
from nestsched.reading.instances import load_instance
from nestsched.reading.revised_meshes import Revisions
from nestsched.reading.sheets.columns import MACHINE_COLUMNS, ORDER_COLUMNS, PROGRESS_COLUMNS
from nestsched.reading.sheets.edits import edits_in, edits_named
from nestsched.reading.sheets.grids import Columns
from nestsched.reading.sheets.load_marks import is_list_of_loads, read_load_marks
from nestsched.reading.sheets.machines import Fleet
from nestsched.reading.sheets.materials import Spellings
from nestsched.reading.sheets.mesh_paths import MeshFinder, MeshSource
from nestsched.reading.sheets.meshed import Progress
from nestsched.reading.sheets.order_doubts import settle_columns
from nestsched.reading.sheets.progress import Plan, read_progress
from nestsched.reading.sheets.reader import Reader, working_week
from nestsched.reading.sheets.tables import Table
from nestsched.reading.sheets.told import LIST_COLUMNS, RISK_FLAGS, Told, with_answers_sorted
from nestsched.replanning.decisions import Decision, named
from nestsched.replanning.fleet import LaterFleet, fleet_at
from nestsched.replanning.reports import LOADS_SHEET, Marks, Report
from nestsched.replanning.rolling import News
from nestsched.replanning.staffing import with_floor

Orders = PathLike | Sequence[Part] | None
Machines = PathLike | Sequence[Machine] | None
_OF_LISTS = {column.name for column in LIST_COLUMNS}


def read_run(folder: PathLike) -> tuple[Instance, Schedule]:
    finish_replacing(folder := Path(folder))
    if not (folder / "schedule.json").is_file():
        advice = (
            "take one out with `nestsched pick`" if (folder / "front.json").exists() else "name the folder of a run"
        )
        raise InputError(f"{folder}: it holds no schedule.json; {advice}")
    instance, schedule = load_instance(folder / "instance.json"), read_schedule(folder / "schedule.json")
    return with_packing_of(instance, schedule), schedule


class Updates:
    """`now` is the new time zero, in the old instance's time. The flags and answers of the earlier lists still hold."""

    def __init__(
        self,
        instance: Instance,
        now: object,
        told: dict[str, Any],
        progress: Progress,
        progress_file: PathLike | Marks | None = None,
    ) -> None:
        self._instance, self._progress, earlier = instance, progress, instance.account.told
        self._meshes: MeshSource | None = told.get("meshes")
        told = with_answers_sorted({name: own for name, own in told.items() if name != "meshes"})
        if unknown := (told.keys() | earlier.keys()) - {field.name for field in dataclasses.fields(Told)}:
            raise InputError(f"there is no setting {quoted(min(unknown))}")
        if told.get("time_zone", instance.time_zone) != instance.time_zone and instance.time_zone:
            raise InputError(f"--time-zone: the earlier plan is in {instance.time_zone}")
        given, before = Told.of(columns=told.get("columns"), units=told.get("units")), Told.of(**earlier)
        told["answers"], self._one_orientation = {**before.answers, **told["answers"]}, told.get("one_orientation")
        self._risk = {name: told[name] for name in RISK_FLAGS if name in told}
        self.told, self.now = self._at(told.pop("now", now), {**earlier, "time_zone": instance.time_zone, **told})
        self.told = dataclasses.replace(self.told, units={**before.units, **given.units})
        self._given_columns, self._earlier_columns = given.columns, before.columns
        self._interview = Interview(self.told.answers)
        marks, file = (progress_file, None) if isinstance(progress_file, Marks) else (Marks(()), progress_file)
        self._marks = marks.reports
        self._floor = self._progress_table(file, given.columns) if file is not None else None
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
            # Without a time, a plan whose beginning has passed goes on from the clock.
            is_past = now is None and (wall := shop_clock.wall_time(clock.zone)) > clock.zero
            settings = Told.of(**told, now=wall if is_past else instance.time_zero if now is None else now)
            settings = dataclasses.replace(settings, now_is_in_doubt=settings.now_is_in_doubt and now is not None)
            if settings.now and settings.now_is_in_doubt and clock.time_of(settings.now) < 0:
                settings = dataclasses.replace(settings, now=settings.now.replace(fold=1), now_is_in_doubt=False)
            time = clock.time_of(settings.now or clock.zero)
        if time < 0:
            begins = f"{instance.time_zero:%Y-%m-%d %H:%M}" if instance.time_zero else "0"
            raise InputError(f"{advice('--now', 'The time given')} lies before the earlier plan begins, at {begins}")
        return settings, time

    def _progress_table(self, source: PathLike, given: Mapping[str, str]) -> tuple[Reader, Table, PathLike]:
        """Its times count from the earlier time zero."""
        columns = {**self.told.progress_columns, **given}
        told = dataclasses.replace(self.told, now=self._instance.time_zero, now_is_in_doubt=False, columns=columns)
        table = (reader := Reader(told, self._progress, self._interview)).table(source, PROGRESS_COLUMNS)
        return reader, table, source

    def read(
        self,
        orders: Orders = None,
        machines: Machines = None,
        take_back: Sequence[str] = (),
        listed_plan: Callable[[Sequence[str]], tuple[Plan, Sequence[Sheet]]] | None = None,
        *,
        is_enquiry: bool = False,
        keeps_meshes: bool = False,
    ) -> tuple[News, list[Report]]:
        """All files, whose faults and questions are raised together.

        `listed_plan` is given the machines' ids. It returns the plan for a progress file, and its workbook's other
        sheets. In an enquiry, drafts and quotations are planned, unless a flag says otherwise. A job that
        `keeps_meshes` does not look whether their files have changed.
        """
        instance, taken_back = self._instance, named(self._instance, take_back)
        materials = [line.identity.material for line in instance.ledger.lines_with(instance.parts)]
        materials += [
            name for machine in instance.machines for name in (*(machine.materials or ()), machine.loaded_material)
        ]
        told = dataclasses.replace(self.told, on_hold=self.told.on_hold or "plan") if is_enquiry else self.told
        reader = Reader(told, self._progress, self._interview, Spellings(materials))
        order_table, machine_table = (
            self._table(reader, orders, ORDER_COLUMNS),
            self._table(reader, machines, MACHINE_COLUMNS),
        )
        floor_tables = [None, None] if is_enquiry and not (told.stations or told.operators) else reader.floor_tables()
        material_table = None if is_enquiry and not told.materials else reader.material_table()
        fleet = self._fleet(reader, machines, machine_table, taken_back, reads_side_sheets=not is_enquiry)
        source = self._meshes or MeshFinder(Path(orders).parent if order_table else Path(), instance)  # type: ignore[arg-type]
        revisions, listed = Revisions(instance, source, self.told, self._progress), None
        if order_table:
            settle_columns(order_table)
            shop = Fleet(fleet.machines, self.told.machine_groups)
            read = reader.orders(order_table, instance.units.length, shop, source, is_first=is_enquiry)
            listed = read.listed
            revisions.learn(read.files)
        elif orders is not None:
            parts = values.items("orders", orders, Part)
            parts = tuple(with_one_orientation(parts, True, Account()) if self.told.one_orientation else parts)
            listed = [Listed.of(part, number) for number, part in enumerate(parts, 1)]
        lines = [*instance.parts, *(own.part for own in listed or () if own.part)]
        fleet = with_floor(fleet, instance, self.now, *reader.floor(floor_tables, fleet.machines, lines), taken_back)
        reports = self._reports(listed_plan, fleet.machines) if self._floor and listed_plan else list(self._marks)
        settings: dict[str, object] = {"lateness": self.told.lateness}
        if instance.working_week == Instance.working_week and not any(part.finishing_days for part in instance.parts):
            new_parts = [own.part for own in listed or () if own.part]
            settings["working_week"] = working_week(fleet.machines, new_parts, self._interview, "the machines")
        money = reader.money(material_table, instance.units.length, lines)
        account = self._account(reader)
        redrawn = revisions.redrawn() if (listed is None or is_enquiry) and not keeps_meshes else {}
        news = News(
            self.told.now,
            self.told.time_zone,
            account,
            self._interview,
            fleet,
            has_machine_list=machines is not None,
            orders=None if is_enquiry else listed,
            enquiry=(listed or ()) if is_enquiry else (),
            place=order_table.place if order_table else "the orders",
            redrawn=redrawn,
            have_one_shape=revisions.have_one_shape,
            meshes=revisions.files,
            taken_back=taken_back,
            notes=list(revisions.notes),
            one_orientation=self._one_orientation,
            settings={name: own for name, own in settings.items() if own} | money,
        )
        return news, reports

    def _fleet(
        self,
        reader: Reader,
        machines: Machines,
        table: Table | None,
        taken_back: Collection[Decision],
        reads_side_sheets: bool,
    ) -> LaterFleet:
        instance, listed, dated = self._instance, None, set[str]()
        if table:
            read = reader.machines(table, instance.units.length)
            listed, dated = read.machines or None, {machine.id for machine in read.machines} - read.undated
            self.told = dataclasses.replace(self.told, machine_groups=read.groups)
        elif machines is not None:
            listed = values.items("machines", machines, Machine)
            dated, self.told = (
                {own.id for own in listed if own.available_from},
                dataclasses.replace(self.told, machine_groups={}),
            )
        fleet = fleet_at(instance, self.now, listed, dated, taken_back)
        if table:
            return fleet
        closed = [
            with_risk(dataclasses.replace(machine, holidays=[*machine.holidays, *self.told.holidays]), self._risk)
            for machine in fleet.machines
        ]
        shop = Fleet(closed, self.told.machine_groups)
        return dataclasses.replace(
            fleet, machines=(reader.with_side_sheets(shop) if reads_side_sheets else shop).machines
        )

    def _reports(
        self, listed_plan: Callable[[Sequence[str]], tuple[Plan, Sequence[Sheet]]], fleet: Sequence[Machine]
    ) -> list[Report]:
        assert self._floor
        reader, table, source = self._floor
        plan, others = listed_plan(list(dict.fromkeys(own.id for own in (*self._instance.machines, *fleet))))
        if is_list_of_loads(table.headers):
            return read_load_marks(table, plan, reader.tell)
        reports, summary, is_own = read_progress(table, plan)
        reader.tell(table, summary)
        if (loads := reader.other_table(source, LOADS_SHEET, PROGRESS_COLUMNS)) and is_list_of_loads(loads.headers):
            reports += read_load_marks(loads, plan, reader.tell)
        for sheet in others:
            grid = reader.other_sheet(source, sheet.name)
            if grid and sheet.header and is_own and not table.faults and (edits := edits_in(grid, sheet)):
                remedy = "only the sheet of builds can be edited; change orders in the order list"
                table.faults.append(f"{grid.place}: {edits_named(edits)}; {remedy}")
        return reports

    def _account(self, reader: Reader) -> Account:
        readers = [reader, *(self._floor or ())[:1]]
        unheard = [
            f"--column: no header for {name} is called {quoted(header)} in the files of this run"
            for name, header in self._given_columns.items()
            if header and not any(own.has_header(name, header) for own in readers)
        ]
        account = reader.account([fault for own in readers[1:] for fault in own.faults])
        floor = readers[1].account() if self._floor else Account()
        # What only the progress file has is not remembered for the lists.
        columns = {
            name: header
            for name, header in self.told.columns.items()
            if header != self.told.progress_columns.get(name)
            or name in self._earlier_columns
            or reader.has_header(name, header)
        }
        return dataclasses.replace(
            account,
            facts=(*account.facts, *floor.facts),
            warnings=(*unheard, *account.warnings, *floor.warnings),
            told=dataclasses.replace(self.told, columns=columns, currency=account.told.get("currency")).lasting(),
        )

    def _table(self, reader: Reader, source: Orders | Machines, columns: Columns) -> Table | None:
        if not isinstance(source, str | os.PathLike):
            return None
        units = self._instance.units
        with located(source):
            if units.time != "h" or units.length not in LENGTHS:
                raise InputError(
                    f"a list needs a plan in hours and a known length, not {units.time} and {units.length}"
                )
        return reader.table(source, columns)


def _time_since_zero(now: object) -> float:
    try:
        return values.number("--now", float(now or 0))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError("--now: the earlier plan has no dates, so give the time since its start, like 24") from None
