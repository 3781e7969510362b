"""The leads as an engine takes them: resampled, free of hum and scaled, in blocks."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core.sense.front import FrontStage

from .clock import Clock
from .conversion import Conditioner, Converter, Frames
from .excerpt import Excerpt
from .filters import Floats
from .marking import MarkerQueue
from .scaling import Scale

PRIMING_S = 10  # on the core's clock
SETTLING_S = 2  # of the filters, when they start in the middle of a recording
FRONT_SETTLING_S = 40  # the same for the core's front stage, on its clock


class FrameSource:
    """An engine is fed at `feed_hz`, and counts frames at `fs_hz`, from 0 at `start_s`.

    Where a method takes `engine`, that is "fixed" or "float".
    """

    def __init__(self, excerpt: Excerpt, clock: Clock, notch_hz: int, scales: Sequence[Scale]) -> None:
        self.source, self.lead_set, self._samples, self.markers = excerpt
        self.names, self.scales, self._notch_hz = list(self.lead_set.names), scales, notch_hz
        self.clock, self.feed_hz, self.fs_hz, self.clock_hz = clock, clock.feed_hz, clock.core_hz, clock.frames_hz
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
        return Converter(self.scales, engine)(frames_mv[: PRIMING_S * self.feed_hz])

    def blocks(self, engine: str = "fixed") -> Iterator[Frames]:
        """All frames, in bounded memory: int16 for the core, float adu with NaN for the twin."""
        convert = Converter(self.scales, engine)
        self.clipped = convert.clipped
        return map(convert, self._conditioned(self._samples))

    def marker_queue(self) -> MarkerQueue:
        """For one pass over the frames. It is empty if there are no markers."""
        return MarkerQueue(self.start_s, self.clock_hz * self.feed_hz / self.fs_hz, self.markers)

    def pushes(self, engine: str = "fixed") -> Iterator[tuple[Frames, NDArray[np.void]]]:
        """Each of `blocks` with its markers, as an engine's `push` takes them."""
        queue = self.marker_queue()
        return ((block, queue.take(len(block))) for block in self.blocks(engine))

    def seen(self, start_s: float, end_s: float, front: FrontStage | None) -> tuple[Floats, Floats]:
        """Times, and the leads in mV as samples by leads, for a part of the recording. They pass through `front`."""
        first = min(max(math.ceil((start_s - self.start_s) * self.clock_hz - 1e-6), 0), self.n_frames)
        stop = min(max(math.ceil((end_s - self.start_s) * self.clock_hz - 1e-6), first), self.n_frames)
        margin, period = SETTLING_S * self.clock.target_hz, Fraction(self.fs_hz, self.feed_hz).denominator
        down = period * self.clock.resampling.denominator
        up = int(down * self.clock.factor)  # only every `up`th frame falls on a sample
        periods = max(first - margin - (FRONT_SETTLING_S * self.fs_hz if front else 0), 0) // up
        samples = self._samples[periods * down : (stop + margin) * down // up]
        frames_mv = np.concatenate(list(self._conditioned(samples)))
        if front:
            convert = Converter(self.scales, "fixed")
            front.push(self.priming())
            front.rewind()
            frames_mv = convert.back(np.concatenate([front.push(convert(frames_mv)), front.flush()]))
        return self.time_s(np.arange(first, stop)), frames_mv[first - periods * up : stop - periods * up]

    def conditioner(self) -> Conditioner:
        """New filters, for one pass over the leads."""
        return Conditioner(self.clock.input_hz, self.clock.device_hz, self._notch_hz, len(self.names))

    def _conditioned(self, samples: range) -> Iterator[Floats]:
        return self.conditioner().over(self.lead_set.chunks(samples.start, samples.stop))
