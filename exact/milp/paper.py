"""NSPM, NSPM-1D and NSPM(Cmax) as Yu, Matta, Semeraro and Lin (2022) publish them, with their equation numbers.

The paper leaves M and the number of builds open: each M is the least valid one, and the builds are
capped validly unless the caller says otherwise. Its bottom-left term is left out.
"""

import itertools
from collections.abc import Iterator

from nestsched.exact.milp.backends import Start
from nestsched.exact.milp.caps import caps
from nestsched.exact.milp.linear import Model, Terms, require_small, total
from nestsched.exact.plates import OrientedPart
from nestsched.exact.task import Task
from nestsched.model.builds import Placement
from nestsched.model.machines import Machine
from nestsched.model.rates import fixed_time, recoat_time, scan_time
from nestsched.model.schedule import Schedule
from nestsched.model.timing import orientation_of


class PaperModel:
    """Names follow the paper: part j, orientation k, machine i, build b."""

    def __init__(self, task: Task, two_dimensional: bool, builds: int | None = None) -> None:
        self.task, self.two_dimensional = task, two_dimensional
        self.model = model = Model()
        self.parts, self.machines = task.instance.copies, task.instance.machines
        self.caps = caps(task, task.value)
        counts = [cap.builds if builds is None else min(builds, cap.builds) for cap in self.caps]
        self.caps_are_valid = counts == [cap.builds for cap in self.caps]
        self.J = range(len(self.parts))
        self.slots = [(i, b) for i, count in enumerate(counts) for b in range(count)]
        require_small(len(self.slots) * len(self.parts) * (3 * len(self.parts) * two_dimensional + 30), "NSPM")
        self.X = {(j, i, b): model.binary(f"X_{j + 1}_{i + 1}_{b + 1}") for j in self.J for i, b in self.slots}  # (24)
        self.Z = {(i, b): model.binary(f"Z_{i + 1}_{b + 1}") for i, b in self.slots}  # (25)
        self.Y = [
            [model.binary(f"Y_{j + 1}_{k + 1}") for k in range(len(part.orientations))]
            for j, part in enumerate(self.parts)
        ]  # (26)
        self._assignment()
        self._objective(self._times())
        if two_dimensional:
            self._nesting()
        else:
            self._area()

    def _chosen(self, j: int, size: str, sign: float = 1.0) -> Terms:
        """The sum over k of Y_jk times a size of the orientation."""
        return [(y, sign * getattr(o, size)) for y, o in zip(self.Y[j], self.parts[j].orientations, strict=True)]

    def _largest(self, j: int, *sizes: str) -> float:
        return max(getattr(o, size) for o in self.parts[j].orientations for size in sizes)

    def _assignment(self) -> None:
        model, X, Z = self.model, self.X, self.Z
        for i, b in self.slots:
            model.at_most("eq2", [*total(X[j, i, b] for j in self.J), (Z[i, b], -len(self.parts))], 0)
            if b:
                model.at_least("eq28", [(Z[i, b - 1], 1), (Z[i, b], -1)], 0)
        for j in self.J:
            model.equal("eq3", total(X[j, i, b] for i, b in self.slots), 1)
            model.equal("eq4", total(self.Y[j]), 1)

    def _times(self) -> dict[tuple[int, int], int]:
        model, X = self.model, self.X
        C: dict[tuple[int, int], int] = {}
        for i, b in self.slots:
            machine, name = self.machines[i], f"{i + 1}_{b + 1}"
            H = model.variable(f"H_{name}", upper=machine.height)  # (16), (23)
            P = model.variable(f"P_{name}")
            C[i, b] = model.variable(f"C_{name}", upper=self.caps[i].horizon)
            rates = machine.rates_for(None)
            time = [(self.Z[i, b], fixed_time(rates, 0.0)), (H, recoat_time(rates, 1.0))]
            for j in self.J:
                e = model.variable(f"e_{j + 1}_{name}")  # (31)
                time += [(X[j, i, b], scan_time(rates, self.parts[j].volume)), (e, scan_time(rates, 1.0))]
                for equation, variable, size in (("eq30", e, "support"), ("eq15", H, "height")):
                    M = self._largest(j, size)
                    model.at_least(equation, [(variable, 1), *self._chosen(j, size, -1), (X[j, i, b], -M)], -M)
            model.equal("eq29", [*time, (P, -1)], 0)
            model.at_least("eq17", [(C[i, b], 1), (P, -1), *([(C[i, b - 1], -1)] if b else [])], 0)  # and (18)
        return C

    def _objective(self, C: dict[tuple[int, int], int]) -> None:
        model = self.model
        makespan = model.variable("Cmax", cost=1.0) if self.task.objective == "makespan" else None
        for j, part in enumerate(self.parts):
            c = model.variable(f"c_{j + 1}")  # (22)
            for i, b in self.slots:
                M = self.caps[i].horizon
                model.at_least("eq19", [(c, 1), (C[i, b], -1), (self.X[j, i, b], -M)], -M)
            if makespan is not None:
                model.at_least("cmax", [(makespan, 1), (c, -1)], 0)
            elif part.latest_end is not None:
                model.at_least(
                    "eq20", [(model.variable(f"T_{j + 1}", cost=1.0), 1), (c, -1)], -part.latest_end
                )  # (1), (39)

    def _area(self) -> None:
        model, X = self.model, self.X
        alphas: dict[tuple[int, int], list[int]] = {slot: [] for slot in self.slots}
        for j, part in enumerate(self.parts):
            areas = [o.length * o.width for o in part.orientations]
            a, most = model.variable(f"a_{j + 1}"), max(areas)
            model.equal("eq33", [*zip(self.Y[j], areas, strict=True), (a, -1)], 0)
            for i, b in self.slots:
                alpha = model.variable(f"alpha_{j + 1}_{i + 1}_{b + 1}")  # (38)
                alphas[i, b].append(alpha)
                model.at_most("eq35", [(alpha, 1), (X[j, i, b], -most)], 0)
                model.at_least("eq36", [(alpha, 1), (a, -1), (X[j, i, b], -most)], -most)
                model.at_most("eq37", [(alpha, 1), (a, -1)], 0)
        for i, b in self.slots:
            model.at_most("eq34", total(alphas[i, b]), self.machines[i].length * self.machines[i].width)

    def _extents(self, j: int, axis: int) -> Iterator[tuple[int, Terms, float]]:
        """For each turn: its offset in the equation numbers, and terms with a constant whose sum is
        the part's far edge along an axis if it lies that way, and at most its near edge if not."""
        M = self._largest(j, "length", "width")
        straight, turned = ("length", "width") if axis == 0 else ("width", "length")
        yield 0, [(self.corner[j][axis], 1.0), *self._chosen(j, straight), (self.o[j], M)], -M
        yield 1, [(self.corner[j][axis], 1.0), *self._chosen(j, turned), (self.o[j], -M)], 0.0

    def _nesting(self) -> None:
        model, X = self.model, self.X
        plates = [(machine.length, machine.width) for machine in self.machines]
        widest = [max(plate[axis] for plate in plates) for axis in (0, 1)]
        self.o = [model.binary(f"o_{j + 1}") for j in self.J]
        self.corner = [
            [model.variable(f"{'xy'[axis]}_{j + 1}", upper=widest[axis]) for axis in (0, 1)] for j in self.J
        ]  # (21)
        pairs = list(itertools.permutations(self.J, 2))
        self.before = [
            {(j, h): model.binary(f"{name}_{j + 1}_{h + 1}") for j, h in pairs} for name in ("PL", "PB")
        ]  # (27)
        for j, axis in itertools.product(self.J, (0, 1)):
            for turn, edge, constant in self._extents(j, axis):
                for i, plate in enumerate(plates):
                    M = widest[axis] - plate[axis]
                    there = total((X[j, i, b] for machine, b in self.slots if machine == i), M)
                    model.at_most(f"eq{6 + 2 * axis + turn}", [*edge, *there], plate[axis] + M - constant)
                for h in self.J:
                    if h != j:
                        terms = [*edge, (self.corner[h][axis], -1), (self.before[axis][j, h], widest[axis])]
                        model.at_most(f"eq{10 + 2 * axis + turn}", terms, widest[axis] - constant)
        for (j, h), (i, b) in itertools.product(itertools.combinations(self.J, 2), self.slots):
            apart = total(relation[pair] for relation in self.before for pair in ((j, h), (h, j)))
            model.at_least("eq14", [*apart, (X[j, i, b], -1), (X[h, i, b], -1)], -1)

    def start(self, schedule: Schedule) -> Start:
        """A schedule as values of all integer variables; empty if it has more builds than the model."""
        start = {variable: 0.0 for variable, integer in enumerate(self.model.integer) if integer}
        number = {part.id: j for j, part in enumerate(self.parts)}
        for i, machine in enumerate(self.machines):
            for b, build in enumerate(
                sorted((b for b in schedule.builds if b.machine == machine.id), key=lambda build: build.start)
            ):
                if (i, b) not in self.Z:
                    return {}
                start[self.Z[i, b]] = 1.0
                places = {number[place.id]: place for place in build.parts}
                for j, place in places.items():
                    start[self.X[j, i, b]] = 1.0
                    start[self.Y[j][self.parts[j].orientations.index(orientation_of(self.parts[j], place))]] = 1.0
                if self.two_dimensional:
                    start |= self._layout_start(places, 1e-9 * max(machine.length, machine.width))
        return start

    def _sides(self, j: int, place: Placement) -> tuple[float, float]:
        orientation = orientation_of(self.parts[j], place)
        return (orientation.width, orientation.length) if place.rotated else (orientation.length, orientation.width)

    def _layout_start(self, places: dict[int, Placement], slack: float) -> Start:
        start = {self.o[j]: float(not place.rotated) for j, place in places.items()}
        corners = {j: (place.x or 0.0, place.y or 0.0) for j, place in places.items()}
        for (j, h), axis in itertools.product(itertools.permutations(places, 2), (0, 1)):
            start[self.before[axis][j, h]] = float(
                corners[j][axis] + self._sides(j, places[j])[axis] <= corners[h][axis] + slack
            )
        return start

    def builds(self, values: list[float]) -> list[tuple[Machine, dict[int, OrientedPart]]]:
        orientations = [
            part.orientations[max(range(len(ys)), key=lambda k: values[ys[k]])]
            for part, ys in zip(self.parts, self.Y, strict=True)
        ]
        contents = [
            (self.machines[i], {j: (self.parts[j], orientations[j]) for j in self.J if values[self.X[j, i, b]] > 0.5})
            for i, b in self.slots
        ]
        return [(machine, content) for machine, content in contents if content]

    def layout(self, values: list[float], content: dict[int, OrientedPart]) -> list[Placement]:
        """Places from the left-of and below relations alone; the solver's coordinates carry its tolerance."""
        turned = {j: Placement(part.id, o.id, values[self.o[j]] < 0.5) for j, (part, o) in content.items()}
        corners: dict[int, list[float]] = {j: [] for j in content}
        for axis in (0, 1):
            edges: dict[int, float] = {}
            for j in sorted(content, key=lambda j: values[self.corner[j][axis]]):
                corners[j].append(
                    max((edge for h, edge in edges.items() if values[self.before[axis][h, j]] > 0.5), default=0.0)
                )
                edges[j] = corners[j][axis] + self._sides(j, turned[j])[axis]
        return [Placement(place.id, place.orientation, place.rotated, *corners[j]) for j, place in turned.items()]
