"""The best value over the time of a run."""

from collections.abc import Sequence
from pathlib import Path

from nestsched.model.instance import Instance
from nestsched.results.facts import amount
from nestsched.results.pictures.style import LINE, label, picture


def draw_convergence(instance: Instance, history: Sequence[Sequence[float]], seconds: float, path: Path) -> None:
    """Both objectives of the best plan so far, from (seconds, tardiness, makespan) points."""
    times = [point[0] for point in history] + [max(seconds, history[-1][0])]
    unit = label(instance.units.time)
    with picture(path, 8, 5) as figure:
        panels = figure.subplots(2, sharex=True)
        for column, (axes, name) in enumerate(zip(panels, ("total tardiness", "makespan"), strict=True), 1):
            values = [point[column] for point in history]
            axes.step(times, [*values, values[-1]], where="post", color=LINE)
            axes.set_title(f"{name}: from {amount(values[0])} to {amount(values[-1])} {unit}", fontsize=9)
            axes.set_ylabel(unit)
            axes.set_ylim(bottom=max(axes.get_ylim()[0], -0.02 * axes.get_ylim()[1]))
            axes.grid()
        panels[1].set_xlabel("seconds of search")
        figure.suptitle(f"{label(instance.name)}: the best plan so far")
