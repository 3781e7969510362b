"""The two sets of real ischemia, and how episodes are scored against them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal

import ischemon
from ischemon.analysis.prepare import prepare
from ischemon.core.interface import STATUSES

from .rule import BEAT, LEAD, SECOND, Calls, Rule, Spans

EARLY_S, NEAR_S = 60, 120  # an alarm may precede its episode, and is false further than this from every one
STAFF_LEADS = ["V2", "V5", "III"]
COUNTS = ["hours", "false", "n100", "caught100", "n150", "caught150", "occlusions", "caught", "controls_alarming"]
UNSEEN_S = 5  # without a beat, as in the core


@dataclass
class Holter:
    """A piece of the Long-Term ST Database. `labels` has the start, end and peak of each ischemic episode."""

    patient: str
    calls: Calls
    labels: np.ndarray
    length_s: int
    n_leads: int = 1

    def score(self, episodes: Spans) -> dict[str, float]:
        opened_s, closed_s = episodes.T[:, :, None]
        start_s, end_s, peak_uv = self.labels.T
        is_true = ((opened_s >= start_s - NEAR_S) & (opened_s <= end_s + NEAR_S)).any(axis=1, keepdims=True)
        covers = (opened_s <= end_s) & ((opened_s >= start_s - EARLY_S) | (is_true & (closed_s > start_s)))
        counts = {"hours": self.length_s / 3600, "false": (~is_true).sum()}
        for least_uv in (100, 150):
            counted = (np.abs(peak_uv) >= least_uv) & (end_s <= self.length_s)
            counts |= {f"n{least_uv}": counted.sum(), f"caught{least_uv}": (counted & covers.any(axis=0)).sum()}
        return counts


@dataclass
class Balloon:
    """A patient of STAFF III: the control's trend, and the occlusion's joined to it without a step."""

    patient: str
    calls: Calls
    control_s: float
    occluded_s: tuple[float, float]
    n_leads: int = len(STAFF_LEADS)

    def score(self, episodes: Spans) -> dict[str, float]:
        (opened_s, closed_s), (start_s, end_s) = episodes.T, self.occluded_s
        in_time_s = opened_s[(opened_s >= self.control_s) & (opened_s <= end_s) & (closed_s > start_s)]
        counts = {"occlusions": 1, "caught": len(in_time_s) > 0, "controls_alarming": (opened_s < self.control_s).any()}
        return counts | {"delay_s": max(in_time_s[0] - start_s, 0) if len(in_time_s) else np.nan}


def holters(folder: Path, rule: Rule) -> Iterator[Holter]:
    events = pd.read_csv(folder / "events.csv").query("kind == 'ischemic'")
    for header in sorted(folder.glob("*.hea")):
        at_250_hz = scipy.signal.resample_poly(ischemon.read(header).signals_mv, 5, 1, padtype="edge")
        prepared = prepare(ischemon.Recording(at_250_hz, 250, ["ECG"]), ischemon.Settings(preset="surface"))
        labels = events.loc[events["record"] == header.stem, ["start_s", "end_s", "peak_uv"]].to_numpy(float)
        yield Holter(header.stem[:5], rule.record(prepared), labels, len(at_250_hz) // 250)  # the sixth counts records


def staff_trend(folder: Path, name: str) -> pd.DataFrame:
    """ST in uV by the time of each beat, with the limb leads that follow from I and II."""
    trend = pd.read_csv(folder / f"{name}.csv", index_col="time_s").dropna()
    return trend.eval("III = II - I\naVR = -(I + II) / 2\naVF = II - I / 2")


def balloons(folder: Path) -> Iterator[Balloon]:
    for patient in pd.read_csv(folder / "patients.csv").itertuples():
        control, occlusion = (staff_trend(folder, name)[STAFF_LEADS] for name in (patient.control, patient.occlusion))
        control_s = control.index[-1] + 1
        occlusion = occlusion - occlusion.head(7).median() + control.tail(30).median()
        both = pd.concat([control, occlusion.set_axis(occlusion.index + control_s)])
        occluded_s = control_s + patient.inflation_s, control_s + patient.deflation_s
        yield Balloon(patient.control, calls_of(both), control_s, occluded_s)


def calls_of(trend: pd.DataFrame) -> Calls:
    """With no waveform, the QRS never changes."""
    times_s, rows = trend.index.to_numpy(), []
    st_uv, rr_s = trend.round().to_numpy(int), pd.Series(times_s).diff().rolling(7, min_periods=1).median().bfill()
    ends = np.searchsorted(times_s, np.arange(int(times_s[-1]) + 2))
    for second, (first, stop) in enumerate(itertools.pairwise(ends), 1):
        is_seen = stop > 0 and second - times_s[stop - 1] <= UNSEEN_S
        rows += [(BEAT, lead, uv, 500, 0, 0) for beat in st_uv[first:stop] for lead, uv in enumerate(beat)]
        status = STATUSES.index("monitoring" if is_seen else "no_beats")
        rows += [(LEAD, lead, status, 0, 0, 0) for lead in range(trend.shape[1])]
        rows.append((SECOND, round(4000 * min(rr_s[max(stop - 1, 0)], 3)), 0, 0, 0, 0))
    return np.array(rows, np.int32)
