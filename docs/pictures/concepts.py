"""Draws concepts.png: the most punctual plan of examples/three-parts.json."""

from pathlib import Path

from matplotlib.patches import Rectangle

import nestsched
from nestsched.results.facts import build_figures
from nestsched.results.pictures.style import INK, LATE, ON_TIME, picture

HERE = Path(__file__).parent


def main() -> None:
    shop = nestsched.read_instance(HERE.parents[1] / "examples/three-parts.json")
    result = nestsched.solve_exact(shop)
    builds = build_figures(shop, result.schedule)
    with picture(HERE / "concepts.png", 9, 2.9) as figure:
        *plates, line = figure.subplots(1, 3, width_ratios=(1, 1, 3))
        for axes, item in zip(plates, builds, strict=True):
            axes.set(xlim=(0, 10), ylim=(0, 10), aspect=1, title=f"Plate of build {item.number}", xticks=[], yticks=[])
            axes.spines[:].set_visible(True)
            line.barh(0, item.build.end - item.build.start, 0.8, item.build.start, color=ON_TIME, edgecolor=INK)
            line.text((item.build.start + item.build.end) / 2, 0, f"build {item.number}", ha="center", va="center")
            for placed in item.parts:
                (along, across), x, y = placed.sides, placed.place.x, placed.place.y
                axes.add_patch(Rectangle((x, y), along, across, fc=LATE if placed.late_by else ON_TIME, ec=INK))
                axes.text(x + along / 2, y + across / 2, placed.part.id, ha="center", va="center")
                line.plot(placed.part.due, 0.55, "v", color=INK)
                line.text(placed.part.due, 0.72, f"{placed.part.id} due", ha="center")
                if placed.late_by:
                    line.plot([placed.part.due, item.build.end], [-0.55] * 2, lw=4, color=LATE, solid_capstyle="butt")
                    line.text(item.build.end + 0.2, -0.55, f"tardiness: {placed.late_by:g} h", va="center")
        line.annotate("", (0, -0.95), (result.makespan, -0.95), arrowprops={"arrowstyle": "<->", "color": INK})
        line.text(result.makespan / 2, -1.05, f"makespan: {result.makespan:g} h", ha="center", va="top")
        line.set(xlim=(0, 17.5), ylim=(-1.5, 1.1), yticks=[], xlabel="hours", title="The printer's time")
        line.spines["left"].set_visible(False)


if __name__ == "__main__":
    main()
