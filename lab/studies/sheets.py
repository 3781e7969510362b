"""A small table in an Excel workbook, as rows of the text that its cells show."""

import datetime
import re
import zipfile
from pathlib import Path
from typing import Any

from ..extras import require
from ..readers.shared import limits
from ..readers.shared.files import library_errors

Rows = list[tuple[int, list[str]]]

_MOST_BYTES = 1 << 25
_MOST_COLUMNS = 200


def read_sheets(path: Path) -> list[Rows]:
    """Each visible sheet's rows with their numbers, less the empty ones. A merged cell counts in each of its rows."""
    openpyxl = require("openpyxl", "studies", f"{path}: reading Excel workbooks")
    with library_errors(path, "an Excel workbook"), path.open("rb") as file:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check_count(path, unpacked, "bytes", _MOST_BYTES)
        book = openpyxl.load_workbook(file, data_only=True)
    return [_rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _rows(sheet: Any) -> Rows:
    width = min(sheet.max_column, _MOST_COLUMNS)
    table = [[_text(cell) for cell in row] for row in sheet.iter_rows(max_col=width)]
    for merged in sheet.merged_cells.ranges:
        for row in table[merged.min_row : merged.max_row] if merged.min_col <= width else ():
            row[merged.min_col - 1] = table[merged.min_row - 1][merged.min_col - 1]
    return [(number, cells) for number, cells in enumerate(table, 1) if any(cells)]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        # Excel takes a typed 5:30 for hours and minutes, but shows it as it was typed, and it means m:ss.
        shows_seconds = "s" in re.sub(r"\[\$.*?\]|\".*?\"", "", cell.number_format.lower())
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}" + f":{seconds:06.3f}" * shows_seconds
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:0{len(cell.number_format) if set(cell.number_format) == {'0'} else 1}.15g}"
    return "" if value is None else " ".join(str(value).split())
