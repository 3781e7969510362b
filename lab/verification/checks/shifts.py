"""The measures of the QRS and their trend, by which a shift is known."""

import numpy as np

from ischemon.pyref.decide import shifts

from ..context import Arguments, Context, signed
from .states import QRS_LSB_UV, TREND_LSBS_UV, trend_of


def measure_qrs(context: Context, given: Arguments, got: Arguments) -> None:
    """One rounding, after one of 1/64 adu in the terminal measure and a floor of 1/128 in both."""
    context.lead = given["lead"]  # a lean monitor measures a beat long before its event
    tick = signed(given["sample"]) // context.config.per_tick
    exact_uv = shifts.measure_qrs(context.history, given["lead"], tick, context.uv_per_adu)
    bound_uv = QRS_LSB_UV / 2 + context.uv_per_adu / 64
    context.value("QRS measures", got["measures"], exact_uv.clip(-65534, 65534), QRS_LSB_UV, bound_uv, "uV")


def add_beat(context: Context, given: Arguments, got: Arguments) -> None:
    beats = [*trend_of(given["trend"]).beats, np.append(given["measures"], given["st_uv"]) * TREND_LSBS_UV]
    context.same("beats of a point", got["trend"]["n_taken"], len(beats))
    context.value("sums of a point", got["trend"]["totals"] * TREND_LSBS_UV, np.sum(beats, axis=0), 1, 1e-9, "uV")


def close_point(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours = trend_of(given["trend"]), trend_of(got["trend"])
    twin.close_point()
    context.value("trend of beats", ours.points / TREND_LSBS_UV, twin.points / TREND_LSBS_UV, 1, 1 / 2, "LSB")
