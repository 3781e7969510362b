"""The samples around a beat, and the isoelectric line under them."""

from typing import NamedTuple

from .history import History
from .interface import Floats
from .measure.baseline import Spline


class Window(NamedTuple):
    """What a device holds of one lead when it reports a beat. Times are in ticks."""

    history: History
    spline: Spline
    knot: int
    oldest: float  # that it holds, with no gap since
    now: int
    end: float  # of the signal

    def cut(self, lead: int, start: int, n: int) -> tuple[Floats, float, float] | None:
        """n samples from sample `start`, and the line at the first and at the last; or None if they are not held."""
        per_tick = self.history.per_tick
        if start < self.oldest * per_tick or start + n > min(self.now, self.end) * per_tick:
            return None
        first, last = (self.spline.at(sample // per_tick - self.knot) for sample in (start, start + n - 1))
        return self.history.samples(lead, start, start + n), first, last
