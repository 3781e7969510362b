"""A median beat for each lead and each short span, with the median of its marks, for review.js to draw."""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ischemon.core.interface import BEAT_KINDS

from ..analysis.prepare import Prepared
from . import style
from .figures import Json
from .marks import ST_DELAY_S, WAVES, Strip
from .samples import CONTROL_S
from .thinning import Floats
from .waveforms import beat_figure, best_shift_ms

SAMPLE_BUDGET = 2_700_000  # an hour of 16 leads in the shortest spans; a longer recording gets longer spans
SPANS_S = (10, 15, 20, 30, 60, 120, 300, 600)
MOST_BEATS = 24  # in one median, spread over its span
PIECE_S = 300  # read at a time
BEFORE_S, AFTER_S, MOST_HZ = 0.3, 0.6, 512  # around a beat's time, for a human heart
STEP_UV, INVALID = 2, -32768

_MARKS = [*(column for columns in WAVES.values() for column in columns), "knot_s"]
# Of each median beat. Marks are in ms from the beat's time, and `kind` is a place in BEAT_KINDS.
FIELDS = ["n_beats", "n_all", "kind", "usable", "shift_ms", "st_uv", "least_st_uv", "most_st_uv", "first_j", "last_j"]
FIELDS += _MARKS
_COLUMNS = ["time_s", "lead", "kind", "usable", "st60_uv", *_MARKS]
_AT = {name: place for place, name in enumerate(FIELDS)}


