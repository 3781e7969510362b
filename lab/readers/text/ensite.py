"""Abbott EnSite Velocity, Precision and X waveform CSV."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, truncation
from ..shared.time_column import TimeColumn, clock_of
from ..shared.units import hertz
from .cells import DELIMITERS, split
from .decoding import Span, TextFile, header_fields
from .row_parser import Layout
from .sample_table import Table

_COLUMN_ROW = r"(?=.*t[_ ]dws)(?=.*t[_ ]secs)(?=.*t[_ ]usecs)(?=.*t[_ ]ref)"  # a line of the legend has only one
_NO_SIGNAL = re.compile(r"|t[_ ](dws|secs|usecs|ref)|.*[_ ][dp]s|(comment|note|remark)s?", re.IGNORECASE)
_END = re.compile(r'^[ ,;\t"]*EOF\b.*', re.MULTILINE)
_NO_WAVEFORMS = re.compile(r"location|force|magnetic|index|automark", re.IGNORECASE)


def recognises(head: str) -> bool:
    return bool(re.search(rf'^(?:{_COLUMN_ROW}|"?Export Data Element *:)', head, re.MULTILINE | re.IGNORECASE))


def read(path: Path, options: ReadOptions) -> Source:
    file = TextFile(path, options.encoding)
    header, spans = file.split_at(_COLUMN_ROW, "row of column names (t_dws,t_secs,t_usecs,t_ref)")
    preamble, _, column_row = header.rstrip("\n").rpartition("\n")
    delimiter = max(DELIMITERS, key=column_row.count)
    fields = {key: value.strip(" ,;\t") for key, value in header_fields(preamble.replace('"', ""), ":").items()}
    if kind := _NO_WAVEFORMS.search(fields.get("export data element", "")):
        raise InputError(f"{path}: is an EnSite export of {kind[0].lower()} data, not of waveforms")
    names = split(column_row.rstrip(f"{delimiter} "), delimiter)
    time = next((at for at, name in enumerate(names) if re.fullmatch("t[_ ]ref", name, re.IGNORECASE)), None)
    if time is None:
        raise InputError(f"{path}: has no column t_ref")
    signals = [at for at, name in enumerate(names) if not _NO_SIGNAL.fullmatch(name)]
    limits.check_channels(path, len(signals))
    rows = fields.get("number of samples (rows)", "")
    claimed = int(rows[:30]) if rows.isdecimal() else 0
    limits.check_samples(path, claimed)

    times = TimeColumn()
    first = next(spans)
    number = re.search(r"^.*\d", first.text, re.MULTILINE)
    first = first.part(number.start() if number else 0)  # past a row of units
    decimal = options.decimal or ("," if delimiter != "," and number and "," in number[0] else ".")
    table = Table(file, Layout(delimiter, len(names), [time, *signals], decimal), watch=times)
    warnings: list[str] = []
    table.extend(_until_eof(itertools.chain([first], spans), warnings))
    clock = clock_of(path, times, 1.0, options)
    warnings += clock.warnings + table.warnings + truncation(table.n_rows, claimed)
    if not options.unit:
        warnings.append("the file states no unit, so EnSite's customary mV was taken; --unit replaces it")
    unit, corner = None if options.unit else "mV", hertz(fields.get("highpass", ""))
    channels = tuple(
        clock.applied(calibrated(names[column], None, table.n_rows, table.column(at), unit, highpass_hz=corner))
        for at, column in enumerate(signals, 1)
    )
    return Source(str(path), "EnSite", (Block(channels),), (path,), tuple(warnings), clock.why_no_rate, clock.start)


def _until_eof(spans: Iterator[Span], warnings: list[str]) -> Iterator[Span]:
    """A line EOF closes the samples."""
    for span in spans:
        end = _END.search(span.text) if "EOF" in span.text else None
        yield span.part(0, end.start()) if end else span
        if end and (span.text[end.end() :].strip(' ,;\t\n"') or next(spans, None)):
            warnings.append("what follows the line EOF was left out")
        if end:
            return
