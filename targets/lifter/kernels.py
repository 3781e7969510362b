"""Lifts what runs beside a monitor, each to a file of its own: `core/algorithm.pyx`, and the kernels of a user."""

import re
from collections.abc import Collection
from pathlib import Path

from .expressions import wrap
from .items import Item, classify, lift_item
from .layout import comment
from .library import PYTHON_ONLY
from .naming import Renamed, clashing_names, public_names, rename, without_clashes
from .output import Output
from .source import Block, LiftError, read_blocks

HEADER, CODE = "ischemon_algorithm.h", "ischemon_algorithm.c"
OWN = "own"  # the name of a user's module, while it is lifted
_IN_HEADER = ("kernel.pxd", "rules.pxd", "algorithm.pxd")
_LIBC = ("memcpy", "memmove", "memset")
_NOTICE = "Lifted from ischemon's core when the package was built: change the core, not this file. MIT licence."
_FLOAT = re.compile(r"\b(?:float|double)\b|(?<![\w.])(?:\d+\.\d*|\.\d+|\d+[eE][-+]?\d+)")
_PYTHON = re.compile(r"\b(?:assert|raise|gil)\b|\b(?:abs|len|print|round|sum|pow|divmod)(?=\()|(?<=[\w)] )\*\*(?= )")


class _Sources:
    """The modules in a folder that also holds Cython's C, under their names in C."""

    def __init__(self, folder: Path) -> None:
        paths = sorted(folder.rglob("*.p[xy][dx]"), key=lambda path: path.name)
        self.blocks = {path: read_blocks(path) for path in paths if path.stem not in PYTHON_ONLY}
        public = self._public(self._classified())
        renamed = public | clashing_names(self._classified())
        for path, group in self.blocks.items():
            rename(group, {old: new for (at, old), new in renamed.items() if at == path.stem or (at, old) in public})
        self.items = self._classified()
        types = [item.names[0] for item in self.items if item.kind in ("struct", "alias")]
        self.output = Output([path.with_suffix(".c") for path in self.blocks if path.suffix == ".pyx"], renamed, types)
        self._defined = {name: item for item in self.items if item.kind != "prototype" for name in item.names}

    def _classified(self) -> list[Item]:
        items = []
        for block in (block for group in self.blocks.values() for block in group):
            try:
                items.append(classify(block))
            except LiftError as error:
                raise _blamed(block, *error.args) from None
        return [item for item in items if item]

    @staticmethod
    def _public(items: list[Item]) -> Renamed:
        public = public_names(items, "interface", "monitor")
        for name in _IN_HEADER:
            declared = [item for item in items if item.block.path.name == name]
            public |= public_names(declared, module := name.removesuffix(".pxd"), module)
            public |= {(module, item.names[0]): f"ischemon_{item.names[0]}" for item in declared if _is_inline(item)}
        return public

    def reached(self, roots: Collection[Item], given: Collection[Item] = ()) -> list[Item]:
        """`roots` and all that they use, lifted, each after what it uses. What is `given` is declared elsewhere."""
        order: list[Item] = []
        seen = {id(item) for item in given}

        def visit(item: Item, callers: tuple[Item, ...]) -> None:
            if id(item) in seen:
                return
            seen.add(id(item))
            if not item.lines:
                self._lift(item)
            code = re.sub(r"/\*.*?\*/|^#line .*?$", "", "\n".join(item.lines), flags=re.DOTALL | re.MULTILINE)
            for name in dict.fromkeys(re.findall(r"(?<![.>\w])[A-Za-z_]\w*", code)):
                other = self._defined.get(name)
                if other and (other.kind != "function" or name in item.uses):
                    if name in item.uses and any(other is caller for caller in (*callers, item)):
                        raise _blamed(item.block, _line_with(name, item.block), f"{name} would call itself")
                    visit(other, (*callers, item))
            order.append(item)

        for root in roots:
            visit(root, ())
        return order

    def _lift(self, item: Item) -> None:
        try:
            lift_item(item, self.output, item.names[0].startswith("ischemon_") and not _is_inline(item))
        except LiftError as error:
            raise _blamed(item.block, *error.args) from None
        for name in sorted(item.uses - {*self._defined, *_LIBC, "NULL"}):
            reason = f"{name} is no constant, and no `cdef ... noexcept nogil` function, of this file"
            raise _blamed(item.block, _line_with(name, item.block), reason)

    def in_files(self, *names: str) -> list[Item]:
        return [item for name in names for item in self.items if item.block.path.name == name]


