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
        is_temporal = [arrow.types.is_temporal(each) and not arrow.types.is_date(each) for each in schema.types]
        cells = [
            [_cell(value) for value in (_seconds(column) if temporal else column).to_pylist()]
            for column, temporal in zip(probe.columns, is_temporal, strict=True)
        ]
    headings = ["" if name == _PANDAS_INDEX else name for name in schema.names]
    named = [
        ("time", "s") if temporal else name_and_unit(each) for each, temporal in zip(headings, is_temporal, strict=True)
    ]
    names, units = zip(*named, strict=True)
    time, signals, warnings = table_columns(path, names, units, list(zip(*cells, strict=True)))
    signals = [column for column in signals if schema.names[column] != _PANDAS_INDEX]
    has_clock = time is not None and any(map(is_clock, cells[time]))

    @lru_cache(maxsize=1)
    def group(at: int) -> dict[int, Samples]:
        with library_errors(path, _FORM), parquet.ParquetFile(path) as file:
            table = file.read_row_group(at)
            numbers = {column: table[column].cast("float64", safe=False).to_numpy() for column in signals}
            if time is not None and has_clock:
                numbers[time] = np.array([clock_seconds(cell or "") for cell in table[time].to_pylist()])
            elif time is not None:
                numbers[time] = (
                    _seconds(table[time]) if is_temporal[time] else table[time].cast("float64", safe=False)
                ).to_numpy()
            return numbers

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


def _seconds(column: Any) -> Any:
    """Time stamps, durations or times of day, which count in a unit of their own."""
    compute = require("pyarrow.compute", "formats", "reading Parquet")
    ticks = column.cast(f"int{column.type.bit_width}").cast("float64", safe=False)
    return compute.multiply(ticks, seconds_per(column.type.unit))


def _cell(value: object) -> str:
    return "" if value is None else str(value)
