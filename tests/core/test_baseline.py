import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from support.kernels import HIGH, LOW, signals

from ischemon.core.measure import baseline as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import baseline

KNOT_Q4 = st.integers(16 * LOW, 16 * HIGH)


@given(signals(28), st.integers(0, 2))
@example(np.full(28, LOW), 2)
@example(np.full(28, HIGH), 0)
def test_a_knot_is_within_half_a_step(x, shift):
    samples = x[: 7 << shift].reshape(7, -1)
    error = core.knot_q4(samples.sum(axis=1), shift) / 16 - baseline.knot(samples.mean(axis=1))
    assert abs(error) <= bounds.KNOT_ADU + bounds.FLOAT


@given(st.tuples(KNOT_Q4, KNOT_Q4, KNOT_Q4), st.integers(0, 1000), st.integers(1, 1000))
@example((16 * LOW, 16 * HIGH, 16 * LOW), 1, 1000)  # the largest bend
@example((16 * HIGH, 16 * LOW, 16 * HIGH), 1000, 1000)  # the largest turn
def test_the_spline_is_within_its_bound(knots_q4, span_before, span):
    knots = np.array(knots_q4) / 16
    bound = bounds.spline_adu(knots[2] - knots[1], baseline.Spline(*knots, span_before, span).bend)
    error = core.spline_q4(knots_q4, span_before, span) / 16 - baseline.spline(knots, span_before, span)
    assert np.abs(error).max() <= bound
