"""Rewrites a user's C so that it checks itself as it runs, with the macros of firmware/checks.h."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NamedTuple

from pycparser import CParser, c_ast
from pycparser.c_generator import CGenerator
from pycparser.c_parser import ParseError

from .errors import TargetError

Node = Any

_TYPES = {f"{u}int{n}_t": f"__{u.upper()}INT{n}_TYPE__" for u in ("", "u") for n in (8, 16, 32, 64)}
_LIMITS = "".join(
    f"#define INT{n}_MAX __INT{n}_MAX__\n#define INT{n}_MIN (-INT{n}_MAX - 1)\n#define UINT{n}_MAX __UINT{n}_MAX__\n"
    for n in (8, 16, 32, 64)
)
_SIZE = "typedef __SIZE_TYPE__ size_t;\n#define NULL ((void *)0)\n"
# The headers that a kernel may include, in a form that pycparser reads.
HEADERS = {
    "stdint.h": "".join(f"typedef {kind} {name};\n" for name, kind in _TYPES.items())
    + _LIMITS
    + "#define INT64_C(x) x##LL\n#define UINT64_C(x) x##ULL\n#define INT32_C(x) x\n#define UINT32_C(x) x##U\n",
    "stddef.h": _SIZE,
    "stdbool.h": "#define bool _Bool\n#define true 1\n#define false 0\n",
    "limits.h": "#define INT_MAX __INT_MAX__\n#define INT_MIN (-INT_MAX - 1)\n",
    "string.h": "#include <stddef.h>\nvoid *memset(void *, int, size_t);\n"
    "void *memcpy(void *, const void *, size_t);\nvoid *memmove(void *, const void *, size_t);\n",
}
_MACROS = dict.fromkeys("+-*", "ARITHMETIC") | dict.fromkeys("/%", "DIVISION") | dict.fromkeys(("<<", ">>"), "SHIFT")

_FEATURE = """
CK_PUBLIC const int ck_feature_bytes = %(size)s;
CK_PUBLIC void ck_feature(const int32_t *words, const int16_t *x_adu, void *state, int32_t *values, int n_values)
{
    ischemon_beat_t beat;
    ck_copy(&beat.n, words, (char *)(&beat.t_end + 1) - (char *)&beat.n);
    beat.x_adu = ck_give(CK_WINDOW, x_adu, 2 * beat.n);
    feature(&beat, ck_give(CK_STATE, state, %(size)s), ck_give(CK_VALUES, values, 4 * n_values));
    ck_copy(state, ck_slot(CK_STATE), %(size)s);
    ck_copy(values, ck_slot(CK_VALUES), 4 * n_values);
}
"""
_RULE = """
CK_PUBLIC const int ck_rule_bytes = %(size)s;
/* `words` holds the lead, is_open and the count of series; then for each its n, level, sigma and seconds. */
CK_PUBLIC int ck_rule(const int32_t *words, void *state, ischemon_verdict_t *verdict)
{
    ischemon_second_t second = {words[0], words[1]};
    int n_series = words[2], answer;
    words += 3;
    for (int k = 0; k < n_series; k++, words += 3 + words[0]) {
        ischemon_trend_t trend = {ck_give(CK_SERIES + k, words + 3, 4 * words[0]), words[0], words[1], words[2]};
        second.series[k] = trend;
    }
    answer = rule(&second, ck_give(CK_STATE, state, %(size)s), verdict);
    ck_copy(state, ck_slot(CK_STATE), %(size)s);
    return answer;
}
"""
ENTRIES = {"feature": ("FeatureState", _FEATURE), "rule": ("RuleState", _RULE)}


class Site(NamedTuple):
    """A place that is checked, and what stands there."""

    file: str
    line: int
    text: str


class Checked(NamedTuple):
    """`sizes` has a C expression for the state of each entry point that the user has defined."""

    code: str
    sites: list[Site]
    sizes: dict[str, str]


def checked(preprocessed: str) -> Checked:
    """Refuses, by file and line, what a device's kernel must not have."""
    try:
        unit = CParser().parse(preprocessed)
    except ParseError as error:
        raise TargetError(f"{error}: a kernel is plain C99") from None
    _refuse_unfit(unit)
    writer = _Writer()
    body = writer.visit(unit)
    defined = {node.decl.name for node in unit.ext if isinstance(node, c_ast.FuncDef)}
    types = {node.name for node in unit.ext if isinstance(node, c_ast.Typedef)}
    sizes = {
        name: f"sizeof({kind})" if kind in types else "0" for name, (kind, _) in ENTRIES.items() if name in defined
    }
    for node in (node for node in unit.ext if isinstance(node, c_ast.FuncDef) and node.decl.name in sizes):
        kind, given = ENTRIES[node.decl.name][0], node.decl.type.args.params if node.decl.type.args else []
        words = [re.findall(r"\w+|\*", CGenerator().visit(parameter)) for parameter in given]
        if len(words) != 3 or "*" not in words[1] or not {kind, "void"} & {*words[1]}:
            raise _refusal(node, f"the second of the three arguments of {node.decl.name} is `{kind} *` or `void *`")
    prelude = (Path(__file__).with_name("firmware") / "checks.h").read_text(encoding="utf-8")
    entries = "".join(ENTRIES[name][1] % {"size": size} for name, size in sizes.items())
    return Checked(f"#define CK_N_SITES {len(writer.sites)}\n{prelude}\n{body}\n{entries}", writer.sites, sizes)


