"""Finds an expression whose result could depend on the order of its operands, which C leaves to the compiler.

That is one in which a call may change memory while another operand uses memory. Cython often fixes the order with
temporaries, and the lifter folds those away.
"""

from collections.abc import Callable, Iterator
from itertools import permutations

from pycparser import c_ast

from .tree import Node, Statement, name_of, nodes, nodes_in


class Effects:
    """`definition` gives a kernel as Cython wrote it, or None for any other name.

    `counters` are pointers that are only added to, which comes to the same in any order.
    """

    def __init__(self, definition: Callable[[str], Node]) -> None:
        self._definition, self.counters = definition, {"saturations"}
        self._known: dict[tuple[str, bool], bool] = {}

    def writes(self, name: str) -> bool:
        """Whether a function may change memory other than its own variables. One that is unknown may."""
        return self._touches(name, True)

    def reads(self, name: str) -> bool:
        return self._touches(name, False)

    def _touches(self, name: str, writing: bool) -> bool:
        if (name, writing) not in self._known:
            self._known[name, writing] = True  # for a function that calls itself
            if function := self._definition(name):
                parts = list(nodes(function.body))
                arrays = {p.name for p in parts if isinstance(p, c_ast.Decl) and isinstance(p.type, c_ast.ArrayDecl)}
                places = [part.lvalue for part in parts if isinstance(part, c_ast.Assignment)] if writing else parts
                called = {name_of(part.name) for part in parts if isinstance(part, c_ast.FuncCall)} - {"__pyx_line"}
                self._known[name, writing] = any(_is_shared(place, arrays | self.counters) for place in places) or any(
                    self._touches(other, writing) for other in called
                )
        return self._known[name, writing]


def _is_shared(place: Node, own_arrays: set[str]) -> bool:
    """Whether it is reached through a pointer."""
    match place:
        case c_ast.ArrayRef():
            return name_of(place.name) not in own_arrays
        case c_ast.StructRef():
            return bool(place.type == "->" or _is_shared(place.name, own_arrays))
    return isinstance(place, c_ast.UnaryOp) and place.op == "*"


def _unordered(node: Node) -> list[Node]:
    """The operands of `node` that C may take in any order. Of the target of `=`, only its address is taken."""
    match node:
        case c_ast.BinaryOp() if node.op not in ("&&", "||"):
            return [node.left, node.right]
        case c_ast.ArrayRef():
            return [node.name, node.subscript]
        case c_ast.FuncCall() if node.args:
            return [node.name, *node.args.exprs]
        case c_ast.Assignment():
            return [c_ast.UnaryOp("&", node.lvalue) if node.op == "=" else node.lvalue, node.rvalue]
    return []


def _evaluated(node: Node, is_address: bool = False) -> Iterator[Node]:
    """The parts whose values are used."""
    if isinstance(node, c_ast.UnaryOp) and node.op in ("&", "sizeof"):
        yield from _evaluated(node.expr, True) if node.op == "&" else ()
        return
    if not is_address:
        yield node
    for role, child in node.children():
        if role != "field":
            yield from _evaluated(child, is_address and role == "name" and getattr(node, "type", "") == ".")


def doubts_of_order(statements: list[Statement], effects: Effects) -> Iterator[tuple[int, str]]:
    """The line and the reason of each."""
    parts = list(nodes_in(statements))
    taken = [part.expr for part in parts if isinstance(part, c_ast.UnaryOp) and part.op == "&"]
    escaped = {name_of(part) for part in taken} - {""}

    def writers(operand: Node) -> list[Node]:
        return [p for p in _evaluated(operand) if isinstance(p, c_ast.FuncCall) and effects.writes(name_of(p.name))]

    def uses_memory(part: Node) -> bool:
        if isinstance(part, c_ast.FuncCall):
            return effects.reads(name_of(part.name))
        return isinstance(part, c_ast.ArrayRef | c_ast.StructRef) or name_of(part) in escaped

    for node in parts:
        for first, second in permutations(_unordered(node), 2):
            if (calls := writers(first)) and any(map(uses_memory, _evaluated(second))):
                name = name_of(calls[0].name) or "this call"
                yield (
                    calls[0].coord or 0,
                    f"{name} may change what another part of this statement uses, and C may take either first: "
                    "give its result a variable of its own",
                )
