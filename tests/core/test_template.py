import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.calls import assert_agrees, compared
from support.kernels import SEED, heart, records
from support.rhythms import TEMPLATE_SCENES, run_of, scenes

from ischemon.core.interface import NATIVE_RATES_HZ
from ischemon.core.sense import template as core

# Between them, these come near enough to each threshold that `make mutants` notices when it is moved.
RUNS = {"pacing": (4, 6, 16, 21, 23), "new_end": (11,), "noise": (1,), "tachycardia": (3,), "ectopy": (1,)}


@pytest.mark.parametrize(("scene", "seed"), [(scene, seed) for scene, seeds in RUNS.items() for seed in seeds])
def test_every_decision_is_the_twins(scene, seed):
    tally = compared(*run_of(scene, seed, 70), "template")
    assert_agrees(tally, most_ties=0.01)
    assert tally.decisions["classification"].compared > 40


def test_so_are_those_of_economy_mode():
    tally = compared(records(economy=1, baseline_s=10), scenes(0, "rest rest rest new_end", 200), "template")
    assert_agrees(tally, most_ties=0.01)
    assert tally.values["correlation"].compared < tally.decisions["classification"].compared - 10  # brief looks


@settings(max_examples=5)
@given(SEED, st.sampled_from(NATIVE_RATES_HZ), st.integers(1, 3), st.integers(100, 12000))
def test_and_those_at_any_rate_and_size(seed, fs, leads, uv_per_mv):
    frames = scenes(seed, TEMPLATE_SCENES, 40, fs, leads, uv_per_mv)
    assert_agrees(compared(records(fs, leads), frames, "template"), most_ties=0.01)


def test_a_template_that_began_off_centre_is_drawn_back():
    frames, beats_s = heart(3, 600, shape="qRs")
    samples = np.rint(250 * beats_s).astype(int)
    classifications = core.classify(*records(), frames, samples + 4 * (samples == samples[0]))
    shifts = np.array([classification["sample"] for classification in classifications]) - samples
    assert shifts[1:10].mean() > 3 and abs(shifts[-100:].mean()) < 1  # the shifts are whole ticks
