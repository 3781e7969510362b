"""ADInstruments LabChart text export, in which the header recurs for each block."""

import math
import re
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Source, Start
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered
from ..shared.clock_text import DATE, SOFTWARE_STAMP_S, is_clock
from ..shared.units import DAY_S, quantity, seconds_per
from .cells import is_number, parse_number, split
from .decoding import Span, TextFile
from .row_parser import Layout
from .sample_table import Store, Table

_KEY = r"[a-z]+="
_ROW = r"(?=[-+\d.,]|nan(?![a-z]*=))"
Fields = dict[str, list[str]]


def recognises(head: str) -> bool:
    return bool(re.search(r"^(Interval|ExcelDateTime|ChannelTitle)=[\t;,]", head[:4096], re.MULTILINE | re.IGNORECASE))


def read(path: Path, options: ReadOptions) -> Source:
    file, store = TextFile(path, options.encoding), Store()
    key = re.search(r"=([\t;,])", file.head)
    delimiter = key[1] if key else "\t"
    fields: Fields = {}
    parts: list[tuple[Fields, Layout, Table]] = []
    for section in file.sections(_KEY, _ROW):
        if isinstance(section, str):
            rows = (split(line, delimiter) for line in section.split("\n"))
            fields = {row[0][:-1].lower(): row[1:] for row in rows if row[0].endswith("=")}
        elif section.text.strip():
            if not parts or parts[-1][0] is not fields:
                limits.check_count(path, len(parts) + 1, "blocks", limits.MAX_BLOCKS)
                layout = _layout(path, fields, section, delimiter, options.decimal)
                parts.append((fields, layout, Table(file, layout, store)))
            parts[-1][2].append(section)
    blocks = tuple(_block(path, *part) for part in parts)
    warnings = [warning for _, _, table in parts for warning in table.warnings]
    warnings += file.name_warnings([channel.name for block in blocks for channel in block.channels])
    start = Start(blocks[0].start_s, SOFTWARE_STAMP_S) if blocks and blocks[0].start_s else None
    return Source(str(path), "LabChart text", blocks, (path,), tuple(warnings), start=start)


def _layout(path: Path, fields: Fields, span: Span, delimiter: str, decimal: str | None) -> Layout:
    """A date and a time may precede the channels, and a comment may follow. The last channels may be empty."""
    lines = span.text.strip("\n").split("\n", 200)[:200]
    rows = [split(line.partition(f"{delimiter}#")[0].rstrip(delimiter), delimiter) for line in lines]
    width = max(map(len, rows))
    described = fields.get("channeltitle") or fields.get("range")
    if not described:
        raise InputError(
            f"{path}: the header before line {span.line} has no ChannelTitle or Range to count channels by"
        )
    count = len("\t".join(described).rstrip("\t").split("\t"))
    limits.check_channels(path, count)
    width = max(width, count + _time_columns(rows, _interval_s(fields)))
    has_commas = any("," in cell for row in rows for cell in row[width - count :])
    return Layout(delimiter, width, range(width - count, width), decimal or ("," if has_commas else "."), remarks=True)


def _time_columns(rows: list[list[str]], interval_s: float | None) -> int:
    """How many columns at the start hold dates, times of day, or seconds that advance by the interval."""
    for at, (first, last) in enumerate(zip(rows[0], rows[-1], strict=False)):
        elapsed_s = parse_number(last) - parse_number(first) if is_number(first) and is_number(last) else 0
        advances = interval_s and len(rows) > 2 and math.isclose(elapsed_s, interval_s * (len(rows) - 1), rel_tol=0.02)
        if advances or is_clock(first):
            return at + 1
        if not DATE.fullmatch(first):
            return at
    return 0


def _interval_s(fields: Fields) -> float | None:
    interval, unit = quantity("".join(fields.get("interval", [])[:1])) or (0.0, "")
    unit_s = seconds_per(unit)
    return interval * unit_s if unit_s else None


def _block(path: Path, fields: Fields, layout: Layout, table: Table) -> Block:
    def value(key: str, at: int = 0) -> str | None:
        return next(iter(fields.get(key, [])[at:]), None)

    interval_s = _interval_s(fields)
    fs = None if interval_s is None else limits.rate_of(path, interval_s)
    channels = []
    for at in range(len(layout.columns)):
        unit = value("unitname", at)
        if unit in (None, "*"):
            unit = (quantity((value("range", at) or "").lstrip("±")) or (0.0, ""))[1]
        channels.append(calibrated(value("channeltitle", at) or numbered(at), fs, table.n_rows, table.column(at), unit))
    days = value("exceldatetime") or ""
    return Block(tuple(channels), min(abs(parse_number(days)), 1e9) * DAY_S if is_number(days) else 0.0)
