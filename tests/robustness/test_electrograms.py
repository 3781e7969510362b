"""The shapes of real unipolar electrograms: peaked T waves on a raised ST segment, and widened stimuli."""

import numpy as np
import pytest
import wfdb
from support.hearts import beats_of, mistakes, statuses

import ischemon
from ischemon.simulator import Scenario, simulate

NONE = ([], [])
END_S = 50


def run(lead, settings=None, **changes):
    """A simulation of one electrode, its analysis, and the mistakes among the beats."""
    scenario = {"duration_s": END_S, "occlusions_s": (), "ectopic_fraction": 0} | changes
    made = simulate(Scenario(channels=(lead,), **scenario))
    recording = ischemon.Recording(made.signals_mv, made.fs, made.leads)
    result = ischemon.analyze(recording, preset="intracardiac", baseline_s=20, **settings or {})
    return made, result, mistakes(result, made.beats["time_s"], (END_S - 0.5, END_S), window_s=0.08)


@pytest.mark.parametrize(
    ("seed", "lead", "fs", "rate_bpm", "peaked_t"),
    [(0, "RV1", 250, 45, 1.5), (1, "CS10", 1000, 106, 2), (2, "CS1", 500, 70, 1.5), (3, "RV1", 1000, 130, 1)],
)
def test_a_peaked_t_wave_that_is_there_from_the_start_is_no_beat(seed, lead, fs, rate_bpm, peaked_t):
    made, result, wrong = run(lead, seed=seed, fs=fs, rate_bpm=rate_bpm, peaked_t=peaked_t)
    beats = beats_of(result)
    assert wrong == NONE
    assert beats["normal"].all()
    # The simulator raises ST by 0.3 of the T wave, which is the signal's highest point.
    assert beats["st60_uv"].median() == pytest.approx(300 * made.signals_mv.max(), rel=0.25)


@pytest.mark.parametrize(("seed", "lead", "fs"), [(0, "RV1", 1000), (1, "CS10", 250)])
def test_nor_is_one_that_grows_during_an_occlusion(seed, lead, fs):
    made, result, wrong = run(lead, seed=seed, fs=fs, peaked_t=2, occlusions_s=((2, END_S),))
    assert made.signals_mv[-fs:].max() > np.ptp(made.signals_mv[: 2 * fs])
    assert wrong == NONE
    assert beats_of(result)["normal"].mean() > 0.9


def test_a_tachycardia_is_followed_among_peaked_t_waves():
    """The sinus beats reach 190 bpm. The ventricular ones are a quarter as large, so the levels must be relearnt."""
    _, result, (missed, invented) = run("RV1", fs=500, peaked_t=1, rate_steps=((15, 190),), tachycardias_s=((30, 50),))
    assert invented == [] and all(30 < time_s < 35 for time_s in missed)
    assert statuses(result, 38, END_S) == {"tachyarrhythmia"}


@pytest.mark.parametrize(
    ("lead", "fs", "rate_bpm", "pulse_mv"), [("CS1", 1000, 160, -25), ("CS10", 1000, 80, 12), ("CS10", 500, 120, -15)]
)
def test_the_published_rules_run_among_atrial_stimuli_taller_than_the_qrs(lead, fs, rate_bpm, pulse_mv):
    published = {"rule": "st", "glrt_window_s": 20, "glrt_transition_s": 6}
    _, result, wrong = run(lead, published, fs=fs, pacing="atrial", pacing_rate_bpm=rate_bpm, pulse_mv=pulse_mv)
    assert wrong == NONE
    assert set(result.beats["kind"]) == {"normal"}
    assert "paced" not in statuses(result, 0, END_S) and statuses(result, 45, END_S) == {"monitoring"}


@pytest.mark.parametrize(
    ("record", "electrode"),
    [("reduced_flow_needles", name) for name in ("U108", "U180", "U184", "U198")]
    + [("control_sock", name) for name in ("U4", "U181", "U209")],
)
def test_recorded_ones(data, record, electrode):
    path = data / "unipolars" / record
    x_mv = wfdb.rdrecord(path, channel_names=[electrode]).p_signal
    on_ms, end_ms, _ = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1).T
    beats_s = np.add.outer(len(x_mv) * np.arange(8), (on_ms + end_ms) / 2).ravel() / 1000
    result = ischemon.analyze(ischemon.Recording(np.tile(x_mv, (8, 1)), 1000, ["U"]), preset="intracardiac")
    assert mistakes(result, beats_s, window_s=0.05) == NONE
    assert set(result.beats["kind"]) == {"normal"}
