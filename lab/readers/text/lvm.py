"""LabVIEW measurement files (.lvm)."""

import datetime
import math
import re
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Source, Start
from ..options import NO_TIMES, ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered, with_gaps
from ..shared.clock_text import SOFTWARE_STAMP_S, clock_seconds
from ..shared.time_column import TimeColumn, gap_warnings, simplest_rate
from ..shared.units import DAY_S
from .cells import is_number, parse_number
from .decoding import Span, TextFile
from .row_parser import Layout
from .sample_table import Store, Table

_HEADER_START = r"\*\*\*|(?!nan|inf)[a-z]"
_HEADER_END = r"(?:X_Value|\*\*\*End_Special).*\n"
_SPECIAL = re.compile(r"^\*\*\*Start_Special.*", re.IGNORECASE | re.MULTILINE | re.DOTALL)  # may stand anywhere
_ROW = re.compile(r"^[\t,;]?[-+]?\d[-+\d.,;eE\t]*$", re.MULTILINE)


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    unit: str
    interval_s: float | None


@dataclass(frozen=True)
class _Header:
    columns: tuple[_Column, ...]
    stamp_s: float  # Date and Time
    x0_s: float


@dataclass
class _Part:
    """Segments that follow one another without a pause."""

    header: _Header
    start_s: float
    table: Table
    times: TimeColumn | None


def recognises(head: str) -> bool:
    return head.lstrip().lower().startswith("labview measurement")


def read(path: Path, options: ReadOptions) -> Source:
    file, store = TextFile(path, options.encoding), Store()
    names = re.search(r"^X_Value([\t,;])", file.head, re.MULTILINE | re.IGNORECASE)
    delimiter = names[1] if names else "\t"  # a spreadsheet changes it, and leaves the key Separator as it was
    parts: list[_Part] = []
    header, pending, rows_before = None, None, 0
    words = ""
    for section in file.sections(_HEADER_START, _HEADER_END):
        if isinstance(section, str):
            words += _SPECIAL.sub("", section)
            if parts and len(_ROW.findall(words)) > 1:
                raise InputError(
                    f"{path}: has words among its samples, after row {parts[-1].table.n_rows:,} of a block"
                )
            if re.search(r"^X_Value.*\n\Z", words, re.IGNORECASE | re.MULTILINE):
                pending, words = _header(path, words, delimiter, header), ""
            continue
        if pending and section.text.strip():
            if not (header and _continues(header, pending, parts[-1].table.n_rows - rows_before)):
                limits.check_count(path, len(parts) + 1, "blocks", limits.MAX_BLOCKS)
                start_s = parts[-1].start_s + _elapsed_s(parts[-1].header, pending) if parts else 0.0
                layout = _layout(pending, section, delimiter, options.decimal)
                times = TimeColumn() if len(layout.columns) > len(pending.columns) else None
                parts.append(_Part(pending, start_s, Table(file, layout, store, times), times))
            header, pending, rows_before = pending, None, parts[-1].table.n_rows
        if parts:
            parts[-1].table.append(section)
    warnings = ["the file is truncated, or ends in words: its last lines were left out"] if words.strip() else []
    blocks = tuple(_block(path, part, options, warnings) for part in parts)
    warnings += file.name_warnings([channel.name for block in blocks for channel in block.channels])
    start = Start(parts[0].header.stamp_s, SOFTWARE_STAMP_S) if parts else None
    return Source(str(path), "LabVIEW LVM", blocks, (path,), tuple(warnings), start=start)


