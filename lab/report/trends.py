"""The series over time: read in bounded memory, thinned, and drawn on one time axis."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ischemon.core.interface import FEATURES

from ..analysis.tables import FEATURE_UNITS
from . import figures, style, wording
from .figures import Json
from .thinning import Floats, extremes
from .wording import Summary

Spans = Sequence[tuple[float, float]]

POINT_BUDGET = 260_000  # over all lines: 2.8 MB in the page
GAP_S = 10  # a line breaks where a lead has had no usable beat for this long
SHOWN_AT_FIRST = 4  # leads; a click in the legend shows another
BAR_PX = 6
MOST_LABELS = 40  # of notes, shifts and gaps; the tables have all
LABEL_LINES, LABEL_PX, LABEL_LETTERS = 3, 17, 28
OVERVIEW_PX = 150
BAND_OPACITY = 0.08


@dataclass(frozen=True)
class Row:
    """One panel: columns drawn solid, and what they are held against, drawn dashed.

    The ST threshold is drawn as a band, either side of the column `band_around`.
    """

    label: str
    solid: tuple[str, ...]
    dashed: tuple[str, ...] = ()
    log: bool = False
    band_around: str | None = None


class Shading(NamedTuple):
    """With an opacity of 1 it is a bar along the top."""

    label: str
    spans_s: Spans
    colour: str
    opacity: float


RATE = Row("Heart rate\n(bpm)", ("rate_bpm",))
ST_CHANGE = Row("ST shift from\nbaseline (µV)", ("st60_change_uv",), band_around="zero")
SLOPES = Row("QRS slopes\n(µV/ms)", ("slope_up_uv_ms", "slope_down_uv_ms"))
ROWS = (
    RATE,
    Row("ST at J+60\n(µV)", ("st60_uv",), ("st60_baseline_uv",), band_around="st60_baseline_uv"),
    Row("Ischemic\nindex", ("ischemic_index",), ("ischemic_index_baseline",)),
    SLOPES,
    Row("Upstroke\nangle φU (°)", ("angle_up_deg",), ("angle_up_baseline_deg",)),
    Row("Downstroke\nangle φD (°)", ("angle_down_deg",), ("angle_down_baseline_deg",)),
    Row("GLRT\non ST", ("st60_statistic",), ("st60_threshold",), log=True),
    Row("GLRT\non φU", ("angle_up_statistic",), ("angle_up_threshold",), log=True),
    Row("GLRT\non φD", ("angle_down_statistic",), ("angle_down_threshold",), log=True),
)


def added_rows(summary: Summary) -> tuple[list[Row], list[Row]]:
    """The panels of an algorithm's values, which come from the beats, and of the watches, from the series."""

    def label(name: str) -> str:
        return "\n".join(textwrap.wrap(name.replace("_", " "), 14))

    of_seconds = []
    for watch in summary.get("watches", ()):
        of_seconds += [Row(label(column), (column,), (f"{column}_baseline",)) for column in watch["columns"].values()]
        name = watch["detector"]
        of_seconds.append(Row(label(f"{name} statistic"), (f"{name}_statistic",), (f"{name}_threshold",)))
    return [Row(label(name), (name,)) for name in summary.get("algorithm", {}).get("values", ())], of_seconds


SERIES_COLUMNS = [column for row in ROWS if row is not SLOPES for column in row.solid + row.dashed]
_LATER_COLUMNS = ["least_st_uv", "paced"]  # which the first results of format 1 lack
_SLOW = {column for row in ROWS for column in row.dashed}  # these hardly move, and get a tenth of the points


