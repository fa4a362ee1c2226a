"""An instance as flat arrays, and plans as rows."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.recfunctions import repack_fields

from nestsched.compiled.arrays import Fields, Flags, Floats, Indices, Table, columns
from nestsched.compiled.jit import new_record
from nestsched.compiled.timing import NO_MATERIAL, material_codes, write_calendar, write_changeovers
from nestsched.heuristics.lns.records import MOST_COPIES, PLACE_FIELDS
from nestsched.heuristics.parameters import DEFAULTS, Parameters
from nestsched.heuristics.plans.rules import HOLD_TOLERANCE
from nestsched.heuristics.plans.state import MACHINE, NEVER_DUE, ORIENTATION, PART, ROW, STATE
from nestsched.heuristics.tables.lines import lines_of
from nestsched.heuristics.tables.pins import PinTables
from nestsched.heuristics.tables.trials import write_trials
from nestsched.heuristics.trials.caution import Caution
from nestsched.model.chamber import Chamber, fits, footprint_area, plate_area
from nestsched.model.costs import Prices
from nestsched.model.footprints import Packing
from nestsched.model.instance import Instance, require_fit
from nestsched.model.parts import Part
from nestsched.model.rates import Rates, build_time, fixed_time, scan_time
from nestsched.model.score import Score
from nestsched.model.shipments import copy_weights, shipment_weight
from nestsched.packing.nesting import box_packer

if TYPE_CHECKING:
    from nestsched.packing.outlines.catalogue import Catalogue

# An instance has series if its parts are at most this share of their copies.
SERIES_SHARE = 0.75
# Materials or weights alone speak for the LNS only up to this many parts.
MOST_MIXED_PARTS = 600


@dataclass(frozen=True, kw_only=True)
class Plan(Score):
    """Rows sorted by machine and build, with their score. By order, its hours have a little more for each lot."""

    rows: Table


@dataclass(frozen=True)
class ChangePenalty:
    """The tardiness that changing a build must save: `each`, and the `surcharge` too beyond the `allowance`."""

    each: float
    allowance: int = 0
    surcharge: float = 0.0

    @property
    def for_a_build(self) -> float:
        """One more build is worse than a changed one, or each new copy would get a build of its own."""
        return 1.1 * self.each

    def of(self, changed: int, more: int) -> float:
        return self.each * changed + self.surcharge * max(0, changed - self.allowance) + self.for_a_build * more


FREE = ChangePenalty(0.0)


@dataclass(frozen=True)
class Problem:
    """What the kernels know of an instance."""

    instance: Instance
    machines: Table
    parts: Table
    orientations: Table
    flipped: Flags  # orientations whose sides were exchanged, to make the length the longer one
    packing: Packing
    catalogue: "Catalogue | None"  # for the outline packer, unless the instance is plain
    uses_lns: bool
    parameters: Parameters
    # For each copy: the first copy of its shipment, that shipment's weight, and whether it must stand like its line.
    shipment: Indices
    shipment_weight: Floats
    one_orientation: Flags
    by_order: bool
    hours_first: bool  # ties in the tardiness go by the hours, and only then by the makespan
    copies: Sequence[Part]  # in the order of `parts`
    pins: PinTables | None
    # An earlier plan. Only the LNS heeds it.
    old_rows: Table = field(default_factory=lambda: np.zeros(0, ROW))
    change_penalty: ChangePenalty = FREE
    is_sketch: bool = False
    cap: float = np.inf  # on the makespan
    # Only the LNS heeds these. With a `fee`, plans are ranked by cost and late fees. With `caution`, by trials.
    is_priced: bool = False
    fee: float | None = None
    caution: Caution | None = None

    @classmethod
    def of(cls, instance: Instance, packing: Packing, parameters: Parameters = DEFAULTS) -> "Problem":
        require_fit(instance, packing)
        materials = material_codes(instance)
        sets = {names: code for code, names in enumerate(dict.fromkeys([None, *(p.machines for p in instance.parts)]))}
        lines = lines_of(instance, packing)
        own = [line.part for line in lines]
        orientations, flipped = _orientations(own)
        machines, parts = _machines(instance, materials, list(sets)), _parts(instance, own, materials, sets)
        catalogue = None
        if not instance.is_plain(packing):
            from nestsched.heuristics.tables.shaping import complete_tables

            catalogue = complete_tables(instance, own, packing, machines, orientations, parameters.outlines)
        uses_lns = suits_lns(instance, packing) if parameters.search == "auto" else parameters.search == "lns"
        copies = [copy for part in own for copy in part.copies()] if instance.pins else instance.copies
        by_order = instance.lateness == "order"
        return cls(
            instance,
            machines,
            parts,
            orientations,
            flipped,
            packing,
            catalogue,
            uses_lns,
            parameters,
            *_couplings(instance, own),
            by_order,
            by_order,
            copies,
            PinTables.of(instance, packing, lines, orientations, flipped) if instance.pins else None,
            is_priced=instance.has_costs or instance.for_cost,
            fee=fee_of(instance),
        )

    def new_state(self, seed: int | list[int]) -> Fields:
        state = self._shaped_state(seed) if self.is_shaped or self.is_sketch else new_record(STATE)
        state["random"], state["space"]["random"] = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        state["space"]["packer"] = box_packer.address()
        for name in ("machines", "parts", "orientations"):
            state[name][: len(getattr(self, name))] = getattr(self, name)
        parts = state["parts"][: len(self.parts)]
        times = self.scan_time + 0.1 * self.fixed_time + 1e-300
        parts["relative_size"], parts["temperature_factor"] = times / times.mean(), (times / times.mean()) ** 0.85
        parts["least_height"], parts["least_volume"] = self.least_height, self.least_volume
        state["machine_count"] = len(self.machines)
        state["nested"], state["shaped"] = self.packing != "area", self.is_shaped
        state["sketching"] = self.is_sketch
        state["waits"] = any(self.machines[name].any() for name in ("has_calendar", "changeover_time"))
        state["waits"] |= self.parts["release"].any()
        if len(self.parts) <= MOST_COPIES:
            self._write_lines(state["lns"])
        state["lns"]["volume_prices"][: len(self.volume_prices)] = self.volume_prices
        if self.caution:
            write_trials(state, self.caution, self.copies)
        if self.pins:
            self.pins.write(state["lns"])
        if len(self.old_rows):
            self._write_old_plan(state["lns"])
        state["can_reorient"] = (self.parts["stop_orientation"] - self.parts["first_orientation"]).max() > 1
        return state

    @property
    def is_shaped(self) -> bool:
        return self.catalogue is not None and self.packing != "area"

    def _shaped_state(self, seed: int | list[int]) -> Fields:
        from nestsched.heuristics.tables.shaping import shaped_state

        assert self.catalogue
        return shaped_state(self.catalogue, seed, self.is_sketch)

    def _write_lines(self, lns: Fields) -> None:
        lines = lns["lines"][: len(self.parts)]
        lines["shipment"], lines["true_weight"] = self.shipment, self.shipment_weight
        lines["family"] = np.arange(len(lines))
        lns["by_order"], lns["lot_hours"] = self.by_order, self.lot_hours

    def fix_orientations(self, state: Fields, rows: Table, may_turn_over: bool = False) -> None:
        """Hold lines with one orientation to that of their rows. The LNS may turn over one that it has in full."""
        rows = rows[self.one_orientation[rows["part"]]]
        for copies in (rows["part"], self.line[rows["part"]]):
            state["parts"]["first_orientation"][copies] = rows["orientation"]
            state["parts"]["stop_orientation"][copies] = rows["orientation"] + 1
        if len(self.parts) <= MOST_COPIES:
            for name in ("first_orientation", "stop_orientation"):
                state["lns"]["lines"][name][copies] = self.parts[name][copies] * may_turn_over

    def mixes_orientations(self, rows: Table) -> bool:
        used = np.unique(rows["orientation"][self.one_orientation[rows["part"]]])
        return len(np.unique(self.orientations["line"][used])) < len(used)

    def _write_old_plan(self, lns: Fields) -> None:
        rows, firsts = self.old_rows, np.flatnonzero(self.old_rows["opens_build"])
        lns["old_count"] = len(firsts)
        lns["change_penalty"], lns["allowance"], lns["surcharge"] = astuple(self.change_penalty)
        lns["build_penalty"] = self.change_penalty.for_a_build
        for name in ("orientation", *PLACE_FIELDS):
            lns["old_placements"][name][: len(rows)] = rows[name]
        builds = lns["old_builds"][: len(firsts)]
        builds["key"], builds["machine"], builds["end"] = self.old_builds, rows["machine"][firsts], rows["end"][firsts]
        builds["first_placement"], builds["placement_count"] = firsts, np.diff(firsts, append=len(rows))
        builds[:] = builds[np.argsort(builds["key"], kind="stable")]

    def plate_shares(self, rows: Table) -> Floats:
        """Of each row's box."""
        plates = self._plate_sizes[rows["machine"]]
        return footprint_area(columns(plates), columns(self.orientations[rows["orientation"]])) / plates["area"]

    @cached_property
    def _plate_sizes(self) -> Table:
        """Apart from the machines, whose records are large."""
        return repack_fields(self.machines[["spacing", "area"]])

    def _tardiness(self, timed_rows: Table) -> float:
        late = np.maximum(0.0, timed_rows["end"] - self.due[timed_rows["part"]])
        if not self.by_order:
            return float((self.weight[timed_rows["part"]] * late).sum())
        np.maximum.at(latest := np.zeros(len(self.parts)), self.shipment[timed_rows["part"]], late)
        return float(self.shipment_weight @ latest)

    def plan(self, timed_rows: Table) -> Plan:
        penalty, old = 0.0, len(self.old_builds) if len(self.old_rows) else 0
        if old:
            is_kept = np.isin(self.hashes(timed_rows), self.old_builds)
            penalty = float(self.change_penalty.of(old - is_kept.sum(), len(is_kept) - old))
        makespan = float(timed_rows["end"].max())
        return Plan(
            self._tardiness(timed_rows),
            makespan,
            self._hours(timed_rows),
            penalty,
            self._cost(timed_rows),
            rows=timed_rows,
        )

    def hashes(self, rows: Table) -> Indices:
        """One for each build: of its machine, and how many copies stand in which orientation."""
        firsts = np.flatnonzero(rows["opens_build"])
        contents = np.add.reduceat(self.orientations["name"][rows["orientation"]], firsts)
        return contents + rows["machine"][firsts].astype(np.uint64)

    def _changing(self, openers: Table) -> Indices:
        """The machine of each changeover."""
        materials = self.parts["material"][openers["part"]]
        machines, materials = openers["machine"][materials != NO_MATERIAL], materials[materials != NO_MATERIAL]
        is_first = np.diff(machines, prepend=-1) != 0
        loaded = np.where(is_first, self.machines["first_loaded"][machines], np.roll(materials, 1))
        return machines[(loaded != materials) & (loaded != NO_MATERIAL)]

    def _builds(self, rows: Table) -> tuple[Indices, Indices, Floats, Floats]:
        """The machine, the material, the volume and the time of each."""
        firsts = np.flatnonzero(rows["opens_build"])
        volumes = np.add.reduceat(self.orientations["volume"][rows["orientation"]], firsts)
        heights = np.maximum.reduceat(self.orientations["height"][rows["orientation"]], firsts)
        machines, materials = rows["machine"][firsts], self.parts["material"][rows["part"][firsts]]
        rates = Rates(*(self.machines["rates"][name][machines, materials] for name in Rates._fields))
        return machines, materials, volumes, build_time(rates, volumes, heights)

    def _cost(self, rows: Table) -> float:
        if not self.is_priced:
            return 0.0
        machines, materials, volumes, times = self._builds(rows)
        cost = self.machines["time_price"][machines] @ times + self.volume_prices[materials] @ volumes
        changes = self.machines["changeover_price"][self._changing(rows[rows["opens_build"]])]
        return float(cost + self.machines["build_prices"][machines, materials].sum() + changes.sum())

    @cached_property
    def volume_prices(self) -> Floats:
        """By the code of a material."""
        prices, codes = Prices(self.instance), material_codes(self.instance)
        table = np.zeros(len(codes))
        table[list(codes.values())] = [prices.tariff(self.instance.machines[0], own).per_volume for own in codes]
        return table

    def _hours(self, rows: Table) -> float:
        times = self.machines["changeover_time"]
        changes = float(times[self._changing(rows[rows["opens_build"]])].sum()) if times.any() else 0.0
        lots = np.cumsum(rows["opens_build"]) * len(self.orientations) + rows["orientation"] if self.lot_hours else ()
        return float(np.sum(self._builds(rows)[3])) + changes + self.lot_hours * len(np.unique(lots))

    @property
    def can_decompose(self) -> bool:
        """By order, no machine's cost is its own. The ILS goes by the copies' shares of the weights anyway.

        What follows a window may be delayed, which a pin forbids.
        """
        return not (self.by_order and self.uses_lns) and not (self.pins or self.caution)

    @cached_property
    def lot_hours(self) -> float:
        return self.parameters.lot_hours * self.fixed_time * (self.by_order and self.uses_lns)

    @cached_property
    def line(self) -> Indices:
        """For each copy, the first of its line."""
        return self.orientations["line"][self.parts["first_orientation"]]

    @cached_property
    def old_builds(self) -> Indices:
        return self.hashes(self.old_rows)

    @cached_property
    def due(self) -> Floats:
        return self.parts["due"].copy()

    @cached_property
    def weight(self) -> Floats:
        return self.parts["weight"].copy()

    @cached_property
    def lines(self) -> Indices:
        """The first copy of each part."""
        return np.unique(self.orientations["line"])

    @cached_property
    def least_volume(self) -> Floats:
        return self._least("volume")

    @cached_property
    def least_height(self) -> Floats:
        return self._least("height")

    def _least(self, name: str) -> Floats:
        firsts, owner = np.unique(self.parts["first_orientation"], return_inverse=True)
        return np.minimum.reduceat(self.orientations[name], firsts)[owner]

    @cached_property
    def scan_time(self) -> Floats:
        """Each part's time for its volume on a middling machine."""
        rates = columns(self.machines["rates"][:, : self.parts["material"].max() + 1])
        return self.least_volume * np.median(scan_time(rates, 1.0), axis=0)[self.parts["material"]]

    @cached_property
    def fixed_time(self) -> float:
        """The setup and recoating time of a middling build."""
        rates = columns(self.machines["rates"][:, np.bincount(self.parts["material"]).argmax()])
        return float(np.median(fixed_time(rates, self.least_height.mean())))