def _refusal(node: Node, reason: str) -> TargetError:
    return TargetError(f"{node.coord.file}:{node.coord.line}: {reason}")


def _within(node: Node) -> list[Node]:
    return [node, *(part for _, child in node.children() for part in _within(child))]


def _refuse_unfit(unit: Node) -> None:
    for node in _within(unit):
        named = node.names if isinstance(node, c_ast.IdentifierType) else [getattr(node, "type", None)]
        if any(name in ("float", "double", "long double") for name in named if isinstance(name, str)):
            raise _refusal(node, "this is a float, and a kernel has only integers")
        if isinstance(node, c_ast.Goto) or getattr(node, "bitsize", None):
            raise _refusal(node, "a kernel has no goto and no bit field")
        is_lasting = isinstance(node, c_ast.Decl) and (node in unit.ext or "static" in node.storage)
        if is_lasting and node.name and not isinstance(node.type, c_ast.FuncDecl) and "const" not in node.quals:
            raise _refusal(node, f"{node.name} would be shared by all leads: keep it in the state, or make it const")
    functions = {node.decl.name: node for node in unit.ext if isinstance(node, c_ast.FuncDef)}
    uses = {
        name: {part.name for part in _within(node) if isinstance(part, c_ast.ID)} for name, node in functions.items()
    }
    try:
        TopologicalSorter({name: used & functions.keys() for name, used in uses.items()}).prepare()
    except CycleError as error:
        raise _refusal(functions[error.args[1][0]], f"{error.args[1][0]} would call itself") from None


