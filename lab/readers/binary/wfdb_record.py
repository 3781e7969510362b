"""WFDB records, of one segment or many."""

import math
import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...recording import CHUNK_VALUES, Block, Channel, Samples, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import Stored, calibrated, cut, numbered, spliced, truncation
from ..shared.files import beside
from ..shared.units import millivolts_per
from .wfdb_header import RECORD_LINE, SIGNAL_LINE, Header, Signal, content_lines, read_header
from .wfdb_samples import invalid_count, open_counts

_CUSTOMARY_GAIN = 200.0
_CUSTOMARY_RATE_HZ = 250.0
_MOST_CHECKED_COUNTS = 1 << 27  # checksums need a pass at every opening, so a record is checked only this far
_NULL = "~"  # the name of a segment or file that holds nothing


def is_header(path: Path, head: str) -> bool:
    lines = [line[:1000] for _, line in content_lines(head)[:2]]
    if len(lines) == 2 and RECORD_LINE.fullmatch(lines[0]) and (signal := SIGNAL_LINE.fullmatch(lines[1])):
        return path.suffix.lower() == ".hea" or _found(path, signal["file"]) is not None
    return path.suffix.lower() == ".hea"


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` names, or of which it is a signal file."""
    if not path.exists():
        return beside(path, f"{path.name}.hea")
    header = beside(path, f"{path.stem}.hea")
    if header is None or header == path or header.stat().st_size > limits.MAX_HEADER_BYTES:
        return None
    words = re.split(rb"[\s/\\]+", header.read_bytes().lower())
    return header if path.name.lower().encode(errors="replace") in words else None


def _found(header: Path, name: str) -> Path | None:
    """A file that a header names: in a folder below it, or else beside it, as the writer's folders are often gone."""
    *folders, bare = re.split(r"[/\\]", name)
    if ".." in folders:
        return None
    is_below = folders and all(re.fullmatch(r"[^:\0]{1,60}", folder) for folder in folders)
    return (beside(header.parent.joinpath(*folders, "_"), bare) if is_below else None) or beside(header, bare)


def read(path: Path, options: ReadOptions) -> Source:
    header = read_header(path, options.encoding)
    warnings = []
    if header.fs is None and options.fs is None:
        warnings.append(f"the header states no rate, so WFDB's {_CUSTOMARY_RATE_HZ:g} Hz was taken; --fs replaces it")
    record = _Record(header.fs or options.fs or _CUSTOMARY_RATE_HZ, options, [path], warnings)
    channels = record.joined(header) if header.segments else record.channels(header)
    return Source(
        str(path), "WFDB", (Block(tuple(channels)),), tuple(record.files), tuple(warnings), start=header.start
    )


class _Record:
    """Collects the files and the warnings of all segments."""

    def __init__(
        self, frame_rate: float, options: ReadOptions, files: list[Path], warnings: list[str], is_reopened: bool = False
    ) -> None:
        self._frame_rate, self._options, self.files, self._warnings = frame_rate, options, files, warnings
        self._unchecked_counts = 0 if is_reopened else _MOST_CHECKED_COUNTS

    def channels(self, header: Header) -> list[Channel]:
        readers: dict[int, Stored] = {}
        whole = []
        stored_signals = {at: signal for at, signal in enumerate(header.signals) if signal.format}
        for name in dict.fromkeys(signal.file for signal in stored_signals.values()):
            members = [at for at, signal in stored_signals.items() if signal.file == name]
            count, stored = open_counts(header, self._file(header, name), members)
            readers.update(zip(members, stored, strict=True))
            whole.append(count)
        n_frames = min([*whole, header.n_frames or limits.MAX_SAMPLES]) if whole else 0
        if whole:
            self._warnings += truncation(n_frames, header.n_frames or 0, f"frames of {header.path.stem}")
        if header.is_unfinished:
            self._warnings.append(
                f"the recording is truncated at {n_frames / self._frame_rate:.0f} s: its session is still running, or "
                "was cut off by a crash or a full disk, and may have raised alarms after that"
            )
        if n_frames == header.n_frames:
            self._check_sums(header, readers, n_frames)
        return [self._channel(at, signal, readers.get(at), n_frames) for at, signal in enumerate(header.signals)]

    def joined(self, header: Header) -> list[Channel]:
        """Each signal over all segments, and invalid where one lacks it.

        Signals are matched by name if the first segment is an empty one that gives the layout, and else by position.
        """
        is_fixed = header.segments[0][1] > 0
        pieces: dict[tuple[str, int], list[tuple[int, Channel]]] = {}
        opened = lru_cache(maxsize=2)(self._reopened)
        frame = missing = 0
        for name, n_frames in header.segments:
            seen: Counter[str] = Counter()
            segment = None if name == _NULL else self._segment(header, name)
            channels = self.channels(segment) if segment else []
            for at, channel in enumerate(channels):
                seen[channel.name] += 1
                length = min(channel.n_samples, n_frames * self._per_frame(channel))

                def read(start: int, stop: int, name: str = name, at: int = at) -> Samples:
                    return opened(header.path, name)[at].read(start, stop)

                piece = replace(channel, n_samples=length, read=read)
                pieces.setdefault(("", at) if is_fixed else (channel.name, seen[channel.name]), []).append(
                    (frame, piece)
                )
            missing += n_frames - min(max((c.n_samples // self._per_frame(c) for c in channels), default=0), n_frames)
            frame += n_frames
        limits.check_gaps(header.path, missing / self._frame_rate, self._frame_rate)
        if missing:
            self._warnings.append(f"the record has gaps of {missing / self._frame_rate:g} s in all, read as invalid")
        return [self._spliced(header, parts, frame) for parts in pieces.values()]

    def _check_sums(self, header: Header, readers: dict[int, Stored], n_frames: int) -> None:
        signals = {at: header.signals[at] for at in readers if header.signals[at].checksum}
        width = sum(signal.per_frame for signal in signals.values())
        if not 0 < n_frames * width <= self._unchecked_counts:
            return
        self._unchecked_counts -= n_frames * width
        sums, step = dict.fromkeys(signals, 0), max(CHUNK_VALUES // width, 1)
        for first in range(0, n_frames, step):
            for at, signal in signals.items():
                counts = readers[at](first * signal.per_frame, min(first + step, n_frames) * signal.per_frame)
                sums[at] += int(counts.sum(dtype=np.int64))
        if wrong := [each.name or numbered(at) for at, each in signals.items() if (sums[at] - each.checksum) % 2**16]:
            self._warnings.append(
                f"the checksum in {header.path.name} does not match the samples of {', '.join(wrong)}: "
                "the signal file is damaged, or was changed after the header was written"
            )

    def _reopened(self, path: Path, name: str) -> list[Channel]:
        """A segment is opened anew to be read, so that thousands of them do not each hold their last block."""
        segment = read_header(_found(path, f"{name}.hea") or path, self._options.encoding)
        return _Record(self._frame_rate, self._options, [], [], is_reopened=True).channels(segment)

    def _segment(self, header: Header, name: str) -> Header:
        segment = read_header(self._file(header, f"{name}.hea"), self._options.encoding)
        if segment.segments:
            raise InputError(f"{header.path}: its segment {name!r} has segments of its own")
        if segment.fs and header.fs and not math.isclose(segment.fs, header.fs, rel_tol=1e-6):
            raise InputError(
                f"{header.path}: is at {header.fs:g} Hz, but its segment {name!r} at {segment.fs:g} Hz; "
                "read its segments singly"
            )
        return segment

    def _spliced(self, header: Header, parts: list[tuple[int, Channel]], n_frames: int) -> Channel:
        parts = [part for part in parts if part[1].n_samples] or parts[:1]  # a layout segment only names signals
        first = parts[0][1]
        if any((piece.fs, piece.unit) != (first.fs, first.unit) for _, piece in parts):
            raise InputError(f"{header.path}: the rate or unit of {first.name!r} changes; read its segments singly")
        per_frame = self._per_frame(first)
        return spliced([(frame * per_frame, piece) for frame, piece in parts], n_frames * per_frame)

    def _per_frame(self, channel: Channel) -> int:
        return round((channel.fs or 0) / self._frame_rate)

    def _file(self, header: Header, name: str) -> Path:
        file = _found(header.path, name)
        if file is None:
            raise InputError(f"{header.path}: needs the file {name[:100]!r}, which is not beside it")
        self.files.append(file)
        return file

    def _channel(self, index: int, signal: Signal, stored: Stored | None, n_frames: int) -> Channel:
        scale, unit = 1 / (signal.gain or _CUSTOMARY_GAIN), signal.unit or "mV"
        if not signal.gain and stored and millivolts_per(unit):
            if self._options.unit:
                scale, unit = 1.0, ""
            else:
                self._warnings.append(
                    f"the header gives no gain, so WFDB's {_CUSTOMARY_GAIN:g} counts per {unit} were taken and "
                    "amplitudes are uncalibrated; --unit gives the size of a count, such as 5uV"
                )
        channel = calibrated(
            signal.name or numbered(index),
            self._frame_rate * signal.per_frame,
            n_frames * signal.per_frame,
            stored or (lambda start, stop: np.full(stop - start, np.nan)),
            unit,
            scale=scale,
            offset=-signal.baseline * scale,
            counts=True,
            invalid=invalid_count(signal.format),
        )
        late = min(signal.skew, n_frames) * signal.per_frame
        return spliced([(0, cut(channel, late, channel.n_samples))], channel.n_samples) if late else channel
