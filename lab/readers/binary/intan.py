"""Intan RHD and RHS recordings: one file, or `info.rhd` with a .dat file for each kind of signal or each channel.

neo interprets the header. The samples are read here: neo refuses lost blocks, temperature sensors and a missing .dat
file, and inverts the DC amplifiers.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...extras import require
from ...recording import CHUNK_VALUES, Block, Channel, Source, Start
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import Stored, calibrated, with_gaps
from ..shared.files import beside, library_errors
from .frames import Frames

_RHD, _RHS = b"\x02\x27\x91\xc6", b"\xac\x27\x91\xd6"
# The kinds of signal by neo's numbers, named as their .dat files are.
_KINDS = {
    _RHD: {0: "amplifier", 1: "auxiliary", 2: "supply", 3: "analogin", 4: "digitalin", 5: "digitalout", 20: "temp"},
    _RHS: {
        0: "amplifier",
        3: "analogin",
        4: "analogout",
        5: "digitalin",
        6: "digitalout",
        10: "dcamplifier",
        11: "stim",
    },
}
_PREFIXES = {"amplifier": "amp", "auxiliary": "aux", "supply": "vdd", "dcamplifier": "dc", "stim": "stim"}
_WORDS = {"digitalin": "USB board digital input channel", "digitalout": "USB board digital output channel"}
_CORRECTED = {"dcamplifier": {"gain": -19.23, "offset": 512 * 19.23}, "temp": {"gain": 0.01, "units": "°C"}}

Signal = dict[str, Any]  # as neo describes it


class _Samples(NamedTuple):
    stored: Stored
    n_samples: int
    fs: float


def recognises(start: bytes) -> bool:
    return start[:4] in _KINDS


def header_of(path: Path) -> Path | None:
    """The header of the recording of which `path` is a .dat file."""
    is_ours = path.suffix == ".dat" and (path.stem in ("amplifier", "time") or path.stem.startswith("amp-"))
    return (beside(path, "info.rhd") or beside(path, "info.rhs")) if is_ours and path.exists() else None


def read(path: Path, options: ReadOptions) -> Source:
    neo = require("neo.rawio.intanrawio", "formats", f"{path}: reading Intan files")
    with path.open("rb") as file:
        magic = file.read(4)
    with library_errors(path, "an Intan file"):
        parse = neo.read_rhd if magic == _RHD else neo.read_rhs
        facts, signals, fields, header_bytes, _, _ = parse(path, "header-attached")
        limits.check_channels(path, len(signals))
        fs = limits.check_rate(path, float(f"{facts['sampling_rate']:.7g}"))  # stored in single precision
        for signal in signals:
            signal["kind"] = _KINDS[magic][signal["signal_type"]]
            signal |= _CORRECTED.get(signal["kind"], {})
        block = np.dtype(fields)

    warnings: list[str] = []
    files = [path]
    if path.stem == "info" and path.stat().st_size - header_bytes < block.itemsize:
        times, found = _in_dat_files(path, signals, fs, files, warnings)
    else:
        times, found = _in_blocks(path, signals, fs, block, header_bytes, warnings)
    gaps = _gaps(path, times, warnings) if times else []
    digital_hz = facts["actual_dsp_cutoff_frequency"] if facts["dsp_enabled"] else 0
    corner_hz = float(f"{max(facts['actual_lower_bandwidth'], digital_hz):.4g}")
    channels = tuple(_with_gaps(_channel(signal, samples, corner_hz), gaps, fs) for signal, samples in found)
    start = Start(int(times.stored(0, 1)[0]) / fs) if times and times.n_samples else None
    return Source(str(path), "Intan", (Block(channels),), tuple(files), tuple(warnings), start=start)


def _in_blocks(
    path: Path, signals: list[Signal], fs: float, block: np.dtype[Any], header_bytes: int, warnings: list[str]
) -> tuple[_Samples | None, list[tuple[Signal, _Samples]]]:
    blocks = Frames(path, "<u2", block.itemsize // 2, header_bytes)
    if blocks.spare_bytes:
        warnings.append("the file is truncated: its last block is incomplete and was left out")
    firsts = {name: field[1] // 2 for name, field in (block.fields or {}).items()}
    per_block = block["timestamp"].shape[0]

    def samples(signal: Signal) -> _Samples:
        name = _WORDS.get(signal["kind"]) or signal["native_channel_name"]
        count = block[name].itemsize // 2
        return _Samples(blocks.column(firsts[name], count), blocks.count * count, fs * count / per_block)

    halves = blocks.column(0, 2 * per_block)
    times = _Samples(lambda start, stop: halves(2 * start, 2 * stop).copy().view("<i4"), blocks.count * per_block, fs)
    return times, [(signal, samples(signal)) for signal in signals]


def _in_dat_files(
    path: Path, signals: list[Signal], fs: float, files: list[Path], warnings: list[str]
) -> tuple[_Samples | None, list[tuple[Signal, _Samples]]]:
    times = None
    if time_file := beside(path, "time.dat"):
        stamps = Frames(time_file, "<i4", 1)
        times = _Samples(stamps.column(0), stamps.count, fs)
        files.append(time_file)
    else:
        warnings.append("time.dat is not beside it, so lost samples cannot be seen")
    located = list(_located(path, signals, times.n_samples if times else 0))
    if not located:
        raise InputError(f"{path}: is the header of an Intan recording, but amplifier.dat is not beside it")
    if lacking := {each["kind"] for each in signals} - {each["kind"] for each, *_ in located} - {"temp", "stim"}:
        warnings.append(
            f"no .dat file is beside it for these signals, which were left out: {', '.join(sorted(lacking))}"
        )
    frames = {file: Frames(file, "<u2", width) for _, file, width, _ in located}
    files += sorted(frames)
    if any(each.spare_bytes for each in frames.values()):
        warnings.append("a .dat file is truncated: its last frame is incomplete and was left out")
    longest = max(each.count for each in frames.values())
    found = []
    for signal, file, _, column in located:
        # Intan's programs repeat the samples of a slow signal up to the full rate.
        own_fs = fs if 2 * frames[file].count > longest else fs / round(fs / signal["sampling_rate"])
        signal = signal | ({"offset": 0.0, "dtype": "int16"} if signal["kind"] == "amplifier" else {})
        signal |= {"native_order": 0} if file.stem != signal["kind"] else {}  # a digital line has a file to itself
        found.append((signal, _Samples(frames[file].column(column), frames[file].count, own_fs)))
    return times, found


def _located(path: Path, signals: list[Signal], n_times: int) -> Iterator[tuple[Signal, Path, int, int]]:
    """Each signal that has a file, with the width of that file's frames and its place in them."""
    n_auxiliary = sum(signal["kind"] == "auxiliary" for signal in signals)
    for kind, grouped in itertools.groupby(signals, lambda signal: signal["kind"]):
        group = list(grouped)
        if file := beside(path, f"{kind}.dat"):
            width = 1 if kind in _WORDS else len(group)
            if kind == "amplifier" and file.stat().st_size == 2 * n_times * (width + n_auxiliary):
                width += n_auxiliary  # an option of RHX puts them there
            yield from ((signal, file, width, at % width) for at, signal in enumerate(group))
            continue
        for signal in group:
            native = signal["native_channel_name"].removesuffix("_DC").removesuffix("_STIM")
            if file := beside(path, f"{_PREFIXES.get(kind, 'board')}-{native}.dat"):
                yield signal, file, 1, 0


