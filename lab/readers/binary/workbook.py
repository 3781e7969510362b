"""Excel workbooks (.xlsx), through openpyxl. A sheet is read as if it had been saved as CSV."""

import csv
import datetime
import io
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...extras import require
from ...output import suggestion
from ...recording import Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.files import library_errors
from ..text.cells import is_number
from ..text.decoding import TextFile
from ..text.generic_csv import read_table

_FORM = "an Excel workbook"


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def read(path: Path, options: ReadOptions) -> Source:
    """The sheet that --variable names, or else the one with the most numbers."""
    openpyxl = require("openpyxl", "formats", f"{path}: reading Excel workbooks")
    with library_errors(path, _FORM), path.open("rb") as file:  # given a name, the library would judge by its suffix
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check_count(path, unpacked, "bytes", limits.MAX_LOADED_BYTES)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        if options.variable and options.variable not in titles:
            listed = ", ".join(titles)
            raise InputError(
                f"{path}: has no sheet {options.variable!r} among {listed}{suggestion(options.variable, titles)}"
            )
        sheets = {title: _Sheet(book[title]) for title in titles if options.variable in (None, title)}
    title = max(sheets, key=lambda title: (sheets[title].n_numbers, len(sheets[title].content)))
    if not sheets[title].content.strip():
        raise InputError(f"{path}: holds no samples")
    decimal = options.decimal or ("." if sheets[title].has_fractions else None)
    source = read_table(TextFile(path, "utf-8", sheets[title].content), replace(options, decimal=decimal))
    warnings = list(source.warnings)
    if sum(bool(sheet.content.strip()) for sheet in sheets.values()) > 1:
        warnings.append(
            f"of {len(titles)} sheets only number {titles.index(title) + 1} was read; --variable names another"
        )
    return replace(source, format="Excel", warnings=tuple(warnings))


class _Sheet:
    """`content` has a line for each row, so that a message's line is the sheet's row."""

    def __init__(self, sheet: Any) -> None:
        self.n_numbers, self.has_fractions = 0, False
        text = io.StringIO()
        sheet.reset_dimensions()  # some writers state them wrongly
        rows = ([self._cell(value) for value in row] for row in sheet.iter_rows(values_only=True))
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row if any(row) else [] for row in rows)
        self.content = text.getvalue().encode(errors="replace")

    def _cell(self, value: object) -> str:
        if isinstance(value, datetime.datetime | datetime.time):
            return value.isoformat(timespec="milliseconds")
        if isinstance(value, datetime.timedelta):
            return f"{value.total_seconds():.3f} sec"
        self.n_numbers += isinstance(value, int | float) or (isinstance(value, str) and is_number(value))
        self.has_fractions |= isinstance(value, float)
        return "" if value is None else " ".join(str(value).split())
