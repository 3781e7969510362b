"""The two implementations of the chain behind one name each."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from itertools import starmap
from pathlib import Path
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

from ischemon.core.monitor import Events, Monitor

from ..errors import InputError
from ..settings.records import Records
from .conversion import Frames
from .frames import FrameSource
from .marking import MarkerQueue

TWIN_BYTES_PER_SAMPLE = 50  # at its peak, measured with tracemalloc


class Engine(Protocol):
    def push(self, frames_adu: Frames, markers: NDArray[np.void] | None = None, /) -> Events: ...
    def rewind(self, sample: int = 0, /) -> None: ...
    def flush(self) -> Events: ...


def records_for(engine: str, exact: Records) -> Records:
    if engine not in ("fixed", "float"):
        raise InputError(f"engine must be fixed or float, not {engine!r}")
    return exact.rounded() if engine == "fixed" else exact


def memory_bytes() -> float:
    """The computer's, or the container's. Windows does not say, but it fails an allocation rather than the process."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return min(limits)


def check_memory(engine: str, name: str, duration_s: float, samples_per_s: float) -> None:
    """The twin holds the whole signal, so refuse one that it could not finish. `samples_per_s` is over all leads."""
    bytes_per_s = TWIN_BYTES_PER_SAMPLE * samples_per_s
    if engine == "float" and duration_s * bytes_per_s > (held := memory_bytes()):
        raise InputError(
            f"{name}: the float twin would need {duration_s * bytes_per_s / 1e9:.1f} GB for these {duration_s:.0f} s, "
            f"and this computer has {held / 1e9:.1f} GB: use --engine fixed, fewer --leads, "
            f"or well under {held / bytes_per_s:.0f} s with --start and --end"
        )


def build(engine: str, records: Records) -> Engine:
    """The core or its twin. Neither ever stands in for the other."""
    if engine == "fixed":
        return Monitor(*records)
    from ischemon.pyref.monitor import Monitor as Twin

    return cast(Engine, Twin(*records))  # its events have the same fields, in a class of its own


def prime(monitor: Engine, frames: Frames, markers: MarkerQueue | None = None) -> None:
    """Let the monitor learn amplitudes and templates from the first seconds, so that it misses no opening beat."""
    monitor.push(frames, markers.peek(len(frames)) if markers else None)
    monitor.rewind()


def primed(engine: str, records: Records, frames: FrameSource) -> Engine:
    """An engine that is ready for `frames.blocks`."""
    check_memory(engine, frames.source.name, frames.end_s - frames.start_s, frames.clock_hz * len(frames.names))
    monitor = build(engine, records)
    prime(monitor, frames.priming(engine), frames.marker_queue())
    return monitor


def events(engine: str, records: Records, frames: FrameSource) -> Iterator[Events]:
    """The raw events of a whole run, block by block."""
    monitor = primed(engine, records, frames)
    yield from starmap(monitor.push, frames.pushes(engine))
    yield monitor.flush()


def saturations(monitor: Engine) -> int:
    return monitor.saturations if isinstance(monitor, Monitor) else 0  # floats do not saturate


def joined(batch: Sequence[Events]) -> Events:
    """Consecutive events as one. Joining bytes is quicker than `np.concatenate`, which copies field by field."""
    kinds = zip(*batch, strict=True)
    return Events(*(np.frombuffer(b"".join(part.tobytes() for part in parts), parts[0].dtype) for parts in kinds))
