"""Twenty days of random news, held against a floor that keeps its own count of the copies.

The floor knows a line by its weight, which is its own and which no matching looks at. Exports come in several shapes.
"""

import csv
import itertools
import random
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from nestsched import check
from tests.support.planners import ByCommands, OnThePage
from tests.support.solids import blocks, write_stl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MACHINES = (
    "Machine,Size (mm),Setup (h),Build rate (cm3/h),Time per height (h/mm)\nP,100x100x50,3,10,0\nQ,100x100x50,4,8,0"
)
FIRST_DAY = datetime(2027, 3, 1, 7)
SEEN = Counter()


@dataclass
class Line:
    tag: int
    order: str
    position: int
    customer: str
    part: str
    material: str
    ordered: int
    due: int
    delivered: int = 0
    good: int = 0
    sent_out: int = 0
    state: str = "open"  # or quoted, cancelled, or gone for good
    hidden: bool = False
    delivered_as_listed: int = 0
    shape: int = 0  # counts the revisions that have voided its copies

    @property
    def wanted(self):
        is_asked_for = self.state in ("open", "quoted") and not self.hidden and self.delivered < self.ordered
        return max(0, self.ordered - self.good - self.sent_out) * is_asked_for


class Floor:
    def __init__(self, seed, planner):
        self.draw, self.planner, self.day = random.Random(seed), planner, 0
        self.counts_deliveries, self.has_positions, self.has_orders = seed % 2 == 0, seed % 3 == 0, seed % 5 != 4
        self.lines, self.tags, self.rows = {}, itertools.count(1), []
        self.by_id, self.began, self.finished = {}, {}, []
        self.revisions, self.verdict = 0, None

    @property
    def now(self):
        return f"{FIRST_DAY + timedelta(days=self.day):%Y-%m-%dT%H:%M}"

    def add(self, like=None, **own):
        tag, draw = next(self.tags), self.draw
        fresh = {"position": 10 * tag, "ordered": draw.randint(2, 14), "due": self.day + draw.randint(1, 5)}
        if like:
            labels = {name: getattr(like, name) for name in ("order", "customer", "part", "material")}
        else:
            labels = {"order": f"S-{tag}", "customer": draw.choice("ABC"), "material": draw.choice(["316L", "Ti64"])}
            labels["part"] = draw.choice(["gear", "lid", "cap"])
        self.lines[tag] = line = Line(tag, **labels | fresh | own)
        # The same order, date and quantity twice would be one line to anybody.
        while any(other is not line and self.are_alike(line, other) for other in self.lines.values()):
            line.due += 1
        return line

    def kin(self, line):
        return (line.order if self.has_orders else None, line.customer, line.part)

    def are_alike(self, one, other):
        return self.kin(one) == self.kin(other) and one.due == other.due

    def write(self, name, lines):
        def row(line):
            cells = {"Order": line.order} if self.has_orders else {}
            cells |= {"Pos": line.position} if self.has_positions and self.has_orders else {}
            cells |= {
                "Customer": line.customer,
                "Part": line.part,
                "Material": line.material,
                "Weight": 1 + line.tag / 1000,
            }
            cells |= {"Qty": line.ordered - line.delivered * (not self.counts_deliveries)}
            cells |= {"Delivered": line.delivered} if self.counts_deliveries else {}
            cells |= {"Status": "cancelled" if line.state == "cancelled" else "open"}
            cells |= {"Due": f"{FIRST_DAY + timedelta(days=line.due):%Y-%m-%d}", "Volume (cm3)": 20}
            return cells | {"File": "gear.stl" * (line.part == "gear"), "Size (mm)": "45x45x10" * (line.part != "gear")}

        with Path(name).open("w", newline="") as file:
            (writer := csv.DictWriter(file, row(lines[0]))).writeheader()
            writer.writerows(map(row, lines))

    def export(self):
        self.rows = [own for own in self.lines.values() if own.state in ("open", "cancelled") and not own.hidden]
        self.rows = [own for own in self.rows if self.counts_deliveries or own.delivered < own.ordered]
        self.draw.shuffle(self.rows)
        self.write("orders.csv", self.rows)

    def revise(self):
        self.revisions += 1
        write_stl(Path("gear.stl"), blocks(((0, 0, 0), (45, 44, 10 + self.revisions / 10))))

    def answer(self, name):
        """From the truth."""
        kind, _, subject = name.partition(".")
        SEEN[kind] += 1
        if kind == "line":
            return next((f"row-{at}" for at, own in enumerate(self.rows, 2) if own is self.by_id[subject]), "none")
        if kind == "delivered":
            return self.by_id[subject].delivered - self.by_id[subject].delivered_as_listed
        return {
            "lower_quantity": "each",
            "after_failure": "ran",
            "revised_mesh": self.verdict,
            "replacement": "no",
            "enquiry": "more",
        }[kind]

    def line_of(self, shop, place):
        return self.lines[round(1000 * (shop.copy_by_id[place.id].weight - 1))]

    def work(self):
        """A day on the floor. Returns the operators' marks."""
        (shop, plan), marks, draw = self.planner.plan(), [], self.draw
        for number, build in ((own.number or at, own) for at, own in enumerate(plan.builds, 1) if own.start < 24):
            owners = {place.id: (own := self.line_of(shop, place), own.shape) for place in build.parts}
            self.began[number] = self.began.get(number) or owners
            if build.end <= 24:
                owners = self.began.pop(number)
                if draw.random() < 0.12:
                    marks.append({"build": number, "status": "failed"})
                    continue
                for name, (line, shape) in owners.items():
                    line.good += shape == line.shape
                    self.finished.append((number, name, line, shape))
        self.day += 1
        for number, name, line, shape in draw.sample(self.finished, min(len(self.finished), draw.choice([0, 0, 1, 2]))):
            if shape != line.shape or line.good > line.delivered or self.counts_deliveries:
                self.finished.remove((number, name, line, shape))
                line.good -= shape == line.shape
                marks.append({"build": number, "part": name, "scrap": "yes"})
                SEEN["scrap"] += 1
        return marks

    def change_orders(self):
        """At most one thing a day happens among the lines of a customer's part: two could pass for a third."""
        draw, touched = self.draw, set()
        for line in sorted(self.lines.values(), key=lambda own: (not own.hidden, draw.random())):
            if line.state == "gone" or (line.customer, line.part) in touched:
                continue
            if event := self.change(line):
                touched.add((line.customer, line.part))
                SEEN[event] += 1
        quoted = {(own.customer, own.part) for own in self.lines.values() if own.state == "quoted"}
        for line in [self.add() for _ in range(2)]:
            if (line.customer, line.part) in touched | quoted:
                del self.lines[line.tag]

    def change(self, line):
        draw, stock = self.draw, min(line.good + line.sent_out, line.ordered) - line.delivered
        is_quoted = any(own.state == "quoted" and own.customer == line.customer for own in self.lines.values())
        if line.hidden:
            line.hidden = False
            return "back"
        if line.state == "quoted" and draw.random() < 0.4:
            line.state, line.order, line.ordered = "open", f"S-{line.tag}", line.ordered + draw.choice([0, 0, 3])
            return "ordered"
        if line.state == "cancelled" or line.delivered >= line.ordered:
            line.state = "gone" if draw.random() < 0.5 else line.state
            return None
        if line.state == "quoted":
            return None
        if stock > 0 and draw.random() < 0.45:
            line.delivered += stock if draw.random() < 0.7 else draw.randint(1, stock)
            if line.delivered == line.ordered and draw.random() < 0.5 and not is_quoted:
                self.add(line, ordered=line.ordered, due=line.due + 7)
                return "call-off"
            return "delivery"
        event = draw.choice(["twin", "quantity", "material", "hidden", "date", "cancelled", *[None] * 14])
        if event == "twin" and not is_quoted:
            self.add(line)
        elif event == "quantity":
            line.ordered = max(line.delivered + 1, line.ordered + draw.choice([-3, -1, 2, 5]))
        elif event == "material" and not is_quoted and line.material != "In718":
            # A material that came back would make it the old line again.
            line.state, other = "gone", "Ti64" if line.material == "316L" else "In718"
            self.add(line, material=other, position=line.position, ordered=line.ordered)
        elif event == "date":
            line.due += 1
            while any(self.are_alike(line, own) for own in self.lines.values() if own is not line):
                line.due += 1
        line.hidden, line.state = event == "hidden", "cancelled" if event == "cancelled" else line.state
        return event

    def revise_mesh(self):
        gears = [own for own in self.lines.values() if own.part == "gear" and own.state != "gone"]
        if any(own.hidden or own.state != "open" or own.sent_out for own in gears):
            return False
        self.revise()
        self.verdict = self.draw.choice(["use", "again"])
        for line in (own for own in gears if self.verdict == "again" and own.delivered < own.ordered):
            line.good, line.shape = line.delivered, line.shape + 1
        return True

    def require_count(self):
        shop, plan = self.planner.plan()
        assert check(shop, plan)
        running = Counter(
            line.tag for own in self.began.values() for line, shape in own.values() if shape == line.shape
        )
        waiting = Counter(self.line_of(shop, place).tag for own in plan.builds if own.start >= 0 for place in own.parts)
        assert waiting == +Counter({tag: line.wanted - running[tag] for tag, line in self.lines.items()}), (
            Path.cwd().name,
            self.day,
        )
        for part in shop.parts:
            line = self.lines[round(1000 * (part.weight - 1))]
            assert (part.material, part.name or part.id) == (line.material, line.part)
            self.by_id[part.id] = line

    def play(self):
        Path("machines.csv").write_text(MACHINES)
        self.revise()
        for _ in range(5):
            self.add()
        self.add(customer="Z", part="lid", ordered=30, due=2)
        self.export()
        self.planner.begin(self.now, self.answer)
        while self.day < 20:
            self.require_count()
            marks, has_export = self.work(), self.draw.random() < 0.85
            if has_export and not (revised := self.draw.random() < 0.12 and self.revise_mesh()):
                self.change_orders()
            revised = revised if has_export else self.draw.random() < 0.3 and self.revise_mesh()
            if has_export:
                self.export()
            self.planner.morning(self.now, marks, has_export, revised, self.answer)
            for line in self.rows if has_export else ():
                line.delivered_as_listed = line.delivered
            self.require_count()
            self.ask_for_a_date()
            self.require_count()
            self.send_out()

    def ask_for_a_date(self):
        if self.draw.random() < 0.3:
            line, accepts = self.add(state="quoted"), self.draw.random() < 0.6
            line.order = f"Q-{line.tag}"
            self.write("enquiry.csv", [line])
            # Two open quotes for the same copies are one to the order system.
            accepts &= (
                sum(own.state == "quoted" and self.kin(own)[1:] == self.kin(line)[1:] for own in self.lines.values())
                == 1
            )
            self.planner.quote(self.now, accepts, self.answer)
            SEEN["accepted" if accepts else "declined"] += 1
            if not accepts:
                del self.lines[line.tag]

    def send_out(self):
        if self.day % 6 == 2:
            before = self.planner.plan()[0]
            self.planner.send_out()
            after = {part.id for part in self.planner.plan()[0].parts}
            for part in (own for own in before.parts if own.id not in after):
                self.by_id[part.id].sent_out += part.quantity
                SEEN["sent out"] += 1


@pytest.mark.slow
def test_every_copy_is_built_once(cli, tmp_path, monkeypatch, request):
    monkeypatch.setattr("nestsched.results.documents.write_build_files", lambda *_: [])
    SEEN.clear()
    for seed in range(request.config.getoption("--floors")):
        (folder := tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(folder)
        Floor(seed, OnThePage(folder / "week") if seed % 4 in (1, 2) else ByCommands(cli)).play()
    news = {"call-off", "twin", "material", "quantity", "back", "accepted", "declined", "ordered", "sent out", "scrap"}
    assert SEEN.keys() >= news | {"line", "delivered", "after_failure", "revised_mesh"}, SEEN
