"""Holds the core's constants to the twin's, which are in physical units.

A member of a `cdef enum` in core/MODULE.pyx or .pxd is matched by name with a constant of pyref/MODULE.py:

    NAME_Qn       NAME, times 2^n, to the nearest integer
    NAME_TICKS    NAME_MS, at 4 ms a tick
    NAME_BLOCKS   NAME_MS, at 16 ms a block
    NAME_BITS     NAME_S, as a power of two
    any name      the same name, with the same value

An enum that opens with `cdef enum:  # tuned` needs a match for every member. Others are checked where they have one.
"""

import importlib
import math
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KERNELS = (path.relative_to(ROOT / "core").with_suffix("").as_posix() for path in (ROOT / "core").rglob("*.pyx"))
MODULES = sorted(name for name in KERNELS if (ROOT / "pyref" / f"{name}.py").exists())
ENUM = re.compile(r"^cdef enum:(.*)\n((?:(?: +.*)?\n)+)", re.MULTILINE)
MEMBER = re.compile(r"^ +([A-Z]\w*) = (-?\w+) *(?:#.*)?$", re.MULTILINE)
MS_PER = {"TICKS": 4, "BLOCKS": 16}


def in_core_units(name, twin):
    """What the twin's constants say that a member should be, or None."""
    stem, _, unit = name.rpartition("_")
    if name in twin:
        return twin[name]
    if re.fullmatch(r"Q\d+", unit) and (value := in_core_units(stem, twin)) is not None:
        return round(value * 2 ** int(unit[1:]))
    if unit in MS_PER and f"{stem}_MS" in twin:
        return twin[f"{stem}_MS"] / MS_PER[unit]
    if unit == "BITS" and f"{stem}_S" in twin:
        return math.log2(twin[f"{stem}_S"])
    return None


def mismatches(source, twin):
    """By name, the core's value and the one that the twin implies."""
    found = {}
    for heading, body in ENUM.findall(source):
        tuned = heading.strip().startswith("# tuned")
        members = {name: int(text, 0) for name, text in MEMBER.findall(body) if not text[0].isalpha()}
        if tuned:
            found |= dict.fromkeys(set(re.findall(r"^ +([A-Z]\w*) =", body, re.MULTILINE)) - set(members), "no number")
        for name, value in members.items():
            expected = in_core_units(name, twin)
            if expected != value and (tuned or expected is not None):
                found[name] = (value, expected)
    return found


@pytest.mark.parametrize("module", MODULES)
def test_the_core_has_the_twins_constants(module):
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "core").glob(f"{module}.p[xy][dx]"))
    names = vars(importlib.import_module(f"ischemon.pyref.{module.replace('/', '.')}"))
    assert mismatches(source, {name: value for name, value in names.items() if isinstance(value, int | float)}) == {}


def test_a_wrong_or_missing_constant_is_found():
    source = (
        "cdef enum:  # tuned\n    A_Q8 = 128  # half\n    B_TICKS = 5\n\n    C_BLOCKS = 2\n    D = 3\n    E = 1 << 4\n"
        "cdef enum:\n    F = 1\n    G_Q4 = 16\n"
    )
    twin = {"A": 0.501, "B_MS": 20, "C_MS": 32, "D": 3, "G": 1}
    assert mismatches(source, twin) == {"E": "no number"}
    wrong = {"A": 0.503, "B_MS": 24, "C_MS": 8, "G": 2}
    assert set(mismatches(source, wrong)) == {"A_Q8", "B_TICKS", "C_BLOCKS", "D", "E", "G_Q4"}
