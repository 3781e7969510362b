"""Reads an algorithm's folder. Nothing else runs a user's code, and only a folder that the user names comes here."""

import contextlib
import hashlib
import io
import math
import numbers
import os
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.beside import MARKS, SERIES_LIMIT, VALUE_LIMIT
from ..errors import InputError
from ..output import suggestion
from ..pyref.decide.rules import Trend, Verdict
from ..readers.text.decoding import read_text
from .interface import Beat, Floats, Value
from .sources import OURS

if TYPE_CHECKING:
    from .integer import Integer

NUMPY_FILE = "algorithm.py"
WINDOW_LIMITS_MS = (-600, 1000)  # a monitor holds under two seconds, and reports a beat once it has found the next

Feature = Callable[[Beat], list[float]]  # the values in their steps, with NaN for absent
Rule = Callable[[int, bool, Sequence[tuple[Any, float, float]]], Verdict]  # of a lead, is_open, and trends in steps


class Definition:
    """What a folder declares. Its integer version is built when it is first used."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder)
        self._path = self._folder / NUMPY_FILE
        if not self._path.is_file():
            raise InputError(
                f"{folder}: is not the folder of an algorithm, as it has no {NUMPY_FILE}: see ischemon new"
            )
        self.absolute = self._folder.resolve()
        self._texts = {path.name: read_text(path) for path in self._files("*.py", "*.pyx", "*.c", "*.h")}
        declared = self._declared()
        self._feature, self._rule = declared.get("feature"), declared.get("rule")
        if not (callable(self._feature) or callable(self._rule)):
            raise self.refusal("", "defines neither feature(beat, state) nor rule(series, is_open, state)")
        self.values: dict[str, Value] = self._checked_values(declared.get("VALUES")) if self._feature else {}
        self.marks = self._names("MARKS", declared.get("MARKS", ()), MARKS, 0, len(MARKS))
        self.window_ms = self._checked_window(declared.get("WINDOW_MS")) if self._feature else (0, 0)
        known = [*self.values, *OURS]
        self.series = self._names("SERIES", declared.get("SERIES"), known, 1, SERIES_LIMIT) if self._rule else ()
        self.rule_bound = declared.get("RULE_BOUND", 1 / 256)
        if not _is_size(self.rule_bound):
            raise self.refusal("RULE_BOUND", "RULE_BOUND must be a number from 0")

    def times_ms(self, fs_hz: int) -> Floats:
        first, last = (int(math.copysign(abs(ms) * fs_hz / 1000 + 0.5, ms)) for ms in self.window_ms)
        return np.arange(first, last + 1) * 1000 / fs_hz

    def __reduce__(self) -> tuple[Any, ...]:
        return Definition, (self.absolute,)

    def __repr__(self) -> str:
        return f"<Algorithm {self.absolute.name} {self.digest[:12]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Definition) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(ascii(sorted(self._texts.items())).encode()).hexdigest()

    @cached_property
    def integer(self) -> "Integer | None":
        from .integer import Integer

        sources = self._files("*.pyx", "*.c")
        if len(sources) > 1:
            raise InputError(f"{self._folder}: has {' and '.join(path.name for path in sources)}: keep one of them")
        headers = {name: text for name, text in self._texts.items() if name.endswith(".h")}
        entries = {name for name, function in (("feature", self._feature), ("rule", self._rule)) if function}
        return Integer(sources[0], self._texts[sources[0].name], headers, entries) if sources else None

    def integers(self, purpose: str) -> "Integer":
        if not self.integer:
            raise InputError(f"{self._folder}: has no integer version, in a .pyx or .c file, and {purpose} needs one")
        return self.integer

    def start_feature(self, engine: str) -> Feature:
        if engine == "fixed":
            return self.integers('the engine "fixed"').start_feature(len(self.values))
        states: dict[int, dict[str, Any]] = {}

        def feature(beat: Beat) -> list[float]:
            with self.blaming("feature", f" (at beat {beat.number}, lead number {beat.lead})"):
                found = self._feature(beat, states.setdefault(beat.lead, {}))  # type: ignore[misc]
                if not isinstance(found, Mapping) or found.keys() - self.values.keys():
                    raise TypeError(f"feature must return a dict with keys from VALUES, not {found!r:.60}")
                steps = [float(found.get(name, math.nan)) / value.step for name, value in self.values.items()]
            return [step if math.isfinite(step) else math.nan for step in steps]

        return feature

    def start_rule(self, engine: str, steps: Sequence[float]) -> Rule:
        if engine == "fixed":
            return self.integers('the engine "fixed"').start_rule()
        states: dict[int, dict[str, Any]] = {}

        def rule(lead: int, is_open: bool, trends: Sequence[tuple[Any, float, float]]) -> Verdict:
            series = {
                name: Trend(x * float(step), level * step, sigma * step)
                for name, step, (x, level, sigma) in zip(self.series, steps, trends, strict=True)
            }
            with self.blaming("rule", f" (in lead number {lead})"):
                found = self._rule(series, is_open, states.setdefault(lead, {}))  # type: ignore[misc]
                if not isinstance(found, Verdict):
                    raise TypeError(f"rule must return a Verdict, not {found!r:.60}")
                return Verdict(bool(found.alarm), float(found.statistic), float(found.threshold))

        return rule

    def _files(self, *patterns: str) -> list[Path]:
        found = sorted(path for pattern in patterns for path in self._folder.glob(pattern) if path.is_file())
        return [path for path in found if not path.name.startswith((".", "test_"))]

    def _declared(self) -> dict[str, Any]:
        """The file may import its neighbours. They are then forgotten, as another algorithm's may have their names."""
        module = types.ModuleType(f"ischemon_algorithm_{self.digest[:12]}")
        module.__file__ = str(self.absolute / NUMPY_FILE)
        before = set(sys.modules)
        sys.modules[module.__name__] = module  # where dataclasses look for it
        sys.path.insert(0, str(self.absolute))
        try:
            with self.blaming(""):
                exec(compile(self._texts[NUMPY_FILE], module.__file__, "exec"), vars(module))
        finally:
            sys.path.remove(str(self.absolute))
            for name in sys.modules.keys() - before:
                if f"{name}.py" in self._texts:
                    del sys.modules[name]
        return vars(module)

    @contextlib.contextmanager
    def blaming(self, name: str, where: str = "") -> Iterator[None]:
        """What the user's code prints goes to stderr, where it cannot spoil JSON."""
        try:
            with contextlib.redirect_stdout(sys.stderr or io.StringIO()):
                yield
        except (Exception, SystemExit) as error:
            places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
            places += [(error.filename or "", error.lineno)] if isinstance(error, SyntaxError) else []
            own = [(Path(file).name, line) for file, line in places if Path(file).parent == self.absolute]
            said = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}{where}"
            raise (
                InputError(f"{self._folder / own[-1][0]}:{own[-1][1]}: {said}") if own else self.refusal(name, said)
            ) from None

    def refusal(self, name: str, reason: str) -> InputError:
        """At the line that defines `name`, if there is one."""
        text = self._texts[NUMPY_FILE]
        found = re.search(rf"^(?:def )?{name}\b", text, re.MULTILINE) if name else None
        line = f":{len(text[: found.end()].splitlines())}" if found else ""
        return InputError(f"{self._path}{line}: {reason}")

    def _names(self, what: str, given: Any, known: Sequence[str], least: int, most: int) -> tuple[str, ...]:
        if not isinstance(given, list | tuple) or not least <= len(given) <= most:
            raise self.refusal(what, f"{what} must be a list of {least} to {most} of these: {', '.join(known)}")
        for name in (name for name in given if name not in known):
            hint = suggestion(str(name), known)
            raise self.refusal(what, f"{what} cannot have {name!r}{hint}, only {', '.join(known)}")
        return tuple(dict.fromkeys(given))

    def _checked_values(self, given: Any) -> dict[str, Value]:
        if not isinstance(given, dict) or not 1 <= len(given) <= VALUE_LIMIT:
            raise self.refusal("VALUES", f"VALUES must be a dict of 1 to {VALUE_LIMIT} names, each with its Value")
        for name, value in given.items():
            if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise self.refusal("VALUES", f"{name!r} must be a name in small letters, digits and _")
            if not isinstance(value, Value) or not _is_size(value.step) or not value.step:
                raise self.refusal("VALUES", f"{name} must be a Value with a step above 0")
            if not (value.bound is None or callable(value.bound) or _is_size(value.bound)):
                raise self.refusal("VALUES", f"the bound of {name} must be a number from 0, or a function of the beat")
        return dict(given)

    def _checked_window(self, given: Any) -> tuple[int, int]:
        least, most = WINDOW_LIMITS_MS
        is_pair = isinstance(given, list | tuple) and [type(ms) for ms in given] == [int, int]
        if not is_pair or not least <= given[0] < given[1] <= most:
            raise self.refusal("WINDOW_MS", f"WINDOW_MS must be two whole numbers in order, from {least} to {most}")
        return given[0], given[1]


def _is_size(value: Any) -> bool:
    return isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
