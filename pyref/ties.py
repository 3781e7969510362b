"""Close calls: comparisons that rounding could turn the other way."""

import math


class Calls:
    """Compares, and remembers the closest call in units of its tolerance. A margin of 1 or less is a tie."""

    def __init__(self) -> None:
        self._margin = math.inf

    def above(self, value: float, threshold: float, tolerance: float) -> bool:
        self._margin = min(self._margin, abs(value - threshold) / tolerance)
        return value > threshold

    def nearest(self, value: float, tolerance: float) -> int:
        """The whole number nearest to `value`."""
        below = math.floor(value)
        return below + self.above(value - below, 0.5, tolerance)

    def take_margin(self) -> float:
        """The closest call since this was last asked."""
        margin, self._margin = self._margin, math.inf
        return margin
