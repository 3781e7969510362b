"""What goes into and comes out of each stage in a real run: for test vectors, and to verify a stage alone."""

import struct
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.monitor import Monitor
from . import tracer
from .layout import Layout, current_layout
from .records import Record, decode
from .tape import Tape

_PLACE = struct.Struct("<3i")


@dataclass(frozen=True)
class Call:
    """One call of an entry point in entries.toml. `inputs` and `outputs` go by the names of its C arguments."""

    request: Record
    answer: Record
    layout: Layout

    @property
    def entry(self) -> str:
        return str(self.layout.entries[self.request.tag]["name"])

    @property
    def stage(self) -> str:
        return str(self.layout.entries[self.request.tag]["stage"])

    @property
    def beat(self) -> int | None:
        """None before the first beat."""
        return beat if (beat := _PLACE.unpack_from(self.request.data)[0]) >= 0 else None

    @property
    def lead(self) -> int | None:
        """None if the call is for all leads."""
        return lead if (lead := _PLACE.unpack_from(self.request.data)[1]) >= 0 else None

    @property
    def sample(self) -> int:
        """The frame that was being pushed."""
        return int(_PLACE.unpack_from(self.request.data)[2])

    @cached_property
    def inputs(self) -> dict[str, Any]:
        return self.layout.values(self.layout.entries[self.request.tag]["inputs"], self.request.data[_PLACE.size :])

    @cached_property
    def outputs(self) -> dict[str, Any]:
        return self.layout.values(self.layout.entries[self.request.tag]["outputs"], self.answer.data)


def trace(tape: Tape, entries: Collection[str] | None = None, most_bytes: int | None = None) -> list[Call]:
    """The calls after priming, in the order in which they returned.

    Each call carries all its state, so any may be left out. Those of an entry point are thinned evenly to about
    `most_bytes`; calls with a result other than 0, which may be rare, are thinned apart from the rest.
    """
    layout = current_layout()
    tags = {entry["name"]: tag for tag, entry in layout.entries.items()}
    chosen = [tags[name] for name in (tags if entries is None else entries)]
    encoded, state_bytes = tape.encode(), Monitor(tape.config, tape.leads).state_bytes
    index = np.frombuffer(tracer.play(encoded, state_bytes, b"")[0], np.int32)

    def record(groups: list[Any]) -> list[Call]:
        wanted = np.zeros(len(index), np.uint8)
        for group in groups:
            wanted[group] = 1
        records = list(decode(tracer.play(encoded, state_bytes, wanted.tobytes())[1]))
        return [Call(request, answer, layout) for request, answer in zip(records[::2], records[1::2], strict=True)]

    groups = {code: found for tag in chosen for code in (tag, -tag) if len(found := np.flatnonzero(index == code))}
    if most_bytes is not None:
        firsts = record([group[:1] for group in groups.values()])
        sizes = {call.request.tag: len(call.request.data) + len(call.answer.data) for call in firsts}
        for code, group in groups.items():
            count = min(len(group), most_bytes // (sizes[abs(code)] * (1 + (-code in groups))) + 1)
            groups[code] = group[np.linspace(0, len(group) - 1, count).astype(int)]
    return record(list(groups.values()))
