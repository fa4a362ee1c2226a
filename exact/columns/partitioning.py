"""Set partitioning over listed builds, as a MILP: each copy in one build, and every machine done within the cap."""

from collections.abc import Sequence

from nestsched.exact.columns.shop import Column, Shop
from nestsched.exact.milp.linear import Model, Terms, total


def partitioning_model(shop: Shop, columns: Sequence[Column], least: float, cap: float) -> Model:
    """Its first variables are the columns. `least` is a known bound, and the model says nothing below it."""
    model = Model()
    holders: list[list[int]] = [[] for _ in shop.copies]
    levels: list[dict[int, Terms]] = [{} for _ in shop.stations]
    for number, column in enumerate(columns):
        model.binary(f"build_{number}")
        levels[column.machine].setdefault(column.level, []).append((number, column.time))
        for copy in column.copies:
            holders[copy].append(number)
    for own in holders:
        model.equal("once", total(own), 1)
    makespan = model.variable("makespan", least, cap, cost=1.0)
    for machine, (station, builds) in enumerate(zip(shop.stations, levels, strict=True)):
        later = makespan
        for level in sorted(builds, reverse=True):
            release = float(station.releases[level])
            start = model.variable(f"start_m{machine}_l{level}", min(release, least), cap)
            model.at_most("sequence", [(start, 1), *builds[level], (later, -1)], 0)
            if release > least:
                used = model.binary(f"used_m{machine}_l{level}")
                model.at_most("used", [*total(number for number, _ in builds[level]), (used, -len(shop.copies))], 0)
                model.at_least("release", [(start, 1), (used, -release)], 0)
            later = start
    return model
