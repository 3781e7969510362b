"""Puts the lifted declarations together as one header and one C file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

from .expressions import wrap
from .items import Item, classify, lift_item
from .layout import comment
from .naming import clashing_names, public_names, rename
from .output import Output
from .preamble import public_macros
from .source import Block, LiftError, read_blocks
from .speed import DEFINITIONS, Speed

# Cython must run with these: C's division, and `if` chains left as they are written.
DIRECTIVES = {"language_level": 3, "cdivision": True, "optimize.use_switch": False}
PYTHON_ONLY = ("arrays", "events", "beside")
APART = "algorithm"  # the module that `kernels.py` lifts to a file of its own
_LIBC = {
    "memcpy": "void *memcpy(void *to, const void *from, size_t n);",
    "memmove": "void *memmove(void *to, const void *from, size_t n);",
    "memset": "void *memset(void *to, int byte, size_t n);",
}
_NOTICE = "Lifted from ischemon's core when the package was built: change the core, not this file. MIT licence."
_HEADER = f"""ischemon: ischemia monitoring in integer arithmetic. A reference for developers, not a medical device.

Freestanding C99 with integers alone, and no heap or writable global. The caller owns all memory, so monitors are
independent; calls on one monitor must not overlap. The code takes int to be at least 32 bits wide, and >> on a
negative value to be arithmetic.

{_NOTICE}"""


@dataclass
class Library:
    header: str
    code: str
    items: list[Item]
    kernels: dict[str, str]  # the part of `code` that holds each module's functions


@contextmanager
def _blaming(block: Block) -> Iterator[None]:
    try:
        yield
    except LiftError as error:
        line, reason = error.args
        raise LiftError(f"{block.path.name}:{line or block.head.first}: {reason}") from None


def lift(
    folder: Path,
    interface: str = "interface",
    entry: str = "monitor",
    version: str = "0.0.0",
    speed: Speed | None = None,
    unordered: list[str] | None = None,
) -> Library:
    """Lifts the modules in `folder`, which holds their sources and Cython's C.

    Public are the declarations of the module `interface`, and the functions that the .pxd of `entry` announces.
    """
    speed = speed or Speed()
    sources = sorted(folder.rglob("*.p[xy][dx]"), key=lambda path: path.name)
    paths = [path for path in sources if path.stem not in (*PYTHON_ONLY, APART)]
    blocks = {path: read_blocks(path) for path in paths}
    public = public_names(_items(blocks), interface, entry)
    renamed = public | clashing_names(_items(blocks))
    for path, group in blocks.items():
        rename(
            group,
            {old: new for (module, old), new in renamed.items() if module == path.stem or (module, old) in public},
        )
    items = _items(blocks)
    types = [item.names[0] for item in items if item.kind in ("struct", "alias")]
    output = Output([path.with_suffix(".c") for path in paths if path.suffix == ".pyx"], renamed, types)
    output.unordered = unordered
    kept = _lift_needed(items, output, set(public.values()), speed)

    modules = [module for module in _module_order(blocks) if module != interface]
    summaries = {module: _summary(blocks, module) for module in (interface, *modules)}
    header = _header(items, [item for item in kept if item.module == interface], summaries[interface], version)
    ordered = [item for module in modules for item in kept if item.module == module]
    kernels = {
        module: _kernels([item for item in ordered if item.module == module], items, speed) for module in modules
    }
    return Library(header, _code(ordered, kernels, summaries), kept, {m: text for m, text in kernels.items() if text})


def _items(blocks: dict[Path, list[Block]]) -> list[Item]:
    items = []
    for block in (block for group in blocks.values() for block in group):
        with _blaming(block):
            items.append(classify(block))
    return [item for item in items if item]


def _lift_needed(items: list[Item], output: Output, public: set[str], speed: Speed) -> list[Item]:
    """Lifts all constants and types, and the functions that the public ones reach."""
    defined: dict[str, Item] = {}
    for item in items:
        for name in item.names if item.kind != "prototype" else []:
            if defined.setdefault(name, item) is not item:
                raise LiftError(f"{item.block.path.name}: {name} is also defined in {defined[name].block.path.name}")
    waiting = [item for item in defined.values() if item.kind != "function" or item.names[0] in public]
    while waiting:
        item = waiting.pop()
        if not item.lines:
            with _blaming(item.block):
                lift_item(item, output, item.names[0] in public, item.names[0] in speed.unrolled)
                for name in sorted(item.uses - {*defined, *_LIBC, "NULL"}):
                    raise LiftError(0, f"{name} is neither a kernel nor a constant of the core")
            waiting += [defined[name] for name in item.uses if name in defined]
    return [item for item in items if item.lines]


def _module_order(blocks: dict[Path, list[Block]]) -> list[str]:
    """Each module after those that it cimports."""
    needs: dict[str, list[str]] = {}
    for path, group in blocks.items():
        imports = (re.match(r"from \.[\w.]*?(\w+) cimport", block.head.code) for block in group)
        needs.setdefault(path.stem, []).extend(found[1] for found in imports if found)
    return list(TopologicalSorter(needs).static_order())


def _summary(blocks: dict[Path, list[Block]], module: str) -> str:
    """What the module's .pyx and .pxd say at their top. Where the .pyx has no kernel, it speaks of Python alone."""
    parts = []
    for path, group in sorted(blocks.items(), reverse=True):
        if path.stem == module and group and any(classify(block) for block in group):
            parts.append(group[0].head.docstring or "\n".join(group[0].head.above).strip())
    return "\n\n".join(part for part in parts if part)


