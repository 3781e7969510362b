"""What the figures share."""

import contextlib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...leads.labels import STANDARD_LEADS
from ...output import printable
from ...report.style import BLIND, GRID, INK, PALETTE

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": GRID,
    "legend.frameon": False,
    "text.parse_math": False,  # a lead's name is text
    "text.usetex": False,
}
# In the order of the palette. The slope and the angle of one flank share a colour.
_SERIES = [".*_up_.*", ".*_down_.*", "hf_150.*", "hf_125.*", "qrs_duration_ms", "s_uv", "st60_uv"]
_GROUPS = ["RV-CS", "CS", "RV", "chest", "limb", "LV", "surface"]


def series_colour(name: object) -> str:
    """That of a measure or a group of leads, in whichever figure it stands."""
    places = (*enumerate(_SERIES), *enumerate(_GROUPS))
    return next((PALETTE[n] for n, pattern in places if re.fullmatch(pattern, str(name))), BLIND)


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # of a name in another script; the tables have it
        yield


def grid(n_rows: int, n_columns: int, height: float = 2.8, **shared: Any) -> tuple[Figure, Any]:
    """A figure, and its axes by row and column."""
    figure = Figure((11, height * n_rows + 0.3), layout="constrained")
    return figure, figure.subplots(n_rows, n_columns, squeeze=False, **shared)


def legend(figure: Figure) -> None:
    """One for all panels, above them."""
    handles = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if handles:
        figure.legend(
            handles.values(),
            handles,
            loc="outside upper center",
            ncols=len(handles) if sum(map(len, handles)) < 110 else 3,
        )


def lead_order(table: pd.DataFrame) -> list[str]:
    """The table's leads, with the standard ones first and in their usual order."""
    present = list(table["lead"].unique())
    return list(dict.fromkeys([*(lead for lead in STANDARD_LEADS if lead in present), *present]))


def shown_leads(table: pd.DataFrame, wanted: Sequence[str]) -> list[str]:
    """The leads of the paper's figure, with others in place of those that the table lacks."""
    present = lead_order(table)
    return list(dict.fromkeys([*(lead for lead in wanted if lead in present), *present]))[: len(wanted)]


def name_ticks(axes: Axes, names: Iterable[str]) -> None:
    labels = [printable(name)[:20] for name in names]
    axes.set_xticks(range(len(labels)), labels, rotation=45 if sum(map(len, labels)) > 70 else 0)


def before_and_after(axes: Axes, rows: pd.DataFrame, columns: tuple[str, str], number: int, label: str) -> None:
    """Error bars at each tick: filled for the baseline, hollow for the occlusion. `columns` have {} for the state."""
    for shift, state, fill in ((-0.2, "baseline", None), (-0.08, "occlusion", "white")):
        at = np.arange(len(rows)) + 0.35 * number + shift
        middle, spread = (rows[column.format(state)] for column in columns)
        axes.errorbar(at, middle, spread, fmt="o", color=PALETTE[number], mfc=fill, label=f"{label}, {state}")


def boxes(
    axes: Axes, samples: Sequence[Any], positions: Sequence[float], width: Any, colour: str, label: str = ""
) -> None:
    """Median, quartiles, and whiskers at 10 and 90 %, as in Sayadi 2014."""
    axes.boxplot(
        [sample.dropna() for sample in samples],
        positions=positions,
        widths=width,
        whis=(10, 90),
        showmeans=True,  # which also shows the colour of a box without height
        meanprops={"marker": "o", "markersize": 4, "markerfacecolor": colour, "markeredgecolor": INK},
        label=label or None,
        **box_style(colour),
    )


def box_style(colour: str) -> dict[str, Any]:
    return {
        "showfliers": False,
        "manage_ticks": False,
        "patch_artist": True,
        "boxprops": {"facecolor": colour, "edgecolor": INK},
        "medianprops": {"color": INK},
    }
