"""Ten days of random news, held against a floor that keeps its own count of what it has really built."""

import csv
import random
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from nestsched import check, quote, read_instance, read_schedule, replan, solve, write_instance, write_schedule
from nestsched.replanning.rolling import NothingLeftError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MONDAY, QUICK = datetime(2027, 3, 1, 8), {"iterations": 40, "workers": 1}


@dataclass
class Order:
    number: str
    quantity: int
    due: int
    side: int
    state: str = "open"
    delivered: int = 0


def date(hours):
    return f"{MONDAY + timedelta(hours=hours):%Y-%m-%d %H:%M:%S}"


def write(name, rows):
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return name


class Shop:
    """Each part has a name of its own, so the floor needs no ids to count."""

    def __init__(self, seed):
        self.draw, self.orders, self.downtime = random.Random(seed), {}, {"M1": [], "M2": []}
        self.good, self.finished, self.numbers, self.log, self.seen = Counter(), {}, {}, [], Counter()
        # Some shops hand in the same growing log every day.
        self.keeps_log = seed % 2
        for _ in range(6):
            self.order(0)
        shop = read_instance(self.order_list(), machines=self.machine_list(), now=date(0))
        self.store(solve(shop, **QUICK), 0)

    def order(self, now, state="open"):
        draw, name = self.draw, f"part {len(self.orders)}"
        number = f"{'Q' if state == 'quoted' else 'S'}-{len(self.orders)}"
        self.orders[name] = Order(number, draw.randint(1, 8), now + draw.randint(20, 120), draw.choice([45, 90]), state)
        return name

    def order_list(self, names=None):
        header = ["Order", "Part", "Qty", "Delivered", "Status", "Due", "Volume (cm3)", "Size (mm)"]
        rows = [
            [own.number, name, own.quantity, own.delivered, own.state, date(own.due), 40, f"{own.side}x{own.side}x30"]
            for name, own in self.orders.items()
            if (name in names if names else own.state in ("open", "on hold"))
        ]
        return write("orders.csv", [header, *rows])

    def machine_list(self):
        header = ["Machine", "Size (mm)", "Setup (h)", "Build rate (cm3/h)", "Time per height (h/mm)", "Downtime"]
        spans = {name: "; ".join(f"{date(a)} to {date(b)}" for a, b in own) for name, own in self.downtime.items()}
        return write("machines.csv", [header, *([name, "100x100x100", 2, 10, 0.1, own] for name, own in spans.items())])

    def store(self, result, now):
        """Through files, so that all must survive them."""
        self.folder, self.zero = Path(f"day {now} {len(self.numbers)}"), now
        write_instance(result.instance, self.folder / "instance.json")
        write_schedule(result.schedule, self.folder / "schedule.json")
        self.instance, self.plan = (
            read_instance(self.folder / "instance.json"),
            read_schedule(self.folder / "schedule.json"),
        )
        assert check(self.instance, self.plan)
        for at, build in enumerate(self.plan.builds, 1):
            copies = {place.id for place in build.parts}
            assert copies <= self.numbers.setdefault(build.number or at, copies), "a number is used twice"

    def name_of(self, copy):
        line = self.instance.line_of[copy]
        return line.name or line.id

    def night(self, now, has_news):
        """Carry the plan out. A machine that breaks down or has a failure does no more until the morning."""
        draw, rows = self.draw, []
        for name, spans in self.downtime.items():
            stops = now
            if has_news and draw.random() < 0.15:
                spans.append((stops := now - draw.randint(2, 20) - 0.25, now))
            own = [(build.number or at, build) for at, build in enumerate(self.plan.builds, 1) if build.machine == name]
            for number, build in sorted(own, key=lambda pair: pair[1].start):
                if self.zero + build.start >= stops:
                    break
                names = {place.id: self.name_of(place.id) for place in build.parts}
                assert build.start < 0 or all(self.orders[own].state == "open" for own in names.values()), "withdrawn"
                if self.zero + build.end > stops and stops < now:
                    self.seen["downtime"] += 1
                    break
                if has_news and draw.random() < 0.1:
                    self.seen["failure"] += 1
                    rows.append([number, draw.choice(["failed", "cancelled"]), ""])
                    break
                if self.zero + build.end <= now:
                    self.good.update(names.values())
                    self.finished[number] = names
        for number in draw.sample(sorted(self.finished), min(len(self.finished), 2 * has_news)):
            copies = self.finished[number]
            if (copy := draw.choice([None, *copies])) and self.good[name := copies[copy]] > self.orders[name].delivered:
                self.seen["scrap" if copy in self.instance.copy_by_id else "late scrap"] += 1
                self.good[copies.pop(copy)] -= 1
                rows.append([number, "", copy])
        self.log = self.log * self.keeps_log + rows
        return write("progress.csv", [["Build", "Status", "Scrap"], *self.log])

    def office(self, now, has_news):
        draw = self.draw
        for name, own in self.orders.items():
            if own.state == "on hold" and (not has_news or draw.random() < 0.5):
                own.state = "open"
            elif own.state == "open" and own.number.startswith("Q"):
                self.seen["quote"] += 1
                own.number = f"S{own.number}"
            elif own.state == "open" and has_news and own.delivered < own.quantity and draw.random() < 0.08:
                own.state = draw.choice(["withdrawn", "on hold"])
                self.seen[own.state] += 1
            if own.state == "open" and draw.random() < 0.3:
                own.delivered = min(self.good[name], own.quantity)
        for _ in range(draw.randint(1, 2) * has_news):
            self.order(now)

    def morning(self, now, has_news):
        progress = self.night(now, has_news)
        self.office(now, has_news)
        if all(own.delivered == own.quantity for own in self.orders.values() if own.state == "open"):
            raise NothingLeftError("")
        lists = {"orders": self.order_list(), "machines": self.machine_list(), "progress_file": progress}
        self.store(replan(self.folder, now=date(now), freeze=self.draw.choice([0, 12]), **lists, **QUICK), now)
        if has_news and self.draw.random() < 0.4:
            name = self.order(now, "quoted")
            self.store(quote(self.folder, self.order_list([name]), **QUICK), now)
            self.orders[name].state = "open"


def test_each_copy_is_built_once_and_nothing_withdrawn_is_started(tmp_path, monkeypatch):
    seen = Counter()
    for seed in range(8):
        (tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(tmp_path / str(seed))
        shop = Shop(seed)
        with pytest.raises(NothingLeftError):
            for day in range(1, 60):
                shop.morning(24 * day, day <= 10)
        for name, own in shop.orders.items():
            assert shop.good[name] == own.quantity or (own.state == "withdrawn" and shop.good[name] < own.quantity), (
                seed,
                name,
            )
        seen += shop.seen
    assert seen.keys() == {"downtime", "failure", "scrap", "late scrap", "withdrawn", "on hold", "quote"}