class Review:
    """Takes beats.csv chunk by chunk. Spans start at multiples of `span_s` on the recording's clock."""

    def __init__(self, prepared: Prepared, leads: Sequence[str]) -> None:
        self._prepared, self.leads, self._time_scale = prepared, leads, prepared.settings.time_scale
        stride = math.ceil(prepared.fs_hz / MOST_HZ)
        self._offsets = np.arange(-round(BEFORE_S * prepared.fs_hz), round(AFTER_S * prepared.fs_hz), stride)
        least_s = (prepared.end_s - prepared.start_s) * len(leads) * len(self._offsets) / SAMPLE_BUDGET
        self.span_s = next((s for s in SPANS_S if s >= least_s), math.ceil(least_s / SPANS_S[-1]) * SPANS_S[-1])
        self._first = int(prepared.start_s // self.span_s)
        shape = (math.ceil(prepared.end_s / self.span_s) - self._first, len(leads))
        self._mv = np.full((*shape, len(self._offsets)), np.nan, np.float32)
        self._values = np.full((*shape, len(FIELDS)), np.nan)
        self._waiting = pd.DataFrame()  # the beats of a span that the next chunk may add to

    def add_beats(self, chunk: pd.DataFrame) -> None:
        rows = chunk.loc[chunk["lead"].isin(self.leads), _COLUMNS]
        span = (rows["time_s"] // self.span_s - self._first).clip(0, len(self._mv) - 1).astype(int)
        rows = pd.concat([self._waiting, rows.assign(span=span)], ignore_index=True)
        is_last = rows["span"] == rows["span"].max()
        self._waiting = rows[is_last]
        self._add(rows[~is_last])

    def baseline(self, length_s: float) -> tuple[Floats, Floats]:
        """By lead, the median over the first spans with usable beats, as many as fill `length_s`: mV and `FIELDS`."""
        self._add(self._waiting)
        self._waiting = self._waiting[:0]
        mv, values = np.full(self._mv.shape[1:], np.nan), np.full(self._values.shape[1:], np.nan)
        for lead, own in enumerate(self._values.swapaxes(0, 1)):
            spans = np.flatnonzero(own[:, _AT["usable"]] == 1)[: max(int(length_s // self.span_s), 1)]
            if len(spans):
                kinds = own[spans, _AT["kind"]].astype(int)
                spans = spans[kinds == np.bincount(kinds).argmax()]
                mv[lead], values[lead] = _median(self._mv[spans, lead]), _median(own[spans])
        return mv, values

    def data(self, of_baseline: "Review") -> Json:
        """The baseline's beats, which may be those of a control, come after the last span."""
        own = self.baseline(self._prepared.settings.baseline_s)
        baseline_mv, baseline_values = own if of_baseline is self else of_baseline.baseline(CONTROL_S)
        time_ms = 1000 * self._offsets / self._prepared.clock_hz
        for span, lead in np.argwhere(self._values[..., _AT["n_beats"]] > 0):
            shift_ms = best_shift_ms((time_ms, baseline_mv[lead]), (time_ms, self._mv[span, lead]), self._time_scale)
            self._values[span, lead, _AT["shift_ms"]] = shift_ms
        counts = np.rint(np.concatenate([self._mv, [baseline_mv]]) * (1000 / STEP_UV)).clip(INVALID + 1, -INVALID - 1)
        samples = np.nan_to_num(counts, nan=INVALID).astype(np.int16).ravel()
        layout = beat_figure([])["layout"]
        layout |= {"showlegend": False, "margin": layout["margin"] | {"t": 24}}
        return {
            "leads": list(self.leads),
            "baseline": "baseline" if of_baseline is self else "control",
            "start_s": self._first * self.span_s,
            "span_s": self.span_s,
            "n_spans": len(self._mv),
            "time_ms": time_ms.round(3).tolist(),
            "st_delay_ms": 1000 * ST_DELAY_S / self._time_scale,
            "step_uv": STEP_UV,
            "fields": FIELDS,
            "kinds": BEAT_KINDS,
            "waves": {wave: {"colour": style.WAVES[wave], "marks": marks} for wave, marks in WAVES.items()},
            "colours": {"beat": style.INK, "baseline": style.REST, "line": style.ISOELECTRIC, "st": style.ST_POINT},
            "layout": layout,
            "differences": _deflated(np.diff(samples, prepend=np.int16(0)).astype("<i2")),  # they pack far smaller
            "values": _deflated(np.concatenate([self._values, [baseline_values]]).astype("<f4")),
        }

    def _add(self, rows: pd.DataFrame) -> None:
        """Whole spans."""
        if rows.empty:
            return
        rows = rows.assign(place=rows["lead"].map(self.leads.index), kind=rows["kind"].map(BEAT_KINDS.index))
        chosen = _chosen(rows)
        marks_ms = 1000 * chosen[_MARKS].sub(chosen["time_s"], axis=0)
        by_span = chosen.assign(**marks_ms).groupby(["span", "place"])
        values = by_span[_MARKS].median()
        values = values.where(2 * by_span[_MARKS].count() >= by_span.size().to_numpy()[:, None])  # of most beats only
        values = values.join(
            by_span.agg(
                n_beats=("kind", "size"),
                n_all=("n_all", "first"),
                kind=("kind", "first"),
                usable=("usable", "first"),
                st_uv=("st60_uv", "median"),
                least_st_uv=("st60_uv", "min"),
                most_st_uv=("st60_uv", "max"),
                first_j=("qrs_end_s", "min"),
                last_j=("qrs_end_s", "max"),
            )
        )
        spans, places = (values.index.get_level_values(level) for level in (0, 1))
        self._values[spans, places] = values.reindex(columns=FIELDS).to_numpy(float)
        rows["chosen"] = rows.index.isin(chosen.index)
        for _, piece in rows.groupby(rows["span"] // max(PIECE_S // self.span_s, 1)):
            self._add_signal(piece)

    def _add_signal(self, rows: pd.DataFrame) -> None:
        """Each beat counts from its own isoelectric line, which is therefore 0 in the median."""
        time_s, frames_mv = self._prepared.span(rows["time_s"].min() - 1, rows["time_s"].max() + 1)
        for place, lead in enumerate(self.leads):
            own, mv = rows[rows["place"] == place], frames_mv[:, self._prepared.names.index(lead)]
            line, own = Strip(time_s, mv, own, self._time_scale).isoelectric(), own[own["chosen"]]
            frames = np.rint((own["time_s"].to_numpy() - time_s[0]) * self._prepared.clock_hz).astype(np.intp)
            at = (frames[:, None] + self._offsets).clip(0, len(mv) - 1)
            beats_mv = mv[at] - (np.interp(time_s[at], *line) if line.size else 0)
            has_line = own["knot_s"].notna().to_numpy()
            beats_mv[~has_line] = (mv[at[~has_line]].T - _median(mv[at[~has_line]].T)).T
            spans, firsts = np.unique(own["span"], return_index=True)
            for span, span_mv in zip(spans, np.split(beats_mv, firsts[1:]), strict=False):
                self._mv[span, place] = _median(span_mv)


def _chosen(rows: pd.DataFrame) -> pd.DataFrame:
    """In each span and lead, the beats of the commonest kind: among the usable ones, if there are any."""
    keys = ["span", "place"]
    rows = rows.assign(n_all=rows.groupby(keys)["kind"].transform("size"))
    n_alike = rows.groupby([*keys, "usable", "kind"])["kind"].transform("size")
    merit = (rows["usable"] * rows["n_all"] + n_alike) * len(BEAT_KINDS) - rows["kind"]
    best = merit == merit.groupby([rows[key] for key in keys]).transform("max")
    rows, n_alike = rows[best], n_alike[best]
    spread: pd.DataFrame = rows[rows.groupby(keys).cumcount() % np.ceil(n_alike / MOST_BEATS) == 0]
    return spread


def _median(rows: NDArray[np.floating]) -> Floats:
    """Of each column, without its NaNs. It is many times as fast as `np.nanmedian`, and does not warn."""
    ordered, n = np.sort(rows, axis=0), np.count_nonzero(~np.isnan(rows), axis=0)
    columns = np.arange(rows.shape[1])
    return np.asarray((ordered[(n - 1) // 2, columns] + ordered[n // 2, columns]) / 2, np.float64)


def _deflated(values: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(values.tobytes(), 4)).decode("ascii")
