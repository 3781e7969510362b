"""Chooses the beats and strips to show, in one pass over beats.csv, and fetches their signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.excerpt import Excerpt
from ..analysis.prepare import Prepared
from ..analysis.run import run
from .marks import Strip
from .wording import Summary

STRIP_S = 10.0  # this, `BEFORE_S` and `AFTER_S` are for a human heart
LOOK_BACK_S = 20.0  # for the last measured beat before an alarm
CANDIDATES = 100  # the baseline beat is the most typical of a lead's first usable beats
CONTROL_S = 90
BEFORE_S, AFTER_S = 0.28, 0.52  # of a beat's time
_TYPICAL_IN = ["st60_uv", "qr_uv", "slope_up_uv_ms", "slope_down_uv_ms"]


@dataclass(frozen=True)
class Beat:
    row: "pd.Series[Any]"
    strip: Strip


def control_opening(control: Prepared, names: Sequence[str]) -> tuple[Prepared, pd.DataFrame]:
    """The start of a control recording and its beats, under the lead names of the recording that it serves."""
    opening = range(min(control.lead_set.n_samples, round(CONTROL_S * control.lead_set.fs)))
    prepared = Prepared(
        Excerpt(control.source, control.lead_set, opening, control.markers), control.settings, control.feed_hz
    )
    beats = run(prepared).beats.replace({"lead": dict(zip(prepared.names, names, strict=True))})
    prepared.names = list(names)
    return prepared, beats


class Samples:
    def __init__(self, prepared: Prepared, leads: Sequence[str], episodes: Sequence[Summary] = ()) -> None:
        self._prepared, self._leads = prepared, leads
        self._time_scale = prepared.settings.time_scale
        self.strip_s, self._before_s, self._after_s = (s / self._time_scale for s in (STRIP_S, BEFORE_S, AFTER_S))
        self._alarms_s = np.sort([episode["time_s"] for episode in episodes])
        self._near = pd.DataFrame()  # all beats around the alarms and at the opening
        self._early = pd.DataFrame()

    def add_beats(self, chunk: pd.DataFrame) -> None:
        time_s, start_s = chunk["time_s"].to_numpy(), self._prepared.start_s
        passed, begun = np.searchsorted(self._alarms_s, [time_s - STRIP_S, time_s + LOOK_BACK_S])
        near = chunk[(begun > passed) | (time_s < start_s + STRIP_S + 1)]
        self._near = pd.concat([self._near, near])
        early = pd.concat([self._early, chunk[chunk["lead"].isin(self._leads)]])
        self._early = early.groupby(["lead", "usable"]).head(CANDIDATES)

    def strip(self, lead: str, start_s: float, end_s: float) -> Strip:
        rows = self._near[(self._near["lead"] == lead) & self._near["time_s"].between(start_s - 1, end_s + 1)]
        return self._fetch(lead, start_s, end_s, rows)

    def typical_beat(self, lead: str) -> Beat | None:
        """The one closest to the median, among the best that the lead has: usable, and of the baseline's time."""
        rows = self._early[self._early["lead"] == lead]
        if rows.empty:
            return None
        for wish in (
            rows["usable"] == 1,
            rows["time_s"] < self._prepared.start_s + self._prepared.settings.baseline_s,
            rows["time_s"].between(self._prepared.start_s + self._before_s, self._prepared.end_s - self._after_s),
            rows["t_end_s"].notna(),  # economy mode delineates few beats in full
        ):
            if wish[rows.index].any():
                rows = rows[wish[rows.index]]
        off_centre = (rows[_TYPICAL_IN].rank(pct=True) - 0.5).abs().fillna(1).sum(axis=1)
        return self._beat(rows.iloc[[int(off_centre.to_numpy().argmin())]])

    def beat_before(self, lead: str, time_s: float) -> Beat | None:
        rows = self._near[(self._near["lead"] == lead) & self._near["time_s"].between(time_s - LOOK_BACK_S, time_s)]
        rows = rows.assign(measured=rows["st60_uv"].notna()).sort_values(["usable", "measured", "time_s"])
        return None if rows.empty else self._beat(rows.tail(1))

    def _beat(self, rows: pd.DataFrame) -> Beat:
        row, margin_s = rows.iloc[0], self._before_s / 8
        start_s = np.fmin(row["time_s"] - self._before_s, row["p_on_s"] - margin_s)
        end_s = np.fmax(row["time_s"] + np.fmin(self._after_s, 0.75 * row["rr_s"]), row["t_end_s"] + margin_s)
        return Beat(row, self._fetch(row["lead"], start_s, end_s, rows))

    def _fetch(self, lead: str, start_s: float, end_s: float, rows: pd.DataFrame) -> Strip:
        time_s, frames_mv = self._prepared.span(start_s, end_s)
        return Strip(time_s, frames_mv[:, self._prepared.names.index(lead)], rows, self._time_scale)
