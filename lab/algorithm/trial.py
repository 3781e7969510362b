"""An algorithm on its own, without a monitor: what its tests are written with."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .comparison import Comparison
from .folder import Definition
from .generated import strategy
from .interface import Beat, Floats


class Algorithm:
    """Runs algorithm.py in `folder`, and checks what it declares."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._definition = Definition(folder)

    def times_ms(self, fs_hz: int = 250) -> Floats:
        """The time of each sample of the window, from the time of the beat."""
        return self._definition.times_ms(fs_hz)

    def beat(self, x_adu: ArrayLike, fs_hz: int = 250, uv_per_adu: float = 1, number: int = 0, **marks: int) -> Beat:
        """A beat for a test, on an isoelectric line of 0. `x_adu` is rounded, and the marks are places in it."""
        x, n = np.rint(np.asarray(x_adu, float)), len(self.times_ms(fs_hz))
        if x.shape != (n,) or not (np.abs(x) <= 32767).all():
            raise InputError(f"a window at {fs_hz} Hz has {n} samples from -32767 to 32767")
        if marks.keys() != {*self._definition.marks} or not all(0 <= place < n for place in marks.values()):
            raise InputError(
                f"a beat needs these marks, each from 0 to {n - 1}: {', '.join(self._definition.marks) or 'none'}"
            )
        words = {"n": n, "fs_hz": fs_hz, "uv_per_adu_q16": round(uv_per_adu * 2**16), "level_adu_q4": 0}
        words |= {"tilt_adu_q14": 0, "lead": 0, "number": number, "rr": fs_hz, "paced": 0}
        return Beat(words | marks, x.astype(np.int16))

    def run(self, beats: Iterable[Beat], engine: str = "fixed") -> list[dict[str, float]]:
        """The values of each beat in turn, from a fresh state. With `engine` "float" they are the numpy version's."""
        feature, steps = (
            self._definition.start_feature(engine),
            {name: value.step for name, value in self._definition.values.items()},
        )
        return [{name: n * steps[name] for name, n in zip(steps, feature(beat), strict=True)} for beat in beats]

    def check(self, beats: Iterable[Beat]) -> None:
        """Raise AssertionError if the two versions differ beyond a bound on these beats, or if a word overflows."""
        comparison = Comparison(self._definition)
        comparison.take_beats(beats, "beat {}")
        if comparison.failures:
            raise AssertionError("\n".join(comparison.failures))

    def beats(self, most_uv_per_adu: float = 16) -> Any:
        """A Hypothesis strategy for a run of beats: any samples, line and marks, at any rate of the core."""
        self._definition.integers("a comparison")  # now, or Hypothesis would try a failing build again for each case
        return strategy(self._definition, most_uv_per_adu)
