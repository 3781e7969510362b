"""Mutants of the core's decision. Cython's C is compiled once with all of them in it, each behind a switch."""

import ctypes
import os
import re
import shlex
import subprocess
import sysconfig
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

from .sites import ROOT, Mutant, raised_by_half

PREFIX = "core/"  # of the names of these modules, beside the twin's
SOURCES, TRANSLATED, BUILT = ROOT / "core/decide", ROOT / "build/cython/ischemon/core/decide", ROOT / "build/mutants"
NOT_DECISIONS = ("glrt",)  # arithmetic, which is proved
MOST = 1024  # mutants in a module
SWITCH = f"""
int ischemon_mutant = -1;
char ischemon_met[{MOST}];
#define MUTANT(n) (ischemon_met[n] = 1, ischemon_mutant == n)
"""
_COMMENT = re.compile(r'/\* "[^"\n]+":(\d+)\n.*?\*/|/\*.*?\*/', re.DOTALL)
_COMPARISON = re.compile(r" (?:[<>]=?|[=!]=) ")


def modules() -> list[str]:
    return [PREFIX + path.stem for path in sorted(SOURCES.glob("*.pyx")) if path.stem not in NOT_DECISIONS]


class Switched:
    """One module's C with its switches, and the mutants in the order of their numbers."""

    def __init__(self, module: str) -> None:
        self.module, self.mutants = module, []
        stem = module.removeprefix(PREFIX)
        self._lines = (SOURCES / f"{stem}.pyx").read_text(encoding="utf-8").splitlines()
        self._constants = {
            found[1]: (self._add(n, "constant", f"{found[1]}: {found[2]} -> {raised_by_half(int(found[2]))}"), found[2])
            for n, line in enumerate(self._lines, 1)
            if (found := re.match(r"    ([A-Z]\w*) = (\d+)\b", line))
        }
        self._own = f"_6decide_{len(stem)}{stem}_"
        kernel = re.compile(rf"^static [^\n(]*__pyx_f_\w*{self._own}[^\n]*\) {{$.*?^}}", re.DOTALL | re.MULTILINE)
        self.code = SWITCH + kernel.sub(self._kernel, (TRANSLATED / f"{stem}.c").read_text(encoding="utf-8"))

    def _add(self, line: int, kind: str, change: str) -> int:
        n, probe = len(self.mutants), f"{self.module}:{len(self.mutants)}"
        self.mutants.append(Mutant(self.module, (line, n, None, None), kind, "", change, frozenset([probe])))
        return n

    def _kernel(self, found: re.Match[str]) -> str:
        parts, line = _COMMENT.split(found[0]), 0
        for i in range(0, len(parts), 2):  # between them lie the source's line numbers
            line = int(parts[i - 1] or line) if i else 0
            parts[i] = "\n".join(self._statement(text, line) for text in parts[i].split("\n"))
        return "".join(parts[::2])

    def _statement(self, text: str, line: int) -> str:
        if " = " not in text or text.lstrip().startswith("for "):
            return re.sub(rf"__pyx_e_\w*{self._own}(\w+)", self._constant, text)
        for at in reversed([found.start() for found in _COMPARISON.finditer(text)]):
            first, last = _enclosing(text, at)
            operator = text[at + 1 : text.index(" ", at + 1)]
            if text[at:last] != " != 0" and "NULL" not in text[first:last]:  # Cython's own test of a truth value
                n = self._add(line, "comparison", f"{operator} negated in: {self._lines[line - 1].strip()}")
                # Only what follows the operator changes, so the places of the earlier ones hold.
                text = f"{text[:last]} ? !MUTANT({n}) : MUTANT({n}){text[last:]}"
        return re.sub(rf"__pyx_e_\w*{self._own}(\w+)", self._constant, text)

    def _constant(self, found: re.Match[str]) -> str:
        if found[1] not in self._constants:
            return found[0]
        n, value = self._constants[found[1]]
        return f"(MUTANT({n}) ? {raised_by_half(int(value))} : {value})"

    def build(self) -> None:
        BUILT.mkdir(exist_ok=True)
        command = [*shlex.split(os.environ.get("CC", "cc")), "-O1", "-w", "-shared", "-fPIC", "-xc", "-"]
        options = [f"-I{sysconfig.get_path('include')}", "-o", str(_library(self.module))]
        subprocess.run([*command, *options], input=self.code, encoding="utf-8", check=True)


def _enclosing(text: str, at: int) -> tuple[int, int]:
    """The places of the innermost brackets around one place."""

    def unmatched(places: range, opening: str, closing: str) -> int:
        depth = 0
        return next(i for i in places if (depth := depth + (text[i] == opening) - (text[i] == closing)) < 0)

    return unmatched(range(at, -1, -1), ")", "("), unmatched(range(at, len(text)), "(", ")")


def _library(module: str) -> Path:
    return BUILT / f"{module.removeprefix(PREFIX)}.so"


class Finder:
    """Imports the switched builds of these modules in place of the installed ones."""

    def __init__(self, wanted: list[str], mutant: Mutant | None = None) -> None:
        self._libraries = {module: ctypes.CDLL(str(_library(module))) for module in wanted}
        if mutant:
            ctypes.c_int.in_dll(self._libraries[mutant.module], "ischemon_mutant").value = mutant.span[1]

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        module = PREFIX + name.removeprefix("ischemon.core.decide.")
        return spec_from_file_location(name, _library(module)) if module in self._libraries else None

    def take_met(self) -> Iterator[str]:
        """The probes that have been passed since the last call."""
        for module, library in self._libraries.items():
            met = (ctypes.c_char * MOST).in_dll(library, "ischemon_met")
            yield from (f"{module}:{n}" for n, flag in enumerate(met.raw) if flag)
            ctypes.memset(met, 0, MOST)
