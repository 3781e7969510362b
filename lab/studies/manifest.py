"""The table that lists a study's subjects, read as people type it and checked whole."""

import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..output import suggestion
from ..readers.binary.wfdb_record import header_of
from ..readers.consecutive import files_named
from ..readers.shared.units import seconds_per
from ..readers.text.cells import MISSING, parse_number, read_rows
from ..readers.text.decoding import TextFile
from .entries import Entry, clashes, contradictions, each_inflation, in_order
from .sheets import Rows, read_sheets

ARTERIES = ("LAD", "RCA", "LCX")
REQUIRED = ("subject", "artery", "control", "occlusion", "inflation_s", "deflation_s")
OPTIONAL = ("control2", "prior_mi", "event_s", "group", "sham")

_HEADINGS = {
    "subject": r"(subject|patient|animal)(id|no|number|name)?",
    "artery": r"(occluded)?(artery|vessel)",
    "control": r"(first)?control1?(recording|file|path)?",
    "occlusion": r"occlusion(recording|file|path)?",
    "inflation_s": r"(balloon)?inflation(time)?(?P<number>\d{0,2})(time)?",
    "deflation_s": r"(balloon)?deflation(time)?(?P<number>\d{0,2})(time)?",
    "control2": r"(control2|secondcontrol)(recording|file|path)?",
    "prior_mi": r"(prior|old|previous)(mi|infarct|infarction)",
    "event_s": r"events?(times?)?",
    "group": r"(study|treatment)?group|arm|treatment",
    "sham": r"(is)?sham",
}
_UNIT_SUFFIX = re.compile(r"(.+?)[\s_/(\[]+(\w+)[)\]]?")
_ARTERY_WORDS = {
    "LAD": r"\blad\b|anterior descending",
    "RCA": r"\brca\b|right coronary",
    "LCX": r"\bl?cx\b|\bcirc(umflex)?\b",
}
_SHAM_WORDS = re.compile(r"(?<!non[- ])(?<!not )(?<!no )(?<![a-z])sham(?![a-z])", re.IGNORECASE)
_EMPTY_HINTS = {
    "inflation_s": "; write sham as the artery or group if there was none",
    "deflation_s": "; write end if the balloon stays up",
}
_YES, _NO = {"yes", "y", "true", "1", "1.0"}, {"no", "n", "false", "0", "0.0", "none"}
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")
_MOST_PROBLEMS = 30


class Manifest(NamedTuple):
    path: Path
    entries: list[Entry]
    warnings: list[str]


class _Column(NamedTuple):
    position: int
    seconds_per_unit: float


def read_manifest(path: str | os.PathLike[str], encoding: str | None = None) -> Manifest:
    """The entries, each subject's in their order, or an InputError that lists every fault with its line."""
    path = Path(path)
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    sheets = read_sheets(path) if is_workbook else [read_rows(path, encoding)]
    tables = [rows for rows in sheets if rows]
    if not tables:
        raise InputError(f"{path}: is empty")
    rows = max(tables, key=lambda rows: max(_n_headings(rows)))
    at = _n_headings(rows).index(max(_n_headings(rows)))
    headings, body = rows[at][1], rows[at + 1 :]
    columns, warnings = _columns(path, headings)
    if sum(max(_n_headings(other)) >= len(REQUIRED) for other in tables) > 1:
        warnings.append(f"several sheets look like a manifest, and only number {sheets.index(rows) + 1} was read")
    if body and (with_units := _with_unit_row(columns, body[0][1])):
        columns, body = with_units, body[1:]

    entries: list[Entry] = []
    problems = _thousands_points(body, columns)
    for line, cells in body:
        if cells == headings:
            continue
        if cells[0].startswith("#") and not re.fullmatch(r"#\d+", cells[0]):
            warnings += [f"line {line} starts with #, and is left out"] * any(cells[1:])
            continue
        values, faults = _values(cells, columns, path.parent)
        if any(cells[len(headings) :]):
            faults = ["it has more cells than the header; quote a cell that holds a comma, or use a decimal point"]
        inflations = each_inflation(values)
        faults += [fault for each in inflations for fault in contradictions(each)]
        problems += [f"line {line}: {fault}" for fault in dict.fromkeys(faults)]
        if not faults:
            entries += [Entry(line, **each) for each in inflations]
    entries = in_order(entries)
    refuse(path, [*problems, *clashes(entries)])
    if not entries:
        raise InputError(f"{path}: lists no subject")
    for name in sorted({entry.artery for entry in entries if not entry.sham} - set(ARTERIES)):
        if len(name) <= 4 and (hint := suggestion(name, ARTERIES)):
            warnings.append(f"{name!r} is taken for an artery of its own{hint}")
    if not is_workbook:
        names = [name for entry in entries for name in (entry.subject, entry.artery, entry.group)]
        warnings += TextFile(path, encoding).name_warnings(names)
    return Manifest(path, entries, warnings)


