"""Figures of strips and single beats, with their marks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import figures, style
from .figures import Json, line, note, packed
from .marks import ST_DELAY_S, Strip
from .samples import Beat
from .thinning import Floats, thin

BEAT_PX = 250
BEAT_POINTS = 500
# Times of a human heart; a faster one has them shorter.
QRS_HALF_S, QRS_MARGIN_S = 0.04, 0.015
MATCH_MS, MOST_SHIFT_MS = 80, 30
_SYMBOLS = {"onset": "triangle-right", "peak": "circle", "end": "triangle-left"}
_ANGLES = (("φU", "angle_up_deg"), ("φD", "angle_down_deg"), ("φR", "angle_r_deg"))  # in the order of the corners


@dataclass(frozen=True)
class Shown:
    """A beat as it is drawn: in ms from its time, and in mV from its isoelectric line."""

    beat: Beat
    name: str
    colour: str
    shift_ms: float = 0.0

    def x(self, time_s: Floats) -> Floats:
        return np.asarray(1000 * (time_s - self.beat.row["time_s"]) + self.shift_ms)

    def y(self, time_s: Floats, mv: Floats) -> Floats:
        line = self.beat.strip.isoelectric()
        return np.asarray(mv - (np.interp(time_s, *line) if line.size else 0))

    def trace(self, start_s: float = -np.inf, end_s: float = np.inf) -> Json:
        strip = self.beat.strip
        inside = (strip.time_s >= start_s) & (strip.time_s <= end_s)
        x, y = thin(self.x(strip.time_s[inside]), self.y(strip.time_s, strip.mv)[inside], BEAT_POINTS)
        return line(packed(x), packed(y), self.colour, 1.7, name=figures.plain(self.name))


def best_shift_ms(fixed: tuple[Floats, Floats], moved: tuple[Floats, Floats], time_scale: int) -> float:
    """What lays one QRS best over another, as the time given to a beat may drift. Each is ms from that, and mV."""

    def slopes(beat: tuple[Floats, Floats], reach_ms: int) -> Floats:
        mv = np.interp(np.arange(-reach_ms, reach_ms + 1) / time_scale, *beat, left=np.nan, right=np.nan)
        return np.nan_to_num(mv[4:] - mv[:-4])

    match = np.correlate(slopes(fixed, MATCH_MS + MOST_SHIFT_MS), slopes(moved, MATCH_MS))
    return (int(match.argmax()) - MOST_SHIFT_MS) / time_scale if match.any() else 0.0


def aligned(beats: Sequence[Shown]) -> list[Shown]:
    """Each beat moved to where its QRS best matches the first's."""
    curves = [(shown.x(shown.beat.strip.time_s), shown.beat.strip.mv) for shown in beats]
    return [
        replace(shown, shift_ms=best_shift_ms(curves[0], curve, shown.beat.strip.time_scale))
        for shown, curve in zip(beats, curves, strict=True)
    ]


def strips(by_lead: Mapping[str, Strip], most_points: int, alarm_s: float | None = None) -> Json:
    """Leads above one another. Around an alarm, time counts from it."""
    zero_s = alarm_s or 0.0
    data = []
    for row, (lead, strip) in enumerate(by_lead.items()):
        x, y = thin(strip.time_s - zero_s, strip.mv, most_points)
        place = figures.on_row(row)
        trace = line(packed(x, "f8" if x[-1] > 100 else "f4"), packed(y), style.INK, 1, showlegend=False, **place)
        data.append(trace | {"name": figures.plain(lead)})
        marks = [(wave, part, time_s - zero_s, mv) for wave, part, time_s, mv in strip.marks()]
        line_s, line_mv = strip.isoelectric(broken=True)
        st_s, st_mv, _ = strip.st_points()
        look = {"showlegend": row == 0, **place}
        data.append(line(packed(line_s - zero_s, "f8"), packed(line_mv), style.ISOELECTRIC, 1, "dash", **look))
        data[-1] |= {"name": "isoelectric line", "legendgroup": "line"}
        data.append({"mode": "markers", "x": packed(st_s - zero_s, "f8"), "y": packed(st_mv), **look})
        data[-1] |= {"name": "ST point", "legendgroup": "ST", "marker": {"color": style.ST_POINT, "symbol": "diamond"}}
        data += [markers | place | {"showlegend": row == 0} for markers in _markers(marks, 7)]
    x_label = "Time (s)" if alarm_s is None else "Time from the alarm (s)"
    figure = figures.stacked(data, [f"{lead[:18]}\n(mV)" for lead in by_lead], x_label, 130)
    layout, first = figure["layout"], next(iter(by_lead.values()))
    layout["xaxis"] |= {"range": [first.time_s[0] - zero_s, first.time_s[-1] - zero_s], "zeroline": False}
    layout["annotations"] = [
        note(time_s - zero_s, 1, kind, style.FIT, yref="paper", yanchor="top") for time_s, kind in first.odd_beats()
    ]
    if alarm_s is not None:
        layout["shapes"].append(figures.rule(0, style.ALARM))
    return figure


