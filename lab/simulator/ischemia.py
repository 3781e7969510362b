"""What an occlusion does to the cells of its territory, and how fast."""

from dataclasses import dataclass

import numpy as np

from .tissue import Floats

OXYGEN_RESERVE_S = 4.0  # nothing changes before this is used up


@dataclass(frozen=True)
class Response:
    """The full change at the centre of the zone."""

    amplitude_loss: float  # part of the action potential lost to a raised resting level and a lower plateau
    shortening_ms: float  # of the action potential
    slowing: float  # a wave takes 1 + slowing times as long to cross a cell
    onset_s: float  # time constant of the loss of amplitude
    recovery_s: float

    @classmethod
    def draw(cls, rng: np.random.Generator, severity: float) -> "Response":
        size = severity * rng.uniform(0.75, 1.25)
        return cls(0.28 * size, 30 * size, 0.4 * size, rng.uniform(25, 45), rng.uniform(15, 30))

    def course(self, time_s: Floats, occlusions_s: tuple[tuple[float, float], ...]) -> Floats:
        """(times, 3): how far duration, amplitude and conduction have gone, 0 to 1. They change in that order."""
        lag = np.array([0.7, 1.0, 1.6])
        progress = np.zeros((len(time_s), 3))
        for start_s, end_s in occlusions_s:
            closed_s = np.maximum(np.minimum(time_s, end_s) - start_s - OXYGEN_RESERVE_S, 0)[:, None]
            open_s = np.maximum(time_s - end_s, 0)[:, None]
            rise = -np.expm1(-((closed_s / (lag * self.onset_s)) ** 1.5))
            progress += (1 - progress) * rise * np.exp(-((open_s / (lag * self.recovery_s)) ** 1.5))
        return progress