def refuse(path: Path, problems: list[str]) -> None:
    """Raise one error for all the problems, if there are any."""
    if len(problems) == 1:
        raise InputError(f"{path}: {problems[0]}")
    if problems:
        more = [f"and {len(problems) - _MOST_PROBLEMS} more"] * (len(problems) > _MOST_PROBLEMS)
        raise InputError("\n  ".join([f"{path}: {len(problems)} problems", *problems[:_MOST_PROBLEMS], *more]))


def _n_headings(rows: Rows) -> list[int]:
    return [len({_meaning(cell)[0] for cell in cells} - {None}) for _, cells in rows]


def _unit(word: str) -> float | None:
    return seconds_per(word.lower()) if word.isalpha() else None


def _meaning(heading: str) -> tuple[str | None, float]:
    """The column that a heading names, and the unit that it gives to times. A second inflation's is `inflation_s 2`."""
    readings = [(heading, 1.0)]
    if (match := _UNIT_SUFFIX.fullmatch(heading)) and (unit := _unit(match[2])):
        readings.insert(0, (match[1], unit))
    for text, unit in readings:
        for name, pattern in _HEADINGS.items():
            if found := re.fullmatch(pattern, re.sub(r"[\W_]", "", text.casefold())):
                number = int(found.groupdict().get("number") or 1)
                return name + f" {number}" * (number != 1), unit
    return None, 1.0


def _columns(path: Path, headings: list[str]) -> tuple[dict[str, _Column], list[str]]:
    columns: dict[str, _Column] = {}
    unknown = []
    for position, heading in enumerate(headings):
        name, unit = _meaning(heading)
        if name in columns:
            raise InputError(f"{path}: the columns {headings[columns[name].position]!r} and {heading!r} mean the same")
        if name:
            columns[name] = _Column(position, unit)
        elif heading:
            unknown.append(heading)
    unused = [name for name in REQUIRED + OPTIONAL if name not in columns]
    ignored = [f"the column {heading!r} is not used{suggestion(heading, unused)}" for heading in unknown]
    if missing := [name for name in REQUIRED if name not in columns and (name != "artery" or "group" not in columns)]:
        hints = "".join(f" ({hint})" for hint in ignored if hint.endswith("?"))
        raise InputError(f"{path}: no column {', '.join(missing)}{hints}; the header needs {','.join(REQUIRED)}")
    return columns, ignored


def _cell(cells: list[str], column: _Column) -> str:
    return cells[column.position] if column.position < len(cells) else ""


def _with_unit_row(columns: dict[str, _Column], cells: list[str]) -> dict[str, _Column] | None:
    """The columns with the units that this row gives to times, or None if it is no row of units."""
    units = {name: _unit(_cell(cells, column).strip("()[]")) for name, column in columns.items()}
    if not units["inflation_s"]:
        return None
    return {name: _Column(at, units[name] or unit) for name, (at, unit) in columns.items()}


def _thousands_points(body: Rows, columns: dict[str, _Column]) -> list[str]:
    """Among times with decimal commas, a point may part the thousands."""
    timed = [column for name, column in columns.items() if name.partition(" ")[0].endswith("_s")]
    times = [(line, _cell(cells, column)) for line, cells in body for column in timed]
    if not any(re.fullmatch(r"[\d.:]+,\d+", cell) for _, cell in times):
        return []
    return [
        f"line {line}: {cell!r} could be {cell.replace('.', '')} or {cell.replace('.', ',')}; write one of those"
        for line, cell in times
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell)
    ]


