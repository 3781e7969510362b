"""Spells out what C would do unasked, as MISRA C:2012 wants it. No rewrite here changes a value.

Conditions become Boolean and numbers stay numbers (rules 10.1, 10.3, 14.4), an unsigned operand meets an unsigned one
(10.4), pointers are indexed (18.4), each assignment stands alone (13.4), and an unused result is cast to void (17.7).
"""

import re

from pycparser import c_ast

from .inference import COMPARISONS, WIDEST_FIRST, Types, cast, declared
from .source import LiftError
from .tree import Node, Statement, name_of, names, nodes, rewrite

_SIGNED = ("int", "int8_t", "int16_t", "int32_t")
_NUMBERS = re.compile(r"u?int(\d+_t)?|size_t|char")
_SIMPLE = (c_ast.ID, c_ast.StructRef, c_ast.ArrayRef, c_ast.FuncCall)


def boolean(declaration: Node) -> None:
    """Makes Cython's `bint`, which is an int, a bool: in a variable, a parameter or a result."""
    part = declaration.type
    if isinstance(part, c_ast.FuncDecl):
        for parameter in part.args.params:
            boolean(parameter)
        part = part.type
    if isinstance(part, c_ast.TypeDecl) and part.type.names == ["int"]:
        part.type.names = ["bool"]


def _constant(value: int) -> Node:
    return c_ast.Constant("int", str(value))


def _value_of(node: Node) -> int | None:
    plain = isinstance(node, c_ast.Constant) and re.fullmatch(r"(0[xX][0-9a-fA-F]+|\d+)L?", node.value)
    return int(plain[1], 0) if plain else None


def _is_element(node: Node) -> bool:
    return isinstance(node, c_ast.UnaryOp) and node.op == "&" and isinstance(node.expr, c_ast.ArrayRef)


