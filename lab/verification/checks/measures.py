"""The isoelectric line, slopes, angles and ST: each alone, and then together in physical units."""

from dataclasses import replace
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE
from ischemon.pyref import bounds
from ischemon.pyref.bounds import Q4, Q8, Q12
from ischemon.pyref.interface import Kind
from ischemon.pyref.measure import angles, baseline, slopes, st
from ischemon.pyref.measure.measurements import (
    RAILED,
    REFERENCE_BEATS,
    Detail,
    Fields,
    LeadMeasurements,
    QrsReference,
    Reading,
)
from ischemon.pyref.sense.template import Classification

from ..context import Arguments, Context, saturated, signed
from .multilead import marks_of

Q7 = 2.0**-7
MOST_INDEX = 32767 * Q12
MOST_R_UV = 65535
WHOLE_UV = 1 / 2 + Q4 / 2  # the error of an amplitude that is rounded to Q4 and then to whole uV
BY_DETAIL = ("st60_uv_q4", "r_uv_q4", "slope_up_uv_ms_q8", "angle_up_q7", "st_height_uv_q4")


def knot(context: Context, given: Arguments, got: Arguments) -> None:
    context.voltage("knot", got["result"], baseline.knot(_ticks(given)), Q4, bounds.KNOT_ADU)


def fit(context: Context, given: Arguments, got: Arguments) -> None:
    before, start, end = (given["knots_adu_q4"] * Q4).tolist()
    twin, fixed = baseline.Spline(before, start, end, given["span_before"], given["span"]), got["spline"]
    context.voltage("line", [fixed["start_adu_q4"], fixed["rise_adu_q4"]], np.array([start, end - start]), Q4, 0)
    context.voltage("bend", fixed["bend_adu_q4"], twin.bend, Q4, Q4 / 2)


def spline(context: Context, given: Arguments, got: Arguments) -> None:
    twin, bound = _spline(given["spline"])
    context.voltage("spline", got["result"], twin.at(given["tick"]), Q4, bound)


def shape(context: Context, given: Arguments, got: Arguments) -> None:
    x, fixed, tilt = given["x_adu"], got["shape"], given["tilt_adu_q12"] * Q12
    level, landmark = given["level_adu_q4"] * Q4, _landmark(given["landmark"])
    twin = slopes.measure(x, given["half"], given["subsample"], level, tilt, given["polarity"], landmark)
    balance = abs(slopes.balance(twin.peak_adu, twin.lowest_adu))
    if not context.same("polarity", fixed["polarity"], twin.polarity, lambda: balance <= bounds.POLARITY_ADU):
        return
    context.same("Q, R and S", (fixed["q"], fixed["r"], fixed["s"]), (twin.q, twin.r, twin.s))
    heights = ("q_adu", "r_adu", "s_adu", "peak_adu", "lowest_adu")
    context.voltage("heights", *_pairs(fixed, twin, heights, "q4"), Q4, bounds.HEIGHT_ADU)
    ms = 1000 / context.config.fs_hz
    context.value(
        "steepest points", *_pairs(fixed, twin, ("up_at", "down_at"), "q12"), Q12, bounds.PLACE_SAMPLES, "ms", ms
    )
    unit = ("uV/ms", context.uv_per_adu / ms)
    context.value("up slope", fixed["up_adu_q12"], twin.up_adu, Q12, bounds.SLOPE_ADU, *unit)
    context.value("down slope", fixed["down_adu_q12"], twin.down_adu, Q12, bounds.SLOPE_ADU, *unit)
    bound = bounds.chord_adu(twin.chord_adu + tilt, abs(twin.down_at - twin.up_at), float(np.abs(np.diff(x)).max()))
    context.value("chord", fixed["chord_adu_q12"], twin.chord_adu, Q12, bound, *unit)


def amplitude(context: Context, given: Arguments, got: Arguments) -> None:
    context.voltage("QRS amplitude", got["result"], float(np.ptp(given["x_adu"].astype(float))), 1, 0)


def median_amplitude(context: Context, given: Arguments, got: Arguments) -> None:
    exact = _amplitudes(given["amplitudes"], given["tick"], 1 << 16).median_with(given["tick"], given["r_uv"])
    context.value("median R", got["result"], exact, 1 / 2, bounds.MEDIAN_AMPLITUDE_UV, "uV")


