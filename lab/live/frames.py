"""The forms in which frames travel. `lines.py` decodes text, and `packets.py` has the third.

A decoder takes bytes cut anywhere, and gives whole frames as samples by channels, with NaN for invalid ones.
"""

import itertools
import re
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import INVALID_SAMPLE

from ..analysis.conversion import Frames
from ..analysis.filters import Floats
from .slips import SlipGuard

LEAP = 1 << 14  # counts from one sample to the next: a quarter of the range, which no heart gives

# Why frames stand in for others: a bad line, a long run of them, slipped int16 framing, a counter that skipped, a
# counter that began again, or a silence.
Fault = Literal["garbled", "no_numbers", "slip", "dropped", "restart", "stall"]


class Piece(NamedTuple):
    """Consecutive frames. With a `fault` they are all invalid, and only keep the clock."""

    values: Floats
    fault: Fault | None = None


class Decoder(Protocol):
    def feed(self, data: bytes, /) -> list[Piece]: ...

    def interrupt(self, broken: bool) -> None:
        """Samples have stopped. If the link is `broken`, the next byte will not continue a frame."""

    def finish(self, cut: bool) -> tuple[list[Piece], list[str]]:
        """The last frames, and warnings. `cut` says that the sender had not finished."""


def missing(n_frames: int, n_channels: int, fault: Fault) -> Piece:
    """It takes no memory, however long it is."""
    return Piece(np.broadcast_to(np.nan, (n_frames, n_channels)), fault)


def as_values(counts: NDArray[np.int16], n_channels: int) -> Floats:
    return np.where(counts == INVALID_SAMPLE, np.nan, counts).reshape(-1, n_channels)


def encode_int16(frames: Frames) -> bytes:
    return frames.astype("<i2").tobytes()


def encode_text(frames: Frames) -> bytes:
    lines = (",".join(["%d"] * frames.shape[1]) + "\n") * len(frames) % tuple(frames.ravel().tolist())
    return lines.replace(str(INVALID_SAMPLE), "nan").encode("ascii")


class BinaryDecoder:
    """Interleaved little-endian int16. Frames are invalid from when a slip is noticed until it is mended.

    Frames pass at once, except after a leap such as a slip makes: those wait until a whole window has been judged.
    """

    _TEXT = re.compile(rb"(?:[-+.,;\d \t\r]+\n){8}")

    def __init__(self, n_channels: int, fs_hz: float) -> None:
        self._n_channels, self._guard = n_channels, SlipGuard(n_channels, fs_hz)
        self._opening, self._rest, self._window = b"", b"", b""
        self._n_bytes_to_skip, self._has_skipped = 0, False
        self._last_frame = np.full((1, n_channels), np.nan)
        self._held = self._last_frame[:0]

    def feed(self, data: bytes) -> list[Piece]:
        self._opening += data[: 4096 - len(self._opening)]
        frame_bytes = 2 * self._n_channels
        data, at, window_bytes = self._rest + data, 0, self._guard.window_frames * frame_bytes
        pieces = []
        while len(data) - at >= self._n_bytes_to_skip + frame_bytes:
            at, self._n_bytes_to_skip = at + self._n_bytes_to_skip, 0
            size = min((len(data) - at) // frame_bytes * frame_bytes, window_bytes - len(self._window))
            pieces.append(self._passed(as_values(np.frombuffer(data, "<i2", size // 2, at), self._n_channels)))
            self._window, at = self._window + data[at : at + size], at + size
            if len(self._window) == window_bytes:
                pieces.append(self._judged())
        self._rest = data[at:]
        runs = itertools.groupby((piece for piece in pieces if len(piece.values)), lambda piece: piece.fault)
        return [Piece(np.concatenate([piece.values for piece in run]), fault) for fault, run in runs]

    def interrupt(self, broken: bool) -> None:
        self._guard.doubt()
        if broken:
            self._rest, self._n_bytes_to_skip = b"", 0

    def finish(self, cut: bool) -> tuple[list[Piece], list[str]]:
        pieces = [Piece(self._held)] if len(self._held) else []
        if self._TEXT.search(self._opening):
            return pieces, ["the input looks like text, but was read as int16: give --text"]
        if self._rest and not cut:
            return pieces, [f"the input ends {len(self._rest)} bytes into a frame: is --channels right?"]
        return pieces, []

    def _passed(self, values: Floats) -> Piece:
        before, self._last_frame = self._last_frame, values[-1:]
        if self._guard.slipped:
            return missing(len(values), self._n_channels, "slip")
        leaps = np.flatnonzero(np.abs(values - np.concatenate([before, values[:-1]])) > LEAP)
        n_passed = 0 if len(self._held) else leaps[0] // self._n_channels if len(leaps) else len(values)
        self._held = np.concatenate([self._held, values[n_passed:]])
        return Piece(values[:n_passed])

    def _judged(self) -> Piece:
        """The held frames, if their fate is now known."""
        self._n_bytes_to_skip, self._window = self._guard.judge(self._window), b""
        # The bytes that the link lost and those skipped here add up to a frame, which the clock must count.
        n_skipped = int(self._n_bytes_to_skip > 0 and not self._has_skipped)
        self._has_skipped, held = self._guard.slipped and (self._has_skipped or n_skipped > 0), self._held
        if not self._guard.slipped and len(held) < self._guard.window_frames:
            return Piece(held[:0])
        self._held = held[:0]
        return missing(len(held) + n_skipped, self._n_channels, "slip") if self._guard.slipped else Piece(held)