def _is_inline(item: Item) -> bool:
    return item.kind == "function" and item.block.head.code.startswith("cdef inline")


def _line_with(name: str, block: Block) -> int:
    return next((line.first for line in block.body if re.search(rf"\b{name}\b", line.code) and not line.docstring), 0)


def _blamed(block: Block, line: int, reason: str) -> LiftError:
    return LiftError(f"{block.path.name}:{line or block.head.first}: {reason}")


def _described(item: Item) -> list[str]:
    text = "\n\n".join(filter(None, [item.block.comment, item.docstring]))
    return (comment(text) if item.kind == "function" else []) + item.lines


def _file(paragraphs: list[list[str]]) -> str:
    return without_clashes("\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n")


def _includes(items: Collection[Item]) -> list[str]:
    libc = ["#include <string.h>"] * any(item.uses & {*_LIBC} for item in items)
    return [f'#include "{HEADER}"', "#include <stdbool.h>", "#include <stddef.h>", *libc]


def algorithm_files(folder: Path, unordered: list[str]) -> dict[str, str]:
    """The header that kernels are written against, and the C that runs them. It calls the monitor as firmware does."""
    sources = _Sources(folder)
    sources.output.unordered = unordered
    announced = {item.names[0] for item in sources.in_files("monitor.pxd", *_IN_HEADER) if item.kind == "prototype"}
    functions = [item for item in sources.items if item.kind == "function" and item.names[0] in announced]
    monitor = [*sources.in_files("interface.pxd"), *(item for item in functions if item.module == "monitor")]
    exported = [item for item in functions if item.module != "monitor"]
    declared = sources.reached([item for item in sources.in_files(*_IN_HEADER) if item.kind != "prototype"], monitor)
    code = sources.reached(exported, [*monitor, *declared])
    about = "\n".join(sources.in_files("algorithm.pxd")[0].block.path.read_text(encoding="utf-8").splitlines()[:2])
    guard = HEADER.upper().replace(".", "_")
    header = [
        [*comment(f"{about.replace('# ', '')}\n\n{_NOTICE}"), f"#ifndef {guard}", f"#define {guard}"],
        ['#include "ischemon.h"'],
        ["#ifdef __cplusplus", 'extern "C" {', "#endif"],
        *map(_described, declared),
        *(comment(item.docstring) + wrap(item.signature + ";", "") for item in exported),
        ["#ifdef __cplusplus", "}", "#endif"],
        ["#endif"],
    ]
    return {HEADER: _file(header), CODE: _file([comment(_NOTICE) + _includes(code), *map(_described, code)])}


def refuse_unfit(path: Path) -> None:
    """What is plain from a user's source, and would be obscure in Cython's output."""
    try:
        blocks = read_blocks(path)
    except IndexError:
        return  # it begins with an indent, as Cython will say
    for block in blocks:
        for line in (line for line in (block.head, *block.body) if not line.docstring):
            if found := _FLOAT.search(line.code):
                raise _blamed(block, line.first, f"`{found[0]}` is a float, and a kernel has only integers")
            if block.head.code.startswith("cdef") and (found := _PYTHON.search(line.code)):
                raise _blamed(
                    block, line.first, f"`{found[0]}` needs Python, and of that a kernel has min, max and range"
                )
        is_entry = re.match(r"c?p?def\b[^(]*\b(?:feature|rule)\(", block.head.code)
        if is_entry and not re.fullmatch(r"cdef\b.*\bnoexcept\s+nogil:", block.head.code, re.DOTALL):
            raise _blamed(block, 0, "a kernel is declared with `cdef`, and ends in `noexcept nogil:`")


def lift_own(folder: Path, numbered: bool) -> str:
    """The module OWN as C. If it is `numbered`, #line directives say where each statement came from."""
    sources = _Sources(folder)
    sources.output.effects.counters = set()
    for item in sources.items:
        item.block.numbered = numbered
    own = [item for item in sources.items if item.module == OWN]
    roots = [item for item in own if item.kind != "function" or item.names[0] in ("feature", "rule")]
    code = sources.reached(roots, [item for item in sources.items if item.module != OWN])
    return _file([_includes(code), *map(_described, code)])
