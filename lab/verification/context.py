"""What a check works with: the run's constants, the place of the call, and where its comparisons go."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.sense.front import FrontStage
from ischemon.pyref.history import History
from ischemon.pyref.interface import Floats, read_config
from ischemon.pyref.sense.envelope import envelopes
from ischemon.pyref.sense.front import Front
from ischemon.pyref.sense.markers import Markers
from ischemon.targets.tape import Tape

from .tally import Decisions, Place, StageTally, Values

Arguments = Mapping[str, Any]  # of a traced call, by their names in C
Twin = TypeVar("Twin")

NUDGES = 200  # how often the twin is run again, with its values moved within their bounds, in search of a tie


class Context:
    """`tally`, `place` and `lead` are set before each check."""

    def __init__(self, tape: Tape) -> None:
        self.config = read_config(tape.config, tape.leads)
        self.tally, self.place, self.lead = StageTally(), Place(0, None, None), 0
        self._tape, self._markers = tape, Markers(self.config)

    @cached_property
    def history(self) -> History:
        """The twin's reading of the core's frames, after the core's own front stage."""
        tape, front = self._tape, FrontStage(self._tape.config, self._tape.leads)
        front.push(tape.frames[: tape.priming_frames])
        front.rewind()
        history = History(self.config, np.concatenate([front.push(tape.frames), front.flush()]))
        sample_of = Front(self.config).sample_of
        self._markers.start(history, ((sample_of(frame), kind) for frame, kind in tape.markers.tolist()))
        return history

    @property
    def markers(self) -> Markers:
        """The twin's reading of the tape's markers, in that history."""
        assert self.history
        return self._markers

    @cached_property
    def _detection(self) -> Floats:
        return envelopes(self.history, self.config.intracardiac)

    @property
    def envelopes(self) -> Floats:
        """Blocks by leads."""
        return np.asarray(self._detection[0])

    @property
    def curvatures(self) -> Floats:
        return np.asarray(self._detection[1])

    @cached_property
    def interrupted(self) -> NDArray[np.bool]:
        """By block, in any lead."""
        return np.asarray(np.any(self.history.interrupted, axis=0))

    @property
    def uv_per_adu(self) -> float:
        return self.config.leads[self.lead].uv_per_adu

    def value(self, name: str, fixed: Any, exact: Any, step: float, bound: float, unit: str, scale: float = 1) -> None:
        """The core counts in `step`s. That, `exact` and `bound` are in the twin's unit, which is `scale` `unit`s."""
        if isinstance(fixed, int) and fixed == ABSENT_VALUE and math.isnan(exact):
            return
        tally = self.tally.values.setdefault(name, Values(unit))
        tally.add(fixed, exact / step, bound / step, step * scale, self.place)

    def voltage(self, name: str, fixed: Any, exact_adu: Any, step_adu: float, bound_adu: float) -> None:
        self.value(name, fixed, exact_adu, step_adu, bound_adu, "uV", self.uv_per_adu)

    def same(self, name: str, fixed: object, exact: object, is_tie: Callable[[], object] = bool) -> bool:
        """Records a decision. `is_tie` is asked only if it differs."""
        agree = bool(fixed == exact)
        self.tally.decisions.setdefault(name, Decisions()).add(fixed, exact, not agree and bool(is_tie()), self.place)
        return agree


def loaded(twin: Twin, **state: object) -> Twin:
    """A stage of the twin, put into the state in which the core was."""
    for name, value in state.items():
        if not hasattr(twin, name):
            raise AttributeError(f"{type(twin).__name__} has no {name} to load")
        setattr(twin, name, value)
    return twin


def column(structs: list[Arguments], field: str) -> Floats:
    return np.array([struct[field] for struct in structs], float)


def signed(sample: int) -> int:
    """The core's clock wraps around, so a time before the start is a large one."""
    return (sample + 2**31) % 2**32 - 2**31


def saturated(given: Arguments, got: Arguments) -> bool:
    """Floats do not saturate, so such a call has no twin. The range table counts it."""
    return bool(got["saturations"] != given["saturations"])


def found_by_nudging(attempt: Callable[[np.random.Generator], bool]) -> bool:
    rng = np.random.default_rng(0)
    return any(attempt(rng) for _ in range(NUDGES))
