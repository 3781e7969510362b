"""Tells the usual beat from others by a coarse outline of its slopes. It stands in for the templates in spot checks.

The outline is so coarse that a beat needs no alignment beyond its fiducial point.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..history import TICK_MS, History
from ..interface import Floats
from .template import correlation_of, scaled

# Tuned: as the templates' limits.
SAME = 212 / 256  # a beat is of an outline if it has this correlation with it in half of the leads that show it, ...
ALIKE = 156 / 256  # ... and is then measured in each lead that has this
LEARNING_BITS = 2  # an outline moves 1 / 2^this of the way to such a beat
SETTLED_BEATS = 8  # an outline has settled once it has had so many
FAST_MS = 500  # once it has, no beat after a shorter interval than this votes for another
WINNING_VOTES = 3  # a challenger with so many takes its place; each beat of the outline takes one away

OUTLINE_TAPS = 10  # each is the difference between two means of four ticks
OUTLINE_TICKS = 44
CHALLENGER = 2  # the outline after those of the sensed and the paced rhythm

Found = IntEnum("Found", "OTHER SAME NEW", start=0)  # NEW: of a shape that has just become the rhythm's


def outline(history: History, tick: int) -> Floats:
    """Leads by taps, with a peak of 1 in each lead."""
    half = OUTLINE_TICKS // 2
    x = np.array([history.ticks(lead, tick - half, tick + half) for lead in range(history.n_leads)])
    return scaled(np.diff(x.reshape(len(x), OUTLINE_TAPS + 1, -1).mean(axis=2)))


class Outlines:
    """The attributes are all of its state."""

    def __init__(self, n_leads: int) -> None:
        self.taps: Floats = np.zeros((3, n_leads, OUTLINE_TAPS))
        self.n_shaped = [0, 0]  # beats that have shaped each rhythm's outline
        self.votes = 0  # for the challenger
        self.is_alike = np.zeros(n_leads, bool)  # the last beat was near enough to be measured in the lead

    def correlations(self, beat: Floats, which: int) -> Floats:
        return correlation_of(beat, self.taps[which])

    def _matches(self, beat: Floats, shows: NDArray[np.bool], which: int) -> bool:
        correlation = self.correlations(beat, which)
        self.is_alike = shows & (correlation > ALIKE)
        return bool(np.mean(correlation[shows] > SAME) >= 1 / 2)

    def compare(self, beat: Floats, shows: NDArray[np.bool], paced: int, rr: int) -> Found:
        """For the outline of a beat that `shows` in some lead."""
        if self.n_shaped[paced]:
            if self._matches(beat, shows, paced):
                self.taps[paced, shows] += (beat - self.taps[paced])[shows] / 2**LEARNING_BITS
                self.n_shaped[paced], self.votes = min(self.n_shaped[paced] + 1, SETTLED_BEATS), max(self.votes - 1, 0)
                return Found.SAME
            if rr * TICK_MS < FAST_MS and self.n_shaped[paced] == SETTLED_BEATS:
                return Found.OTHER
            self.votes = self.votes + 1 if self._matches(beat, shows, CHALLENGER) else 1
            if self.votes < WINNING_VOTES:
                self.taps[CHALLENGER, shows] = beat[shows]
                return Found.OTHER
        self.taps[paced, shows] = beat[shows]
        self._matches(beat, shows, paced)
        self.n_shaped[paced], self.votes = 1, 0
        return Found.NEW
