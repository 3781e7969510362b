"""WAV files, through soundfile. They state a rate but no unit."""

import importlib
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...recording import Block, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered
from ..shared.files import library_errors
from .frames import interleaved

_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 0, "DOUBLE": 0}  # of a count


def recognises(start: bytes) -> bool:
    return bool(re.match(rb"(RIFF|RIFX|RF64).{4}WAVE", start, re.DOTALL))


def read(path: Path, options: ReadOptions) -> Source:
    soundfile = importlib.import_module("soundfile")
    with library_errors(path, "a WAV file"):
        facts = soundfile.info(path)
    if facts.subtype not in _BITS:
        raise InputError(f"{path}: is compressed with loss ({facts.subtype}); record or export it as PCM")
    bits = _BITS[facts.subtype]
    limits.check_channels(path, facts.channels)

    @lru_cache(maxsize=1)
    def frames(start: int, stop: int) -> NDArray[Any]:
        with library_errors(path, "a WAV file"):
            values = soundfile.read(path, stop - start, start, dtype="int32" if bits else "float64")[0]
            values = values.reshape(stop - start, facts.channels)
        return np.asarray(values >> 32 - bits if bits else values)  # the library scales counts to 32 bits

    channels = tuple(
        calibrated(
            numbered(at),
            float(facts.samplerate),
            facts.frames,
            interleaved(frames, facts.channels, at, 1),
            None,
            counts=bits > 0,
        )
        for at in range(facts.channels)
    )
    warnings = []
    if re.search(r"^data : \d+ \(should be", facts.extra_info, re.MULTILINE):
        warnings.append("the file is truncated or was not closed; what is whole was read")
    if options.highpass is None:
        warnings.append("most sound cards have a high-pass filter that distorts ST; --highpass gives its corner, or 0")
    return Source(str(path), "WAV", (Block(channels),), (path,), tuple(warnings))
