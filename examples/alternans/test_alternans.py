from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from ischemon.algorithm import Algorithm

ALGORITHM = Algorithm(Path(__file__).parent)
T_WAVE = np.exp(-(((ALGORITHM.times_ms() - 240) / 50) ** 2))
ENGINES = pytest.mark.parametrize("engine", ["float", "fixed"])


def alternans_uv(heights_uv, engine):
    beats = [ALGORITHM.beat(height * T_WAVE, number=number) for number, height in enumerate(heights_uv)]
    return [values["alternans_uv"] for values in ALGORITHM.run(beats, engine)]


@settings(deadline=None, derandomize=True, max_examples=40)
@given(ALGORITHM.beats(most_uv_per_adu=256))
def test_the_integers_stay_within_their_bound_and_their_words(beats):
    ALGORITHM.check(beats)


@ENGINES
def test_alternans_that_begins_is_approached_by_an_eighth_for_each_pair(engine):
    found_uv = alternans_uv([300, 300] * 8 + [350, 250] * 30, engine)
    assert np.isnan(found_uv[:15]).all()
    assert found_uv[15::2] == pytest.approx(100 * (1 - (7 / 8) ** np.arange(31)), abs=0.7)


@ENGINES
def test_one_wild_beat_moves_it_by_no_more_than_the_limit(engine):
    assert alternans_uv([300] * 20 + [9000], engine)[-1] == 32
