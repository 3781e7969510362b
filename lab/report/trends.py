"""The series over time: read in bounded memory, thinned, and drawn on one time axis."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from . import figures, style
from .figures import Json
from .thinning import Floats, extremes
from .wording import Summary

Spans = Sequence[tuple[float, float]]

POINT_BUDGET = 260_000  # over all lines: 2.8 MB in the page
GAP_S = 10  # a line breaks where a lead has had no usable beat for this long
SHOWN_AT_FIRST = 4  # leads; a click in the legend shows another
BAR_PX = 6
HOURS_FROM_S = 3 * 3600


@dataclass(frozen=True)
class Row:
    """One panel: columns drawn solid, and what they are held against, drawn dashed."""

    label: str
    solid: tuple[str, ...]
    dashed: tuple[str, ...] = ()
    log: bool = False


RATE = Row("Heart rate\n(bpm)", ("rate_bpm",))
ST_CHANGE = Row("ST shift from\nbaseline (µV)", ("st60_change_uv",))
SLOPES = Row("QRS slopes\n(µV/ms)", ("slope_up_uv_ms", "slope_down_uv_ms"))
ROWS = (
    RATE,
    Row("ST at J+60\n(µV)", ("st60_uv",), ("st60_baseline_uv",)),
    Row("Ischemic\nindex", ("ischemic_index",), ("ischemic_index_baseline",)),
    SLOPES,
    Row("Upstroke\nangle φU (°)", ("angle_up_deg",), ("angle_up_baseline_deg",)),
    Row("Downstroke\nangle φD (°)", ("angle_down_deg",), ("angle_down_baseline_deg",)),
    Row("GLRT\non ST", ("st60_statistic",), ("st60_threshold",), log=True),
    Row("GLRT\non φU", ("angle_up_statistic",), ("angle_up_threshold",), log=True),
    Row("GLRT\non φD", ("angle_down_statistic",), ("angle_down_threshold",), log=True),
)
SERIES_COLUMNS = [column for row in ROWS if row is not SLOPES for column in row.solid + row.dashed]
_SLOW = {column for row in ROWS for column in row.dashed}  # these hardly move, and get a tenth of the points


class Trends:
    """Takes the tables chunk by chunk, and keeps the least and greatest value of each short stretch of time."""

    def __init__(self, summary: Summary, leads: Sequence[str], occlusions_s: Spans = ()) -> None:
        self._summary, self._leads, self._occlusions_s = summary, leads, occlusions_s
        self._start_s, self._end_s = summary["input"]["start_s"], summary["input"]["end_s"]
        n_lines = len(leads) * (1 + sum(len(row.solid) for row in ROWS))
        self.stretch_s = (self._end_s - self._start_s) / (min(POINT_BUDGET // n_lines, 8000) // 2)
        self._kept: dict[tuple[str, str], list[Floats]] = defaultdict(list)
        self._learning_s: list[tuple[float, float]] = []
        self._same_thresholds = summary["settings"]["rule"] == "combined" or summary["settings"]["scale_free"]
        self._unit_s, self._unit = (3600, "h") if self._end_s - self._start_s > HOURS_FROM_S else (1, "s")

    def add_series(self, chunk: pd.DataFrame) -> None:
        watching = chunk["status"] == "monitoring"
        learnt_uv = {lead["name"]: (lead["baseline"] or {}).get("st60_uv") for lead in self._summary["leads"]}
        change_uv = chunk["st60_uv"] - chunk["st60_baseline_uv"].fillna(chunk["lead"].map(learnt_uv).astype(float))
        self._add(chunk.assign(st60_change_uv=change_uv), [*SERIES_COLUMNS, *ST_CHANGE.solid])
        learning_s = np.setdiff1d(chunk["time_s"][chunk["status"] == "learning"], chunk["time_s"][watching])
        for run_s in np.split(learning_s, np.flatnonzero(np.diff(learning_s) > 1.5) + 1):
            if len(run_s):
                self._learning_s.append((run_s[0] - 1, run_s[-1]))

    def add_beats(self, chunk: pd.DataFrame) -> None:
        self._add(chunk[chunk["usable"] == 1], SLOPES.solid)

    def points(self, lead: str, column: str) -> Floats:
        """Times and values, as two rows."""
        return np.concatenate([np.zeros((2, 0)), *self._kept[lead, column]], axis=1)

    def holds(self, row: Row) -> bool:
        return any(np.isfinite(self.points(lead, row.solid[0])[1]).any() for lead in self._leads)

    def key(self) -> dict[str, str]:
        return {
            label: style.faded(colour, min(1, 2 * opacity))
            for label, spans, colour, opacity in self._shading()
            if spans
        }

    def figure(self, rows: Sequence[Row], row_px: int) -> Json:
        data = [trace for place, row in enumerate(rows) for trace in self._traces(row, place)]
        for lead in self._leads:
            named = [trace for trace in data if trace.get("legendgroup") == lead]
            if named:
                named[0]["showlegend"] = True
        figure = figures.stacked(data, [row.label for row in rows], f"Time ({self._unit})", row_px)
        layout = figure["layout"]
        layout["showlegend"] = True
        layout["xaxis"] |= {"range": [self._start_s / self._unit_s, self._end_s / self._unit_s], "zeroline": False}
        layout["xaxis"] |= {"showspikes": True, "spikemode": "across", "spikethickness": 1, "spikecolor": style.MUTED}
        for place, row in enumerate(rows):
            layout[figures.y_axis(place)] |= {"hoverformat": ".4~r"}
            if row.log:
                layout[figures.y_axis(place)] |= {"type": "log", "dtick": 1, "autorangeoptions": {"clipmin": 1}}
        for _, spans, colour, opacity in self._shading():
            bottom = 1 - BAR_PX / (row_px * len(rows)) if opacity == 1 else 0  # a solid colour is a bar along the top
            layout["shapes"] += figures.bands(np.reshape(spans, (-1, 2)) / self._unit_s, colour, opacity, bottom)
        return figure

    def _add(self, chunk: pd.DataFrame, columns: Iterable[str]) -> None:
        for lead, rows in chunk[chunk["lead"].isin(self._leads)].groupby("lead"):
            time_s = rows["time_s"].to_numpy()
            stretches = ((time_s - self._start_s) / self.stretch_s).astype(np.intp)
            for column in columns:
                values = rows[column].to_numpy()
                kept = extremes(stretches // 10 if column in _SLOW else stretches, values)
                kept = np.union1d(kept, [0, len(values) - 1])
                self._kept[str(lead), column].append(np.stack([time_s[kept], values[kept]]))

    def _traces(self, row: Row, place: int) -> list[Json]:
        traces = []
        for number, lead in reversed(list(enumerate(self._leads))):  # the first, which alarmed, is drawn on top
            look = {"name": figures.plain(lead), "legendgroup": lead, "showlegend": False, **figures.on_row(place)}
            look |= {"legendrank": number, "visible": True if number < SHOWN_AT_FIRST else "legendonly"}
            for column in row.solid + row.dashed:
                time_s, values = self.points(lead, column)
                if not np.isfinite(values).any():
                    continue
                if row is SLOPES:
                    gaps = 1 + np.flatnonzero(np.diff(time_s) > GAP_S + 2 * self.stretch_s)
                    time_s, values = np.insert(time_s, gaps, time_s[gaps]), np.insert(values, gaps, np.nan)
                x, y = figures.packed(time_s / self._unit_s), figures.packed(values)
                if row is RATE:  # the same in every lead
                    return [figures.line(x, y, style.INK, 1.1, name="bpm", showlegend=False, **figures.on_row(place))]
                dash = "dash" if column in row.dashed else "solid"
                colour = style.INK if column.endswith("threshold") and self._same_thresholds else style.colour(number)
                traces.append(figures.line(x, y, colour, 1.1, dash, **look))
        return traces

    def _shading(self) -> list[tuple[str, Spans, str, float]]:
        episodes_s = [(episode["time_s"], episode["end_s"] or self._end_s) for episode in self._summary["episodes"]]
        suspended_s = [(span["start_s"], span["end_s"]) for span in self._summary["monitoring"]["suspended"]]
        return [
            ("learning the baseline", self._learning_s, style.BASELINE, 0.1),
            ("artery closed (simulated)", self._occlusions_s, style.OCCLUSION, 1),
            ("episode", episodes_s, style.ALARM, 0.14),
            ("monitoring suspended", suspended_s, style.BLIND, 0.3),
        ]
