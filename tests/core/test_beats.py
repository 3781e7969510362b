import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import hearts
from support.calls import assert_agrees, compared
from support.kernels import SEED, heart, records
from support.rhythms import DETECTOR_SCENES, run_of, scenes

from ischemon.core.interface import NATIVE_RATES_HZ
from ischemon.core.sense import beats as core
from ischemon.simulator import Scenario, simulate

RATE = st.sampled_from(NATIVE_RATES_HZ)
PRESET = st.sampled_from(["surface", "intracardiac"])


def samples(config, frames):
    return [beat["sample"] for beat in core.detect(*config, frames)]


# Every decision on a candidate is compared. The functions that decide little are thinned.
THINNED = {"beats_step": 40, "candidates_measure": 8, "candidates_rate": 40, "choose_leads": 4}
# Between them, these come near enough to each threshold that `make mutants` notices when it is moved.
RUNS = {
    "lead_off": (2, 18),
    "spikes": (0,),
    "new_gain": (1, 7),
    "noise": (5, 7),
    "fibrillation": (2,),
    "gaps": (18,),
    "alternans": (1, 16),
    "tall_t": (5,),
    "shock": (0,),
    "block": (2,),
}


@pytest.mark.parametrize(("scene", "seed"), [(scene, seed) for scene, seeds in RUNS.items() for seed in seeds])
def test_every_decision_is_the_twins(scene, seed):
    tally = compared(*run_of(scene, seed, 36), "beats", THINNED)
    assert_agrees(tally, most_ties=0.01)
    assert tally.decisions["judgement"].compared > 10


@pytest.mark.parametrize("fs", [500, 1000])
def test_and_those_among_peaked_t_waves_and_widened_stimuli(fs):
    shapes = {"peaked_t": 3, "occlusions_s": ((0, 30),), "pacing": "atrial", "pulse_mv": -12, "ectopic_fraction": 0.1}
    made = simulate(Scenario(fs=fs, duration_s=30, channels=("CS10",), artery="RCA", severity=0.5, **shapes))
    frames = np.rint(1000 * made.signals_mv).astype(int)
    assert_agrees(compared(records(fs, 1, "intracardiac"), frames, "beats", THINNED), most_ties=0.01)
    assert abs(len(samples(records(fs, 1, "intracardiac"), frames)) - len(made.beats)) <= 4


def test_so_are_those_of_economy_mode():
    most = THINNED | {"beats_step": 150, "choose_leads": 400, "screen": 20}
    tally = compared(records(economy=1, baseline_s=10), scenes(0, "rest", 100), "beats", most)
    assert_agrees(tally, most_ties=0.01)
    assert tally.decisions["widening"].compared > 50


@settings(max_examples=4)
@given(SEED, RATE, PRESET, st.integers(1, 3), st.integers(100, 12000))
def test_and_those_at_any_rate_and_size(seed, fs, preset, leads, uv_per_mv):
    frames = scenes(seed, DETECTOR_SCENES, 20, fs, leads, uv_per_mv)
    assert_agrees(compared(records(fs, leads, preset), frames, "beats", dict.fromkeys(THINNED, 10)), most_ties=0.01)


@given(SEED, RATE, PRESET, st.tuples(st.sampled_from([1, -1]), st.sampled_from([1, -1])))
def test_beats_survive_the_inversion_of_any_lead(seed, fs, preset, signs):
    config, (frames, _) = records(fs, 2, preset), heart(seed, fs=fs)
    assert samples(config, frames * signs) == samples(config, frames)


@given(SEED, RATE, st.integers(2, 16))
@example(329, 250, 2)  # an early wide beat, with no pause after it, where a T wave could be
@example(555, 250, 2)
def test_beats_survive_a_change_of_gain(seed, fs, gain):
    config, (frames, beats_s) = records(fs), heart(seed, fs=fs)
    settled = (beats_s[7] + beats_s[8]) / 2 * fs  # unprimed, the first beats go into setting the levels
    for x in (frames, frames * gain):
        np.testing.assert_allclose([at / fs for at in samples(config, x) if at > settled], beats_s[8:], atol=0.06)


def mistakes(config, x_mv, beats_s, from_s=5):
    """The times of missed and of invented beats."""
    found_s = np.array(samples(config, np.rint(1000 * x_mv).astype(int))) / config[0]["fs_hz"]
    apart_s = np.abs(found_s[:, None] - beats_s)
    return [t for t in (*beats_s[apart_s.min(axis=0) > 0.05], *found_s[apart_s.min(axis=1) > 0.05]) if t > from_s]


def gaussians(beats_s, end_s, fs, *waves):
    """Each wave is a time from the beat, a width, and a height in every lead."""
    after_s = np.arange(end_s * fs)[:, None] / fs - beats_s
    return sum(np.outer(np.exp(-0.5 * ((after_s - at) / width) ** 2).sum(axis=1), mv) for at, width, mv in waves)


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_a_qrs_of_20_ms_at_190_bpm_is_found_at_every_phase_of_the_blocks(fs):
    beats_s = hearts.steady(190, 20)
    x = gaussians(beats_s, 20, fs, (0, 0.0027, [1]), (0.008, 0.003, [-0.3]), (0.14, 0.025, [0.2]))
    assert mistakes(records(fs, 1), x, beats_s) == []


@pytest.mark.parametrize(("width_s", "size"), [(0.011, 0.55), (0.03, 1.0)], ids=["small", "wide"])
def test_an_ectopic_beat_is_found_where_a_t_wave_could_be(width_s, size):
    sinus_s = hearts.steady(70, 40)
    ectopic_s = sinus_s[25::7] + 0.39
    x = gaussians(sinus_s, 40, 250, (0, 0.011, [1]), (0.26, 0.04, [0.2])) + gaussians(
        ectopic_s, 40, 250, (0, width_s, [size])
    )
    assert mistakes(records(leads=1), x, np.r_[sinus_s, ectopic_s]) == []


def test_a_large_atrial_electrogram_after_a_pause_is_no_beat():
    beats_s = np.delete(hearts.steady(70, 60), [20, 35, 50])
    x = 6 * hearts.draw(beats_s, 60, 250, leads=3, p=0) + gaussians(beats_s, 60, 250, (-0.24, 0.007, [0.5, 3, 3]))
    config, frames = records(250, 3, "intracardiac"), np.rint(1000 * x).astype(int)
    assert mistakes(config, x, beats_s) == []
    assert_agrees(compared(config, frames, "beats", dict.fromkeys([*THINNED, "screen"], 1)), most_ties=0)


@pytest.mark.parametrize("lost", [0, 1])
def test_economy_mode_loses_at_most_one_beat_when_either_lead_goes_flat(lost):
    beats_s = hearts.steady(70, 40)
    x = hearts.draw(beats_s, 40, 250)
    x[250 * 25 + 100 :, lost] = 0
    assert len(mistakes(records(economy=1), x, beats_s)) <= 1
