"""The bureau with its costs, beside a plan that does not know them. Both go by the times without mishap."""

import dataclasses
from concurrent.futures import ProcessPoolExecutor

from common import publish
from floors import read_bureau

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.model.fixing import scheduled, without_mishaps

SEEDS, LATE_FEE, ALLOWANCE = range(3), 20.0, 96
SECONDS = {"with its floor": 30, "its printers alone": 10}
POLICIES = ("knows no costs", "tardiness, and then cost", f"cost, at a late fee of {LATE_FEE:g}")


def row(case: str, policy: str, seed: int) -> list[object]:
    shop = dataclasses.replace(without_mishaps(read_bureau("machine_costs.csv", "materials.csv")), late_fee=LATE_FEE)
    if "alone" in case:
        parts = [dataclasses.replace(part, finishing_time=ALLOWANCE) for part in shop.parts]
        shop = dataclasses.replace(shop, parts=parts, stations=(), operators=None)
    blind = dataclasses.replace(
        shop,
        machines=[dataclasses.replace(own, cost_per_hour=0.0) for own in shop.machines],
        stations=[dataclasses.replace(own, cost_per_load=0.0) for own in shop.stations],
        operators=[dataclasses.replace(own, cost_per_hour=0.0) for own in shop.people] or None,
        materials=(),
    )
    found = nestsched.solve(
        blind if policy == POLICIES[0] else shop,
        objective="cost" if policy == POLICIES[2] else "tardiness",
        time_limit=SECONDS[case],
        seed=seed,
        workers=1,
    )
    plan = scheduled(shop, found.schedule.builds)
    return [policy, seed, round(plan.value("tardiness")), round(plan.cost or 0.0), len(plan.builds), len(plan.loads)]


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        runs = {case: [pool.submit(row, case, own, seed) for own in POLICIES for seed in SEEDS] for case in SECONDS}
    header = ("plan", "seed", "tardiness", "cost", "builds", "loads")
    titles = {case: f"The bureau, {case}, after {seconds} s" for case, seconds in SECONDS.items()}
    publish("costs", *(Sheet(titles[case], header, [run.result() for run in own]) for case, own in runs.items()))


if __name__ == "__main__":
    main()
