"""Finds types and kernels in Cython's output, and parses them under their names in the source."""

import functools
import re
from pathlib import Path

from pycparser import CParser
from pycparser.c_parser import ParseError

from .explicit import boolean
from .order import Effects
from .source import LiftError
from .structure import ELSE_MARK, LINE_MARK
from .tree import Node

_STANDARD_TYPES = ["size_t", "Py_ssize_t", *(f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64))]
_C_WORDS = "auto|case|char|const|default|do|double|enum|extern|float|goto|inline|int|long|register|restrict|short"
_C_WORDS += "|signed|static|struct|switch|typedef|union|unsigned|void|volatile"
_POSITION = re.compile(r'/\* "[^"\n]+":(\d+)\n.*?\n\s*\*/', re.DOTALL)
_FUNCTION = re.compile(r"^static [^\n(]*\b(?!__[Pp]yx)(\w+)\([^\n]*\) {$.*?^}", re.DOTALL | re.MULTILINE)
_MANGLED = re.compile(r"__pyx_[eft]_((?:\d+[A-Za-z_]\w*))")


def _demangle(mangled: str) -> tuple[str, str]:
    """`8ischemon_4core_7wavelet_name` is a path of counted words, then the name. Returns the module and the name."""
    module = ""
    while count := re.match(r"\d+", mangled):
        end = count.end() + int(count[0])
        module, mangled = mangled[count.end() : end], mangled[end + 1 :]
    return module, mangled


def _section(text: str, name: str) -> str:
    found = re.search(rf"Code section: {name} ### \*/(.*?)/\* #### Code section", text, re.DOTALL)
    if not found:
        raise LiftError(0, f"Cython's output has no section {name}")
    return found[1]


class Output:
    """The C of all modules. `renamed` gives new names by module and old name; `types` lists the core's types."""

    def __init__(self, files: list[Path], renamed: dict[tuple[str, str], str], types: list[str]) -> None:
        texts = [path.read_text(encoding="utf-8") for path in files]

        def name_in_c(found: re.Match[str]) -> str:
            module, name = _demangle(found[1])
            return renamed.get((module, name), name)

        def plain(section: str) -> str:
            text = "".join(_section(text, section) for text in texts)
            text = _MANGLED.sub(name_in_c, text)
            text = re.sub(rf"\b__pyx_v_({_C_WORDS})\b", r"\1_", text)
            return re.sub(r"\b(?:__pyx_v_|CYTHON_(?:UNUSED|INLINE) )", "", text)

        self._types = _POSITION.sub("", plain("type_declarations"))
        self._functions = {found[1]: found[0] for found in _FUNCTION.finditer(plain("module_code"))}
        self._known = {*_STANDARD_TYPES, *types}
        self._parser = CParser()
        self._structs: dict[str, list[Node]] = {}
        self._heads: dict[str, Node] = {}
        self.unordered: list[str] | None = None  # a list takes the doubts of order, in place of a refusal
        self.effects = Effects(functools.cache(lambda name: self.function(name) if name in self._functions else None))

    def enumeration(self, first_member: str) -> list[Node]:
        return list(self._parse(rf"^enum\s+{{\s*{first_member}\b.*?^}};", self._types).type.values.enumerators)

    def fields(self, name: str) -> list[Node]:
        if name not in self._structs:
            self._structs[name] = self._parse(rf"^struct {name} {{.*?^}};", self._types).type.decls
        return list(self._structs[name])

    def alias(self, name: str) -> Node:
        return self._parse(rf"^typedef [^;{{]*\b{name}\b[^;{{]*;", self._types, name)

    def field_types(self, name: str) -> set[str]:
        """The types that fields of this name have, in any struct."""
        return set(re.findall(rf"^  (\w+)(?: const)? \**{name}[\[;]", self._types, re.MULTILINE))

    def function(self, name: str) -> Node:
        return self._parse(".+", self._functions.get(name, ""))

    def head(self, name: str) -> Node:
        """A kernel's declaration, or None if there is none of that name."""
        if name in self._functions and name not in self._heads:
            self._heads[name] = self._parse(".+", self._functions[name].partition(" {\n")[0] + ";")
            boolean(self._heads[name])
        return self._heads.get(name)

    def _parse(self, pattern: str, text: str, defines: str = "") -> Node:
        found = re.search(pattern, text, re.DOTALL | re.MULTILINE)
        if not found:
            raise LiftError(0, "Cython's output does not hold this")
        code = _POSITION.sub(rf"{LINE_MARK}(\1);", found[0]).replace("/*else*/", f"if ({ELSE_MARK})")
        code = re.sub(r"/\*.*?\*/", "", code, flags=re.DOTALL)
        known = "".join(f"typedef int {name};" for name in self._known & set(re.findall(r"\w+", code)) - {defines})
        try:
            return self._parser.parse(known + code).ext[-1]
        except ParseError as error:
            raise LiftError(0, f"this is not plain C in Cython's output: it may use Python ({error})") from None
