"""`explain` on shops with one planted bottleneck, on shops without any, and its time on the bureau."""

import random
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from common import publish
from outline_sets import bureau

import nestsched
from nestsched import Instance, Pin, Result
from nestsched.formats.tables import Sheet
from nestsched.results.facts import promised_times

SHOPS, SECONDS, ITERATIONS = 20, 10, 15_000
# The shop with its bottleneck, and how the remedy for that begins.
Planted = tuple[Instance, tuple[str, ...]]


def planned(shop: Instance) -> Result:
    return nestsched.solve(shop, iterations=ITERATIONS, workers=1)


def just_in_time(shop: Instance) -> tuple[Instance, Result]:
    """The shop with due dates that a short plan keeps with a tenth to spare, and that plan."""
    plan = nestsched.solve(shop, objective="makespan", iterations=ITERATIONS, workers=1)
    ready = promised_times(shop, plan.schedule.builds)
    return replace(shop, parts=[replace(part, due=1.1 * ready[part.id]) for part in shop.parts]), plan


def open_shop(seed: int) -> Instance:
    """Every machine prints everything at any time."""
    book = nestsched.generate_order_book(40 + seed % 4 * 10, 3 + seed % 3, seed=900 + seed)
    machines = [replace(own, materials=None, shifts=None) for own in book.machines]
    return replace(book, machines=machines, parts=[replace(part, release=0.0) for part in book.parts])


def one_machine_for_a_material(seed: int) -> Planted:
    shop = just_in_time(open_shop(seed))[0]
    work = {
        own.material: sum(p.volume * p.quantity for p in shop.parts if p.material == own.material) for own in shop.parts
    }
    scarce, largest = (
        max(work, key=work.__getitem__),
        max(shop.machines, key=lambda own: own.length * own.width * own.height),
    )
    machines = [
        own if own is largest else replace(own, materials=sorted(work.keys() - {scarce})) for own in shop.machines
    ]
    return replace(shop, machines=machines), tuple(f"Let {own.id} print {scarce}" for own in machines)


def long_downtime(seed: int) -> Planted:
    shop, plan = just_in_time(open_shop(seed))
    down = random.Random(seed).choice(shop.machines)
    machines = [replace(own, downtime=[(2, 0.8 * plan.makespan)]) if own is down else own for own in shop.machines]
    return replace(shop, machines=machines), (f"Move the downtime of {down.id}",)


def closed_day(seed: int) -> Planted:
    """The second and third day become holidays."""
    shop = just_in_time(open_shop(seed))[0]
    days = [shop.time_zero.date().replace(day=shop.time_zero.day + n) for n in (1, 2)]
    return replace(shop, machines=[replace(own, holidays=days) for own in shop.machines]), ("Work an extra shift",)


def missing_machine(seed: int) -> Planted:
    shop = open_shop(seed)
    model = random.Random(seed).choice(shop.machines)
    dated = just_in_time(replace(shop, machines=[*shop.machines, replace(model, id="gone")]))[0]
    return replace(dated, machines=shop.machines), ("Add a machine",)


def late_pin(seed: int) -> Planted:
    shop, plan = just_in_time(open_shop(seed))
    first = max((own for own in plan.schedule.builds if own.start == 0), key=lambda own: len(own.parts))
    return replace(shop, pins=[Pin(first.parts, machine=first.machine, start=plan.makespan / 2, closed=True)]), (
        "Lift",
    )


def punctual(seed: int) -> Planted:
    return just_in_time(open_shop(seed))[0], ()


def impossible_date(seed: int) -> Planted:
    """A small part is wanted the moment that it arrives, after all others are done. Nothing can help that."""
    shop, plan = just_in_time(open_shop(seed))
    small = min(shop.parts, key=lambda own: own.volume)
    rush = replace(small, id="rush", quantity=1, release=2 * plan.makespan, due=2 * plan.makespan)
    return replace(shop, parts=[*shop.parts, rush]), ()


BOTTLENECKS = (one_machine_for_a_material, long_downtime, closed_day, missing_machine, late_pin)


def explained(plant: Callable[[int], Planted], seed: int) -> list[object]:
    """A shop that absorbs its bottleneck has none, so another is drawn."""
    shop, wanted = plant(seed)
    if (plan := planned(shop)).total_tardiness == 0 and wanted:
        return explained(plant, seed + SHOPS)
    found = nestsched.explain(plan, time_limit=SECONDS, workers=1)
    changes = [own.change for own in found.remedies if not own.change.startswith("Change nothing")]
    place = next((at for at, change in enumerate(changes, 1) if change.startswith(wanted)), None)
    row = [plant.__name__.replace("_", " "), seed, round(found.baseline, 1), len(changes), place, *changes[:1]]
    print(row, flush=True)
    return row + [None] * (not changes)


def bureau_sheet() -> Sheet:
    plan, rows = nestsched.solve(bureau(), packing="outline", time_limit=10, workers=1), []
    for name, limit in (("causes", 0), ("causes and remedies", None)):
        started = time.perf_counter()
        found = nestsched.explain(plan, time_limit=limit, workers=1)
        rows.append([name, round(time.perf_counter() - started, 1), len(found.late), len(found.remedies)])
    return Sheet("The bureau, with outlines", ("asked for", "seconds", "late orders", "remedies"), rows)


def main() -> None:
    planned(open_shop(0))
    with ProcessPoolExecutor(2) as pool:
        planted = list(
            pool.map(explained, [BOTTLENECKS[seed % len(BOTTLENECKS)] for seed in range(SHOPS)], range(SHOPS))
        )
        plain = list(pool.map(explained, [punctual, impossible_date] * (SHOPS // 4), range(SHOPS // 2)))
    header = ("shop", "seed", "baseline", "remedies", "place of the planted one", "first remedy")
    found, claimed = sum(row[4] in (1, 2) for row in planted), sum(bool(row[3]) for row in plain)
    publish(
        "remedies",
        Sheet(f"One bottleneck: its remedy is among the first two in {found} of {SHOPS}", header, planted),
        Sheet(f"No bottleneck: one is claimed in {claimed} of {len(plain)}", header, plain),
        bureau_sheet(),
    )


if __name__ == "__main__":
    main()