def fee_of(instance: Instance) -> float | None:
    return Prices(instance).fee if instance.for_cost else None


def needs_outline_packer(instance: Instance, packing: Packing) -> bool:
    return packing != "area" and not instance.is_plain(packing)


def suits_lns(instance: Instance, packing: Packing) -> bool:
    """The LNS beats the ILS on what looks like a shop's order book. Only it knows outlines, pins, costs and trials."""
    if instance.pins or needs_outline_packer(instance, packing):
        return True
    parts, copies = instance.parts, sum(part.quantity for part in instance.parts)
    has_series = len(parts) <= SERIES_SHARE * copies
    is_mixed = len(parts) <= MOST_MIXED_PARTS and len({(part.material, part.weight) for part in parts}) > 1
    is_coupled = instance.lateness == "order" or any(part.one_orientation and part.quantity > 1 for part in parts)
    needs_it = instance.has_costs or instance.for_cost or instance.is_risky
    return copies <= MOST_COPIES and (
        needs_it or has_series or is_mixed or is_coupled or bool(instance.calendars) or instance.has_changeovers
    )


def held_by(machine: Fields, orientations: Table, rotatable: Flags) -> Flags:
    """As the kernels' `holds`."""
    if machine["plate_bit"]:
        is_low = orientations["height"] <= machine["height"] * (1 + HOLD_TOLERANCE)
        return is_low & (orientations["plate_bits"] & machine["plate_bit"] > 0)
    return fits(Chamber(*(machine[name] for name in Chamber._fields)), columns(orientations), rotatable, HOLD_TOLERANCE)


