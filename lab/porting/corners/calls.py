"""Calls of single functions at the ends of their documented ranges, which a signal reaches only by chance."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from ...targets.tape import Tape
from ...targets.tracing import Call, made_call

_RAILS_Q4 = (-32767 * 16, 32767 * 16)


def corner_calls(tape: Tape) -> list[Call]:
    """`tape` gives the config, on which none of them depends."""
    return [made_call(tape, entry, inputs) for entry, inputs in _inputs()]


def helper_calls(tape: Tape) -> list[Call]:
    """Those of the shared arithmetic. Small values come first, so that a wrong one is easy to work out by hand."""
    return [made_call(tape, entry, inputs) for entry, inputs in _helper_inputs()]


def _helper_inputs() -> Iterator[tuple[str, dict[str, Any]]]:
    words = [sign * size for size in (0, 1, 2, 3, 7, 1000, 40_001, 1_234_567, 2**30 - 1) for sign in (1, -1)]
    for value in words:
        yield from (("shift_round", {"value": value, "bits": bits}) for bits in (0, 1, 2, 4, 15))
        yield from (("fraction", {"value": abs(value), "fraction_q8": part}) for part in (1, 128, 255, 500))
        for entry, den in product(("quotient", "divide"), (1, 2, 4, 7, 40_000, 2**31 - 1)):
            yield entry, {"num": value, "den": den}
        yield from (("multiply_wide", {"a": value, "b": b}) for b in (-3, 65_535, 2**31 - 1, -(2**31)))
        for times, den in product((1, 2**31 + 5), (2, 7, 2**31 - 1, 2**40 + 1)):
            yield "divide_wide", {"num": value * times, "den": den}
        for times, counted in product((1, 2**32), (0, 2**31 - 1)):
            yield "saturate", {"value": value * times, "limit": 1000, "saturations": counted}
    for n in range(1, len(words) + 1):
        values = [words[7 * i % len(words)] for i in range(n)]
        yield from (("median_twice", {"values": each, "n": n}) for each in (values, [v % 3 - 1 for v in values]))


def _inputs() -> Iterator[tuple[str, dict[str, Any]]]:
    for (first, middle), (span_before, span) in product((_RAILS_Q4, _RAILS_Q4[::-1]), product((0, 1, 1000), (1, 1000))):
        yield "baseline_fit", {"knots_adu_q4": [first, middle, first], "span_before": span_before, "span": span}
    for rail, tick, counted in product(_RAILS_Q4, (-1, 0, 423, 1001), (0, 2**31 - 1)):
        spline = {"start_adu_q4": rail, "rise_adu_q4": 0, "bend_adu_q4": -1000 * rail, "span": 1000}
        yield "isoelectric_q4", {"spline": spline, "tick": tick, "saturations": counted}
        marks = {"knot_adu_q4": rail}
        yield "measure_rise_uv_q4", {"spline": spline, "marks": marks, "after_j": tick, "uv_per_adu_q16": 2**24}
    for bend_adu_q4, tick in product((-(2**28) - 1, -(2**20), -1001, 1001, 2**28 + 1), (1, 423, 999)):
        spline = {"start_adu_q4": 0, "rise_adu_q4": -77_777, "bend_adu_q4": bend_adu_q4, "span": 1000}
        yield "baseline_at_q4", {"spline": spline, "tick": tick}
    slopes_q8 = (-(2**26), -1, 0, 640, 2**26)  # 640 is 45 degrees at 1000 uV/cm
    for up_q8, down_q8, uv_per_cm in product(slopes_q8, slopes_q8, (1, 1000, 2**24)):
        yield "angles_measure", {"up_q8": up_q8, "down_q8": down_q8, "chord_q8": -up_q8, "uv_per_cm": uv_per_cm}
    for gain_q8, sigma_q8 in product((-(2**30), 0, 1, 2**30), (1, 2**25)):
        yield "glrt_statistic_q8", {"gain_q8": gain_q8, "sigma_q8": sigma_q8, "saturations": 0}
