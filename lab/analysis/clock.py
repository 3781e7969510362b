"""The rate at which the core runs a recording."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ischemon.core.interface import LEAD_LIMIT, NATIVE_RATES_HZ, RAISED_RATES_HZ
from ischemon.core.monitor import Events

from ..errors import InputError
from ..leads import LeadSet
from .filters import resampling_factor

FEED_RATES_HZ = (*RAISED_RATES_HZ, *NATIVE_RATES_HZ)
RATE_RANGE_HZ = (50, 1_000_000)
SECOND_EVENT = Events._fields.index("seconds")


class Clock(NamedTuple):
    """Samples come at `input_hz`. They are resampled to frames, which the core takes to come at `feed_hz`.

    The core interpolates its two lowest rates. All else here counts in the frames that it then has, as its events do.
    For a small heart, `time_scale` times as many really come, so the core sees it slowed down to a human pace.
    """

    input_hz: float
    feed_hz: int
    time_scale: int = 1

    @property
    def core_hz(self) -> int:
        return RAISED_RATES_HZ.get(self.feed_hz, self.feed_hz)

    @property
    def device_hz(self) -> int:
        """The frames that the core must be given in a second of the recording."""
        return self.feed_hz * self.time_scale

    @property
    def resampling(self) -> Fraction:
        """Frames that the core is given, for each sample."""
        return resampling_factor(self.input_hz, self.device_hz)

    @property
    def target_hz(self) -> int:
        """The frames that the core counts in a second of the recording."""
        return self.core_hz * self.time_scale

    @property
    def factor(self) -> Fraction:
        """Frames for each sample."""
        return self.resampling * Fraction(self.core_hz, self.feed_hz)

    @property
    def frames_hz(self) -> float:
        """The frames that the core has: `target_hz`, within the 0.05 % that resampling may miss it by."""
        return self.input_hz * self.factor.numerator / self.factor.denominator


class WholeSeconds:
    """Takes the events of one run in order, and keeps of the core's seconds those that end one of the recording's."""

    def __init__(self, n_leads: int, time_scale: int) -> None:
        self._n_leads, self._time_scale, self._n_taken = n_leads, time_scale, 0

    def __call__(self, events: Events) -> Events:
        if self._time_scale == 1:
            return events
        second = (self._n_taken + np.arange(len(events.seconds))) // self._n_leads + 1
        self._n_taken += len(events.seconds)
        whole = second % self._time_scale == 0
        order = np.delete(events.order, np.flatnonzero(events.order == SECOND_EVENT)[~whole])
        return events._replace(seconds=events.seconds[whole], order=order)


def choose_clock(name: str, lead_set: LeadSet, feed_hz: int | None = None, time_scale: int = 1) -> Clock:
    """The clock for the leads of the input `name`, once it is certain that the core can take them."""
    if len(lead_set.leads) > LEAD_LIMIT:
        raise InputError(f"{name}: has {len(lead_set.leads)} leads, and {LEAD_LIMIT} is the most: choose --leads")
    least_hz, why = RATE_RANGE_HZ[0] * time_scale, " for this --species" * (time_scale > 1)
    if not least_hz <= lead_set.fs <= RATE_RANGE_HZ[1]:
        raise InputError(f"{name}: its rate, {lead_set.fs:g} Hz, must be from {least_hz} Hz to 1 MHz{why}; see --fs")
    return Clock(lead_set.fs, feed_hz or native_rate(lead_set.fs / time_scale), time_scale)


def native_rate(fs_hz: float) -> int:
    """The rate at which the core runs a recording: the next one up, unless that would add next to nothing."""
    near = [rate for rate in FEED_RATES_HZ if abs(fs_hz / rate - 1) < 0.01]
    return near[0] if near else next((rate for rate in (250, 500) if rate > 0.9 * fs_hz), 1000)
