"""Recovers the statements of a function from Cython's temporaries and gotos."""

from collections import Counter

from pycparser import c_ast

from .conditions import Temporaries, join_conditions
from .source import Block, LiftError
from .tree import Node, Statement, assigned, is_temporary, name_of, negation, nodes, nodes_in, same, walk

LINE_MARK = "__pyx_line"
ELSE_MARK = "__pyx_else"
RESULT = "__pyx_r"
_EXIT = "__pyx_L0"
_JUMPS = ("break", "continue", "return", "goto")
_COMPOUNDING = ("+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>")


def recover(items: list[Node], flags: set[str], block: Block) -> list[Statement]:
    """Structured statements that do what `items` do. Loop counters are still Cython's."""
    statements = join_conditions(_Reader(block).read(items), flags)
    calls = _calls(statements)
    statements = _fold(statements, block)
    for line, _ in (calls - _calls(statements)) + (_calls(statements) - calls):
        raise LiftError(line, "a call here would be repeated or lost: give its result a variable, or make it a bint")
    for statement in walk(statements):
        if statement.kind in ("goto", "label", "else"):
            raise LiftError(statement.line, "this control flow has no plain form in C")
    return statements


def _calls(statements: list[Statement]) -> Counter[tuple[int, str]]:
    return Counter(
        (node.coord, name_of(node.name)) for node in nodes_in(statements) if isinstance(node, c_ast.FuncCall)
    )


def _cascaded(statements: list[Statement], block: Block) -> list[Statement]:
    """Cython makes one assignment for each target of `a = b = value`."""
    result: list[Statement] = []
    for statement in statements:
        inner: Node = result[-1].value if result and result[-1].line == statement.line else None
        while isinstance(getattr(inner, "rvalue", None), c_ast.Assignment):
            inner = inner.rvalue
        if (
            all(isinstance(node, c_ast.Assignment) for node in (inner, statement.value))
            and not any(is_temporary(name_of(node.lvalue)) for node in (inner, statement.value))
            and same(inner.rvalue, statement.value.rvalue)
            and not block.line_at(statement.line).code.lstrip().startswith("cdef")
            and ";" not in block.line_at(statement.line).code
            and not any(isinstance(part, c_ast.FuncCall) for part in nodes(inner.rvalue))
        ):
            inner.rvalue = statement.value
        else:
            result.append(statement)
    return result


