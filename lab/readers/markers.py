"""A device's markers: from a table of times and kinds, from a WFDB annotation file, or from Python."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import MARKER_KINDS

from ..errors import InputError
from .binary.wfdb_annotations import read_notes
from .shared.files import beside, check_file
from .text.cells import GROUPED, is_comment, parse_number, read_rows

Given = str | os.PathLike[str] | Mapping[str, Iterable[Any]] | Iterable[float | Sequence[Any]]

# The beats among WFDB's symbols. A fusion of a paced and a normal beat follows a stimulus too.
_SYMBOL_KINDS = dict.fromkeys("NLRBAaJSejnVrEFQ?", "VS") | dict.fromkeys("/f", "VP")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_HEADINGS = {"time_s": r"time(s|sec|seconds)?", "kind": r"(marker)?(kind|type)|marker"}  # without case or signs


class Markers(NamedTuple):
    """In time order. `kinds` are places in MARKER_KINDS, and `name` is for messages."""

    name: str
    times_s: NDArray[np.float64]
    kinds: NDArray[np.int32]

    @property
    def beats_s(self) -> NDArray[np.float64]:
        return self.times_s[self.kinds <= MARKER_KINDS.index("VP")]


def names_extension(given: Given) -> bool:
    """Whether each recording has its own markers beside it."""
    return isinstance(given, str) and bool(re.fullmatch(r"\.?\w[\w.-]*", given)) and not Path(given).is_file()


def file_beside(recording: Path, extension: str) -> Path | None:
    return beside(recording, f"{recording.stem}.{extension.lstrip('.')}")


def read_markers(given: Given, recording: Path | None, fs_hz: float) -> Markers:
    """From a file, the extension of one beside `recording`, or values. `fs_hz` is for annotations with no rate."""
    if not isinstance(given, str | os.PathLike):
        markers = markers_of(given)
    else:
        path = Path(given)
        if recording and names_extension(given):
            if not (found := file_beside(recording, str(given))):
                wanted = f"{recording.stem}.{str(given).lstrip('.')}"
                raise InputError(f"{recording}: there is no marker file {given}, and no {wanted} beside the recording")
            path = found
        check_file(path)
        markers = _sorted(str(path), _listed(path) if _is_table(path) else _annotated(path, fs_hz))
    if not len(markers.beats_s):
        raise InputError(f"{markers.name}: holds no ventricular marker, VS or VP")
    return markers


def markers_of(given: Any) -> Markers:
    """From pairs of a time and a kind, from columns `time_s` and `kind`, or from the times of sensed beats."""
    try:
        rows = zip(given["time_s"], given["kind"], strict=True) if hasattr(given, "keys") else given
        pairs = [(row, "VS") if isinstance(row, numbers.Real) else row for row in rows]
        values = [(float(time_s), str(kind)) for time_s, kind in pairs]
    except (KeyError, TypeError, ValueError):
        raise InputError("markers must be pairs of time_s and kind, a table with those columns, or times") from None
    return _sorted("markers", [_checked("markers", *value) for value in values])


def _sorted(name: str, rows: list[tuple[float, str]]) -> Markers:
    rows = sorted(rows, key=lambda row: row[0])
    kinds = np.array([MARKER_KINDS.index(kind) for _, kind in rows], np.int32)
    return Markers(name, np.array([time_s for time_s, _ in rows], float), kinds)


def _checked(where: str, time_s: float, kind: str) -> tuple[float, str]:
    if not 0 <= time_s < math.inf:
        raise InputError(f"{where}: time_s must be seconds from the start of the recording, not {time_s:g}")
    if (code := kind.strip().upper()) not in MARKER_KINDS:
        raise InputError(f"{where}: kind must be one of {', '.join(MARKER_KINDS)}, not {kind[:40]!r}")
    return time_s, code


def _is_table(path: Path) -> bool:
    """An annotation file ends with a word of zero, and no text does."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return path.suffix.lower() in _TABLE_SUFFIXES or file.read() != b"\0\0"


def _annotated(path: Path, fs_hz: float) -> list[tuple[float, str]]:
    beats = (note for note in read_notes(path, fs_hz) if note.symbol in _SYMBOL_KINDS)
    return [_checked(str(path), note.time_s, _SYMBOL_KINDS[note.symbol]) for note in beats]


def _columns(cells: Sequence[str]) -> list[int]:
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    places = ([i for i, word in enumerate(words) if re.fullmatch(pattern, word)] for pattern in _HEADINGS.values())
    return [found[0] for found in places if found]


def _listed(path: Path) -> list[tuple[float, str]]:
    rows = read_rows(path)
    at = next((i for i, (_, cells) in enumerate(rows) if len(_columns(cells)) == len(_HEADINGS)), None)
    if at is None:
        raise InputError(f"{path}: needs the headings time_s and kind, or must be a whole WFDB annotation file")
    headings, columns = rows[at][1], _columns(rows[at][1])
    table = {
        number: ["".join(cells[i : i + 1]) for i in columns]
        for number, cells in rows[at + 1 :]
        if cells != headings and not is_comment(cells[0])
    }
    plain = (re.search(r"([.,])\d*$", time) for time, _ in table.values() if not GROUPED.fullmatch(time))
    decimal = next((mark[1] for mark in plain if mark), None)
    markers = []
    for number, (time, kind) in table.items():
        try:
            time_s = parse_number(time, decimal)
        except ValueError:
            raise InputError(f"{path}, line {number}: time_s must be a number of seconds, not {time[:40]!r}") from None
        markers.append(_checked(f"{path}, line {number}", time_s, kind))
    return markers
