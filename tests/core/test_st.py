import math

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as some
from support.kernels import HIGH, LOW, signals

from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.measure import st as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import st


@given(
    signals(256),
    some.integers(0, 63),
    some.integers(0, 2**25),
    some.integers(-(2**20), 2**20),
    some.integers(-(2**22), 2**22) | some.integers(-500, 500),
    some.integers(0, 2),
)
@example(np.full(256, HIGH), 63, 1, -(2**20), -(2**22), 2)  # the largest sums
@example(np.full(256, LOW), 63, 2**25, 2**20, 2**22, 0)
@example(np.zeros(256, int), 10, 0, 0, 0, 1)
def test_levels_are_within_their_bounds(x, t_on, qr_q4, level_q4, tilt_q12, shift):
    samples = x[: 64 << shift].reshape(64, -1)
    ticks, level, tilt = samples.mean(axis=1), level_q4 / 16, tilt_q12 / 4096
    got = core.measure(samples.sum(axis=1), t_on, qr_q4, level_q4, tilt_q12, shift)
    levels = st.measure(ticks, t_on, qr_q4 / 16, level, tilt)
    assert abs(got["st60_adu_q4"] / 16 - levels.st60_adu) <= bounds.ST_ADU + bounds.FLOAT
    away = np.abs(ticks - level - tilt * np.arange(64))[: t_on + 1]
    if ((away > 0) & (away <= bounds.HEIGHT_ADU)).any():  # a tie: on which side does that point lie?
        return
    assert abs(got["height_adu_q4"] / 16 - levels.height_adu) <= bounds.ST_ADU
    if qr_q4:
        assert abs(got["index_q12"] / 4096 - min(levels.ischemic_index, 32767 / 4096)) <= bounds.index(qr_q4 / 16)
    else:
        assert got["index_q12"] == ABSENT_VALUE and math.isnan(levels.ischemic_index)


def test_the_watched_point_is_the_same_at_any_interval():
    intervals = [*range(400), 2**30]
    assert [core.watched_tick(rr) for rr in intervals] == [st.watched_tick(rr) for rr in intervals]
