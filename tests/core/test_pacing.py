"""Paced beats are told from intrinsic ones, and each rhythm keeps its own template."""

import numpy as np
import pytest
from support import hearts
from support.kernels import records

import ischemon
from ischemon.core.interface import BEAT_KINDS
from ischemon.core.sense import template
from ischemon.simulator import Scenario, simulate


def classified(x_mv, beats_s, fs, preset):
    """The kind of each beat, whether it matches, and its correlation."""
    frames = np.rint(1000 * x_mv).clip(-32767, 32767)
    beats = template.classify(
        *records(fs, x_mv.shape[1], preset), frames.astype(int), np.rint(beats_s * fs).astype(int)
    )
    kinds, matches, correlation = np.array([(b["kind"], b["matches"], b["correlation_q12"]) for b in beats]).T
    return np.array(BEAT_KINDS)[kinds], matches.astype(bool), correlation / 4096


@pytest.mark.parametrize(("stimulus", "fs", "preset"), hearts.STIMULI)
def test_a_change_of_rhythm_loses_neither_template(stimulus, fs, preset):
    beats_s = hearts.steady(70, 120)
    paced = (beats_s // 30 % 2).astype(bool)
    x = hearts.draw(beats_s, 120, fs, np.where(paced, "wide", "qRs"), 0.12 * ~paced)
    kinds, matches, correlation = classified(
        hearts.stimulate(x, beats_s[paced] - 0.09, fs, stimulus), beats_s, fs, preset
    )
    first = np.flatnonzero(paced)[:2]  # a stimulus is believed when it has come three times
    assert list(kinds[first]) == ["aberrant"] * 2
    assert (np.delete(kinds, first) == np.delete(np.where(paced, "paced", "normal"), first)).all()
    assert np.delete(matches, first).all() and np.delete(correlation, first).min() > 0.9


@pytest.mark.parametrize(("stimulus", "fs", "preset"), hearts.STIMULI)
@pytest.mark.parametrize("ahead_s", [0.16, 0.22])
def test_a_beat_that_follows_an_atrial_stimulus_is_normal(stimulus, fs, preset, ahead_s):
    beats_s = hearts.steady(70, 40)
    size = 1 if preset == "surface" else 20
    x = hearts.stimulate(size * hearts.draw(beats_s, 40, fs), beats_s - ahead_s, fs, stimulus)
    kinds, matches, _ = classified(x, beats_s, fs, preset)
    assert set(kinds) == {"normal"} and matches.all()


def test_a_stimulus_as_early_as_an_atrial_one_is_ventricular_if_the_beat_has_a_new_shape():
    beats_s = hearts.steady(70, 60)
    paced = beats_s > 30
    x = hearts.draw(beats_s, 60, shape=np.where(paced, "wide", "qRs"), p=0.12 * ~paced)
    kinds, _, _ = classified(hearts.stimulate(x, beats_s[paced] - 0.16, 500, "spike"), beats_s, 500, "surface")
    assert set(kinds[paced][2:]) == {"paced"} and set(kinds[~paced]) == {"normal"}


def test_stimuli_that_show_in_half_of_the_beats_make_no_flicker():
    beats_s = hearts.steady(70, 120)
    shown = np.random.default_rng(0).random(len(beats_s)) < 0.5
    x = hearts.stimulate(hearts.draw(beats_s, 120, shape="wide", p=0), beats_s[shown] - 0.09, 500, "spike")
    kinds, matches, _ = classified(x, beats_s, 500, "surface")
    assert set(kinds[15:]) == {"paced"} and matches.all()


def test_a_premature_paced_beat_and_an_ectopic_one_do_not_match():
    beats_s = hearts.steady(60, 40)
    beats_s[20] -= 0.35
    shape = np.where(np.arange(len(beats_s)) == 30, "RS", "wide")
    x = hearts.stimulate(hearts.draw(beats_s, 40, shape=shape, p=0), np.delete(beats_s, 30) - 0.09, 500, "spike")
    kinds, matches, _ = classified(x, beats_s, 500, "surface")
    assert (list(np.flatnonzero(~matches[2:]) + 2), kinds[20], kinds[30]) == ([20, 30], "paced", "aberrant")


def test_spikes_that_keep_no_time_are_not_pacing():
    beats_s = hearts.steady(70, 60)
    x = hearts.stimulate(
        hearts.draw(beats_s, 60), beats_s - np.resize([0.08, 0.26, 0.14, 0.2], len(beats_s)), 500, "spike"
    )
    assert set(classified(x, beats_s, 500, "surface")[0]) == {"normal"}


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_a_sharp_local_electrogram_is_not_a_stimulus(fs):
    """It comes 60 ms before the far field, at every phase of the samples."""
    beats_s = hearts.steady(71.3, 40)
    ms = 1000 * (np.arange(40 * fs)[:, None] / fs - beats_s + 0.06)
    x = 6 * hearts.draw(beats_s, 40, fs)
    x[:, 0] = 8 * (np.exp(-0.5 * (ms / 2.5) ** 2) - 0.6 * np.exp(-0.5 * ((ms - 6) / 2.5) ** 2)).sum(axis=1)
    assert "paced" not in classified(x, beats_s, fs, "intracardiac")[0]


@pytest.mark.parametrize(("pacing", "fs"), [("ventricular", 250), ("biventricular", 500)])
def test_simulated_stimuli_that_ring_and_polarise_are_recognised(pacing, fs):
    scenario = Scenario(
        channels="intracardiac", fs=fs, duration_s=20, occlusions_s=(), ectopic_fraction=0, pacing=pacing
    )
    recording = ischemon.Recording(simulate(scenario).signals_mv, fs, ["RV1", "CS1", "CS10"])
    assert set(ischemon.analyze(recording, preset="intracardiac").beats["kind"]) == {"paced"}


@pytest.mark.parametrize(("leads", "preset"), [(None, None), (["RVa"], "intracardiac"), (["II", "V5"], "surface")])
def test_recorded_stimuli_that_ring_or_saturate_are_recognised(data, leads, preset):
    result = ischemon.analyze(data / "lab" / "prucka" / "prucka.txt", leads=leads, preset=preset)
    assert list(hearts.beats_of(result)["kind"][3:8]) == ["paced"] * 5  # it takes three stimuli to believe them
