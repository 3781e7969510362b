"""EDF, EDF+ and BDF.

edfio interprets the header. The records are read here, in blocks: edfio loads BDF whole and maps EDF into memory.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...extras import require
from ...recording import CHUNK_VALUES, Block, Channel, Source, Start
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import Stored, calibrated, numbered, truncation, with_gaps
from ..shared.clock_text import stated_start
from ..shared.files import library_errors
from ..shared.units import NUMBER, hertz, seconds_per
from .frames import Frames

_ENTRY_BYTES = 256  # of the header's fixed part, and of each signal's
_BDF = b"\xffBIOSEMI"
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_HIGHPASS = re.compile(
    rf"(?:HPF?|high[ -]?pass|(?<![a-z])TC)\W{{0,3}}?(DC|{NUMBER}) ?(k|m?s(?:ec\w*)?\b)?", re.IGNORECASE
)
_BAND = re.compile(r"(?<![\d.,])(DC|\d*[.,]?\d+) ?(?:Hz)? ?- ?\d+ ?k?Hz", re.IGNORECASE)
_PHYSICAL_AT, _DIGITAL_AT, _FILTERS_AT, _SIZES_AT = 104, 120, 136, 216  # bytes for each signal that precede the field
_MOST_RECORD_SAMPLES = 1 << 26


def recognises(start: bytes) -> bool:
    return start.startswith(_BDF) or (
        start[:8].replace(b"\0", b" ") == b"0       " and b"\n" not in start[:_ENTRY_BYTES]
    )


def read(path: Path, options: ReadOptions) -> Source:
    edfio = require("edfio", "formats", f"{path}: reading EDF")
    header, sizes, labels = _checked_header(path)
    is_bdf = header.startswith(_BDF)
    form, width = ("BDF", 3) if is_bdf else ("EDF", 2)
    waveforms = [at for at, label in enumerate(labels) if label not in _ANNOTATIONS and sizes[at]]
    if not waveforms:
        return Source(str(path), form, (Block(()),), (path,), ("the file holds annotations and no signal",))
    claimed, duration_s = int(_number(path, header[236:244], "records")), _number(path, header[244:252], "duration")
    limits.check_samples(path, max(claimed, 0) * max(sizes))
    limits.rate_of(path, duration_s / max(sizes))

    records = Frames(path, f"<i{width}", sum(sizes), len(header))
    n_records = min(records.count, claimed) if claimed > 0 else records.count
    warnings = truncation(n_records, claimed, "records")
    if records.count > n_records:
        warnings.append(
            f"the header claims {claimed:,} records, so a further {records.count - claimed:,} were left out"
        )
    elif records.spare_bytes and n_records == claimed:
        warnings.append(f"{records.spare_bytes:,} byte(s) follow the last record, and were left out")
    elif records.spare_bytes and not warnings:
        warnings.append("the file is truncated: its last record is incomplete and was left out")
    starts = [sum(sizes[:at]) for at in range(len(sizes))]
    with library_errors(path, f"an {form} file"):
        parsed = (edfio.read_bdf if is_bdf else edfio.read_edf)(_mended(header, waveforms), header_encoding="latin-1")
        channels = [
            _channel(path, signal, at, duration_s, n_records, records.column(starts[at], sizes[at]), options, warnings)
            for at, signal in zip(waveforms, parsed.signals, strict=True)
        ]

    annotations = [at for at, label in enumerate(labels) if label in _ANNOTATIONS and sizes[at]]
    if header[195:197] == b"+D" and not annotations:
        warnings.append("the recording may have gaps (EDF+D), but does not say where; times do not count them")
    elif header[195:197] == b"+D":
        at = annotations[0]
        notes = Frames(path, "<u1", sum(sizes) * width, len(header)).column(starts[at] * width, sizes[at] * width)
        gaps = _gaps(path, notes, sizes[at] * width, n_records, duration_s)
        if gaps:
            lost_s = sum(seconds for _, seconds in gaps)
            limits.check_gaps(path, lost_s, max(sizes) / duration_s)
            warnings.append(f"the recording has {len(gaps)} gap(s) of {lost_s:g} s in all, read as invalid")
            channels = [
                _with_gaps(each, sizes[at], duration_s, gaps) for at, each in zip(waveforms, channels, strict=True)
            ]
    return Source(str(path), form, (Block(tuple(channels)),), (path,), tuple(warnings), start=_start(header))


def _start(header: bytes) -> Start | None:
    fields = re.findall(rb"\d+", header[168:176] + b" " + header[176:184])
    if len(fields) != 6:
        return None
    day, month, year, hour, minute, second = map(int, fields)
    return stated_start(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)


def _checked_header(path: Path) -> tuple[bytes, list[int], list[bytes]]:
    """The header, and for each signal, annotations included, its samples in a record and its label."""
    with path.open("rb") as file:
        header = file.read(_ENTRY_BYTES)
        count = int(_number(path, header[252:256], "signals")) if len(header) == _ENTRY_BYTES else 1
        limits.check_channels(path, count)
        header += file.read(count * _ENTRY_BYTES)
    if len(header) < (count + 1) * _ENTRY_BYTES:
        raise InputError(f"{path}: ends inside its header; it is truncated or damaged")
    header = header.replace(b"\0", b" ")
    fields = header[_ENTRY_BYTES:]
    sizes = [int(_number(path, fields[_SIZES_AT * count + 8 * at :][:8], "samples in a record")) for at in range(count)]
    for size in (*sizes, sum(sizes)):
        limits.check_count(path, size, "samples in a record", _MOST_RECORD_SAMPLES)
    return header, sizes, [fields[16 * at : 16 * at + 16].strip() for at in range(count)]


def _mended(header: bytes, waveforms: list[int]) -> bytes:
    """A header that edfio accepts: of the waveforms alone, with no records, and with standard numbers."""
    count = len(header) // _ENTRY_BYTES - 1
    sizes = b"%-8d%-44s%-8d%-8d%-4d" % ((len(waveforms) + 1) * _ENTRY_BYTES, b"", 0, 1, len(waveforms))
    fields, before = [header[:184], sizes], 0
    for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32):
        for at in waveforms:
            field = header[_ENTRY_BYTES + before * count + at * width :][:width]
            if _PHYSICAL_AT <= before < _DIGITAL_AT:
                field = field.replace(b",", b".")
            elif _DIGITAL_AT <= before < _FILTERS_AT or before == _SIZES_AT:  # integers: 32,767 or 32767.0
                field = re.sub(rb"(?<!\d{3})[.,](?=\d{3}\b)|[.,]0* *$", b"", field).ljust(width)
            fields.append(field)
        before += width
    return b"".join(fields)


def _corner_hz(prefiltering: str) -> float | None:
    """The high-pass corner, which may be stated as a time constant or as the start of a band."""
    if match := _HIGHPASS.search(prefiltering):
        unit_s = seconds_per(match[2] or ("s" if match[0].upper().startswith("TC") else ""))
        value = hertz(match[1] if unit_s else match[1] + (match[2] or ""))
        if value and value < 0:
            return None
        return float(f"{1 / (2 * math.pi * value * unit_s):.3g}") if value and unit_s else value
    band = _BAND.search(prefiltering)
    return hertz(band[1]) if band and not re.search(r"N(otch)?\W*$", prefiltering[: band.start()], re.I) else None


def _number(path: Path, field: bytes, what: str) -> float:
    text = field.decode("latin-1").strip(" \0")
    if not re.fullmatch(NUMBER, text) or not math.isfinite(number := float(text.replace(",", "."))):
        raise InputError(f"{path}: its header has no number for the {what}")
    return number


def _channel(
    path: Path,
    signal: Any,
    index: int,
    duration_s: float,
    n_records: int,
    stored: Stored,
    options: ReadOptions,
    warnings: list[str],
) -> Channel:
    name, unit = (_decoded(text, options.encoding) for text in (signal.label, signal.physical_dimension))
    try:
        scale = (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)
        offset = signal.physical_min - scale * signal.digital_min
    except (ValueError, ZeroDivisionError):
        scale = offset = 0.0
    if not 1e-30 < abs(scale) < 1e20:
        warnings.append(f"{name!r} has no usable calibration and is in counts; --unit gives the size of one")
        scale, offset, unit = 1.0, 0.0, ""
    return calibrated(
        name or numbered(index),
        limits.rate_of(path, duration_s / signal.samples_per_data_record),
        n_records * signal.samples_per_data_record,
        stored,
        unit,
        scale=scale,
        offset=offset,
        counts=True,
        highpass_hz=_corner_hz(signal.prefiltering),
    )


def _decoded(text: str, encoding: str | None) -> str:
    """The standard wants ASCII. Real files hold UTF-8 or Latin-1."""
    try:
        return text.encode("latin-1").decode(encoding or "utf-8").strip(" \0")
    except UnicodeError:
        return text.strip(" \0")


def _gaps(path: Path, notes: Stored, size: int, n_records: int, duration_s: float) -> list[tuple[int, float]]:
    """Each record that starts late, with the seconds lost. A record's annotations open with its time."""
    gaps, due_s = [], None
    step = max(CHUNK_VALUES // size, 1)
    for first in range(0, n_records, step):
        batch = np.reshape(notes(first * size, min(first + step, n_records) * size), (-1, size))
        for record, text in enumerate(batch[:, :40], first):
            onset = re.match(rb"[-+]\d+(\.\d*)?(?=[\x14\x15])", text.tobytes())
            if onset is None:
                raise InputError(f"{path}: has gaps (EDF+D), but record {record + 1} does not say when it starts")
            if due_s is not None and float(onset[0]) - due_s > 1e-4:
                gaps.append((record, float(onset[0]) - due_s))
            due_s = float(onset[0]) + duration_s
        limits.check_count(path, len(gaps), "gaps", limits.MAX_BLOCKS)
    return gaps


def _with_gaps(channel: Channel, per_record: int, duration_s: float, gaps: list[tuple[int, float]]) -> Channel:
    lost = np.diff(np.rint(np.cumsum([0, *(seconds for _, seconds in gaps)]) * per_record / duration_s))
    return with_gaps(
        channel, [(record * per_record, int(count)) for (record, _), count in zip(gaps, lost, strict=True)]
    )
