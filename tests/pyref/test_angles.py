import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ischemon.pyref.measure import angles


def corner_deg(at, a, b):
    return abs(np.degrees(np.angle((a - at) / (b - at))))


@given(st.floats(2, 60), st.floats(2, 60), st.floats(50, 5000), st.floats(50, 5000))
def test_angles_are_those_of_the_triangle_drawn_on_paper(up_ms, down_ms, rise_uv, fall_uv):
    """At 25 mm/s and 10 mm/mV, with R at the origin."""
    left, right = complex(-0.025 * up_ms, -0.01 * rise_uv), complex(0.025 * down_ms, -0.01 * fall_uv)
    slopes = rise_uv / up_ms, -fall_uv / down_ms, (rise_uv - fall_uv) / (up_ms + down_ms)
    drawn = corner_deg(left, 0, right), corner_deg(right, 0, left), corner_deg(0, left, right)
    assert angles.measure(*slopes) == pytest.approx(drawn)
    if drawn[2] < 90:
        assert angles.paper_angles(*slopes) == pytest.approx(drawn)


def test_the_papers_r_angle_is_equation_2_and_so_never_obtuse():
    assert angles.paper_angles(1, -2, 0).r == pytest.approx(np.degrees(np.arctan(3 / (0.4 * (6.25 - 2)))))
    assert angles.measure(1, -2, 0).r == pytest.approx(180 - angles.paper_angles(1, -2, 0).r)
