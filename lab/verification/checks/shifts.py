"""The trend of the QRS, and the search for a shift."""

import copy
from typing import Any

import numpy as np

from ischemon.pyref.bounds import Q8, Q12
from ischemon.pyref.decide import shifts
from ischemon.pyref.decide.series import ST

from ..context import Arguments, Context, found_by_nudging, saturated, signed
from .states import QRS_LSB_UV, core_fit, series_of, shift_of, trend_of

STEP_UV = 1 / 2 + 5 * Q8  # the trend's part is floored twice, scaled and rounded in Q8, and the step to 1 uV


def measure_qrs(context: Context, given: Arguments, got: Arguments) -> None:
    """One rounding, after one of 1/64 adu in the terminal measure and a floor of 1/128 in both."""
    context.lead = given["lead"]  # a lean monitor measures a beat long before its event
    tick = signed(given["sample"]) // context.config.per_tick
    exact_uv = shifts.measure_qrs(context.history, given["lead"], tick, context.uv_per_adu)
    bound_uv = QRS_LSB_UV / 2 + context.uv_per_adu / 64
    context.value("QRS measures", got["measures"], exact_uv.clip(-65534, 65534), QRS_LSB_UV, bound_uv, "uV")


def add_beat(context: Context, given: Arguments, got: Arguments) -> None:
    twin = trend_of(given["trend"])
    twin.beats.append(np.asarray(given["measures"]) * float(QRS_LSB_UV))
    context.value(
        "sum of QRS measures", np.asarray(got["trend"]["totals"]), np.sum(twin.beats, axis=0), QRS_LSB_UV, 0, "uV"
    )


def close_second(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours = trend_of(given["trend"]), trend_of(got["trend"])
    twin.close_second()
    fixed, exact = ((each.is_odd, each.known_s, len(each.beats)) for each in (ours, twin))
    context.same("QRS trend's progress", fixed, exact)
    context.value("QRS trend", ours.points / QRS_LSB_UV, twin.points, QRS_LSB_UV, QRS_LSB_UV / 2, "uV")


def step(context: Context, given: Arguments, got: Arguments) -> None:
    exact_uv = shift_of(given["shift"]).step_uv(series_of(context, given["series"]))
    context.value("shift's step", got["result"], exact_uv, 1, STEP_UV, "uV")


def undone(context: Context, given: Arguments, got: Arguments) -> None:
    shift, trend = shift_of(given["shift"]), trend_of(given["trend"])
    exact = shift.undone(trend)
    if context.same(
        "shift undone", bool(got["result"]), bool(exact), lambda: exact - shifts.AHEAD <= shifts.LEAST_BACK + Q8
    ):
        context.value("fraction undone", got["result"], exact, Q8, Q8 / 2, "")


def find(context: Context, given: Arguments, got: Arguments) -> None:
    if saturated(given, got):
        return
    series = [series_of(context, state) for state in given["series"]]
    trends, ours = [trend_of(state) for state in given["trends"]], shift_of(got["shift"])
    ours.is_found = bool(got["result"])
    displacement_uv, lead = given["displacement_uv_q8"] * Q8, given["lead"]

    def found(rng: np.random.Generator | None) -> shifts.Shift:
        """The core compares the change of the QRS with steps that it has rounded."""
        nudged = copy.deepcopy(trends)
        for trend in nudged if rng else ():
            trend.points += rng.uniform(-1, 1, trend.points.shape) * STEP_UV / 2 if rng else 0
        return shifts.find(series, nudged, lead, displacement_uv, given["least_age_s"], core_fit)

    def outcome(shift: shifts.Shift) -> tuple[Any, ...]:
        about = (shift.cause, shift.lead, shift.measure) if shift.is_found else ()
        return shift.age_s, shift.half_width_s, shift.is_found, *about

    def is_tie() -> bool:
        near_limit = abs(
            exact.misfit - min(shifts.MISFIT + shifts.MISFIT_PER_CHANGE * exact.qrs_change, shifts.MOST_MISFIT)
        )
        if outcome(ours)[:2] == outcome(exact)[:2] and near_limit <= Q8 + shifts.MISFIT_PER_CHANGE * change_bound:
            return True
        return found_by_nudging(lambda rng: outcome(found(rng)) == outcome(ours))

    exact = found(None)
    change_bound = (1 + shifts.TERMINAL_WEIGHT) * Q12  # a rounding, and the floor of its weight
    if series[lead].has(ST) and context.same("shifts", outcome(ours), outcome(exact), is_tie):
        context.value("shift's misfit", got["shift"]["misfit_q8"], exact.misfit, Q8, Q8 / 2, "")
        if exact.is_found:
            context.value("change of the QRS", got["shift"]["qrs_change_q12"], exact.qrs_change, Q12, change_bound, "")
