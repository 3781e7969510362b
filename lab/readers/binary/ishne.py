"""ISHNE Holter files, after Badilini 1998. No maintained library reads them in blocks."""

import struct
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered, truncation
from ..shared.clock_text import stated_start
from .frames import Frames

_HEADER_BYTES = 522
_MOST_LEADS = 12
_INVALID = -32768  # a lead fault
_LEADS = ("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI")
_FIRST_CODE = 2  # those before it say only "unknown" and "bipolar"


def recognises(start: bytes) -> bool:
    return start.startswith(b"ISHNE1.0")


def read(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise InputError(f"{path}: ends inside its header; it is truncated or damaged")
    claimed, offset = struct.unpack_from("<I4xI", header, 14)
    day, month, year, *time, count = struct.unpack_from("<3h6x4h", header, 138)
    codes, steps_nv = (struct.unpack_from("<12h", header, at) for at in (158, 206))
    fs = limits.check_rate(path, struct.unpack_from("<H", header, 272)[0])
    limits.check_count(path, count, "leads", _MOST_LEADS, least=1)
    limits.check_count(path, offset, "bytes of header", limits.MAX_HEADER_BYTES, least=_HEADER_BYTES)

    frames = Frames(path, "<i2", count, offset)
    if claimed == frames.count * count:  # some writers count the samples of all leads
        claimed = frames.count
    n_samples = min(frames.count, claimed or frames.count)
    warnings = truncation(n_samples, claimed)
    if frames.count > n_samples:
        warnings.append(f"the header claims {claimed:,} samples, so a further {frames.count - claimed:,} were left out")
    names = dict(enumerate(_LEADS, _FIRST_CODE))
    channels = tuple(
        calibrated(
            names.get(code, numbered(at)),
            float(fs),
            n_samples,
            frames.column(at),
            "nV" if step_nv > 0 else None,
            scale=max(step_nv, 1),
            counts=True,
            invalid=_INVALID,
        )
        for at, (code, step_nv) in enumerate(zip(codes[:count], steps_nv, strict=False))
    )
    start = stated_start(year, month, day, *time)
    return Source(str(path), "ISHNE", (Block(channels),), (path,), tuple(warnings), start=start)
