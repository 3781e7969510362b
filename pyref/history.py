"""The signal as the stages see it: invalid samples bridged, pacing spikes cut out, and averaged into ticks."""

import math
from bisect import bisect_left
from heapq import heappop, heappush

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .interface import Config, Floats
from .plan import Plan

TICK_MS = 4  # at 250 Hz; all times are 2.3 % shorter at 256 Hz
BLOCK_TICKS = 4  # the detector runs once a block
BLOCK_MS = BLOCK_TICKS * TICK_MS
FLUSH_BLOCKS = 20  # the last frame repeats for this long, to decide on a beat at the very end
INVALID_ADU = -32768
MARGIN_TICKS = 512  # the signal is level this far beyond both ends

SPIKE_LEAP_UV = 400  # a spike begins with a larger difference between two samples
SPIKE_EDGE = 4  # its height is at most this many times its first sample, and at least as many times its remainder
SURFACE_CONTRAST = 4  # it is this many times higher than the signal before it
INTRACARDIAC_CONTRAST = 8  # a local electrogram can be nearly as brief as a spike
PULSE_CONTRAST = 6  # a pulse that a low-pass has widened is this many times higher than the signal on either side
GAP_MS = 8  # invalid samples for this long are a gap


def as_frames(frames_adu: ArrayLike, config: Config) -> Floats:
    """Samples by leads. Integer frames mark an invalid sample as the core's do, with -32768."""
    given = np.asarray(frames_adu)
    if given.ndim != 2 or given.shape[1] != len(config.leads):
        raise ValueError(f"need frames of {len(config.leads)} leads, got shape {given.shape}")
    return np.where(np.isfinite(given) if given.dtype.kind == "f" else given != INVALID_ADU, given, np.nan).astype(
        float
    )


def _departure(x: Floats, valid: NDArray[np.bool], start: int, stop: int, level: float) -> float:
    """The farthest that these samples lie from a level. It is NaN, and fails any test, if one is invalid."""
    return float(np.abs(x[start:stop] - level).max()) if valid[start:stop].all() else math.nan


def _spike(x: Floats, valid: NDArray[np.bool], at: int, width: int, config: Config) -> Floats | None:
    """A leap is a spike if the signal was quiet before it, and swings back within a tick and a sample.

    Returns the samples that replace it. There are none if it rings or saturates, and so does not stay back.
    """
    before = x[at - 1]
    away = np.sign(x[at] - before) * (x[at : at + config.per_tick + 2] - before)
    height = _departure(x, valid, at, at + width, before)
    remainder = _departure(x, valid, at + width, at + width + 2, before)
    contrast = INTRACARDIAC_CONTRAST if config.intracardiac else SURFACE_CONTRAST
    swings_back = away.min() < away[0] and SPIKE_EDGE * away.min() <= height <= SPIKE_EDGE * away[0]
    if swings_back and remainder >= 0 and contrast * np.abs(x[at - 2 * width - 2 : at - 1] - before).max() <= height:
        return np.full(width if SPIKE_EDGE * remainder <= height else 0, before)
    return None


def _pulse(x: Floats, valid: NDArray[np.bool], at: int, width: int) -> Floats | None:
    """The same for a pulse that a low-pass has widened to 10 ms. No heart makes so brief a wave amid a level signal.

    Its foot, before the leap, stays.
    """
    n, foot = 2 * width - 1, at - width + 2
    height = _departure(x, valid, at, at + n, x[foot])
    before, after = np.abs(x[foot - n : foot] - x[foot]).max(), _departure(x, valid, at + n, at + 3 * width, x[foot])
    return np.full(n, x[foot]) if PULSE_CONTRAST * np.max([before, after]) <= height else None


def _take_spikes(
    x: Floats, valid: NDArray[np.bool], in_gap: NDArray[np.bool], leap: float, config: Config
) -> list[int]:
    """Cuts spikes and pulses out of `x`, and returns where they all begin."""
    width = config.per_tick + (config.per_tick > 1 or not config.intracardiac)
    leaps = (np.flatnonzero(np.abs(np.diff(x)) > leap) + 1).tolist()
    spikes: list[int] = []
    while leaps:
        at = heappop(leaps)
        if abs(x[at] - x[at - 1]) <= leap or in_gap[at - 1] or at in spikes[-1:]:
            continue
        level = _spike(x, valid, at, width, config)
        is_on_foot = 2 * abs(x[at - 1] - x[at - 2]) <= abs(x[at] - x[at - 1]) + leap  # the first, or they still grow
        if level is None and config.per_tick > 1 and is_on_foot:
            level = _pulse(x, valid, at, width)
        if level is not None:
            spikes.append(at)
            x[at : at + len(level)] = level
            heappush(leaps, at + len(level))
    return spikes


