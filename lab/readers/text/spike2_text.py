"""CED Spike2's text export, in which one channel follows another, each in runs that begin with START or GAP."""

import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...recording import Source, Start
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered
from ..shared.start_times import Run, on_one_clock
from .cells import is_number, parse_number, split
from .decoding import TextFile
from .row_parser import Layout
from .sample_table import Store, Table

_HEADER_START = r'"?(?:CHANNEL|START|GAP)\b'
_HEADER_END = r'"?(?:START|GAP)\b.*\n|(?="?\d+[.,]\d{3,}\b)'  # or the first time of a channel of events
_SIGNATURE = re.compile(
    r'^"?INFORMATION\W*\n(.*\n){0,20}"?SUMMARY|^"?CHANNEL"?[\t,;]"?\w+\W*\n"?(Waveform|RealWave)\W*\n', re.MULTILINE
)
_WAVEFORMS = ("waveform", "realwave")

Rows = list[list[str]]


class _Run(NamedTuple):
    number: str
    title: str
    unit: str
    fs: float
    start_s: float


def recognises(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def read(path: Path, options: ReadOptions) -> Source:
    file, store = TextFile(path, options.encoding), Store()
    mark = re.search(r'^"?CHANNEL"?([\t,;])', file.head, re.MULTILINE)
    delimiter = mark[1] if mark else "\t"
    summary = {row[0]: row for row in _rows(file.head.partition("CHANNEL")[0], delimiter)}
    runs: list[tuple[_Run, Table]] = []
    run, table = None, None
    for section in file.sections(_HEADER_START, _HEADER_END):
        if not isinstance(section, str):
            if table:
                table.append(section)
            continue
        rows = _rows(section, delimiter)
        run, table = _run(path, rows, summary, run), None
        if run:
            limits.check_count(path, len(runs) + 1, "blocks", limits.MAX_BLOCKS)
            decimal = options.decimal or ("," if "," in "".join(rows[-1]) else ".")
            table = Table(file, Layout(";" if decimal == delimiter else delimiter, 1, [0], decimal), store)
            runs.append((run, table))
    if not runs:
        raise InputError(f"{path}: is a text export of Spike2 that holds no waveform")

    channels: dict[str, list[Run]] = {}
    for run, table in runs:
        name = run.title or numbered(len(channels) - (run.number in channels))
        channel = calibrated(name, run.fs, table.n_rows, table.column(0), run.unit)
        channels.setdefault(run.number, []).append((run.start_s, channel))
    warnings = [warning for _, table in runs for warning in table.warnings]
    warnings += file.name_warnings([run.title for run, _ in runs])
    blocks = on_one_clock(path, list(channels.values()), warnings)
    start = Start(blocks[0].start_s or 0.0)
    return Source(str(path), "Spike2 text", tuple(blocks), (path,), tuple(warnings), start=start)


def _rows(text: str, delimiter: str) -> Rows:
    return [split(line.rstrip(f"{delimiter} "), delimiter) for line in text.split("\n") if line.strip(f"{delimiter} ")]


def _run(path: Path, rows: Rows, summary: dict[str, list[str]], before: _Run | None) -> _Run | None:
    """The run of samples that follows the lines `rows`, or None if events do."""
    if not rows or rows[-1][0].upper() not in ("START", "GAP"):
        return None
    times = [parse_number(cell) for cell in rows[-1][1:3] if is_number(cell)]
    described = rows[max((at for at, row in enumerate(rows) if row[0].upper() == "CHANNEL"), default=len(rows)) :]
    if not times or not abs(times[0]) < 1e9 or (described and (len(times) < 2 or len(described) < 4)):
        raise InputError(f"{path}: a channel's {rows[-1][0]} line or the lines above it are incomplete")
    if not described:
        return before and before._replace(start_s=times[0])
    if described[1][0].lower() not in _WAVEFORMS:
        return None
    number, (unit, *ideal) = described[0][-1], described[-2]
    listed = summary.get(number, [])
    title = listed[2] if len(listed) > 2 else described[-3][0] if len(described) > 4 else ""
    # The interval is rounded, so a rate that agrees with it is better: the summary's actual one, or the ideal one.
    rounding_s = 0.51 * 10.0 ** -max(len(re.split("[.,]", f"{rows[-1][2]}.")[1]), 5)
    rates = (parse_number(cell) for cell in (*listed[5:6], *ideal[:1]) if is_number(cell))
    fs = next((rate for rate in rates if rate > 0 and abs(1 / rate - times[1]) <= rounding_s), None)
    return _Run(number, title, unit, limits.check_rate(path, fs) if fs else limits.rate_of(path, times[1]), times[0])
