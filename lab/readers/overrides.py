"""What holds for every format: the user's options applied, and the limits checked."""

import math
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..recording import MV, Block, Channel, Source
from .options import ReadOptions
from .shared import limits
from .shared.channels import in_millivolts
from .shared.time_channel import with_rate_of_time_channel
from .shared.units import is_unit, millivolts_per


def with_options(source: Source, options: ReadOptions) -> Source:
    blocks = source.blocks
    if options.block is not None:
        if options.block > len(blocks):
            raise InputError(f"{source.name}: has {len(blocks)} block(s), so --block {options.block} does not exist")
        first, blocks = blocks[0], (blocks[options.block - 1],)
        later_s = (blocks[0].start_s or 0.0) - (first.start_s or 0.0)
        source = replace(source, start=source.start and source.start._replace(time_s=source.start.time_s + later_s))
    channels = [channel for block in blocks for channel in block.channels]
    if not blocks or (channels and not any(channel.n_samples for channel in channels)):
        raise InputError(f"{source.name}: holds no samples")
    warnings = list(source.warnings)
    timed = (with_rate_of_time_channel(Path(source.name), block, options, warnings) for block in blocks)
    blocks = tuple(_block(source.name, block, options, warnings) for block in timed)
    return replace(source, blocks=blocks, warnings=tuple(dict.fromkeys(warnings)))


def _block(name: str, block: Block, options: ReadOptions, warnings: list[str]) -> Block:
    limits.check_count(name, len(block.channels), "channels", limits.MAX_CHANNELS)
    names = options.channel_names or [channel.name for channel in block.channels]
    if options.n_channels not in (None, len(block.channels)):
        raise InputError(f"{name}: has {len(block.channels)} channels, but --channels gives {options.n_channels}")
    fastest = max((channel.fs or 0 for channel in block.channels), default=0)
    if options.fs and fastest and not math.isclose(options.fs, fastest, rel_tol=1e-6):
        warnings.append(f"the file's rate is {fastest:g} Hz, but --fs {options.fs:g} was used")
    if (
        options.unit
        and all(is_unit(channel.unit or "") for channel in block.channels)
        and millivolts_per(options.unit) != 1
    ):
        warnings.append(f"the file states its units, so --unit {options.unit} was not used; --gain rescales them")
    channels = []
    for channel, label in zip(block.channels, names, strict=True):
        fs = channel.fs
        if options.fs:
            fs = float(options.fs) * (fs / fastest if fs else 1)  # slower channels keep their ratio
        if fs is not None:
            limits.check_rate(name, fs)
        limits.check_samples(name, channel.n_samples)
        channels.append(_calibrated(replace(channel, name=label, fs=fs), options))
    return replace(block, channels=tuple(channels))


def _calibrated(channel: Channel, options: ReadOptions) -> Channel:
    if options.unit and not is_unit(channel.unit or ""):
        channel = replace(in_millivolts(channel, millivolts_per(options.unit) or 1.0), has_own_unit=False)
    if channel.unit == MV and options.gain:
        channel = in_millivolts(channel, 1 / options.gain)
    return channel if options.highpass is None else replace(channel, highpass_hz=float(options.highpass))
