"""Draws outlines.png: the example's meshes, as many as two of its plates take."""

from dataclasses import replace
from pathlib import Path

import nestsched
from nestsched.results.facts import build_figures
from nestsched.results.pictures.plates import draw_plates

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


def main() -> None:
    week = nestsched.read_instance(EXAMPLES / "week.csv", machines=EXAMPLES / "machines.csv", now="2027-06-07T07:00")
    machines = [
        replace(own, materials=None, rates=None, changeover_time=0) for own in week.machines if not own.plate.is_plain
    ]
    parts = [
        nestsched.Part(name, 1, line.orientations[:1], quantity=count)
        for name, count in (("gear", 7), ("lever", 14), ("clamp", 12))
        for line in [next(part for part in week.parts if part.name == name)]
    ]
    shop = replace(week, name="examples", machines=machines, parts=parts)
    plan = nestsched.solve(shop, objective="makespan", packing="outline", iterations=50_000, workers=1).schedule
    builds = build_figures(shop, plan)
    fullest = [max((b for b in builds if b.machine == own), key=lambda b: b.plate_use) for own in machines]
    draw_plates(shop, fullest, HERE / "outlines.png")


if __name__ == "__main__":
    main()
