"""Keeps the score of one output of one stage: errors against their bounds, or decisions and ties."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

DUST_LSB = 1e-6  # the twin's own rounding, in float64


class Place(NamedTuple):
    """`time_s` is that of the beat if there is one, else that of the call. No lead means all leads."""

    time_s: float
    beat: int | None
    lead: str | None

    def __str__(self) -> str:
        return ", ".join([f"{self.time_s:.2f} s", *([self.lead] if self.lead is not None else [])])


@dataclass(frozen=True)
class Error:
    """One comparison. `lsb` is the size of the core's step there, in the unit of the quantity."""

    error_lsb: float
    bound_lsb: float
    lsb: float
    place: Place

    @property
    def of_bound(self) -> float:
        """Above 1, the bound is broken."""
        return self.error_lsb / (self.bound_lsb + DUST_LSB)


@dataclass
class Values:
    """A numeric output. A bound may depend on the input, so the `worst` error need not be the `closest` to its own."""

    unit: str
    compared: int = 0
    failures: int = 0
    worst: Error | None = None
    closest: Error | None = None
    course: list[tuple[float, float]] = field(default_factory=list)  # time, and error as a part of the bound
    _signal: float = 0.0
    _noise: float = 0.0

    def add(self, fixed: ArrayLike, exact_lsb: ArrayLike, bound_lsb: float, lsb: float, place: Place) -> None:
        """One value, or an array of them with one bound."""
        if isinstance(fixed, int) and isinstance(exact_lsb, int | float):
            largest, signal = abs(fixed - exact_lsb), exact_lsb**2
            noise, count = largest**2, 1
        else:
            exact = np.asarray(exact_lsb, float).ravel()
            errors = np.ravel(fixed) - exact if np.size(fixed) == exact.size else np.array([math.nan])
            largest, signal = float(np.abs(errors).max(initial=0)), float(exact @ exact)
            noise, count = float(errors @ errors), exact.size
        if math.isnan(largest):  # only one side has a value
            largest, signal, noise = float(1 << 32), 0.0, 0.0
        error = Error(float(largest), float(bound_lsb), lsb, place)
        self.compared += count
        self.failures += error.of_bound > 1
        self._signal += signal * lsb**2
        self._noise += noise * lsb**2
        self.course.append((place.time_s, error.of_bound))
        if self.worst is None or error.error_lsb > self.worst.error_lsb:
            self.worst = error
        if self.closest is None or error.of_bound > self.closest.of_bound:
            self.closest = error

    @property
    def is_exact(self) -> bool:
        return self.worst is None or self.worst.error_lsb <= DUST_LSB

    @property
    def snr_db(self) -> float | None:
        """None where there is no error, or no signal."""
        return (
            None if self.is_exact or not (self._signal and self._noise) else 10 * math.log10(self._signal / self._noise)
        )


@dataclass(frozen=True)
class Difference:
    fixed: str
    float: str
    place: Place


@dataclass
class Decisions:
    """An output that is right or wrong. It is a tie if it differs only by a value within the bound of a threshold."""

    compared: int = 0
    ties: int = 0
    failures: int = 0
    first_tie: Difference | None = None
    first_failure: Difference | None = None

    def add(self, fixed: object, exact: object, is_tie: bool, place: Place) -> None:
        self.compared += 1
        if fixed == exact:
            return
        difference = Difference(str(fixed), str(exact), place)
        if is_tie:
            self.ties += 1
            self.first_tie = self.first_tie or difference
        else:
            self.failures += 1
            self.first_failure = self.first_failure or difference


@dataclass
class StageTally:
    """`checked` of the `calls` of the stage's entry points were given to the twin. `reached` is for its main one."""

    calls: int = 0
    checked: int = 0
    reached: bool = False
    is_used: bool = True  # not if the settings leave the stage out, whatever the recording
    values: dict[str, Values] = field(default_factory=dict)
    decisions: dict[str, Decisions] = field(default_factory=dict)

    @property
    def failures(self) -> int:
        return sum(tally.failures for tallies in (self.values, self.decisions) for tally in tallies.values())

    @property
    def ties(self) -> int:
        return sum(tally.ties for tally in self.decisions.values())

    @property
    def compared(self) -> bool:
        return self.reached and bool(self.values or self.decisions)
