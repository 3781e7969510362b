"""From beats to 1 Hz series: the Hampel filter, resampling, and the baseline's median and noise (Romero 2016, 2.7)."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..interface import STEPS, Config, Feature, Floats, Lead, Records, Rule, read_config
from ..plan import Plan

# Tuned: the Hampel filter of Romero 2016, and a baseline that fits a device.
HAMPEL_BEATS = 7
HAMPEL_LIMIT = 3 * 1.4826  # median deviations: three standard deviations of Gaussian noise
BASELINE_SLOTS = 60  # seconds, evenly spaced, that stand for the whole baseline

# Tuned: no series is taken to be quieter than this, which is about the rounding of one beat.
LEAST_ANGLE_SIGMA = 0.25  # degrees
LEAST_ST_SIGMA_UV = 2
LEAST_INDEX_SIGMA = 1 / 1024
LEAST_SIGMAS = np.array([LEAST_ANGLE_SIGMA, LEAST_ANGLE_SIGMA, LEAST_ST_SIGMA_UV, LEAST_INDEX_SIGMA])  # by feature

# Tuned: by hand, on Holter records.
JITTER_RATE = 24 / 256  # how much of the way the jitter follows each beat
MOST_GROWTH = 8  # a change counts for at most this many times the one two beats earlier ...
LEEWAY_UV = 200  # ... plus this
SECOND_BASELINE_S = 12  # the baseline of the rhythm that comes second is learnt this quickly

ST = Feature.ST60
ANGLES = (Feature.ANGLE_UP, Feature.ANGLE_DOWN)


def measured(config: Config, st_valid: bool) -> tuple[Feature, ...]:
    """All features, or in economy mode those that the rule reads."""
    if not config.economy:
        return tuple(Feature)
    if config.rule == Rule.INDEX:
        return (Feature.INDEX,)
    return (ST,) if config.rule == Rule.ST or (config.rule == Rule.COMBINED and st_valid) else ANGLES


def hampel(value: Floats, window: Floats) -> Floats:
    """`value`, or the median of the window's rows where it is an outlier among them."""
    middle = np.median(window, axis=0)
    deviation = np.median(np.abs(window - middle), axis=0)
    return np.asarray(np.where(np.abs(value - middle) > HAMPEL_LIMIT * deviation, middle, value))


def median_and_sigma(values: ArrayLike) -> tuple[Floats, Floats]:
    """Of each column: the median, and the Laplacian standard deviation (equation 17)."""
    rows = np.asarray(values, float)
    middle = np.median(rows, axis=0)
    return middle, math.sqrt(2) * np.abs(rows - middle).mean(axis=0)


def paper_series(beats_s: ArrayLike, values: ArrayLike, times_s: ArrayLike) -> Floats:
    """The paper's form for one feature, which is not causal: a centred Hampel filter, then linear interpolation."""
    x, half = np.asarray(values, float), HAMPEL_BEATS // 2
    cleaned = x.copy()
    if len(x) >= HAMPEL_BEATS:
        cleaned[half:-half] = hampel(x[half:-half], np.lib.stride_tricks.sliding_window_view(x, HAMPEL_BEATS).T)
    return np.asarray(np.interp(np.asarray(times_s, float), np.asarray(beats_s, float), cleaned))


@dataclass
class Reference:
    """The baseline of one rhythm: each feature's median and Laplacian standard deviation."""

    level: Floats
    sigma: Floats


@dataclass
class Learning:
    """A baseline that is being learnt."""

    paced: bool = False
    slots: list[Floats] = field(default_factory=list)
    elapsed_s: int = 0
    wait_s: int = 0  # until the next slot may be filled
    absent_s: int = 0  # for how long the other rhythm has kept it waiting


