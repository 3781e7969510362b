"""Writing a result's folder, block by block."""

import contextlib
import glob
import os
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..output import atomic_folder, check_replaceable, csv_text, json_text, replacing
from ..progress import progress
from .annotations import EXTENSIONS, write_annotations
from .prepare import Prepared
from .run import run_into
from .saved import SavedResult
from .tables import TEXT_COLUMNS, Columns, Row, alarm_columns, shift_columns

if TYPE_CHECKING:
    import pandas as pd

ReportWriter = Callable[[Path, SavedResult, Prepared], object]

ROWS_AT_ONCE = 2048


def analyze_to_folder(
    prepared: Prepared,
    folder: str | os.PathLike[str],
    *,
    engine: str = "fixed",
    report: ReportWriter | None = None,
    annotations: bool = False,
    show_progress: bool = True,
) -> SavedResult:
    """Run the chain and write `folder`, which appears, or replaces an earlier result, only when it is whole."""
    stem = Path(folder).name
    check_replaceable(folder, ["summary.json", "beats.csv", "series.csv", *["report.html"] * bool(report)], "result")
    with atomic_folder(folder, stale=_optional(folder), kind="result") as draft:
        with (
            table_file(draft / "beats.csv") as write_beats,
            table_file(draft / "series.csv") as write_series,
            progress(prepared.end_s - prepared.start_s, f"analysing {stem}", show=show_progress) as advance,
        ):
            summary = run_into(prepared, engine, write_beats, write_series, advance)
        write_verdict(draft, summary)
        if annotations:
            write_annotations(SavedResult(draft), draft, stem)
        if report:
            report(draft / "report.html", SavedResult(draft), prepared)
    return SavedResult(folder)


def write_tables(folder: str | os.PathLike[str], tables: Mapping[str, "pd.DataFrame"], summary: Row) -> None:
    """The folder of a result that is in memory."""
    with atomic_folder(folder, stale=_optional(folder), kind="result") as draft:
        for name, table in tables.items():
            if others := [c for c in table if c not in TEXT_COLUMNS and table[c].dtype.kind not in "biuf"]:
                raise InputError(f"{folder}: {name}.csv can gain columns of numbers only, and {others[0]!r} is none")
            with table_file(draft / f"{name}.csv") as write:
                write({c: (table[c].fillna("") if c in TEXT_COLUMNS else table[c]).to_numpy() for c in table.columns})
        (draft / "summary.json").write_bytes(json_text(summary).encode())


def _optional(folder: str | os.PathLike[str]) -> list[str]:
    """Globs of the files that only some results have."""
    return ["report.html", *(f"{glob.escape(Path(folder).name)}.{extension}" for extension in EXTENSIONS)]


def write_verdict(folder: Path, summary: Row) -> None:
    """summary.json, and the tables that it holds too."""
    with table_file(folder / "alarms.csv") as write_alarms:
        write_alarms(alarm_columns(summary["episodes"]))
    with table_file(folder / "shifts.csv") as write_shifts:
        write_shifts(shift_columns(summary["shifts"]))
    with replacing(folder / "summary.json") as draft:
        draft.write_bytes(json_text(summary).encode())


@contextlib.contextmanager
def table_file(path: Path) -> Iterator[Callable[[Columns], None]]:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:

        def write(columns: Columns) -> None:
            if not file.tell():
                file.write(",".join(columns) + "\n")
            for first in range(0, len(columns["time_s"]), ROWS_AT_ONCE):
                file.write(csv_rows({name: v[first : first + ROWS_AT_ONCE] for name, v in columns.items()}))

        yield write


def csv_rows(columns: Columns) -> str:
    """One format call for all numbers, which is several times as fast as the csv module or pandas."""
    numbers = [values.tolist() for name, values in columns.items() if name not in TEXT_COLUMNS]
    texts = [values.tolist() for name, values in columns.items() if name in TEXT_COLUMNS]
    row = ",".join("%%s" if name in TEXT_COLUMNS else "%.14g" for name in columns) + "\n"
    # The texts go in last, as one may hold the letters "nan".
    rows = (row * len(numbers[0]) % tuple(chain.from_iterable(zip(*numbers, strict=True)))).replace("nan", "")
    cells = {text: _cell(text) for text in set(chain.from_iterable(texts))}
    return rows % tuple(map(cells.__getitem__, chain.from_iterable(zip(*texts, strict=True))))


def _cell(text: str) -> str:
    text = csv_text(text)
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',;"\t\r\n') else text