def triangle(context: Context, given: Arguments, got: Arguments) -> None:
    twin = angles.measure(given["up_q8"] * Q8, given["down_q8"] * Q8, given["chord_q8"] * Q8, given["uv_per_cm"])
    limits = bounds.angles_deg(given["up_q8"], given["down_q8"], given["chord_q8"], given["uv_per_cm"])
    for (side, exact), (least, most) in zip(twin._asdict().items(), limits, strict=True):
        fixed = got["angles"][f"{side}_q7"]
        bound = max(most if fixed * Q7 > exact else -least, 0)
        context.value(f"{side.replace('r', 'R')} angle", fixed, exact, Q7, bound, "deg")


def st_levels(context: Context, given: Arguments, got: Arguments) -> None:
    x, fixed = _ticks(given), got["levels"]
    qr, level, tilt = given["qr_adu_q4"] * Q4, given["level_adu_q4"] * Q4, given["tilt_adu_q12"] * Q12
    exact_adu = st.height(x, level, tilt)

    def fits(height_adu: float) -> bool:
        return bool(abs(fixed["height_adu_q4"] * Q4 - height_adu) <= bounds.ST_ADU + bounds.FLOAT)

    def is_tie() -> bool:
        """A point within the bound of the isoelectric line may count as on it."""
        away = x - level - tilt * np.arange(len(x))
        on_it = (away > -bounds.HEIGHT_ADU) & (away <= bounds.HEIGHT_ADU)  # halves round one way
        return fits(st.height(np.where(on_it, 0, away)))

    sided = fits(exact_adu) or not is_tie()  # any other difference is an error in the height
    if context.same("sides of the isoelectric line", "the same" if sided else "others", "the same", lambda: True):
        context.voltage("ST height", fixed["height_adu_q4"], exact_adu, Q4, bounds.ST_ADU)
        exact = float(np.minimum(st.index(exact_adu, qr), MOST_INDEX))
        context.value("ischemic index", fixed["index_q12"], exact, Q12, bounds.index(qr or Q4), "")


def st_level(context: Context, given: Arguments, got: Arguments) -> None:
    exact_adu = baseline.knot(_ticks(given)) - given["level_adu_q4"] * Q4
    context.voltage("ST level", got["result"], exact_adu, Q4, bounds.KNOT_ADU)


def st_tick(context: Context, given: Arguments, got: Arguments) -> None:
    context.same("watched point", got["result"], st.watched_tick(given["rr"]))


def whole_beat(context: Context, given: Arguments, got: Arguments) -> None:
    """The bounds are those of the parts, carried through the change of unit."""
    if saturated(given, got):
        return
    context.lead = got["event"]["lead"]  # a lean monitor measures a beat long before its event
    config, event, uv = context.config, got["event"], context.uv_per_adu
    curve, curve_adu = _spline(given["spline"])
    ticks = {
        f"{wave}_{mark}": given["marks"][wave][mark] for wave in ("p", "qrs", "t") for mark in ("on", "peak", "end")
    }
    placed = {name: event[name] for name in ticks if event.get(name, ABSENT_VALUE) != ABSENT_VALUE}
    context.same("marks in samples", placed, {name: ticks[name] * config.per_tick for name in placed})

    measurer, twin, reading = _measured(context, given, curve)
    levels, exact = [event["st60_uv_q4"], got["reading"]["st_uv_q4"]], np.array([twin["st60_uv"], reading.st_uv])
    context.value("ST", levels, exact, Q4, (curve_adu + bounds.KNOT_ADU) * uv + Q4 / 2, "uV")
    context.value("QRS amplitude", got["reading"]["qrs_uv"], reading.qrs_uv, 1, WHOLE_UV, "uV")
    filled = {name for name in BY_DETAIL if event[name] != ABSENT_VALUE}
    context.same("fields measured", filled, {name for name in BY_DETAIL if name.rsplit("_q", 1)[0] in twin})
    which = int(event["kind"] == Kind.PACED)
    to_rail_uv = abs(reading.qrs_uv - RAILED * given["lead"]["references"][which]["qrs_uv"])
    if not context.same("usable", event["usable"], int(twin["usable"]), lambda: to_rail_uv <= WHOLE_UV):
        return

    # A line joins two points of the spline. Its tilt is rounded for each tick and again for each sample.
    span = ticks["qrs_end"] - ticks["qrs_on"]
    tilt_adu = 2 * curve_adu / span / config.per_tick + Q12
    height_uv = (curve_adu + tilt_adu * (span + 1) * config.per_tick + bounds.HEIGHT_ADU) * uv + Q4 / 2
    reference = measurer.references[which]
    _compare_reference(context, got["lead"]["references"][which], reference, height_uv)
    if given["detail"] == Detail.ST or twin["polarity"] != event["polarity"]:
        return  # other polarities are a tie or a fault, and the stage `slopes` says which
    context.value("R and S", *_pairs(event, twin, ("r_uv", "s_uv"), "q4"), Q4, height_uv, "uV")
    context.value("QR", event["qr_uv_q4"], twin["qr_uv"], Q4, 2 * height_uv, "uV")
    uv_per_cm = max(reference.qrs_uv or reading.qrs_uv, 1) if config.intracardiac else angles.SURFACE_UV
    _compare_slopes(context, event, twin, tilt_adu, height_uv, uv_per_cm)
    if given["detail"] == Detail.FULL:
        _compare_st_height(context, given, event, twin["st_height_uv"])


