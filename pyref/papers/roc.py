"""The sweep over delta and T, ROC curves and Youden's optimum (Romero 2016, 2.7.4 and 2.8).

A recording's score is the largest delta at which it would still alarm, so one statistic serves every threshold.
Scores come as arrays of subjects by designs; a design is whatever is chosen besides delta, such as T.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .arrays import Bools, Floats, Ints

WINDOW_S = 70
TRANSITIONS_S = tuple(range(2, 59, 4))
DELTAS = np.arange(1, 4001) / 100
CONFIDENCE = 0.95
_RESAMPLES = 2000


class Optimum(NamedTuple):
    design: int
    delta: float
    sensitivity: float
    specificity: float


def _passed(scores: Floats) -> Ints:
    """How many of the deltas each score exceeds."""
    return np.searchsorted(DELTAS, scores, side="left")


def _alarm_counts(scores: Floats) -> Ints:
    """Designs by deltas: how many subjects alarm."""
    counts = np.zeros((scores.shape[1], len(DELTAS) + 1), dtype=np.int64)
    np.add.at(counts, (np.arange(scores.shape[1]), _passed(scores)), 1)
    return np.asarray(len(scores) - counts.cumsum(axis=1)[:, :-1])


def roc_curve(occlusion: Floats, control: Floats) -> tuple[Floats, Floats, Floats]:
    """Delta, sensitivity and specificity of one design, at the least delta and each one where either changes."""
    hits, false = _alarm_counts(occlusion[:, None])[0], _alarm_counts(control[:, None])[0]
    changes = np.append(True, np.diff(hits + false) != 0)
    return DELTAS[changes], hits[changes] / len(occlusion), 1 - false[changes] / len(control)


def _wins(occlusion: Floats, control: Floats) -> Floats:
    """For each occlusion and control: 1 if some delta tells them apart rightly, 0 if wrongly, and else a half."""
    return np.asarray((np.sign(_passed(occlusion)[:, None] - _passed(control)) + 1) / 2)


def area_under_curve(occlusion: Floats, control: Floats) -> float:
    """The area under the swept curve, closed at both corners: Mann and Whitney's U on the grid of deltas."""
    return float(_wins(occlusion, control).mean())


def area_interval(occlusion: Floats, control: Floats) -> tuple[float, float]:
    """95 % percentile bootstrap over subjects, seeded so that a study repeats."""
    n = len(occlusion)
    if n < 2:
        return np.nan, np.nan
    draws = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), _RESAMPLES)
    areas = (draws @ _wins(occlusion, control) * draws).sum(axis=1) / n**2
    low, high = np.quantile(areas, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)


def proportion_interval(successes: Bools) -> tuple[float, float]:
    """Clopper and Pearson's exact 95 % interval."""
    if not successes.size:
        return np.nan, np.nan
    interval = stats.binomtest(int(successes.sum()), successes.size).proportion_ci(CONFIDENCE)
    return float(interval.low), float(interval.high)


def _choose(margin: Ints) -> tuple[int, int]:
    """Design and delta of the greatest margin. Among ties: the widest plateau in log delta, and its middle."""
    best = margin == margin.max()
    design = int((best @ (1 / DELTAS)).argmax())
    width = np.cumsum(best[design] / DELTAS)
    return design, int(np.searchsorted(width, width[-1] / 2))


def youden_optimum(occlusion: Floats, control: Floats) -> Optimum:
    """The design and delta that maximise Se + Sp - 1 on these same subjects, as the paper does."""
    hits, false = _alarm_counts(occlusion), _alarm_counts(control)
    at = _choose(hits - false)
    return Optimum(at[0], float(DELTAS[at[1]]), hits[at] / len(occlusion), 1 - false[at] / len(control))


def leave_one_out(occlusion: Floats, control: Floats) -> tuple[Bools, Bools]:
    """Whether each subject's occlusion alarms, and its control does not, at the optimum of all the others."""
    if len(occlusion) < 2:
        return np.empty(0, dtype=bool), np.empty(0, dtype=bool)
    margin = _alarm_counts(occlusion) - _alarm_counts(control)
    caught, quiet = [], []
    for positive, negative in zip(occlusion, control, strict=True):
        design, at = _choose(margin - (positive[:, None] > DELTAS) + (negative[:, None] > DELTAS))
        caught.append(positive[design] > DELTAS[at])
        quiet.append(negative[design] <= DELTAS[at])
    return np.array(caught), np.array(quiet)


def first_alarm(times_s: Floats, scores: Floats, delta: float) -> float:
    """The earliest time at which a score exceeds `delta`; NaN if none does."""
    over = times_s[scores > delta]
    return float(over.min()) if over.size else np.nan
