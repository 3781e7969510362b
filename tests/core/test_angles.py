import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from ischemon.core.measure import angles as core
from ischemon.pyref import bounds
from ischemon.pyref.measure import angles

MOST = 2**26
SLOPE_Q8 = st.integers(-MOST, MOST) | st.integers(-5000, 5000)


def error_deg(slopes_q8, uv_per_cm):
    got = core.measure(*slopes_q8, uv_per_cm)
    expected = angles.measure(*(slope / 256 for slope in slopes_q8), uv_per_cm)
    errors = np.array([got["up_q7"], got["down_q7"], got["r_q7"]]) / 128 - expected
    least, most = np.transpose(bounds.angles_deg(*slopes_q8, uv_per_cm))
    assert (least - bounds.FLOAT <= errors).all() and (errors <= most + bounds.FLOAT).all()
    assert max(-least.min(), most.max()) <= bounds.ANGLE_DEG
    return np.abs(errors).max()


@given(st.tuples(SLOPE_Q8, SLOPE_Q8, SLOPE_Q8), st.integers(1, 2**24))
@example((MOST, -MOST, 0), 1)
@example((MOST, -MOST, MOST), 2**24)
@example((640, -640, 641), 1000)  # 45 degrees, where the two branches meet
def test_angles_are_within_their_bound(slopes_q8, uv_per_cm):
    assert error_deg(slopes_q8, uv_per_cm) <= bounds.ANGLE_DEG


def test_opposite_flanks_whose_errors_add_stay_well_inside_the_bound_at_every_inclination():
    slopes_q8 = np.rint(64000 * np.tan(np.radians(np.arange(0, 89.9, 0.05)))).astype(int).tolist()
    assert max(error_deg((slope, -slope, -slope), 100_000) for slope in slopes_q8) < 0.024


def test_the_bounds_on_usual_slopes_are_too_narrow_for_a_dropped_rounding():
    """Truncating would take one LSB off half of all angles, which limits under two LSB apart cannot always hide."""
    rng, narrow = np.random.default_rng(0), []
    for slopes_q8 in np.rint(256 * rng.uniform([10, -150, -40], [150, -10, 40], (200, 3))).astype(int).tolist():
        assert error_deg(slopes_q8, 1000) < 0.015
        least, most = np.transpose(bounds.angles_deg(*slopes_q8, 1000))
        narrow += list(most - least < 2 / 128)
    assert np.mean(narrow) > 0.95
