"""Axon text files (.atf): a plain table, in which each sweep of each signal is a column."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...recording import Block, Channel, Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import spliced
from .cells import is_number, parse_number, split
from .decoding import TextFile
from .generic_csv import read_table

_TRACE = re.compile(r"Trace #?(\d{1,6})", re.IGNORECASE)
_UNTIMED_GAP_S = 0.1  # so that no beat spans the joint


def recognises(head: str) -> bool:
    return bool(
        re.search(r'^"?ATF"?[\t,; ]', head[:100], re.MULTILINE) and re.search(r"Signals(Exported)?=|Trace #\d", head)
    )


def read(path: Path, options: ReadOptions) -> Source:
    file = TextFile(path, options.encoding)
    table = read_table(file, options)
    columns = table.blocks[0].channels
    names, exported = (_record(file.head, key) for key in ("Signals", "SignalsExported"))
    if len(names) != len(columns):
        traces = [_TRACE.match(column.name) for column in columns]
        if names or (exported and len(columns) % len(exported)):
            raise InputError(f"{path}: its header names {len(names or exported)} signals for {len(columns)} columns")
        per_sweep = Counter(trace and trace[1] for trace in traces).most_common(1)[0][1]
        unnamed = [f"ch{at % per_sweep + 1}" if trace else columns[at].name for at, trace in enumerate(traces)]
        names = exported * (len(columns) // len(exported)) if exported else unnamed

    sweeps: dict[str, list[Channel]] = {}
    for name, column in zip(names, columns, strict=True):
        sweeps.setdefault(name, []).append(column)
    warnings = list(table.warnings)
    longest = max(sweeps.values(), key=len)
    positions = _positions(path, file.head, longest, options.fs or longest[0].fs or 0, warnings)
    if any(len({column.unit for column in own}) > 1 for own in sweeps.values()):
        raise InputError(f"{path}: the sweeps of one signal differ in their unit")
    channels = (replace(spliced(list(zip(positions, own, strict=False))), name=name) for name, own in sweeps.items())
    return replace(table, format="Axon text", blocks=(Block(tuple(channels)),), warnings=tuple(warnings), start=None)


def _record(head: str, key: str) -> list[str]:
    """The values of a record, which stand in its own cell or in those after it."""
    match = re.search(rf'^"?{key}=(.*)', head, re.MULTILINE | re.IGNORECASE)
    values = split(re.sub(r"[\t;]", ",", match[1].replace('"', "")), ",") if match else []
    return list(filter(None, values))


def _positions(path: Path, head: str, sweeps: list[Channel], fs: float, warnings: list[str]) -> list[int]:
    """The first sample of each sweep."""
    length = sweeps[0].n_samples
    if len(sweeps) == 1:
        return [0]
    cells = _record(head, "SweepStartTimesMS")
    if len(cells) == 2 * len(sweeps) and all(re.fullmatch(r"\d{3}", cell) for cell in cells[1::2]):
        cells = [f"{whole}.{rest}" for whole, rest in zip(cells[::2], cells[1::2], strict=True)]  # decimal commas
    numbers = [int(trace[1]) for sweep in sweeps if (trace := _TRACE.match(sweep.name))]
    if len(cells) > len(sweeps) == len(numbers) and min(numbers) > 0 and max(numbers) <= len(cells):
        cells = [cells[number - 1] for number in numbers]  # only some were exported
    if len(cells) == len(sweeps) and all(map(is_number, cells)) and fs:
        starts_s = [(parse_number(cell) - parse_number(cells[0])) / 1000 for cell in cells]
        limits.check_gaps(path, max(map(abs, starts_s)), fs)
        positions = [round(start_s * fs) for start_s in starts_s]
        if all(later - earlier >= length for earlier, later in itertools.pairwise(positions)):
            gaps_s = (positions[-1] - length * (len(sweeps) - 1)) / fs
            warnings.append(f"{len(sweeps)} sweeps were joined, with gaps of {gaps_s:.6g} s in all read as invalid")
            return positions
    warnings.append(f"{len(sweeps)} sweeps were joined, but have no usable start times, so later times may be early")
    return [at * (length + round(_UNTIMED_GAP_S * fs)) for at in range(len(sweeps))]
