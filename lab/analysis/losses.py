"""Seconds that held no signal. The core bridges a few seconds without a beat, but these are never called monitored."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import ABSENT_VALUE, INVALID_SAMPLE, STATUSES
from ischemon.core.monitor import Events

from .clock import Clock
from .conversion import Frames
from .filters import Floats
from .tables import unwrap


class Losses:
    """A second is lost if every lead is invalid for over half of it, or if the link is known to have lost any of it."""

    def __init__(self, clock: Clock) -> None:
        self._second, self._ratio = clock.target_hz, clock.target_hz / clock.device_hz
        self._n_seen = 0
        # Each span's first and last frame on the clock of the events, while a second may yet overlap it.
        self._invalid, self._dropped = np.empty((0, 2)), np.empty((0, 2))

    def see(self, frames: Frames) -> None:
        """Call it with all frames, as an engine takes them."""
        least = frames.min(initial=0)
        if least == INVALID_SAMPLE or np.isnan(least):
            invalid = (np.isnan(frames) if frames.dtype.kind == "f" else frames == INVALID_SAMPLE).all(axis=1)
            edges = np.flatnonzero(np.diff(invalid, prepend=False, append=False)).reshape(-1, 2)
            self._invalid = np.vstack([self._invalid, (self._n_seen + edges) * self._ratio])
        self._n_seen += len(frames)

    def add_dropped(self, first: float, stop: float) -> None:
        self._dropped = np.vstack([self._dropped, [first, stop]])

    def blanked(self, events: Events, n_frames: int) -> Events:
        """`n_frames` is how many frames the engine had taken when it gave `events`."""
        if not len(events.seconds) or not (len(self._invalid) or len(self._dropped)):
            return events
        seconds, ends = events.seconds.copy(), unwrap(events.seconds["sample"], n_frames)
        lost = (self._within(self._invalid, ends) > self._second / 2) | (self._within(self._dropped, ends) > 1e-6)
        seconds["status"][lost] = STATUSES.index("lead_off")
        for field in ("rate_bpm_q4", "value", "statistic_q8", "least_st_uv_q8"):
            seconds[field][lost] = ABSENT_VALUE
        past = ends[-1] - self._second
        self._invalid, self._dropped = (spans[spans[:, 1] > past] for spans in (self._invalid, self._dropped))
        return events._replace(seconds=seconds)

    def _within(self, spans: Floats, ends: NDArray[Any]) -> Floats:
        """How many frames of `spans` lie in the second before each end."""
        if not len(spans):
            return np.zeros(len(ends))
        totals = np.cumsum(np.diff(spans, prepend=spans[:, :1]).ravel())
        return np.asarray(
            np.interp(ends, spans.ravel(), totals) - np.interp(ends - self._second, spans.ravel(), totals)
        )
