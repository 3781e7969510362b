"""Tells a shift from ischemia: ST steps within seconds, and the QRS of some lead steps with it.

Ischemia changes both too, but over tens of seconds. The larger the change of the QRS, the less sudden ST need be.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..history import TICK_MS, History
from ..interface import Cause, Floats
from .series import ST, Series
from .steps import Fit, paper_fit

# Tuned: where the QRS is measured, from the fiducial point; fixed, since ischemia moves the J point.
QRS_HALF_MS = 60
TERMINAL_FROM_MS = 20
TERMINAL_TO_MS = 68
ST_FROM_MS = 88
ST_TO_MS = 104

# Tuned: times, on drawn shifts over Holter records.
LEAST_SIDE_S = 14  # a step is judged once this much lies on either side of it
MOST_SIDE_S = 24
ABRUPT_S = 2  # the transitions of the two steps that are fitted
SUDDEN_S = 10
LEVEL_S = 7  # the step's height is between medians of so many seconds
FILTER_DELAY_S = 2  # the Hampel filter makes ST step this much later than the QRS
QRS_GAP_S = 6  # the QRS is compared this far on either side ...
QRS_SIDE_POINTS = 5  # ... over so many points

# Tuned: the decision, on the same and on the labelled ST episodes.
QRS_NOISE = 7 / 8  # this fraction of its scatter is taken off a change of the QRS
AMPLITUDE_OVER_ST = 5 / 4  # a change counts only if the ST step is too small to have made it
TERMINAL_OVER_ST = 1 / 2
TERMINAL_WEIGHT = 5 / 4
LEAST_CHANGE = 410 / 4096  # as a fraction of the amplitude
MOST_UNEXPLAINED = 170 / 256  # of the deviation around it, by a step that is more than noise
MISFIT = 102 / 256  # the misfit may be this ...
MISFIT_PER_CHANGE = 2.75  # ... and this multiple of the change ...
MOST_MISFIT = 280 / 256  # ... up to this
GROWTH_JITTERS = 3 / 8  # ST has grown since a step by what exceeds this fraction of its jitter
GROWTH = 2.5  # ischemia grows fastest at first: within the step, this many times as fast as since ...
GROWTH_S = 11  # ... taking what it has grown since to have come within this time
LEAST_BACK = 40 / 256  # a shift is fading once the QRS has come this fraction of the way back ...
AHEAD = 80 / 256  # ... and ST may be this much further
SAME_GAIN = 1 / 4  # the cause is gain if the leads' changes differ by less than this fraction of the largest

QRS_POINTS = 32  # of two seconds each
AMPLITUDE, TERMINAL = 0, 1  # the two measures of a QRS


def measure_qrs(history: History, lead: int, tick: int, uv_per_adu: float) -> Floats:
    """The amplitude, peak to peak, which posture and gain change; and the mean of the end of the QRS above the start
    of the ST segment, which a block of conduction changes."""

    def span(first_ms: float, last_ms: float) -> Floats:
        return history.ticks(lead, tick + round(first_ms / TICK_MS), tick + round(last_ms / TICK_MS) + 1)

    terminal = span(TERMINAL_FROM_MS, TERMINAL_TO_MS).mean() - span(ST_FROM_MS, ST_TO_MS).mean()
    return np.array([np.ptp(span(-QRS_HALF_MS, QRS_HALF_MS)), terminal]) * uv_per_adu


@dataclass
class QrsTrend:
    """Both measures of one lead, in uV, every two seconds."""

    points: Floats = field(default_factory=lambda: np.zeros((QRS_POINTS, 2)))  # newest first
    beats: list[Floats] = field(default_factory=list)  # of the next point
    is_odd: bool = False  # a second of the next point has passed
    known_s: int = 0  # since the start or the last shift

    def close_second(self) -> None:
        """For each second that joins the ST window. A point is the mean of its beats, or else the point before."""
        if self.is_odd:
            self.points = np.vstack([np.mean(self.beats, axis=0) if self.beats else self.points[0], self.points[:-1]])
            self.beats = []
        self.is_odd, self.known_s = not self.is_odd, min(self.known_s + 1, 2 * QRS_POINTS)

    def level(self, measure: int, age: int) -> tuple[float, float]:
        """The median of the points from `age` points ago backward, and their mean distance from it."""
        points = self.points[age : age + QRS_SIDE_POINTS, measure]
        return float(np.median(points)), float(np.abs(points - np.median(points)).mean())


@dataclass
class Shift:
    age_s: int = 0  # of the step
    half_width_s: int = 0  # of its transition
    is_found: bool = False
    misfit: float = 0  # what a sudden step leaves unexplained, over what a gradual rise does
    cause: Cause = Cause.POSTURE
    qrs_change: float = 0  # of the measure that changed most, which the rest describes
    lead: int = 0
    measure: int = AMPLITUDE
    before_uv: float = 0
    after_uv: float = 0

    def step_uv(self, series: Series) -> float:
        """The step between the levels just before and just after, or 0 if the window does not reach that far.

        If ST has gone on the same way since, the part that this trend explains is left in: it may be ischemia.
        """
        after_s, before_s = self.age_s - self.half_width_s - LEVEL_S, self.age_s + self.half_width_s
        if not series.has(ST) or series.paced != series.window_paced or before_s + LEVEL_S > len(series.window):
            return 0
        after_uv = series.median(ST, LEVEL_S, after_s)
        step_uv = after_uv - series.median(ST, LEVEL_S, before_s)
        growth_uv = math.copysign(1, step_uv) * (series.median(ST, LEVEL_S) - after_uv)
        growth_uv = max(growth_uv - GROWTH_JITTERS * series.jitters[series.paced], 0)
        within_uv = GROWTH * growth_uv * (self.half_width_s + LEVEL_S / 2) / min(max(after_s, LEVEL_S), GROWTH_S)
        return math.copysign(max(abs(step_uv) - within_uv, 0), step_uv)

    def undone(self, trend: QrsTrend) -> float:
        """The fraction that may have faded, by how far the QRS has come back. `trend` is that of its lead."""
        back = (self.after_uv - trend.level(self.measure, 0)[0]) / (self.after_uv - self.before_uv)
        return min(back + AHEAD, 1) if back > LEAST_BACK else 0


def locate(series: Series, displacement_uv: float) -> int:
    """The age of the likeliest step of this height up to the present level, under Laplacian noise."""
    new_uv, x = series.median(ST, LEVEL_S), series.window[::-1, ST]
    likelihood = np.r_[0, np.cumsum(np.abs(x - new_uv + displacement_uv) - np.abs(x - new_uv))]
    return int(np.argmax(likelihood.round(6)))  # the first of equals


def _judge_lead(shift: Shift, trend: QrsTrend, lead: int, st_step_uv: float) -> float:
    """Notes a measure that changed by a larger fraction of the amplitude than any so far.

    Returns the change of the amplitude itself, with its sign.
    """
    ages = (
        (shift.age_s + FILTER_DELAY_S + QRS_GAP_S) // 2,
        (shift.age_s + FILTER_DELAY_S - QRS_GAP_S) // 2 - QRS_SIDE_POINTS,
    )
    amplitude_uv = max(sum(trend.level(AMPLITUDE, age)[0] for age in ages) / 2, 1)
    changes = [0.0, 0.0]
    for measure, over_st, weight in ((AMPLITUDE, AMPLITUDE_OVER_ST, 1), (TERMINAL, TERMINAL_OVER_ST, TERMINAL_WEIGHT)):
        (before_uv, noise_before_uv), (after_uv, noise_after_uv) = (trend.level(measure, age) for age in ages)
        if abs(after_uv - before_uv) > over_st * abs(st_step_uv):
            size_uv = max(abs(after_uv - before_uv) - QRS_NOISE * (noise_before_uv + noise_after_uv), 0)
            change = weight * min(size_uv / amplitude_uv, 2)
            changes[measure] = math.copysign(change, after_uv - before_uv)
            if change > shift.qrs_change:
                shift.qrs_change, shift.lead, shift.measure = change, lead, measure
                shift.before_uv, shift.after_uv = before_uv, after_uv
    return changes[AMPLITUDE]


def find(
    series: Sequence[Series],
    trends: Sequence[QrsTrend],
    lead: int,
    displacement_uv: float,
    least_age_s: int = 0,
    fit: Fit = paper_fit,
) -> Shift:
    """Looks for a shift that has brought this displacement to a lead. `series` and `trends` are those of all leads."""
    own = series[lead]
    shift = Shift(locate(own, displacement_uv), SUDDEN_S // 2 + 1)
    side_s = min(shift.age_s, len(own.window) - shift.age_s, MOST_SIDE_S)
    if side_s < LEAST_SIDE_S or shift.age_s < least_age_s:
        return shift
    reach_s = shift.age_s + FILTER_DELAY_S + QRS_GAP_S + 2 * QRS_SIDE_POINTS
    known = [i for i, trend in enumerate(trends) if reach_s <= trend.known_s]
    changes = [_judge_lead(shift, trends[i], i, shift.step_uv(series[i])) for i in known]
    if shift.measure == TERMINAL:
        shift.cause = Cause.CONDUCTION
    elif len(changes) > 1 and np.ptp(changes) < SAME_GAIN * shift.qrs_change:
        shift.cause = Cause.GAIN
    if shift.qrs_change <= LEAST_CHANGE:
        return shift

    x = own.past(ST, 2 * side_s, shift.age_s - side_s)
    abrupt, sudden, gradual = (fit(ST, x, transition_s) for transition_s in (ABRUPT_S, SUDDEN_S, 2 * side_s - 2))
    if abrupt.gain > sudden.gain:
        shift.half_width_s, sudden = ABRUPT_S // 2 + 1, abrupt
    if sudden.spread - sudden.gain < MOST_UNEXPLAINED * sudden.spread:
        shift.misfit = min((sudden.spread - sudden.gain) / max(gradual.spread - gradual.gain, 2**-8), 256)
        shift.is_found = shift.misfit < min(MISFIT + MISFIT_PER_CHANGE * shift.qrs_change, MOST_MISFIT)
    return shift
