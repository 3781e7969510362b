"""Matplotlib pictures in the pages' style, written whole or not at all."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..output import atomic_file
from . import style
from .marks import Strip

SUFFIXES = (".png", ".svg", ".pdf")
_MARKERS = {"onset": ">", "peak": "o", "end": "<"}
_LOOK: dict[Any, Any] = {
    "text.parse_math": False,  # a lead's name may hold dollar signs
    "font.size": 9,
    "text.color": style.INK,
    "axes.edgecolor": style.BLIND,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": style.GRID,
    "legend.frameon": False,
    "savefig.dpi": 130,
}


def check_suffix(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: the name of a picture must end in {', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}")


@contextlib.contextmanager
def picture(path: str | os.PathLike[str] | None, width_in: float, height_in: float) -> Iterator[Figure]:
    """Yield a figure to draw on, and save it in the format that `path` ends in. With no path, pyplot keeps it."""
    with matplotlib.rc_context(_LOOK), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        if path is None:
            from matplotlib import pyplot

            yield pyplot.figure(figsize=(width_in, height_in), layout="constrained")
            return
        check_suffix(path)
        figure = Figure((width_in, height_in), layout="constrained")
        yield figure
        with atomic_file(path) as draft:
            figure.savefig(draft, format=Path(path).suffix[1:].lower())


def draw_marks(axes: Axes, strip: Strip) -> None:
    """Boundaries and peaks, the isoelectric line, ST, the lines fitted to each QRS, and the kind of any odd beat."""
    line = strip.isoelectric(broken=True)
    axes.plot(*line, "--", color=style.ISOELECTRIC, linewidth=0.9, zorder=1.8, label="isoelectric line")
    axes.plot(*strip.knots(), "s", color=style.ISOELECTRIC, ms=3.5, label="knot")
    st_s, st_mv, below_mv = strip.st_points()
    axes.vlines(st_s, below_mv, st_mv, color=style.ST_POINT, linewidth=1)
    axes.plot(st_s, st_mv, "D", color=style.ST_POINT, ms=3.5, zorder=3, label="ST point")
    for wave, part, time_s, mv in strip.marks():
        label = f"{wave} {part}"
        axes.plot(time_s, mv, _MARKERS[part], color=style.WAVES[wave], ms=5.5, mec="white", mew=0.4, label=label)
    for _, beat in strip.beats.iterrows():
        if (lines := strip.fitted_lines(beat)) is not None:
            axes.plot(*lines.T, color=style.FIT, linewidth=1.6, zorder=1.9)
    axes.plot([], [], color=style.FIT, linewidth=1, label="fitted slopes")
    for odd_s, kind in strip.odd_beats():
        axes.text(odd_s, 1, kind, color=style.FIT, ha="center", va="top", transform=axes.get_xaxis_transform())
