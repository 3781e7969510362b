"""The pictures of a `Result`."""

import os
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..analysis.excerpt import Input, Request
from ..analysis.result import Result
from ..errors import InputError
from ..output import printable, suggestion
from . import style
from .pictures import picture
from .span import MARKED_S, draw_span, signal_of
from .thinning import thin

Names = str | Sequence[str] | None

POINTS = 6000  # in one line
_LABELS = {"st60_uv": "ST (µV)", "rate_bpm": "Heart rate (bpm)", "angle_up_deg": "φU (°)", "angle_down_deg": "φD (°)"}


def draw_series(path: str | os.PathLike[str] | None, result: Result, columns: Names, leads: Names) -> Figure:
    summary, series = result.summary, result.series
    columns = _chosen("column", columns, list(series.select_dtypes("number").columns))
    names = _chosen("lead", leads, [lead["name"] for lead in summary["leads"]])
    first_s, last_s = summary["input"]["start_s"], summary["input"]["end_s"]
    shading = {
        ("episode", style.ALARM): [(episode["time_s"], episode["end_s"] or last_s) for episode in summary["episodes"]],
        ("not monitored", style.BLIND): [(s["start_s"], s["end_s"]) for s in summary["monitoring"]["suspended"]],
    }
    with picture(path, 10, 1 + 2 * len(columns)) as figure:
        panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
        for axes, column in zip(panels, columns, strict=True):
            baselines = [name for name in series if name != column and str(name).replace("_baseline", "") == column]
            for number, lead in enumerate(names[: 1 if column == "rate_bpm" else None]):  # all leads have one rate
                rows, colour = series[series["lead"] == lead], style.colour(number)
                time_s, (values, *levels) = rows["time_s"].to_numpy(), rows[[column, *baselines]].to_numpy(float).T
                look = {"color": style.INK} if column == "rate_bpm" else {"color": colour, "label": printable(lead)}
                axes.plot(*thin(time_s, values, POINTS), linewidth=1.1, **look)
                for level in levels:
                    axes.plot(*thin(time_s, level, POINTS), "--", color=colour, linewidth=0.8)
            for (label, colour), spans_s in shading.items():
                for start_s, end_s in spans_s:
                    axes.axvspan(start_s, end_s, color=colour, alpha=0.18, linewidth=0, label=label)
            axes.set_ylabel(_LABELS.get(column, column))
        verdict = "" if result.monitored else ": NOT MONITORED"
        panels[0].set_title(printable(summary["input"]["name"]) + verdict)
        panels[-1].set(xlabel="Time (s)", xlim=(first_s, last_s))
        key = {name: handle for axes in panels for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)}
        if key:
            figure.legend(key.values(), key, loc="outside lower center", ncols=min(len(key), 8))
    return figure


def draw_beats(
    path: str | os.PathLike[str] | None, result: Result, recording: Input, start_s: float, end_s: float, leads: Names
) -> Figure:
    if not 0 < end_s - start_s <= MARKED_S:
        raise InputError(f"beats are drawn on spans of up to {MARKED_S} s, not from {start_s:g} to {end_s:g} s")
    names = _chosen("lead", leads, [lead["name"] for lead in result.summary["leads"]])
    prepared = signal_of(result.summary, recording, Request(leads=names), start_s, end_s)
    return draw_span(path, prepared, result.beats, start_s, end_s, wavelet=False)


def _chosen(kind: str, wanted: Names, present: list[str]) -> list[str]:
    names = [wanted] if isinstance(wanted, str) else present if wanted is None or not len(wanted) else list(wanted)
    for name in names:
        if name not in present:
            raise InputError(f"the result has no {kind} {name!r} to draw{suggestion(name, present)}")
    return names
