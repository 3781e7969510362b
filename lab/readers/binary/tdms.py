"""National Instruments TDMS, through npTDMS."""

import itertools
import math
import weakref
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...extras import require
from ...recording import Block, Channel, Source, Start
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import calibrated, cut, numbered, spliced
from ..shared.clock_text import SOFTWARE_STAMP_S
from ..shared.files import library_errors
from ..shared.start_times import Run, is_pause, on_one_clock
from .frames import strided
from .tdms_segments import Track, survey

_FORM = "a TDMS file"
_EARLIEST_START_S = 1e9  # after 1904, TDMS's epoch; a start before 1935 means that none was set


def recognises(start: bytes) -> bool:
    return start.startswith(b"TDSm")


def read(path: Path, options: ReadOptions) -> Source:
    nptdms = require("nptdms", "formats", f"{path}: reading TDMS")
    stream = path.open("rb")  # given a name, the library would trust an index file that may be stale
    with library_errors(path, _FORM, "nptdms") as logged:
        try:
            file = nptdms.TdmsFile.open(stream, raw_timestamps=True)
        except BaseException:
            stream.close()
            raise
        weakref.finalize(file, stream.close)
        tracks, is_cut = survey(path)
        warnings = [f"npTDMS warns: {message[:200]}" for message in logged]
        if is_cut or file.file_status.incomplete_final_segment:
            warnings = ["the file is truncated or was not closed; what is whole was read"]
        origin_s = min((start_s for track in tracks.values() for start_s in _start_times_s(track)), default=0.0)
        groups = []
        for group in file.groups():
            found = (
                (_channel(path, file, group, at, tracks[each.path], logged, warnings), tracks[each.path])
                for at, each in enumerate(group.channels())
            )
            groups.append([_runs(path, channel, track, origin_s) for channel, track in found if channel])
    blocks = tuple(_blocks(path, groups, warnings))
    start = Start(origin_s + (blocks[0].start_s or 0.0), SOFTWARE_STAMP_S) if blocks else None
    return Source(str(path), "TDMS", blocks, (path,), tuple(warnings), start=start)


def _blocks(path: Path, groups: list[list[list[Run]]], warnings: list[str]) -> list[Block]:
    """Groups go together, unless a channel's name recurs: then they are runs in turn, or copies that share no clock."""
    channels = [runs for group in groups for runs in group]
    if len({runs[0][1].name for runs in channels}) == len(channels):
        return on_one_clock(path, channels, warnings)
    blocks = [block for group in groups for block in on_one_clock(path, group, warnings)]
    in_turn = sorted(blocks, key=lambda block: block.start_s or 0.0)
    pairs = itertools.pairwise(in_turn)
    if all((second.start_s or 0) - (first.start_s or 0) > 0.9 * first.duration_s > 0 for first, second in pairs):
        return in_turn
    return [replace(block, start_s=None) for block in blocks]


def _channel(
    path: Path, file: Any, group: Any, index: int, track: Track, logged: list[str], warnings: list[str]
) -> Channel | None:
    """None for a channel of text, or an empty one. Time stamps count only where they can give the rate."""
    channel, n_logged = group.channels()[index], len(logged)
    properties = {**file.properties, **group.properties, **channel.properties}
    kind = channel.dtype.kind  # the library now looks the scale up, and logs one that it lacks
    is_timed = any(each.properties.get("wf_increment", 1) != 1 for each in group.channels())
    is_stamps = channel.data_type is not None and channel.data_type.__name__ == "TimeStamp"
    if not len(channel) or not (kind in "iufb" or (is_stamps and not is_timed)):
        return None
    limits.check_count(path, len(channel), "samples in a channel", path.stat().st_size)
    name, interval_s = channel.name or numbered(index), properties.get("wf_increment")
    has_rate = interval_s is not None and (is_timed or interval_s != 1)  # LabVIEW writes 1 where it has no rate
    fs = limits.rate_of(path, float(interval_s or 0)) if has_rate else None
    unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")
    if len(logged) > n_logged:
        unit = ""
        warnings.append(
            f"{name!r} is in counts, as npTDMS lacks its scale ({logged[-1][:100]}); --unit gives their size"
        )

    def stored(start: int, stop: int) -> NDArray[Any]:
        if start == stop:
            return np.empty(0)
        with library_errors(path, _FORM, "nptdms"):
            values = file[group.name][channel.name].read_data(start, stop - start)
        if len(values) != stop - start:
            raise InputError(f"{path}: is damaged: {channel.name!r} holds fewer samples than it claims")
        return np.asarray(values.seconds + values.second_fractions / 2.0**64 if is_stamps else values)

    if is_stamps:
        return calibrated("time", None, len(channel), stored, "s")
    is_scaled = any(key.startswith("NI_Scal") for key in properties)
    if is_scaled or not track.is_in_large_chunks or sum(each.n_values for each in track.stretches) != len(channel):
        return calibrated(name, fs, len(channel), stored, unit, counts=kind in "iu")
    pieces, position = [], 0
    for count, offset, stride, order in track.stretches:
        direct = strided(path, order + channel.dtype.str[1:], offset, stride)
        pieces.append((position, calibrated(name, fs, count, direct, unit, counts=kind in "iu")))
        position += count
    return spliced(pieces)


def _start_times_s(track: Track) -> list[float]:
    return [start_s for _, stated in track.timing if (start_s := stated.get("wf_start_time", 0)) > _EARLIEST_START_S]


def _runs(path: Path, channel: Channel, track: Track, origin_s: float) -> list[Run]:
    """`channel` cut wherever a later segment gives it another rate, or a start that leaves a pause."""
    starts: list[tuple[int, float, float | None]] = []  # the first sample, its time, and the rate
    for position, stated in track.timing if channel.fs else ():
        stamp_s, interval_s = stated.get("wf_start_time", 0), stated.get("wf_increment")
        start_s = (stamp_s - origin_s if stamp_s > _EARLIEST_START_S else 0) + stated.get("wf_start_offset", 0)
        fs = limits.rate_of(path, interval_s) if interval_s else channel.fs
        if not math.isfinite(start_s):
            raise InputError(f"{path}: is damaged: {channel.name!r} has no usable start time")
        if not starts:
            starts.append((0, start_s, fs))
        elif position < channel.n_samples:
            first, first_s, rate = starts[-1]
            due_s = first_s + (position - first) / (rate or 1)
            if fs != rate or is_pause(start_s - first_s, due_s - first_s):
                starts.append((position, max(start_s, due_s + 1 / (rate or 1)), fs))
    starts = starts or [(0, 0.0, channel.fs)]
    ends = [*(first for first, _, _ in starts[1:]), channel.n_samples]
    return [
        (start_s, replace(cut(channel, first, end), fs=fs))
        for (first, start_s, fs), end in zip(starts, ends, strict=True)
    ]
