"""Signals among the named arrays of a MATLAB or NumPy file, which follow no convention."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...output import suggestion
from ...recording import Block, Channel, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import Stored, calibrated, numbered
from ..shared.files import library_errors
from ..shared.names import PERSONAL, TIME_NAME, name_and_unit
from ..shared.time_column import Clock, TimeColumn, clock_of
from ..shared.units import seconds_per

Variables = Mapping[str, Any]  # numpy arrays, or HDF5 datasets, which are sliced alike

_RATE = re.compile(r"fs(_?hz)?|s_?rate|sfreq|sampl(e|ing)_?(rate|freq|frequency)(_?hz)?", re.IGNORECASE)
_INTERVAL = re.compile(r"dt|interval|sampl(e|ing)_?(interval|period)", re.IGNORECASE)
_LONGEST_INTERVAL_S = 0.025  # a longer one may be in ms
_LABELS = re.compile(r"(leads?|labels?|titles|channels|(lead|ch|chan|channel|sig)_?(names?|labels?)|names)", re.I)
_UNITS = re.compile(r"units?", re.IGNORECASE)


def source_of(path: Path, form: str, variables: Variables, options: ReadOptions) -> Source:
    warnings: list[str] = []
    chosen = _chosen(path, variables, options.variable)
    fs = None if options.fs else _rate(path, variables, warnings)
    columns = [(name, *column) for name in chosen for column in columns_of(path, variables[name], options.planar)]
    limits.check_channels(path, len(columns))
    clock = Clock(fs) if fs else _clock(path, variables, {n_samples for _, n_samples, _ in columns}, options)
    labels, units = (_words(variables, pattern) for pattern in (_LABELS, _UNITS))
    channels: list[Channel] = []
    for at, (name, n_samples, stored) in enumerate(columns):
        own_name, own_unit = name_and_unit(name.rpartition(".")[2])
        is_vector = max(variables[name].shape) == variables[name].size
        label = labels[at] if len(labels) == len(columns) else own_name if is_vector else ""
        unit = units[at] if len(units) == len(columns) else units[0] if len(units) == 1 else own_unit
        counts = variables[name].dtype.kind in "iu"
        channels.append(clock.applied(calibrated(label or numbered(at), None, n_samples, stored, unit, counts=counts)))
    return Source(
        str(path),
        form,
        (Block(tuple(channels)),),
        (path,),
        (*warnings, *clock.warnings),
        clock.why_no_rate,
        clock.start,
    )


def columns_of(path: Path, array: Any, planar: bool = False) -> list[tuple[int, Stored]]:
    """The length and reader of each channel of a vector or matrix. Time runs along the longer side."""
    sides = [axis for axis, size in enumerate(array.shape) if size > 1] or [0]
    by_rows = planar and isinstance(array, np.ndarray)
    time = sides[-1] if by_rows or array.shape[sides[-1]] > array.shape[sides[0]] else sides[0]
    count = array.size // max(array.shape[time], 1)
    limits.check_channels(path, count)

    def column(index: int) -> Stored:
        def stored(start: int, stop: int) -> NDArray[Any]:
            where = tuple(slice(start, stop) if a == time else index if a in sides else 0 for a in range(array.ndim))
            with library_errors(path, "a file of arrays"):
                return np.asarray(array[where])

        return stored

    return [(array.shape[time], column(index)) for index in range(count)]


def texts(value: Any) -> list[str]:
    """The strings in a variable, or none if it holds numbers."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "US":
        return []
    return [(item.decode("latin-1") if isinstance(item, bytes) else str(item)).strip(" \0") for item in value.flat]


def is_numeric(value: Any) -> bool:
    return value is not None and value.dtype.kind in "iuf"


def scalar(value: Any) -> float | None:
    return float(np.ravel(value)[0]) if is_numeric(value) and value.size == 1 else None


def _is_signal(value: Any) -> bool:
    return is_numeric(value) and 1 <= sum(size > 1 for size in value.shape) <= 2 and value.size > 0


def _is_time(name: str) -> bool:
    return bool(TIME_NAME.fullmatch(name_and_unit(name.rpartition(".")[2])[0]))


def _chosen(path: Path, variables: Variables, wanted: str | None) -> list[str]:
    signals = [name for name, value in variables.items() if _is_signal(value)]
    listed = ", ".join(f"{name} ({' x '.join(map(str, variables[name].shape))})" for name in signals[:20])
    if not signals:
        raise InputError(f"{path}: holds no vector or matrix of real numbers")
    if wanted:
        names = [name.strip() for name in wanted.split(",")]
        for name in names:
            if name not in signals:
                raise InputError(f"{path}: has no signal {name!r} among {listed}{suggestion(name, signals)}")
        return names
    signals = [name for name in signals if not _is_time(name) and not PERSONAL.search(name)] or signals
    longest = max(max(variables[name].shape) for name in signals)
    signals = [name for name in signals if max(variables[name].shape) > longest / 100]  # not gains or marks
    if len(signals) > 1 and any(variables[name].size != longest for name in signals):
        raise InputError(f"{path}: holds several arrays, {listed}; name the signals with --variable")
    return signals


def _rate(path: Path, variables: Variables, warnings: list[str]) -> float | None:
    interval_unit_s = seconds_per("".join(texts(variables.get("isi_units"))))
    if interval_unit_s and (interval := scalar(variables.get("isi"))) is not None:  # BIOPAC's export
        return limits.rate_of(path, interval * interval_unit_s)
    for name, value in variables.items():
        number, own_name = scalar(value), name.rpartition(".")[2]
        is_interval = number is not None and _INTERVAL.fullmatch(own_name) and 0 < number <= _LONGEST_INTERVAL_S
        if number is not None and (is_interval or _RATE.fullmatch(own_name)):
            fs = limits.rate_of(path, number) if is_interval else limits.check_rate(path, number)
            warnings.append(f"the rate of {fs:g} Hz was taken from the variable {name!r}; --fs replaces it")
            return fs
    return None


def _clock(path: Path, variables: Variables, lengths: set[int], options: ReadOptions) -> Clock:
    """From a vector of times that is as long as the signals."""
    for name, value in variables.items():
        if _is_time(name) and _is_signal(value) and {value.size} == {max(value.shape)} == lengths:
            return clock_of(path, time_column_of(path, value), seconds_per(name_and_unit(name)[1]), options)
    return Clock(None)


def time_column_of(path: Path, vector: Any) -> TimeColumn:
    n_samples, stored = columns_of(path, vector)[0]
    return TimeColumn.of(stored, n_samples)


def _words(variables: Variables, pattern: re.Pattern[str]) -> list[str]:
    found = (texts(value) for name, value in variables.items() if pattern.fullmatch(name.rpartition(".")[2]))
    return next(filter(None, found), [])
