"""What counts as a mutant, and the twin's source with one of them, or with probes, put in."""

import ast
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeGuard

ROOT = Path(__file__).parents[2]
TWIN = ROOT / "pyref"
NOT_ALGORITHMS = ("__init__", "bounds", "ties")  # the last two say how far core and twin may differ
COMPARING_CALLS = ("above", "below")  # the comparisons whose ties are recorded
PROBE = "__probe__"

_ORDERS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)

Span = tuple[int, int, int | None, int | None]


@dataclass(frozen=True)
class Mutant:
    module: str
    span: Span
    kind: str  # constant or comparison
    replacement: str
    change: str  # in words
    probes: frozenset[str]  # a test that meets none of these cannot notice the change

    def __str__(self) -> str:
        part, _, stem = self.module.rpartition("/")
        path = f"core/decide/{stem}.pyx" if part else path_of(stem).relative_to(ROOT).as_posix()
        return f"{path}:{self.span[0]}: {self.change}"


def modules() -> list[str]:
    found = (path for path in TWIN.rglob("*.py") if path.parent.name != "papers")
    return sorted(path.stem for path in found if path.stem not in NOT_ALGORITHMS)


def path_of(module: str) -> Path:
    return next(path for path in TWIN.rglob(f"{module}.py") if path.parent.name != "papers")


def parse(module: str) -> ast.Module:
    return ast.parse(path_of(module).read_text(encoding="utf-8"))


def find(trees: dict[str, ast.Module], stuck: bool = False) -> list[Mutant]:
    """Each comparison is negated or, if `stuck`, made always true and then always false."""
    definitions = [each for tree in trees.values() for each in _definitions(tree)]
    found = []
    for module, tree in trees.items():
        for name, value in _definitions(tree):
            probes = _made_from(name, definitions)
            for node, number in _numbers(value):
                raised = raised_by_half(number)
                change = f"{name}: {number:.6g} -> {raised:.6g}"
                found.append(Mutant(module, _span(node), "constant", repr(raised), change, probes))
        for node in filter(_is_comparison, ast.walk(tree)):
            text, probes = ast.unparse(node), frozenset([_place(module, node)])
            # These operators serve for arrays too.
            ways = {"always true": "| True", "always false": "& False"} if stuck else {"negated": "^ True"}
            for words, operation in ways.items():
                replacement = f"({text}) {operation}"
                found.append(Mutant(module, _span(node), "comparison", replacement, f"{text}: {words}", probes))
    return found


def raised_by_half(number: float) -> float:
    """A whole number stays whole, and 0 becomes 1."""
    if isinstance(number, int):
        return int(math.copysign(math.ceil(1.5 * abs(number)), number)) or 1
    return 1.5 * number or 1.0


def mutated(tree: ast.Module, mutant: Mutant) -> ast.Module:
    def replace(node: ast.expr) -> ast.expr:
        return ast.parse(mutant.replacement, mode="eval").body if _span(node) == mutant.span else node

    return _Rewriter(replace).rewrite(tree)


def probed(tree: ast.Module, module: str) -> ast.Module:
    """Each comparison calls PROBE with its place, and each use of a constant with its name."""

    def replace(node: ast.expr) -> ast.expr:
        key = _place(module, node) if _is_comparison(node) else _constant_read(node)
        return ast.Call(ast.Name(PROBE, ast.Load()), [ast.Constant(key), node], []) if key else node

    return _Rewriter(replace).rewrite(tree)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, replace: Callable[[ast.expr], ast.expr]) -> None:
        self._replace = replace

    def rewrite(self, tree: ast.Module) -> ast.Module:
        self.visit(tree)
        return ast.fix_missing_locations(tree)

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.pattern):  # Python allows no call there
            return node
        self.generic_visit(node)
        return ast.copy_location(self._replace(node), node) if isinstance(node, ast.expr) else node


def _definitions(tree: ast.Module) -> Iterator[tuple[str, ast.expr]]:
    """What a module assigns to names in capitals."""
    for statement in tree.body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
            pairs = [(target, statement.value)]
            if isinstance(target, ast.Tuple):
                values = getattr(statement.value, "elts", [statement.value] * len(target.elts))
                pairs = list(zip(target.elts, values, strict=True))
            yield from ((name.id, value) for name, value in pairs if isinstance(name, ast.Name) and name.id.isupper())


def _numbers(node: ast.AST) -> Iterator[tuple[ast.expr, float]]:
    """The numbers in an expression. Arithmetic on literals, such as 300 / 1024, is one number."""
    parts = list(ast.walk(node))
    literals = [part.value for part in parts if isinstance(part, ast.Constant)]
    arithmetic = all(
        isinstance(part, ast.Constant | ast.BinOp | ast.UnaryOp | ast.operator | ast.USub) for part in parts
    )
    if isinstance(node, ast.expr) and arithmetic and all(type(literal) in (int, float) for literal in literals):
        yield node, eval(ast.unparse(node))
    else:
        for child in ast.iter_child_nodes(node):
            yield from _numbers(child)


def _made_from(name: str, definitions: list[tuple[str, ast.expr]]) -> frozenset[str]:
    """The constant, and all that are defined in terms of it."""
    names = {name}
    while more := {
        other
        for other, value in definitions
        if other not in names and names & set(map(_constant_read, ast.walk(value)))
    }:
        names |= more
    return frozenset(names)


def _constant_read(node: ast.AST) -> str | None:
    if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
        name = node.id if isinstance(node, ast.Name) else node.attr
        return name if name.isupper() else None
    return None


def _is_comparison(node: ast.AST) -> TypeGuard[ast.expr]:
    if isinstance(node, ast.Call):
        return getattr(node.func, "attr", getattr(node.func, "id", None)) in COMPARING_CALLS
    return isinstance(node, ast.Compare) and any(isinstance(operator, _ORDERS) for operator in node.ops)


def _span(node: ast.expr) -> Span:
    return node.lineno, node.col_offset, node.end_lineno, node.end_col_offset


def _place(module: str, node: ast.expr) -> str:
    return f"{module}{_span(node)}"
