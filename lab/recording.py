"""A recording, and the lazy form in which files and arrays alike are read."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Samples = NDArray[np.float64]

MV = "mV"
CHUNK_VALUES = 1 << 20  # values, over all channels, that a pass through a recording holds at once
_LARGEST_VALUE = 1e30  # beyond this a value is a marker or damage, and its square would soon overflow


@dataclass(frozen=True)
class Channel:
    """One signal, read on demand. Voltages are in mV; what the file does not tell is None.

    `read(start, stop)` needs 0 <= start <= stop <= n_samples, and gives a new array with NaN for invalid samples.
    Where the file holds integers, a value is count * resolution + offset.
    """

    name: str
    fs: float | None
    n_samples: int
    unit: str | None
    read: Callable[[int, int], Samples] = field(repr=False, compare=False)
    resolution: float | None = None
    offset: float = 0.0
    highpass_hz: float | None = None
    has_own_unit: bool = True  # False where --unit gave it
    is_auxiliary: bool = False  # True where the format says that it is no lead, whatever its label


@dataclass(frozen=True)
class Block:
    """Channels that start together. `start_s` is on a clock that the blocks of one file share, if they have one."""

    channels: tuple[Channel, ...]
    start_s: float | None = None

    @property
    def duration_s(self) -> float:
        return max((channel.n_samples / channel.fs for channel in self.channels if channel.fs), default=0.0)


class Start(NamedTuple):
    """When a file's first sample was taken, on a clock that the files of one session share. It is never written out.

    `step_s` is how coarsely the file states it. `is_daily` says that the clock begins again at midnight.
    """

    time_s: float
    step_s: float = 0.0
    is_daily: bool = False


@dataclass(frozen=True)
class Source:
    """Everything in one input. `name` is for messages, and `files` are all the files that it is made of."""

    name: str
    format: str
    blocks: tuple[Block, ...]
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    why_no_rate: str = "the file does not state its sampling rate; give it with --fs"
    start: Start | None = None

    @property
    def is_truncated(self) -> bool:
        """Whether its end is missing. Every reader says so in these words."""
        return any("is truncated" in warning for warning in self.warnings)


def as_samples(values: ArrayLike) -> Samples:
    """A float64 copy, with NaN for whatever is infinite or absurdly large."""
    with np.errstate(invalid="ignore", over="ignore"):
        samples = np.array(values, dtype=np.float64)
        if samples.size and not -_LARGEST_VALUE <= samples.min() <= samples.max() <= _LARGEST_VALUE:
            samples[~(np.abs(samples) <= _LARGEST_VALUE)] = np.nan
    return samples


class Recording:
    """Signals in mV, samples by leads, at `fs` samples a second. NaN marks an invalid sample.

    A one-dimensional array is one lead. The array is not copied.
    """

    def __init__(self, signals_mv: ArrayLike, fs: float, leads: Iterable[str]) -> None:
        self._signals_mv = _checked_signals(signals_mv)
        self._fs = _checked_rate(fs)
        self._leads = _checked_names(leads, self._signals_mv.shape)

    @property
    def signals_mv(self) -> NDArray[np.floating]:
        return self._signals_mv

    @property
    def fs(self) -> float:
        return self._fs

    @property
    def leads(self) -> list[str]:
        return list(self._leads)

    @property
    def source(self) -> Source:
        """The lazy form, which the analysis reads."""
        channels = tuple(
            Channel(name, self._fs, len(column), MV, partial(_read_column, column))
            for name, column in zip(self._leads, self._signals_mv.T, strict=True)
        )
        return Source("recording", "array", (Block(channels),))

    def __repr__(self) -> str:
        return f"<Recording of {len(self._signals_mv) / self._fs:g} s at {self._fs:g} Hz: {', '.join(self._leads)}>"


def _read_column(column: NDArray[np.floating], start: int, stop: int) -> Samples:
    return as_samples(column[start:stop])


def _checked_signals(signals_mv: ArrayLike) -> NDArray[np.floating]:
    try:
        signals = np.asarray(signals_mv)
        if signals.dtype.kind in "iuO":
            signals = signals.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError("signals_mv must be an array of numbers, samples by leads") from None
    if signals.dtype.kind != "f":
        raise InputError(f"signals_mv must hold real numbers, not {signals.dtype}")
    if isinstance(signals_mv, np.ma.MaskedArray):
        signals = np.where(np.ma.getmaskarray(signals_mv), np.nan, signals)
    if signals.ndim not in (1, 2) or signals.size == 0:
        raise InputError(f"signals_mv must be samples by leads and not empty; its shape is {signals.shape}")
    return signals.reshape(len(signals), -1)


def _checked_rate(fs: float) -> float:
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"fs must be a sampling rate in Hz, above zero; got {fs!r}")
    return rate


def _checked_names(leads: Iterable[str], shape: tuple[int, ...]) -> tuple[str, ...]:
    names = tuple(leads) if isinstance(leads, Iterable) and not isinstance(leads, str) else (leads,)
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"leads must be a name for each column; got {leads!r}")
    if len(names) != shape[1]:
        hint = "; it must be samples by leads, so transpose it" if len(names) == shape[0] else ""
        raise InputError(f"leads has {len(names)} names, but signals_mv has {shape[1]} columns{hint}")
    return tuple(map(str, names))
