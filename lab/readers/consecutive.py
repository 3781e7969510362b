"""Consecutive files of one session as one recording, each placed by the start that it states."""

import glob
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..recording import Block, Channel, Samples, Source, Start
from .shared import limits
from .shared.channels import spliced
from .shared.clock_text import stated_start
from .shared.units import DAY_S

JOINT = "+"
_KEPT_OPEN = 8  # an open file holds some of its samples in memory
_SAME_RATE = 1e-3
_DRIFT = 2e-4  # of a computer's clock against the converter's
_STAMPED_NAME = re.compile(r"_(\d\d)(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)$")  # Intan's, whose counter can begin again

Key = tuple[str, int]  # a channel's name, and how often that name has come before it in its block


class _Part(NamedTuple):
    """One file. Each run is a channel of one of its blocks, with that block's seconds from the file's start."""

    path: Path
    source: Source
    runs: list[tuple[Key, float, Channel]]
    duration_s: float


def files_named(name: str) -> list[Path]:
    """The files in a name such as `a.rhd+b.rhd` or `pig_*.rhd`. A name that exists stands for itself."""
    if _exists(Path(name)):
        return [Path(name)]
    files: list[Path] = []
    pending = ""
    for word in name.split(JOINT):
        pending += word
        places = [Path(pending), *(file.parent / pending for file in files[:1])] if pending else []
        found = next(filter(None, map(_matches, places)), [])
        files, pending = files + found, "" if found else pending + JOINT
    return [*files, Path(pending[:-1])] if pending else files


def _exists(path: Path) -> bool:
    return os.path.lexists(path) or os.path.lexists(f"{path}.hea")


def _matches(pattern: Path) -> list[Path]:
    if _exists(pattern):
        return [pattern]
    return sorted(map(Path, glob.glob(str(pattern).replace("[", "[[]"))), key=_by_number)  # noqa: PTH207


def _by_number(path: Path) -> list[str | int]:
    """So that part2 comes before part10."""
    return [int(word) if at % 2 else word for at, word in enumerate(re.split(r"(\d+)", str(path)))]


def joined(paths: Sequence[Path], open_file: Callable[[Path], Source]) -> Source:
    opened = lru_cache(_KEPT_OPEN)(open_file)
    if list(map(str, paths)) == sorted(map(str, paths)):  # as a shell lists them
        paths = sorted(paths, key=_by_number)
    parts: list[_Part] = []
    seen: set[Path] = set()
    for path in paths:
        if path.resolve() not in seen:  # a pattern may match both a header and its samples
            parts.append(_part(path, opened))
            seen.update(file.resolve() for file in parts[-1].source.files)
    if len(parts) == 1:
        return opened(parts[0].path)
    parts = _in_order(parts)
    name = f"{parts[0].source.name} to {Path(parts[-1].source.name).name}"

    gaps_s = [_gap_s(*pair) for pair in itertools.pairwise(parts)]
    steps_s = (part.duration_s + (gap_s or 0) for part, gap_s in zip(parts, gaps_s, strict=False))
    pieces: dict[Key, list[tuple[int, Channel]]] = {}
    for part, start_s in zip(parts, itertools.accumulate(steps_s, initial=0.0), strict=True):
        if pieces and not any(key in pieces for key, _, _ in part.runs):
            raise InputError(f"{part.path}: has no channel in common with {parts[0].path.name}; see --channels")
        for key, later_s, channel in part.runs:
            own = pieces.setdefault(key, [])
            first = own[0][1] if own else channel
            _check_alike(part.path, first, channel)
            limits.check_gaps(name, sum(max(gap_s or 0, 0) for gap_s in gaps_s) if not own else 0, first.fs or 0)
            position = round((start_s + later_s) * first.fs) if first.fs else sum(each.n_samples for _, each in own)
            own.append((position, channel))
    channels = tuple(spliced(sorted(own, key=lambda piece: piece[0])) for own in pieces.values())
    warnings = [f"{part.path.name}: {warning}" for part in parts for warning in part.source.warnings]
    if len({part.source.warnings for part in parts}) == 1:
        warnings = list(parts[0].source.warnings)
    files = tuple(file for part in parts for file in part.source.files)
    told = (*_joint_warnings(parts, gaps_s), *warnings)
    return replace(parts[0].source, name=name, blocks=(Block(channels),), files=files, warnings=told)


