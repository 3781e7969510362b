"""A bound on the stack from the linked image: each function's frame, added up along the deepest chain of calls."""

import re
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from .image import Image
from .instructions import Instruction

_NUMBER = r"(-?(?:0x[0-9a-f]+|\d+))"
_ALGORITHM_SINK = "ischemon_algorithm_sink"  # is called through a pointer, and calls others so, but never itself
_TARGET = re.compile(rf"(?:^|[ #]){_NUMBER}$")
# Instructions that move the stack pointer by a constant, and the sign with which that constant grows the stack.
_MOVES = (
    (re.compile(rf"subw?(?:\.w)? sp, (?:sp, )?#{_NUMBER}$"), 1),
    (re.compile(rf"(?:c\.)?add(?:w|\.w|i|i16sp)? sp, (?:sp, )?#?{_NUMBER}$"), -1),
    (re.compile(rf".*\[sp, #{_NUMBER}\]!$"), -1),
    (re.compile(rf".*\[sp\], #{_NUMBER}$"), -1),
)


class StackBound(NamedTuple):
    """`n_bytes` is None where there is no bound, and `why_not` then says why."""

    n_bytes: int | None
    calls: tuple[str, ...] = ()
    why_not: str = ""


class _Unbounded(Exception):
    pass


@dataclass
class _Function:
    name: str
    frame_bytes: int = 0  # all that it ever reserves, on whichever path
    callees: set[int] = field(default_factory=set)
    calls_by_pointer: bool = False
    has_variable_frame: bool = False


def stack_bound(image: Image, instructions: list[Instruction], is_arm: bool, driver: Collection[int]) -> StackBound:
    """For any call made by the functions that start at `driver`. Their frames, and so the sink's, are left out."""
    functions = _functions(image, instructions, is_arm)
    inside = {start: function for start, function in functions.items() if start not in driver}
    called = {callee for function in functions.values() for callee in function.callees}
    # What the linker has kept though nothing calls it, and what a table names, may be reached through a pointer.
    pointed_at = {start for start in inside if start not in called and start in image.source_functions}
    pointed_at |= {word & ~1 for word in image.constant_words if word & 1 == is_arm} & inside.keys()
    found: dict[int, tuple[int, tuple[str, ...]]] = {}

    def deepest(start: int, callers: tuple[int, ...]) -> tuple[int, tuple[str, ...]]:
        function = inside[start]
        if start in callers:
            raise _Unbounded(f"{function.name} may call itself")
        if function.has_variable_frame:
            raise _Unbounded(f"the frame of {function.name} has no fixed size")
        if start not in found:
            callees = (function.callees | (pointed_at if function.calls_by_pointer else set())) & inside.keys()
            callees -= {caller for caller in (*callers, start) if inside[caller].name == _ALGORITHM_SINK}
            n_bytes, calls = max((deepest(callee, (*callers, start)) for callee in callees), default=(0, ()))
            found[start] = function.frame_bytes + n_bytes, (function.name, *calls)
        return found[start]

    roots = {callee for start in functions.keys() - inside.keys() for callee in functions[start].callees}
    try:
        return StackBound(*max(deepest(root, ()) for root in roots & inside.keys()))
    except _Unbounded as error:
        return StackBound(None, why_not=str(error))


def _functions(image: Image, instructions: list[Instruction], is_arm: bool) -> dict[int, _Function]:
    functions = {start: _Function(span.function) for start, span in image.functions.items()}
    starts = sorted(functions)
    before = None
    for now in instructions:
        start = starts[bisect_right(starts, now.address) - 1]
        function = functions[start]
        if not start <= now.address < image.functions[start].stop:
            continue  # padding, which may look like a branch
        if now.moves_stack:
            grown = _growth(now)
            function.has_variable_frame |= grown is None
            function.frame_bytes += max(grown or 0, 0)
        if now.kind in ("call", "jump", "branch"):
            target = _target(now, before, is_arm)
            if target is None:
                function.calls_by_pointer |= now.kind == "call" or not now.reads <= {"lr", "ra"}
            elif (callee := starts[bisect_right(starts, target) - 1]) != start or (now.kind, target) == ("call", start):
                function.callees.add(callee)
        before = now
    return functions


def _growth(now: Instruction) -> int | None:
    if now.text.startswith(("push", "stmdb", "pop", "ldm")):
        return 4 * now.count * (now.kind == "store_multiple")
    return next((sign * int(found[1], 0) for move, sign in _MOVES if (found := move.match(now.text))), None)


def _target(now: Instruction, before: Instruction | None, is_arm: bool) -> int | None:
    """Capstone gives Arm's targets as addresses, and RISC-V's as offsets."""
    found = _TARGET.search(now.text)
    if is_arm:
        return int(found[1], 0) if found else None
    if before and before.text.startswith("auipc") and now.reads & before.results:  # a far call
        offset = re.search(rf" {_NUMBER}(?:\(|$)", now.text)
        high = int(before.text.rpartition(" ")[2], 0) << 12
        return (before.address + high + (int(offset[1], 0) if offset else 0)) % 2**32
    return now.address + int(found[1], 0) if found and (now.kind == "branch" or not now.reads) else None
