"""Frames as lines of text, which are understood as in a file: see `readers/text/board_lines.py`."""

import codecs
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import InputError
from ..readers.shared.names import is_time_name
from ..readers.text.board_lines import REPEATS, is_message, labelled, labels_named, unlabelled
from ..readers.text.cells import is_comment, parse_sample, split
from .frames import Fault, Piece, missing

LONGEST_LINE = 1 << 16
MOST_HEADER_LINES = 200
BRIDGED_LINES = 10  # a longer run of bad lines is a loss of signal, as when a board says that a lead is off

Frame = list[float] | Fault


def signal_columns(names: Sequence[str]) -> list[int]:
    """All but the board's own clock."""
    return [at for at, name in enumerate(names) if not is_time_name(name)] or list(range(len(names)))


class TextDecoder:
    """Lines ahead of the first frame are a header. A bad line after it is an invalid frame, which keeps the clock.

    `names` are those of a line's cells, and frames hold the `signal_columns` of them.
    """

    def __init__(self, names: Sequence[str], decimal: str | None = None) -> None:
        self._names, self._columns, self._decimal = names, signal_columns(names), decimal
        self._decoder: codecs.IncrementalDecoder | None = None
        self._opening, self._rest = b"", ""
        self._started = False
        self._labels: list[str] | None = None  # known from the first numbers on, and empty if they have none
        self._recent: list[str] = []  # the last bad lines
        self._n_bad = self._n_in_a_row = self._n_header_lines = 0

    def feed(self, data: bytes) -> list[Piece]:
        if self._decoder is None:
            data = self._opening = self._opening + data
            if len(data) < 2:
                return []
            wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
            self._decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")("replace")
        *lines, self._rest = re.split("[\r\n]", self._rest + self._decoder.decode(data))
        if len(self._rest) > LONGEST_LINE:
            self._rest = "\0"  # so that it ends as a bad line
            if not self._started:
                raise InputError(f"no line ends within {LONGEST_LINE} characters; for int16, leave out --text")
        return self._pieces(lines)

    def interrupt(self, broken: bool) -> None:
        if broken and self._rest:
            self._rest = "\0"  # two halves must not pass for a line

    def finish(self, cut: bool) -> tuple[list[Piece], list[str]]:
        pieces = self._pieces([] if cut else [self._rest])  # a line that was cut may end in half a number
        if not self._n_bad:
            return pieces, []
        if not self._started or (self._labels is None and not is_message(self._recent[-1])):
            raise self._no_frames()
        last = self._recent[-1][:60]
        return pieces, [f"{self._n_bad} lines were no frame and count as invalid samples, the last being {last!r}"]

    def _pieces(self, lines: list[str]) -> list[Piece]:
        frames = [frame for line in lines if line.strip() and not is_comment(line) for frame in self._frames(line)]
        runs = [list(run) for _, run in itertools.groupby(frames, lambda frame: isinstance(frame, list) or frame)]
        return [
            Piece(np.array(run, np.float64))
            if isinstance(run[0], list)
            else missing(len(run), len(self._columns), run[0])
            for run in runs
        ]

    def _frames(self, line: str) -> Iterator[Frame]:
        """The frames that a line settles. Earlier lines may turn out to have been frames too."""
        labels = self._labels
        cells = labelled(line) if not labels and re.search("[:=]", line) else {}
        if labels is None and cells and not (labels := labels_named(self._names, list(cells))):
            # Other labels are taken in their order once they repeat, as a greeting such as `Rate:250` does not.
            before = self._recent[-1] if self._recent else ""
            if len(cells) == len(self._names) and list(labelled(before)) == list(cells):
                labels = self._labels = list(cells)
                if not self._started:
                    yield from self._frames(before)
        row = unlabelled(line, labels) if labels else "" if cells and labels is not None else line
        if row == "":
            return
        try:
            values = self._values(row or "\0")
        except ValueError:
            yield from self._bad(line)
            return
        if self._labels is None and not np.isnan(values).all():
            self._labels = labels or []
        if not self._started and self._labels is not None:
            self._started, self._n_bad = True, 0
        self._n_in_a_row = 0
        if self._started or "nan" in line.lower():  # a header may have a row of empty cells
            yield values

    def _bad(self, line: str) -> Iterator[Frame]:
        self._recent = [*self._recent[1 - REPEATS :], line]
        self._n_header_lines += self._labels is None and not (self._started and is_message(line))
        if self._n_header_lines > MOST_HEADER_LINES:
            raise self._no_frames()
        n_frames = 1
        if not self._started and self._recent == [line] * REPEATS and is_message(line):
            self._started, self._n_bad, n_frames = True, 0, REPEATS
        self._n_bad += n_frames
        if self._started:
            self._n_in_a_row += n_frames
            fault: Fault = "no_numbers" if self._n_in_a_row > BRIDGED_LINES else "garbled"
            yield from [fault] * n_frames

    def _values(self, line: str) -> list[float]:
        delimiter = next((mark for mark in ";\t|," if mark in line and mark != self._decimal), None)
        cells = split(line, delimiter)
        if len(cells) == len(self._names) + 1 and not cells[-1]:
            cells.pop()
        if len(cells) != len(self._names):
            raise ValueError
        decimal = self._decimal or ("," if delimiter != "," and "," in line and "." not in line else ".")
        return [parse_sample(cells[column], decimal) for column in self._columns]

    def _no_frames(self) -> InputError:
        last = self._recent[-1][:60]
        return InputError(f"no line holds {len(self._names)} numbers, as --channels says; the last was {last!r}")
