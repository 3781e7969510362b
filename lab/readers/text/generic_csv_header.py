"""Where the numbers of a CSV file begin, and what the lines above them say."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..shared import limits
from ..shared.clock_text import DATE, is_clock
from ..shared.names import PERSONAL, TIME_NAME, name_and_unit
from ..shared.units import is_unit, millivolts_per, seconds_per
from .board_lines import REPEATS, is_banner, is_message
from .cells import DELIMITERS, MISSING, is_comment, is_number, split, stated_delimiter
from .generic_csv_title import is_statement, stated_channels, states_rate

_PROBE_ROWS = 400
_PROBE_CHARS = 200_000
_CALIBRATION_MARKS = {"cal", "uncal", "raw", ""}  # a row of them may stand between names and units
_ONLY_DECIMALS = re.compile(r"(?<![\d,])-0,|,0\d")  # no integer is written so


@dataclass(frozen=True)
class Headings:
    """`first_row` is the index of the first line of numbers, and `rows` are some of those lines as cells."""

    delimiter: str | None
    first_row: int
    rows: list[list[str]]
    names: list[str]
    units: list[str]
    lines: list[list[str]]
    title: str


def find_headings(path: Path, lines: list[str], decimal: str | None) -> Headings:
    messages = {line for line, count in Counter(lines).items() if count >= REPEATS and is_message(line)}
    candidates = (at for at, line in enumerate(lines) if re.search(r"\d", line) and not is_comment(line))
    numeric = list(itertools.islice(candidates, 20_000))
    numeric = [at for at in numeric if lines[at] not in messages] or numeric
    numeric = numeric[: max(_PROBE_CHARS // (len(lines[numeric[-1]]) + 1), 20)] if numeric else []
    late, stated = [lines[at] for at in numeric[-50:]], stated_delimiter(lines[0])
    delimiter = stated if stated and any(stated in line for line in late) else _delimiter(late, decimal)
    if delimiter == "," and decimal is None and _is_one_column_with_commas(path, lines, numeric):
        delimiter = ";"
    first = _first_row(path, lines, numeric, delimiter)
    if not any(map(str.strip, lines[:first])) and _is_default_heading(
        split(lines[first], delimiter), lines[first + 1 :]
    ):
        first += 1
    after_headings = first
    if _counts_samples(lines, first, delimiter):
        first += 1
    probed = itertools.islice((line for line in lines[first:] if line not in messages), _PROBE_ROWS)
    rows = [cells for line in list(probed) or lines[first:][:1] if _is_data(cells := split(line, delimiter))]
    if not rows:
        raise _no_numbers(path)
    width = Counter(map(_filled, rows)).most_common(1)[0][0]
    limits.check_channels(path, width)

    if delimiter == "," and not decimal:
        _check_commas(path, rows, first)

    if first >= REPEATS and len(last := set(lines[first - REPEATS : first])) == 1 and last <= messages:
        while first and lines[first - 1] in last:  # the lead was off from the start
            first = after_headings = first - 1

    above = [at for at in range(after_headings) if re.search(r"\w", lines[at]) and not stated_delimiter(lines[at])]
    names: list[str] = []
    units: list[str] = []
    used: list[int] = []
    for at in reversed(above[-5:]):
        cells = _heading_cells(lines[at], delimiter, width)
        if states_rate(lines[at]) or (width == 1 and is_statement(lines[at])):
            break
        if is_banner(lines[at]) or (at > 0 and _is_row_of_facts(cells, split(lines[at - 1], delimiter))):
            continue
        if units and not names and {cell.lower() for cell in cells} <= _CALIBRATION_MARKS:
            continue
        if len(cells) == width - 1 and _counts_rows(rows):  # R leaves out the heading of its row numbers
            cells = ["", *cells]
        if (
            delimiter == ","
            and len(used) < 2
            and not decimal
            and width == 2 * len(cells)
            and all(row[1].isdecimal() for row in rows if row[1:])
        ):
            raise InputError(
                f"{path}: line {at + 1} names half as many columns as follow; decimal commas need another delimiter. "
                "If the line is a title, give --decimal ."
            )
        if not units and not names and _is_units(cells, has_line_above=at != above[0]):
            units = [cell.strip("()[] ") for cell in cells]
        elif not names and _is_names(cells, width):
            names = cells
        else:
            break
        used.append(at)
    width = max(width, _filled(names)) if names else max(map(_filled, rows)) if delimiter else width
    limits.check_channels(path, width)
    named = [name_and_unit(name) for name in _padded(names, width)]
    columns = [(name, unit.strip("-") or own) for unit, (name, own) in zip(_padded(units, width), named, strict=True)]
    if listed := stated_channels("\n".join(lines[:after_headings]), width):
        columns[-len(listed) :] = [
            (name, unit or own[1]) for (name, unit), own in zip(listed, columns[-len(listed) :], strict=True)
        ]
    return Headings(
        delimiter,
        first,
        [_padded(row, width) for row in rows],
        [name for name, _ in columns],
        [unit for _, unit in columns],
        [split(lines[at], delimiter) for at in used],
        "\n".join(lines[at] for at in above if at not in used),
    )


def _no_numbers(path: Path) -> InputError:
    return InputError(f"{path}: holds no rows of numbers, and is in no other format that ischemon knows")


def _delimiter(lines: list[str], decimal: str | None) -> str | None:
    """The delimiter that makes the most numbers of the lines. A comma loses to any other that makes some."""

    def numbers(delimiter: str | None) -> int:
        rows = [split(line, delimiter)[:50] for line in lines]
        return sum(sum(map(_is_value, row)) for row in rows if len(row) > 1 and _is_data(row))

    for delimiter in DELIMITERS[:-1]:
        if 2 * sum(delimiter in line for line in lines) > len(lines) and numbers(delimiter):
            return delimiter
    with_commas = 0 if decimal == "," and not any('"' in line for line in lines) else numbers(",")
    return None if numbers(None) > with_commas else "," if with_commas else ";"


def _is_one_column_with_commas(path: Path, lines: list[str], numeric: list[int]) -> bool:
    """Whether lines such as `0,125` are one number each. A heading or a leading zero tells them from two integers."""
    pairs = [at for at in numeric if re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", lines[at])]
    if not pairs or pairs[-50:] != numeric[-min(len(pairs), 50) :]:
        return False
    heading = next((line for line in reversed(lines[: pairs[0]]) if line.strip()), None)
    has_decimals = any(_ONLY_DECIMALS.search(lines[at]) or "e" in lines[at].lower() for at in pairs)
    if heading is not None and ("," not in heading or is_statement(heading)):
        return True
    if heading is not None and not has_decimals:
        return False
    is_title = heading is None or not lines[pairs[0] - 1].strip() or len(split(heading, ",")) != 2
    if is_title and (has_decimals or any("," not in lines[at] for at in pairs)):
        return True
    raise InputError(
        f"{path}: line {pairs[0] + 1} could be one number with a decimal comma or two columns; "
        "give --decimal , for the first or --decimal . for the second"
    )


def _check_commas(path: Path, rows: list[list[str]], first: int) -> None:
    """Refuse rows such as `0,002,-0,071`, in which commas set off both decimals and columns."""
    are_pairs = all(re.fullmatch(r"([-+]?\d+,\d+,)+", ",".join(row[: _filled(row)]) + ",") for row in rows)
    padded = [any(re.match(r"[-+]?0\d", cell) for row in rows for cell in row[side::2]) for side in (0, 1)]
    if are_pairs and padded == [False, True]:
        raise InputError(
            f"{path}: line {first + 1} and those after it seem to hold decimal commas, which need another delimiter. "
            "If they are whole numbers, give --decimal ."
        )


def _counts_samples(lines: list[str], first: int, delimiter: str | None) -> bool:
    """Whether the first row gives each channel's length, as AcqKnowledge writes it: under CH1, and with no time."""
    cells, below = (split("".join(lines[at : at + 1]), delimiter) for at in (first, first + 1))
    if not first:
        return False
    counts = {cell for cell in cells if cell}
    are_alike = len(counts) == 1 or not any(map(str.isdecimal, below))  # slower channels are shorter
    are_counts = are_alike and all(cell.isdecimal() and len(cell) > 1 for cell in counts)
    lacks_time = not cells[0] and any(below[:1]) and len(below[0].strip("-+0.,:")) == 0  # the next row is at time 0
    is_acqknowledge = re.search(r"\bCH\d", lines[first - 1]) and any("/sample" in line for line in lines[:first])
    return (lacks_time or are_counts) if is_acqknowledge else (lacks_time and are_counts and len(counts) == 1)


