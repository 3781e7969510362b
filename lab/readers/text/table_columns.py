"""Which columns of a table hold the times, and which the signals."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...recording import Samples
from ..shared.clock_text import is_clock
from ..shared.names import PERSONAL, TIME_WORD, is_time_name
from ..shared.time_column import is_unnamed_time
from ..shared.units import is_unit, millivolts_per, quantity, seconds_per
from .cells import MISSING, is_number, parse_number

_NO_NAME = re.compile(r"|x|(var|col|column|field)[ _]?[01]", re.IGNORECASE)  # what programs call a first column
_COUNTER = re.compile(
    r"#|n|nr\.?|no\.?|idx|index|row|frame|unnamed: 0|samples?[ _]?(#|no\.?|nr\.?|number|index)?", re.I
)
_NOTES = re.compile(r"(comment|note|remark|event|marker|annotation|label)s?|date|id|age|sex", re.IGNORECASE)
_BOARD_CLOCKS_S = {"millis": 1e-3, "micros": 1e-6}


def table_columns(
    path: Path, names: Sequence[str], units: Sequence[str], rows: Sequence[Sequence[str]]
) -> tuple[int | None, list[int], list[str]]:
    """The time column, if any, the columns that are signals, and warnings. `rows` are the first few."""
    times: list[int] = []
    signals: list[int] = []
    unnamed_times: list[int] = []
    warnings = []
    for column, (name, unit) in enumerate(zip(names, units, strict=True)):
        cells = [row[column] for row in rows if row[column].lower() not in MISSING]
        numbers = [parse_number(cell) for cell in cells if is_number(cell)]
        steps = np.diff(np.clip(numbers, -1e30, 1e30))
        rises = len(steps) > 0 and bool(np.all(steps >= 0)) and bool(np.any(steps > 0))
        named_time = is_time_name(name) and (len(name) > 1 or (steps < 0).sum() < 3)
        if PERSONAL.search(name) or _NOTES.fullmatch(name) or (not cells and (named_time or not name)):
            continue
        may_be_time = rises and not millivolts_per(unit) and len(names) > 1
        if any(map(is_clock, cells)) or (numbers and named_time):
            times.append(column)
        elif cells and not numbers and not is_unit((quantity(cells[0]) or (0, ""))[1]):
            continue
        elif rises and (seconds_per(unit) or (may_be_time and TIME_WORD.search(name))):
            times.append(column)
        elif rises and not signals and not millivolts_per(unit) and _is_counter(name, steps):
            continue
        elif (
            may_be_time
            and not unit
            and (is_unnamed_time(np.array(numbers)) or (not signals and _rises_evenly(name, steps)))
        ):
            unnamed_times.append(column)
        else:
            signals.append(column)
    if not times and unnamed_times:
        times.append(unnamed_times.pop(0))
    signals = sorted(signals + unnamed_times)
    if not signals:
        raise InputError(f"{path}: has no column of samples")
    if len(times) > 1:
        times.sort(key=lambda column: _repeats([row[column] for row in rows]))
        warnings.append(f"there are {len(times)} columns of times; column {times[0] + 1} was used for all channels")
    return (times[0] if times else None), signals, warnings


def _repeats(cells: list[str]) -> bool:
    """Times that repeat are those of packets, and worse than a column that has one for each sample."""
    return len(set(cells)) < len(cells)


def _is_counter(name: str, steps: Samples) -> bool:
    if _NO_NAME.fullmatch(name):
        return len(steps) > 3 and bool(np.all(steps == 1))
    return bool(_COUNTER.fullmatch(name))


def _rises_evenly(name: str, steps: Samples) -> bool:
    return bool(_NO_NAME.fullmatch(name) and len(steps) > 3 and np.ptp(steps) <= 1.01 * np.median(steps))


def seconds_in(name: str, unit: str) -> float | None:
    """The unit of a time column, if its heading gives one."""
    return seconds_per(unit or name) or _BOARD_CLOCKS_S.get(name.lower().removesuffix("()"))
