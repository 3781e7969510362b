"""Two rules that can watch any series: the GLRT for a step (Romero 2016), and a test of the level (Sayadi 2014).

The papers say when an episode starts. When it ends is ours.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..interface import Floats
from . import glrt

# Tuned: by hand.
RECOVERED_PARTS = 3  # a step is over when its series is within its peak displacement over this


class Trend(NamedTuple):
    """A value of the beats in its own unit, second by second and oldest first, with its baseline's median and noise."""

    x: Floats
    level: float
    sigma: float


class Verdict(NamedTuple):
    """`alarm` opens an episode or keeps it open. The other two say why, in the tables."""

    alarm: bool
    statistic: float = math.nan
    threshold: float = math.nan


@dataclass
class Test:
    """The state of either rule. `direction` is +1 for a rise alone, -1 for a fall, and 0 for either."""

    threshold: float  # on the GLRT's T, or in sigmas for the level
    direction: int
    span_s: int
    transition_s: int = 0
    always: bool = False
    peak: float = 0


def step(trend: Trend, is_open: bool, test: Test, fit: Callable[[Floats, int], glrt.StepFit] = glrt.fit) -> Verdict:
    """Opens on a step that leads away from the baseline, and holds until two thirds of the way back."""
    away = trend.x[-1] - trend.level
    test.peak = max(test.peak, abs(away)) if is_open else 0
    if is_open:
        return Verdict(bool(abs(away) > max(test.peak / RECOVERED_PARTS, trend.sigma)), threshold=test.threshold)
    could_pass = away and glrt.statistic(glrt.spread(trend.x), trend.sigma) >= test.threshold
    if len(trend.x) < test.span_s or not (could_pass or test.always):
        return Verdict(False, threshold=test.threshold)
    found = fit(trend.x, test.transition_s)
    statistic = glrt.statistic(found.gain, trend.sigma)
    # h falls, so a negative step is a rise. It leads away from a level if its middle lies on that side.
    leads_away = away and away * test.direction >= 0 and (found.step < 0) == (away > 0) == (found.level > trend.level)
    return Verdict(bool(statistic > test.threshold and leads_away), statistic, test.threshold)


def level(trend: Trend, is_open: bool, test: Test) -> Verdict:
    """Alarms while the median of the last seconds lies so many sigmas from the baseline."""
    away = statistics.median(trend.x[-test.span_s :].tolist()) - trend.level
    statistic, threshold = away * test.direction if test.direction else abs(away), test.threshold * trend.sigma
    return Verdict(bool(statistic > threshold), statistic, threshold)
