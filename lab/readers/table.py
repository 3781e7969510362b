"""Rows of numbers in a text file, checked in one pass and then read in any order in bounded memory."""

import bisect
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ischemon.errors import InputError
from ischemon.readers.cells import MISSING, is_comment, is_number, parse_sample, split
from ischemon.readers.channels import Stored
from ischemon.readers.text import Span, TextFile
from ischemon.recording import Samples

_KEPT_BYTES = 64 << 20  # rows that stay in memory after the first pass; the rest are parsed again when asked for
_MOST_FOOTER_LINES = 20


@dataclass(frozen=True)
class Layout:
    """How rows are written. `width` is the number of cells, of which `columns` are read.

    `remarks` lets further cells follow, and `ragged` says that the format leaves out empty cells at a row's end.
    `clock` turns the first of `columns` into seconds, where that is not a plain number.
    """

    delimiter: str | None
    width: int
    columns: Sequence[int]
    decimal: str = "."
    remarks: bool = False
    ragged: bool = False
    clock: Callable[[str], float] | None = None
    headings: Sequence[Sequence[str]] = ()


def fitting_layout(head: str, width: int, usual: str | None, decimal: str | None) -> Layout:
    """The layout of rows of `width` numbers, which a spreadsheet may have saved with another delimiter."""
    first = head.strip().partition("\n")[0]
    fitting = (each for each in ("\t", ";", usual, None, ",") if len(list(filter(None, split(first, each)))) == width)
    delimiter = next(fitting, usual)
    return Layout(delimiter, width, range(width), decimal or ("," if delimiter != "," and "," in first else "."))


class Store:
    """The parsed rows that the tables of one file keep in memory."""

    def __init__(self) -> None:
        self._kept: dict[object, Samples] = {}
        self._recent: dict[object, Samples] = {}
        self._kept_bytes = 0

    def get(self, key: object) -> Samples | None:
        return self._kept.get(key, self._recent.get(key))

    def keep(self, key: object, rows: Samples) -> None:
        if self._kept_bytes + rows.nbytes <= _KEPT_BYTES:
            self._kept[key] = rows
            self._kept_bytes += rows.nbytes
            return
        self._recent[key] = rows
        while len(self._recent) > 1 and sum(kept.nbytes for kept in self._recent.values()) > _KEPT_BYTES:
            del self._recent[next(iter(self._recent))]


