"""Beats from the device's markers, in place of our detector: where each QRS lies, and whether the markers fit.

A marker only says that a QRS is near. The fiducial point is the centroid of the slopes around it. A marker fits if
those are steeper than any since the beat before.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..history import BLOCK_TICKS, History
from ..interface import Config, Floats, MarkerKind
from ..measure.delineation import ticks
from ..plan import Plan

# Tuned: a marker may lie anywhere in a QRS of 200 ms.
BEFORE_MS = 128  # the QRS is sought from this long before a marker ...
AFTER_MS = 176  # ... until this long after it
PACED_MS = 48  # a stimulus comes before its QRS, so its marker is moved on by this much

# Tuned: by hand, from the lengths of the waves.
REFRACTORY_MS = 240  # a ventricular marker sooner than this after the last is of the same beat
ATRIAL_MS = 64  # an atrial marker accounts for the slopes until this long after it
EARLIEST_MS = 88  # the fiducial point lies at most this long before its marker, ...
LATEST_MS = 136  # ... or after it
BLANK_MS = 28  # a stimulus and its ringing last this long, from a tick before its marker

# Tuned: on labelled records, with their beats moved and exchanged.
CLEAR = 3 / 4  # a beat is clear in a lead whose slopes since the last stayed below this fraction of its own
BASE_PARTS = 4  # the centroid is that of the slopes' excess over the steepest, divided by this
MISFIT_DOUBT = 2  # a marker that does not fit adds this much doubt, and one that does takes 1 away
LOW_DOUBT = 4  # the markers fit again at this much, ...
HIGH_DOUBT = 12  # ... do not at this much, ...
FULL_DOUBT = 16  # ... and it rises no further than this

SLOPE_TICKS = 4  # a slope is the difference over so many
LEAD_IN_TICKS = 73  # the stages read this far before a marker
TAKE_TICKS = 63  # a beat is handed on this long after its fiducial point, when its ST segment is in
LONG_AGO = 16384  # a longer interval is none


class Marked(NamedTuple):
    """A ventricular marker. `rr` is the ticks since the one before, up to LONG_AGO."""

    tick: int
    rr: int
    is_paced: bool


def centroid(slopes: Floats) -> float:
    """In ticks from the marker, for slopes that are two ticks apart."""
    excess = np.maximum(slopes - slopes.max() / BASE_PARTS, 0)
    return float(np.average(2 * np.arange(len(slopes)), weights=excess)) + SLOPE_TICKS / 2 - ticks(BEFORE_MS)


class Markers:
    """The public attributes are its state. Times are in ticks."""

    def __init__(self, config: Config) -> None:
        n = len(config.leads)
        self._blanks = Plan.of(config).spot_checks  # whose history has not cut out the pacing spikes
        self.floor = np.array([config.min_qrs_uv / 2 / lead.uv_per_adu for lead in config.leads])
        self.offsets = [0, 0]  # from the last marker that fitted to its fiducial point: sensed, and paced
        self.is_silent = np.zeros(n, bool)  # the last beat that was seen did not show in the lead, or fell on a gap
        self.is_clear = np.zeros(n, bool)  # it stood out from all since the beat before

    def start(self, history: History, given: Iterable[tuple[int, int]]) -> None:
        """Takes the sample and the kind of every marker of a signal."""
        self._history, self.now = history, 0
        self.listening_since: float = 0 if self._blanks else -math.inf  # infinite while samples are not even stored
        self.doubt, self.is_unfit = 0, False
        self.located = Marked(-LONG_AGO, LONG_AGO, False)
        self.is_seen = self.fits = self._has_located = False
        self.marked: dict[int, Marked] = {}  # the ventricular markers that count, by their ticks
        self._is_unmarked = np.ones(history.end_tick // SLOPE_TICKS + 1, bool)  # for each slope from a multiple of 4
        last = self.located.tick
        for sample, kind in given:
            tick, after = sample // history.per_tick, ticks(ATRIAL_MS)
            if kind in (MarkerKind.VS, MarkerKind.VP):
                if tick - last < ticks(REFRACTORY_MS):
                    continue
                moved = tick + ticks(PACED_MS) * (kind == MarkerKind.VP)
                self.marked[moved] = Marked(moved, min(moved - last, LONG_AGO), kind == MarkerKind.VP)
                last, after = moved, moved - tick + ticks(AFTER_MS)
                if self._blanks and kind == MarkerKind.VP:
                    history.hold_level(tick - 1, ticks(BLANK_MS))
            first, stop = max(tick - ticks(BEFORE_MS), 0) // SLOPE_TICKS, math.ceil((tick + after) / SLOPE_TICKS)
            self._is_unmarked[first:stop] = False
        self._waiting = deque(self.marked.values())

    @property
    def is_listening(self) -> bool:
        return self.listening_since < math.inf

    def listen(self, listens: bool) -> None:
        """Whether a device would store its samples from now on."""
        self.listening_since = min(self.listening_since, self.now) if listens else math.inf

    @property
    def fiducial(self) -> int:
        return self.located.tick + self.offsets[self.located.is_paced]

    @property
    def due(self) -> float:
        """When there will next be work."""
        if self._has_located:
            return self.fiducial + TAKE_TICKS
        return self._waiting[0].tick + ticks(AFTER_MS) if self._waiting else math.inf

    def until(self, now: int) -> Iterator[Marked]:
        """Does what is due by then, and stops at each beat that is handed on."""
        self.now = now
        while self.due <= now:
            self._has_located = not self._has_located
            if not self._has_located:
                yield self.located
                continue
            before, self.located = self.located, self._waiting.popleft()
            self.is_seen, self.fits = self.located.tick - self.listening_since >= LEAD_IN_TICKS, False
            if self.is_seen:
                self.locate(self.outside(int(max(before.tick, self.listening_since, 0)), self.located.tick))

    def step(self) -> Iterator[Marked]:
        """Takes the next block."""
        return self.until(self.now + BLOCK_TICKS)

    def _sampled(self, start: int, stop: int, step: int) -> Floats:
        """Leads by the first samples of ticks."""
        history, per_tick = self._history, self._history.per_tick
        leads = range(history.n_leads)
        return np.array([history.samples(i, start * per_tick, stop * per_tick)[:: step * per_tick] for i in leads])

    def outside(self, start: int, stop: int) -> Floats:
        """Each lead's steepest slope between two times, away from any marker."""
        first = math.ceil(start / SLOPE_TICKS)
        counts = self._is_unmarked[first : stop // SLOPE_TICKS]
        x = self._sampled(first * SLOPE_TICKS, (first + len(counts)) * SLOPE_TICKS + 1, SLOPE_TICKS)
        return np.asarray(np.abs(np.diff(x))[:, counts].max(axis=1, initial=0))

    def slopes(self) -> Floats:
        """Their sizes around the located marker, as leads by every other tick."""
        x = self._sampled(self.located.tick - ticks(BEFORE_MS), self.located.tick + ticks(AFTER_MS), 2)
        return np.asarray(np.abs(x[:, SLOPE_TICKS // 2 :] - x[:, : -SLOPE_TICKS // 2]))

    def locate(self, outside: Floats, middle: Callable[[Floats], float] = centroid) -> None:
        """Looks at the located marker's beat in each lead, and sets its offset from the leads in which it is clear."""
        start, slopes = self.located.tick - ticks(BEFORE_MS), self.slopes()
        is_whole = np.array([self._history.last_gap(lead, self.now) < start for lead in range(len(slopes))])
        steepest = slopes.max(axis=1)
        self.is_silent = ~is_whole | (steepest <= self.floor)
        self.is_clear = ~self.is_silent & (outside < CLEAR * steepest)
        if self.is_clear.any():
            offset = math.floor(middle(slopes[self.is_clear].sum(axis=0)) + 1 / 2)
            self.fits = -ticks(EARLIEST_MS) <= offset <= ticks(LATEST_MS)
            if self.fits:
                self.offsets[self.located.is_paced] = offset
        if (is_whole & (np.maximum(steepest, outside) > self.floor)).any():
            self.doubt = min(max(self.doubt + (-1 if self.fits else MISFIT_DOUBT), 0), FULL_DOUBT)
            self.is_unfit = self.doubt >= HIGH_DOUBT or (self.is_unfit and self.doubt > LOW_DOUBT)
