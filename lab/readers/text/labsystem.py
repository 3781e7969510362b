"""Boston Scientific (Bard) LabSystem Pro text export."""

import itertools
import re
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered, truncation
from ..shared.clock_text import start_in
from ..shared.units import hertz, quantity
from .decoding import TextFile, header_fields, whole_number
from .row_parser import counts_layout
from .sample_table import Table

_FULL_SCALE_COUNTS = 32768
_PADDING = re.compile(r"(?<![,;\t])[,;\t]+$", re.MULTILINE)  # a spreadsheet fills header lines up to the table's width


def recognises(head: str) -> bool:
    return bool(
        re.search(r"^\[Header\]", head, re.M | re.I) and re.search(r"^(File Type|Channels exp)", head, re.M | re.I)
    )


def read(path: Path, options: ReadOptions) -> Source:
    file = TextFile(path, options.encoding)
    header, spans = file.split_at(r"\[Data\]", "[Data] line")
    general, *described = re.split(r"^Channel ?#.*", _PADDING.sub("", header), flags=re.MULTILINE | re.IGNORECASE)
    fields = header_fields(general, ":")
    count, claimed = whole_number(path, fields, "channels exported"), whole_number(path, fields, "samples per channel")
    limits.check_channels(path, count)
    limits.check_samples(path, claimed)
    if len(described) != count:
        raise InputError(f"{path}: claims {count} channels, but describes {len(described)}")

    first = next(spans)
    table = Table(file, counts_layout(first.text, count, ",")).extend(itertools.chain([first], spans))
    channels = []
    for at, own in enumerate(header_fields(text, ":") for text in described):
        # Each row holds every channel, so the recording's rate counts and a channel's own is only a fallback.
        fs = hertz(fields.get("sample rate") or own.get("sample rate", ""))
        full_scale, unit = quantity(own.get("range", "")) or (0.0, "")
        is_calibrated = 1e-12 < full_scale < 1e12
        channels.append(
            calibrated(
                own.get("label") or numbered(at),
                fs,
                table.n_rows,
                table.column(at),
                unit if is_calibrated else None,
                scale=full_scale / _FULL_SCALE_COUNTS if is_calibrated else 1.0,
                counts=bool(table.whole_numbers[at]),
                highpass_hz=hertz(own.get("low", "")),
            )
        )
    warnings = table.warnings + truncation(table.n_rows, claimed) + file.name_warnings([c.name for c in channels])
    start = start_in(fields.get("start time", ""))
    return Source(str(path), "LabSystem Pro", (Block(tuple(channels)),), (path,), tuple(warnings), start=start)
