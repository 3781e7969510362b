"""From beats to 1 Hz series: the Hampel filter, resampling, and the baseline's median and noise (Romero 2016, 2.7)."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .interface import STEPS, Baseline, Config, Feature, Floats, Records, read_config

HAMPEL_BEATS = 7
HAMPEL_LIMIT = 3 * 1.4826  # median deviations: three standard deviations of Gaussian noise
PRESENT_S = 7
BASELINE_SLOTS = 60  # seconds, evenly spaced, that stand for the whole baseline on a device
LEAST_SIGMA = np.array([0.25, 0.25, 2, 1 / 1024])  # no series is taken to be quieter than this
JITTER_RATE = 24 / 256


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


class Series:
    """The features of one lead, in their own units, as a device makes them.

    The filter's window ends at the beat. A second is the mean of its beats, or the last value if it has none.
    """

    def __init__(self, config: Config, given: Baseline | None) -> None:
        self._baseline_s = config.baseline_s
        self._recent: deque[Floats] = deque(maxlen=HAMPEL_BEATS)
        self._beats: list[Floats] = []  # of this second, cleaned
        self._slots: list[Floats] = []
        self._elapsed_s = self._next_slot_s = 0
        self.window: deque[Floats] = deque(maxlen=config.glrt_window_s)
        self.value = np.zeros(len(Feature))
        self.jitter = 0.0  # usual change of ST from beat to beat
        self.ready = given is not None
        self.level: Floats = given.level if given else np.full(len(Feature), np.nan)
        self.sigma: Floats = given.sigma if given else self.level

    @property
    def has_begun(self) -> bool:
        return bool(self._recent)

    def add_beat(self, values: Floats) -> None:
        if self._recent:
            self.jitter += JITTER_RATE * (abs(values[Feature.ST60] - self._recent[-1][Feature.ST60]) - self.jitter)
        self._recent.append(values)
        self._beats.append(hampel(values, np.array(self._recent)) if len(self._recent) == HAMPEL_BEATS else values)

    def close_second(self, seen: bool) -> bool:
        """Ends a second, which joins the series if `seen`. Returns whether that has completed the baseline.

        The baseline ends after baseline_s seconds, or later if fewer than half of its slots could be filled by then.
        """
        if self._beats:
            self.value, self._beats = np.mean(self._beats, axis=0), []
        if seen:
            self.window.append(self.value)
        if self.ready:
            return False
        self._elapsed_s += 1
        stride_s = math.ceil(self._baseline_s / BASELINE_SLOTS)
        if seen and self._elapsed_s >= self._next_slot_s and len(self._slots) < BASELINE_SLOTS:
            self._slots.append(self.value)
            self._next_slot_s = self._elapsed_s + stride_s
        self.ready = min(self._elapsed_s, 2 * len(self._slots) * stride_s) >= self._baseline_s
        if self.ready:
            self.level, sigma = median_and_sigma(self._slots)
            self.sigma = np.maximum(sigma, LEAST_SIGMA)
        return self.ready

    def present(self) -> Floats:
        """The median of the last PRESENT_S seconds, or the last value while there are fewer."""
        return np.median(list(self.window)[-PRESENT_S:], axis=0) if len(self.window) >= PRESENT_S else self.value

    def follow_drift(self, drift_s: int) -> None:
        self.level = self.level + (self.value - self.level) / drift_s


def run(
    config: Records, leads: Records, seconds: Sequence[Any], seen: Sequence[bool] | None = None
) -> dict[str, NDArray[Any]]:
    """The first lead's series by second, in the features' steps. Each of `seconds` holds that second's beats."""
    settings = read_config(config, leads)
    series = Series(settings, settings.leads[0].baseline)
    rows = []
    for beats, is_seen in zip(seconds, [True] * len(seconds) if seen is None else seen, strict=True):
        for beat in beats:
            series.add_beat(np.asarray(beat) * STEPS)
        series.close_second(is_seen and series.has_begun)
        rows.append((series.value / STEPS, series.level / STEPS, series.sigma / STEPS, series.jitter, series.ready))
    names = ("value", "level", "sigma", "jitter", "ready")
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}
