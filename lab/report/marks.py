"""Where a beat's marks, fitted lines and angles go on a drawing of its signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ischemon.pyref.measure.baseline import KNOT_REACH, KNOT_WEIGHTS

from .thinning import Floats

# By wave: the columns of its onset, peak and end.
WAVES = {
    "P": ("p_on_s", "p_peak_s", "p_end_s"),
    "QRS": ("qrs_on_s", "r_s", "qrs_end_s"),
    "T": ("t_on_s", "t_peak_s", "t_end_s"),
}
PARTS = ("onset", "peak", "end")
# These times are a human heart's.
ST_DELAY_S, TICK_S = 0.06, 0.004
LONGEST_LINE_S = 2.0  # the isoelectric line is not drawn across a longer pause


@dataclass(frozen=True)
class Strip:
    """Some seconds of one lead, with the rows of beats.csv that belong to them.

    `time_scale` is how many times as fast as ours the heart is.
    """

    time_s: Floats
    mv: Floats
    beats: pd.DataFrame
    time_scale: int = 1

    def at(self, time_s: Any) -> Floats:
        return np.asarray(np.interp(time_s, self.time_s, self.mv, left=np.nan, right=np.nan))

    def level(self, time_s: Floats) -> Floats:
        """The mean around each time, as the core takes it for a knot or for ST."""
        around_s = time_s[:, None] + np.arange(-KNOT_REACH, KNOT_REACH + 1) * TICK_S / self.time_scale
        return np.asarray(self.at(around_s) @ KNOT_WEIGHTS / KNOT_WEIGHTS.sum())

    def st_points(self) -> Floats:
        """Three rows: the time at which ST was read, the signal there, and the isoelectric level, `st60_uv` below."""
        time_s = self.beats["qrs_end_s"].to_numpy() + ST_DELAY_S / self.time_scale
        mv = self.level(time_s)
        points = np.stack([time_s, mv, mv - self.beats["st60_uv"].to_numpy() / 1000])
        return points[:, np.isfinite(points).all(axis=0)]

    def knots(self) -> Floats:
        """Times and levels, as two rows."""
        time_s = self.beats["knot_s"].to_numpy()
        points = np.stack([time_s, self.level(time_s)])
        return points[:, np.isfinite(points).all(axis=0)]

    def isoelectric(self, *, broken: bool = False) -> Floats:
        """Times and levels, as two rows, of the line where the table fixes it: at each knot and under each ST point.

        If it is `broken`, NaN stands in each long pause.
        """
        points = np.hstack([self.knots(), self.st_points()[[0, 2]]])
        points = points[:, points[0].argsort()]
        pauses = 1 + np.flatnonzero(np.diff(points[0]) > LONGEST_LINE_S / self.time_scale)
        return np.insert(points, pauses, np.nan, axis=1) if broken else points

    def marks(self) -> Iterator[tuple[str, str, Floats, Floats]]:
        """Wave, part, times and heights of each kind of mark."""
        for wave, columns in WAVES.items():
            for part, column in zip(PARTS, columns, strict=True):
                time_s = self.beats[column].to_numpy()
                time_s = time_s[np.isfinite(self.at(time_s))]
                yield wave, part, time_s, self.at(time_s)

    def odd_beats(self) -> list[tuple[float, str]]:
        """Time and kind of the beats that are not normal."""
        odd = self.beats[(self.beats["normal"] == 0) & self.beats["time_s"].between(self.time_s[0], self.time_s[-1])]
        return list(zip(odd["time_s"], odd["kind"], strict=True))

    def fitted_lines(self, beat: "pd.Series[Any]") -> Floats | None:
        """(2, 3, 2): for the rise and the fall, time and height of the line's start, steepest point and end.

        A line stays within its flank, in time and in height. A flank runs from one of Q, R and S to the next.
        """
        turns_s = beat[["qrs_on_s", "q_s", "r_s", "s_s", "qrs_end_s"]].to_numpy(float)
        lines = []
        for side in ("up", "down"):
            at_s, slope = beat[f"{side}_at_s"], beat[f"slope_{side}_uv_ms"]  # which is also mV/s
            at_mv = float(self.at(at_s))
            if not (slope and np.isfinite(at_mv + slope)):
                return None
            flank_s = np.array(
                [max(turns_s[turns_s <= at_s], default=at_s), min(turns_s[turns_s >= at_s], default=at_s)]
            )
            inside = (self.time_s > flank_s[0]) & (self.time_s < flank_s[1])
            heights_mv = np.concatenate([[at_mv], self.at(flank_s), self.mv[inside]])
            reach_s = at_s + (np.array([np.nanmin(heights_mv), np.nanmax(heights_mv)]) - at_mv) / slope
            time_s = np.insert(np.sort(reach_s).clip(*flank_s), 1, at_s)
            lines.append(np.column_stack([time_s, at_mv + slope * (time_s - at_s)]))
        return np.array(lines)
