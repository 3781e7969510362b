"""Trims the library and its runner as a whole: first each function, then all that nothing reaches."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

from .fixing import constant_of, drop_idle_writes, enumeration, fix_reads
from .folding import Known, operand
from .functions import is_pure, result, simplify
from .text import Statement, code_of, names_in, printed, read

GATE = "limits_hold"  # every call that takes a config asks this function first
PLANNER = "plan_make"  # sets each field of the plan once, before any stage reads it
FOR_RUNNER = "ISCHEMON_FOR_RUNNER"
_FOR_RUNNER = f"""

/* A field that this build never uses. Only the runner keeps it, since the vectors of a stage hold it. */
#ifndef {FOR_RUNNER}
#define {FOR_RUNNER}(field)
#endif"""
_BANNER = re.compile(r"\n\n(/\*\n \* =+ (\w+) =+\n.*?\*/\n|/\* =+ (\w+) =+ \*/\n)", re.DOTALL)
_DECLARED = re.compile(r"\b(?!return\b)(\w+) \**(\w+)(?=[\[;,)]| =)")  # a type and a name
_STANDARD_TYPES = ["bool", "size_t", *(f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64))]


@dataclass(frozen=True)
class Library:
    header: str
    code: str
    runner: str
    kernels: dict[str, str]  # the part of `code` that holds each module's functions

    @property
    def files(self) -> dict[str, str]:
        return {"ischemon.h": self.header, "ischemon.c": self.code, "runner_stages.h": self.runner}

    @property
    def entries(self) -> set[int]:
        """The tags of the calls that the runner answers."""
        return {int(tag) for tag in re.findall(r"^    {(\d+), sizeof", self.runner, re.MULTILINE)}


def trim(
    whole: Library,
    constants: Mapping[str, int],
    fields: Mapping[str, int],
    macros: str,
    fixed: Mapping[str, int] | None = None,
) -> Library:
    """`constants` gives the core's constants new values. The result refuses a config that differs from `fields`.

    `macros` goes into the header, and must define ISCHEMON_ONLY_NAME for each of those fields.
    `fixed` has fields, as `owner.field`, that are then to be read as constants.
    """
    opening, *parts = _BANNER.split(whole.code)
    banners = {long or short: banner for banner, long, short in zip(parts[::4], parts[1::4], parts[2::4], strict=True)}
    modules = {module: read(text) for module, text in zip(banners, parts[3::4], strict=True)}
    next(iter(modules.values()))[:0] = enumeration(fixed := fixed or {})
    items = [item for module in modules.values() for item in module]
    edited = fix_reads(filter(_is_function, items), fixed)
    for member in _constants(items):
        if (name := _name(member)) in constants:
            member.reword(f"{name} = {constants[name]},", 1)
    known = _fold(items, whole.header, {*constants, *map(constant_of, fixed)}, fields, edited)
    public = {_name(item) for item in items if _is_function(item) and not item.code.startswith("static")}
    if fixed:
        reached = _reached(items, public)
        live = {_name(item): item for item in items if _is_function(item) and _name(item) in reached}
        while edited := drop_idle_writes(live, known):
            for function in edited:
                simplify(function, known, set(), is_edited=True)
    _refuse_others(next(item for item in items if _is_function(item) and _name(item) == GATE), fields)

    head, blank, rest = whole.runner.partition("\n\n")
    calls = read(rest)
    table = calls[-1]
    reached = _reached(items, public)
    table.body = _rows(table.body, reached)
    needed = _reached(items + calls, public | {_name(table)})
    _drop_fields(items, calls, reached, needed)
    reached, needed = _reached(items, public), _reached(items + calls, public | {_name(table)})

    kernels, code = {}, opening + _FOR_RUNNER * (FOR_RUNNER in code_of(items))
    for name, module in modules.items():
        if kept := _kept(module, reached):
            declarations = [item for item in kept if not _is_function(item) and not _is_prototype(item)]
            kernels[name] = _paragraphs([item for item in kept if item not in declarations])
            code += "\n\n" + "\n".join(filter(None, [banners[name], _paragraphs(declarations), kernels[name]]))
    runner = head + blank + _paragraphs(_kept(items + calls, needed - reached))
    header = whole.header.replace("#ifdef __cplusplus", f"{macros}\n#ifdef __cplusplus", 1)
    return Library(header, code, runner, {name: text for name, text in kernels.items() if text})


def _is_function(item: Statement) -> bool:
    return item.code.endswith(") {")


def _is_prototype(item: Statement) -> bool:
    return item.code.startswith("static") and item.code.endswith(");")


def _constants(items: list[Statement]) -> list[Statement]:
    return [member for item in items if item.code == "enum {" for member in item.body]


def _name(item: Statement) -> str:
    """Of a function, type, table, field or constant."""
    pattern = r"\(\*(\w+)\)|(\w+)[(\[;,]|(\w+) ="
    found = re.search(pattern, item.closing if item.code.startswith("typedef struct") else item.code)
    return next(filter(None, found.groups())) if found else ""


