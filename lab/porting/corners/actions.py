"""The calls other than `push` that scenes make. Each function takes the scene's tape."""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...core.interface import CONFIG_DTYPE
from ...targets.builds import Build
from ...targets.host import Device
from ...targets.records import padded, words
from ...targets.tape import Action, Command, Tape, reset_at

_WRONG_WORDS = (-2, 0, 1, 12, 256, 2**31 - 1)  # each field refuses some of these, and most take one
_NAMING_BYTES = 40  # of a record of one or two leads: the head, and what names the leads


def suits(action: Action, build: Build) -> bool:
    """A config in another mode is wrong for a trimmed build, but not for the host, which gives the answers."""
    offset = {Command.TRY_INIT: 8, Command.SET_THRESHOLDS: 0}.get(action.command)
    return offset is None or build.runs(np.frombuffer(action.data, CONFIG_DTYPE, 1, offset))


def wrong_configs(tape: Tape) -> Iterator[Action]:
    """Each word of the config and of each lead's in turn. The count of leads never outgrows those given."""
    for configs in _varied(tape):
        yield Action(0, Command.TRY_INIT, words(0, 0) + configs.tobytes())
        yield Action(0, Command.SET_THRESHOLDS, configs.tobytes())
    for lacking, offset in ((1, 0), (0, 4), (0, 1)):
        yield Action(0, Command.TRY_INIT, words(lacking, offset) + tape.configs)


def _varied(tape: Tape) -> Iterator[NDArray[np.int32]]:
    right = np.frombuffer(tape.configs, "<i4")
    window, transition = (
        list(tape.config.dtype.names or ()).index(f"glrt_{name}_s") for name in ("window", "transition")
    )
    changes = [(at, word) for at in range(len(right)) for word in _WRONG_WORDS if at or word not in (12, 256)]
    for at, word in [*changes, (transition, right[window])]:
        configs = right.copy()
        configs[at] = word
        yield configs


def wrong_markers(tape: Tape) -> Iterator[Action]:
    """A further block, with markers that are off its frames, of no known kind, and out of order."""
    block = words(8) + tape.frames[:8].astype("<i2").tobytes()
    yield Action(3 * tape.feed_hz, Command.PUSH, block + words(-1, 0, 8, 0, 1, 4, 2, -1, 5, 2, 3, 0))


def wrapping_clock(tape: Tape) -> Iterator[Action]:
    """The sample clock passes 2^31 and, after a new start, 2^32: each in the middle of that signal."""
    half = len(tape.frames) // 2
    for frame, wrap in ((0, 2**31), (half, 2**32)):
        yield Action(frame, Command.REWIND, (wrap - half // 2 - 1).to_bytes(4, "little"))


def early_ends(tape: Tape) -> Iterator[Action]:
    """Signals of growing length, so that they end at every place in a beat. Each is flushed, and then ignored."""
    frame = 0
    for length in range(tape.fs_hz // 2, 4 * tape.fs_hz, tape.fs_hz // 7):
        if (frame := frame + length) + 1 < len(tape.frames):
            yield from (
                Action(frame, Command.FLUSH),
                Action(frame + 1, Command.FLUSH),
                Action(frame + 1, Command.REWIND),
            )


def last_save(tape: Tape) -> Iterator[Action]:
    """The record shows a wrong state that has not yet reached an event."""
    yield Action(len(tape.frames) - 1, Command.SAVE, words(0))


def resets(tape: Tape) -> Iterator[Action]:
    """Every 23 s, so that they fall in learning, at rest and in an episode."""
    for frame in range(7 * tape.fs_hz, len(tape.frames), 23 * tape.fs_hz + 1):
        yield from (Action(frame, Command.SAVE, words(0)), reset_at(frame))


def interventions(tape: Tape) -> Iterator[Action]:
    """For a signal that is displaced at the end of each quarter: a new threshold, and each way to end an episode."""
    quarter = len(tape.frames) // 4
    config, leads = tape.config.copy(), tape.leads.copy()
    config["st_shift_uv"] += 20
    leads["delta_q12"] += np.arange(1, len(leads) + 1, dtype=np.int32) << 10
    yield Action(quarter - 1, Command.SET_THRESHOLDS, config.tobytes() + leads.tobytes())
    yield Action(quarter, Command.RELEARN)
    yield Action(2 * quarter, Command.REWIND)
    yield _restore(3 * quarter, _record(tape, quarter // 3))


def wrong_records(tape: Tape) -> Iterator[Action]:
    """Records that must be refused, and then whole ones whose fields are at either end of their bytes' range."""
    good = _record(tape, len(tape.frames))
    body = good[:-4]
    refused = [good[:11], good[:-1], b"?" + good[1:], good[:8] + words(15) + good[12:], body + words(0)]
    refused += [_sealed(body[:4] + words(version) + body[8:]) for version in (0, 1000)]
    refused += [_sealed(body[:8] + words(len(good) + 4) + body[12:] + words(0)), _sealed(body[:12] + b"?" + body[13:])]
    yield Action(0, Command.SAVE, words(1))
    yield from (_restore(0, record) for record in refused)
    for third, byte in enumerate((b"\x7f", b"\x80", b"\x01")):
        frame = third * len(tape.frames) // 3
        yield _restore(frame, _sealed(body[:_NAMING_BYTES] + byte * (len(body) - _NAMING_BYTES)))
        yield Action(frame, Command.SAVE, words(0))


def old_record(tape: Tape) -> Iterator[Action]:
    """One of version 1, which `restore` migrates, with 1 in every byte. It has the one length that the host takes."""
    good, device = _record(tape, 0), Device()
    device.start(tape.configs)
    for length in range(len(good) // 2, 2 * len(good)):
        record = _sealed((good[:4] + words(1, length) + good[12:_NAMING_BYTES]).ljust(length - 4, b"\x01"))
        if device.restore(record) == 0:
            yield from (_restore(tape.feed_hz, record), Action(tape.feed_hz, Command.SAVE, words(0)))
            return


def _record(tape: Tape, n_frames: int) -> bytes:
    device = Device()
    device.start(tape.configs)
    device.push(padded(tape.frames[:n_frames].astype("<i2").tobytes()) + tape.markers.tobytes(), n_frames)
    return device.save()[1]


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4, "little")


def _restore(frame: int, record: bytes) -> Action:
    return Action(frame, Command.RESTORE, words(len(record)) + padded(record))
