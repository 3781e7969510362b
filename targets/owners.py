"""Says which stage and function each instruction of the firmware is charged to, however the compiler inlined them."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import TargetError
from .image import Image, Span
from .library import index
from .stages import ALGORITHM, ALGORITHM_UNITS, STAGES, stage_of
from .toolchain import DRIVER_UNIT

CHARGED = (*STAGES, ALGORITHM)
DRIVER = len(CHARGED)  # the stage of the firmware around the monitor, which is not part of its cost
CALLERS_STAGE = -1
_FOR_ALGORITHM = ("ischemon_monitor_window", "window_copy")


@dataclass(frozen=True)
class Owners:
    table: NDArray[np.int32]  # stage and function, for each halfword of flash
    functions: list[str]
    driver_bytes: int


def _named_stage(span: Span) -> str | None:
    """A function of the user's belongs to the stage that begins its name or its file's, and else to its caller's."""
    names = (name.removeprefix("ischemon_") for name in (span.function, span.unit) if span.unit)
    return next(filter(None, (stage_of(re.split(r"[_.]", name)[0]) for name in names)), None)


def find_owners(image: Image) -> Owners:
    if not any(span.unit not in ("", DRIVER_UNIT) for span in image.spans):
        raise TargetError(
            "the firmware has no debug information on the monitor: build it without -g0, and GCC without -flto"
        )
    modules, inline = index()["modules"], set(index()["inline"])
    table = np.full((len(image.flash) // 2 + 1, 2), (CALLERS_STAGE, 0), np.int32)
    functions = {"_start": 0}
    for span in image.spans:
        stage = stage_of(modules[span.function]) if span.function in modules else _named_stage(span)
        if span.unit in ALGORITHM_UNITS or span.function in _FOR_ALGORITHM:
            stage = ALGORITHM
        if span.inlined and span.function in inline and not stage:
            continue  # min32 and its like are a few instructions of their caller
        rows = table[span.start // 2 : span.stop // 2]
        rows[:, 1] = functions.setdefault(span.function, len(functions))
        if span.unit == DRIVER_UNIT:
            rows[:, 0] = DRIVER
        elif stage:
            rows[:, 0] = CHARGED.index(stage)
        elif not span.inlined:
            rows[:, 0] = CALLERS_STAGE
    table[image.entry // 2, 0] = DRIVER
    return Owners(table, list(functions), 2 * int(np.sum(table[:, 0] == DRIVER)))
