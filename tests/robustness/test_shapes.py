"""Complexes of every size and shape."""

import numpy as np
import pytest
from support.hearts import SHAPES, analyze, beats_of, draw, hump, mistakes, steady

BEATS_S = steady(70, 60)
NONE = ([], [])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("qrs_mv", [0.15, -0.15, 1, -30, 30])
@pytest.mark.parametrize(("preset", "fs"), [("surface", 250), ("intracardiac", 1000)])
def test_any_size_polarity_and_shape(shape, qrs_mv, preset, fs):
    result = analyze(qrs_mv * draw(BEATS_S, 60, fs, shape, leads=1), fs, preset)
    beats = beats_of(result)
    assert mistakes(result, BEATS_S) == NONE
    assert beats["normal"].all()
    assert np.abs(beats["qrs_on_s"] - BEATS_S - SHAPES[shape][0][0]).max() < 0.02
    assert np.abs(beats["qrs_end_s"] - BEATS_S - SHAPES[shape][-1][0]).max() < 0.02
    assert (beats["slope_up_uv_ms"] > 0).all()
    assert (beats["slope_down_uv_ms"] < 0).all()
    assert beats[["angle_up_deg", "angle_down_deg", "angle_r_deg"]].notna().all(axis=None)


@pytest.mark.parametrize("shape", ["qRs", "QS", "notched"])
@pytest.mark.parametrize("t_wave", [1, -1])
@pytest.mark.parametrize("rate_bpm", [35, 70, 120])
@pytest.mark.parametrize("preset", ["surface", "intracardiac"])
def test_a_t_wave_as_tall_as_r_is_no_beat(shape, t_wave, rate_bpm, preset):
    beats_s = steady(rate_bpm, 60)
    assert mistakes(analyze(draw(beats_s, 60, shape=shape, t_wave=t_wave), preset=preset), beats_s) == NONE


@pytest.mark.parametrize("ahead_s", [0.12, 0.2, 0.28])
@pytest.mark.parametrize("atrial_mv", [1, 2])
def test_atrial_deflections_larger_than_the_cs_leads_own_qrs(ahead_s, atrial_mv):
    t = np.arange(60_000) / 1000
    rv, distal, proximal = (draw(BEATS_S, 60, 1000, p=0, leads=3) * [8, 2, -1.2]).T
    for at_s in BEATS_S - ahead_s:
        for cs, start_s in ((proximal, at_s - 0.015), (distal, at_s)):
            cs += atrial_mv * (hump(t, start_s, start_s + 0.025) - hump(t, start_s + 0.015, start_s + 0.04))
    result = analyze(np.c_[rv - distal, rv - proximal, distal - proximal], 1000, "intracardiac")
    assert mistakes(result, BEATS_S, window_s=0.075) == NONE
    assert beats_of(result)["normal"].mean() > 0.95


@pytest.mark.parametrize("cut_s", [-0.15, -0.03, 0, 0.02, 0.1, 0.25])
def test_a_wave_cut_by_either_end_gets_no_mark_outside_the_signal(cut_s):
    start, end = (round((BEATS_S[i] + cut_s) * 500) for i in (2, 12))
    result = analyze(draw(BEATS_S, 60)[start:end])
    end_s = (end - start) / 500
    beats_s = BEATS_S[2:13] - start / 500
    missed, invented = mistakes(result, beats_s)
    assert invented == []
    assert all(not 0.06 < t < end_s - 0.06 for t in missed)
    beats = beats_of(result)
    marks = beats.filter(regex="^(time|p_.*|qrs_.*|r|t_.*)_s$").stack().dropna()
    assert marks.between(0, end_s).all()
    truth_s = beats_s[np.abs(np.subtract.outer(beats["time_s"].to_numpy(), beats_s)).argmin(axis=1)]
    for mark, true_s in (("p_on_s", -0.2), ("qrs_on_s", -0.045), ("qrs_end_s", 0.045), ("t_end_s", 0.333)):
        assert (beats[mark] - truth_s - true_s).abs().max() < 0.03


@pytest.mark.parametrize("end_s", [1.2, 2, 2.5, 3, 4])
@pytest.mark.parametrize("rate_bpm", [50, 75, 160])
def test_a_short_strip_gives_all_its_beats(end_s, rate_bpm):
    beats_s = steady(rate_bpm, end_s + 0.3, 0.25)
    assert mistakes(analyze(draw(beats_s, end_s)), beats_s) == NONE
