"""CED Spike2 files of 32 bits (.smr), in which each channel is a chain of blocks that state their own times.

neo is not used here: it closes up a pause that only some channels have, and drops a channel of over 32,767 blocks.
"""

import bisect
import math
import struct
from array import array
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...recording import Source, Start
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, cut, numbered
from ..shared.clock_text import stated_start
from ..shared.files import library_errors
from ..shared.start_times import Run, on_one_clock

# Version, microseconds in a tick, ticks in a conversion, channels, seconds in a "microsecond", and the date.
_FILE = struct.Struct("<h18xhh6xh12xd6BH")
# First block, ticks in a sample, title, kind, scale, offset, unit, and before version 6 conversions in a sample.
_CHANNEL = struct.Struct("<6xi92xi2x10p4xBxff6pH")
_BLOCK = struct.Struct("<4xii6xH")  # the next block, the first sample's tick, and the samples
_DTYPES = {1: "<i2", 9: "<f4"}  # by the kind of channel; the other kinds hold events
_COUNTS_PER_VOLT = 6553.6
_DISK_BLOCK = 512


def recognises(start: bytes) -> bool:
    return start[1:12] == b"\0(C) CED 87"


def read(path: Path, options: ReadOptions) -> Source:
    warnings: list[str] = []
    channels: list[list[Run]] = []
    with library_errors(path, "a Spike2 file"), path.open("rb") as file:
        version, tick_us, conversion_ticks, count, base_s, hundredths, *date = _FILE.unpack(file.read(_FILE.size))
        tick_s = tick_us * (base_s if version >= 6 else 1e-6)
        limits.check_channels(path, count)
        for at in range(count):
            file.seek(_DISK_BLOCK + _CHANNEL.size * at)
            first, ticks, title, kind, scale, offset, unit, divide = _CHANNEL.unpack(file.read(_CHANNEL.size))
            if kind not in _DTYPES or first <= 0:
                continue
            ticks = ticks if version >= 6 else divide * conversion_ticks
            fs = limits.rate_of(path, ticks * tick_s)
            scale, offset = (scale / _COUNTS_PER_VOLT, offset) if kind == 1 else (1.0, 0.0)
            if not (1e-30 < abs(scale) < 1e20 and math.isfinite(offset)):
                raise ValueError(f"channel {at + 1} has no usable scale")
            chain = _Chain(path, _DTYPES[kind])
            if not chain.follow(file, first, _DISK_BLOCK if version >= 9 else 1, ticks):
                warnings.append("the file is truncated or was not closed; what is whole was read")
            name, unit = (text.decode(options.encoding or "cp1252", "replace").strip(" \0") for text in (title, unit))
            whole = calibrated(
                name or numbered(at),
                fs,
                chain.ends[-1],
                chain.stored,
                unit,
                scale=scale,
                offset=offset,
                counts=kind == 1,
            )
            ends = [*(sample for _, sample in chain.runs[1:]), whole.n_samples]
            channels.append(
                [
                    (tick * tick_s, cut(whole, sample, end))
                    for (tick, sample), end in zip(chain.runs, ends, strict=False)
                ]
            )
    blocks = on_one_clock(path, channels, warnings)
    # Not every writer fills in the hundredths.
    start = stated_start(*reversed(date)) if version >= 6 and blocks else None
    start = start and Start(start.time_s + hundredths / 100 + (blocks[0].start_s or 0), start.step_s)
    return Source(str(path), "Spike2", tuple(blocks), (path,), tuple(warnings), start=start)


class _Chain:
    """The blocks of one channel. `runs` has the tick and the number of the first sample and of each after a pause."""

    def __init__(self, path: Path, dtype: str) -> None:
        self._path, self._dtype, self._size = path, dtype, np.dtype(dtype).itemsize
        self._offsets, self.ends = array("q"), array("q", [0])
        self.runs: list[tuple[int, int]] = []

    def follow(self, file: BinaryIO, position: int, position_bytes: int, sample_ticks: int) -> bool:
        """Whether the chain is whole. The header's count of blocks is not used, as it overflows."""
        n_bytes, last_tick, due_tick = self._path.stat().st_size, -math.inf, -math.inf
        while position > 0:
            offset = position * position_bytes + _BLOCK.size
            if offset > n_bytes:
                return False
            file.seek(offset - _BLOCK.size)
            position, tick, claimed = _BLOCK.unpack(file.read(_BLOCK.size))
            if tick <= last_tick:  # which also ends a chain that runs in a circle
                return False
            if tick - due_tick > sample_ticks / 2:
                limits.check_count(self._path, len(self.runs) + 1, "blocks", limits.MAX_BLOCKS)
                self.runs.append((tick, self.ends[-1]))
            count = min(claimed, (n_bytes - offset) // self._size)
            self._offsets.append(offset)
            self.ends.append(self.ends[-1] + count)
            if count < claimed:
                return False
            last_tick, due_tick = tick, tick + count * sample_ticks
        return True

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        parts = []
        with self._path.open("rb") as file:
            for at in range(bisect.bisect(self.ends, start) - 1, bisect.bisect_left(self.ends, stop)):
                low, high = max(start, self.ends[at]), min(stop, self.ends[at + 1])
                file.seek(self._offsets[at] + (low - self.ends[at]) * self._size)
                parts.append(file.read((high - low) * self._size))
        with library_errors(self._path, "a Spike2 file"):
            return np.frombuffer(b"".join(parts), self._dtype, stop - start)