def _header(path: Path, text: str, delimiter: str, before: _Header | None) -> _Header:
    """A segment's header, whose rows give each channel's value in that channel's column."""
    rows = [[cell.strip() for cell in line.split(delimiter)] for line in text.rstrip("\n").split("\n")]
    fields = {row[0].lower(): row for row in rows}
    if before and "delta_x" not in fields:
        return before

    def value(key: str, column: int) -> str:
        cell = next(iter(fields.get(key, [])[column:]), "")
        return re.sub(r"\\(2C|09)", lambda escape: chr(int(escape[1], 16)), cell)

    def number(key: str, column: int) -> float | None:
        return parse_number(value(key, column)) if is_number(value(key, column)) else None

    names = delimiter.join(rows[-1]).rstrip(delimiter).split(delimiter)
    names = names[:-1] if names[-1].lower().startswith("comment") else names
    indices = [at for at, name in enumerate(names) if name.lower() != "x_value"]
    limits.check_channels(path, len(indices))
    columns = tuple(
        _Column(
            at,
            value("x_value", at) or numbered(count),
            value("y_unit_label", at),
            number("delta_x", at) if value("x_dimension", at).lower() in ("time", "") else None,
        )
        for count, at in enumerate(indices)
    )
    try:
        day = datetime.date.fromisoformat(value("date", 1).replace("/", "-")).toordinal()
        stamp_s = day * DAY_S + clock_seconds(value("time", 1) or "0:00")
    except ValueError:
        stamp_s = 0.0
    return _Header(columns, stamp_s, max(min(number("x0", 1) or 0.0, 1e12), -1e12))


def _elapsed_s(earlier: _Header, later: _Header) -> float:
    """Writers advance either the time stamp or X0 from one segment to the next, or both."""
    return (later.stamp_s - earlier.stamp_s) or (later.x0_s - earlier.x0_s)


def _continues(earlier: _Header, later: _Header, n_rows: int) -> bool:
    duration_s = n_rows * min((column.interval_s for column in earlier.columns if column.interval_s), default=math.inf)
    return earlier.columns == later.columns and not _elapsed_s(earlier, later) > 1.01 * duration_s + SOFTWARE_STAMP_S


def _layout(header: _Header, span: Span, delimiter: str, decimal: str | None) -> Layout:
    """The decimal mark is taken from the rows, since older writers do not state it."""
    indices = [column.index for column in header.columns]
    rows = [line.split(delimiter)[: indices[-1] + 1] for line in span.text.strip("\n").split("\n", 50)[:50]]
    decimal = decimal or ("," if any("," in cell for row in rows for cell in row) else ".")
    time = [0] if is_number(rows[0][0]) else []
    return Layout(delimiter, indices[-1] + 1, [*time, *indices], decimal, remarks=True, ragged=True)


def _block(path: Path, part: _Part, options: ReadOptions, warnings: list[str]) -> Block:
    channels = []
    for at, column in enumerate(part.header.columns, 1 if part.times else 0):
        fs = None if column.interval_s is None else limits.rate_of(path, column.interval_s)
        channels.append(calibrated(column.name, fs, part.table.n_rows, part.table.column(at), column.unit))
    warnings += part.table.warnings
    fs, interval_s = channels[0].fs, part.header.columns[0].interval_s
    if not fs or not interval_s:
        return Block(tuple(channels), part.start_s)

    timing = part.times.timing() if part.times and options.time_unit != NO_TIMES else None
    agrees = timing is not None and math.isclose(timing.interval, interval_s, rel_tol=0.02)
    if timing and agrees and all(channel.fs == fs for channel in channels):
        warnings += gap_warnings(path, timing, fs)
        channels = [with_gaps(channel, timing.gaps) for channel in channels]
    if options.fs:
        return Block(tuple(channels), part.start_s)
    if part.times and not agrees and (timing or "even" in str(part.times.problem)):
        warnings.append(
            f"the time column does not follow Delta_X; {fs:g} Hz was taken from Delta_X, and --fs replaces it"
        )
    elif fs != round(fs) and interval_s == round(interval_s, 6) < 0.01:
        likely = simplest_rate(path, timing, 1.0) if timing else None
        hint = (
            f"the time column shows {likely:g} Hz" if likely and likely != fs else "the true rate may differ a little"
        )
        warnings.append(f"Delta_X has only six decimals and gives {fs:g} Hz; {hint}, and --fs replaces it")
    return Block(tuple(channels), part.start_s)