def _part(path: Path, opened: Callable[[Path], Source]) -> _Part:
    """It does not keep the file open."""

    def reader(block: int, index: int) -> Callable[[int, int], Samples]:
        return lambda start, stop: opened(path).blocks[block].channels[index].read(start, stop)

    source = opened(path)
    runs, end_s = [], 0.0
    for at, block in enumerate(source.blocks):
        later_s = (block.start_s or 0.0) - (source.blocks[0].start_s or 0.0)
        if at and (block.start_s is None or later_s < end_s - 1e-6):
            raise InputError(f"{path}: its blocks share no clock, so it can be joined only with --block")
        names: Counter[str] = Counter()
        for index, channel in enumerate(block.channels):
            if channel.n_samples:
                runs.append(((channel.name, names[channel.name]), later_s, replace(channel, read=reader(at, index))))
            names[channel.name] += 1
        end_s = later_s + block.duration_s
    return _Part(path, replace(source, blocks=()), runs, end_s)


def _check_alike(path: Path, first: Channel, later: Channel) -> None:
    if first.unit != later.unit or not math.isclose(first.fs or 0, later.fs or 0, rel_tol=_SAME_RATE):
        now, before = (f"{each.unit or 'no unit'} at {each.fs or math.nan:g} Hz" for each in (later, first))
        raise InputError(f"{path}: has {later.name!r} in {now}, but an earlier file has it in {before}")


def _in_order(parts: list[_Part]) -> list[_Part]:
    """By their starts if those put each after another, and otherwise as given."""
    for clock in (_own_start, _named_start):
        if not all(starts := [clock(part) for part in parts]):
            continue
        known = [start for start in starts if start]
        times_s = list(itertools.accumulate(itertools.starmap(_elapsed_s, itertools.pairwise(known)), initial=0.0))
        ordered = [parts[at] for at in sorted(range(len(parts)), key=times_s.__getitem__)]
        if all(_gap_s(*pair) is not None for pair in itertools.pairwise(ordered)):
            return ordered
    return parts


def _own_start(part: _Part) -> Start | None:
    return part.source.start


def _named_start(part: _Part) -> Start | None:
    match = _STAMPED_NAME.search(part.path.stem) or _STAMPED_NAME.search(part.path.absolute().parent.name)
    if not match or part.source.format != "Intan":
        return None
    year, month, day, hour, minute, second = map(int, match.groups())
    return stated_start(2000 + year, month, day, hour, minute, second)


def _elapsed_s(earlier: Start, later: Start) -> float:
    elapsed_s = later.time_s - earlier.time_s
    return elapsed_s + DAY_S * (earlier.is_daily and elapsed_s < -DAY_S / 2)


def _gap_s(earlier: _Part, later: _Part) -> float | None:
    """The pause between two files, below zero if they overlap, or None if their starts do not tell."""
    if earlier.source.format != later.source.format:
        return None
    for clock in (_own_start, _named_start):
        first, second = clock(earlier), clock(later)
        # A file that starts early in the one before has a clock that began again.
        if first and second and (elapsed_s := _elapsed_s(first, second)) > earlier.duration_s / 2 > 0:
            gap_s, step_s = elapsed_s - earlier.duration_s, max(first.step_s, second.step_s, 1e-6)
            drift_s = _DRIFT * earlier.duration_s * (step_s > 1e-6)
            return 0.0 if -step_s - drift_s < gap_s < step_s else gap_s
    return None


def _joint_warnings(parts: list[_Part], gaps_s: list[float | None]) -> list[str]:
    lost_s, twice_s = (sum(max(sign * (gap_s or 0), 0) for gap_s in gaps_s) for sign in (1, -1))
    names = [part.path.name for part in parts]
    listed = ", ".join(names if len(names) <= 6 else [*names[:3], "...", names[-1]])
    gaps = f", with gaps of {lost_s:.6g} s in all read as invalid" if lost_s else ""
    warnings = [f"{len(parts)} files were joined in this order{gaps}: {listed}"]
    if twice_s:
        warnings.append(f"the files overlap by {twice_s:.6g} s in all, for which the later file was used")
    if untimed := [name for name, gap_s in zip(names[1:], gaps_s, strict=True) if gap_s is None]:
        warnings.append(
            f"the start of {untimed[0]}{f' and {len(untimed) - 1} more' * (len(untimed) > 1)} is not stated, or is not "
            "after the file before, so it was taken to follow at once; if there was a pause, later times are early"
        )
    return warnings