def by_machine(*row_arrays: Table) -> Table:
    """Rows joined and sorted by machine; each machine's keep their order."""
    # Whole rows are moved as plain bytes, which NumPy does many times faster than field by field.
    joined = np.concatenate([rows.view(f"V{ROW.itemsize}") for rows in row_arrays])
    return joined[np.argsort(joined.view(ROW)["machine"], kind="stable")].view(ROW)


def _orientations(parts: Sequence[Part]) -> tuple[Table, Flags]:
    table = np.array(
        [(o.length, o.width, o.height, p.volume + o.support, p.may_turn) for p in parts for o in p.orientations]
    )
    flipped = (table[:, 4] > 0) & (table[:, 1] > table[:, 0])
    table[flipped, :2] = table[flipped, 1::-1]
    orientations = np.zeros(len(table), ORIENTATION)
    orientations["length"], orientations["width"], orientations["height"], orientations["volume"] = table[:, :4].T
    orientations["fill"] = 1.0
    orientations["shape"] = _hashes(table[:, [0, 1, 4]], salt=0)
    orientations["name"] = np.random.default_rng(2).integers(0, 2**64, len(table), np.uint64)
    quantities = np.array([part.quantity for part in parts])
    orientations["line"] = np.repeat(np.cumsum(quantities) - quantities, [len(p.orientations) for p in parts])
    return orientations, flipped


