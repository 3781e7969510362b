"""Which parts of the library a config needs. A trimmed build holds those alone, and refuses other configs.

To make a part optional, guard its calls with a HAS_ constant of core/plan.pxd, and say in `_parts` when it is needed.
A test of a field in `MODES`, or of a flag of the plan that follows from those fields, needs no such constant.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.interface import CONFIG_DTYPE, RULES
from .library import index, lifted_text
from .trimming import Library, trim

# The fields of the config that choose what runs. A trimmed build takes one value of each.
_MODES = ("rule", "economy", "st_only", "markers", "input_hz", "undo_highpass")
MODES = tuple(name for name in _MODES if name in (CONFIG_DTYPE.names or ()))
_MACRO = re.compile(r"^#define ISCHEMON_ONLY_(\w+) (\d+)\b", re.MULTILINE)
_NOTICE = """/*
 * This library is trimmed to configs with these values. It takes any other to be out of range.
 * `ischemon export-c --whole` writes one that runs every config.
 */
"""


def _parts(modes: Mapping[str, int]) -> dict[str, bool]:
    return {
        "HAS_DETECTOR": not modes.get("markers"),
        "HAS_MARKERS": bool(modes.get("markers")),
        "HAS_HIGHPASS": bool(modes["undo_highpass"]),
        "HAS_INTERPOLATION": bool(modes["input_hz"]),
        "HAS_COMBINED": RULES[modes["rule"]] == "combined",
        "HAS_PUBLISHED": RULES[modes["rule"]] != "combined",
        "HAS_FULL": not (modes["economy"] and modes["st_only"]),
    }


@dataclass(frozen=True)
class Build:
    """With no `modes` it is the whole library."""

    modes: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def trimmed_to(cls, config: NDArray[np.void]) -> "Build":
        return cls({name: int(config[name].item()) for name in MODES})

    @classmethod
    def stated_in(cls, path: Path) -> "Build":
        """By the macros of an exported file, which need not exist."""
        text = path.read_text(encoding="latin-1") if path.is_file() else ""
        return cls({name.lower(): int(value) for name, value in _MACRO.findall(text) if name.lower() in MODES})

    @property
    def macros(self) -> str:
        return "".join(f"#define ISCHEMON_ONLY_{name.upper()} {value}\n" for name, value in self.modes.items())

    @property
    def takes_markers(self) -> bool:
        return bool(self.modes.get("markers"))

    def runs(self, config: NDArray[np.void]) -> bool:
        return all(config[name].item() == value for name, value in self.modes.items())

    def library(self) -> Library:
        return _library(tuple(self.modes.items()))

    def __str__(self) -> str:
        modes = ", ".join(f"{name} = {RULES[value] if name == 'rule' else value}" for name, value in self.modes.items())
        return f"trimmed to {modes}" if modes else "whole"


WHOLE = Build()


@cache
def _library(modes: tuple[tuple[str, int], ...]) -> Library:
    header, code, runner = map(lifted_text, ("ischemon.h", "ischemon.c", "runner_stages.h"))
    whole = Library(header, code, runner, index()["kernels"])
    if not modes:
        return whole
    parts = {name: int(needed) for name, needed in _parts(dict(modes)).items()}
    return trim(whole, parts, dict(modes), _NOTICE + Build(dict(modes)).macros)
