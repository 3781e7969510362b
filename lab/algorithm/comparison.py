"""Holds the integer version of an algorithm against its numpy version, on the same inputs."""

import contextlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..pyref.decide.rules import Verdict
from .folder import Definition, Feature, Rule
from .integer import KernelFault
from .interface import Beat

_SLACK = 1e-9  # of a value, for the rounding of floats


@dataclass
class Tally:
    """Of one value, in its own unit. `bound` is the one that held where the error was `worst`."""

    compared: int = 0
    beyond: int = 0
    worst: float = 0
    bound: float = 0


class Comparison:
    """`failures` names the first of each kind. A fault of the kernel is one; it is raised too, to end the run."""

    def __init__(self, algorithm: Definition) -> None:
        self._algorithm, self._integer = algorithm, algorithm.integers("a comparison")
        self.tallies: dict[str, Tally] = {}
        self._failures: dict[str, str] = {}

    @property
    def failures(self) -> list[str]:
        return list(self._failures.values())

    def take_beats(self, beats: Iterable[Beat], place: str) -> None:
        """From a fresh state. The {} in `place` takes a beat's number."""
        feature = self.feature(lambda beat: place.format(beat.number))
        with contextlib.suppress(KernelFault):
            for beat in beats:
                feature(beat)

    def take_seconds(self, seconds: Iterable[Any], steps: Sequence[float], place: str) -> None:
        """As `take_beats`, for the trends of each second."""
        is_open, number = False, 0
        rule = self.rule(steps, lambda lead: place.format(number))
        with contextlib.suppress(KernelFault):
            for trends in seconds:
                number += 1
                is_open = rule(0, is_open, trends).alarm

    def feature(self, place: Callable[[Beat], str]) -> Feature:
        """From a fresh state. It gives the integers' values."""
        algorithm = self._algorithm
        in_integers, in_numpy = algorithm.start_feature("fixed"), algorithm.start_feature("float")

        def both(beat: Beat) -> list[float]:
            found = self._guarded(lambda: in_integers(beat), lambda: place(beat))
            for (name, value), fixed, exact in zip(algorithm.values.items(), found, in_numpy(beat), strict=True):
                with algorithm.blaming("VALUES"):
                    bound = value.bound(beat) if callable(value.bound) else value.bound
                    bound = value.step if bound is None else float(bound)
                self._hold(name, fixed * value.step, exact * value.step, bound, lambda: place(beat))
            return list(found)

        return both

    def rule(self, steps: Sequence[float], place: Callable[[int], str]) -> Rule:
        """As `feature`. The answers may differ where the statistic is too near its threshold to tell."""
        algorithm, bound = self._algorithm, self._algorithm.rule_bound
        in_integers, in_numpy = algorithm.start_rule("fixed", steps), algorithm.start_rule("float", steps)

        def both(lead: int, is_open: bool, trends: Sequence[tuple[Any, float, float]]) -> Verdict:
            where = place(lead)
            fixed: Verdict = self._guarded(lambda: in_integers(lead, is_open, trends), lambda: where)
            exact = in_numpy(lead, is_open, trends)
            self._hold("rule_statistic", fixed.statistic, exact.statistic, bound, lambda: where)
            self._hold("rule_threshold", fixed.threshold, exact.threshold, bound, lambda: where)
            if not abs(exact.statistic - exact.threshold) <= 2 * bound:
                self._hold("rule_alarm", fixed.alarm, exact.alarm, 0, lambda: where)
            return fixed

        return both

    def _guarded(self, call: Callable[[], Any], place: Callable[[], str]) -> Any:
        try:
            found = call()
        except KernelFault as fault:
            self._failures.setdefault("fault", f"{str(fault).rpartition(' (')[0]} (at {place()})")
            raise
        if self._integer.overflow:
            self._failures.setdefault("overflow", f"{self._integer.overflow} (at {place()})")
        return found

    def _hold(self, name: str, fixed: float, exact: float, bound: float, place: Callable[[], str]) -> None:
        if math.isnan(fixed) and math.isnan(exact):
            return
        tally, error = self.tallies.setdefault(name, Tally()), abs(fixed - exact)
        tally.compared += 1
        if error >= tally.worst:
            tally.worst, tally.bound = float(error), bound
        if not error <= bound + _SLACK * abs(exact):
            tally.beyond += 1
            shown = ("absent" if math.isnan(value) else f"{value:.8g}" for value in (fixed, exact))
            said = "{} is {} in integers and {} in numpy".format(name, *shown)
            self._failures.setdefault(name, f"{said}, and the bound is {bound:.4g} (at {place()})")
