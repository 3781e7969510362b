"""Where a beat's marks, fitted lines and angles go on a drawing of its signal."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .thinning import Floats

# By wave: the columns of its onset, peak and end.
WAVES = {
    "P": ("p_on_s", "p_peak_s", "p_end_s"),
    "QRS": ("qrs_on_s", "r_s", "qrs_end_s"),
    "T": ("t_on_s", "t_peak_s", "t_end_s"),
}
PARTS = ("onset", "peak", "end")
ST_DELAY_S = 0.06


@dataclass(frozen=True)
class Strip:
    """Some seconds of one lead, with the rows of beats.csv that belong to them."""

    time_s: Floats
    mv: Floats
    beats: pd.DataFrame

    def at(self, time_s: Any) -> Floats:
        return np.asarray(np.interp(time_s, self.time_s, self.mv, left=np.nan, right=np.nan))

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

    def triangle(self, beat: "pd.Series[Any]") -> Floats | None:
        """(3, 2): time and height of the steepest rise, the steepest fall, and where their fitted lines meet."""
        up_s, down_s = beat["up_at_s"], beat["down_at_s"]
        rise, fall = beat["slope_up_uv_ms"], beat["slope_down_uv_ms"]  # which is also mV/s
        up_mv, down_mv = self.at([up_s, down_s])
        if not (rise > fall and np.isfinite(up_mv + down_mv)):
            return None
        apex_s = up_s + (down_mv - up_mv - fall * (down_s - up_s)) / (rise - fall)
        return np.array([[up_s, up_mv], [down_s, down_mv], [apex_s, up_mv + rise * (apex_s - up_s)]])
