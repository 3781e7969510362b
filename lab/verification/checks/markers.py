"""What stands in for the detector when the device marks its beats, and the stages of a spot check."""

import copy
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.measure import delineation
from ischemon.pyref import bounds
from ischemon.pyref.bounds import Q4
from ischemon.pyref.interface import Floats, Kind
from ischemon.pyref.measure.delineation import QRS_WINDOW
from ischemon.pyref.measure.held import HeldQrs
from ischemon.pyref.measure.measurements import RAILED, REFERENCE_BEATS, LeadMeasurements
from ischemon.pyref.measure.st import ST_TICKS
from ischemon.pyref.sense.highpass import droop_adu
from ischemon.pyref.sense.markers import LONG_AGO, Marked, centroid
from ischemon.pyref.sense.outline import Found, Outlines, outline

from ..context import Arguments, Context, column, found_by_nudging, loaded, saturated, signed
from .measures import WHOLE_UV, reference_of
from .multilead import qrs_of
from .states import filled

TAP = 1 / 127  # of an outline, whose peak is 1


def locate(context: Context, given: Arguments, got: Arguments) -> None:
    """The twin reads the markers for itself, so its slopes outside them also check how the core has taken those."""
    state, per_tick = given["markers"], context.config.per_tick
    tick = signed(state["given"]["sample"]) // per_tick
    before = max(tick - state["given"]["interval"], signed(state["listening_since"]) // per_tick, 0)
    marked = Marked(tick, state["given"]["interval"], bool(state["given"]["is_paced"]))
    twin = loaded(copy.copy(context.markers), located=marked, now=signed(given["history"]["now"]) // per_tick)
    outside = column(state["leads"], "outside_adu")
    context.same("marker", marked, context.markers.marked.get(tick))
    if marked.rr < LONG_AGO or before == 0:
        context.value("slopes outside the markers", outside, twin.outside(before, tick), 1, 0, "adu")

    def located(error: float) -> tuple[Any, ...]:
        loaded(twin, offsets=[*state["offsets"]], doubt=state["doubt"], is_unfit=bool(state["is_unfit"]), fits=False)
        twin.locate(outside, lambda slopes: centroid(slopes) + error)
        return twin.is_silent.tolist(), twin.is_clear.tolist(), twin.offsets, twin.fits, twin.doubt, twin.is_unfit

    after = got["markers"]
    leads = (column(after["leads"], name).astype(bool).tolist() for name in ("is_silent", "is_clear"))
    fixed = (*leads, [*after["offsets"]], bool(after["fits"]), after["doubt"], bool(after["is_unfit"]))
    errors = (-bounds.CENTROID_TICKS, bounds.CENTROID_TICKS)
    context.same("place and fit of a marker", fixed, located(0), lambda: fixed in map(located, errors))


class _NudgedOutlines(Outlines):
    """With `rng`, each lead's correlation is moved to one end of its bound."""

    rng: np.random.Generator | None = None

    def correlations(self, beat: Floats, which: int) -> Floats:
        signs = self.rng.choice([-1, 1], len(beat)) if self.rng else 0
        return super().correlations(beat, which) + signs * bounds.outline_correlation(beat, self.taps[which])


def _outlines(state: Arguments) -> _NudgedOutlines:
    leads = state["leads"]
    taps, is_alike = column(leads, "taps").transpose(1, 0, 2) * TAP, column(leads, "is_alike").astype(bool)
    twin = _NudgedOutlines(len(leads))
    return loaded(twin, taps=taps, is_alike=is_alike, n_shaped=[*state["n_shaped"]], votes=state["votes"])


def compare_outline(context: Context, given: Arguments, got: Arguments) -> None:
    beat = outline(context.history, signed(given["sample"]) // context.config.per_tick)
    shows, ours = column(given["seen"], "is_silent") == 0, _outlines(got["outlines"])

    def outcome(outlines: Outlines, found: int) -> tuple[Any, ...]:
        return Found(found).name, outlines.is_alike.tolist(), outlines.n_shaped, outlines.votes

    def compared(rng: np.random.Generator | None) -> tuple[Outlines, int]:
        twin = loaded(_outlines(given["outlines"]), rng=rng)
        return twin, twin.compare(beat, shows, given["paced"], given["rr"])

    fixed, (twin, found) = outcome(ours, got["result"]), compared(None)

    def is_tie() -> bool:
        return found_by_nudging(lambda rng: outcome(*compared(rng)) == fixed)

    if context.same("outline of a beat", fixed, outcome(twin, found), is_tie):
        context.value("outlines", ours.taps / TAP, twin.taps, TAP, bounds.LEARNT_OUTLINE, "peaks")


def follow_held(context: Context, given: Arguments, got: Arguments) -> None:
    """The twin is given the core's delineation, which is compared by itself."""
    context.lead, per_tick = given["lead"], context.config.per_tick
    tick, twin = signed(given["sample"]) // per_tick, filled(HeldQrs(), given["held"])
    stimulus = None if given["stimulus"] == ABSENT_VALUE else given["stimulus"]
    x = context.history.ticks(context.lead, tick - QRS_WINDOW, tick + QRS_WINDOW + 1) * per_tick
    twin.follow(context.history, context.lead, tick, stimulus, qrs_of(delineation.qrs(x.astype(np.int32)), per_tick))
    context.same("held QRS limits", filled(HeldQrs(), got["held"]), twin)


def measure_spot(context: Context, given: Arguments, got: Arguments) -> None:
    """Each level is the difference of two that are taken as knots."""
    if saturated(given, got):
        return
    event, per_tick = got["event"], context.config.per_tick
    context.lead, is_paced = event["lead"], event["kind"] == Kind.PACED
    twin = LeadMeasurements(context.config, context.lead)
    twin.start(context.history)
    twin.references = [reference_of(fields) for fields in given["lead"]["references"]]
    to_rail_uv = abs(given["qrs_uv"] - RAILED * twin.references[is_paced].qrs_uv)
    rr = None if event["rr"] == ABSENT_VALUE else event["rr"] // per_tick
    tick, knot, j_point = signed(event["sample"]) // per_tick, event["knot"] // per_tick, event["qrs_end"] // per_tick
    fields, st_uv = twin.measure_spot(tick, is_paced, rr, knot, j_point, given["qrs_uv"])
    levels, exact = [event["st60_uv_q4"], got["result"]], np.array([fields["st60_uv"], st_uv])
    bound_adu = 2 * bounds.KNOT_ADU
    if corner_hz := context.config.leads[context.lead].highpass_hz:
        first, last = (signed(event["sample"] + event[name]) // per_tick for name in ("knot", "qrs_end"))
        sizes = np.abs(context.history.ticks(context.lead, first, last + ST_TICKS + 1))
        bound_adu += bounds.droop_adu(droop_adu(sizes, corner_hz, context.config.ticks_per_s))
    context.value("ST", levels, exact, Q4, bound_adu * context.uv_per_adu + Q4 / 2, "uV")
    if context.same("usable", bool(event["usable"]), fields["usable"], lambda: to_rail_uv <= WHOLE_UV):
        fixed, reference = got["lead"]["references"][is_paced], twin.references[is_paced]
        context.same("reference is learnt", fixed["n_beats"] == REFERENCE_BEATS, reference.is_learnt)
        context.value("reference amplitude", fixed["qrs_uv"], reference.qrs_uv, 1, 1 / 2 + bounds.FLOAT, "uV")
