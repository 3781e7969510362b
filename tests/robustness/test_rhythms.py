"""Rates and rhythms, and those under which monitoring must stop."""

import numpy as np
import pytest
from support.hearts import analyze, beats_of, draw, hump, mistakes, statuses, steady

import ischemon
from ischemon.simulator import Scenario, simulate

NONE = ([], [])


@pytest.mark.parametrize("rate_bpm", [30, 45, 100, 150, 200, 240])
@pytest.mark.parametrize(("preset", "fs"), [("surface", 256), ("intracardiac", 1000)])
def test_any_rate(rate_bpm, preset, fs):
    beats_s = steady(rate_bpm, 120)
    result = analyze(draw(beats_s, 120, fs), fs, preset)
    assert mistakes(result, beats_s) == NONE
    assert beats_of(result)["normal"].mean() > 0.98
    assert statuses(result, 60, 120) == {"monitoring"}
    assert result.alarms.empty


@pytest.mark.parametrize(("first_bpm", "second_bpm"), [(60, 180), (30, 240), (240, 30), (150, 50), (70, 120)])
def test_a_sudden_change_of_rate(first_bpm, second_bpm):
    before_s = steady(first_bpm, 90)
    beats_s = np.r_[before_s, steady(second_bpm, 200, before_s[-1] + 60 / second_bpm)]
    result = analyze(draw(beats_s, 200))
    assert mistakes(result, beats_s) == NONE
    assert statuses(result, 96, 200) <= {"monitoring", "low_sensitivity"}  # a large rise raises the threshold
    assert result.alarms.empty


@pytest.mark.parametrize("from_s", [0, 60])
@pytest.mark.parametrize("first", [0, 1])
def test_bigeminy_keeps_the_sinus_beats(from_s, first):
    beats_s = steady(70, 200)
    ectopic = (np.arange(len(beats_s)) % 2 == first) & (beats_s > from_s)
    beats_s = beats_s - 0.35 * ectopic
    x = draw(
        beats_s, 200, shape=np.where(ectopic, "wide", "qRs"), p=0.12 * ~ectopic, t_wave=np.where(ectopic, 0.6, 0.25)
    )
    result = analyze(x)
    assert mistakes(result, beats_s) == NONE
    assert (beats_of(result)["normal"] == ~ectopic).all()
    assert statuses(result, 60, 200) == {"monitoring"}
    assert result.alarms.empty


@pytest.mark.parametrize("waves_mv", [0, 0.03, 0.1])
def test_atrial_fibrillation_has_no_p_waves(waves_mv):
    rng = np.random.default_rng(4)
    beats_s = np.cumsum(rng.uniform(0.42, 1.1, 300))
    beats_s = beats_s[beats_s < 199]
    phase = np.cumsum(6 + rng.normal(0, 15, 200 * 500)) / 500
    result = analyze(draw(beats_s, 200, p=0) + waves_mv * np.sin(2 * np.pi * phase)[:, None])
    assert mistakes(result, beats_s) == NONE
    assert result.beats["p_peak_s"].notna().mean() < 0.05
    assert result.beats["normal"].mean() > 0.9
    assert result.alarms.empty


@pytest.mark.parametrize(("preset", "fs"), [("surface", 250), ("surface", 500), ("intracardiac", 1000)])
def test_a_paced_run_gets_its_own_baseline_and_suspends_the_published_rules(preset, fs):
    beats_s = steady(70, 260)
    paced = (beats_s > 80) & (beats_s < 200)
    x = draw(beats_s, 260, fs, np.where(paced, "wide", "qRs"), 0.12 * ~paced, st=0.4 * paced)
    x[np.rint((beats_s[paced] - 0.085) * fs).astype(int)] += 3
    result = analyze(x, fs, preset)
    assert mistakes(result, beats_s) == NONE
    assert statuses(result, 125, 260) == {"monitoring"}
    series = result.series[result.series["lead"] == "A"].set_index("time_s")
    assert series["paced"][[70, 150, 250]].tolist() == [0, 1, 0]
    assert series["st60_baseline_uv"][[70, 150, 250]].tolist() == pytest.approx(
        series["st60_uv"][[70, 150, 250]], abs=20
    )
    assert series["st60_baseline_uv"][150] > series["st60_baseline_uv"][250] + 300
    assert result.alarms.empty and result.shifts.empty
    assert statuses(analyze(x, fs, preset, rule="st"), 86, 200) == {"paced"}


