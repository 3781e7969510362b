"""Run these with pytest, which needs: pip install pytest hypothesis"""

from pathlib import Path

import pytest
from hypothesis import given, settings

from ischemon.algorithm import Algorithm

ALGORITHM = Algorithm(Path(__file__).parent)


@settings(deadline=None, derandomize=True)
@given(ALGORITHM.beats())
def test_the_integers_stay_within_their_bound_and_their_words(beats):
    ALGORITHM.check(beats)


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_pulse_of_2_mv_and_80_ms_has_its_area(engine):
    times_ms = ALGORITHM.times_ms(fs_hz=250)
    beat = ALGORITHM.beat(-2000 * ((times_ms >= -40) & (times_ms < 40)), fs_hz=250, qrs_on=20, qrs_end=60)
    assert ALGORITHM.run([beat], engine) == [{"qrs_area_mv_ms": pytest.approx(160)}]