def whole_beats(beats: Sequence[Shown]) -> Json:
    """Beats laid over one another, with their ST levels. The last has its boundaries marked."""
    last = beats[-1]
    marks = [(wave, part, last.x(time_s), last.y(time_s, mv)) for wave, part, time_s, mv in last.beat.strip.marks()]
    markers = [trace | {"showlegend": len(beats) == 1} for trace in _markers(marks, 10)]
    figure = beat_figure([*(shown.trace() for shown in beats), *markers])
    levels = [shown for shown in beats if np.isfinite(shown.beat.row["st60_uv"] + shown.beat.row["qrs_end_s"])]
    for place, shown in enumerate(sorted(levels, key=lambda shown: -shown.beat.row["st60_uv"])):
        at_s = shown.beat.row["qrs_end_s"] + ST_DELAY_S / shown.beat.strip.time_scale
        x, y = float(shown.x(at_s)), float(shown.y(at_s, shown.beat.strip.level(np.array([at_s]))[0]))
        if np.isfinite(y):
            arrow = {"showarrow": True, "arrowcolor": shown.colour, "arrowwidth": 1, "arrowhead": 6}
            text = f"ST {round(shown.beat.row['st60_uv']):+,} µV"
            figure["layout"]["annotations"].append(note(x, y, text, shown.colour, ax=24, ay=72 * place - 36, **arrow))
    return figure


def complexes(beats: Sequence[Shown]) -> Json:
    """The QRS close up, with the lines fitted to its flanks, and the chord with which they make the three angles."""
    figure = beat_figure([])
    alone = len(beats) == 1
    for shown in beats:
        row = shown.beat.row
        half_s, margin_s = QRS_HALF_S / shown.beat.strip.time_scale, QRS_MARGIN_S / shown.beat.strip.time_scale
        start_s = np.fmin(row["qrs_on_s"], row["time_s"] - half_s) - margin_s
        end_s = np.fmax(row["qrs_end_s"], row["time_s"] + half_s) + margin_s
        figure["data"].append(shown.trace(start_s, end_s) | {"showlegend": False})
        lines = shown.beat.strip.fitted_lines(row)
        if lines is None:
            continue
        x, y = shown.x(lines[..., 0]), shown.y(lines[..., 0], lines[..., 1])
        colour = style.FIT if alone else shown.colour
        angles = [f"{name} {row[column]:.1f}°" if np.isfinite(row[column]) else name for name, column in _ANGLES]
        # The values of two beats would cover each other at the corners, so they go into the legend.
        legend = f"slopes {row['slope_up_uv_ms']:+.0f} and {row['slope_down_uv_ms']:+.0f} µV/ms"
        legend = legend if alone else ", ".join([*angles, legend])
        flanks_x, flanks_y = (packed([*values[0], np.nan, *values[1]]) for values in (x, y))
        chord = line(packed(x[:, 1]), packed(y[:, 1]), colour, 1.3, "dot", showlegend=False, hoverinfo="skip")
        figure["data"].append(line(flanks_x, flanks_y, colour, 2.4, name=legend, opacity=0.75, hoverinfo="skip"))
        figure["data"].append(chord | {"mode": "lines+markers", "marker": {"size": 6}})
        labels = angles if alone else [name for name, _ in _ANGLES]
        inner = (0, 2) if x[0, 1] < x[1, 1] else (1, 2)  # the end of the first flank, where the lines converge
        at, heights = (np.append(values[:, 1], values[inner]) for values in (x, y))
        figure["layout"]["annotations"] = _corner_notes(at, heights, labels, colour)
    return figure


def _corner_notes(x: Floats, y: Floats, labels: Sequence[str], colour: str) -> list[Json]:
    left, right = {"xanchor": "right", "xshift": -8}, {"xanchor": "left", "xshift": 8}
    sides = (left, right, right) if x[0] < x[1] else (right, left, right)
    corners = zip(x.tolist(), y.tolist(), labels, sides, strict=True)
    return [note(at, height, label, colour, bgcolor="#ffffffc0", **side) for at, height, label, side in corners]


def beat_figure(data: list[Json]) -> Json:
    figure = figures.stacked(data, ["mV"], "Time from the beat (ms)", BEAT_PX)
    figure["layout"] |= {"showlegend": True, "margin": figure["layout"]["margin"] | {"l": 54, "t": 52}}
    figure["layout"]["xaxis"]["zeroline"] = False
    figure["layout"]["yaxis"]["zerolinecolor"] = style.ISOELECTRIC
    return figure


def _markers(marks: Sequence[tuple[str, str, Floats, Floats]], size_px: int) -> list[Json]:
    traces = []
    for wave, colour in style.WAVES.items():
        own = [(part, x, y) for name, part, x, y in marks if name == wave]
        parts = [part for part, x, _ in own for _ in x]
        marker = {"color": colour, "size": size_px, "symbol": [_SYMBOLS[part] for part in parts]}
        traces.append(
            {
                **{"mode": "markers", "name": wave, "legendgroup": wave, "text": parts},
                "x": packed(np.concatenate([x for _, x, _ in own]), "f8"),
                "y": packed(np.concatenate([y for _, _, y in own])),
                "marker": marker | {"line": {"color": "white", "width": 0.6}},
            }
        )
    return traces