@pytest.mark.parametrize("rate_bpm", [130, 180, 240])
def test_ventricular_tachycardia_suspends_monitoring(rate_bpm):
    run_s = steady(rate_bpm, 200, 80)
    beats_s = np.r_[steady(70, 80), run_s, steady(70, 260, 200.5)]
    fast = np.isin(beats_s, run_s)
    result = analyze(draw(beats_s, 260, shape=np.where(fast, "wide", "qRs"), p=0.12 * ~fast, st=0.3 * fast))
    assert statuses(result, 85, 200) == {"tachyarrhythmia"}
    assert statuses(result, 205, 260) == {"monitoring"}
    assert result.alarms.empty


@pytest.mark.parametrize("waves_mv", [0.3, 1.5])
def test_fibrillation_suspends_monitoring(waves_mv):
    beats_s = np.r_[steady(70, 80), steady(70, 260, 200.5)]
    rng = np.random.default_rng(5)
    t = np.arange(260 * 500) / 500
    waves = np.sin(2 * np.pi * np.cumsum(5 + rng.normal(0, 10, (len(t), 2)), axis=0) / 500)
    result = analyze(draw(beats_s, 260) + waves * (waves_mv * (1 + 0.3 * np.sin(t)) * (t > 80) * (t < 200))[:, None])
    assert statuses(result, 86, 200) == {"tachyarrhythmia"}
    assert statuses(result, 205, 260) == {"monitoring"}
    assert result.alarms.empty


@pytest.mark.parametrize("rate_bpm", [50, 70, 80, 95, 110])
@pytest.mark.parametrize("t_wave", [0.15, 0.3, 0.6])
@pytest.mark.parametrize("shapes", [("qRs", "wide"), ("QS", "notched")], ids="-".join)
def test_the_blunt_p_and_t_waves_of_a_new_bundle_branch_block_are_no_fibrillation(rate_bpm, t_wave, shapes):
    beats_s, t = steady(rate_bpm, 110), np.arange(110 * 250) / 250
    x = draw(beats_s, 110, 250, np.where(beats_s < 50, *shapes), t_wave=t_wave, p=0)
    for pr_s in (0.2, 0.36):  # after a long PR interval, P is a candidate of its own
        p_waves = sum(hump(t - at_s, -pr_s, 0.12 - pr_s) for at_s in beats_s)
        result = analyze(x + np.outer(p_waves, [0.2, 0.14]), 250)
        assert "tachyarrhythmia" not in statuses(result, 0, 110)
        assert statuses(result, 100, 110) <= {"monitoring", "low_sensitivity"}


def test_fibrillation_that_ends_in_asystole():
    x = draw(steady(70, 80), 140, noise=0)
    x[80 * 500 : 100 * 500] = np.sin(2 * np.pi * 5 * np.arange(20 * 500) / 500)[:, None]
    result = analyze(x)
    assert statuses(result, 86, 100) == {"tachyarrhythmia"}
    assert statuses(result, 108, 140) == {"no_beats"}


@pytest.mark.parametrize(("record", "start_s", "end_s"), [("cu01", 220, 505), ("cu03", 472, 505), ("cu05", 364, 440)])
def test_recorded_fibrillation(data, record, start_s, end_s):
    result = ischemon.analyze(data / "cudb" / f"{record}.hea", preset="surface")
    status = result.series["status"][result.series["time_s"].between(start_s, end_s)]
    assert not status.isin(["monitoring", "low_sensitivity"]).any()
    assert (status == "tachyarrhythmia").mean() > 0.8
    assert result.alarms.empty


@pytest.mark.parametrize("record", ["102", "107"])
def test_recorded_pacing(data, record):
    result = ischemon.analyze(data / "mitdb" / f"{record}.hea", preset="surface")
    assert result.series["paced"].mean() > 0.85
    assert result.summary["monitoring"]["monitored_s"] > 0.9 * (1800 - 180)
    assert result.alarms.empty


@pytest.mark.parametrize(("first_bpm", "second_bpm"), [(70, 130), (70, 200), (150, 60)])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_t_wave_that_follows_the_rate_into_the_st_segment_raises_no_alarm(first_bpm, second_bpm, seed):
    rates = {"rate_bpm": first_bpm, "rate_steps": ((300, second_bpm),)}
    made = simulate(Scenario(seed=seed, duration_s=500, channels="intracardiac", occlusions_s=(), **rates))
    result = ischemon.analyze(ischemon.Recording(made.signals_mv, made.fs, made.leads), triangle=True)
    assert statuses(result, 185, 500) <= {"monitoring", "low_sensitivity"}
    assert result.alarms.empty
