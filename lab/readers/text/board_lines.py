"""Lines as small boards print them: numbers, labelled numbers such as `ECG:512,Resp:300`, and messages.

A file of such lines and a stream of them are both read by these rules.
"""

import re
from collections.abc import Sequence

from ..shared.clock_text import is_clock
from ..shared.names import name_and_unit
from .cells import MISSING, is_number

REPEATS = 3  # a message that comes so often in a row stands for samples, even ahead of the first number

_LEADING = re.compile(r"\s*([-+]?\d[\d.:]*)(?:\s*->\s*|[\s,;|]+)")  # a time or a count with no label
_PAIR = re.compile(
    r"[\s>]*(?P<label>[^\W\d][^:=,;|\t]{0,40}?)\s*[:=]\s*"
    r"(?P<cell>[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
    r"(?: ?(?P<unit>[muµ]?V|ms|mmHg|bpm|%)(?!\S*[:=]))?(?:[\s,;|]+|$)",
    re.IGNORECASE,
)
_FAULT = re.compile(r"(.*(off|loose|error)|lo[-+]?)\s*[:=]\s*-?[1-9]\d*", re.IGNORECASE)  # a message, such as `LO+:1`
_BANNER = re.compile(r"\b(ready|start(ing|ed)|initiali[sz]\w+|booting|connect(ed|ing)|setup)\b|(\.\.\.|!)\s*$", re.I)


def labelled(line: str) -> dict[str, str]:
    """The cells by their labels, or nothing if the line is of another kind. A leading number has an empty label."""
    line = line.replace('"', "").strip(" \t,;")
    leading = _LEADING.match(line)
    cells, at = ({"": leading[1]}, leading.end()) if leading else ({}, 0)
    while at < len(line) and (pair := _PAIR.match(line, at)):
        label = f"{pair['label']} ({pair['unit']})" if pair["unit"] else pair["label"]
        if label in cells:  # two lines have run together
            return {}
        cells[label], at = pair["cell"], pair.end()
    is_fault = len(cells) == 1 and _FAULT.fullmatch(line)
    return cells if at == len(line) and any(cells) and not is_fault else {}


def labels_named(names: Sequence[str], labels: Sequence[str]) -> list[str] | None:
    """The label for each of the user's names, if every name is one."""
    by_name = {name_and_unit(label)[0].lower(): label for label in labels}
    return [by_name[name.lower()] for name in names] if all(name.lower() in by_name for name in names) else None


def unlabelled(line: str, labels: Sequence[str]) -> str | None:
    """The cells under `labels`, set apart by tabs, or None if the line is no frame.

    A line of other labels, such as `BPM:72`, stands for no sample, and becomes empty.
    """
    cells = labelled(line)
    if cells and not any(label and label in cells for label in labels):
        return ""
    return "\t".join(cells[label] for label in labels) if cells and cells.keys() >= set(labels) else None


def is_message(line: str) -> bool:
    """Whether a line holds words or signs, such as `Leads off` or `!`, and no number but a time ahead of them."""
    leading = _LEADING.match(line)
    text = line[leading.end() if leading else 0 :].strip(" \t,;")
    cells = [cell.strip(" \"'") for cell in re.split(r"[,;|\t]", text)]
    if re.match(r'[-+.("]*\d', text) or not re.search(r"[^\W\d]{2}|[!*]", text) or labelled(line):
        return False
    return not any(is_number(cell) or is_clock(cell) for cell in cells) and not {c.lower() for c in cells} <= MISSING


def is_banner(line: str) -> bool:
    """Whether a line above the numbers is a board's greeting, and names no column."""
    return bool(_BANNER.search(line)) and not re.search(r"[,;|\t]\S", line)
