"""The range table: what the probes of the traced core saw of every stored quantity, accumulator and product."""

from dataclasses import dataclass

import numpy as np

from ischemon.targets.library import index
from ischemon.targets.stages import STAGES, stage_of
from ischemon.targets.tracing import TracedRun

SHARED = "arithmetic"  # helpers that all stages call
WRAPPING = "uint32_t"  # clocks and masks, which are meant to wrap around


@dataclass(frozen=True)
class Range:
    """`kind` is field, variable or product. Values that are held to +-`limit` are seen before they are held."""

    stage: str
    quantity: str
    kind: str
    type: str
    least: int
    greatest: int
    limit: int | None
    spare_bits: int | None
    saturations: int

    @property
    def overflowed(self) -> bool:
        return self.limit is None and (self.spare_bits or 0) < 0


def spare_bits(least: int, greatest: int, lowest: int, highest: int) -> int:
    """How often a range could be doubled within `lowest` to `highest`. If negative, how often it must be halved."""
    if least < 0 == lowest:
        return -1
    sides = [(max(greatest, 1), highest), *([(-least, -lowest)] if least < 0 else [])]
    return min(
        (room // size).bit_length() - 1 if size <= room else -((size - 1) // room).bit_length() for size, room in sides
    )


def ranges_of(run: TracedRun) -> list[Range]:
    """In the chain's order, and the tightest first within a stage. What the run never reached is left out."""
    rows = []
    for (kind, module, owner, name, c_type), seen in zip(index()["probes"], run.probes.tolist(), strict=True):
        least, greatest, limit, saturations = seen
        if least <= greatest:
            room = np.iinfo(np.int32 if c_type == "int" else c_type.removesuffix("_t"))
            lowest, highest = (-limit, limit) if limit else (int(room.min), int(room.max))
            spare = None if c_type == WRAPPING else spare_bits(least, greatest, lowest, highest)
            quantity = f"{owner}.{name}" if kind == "field" else f"{owner}: {name}"
            stage = stage_of(module) or SHARED
            rows.append(Range(stage, quantity, kind, c_type, least, greatest, limit or None, spare, saturations))
    order = [*STAGES, SHARED]
    return sorted(rows, key=lambda row: (order.index(row.stage), row.spare_bits is None, row.spare_bits))
