"""What Cython drops on the way to C: comments, docstrings, blank lines and the spelling of numbers."""

import inspect
import re
from dataclasses import dataclass, field
from pathlib import Path


class LiftError(Exception):
    """Cython's output holds something that the lifter cannot turn into plain C with certainty."""


@dataclass
class Line:
    """A logical line of source, with the comments and blank lines (as "") that stand above it."""

    first: int
    last: int
    code: str
    remark: str
    above: list[str]

    @property
    def docstring(self) -> str:
        return inspect.cleandoc(self.code.strip()[3:-3]) if self.code.lstrip().startswith('"""') else ""


@dataclass
class Block:
    """An unindented line, and the lines under it."""

    path: Path
    head: Line
    body: list[Line] = field(default_factory=list)
    numbered: bool = False  # its C is to say from which line each statement came

    @property
    def comment(self) -> str:
        """The comment that touches the block from above."""
        return "\n".join(self.head.above).rpartition("\n\n")[2].strip()

    def line_at(self, number: int) -> Line:
        return next((line for line in self.body if line.first <= number <= line.last), self.head)


_TOKEN = re.compile(r'''""".*?"""|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|#[^\n]*|\\\n|.''', re.DOTALL)


def logical_lines(text: str) -> list[Line]:
    lines: list[Line] = []
    above: list[str] = []
    remarks: list[str] = []
    code, depth, first, number = "", 0, 1, 1
    for token in _TOKEN.findall(text + "\n"):
        if token.startswith("#"):
            remarks.append(token[1:].removeprefix(" "))
        elif token == "\n" and depth == 0:
            if code.strip():
                lines.append(Line(first, number, code.rstrip(), " ".join(remarks), above))
                above = []
            else:
                above.append(remarks[0] or " " if remarks else "")
            code, remarks, first = "", [], number + 1
        else:
            depth += (token in "([{") - (token in ")]}")
            code += token
        number += token.count("\n")
    return lines


def read_blocks(path: Path) -> list[Block]:
    blocks: list[Block] = []
    for line in logical_lines(path.read_text(encoding="utf-8")):
        if line.code[0].isspace():
            blocks[-1].body.append(line)
        else:
            blocks.append(Block(path, line))
    return blocks


def spellings(code: str) -> dict[int, list[str]]:
    """The ways in which `code` writes each number. Cython folds `1 << 12`, and turns 1000 into 0x3E8."""
    found: dict[int, list[str]] = {}
    for text in re.findall(r"\b(?:0[xX][0-9a-fA-F]+|\d+)\b", code):
        found.setdefault(int(text, 0), [text])
    for base, shift in re.findall(r"\b(\d+) << (\d+)\b", code):
        found.setdefault(int(base) << int(shift), [base, shift])
    return found