def _description(function: Item, items: list[Item]) -> str:
    announced = [item.block.comment for item in items if item.kind == "prototype" and item.names == function.names]
    return "\n\n".join(filter(None, [*announced, function.block.comment, function.docstring]))


def _join(paragraphs: list[list[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _header(items: list[Item], interface: list[Item], summary: str, version: str) -> str:
    exported = [item for item in items if item.kind == "function" and item.signature and not _is_static(item)]
    return _join(
        [
            [*comment(_HEADER), "#ifndef ISCHEMON_H", "#define ISCHEMON_H"],
            ["#include <limits.h>", "#include <stdint.h>"],
            *public_macros(version),
            ["#ifdef __cplusplus", 'extern "C" {', "#endif"],
            comment(summary),
            *(item.lines for item in interface),
            *(comment(_description(item, items)) + wrap(item.signature + ";", "") for item in exported),
            ["#ifdef __cplusplus", "}", "#endif"],
            ["#endif"],
        ]
    )


def _is_static(item: Item) -> bool:
    return item.signature.startswith("static")


def _code(ordered: list[Item], kernels: dict[str, str], summaries: dict[str, str]) -> str:
    used = set().union(*(item.uses for item in ordered))
    paragraphs = [
        [*comment(f"The stages of ischemon, each after those that it uses.\n\n{_NOTICE}"), '#include "ischemon.h"'],
        ["#include <stdbool.h>", "#include <stddef.h>"],
        DEFINITIONS.splitlines(),
        [prototype for name, prototype in _LIBC.items() if name in used],
    ]
    for module in dict.fromkeys(item.module for item in ordered):
        paragraphs.append(["", *comment(f"{'=' * 40} {module} {'=' * 40}\n{summaries[module]}".strip())])
        paragraphs += [item.lines for item in ordered if item.module == module and item.kind != "function"]
        paragraphs.append(kernels[module].splitlines())
    return _join(paragraphs)


def _kernels(module: list[Item], items: list[Item], speed: Speed) -> str:
    functions = [item for item in module if item.kind == "function"]
    early = [
        item
        for index, item in enumerate(functions)
        if _is_static(item) and any(item.names[0] in earlier.uses for earlier in functions[:index])
    ]
    paragraphs = [[line for item in early for line in wrap(item.signature + ";", "")]]
    for item in functions:
        described = comment(_description(item, items)) if _is_static(item) else []
        callers = [other.names[0] for other in items if item.names[0] in other.uses]
        marks = (
            [] if item.signature.startswith("static inline") else [speed.marks(item.names[0], len(item.lines), callers)]
        )
        paragraphs.append(described + marks + item.lines)
    return _join(paragraphs) if functions else ""