def _measured(context: Context, given: Arguments, curve: baseline.Spline) -> tuple[LeadMeasurements, Fields, Reading]:
    """The twin, started in the core's state, as the call leaves it; and what it returns."""
    config, event, lead = context.config, given["event"], given["lead"]
    tick, window = signed(event["sample"]) // config.per_tick, config.norm_window_s * config.ticks_per_s
    measurer = LeadMeasurements(config, context.lead)
    measurer.start(context.history)
    measurer.references = [reference_of(fields) for fields in lead["references"]]
    for ring in lead["amplitudes"]:  # there is one, or none
        measurer.in_use, measurer.amplitudes = lead["in_use"], _amplitudes(ring, tick, window)
    rr = None if event["rr"] == ABSENT_VALUE else event["rr"] // config.per_tick
    beat = Classification(tick * config.per_tick, Kind(event["kind"]), rr, 0)
    marks = marks_of(given["marks"], config.per_tick)
    return measurer, *measurer.measure(beat, marks, curve, bool(event["usable"]), Detail(given["detail"]))


def reference_of(fields: Arguments) -> QrsReference:
    n = fields["n_beats"]
    beats_uv = [(fields["total_uv"] / n, fields["balance_uv"] / n) for _ in range(n)]
    return QrsReference(
        fields["qrs_uv"], fields["polarity"], n >= REFERENCE_BEATS, beats_uv, _landmark(fields["landmark"])
    )


def _landmark(fields: Arguments) -> slopes.Landmark | None:
    return slopes.Landmark(**fields) if fields["rise_adu"] else None


def _compare_reference(context: Context, fixed: Arguments, twin: QrsReference, height_uv: float) -> None:
    def is_tie() -> bool:
        return abs(sum(balance for _, balance in twin.beats_uv)) <= slopes.balance(height_uv, height_uv) + 1 / 2

    learnt = (fixed["n_beats"], fixed["n_beats"] == REFERENCE_BEATS)
    context.same("beats in the reference", learnt, (len(twin.beats_uv), twin.is_learnt))
    context.value("reference amplitude", fixed["qrs_uv"], twin.qrs_uv, 1, WHOLE_UV + 1 / 2, "uV")
    context.same("reference polarity", fixed["polarity"], twin.polarity, is_tie)
    context.same("landmark", _landmark(fixed["landmark"]), twin.landmark)


