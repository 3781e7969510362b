"""The rate and the gaps that a column of times shows."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...recording import CHUNK_VALUES, Channel, Samples, Source, Start
from ..options import NO_TIMES, ReadOptions
from . import limits
from .arrival_stamps import ArrivalStamps, Timing
from .channels import Stored, with_gaps
from .units import DAY_S, seconds_per

_MOST_LONG_STEPS = 1_000_000
_LIKELY_RATES_HZ = (40, 40_000)  # a factor of 1000 apart, so that only one of s, ms, us and ns can fit
_SAME_RATE = 0.02  # a computer's clock and a short recording can be this far from the stated rate
_LONGEST_BURST_ROWS = 1024
_FEWEST_BURSTS = 4
_ARRIVAL_S = 1.0  # how late a logger may stamp a row


class TimeColumn:
    """Follows the first column of a table, batch by batch. `problem` says why `timing` gave None."""

    def __init__(self, wraps_daily: bool = False) -> None:
        self.wraps_daily = wraps_daily
        self.first: tuple[int, float] | None = None  # row and time
        self.n_rows = 0
        self._last = (0, math.nan)  # row and time
        self._elapsed = 0.0
        self._usual = 0.0
        self._n_steps, self._sum, self._least, self._most = 0, 0.0, math.inf, -math.inf  # of the steps not long
        self._long: list[Samples] = []  # row and length of the others
        self._n_long = self._n_short = 0
        self._stamps = ArrivalStamps()
        self.problem: str | None = None

    @classmethod
    def of(cls, stored: Stored, n_samples: int) -> "TimeColumn":
        times = cls()
        for start in range(0, n_samples, CHUNK_VALUES):
            times(stored(start, min(start + CHUNK_VALUES, n_samples)).astype(np.float64)[:, None])
        return times

    def __call__(self, rows: Samples) -> None:
        index = np.concatenate([self._last[:1], np.arange(len(rows)) + self.n_rows])
        times = np.concatenate([self._last[1:], rows[:, 0]])
        self.n_rows += len(rows)
        known = np.abs(times) < 1e30
        index, times = index[known], times[known]
        if len(times):
            self.first = self.first or (int(index[0]), float(times[0]))
            self._last = (int(index[-1]), float(times[-1]))
        if len(times) < 2 or self.problem:
            return
        steps, strides = np.diff(times), np.diff(index)
        if self.wraps_daily:
            steps[steps < -DAY_S / 2] += DAY_S
        if (steps < 0).any():
            self.problem = f"runs backwards at row {index[1:][steps < 0][0] + 1} of the data"
            return
        each = steps / strides
        self._stamps.add(index[:-1], self._elapsed + np.cumsum(steps) - steps, each)
        self._elapsed += float(steps.sum())
        self._usual = self._usual or float(each[each <= 2.5 * np.median(each)].mean())
        long = each > 1.5 * self._usual
        self._n_long += int(long.sum())
        self._n_short += int(np.count_nonzero(each <= 0.8 * self._usual))
        if self._n_long <= _MOST_LONG_STEPS:
            self._long.append(np.column_stack([index[1:][long], steps[long] - (strides[long] - 1) * self._usual]))
        self._n_steps += int(strides[~long].sum()) + int((strides[long] - 1).sum())
        self._sum += float(steps[~long].sum()) + float((strides[long] - 1).sum()) * self._usual
        self._least = min(self._least, float(each[~long].min(initial=math.inf)))
        self._most = max(self._most, float(each[~long].max(initial=-math.inf)))

    def timing(self, is_known_late: bool = False) -> Timing | None:
        if not self.problem and not self._elapsed > 1e-20:
            self.problem = "does not advance"
        if self.problem:
            return None
        is_even = not is_known_late and not self._n_short and self._n_long <= _MOST_LONG_STEPS
        timing = (self._even_timing() if is_even else None) or self._stamps.timing(self._last[0], self._elapsed)
        if timing and timing.interval > 1e-30:
            return timing
        self.problem = "is not evenly spaced"
        return None

    @property
    def mean_interval(self) -> float:
        return self._elapsed / max(self._last[0], 1)

    def _even_timing(self) -> Timing | None:
        """For times from the clock that took the samples, in which a long step is a gap. None for bursts."""
        rows, lengths = np.concatenate(self._long).T
        slight = lengths < 2.5 * self._usual
        # Rounding and jitter lengthen steps often or at even intervals; lost rows do neither.
        spacing = np.diff(rows[slight])
        rounding = slight.sum() > max(self.n_rows / 200, 3) or (len(spacing) >= 2 and np.ptp(spacing) <= 1)
        gap = ~slight if rounding else np.ones(len(rows), bool)
        if gap.sum() > min(max(self.n_rows / 50, 1), limits.MAX_BLOCKS) or self._are_bursts(rows[gap], lengths[gap]):
            return None
        n_steps = self._n_steps + int((~gap).sum())
        interval = (self._sum + float(lengths[~gap].sum())) / n_steps
        if not interval > 1e-30:
            return None
        spread = float(lengths[~gap].max(initial=self._most)) - self._least
        gaps = ((int(row), round(length / interval) - 1) for row, length in zip(rows[gap], lengths[gap], strict=True))
        return Timing(interval, spread * (1 + int(gap.sum())) / n_steps, tuple(each for each in gaps if each[1] > 0))

    def _are_bursts(self, rows: Samples, lengths: Samples) -> bool:
        """Whether pauses cut the whole column into short runs, and are too regular or too long to be losses."""
        runs = np.diff(rows, prepend=0)
        if len(runs) < _FEWEST_BURSTS or max(runs.max(), self.n_rows - rows[-1]) > 4 * _LONGEST_BURST_ROWS:
            return False
        is_regular = np.median(np.abs(runs - np.median(runs))) <= 0.05 * np.median(runs)
        return bool(np.median(runs) <= _LONGEST_BURST_ROWS and (is_regular or lengths.sum() > self._sum))


@dataclass
class Clock:
    """What the times, the rate that the file states and the options together say of a table's rows."""

    fs: float | None
    gaps: tuple[tuple[int, int], ...] = ()
    warnings: list[str] = field(default_factory=list)
    why_no_rate: str = Source.why_no_rate
    start: Start | None = None

    def applied(self, channel: Channel) -> Channel:
        return with_gaps(replace(channel, fs=self.fs), self.gaps)