class Trends:
    """Takes the tables chunk by chunk, and keeps the least and greatest value of each short stretch of time."""

    def __init__(self, summary: Summary, leads: Sequence[str], occlusions_s: Spans = ()) -> None:
        self._summary, self._leads, self._occlusions_s = summary, leads, occlusions_s
        self._start_s, self._end_s = summary["input"]["start_s"], summary["input"]["end_s"]
        of_beats, self._of_seconds = added_rows(summary)
        self._of_beats, self.rows = [SLOPES, *of_beats], [*ROWS, *of_beats, *self._of_seconds]
        n_lines = len(leads) * (1 + sum(len(row.solid) for row in self.rows))
        self.stretch_s = (self._end_s - self._start_s) / (min(POINT_BUDGET // n_lines, 8000) // 2)
        self._kept: dict[tuple[str, str], list[Floats]] = defaultdict(list)
        self._bands: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._spans_s: dict[str, list[tuple[float, float]]] = defaultdict(list)  # learning, low_sensitivity, paced
        self._same_thresholds = summary["settings"]["rule"] == "combined" or summary["settings"]["scale_free"]
        self.peaks: dict[int, tuple[float, float, str]] = {}  # by episode: time, size and lead of its largest change

    def add_series(self, chunk: pd.DataFrame) -> None:
        chunk = chunk.reindex(columns=chunk.columns.union(_LATER_COLUMNS))
        learnt_uv = {lead["name"]: (lead["baseline"] or {}).get("st60_uv") for lead in self._summary["leads"]}
        change_uv = chunk["st60_uv"] - chunk["st60_baseline_uv"].fillna(chunk["lead"].map(learnt_uv).astype(float))
        self._add(chunk.assign(st60_change_uv=change_uv), [*SERIES_COLUMNS, *ST_CHANGE.solid])
        self._add(chunk, [column for row in self._of_seconds for column in row.solid + row.dashed])
        self._add_bands(chunk)
        self._add_peaks(chunk)
        time_s, status = chunk["time_s"], chunk["status"]
        better_s = time_s[status == "monitoring"].to_numpy()
        for state in ("low_sensitivity", "learning"):  # the monitor's state is that of its best lead
            self._add_spans(state, np.setdiff1d(time_s[status == state], better_s))
            better_s = np.union1d(better_s, time_s[status == state])
        self._add_spans("paced", np.unique(time_s[(chunk["paced"] == 1) | (status == "paced")]))

    @property
    def paced_s(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self._spans_s["paced"])

    def add_beats(self, chunk: pd.DataFrame) -> None:
        self._add(chunk[chunk["usable"] == 1], [column for row in self._of_beats for column in row.solid])

    def points(self, lead: str, column: str) -> Floats:
        """Times and values, as two rows."""
        return np.concatenate([np.zeros((2, 0)), *self._kept[lead, column]], axis=1)

    def holds(self, row: Row) -> bool:
        return any(np.isfinite(self.points(lead, row.solid[0])[1]).any() for lead in self._leads)

    def key(self) -> dict[str, list[str]]:
        key = {each.label: [style.faded(each.colour, each.opacity)] for each in self._shading()}
        if banded := [n for n, lead in enumerate(self._leads[:SHOWN_AT_FIRST]) if self._band(lead, "zero").size]:
            key["bands: the ST shift that an alarm needs in each lead"] = [_band_colour(number) for number in banded]
        return key

    def on_time_axis(self, figure: Json) -> Json:
        """page.js gives such a figure its ticks, places its labels, and zooms it with the others."""
        margin_s = (self._end_s - self._start_s) / 100
        end_s = max([self._end_s, *(time_s + margin_s for time_s, *_ in self._moments())])
        axis = {"range": [self._start_s, end_s], "zeroline": False, "hoverformat": ",.0f"}
        axis |= {"title": {"text": "Time (h:mm:ss)" if end_s >= 3600 else "Time (m:ss)", "standoff": 6}}
        axis |= {"showspikes": True, "spikemode": "across", "spikethickness": 1, "spikecolor": style.MUTED}
        figure["layout"]["xaxis"] |= axis
        figure["layout"]["meta"] = {"is_time": True}
        return figure

    def figure(self, rows: Sequence[Row], row_px: int) -> Json:
        data = [trace for place, row in enumerate(rows) for trace in self._traces(row, place)]
        for lead in self._leads:
            named = [trace for trace in data if trace.get("legendgroup") == lead and "fill" not in trace]
            if named:
                named[0]["showlegend"] = True
        labels = [row.label.replace("J+60", f"J+{60 / wording.time_scale(self._summary):g}") for row in rows]
        figure = self.on_time_axis(figures.stacked(data, labels, "", row_px))
        layout = figure["layout"]
        layout["showlegend"] = True
        for place, row in enumerate(rows):
            layout[figures.y_axis(place)] |= {"hoverformat": ".4~r"}
            if row.log:
                layout[figures.y_axis(place)] |= {"type": "log", "dtick": 1, "autorangeoptions": {"clipmin": 1}}
        bar, n_bars = BAR_PX / (row_px * len(rows)), 0
        for _, spans_s, colour, opacity in self._shading():
            n_bars += opacity == 1
            heights = (1 - n_bars * bar, 1 - (n_bars - 1) * bar) if opacity == 1 else (0, 1)
            layout["shapes"] += figures.bands(spans_s, colour, opacity, *heights)
        layout["shapes"] += [figures.rule(time_s, colour, "dot") for time_s, _, colour in self._moments()]
        return figure

    def overview(self) -> Json:
        """One panel, with lines above it for the labels of the moments."""
        figure = self.figure([ST_CHANGE if self.holds(ST_CHANGE) else RATE], OVERVIEW_PX)
        layout, moments = figure["layout"], self._moments()
        n_lines = min(len(moments), LABEL_LINES)
        layout["meta"] |= {"label_lines": n_lines, "label_px": LABEL_PX}
        layout["height"] += n_lines * LABEL_PX
        layout["margin"] = layout["margin"] | {"t": layout["margin"]["t"] + n_lines * LABEL_PX}
        layout["legend"]["y"] += n_lines * LABEL_PX / OVERVIEW_PX
        for time_s, text, colour in moments:
            label = text if len(text) <= LABEL_LETTERS else f"{text[: LABEL_LETTERS - 1]}…"
            layout["annotations"].append(figures.note(time_s, 1, label, colour, yref="paper", yanchor="bottom"))
        return figure

    def _moments(self) -> list[tuple[float, str, str]]:
        """Time, label and colour of notes, gaps, shifts and lost leads. A shift in several leads at once is one."""
        summary = self._summary
        notes = [(note["time_s"], note["text"], style.NOTE) for note in summary.get("notes", ())]
        gaps = [(gap["time_s"], wording.gap_label(gap), style.LOST) for gap in wording.gaps(summary)]
        shifts = [(shift["time_s"], f"shift: {shift['cause']}", style.SHIFT) for shift in summary.get("shifts", ())]
        lost = [(span["start_s"], f"{span['lead']} lost", style.LOST) for span in wording.lost_leads(summary)]
        return sorted(list(dict.fromkeys([*notes, *gaps, *shifts, *lost]))[:MOST_LABELS])

    def _add_peaks(self, chunk: pd.DataFrame) -> None:
        if chunk.empty:
            return
        time_s = chunk["time_s"].to_numpy()
        added = {watch["detector"]: watch["columns"] for watch in self._summary.get("watches", ())}
        for number, episode in enumerate(self._summary["episodes"]):
            first, stop = np.searchsorted(time_s, [episode["time_s"] - 0.5, (episode["end_s"] or np.inf) + 0.5])
            if first == stop:
                continue
            if (columns := added.get(episode["detector"])) is None:
                feature, unit = episode["feature"], FEATURE_UNITS[FEATURES.index(episode["feature"])]
            else:
                feature, unit = columns[episode["feature"]], ""
            rows = chunk.iloc[first:stop]
            change = rows[feature + unit] - rows[f"{feature}_baseline{unit}"]
            alike = [lead["name"] for lead in self._summary["leads"] if lead["detector"] == episode["detector"]]
            change = change[rows["lead"].isin([episode["lead"], *alike])]
            if change.abs().max() > abs(self.peaks.get(number, (0, 0))[1]):
                peak = change.abs().idxmax()
                self.peaks[number] = float(rows["time_s"][peak]), float(change[peak]), str(rows["lead"][peak])

    def _add_spans(self, name: str, ends_s: Floats) -> None:
        """`ends_s` are the ends of single seconds."""
        runs_s = np.split(ends_s, np.flatnonzero(np.diff(ends_s) > 1.5) + 1)
        self._spans_s[name] += [(run_s[0] - 1, run_s[-1]) for run_s in runs_s if len(run_s)]

    def _add_bands(self, chunk: pd.DataFrame) -> None:
        for lead, rows in chunk[chunk["lead"].isin(self._leads)].groupby("lead"):
            least_uv = rows["least_st_uv"].to_numpy(float)
            stretches = ((rows["time_s"].to_numpy() - self._start_s) / (10 * self.stretch_s)).astype(np.intp)
            kept = np.union1d(extremes(stretches, least_uv), [0, len(rows) - 1])
            self._bands[str(lead)].append(rows.iloc[kept][["time_s", "st60_baseline_uv", "least_st_uv"]])

    def _band(self, lead: str, around: str) -> Floats:
        """Times and values, as two rows, of an outline for each span with a threshold. NaN parts them."""
        if not self._bands[lead]:
            return np.zeros((2, 0))
        rows = pd.concat(self._bands[lead]).assign(zero=0.0)
        outlines = [np.zeros((2, 0))]
        absent = rows["least_st_uv"].isna()
        for _, run in rows[~absent].groupby(absent.cumsum()[~absent]):
            upper, lower = (np.stack([run["time_s"], run[around] + sign * run["least_st_uv"]]) for sign in (1, -1))
            outlines += [upper, lower[:, ::-1], np.full((2, 1), np.nan)]
        return np.concatenate(outlines, axis=1)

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
        bands, traces = [], []
        for number, lead in reversed(list(enumerate(self._leads))):  # the first, which alarmed, is drawn on top
            look = {"name": figures.plain(lead), "legendgroup": lead, "showlegend": False, **figures.on_row(place)}
            look |= {"legendrank": number, "visible": True if number < SHOWN_AT_FIRST else "legendonly"}
            if row.band_around and (band := self._band(lead, row.band_around)).size:
                fill = {"fill": "toself", "fillcolor": _band_colour(number), "hoverinfo": "skip"}
                x, y = figures.packed(band[0]), figures.packed(band[1])
                bands.append(figures.line(x, y, style.faded(style.colour(number), 0.4), 0.6, **look, **fill))
            for column in row.solid + row.dashed:
                time_s, values = self.points(lead, column)
                if not np.isfinite(values).any():
                    continue
                if row in self._of_beats:
                    gaps = 1 + np.flatnonzero(np.diff(time_s) > GAP_S + 2 * self.stretch_s)
                    time_s, values = np.insert(time_s, gaps, time_s[gaps]), np.insert(values, gaps, np.nan)
                x, y = figures.packed(time_s), figures.packed(values)
                if row is RATE:  # the same in every lead
                    return [figures.line(x, y, style.INK, 1.1, name="bpm", showlegend=False, **figures.on_row(place))]
                dash = "dash" if column in row.dashed else "solid"
                colour = style.INK if column.endswith("threshold") and self._same_thresholds else style.colour(number)
                traces.append(figures.line(x, y, colour, 1.1, dash, **look))
        return bands + traces

    def _shading(self) -> list[Shading]:
        episodes_s = [(episode["time_s"], episode["end_s"] or self._end_s) for episode in self._summary["episodes"]]
        monitoring = self._summary["monitoring"]
        suspended_s = [(s["start_s"], s["end_s"]) for s in monitoring["suspended"] if s["reason"] != "excluded"]
        excluded_s = [(span["start_s"], span["end_s"]) for span in monitoring.get("excluded", ())]
        gaps_s = [(gap["time_s"], gap["end_s"]) for gap in wording.gaps(self._summary)]
        late_s = [
            (gap["time_s"], min(gap["time_s"] + gap["stalled_s"], self._end_s)) for gap in wording.delays(self._summary)
        ]
        shading = [
            Shading("learning the baseline", self._spans_s["learning"], style.BASELINE, 0.1),
            Shading("artery closed (simulated)", self._occlusions_s, style.OCCLUSION, 1),
            Shading("paced", self._spans_s["paced"], style.PACED, 1),
            Shading("episode", episodes_s, style.ALARM, 0.14),
            Shading("thresholds raised by noise or rate", self._spans_s["low_sensitivity"], style.OCCLUSION, 0.14),
            Shading("monitoring suspended", suspended_s, style.BLIND, 0.3),
            Shading("excluded", excluded_s, style.EXCLUDED, 0.3),
            Shading("signal lost", gaps_s, style.LOST, 0.3),
            Shading("samples came late", late_s, style.LOST, 0.12),
        ]
        return [each for each in shading if each.spans_s]


def _band_colour(lead: int) -> str:
    return style.faded(style.colour(lead), BAND_OPACITY)
