"""Undoing the high-pass, and raising the rate."""

import numpy as np
from numpy.typing import ArrayLike

from ischemon.core.interface import INVALID_SAMPLE
from ischemon.pyref import bounds
from ischemon.pyref.interface import Floats
from ischemon.pyref.sense.highpass import MOST_ADU, Highpass, droop_adu
from ischemon.pyref.sense.interpolation import interpolate

from ..context import Arguments, Context, loaded, saturated


def undo(context: Context, given: Arguments, got: Arguments) -> None:
    if saturated(given, got):
        return
    frames, restored = _frames(given["frames"], given["n_leads"]), _frames(got["out"], given["n_leads"])
    for context.lead, (before, after) in enumerate(zip(given["filters"], got["filters"], strict=True)):
        twin = Highpass(context.config.leads[context.lead].highpass_hz, context.config.input_hz)
        context.value("high-pass gain", before["gain_q16"], twin.gain, 2**-16, bounds.HIGHPASS_GAIN, "a frame")
        state = {name: before[name] for name in ("to_learn", "total_adu")}
        state |= {"gain": before["gain_q16"] / 2**16, "correction_adu": before["correction_q14"] / 2**14}
        loaded(twin, zero_adu=before["zero_q16"] / max(before["gain_q16"], 1), **state)
        fixed, exact = restored[:, context.lead], twin.undo(frames[:, context.lead])
        bound = bounds.highpass_adu(len(frames), twin.memory)
        if before["to_learn"] and not after["to_learn"]:
            context.voltage("offset", after["zero_q16"] // before["gain_q16"], twin.zero_adu, 1, bounds.OFFSET_ADU)
            bound += bounds.OFFSET_ADU * twin.gain * len(frames)
        # A correction runs away at a limit, which the two may pass one sample apart.
        is_near_limit = np.fmax(np.abs(fixed), np.abs(exact))[np.isnan(fixed) != np.isnan(exact)] >= MOST_ADU - bound
        if context.same("samples left to learn the offset", after["to_learn"], twin.to_learn, is_near_limit[:1].any):
            _compare(context, "restored signal", fixed, exact, bound)
            context.voltage("correction", after["correction_q14"], twin.correction_adu, bounds.Q14, bound - 1)


def droop(context: Context, given: Arguments, got: Arguments) -> None:
    per_tick = 1 << given["tick_shift"]
    places = (given["first"] + np.arange((given["n_ticks"] + 1) * per_tick)) & given["mask"]
    ticks_adu = np.asarray(given["ring_adu"], float)[places].reshape(-1, per_tick).mean(axis=1)
    exact = droop_adu(ticks_adu, given["corner_mhz"] / 1000, given["fs_hz"] / per_tick)
    context.value("droop", got["result"], exact, bounds.Q4, bounds.droop_adu(exact), "adu")


def raise_rate(context: Context, given: Arguments, got: Arguments) -> None:
    """The core's place is among the frames that it holds, in parts of a frame."""
    if saturated(given, got):
        return
    config, n_leads, interpolator = context.config, given["n_leads"], given["interpolator"]
    held = _frames(np.array([lead["x_adu"] for lead in given["neighbours"]]).T, n_leads)
    frames, fixed = np.vstack([held, _frames(given["frames"], n_leads)]), _frames(got["out"], n_leads)
    first = interpolator["phase"] * config.fs_hz // interpolator["n_phases"]
    places = 1 + np.arange(first, given["n_frames"] * config.fs_hz, config.input_hz) / config.fs_hz
    if context.same("count of samples", len(fixed), len(places)):
        for context.lead, exact in enumerate(interpolate(frames, places).T):
            x = frames[:, context.lead]
            bound = bounds.interpolation_adu(np.ptp(x[~np.isnan(x)]) if not np.isnan(x).all() else 0)
            _compare(context, "interpolated signal", fixed[:, context.lead], exact, bound)


def _frames(samples: ArrayLike, n_leads: int) -> Floats:
    x = np.reshape(samples, (-1, n_leads))
    return np.where(x == INVALID_SAMPLE, np.nan, x)


def _compare(context: Context, name: str, fixed: Floats, exact: Floats, bound_adu: float) -> None:
    invalid = np.isnan(fixed)
    if context.same("invalid samples", invalid.tolist(), np.isnan(exact).tolist()) and not invalid.all():
        context.voltage(name, fixed[~invalid], exact[~invalid], 1, bound_adu)
