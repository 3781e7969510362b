"""Plotly figures as plain dicts, which are many times quicker to build than through plotly's checked classes."""

import base64
import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import style
from .thinning import thin

Json = dict[str, Any]

MOST_POINTS = 6000  # in one line
_AXIS = {"gridcolor": style.GRID, "zerolinecolor": "#d0d5dd", "automargin": True, "exponentformat": "none"}
_MARGIN = {"l": 84, "r": 16, "t": 34, "b": 46}
_GAP_PX = 20


@dataclass(frozen=True)
class Trace:
    """Traces of one name share a colour on the page, and an entry in the legend. `x` holds numbers, or categories."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "bars"] = "line"


@dataclass(frozen=True)
class Panel:
    """`limit` is drawn as a level line: a bound, a budget or a threshold."""

    y_label: str
    traces: Sequence[Trace]
    limit: float | None = None
    limit_label: str = ""
    log: bool = False


def plain(text: object) -> str:
    """Plotly reads some HTML in every label, so users' text is escaped for it too."""
    return html.escape(str(text), quote=False)


def packed(values: ArrayLike, dtype: str = "f4") -> Json:
    """Numbers as a typed array, which plotly.js reads without parsing."""
    return {"dtype": dtype, "bdata": base64.b64encode(np.asarray(values, f"<{dtype}").tobytes()).decode("ascii")}


def line(x: object, y: object, colour: str, width: float = 1.4, dash: str = "solid", **more: Any) -> Json:
    return {"mode": "lines", "x": x, "y": y, "line": {"color": colour, "width": width, "dash": dash}, **more}


def on_row(row: int) -> Json:
    """What puts a trace in a row of `stacked`."""
    return {"yaxis": f"y{row + 1 if row else ''}"}


def bands(
    spans: Iterable[tuple[float, float]], colour: str, opacity: float, bottom: float = 0, top: float = 1
) -> list[Json]:
    """Spans of x, shaded through all rows. One path is quick however many they are; its outline shows thin ones."""
    path = "".join(f"M{start:.4f},{bottom}V{top}H{end:.4f}V{bottom}Z" for start, end in spans)
    look = {"fillcolor": colour, "opacity": opacity, "line": {"width": 0.5, "color": colour}, "layer": "below"}
    return [{"type": "path", "xref": "x", "yref": "paper", "path": path, **look}] if path else []


def rule(x: float, colour: str, dash: str = "solid") -> Json:
    look = {"line": {"color": colour, "width": 1.5, "dash": dash}}
    return {"type": "line", "xref": "x", "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1, **look}


def note(x: float, y: float, text: str, colour: str, **more: Any) -> Json:
    return {"x": x, "y": y, "text": plain(text), "showarrow": False, "font": {"color": colour, "size": 12}, **more}


def stacked(data: list[Json], y_labels: Sequence[str], x_label: str, row_px: int) -> Json:
    """A figure of rows that share one x axis, and so zoom together. A line break in a label is kept."""
    inner_px = len(y_labels) * (row_px + _GAP_PX) - _GAP_PX
    layout: Json = {
        "height": inner_px + _MARGIN["t"] + _MARGIN["b"],
        "margin": _MARGIN,
        "font": {"family": "system-ui, 'Segoe UI', Lato, sans-serif", "size": 12, "color": style.INK},
        "legend": {"orientation": "h", "x": 0, "y": 1 + 4 / inner_px, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "shapes": [],
        "annotations": [],
        "xaxis": _AXIS | {"title": {"text": plain(x_label)}, "anchor": on_row(len(y_labels) - 1)["yaxis"]},
    }
    for row, label in enumerate(y_labels):
        top = 1 - row * (row_px + _GAP_PX) / inner_px
        title = {"text": plain(label).replace("\n", "<br>"), "font": {"size": 12}, "standoff": 8}
        layout[y_axis(row)] = _AXIS | {
            "title": title,
            "domain": [max(0, top - row_px / inner_px), top],
            "nticks": 6,
            "ticklabelstandoff": 4,
        }
    return {"data": data, "layout": layout}


def y_axis(row: int) -> str:
    """The key of a row's axis in the layout."""
    return f"yaxis{row + 1 if row else ''}"


def chart(panels: Sequence[Panel], x_label: str, colours: dict[str, str]) -> Json:
    """`colours` are those of the names drawn so far, and gain the new ones."""
    named: set[str] = set()
    data = []
    for row, panel in enumerate(panels):
        for trace in panel.traces:
            legend = {"name": plain(trace.name), "legendgroup": trace.name, "showlegend": trace.name not in named}
            colour = colours.setdefault(trace.name, style.colour(len(colours))) if trace.name else style.MUTED
            named.add(trace.name)
            data.append(_drawn(trace, colour) | legend | on_row(row))
    figure = stacked(data, [panel.y_label for panel in panels], x_label, 300 if len(panels) == 1 else 170)
    layout = figure["layout"]
    layout["showlegend"] = len(named) > 1
    if any(isinstance(trace["x"], list) for trace in data):
        layout["xaxis"] |= {"type": "category", "showgrid": False}
    for row, panel in enumerate(panels):
        if panel.log:
            layout[y_axis(row)] |= {"type": "log", "exponentformat": "power"}
        if panel.limit is not None and np.isfinite(panel.limit):
            layout["shapes"].append(_limit(row, float(panel.limit), panel.limit_label))
    return figure


def _limit(row: int, y: float, label: str) -> Json:
    return {
        **{"type": "line", "xref": "paper", "yref": on_row(row)["yaxis"], "x0": 0, "x1": 1, "y0": y, "y1": y},
        "line": {"color": style.ALARM, "width": 1.5, "dash": "dash"},
        "label": {"text": plain(label), "textposition": "end", "yanchor": "top", "font": {"color": style.ALARM}},
    }


def _drawn(trace: Trace, colour: str) -> Json:
    x, y = np.asarray(trace.x), np.asarray(trace.y, float)
    if len(x) != len(y):
        raise ValueError(f"trace {trace.name!r} has {len(x)} x and {len(y)} y")
    place: Any
    if x.dtype.kind in "iuf":
        x, y = thin(x.astype(float), y, MOST_POINTS)
        place = packed(x, "f8")
    else:
        place = [plain(category) for category in x]
    if trace.style == "bars":
        return {"type": "bar", "x": place, "y": packed(y, "f8"), "marker": {"color": colour}}
    if trace.style == "points":
        return {"mode": "markers", "x": place, "y": packed(y, "f8"), "marker": {"color": colour, "size": 6}}
    return line(place, packed(y, "f8"), colour, dash="dash" if trace.style == "dashed" else "solid")