class Series:
    """The features of one lead, in their own units, as a device makes them. One that is not measured is NaN.

    The filter's window ends at the beat. A second is the mean of its beats, or the last value if it has none.
    `references` and `jitters` are indexed by `paced`. All attributes are its state.
    """

    def __init__(self, config: Config, lead: Lead) -> None:
        given = lead.baseline
        self.baseline_s = config.baseline_s
        self.blank = np.array([0 if feature in measured(config, lead.st_valid) else np.nan for feature in Feature])
        self.paced = self.window_paced = bool(given and given.paced)
        self.references: list[Reference | None] = [None, None]
        if given:
            self.references[self.paced] = Reference(given.level + self.blank, given.sigma + self.blank)
        self.jitters = [0.0, 0.0]  # usual change of ST from beat to beat
        self.recent: deque[Floats] = deque(maxlen=HAMPEL_BEATS)
        self.beats: list[Floats] = []  # of this second, cleaned
        self.value = self.blank.copy()
        self.window = np.empty((0, len(Feature)))  # oldest first
        self.window_s = config.glrt_window_s
        self.learning = Learning()
        self.has_early_window = not Plan.of(config).spot_checks  # those keep none until they have a baseline

    @property
    def is_ready(self) -> bool:
        return self.references[self.paced] is not None

    @property
    def reference(self) -> Reference:
        """Of the present rhythm. It is NaN until it has been learnt."""
        return self.references[self.paced] or Reference(self.blank + np.nan, self.blank + np.nan)

    @property
    def jitter(self) -> float:
        return self.jitters[self.paced]

    def has(self, feature: Feature) -> bool:
        return not math.isnan(self.blank[feature])

    def add_beat(self, values: Floats, paced: bool = False) -> None:
        values = values + self.blank
        if paced != self.paced:
            self.paced, self.beats = paced, []
            self.recent.clear()
        if self.recent and self.has(ST):
            # One wild beat makes two large changes, and a step makes one. Neither is noise, which makes them all large.
            change = abs(values[ST] - self.recent[-1][ST])
            if len(self.recent) >= 3:
                change = min(change, MOST_GROWTH * abs(self.recent[-2][ST] - self.recent[-3][ST]) + LEEWAY_UV)
            self.jitters[paced] += JITTER_RATE * (change - self.jitters[paced])
        self.recent.append(values)
        self.beats.append(hampel(values, np.array(self.recent)) if len(self.recent) == HAMPEL_BEATS else values)

    def close_second(self, seen: bool) -> bool:
        """Ends a second, which joins the series if `seen`. Returns whether that has completed a baseline."""
        if self.beats:
            self.value, self.beats = np.mean(self.beats, axis=0), []
        learnt = not self.is_ready and self._learn(seen)
        # Until the second rhythm has had a baseline for a second, the window stays that of the first.
        is_first = not self.references[not self.paced]
        if seen and ((self.is_ready and not learnt) or (is_first and self.has_early_window)):
            self._extend_window()
        return learnt

    def _learn(self, seen: bool) -> bool:
        """A baseline ends after its length, or later if fewer than half of its slots could be filled by then.

        Of two rhythms without one, the first keeps the slots until it has been away for longer than they cover.
        """
        first, learning = self.references[not self.paced], self.learning
        length_s = min(self.baseline_s, SECOND_BASELINE_S) if first else self.baseline_s
        stride_s = math.ceil(length_s / BASELINE_SLOTS)
        if learning.paced != self.paced:
            learning.absent_s += 1
            if not first and learning.absent_s <= len(learning.slots) * stride_s:
                return False
            learning = self.learning = Learning(self.paced)
        learning.absent_s, learning.wait_s = 0, max(learning.wait_s - 1, 0)
        learning.elapsed_s = min(learning.elapsed_s + 1, length_s)
        if seen and not learning.wait_s and len(learning.slots) < BASELINE_SLOTS:
            learning.slots.append(self.value)
            learning.wait_s = stride_s
        if min(learning.elapsed_s, 2 * len(learning.slots) * stride_s) < length_s:
            return False
        level, sigma = median_and_sigma(learning.slots)
        self.references[self.paced] = Reference(level, np.maximum(sigma, LEAST_SIGMAS))
        return True

    def _extend_window(self) -> None:
        """When the rhythm changes, the window moves with the baseline, so that it shows no step."""
        if self.paced != self.window_paced:
            before = self.references[self.window_paced]
            self.window = self.window + (self.reference.level - before.level) if before else self.window[:0]
        self.window_paced = self.paced
        self.window = np.vstack([self.window, self.value])[-self.window_s :]

    def median(self, feature: Feature, n: int) -> float:
        """Of the newest n seconds, or of as many as there are."""
        return float(statistics.median(self.window[-n:, feature].tolist()))

    def follow_drift(self, drift_s: int) -> None:
        """Moves the baseline one second's worth toward the series."""
        self.reference.level += (self.value - self.reference.level) / drift_s


def run(
    config: Records,
    leads: Records,
    seconds: Sequence[Any],
    seen: Sequence[bool] | None = None,
    paced: Sequence[bool] | None = None,
) -> dict[str, NDArray[Any]]:
    """The first lead's series by second, in the features' LSBs. Each of `seconds` holds that second's beats."""
    settings = read_config(config, leads)
    series = Series(settings, settings.leads[0])
    flags = ([True] * len(seconds) if seen is None else seen, [False] * len(seconds) if paced is None else paced)
    rows = []
    for beats, is_seen, is_paced in zip(seconds, *flags, strict=True):
        for beat in beats:
            series.add_beat(np.asarray(beat) * STEPS, bool(is_paced))
        series.close_second(is_seen and bool(series.recent))
        level, sigma = series.reference.level / STEPS, series.reference.sigma / STEPS
        rows.append((series.value / STEPS, level, sigma, series.jitters[series.paced], series.is_ready))
    names = ("value", "level", "sigma", "jitter", "ready")
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}
