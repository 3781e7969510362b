"""What the numpy version of an algorithm declares, is given, and answers. core/kernel.pxd is the same in integers."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.beside import MARKS
from ..core.interface import ABSENT_VALUE

Floats = NDArray[np.float64]


class Beat:
    """A usable beat in one lead. Each mark that the algorithm declares is an attribute too: a place in the window.

    `x_adu` and `words` are the samples and the fields as the integer version gets them.
    """

    def __init__(self, words: Mapping[str, float], x_adu: NDArray[Any]) -> None:
        self.words, self.x_adu = words, x_adu

    @property
    def fs_hz(self) -> int:
        return int(self.words["fs_hz"])

    @property
    def uv_per_adu(self) -> float:
        return self.words["uv_per_adu_q16"] / 2**16

    @property
    def lead(self) -> int:
        return int(self.words["lead"])

    @property
    def number(self) -> int:
        """Counts every beat, so it jumps where some were left out."""
        return int(self.words["number"]) % 2**32

    @property
    def rr(self) -> float:
        """Samples since the previous beat, or NaN."""
        return math.nan if self.words["rr"] == ABSENT_VALUE else float(self.words["rr"])

    @property
    def paced(self) -> bool:
        return bool(self.words["paced"])

    @cached_property
    def x_uv(self) -> Floats:
        return np.asarray(self.x_adu * self.uv_per_adu, np.float64)

    @cached_property
    def isoelectric_uv(self) -> Floats:
        """A straight line, in the sixteenths of an ADC step in which the integer version gets it."""
        rise_adu_q4 = np.floor(self.words["tilt_adu_q14"] * np.arange(len(self.x_adu)) / 2**10 + 0.5)
        return np.asarray((self.words["level_adu_q4"] + rise_adu_q4) / 2**4 * self.uv_per_adu, np.float64)

    @cached_property
    def height_uv(self) -> Floats:
        return self.x_uv - self.isoelectric_uv

    def __getattr__(self, name: str) -> int:
        if name not in MARKS:
            raise AttributeError(f"a Beat has no {name}")
        if self.words.get(name, ABSENT_VALUE) == ABSENT_VALUE:
            raise AttributeError(f'the mark {name} is not found unless it is declared: add "{name}" to MARKS')
        return int(self.words[name])

    def __repr__(self) -> str:
        words = ", ".join(f"{name}={word:.12g}" for name, word in self.words.items() if word != ABSENT_VALUE)
        return f"Beat({words}, x_adu={self.x_adu.tolist()})"


class Value(NamedTuple):
    """A value of each beat. The integer version counts it in units of `step`.

    The two versions may differ by `bound`, in the value's own unit: a number, a function of the `Beat`, or one step.
    """

    step: float
    bound: float | Callable[[Beat], float] | None = None