def _first_row(path: Path, lines: list[str], numeric: list[int], delimiter: str | None) -> int:
    """The first line that is like the lines of numbers further down, and not a title with a number in it."""
    late = [cells for at in numeric[-50:] if _is_data(cells := split(lines[at], delimiter))]
    if not late:
        raise _no_numbers(path)
    width = Counter(map(len, late)).most_common(1)[0][0]
    late = [_padded(row, width) for row in late]
    is_numeric = [any(_is_value(row[column]) for row in late) for column in range(min(width, 50))]

    def fits(line: str) -> bool:
        cells = split(line, delimiter)
        wanted = [cell for cell, number in zip(cells, is_numeric, strict=False) if number]
        return 2 * len(cells) > width and _is_data(cells) and all(_is_value(c) or c.lower() in MISSING for c in wanted)

    first = next((at for at in numeric if fits(lines[at])), None)
    if first is None:
        raise _no_numbers(path)
    # A date or a count in the title is a lone line of numbers that the headings follow.
    after = [at for at in range(first + 1, min(first + 40, len(lines))) if lines[at].strip()]
    next_row = next((at for at in after if fits(lines[at])), first)
    after = [at for at in after if at < max(first + 8, next_row)]
    words = [at for at in after if _filled(cells := split(lines[at], delimiter)) == width > 1 and not _is_data(cells)]
    above = (split(line, delimiter) for line in lines[:first] if re.search(r"[^\W\d]", line))
    has_headings = any(len(cells) >= width and not _is_data(cells) for cells in above)
    if words and (not has_headings or _filled(split(lines[first], delimiter)) < width):
        first = next((at for at in numeric if at > words[-1] and fits(lines[at])), first)

    def is_headed(at: int) -> bool:
        cells = split(lines[at - 1], delimiter) if at else []
        return _filled(cells) == width and not any(map(_is_value, cells))

    for at in reversed(range(first)):
        if lines[at].strip():
            if is_comment(lines[at]) or not _is_spoilt_row(split(lines[at], delimiter), width, is_headed(at)):
                break
            first = at
    return first


