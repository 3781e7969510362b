"""Parquet tables, through pyarrow. Columns are understood as those of a CSV file are."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...extras import require
from ...recording import Block, Samples, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered, spliced
from ..shared.clock_text import clock_seconds, is_clock
from ..shared.files import library_errors
from ..shared.names import name_and_unit
from ..shared.time_column import TimeColumn, clock_of
from ..shared.units import seconds_per
from ..text.table_columns import seconds_in, table_columns

_FORM = "a Parquet file"
_PROBE_ROWS = 400
_PANDAS_INDEX = "__index_level_0__"


def recognises(start: bytes) -> bool:
    return start.startswith(b"PAR1") and start[4:5] < b" "


def read(path: Path, options: ReadOptions) -> Source:
    arrow = require("pyarrow", "formats", f"{path}: reading Parquet")
    parquet = require("pyarrow.parquet", "formats", f"{path}: reading Parquet")
    with library_errors(path, _FORM), parquet.ParquetFile(path) as file:
        schema, metadata = file.schema_arrow, file.metadata
        limits.check_channels(path, len(schema))
        sizes = [metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)]
        limits.check_count(path, max(sizes, default=0) * len(schema), "values at once", limits.MAX_LOADED_BYTES // 8)
        if not sum(sizes):
            return Source(str(path), "Parquet", ())
        probe = next(file.iter_batches(_PROBE_ROWS))
        cells = [["" if cell is None else str(cell) for cell in _plain(column).to_pylist()] for column in probe.columns]
    named = [
        ("time", "s") if _tick_s(field.type) else name_and_unit(field.name.replace(_PANDAS_INDEX, ""))
        for field in schema
    ]
    names, units = zip(*named, strict=True)
    time, signals, warnings = table_columns(path, names, units, list(zip(*cells, strict=True)))
    signals = [column for column in signals if schema.names[column] != _PANDAS_INDEX]
    used = signals if time is None else [time, *signals]
    has_clock = time is not None and any(map(is_clock, cells[time]))

    @lru_cache(maxsize=1)
    def group(at: int) -> dict[int, Samples]:
        with library_errors(path, _FORM), parquet.ParquetFile(path) as file:
            table = file.read_row_group(at)
            return {column: numbers(table[column], column == time and has_clock) for column in used}

    def numbers(column: Any, is_text: bool) -> Samples:
        if is_text:
            return np.array([clock_seconds(cell or "") for cell in column.to_pylist()])
        return np.asarray(_plain(column).cast("float64", safe=False).to_numpy())

    def part(at: int, column: int, start: int, stop: int) -> Samples:
        return group(at)[column][start:stop]

    times, unit_s = None, None
    if time is not None:
        is_daily = has_clock or arrow.types.is_time(schema.types[time])
        times, unit_s = TimeColumn(is_daily), 1.0 if has_clock else seconds_in(names[time], units[time])
        for at in range(len(sizes)):
            times(group(at)[time][:, None])
    clock = clock_of(path, times, unit_s, options)
    channels = []
    for number, column in enumerate(signals):
        name, counts = names[column] or numbered(number), arrow.types.is_integer(schema.types[column])
        pieces = [
            (first, calibrated(name, None, size, partial(part, at, column), units[column], counts=counts))
            for at, (first, size) in enumerate(zip(np.cumsum([0, *sizes]).tolist(), sizes, strict=False))
        ]
        channels.append(clock.applied(spliced(pieces)))
    blocks, warnings = (Block(tuple(channels)),), warnings + clock.warnings
    return Source(str(path), "Parquet", blocks, (path,), tuple(warnings), clock.why_no_rate, clock.start)


def _tick_s(kind: Any) -> float | None:
    """The unit in which a type of time stamps, durations or times of day counts."""
    return seconds_per(getattr(kind, "unit", ""))


def _plain(column: Any) -> Any:
    """With seconds in place of times of any type."""
    if not (tick_s := _tick_s(column.type)):
        return column
    ticks = column.cast(f"int{column.type.bit_width}").cast("float64", safe=False)
    return require("pyarrow.compute", "formats", "reading Parquet").multiply(ticks, tick_s)