class Table:
    """Rows of one layout. `watch` sees each batch of rows as it is first parsed."""

    def __init__(
        self,
        file: TextFile,
        layout: Layout,
        store: Store | None = None,
        watch: Callable[[Samples], None] | None = None,
    ) -> None:
        self._file, self._layout, self._store, self._watch = file, layout, store or Store(), watch
        self._spans: list[tuple[Span, int]] = []  # without their text, and with its length
        self._starts: list[int] = []
        self._notes: dict[str, str] = {}
        self._footer_line: int | None = None
        self.n_rows = 0
        self.whole_numbers = np.ones(len(layout.columns), bool)

    @property
    def warnings(self) -> list[str]:
        return list(self._notes.values())

    def extend(self, spans: Iterable[Span]) -> "Table":
        for span in spans:
            self.append(span)
        return self

    def append(self, span: Span) -> None:
        span = self._without_tail(span)
        rows = self._parse(span)
        if not len(rows):
            return
        self._store.keep((self, len(self._spans)), rows)
        self._spans.append((replace(span, text=""), len(span.text)))
        self._starts.append(self.n_rows)
        self.n_rows += len(rows)
        if self.whole_numbers.any():
            self.whole_numbers &= ~(np.rint(rows) != rows).any(axis=0, where=np.isfinite(rows))
        if self._watch:
            self._watch(rows)

    def column(self, index: int) -> Stored:
        """The reader of `layout.columns[index]`."""

        def stored(start: int, stop: int) -> Samples:
            values = np.empty(stop - start)
            for number in range(max(bisect.bisect(self._starts, start) - 1, 0), bisect.bisect_left(self._starts, stop)):
                first = self._starts[number]
                part = self._rows(number)[max(start - first, 0) : stop - first, index]
                values[max(first - start, 0) :][: len(part)] = part
            return values

        return stored

    def _rows(self, number: int) -> Samples:
        rows = self._store.get((self, number))
        if rows is None:
            span, length = self._spans[number]
            text = self._file.text_at(span.first_byte, span.end_byte)[span.first_char :][:length]
            rows = self._parse(replace(span, text=text))
            if len(rows) != [*self._starts[number + 1 : number + 2], self.n_rows][0] - self._starts[number]:
                raise InputError(f"{self._file.path}: changed while it was being read")
            self._store.keep((self, number), rows)
        return rows

    def _without_tail(self, span: Span) -> Span:
        """`span` less a last line that was cut short, and less any closing lines of words."""
        lines = span.text.rsplit("\n", _MOST_FOOTER_LINES + 1)
        if lines[-1].strip() and not self._is_words(lines[-1]) and self._is_cut(lines[-1], lines[1:-1]):
            self._notes["cut"] = "the file is truncated: its last line is incomplete and was left out"
            lines[-1] = ""
        footer = False
        while lines and "\n" not in lines[-1] and (self._is_blank(lines[-1]) or self._is_words(lines[-1])):
            line = lines.pop()
            footer |= not self._is_blank(line) and not self._is_skipped(line) and line.strip(" ,") != "EOF"
        kept = span.part(0, sum(map(len, lines)) + len(lines))
        if self._footer_line and kept.text.strip():
            raise InputError(f"{self._file.path}: line {self._footer_line} holds words where numbers are expected")
        if footer:
            self._footer_line = span.line + kept.text.count("\n")
            self._notes["footer"] = f"the words from line {self._footer_line} on were left out"
        return kept

    def _is_blank(self, line: str) -> bool:
        return not line.replace(self._layout.delimiter or " ", "").strip()

    def _is_skipped(self, line: str) -> bool:
        """Comments, and the headings again where files were joined."""
        if is_comment(line):
            return True
        return bool(self._layout.headings) and split(line, self._layout.delimiter) in self._layout.headings

    def _is_words(self, line: str) -> bool:
        if "\n" in line or not re.match(r"\W*[^\W\d]{2}", line):
            return False
        cells = split(line, self._layout.delimiter)
        if all(cell.lower() in MISSING for cell in cells):
            return False
        try:
            return bool(np.isnan(self._row(line)).all())
        except ValueError:
            return True

    def _is_cut(self, line: str, earlier: list[str]) -> bool:
        """Whether a last line with no line end lacks cells, or decimals that all the lines before it have."""
        layout = self._layout
        try:
            self._row(line)
        except ValueError:
            return True
        last = layout.columns[-1]
        *before, cell = ("".join(split(each, layout.delimiter)[last : last + 1]) for each in [*earlier, line])
        if not cell:
            return bool(before) and all(before)
        decimals = {len(each.partition(layout.decimal)[2]) for each in before}
        is_fixed = len(decimals) == 1 and any(each.endswith("0") for each in before)  # a final zero shows padding
        return is_fixed and len(before) > 3 and len(cell.partition(layout.decimal)[2]) < decimals.pop()

    def _parse(self, span: Span) -> Samples:
        if not span.text.strip():
            return np.empty((0, len(self._layout.columns)))
        try:
            return self._parse_quickly(span.text)
        except ValueError:
            return self._parse_by_line(span)

    def _parse_quickly(self, text: str) -> Samples:
        """numpy's parser, for rows that are all alike. ValueError sends the text on to the careful way."""
        layout, delimiter = self._layout, self._layout.delimiter
        if layout.decimal == ",":
            if delimiter == "," or ("." in text and not layout.remarks):
                raise ValueError
            text = text.replace(",", ".")
        if delimiter and not layout.remarks and text.partition("\n")[0].endswith(delimiter):
            text = text.replace(f"{delimiter}\n", "\n")
        lines = list(filter(None, text.split("\n")))
        clock: dict[int | str, Callable[[str], float]] | None = (
            {layout.columns[0]: layout.clock} if layout.clock else None
        )
        # numpy ignores surplus cells when it picks columns, and they would hide a misread.
        if delimiter is None and not layout.remarks:
            rows = np.loadtxt(lines, ndmin=2, comments=None, converters=clock)
            if rows.shape[1] != layout.width:
                raise ValueError
            return rows[:, list(layout.columns)]
        if not lines or (not layout.remarks and text.count(delimiter or "") != len(lines) * (layout.width - 1)):
            raise ValueError
        quote = None if layout.remarks else '"'
        rows = np.loadtxt(
            lines,
            delimiter=delimiter,
            usecols=layout.columns,
            ndmin=2,
            comments=None,
            quotechar=quote,
            converters=clock,
        )
        if len(rows) != len(lines):  # an open quote has swallowed some
            raise ValueError
        return rows

    def _parse_by_line(self, span: Span) -> Samples:
        rows: list[list[float]] = []
        for number, line in enumerate(span.text.split("\n"), span.line):
            if self._is_blank(line):
                if self._layout.delimiter and self._layout.delimiter in line and rows and not self._watch:
                    self._notes.setdefault("blank", f"empty rows, the first at line {number}, were left out")
            elif not self._is_skipped(line):
                try:
                    rows.append(self._row(line))
                except ValueError as error:
                    raise InputError(f"{self._file.path}: line {number}: {error}") from None
                if not self._layout.ragged and line.count(self._layout.delimiter or "") < self._layout.columns[-1]:
                    self._notes.setdefault("short", f"line {number} lacks cells at its end; such samples are invalid")
        return np.array(rows, np.float64).reshape(-1, len(self._layout.columns))

    def _row(self, line: str) -> list[float]:
        layout = self._layout
        cells = split(line, layout.delimiter)
        surplus = "".join(cells[layout.width :])
        too_many = surplus and not layout.remarks and not surplus.startswith("#")
        if too_many or (layout.delimiter is None and len(cells) < layout.width):
            hint = "; decimal commas need another delimiter, or quotes" if layout.delimiter == "," else ""
            raise ValueError(f"has {len(cells)} values where {layout.width} are expected{hint}")
        row: list[float] = []
        for column in layout.columns:
            cell = cells[column] if column < len(cells) else ""
            try:
                row.append(layout.clock(cell) if layout.clock and not row else self._sample(cell))
            except ValueError:
                raise ValueError(f"column {column + 1} {_complaint(cell, layout.decimal)}") from None
        return row

    def _sample(self, cell: str) -> float:
        return parse_sample(cell, self._layout.decimal) if cell else math.nan


def _complaint(cell: str, decimal: str) -> str:
    """What is wrong with a cell. Words and dates are not quoted, as they may identify a patient."""
    if is_number(cell):
        return f"holds {cell[:30]!r}, but the decimal mark so far is {decimal!r}; --decimal sets it"
    if len(cell) > 30 or re.search(r"[^\W\d]{2}|\d+([-./])\d+\1\d\d", cell):
        return "holds text where a number is expected"
    return f"holds {cell!r}, which is not a number"
