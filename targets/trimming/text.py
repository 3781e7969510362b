"""Reads the lifter's C as a tree of statements, and prints it again."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

from ..lifter.expressions import wrap
from ..lifter.layout import INDENT, with_remark

_COMMENT = re.compile(r"\s*/\*.*?\*/", re.DOTALL)
_NOTE = re.compile(r"$|/\*|\*(?: |/|$)|#|ISCHEMON_(?:HOT|COLD|UNROLL)\b")  # a line that is no statement
_ELSE = "} else "


@dataclass(eq=False)
class Statement:
    """Or a declaration, a field, a constant or a whole function. `lines` has its head alone, without indentation."""

    above: list[str]
    lines: list[str]
    body: list["Statement"] = field(default_factory=list)
    otherwise: list["Statement"] = field(default_factory=list)
    closing: str = ""  # the line that ends its body, if it has one
    chained: bool = False  # an `else if`

    def __post_init__(self) -> None:
        self.code = " ".join(_COMMENT.sub("", "\n".join(self.lines)).split())

    def reword(self, code: str, depth: int) -> None:
        """`code` may hold the printer's places for a break. The remark at the end of the line stays."""
        indent = INDENT * depth + " " * len(_ELSE) * self.chained
        remark = re.search(r"/\* (.*) \*/$", self.lines[-1])
        lines = with_remark(wrap(code, indent), remark[1] if remark else "", indent)
        notes = list(takewhile(lambda line: _NOTE.match(line.lstrip()), lines))
        self.above = self.above + [line[len(indent) :] for line in notes]
        self.lines = [line[len(indent) :] for line in lines[len(notes) :]]
        self.__post_init__()


def walk(statements: list[Statement]) -> Iterator[Statement]:
    for statement in statements:
        yield statement
        yield from walk(statement.body + statement.otherwise)


def code_of(statements: list[Statement]) -> str:
    return "\n".join(statement.code for statement in walk(statements))


def names_in(code: str) -> set[str]:
    """But for those of fields."""
    return set(re.findall(r"(?<![.\w])(?<!->)[A-Za-z_]\w*", code))


def read(text: str) -> list[Statement]:
    return _block(text.splitlines()[::-1], 0, ";")


def _block(unread: list[str], depth: int, ending: str) -> list[Statement]:
    statements: list[Statement] = []
    margin = len(INDENT) * depth
    while True:
        above = []
        while unread and _NOTE.match(unread[-1].lstrip()):
            above.append(unread.pop()[margin:])
        if not unread or unread[-1].lstrip().startswith("}"):
            return statements
        statements.append(_statement(above, unread, depth, ending))


def _statement(above: list[str], unread: list[str], depth: int, ending: str) -> Statement:
    margin = len(INDENT) * depth
    lines = [unread.pop()[margin:]]
    while not _COMMENT.sub("", lines[-1]).endswith(("{", ending)):
        lines.append(unread.pop()[margin:])
    statement = Statement(above, lines)
    if not statement.code.endswith("{"):
        return statement
    statement.body = _block(unread, depth + 1, "," if statement.code.endswith(("enum {", "= {")) else ";")
    statement.closing = "}"
    if unread[-1].lstrip().startswith(_ELSE + "if"):
        unread[-1] = unread[-1].replace(_ELSE, "", 1)
        statement.otherwise = [_statement([], unread, depth, ending)]
        statement.otherwise[0].chained = True
        return statement
    if unread[-1].lstrip().startswith(_ELSE):
        unread.pop()
        statement.otherwise = _block(unread, depth + 1, ending)
    statement.closing = unread.pop()[margin:]
    return statement


def printed(statements: list[Statement]) -> str:
    return "".join(line + "\n" for line in _lines(statements))


def _lines(statements: list[Statement]) -> Iterator[str]:
    for statement in statements:
        yield from statement.above[statement is statements[0] and statement.above[:1] == [""] :]
        yield from statement.lines
        yield from _indented(statement.body)
        last = statement
        while len(last.otherwise) == 1 and last.otherwise[0].chained:
            last = last.otherwise[0]
            yield from (_ELSE + last.lines[0], *last.lines[1:], *(INDENT + note for note in last.above))
            yield from _indented(last.body)
        if last.otherwise or last is not statement:
            yield _ELSE + "{"
            yield from _indented(last.otherwise) if last.otherwise else [INDENT + "/* nothing to do */"]
        if statement.closing:
            yield statement.closing


def _indented(statements: list[Statement]) -> Iterator[str]:
    return (line and INDENT + line for line in _lines(statements))