def _fold(
    items: list[Statement], header: str, news: set[str], fields: Mapping[str, int], edited: list[Statement]
) -> Known:
    numbers = re.findall(r"^\s*(\w+) = (\d+),", header + code_of(_constants(items)), re.MULTILINE)
    values = {name: int(value) for name, value in numbers} | {f"config.{name}": fields[name] for name in fields}
    types = {*_STANDARD_TYPES, *re.findall(r"\bischemon_\w+_t\b", header)}
    known = Known(values, types | {_name(item) for item in items if item.code.startswith("typedef")})
    functions = {_name(item): item for item in items if _is_function(item)}
    words = {name: set(re.findall(r"\w+", code_of(function.body))) for name, function in functions.items()}
    news = news | set(fields)
    _find_pure(functions, known)
    seen = set(news)
    for function in edited:
        simplify(function, known, seen, is_edited=True)
    while news:
        changed = {name for name in functions if words[name] & news and simplify(functions[name], known, seen)}
        touched = changed | {name for name in functions if words[name] & news}
        learnt = {f"{name}()": result(functions[name], known) for name in touched}
        if PLANNER in functions:
            learnt |= _planned(functions[PLANNER], known)
        found = {name: value for name, value in learnt.items() if value is not None and name not in values}
        values |= found
        news = _find_pure(functions, known) | {re.findall(r"\w+", name)[-1] for name in found}
        seen |= news
    return known


def _find_pure(functions: dict[str, Statement], known: Known) -> set[str]:
    before = set(known.pure)
    for name, function in functions.items():  # callees mostly come first, and one that is missed only stays
        if name not in known.pure and is_pure(function, known):
            known.pure.add(name)
    return known.pure - before


def _planned(planner: Statement, known: Known) -> dict[str, int | None]:
    """The fields that are set just once, to a value that any type holds."""
    writes = re.findall(r"^plan->(\w+)", code_of(planner.body), re.MULTILINE)
    planned = {}
    for statement in planner.body:
        if (found := re.match(r"plan->(\w+) = ", statement.code)) and writes.count(found[1]) == 1:
            value = known.value(operand(known.parsed(statement.code)))
            planned[f"plan.{found[1]}"] = value if value is not None and value < 128 else None
    return planned


def _refuse_others(gate: Statement, fields: Mapping[str, int]) -> None:
    tests = [
        Statement([], [f"if (config->{name} != ISCHEMON_ONLY_{name.upper()}) {{"], read("return false;"), closing="}")
        for name in fields
    ]
    first = next(at for at, part in enumerate(gate.body) if not re.match(r"(?!return)\w+ \**\w+( = .*)?;", part.code))
    gate.body[first:first] = tests


def _rows(rows: list[Statement], functions: set[str]) -> list[Statement]:
    """The runner's table has two lines to a row."""
    pairs = zip(rows[::2], rows[1::2], strict=True)
    return [line for pair in pairs if re.findall(r"vec_inputs_(\w+)", pair[0].code)[0] in functions for line in pair]


def _reached(items: list[Statement], roots: Iterable[str]) -> set[str]:
    definitions = {_name(item): item for item in (*items, *_constants(items)) if not _is_prototype(item)}
    reached, waiting = set(), set(roots)
    while waiting:
        reached.add(name := waiting.pop())
        code = code_of([definitions[name]])
        own = {variable for _, variable in _DECLARED.findall(code)}
        waiting |= (names_in(code) & definitions.keys()) - own - reached
    return reached


def _drop_fields(items: list[Statement], calls: list[Statement], reached: set[str], needed: set[str]) -> None:
    """The library has `reached` some functions, and with its runner it has `needed` more."""
    structs = {_name(item): item for item in items if item.code.startswith("typedef struct")}
    in_library, in_runner = (_fields_in_use(items, calls, names, set(structs)) for names in (reached, needed))
    for name, struct in structs.items():
        struct.body = [member for member in struct.body if name in in_runner[_name(member)]] or struct.body
        spare = [member for member in struct.body if name not in in_library[_name(member)]]
        for member in spare if len(spare) < len(struct.body) else ():
            member.lines = [f"{FOR_RUNNER}({member.code})"]
            member.__post_init__()


def _fields_in_use(
    items: list[Statement], calls: list[Statement], needed: set[str], structs: set[str]
) -> dict[str, set[str]]:
    """A field is in use where it follows a name that is declared, somewhere in sight, with the type of its struct."""
    of_fields = defaultdict(set)
    for kind, name in _DECLARED.findall(
        code_of([item for item in (*items, *calls) if item.code.startswith("typedef")])
    ):
        of_fields[name].add(kind)
    used: dict[str, set[str]] = defaultdict(set)
    for function in (item for item in items + calls if _is_function(item) and _name(item) in needed):
        code = code_of([function])
        of_variables = {name: kind for kind, name in _DECLARED.findall(code)}
        for found in re.finditer(r"(?:\.|->)(\w+)", code):
            owner, is_field = _owner(code, found.start())
            kinds = of_fields[owner] if is_field else {of_variables[owner]} if owner in of_variables else set()
            used[found[1]] |= kinds or structs
    return used


def _owner(code: str, end: int) -> tuple[str, bool]:
    """The name that stands before `end`, past any indices, and whether that is itself a field."""
    depth = 0
    while depth or code[end - 1] == "]":
        end -= 1
        depth += (code[end] == "]") - (code[end] == "[")
    found = re.search(r"(\.|->)?(\w*)$", code[max(end - 80, 0) : end])
    return (found[2], bool(found[1])) if found else ("", False)


def _kept(items: list[Statement], names: set[str]) -> list[Statement]:
    kept = []
    for item in items:
        if item.code == "enum {":
            if members := [member for member in item.body if _name(member) in names]:
                kept.append(Statement(item.above, item.lines, members, closing=item.closing))
        elif _name(item) in names:
            kept.append(item)
    return kept


def _paragraphs(items: list[Statement]) -> str:
    """Prototypes stand together, and all else has a blank line before it."""
    texts = [
        ("" if together else "\n").join(printed([item]) for item in group)
        for together, group in groupby(items, _is_prototype)
    ]
    return "\n".join(texts)
