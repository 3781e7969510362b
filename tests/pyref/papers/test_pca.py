import numpy as np
import pytest

from ischemon.pyref.papers.pca import PCA_SETS, first_component


def test_the_ten_sets_run_from_the_chest_to_the_inferior_leads():
    sets = list(PCA_SETS.values())
    assert len(sets) == 10
    assert (sets[0], sets[4], sets[-1]) == (("V1", "V2", "V3"), ("V5", "V6", "aVL"), ("II", "aVF", "III"))


@pytest.mark.parametrize("direction", [(2, 3, 6), (-2, 3, -6)])
def test_the_component_is_the_direction_of_the_beats_whatever_the_offset_and_wander(direction):
    beats = (np.arange(2000) % 100 == 50).astype(float)
    samples = np.outer(beats, direction) + np.random.default_rng(0).normal([5, -9, 1], 1e-3, (2000, 3))
    samples[:, 0] += 3 * np.sin(np.arange(2000) / 300)
    samples[7, 1] = np.nan
    assert first_component(samples, fs=100) == pytest.approx(np.array(direction) / 7, abs=5e-3)


def test_a_lead_that_is_never_valid_is_refused():
    with pytest.raises(ValueError, match="valid"):
        first_component(np.array([[1, np.nan, 2.0]] * 5))
