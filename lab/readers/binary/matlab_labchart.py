"""ADInstruments LabChart exports to MATLAB, in the present layout and in the older one with a matrix per block."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...recording import Block, Samples, Source, Start, as_samples
from ..shared import limits
from ..shared.channels import calibrated, cut, numbered
from ..shared.clock_text import SOFTWARE_STAMP_S
from ..shared.time_column import simplest_rate
from ..shared.units import DAY_S
from .named_arrays import Variables, columns_of, is_numeric, texts, time_column_of


def recognises(variables: Variables) -> bool:
    return all(is_numeric(variables.get(name)) for name in ("data", "datastart", "dataend")) or is_numeric(
        variables.get("data_block1")
    )


def source_of(path: Path, variables: Variables) -> Source:
    blocks = _older_blocks(path, variables) if "datastart" not in variables else _blocks(path, variables)
    start = Start(blocks[0].start_s or 0.0, SOFTWARE_STAMP_S) if blocks else None
    return Source(str(path), "LabChart MATLAB", tuple(blocks), (path,), start=start)


def _blocks(path: Path, variables: Variables) -> list[Block]:
    shape = np.atleast_2d(variables["datastart"]).shape
    limits.check_channels(path, shape[0])
    limits.check_count(path, shape[-1], "blocks", limits.MAX_BLOCKS)

    def matrix(name: str, default: float, size: tuple[int, ...] = shape) -> Samples:
        """A value for each channel and block."""
        if not is_numeric(variables.get(name)):
            return np.full(size, default)
        values = as_samples(variables[name])
        if len(shape) != 2 or values.size != np.prod(size) or np.isnan(values).any():
            raise InputError(f"{path}: {name!r} does not hold a number for each channel and block")
        return values.reshape(size)

    starts, ends, rates = matrix("datastart", -1), matrix("dataend", -1), matrix("samplerate", 0)
    unit_rows, scales, shifts = matrix("unittextmap", 0), matrix("scaleunits", 1), matrix("scaleoffset", 0)
    days = matrix("blocktimes", 0, shape[-1:])
    titles, units = texts(variables.get("titles")), dict(enumerate(texts(variables.get("unittext")), 1))
    n_values, stored = columns_of(path, variables["data"])[0]
    blocks = []
    for block in range(shape[1]):
        channels = []
        for at in np.flatnonzero(starts[:, block] >= 0).tolist():
            where = (at, block)
            if not 1 <= starts[where] <= ends[where] + 1 <= n_values + 1:
                raise InputError(f"{path}: channel {at + 1} of block {block + 1} lies outside the variable 'data'")
            is_counts = variables["data"].dtype.kind in "iu"
            scale, shift = (float(scales[where]), float(shifts[where])) if is_counts else (1.0, 0.0)
            whole = calibrated(
                "".join(titles[at : at + 1]) or numbered(at),
                float(rates[where]) or None,
                n_values,
                stored,
                units.get(int(unit_rows[where])),
                scale=scale,
                offset=shift * scale,
                counts=is_counts,
            )
            channels.append(cut(whole, int(starts[where]) - 1, int(ends[where])))
        blocks.append(Block(tuple(channels), float(days[block]) * DAY_S))
    return blocks


def _older_blocks(path: Path, variables: Variables) -> list[Block]:
    blocks: list[Block] = []
    while is_numeric(data := variables.get(f"data_block{len(blocks) + 1}")):
        titles, units, ticks = (
            variables.get(f"{name}_block{len(blocks) + 1}") for name in ("titles", "units", "ticktimes")
        )
        has_ticks = ticks is not None and is_numeric(ticks) and ticks.size > 1
        timing = time_column_of(path, ticks).timing() if has_ticks else None
        fs = simplest_rate(path, timing, 1.0) if timing and not timing.gaps else None
        channels = tuple(
            calibrated(
                "".join(texts(titles)[at : at + 1]) or numbered(at), fs, n, stored, "".join(texts(units)[at : at + 1])
            )
            for at, (n, stored) in enumerate(columns_of(path, data, planar=True))
        )
        blocks.append(Block(channels, float(columns_of(path, ticks)[0][1](0, 1)[0]) if fs else None))
    return blocks
