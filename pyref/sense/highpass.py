"""Undoes a first-order high-pass: (s + corner) / (s + leak), which adds the signal's fading integral to it."""

import math

import numpy as np

from ..interface import Floats

# Tuned: so that the restored signal meets the 0.05 Hz of a diagnostic ECG.
MEMORY_S = 4  # the correction fades with at least this time constant, rounded up to 2^n frames
RUNAWAY_ADU = 16384  # an overflow with a larger correction is put down to an offset of the ADC

MOST_ADU = 32767
_CHUNK = 1 << 14  # bounds the work that each overflow throws away


def droop_adu(ticks_adu: Floats, corner_hz: float, ticks_per_s: float) -> float:
    """What the high-pass has taken from the first of these ticks to the last, if the ADC has no offset."""
    return float(2 * math.pi * corner_hz * (ticks_adu[1:] + ticks_adu[:-1]).sum() / 2 / ticks_per_s)


class Highpass:
    """One lead's. `zero_adu` is the ADC's offset, and `to_learn` counts the samples that its mean still needs."""

    def __init__(self, corner_hz: float, frames_hz: float) -> None:
        self.memory = 2 ** math.ceil(math.log2(MEMORY_S * frames_hz))
        self.gain = 2 * math.pi * corner_hz / frames_hz - 1 / self.memory if corner_hz else 0.0
        self.correction_adu = self.zero_adu = self.total_adu = 0.0
        self.to_learn = 0

    def undo(self, x_adu: Floats) -> Floats:
        """An invalid sample, NaN, stays so and changes nothing."""
        if not self.gain:
            return x_adu
        out, places = np.full(len(x_adu), np.nan), np.flatnonzero(~np.isnan(x_adu))
        while len(places):
            if self.to_learn:
                n_taken = self._learn(x_adu[places[: self.to_learn]])
            else:
                restored = self._restore(x_adu[places[:_CHUNK]])
                out[places[: len(restored)]], n_taken = restored, len(restored)
            places = places[n_taken:]
        return out

    def _restore(self, x_adu: Floats) -> Floats:
        """Up to the first sample at which the correction has run away."""
        from scipy.signal import lfilter  # slow to import

        kept = 1 - 1 / self.memory
        after = lfilter([self.gain], [1, -kept], x_adu - self.zero_adu, zi=[kept * self.correction_adu])[0]
        restored: Floats = x_adu + (np.append(self.correction_adu, after[:-1]) + after) / 2
        self.correction_adu = after[-1]
        for at in np.flatnonzero((np.abs(restored) > MOST_ADU) & (np.abs(after) > RUNAWAY_ADU))[:1]:
            self.correction_adu, self.total_adu, self.to_learn = 0.0, 0.0, self.memory // 2
            return np.append(restored[:at], np.nan)
        return restored

    def _learn(self, x_adu: Floats) -> int:
        self.total_adu += x_adu.sum()
        self.to_learn -= len(x_adu)
        if not self.to_learn:
            self.zero_adu = self.total_adu / (self.memory // 2)
        return len(x_adu)