def _hashes(table: Floats, salt: int) -> Indices:
    """A random number for each row; equal rows get the same."""
    kinds = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    return np.random.default_rng(salt).integers(0, 2**64, len(table), np.uint64)[kinds]


def _parts(
    instance: Instance, lines: Sequence[Part], materials: dict[str | None, int], sets: dict[Sequence[str] | None, int]
) -> Table:
    parts = np.zeros(len(lines), PART)
    weights = dict(zip((part.id for part in instance.parts), copy_weights(instance), strict=True))
    parts["weight"] = [weights[part.id] for part in lines]
    parts["release"], parts["rotatable"] = zip(*((part.release, part.may_turn) for part in lines), strict=True)
    # Only the instance's own parts know their working days.
    dues = {part.id: NEVER_DUE if part.due is None else part.latest_end for part in instance.parts}
    parts["due"] = [dues[part.id] for part in lines]
    parts["material"] = [materials[part.material] for part in lines]
    parts["machine_set"] = [sets[part.machines] for part in lines]
    counts = [len(part.orientations) for part in lines]
    parts["stop_orientation"] = np.cumsum(counts)
    parts["first_orientation"] = parts["stop_orientation"] - counts
    return np.repeat(parts, [part.quantity for part in lines])


def _couplings(instance: Instance, parts: Sequence[Part]) -> tuple[Indices, Floats, Flags]:
    quantities = np.array([part.quantity for part in parts])
    firsts, weights = np.cumsum(quantities) - quantities, np.array([part.weight for part in parts])
    if instance.lateness == "order":
        numbers = [instance.shipment_of[part.id] for part in parts]
        firsts = firsts[np.unique(numbers, return_index=True)[1]][numbers]
        weights = np.array([shipment_weight(instance, number) for number in range(len(instance.shipments))])[numbers]
    series = {part.id for part in instance.parts if part.quantity > 1}
    alike = [part.one_orientation and part.id in series and len(part.orientations) > 1 for part in parts]
    return np.repeat(firsts, quantities), np.repeat(weights, quantities), np.repeat(alike, quantities)


