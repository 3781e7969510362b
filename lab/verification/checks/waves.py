"""The wavelet transform and the delineation, which are exact but for the floor of a threshold."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.measure import delineation as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import delineation, wavelet

from ..context import Arguments, Context

QRS_GAIN = 4  # of the core's W2
MOST_QRS_SIZE = 1 << 21


def scale(context: Context, given: Arguments, got: Arguments) -> None:
    k = given["scale"]
    context.value("transform", got["a"], wavelet.transform(given["a"], k), 2 / 8 ** (k - 1), bounds.WAVELET, "inputs")


def smooth(context: Context, given: Arguments, got: Arguments) -> None:
    context.value(
        "smoothed signal", got["a"], wavelet.smooth(given["a"], given["level"]), 1 / 8, bounds.WAVELET, "inputs"
    )


def halve(context: Context, given: Arguments, got: Arguments) -> None:
    context.value("halved signal", got["a"], wavelet.halve(given["a"]), 1 / 8, bounds.WAVELET, "inputs")


def qrs(context: Context, given: Arguments, got: Arguments) -> None:
    _compare(context, "QRS marks", given["x"], got["qrs"], delineation.qrs(given["x"]), lambda x, _: core.qrs(x))


def p_wave(context: Context, given: Arguments, got: Arguments) -> None:
    size, local = given["qrs_size"], given["intracardiac"]
    exact = delineation.p_wave(given["x"], size / QRS_GAIN, local)
    _compare(context, "P marks", given["x"], got["p"], exact, lambda x, by: core.p_wave(x, size * by, local), size)


def t_wave(context: Context, given: Arguments, got: Arguments) -> None:
    latest, size, local = given["latest"], given["qrs_size"], given["intracardiac"]
    exact = delineation.t_wave(given["x"], latest, size / QRS_GAIN, local)
    _compare(
        context, "T marks", given["x"], got["t"], exact, lambda x, by: core.t_wave(x, latest, size * by, local), size
    )


def _marks(wave: Arguments) -> tuple[int, ...] | None:
    return None if wave["on"] == ABSENT_VALUE else (wave["on"], wave["peak"], wave["end"])


def _compare(
    context: Context,
    name: str,
    x: Any,
    wave: Arguments,
    twin: delineation.Wave | None,
    again: Callable[[Any, int], Arguments],
    qrs_size: int = 0,
) -> None:
    """`again` runs the core on ticks that are so many times larger."""
    fixed, exact = _marks(wave), twin and tuple(map(int, twin[:3]))

    def is_tie() -> bool:
        if not len(x):
            return False
        centred = x - (int(x.max()) + int(x.min())) // 2
        factor = min(int(np.ptp(bounds.magnified(x)) // max(np.ptp(x), 1)), MOST_QRS_SIZE // max(qrs_size, 1))
        factor = 1 << max(factor.bit_length() - 1, 0)
        return _marks(again(x, 1)) == fixed and _marks(again(factor * centred, factor)) == exact

    context.same(name, fixed, exact, is_tie)
