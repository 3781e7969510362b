"""Axon ABF files, through neo."""

import datetime
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...extras import require
from ...recording import Channel, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, numbered
from ..shared.clock_text import stated_start
from ..shared.files import library_errors
from ..shared.start_times import Run, on_one_clock

_FORM = "a file in the Axon ABF format"


def recognises(start: bytes) -> bool:
    return start.startswith((b"ABF ", b"ABF2")) and b"\0" in start[:16]


def read(path: Path, options: ReadOptions) -> Source:
    rawio = require("neo.rawio", "formats", f"{path}: reading Axon ABF files")
    with library_errors(path, _FORM, "neo") as logged:
        reader = rawio.AxonRawIO(filename=str(path))
        reader.parse_header()
        limits.check_count(path, len(reader.header["signal_channels"]), "channels", limits.MAX_CHANNELS)
        limits.check_count(path, reader.segment_count(0), "blocks", limits.MAX_BLOCKS)
        starts_s = [float(reader.get_signal_t_start(0, sweep, 0)) for sweep in range(reader.segment_count(0))]
        if not all(map(math.isfinite, starts_s)):
            raise InputError(f"{path}: is damaged: a sweep has no usable start time")
        channels: list[list[Run]] = [
            [(start_s, _channel(path, reader, sweep, index)) for sweep, start_s in enumerate(starts_s)]
            for index in range(len(reader.header["signal_channels"]))
        ]
    warnings = [f"neo warns: {message[:200]}" for message in logged]
    blocks = on_one_clock(path, channels, warnings)
    stamp = reader.raw_annotations["blocks"][0].get("rec_datetime")
    start = stated_start(*stamp.timetuple()[:6]) if isinstance(stamp, datetime.datetime) and starts_s else None
    start = start and start._replace(time_s=start.time_s + min(starts_s))
    return Source(str(path), "Axon ABF", tuple(blocks), (path,), tuple(warnings), start=start)


def _channel(path: Path, reader: Any, sweep: int, index: int) -> Channel:
    def stored(start: int, stop: int) -> NDArray[Any]:
        if start == stop:
            return np.empty(0)
        with library_errors(path, _FORM):
            return np.asarray(reader.get_analogsignal_chunk(0, sweep, start, stop, 0, [index])).reshape(stop - start)

    own = reader.header["signal_channels"][index]
    if not (1e-30 < abs(own["gain"]) < 1e20 and abs(own["offset"]) < 1e20):
        raise InputError(f"{path}: channel {index + 1} has no usable scale")
    return calibrated(
        str(own["name"]).strip(" \0") or numbered(index),
        limits.check_rate(path, float(f"{own['sampling_rate']:.7g}")),  # stored in single precision
        int(reader.get_signal_size(0, sweep, 0)),
        stored,
        str(own["units"]).strip("\0"),
        scale=float(own["gain"]),
        offset=float(own["offset"]),
        counts=np.dtype(own["dtype"]).kind in "iu",
    )
