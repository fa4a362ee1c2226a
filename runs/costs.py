"""The bureau with its costs, beside a plan that does not know them. Both go by the times without mishap."""

import dataclasses
from concurrent.futures import ProcessPoolExecutor

from common import publish
from floors import read_bureau

import nestsched
from nestsched.formats.tables import Sheet
from nestsched.model.fixing import scheduled, without_mishaps

SEEDS, SECONDS, LATE_FEE = range(3), 30, 20.0
POLICIES = ("knows no costs", "tardiness, and then cost", f"cost, at a late fee of {LATE_FEE:g}")


def row(policy: str, seed: int) -> list[object]:
    shop = dataclasses.replace(without_mishaps(read_bureau("machine_costs.csv", "materials.csv")), late_fee=LATE_FEE)
    blind = dataclasses.replace(
        shop,
        machines=[dataclasses.replace(own, cost_per_hour=0.0) for own in shop.machines],
        stations=[dataclasses.replace(own, cost_per_load=0.0) for own in shop.stations],
        operators=[dataclasses.replace(own, cost_per_hour=0.0) for own in shop.people],
        materials=(),
    )
    found = nestsched.solve(
        blind if policy == POLICIES[0] else shop,
        objective="cost" if policy == POLICIES[2] else "tardiness",
        time_limit=SECONDS,
        seed=seed,
        workers=1,
    )
    plan = scheduled(shop, found.schedule.builds)
    return [policy, seed, round(plan.value("tardiness")), round(plan.cost or 0.0), len(plan.builds), len(plan.loads)]


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = [run.result() for run in [pool.submit(row, policy, seed) for policy in POLICIES for seed in SEEDS]]
    publish(
        "costs", Sheet(f"The bureau after {SECONDS} s", ("plan", "seed", "tardiness", "cost", "builds", "loads"), rows)
    )


if __name__ == "__main__":
    main()
