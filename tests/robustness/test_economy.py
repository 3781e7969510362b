"""Economy mode skips work, and nothing else."""

import numpy as np
import pytest
from support.hearts import analyze, beats_of, draw, mistakes, steady

import ischemon
from ischemon.simulator import Scenario, simulate

BEATS_S = steady(70, 200)
T = np.arange(200 * 250) / 250
MEASURES = ["qrs_on_s", "qrs_end_s", "knot_s", "isoelectric_uv", "st60_uv"]


def frugal(x, **options):
    return analyze(x, 250, economy=True, **options)


def attentive_s(result):
    return result.series["time_s"][(result.series["attentive"] == 1) & (result.series["lead"] == "A")].to_numpy()


def test_at_rest_every_beat_is_found_and_one_in_some_seconds_is_measured():
    result = frugal(draw(BEATS_S, 200, 250))
    assert mistakes(result, BEATS_S) == ([], [])
    assert attentive_s(result).max() < 25
    assert result.summary["monitoring"]["attentive_s"] == len(attentive_s(result))
    assert result.summary["monitoring"]["monitored_s"] == 160
    beats = beats_of(result)[30:-1]
    assert np.diff(beats["time_s"][beats["usable"] == 1]) == pytest.approx(5 * 60 / 70, abs=0.01)
    assert beats[MEASURES][beats["usable"] == 0].isna().all(axis=None)
    assert beats[["t_end_s", "slope_up_uv_ms", "angle_up_deg", "ischemic_index", "r_uv"]].isna().all(axis=None)
    assert result.series[["angle_up_deg", "angle_up_baseline_deg", "ischemic_index"]].isna().all(axis=None)


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("rate_bpm", [32, 70, 150])
def test_what_is_measured_is_what_the_full_chain_measures_under_baseline_wander(fs, rate_bpm):
    x = draw(steady(rate_bpm, 100), 100, fs, st=0.2) + 0.5 * np.sin(np.arange(100 * fs) / fs * 0.6)[:, None]
    full, lean = (analyze(x, fs, economy=on).beats for on in (False, True))
    measured = lean["st60_uv"].notna()
    assert measured.mean() > 0.2
    assert lean[MEASURES[:-1]][measured].equals(full[MEASURES[:-1]][measured])
    # The knots of the skipped beats on either side may lie a tick away, which moves them by a few uV, and the line
    # under ST by a fifth of that. The wander itself moves it by up to 60 uV.
    np.testing.assert_allclose(lean["st60_uv"][measured], full["st60_uv"][measured], rtol=0, atol=1)


def changed(sign):
    late, x = BEATS_S > 100, draw(BEATS_S, 200, 250)
    if sign == "st":
        return draw(BEATS_S, 200, 250, st=0.09 * late)
    if sign == "shape":
        return draw(BEATS_S, 200, 250, np.where(late, "wide", "qRs"))
    if sign == "rhythm":
        return draw(np.r_[BEATS_S[~late], steady(130, 200, 100.3)], 200, 250)
    if sign == "pause":
        return draw(BEATS_S[abs(BEATS_S - 102) > 2], 200, 250)
    if sign == "noise":
        return x + np.random.default_rng(0).normal(0, 0.2, x.shape) * (T > 100)[:, None]
    x[T > 100, 1] = np.nan if sign == "invalid" else 0
    return x


@pytest.mark.parametrize("sign", ["st", "shape", "rhythm", "pause", "noise", "invalid", "flat"])
def test_any_sign_of_change_brings_back_full_attention(sign):
    seconds = attentive_s(frugal(changed(sign)))
    assert 100 < seconds[seconds > 50][0] <= 106  # the next measured beat, and the one that completes it


@pytest.mark.parametrize("rule", ["angles", "st", "index"])
def test_a_published_rule_sees_every_beat_and_gives_the_same_alarms(rule):
    made = simulate(Scenario(seed=3, duration_s=260, fs=500, channels=("V2", "V3"), occlusions_s=((140, 260),)))
    recording = ischemon.Recording(made.signals_mv, made.fs, made.leads)
    full, lean = (
        ischemon.analyze(recording, rule=rule, baseline_s=60, scale_free=True, economy=on) for on in (False, True)
    )
    assert len(full.alarms) and lean.alarms.equals(full.alarms)
    assert lean.series["attentive"].all()


def test_a_beat_that_search_back_finds_too_late_to_be_looked_at_is_still_reported():
    beats_s = steady(45, 60)
    x = draw(beats_s, 60, 250)
    x[abs(T[: len(x)] - beats_s[30]) < 0.6] *= 0.3
    for engine in ("fixed", "float"):
        result = frugal(x, engine=engine)
        assert mistakes(result, beats_s) == ([], [])
        assert beats_of(result)["kind"].tolist()[29:32] == ["normal", "noisy", "normal"]
        assert beats_of(result)["rr_s"][1:].to_numpy() == pytest.approx(60 / 45, abs=0.02)


def test_the_twin_skips_the_same_beats_and_refreshes_the_same_knots():
    made = simulate(Scenario(seed=1, duration_s=170, fs=250, channels="intracardiac", occlusions_s=((120, 170),)))
    recording = ischemon.Recording(made.signals_mv, made.fs, made.leads)
    core, twin = (ischemon.analyze(recording, baseline_s=30, economy=True, engine=name) for name in ("fixed", "float"))
    for column in ("st60_uv", "p_on_s"):
        assert 0.03 < core.beats[column].notna().mean() < 0.8
        assert core.beats[column].notna().tolist() == twin.beats[column].notna().tolist()
    assert core.series["attentive"].tolist() == twin.series["attentive"].tolist()
    assert len(core.alarms) == 1
    assert core.alarms["time_s"].tolist() == pytest.approx(twin.alarms["time_s"].tolist(), abs=2)


def test_a_control_recording_gives_its_baseline():
    control = ischemon.Recording(draw(BEATS_S[:70], 60, 250), 250, ["A", "B"])
    result = frugal(draw(BEATS_S, 200, 250, st=0.3), control=control)
    assert result.alarms["time_s"].tolist() == [pytest.approx(32, abs=4)]
