"""The leads as an engine takes them: resampled, free of hum and scaled, in blocks."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .clock import Clock
from .conversion import Conditioner, Converter, Frames
from .excerpt import Excerpt
from .filters import Floats
from .scaling import Scale

PRIMING_S = 10  # on the core's clock
SETTLING_S = 2  # of the filters, when they start in the middle of a recording


class FrameSource:
    """Frames count from 0 at `start_s`. Where a method takes `engine`, that is "fixed" or "float"."""

    def __init__(self, excerpt: Excerpt, clock: Clock, notch_hz: int, scales: Sequence[Scale]) -> None:
        self.source, self.lead_set, self._samples = excerpt
        self.names, self.scales, self._notch_hz = list(self.lead_set.names), scales, notch_hz
        self.clock, self.fs_hz, self.clock_hz = clock, clock.core_hz, clock.frames_hz
        self.n_frames = math.ceil(len(self._samples) * clock.factor)
        self.start_s, self.end_s = self._samples.start / clock.input_hz, self._samples.stop / clock.input_hz
        self.clipped = np.zeros(len(self.names), np.int64)  # by the latest pass over `blocks`

    def time_s(self, frame: Any) -> Any:
        """Where a frame number, or an array of them, lies on the recording's clock."""
        return self.start_s + frame / self.clock_hz

    def chunks_mv(self) -> Iterator[Floats]:
        """The analysed part of the leads, as the file has it."""
        return self.lead_set.chunks(self._samples.start, self._samples.stop)

    def priming(self, engine: str = "fixed") -> Frames:
        """The first frames of `blocks`, for `engines.prime`."""
        opening = self._samples[: math.ceil((PRIMING_S + 1) * self.lead_set.fs)]
        frames_mv = np.concatenate(list(self._conditioned(opening)))
        return Converter(self.scales, engine)(frames_mv[: PRIMING_S * self.fs_hz])

    def blocks(self, engine: str = "fixed") -> Iterator[Frames]:
        """All frames, in bounded memory: int16 for the core, float adu with NaN for the twin."""
        convert = Converter(self.scales, engine)
        self.clipped = convert.clipped
        return map(convert, self._conditioned(self._samples))

    def span(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Times, and the analysed leads in mV as samples by leads, for a part of the recording."""
        first = min(max(math.ceil((start_s - self.start_s) * self.clock_hz - 1e-6), 0), self.n_frames)
        stop = min(max(math.ceil((end_s - self.start_s) * self.clock_hz - 1e-6), first), self.n_frames)
        up, down, margin = self.clock.factor.numerator, self.clock.factor.denominator, SETTLING_S * self.clock.target_hz
        periods = max(first - margin, 0) // up  # only every `up`th frame falls on a sample
        samples = self._samples[periods * down : (stop + margin) * down // up]
        frames_mv = np.concatenate(list(self._conditioned(samples)))
        return self.time_s(np.arange(first, stop)), frames_mv[first - periods * up : stop - periods * up]

    def conditioner(self) -> Conditioner:
        """New filters, for one pass over the leads."""
        return Conditioner(self.clock.input_hz, self.clock.target_hz, self._notch_hz, len(self.names))

    def _conditioned(self, samples: range) -> Iterator[Floats]:
        return self.conditioner().over(self.lead_set.chunks(samples.start, samples.stop))
