"""Four weeks of arriving orders, failed builds and a breakdown, planned each morning in several ways."""

import dataclasses
import random
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path

from common import publish
from due_date_rule import by_due_date

import nestsched
from nestsched import Build, Instance, Part, Result
from nestsched.formats.tables import Sheet

SEEDS, ORDERS, MACHINES, DAYS, ITERATIONS = range(3), 320, 3, 28, 30_000
POLICIES = ("replan", "replan --freeze 24", "afresh", "by due date", "replan by order", "replan by order, on a floor")
# On each morning, this share of the machines is found with a failed build, and this share of the copies is scrap.
FAILING, SCRAP = 0.06, 0.01
# The second machine breaks down on the second Wednesday, for two days.
BREAKDOWN_DAY, BREAKDOWN_HOURS = 9, 48


class Month:
    """Times are hours from the first morning. By order, orders have up to three lines and the shop has every rule."""

    def __init__(self, seed: int, policy: str) -> None:
        by_order, draw = "order" in policy, random.Random(seed)
        book = nestsched.generate_order_book(
            ORDERS, MACHINES, seed=seed, lines=1 + 2 * by_order, shop_rules=by_order, floor="floor" in policy
        )
        self.seed, self.policy, self.book = seed, policy, book
        self.machines = [
            dataclasses.replace(own, changeover_time=own.changeover_time or 2, attended_time=1) for own in book.machines
        ]
        working = [day for day in range(DAYS + 21) if day % 7 < 5]
        self.arrivals: list[tuple[int, Part]] = []
        dates: dict[str, tuple[int, int]] = {}
        for part in book.parts:
            # The shop begins with the orders of four days on its desk. They are due in three to eight working days.
            at, order = draw.randrange(-3, DAYS * 5 // 7), part.order or part.id
            due = 24 * working[max(1, at + draw.randint(3, 8)) + int(part.finishing_days)] + 10
            arrival, due = dates.setdefault(order, (working[max(0, at)], due))
            self.arrivals.append((arrival, dataclasses.replace(part, due=due, release=0, order=order)))
        self.due = {part.id: part.due or 0.0 for _, part in self.arrivals}
        self.built: Counter[str] = Counter()
        self.shipped: Counter[str] = Counter()
        self.steps: Counter[tuple[int, str]] = Counter()
        self.late: dict[str | None, float] = {}
        self.stood: dict[str, str] = {}
        self.sizes: list[int] = []
        self.waiting, self.changed, self.failed, self.scrapped = 0, 0, 0, 0

    def run(self, folder: Path) -> None:
        first = dataclasses.replace(self.book, machines=self.machines, parts=self._open_orders(0))
        plan, zero = self._planned(first), 0
        for day in (day for day in range(1, 10 * DAYS) if day % 7 < 5):
            now, orders = 24.0 * (day - zero), self._open_orders(day)
            progress, waiting = folder / "progress.csv", self._night(plan, now, day, folder / "progress.csv")
            if not (later := self._replanned(plan, day, orders, progress)).instance.parts:
                break
            self.waiting += len(waiting)
            self.changed += len({_content(build) for build in waiting} - set(map(_content, later.schedule.builds)))
            plan, zero = later, day
        ordered = Counter(name for _, part in self.arrivals for name in part.copy_ids())
        if self.built != ordered:
            raise SystemExit(
                f"{self.policy}, seed {self.seed}: not built once: {(self.built - ordered) | (ordered - self.built)}"
            )

    def _open_orders(self, day: int) -> list[Part]:
        """The export is a day behind: it still asks for what was finished since the last morning."""
        return [
            dataclasses.replace(part, quantity=left, due=self.due[part.id] - 24 * day)
            for arrival, part in self.arrivals
            if arrival <= day and (left := part.quantity - self.shipped[part.id])
        ]

    def _night(self, plan: Result, now: float, day: int, progress: Path) -> list[Build]:
        """Carry the plan out until now, and write what went wrong. Returns the builds that have not started."""
        lines, waiting = ["Build,Status,Scrap"], []
        for load in (load for load in plan.schedule.loads if 0 < load.end <= now):
            self.steps.update((number, plan.instance.station_by_id[load.station].step) for number in load.builds)
        for at, build in enumerate(plan.schedule.builds, 1):
            # Luck goes by machine and day, so that each way of planning has the same.
            unlucky = random.Random(f"{self.seed} {day} {build.machine}").random() < FAILING
            if build.start >= now:
                waiting.append(build)
            elif build.end > now and (unlucky or (day, build.machine) == (BREAKDOWN_DAY, self.machines[1].id)):
                lines.append(f"{build.number or at},failed,")
                self.failed += 1
            elif build.finished <= now:
                if any(self.steps[build.number or at, step] != 1 for step in plan.instance.steps):
                    raise SystemExit(f"seed {self.seed}: build {build.number or at} did not take each step once")
                scrap = [p.id for p in build.parts if random.Random(f"{self.seed} {day} {p.id}").random() < SCRAP]
                lines.append(f"{build.number or at},done,{';'.join(scrap)}")
                self.scrapped += len(scrap)
                self.sizes.append(len(build.parts))
                for place in (place for place in build.parts if place.id not in scrap):
                    part = plan.instance.line_of[place.id]
                    self.built[place.id] += 1
                    self.shipped[part.id] += 1
                    owner = part.order if plan.instance.lateness == "order" else place.id
                    late = part.weight * (build.finished - (part.latest_end or 0.0))
                    self.late[owner] = max(self.late.get(owner, 0.0), late)
                    if part.one_orientation and self.stood.setdefault(part.id, place.orientation) != place.orientation:
                        raise SystemExit(f"seed {self.seed}: {part.id} was built in two orientations")
        progress.write_text("\n".join(lines))
        return waiting

    def _replanned(self, plan: Result, day: int, orders: Sequence[Part], progress: Path) -> Result:
        down, past = 24 * (BREAKDOWN_DAY - day), 24 * day
        machines = [
            dataclasses.replace(own, extra_shifts=[(since - past, until - past) for since, until in own.extra_shifts])
            for own in self.machines
        ]
        if day >= BREAKDOWN_DAY:
            machines[1] = dataclasses.replace(machines[1], downtime=[(down, down + BREAKDOWN_HOURS)])
        assert self.book.time_zero is not None
        later = nestsched.replan(
            plan,
            now=self.book.time_zero + timedelta(days=day),
            orders=orders or None,
            machines=machines,
            progress_file=progress,
            answers={"after_failure": "waited", "lower_quantity": "delivered"},
            freeze=24 * ("freeze" in self.policy),
            iterations=ITERATIONS * ("replan" in self.policy),
            seed=self.seed,
            workers=1,
        )
        return _checked(later) if "replan" in self.policy or not later.instance.parts else self._planned(later.instance)

    def _planned(self, instance: Instance) -> Result:
        if self.policy == "by due date":
            return _checked(Result(instance, by_due_date(instance), "tardiness", 0.0, {}, ()))
        return _checked(nestsched.solve(instance, iterations=ITERATIONS, seed=self.seed, workers=1))


def _checked(plan: Result) -> Result:
    if not (verdict := nestsched.check(plan.instance, plan.schedule)):
        raise SystemExit(f"the checker refused a plan: {verdict.violations[0]}")
    return plan


def _content(build: Build) -> tuple[str, frozenset[object]]:
    """Copies of one part count as equal, and the layout does not count."""
    return build.machine, frozenset(Counter((p.id.partition("#")[0], p.orientation) for p in build.parts).items())


def row(seed: int, policy: str) -> list[object]:
    month = Month(seed, policy)
    with tempfile.TemporaryDirectory() as folder:
        month.run(Path(folder))
    small = sum(size <= 2 for size in month.sizes)
    counts = [month.built.total(), month.failed, month.scrapped, len(month.sizes), small]
    return [seed, policy, round(sum(month.late.values())), round(100 * month.changed / month.waiting), *counts]


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = [run.result() for run in [pool.submit(row, seed, policy) for seed in SEEDS for policy in POLICIES]]
    header = ("seed", "planning", "tardiness, h", "waiting builds changed each morning, %")
    counted = ("copies, each built once", "failed builds", "scrap", "builds", "of one or two parts")
    publish("month", Sheet("Four weeks", (*header, *counted), rows))


if __name__ == "__main__":
    main()