class _Writer(CGenerator):  # type: ignore[misc]
    """Site n is `sites[n - 1]`."""

    def __init__(self) -> None:
        super().__init__()
        self.sites: list[Site] = []
        self._in_function = False
        self._n_uses = 0

    def _site(self, node: Node, shown: Node = None) -> int:
        if not node.coord or Path(node.coord.file).name.startswith("ischemon"):
            return 0
        text = CGenerator(reduce_parentheses=True).visit(shown or node).replace("ischemon_", "")
        self.sites.append(Site(node.coord.file, node.coord.line, " ".join(text.split())))
        return len(self.sites)

    def _names(self) -> list[str]:
        self._n_uses += 1
        return [f"ck_{letter}{self._n_uses}" for letter in "lrv"]

    def _use(self, macro: str, site: int, *arguments: str) -> str:
        return f"CK_{macro}({', '.join([str(site), *self._names(), *arguments])})"

    def _value(self, node: Node) -> str:
        return f"({self._visit_expr(node)})"

    def _plain(self, node: Node) -> str:
        return str(CGenerator().visit(node))

    def _operation(self, node: Node, left: str, op: str, right: str, shown: Node = None) -> str:
        return self._use(_MACROS[op], self._site(node, shown), left, op, right) if op in _MACROS else left + op + right

    def _store(self, node: Node, target: Node, op: str, value: str, gives_old: bool = False) -> str:
        place, old, new = self._names()
        result = self._operation(node, old, op, new) if op else new
        kept = self._use("KEPT", self._site(node, target), f"*{place}", result)
        steps = (
            f"__auto_type {new} = {value}; __auto_type {place} = &{self._value(target)}; __auto_type {old} = *{place}"
        )
        return f"({{ {steps}; *{place} = {kept}; {old if gives_old else '*' + place}; }})"

    def visit_FuncDef(self, node: Node) -> str:
        self._in_function = True
        body = self.visit(node.body)
        self._in_function = False
        return f"{self._plain(node.decl)}\n{body}\n"

    def visit_Decl(self, node: Node, no_type: bool = False) -> str:
        writer = CGenerator()
        if not self._in_function or node.init is None or "static" in node.storage:
            return str(writer.visit_Decl(node, no_type))
        value = self._visit_expr(node.init)
        if isinstance(node.type, c_ast.TypeDecl) and not isinstance(node.init, c_ast.InitList):
            value = self._use("KEPT", self._site(node, c_ast.ID(node.name)), node.name, f"({value})")
        return f"{node.name if no_type else writer._generate_decl(node)} = {value}"

    def visit_Typedef(self, node: Node) -> str:
        return self._plain(node)

    def visit_Case(self, node: Node) -> str:
        return f"case {self._plain(node.expr)}:;\n" + "".join(self._generate_stmt(part) for part in node.stmts)

    def visit_BinaryOp(self, node: Node) -> str:
        return f"({self._operation(node, self._value(node.left), node.op, self._value(node.right))})"

    def visit_Assignment(self, node: Node) -> str:
        return self._store(node, node.lvalue, node.op[:-1], self._value(node.rvalue))

    def visit_Cast(self, node: Node) -> str:
        kind = self._plain(node.to_type)
        if kind == "void":
            return f"(void){self._value(node.expr)}"
        return self._use("KEPT", self._site(node), kind, self._value(node.expr))

    def visit_UnaryOp(self, node: Node) -> str:
        if node.op == "sizeof":
            return self._plain(node)
        if node.op[-2:] in ("++", "--"):
            return self._store(node, node.expr, node.op[-1], "1", gives_old=node.op[0] == "p")
        if node.op == "-":
            return self._operation(node, "0", "-", self._value(node.expr))
        if node.op == "*":
            return self._use("AT", self._site(node), self._value(node.expr), "0")
        if node.op == "&" and isinstance(node.expr, c_ast.ArrayRef):  # which reads nothing
            index = self._value(node.expr.subscript)
            return f"({self._value(node.expr.name)} + ck_offset({self._site(node)}, {index}))"
        return f"{node.op}{self._value(node.expr)}"

    def visit_ArrayRef(self, node: Node) -> str:
        return self._use("AT", self._site(node), self._value(node.name), self._value(node.subscript))

    def visit_StructRef(self, node: Node) -> str:
        whole = self._value(node.name)
        return f"{self._use('AT', self._site(node), whole, '0') if node.type == '->' else whole}.{node.field.name}"

    def visit_FuncCall(self, node: Node) -> str:
        arguments = ", ".join(self._value(part) for part in (node.args.exprs if node.args else []))
        return f"(ck_here({self._site(node)}), {self._plain(node.name)}({arguments}))"

    def _condition(self, loop: Node) -> str:
        return f"ck_turn({self._site(loop, c_ast.ID('this loop'))}) && {self._value(loop.cond) if loop.cond else 1}"

    def visit_While(self, node: Node) -> str:
        return f"while ({self._condition(node)})\n{self._generate_stmt(node.stmt)}"

    def visit_DoWhile(self, node: Node) -> str:
        return f"do\n{self._generate_stmt(node.stmt)} while ({self._condition(node)});"

    def visit_For(self, node: Node) -> str:
        start, step = (self.visit(part) if part else "" for part in (node.init, node.next))
        return f"for ({start}; {self._condition(node)}; {step})\n{self._generate_stmt(node.stmt)}"
