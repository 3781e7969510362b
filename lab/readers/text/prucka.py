"""GE Prucka CardioLab: a .inf file that describes, and a .txt or .bin file of samples."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...recording import Block, Source, Start
from ..binary.frames import Frames
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import Stored, calibrated, numbered, truncation
from ..shared.clock_text import start_in
from ..shared.files import beside
from ..shared.units import is_pressure, quantity
from .decoding import TextFile, header_fields, read_text, whole_number
from .row_parser import fitting_layout
from .sample_table import Table

_SIGNATURE = re.compile(r"^\s*(Number of Channels?|Points for Each Channel)\s*=", re.MULTILINE | re.IGNORECASE)
_TABLE_HEADING = re.compile(r"^\s*Channel Number\s+Channel Label.*", re.MULTILINE | re.IGNORECASE)
_MOST_MV = 40  # the amplifier clips near 5 mV, so a channel that goes beyond this is in mmHg
_PROBE_ROWS = 5000


def is_description(head: str) -> bool:
    return bool(_SIGNATURE.search(head))


def description_of(path: Path) -> Path | None:
    description = beside(path, f"{path.stem}.inf") if path.suffix.lower() in (".txt", ".bin") else None
    return description if description and is_description(TextFile(description).head) else None


def read(path: Path, options: ReadOptions) -> Source:
    description = description_of(path) or path
    samples = path if description != path else beside(path, f"{path.stem}.txt") or beside(path, f"{path.stem}.bin")
    if samples is None or samples == description:
        raise InputError(f"{path}: describes a Prucka export, but {path.stem}.txt or {path.stem}.bin is not beside it")
    labels, fs, claimed, start = _description(description, options)

    column: Callable[[int], Stored]
    file = TextFile(samples, options.encoding)
    if file.is_text and file.head and samples.suffix.lower() != ".bin":
        table = Table(file, fitting_layout(file.head, len(labels), None, options.decimal)).extend(file.spans())
        n_rows, column, warnings = table.n_rows, table.column, table.warnings
    else:
        frames = Frames(samples, "<f8", len(labels))
        n_rows, column, warnings = frames.count, frames.column, []
        if n_rows > claimed or (n_rows == claimed and frames.spare_bytes):
            raise InputError(
                f"{samples}: is larger than the {claimed:,} x {len(labels)} values that its .inf describes"
            )
    warnings += truncation(n_rows, claimed)
    channels = tuple(
        calibrated(label, fs, n_rows, column(at), _unit(label, column(at), n_rows)) for at, label in enumerate(labels)
    )
    return Source(
        str(path), "Prucka CardioLab", (Block(channels),), (description, samples), tuple(warnings), start=start
    )


def _description(path: Path, options: ReadOptions) -> tuple[list[str], float | None, int, Start | None]:
    keys, *table = _TABLE_HEADING.split(read_text(path, options.encoding), maxsplit=1)
    fields = header_fields(keys, "=")
    count = whole_number(path, fields, "number of channels" if "number of channels" in fields else "number of channel")
    claimed = whole_number(path, fields, "points for each channel")
    limits.check_channels(path, count)
    limits.check_samples(path, claimed)
    rows = re.findall(r"^[ \t]*\d+(?:[ \t](.*))?$", "".join(table), re.MULTILINE)
    if len(rows) != count:
        raise InputError(f"{path}: claims {count} channels, but lists {len(rows)}")
    rate = quantity(fields.get("data sampling rate", ""))
    labels = [label.strip() or numbered(at) for at, label in enumerate(rows)]
    start = start_in(fields.get("start time", ""), day_first=False)
    return labels, limits.check_rate(path, rate[0]) if rate else None, claimed, start


def _unit(label: str, stored: Stored, n_rows: int) -> str:
    """The file says only that pressures are in mmHg and all else in mV."""
    with np.errstate(invalid="ignore"):
        large = np.abs(stored(0, min(n_rows, _PROBE_ROWS))) > _MOST_MV
    return "mmHg" if is_pressure(label) or 20 * large.sum() > len(large) else "mV"
