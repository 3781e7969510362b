"""Turns fields whose values a build fixes into constants, so that a compiler can fold what follows from them."""

import re
from collections.abc import Iterable, Mapping

from .folding import Known
from .text import Statement, code_of, read, walk

SETUP = re.compile(r"_init$|_start$|lay_out|plan_make")  # these run before any stage, and none has vectors
_STEP = r"(?:\[[\w>-]+\])?(?:->|\.)"
_WRITE = re.compile(r"[\w\[\]>.-]+[.>](\w+)(?:\[\w+\])?(?: [|+]?= (.*)|\+\+);")


def constant_of(field: str) -> str:
    return field.replace(".", "_").upper()


def enumeration(fixed: Mapping[str, int]) -> list[Statement]:
    members = "".join(f"    {constant_of(field)} = {value},\n" for field, value in fixed.items())
    return read(f"/* What this build fixes. */\nenum {{\n{members}}};\n") if fixed else []


def fix_reads(functions: Iterable[Statement], fixed: Mapping[str, int]) -> list[Statement]:
    """`fixed` has each field as `owner.field`. The owner may be one of an array. Returns the functions that changed."""
    reads = {
        constant_of(field): re.compile(
            rf"(?<![\w.>&])(?:\w+{_STEP})*{owner}s?{_STEP}{name}\b(?! [-+|&]?= |\+\+|\[|->|\.)"
        )
        for field in fixed
        for owner, name in [field.split(".")]
    }
    changed = []
    for function in functions:
        before = code_of(function.body)
        for statement in walk(function.body):
            for constant, pattern in reads.items():
                if constant.rpartition("_")[2].lower() in statement.code and pattern.search(statement.code):
                    statement.lines = [pattern.sub(constant, line) for line in statement.lines]
                    statement.__post_init__()
        changed += [function] * (code_of(function.body) != before)
    return changed


def drop_idle_writes(functions: Mapping[str, Statement], known: Known) -> list[Statement]:
    """Setup need not write a field that nothing else mentions. Returns the functions that changed."""
    setup = [function for name, function in functions.items() if SETUP.search(name)]
    writes = {
        statement: found
        for function in setup
        for statement in walk(function.body)
        if (found := _WRITE.fullmatch(statement.code)) and known.calls_only_pure(statement.code)
    }
    rest = ((writes[part][2] or "") if part in writes else part.code for part in walk(list(functions.values())))
    mentioned = set(re.findall(r"(?:\.|->)(\w+)", "\n".join(rest)))
    idle = {statement for statement, found in writes.items() if found[1] not in mentioned}
    changed = [function for function in setup if idle.intersection(walk(function.body))]
    for part in list(walk(changed)):
        part.body = [statement for statement in part.body if statement not in idle]
        part.otherwise = [statement for statement in part.otherwise if statement not in idle]
    return changed