class _Reader:
    """Turns pycparser's statements into ours, each with its line in the source."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.line = block.head.first

    def read(self, items: list[Node] | Node) -> list[Statement]:
        if isinstance(items, c_ast.Compound):
            items = items.block_items or []
        elif not isinstance(items, list):
            items = [] if items is None else [items]
        return _cascaded([statement for item in items for statement in self._one(item)], self.block)

    def _one(self, item: Node) -> list[Statement]:
        line = self.line
        match item:
            case c_ast.FuncCall() if name_of(item.name) == LINE_MARK:
                self.line = self.block.line_at(int(item.args.exprs[0].value)).first
                return []
            case c_ast.EmptyStatement():
                return []
            case c_ast.Compound():
                return self.read(item)
            case c_ast.Label():
                return [Statement("label", line, label=item.name), *self.read(item.stmt)]
            case c_ast.Goto():
                return [Statement("goto", line, label=item.name)]
            case c_ast.Break():
                return [Statement("break", line)]
            case c_ast.Return() if name_of(item.expr) == RESULT:
                return []
            case c_ast.If() if name_of(item.cond) == ELSE_MARK:
                return [Statement("else", line, body=self.read(item.iftrue))]
            case c_ast.If():
                return [self._marked(Statement("if", line, item.cond), item.iftrue, item.iffalse)]
            case c_ast.While():
                return [self._marked(Statement("while", line, item.cond), item.stmt)]
            case c_ast.For() if item.next is not None:
                return [self._marked(Statement("for", line, item.cond, start=[item.init], step=item.next), item.stmt)]
            case c_ast.Cast() if isinstance(item.expr, c_ast.FuncCall):  # (void)f()
                return self._one(item.expr)
            case c_ast.Assignment() | c_ast.FuncCall():
                return [self._marked(Statement("do", line, item))]
        raise LiftError(line, f"cannot lift the {type(item).__name__} that Cython makes of this")

    def _marked(self, statement: Statement, body: Node = None, otherwise: Node = None) -> Statement:
        for node in nodes_in([statement]):
            node.coord = statement.line
        statement.body = self.read(body)
        statement.otherwise = self.read(otherwise)
        return statement


def _fold(statements: list[Statement], block: Block, loop: tuple[str, str] = ("", "")) -> list[Statement]:
    """`loop` holds the labels that mean break and continue here."""
    result: list[Statement] = []
    temporaries = Temporaries()
    for index, statement in enumerate(statements):
        following = statements[index + 1].label if index + 1 < len(statements) else ""
        if temporaries.absorb(statement):
            continue
        if statement.kind == "for":
            temporaries.pop(name_of(statement.start[0].lvalue), None)
            statement.start = [temporaries.expand(statement.start[0])]
        if statement.value is not None:
            statement.value = _compound(temporaries.expand(statement.value))
        temporaries.clear()  # what they were computed from may change now

        if statement.kind in ("while", "for"):
            _fold_loop(statement, block, following)
        else:
            statement.body = _fold(statement.body, block, loop)

        if assigned(statement) == RESULT and following == _EXIT:
            result.append(Statement("return", statement.line, statements[index].value.rvalue))
        elif statement.kind == "goto" and statement.label in (*loop, _EXIT):
            if not (index and assigned(statements[index - 1]) == RESULT):
                word = {loop[0]: "break", loop[1]: "continue", _EXIT: "return"}[statement.label]
                result.append(Statement(word, statement.line))
        elif statement.kind == "label":
            if result and result[-1].kind == "if":
                _drop_jumps_to_end(result[-1], statement.label)
        elif not (result and _attach_else(result[-1], statement, block)):
            result.append(statement)
    return result


def _fold_loop(statement: Statement, block: Block, following: str) -> None:
    last = statement.body[-1] if statement.body else statement
    again = last.label if last.kind == "label" and last.label.endswith("_continue") else ""
    body = statement.body
    if statement.kind == "for":
        if not body or not is_temporary(name_of(getattr(body[0].value, "rvalue", None))):
            raise LiftError(statement.line, "only range() over signed integers is lifted")
        statement.body = [body[0], *_fold(body[1:], block, (following, again))]
        return
    # Cython writes `while (1)`, and leaves with a bare `break` only where the condition fails.
    temporaries = Temporaries()
    for index, first in enumerate(body):
        if not temporaries.absorb(first):
            if first.kind == "if" and [part.kind for part in first.body] == ["break"]:
                statement.value, body = temporaries.expand(negation(first.value)), body[index + 1 :]
            break
    statement.body = _fold(body, block, (following, again))


def _compound(node: Node) -> Node:
    """x = x + y becomes x += y, which also evaluates x once."""
    value: Node = node.rvalue if isinstance(node, c_ast.Assignment) and node.op == "=" else None
    if isinstance(value, c_ast.BinaryOp) and value.op in _COMPOUNDING and same(value.left, node.lvalue):
        return c_ast.Assignment(value.op + "=", node.lvalue, value.right)
    return node


def _branches(statement: Statement) -> list[Statement]:
    """An `if` and its `else if`s."""
    rest = statement.otherwise
    return [statement, *(_branches(rest[0]) if len(rest) == 1 and rest[0].kind == "if" else [])]


def _attach_else(previous: Statement, statement: Statement, block: Block) -> bool:
    """Cython ends each branch with a jump, and writes the next branch after it."""
    is_elif = statement.kind == "if" and block.line_at(statement.line).code.lstrip().startswith("elif")
    if previous.kind != "if" or not (is_elif or statement.kind == "else"):
        return False
    branches = _branches(previous)
    if branches[-1].otherwise or not all(_leaves(branch.body) for branch in branches):
        return False
    branches[-1].otherwise = [statement] if is_elif else statement.body
    return True


def _leaves(statements: list[Statement]) -> bool:
    if not statements:
        return False
    last = statements[-1]
    return last.kind in _JUMPS or (last.kind == "if" and _leaves(last.body) and _leaves(last.otherwise))


def _drop_jumps_to_end(statement: Statement, label: str) -> None:
    for branch in _branches(statement):
        if branch.body and branch.body[-1].kind == "goto" and branch.body[-1].label == label:
            branch.body.pop()
