"""From millivolts at any rate to the frames that an engine takes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import INVALID_SAMPLE

from .filters import Floats, Notch, Resampler, resampling_factor
from .scaling import FULL_SCALE_ADU, Scale

Frames = NDArray[Any]  # samples by leads: int16 for the core, float64 with NaN for the twin


class Conditioner:
    """Resamples to the native rate and removes hum, each only if needed. `clock_hz` is the true output rate."""

    def __init__(self, fs_hz: float, native_hz: float, notch_hz: int, n_leads: int) -> None:
        self.factor = resampling_factor(fs_hz, native_hz)
        self.clock_hz = fs_hz * self.factor.numerator / self.factor.denominator
        self.filters = self.factor != 1 or notch_hz != 0
        self._resampler = Resampler(self.factor, n_leads) if self.factor != 1 else None
        self._notch = Notch(notch_hz, self.clock_hz, n_leads) if notch_hz else None
        self._nothing = np.empty((0, n_leads))

    def push(self, block_mv: Floats) -> Floats:
        return self._dehummed(self._resampler.push(block_mv) if self._resampler else block_mv)

    def flush(self) -> Floats:
        return self._dehummed(self._resampler.flush() if self._resampler else self._nothing)

    def over(self, chunks_mv: Iterable[Floats]) -> Iterator[Floats]:
        """A whole signal, in blocks that are not empty."""
        for chunk_mv in chunks_mv:
            if len(block_mv := self.push(chunk_mv)):
                yield block_mv
        if len(block_mv := self.flush()):
            yield block_mv

    def _dehummed(self, block_mv: Floats) -> Floats:
        return self._notch.push(block_mv) if self._notch else block_mv


class Converter:
    """Scales to adu. For the core it also rounds and clips, and counts the clipped samples of each lead."""

    def __init__(self, scales: Sequence[Scale], engine: str) -> None:
        self.clipped = np.zeros(len(scales), np.int64)
        self._offset_mv = np.array([[scale.offset_mv] for scale in scales])
        self._adu_per_mv = np.array([[1000 / scale.uv_per_adu] for scale in scales])
        self._whole = np.array([[scale.whole] for scale in scales])
        self._fixed = engine == "fixed"

    def __call__(self, block_mv: Floats) -> Frames:
        # Leads by samples, since numpy is slow along a short last axis.
        leads_mv = block_mv.T - self._offset_mv if self._offset_mv.any() else block_mv.T
        adu = np.multiply(leads_mv, self._adu_per_mv, order="C")
        if not self._fixed:
            return np.ascontiguousarray(np.rint(adu, out=adu, where=self._whole).T)
        np.rint(adu, out=adu)
        if not (adu.min(initial=0) >= -FULL_SCALE_ADU and adu.max(initial=0) <= FULL_SCALE_ADU):
            invalid = np.isnan(adu)
            adu[invalid] = 0
            self.clipped += np.count_nonzero((adu < -FULL_SCALE_ADU - 1) | (adu > FULL_SCALE_ADU), axis=1)
            np.clip(adu, -FULL_SCALE_ADU, FULL_SCALE_ADU, out=adu)
            adu[invalid] = INVALID_SAMPLE
        frames = np.empty(block_mv.shape, np.int16)
        for lead, samples in enumerate(adu):
            frames[:, lead] = samples
        return frames

    def back(self, frames: Frames) -> Floats:
        """The core's frames in mV."""
        return np.where(frames == INVALID_SAMPLE, np.nan, frames / self._adu_per_mv.T + self._offset_mv.T)
