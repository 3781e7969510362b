"""How far a reimplementation may lie from our values: each stage's documented bound, in whole LSB.

A bound holds for a stage that is given the same input. What is not named here must be exact.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..pyref import bounds
from ..targets.tracing import Call


def _lsb(error: float, bits: int) -> int:
    """Rounded up, as two results that each round by half an LSB may be a whole one apart."""
    return math.ceil(error * (1 << bits))


KNOT, HEIGHT, ST = (_lsb(error, 4) for error in (bounds.KNOT_ADU, bounds.HEIGHT_ADU, bounds.ST_ADU))
PLACE, SLOPE, ANGLE = _lsb(bounds.PLACE_SAMPLES, 12), _lsb(bounds.SLOPE_ADU, 12), _lsb(bounds.ANGLE_DEG, 7)


def _spline(call: Call) -> int:
    spline = call.inputs["spline"]
    return _lsb(bounds.spline_adu(spline["rise_adu_q4"] / 16, spline["bend_adu_q4"] / 16), 4)


def _chord(call: Call) -> int:
    shape, steepest_adu = call.outputs["shape"], np.abs(np.diff(call.inputs["x_adu"])).max()
    apart_samples = max(abs(shape["down_at_q12"] - shape["up_at_q12"]) / 4096, 1 / 256)
    return _lsb(bounds.chord_adu(shape["chord_adu_q12"] / 4096, apart_samples, steepest_adu), 12)


def _index(call: Call) -> int:
    qr_adu = call.inputs["qr_adu_q4"] / 16
    return _lsb(bounds.index(qr_adu), 12) if qr_adu > 0 else 0


# By entry point, then by a pattern for the name of the output.
_CALLS: dict[str, dict[str, int | Callable[[Call], int]]] = {
    "baseline_knot_q4": {"result": KNOT},
    "baseline_fit": {r"spline\.bend_adu_q4": KNOT},
    "baseline_at_q4": {"result": _spline},
    "isoelectric_q4": {"result": _spline},
    "measure_rise_uv_q4": {"result": lambda call: (_spline(call) * call.inputs["uv_per_adu_q16"] >> 16) + 1},
    "slopes_measure": {
        r"shape\.\w+_adu_q4": HEIGHT,
        r"shape\.\w+_at_q12": PLACE,
        r"shape\.(up|down)_adu_q12": SLOPE,
        r"shape\.chord_adu_q12": _chord,
    },
    "angles_measure": {r"angles\.\w+": ANGLE},
    "st_level_q4": {"result": ST},
    "st_measure": {r"levels\.height_adu_q4": ST, r"levels\.index_q12": _index},
    "glrt_fit": {
        r"fit\.level_q6": _lsb(bounds.GLRT_LEVEL_STEPS, 6),
        r"fit\.step_q6": _lsb(bounds.GLRT_STEP_STEPS, 6),
        r"fit\.gain_q8": _lsb(bounds.GLRT_GAIN_STEPS, 8),
    },
    **{helper: {r"result( \(low\))?": 1} for helper in ("shift_round", "fraction", "divide", "divide_wide")},
    "glrt_statistic_q8": {"result": lambda call: _lsb(bounds.statistic(call.outputs["result"] / 256), 8)},
}


def call_bound(call: Call, field: str) -> int:
    bound = next((b for pattern, b in _CALLS.get(call.entry, {}).items() if re.fullmatch(pattern, field)), 0)
    return bound(call) if callable(bound) else bound


class Scale(NamedTuple):
    fs_hz: int
    uv_per_adu: list[float]


class Group(NamedTuple):
    """Fields of events that one stage makes, from the groups `inputs`. `bound` takes uV per adu and the rate."""

    fields: str  # a pattern for "kind.field"
    inputs: tuple[str, ...]
    bound: Callable[[float, int], Any] | None


def _series(features: str) -> str:
    return rf"(second\.(value|level_q8|threshold_q8)|baseline\.baseline\.(level|sigma)_q8)\[[{features}]\]"


_SHAPE = ("knot", "amplitudes", "places", "slopes")
_ALL = (*_SHAPE, "angles", "index", "statistic")
# A conversion to units rounds once more. An amplitude also takes the errors of the knot and the spline, and a slope
# that of the spline's tilt.
GROUPS = {
    "knot": Group(r"beat\.knot_adu_q4", (), lambda uv, fs: KNOT),
    "amplitudes": Group(r"beat\.\w+_uv_q4", (), lambda uv, fs: math.ceil((ST + 2 * KNOT) * uv) + 1),
    "places": Group(r"beat\.\w+_at_q8", (), lambda uv, fs: PLACE),
    "slopes": Group(r"beat\.slope_(up|down)_uv_ms_q8", (), lambda uv, fs: math.ceil((SLOPE + 1) * uv * fs / 16e3) + 1),
    "normalised": Group(r"beat\.slope_\w+_norm_uv_ms_q8", _SHAPE, lambda uv, fs: 0),
    "angles": Group(r"beat\.angle_\w+", _SHAPE, lambda uv, fs: ANGLE),
    "index": Group(r"beat\.index_q12", _SHAPE, lambda uv, fs: 1),
    "angle series": Group(_series("01"), ("angles",), lambda uv, fs: 0),
    "ST series": Group(_series("2") + r"|second\.least_st_uv_q8|baseline\.baseline\.qrs_uv", _SHAPE, lambda uv, fs: 0),
    "index series": Group(_series("3"), ("index",), lambda uv, fs: 0),
    "statistic": Group(r"second\.statistic_q8\[\d\]", (), None),  # the fit may stop anywhere on a ridge
    "decisions": Group(r"second\.attentive|(alarm|shift|onset|saturations)\..*", _ALL, lambda uv, fs: 0),
    "record": Group(r"saved\..*", _ALL, lambda uv, fs: 0),
}
EXACT = Group(".*", (), lambda uv, fs: 0)
LAG_S = 2  # a value within its bound can pass a threshold one evaluation sooner or later, and a mean of it one more
