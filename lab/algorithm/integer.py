"""The integer version of an algorithm, run on the PC as the very C that is exported, with checks around it."""

import ctypes
import math
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.beside import BEAT_WORDS
from ..core.interface import ABSENT_VALUE
from ..errors import InputError
from ..pyref.decide.rules import Verdict
from ..targets.errors import TargetError
from ..targets.kernel import build
from .interface import Beat

MOST_STATE_BYTES = 1 << 16

# As in targets/firmware/checks.h.
_SITE = np.dtype(
    [
        ("least", "f8"),
        ("greatest", "f8"),
        ("overflow", "f8"),
        ("bits", "i4"),
        ("is_signed", "i4"),
        ("overflows", "i4"),
        ("unused", "i4"),
    ]
)
_FAULT = np.dtype(
    [("kind", "i4"), ("site", "i4"), ("slot", "i4"), ("overflow_site", "i4"), ("index", "i8"), ("count", "i8")]
)
_SLOTS = ("the window", "the values", "the state", *["the series"] * 4, "its array")
_FAULTS = (
    "",
    "reaches outside {slot}: index {index}{of_count}",
    "divides by zero",
    "shifts by {index} bits",
    "is still running after {count:,} turns",
)


class KernelFault(InputError):
    """The integer version has done what a device could not survive."""


class Word(NamedTuple):
    """What a variable or a result has held. `headroom_bits` is negative if it has overflowed."""

    place: str
    text: str
    type: str
    least: int
    greatest: int
    headroom_bits: float


class Integer:
    """`overflow` describes the first of the latest call, if it had one."""

    def __init__(self, path: Path, text: str, headers: dict[str, str], entries: Collection[str]) -> None:
        try:
            built = build(path, text, headers)
        except TargetError as error:
            raise InputError(str(error)) from None
        for name in sorted({*entries} ^ built.sizes.keys()):
            raise InputError(f"{path}: {'lacks' if name in entries else 'has'} a {name}, unlike the numpy version")
        self.path, self.code, self.headers, self.sizes, self._sites = (
            path,
            built.code,
            headers,
            built.sizes,
            built.sites,
        )
        try:
            self._library = ctypes.PyDLL(str(built.library))  # which keeps the GIL, as the checks have one state
        except OSError as error:
            raise InputError(f"{path}: was built, but does not load: {error}") from None
        self.state_bytes = {name: ctypes.c_int.in_dll(self._library, f"ck_{name}_bytes").value for name in entries}
        if max(self.state_bytes.values()) > MOST_STATE_BYTES:
            raise InputError(f"{path}: a state may have {MOST_STATE_BYTES:,} bytes at most")
        self._seen, self._fault = (
            self._shared("ck_sites", _SITE, len(self._sites) + 1),
            self._shared("ck_fault", _FAULT, 1),
        )
        self.overflow = ""

    def _shared(self, name: str, dtype: np.dtype[np.void], n: int) -> Any:
        return np.frombuffer(memoryview((ctypes.c_char * (n * dtype.itemsize)).in_dll(self._library, name)), dtype)

    def _states(self, entry: str) -> Callable[[int], Any]:
        states: dict[int, Any] = {}
        return lambda lead: (
            states.get(lead) or states.setdefault(lead, ctypes.create_string_buffer(self.state_bytes[entry] + 1))
        )

    def start_feature(self, n_values: int) -> Callable[[Beat], list[float]]:
        state_of = self._states("feature")

        def feature(beat: Beat) -> list[float]:
            values = (ctypes.c_int32 * n_values)(*[ABSENT_VALUE] * n_values)
            x_adu = beat.x_adu.astype(np.int16).tobytes()
            self._library.ck_feature(words_of(beat), x_adu, state_of(beat.lead), values, n_values)
            self._check(f"at beat {beat.number}, lead number {beat.lead}")
            return [math.nan if value == ABSENT_VALUE else value for value in values]

        return feature

    def start_rule(self) -> Callable[[int, bool, Sequence[tuple[Any, float, float]]], Verdict]:
        state_of = self._states("rule")

        def rule(lead: int, is_open: bool, trends: Sequence[tuple[Any, float, float]]) -> Verdict:
            parts = [part for x, level, sigma in trends for part in ((len(x), 256 * level, 256 * sigma), x)]
            words = np.concatenate([(lead, is_open, len(trends)), *parts]).astype(np.int32).tobytes()
            verdict = (ctypes.c_int32 * 2)(ABSENT_VALUE, ABSENT_VALUE)
            answer = self._library.ck_rule(words, state_of(lead), verdict)
            self._check(f"in lead number {lead}")
            return Verdict(bool(answer), *(math.nan if word == ABSENT_VALUE else word / 256 for word in verdict))

        return rule

    def _place(self, site: int) -> tuple[str, str]:
        file, line, text = self._sites[site - 1]
        return f"{self.path if Path(file).stem == 'own' else self.path.with_name(Path(file).name)}:{line}", text

    def _check(self, where: str) -> None:
        kind, site, slot, overflow_site, index, count = self._fault.item()
        if kind:
            of_count = f" of {count}" * bool(count)
            what = _FAULTS[kind].format(slot=_SLOTS[slot], index=index, count=count, of_count=of_count)
            raise KernelFault("{}: `{}` ".format(*self._place(site)) + f"{what} ({where})")
        self.overflow = ""
        if overflow_site:
            seen = self._seen[overflow_site]
            self.overflow = "{}: `{}` ".format(*self._place(overflow_site))
            self.overflow += f"overflows {_type_of(seen)}, with {seen['overflow']:.0f}"

    def forget_words(self) -> None:
        self._seen[:] = 0

    def words(self) -> list[Word]:
        """Since `forget_words`, the tightest first. Unsigned words of 32 bits or more may wrap, and are left out."""
        found: dict[tuple[str, str], Word] = {}
        for site in np.flatnonzero(self._seen["bits"] * (self._seen["is_signed"] | (self._seen["bits"] < 32))):
            seen, place = self._seen[site], self._place(int(site))
            largest = max(seen["greatest"] + 1, -seen["least"], 1)
            headroom = math.floor(10 * (seen["bits"] - seen["is_signed"] - math.log2(largest))) / 10
            word = Word(*place, _type_of(seen), int(seen["least"]), int(seen["greatest"]), headroom)
            found[place] = min(word, found.get(place, word), key=lambda each: each.headroom_bits)
        return sorted(found.values(), key=lambda word: word.headroom_bits)


def words_of(beat: Beat) -> bytes:
    """The fields of the core's `Beat` that follow its pointer."""
    return np.array([beat.words.get(name, ABSENT_VALUE) for name in BEAT_WORDS], np.int64).astype("<i4").tobytes()


def _type_of(seen: np.void) -> str:
    return f"{'u' * (not seen['is_signed'])}int{seen['bits']}_t"
