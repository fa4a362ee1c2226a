"""Colours, fonts and saving, shared by all pictures."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Literal

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from nestsched.formats.storage import whole_file
from nestsched.model.errors import printable

# Blue and orange stay apart for colour-blind readers and in grey print.
ON_TIME, LATE, INK, FAINT = "#8fbbdf", "#e8762c", "#22303c", "#d5dbe0"
LINE = "#1f66a5"
# For materials, in turn. None is near the orange of lateness.
MATERIALS = (ON_TIME, "#a8d8b9", "#cdb8e3", "#e6dc9b", "#9fd8dc", "#e9bfd3", "#b9c3cc", "#c3d48a")
CLOSED, DOWN, CHANGEOVER = "#eceef0", "#aab2b9", "#5b6a77"
DPI = 110

_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "Arial Unicode MS",
    "Droid Sans Fallback",
)


@cache
def _fonts() -> list[str]:
    """The default font, then those installed that have Chinese, Japanese and Korean glyphs."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]


@cache
def _glyphs() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in _fonts())
    return frozenset(code for font in fonts for code in font.get_charmap())


def label(text: str, longest: int = 40) -> str:
    """A user's text for a picture. Characters that no font here has are shown by their code, not as boxes."""
    text = printable(text)
    if len(text) > longest:
        # The end tells copies apart.
        text = text[: longest - 1 - longest // 3] + "…" + text[-(longest // 3) :]
    return text if text.isascii() else "".join(c if ord(c) in _glyphs() else f"[U+{ord(c):04X}]" for c in text)


@contextmanager
def picture(
    path: Path, width: float, height: float, layout: Literal["constrained"] | None = "constrained"
) -> Iterator[Figure]:
    """A figure, sized in inches, that is saved whole when the block ends."""
    settings = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": _fonts(),
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.axisbelow": True,
        "grid.color": FAINT,
        "legend.frameon": False,
        "axes.formatter.useoffset": False,
    }
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure = Figure(figsize=(width, height), dpi=DPI, layout=layout)
        yield figure
        with whole_file(path) as scratch:
            figure.savefig(scratch, format="png")
