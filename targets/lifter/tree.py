"""Statements as the lifter holds them. Expressions stay pycparser nodes."""

import copy
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pycparser import c_ast
from pycparser.c_generator import CGenerator

Node: TypeAlias = Any


@dataclass
class Statement:
    """`kind` is do, if, else, while, for, break, continue, return, goto, label or declare."""

    kind: str
    line: int
    value: Node = None  # the expression, condition or declarations
    body: list["Statement"] = field(default_factory=list)
    otherwise: list["Statement"] = field(default_factory=list)
    label: str = ""
    start: list[Node] = field(default_factory=list)  # of a `for`: assignments, or declarations
    step: Node = None

    @property
    def expressions(self) -> list[Node]:
        return [node for node in (*self.start, self.value, self.step) if node is not None]


def walk(statements: list[Statement]) -> Iterator[Statement]:
    for statement in statements:
        yield statement
        yield from walk(statement.body + statement.otherwise)


def nodes(node: Node) -> Iterator[Node]:
    """`node` and everything in it, except the names of fields."""
    yield node
    for role, child in node.children():
        if role != "field":
            yield from nodes(child)


def nodes_in(statements: list[Statement]) -> Iterator[Node]:
    for statement in walk(statements):
        for expression in statement.expressions:
            yield from nodes(expression)


def names(node: Node) -> set[str]:
    return {part.name for part in nodes(node) if isinstance(part, c_ast.ID)}


def names_in(statements: list[Statement]) -> set[str]:
    return {part.name for part in nodes_in(statements) if isinstance(part, c_ast.ID)}


def rewrite(node: Node, change: Callable[[Node], Node]) -> Node:
    """A copy of `node` with `change` applied from the leaves up."""
    result = copy.copy(node)
    for role in node.__slots__:
        child = getattr(node, role)
        if isinstance(child, c_ast.Node) and role != "field":
            setattr(result, role, rewrite(child, change))
        elif role == "exprs":
            result.exprs = [rewrite(item, change) for item in child]
    return change(result)


def same(a: Node, b: Node) -> bool:
    return bool(CGenerator().visit(a) == CGenerator().visit(b))


def name_of(node: Node) -> str:
    return node.name if isinstance(node, c_ast.ID) else ""


def is_temporary(name: str) -> bool:
    return re.fullmatch(r"__pyx_t_\d+", name) is not None


def assigned(statement: Statement) -> str:
    """The variable that `statement` sets with a plain `=`, if any."""
    node = statement.value
    plain = statement.kind == "do" and isinstance(node, c_ast.Assignment) and node.op == "="
    return name_of(node.lvalue) if plain else ""


def assignment(name: str, value: Node) -> Node:
    return c_ast.Assignment("=", c_ast.ID(name), value)


def negation(node: Node) -> Node:
    return node.expr if isinstance(node, c_ast.UnaryOp) and node.op == "!" else c_ast.UnaryOp("!", node)
