"""Lifts one declaration of the core: a group of constants, a type or a kernel."""

import re
from dataclasses import dataclass, field

from pycparser import c_ast

from . import layout
from .explicit import Explicit, boolean
from .expressions import Printer, wrap
from .inference import Types, declared
from .order import doubts_of_order
from .output import Output
from .source import Block, LiftError
from .structure import recover
from .tree import Node, name_of, nodes, nodes_in
from .variables import declare

_NOT_PORTABLE = {"float", "double", "long"}
_WORDS = {"int32_t", "uint32_t"}


@dataclass
class Item:
    """`kind` is enum, struct, alias, function, or prototype for a function that a .pxd only announces."""

    kind: str
    names: list[str]
    block: Block
    lines: list[str] = field(default_factory=list)
    signature: str = ""
    uses: set[str] = field(default_factory=set)
    members: list[Node] = field(default_factory=list)  # fields or parameters

    @property
    def module(self) -> str:
        return self.block.path.stem

    @property
    def docstring(self) -> str:
        return self.block.body[0].docstring if self.block.body else ""


def classify(block: Block) -> Item | None:
    """What `block` declares, or None if it is for Python alone."""
    code = block.head.code
    if not re.match(r"c(?:def|typedef|pdef)\b", code) or code.startswith("cdef class"):
        return None
    if code == "cdef enum:":
        return Item("enum", [re.split(r"\W", line.code.strip())[0] for line in block.body], block)
    if found := re.fullmatch(r"ctypedef struct (\w+):", code):
        return Item("struct", [found[1]], block)
    if found := re.fullmatch(r"ctypedef [^(]*\(\*(\w+)\).*|ctypedef [\w\s*]*\b(\w+)", code, re.DOTALL):
        return Item("alias", [found[1] or found[2]], block)
    if found := re.match(r"cdef [\w\s*]*\b(\w+)\(", code):
        if not re.search(r"\bnoexcept\s+nogil:?$", code):
            return None  # a helper of the wrappers; a kernel that calls it fails for an unknown name
        return Item("function" if block.body else "prototype", [found[1]], block)
    raise LiftError(block.head.first, "only anonymous enums, ctypedefs and functions are lifted")


def lift_item(item: Item, output: Output, exported: bool, unrolled: bool = False) -> None:
    """Fills in the item's C."""
    name, block = item.names[0], item.block
    if item.kind == "enum":
        item.lines = layout.enumeration(output.enumeration(name), block)
    elif item.kind == "struct":
        item.members = output.fields(name)
        item.lines = layout.structure(name, item.members, block, tagged=name.startswith("ischemon_"))
    elif item.kind == "alias":
        item.lines = layout.comment(block.comment) + wrap(f"typedef {_alias(output.alias(name), block)};", "")
    elif item.kind == "function":
        _function(item, output, exported, unrolled)
    _check_types([part for member in item.members for part in nodes(member)], block)


def _alias(node: Node, block: Block) -> str:
    function = getattr(node.type, "type", None)
    if isinstance(function, c_ast.FuncDecl):  # Cython leaves out the names of the parameters
        names = re.findall(r"(\w+)\s*[,)]", block.head.code)[1:]
        for parameter, name in zip(function.args.params, names, strict=False):
            parameter.name = name
    return Printer().declared(node)


def _function(item: Item, output: Output, exported: bool, unrolled: bool) -> None:
    block, node = item.block, output.function(item.names[0])
    item.members = [parameter for parameter in node.decl.type.args.params if parameter.name]
    locals_ = [part for part in node.body.block_items or [] if isinstance(part, c_ast.Decl)]
    flags = {part.name for part in locals_ if Printer().declaration(part)[0] == "int"}
    statements = recover([part for part in node.body.block_items or [] if part not in locals_], flags, block)
    variables = {part.name: part for part in item.members + locals_ if not part.name.startswith("__pyx")}
    declare(statements, variables, [parameter.name for parameter in item.members], block)

    for line, reason in doubts_of_order(statements, output.effects):
        if output.unordered is None:
            raise LiftError(line, reason)
        output.unordered.append(f"{block.path.name}:{line}: {reason}")
    parts = list(nodes_in(statements))
    _check_types(parts, block)
    variables |= {part.name: part for part in parts if isinstance(part, c_ast.Decl)}
    item.uses = {part.name for part in parts if isinstance(part, c_ast.ID)} - variables.keys()
    for part in parts:
        if isinstance(part, c_ast.Assignment) and isinstance(part.rvalue, c_ast.Assignment):
            # One target takes its value from another, where Cython gives each target the original.
            kinds = _types_of(part.lvalue, variables, output) | _types_of(part.rvalue.lvalue, variables, output)
            if len(kinds) != 1 and kinds - _WORDS:
                raise LiftError(part.coord, "the targets of a = b = c may differ in type: assign them one by one")
        if isinstance(part, c_ast.ID) and part.name.lower().startswith("__pyx"):
            raise LiftError(part.coord or 0, f"Cython's {part.name} remains: write this as simpler statements")
    if any(re.search(r"\bint\b", line.code) for line in (block.head, *block.body) if not line.docstring):
        raise LiftError(block.head.first, "`int` is not an integer of fixed width: use int32_t, or bint for a truth")
    escaped = {name_of(part.expr) for part in parts if isinstance(part, c_ast.UnaryOp) and part.op == "&"}
    for declaration in (node.decl, *(variables[name] for name in variables.keys() - escaped)):
        boolean(declaration)
    types = Types(output.fields, output.head)
    types.variables = {name: declared(declaration) for name, declaration in variables.items()}
    statements = Explicit(types, declared(node.decl)).statements(statements)
    linkage = "" if exported else "static inline " if block.head.code.startswith("cdef inline") else "static "
    item.signature = linkage + Printer().declared(node.decl)
    item.lines = wrap(item.signature, "") + layout.function_body(statements, block, unrolled)


def _types_of(target: Node, variables: dict[str, Node], output: Output) -> set[str]:
    while isinstance(target, c_ast.ArrayRef):
        target = target.name
    if isinstance(target, c_ast.StructRef):
        return output.field_types(target.field.name)
    return {Printer().declaration(variables[target.name])[0]} if name_of(target) in variables else {"unknown"}


def _check_types(parts: list[Node], block: Block) -> None:
    for part in parts:
        if isinstance(part, c_ast.IdentifierType) and _NOT_PORTABLE & set(part.names):
            raise LiftError(block.head.first, f"`{' '.join(part.names)}` is not an integer of fixed width")
