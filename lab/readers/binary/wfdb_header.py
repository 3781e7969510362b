"""The .hea file of a WFDB record.

The wfdb library is not used here: it reads µV as V, hides that a gain was missing, and accepts any sizes.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...recording import Start
from ..shared import limits
from ..shared.clock_text import start_in
from ..text.decoding import read_text

_REAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_INT = r"[-+]?\d{1,30}"
RECORD_LINE = re.compile(
    rf"\S+?(?:/(?P<segments>\d{{1,30}}))?\s+(?P<signals>\d{{1,30}})"
    rf"(?:\s+(?P<fs>{_REAL})(?:/\S*)?(?:\s+(?P<frames>\d{{1,30}})(?:\s+(?P<start>.*))?)?)?"
)
SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,30}))?(?::(?P<skew>\d{1,30}))?(?:\+(?P<offset>\d{1,30}))?"
    rf"(?:\s+(?P<gain>{_REAL})(?:\((?P<baseline>{_INT})\))?(?:/(?P<unit>\S*))?"
    rf"(?:\s+{_INT}(?:\s+(?P<zero>{_INT})(?:\s+(?P<initial>{_INT})"
    rf"(?:\s+(?P<checksum>{_INT})(?:\s+{_INT})?)?)?)?)?(?:\s+(?P<name>.*))?)?"
)
_SEGMENT_LINE = re.compile(r"(\S+)\s+(\d{1,30})")
_MOST_PER_FRAME = 1 << 16
SESSION_COMMENT = "Recorded by ischemon stream."


@dataclass(frozen=True)
class Signal:
    """A signal line. `gain` is counts per `unit`, or 0 for a signal that is not calibrated.

    `checksum` is 0 where none is given, as writers that compute none put that.
    """

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    initial: int
    checksum: int
    name: str


@dataclass(frozen=True)
class Header:
    """`fs` counts frames. A record has either `signals` or `segments`, the latter as name and frames."""

    path: Path
    fs: float | None
    n_frames: int | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    start: Start | None
    is_unfinished: bool = False  # a session's header gets its length only once all samples are saved


def content_lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def stated_rate(path: Path) -> float | None:
    """The frame rate in a header, which need describe no signal."""
    lines = content_lines(read_text(path))
    record = _match(path, RECORD_LINE, lines[0], "record") if lines else None
    return limits.check_rate(path, float(record["fs"])) if record and record["fs"] else None


def read_header(path: Path, encoding: str | None) -> Header:
    lines = content_lines(text := read_text(path, encoding))
    if not lines:
        raise InputError(f"{path}: the WFDB header is empty")
    record = _match(path, RECORD_LINE, lines[0], "record")
    limits.check_channels(path, int(record["signals"]))
    limits.check_samples(path, int(record["frames"] or 0))
    limits.check_count(path, int(record["segments"] or 1), "segments", limits.MAX_BLOCKS, least=1)
    fs = limits.check_rate(path, float(record["fs"])) if record["fs"] else None
    n_frames = int(record["frames"] or 0) or None
    start = start_in(record["start"] or "", day_first=True)
    kind, count = ("segment", int(record["segments"])) if record["segments"] else ("signal", int(record["signals"]))
    if len(lines) <= count:
        raise InputError(f"{path}: claims {count} {kind}s, but describes {len(lines) - 1}")
    if record["segments"]:
        segments = [_match(path, _SEGMENT_LINE, line, kind) for line in lines[1 : count + 1]]
        limits.check_samples(path, sum(int(segment[2]) for segment in segments))
        return Header(path, fs, n_frames, [], [(segment[1], int(segment[2])) for segment in segments], start)
    signals = [_signal(path, _match(path, SIGNAL_LINE, line, kind)) for line in lines[1 : count + 1]]
    return Header(path, fs, n_frames, signals, [], start, n_frames is None and SESSION_COMMENT in text)


def header_text(
    record: str,
    fs: float,
    n_frames: int | None,
    bits: int,
    signals: Sequence[tuple[str, float, int, int]],
    comment: str,
) -> str:
    """For RECORD.dat in format 16 or 32. A signal is its name, its counts per mV, its first count and their sum."""
    lines = [f"{record} {len(signals)} {fs:.12g}" + f" {n_frames}" * (n_frames is not None)]
    for name, gain, first, total in signals:
        checksum = (total + 2**15) % 2**16 - 2**15
        lines.append(f"{record}.dat {bits} {gain:.15g}(0)/mV {bits} 0 {first} {checksum} 0 {name}")
    return "\n".join([*lines, f"# {comment}", ""])


def _match(path: Path, pattern: re.Pattern[str], line: tuple[int, str], kind: str) -> re.Match[str]:
    match = pattern.fullmatch(line[1][:1000])
    if not match:
        raise InputError(f"{path}: line {line[0]} is not a valid {kind} line of a WFDB header")
    return match


def _signal(path: Path, line: re.Match[str]) -> Signal:
    per_frame, gain, zero = int(line["per_frame"] or 1), float(line["gain"] or 0), int(line["zero"] or 0)
    limits.check_count(path, per_frame, "samples in a frame", _MOST_PER_FRAME, least=1)
    if gain and not 1e-20 < abs(gain) < 1e20:
        raise InputError(f"{path}: claims a gain of {gain:g}")
    initial = int(line["initial"] or zero)
    limits.check_count(path, initial, "as a first value", 2**32, least=-(2**32))
    return Signal(
        line["file"],
        int(line["format"]),
        per_frame,
        int(line["skew"] or 0),
        int(line["offset"] or 0),
        gain,
        int(line["baseline"] or zero),
        line["unit"] or "",
        initial,
        int(line["checksum"] or 0),
        line["name"] or "",
    )
