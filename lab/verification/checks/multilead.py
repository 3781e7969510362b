"""Where each wave is sought, and what the leads agree on. The waves themselves are the core's, as checked apart."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.measure import delineation as core
from ischemon.pyref.bounds import Q4, Q8, Q12
from ischemon.pyref.interface import Floats, Kind
from ischemon.pyref.measure.delineation import Wave
from ischemon.pyref.measure.multilead import Delineator, Marks

from ..context import Arguments, Context, loaded, signed
from .waves import QRS_GAIN

Find = Callable[[Delineator, int], list[Marks]]

TRUST = 2.5 * Q8  # a floored fraction, a rounded mean and a floored threshold


class CoreFinder:
    """The core's delineation behind the twin's interface. The size of a QRS is turned into the twin's unit and back."""

    def __init__(self, per_tick: int) -> None:
        self._per_tick = per_tick

    def _sums(self, x: Floats) -> Any:
        return np.rint(x * self._per_tick).astype(np.int32)

    def _size(self, qrs_size: float) -> int:
        return round(qrs_size * QRS_GAIN * self._per_tick)

    def qrs(self, x: Floats) -> Wave | None:
        return qrs_of(core.qrs(self._sums(x)), self._per_tick)

    def p_wave(self, x: Floats, qrs_size: float, intracardiac: bool) -> Wave | None:
        return wave_of(core.p_wave(self._sums(x), self._size(qrs_size), intracardiac))

    def t_wave(self, x: Floats, latest: int, qrs_size: float, intracardiac: bool) -> Wave | None:
        return wave_of(core.t_wave(self._sums(x), latest, self._size(qrs_size), intracardiac))


def _known(value: int) -> int | None:
    return None if value == ABSENT_VALUE else value


def wave_of(fields: Arguments) -> Wave | None:
    return None if fields["on"] == ABSENT_VALUE else Wave(**fields)


def qrs_of(fields: Arguments, per_tick: int) -> Wave | None:
    wave = wave_of(fields)
    return wave and wave._replace(size=wave.size / QRS_GAIN / per_tick)


def marks_of(fields: Arguments, per_tick: int) -> Marks:
    return Marks(qrs_of(fields["qrs"], per_tick), wave_of(fields["p"]), wave_of(fields["t"]), fields["knot"])


def begin(context: Context, given: Arguments, got: Arguments) -> None:
    twin, after = _delineator(context, given["delineator"]), got["delineator"]
    beat = twin.begin(Kind(given["kind"]), _known(given["rr"]))
    context.value("mean RR", after["rr_q4"], twin.mean_rr, Q4, Q4, "ms", 1000 / context.config.ticks_per_s)
    fixed, exact = ([(marks.p, marks.qrs, marks.t) for marks in each] for each in (_beat(context, got), beat))
    context.same("a new beat", (fixed, after["kind"], after["p_sought"]), (exact, twin.kind, twin.p_sought))


def qrs(context: Context, given: Arguments, got: Arguments) -> None:
    def find(twin: Delineator, tick: int) -> list[Marks]:
        beat = _beat(context, given)
        twin.find_qrs(context.history, tick, beat)
        return beat

    _compare(context, "QRS in all leads", "qrs", given, _beat(context, got), find)


def t_wave(context: Context, given: Arguments, got: Arguments) -> None:
    is_older = given["rr"] != ABSENT_VALUE

    def find(twin: Delineator, tick: int) -> list[Marks]:
        beat = _beat(context, given, is_older)
        twin.find_t(context.history, tick, beat, given["reach"], _beat(context, given) if is_older else None)
        return beat

    _compare(context, "T in all leads", "t", given, _beat(context, got, is_older), find)


def p_wave(context: Context, given: Arguments, got: Arguments) -> None:
    def find(twin: Delineator, tick: int) -> list[Marks]:
        beat = [Marks(marks.qrs) for marks in _beat(context, given)]
        twin.find_p(
            context.history, tick, beat, given["irregularity_q12"] * Q12, _older(context, given), given["reach"]
        )
        return beat

    twin, after = _compare(context, "P in all leads", "p", given, _beat(context, got), find), got["delineator"]
    context.value("trust in P", after["p_trust_q8"], twin.p_trust, Q8, 1.5 * Q8, "")
    nudged = (_after(context, given, find, more_trust).p_on for more_trust in (-TRUST, TRUST))
    context.same("onset of the atria", _known(after["p_on"]), twin.p_on, lambda: _known(after["p_on"]) in nudged)


def knots(context: Context, given: Arguments, got: Arguments) -> None:
    def find(twin: Delineator, tick: int) -> list[Marks]:
        beat = _beat(context, given)
        twin.find_knots(context.history, tick, beat, _older(context, given))
        return beat

    twin = _compare(context, "places of knots", "knot", given, _beat(context, got), find)
    kept = [(lead["knot"], lead["n_without_p"]) for lead in got["delineator"]["leads"]]
    context.same("places that are kept", kept, list(zip(twin.knots, twin.n_without_p, strict=True)))


def _delineator(context: Context, state: Arguments, more_trust: float = 0) -> Delineator:
    leads = state["leads"]
    return loaded(
        Delineator(context.config),
        finder=CoreFinder(context.config.per_tick),
        kind=Kind(state["kind"]),
        p_sought=bool(state["p_sought"]),
        p_on=_known(state["p_on"]),
        mean_rr=state["rr_q4"] * Q4,
        p_trust=state["p_trust_q8"] * Q8 + more_trust,
        n_trusted=state["n_trusted"],
        last_p=[Wave(0, lead["p_peak"], 0, lead["p_size"]) if lead["p_size"] else None for lead in leads],
        knots=[lead["knot"] for lead in leads],
        n_without_p=[lead["n_without_p"] for lead in leads],
    )


def _after(context: Context, given: Arguments, find: Find, more_trust: float) -> Delineator:
    twin = _delineator(context, given["delineator"], more_trust)
    find(twin, signed(given["sample"]) // context.config.per_tick)
    return twin


def _beat(context: Context, call: Arguments, is_older: bool = False) -> list[Marks]:
    return [
        marks_of(lead["beats"][call["delineator"]["newest"] ^ is_older], context.config.per_tick)
        for lead in call["delineator"]["leads"]
    ]


def _older(context: Context, given: Arguments) -> tuple[int, list[Marks]] | None:
    return None if given["rr"] == ABSENT_VALUE else (given["rr"], _beat(context, given, True))


def _compare(
    context: Context,
    name: str,
    field: str,
    given: Arguments,
    beat: list[Marks],
    find: Find,
) -> Delineator:
    """Returns the twin as the call leaves it."""
    state, tick = given["delineator"], signed(given["sample"]) // context.config.per_tick

    def found(twin: Delineator) -> list[Any]:
        return [getattr(marks, field) for marks in find(twin, tick)]

    fixed, twin = [getattr(marks, field) for marks in beat], _delineator(context, state)
    nudged = (found(_delineator(context, state, more_trust)) for more_trust in (-TRUST, TRUST))
    context.same(name, fixed, found(twin), lambda: fixed in nudged)
    return twin
