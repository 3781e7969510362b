"""CSV and other plain tables of numbers."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Source
from ..options import ReadOptions
from ..shared.channels import calibrated, numbered
from ..shared.clock_text import clock_seconds, is_clock
from ..shared.names import name_and_unit
from ..shared.time_column import TimeColumn, clock_of
from ..shared.units import millivolts_per
from .cells import GROUPED, is_number, numbered_lines
from .decoding import TextFile
from .generic_csv_header import Headings, find_headings
from .generic_csv_title import stated_rate, stated_unit
from .labelled_log import LabelledLog
from .row_parser import Layout
from .sample_table import Table
from .table_columns import seconds_in, table_columns


def read(path: Path, options: ReadOptions) -> Source:
    file = TextFile(path, options.encoding)
    log = LabelledLog(next(file.spans()).text, options.channel_names)
    if not log.labels:
        return read_table(file, options)
    source = read_table(TextFile(path, options.encoding, rewrite=log.plain), options, log.labels)
    return replace(source, warnings=(*log.warnings, *source.warnings))


def read_table(file: TextFile, options: ReadOptions, labels: Sequence[str] = ()) -> Source:
    """`labels` head the columns, if the lines have been rid of them."""
    path, spans = file.path, file.spans()
    first = next(spans)
    lines = [line for _, line in numbered_lines(first.text)]
    headings = find_headings(path, lines, options.decimal)
    if len(labels) == len(headings.names):
        names, units = zip(*map(name_and_unit, labels), strict=True)
        headings = replace(headings, names=list(names), units=list(units), lines=[])
    time, signals, warnings = table_columns(path, headings.names, headings.units, headings.rows)
    columns = signals if time is None else [time, *signals]
    has_clock = time is not None and any(is_clock(row[time]) for row in headings.rows)
    body = first.part(sum(map(len, lines[: headings.first_row])) + headings.first_row)
    common_unit = stated_unit(headings.title)
    # A board prints bare counts. Among calibrated values, a lone line of words more likely heads another table.
    is_calibrated = common_unit or any(map(millivolts_per, headings.units))
    layout = Layout(
        headings.delimiter,
        len(headings.names),
        columns,
        options.decimal or _decimal_mark(path, headings, columns, body.text),
        clock=clock_seconds if has_clock else None,
        headings=headings.lines,
        lost="all" if labels else "repeated" if is_calibrated else "messages",
    )
    times = None if time is None else TimeColumn(wraps_daily=has_clock)
    table = Table(file, layout, watch=times).extend(itertools.chain([body], spans))

    unit_s = None if time is None else 1.0 if has_clock else seconds_in(headings.names[time], headings.units[time])
    clock = clock_of(path, times, unit_s, options, stated_rate(path, headings.title))
    channels = []
    for number, column in enumerate(signals):
        at = columns.index(column)
        name, own_unit = headings.names[column] or numbered(number), headings.units[column]
        channel = calibrated(name, None, table.n_rows, table.column(at), own_unit or common_unit)
        if table.whole_numbers[at] and channel.unit is None:
            channel = replace(channel, resolution=1.0)
        channels.append(clock.applied(channel))
    warnings += clock.warnings + table.warnings + file.name_warnings([channel.name for channel in channels])
    return Source(
        str(path), "text", (Block(tuple(channels)),), (path,), tuple(warnings), clock.why_no_rate, clock.start
    )


def _decimal_mark(path: Path, headings: Headings, columns: list[int], body: str) -> str:
    by_column = [[row[column] for row in headings.rows if is_number(row[column])] for column in columns[:50]]
    marked = [cell for cells in by_column for cell in cells if re.search("[.,]", cell)]
    plain = [cell for cell in marked if not GROUPED.fullmatch(cell)]
    if not marked:
        return "," if headings.delimiter != "," and "," in body and "." not in body else "."
    # Integers with a thousands separator have no mark below 1000, and always three digits after it.
    for cells in [] if plain else by_column:
        grouped = next(filter(GROUPED.fullmatch, cells), None)
        if grouped and any(re.fullmatch(r"[-+]?\d{2,3}", cell) for cell in cells):
            raise InputError(
                f"{path}: in {grouped!r} the mark could set off decimals or thousands; "
                "give the decimal mark with --decimal . or --decimal ,"
            )
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in plain or marked)
    return "," if 2 * commas > len(plain or marked) else "."
