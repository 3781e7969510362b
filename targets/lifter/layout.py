"""Prints functions and types as C, with the comments and blank lines of their source."""

import re
import textwrap
from itertools import groupby

from pycparser import c_ast

from .expressions import WIDTH, Printer, unbroken, wrap
from .source import Block, Line
from .speed import UNROLL
from .tree import Node, Statement, walk

INDENT = "    "
SET_BY_MACRO = ("HAS_DIVIDER",)  # constants that depend on the processor: the header chooses them


def comment(text: str, indent: str = "") -> list[str]:
    text = text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?")
    room = WIDTH - len(indent) - 3
    if "\n" not in text and len(text) + 3 <= room:
        return [f"{indent}/* {text} */"] if text else []
    lines: list[str] = []
    carried = ""  # names grow when they get their prefix, and what no longer fits moves to the next line
    for line in text.splitlines():
        if carried and not re.match(r"[a-z(]", line):
            lines.append(carried)
            carried = ""
        *full, last = textwrap.wrap(f"{carried} {line}" if carried else line, room, break_on_hyphens=False) or [""]
        lines += full or [last]
        carried = last if full else ""
    lines += [carried] if carried else []
    return [f"{indent}/*", *(f"{indent} * {line}".rstrip() for line in lines), f"{indent} */"]


def _notes(above: list[str], indent: str) -> list[str]:
    lines: list[str] = []
    for is_comment, group in groupby(above, bool):
        lines += comment("\n".join(group), indent) if is_comment else [""]
    return lines


def with_remark(lines: list[str], remark: str, indent: str) -> list[str]:
    notes = comment(remark, indent)
    if len(notes) == 1 and len(lines[-1]) + len(notes[0].lstrip()) + 2 <= WIDTH:
        return [*lines[:-1], f"{lines[-1]}  {notes[0].lstrip()}"]
    return notes + lines


def _line_of(name: str, block: Block) -> Line:
    return next(line for line in block.body if re.search(rf"\b{name}\s*(?:[\[,=]|$)", line.code))


def enumeration(members: list[Node], block: Block) -> list[str]:
    lines = [*comment(block.comment), *with_remark(["enum {"], block.head.remark, "")]
    for member in members:
        line = _line_of(member.name, block)
        value = f" = {Printer(line.code, line.first).text(member.value)}" if member.value else ""
        if member.name in SET_BY_MACRO:
            value = f" = ISCHEMON_{member.name}"
        lines += _notes(line.above, INDENT) + with_remark(wrap(f"{member.name}{value},", INDENT), line.remark, INDENT)
    return [*lines, "};"]


def structure(name: str, fields: list[Node], block: Block, tagged: bool) -> list[str]:
    opening = f"typedef struct {name.removesuffix('_t')} {{" if tagged else "typedef struct {"
    lines = [*comment(block.comment), *with_remark([opening], block.head.remark, "")]
    for line, group in groupby(fields, lambda node: _line_of(node.name, block)):
        first, *rest = (wrap(f"{Printer(line.code, line.first).declared(node)};", INDENT) for node in group)
        lines += _notes(line.above, INDENT) + with_remark(first, line.remark, INDENT) + sum(rest, [])  # noqa: RUF017
    return [*lines, f"}} {name};"]


def function_body(statements: list[Statement], block: Block, unrolled: bool) -> list[str]:
    writer = _Writer(block, unrolled)
    writer.write(statements, INDENT)
    return ["{", *writer.lines, "}"]


class _Writer:
    def __init__(self, block: Block, unrolled: bool) -> None:
        self.block, self.unrolled = block, unrolled
        self.unread = [line for line in block.body if not line.docstring]
        self.lines: list[str] = []

    def write(self, statements: list[Statement], indent: str) -> None:
        for statement in statements:
            printer = self._printer(statement)
            if statement.kind == "if":
                self._branch(statement, "if", indent)
            elif statement.kind in ("while", "for"):
                head = printer.text(statement.value)
                if statement.kind == "for":
                    declares = isinstance(statement.start[0], c_ast.Decl)
                    start = printer.declared(statement.start[0]) if declares else printer.text(statement.start[0])
                    head = f"{start}; {head}; {printer.text(statement.step)}"
                if self.unrolled and not any(inner.kind in ("while", "for") for inner in walk(statement.body)):
                    self._line(UNROLL, statement, indent)
                self._line(f"{statement.kind} ({head}) {{", statement, indent)
                self.write(statement.body, indent + INDENT)
                self.lines.append(indent + "}")
            elif statement.kind == "declare":
                for declaration in statement.start:
                    self._line(f"{printer.declared(declaration)};", statement, indent)
            else:
                words = [statement.kind] * (statement.kind != "do") + [printer.text(n) for n in statement.expressions]
                self._line(" ".join(words) + ";", statement, indent)

    def _printer(self, statement: Statement) -> Printer:
        return Printer(self.block.line_at(statement.line).code, statement.line)

    def _branch(self, statement: Statement, opening: str, indent: str) -> None:
        self._line(f"{opening} ({self._printer(statement).text(statement.value)}) {{", statement, indent)
        self.write(statement.body, indent + INDENT)
        rest = statement.otherwise
        if len(rest) == 1 and self.block.line_at(rest[0].line).code.lstrip().startswith("elif"):
            self._branch(rest[0], "} else if", indent)
            return
        if rest:
            self.lines.append(indent + "} else {")
            self.write(rest, indent + INDENT)
        elif opening != "if":
            self.lines += [indent + "} else {", *comment("nothing to do", indent + INDENT)]
        self.lines.append(indent + "}")

    def _line(self, text: str, statement: Statement, indent: str) -> None:
        """Adds a line, with every comment that the source has up to there."""
        above: list[str] = []
        remark = ""
        while self.unread and self.unread[0].first <= statement.line:
            line = self.unread.pop(0)
            above += line.above
            if line.first == statement.line:
                remark = line.remark
            elif line.remark and not line.code.lstrip().startswith("cdef"):  # that variable has moved into its loop
                above.append(line.remark)
        lines = with_remark(wrap(text, indent), remark, indent)
        if self.block.numbered:
            lines = [f'#line {statement.line} "{self.block.path.name}"', unbroken(text)]
        if text.startswith("}"):
            self.lines += lines + _notes([note for note in above if note], indent + INDENT)
            return
        notes = _notes(above, indent)
        opens_block = not self.lines or self.lines[-1].endswith("{")
        self.lines += (notes[1:] if opens_block and notes[:1] == [""] else notes) + lines
