"""Cuts the dead branches of a function, and the variables that only they read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..lifter.tree import same
from .folding import Known, discarded, negated, operand, worded
from .text import Statement, code_of, names_in, walk

_JUMP = re.compile(r"(?:return|break|continue)\b")
_DECLARATION = re.compile(r"(?!return\b)(?:const )?\w+ (\**)(\w+)(?:\[[^=]*\])?(?: = .*)?;")
_ASSIGNS = r"(?:\+\+|--| (?:[-+*/%&|^]|<<|>>)?= )"
_UNUSED = re.compile(r"\(void\)\w+;")
Edit = Callable[[Statement, int], list[Statement]]


def is_pure(function: Statement, known: Known) -> bool:
    """Whether it writes to nothing but its own plain variables."""
    changes = (part.code for part in walk(function.body) if not _DECLARATION.fullmatch(part.code))
    writes = any(re.search(_ASSIGNS, code) and not re.match(rf"for |\w+{_ASSIGNS}", code) for code in changes)
    return not writes and known.calls_only_pure(code_of(function.body))


def result(function: Statement, known: Known) -> int | None:
    """What it returns, if that is all it does and is known."""
    first = next((part.code for part in function.body if not _UNUSED.fullmatch(part.code)), "")
    return known.value(operand(known.parsed(first))) if first.startswith("return ") else None


def simplify(function: Statement, known: Known, news: set[str], is_edited: bool = False) -> bool:
    """Looks only at statements that hold one of the words `news`. Returns whether it has changed, or `is_edited`."""
    before = None
    original = "" if is_edited else code_of(function.body)
    known, news = replace(known, values=dict(known.values)), set(news)
    while before != (before := (code_of(function.body), len(news))):
        function.body = _edited(function.body, 1, lambda part, depth: _decided(part, depth, known, news))
        for name, value in _constant_variables(function, known, news):
            known.values[name] = value
            news.add(name)
        if code_of(function.body) != original:
            _drop_unread(function, known)
    if before[0] == original:
        return False
    function.body = [part for part in function.body if not _UNUSED.fullmatch(part.code)]
    if function.body and function.body[-1].code == "return;":
        function.body.pop()
    used = names_in(code_of(function.body))
    unused = [name for name in re.findall(r"(\w+)[,)]", function.code) if name not in used | {"void"}]
    function.body[:0] = [Statement([], [f"(void){name};"]) for name in unused]
    return True


def _edited(statements: list[Statement], depth: int, edit: Edit) -> list[Statement]:
    """Each is replaced by what `edit` makes of it, from the inside out, and nothing follows a jump."""
    kept: list[Statement] = []
    for statement in statements:
        inner = depth - statement.chained + 1
        statement.body = _edited(statement.body, inner, edit)
        statement.otherwise = _edited(statement.otherwise, inner, edit)
        kept += edit(statement, inner - 1)
        if kept and _jumps(kept[-1]):
            break
    return kept


def _jumps(statement: Statement) -> bool:
    if statement.body and statement.otherwise:
        return _jumps(statement.body[-1]) and _jumps(statement.otherwise[-1])
    return _JUMP.match(statement.code) is not None


def _decided(statement: Statement, depth: int, known: Known, news: set[str]) -> list[Statement]:
    code = statement.code
    if not news.isdisjoint(re.findall(r"\w+", code)) and (old := operand(node := known.parsed(code))) is not None:
        new = known.argument(known.folded(old))
        if statement.closing and (value := known.value(new)) is not None and not (value and code.startswith("while")):
            return _hoisted(statement, statement.body if value else statement.otherwise)
        if old is node and not _UNUSED.fullmatch(code) and known.calls_only_pure(code):
            return []
        if not same(old, new):
            statement.reword(worded(node, new, code), depth)
    if statement.body or not statement.closing or code.startswith("while"):
        return [statement]
    code = statement.code
    if statement.otherwise:
        statement.reword(negated(known.parsed(code), code), depth)
        statement.body, statement.otherwise = statement.otherwise, []
        statement.body[0].chained = False
    elif known.calls_only_pure(code) and code.startswith(("if", "for (int32_t")):
        return []
    return [statement]


def _hoisted(choice: Statement, branch: list[Statement]) -> list[Statement]:
    if branch:
        branch[0].chained &= choice.chained
        branch[0].above = [note for note in choice.above if branch is choice.body or not note] + branch[0].above
    return branch


def _constant_variables(function: Statement, known: Known, news: set[str]) -> Iterator[tuple[str, int]]:
    code = code_of(function.body)
    for statement in function.body:
        found = _DECLARATION.fullmatch(statement.code)
        if not found or found[1] or found[2] in news or " = " not in statement.code:
            continue
        name, first = found[2], statement.code.partition(" = ")[2]
        if re.fullmatch(r"\w+;", first) or not news.isdisjoint(re.findall(r"\w+", first)):
            value = known.value(operand(known.parsed(statement.code)))
            changes = re.findall(rf"(?<![.>\w]){name}{_ASSIGNS}|&{name}\b", code)
            if value is not None and len(changes) == 1 and (value < 128 or statement.code.startswith("int32_t")):
                yield name, value


def _drop_unread(function: Statement, known: Known) -> None:
    for declaration in list(function.body):
        if not (found := _DECLARATION.fullmatch(declaration.code)):
            continue
        name = found[2]
        # Through a pointer, an index or a field is a read of the variable.
        write = re.compile(name + ("" if found[1] else r"(?:\.\w+|\[\w+\])*") + _ASSIGNS)
        mentions = [part for part in walk(function.body) if name in part.code and name in names_in(part.code)]
        if all(part is declaration or write.match(part.code) for part in mentions):
            _drop(function, mentions, known)


def _drop(function: Statement, writes: list[Statement], known: Known) -> None:
    def without(statement: Statement, depth: int) -> list[Statement]:
        if statement in writes:
            if known.calls_only_pure(statement.code):
                return []
            statement.reword(discarded(known.parsed(statement.code), statement.code), depth)
        return [statement]

    function.body = _edited(function.body, 1, without)