def _compare_slopes(
    context: Context, event: Arguments, twin: Fields, tilt_adu: float, height_uv: float, uv_per_cm: float
) -> None:
    """The line under the QRS is off by up to `tilt_adu` in its tilt, and heights above it by `height_uv`."""
    config = context.config
    places = _pairs(event, twin, ("up_at", "down_at"), "q8")
    context.value("steepest points", *places, Q8, bounds.PLACE_SAMPLES + Q8 / 2, "ms", 1000 / config.fs_hz)
    fixed, exact = _pairs(event, twin, ("slope_up_uv_ms", "slope_down_uv_ms"), "q8")
    uv_ms, steepest = context.uv_per_adu * config.fs_hz / 1000, float(np.abs(exact).max())
    slope = (bounds.SLOPE_ADU + tilt_adu) * uv_ms + steepest / uv_ms / 2**21 + Q8 / 2  # the factor is in Q20
    context.value("slopes", fixed, exact, Q8, slope, "uV/ms")

    # Each inclination is atan(400 slope / uv_per_cm). A relative error in the scale moves it by half as much at most.
    scale = config.intracardiac * (WHOLE_UV + 1 / 2) / max(uv_per_cm - 2, 1)
    angle = bounds.ANGLE_DEG + float(np.degrees(2 * 400 * slope / uv_per_cm + scale))
    context.value("R angle", event["angle_r_q7"], twin["angle_r"], Q7, angle, "deg")

    r_uv, off_uv = abs(twin["r_uv"]), height_uv + 1 / 2  # amplitudes are kept in whole uV
    if "slope_up_norm_uv_ms" in twin and 2 * off_uv < r_uv < MOST_R_UV and steepest:
        fixed, exact = _pairs(event, twin, ("slope_up_norm_uv_ms", "slope_down_norm_uv_ms"), "q8")
        ratio = float(np.abs(exact).max()) / steepest
        ratio_off = (1 + ratio) * off_uv / (r_uv - off_uv)
        bound = steepest * ratio_off + slope * (ratio + ratio_off) + Q8 / 2
        context.value("normalised slopes", fixed, exact, Q8, bound, "uV/ms")


def _compare_st_height(context: Context, given: Arguments, event: Arguments, exact_uv: float) -> None:
    """Unless a point lies so near the isoelectric line that it may be on either side; the stage `st` has those."""
    curve, curve_adu = _spline(given["spline"])
    line_adu = curve_adu + st.MOST_TICKS * Q12 / 2 + bounds.HEIGHT_ADU
    lower, higher = (
        _measured(context, given, replace(curve, before=curve.before + by, start=curve.start + by, end=curve.end + by))
        for by in (-line_adu, line_adu)
    )
    moved_uv = lower[1]["st_height_uv"] - higher[1]["st_height_uv"]
    if abs(moved_uv / context.uv_per_adu - 2 * line_adu) <= bounds.FLOAT:
        bound_uv = (line_adu + Q4 / 2) * context.uv_per_adu + Q4 / 2
        context.value("ST height", event["st_height_uv_q4"], exact_uv, Q4, bound_uv, "uV")


def _ticks(given: Arguments) -> Any:
    """The core's ticks are sums, and the twin's are means."""
    return given["x"] / (1 << given["tick_shift"])


def _pairs(fixed: Arguments, twin: Any, names: tuple[str, ...], suffix: str) -> tuple[list[int], Any]:
    fields = twin if isinstance(twin, dict) else vars(twin)
    return [fixed[f"{name}_{suffix}"] for name in names], np.array([fields[name] for name in names])


def _spline(fitted: Arguments) -> tuple[baseline.Spline, float]:
    """The twin's spline with the core's rise and bend, by way of an evenly spaced first knot; and its bound."""
    start, rise, bend = (fitted[f"{name}_adu_q4"] * Q4 for name in ("start", "rise", "bend"))
    curve = baseline.Spline(start - rise + 4 * bend, start, start + rise, fitted["span"], fitted["span"])
    return curve, bounds.spline_adu(rise, bend)


def _amplitudes(ring: Arguments, tick: int, window_ticks: int) -> slopes.Amplitudes:
    places = np.arange(1 - ring["count"], 1) + ring["newest"]
    ticks = tick - (tick - ring["tick"][places]) % (1 << 16)
    amplitudes = slopes.Amplitudes(window_ticks)
    amplitudes.beats = list(zip(ticks.tolist(), ring["r_uv"][places].tolist(), strict=True))
    return amplitudes


def rise(context: Context, given: Arguments, got: Arguments) -> None:
    if not saturated(given, got):
        (curve, curve_adu), marks, uv = _spline(given["spline"]), given["marks"], context.uv_per_adu
        rise_adu = curve.at(marks["qrs"]["end"] + given["after_j"] - marks["knot"]) - marks["knot_adu_q4"] * Q4
        context.value("rise of the isoelectric line", got["result"], rise_adu * uv, Q4, curve_adu * uv + Q4 / 2, "uV")
