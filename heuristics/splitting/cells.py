"""Cutting a large shop into cells: small shops with a like mix of machines, each with whole shipments of its own.

A search of the whole shop scatters each series over many machines, and has too few steps to gather it again.
"""

import dataclasses
import itertools
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nestsched.compiled.arrays import Flags, Floats, Indices, Table, columns
from nestsched.heuristics.budget import Stretch
from nestsched.heuristics.tables.problem import Plan, Problem, by_machine, held_by
from nestsched.model.chamber import Chamber, footprint_area
from nestsched.model.ledger import Ledger
from nestsched.model.parts import Part
from nestsched.model.rates import fixed_time, scan_time

if TYPE_CHECKING:
    from nestsched.heuristics.stages.search import Search


class Cell(NamedTuple):
    """Its own problem, and the numbers that the whole shop has for its machines, copies and orientations."""

    problem: Problem
    machines: Indices
    copies: Indices
    orientations: Indices

    def in_whole_shop(self, plan: Plan) -> Table:
        rows = plan.rows.copy()
        for name, numbers in (("machine", self.machines), ("part", self.copies), ("orientation", self.orientations)):
            rows[name] = numbers[rows[name]]
        return rows


def search_cells(search: "Search", stretch: Stretch, level: int) -> None:
    """Each cell in turn: first briefly, so that an early stop finds a fair plan, and then in full."""
    cells, tuning = cut_into_cells(search.problem), search.problem.parameters.cells
    plans = [search.run_within(cell.problem, 0.0, seed=search.seed) for cell in cells]

    def offer(number: int, plan: Plan) -> None:
        if plan is plans[number]:
            search.report(search.best)
        else:
            plans[number] = plan
            search.offer(search.problem.plan(by_machine(*map(Cell.in_whole_shop, cells, plans))))

    for until, (number, cell) in itertools.product((tuning.pilot, stretch.until), enumerate(cells)):
        if (share := (until - search.budget.progress) / (len(cells) - number)) > 0:
            report = partial(offer, number)
            report(search.run_within(cell.problem, share, seed=search.seed, initial=plans[number], report=report))
    search.reheat = tuning.later_reheat


def cell_count(problem: Problem) -> int:
    own = problem.parameters.cells
    # By copy, short series do better in the decomposition, which keeps regrouping the machines.
    is_scattered = problem.by_order or len(problem.parts) >= own.series * len(problem.lines)
    if not (problem.uses_lns and is_scattered) or problem.pins:
        return 1
    return max(1, int(min(len(problem.parts) / own.copies, len(problem.machines) / own.machines)))


def gains_by_cells(problem: Problem, effort: float) -> bool:
    return cell_count(problem) > 1 and 0 < effort < problem.parameters.cells.ample_effort * len(problem.parts) ** 2


def cut_into_cells(problem: Problem) -> list[Cell]:
    """Each line is in one cell. A shipment is split only if no cell can build all its lines."""
    hours = _hours_of_lines(problem)
    fleets = _fleets(problem, hours)
    ends, cell_of = problem.machines["available"].copy(), np.zeros(len(hours), int)
    for lines in _shipments_by_due(problem, hours):
        is_whole = any(np.isfinite(hours[lines][:, fleet]).any(axis=1).all() for fleet in fleets)
        for together in [lines] if is_whole else lines[:, None]:
            offers = [_loaded(ends[fleet], hours[together][:, fleet]) for fleet in fleets]
            cell = int(np.argmin([cost for cost, _ in offers]))
            ends[fleets[cell]], cell_of[together] = offers[cell][1], cell
    return [_cell(problem, fleet, cell_of == cell) for cell, fleet in enumerate(fleets) if cell in cell_of]


def _hours_of_lines(problem: Problem) -> Floats:
    """Roughly, for each line and machine. Infinite where it cannot be built."""
    boxes = columns(orientations := problem.orientations)
    parts, copies = problem.parts[orientations["line"]], np.bincount(problem.line)[orientations["line"]]
    hours = []
    for machine in problem.machines:
        chamber = Chamber(*(machine[name] for name in Chamber._fields))
        rates = columns(machine["rates"][parts["material"]])
        plates = copies * footprint_area(chamber, boxes) * boxes["fill"] / machine["area"]
        own = scan_time(rates, copies * boxes.volume) + plates * fixed_time(rates, boxes.height)
        admits = machine["prints"][parts["material"]] & machine["is_in_set"][parts["machine_set"]]
        own = np.where(admits & held_by(machine, orientations, parts["rotatable"]), own, np.inf)
        hours.append(np.minimum.reduceat(own, problem.parts["first_orientation"][problem.lines]))
    return np.transpose(hours)


def _fleets(problem: Problem, hours: Floats) -> list[Indices]:
    """Like machines are dealt out in turn."""
    takes, count = np.isfinite(hours), cell_count(problem)
    prints = problem.machines["prints"][:, np.unique(problem.parts["material"])]
    ranked = np.lexsort((hours.sum(axis=0, where=takes), takes.sum(axis=0), *prints.T))
    return [np.sort(ranked[number::count]) for number in range(count)]


def _shipments_by_due(problem: Problem, hours: Floats) -> list[Indices]:
    """The numbers of each one's lines. Among equals, the longest comes first."""
    shipment, due, least = problem.shipment[problem.lines], problem.due[problem.lines], hours.min(axis=1)
    ranked = np.argsort(shipment, kind="stable")
    shipments = np.split(ranked, np.flatnonzero(np.diff(shipment[ranked])) + 1)
    return sorted(shipments, key=lambda lines: (due[lines].min(), -least[lines].sum()))


def _loaded(ends: Floats, hours: Floats) -> tuple[float, Floats]:
    """The cost of giving some lines to a fleet, and its machines' ends then. Squares favour quick and idle ones."""
    later = ends.copy()
    for own in hours:
        machine = np.argmin((later + own) ** 2 - later**2)
        if not np.isfinite(own[machine]):
            return np.inf, ends
        later[machine] += own[machine]
    return float(later @ later - ends @ ends), later


def _cell(problem: Problem, fleet: Indices, has_line: Flags) -> Cell:
    machines = [problem.instance.machines[number] for number in fleet]
    names = {machine.id for machine in machines}

    def confined(part: Part) -> Part:
        # Working days depend on the holidays of all machines.
        if part.finishing_days:
            part = dataclasses.replace(part, finishing_time=part.lead_time, finishing_days=0.0)
        if part.machines:
            part = dataclasses.replace(part, machines=[name for name in part.machines if name in names])
        return part

    parts = list(map(confined, itertools.compress(problem.instance.parts, has_line)))
    shop = dataclasses.replace(problem.instance, machines=machines, parts=parts, ledger=Ledger())
    numbers = (
        np.flatnonzero(np.isin(line, problem.lines[has_line])) for line in (problem.line, problem.orientations["line"])
    )
    return Cell(
        Problem.of(shop, problem.packing, dataclasses.replace(problem.parameters, search="lns")), fleet, *numbers
    )
