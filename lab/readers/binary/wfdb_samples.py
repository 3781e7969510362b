"""The counts in the signal files of a WFDB record.

The wfdb library is not used here: it parses the header again, more strictly than the standard does, fails on format
61, and gives wrong values from the middle of format 8.
"""

import bisect
import importlib
import itertools
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..shared import limits
from ..shared.channels import Stored
from ..shared.files import library_errors
from .frames import Frames, interleaved
from .wfdb_header import Header

_PLAIN = {8: "<i1", 16: "<i2", 24: "<i3", 32: "<i4", 61: ">i2", 80: "<u1", 160: "<u2"}
_EXCESS = {80: 1 << 7, 160: 1 << 15}
_PACKED = {212: (2, 3), 310: (3, 4), 311: (3, 4)}  # so many samples in so many bytes
_FLAC = (508, 516, 524)
_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10, 508: 8, 516: 16, 524: 24}
_STRIDE = 1 << 16  # samples between the remembered sums of format 8


def invalid_count(form: int) -> int | None:
    return -(1 << _BITS[form] - 1) if form in _BITS else None


def open_counts(header: Header, file: Path, members: list[int]) -> tuple[int, list[Stored]]:
    """The whole frames in `file`, and a reader of counts for each of the header's signals that it holds."""
    signals = [header.signals[member] for member in members]
    form, offset = signals[0].format, signals[0].offset
    width = sum(signal.per_frame for signal in signals)
    if any(signal.format != form for signal in signals):
        raise InputError(f"{header.path}: gives different formats for the signals in {file.name}")
    ends = itertools.accumulate(signal.per_frame for signal in signals)
    places = [(end - signal.per_frame, signal.per_frame) for end, signal in zip(ends, signals, strict=True)]
    if form in _PLAIN:
        frames = Frames(file, _PLAIN[form], width, offset)
        columns = [frames.column(*place) for place in places]
        if form == 8:
            return frames.count, [_summed(each, signal.initial) for each, signal in zip(columns, signals, strict=True)]
        return frames.count, [_less(each, _EXCESS.get(form, 0)) for each in columns]
    if form in _PACKED:
        samples, size = _PACKED[form]
        groups, spare = divmod(max(file.stat().st_size - offset, 0), size)
        count = (groups * samples + (spare // 2 if form != 311 else max(spare - 1, 0))) // width

        @lru_cache(maxsize=1)  # the signals ask for the same frames in turn
        def unpacked(start: int, stop: int) -> NDArray[Any]:
            return _unpacked(file, form, offset, start * width, stop * width).reshape(-1, width)

        return count, [interleaved(unpacked, width, *place) for place in places]
    if form in _FLAC:
        per_frame = signals[0].per_frame
        if any(signal.per_frame != per_frame for signal in signals):
            raise InputError(f"{header.path}: gives different rates for the signals in {file.name}")

        @lru_cache(maxsize=1)
        def decoded(start: int, stop: int) -> NDArray[Any]:
            with library_errors(file, "a FLAC file with the signals of its header"):
                counts = importlib.import_module("soundfile").read(file, stop - start, offset + start, dtype="int32")[0]
                return np.asarray(counts.reshape(stop - start, len(signals)) >> 32 - _flac_bits(file))

        count = max(_whole_flac_samples(file) - offset, 0) // per_frame
        return count, [interleaved(decoded, len(signals), at, 1) for at in range(len(signals))]
    raise InputError(f"{header.path}: signal format {form} is not one that WFDB defines")


def _unpacked(file: Path, form: int, offset: int, start: int, stop: int) -> NDArray[np.int16]:
    """The counts from `start` to `stop` in a file of format 212, 310 or 311, whose last group may be incomplete."""
    samples, size = _PACKED[form]
    first, end = start // samples, -(-stop // samples)
    with file.open("rb") as stream:
        stream.seek(offset + first * size)
        data = stream.read((end - first) * size)
    if len(data) <= (end - first - 1) * size:
        raise InputError(f"{file}: became shorter while it was being read")
    data = data.ljust((end - first) * size, b"\0")
    fields: tuple[NDArray[Any], ...]
    if form == 212:
        low, nibbles, second_low = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.uint16)
        fields = (low | nibbles << 8, second_low | nibbles >> 4 << 8)
    elif form == 310:
        one, two = np.frombuffer(data, "<u2").reshape(-1, 2).T
        fields = (one >> 1, two >> 1, one >> 11 | two >> 11 << 5)
    else:
        words = np.frombuffer(data, "<u4")
        fields = (words, words >> 10, words >> 20)
    spare_bits = 16 - _BITS[form]  # shifting up drops what lies above a field, and shifting down extends its sign
    counts = (np.column_stack(fields).astype(np.uint16) << spare_bits).view(np.int16) >> spare_bits
    return counts.reshape(-1)[start - first * samples : stop - first * samples]


def _flac_bits(file: Path) -> int:
    """The decoder scales samples of any width to 32 bits."""
    return {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[importlib.import_module("soundfile").info(file).subtype]


def _whole_flac_samples(file: Path) -> int:
    """Samples per channel that can be decoded; a truncated file still claims them all."""
    with library_errors(file, "a FLAC file"):
        soundfile = importlib.import_module("soundfile")
        claimed = int(soundfile.info(file).frames)
    limits.check_samples(file, claimed)

    def is_lost(sample: int) -> bool:
        try:
            return len(soundfile.read(file, frames=1, start=sample)[0]) == 0
        except soundfile.SoundFileError:
            return True

    # Reading a sample seeks to the next, which fails just before the damage too.
    return bisect.bisect(range(claimed), False, key=is_lost) if claimed and is_lost(claimed - 1) else claimed


def _less(stored: Stored, excess: int) -> Stored:
    return (lambda start, stop: stored(start, stop).astype(np.int32) - excess) if excess else stored


def _summed(differences: Stored, initial: int) -> Stored:
    sums = [initial]

    def stored(start: int, stop: int) -> NDArray[Any]:
        stride = start // _STRIDE
        while len(sums) <= stride:
            sums.append(sums[-1] + int(differences((len(sums) - 1) * _STRIDE, len(sums) * _STRIDE).sum()))
        counts: NDArray[Any] = sums[stride] + np.cumsum(differences(stride * _STRIDE, stop), dtype=np.int64)
        return counts[start - stride * _STRIDE :]

    return stored
