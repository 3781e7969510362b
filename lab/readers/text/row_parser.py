"""Lines of numbers as an array: quickly where they are all alike, and line by line where they are not."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...errors import InputError
from ...recording import Samples
from ..shared.clock_text import DATE
from .board_lines import is_message, labelled
from .cells import COMMENT_MARKS, GROUPED, MISSING, is_comment, is_number, numbered_lines, parse_sample, split
from .decoding import Span

_MOST_FOOTER_LINES = 20
_QUICK_FROM_CHARS = 2000  # below this, starting pandas takes longer than going line by line


@dataclass(frozen=True)
class Layout:
    """How rows are written. `width` is the number of cells, of which `columns` are read.

    `remarks` lets further cells follow, and `ragged` says that the format leaves out empty cells at a row's end.
    `clock` turns the first of `columns` into seconds, where that is not a plain number.
    `lost` says which lines that are no row stand for an invalid one: a message that repeats, any message, or all.
    """

    delimiter: str | None
    width: int
    columns: Sequence[int]
    decimal: str = "."
    remarks: bool = False
    ragged: bool = False
    clock: Callable[[str], float] | None = None
    headings: Sequence[Sequence[str]] = ()
    lost: Literal["none", "repeated", "messages", "all"] = "none"


def fitting_layout(head: str, width: int, usual: str | None, decimal: str | None) -> Layout:
    """The layout of rows of `width` numbers, which a spreadsheet may have saved with another delimiter."""
    first = head.strip().partition("\n")[0]
    fitting = (each for each in ("\t", ";", usual, None, ",") if len(list(filter(None, split(first, each)))) == width)
    delimiter = next(fitting, usual)
    return Layout(delimiter, width, range(width), decimal or ("," if delimiter != "," and "," in first else "."))


def counts_layout(head: str, width: int, usual: str | None) -> Layout:
    """The same for counts. They are whole, so among plain ones `1.784` has a spreadsheet's mark for thousands."""
    layout = fitting_layout(head, width, usual, ".")
    cells = [cell for line in head.split("\n", 200)[:200] for cell in split(line, layout.delimiter)]
    has_points = any("." in cell and GROUPED.fullmatch(cell) for cell in cells)
    return (
        replace(layout, decimal=",") if has_points and any(cell.lstrip("-").isdecimal() for cell in cells) else layout
    )


