"""Events as tables in physical units, on the recording's clock. NaN stands for absent."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import (
    ABSENT_VALUE,
    BEAT_KINDS,
    CAUSES,
    DETECTORS,
    ENDINGS,
    EVIDENCE,
    FEATURE_STEPS,
    FEATURES,
    MOVES,
    STATES,
    STATUSES,
)

from .filters import Floats
from .scaling import Scale

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, NDArray[Any]]
Row = dict[str, Any]

DECIMALS = 4  # finer than any LSB of the core, and short enough for a table to equal its CSV file
TEXT_COLUMNS = (
    "lead", "kind", "status", "detector", "feature", "evidence", "ending", "cause", "state", "baseline_move",
)  # fmt: skip
ALARM_COLUMNS = (
    "time_s", "end_s", "lead", "detector", "feature", "statistic", "threshold", "evidence", "ending", "rate_related",
)  # fmt: skip
SHIFT_COLUMNS = ("time_s", "lead", "cause", "st_step_uv", "qrs_change")
FEATURE_UNITS = ("_deg", "_deg", "_uv", "")

# Column: the event's field, and its number of fraction bits.
MARKS = {
    "p_on_s": ("p_on", 0),
    "p_peak_s": ("p_peak", 0),
    "p_end_s": ("p_end", 0),
    "qrs_on_s": ("qrs_on", 0),
    "q_s": ("q", 0),
    "r_s": ("r", 0),
    "s_s": ("s", 0),
    "qrs_end_s": ("qrs_end", 0),
    "t_on_s": ("t_on", 0),
    "t_peak_s": ("t_peak", 0),
    "t_end_s": ("t_end", 0),
    "knot_s": ("knot", 0),
    "up_at_s": ("up_at_q8", 8),
    "down_at_s": ("down_at_q8", 8),
}
SLOPES = {
    "slope_up_uv_ms": ("slope_up_uv_ms_q8", 8),
    "slope_down_uv_ms": ("slope_down_uv_ms_q8", 8),
    "slope_up_norm_uv_ms": ("slope_up_norm_uv_ms_q8", 8),
    "slope_down_norm_uv_ms": ("slope_down_norm_uv_ms_q8", 8),
}
MEASURES = {
    "angle_up_deg": ("angle_up_q7", 7),
    "angle_down_deg": ("angle_down_q7", 7),
    "angle_r_deg": ("angle_r_q7", 7),
    "st60_uv": ("st60_uv_q4", 4),
    "st_height_uv": ("st_height_uv_q4", 4),
    "qr_uv": ("qr_uv_q4", 4),
    "ischemic_index": ("index_q12", 12),
    "r_uv": ("r_uv_q4", 4),
    "s_uv": ("s_uv_q4", 4),
    "polarity": ("polarity", 0),
    "correlation": ("correlation_q12", 12),
}


def unwrap(counts: NDArray[Any], near: int) -> Floats:
    """Counters that wrap at 2^32, as the true counts closest to `near`."""
    return np.asarray(near + (counts.astype(np.float64) - near + 2**31) % 2**32 - 2**31)


def _real(field: NDArray[Any], fraction_bits: int = 0) -> Floats:
    values = field * 2.0**-fraction_bits
    values[field == ABSENT_VALUE] = np.nan
    return np.asarray(values, np.float64)


def _named(codes: NDArray[Any], names: Sequence[str]) -> NDArray[np.object_]:
    return np.array(names, object)[codes.astype(np.intp)]


def _rounded(columns: Columns) -> Columns:
    # Adding zero turns -0 into 0.
    return {name: v.round(DECIMALS) + 0.0 if v.dtype.kind == "f" else v for name, v in columns.items()}


class Tabulator:
    """Takes the events of one run in order. `n_frames` is how many frames the engine had taken when it gave them."""

    def __init__(
        self, names: Sequence[str], scales: Sequence[Scale], clock_hz: float, start_s: float = 0.0, time_scale: int = 1
    ) -> None:
        self._names, self._clock_hz, self._start_s, self._time_scale = names, clock_hz, start_s, time_scale
        self._uv_per_adu = np.array([scale.uv_per_adu for scale in scales])
        self._offset_uv = np.array([scale.offset_mv * 1000 for scale in scales])
        self._open: dict[str, Row] = {}  # by detector
        self.episodes: list[Row] = []

    def time_s(self, events: NDArray[np.void], n_frames: int) -> Floats:
        return self._start_s + unwrap(events["sample"], n_frames) / self._clock_hz

    def beats(self, events: NDArray[np.void], n_frames: int) -> Columns:
        time_s, lead = self.time_s(events, n_frames), events["lead"].astype(np.intp)
        return _rounded(
            {
                "beat": events["beat"].astype(np.int64),
                "lead": _named(lead, self._names),
                "time_s": time_s,
                "normal": (events["kind"] == BEAT_KINDS.index("normal")).astype(np.int64),
                "kind": _named(events["kind"], BEAT_KINDS),
                "usable": events["usable"].astype(np.int64),
                "rr_s": _real(events["rr"]) / self._clock_hz,
                **{name: time_s + _real(events[field], q) / self._clock_hz for name, (field, q) in MARKS.items()},
                **{name: _real(events[field], q) * self._time_scale for name, (field, q) in SLOPES.items()},
                **{name: _real(events[field], q) for name, (field, q) in MEASURES.items()},
                "isoelectric_uv": _real(events["knot_adu_q4"], 4) * self._uv_per_adu[lead] + self._offset_uv[lead],
            }
        )

    def series(self, events: NDArray[np.void], n_frames: int) -> Columns:
        columns: Columns = {
            "time_s": self.time_s(events, n_frames),
            "lead": _named(events["lead"], self._names),
            "status": _named(events["status"], STATUSES),
            "rate_bpm": _real(events["rate_bpm_q4"], 4) * self._time_scale,
        }
        for i, (feature, unit, step) in enumerate(zip(FEATURES, FEATURE_UNITS, FEATURE_STEPS, strict=True)):
            columns[f"{feature}{unit}"] = _real(events["value"][:, i]) * step
            columns[f"{feature}_baseline{unit}"] = _real(events["level_q8"][:, i], 8) * step
            columns[f"{feature}_statistic"] = _real(events["statistic_q8"][:, i], 8)
            columns[f"{feature}_threshold"] = _real(events["threshold_q8"][:, i], 8)
        columns["least_st_uv"] = _real(events["least_st_uv_q8"], 8)
        columns |= {name: events[name].astype(np.int64) for name in ("paced", "attentive")}
        columns |= {"state": _named(events["state"], STATES), "baseline_move": _named(events["baseline_move"], MOVES)}
        return _rounded(columns)

    def _timed(self, events: NDArray[np.void], n_frames: int) -> Iterator[tuple[np.void, float, str]]:
        """Each event, with its time and the name of its lead."""
        times_s = self.time_s(events, n_frames).round(DECIMALS).tolist() if len(events) else []
        for event, time_s in zip(events, times_s, strict=True):
            yield event, time_s, self._names[int(event["lead"])]

    def alarms(self, events: NDArray[np.void], n_frames: int) -> list[Row]:
        """Update `episodes`, and give a copy of an episode each time that it opens or closes."""
        changes = []
        for event, time_s, lead in self._timed(events, n_frames):
            detector, feature = DETECTORS[int(event["detector"])], int(event["feature"])
            if event["active"] or detector not in self._open:  # a monitor that has been restored may close one
                evidence = EVIDENCE[int(event["evidence"])]
                lsb = (FEATURE_STEPS[feature] if evidence == "level" else 1) / 2**8
                sizes = (round(float(event[field]) * lsb, DECIMALS) for field in ("statistic_q8", "threshold_q8"))
                start_s = time_s if event["active"] else self._start_s
                values = (start_s, None, lead, detector, FEATURES[feature], *sizes, evidence, None)
                values += (int(event["rate_related"]),)
                self._open[detector] = dict(zip(ALARM_COLUMNS, values, strict=True))
                self.episodes.append(self._open[detector])
            episode = self._open[detector]
            if not event["active"]:
                self._open.pop(detector).update(end_s=time_s, ending=ENDINGS[int(event["ending"])])
            changes.append(dict(episode))
        return changes

    def resume(self, episodes: Sequence[Row]) -> None:
        """Take on the open episodes of an earlier run, as if they had opened at the start of this one."""
        self._open = {episode["detector"]: episode | {"time_s": self._start_s} for episode in episodes}
        self.episodes += self._open.values()

    def shifts(self, events: NDArray[np.void], n_frames: int) -> list[Row]:
        rows = []
        for event, time_s, lead in self._timed(events, n_frames):
            sizes = float(event["st_step_uv"]), float(event["qrs_change_q12"]) / 2**12
            values = time_s, lead, CAUSES[int(event["cause"])], *(round(size, DECIMALS) for size in sizes)
            rows.append(dict(zip(SHIFT_COLUMNS, values, strict=True)))
        return rows

    def onsets(self, events: NDArray[np.void], n_frames: int) -> list[Row]:
        return [
            {"time_s": time_s, "lead": lead, "st_displacement_uv": round(float(event["st_displacement_uv"]), DECIMALS)}
            for event, time_s, lead in self._timed(events, n_frames)
        ]


def baseline_row(baseline: np.void) -> Row:
    """A `Baseline` record in physical units. None stands for absent."""
    row: Row = {"qrs_uv": round(float(baseline["qrs_uv"]), DECIMALS), "polarity": int(baseline["polarity"])}
    row["paced"] = bool(baseline["paced"])
    for field, label in (("level_q8", ""), ("sigma_q8", "_sigma")):
        values = (_real(baseline[field], 8) * FEATURE_STEPS).round(DECIMALS).tolist()
        for feature, unit, value in zip(FEATURES, FEATURE_UNITS, values, strict=True):
            row[f"{feature}{label}{unit}"] = None if np.isnan(value) else value
    return row


def _columns(rows: Sequence[Row], names: Sequence[str]) -> Columns:
    return {
        name: np.array([row[name] or "" for row in rows], object)
        if name in TEXT_COLUMNS
        else np.array([row.get(name) for row in rows], np.float64)  # one that was stored may lack a later column
        for name in names
    }


def alarm_columns(episodes: Sequence[Row]) -> Columns:
    return _columns(episodes, ALARM_COLUMNS)


def shift_columns(shifts: Sequence[Row]) -> Columns:
    return _columns(shifts, SHIFT_COLUMNS)


def data_frame(parts: Sequence[Columns]) -> "pd.DataFrame":
    """One table from consecutive parts, of which there is at least one."""
    import pandas as pd

    def texts(values: NDArray[Any]) -> "pd.Series[Any]":
        try:
            return pd.Series(values, dtype=str)
        except UnicodeEncodeError:  # where pyarrow is installed, pandas refuses a name with undecoded bytes
            return pd.Series(values, dtype=object)

    whole = parts[0] if len(parts) == 1 else {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    typed = {name: texts(v) if name in TEXT_COLUMNS else v for name, v in whole.items()}
    if "ending" in whole:  # the one text that can be absent
        typed["ending"] = pd.Series(whole["ending"], dtype=str).mask(whole["ending"] == "")
    return pd.DataFrame(typed, copy=False)