def clock_of(
    path: Path, times: TimeColumn | None, unit_s: float | None, options: ReadOptions, stated_hz: float | None = None
) -> Clock:
    """A stated rate outranks times of arrival. Times that are even outrank a rate in the file, but not --fs."""
    clock = Clock(stated_hz)
    if times is None or options.time_unit == NO_TIMES:
        return clock
    known_hz, unit_s = options.fs or stated_hz, unit_s or seconds_per(options.time_unit or "")
    timing = times.timing()
    if timing and timing.gaps and known_hz and unit_s:
        is_off, is_off_on_average = (
            not _agree(known_hz * unit_s * each, 1) for each in (timing[0], times.mean_interval)
        )
        timing = times.timing(is_known_late=True) if is_off and not is_off_on_average else timing
    if timing is None:
        clock.why_no_rate = f"its time column {times.problem}, so there is no sampling rate; --fs gives one"
        clock.warnings.append(f"the time column {times.problem}, and was not used")
        return clock

    if not unit_s and not known_hz:
        unit_s = _likely_unit(timing, clock.warnings)
        clock.why_no_rate = "its time column names no unit; give --time-unit, or the sampling rate with --fs"
    if unit_s:
        shown_hz = simplest_rate(path, timing, unit_s)
        if not (known_hz and (timing.is_late or stated_hz) and _agree(known_hz, shown_hz)):
            clock.fs = stated_hz if stated_hz and timing.is_late else shown_hz
            if stated_hz and not options.fs:
                clock.warnings.append(
                    f"the file states {stated_hz:g} Hz and its times show {shown_hz:g} Hz; "
                    f"{clock.fs:g} Hz was taken, and --fs replaces it"
                )
        if timing.is_late and not known_hz:
            clock.warnings.append(
                f"the times seem to be those of arrival, so their mean {shown_hz:g} Hz was taken; --fs replaces it"
            )
    if times.first and (rate_hz := options.fs or clock.fs):
        unit_s = unit_s or _unit_for(timing.interval * rate_hz)
        row, time = times.first
        # Rounding or jitter leaves the rate uncertain, and the end of the file with it.
        step_s = _ARRIVAL_S if timing.is_late else timing.error / timing.interval * times.n_rows / rate_hz
        clock.start = Start(time * unit_s - row / rate_hz, step_s, times.wraps_daily)
    clock.gaps = timing.gaps
    clock.warnings += gap_warnings(path, timing, options.fs or clock.fs)
    return clock


def simplest_rate(path: Path, timing: Timing, unit_s: float) -> float:
    """The simplest rate that the times allow, since they are rounded: 360 Hz and not 359.9998."""
    exact = limits.rate_of(path, timing.interval * unit_s)
    slack = exact * (timing.error / timing.interval + 1e-7)
    rounded = (round(exact, digits) for digits in range(6))
    return next((rate for rate in rounded if rate and abs(rate - exact) <= slack), exact)


def gap_warnings(path: Path, timing: Timing, fs: float | None) -> list[str]:
    if not timing.gaps:
        return []
    lost = sum(lost for _, lost in timing.gaps)
    limits.check_count(path, lost, "samples in gaps", limits.MAX_GAP_SAMPLES)
    if fs:
        limits.check_gaps(path, lost / fs, fs)
    return [
        f"the time column has {len(timing.gaps)} gap(s), the first after row {timing.gaps[0][0]:,} of the data; "
        f"the {lost:,} missing sample(s) are invalid. If none was lost, give --time-unit {NO_TIMES} and --fs"
    ]


def is_unnamed_time(values: Samples) -> bool:
    """Whether values rise as only times do: evenly and by fractions, or as the time since 1970."""
    steps = np.diff(np.clip(values, -1e30, 1e30))
    if len(steps) < 10 or not (steps.min() >= 0 and steps.max() > 0):
        return False
    if values[0] > 1e9:
        return True
    steps = steps[steps <= 2.5 * np.median(steps)]  # not the gaps
    is_even = steps.min() > 0 and np.ptp(np.cumsum(steps - steps.mean())) <= 1.01 * steps.mean()
    return bool((steps % 1).any() and is_even)


def _unit_for(per_second: float) -> float:
    """The unit of times that advance by about so much in a second: a power of 1000, or else one sample."""
    unit_s = 1000.0 ** -round(math.log(per_second, 1000))
    return unit_s if _agree(per_second * unit_s, 1) else 1 / per_second


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_RATE)


def _likely_unit(timing: Timing, warnings: list[str]) -> float | None:
    """The one unit in which a time column gives the rate of a cardiac recorder. Steps of 1 may just count rows."""
    for unit, unit_s in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)):
        rate = 1 / (timing.interval * unit_s)
        if _LIKELY_RATES_HZ[0] <= rate < _LIKELY_RATES_HZ[1] and abs(timing.interval - 1) > 1e-6:
            warnings.append(f"the time column names no unit and was read as {unit}; --time-unit or --fs settles it")
            return unit_s
    return None
