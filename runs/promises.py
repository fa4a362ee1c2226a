"""Four weeks in which builds overrun and fail. Each new order is quoted, and the plan is renewed each morning.

A release that knows no trials can run it too, and then plans on paper and with padded times.
"""

import dataclasses
import math
import random
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from statistics import fmean

from common import publish

import nestsched
from nestsched import Build, Machine, Part, Result
from nestsched.formats.tables import Sheet
from nestsched.model.timing import changeover, content_time, orientation_of, run_after

SEEDS, LINES, MACHINES, DAYS = range(3), 200, 3, 28
SPREAD, FAILURE_RATE, PADDING = 0.05, 0.05, 1.15
PER_HOUR, PER_BUILD = 45.0, 300.0
QUOTE_ITERATIONS, REPLAN_ITERATIONS = 5000, 12_000
KNOWS_TRIALS = hasattr(Machine, "time_spread")
# Customers who name a date give the shop five to twelve working days.
POLICIES = ("safe dates", "named dates", "named dates, with holding") if KNOWS_TRIALS else ("on paper", "padded")


@dataclasses.dataclass
class Printing:
    start: float
    end: float
    fails: bool


class Month:
    """Times are hours from the first morning."""

    def __init__(self, seed: int, policy: str) -> None:
        self.seed, self.policy, self.draw = seed, policy, random.Random(seed)
        book = nestsched.generate_order_book(LINES, MACHINES, seed=seed, lines=3)
        machines = [dataclasses.replace(own, changeover_time=2, attended_time=1) for own in book.machines]
        self.truth = dataclasses.replace(book, machines=machines)
        working, orders = [day for day in range(DAYS + 21) if day % 7 < 5], defaultdict(list)
        for part in book.parts:
            orders[part.order or part.id].append(dataclasses.replace(part, order=part.order or part.id, release=0))
        self.arrivals: dict[int, list[list[Part]]] = defaultdict(list)
        for lines in orders.values():
            at, wait = self.draw.randrange(DAYS * 5 // 7), self.draw.randint(5, 12)
            due = 24 * (working[at + wait] - working[at]) + 10 if "named" in policy else None
            self.arrivals[working[at]].append([dataclasses.replace(line, due=due) for line in lines])
        self.free = {own.id: (0.0, own.loaded_material) for own in machines}
        self.printing: dict[int, Printing] = {}
        self.promised, self.ready, self.lead_times = dict[str, float](), defaultdict[str, float](float), list[float]()
        self.builds, self.cost = 0, 0.0

    def _as_planned(self, machine: Machine) -> Machine:
        if KNOWS_TRIALS:
            risks = {"time_spread": SPREAD, "failure_rate": FAILURE_RATE}
            return dataclasses.replace(machine, **risks, cost_per_hour=PER_HOUR, cost_per_build=PER_BUILD)
        factor, names = (
            PADDING if self.policy == "padded" else 1.0,
            ("setup_time", "time_per_volume", "time_per_height"),
        )
        return dataclasses.replace(machine, **{name: factor * getattr(machine, name) for name in names})

    def run(self, progress: Path) -> None:
        how, hold = {"seed": self.seed, "workers": 1}, {"hold": True} if "holding" in self.policy else {}
        first = dataclasses.replace(self.arrivals[min(self.arrivals)][0][0], id="first", order="first", due=100.0)
        shop = dataclasses.replace(self.truth, machines=list(map(self._as_planned, self.truth.machines)), parts=[first])
        plan, zero = nestsched.solve(shop, iterations=100, **how, **hold), 0
        assert shop.time_zero is not None
        for day in (day for day in range(10 * DAYS) if day % 7 < 5):
            now = shop.time_zero + timedelta(days=day)
            progress.write_text("\n".join(["Build,Status,Start,End", *self._carried_out(plan, 24 * zero, 24 * day)]))
            try:
                plan = nestsched.replan(plan, now=now, progress_file=progress, iterations=REPLAN_ITERATIONS, **how)
            except nestsched.NestschedError as error:
                # An earlier release has no plan for a shop with nothing left to build, and starts anew.
                if type(error).__name__ != "NothingLeftError":
                    raise
                if day >= DAYS:
                    return
                loaded = [dataclasses.replace(own, loaded_material=self.free[own.id][1]) for own in shop.machines]
                plan = nestsched.solve(dataclasses.replace(shop, machines=loaded, time_zero=now), iterations=100, **how)
                self.printing.clear()
            zero = day
            for lines in self.arrivals[day]:
                plan = nestsched.quote(plan, lines, now=now, iterations=QUOTE_ITERATIONS, **how)
                lead = max(part.due or 0.0 for part in plan.instance.parts if part.order == lines[0].order)
                self.promised[lines[0].order or ""] = 24 * day + lead
                self.lead_times.append(lead)
            if day > DAYS and not plan.instance.parts:
                return

    def _carried_out(self, plan: Result, zero: float, now: float) -> list[str]:
        """The floor keeps each machine's order of builds. Returns the rows of a progress file."""
        assert self.truth.time_zero is not None
        rows, blocked = [], set()

        def date(time: float) -> str:
            return f"{self.truth.time_zero + timedelta(hours=time):%Y-%m-%d %H:%M:%S}"  # type: ignore[operator]

        for at, build in sorted(enumerate(plan.schedule.builds, 1), key=lambda own: own[1].start):
            number = build.number or at
            run = None if build.machine in blocked else self._last_try(plan, build, number, zero, now)
            if run is None:
                rows.append(f"{number},not started,,")
            elif run.end > now:
                rows.append(f"{number},running,{date(run.start)},")
            else:
                rows.append(f"{number},{'failed' if run.fails else 'done'},{date(run.start)},{date(run.end)}")
            if run is None or run.end > now or run.fails:
                blocked.add(build.machine)
                continue
            for part in (plan.instance.copy_by_id[place.id] for place in build.parts):
                self.ready[part.order or ""] = max(self.ready[part.order or ""], run.end + part.finishing_time)
        return rows

    def _last_try(self, plan: Result, build: Build, number: int, zero: float, now: float) -> Printing | None:
        machine, run = self.truth.machine_by_id[build.machine], self.printing.get(number)
        content = [(part := plan.instance.copy_by_id[place.id], orientation_of(part, place)) for place in build.parts]
        is_held = "holding" in self.policy and build.latest_start == build.start
        while run is None or (run.fails and run.end <= now):
            (free, loaded), sigma = self.free[machine.id], math.sqrt(math.log(1 + SPREAD**2))
            time = content_time(machine, content) * self.draw.lognormvariate(-(sigma**2) / 2, sigma)
            ready, change = zero + is_held * build.start, changeover(machine, loaded, part.material)
            start, end = run_after(self.truth, machine, free, ready, time, change)
            if start >= now:
                break
            run = self.printing[number] = Printing(start, end, self.draw.random() < FAILURE_RATE)
            self.free[machine.id], self.builds = (end, part.material), self.builds + 1
            self.cost += PER_BUILD + PER_HOUR * (end - start)
        return run


def row(seed: int, policy: str) -> list[object]:
    month = Month(seed, policy)
    with tempfile.TemporaryDirectory() as folder:
        month.run(Path(folder, "progress.csv"))
    kept = sum(0 < month.ready[order] <= date + 1e-6 for order, date in month.promised.items())
    share, lead = round(100 * kept / len(month.promised)), round(fmean(month.lead_times))
    return [policy, seed, len(month.promised), share, lead, month.builds, round(month.cost)]


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = [run.result() for run in [pool.submit(row, seed, policy) for policy in POLICIES for seed in SEEDS]]
    header = ("planning", "seed", "orders", "dates kept, %", "mean lead time, h", "builds", "cost")
    publish("promises", Sheet("Four weeks with overruns and failures", header, rows))


if __name__ == "__main__":
    main()