class History:
    """A whole signal. Times count from its first frame."""

    def __init__(self, config: Config, frames_adu: ArrayLike) -> None:
        frames = as_frames(frames_adu, config)
        self.per_tick = config.per_tick
        self.n_frames, self.n_leads = frames.shape
        self.end_tick = math.ceil(len(frames) / self.per_tick)
        self.block_samples = BLOCK_TICKS * self.per_tick
        self._margin = MARGIN_TICKS * self.per_tick
        self._samples: list[Floats] = []
        self._gaps: list[NDArray[np.intp]] = []
        self._spikes: list[list[int]] = []
        self.interrupted: list[NDArray[np.bool]] = []  # by lead and block: it touches a gap or the start
        self.leap_adu = [SPIKE_LEAP_UV / lead.uv_per_adu for lead in config.leads]
        for leap_adu, x in zip(self.leap_adu, frames.T, strict=True):
            if Plan.of(config).spot_checks:
                self._add_unrepaired(x)
            else:
                self._add_lead(x if len(x) else np.full(1, np.nan), leap_adu, config)
        self._ticks: list[Floats] = [x.reshape(-1, self.per_tick).mean(axis=1) for x in self._samples]

    def _add_lead(self, given: Floats, leap_adu: float, config: Config) -> None:
        x = np.pad(given, (self._margin, self._margin + -len(given) % self.block_samples), "edge")
        valid = ~np.isnan(x)
        valid[: self._margin] = False
        first = int(valid.argmax())
        place = np.arange(len(x))
        last_valid = np.maximum.accumulate(np.where(valid, place, self._margin - 1))
        in_gap = place - last_valid >= GAP_MS / TICK_MS * self.per_tick
        x = np.nan_to_num(x[np.maximum(last_valid, first)])
        self._spikes.append([at - self._margin for at in _take_spikes(x, valid, in_gap, leap_adu, config)])
        interrupted = in_gap | np.roll(in_gap, 1) | (place <= first)
        self._samples.append(x)
        self._gaps.append(np.flatnonzero(in_gap) - self._margin)
        self.interrupted.append(np.asarray(interrupted[self._margin :].reshape(-1, self.block_samples).any(axis=1)))

    def _add_unrepaired(self, given: Floats) -> None:
        """For spot checks, every invalid sample is a gap, and lies as far off as a sample can."""
        after = self._margin + -len(given) % self.block_samples
        self._samples.append(np.pad(np.nan_to_num(given, nan=INVALID_ADU), (self._margin, after)))
        self._gaps.append(np.flatnonzero(np.isnan(given)))

    def hold_level(self, start: int, n_ticks: int) -> None:
        """Replaces these ticks, in every lead, by the sample before them."""
        first = MARGIN_TICKS + start
        for samples, ticks in zip(self._samples, self._ticks, strict=True):
            ticks[first : first + n_ticks] = level = samples[first * self.per_tick - 1]
            samples[first * self.per_tick : (first + n_ticks) * self.per_tick] = level

    def blocks_in(self, n_frames: int) -> int:
        """How many blocks are final after so many frames. That takes a look at the block after them."""
        return max(n_frames // self.block_samples - 1, 0)

    @property
    def blocks_when_flushed(self) -> int:
        return self.blocks_in(self.n_frames + FLUSH_BLOCKS * self.block_samples)

    def ticks(self, lead: int, start: int, stop: int) -> Floats:
        return self._ticks[lead][MARGIN_TICKS + start : MARGIN_TICKS + stop]

    def samples(self, lead: int, start: int, stop: int) -> Floats:
        return self._samples[lead][self._margin + start : self._margin + stop]

    def last_gap(self, lead: int, now: int) -> float:
        """The tick at which the last gap before tick `now` ended."""
        n = int(np.searchsorted(self._gaps[lead], now * self.per_tick))
        return math.ceil(self._gaps[lead][n - 1] / self.per_tick) if n else -math.inf

    def spikes(self, lead: int, now: int) -> list[int]:
        """The samples at which pacing spikes began, before tick `now`."""
        return self._spikes[lead][: bisect_left(self._spikes[lead], now * self.per_tick)]
