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

from ..core.interface import RULES
from .errors import TargetError
from .host import state_bytes
from .library import index, lifted_text
from .trimming import Library, bytes_spared, trim

# The fields of the config that choose what runs. A trimmed build takes one value of each.
MODES = ("rule", "economy", "st_only", "markers", "input_hz", "undo_highpass", "needs")
_MACRO = re.compile(r"^#define ISCHEMON_ONLY_(\w+) (\d+)\b", re.MULTILINE)
_NOTICE = """/*
 * This library is trimmed to configs with these values. It takes any other to be out of range.
 * `ischemon export-c --whole` writes one that runs every config.
 */
"""


def _parts(modes: Mapping[str, int]) -> dict[str, bool]:
    return {
        "HAS_DETECTOR": not modes["markers"],
        "HAS_MARKERS": bool(modes["markers"]),
        "HAS_ALGORITHM": bool(modes["needs"]),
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
        stated = {name.lower(): int(value) for name, value in _MACRO.findall(text)}
        if stated.get("rule", 0) >= len(RULES):
            raise TargetError(f"{path}: names a rule that this ischemon does not have: export it again")
        return cls({name: stated.get(name, 0) for name in MODES} if stated else {})  # modes added since were off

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

    def state_bytes(self, config: NDArray[np.void], pointer_bytes: int) -> int:
        """Enough for `config` on a processor with such pointers."""
        spared = bytes_spared(WHOLE.library(), self.library(), int(config["n_leads"].item()), pointer_bytes)
        return int(state_bytes(config.reshape(1))[0]) - spared

    def __str__(self) -> str:
        """Modes that are off go unsaid."""
        on = [f"{name} = {value}" for name, value in self.modes.items() if value and name != "rule"]
        return ", ".join([f"trimmed to rule = {RULES[self.modes['rule']]}", *on]) if self.modes else "whole"


WHOLE = Build()


@cache
def _library(modes: tuple[tuple[str, int], ...]) -> Library:
    header, code, runner = map(lifted_text, ("ischemon.h", "ischemon.c", "runner_stages.h"))
    whole = Library(header, code, runner, index()["kernels"])
    if not modes:
        return whole
    parts = {name: int(needed) for name, needed in _parts(dict(modes)).items()}
    return trim(whole, parts, dict(modes), _NOTICE + Build(dict(modes)).macros)
