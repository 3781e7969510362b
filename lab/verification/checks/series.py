"""The 1 Hz series and the GLRT on them. Errors are in the steps of a series unless a feature is named."""

from typing import Any

import numpy as np

from ischemon.core.interface import FEATURES
from ischemon.pyref import bounds
from ischemon.pyref.bounds import Q6, Q8, Q14
from ischemon.pyref.decide import glrt
from ischemon.pyref.interface import STEPS

from ..context import Arguments, Context, column, saturated
from .states import series_of, tracks_of

UNITS = ("deg", "deg", "uV", "")
CORE_HAMPEL_LIMIT = 4555 / 1024
SIGMA_LSB = Q8 / 2 + 2**-13  # one rounding, and sqrt(2) to a part in 2^30 of under 2^17


def add_beat(context: Context, given: Arguments, got: Arguments) -> None:
    before, after, twin = given["series"], got["series"], series_of(context, given["series"])
    twin.add_beat(given["values"] * STEPS, bool(given["paced"]))
    context.value("jitter", np.asarray(after["jitter_q8"]), np.array(twin.jitters), Q8, Q8, "uV")
    measured = twin.blank == 0
    added = column(tracks_of(after), "total") - column(tracks_of(before), "total") * (after["n_beats"] > 1)
    fixed, exact = added[measured], (twin.beats[-1] / STEPS)[measured]

    def is_tie() -> Any:
        recent = np.array(twin.recent)[:, measured]
        away = np.abs(recent - np.median(recent, axis=0))
        kept = (fixed == given["values"][measured]) & (away[-1] <= CORE_HAMPEL_LIMIT * np.median(away, axis=0))
        return (kept | (fixed == exact)).all()

    context.same("Hampel filter", fixed.tolist(), exact.tolist(), is_tie)


def close_second(context: Context, given: Arguments, got: Arguments) -> None:
    seen, twin, ours = bool(given["seen"]), series_of(context, given["series"]), series_of(context, got["series"])
    twin.close_second(seen)
    measured = twin.blank == 0
    for feature in np.flatnonzero(measured):
        lsb, fixed = STEPS[feature], round(ours.value[feature] / STEPS[feature])
        context.value(FEATURES[feature], fixed, twin.value[feature], lsb, bounds.SECOND_STEPS * lsb, UNITS[feature])

    # The rest follows from the rounded values.
    twin = series_of(context, given["series"])
    twin.beats, changes_rhythm = [ours.value], twin.paced != twin.window_paced
    completed = twin.close_second(seen)
    progress = [
        (done, len(each.window), each.window_paced, len(each.learning.slots), each.learning.wait_s)
        for done, each in ((bool(got["result"]), ours), (completed, twin))
    ]
    if not context.same("baseline's progress", progress[0], progress[1]):
        return
    kept = ~np.isnan(ours.window)
    # A window moves by whole LSBs, to a baseline that may have just been moved in Q8.
    bound = (1 / 2 + Q8) * changes_rhythm
    context.value(
        "window", (ours.window / STEPS)[kept], (twin.window / STEPS)[kept].clip(-32768, 32767), 1, bound, "LSB"
    )
    if completed:
        fixed_level, level, fixed_sigma, sigma = (
            (getattr(each.reference, name) / STEPS)[measured] for name in ("level", "sigma") for each in (ours, twin)
        )
        context.value("baseline", fixed_level / Q14, level, Q14, Q8 * changes_rhythm, "LSB")
        context.value("sigma", fixed_sigma / Q8, sigma, Q8, SIGMA_LSB, "LSB")


def step_fit(context: Context, given: Arguments, got: Arguments) -> None:
    x, transition_s, fit = given["x"].astype(float), given["transition"], got["fit"]
    spread = glrt.spread(x)
    context.value("spread", fit["spread_q8"], spread, Q8, 0, "steps")
    context.same("whether to fit", fit["iterations"] > 0, spread >= given["least_gain_q8"] * Q8)
    if not fit["iterations"] or saturated(given, got):
        return
    level, step = fit["level_q6"] * Q6, fit["step_q6"] * Q6
    context.value(
        "level", fit["level_q6"], glrt.best_level(x, transition_s, step), Q6, bounds.GLRT_LEVEL_STEPS, "steps"
    )
    if fit["iterations"] < glrt.GLRT_ITERATIONS:  # the level has stayed, so the step was fitted to this one
        context.value(
            "step", fit["step_q6"], glrt.best_step(x, transition_s, level), Q6, bounds.GLRT_STEP_STEPS, "steps"
        )
    context.value("gain", fit["gain_q8"], glrt.gain(x, transition_s, level, step), Q8, bounds.GLRT_GAIN_STEPS, "steps")
    twin = glrt.fit(x, transition_s)
    level_bound, step_bound, gain_bound = bounds.whole_fit(x, transition_s, twin, fit["iterations"])
    context.value("whole fit's level", fit["level_q6"], twin.level, Q6, level_bound, "steps")
    context.value("whole fit's step", fit["step_q6"], twin.step, Q6, step_bound, "steps")
    context.value("whole fit's gain", fit["gain_q8"], twin.gain, Q8, gain_bound, "steps")


def statistic(context: Context, given: Arguments, got: Arguments) -> None:
    if not saturated(given, got):
        exact = glrt.statistic(given["gain_q8"], given["sigma_q8"])
        context.value("statistic", got["result"], exact, Q8, bounds.statistic(exact), "")
