"""The two implementations of the chain behind one name each."""

from typing import TYPE_CHECKING, Protocol

from ischemon.analysis.conversion import Frames
from ischemon.errors import InputError
from ischemon.settings.records import Records

if TYPE_CHECKING:
    from ischemon.core.monitor import Events

PRIMING_S = 10


class Engine(Protocol):
    def push(self, frames_adu: Frames, /) -> "Events": ...
    def rewind(self, sample: int = 0, /) -> None: ...
    def flush(self) -> "Events": ...


def records_for(engine: str, exact: Records) -> Records:
    if engine not in ("fixed", "float"):
        raise InputError(f"engine must be fixed or float, not {engine!r}")
    return exact.rounded() if engine == "fixed" else exact


def build(engine: str, records: Records) -> Engine:
    """The core or its twin. Neither ever stands in for the other."""
    if engine == "fixed":
        from ischemon.core.monitor import Monitor

        return Monitor(*records)
    from ischemon.pyref.monitor import Monitor as Twin

    return Twin(*records)


def prime(monitor: Engine, frames: Frames) -> None:
    """Let the monitor learn amplitudes and templates from the first seconds, so that it misses no opening beat."""
    monitor.push(frames)
    monitor.rewind()
