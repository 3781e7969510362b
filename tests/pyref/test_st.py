import numpy as np
import pytest

from ischemon.pyref.measure import st


def test_st_is_read_60_ms_after_the_j_point_above_the_baseline():
    ms = 4 * np.arange(30)
    levels = st.measure(100 + 2 * ms + (40 - ms / 4), 20, qr_adu=1800, level_adu=40, tilt_adu=-1)
    assert levels == pytest.approx((100 + 2 * 60, 100 + 2 * 40, 0.1))


@pytest.mark.parametrize(
    ("segment", "height"),
    [([4, -9, -9, -9, 2], 3), ([4, 2, -1, -2, -6], -3), ([-8, 1, 2, 6, 0], 3), ([0, 0, 0, 0, 0], 0)],
)
def test_the_height_is_taken_on_the_side_of_both_ends_or_else_on_the_longer_side(segment, height):
    assert st.measure(segment + [99] * 20, 4, qr_adu=10)[1:] == pytest.approx((height, abs(height) / 10))