def _machines(instance: Instance, materials: dict[str | None, int], sets: list[Sequence[str] | None]) -> Table:
    machines, prices = np.zeros(len(instance.machines), MACHINE), Prices(instance)
    for row, machine in zip(machines, instance.machines, strict=True):
        row["length"], row["width"], row["height"], row["spacing"] = machine.chamber
        row["left"], row["bottom"], row["area"] = machine.margin, machine.margin, plate_area(machine.chamber)
        row["rates"][list(materials.values())] = [tuple(machine.rates_for(material)) for material in materials]
        row["available"], row["attended_time"] = machine.available_from, machine.attended_time
        tariffs = [prices.tariff(machine, material) for material in materials]
        row["time_price"], row["changeover_price"] = tariffs[0].per_time, prices.of_changeover(machine)
        row["build_prices"][list(materials.values())] = [tariff.per_build for tariff in tariffs]
        row["first_loaded"] = materials[machine.loaded_material]
        write_changeovers(row, instance, machine)
        row["prints"][list(materials.values())] = [machine.prints(material) for material in materials]
        row["is_in_set"][: len(sets)] = [names is None or machine.id in names for names in sets]
        write_calendar(row, instance.calendars.get(machine.id))
    machines["shape"] = _hashes(np.array([machines[name] for name in ("length", "width", "spacing")]).T, salt=1)
    return machines
