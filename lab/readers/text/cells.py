"""Lines of text as cells, and cells as numbers."""

import csv
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from .decoding import read_text

DELIMITERS = ("\t", ";", "|", ",")
COMMENT_MARKS = ("#", "%", "//", "```")
_SPREADSHEET_ERRORS = ("#n/a", "#nv", "#num!", "#value!", "#div/0!", "#ref!")
MISSING = frozenset(
    {"", "-", "--", "---", ".", "?", "na", "n/a", "nan", "-nan", "+nan", "null", "none", "<na>", "invalid"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity", *_SPREADSHEET_ERRORS}
)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # three decimals, or thousands
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?\s*', re.IGNORECASE)  # Excel's way to state the delimiter
_QUOTED_CELL = re.compile(r'(?<![^,;|\t\n])"(?:[^"]|""){0,1000}+"(?![^,;|\t\n])')
_SINGLY_QUOTED_CELL = re.compile(r"(?<![^,;|\t]) *'[^']*' *(?![^,;|\t])")
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


def numbered_lines(text: str, first: int = 1) -> list[tuple[int, str]]:
    """The lines with their numbers. A line break inside a quoted cell becomes a space."""
    breaks = {
        cell.start() + inner.start()
        for cell in (_QUOTED_CELL.finditer(text) if '"' in text else ())
        for inner in re.finditer("\n", cell[0])
    }
    lines: list[tuple[int, str]] = []
    start = 0
    for number, line in enumerate(text.split("\n"), first):
        if start - 1 in breaks:
            lines[-1] = (lines[-1][0], f"{lines[-1][1]} {line}")
        else:
            lines.append((number, line))
        start += len(line) + 1
    return lines


def split(line: str, delimiter: str | None) -> list[str]:
    """The trimmed, unquoted cells of a line. A delimiter of None is any run of white space."""
    if '"' in line or "'" in line:
        if delimiter is None:
            return [cell.strip("\"'").strip() for cell in re.findall(r"\"[^\"]*\"|'[^']*'|\S+", line)]
        quote = "'" if '"' not in line and _SINGLY_QUOTED_CELL.search(line) else '"'
        try:
            cells = next(csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def parse_number(cell: str, decimal: str | None = None) -> float:
    """The number in a cell, or ValueError. Without `decimal`, the last point or comma is the decimal mark."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    text = _SPACED_THOUSANDS.sub("", text.strip())
    if decimal is None:
        decimal = "," if text.rfind(",") > text.rfind(".") else "."
    grouping = "." if decimal == "," else ","
    if grouping in text and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?", text):
        text = text.replace(grouping, "")
    if grouping in text or not _PLAIN_NUMBER.fullmatch(text := text.replace(",", ".")):
        raise ValueError("not a number")
    return float(text)


def parse_sample(cell: str, decimal: str) -> float:
    """As `parse_number`, with NaN for the usual ways to write that a value is missing."""
    return math.nan if cell.lower() in MISSING else parse_number(cell, decimal)


@lru_cache(4096)  # the search for a file's layout asks about each cell several times
def is_number(cell: str) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


def is_comment(line: str) -> bool:
    text = line.lstrip().lower()
    return text.startswith(COMMENT_MARKS) and not text.startswith(_SPREADSHEET_ERRORS)


def stated_delimiter(first_line: str) -> str | None:
    match = _SEPARATOR_LINE.fullmatch(first_line)
    return match[1] if match and match[1] in DELIMITERS else None


def read_rows(path: str | os.PathLike[str], encoding: str | None = None) -> list[tuple[int, list[str]]]:
    """The line number and cells of each row of a small table of words and numbers. Empty rows are left out."""
    numbered = numbered_lines(read_text(path, encoding))
    lines = [line for _, line in numbered]
    stated = stated_delimiter(lines[0])
    delimiter = stated or max(DELIMITERS, key=lambda candidate: _regular_cells(lines, candidate))
    rows = ((number, split(line, delimiter)) for number, line in numbered[bool(stated) :])
    return [(number, cells) for number, cells in rows if any(cells)]


def _regular_cells(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    """How well a delimiter explains the lines: how many it splits, then how many cuts rows of one width have."""
    widths = Counter(len(split(line, delimiter)) for line in lines[:200])
    del widths[0], widths[1]
    return widths.total(), max((count * (width - 1) for width, count in widths.items()), default=0)