def _channel(signal: Signal, samples: _Samples, corner_hz: float) -> Channel:
    kind = signal["kind"]

    def stored(start: int, stop: int) -> NDArray[Any]:
        words = samples.stored(start, stop)
        if kind in _WORDS:
            return words >> int(signal["native_order"]) % 16 & 1
        if kind == "stim":  # eight bits of size, and one of sign
            return np.asarray(np.where(words & 256, -1, 1) * (words & 255))
        return words.astype(signal["dtype"], copy=False)

    is_scaled = 1e-30 < abs(signal.get("gain", 0)) < 1e20
    channel = calibrated(
        signal.get("custom_channel_name") or signal["native_channel_name"],
        samples.fs,
        samples.n_samples,
        stored,
        signal["units"] if is_scaled else None,
        scale=float(signal["gain"]) if is_scaled else 1.0,
        offset=float(signal.get("offset", 0)),
        counts=True,
        highpass_hz=corner_hz if kind == "amplifier" else None,
    )
    return replace(channel, is_auxiliary=kind not in ("amplifier", "analogin"))


def _gaps(path: Path, times: _Samples, warnings: list[str]) -> list[tuple[int, int]]:
    """Each sample whose stamp skips, with the samples lost before it. Stamps count samples, and wrap at 32 bits."""
    last = times.n_samples - 1
    if last < 1 or (int(times.stored(last, last + 1)[0]) - int(times.stored(0, 1)[0])) % 2**32 == last:
        return []
    gaps: list[tuple[int, int]] = []
    for first in range(0, times.n_samples - 1, CHUNK_VALUES):
        steps = np.diff(times.stored(first, min(first + CHUNK_VALUES + 1, times.n_samples)))
        if (steps < 1).any():
            warnings.append("its time stamps stand still or run backwards, so lost samples cannot be seen")
            return []
        gaps += [(first + at + 1, int(steps[at]) - 1) for at in np.flatnonzero(steps > 1).tolist()]
        limits.check_count(path, len(gaps), "gaps", limits.MAX_BLOCKS)
    lost_s = sum(lost for _, lost in gaps) / times.fs
    limits.check_gaps(path, lost_s, times.fs)
    warnings.append(f"its time stamps show {len(gaps)} gap(s) of {lost_s:g} s in all, read as invalid")
    return gaps


def _with_gaps(channel: Channel, gaps: list[tuple[int, int]], fs: float) -> Channel:
    share = (channel.fs or fs) / fs
    own = ((round(sample * share), round(lost * share)) for sample, lost in gaps)
    return with_gaps(channel, [gap for gap in own if gap[0] < channel.n_samples])
