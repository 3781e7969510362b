"""Tells a shift from ischemia: ST steps within seconds, the QRS of some lead steps with it, and then both stay."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..history import TICK_MS, History
from ..interface import Cause, Floats

# Tuned: where the QRS is measured, from the fiducial point; fixed, since ischemia moves the J point.
QRS_HALF_MS = 60
TERMINAL_FROM_MS = 20
TERMINAL_TO_MS = 68
ST_FROM_MS = 88
ST_TO_MS = 104

# Tuned: on drawn shifts and occlusions over Holter records. A point is two seconds.
SIDE_POINTS = 5  # a level is the median of so many points
GAP_POINTS = 3  # between the two levels
MOST_SHIFT_UV = 290  # a larger displacement is no shift ...
MOST_ABRUPT_UV = 500  # ... unless its step was abrupt
ABRUPT = 200 / 256  # the points around the gap lie, in sum, within this fraction of the step of one of its levels
LEAST_STEP = 176 / 256  # of the least displacement
QRS_SCATTERS = 3  # a change of the QRS counts by what exceeds this many of its mean deviations
GROWTH = 288 / 256  # ST may settle at this multiple of its step ...
WANDER = 128 / 256  # ... and this fraction of the least displacement

N_POINTS = 2 * SIDE_POINTS + GAP_POINTS
AMPLITUDE, TERMINAL, ST = range(3)  # the columns of a trend


def measure_qrs(history: History, lead: int, tick: int, uv_per_adu: float) -> Floats:
    """The amplitude, peak to peak, which posture and gain change; and the mean of the end of the QRS above the start
    of the ST segment, which a block of conduction changes."""

    def span(first_ms: float, last_ms: float) -> Floats:
        return history.ticks(lead, tick + round(first_ms / TICK_MS), tick + round(last_ms / TICK_MS) + 1)

    terminal = span(TERMINAL_FROM_MS, TERMINAL_TO_MS).mean() - span(ST_FROM_MS, ST_TO_MS).mean()
    return np.array([np.ptp(span(-QRS_HALF_MS, QRS_HALF_MS)), terminal]) * uv_per_adu


@dataclass
class BeatTrend:
    """Both QRS measures and ST of one lead, in uV, every two seconds."""

    points: Floats = field(default_factory=lambda: np.zeros((N_POINTS, 3)))  # newest first
    beats: list[Floats] = field(default_factory=list)  # of the next point
    seen_s: int = 0  # of unbroken signal of one rhythm

    def close_point(self) -> None:
        """A point is the mean of its beats, or else the point before."""
        self.points = np.vstack([np.mean(self.beats, axis=0) if self.beats else self.points[0], self.points[:-1]])
        self.beats = []

    @property
    def is_known(self) -> bool:
        return self.seen_s > 2 * N_POINTS

    @property
    def after(self) -> Floats:
        return np.asarray(np.median(self.points[:SIDE_POINTS], axis=0))

    @property
    def before(self) -> Floats:
        return np.asarray(np.median(self.points[-SIDE_POINTS:], axis=0))

    def qrs_changes(self) -> Floats:
        """Of both measures, with their signs, as fractions of the amplitude. One that does not count is 0."""
        before, after = self.before, self.after
        deviations = np.abs(np.vstack([self.points[:SIDE_POINTS] - after, self.points[-SIDE_POINTS:] - before]))
        step = after - before
        sizes = np.abs(step[:ST]) - QRS_SCATTERS * deviations.mean(axis=0)[:ST]
        beyond_st = np.abs(step[:ST]) > abs(step[ST]) * np.array([1, 1 / 2])
        amplitude = max(before[AMPLITUDE] + after[AMPLITUDE], 2) / 2
        return np.asarray(np.sign(step[:ST]) * beyond_st * np.clip(sizes / amplitude, 0, 2))


@dataclass
class Shift:
    """A sudden step of ST that came with one of the QRS, while it is on trial."""

    step_uv: float = 0  # 0 if there is none
    from_uv: float = 0  # ST before it
    is_abrupt: bool = False
    age_s: int = 0
    doubted_s: int = 0  # for how long it has failed to explain the displacement
    cause: Cause = Cause.POSTURE
    qrs_change: float = 0  # this and the rest tell of the QRS measure that changed most
    lead: int = 0
    measure: int = AMPLITUDE
    before_uv: float = 0
    after_uv: float = 0

    def look(self, trends: Sequence[BeatTrend], lead: int, away_uv: float, least_uv: float) -> None:
        """Keeps the largest step of ST and the largest of the QRS that have come together."""
        step_uv = float((trends[lead].after - trends[lead].before)[ST])
        if not (trends[lead].is_known and step_uv * np.sign(away_uv) > LEAST_STEP * least_uv):
            return
        known = [i for i, trend in enumerate(trends) if trend.is_known]
        changes = np.array([trends[i].qrs_changes() for i in known])
        row, measure = divmod(int(np.abs(changes).argmax()), ST)
        largest, trend = abs(float(changes[row, measure])), trends[known[row]]
        if largest and abs(step_uv) > abs(self.step_uv):
            self.step_uv, self.from_uv = step_uv, float(trends[lead].before[ST])
            done = (trends[lead].points[SIDE_POINTS - 1 : 1 - SIDE_POINTS, ST] - self.from_uv) / step_uv
            self.is_abrupt = bool(np.minimum(abs(done), abs(1 - done)).sum() < ABRUPT)
        if largest > self.qrs_change:
            self.qrs_change, self.lead, self.measure = largest, known[row], measure
            self.before_uv, self.after_uv = float(trend.before[measure]), float(trend.after[measure])
            is_gain = len(known) > 1 and np.ptp(changes[:, AMPLITUDE]) < largest / 4
            self.cause = Cause.CONDUCTION if measure == TERMINAL else Cause.GAIN if is_gain else Cause.POSTURE

    def explains(self, trends: Sequence[BeatTrend], away_uv: float, least_uv: float, scale: int) -> bool:
        largest_uv = scale * (MOST_ABRUPT_UV if self.is_abrupt else MOST_SHIFT_UV)
        most_uv = min(GROWTH * abs(self.step_uv) + WANDER * least_uv, largest_uv)
        stayed = (trends[self.lead].after[self.measure] - self.before_uv) / (self.after_uv - self.before_uv)
        return bool(away_uv * np.sign(self.step_uv) < most_uv and stayed > 1 / 2)
