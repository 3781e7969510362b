"""From the frames of a device's ADC to the samples of the chain: the high-pass is undone, and then the rate raised."""

import math

import numpy as np

from ..interface import Config, Floats
from ..plan import Plan
from .highpass import Highpass
from .interpolation import AHEAD_FRAMES, interpolate


class Front:
    """The high-pass keeps its offset and its correction from one signal to the next."""

    def __init__(self, config: Config) -> None:
        self._config = config
        by_sample = not Plan.of(config).spot_checks  # those undo it only in the levels that they read
        self._filters = [Highpass(lead.highpass_hz * by_sample, config.input_hz) for lead in config.leads]

    def sample_of(self, frame: int) -> int:
        """Where a device puts a marker on a frame: past the samples that it has made by then, and those that wait."""
        ratio = self._config.fs_hz / self._config.input_hz
        return frame if ratio == 1 else sum(math.ceil(n * ratio) for n in (max(frame - AHEAD_FRAMES, 0), AHEAD_FRAMES))

    def samples(self, frames: Floats, has_ended: bool = True) -> Floats:
        """Of a whole signal. Until it has ended, its last samples wait for further frames."""
        config = self._config
        restored = np.column_stack([each.undo(x) for each, x in zip(self._filters, frames.T, strict=True)])
        if config.input_hz == config.fs_hz:
            return restored
        n_frames = len(frames) - AHEAD_FRAMES * (not has_ended)
        return interpolate(restored, np.arange(0, n_frames * config.fs_hz, config.input_hz) / config.fs_hz)
