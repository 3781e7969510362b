"""The type of an expression, as its base and a star for each level of pointer or array."""

from collections.abc import Callable

from pycparser import c_ast

from .tree import Node, name_of

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
WIDEST_FIRST = ("uint64_t", "int64_t", "size_t", "uint32_t")


def declared(node: Node) -> str:
    part, stars = node.type, ""
    while not isinstance(part, c_ast.TypeDecl):
        part, stars = part.type, stars + "*" * (not isinstance(part, c_ast.FuncDecl))
    return " ".join(part.type.names) + stars


def cast(kind: str, node: Node) -> Node:
    return c_ast.Cast(
        c_ast.Typename(None, [], None, c_ast.TypeDecl(None, [], None, c_ast.IdentifierType([kind]))), node
    )


class Types:
    """`fields` gives a struct's declarations, and `function` a kernel's, or None for any other name."""

    def __init__(self, fields: Callable[[str], list[Node]], function: Callable[[str], Node]) -> None:
        self._fields, self.function = fields, function
        self.variables: dict[str, str] = {}

    def of(self, node: Node) -> str:
        match node:
            case c_ast.ID(name="true" | "false") | c_ast.UnaryOp(op="!"):
                return "bool"
            case c_ast.ID(name="NULL"):
                return "void*"
            case c_ast.ID():
                return self.variables.get(node.name, "int32_t")
            case c_ast.Constant():
                suffix = node.value.upper()
                return "u" * ("U" in suffix) + ("int64_t" if "LL" in suffix else "int32_t")
            case c_ast.Cast():
                return declared(node.to_type)
            case c_ast.FuncCall():
                function = self.function(name_of(node.name))
                return declared(function) if function else "void"
            case c_ast.ArrayRef():
                return self.of(node.name)[:-1]
            case c_ast.StructRef():
                members = self._fields(self.of(node.name).rstrip("*"))
                return next(declared(member) for member in members if member.name == node.field.name)
            case c_ast.Assignment():
                return self.of(node.lvalue)
            case c_ast.UnaryOp(op="&"):
                return self.of(node.expr) + "*"
            case c_ast.UnaryOp(op="*"):
                return self.of(node.expr)[:-1]
            case c_ast.UnaryOp(op="sizeof"):
                return "size_t"
            case c_ast.UnaryOp():
                return self._common(node.expr)
            case c_ast.TernaryOp():
                first, second = self.of(node.iftrue), self.of(node.iffalse)
                if first == second == "bool" or first.endswith("*"):
                    return second if first == "void*" else first
                return self._common(node.iftrue, node.iffalse)
            case c_ast.BinaryOp(op="<<" | ">>"):
                return self._common(node.left)
            case c_ast.BinaryOp():
                return "bool" if node.op in (*COMPARISONS, "&&", "||") else self._common(node.left, node.right)
        return "int32_t"

    def _common(self, *operands: Node) -> str:
        """C's usual conversions. The difference of two pointers counts as a word."""
        kinds = [self.of(operand) for operand in operands]
        pointers = [kind for kind in kinds if kind.endswith("*")]
        return pointers[0] if len(pointers) == 1 else next((k for k in WIDEST_FIRST if k in kinds), "int32_t")
