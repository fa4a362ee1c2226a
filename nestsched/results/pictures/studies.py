"""The pictures of a study: convergence over seeds, and performance profiles."""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from nestsched.results.pictures.style import label, picture

# A run's best value so far, as (seconds, value) at each change and at its end.
Curve = Sequence[tuple[float, float]]
MOST_PANELS, COLUMNS, SAMPLES = 12, 3, 300
# Three styles against five colours: neighbours differ in both, so a line shows through its equal.
_STYLES, _COLOURS = ("-", "--", ":"), ("#1f66a5", "#e8762c", "#2e8b57", "#8a4fb0", "#22303c")
_LOOKS = list(zip(_STYLES * len(_COLOURS), _COLOURS * len(_STYLES), strict=True))


def draw_curves(panels: Mapping[str, Mapping[str, Sequence[Curve]]], path: Path) -> None:
    """A panel for each of the first cases. Each treatment has its median over the seeds, in the band of all."""
    shown = list(panels.items())[:MOST_PANELS]
    names = list(dict.fromkeys(name for _, treatments in shown for name in treatments))
    looks, columns = dict(zip(names, itertools.cycle(_LOOKS))), min(COLUMNS, len(shown))
    rows = math.ceil(len(shown) / columns)
    with picture(path, max(7.0, 4.2 * columns), 1.2 + 2.8 * rows) as figure:
        for number, (title, treatments) in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, number)
            for name, curves in treatments.items():
                _draw_band(axes, curves, name, *looks[name])
            axes.set(xscale="log", xlabel="seconds", title=label(title, 48))
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter="")
            axes.grid()
        more = f", on the first {len(shown)} of {len(panels)} cases" * (len(shown) < len(panels))
        figure.suptitle(f"The best value so far: the median and the range over the seeds{more}")
        _add_legend(figure)


def _draw_band(axes: Axes, curves: Sequence[Curve], name: str, style: str, colour: str) -> None:
    """From when every seed has a plan."""
    first, last = max(1e-4, *(curve[0][0] for curve in curves)), max(curve[-1][0] for curve in curves)
    times = np.geomspace(first, max(first, last), SAMPLES)
    arrays = (np.array(curve) for curve in curves)
    samples = [own[np.searchsorted(own[:, 0], times * (1 + 1e-9), side="right") - 1, 1] for own in arrays]
    axes.fill_between(times, np.min(samples, 0), np.max(samples, 0), step="post", color=colour, alpha=0.18, linewidth=0)
    median = np.median(samples, 0)
    axes.step(times, median, style, where="post", color=colour, label=label(name, 60), marker="o", markevery=[-1])


def draw_profiles(panels: Mapping[str, Mapping[str, Sequence[float]]], path: Path) -> None:
    """For each objective: on what share of the cases a treatment is within a factor of the best (Dolan and Moré)."""
    looks = dict(zip(dict.fromkeys(name for own in panels.values() for name in own), itertools.cycle(_LOOKS)))
    with picture(path, max(7.0, 5.0 * len(panels)), 4.6) as figure:
        for number, (objective, treatments) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(1, len(panels), number)
            widest = max(ratio for ratios in treatments.values() for ratio in (1.001, *ratios) if ratio < math.inf)
            edge = widest**1.1
            for name, ratios in treatments.items():
                factors = [1.0, *(ratio for ratio in ratios if ratio < math.inf), edge]
                shares = np.searchsorted(ratios, factors, side="right") / len(ratios)
                axes.step(factors, shares, looks[name][0], where="post", color=looks[name][1], label=label(name, 60))
            axes.set(
                xlabel=f"{objective}, as a factor of the best treatment's", ylabel="share of cases", ylim=(-0.03, 1.03)
            )
            axes.grid()
        figure.suptitle("Performance profile")
        _add_legend(figure)


def _add_legend(figure: Figure) -> None:
    lines = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    figure.legend(lines.values(), map(str, lines), loc="outside lower center", ncols=min(2, len(lines)))
