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

from ..core.interface import DETECTORS, FEATURES, RULES
from .errors import TargetError
from .host import state_bytes
from .library import index, lifted_text
from .trimming import Library, bytes_spared, trim

# The fields of the config that choose what runs. A trimmed build takes one value of each.
MODES = ("rule", "economy", "st_only", "markers", "input_hz", "undo_highpass", "needs")
# A build for spot checks, which must be the smallest, also takes one value of each of these.
SIZES = ("n_leads", "fs_hz", "glrt_window_s", "glrt_transition_s", "intracardiac")
_MACRO = re.compile(r"^#define ISCHEMON_ONLY_(\w+) (\d+)\b", re.MULTILINE)
# As the core has them; a test holds the build to the host's bits.
SPOT_RING_TICKS, BASELINE_SLOTS, SECOND_BASELINE_S = 128, 60, 12
_NOTICE = """/*
 * This library is trimmed to configs with these values. It takes any other to be out of range.
 * `ischemon export-c --whole` writes one that runs every config.
 */
"""


def _makes_spot_checks(modes: Mapping[str, int]) -> bool:
    return bool(modes["markers"] and modes["economy"] and modes["st_only"])


def _fixed(modes: Mapping[str, int]) -> dict[str, int]:
    """The fields that have one value in a build for spot checks."""
    tick_shift, window_s = (modes["fs_hz"] // 250).bit_length() - 1, modes["glrt_window_s"]
    return {f"config.{name}": value for name, value in modes.items()} | {
        "lead_config.st_valid": 1,
        "lead_config.detector": 0,
        "plan.watches_paced": 1,
        "plan.reads_ahead": 1,
        "history.n_leads": modes["n_leads"],
        "history.tick_shift": tick_shift,
        "history.mask": (SPOT_RING_TICKS << tick_shift) - 1,
        "series.n_tracks": 1,
        "series.first": FEATURES.index("st60"),
        "series.window_s": window_s,
        "series.length": max(SECOND_BASELINE_S + window_s, BASELINE_SLOTS),
        "series.slots_at": 0,
        "track.at": SECOND_BASELINE_S,
        "trial.feature": FEATURES.index("st60"),
        "alarms.needed_s": 1,
    }


def _parts(modes: Mapping[str, int]) -> dict[str, int]:
    return {
        "MOST_EPISODES": 1 if _makes_spot_checks(modes) else len(DETECTORS),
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
        modes = {name: int(config[name].item()) for name in (*MODES, *SIZES)}
        return cls(modes if _makes_spot_checks(modes) else {name: modes[name] for name in MODES})

    @classmethod
    def stated_in(cls, path: Path) -> "Build":
        """By the macros of an exported file, which need not exist."""
        text = path.read_text(encoding="latin-1") if path.is_file() else ""
        stated = {name.lower(): int(value) for name, value in _MACRO.findall(text)}
        if stated.get("rule", 0) >= len(RULES):
            raise TargetError(f"{path}: names a rule that this ischemon does not have: export it again")
        modes = {name: stated.get(name, 0) for name in MODES}  # those added since were off
        return cls(modes | {name: stated[name] for name in SIZES if name in stated} if stated else {})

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
    fixed = _fixed(dict(modes)) if dict(modes).keys() >= set(SIZES) else {}
    return trim(whole, parts, dict(modes), _NOTICE + Build(dict(modes)).macros, fixed)
