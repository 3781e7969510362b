"""The state of the rhythm, and the attention of economy mode."""

import dataclasses

from ischemon.core.interface import ABSENT_VALUE
from ischemon.pyref.bounds import Q4
from ischemon.pyref.economy import Attention, Work
from ischemon.pyref.history import TICK_MS
from ischemon.pyref.interface import Kind
from ischemon.pyref.sense.status import Latch, Rhythm

from ..context import Arguments, Context
from .states import filled


def _interval(rr: int) -> int | None:
    return None if rr == ABSENT_VALUE else rr


def _rhythm(state: Arguments) -> Rhythm:
    return Rhythm(
        state["since_beat_s"],
        state["since_normal_s"],
        Kind(state["kind"]),
        state["rr"] * TICK_MS if state["rr"] > 0 else None,
        state["mean_rr_q4"] * Q4 * TICK_MS or None,
        bool(state["last_matched"]),
        Latch(state["pacing"], bool(state["paced"])),
        Latch(state["disorder"], bool(state["tachyarrhythmia"])),
    )


def take_beat(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours = _rhythm(given["rhythm"]), _rhythm(got["rhythm"])
    twin.take_beat(Kind(given["kind"]), bool(given["matches"]), _interval(given["rr"]), bool(given["wide"]))
    context.value("mean RR", got["rhythm"]["mean_rr_q4"], twin.mean_rr_ms or 0, Q4 * TICK_MS, Q4 * TICK_MS, "ms")
    context.same("rhythm", dataclasses.replace(ours, mean_rr_ms=None), dataclasses.replace(twin, mean_rr_ms=None))


def _attention(context: Context, state: Arguments) -> Attention:
    attention = filled(Attention.start(context.config), state)
    return dataclasses.replace(attention, since_measured_ms=state["since_measured"] * TICK_MS)


def plan_beat(context: Context, given: Arguments, got: Arguments) -> None:
    twin = _attention(context, given["attention"])
    work = twin.plan_beat(bool(given["is_plain"]), _interval(given["rr"]), Work(given["work_before"]))
    same = _attention(context, got["attention"]) == twin
    context.same("work on a beat", (got["result"], same), (work, True))


def wants_beat(context: Context, given: Arguments, got: Arguments) -> None:
    twin = _attention(context, given["attention"])
    wants = twin.wants_beat(bool(given["was_wanted"]), bool(given["was_usable"]), given["rr"])
    context.same("wish for a beat", (bool(got["result"]), _attention(context, got["attention"]) == twin), (wants, True))


def close_second(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours = _attention(context, given["attention"]), _attention(context, got["attention"])
    twin.close_second(bool(given["is_calm"]))
    fixed, exact = ((each.hold_s, each.n_refreshing, each.since_refresh_s) for each in (ours, twin))
    context.same("attention", fixed, exact)