class Explicit:
    """For one function, whose variables `types` knows and whose result has the type `result`."""

    def __init__(self, types: Types, result: str) -> None:
        self._types, self._result = types, result

    def statements(self, statements: list[Statement]) -> list[Statement]:
        return [self._statement(part) for statement in statements for part in self._uncascaded(statement)]

    def _uncascaded(self, statement: Statement) -> list[Statement]:
        """In `a = b = value`, b takes the value from a unless it is a constant or a name."""
        targets: list[Node] = []
        value = statement.value
        while statement.kind == "do" and isinstance(value, c_ast.Assignment) and value.op == "=":
            targets, value = [*targets, value.lvalue], value.rvalue
        if len(targets) < 2:
            return [statement]
        reads_first = not all(isinstance(part, c_ast.Constant | c_ast.ID | c_ast.UnaryOp) for part in nodes(value))
        changed = {name_of(target) for target in targets} - {""}
        reads_first |= bool(changed & names(value))
        first_place = [part for part in nodes(targets[0]) if part is not targets[0]]
        indices = [
            part for place in nodes(targets[0]) if isinstance(place, c_ast.ArrayRef) for part in nodes(place.subscript)
        ]
        moves = any(name_of(part) in changed for part in first_place) or any(
            isinstance(part, c_ast.ArrayRef | c_ast.StructRef) for part in indices
        )
        if reads_first and moves:
            raise LiftError(statement.line, "the first target of a = b = c may move: assign the targets one by one")
        if reads_first and any(isinstance(part, c_ast.FuncCall) for part in nodes(targets[0])):
            raise LiftError(statement.line, "a call here would be repeated: assign the targets one by one")
        values = [value, *[targets[0] if reads_first else value] * (len(targets) - 1)]
        return [
            Statement("do", statement.line, c_ast.Assignment("=", *pair)) for pair in zip(targets, values, strict=True)
        ]

    def _statement(self, statement: Statement) -> Statement:
        for index, part in enumerate(statement.start):
            if not isinstance(part, c_ast.Decl):
                statement.start[index] = rewrite(part, self._node)
            elif part.init is not None:
                part.init = self._as(declared(part), rewrite(part.init, self._node))
        if statement.step is not None:
            statement.step = rewrite(statement.step, self._node)
        if statement.value is not None:
            value = rewrite(statement.value, self._node)
            if statement.kind == "return":
                value = self._as(self._result, value)
            elif statement.kind != "do":
                value = self._truth(value)
            elif isinstance(value, c_ast.FuncCall) and self._has_result(value):
                value = cast("void", value)
            statement.value = value
        statement.body, statement.otherwise = self.statements(statement.body), self.statements(statement.otherwise)
        return statement

    def _has_result(self, call: Node) -> bool:
        return self._types.of(call) != "void" or name_of(call.name) in ("memcpy", "memmove", "memset")

    def _node(self, node: Node) -> Node:
        """`node` is a copy whose operands have been rewritten."""
        kind = self._types.of
        match node:
            case c_ast.UnaryOp(op="!"):
                inner = self._truth(node.expr)
                if getattr(inner, "op", "") in ("==", "!="):
                    return c_ast.BinaryOp("==" if inner.op == "!=" else "!=", inner.left, inner.right)
                node.expr = inner
            case c_ast.UnaryOp(op="-" | "~"):
                node.expr = self._number(node.expr)
            case c_ast.Cast() if kind(node.expr) == "bool" and kind(node) != "void":
                node.expr = self._number(node.expr)
            case c_ast.ArrayRef():
                node.subscript = self._number(node.subscript)
            case c_ast.StructRef(type="->") if _is_element(node.name):
                node.name, node.type = node.name.expr, "."
            case c_ast.TernaryOp():
                node.cond = self._truth(node.cond)
                if kind(node) != "bool":
                    node.iftrue, node.iffalse = self._matched(self._number(node.iftrue), self._number(node.iffalse))
                if (wide := kind(node)) in WIDEST_FIRST:  # so that either result can stand for the whole, when trimmed
                    node.iftrue, node.iffalse = (
                        part if kind(part) == wide else cast(wide, part) for part in (node.iftrue, node.iffalse)
                    )
            case c_ast.FuncCall() if node.args:
                function = self._types.function(name_of(node.name))
                wanted = map(declared, function.type.args.params) if function else ["int32_t"] * len(node.args.exprs)
                node.args.exprs = [self._as(*pair) for pair in zip(wanted, node.args.exprs, strict=True)]
            case c_ast.BinaryOp():
                return self._binary(node)
            case c_ast.Assignment():
                return self._assignment(node)
        return node

    def _binary(self, node: Node) -> Node:
        left, right = self._types.of(node.left), self._types.of(node.right)
        if node.op in ("&&", "||"):
            node.left, node.right = self._truth(node.left), self._truth(node.right)
        elif (node.op, left, _value_of(node.right)) == ("!=", "bool", 0):
            return node.left
        elif node.op in COMPARISONS and left.endswith("*") and _value_of(node.right) == 0:
            node.right = c_ast.ID("NULL")
        elif not (node.op in ("==", "!=") and left == right == "bool"):
            node.left, node.right = self._number(node.left), self._number(node.right)
            if node.op in ("+", "-") and left.endswith("*") and not right.endswith("*"):
                return self._indexed(node)
            if node.op not in ("<<", ">>"):
                node.left, node.right = self._matched(node.left, node.right)
        return node

    def _indexed(self, node: Node) -> Node:
        """An unsigned offset is neither negated nor added to another: it would wrap where a pointer does not."""
        base, offset = node.left, node.right
        signed = self._types.of(offset) in _SIGNED
        if signed and _is_element(base) and self._types.of(base.expr.subscript) in _SIGNED:
            base, offset = base.expr.name, c_ast.BinaryOp(node.op, base.expr.subscript, offset)
        elif node.op == "-":
            if not signed:
                return node
            offset = c_ast.UnaryOp("-", offset)
        return c_ast.UnaryOp("&", c_ast.ArrayRef(base, offset))

    def _assignment(self, node: Node) -> Node:
        kind = self._types.of(node.lvalue)
        moves_pointer = kind.endswith("*") and _value_of(node.rvalue) != 1 and name_of(node.lvalue)
        if node.op != "=" and (kind == "bool" or moves_pointer):
            node = c_ast.Assignment(
                "=", node.lvalue, self._binary(c_ast.BinaryOp(node.op[:-1], node.lvalue, node.rvalue))
            )
        node.rvalue = self._as(kind, node.rvalue)
        if node.op not in ("=", "<<=", ">>=") and _value_of(node.rvalue) != 1:
            node.rvalue = self._like(node.rvalue, kind)
        return node

    def _as(self, kind: str, node: Node) -> Node:
        return self._truth(node) if kind == "bool" else self._number(node)

    def _truth(self, node: Node) -> Node:
        kind = self._types.of(node)
        if kind == "bool":
            return node
        if (value := _value_of(node)) is not None:
            return c_ast.ID("true" if value else "false")
        if isinstance(node, c_ast.TernaryOp) and (_value_of(node.iftrue), _value_of(node.iffalse)) == (1, 0):
            return node.cond
        return c_ast.BinaryOp(
            "!=", node, self._like(_constant(0), kind) if _NUMBERS.fullmatch(kind) else c_ast.ID("NULL")
        )

    def _number(self, node: Node) -> Node:
        return c_ast.TernaryOp(node, _constant(1), _constant(0)) if self._types.of(node) == "bool" else node

    def _matched(self, first: Node, second: Node) -> tuple[Node, Node]:
        return self._like(first, self._types.of(second)), self._like(second, self._types.of(first))

    def _like(self, node: Node, other: str) -> Node:
        """`node` as C converts it when it meets an operand of the type `other`."""
        if other in ("uint32_t", "uint64_t", "size_t"):
            if (value := _value_of(node)) is not None and value < 1 << 31:
                return c_ast.Constant("int", f"{value}U")
            if isinstance(node, _SIMPLE) and self._types.of(node) in _SIGNED:
                return cast(other, node)
        return node
