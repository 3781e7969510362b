"""How much less memory a monitor takes in a trimmed library, whose structs have lost fields, than on the host."""

import re
import struct

from .folding import Known, operand
from .library import FOR_RUNNER, Library

_HOST_POINTER_BYTES = struct.calcsize("P")


def bytes_spared(whole: Library, trimmed: Library, n_leads: int, pointer_bytes: int) -> int:
    """Counts the state itself, and the arrays that are always laid out with one struct for each lead."""
    by_lead = re.findall(
        r"^    \w.* = (?:carve\(&?used, )?\(size_t\)n \* sizeof\((\w+)\)\)?;", trimmed.code, re.MULTILINE
    )

    def total(library: Library, pointer_bytes: int) -> int:
        structs = _Structs(library.header + library.code, pointer_bytes)
        arrays = (_aligned(n_leads * structs.measure(name)[0], pointer_bytes) for name in by_lead)
        return _aligned(structs.measure("State")[0], 8) + sum(arrays)

    return total(whole, _HOST_POINTER_BYTES) - total(trimmed, pointer_bytes)


def _aligned(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment


class _Structs:
    """Each integer and pointer is aligned to its own size, which no common processor exceeds."""

    def __init__(self, text: str, pointer_bytes: int) -> None:
        code = re.sub(rf"/\*.*?\*/|{FOR_RUNNER}\(.*?\)", "", text, flags=re.DOTALL)
        self._bodies = {name: body for body, name in re.findall(r"typedef struct[ \w]*{([^}]*)} (\w+);", code)}
        self._constants = dict(re.findall(r"^    ([A-Z]\w*) = ([^,;]*),", code, re.MULTILINE))
        self._pointer = pointer_bytes, pointer_bytes

    def measure(self, kind: str) -> tuple[int, int]:
        """The size of a type, and its alignment."""
        if bits := re.fullmatch(r"u?int(\d+)_t", kind):
            return int(bits[1]) // 8, int(bits[1]) // 8
        if kind not in self._bodies:
            return {"int": (4, 4), "bool": (1, 1), "char": (1, 1)}.get(kind, self._pointer)
        end, widest = 0, 1
        for inner, star, counts in re.findall(r"(\w+) (\**)\w+((?:\[[^\]]*\])*);", self._bodies[kind]):
            size, alignment = self._pointer if star else self.measure(inner)
            for count in re.findall(r"\[([^\]]*)\]", counts):
                size *= self._number(count)
            end, widest = _aligned(end, alignment) + size, max(widest, alignment)
        return _aligned(end, widest), widest

    def _number(self, code: str) -> int:
        known = Known({name: self._number(self._constants[name]) for name in re.findall(r"\b[A-Z]\w*", code)}, ())
        value = known.value(operand(known.parsed(f"return {code};")))
        if value is None:
            raise ValueError(f"cannot work out the length [{code}]")
        return value
