"""A recording as the calls that a device would make on the monitor, and the host's answer to them."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.interface import MARKER_DTYPE
from ..core.monitor import Events
from .answers import RESULT, SATURATIONS, SAVED
from .host import Device
from .records import Record, padded, unpacked, words

BLOCK_FRAMES = 32


class Command(IntEnum):
    """The tags of a tape's records. docs/reference/vectors.md gives their words."""

    INIT = 0
    PUSH = 1
    REWIND = 2
    FLUSH = 3
    PRIME = 4  # a push whose events are dropped
    TRY_INIT = 5  # in other memory
    SAVE = 6
    RESTORE = 7
    RESET = 8  # save, lose the memory, init, rewind and restore
    SET_THRESHOLDS = 9
    RELEARN = 10
    ALGORITHM = 11  # a user's algorithm starts afresh, and from here on only its events are answers
    BEAT = 12  # for its feature
    END = 15  # closes a file of vectors, for a port that cannot see where its input ends


class Action(NamedTuple):
    """A further call, made before this frame is pushed."""

    frame: int
    command: Command
    data: bytes = b""


def reset_at(frame: int, samples_a_frame: float = 1) -> Action:
    """The clock runs on, as a device's would."""
    return Action(frame, Command.RESET, (int(frame * samples_a_frame) % 2**32).to_bytes(4, "little"))


@dataclass(frozen=True)
class Tape:
    """`config` is one CONFIG_DTYPE record and `leads` an array of LEAD_CONFIG_DTYPE.

    The first `priming_frames` are pushed once beforehand, and the monitor rewound. Each second is pushed in blocks
    of at most `block_frames`. Only test vectors of the chain take `actions`. `markers` are MARKER_DTYPE records in
    order, whose frames count from the first; each follows the samples of its block in that block's record.
    """

    config: NDArray[np.void]
    leads: NDArray[np.void]
    frames: NDArray[np.int16]
    priming_frames: int = 0
    block_frames: int = BLOCK_FRAMES
    actions: tuple[Action, ...] = ()
    markers: NDArray[np.void] = field(default_factory=lambda: np.empty(0, MARKER_DTYPE))

    @property
    def fs_hz(self) -> int:
        return int(self.config["fs_hz"].item())

    @property
    def feed_hz(self) -> int:
        """The rate of `frames`. Events count samples at `fs_hz`."""
        return int(self.config["input_hz"].item()) or self.fs_hz

    @property
    def configs(self) -> bytes:
        return self.config.tobytes() + self.leads.tobytes()

    def records(self) -> Iterator[Record]:
        yield Record(Command.INIT, self.configs)
        if self.priming_frames:
            yield from self._pushes(Command.PRIME, 0, self.priming_frames)
            yield Record(Command.REWIND)
        for start, stop in pairwise(sorted({0, *(action.frame for action in self.actions), len(self.frames)})):
            yield from (Record(command, data) for frame, command, data in self.actions if frame == start)
            yield from self._pushes(Command.PUSH, start, stop)
        yield Record(Command.FLUSH)

    def _pushes(self, command: Command, first: int, stop: int) -> Iterator[Record]:
        frames, marked = self.frames[first:stop], (self.markers["frame"].astype(np.int64) - first).tolist()
        for start in range(0, len(frames), self.feed_hz):
            second = frames[start : start + self.feed_hz]
            for at in range(0, len(second), self.block_frames):
                block = second[at : at + self.block_frames]
                data = words(len(block)) + padded(block.astype("<i2").tobytes())
                low, high = (bisect_left(marked, start + at + n) for n in (0, len(block)))
                if low < high:
                    markers = self.markers[low:high].copy()
                    markers["frame"] -= first + start + at
                    data += markers.tobytes()
                yield Record(command, data)

    def encode(self) -> bytes:
        return b"".join(record.encode() for record in self.records())

    def on_host(self) -> list[Record]:
        """What the Python extension answers: each event, tagged by kind, and after a flush the count of saturations."""
        return list(host_answers(self.records()))


def host_answers(records: Iterable[Record]) -> Iterator[Record]:
    device = Device()
    return (answer for record in records for answer in _answers(device, *record))


def _answers(device: Device, command: int, data: bytes) -> list[Record]:
    match command:
        case Command.INIT if device.start(data):
            raise ValueError("a field of the tape's config is out of range")
        case Command.PUSH | Command.PRIME:
            events = device.push(data[4:], unpacked(data[:4])[0])
            return _in_order(events) if command == Command.PUSH else []
        case Command.REWIND:
            device.rewind(int.from_bytes(data, "little"))
        case Command.FLUSH:
            return [*_in_order(device.flush()), Record(SATURATIONS, words(device.saturations()))]
        case Command.SAVE:
            result, record = device.save(*unpacked(data))
            return [Record(SAVED, words(result) + padded(record))]
        case Command.TRY_INIT | Command.RESTORE | Command.RESET | Command.SET_THRESHOLDS | Command.RELEARN:
            return [Record(RESULT, words(_result(device, command, data), device.open_episodes()))]
    return []


def _result(device: Device, command: int, data: bytes) -> int:
    match command:
        case Command.TRY_INIT:
            return Device().start(data[8:], *unpacked(data[:8]))
        case Command.RESTORE:
            return device.restore(data[4:][: unpacked(data[:4])[0]])
        case Command.RESET:
            _, record = device.save()
            device.start(device.configs)
            device.rewind(int.from_bytes(data, "little"))
            return device.restore(record)
        case Command.SET_THRESHOLDS:
            return device.set_thresholds(data)
    device.relearn()
    return 0


def _in_order(events: Events) -> list[Record]:
    queues = [iter(table) for table in events[:-1]]
    return [Record(kind, next(queues[kind]).tobytes()) for kind in events.order.tolist()]
