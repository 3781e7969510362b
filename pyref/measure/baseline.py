"""The isoelectric line: a natural cubic spline through one knot of each beat (Pueyo 2008, II-A)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..history import History
from ..interface import Floats

KNOT_WEIGHTS = np.array([1, 1, 2, 2, 2, 1, 1])  # hum of 50 and 60 Hz all but cancels in this mean
KNOT_TICKS = len(KNOT_WEIGHTS)
KNOT_REACH = KNOT_TICKS // 2


def knot(x: ArrayLike) -> float:
    """The level of KNOT_TICKS ticks."""
    return float(KNOT_WEIGHTS @ np.asarray(x, float) / KNOT_WEIGHTS.sum())


def knot_at(history: History, lead: int, tick: int) -> float:
    return knot(history.ticks(lead, tick - KNOT_REACH, tick + KNOT_REACH + 1))


@dataclass(frozen=True)
class Spline:
    """Through the knots of the last beat, this one and the next. With `span_before` 0 the first is left out."""

    before: float
    start: float
    end: float
    span_before: int
    span: int

    @property
    def bend(self) -> float:
        """The second derivative at the middle knot, times span^2 / 6. It is 0 at the outer ones."""
        if not self.span_before:
            return 0
        turn = (self.end - self.start) / self.span - (self.start - self.before) / self.span_before
        return 3 * turn / (self.span_before + self.span) * self.span**2 / 6

    def at(self, tick: int) -> float:
        """The level so many ticks after the middle knot. Outside the span it stays at the nearer knot."""
        along = min(max(tick / self.span, 0), 1)
        return self.start + (self.end - self.start) * along + self.bend * ((1 - along) ** 3 - (1 - along))

    def chord(self, first: int, last: int) -> tuple[float, float]:
        """The level at tick `first`, and the rise in each tick from there to `last`."""
        return self.at(first), (self.at(last) - self.at(first)) / (last - first)


def spline(knots: ArrayLike, span_before: int, span: int) -> Floats:
    """The isoelectric line at every tick from the second of three knots to the third."""
    before, start, end = np.asarray(knots, float).tolist()
    return np.array([Spline(before, start, end, span_before, span).at(tick) for tick in range(span + 1)])


def paper_spline(knot_times: ArrayLike, knots: ArrayLike, times: ArrayLike) -> Floats:
    """The paper's form, which is not causal: one spline through all the knots of a recording."""
    curve = CubicSpline(np.asarray(knot_times, float), np.asarray(knots, float), bc_type="natural")
    return np.asarray(curve(np.asarray(times, float)), float)