class RowParser:
    """Parses the spans of one table, and keeps a note of each kind of flaw that it passes over."""

    def __init__(self, path: Path, layout: Layout, is_timed: bool) -> None:
        self._path, self._layout, self._is_timed = path, layout, is_timed
        self._footer_line: int | None = None
        self._repeated: set[str] = set()  # messages
        self.notes: dict[str, str] = {}

    def parse(self, span: Span) -> Samples:
        rows = _parse_quickly(span.text, self._layout) if len(span.text) >= _QUICK_FROM_CHARS else None
        return self._parse_by_line(span) if rows is None else rows

    def without_tail(self, span: Span) -> Span:
        """`span` less a last line that was cut short, and less any closing lines of words."""
        lines = span.text.rsplit("\n", _MOST_FOOTER_LINES + 1)
        is_words = self._is_words(lines[-1]) or self._is_repeated(lines[-1], lines[-2:-1])
        if lines[-1].strip() and not is_words and self._is_cut(lines[-1], lines[1:-1]):
            self.notes["cut"] = "the file is truncated: its last line is incomplete and was left out"
            lines[-1] = ""
        footer = False
        while lines and "\n" not in lines[-1] and (self._is_blank(lines[-1]) or self._is_words(lines[-1])):
            if self._is_repeated(lines[-1], lines[-2:-1]):
                break
            line = lines.pop()
            footer |= not self._is_blank(line) and not self._is_skipped(line)
        kept = span.part(0, sum(map(len, lines)) + len(lines))
        if self._footer_line and kept.text.strip() and self._layout.lost in ("none", "repeated"):
            raise InputError(f"{self._path}: line {self._footer_line} holds words where numbers are expected")
        if footer:
            self._footer_line = span.line + kept.text.count("\n")
            self.notes["footer"] = f"the words from line {self._footer_line} on were left out"
        return kept

    def _is_blank(self, line: str) -> bool:
        return not line.replace(self._layout.delimiter or " ", "").strip().strip(",")

    def _is_skipped(self, line: str) -> bool:
        """Comments, and the headings again where files were joined."""
        if is_comment(line):
            return True
        return bool(self._layout.headings) and split(line, self._layout.delimiter) in self._layout.headings

    def _is_words(self, line: str) -> bool:
        if "\n" in line or line.count('"') % 2 or not re.match(r"\W*[^\W\d]{2}", line):
            return False
        cells = split(line, self._layout.delimiter)
        if all(cell.lower() in MISSING for cell in cells):
            return False
        try:
            return bool(np.isnan(self._row(line)).all())
        except ValueError:
            return True

    def _is_repeated(self, line: str, neighbours: Sequence[str]) -> bool:
        if line in neighbours and line not in self._repeated and self._layout.lost != "none" and is_message(line):
            self._repeated.add(line)
        return line in self._repeated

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

    def _parse_by_line(self, span: Span) -> Samples:
        rows: list[list[float]] = []
        is_free_text = self._layout.remarks  # in which a quote means nothing
        lines = (
            list(enumerate(span.text.split("\n"), span.line)) if is_free_text else numbered_lines(span.text, span.line)
        )
        for at, (number, line) in enumerate(lines):
            if self._is_blank(line):
                if self._layout.delimiter and self._layout.delimiter in line and rows and not self._is_timed:
                    self.notes.setdefault("blank", f"empty rows, the first at line {number}, were left out")
            elif not self._is_skipped(line):
                try:
                    rows.append(self._row(line))
                except ValueError as error:
                    rows += self._in_place_of(number, line, [later for _, later in lines[at + 1 : at + 2]], error)
                    continue
                if not self._layout.ragged and line.count(self._layout.delimiter or "") < self._layout.columns[-1]:
                    self.notes.setdefault("short", f"line {number} lacks cells at its end; such samples are invalid")
        return np.array(rows, np.float64).reshape(-1, len(self._layout.columns))

    def _in_place_of(self, number: int, line: str, following: list[str], error: ValueError) -> list[list[float]]:
        """The rows that a line of no numbers stands for: one that is invalid, or none."""
        lost = self._layout.lost
        if lost == "messages" and labelled(line):
            self.notes.setdefault("aside", f"labelled values among the rows, the first at line {number}, were left out")
            return []
        if lost == "all" or self._is_repeated(line, following) or (lost == "messages" and is_message(line)):
            note = f"lines that hold no samples, the first being line {number}, count as one invalid sample each"
            self.notes.setdefault("lost", note)
            return [[math.nan] * len(self._layout.columns)]
        raise InputError(f"{self._path}: line {number}: {error}") from None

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


def _parse_quickly(text: str, layout: Layout) -> Samples | None:
    """The rows by pandas, or None if it fails or may have passed over a flaw."""
    import pandas as pd  # slow to import

    delimiter, columns = layout.delimiter, list(layout.columns)
    has_comments = any(text.startswith(mark) or f"\n{mark}" in text for mark in COMMENT_MARKS if mark[0] in text)
    if has_comments or "\0" in text or delimiter == layout.decimal:
        return None
    if delimiter and not layout.remarks and text.partition("\n")[0].count(delimiter) == layout.width:
        text = text.replace(f"{delimiter}\n", "\n")
    n_lines = sum(map(bool, text.split("\n"))) if "\n\n" in text else text.strip("\n").count("\n") + 1
    if delimiter and not layout.remarks and text.count(delimiter) != n_lines * (layout.width - 1):
        return None
    clock = {columns[0]: layout.clock} if layout.clock else {}
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter or r"\s+",
            header=None,
            usecols=columns if delimiter else None,
            dtype={column: np.float64 for column in columns if column not in clock},
            converters=clock,
            decimal=layout.decimal,
            quoting=csv.QUOTE_NONE if layout.remarks else csv.QUOTE_MINIMAL,
            low_memory=False,
        )
        rows = frame[columns].to_numpy(np.float64)
    except (ValueError, LookupError):
        return None
    if delimiter is None:  # a short row shows only as missing values at its end
        is_sound = frame.shape[1] == layout.width and not frame[layout.width - 1].isna().any()
    else:  # a row of nothing but delimiters is no sample
        is_sound = not np.isnan(rows).all(axis=1).any()
    return rows if is_sound and len(rows) == n_lines else None


def _complaint(cell: str, decimal: str) -> str:
    """What is wrong with a cell. Words and dates are not quoted, as they may identify a patient."""
    if is_number(cell):
        return f"holds {cell[:30]!r}, but the decimal mark so far is {decimal!r}; --decimal sets it"
    if len(cell) > 30 or re.search(r"[^\W\d]{2}", cell) or DATE.search(cell):
        return "holds text where a number is expected"
    return f"holds {cell!r}, which is not a number"
