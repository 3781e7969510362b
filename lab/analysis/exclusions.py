"""The spans that a user leaves out of an analysis, as they are typed or listed in a file."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..leads.selection import Exclusion
from ..readers.text.cells import GROUPED, is_comment, parse_number, read_rows

Spans = str | os.PathLike[str] | Sequence[float] | Iterable[str | os.PathLike[str] | Sequence[float | str]]

_CLOCK = r"\d+(?::[0-5]\d){1,2}(?:[.,]\d+)?"
_TIME = r"\d+(?::[0-5]\d){0,2}(?:\.\d+)?"
_TYPED = re.compile(rf"\s*({_TIME})\s*(?:[-–]|\s)\s*({_TIME}|end)(?:\s+([^\W\d].*?))?\s*", re.IGNORECASE)
_HEADINGS = {  # without case, spaces, signs or a unit of seconds
    "start": "start|from|begin|onset|time",
    "end": "end|to|stop",
    "duration": "duration|length",
    "note": "notes?|reason|label|comment|text|description",
}


def read_exclusions(given: Spans) -> tuple[Exclusion, ...]:
    """In time order. `given` is one of these, or a list: text such as "300-320,8:00-end", a file, or (start, end)."""
    items: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if items and isinstance(items[0], numbers.Real):
        items = [items]
    return tuple(sorted({span for item in items for span in _spans(item)}))


def _spans(item: Any) -> list[Exclusion]:
    if isinstance(item, str) and all(typed := [_TYPED.fullmatch(part) for part in item.split(",")]):
        return [_checked("exclude", _seconds(m[1]), _seconds(m[2]), m[3] or "") for m in typed if m]
    if isinstance(item, str | os.PathLike):
        if not Path(item).is_file():
            raise InputError(f"{item}: is no file of spans to exclude, and no span such as 300-320 or 5:00-5:20")
        return _listed(Path(item))
    try:
        start_s, end_s, *note = item
        span = float(start_s), float(end_s), " ".join(note)
    except (TypeError, ValueError):
        raise InputError(f"exclude takes spans as (start_s, end_s) or (start_s, end_s, note), not {item!r}") from None
    return [_checked("exclude", *span)]


def _listed(path: Path) -> list[Exclusion]:
    """A row for each span. With no headings, the columns are start, end and note."""
    rows = [(number, cells) for number, cells in read_rows(path) if not is_comment(cells[0])]
    columns = {"start": 0, "end": 1, "note": 2}
    for place, (_, cells) in enumerate(rows):
        if "start" in (named := _columns(cells)) and named.keys() & {"end", "duration"}:
            columns, rows = named, [row for row in rows[place + 1 :] if row[1] != cells]
            break
    else:
        if not rows:
            raise InputError(f"{path}: is empty, and should list the spans to exclude")
        rows = [(n, list(m.groups("")) if len(c) == 1 and (m := _TYPED.fullmatch(c[0])) else c) for n, c in rows]
    table = {n: {name: "".join(cells[i : i + 1]) for name, i in columns.items()} for n, cells in rows}
    times = [cell for row in table.values() for name, cell in row.items() if name != "note"]
    plain = (re.search(r"([.,])\d*$", cell) for cell in times if not GROUPED.fullmatch(cell))
    decimal = next((mark[1] for mark in plain if mark), None)
    spans = []
    for number, row in table.items():
        where = f"{path}, line {number}"
        if not decimal and (unclear := [cell for cell in row.values() if GROUPED.fullmatch(cell) and "," in cell]):
            raise InputError(f"{where}: the comma in {unclear[0]} may mark decimals or thousands; write it without")
        try:
            start_s = _seconds(row["start"], decimal)
            end_s = _seconds(row["end"], decimal) if "end" in row else start_s + _seconds(row["duration"], decimal)
        except ValueError:
            raise InputError(
                f"{where}: needs a start and an end, in seconds or as m:ss, under the headings start_s and end_s, "
                f"not {' '.join(row.values()).strip()[:60]!r}"
            ) from None
        spans.append(_checked(where, start_s, end_s, row.get("note", "")))
    return spans


def _columns(cells: Sequence[str]) -> dict[str, int]:
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    return {
        name: place
        for name, pattern in _HEADINGS.items()
        for heading in reversed(pattern.split("|"))  # the earlier heading wins
        for place, word in enumerate(words)
        if re.fullmatch(f"{heading}(time)?(s|sec|seconds)?", word)
    }


def _seconds(text: str, decimal: str | None = None) -> float:
    if re.fullmatch(_CLOCK, text):
        return float(sum(parse_number(part) * 60**power for power, part in enumerate(reversed(text.split(":")))))
    return math.inf if text.lower() == "end" else parse_number(text, decimal)


def _checked(where: str, start_s: float, end_s: float, note: str) -> Exclusion:
    if not 0 <= start_s < end_s:
        raise InputError(f"{where}: a span must start at 0 s or later and end after that, not {start_s:g} to {end_s:g}")
    return Exclusion(start_s, end_s, note)
