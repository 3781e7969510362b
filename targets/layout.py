"""Reads the words of a stage's call by the names of its arguments."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from .library import index

Values = list[tuple[str, str, int]]  # name, type, levels of array


class Layout:
    """Takes the description that the lifter wrote, which vectors carry with them."""

    def __init__(self, described: dict[str, Any]) -> None:
        self.described = described
        self.checksum: int = described["checksum"]
        self.structs: dict[str, Values] = described["structs"]
        self.entries: dict[int, dict[str, Any]] = {entry["tag"]: entry for entry in described["entries"]}

    def values(self, listed: Values, data: bytes) -> dict[str, Any]:
        """Integers as int, arrays of them as int64 arrays, structs as dicts, and other arrays as lists."""
        words, at = np.frombuffer(data, "<i4").astype(np.int64), 0

        def integers(kind: str, count: int) -> Any:
            nonlocal at
            width = 2 if "64" in kind else 1
            part = words[at : at + count * width]
            at += count * width
            if width == 2:
                return part[::2] % 2**32 + (part[1::2] << 32)
            return part % 2**32 if kind.startswith("u") else part

        def read(kind: str, levels: int) -> Any:
            nonlocal at
            if not levels and kind in self.structs:
                return {name: read(inner, depth) for name, inner, depth in self.structs[kind]}
            if not levels and "64" in kind:
                return int(integers(kind, 1)[0])
            if not levels:
                at += 1
                return words.item(at - 1) % 2**32 if kind.startswith("u") else words.item(at - 1)
            count = read("int32_t", 0)
            if levels == 1 and kind not in self.structs:
                return integers(kind, count)
            return [read(kind, levels - 1) for _ in range(count)]

        return {name: read(kind, levels) for name, kind, levels in listed}

    def data(self, listed: Values, values: dict[str, Any]) -> bytes:
        """The reverse of `values`. An integer or a struct that is not given is all zeros."""

        def written(kind: str, levels: int, value: Any) -> bytes:
            if levels:
                return written("int32_t", 0, len(value)) + b"".join(written(kind, levels - 1, item) for item in value)
            if kind in self.structs:
                return self.data(self.structs[kind], value or {})
            return int(value or 0).to_bytes(8 if "64" in kind else 4, "little", signed=not kind.startswith("u"))

        return b"".join(written(kind, levels, values.get(name)) for name, kind, levels in listed)

    def words(self, listed: Values, data: bytes) -> Iterator[tuple[str, int, bool]]:
        """Each word in order: its name, its value, and whether it is signed."""

        def named(name: str, kind: str, value: Any) -> Iterator[tuple[str, int, bool]]:
            if isinstance(value, dict):
                for field, inner, _ in self.structs[kind]:
                    yield from named(f"{name}.{field}", inner, value[field])
            elif isinstance(value, list | np.ndarray):
                yield f"{name} (count)", len(value), True
                for position, item in enumerate(value):
                    yield from named(f"{name}[{position}]", kind, item)
            elif "64" in kind:
                yield from ((f"{name} (low)", int(value) % 2**32, False), (f"{name} (high)", int(value) >> 32, True))
            else:
                yield name, int(value), not kind.startswith("u")

        values = self.values(listed, data)
        for name, kind, _ in listed:
            yield from named(name, kind, values[name])


@cache
def current_layout() -> Layout:
    return Layout(index()["layout"])
