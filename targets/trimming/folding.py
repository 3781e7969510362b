"""Decides the conditions of one statement, as far as known values settle them."""

import operator
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from pycparser import CParser, c_ast

from ..lifter.expressions import Printer
from ..lifter.inference import COMPARISONS, cast
from ..lifter.tree import Node, name_of, negation, rewrite

_OPERATORS: dict[str, Callable[[int, int], int]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "/": operator.floordiv,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
_LIMIT = 1 << 31  # from 0 up to here, C's arithmetic is Python's, whatever the types
_PARSER = CParser()


@dataclass
class Known:
    """`values` has constants by name, fields as `owner.field`, and functions of one result as `name()`."""

    values: dict[str, int]
    types: Collection[str]
    pure: set[str] = field(default_factory=set)  # functions that change nothing

    def calls_only_pure(self, code: str) -> bool:
        return set(re.findall(r"\b(\w+)\(", code)) - {"sizeof"} <= self.pure

    def parsed(self, code: str) -> Node:
        types = "".join(f"typedef int {name};" for name in set(re.findall(r"\w+", code)) if name in self.types)
        return _PARSER.parse(f"{types}void f(void) {{{code}{'}' * code.endswith('{')}}}").ext[-1].body.block_items[0]

    def value(self, node: Node) -> int | None:
        """None unless it is known, and the expression has no effect."""
        found = self._value(node)
        return int(found) if found is not None and 0 <= found < _LIMIT else None

    def _value(self, node: Node) -> int | None:
        match node:
            case c_ast.ID():
                return {"false": 0, "true": 1}.get(node.name, self.values.get(node.name))
            case c_ast.Constant():
                return int(node.value.rstrip("ULul"), 0)
            case c_ast.StructRef():
                owner = node.name.field if isinstance(node.name, c_ast.StructRef) else node.name
                return self.values.get(f"{name_of(owner)}.{node.field.name}") if self._is_pure(node) else None
            case c_ast.FuncCall():
                return self.values.get(f"{name_of(node.name)}()") if self._is_pure(node) else None
            case c_ast.Cast() if not isinstance(node.to_type.type, c_ast.PtrDecl):
                return inner if (inner := self.value(node.expr)) in (0, 1) else None
            case c_ast.UnaryOp(op="!") if (inner := self.value(node.expr)) is not None:
                return not inner
            case c_ast.BinaryOp() if node.op in _OPERATORS:
                left, right = self.value(node.left), self.value(node.right)
                if left is not None and right is not None:
                    return _OPERATORS[node.op](left, right)
                return 0 if node.op in ("*", "&") and 0 in (left, right) and self._is_pure(node) else None
        return None

    def _is_pure(self, node: Node) -> bool:
        return self.calls_only_pure(Printer().text(node))

    def folded(self, node: Node) -> Node:
        return rewrite(node, self._fold)

    def condition(self, node: Node) -> Node:
        value = self.value(node)
        return node if value is None else c_ast.ID("true" if value else "false")

    def argument(self, node: Node) -> Node:
        """A product with 0 may go only where its type does not matter."""
        return c_ast.Constant("int", "0") if getattr(node, "op", "") == "*" and self.value(node) == 0 else node

    def _fold(self, node: Node) -> Node:
        """The lifter has made each operand of a logical operator a truth, and both results of a choice alike."""
        match node:
            case c_ast.BinaryOp(op="&&" | "||"):
                settling = int(node.op == "||")
                left, right = self.value(node.left), self.value(node.right)
                if left == settling or (right == settling and self._is_pure(node.left)):
                    return c_ast.ID("true" if settling else "false")
                if left is not None:
                    return self.condition(node.right)
                return node.left if right == 1 - settling else node
            case c_ast.BinaryOp() if node.op in COMPARISONS:
                return self.condition(node)
            case c_ast.BinaryOp() if (node.op, getattr(node.right, "value", "")) in (
                ("+", "0"),
                ("-", "0"),
                ("*", "1"),
            ):
                return node.left
            case c_ast.UnaryOp(op="!"):
                return self.condition(node)
            case c_ast.TernaryOp() if (value := self.value(node.cond)) is not None:
                return node.iftrue if value else node.iffalse
            case c_ast.ExprList():
                node.exprs = [self.argument(part) for part in node.exprs]
        return node


def operand(statement: Node) -> Node:
    """The expression of a parsed statement, or None if it has none that can be folded."""
    match statement:
        case c_ast.If() | c_ast.While():
            return statement.cond
        case c_ast.Return():
            return statement.expr
        case c_ast.Decl():
            return statement.init
        case c_ast.Assignment():
            return statement.rvalue
    return statement if isinstance(statement, c_ast.FuncCall | c_ast.Cast) else None


def worded(statement: Node, expression: Node, code: str) -> str:
    """The statement with another expression. `code` says how its numbers were written."""
    printer = Printer(code)
    text = printer.text(expression)
    match statement:
        case c_ast.If() | c_ast.While():
            return f"{code.split()[0]} ({text}) {{"
        case c_ast.Return():
            return f"return {text};"
        case c_ast.Decl() | c_ast.Assignment():
            return f"{code.partition('= ')[0]}= {text};"
    return f"{text};"


def negated(statement: Node, code: str) -> str:
    test = statement.cond
    if getattr(test, "op", "") in ("==", "!="):
        return worded(statement, c_ast.BinaryOp("==" if test.op == "!=" else "!=", test.left, test.right), code)
    return worded(statement, negation(test), code)


def discarded(statement: Node, code: str) -> str:
    """What is left of an assignment or a test whose result is not needed, but whose calls are."""
    return worded(None, cast("void", operand(statement)), code)