def _heading_cells(line: str, delimiter: str | None, width: int) -> list[str]:
    line = re.sub(r"^\s*[#%]+ *", "", line)
    cells = split(line, delimiter)
    if _filled(cells) == width or (delimiter and len(cells) > 1):
        return cells
    # The headings of a table may be set apart otherwise than its numbers, as numpy.savetxt leaves them.
    others = (split(line, ","), split(line, "\t"), re.split(r"\s{2,}", line.strip()), re.split(r"\s+(?![(\[])", line))
    return next((other for other in others if len(other) == width), cells)


def _is_row_of_facts(cells: list[str], cells_above: list[str]) -> bool:
    """Such as `Range,10,10` under the headings. Without those, it would be headings that number the channels."""
    are_numbers = len(cells) > 1 and not is_number(cells[0]) and all(map(is_number, filter(None, cells[1:])))
    is_time = TIME_NAME.fullmatch(name_and_unit(cells[0])[0])
    return are_numbers and not is_time and any(cells[1:]) and _filled(cells_above) == _filled(cells)


def _is_units(cells: list[str], has_line_above: bool) -> bool:
    words = [word for cell in cells if (word := cell.strip("()[]- "))]
    units = [word for word in words if is_unit(word) or ":mm" in word.lower()]
    if not has_line_above:  # then `s` or `ms` alone heads a time column, and `V` is a lead
        return len(units) == len(words) and any(len(unit) > 1 and not seconds_per(unit) for unit in units)
    lone_lead = units == ["V"] and len(words) > 1 and len(set(words)) == len(words)
    named = any(all(name_and_unit(cell)) and not is_unit(cell) for cell in cells)
    has_voltage = any(len(unit) > 1 and millivolts_per(unit) for unit in units)
    return (
        (has_voltage or 2 * len(units) >= len(words) > 0) and not lone_lead and not named and not _has_lead_names(words)
    )


def _has_lead_names(words: list[str]) -> bool:
    return any(re.fullmatch(r"i{1,3}|av[rlf]|(v|ch|ecg|rv|cs).*\d|ecg|rv|cs", word, re.I) for word in words)


def _is_names(cells: list[str], width: int) -> bool:
    if PERSONAL.search(cells[0]) and (re.search("[:=]", cells[0]) or len(cells) <= 3):
        return False
    if any(map(DATE.search, cells)) or (re.search(r"[:=] *\d", cells[0]) and len(cells) == 1):
        return False
    return len(cells) >= width and (width == 1 or sum(map(bool, cells)) > 1 or not cells[0])


def _is_default_heading(cells: list[str], later: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, which are no samples if those below have decimals."""
    numbers = cells[1:] if cells[:1] == [""] else cells
    return numbers == [str(at) for at in range(max(len(numbers), 2))] and bool(re.search(r"\d\.\d", "".join(later[:1])))


def _counts_rows(rows: list[list[str]]) -> bool:
    return len(rows) > 1 and [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _is_data(cells: list[str]) -> bool:
    """Whether cells are mostly numbers. A few columns of words may stand among them."""
    values = sum(map(_is_value, cells[:50]))
    return values > 0 and 2 * values >= sum(cell.lower() not in MISSING for cell in cells[:50]) - 1


def _is_spoilt_row(cells: list[str], width: int, is_headed: bool) -> bool:
    """A row of invalid samples, or of samples with a slip in it. Headings may be counting numbers, but no others."""
    if len(cells) != width or PERSONAL.search(cells[0]) or re.search("[:=]|rate|fs|freq", cells[0], re.IGNORECASE):
        return False
    if all(cell.lower() in MISSING for cell in cells):
        return any(cell.strip("-") for cell in cells)
    has_samples = any(is_number(cell) and not cell.isdecimal() for cell in cells)
    return _is_data(cells) and (has_samples or (is_headed and is_number(cells[0])))


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def _padded(cells: list[str], width: int) -> list[str]:
    return [*cells[:width], *[""] * (width - len(cells))]