def _values(cells: list[str], columns: dict[str, _Column], folder: Path) -> tuple[dict[str, Any], list[str]]:
    """By column. Inflations and deflations are tuples, of all their columns."""
    parsers: dict[str, Callable[[str, float], object]] = {
        **dict.fromkeys(("subject", "group"), lambda cell, _: " ".join(cell.split())),
        **dict.fromkeys(("prior_mi", "sham"), lambda cell, _: _flag(cell)),
        **dict.fromkeys(("inflation_s", "deflation_s"), _balloon_times),
        "artery": lambda cell, _: _artery(cell),
        "event_s": _times,
    }
    texts = {name: _cell(cells, column) for name, column in columns.items()}
    texts.setdefault("artery", texts.get("group", ""))
    is_sham = texts.get("sham", "").lower() in _YES or ("artery" in columns and texts["artery"].lower() == "none")
    is_sham |= any(_SHAM_WORDS.search(texts.get(name, "")) for name in ("artery", "group"))
    needed = ("subject",) if is_sham else REQUIRED
    values: dict[str, Any] = {}
    faults = []
    for heading, cell in sorted(texts.items(), key=lambda item: int(item[0].partition(" ")[2] or 1)):
        name, unit = heading.partition(" ")[0], columns[heading].seconds_per_unit if heading in columns else 1
        if not cell and heading in needed:
            faults.append(f"{name} is empty{_EMPTY_HINTS.get(name, '')}")
        elif heading in needed or cell.lower() not in MISSING or (name == "prior_mi" and cell.lower() in _NO):
            try:
                value = parsers[name](cell, unit) if name in parsers else _file(cell, folder)
                values[name] = values[name] + value if name in values else value
            except ValueError as error:
                faults.append(f"{name} {cell!r} {error}")
    if is_sham and not faults:
        if not (recording := values.get("occlusion") or values.get("control")):
            return values, ["a sham needs a recording, as control or occlusion"]
        values = {"artery": "none", "control": recording, "occlusion": recording} | values
        values.setdefault("inflation_s", (math.nan if values["control"] == values["occlusion"] else 0.0,))
        values.setdefault("deflation_s", (math.inf,))
    if not faults and (n_up := len(values["inflation_s"])) != (n_down := len(values["deflation_s"])):
        faults.append(f"it has {n_up} times of inflation and {n_down} of deflation")
    return values | {"sham": is_sham}, faults


def _artery(cell: str) -> str:
    """One of the three that the papers name, however it is spelt, or else any other name."""
    found = [artery for artery, words in _ARTERY_WORDS.items() if re.search(words, cell, re.IGNORECASE)]
    if cell.lower() == "all":
        raise ValueError("is the tables' name for all arteries together; choose another")
    return found[0] if len(found) == 1 else " ".join(cell.split())


def _flag(cell: str) -> bool:
    if cell.lower() not in _YES | _NO:
        raise ValueError("is neither yes nor no")
    return cell.lower() in _YES


def _seconds(cell: str, unit: float) -> float:
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + parse_number(clock[3])
    if (match := re.fullmatch(r"(.*\d)\s*([a-z]+)", cell)) and (own := _unit(match[2])):
        cell, unit = match[1], own
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(f"could be {cell.replace(',', '')} or {cell.replace(',', '.')}; write one of those")
    try:
        value = parse_number(cell) * unit
    except ValueError:
        raise ValueError("is not a time; write seconds, m:ss or h:mm:ss") from None
    if not 0 <= value < math.inf:
        raise ValueError("is not within the recording, whose clock starts at 0")
    return value


def _balloon_times(cell: str, unit: float) -> tuple[float, ...]:
    parts = filter(None, re.split(r"\s*[;|]\s*|,\s+", cell))  # not at spaces, as in "1 min 30 s"
    return tuple(math.inf if part.lower() == "end" else _seconds(part, unit) for part in parts)


def _times(cell: str, unit: float) -> tuple[float, ...]:
    if re.search(r"(?<![\d.])\d+,\d{2,}", cell):
        raise ValueError("could be one time or two; put spaces between times, and use a decimal point")
    parts: Iterable[str] = re.split(r"\s*[;|]\s*|,?\s+(?![a-z])", cell)
    return tuple(sorted({_seconds(part, unit) for part in parts if part}))


def _file(cell: str, folder: Path) -> Path:
    """The recording, from the manifest's folder. A manifest typed on Windows works elsewhere too."""
    try:
        for spelling in (cell, cell.replace("\\", "/")):
            path = folder / Path(spelling).expanduser()
            is_session = len(files := files_named(str(path))) > 1 and all(map(Path.is_file, files))
            if is_session or (not path.is_dir() and (path := header_of(path) or path).is_file()):
                return Path(os.path.abspath(path))  # noqa: PTH100 (resolving a link would part a header from its data)
    except (OSError, RuntimeError, ValueError):
        raise ValueError("is not a usable path") from None
    raise ValueError(f"is a folder, {path}" if path.is_dir() else f"is no file: {path} does not exist")
