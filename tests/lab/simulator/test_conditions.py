"""What an implant meets besides a sudden occlusion: movement, block, pacing, slow onset and its own front end."""

import json

import numpy as np
import pandas as pd
import pytest
import wfdb

from ischemon.cli.main import main
from ischemon.errors import InputError
from ischemon.simulator import Scenario, simulate
from ischemon.simulator.electrodes import place_electrodes
from ischemon.simulator.ischemia import Response
from ischemon.simulator.stimuli import artefact_mv

CLEAN = {"noise_uv": 0, "wander_uv": 0, "ectopic_fraction": 0, "occlusions_s": (), "duration_s": 30}


def made(*channels, **changes):
    return simulate(Scenario(channels=channels, **CLEAN | changes))


def mean_beat(simulation, start_s, end_s, mark="qrs_on_s"):
    """(ms from the mark, leads)."""
    marks = np.rint(1000 * simulation.beats[mark][simulation.beats["time_s"].between(start_s, end_s)]).astype(int)
    return np.mean([simulation.signals_mv[k : k + 450] for k in marks], axis=0)


def width_ms(beats):
    return 1000 * (beats["qrs_end_s"] - beats["qrs_on_s"])


@pytest.mark.parametrize("seed", range(3))
def test_each_artery_has_its_own_pattern_in_the_triangle(seed):
    shifts_mv = {}
    for artery in ("LAD", "RCA", "LCX"):
        heart = made("RV1", "CS1", "CS10", seed=seed, artery=artery, duration_s=100, occlusions_s=((10, 100),))
        rv, distal, proximal = (mean_beat(heart, 90, 99, "qrs_end_s") - mean_beat(heart, 1, 10, "qrs_end_s"))[40]
        shifts_mv[artery] = np.array([rv - distal, rv - proximal, distal - proximal])
        assert np.argmax([rv, proximal, distal]) == len(shifts_mv) - 1, "the electrode over the zone rises most"
    lad, rca, lcx = (shift_mv / np.linalg.norm(shift_mv) for shift_mv in shifts_mv.values())
    assert max(lad @ rca, lad @ lcx, rca @ lcx) < np.cos(np.radians(30))
    assert np.abs(lad).min() > 0.2 * np.abs(lad).max(), "no lead is blind to the demo's artery"
    assert lad[1] < 0.8 * lad[0], "and no two are the same"


def test_a_change_of_posture_is_sudden_lasting_and_reversible():
    scenario = {"duration_s": 60, "rate_bpm": 70}
    still = made("V1", "CS10", **scenario)
    moved = made("V1", "CS10", posture_changes=((20, "left"), (40, "supine")), **scenario)
    change_mv = np.abs(moved.signals_mv - still.signals_mv)
    assert max(change_mv[:20000].max(), change_mv[44000:].max()) < 0.0011
    early, late = (mean_beat(moved, *span) - mean_beat(still, *span) for span in ((23.5, 27), (35, 39)))
    assert (np.ptp(late, axis=0) > 0.05 * np.ptp(still.signals_mv, axis=0)).all()
    assert np.ptp(early, axis=0) == pytest.approx(np.ptp(late, axis=0), rel=0.02)
    left_s = moved.beats["time_s"][moved.beats["posture"] == "left"]
    assert (left_s.min(), left_s.max()) == pytest.approx((22, 41), abs=0.6)


@pytest.mark.parametrize(("seed", "posture"), [(0, "left"), (1, "right"), (2, "upright")])
def test_a_change_of_posture_steps_st_by_enough_to_alarm(seed, posture):
    heart = made("II", "V2", "V5", "RV1", "CS1", seed=seed, posture_changes=((14, posture),))
    step_mv = np.abs(mean_beat(heart, 18, 29, "qrs_end_s") - mean_beat(heart, 1, 13, "qrs_end_s"))[60]
    assert 0.05 < step_mv[:3].max() < 0.3
    assert 0.05 < step_mv[3:].max() < 0.6


def test_standing_turns_the_qrs_axis_towards_the_feet():
    heart = made("I", "aVF", posture_changes=((14, "upright"),))
    supine, upright = (np.arctan2(*mean_beat(heart, *span)[:90].sum(axis=0)[::-1]) for span in ((1, 13), (18, 29)))
    assert 5 < np.degrees(upright - supine) < 40


def test_movement_brings_muscle_noise():
    quiet, noisy = (made("II", noise_uv=size, posture_changes=((10, "right"),)).signals_mv for size in (0, 10))
    assert np.std((noisy - quiet)[11000:12000]) > 2.5 * np.std((noisy - quiet)[15000:])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("side", "late_sign"), [("left", [-1, 1]), ("right", [1, -1])])
def test_a_blocked_ventricle_fires_last_and_turns_the_t_wave(seed, side, late_sign):
    heart = made("V1", "V6", seed=seed, bundle_branch_block=side, blocked_s=((10, 20),))
    blocked = heart.beats["conduction"] == f"{side}_block"
    assert blocked.equals(heart.beats["qrs_on_s"].between(10, 20))
    assert width_ms(heart.beats[~blocked]).max() < 100 < 120 <= width_ms(heart.beats[blocked]).min()
    normal, wide = mean_beat(heart, 1, 9), mean_beat(heart, 11, 19)
    assert np.sign(wide[75:115].sum(axis=0)).tolist() == late_sign
    assert np.sign((wide - normal)[200:].sum(axis=0)[0]) == -late_sign[0]


def test_atrial_pacing_fixes_the_rate_and_leaves_the_qrs():
    heart = made("II", rate_bpm=60, pacing="atrial", pacing_rate_bpm=100, paced_s=((10, 20),))
    paced = heart.beats.dropna(subset="atrial_stimulus_s")
    assert paced["qrs_on_s"].between(10, 20).all()
    assert len(paced) >= 15
    assert np.diff(paced["atrial_stimulus_s"]) == pytest.approx(0.6)
    assert heart.beats["ventricular_stimulus_s"].isna().all()
    assert mean_beat(heart, 12, 19)[:80] == pytest.approx(mean_beat(heart, 1, 9)[:80], abs=0.05)


def test_a_faster_sinus_node_inhibits_the_atrial_stimulus():
    beats = made("II", rate_bpm=60, rate_steps=((15, 110),), pacing="biventricular", pacing_rate_bpm=80).beats
    assert set(beats["kind"]) == {"paced"}
    assert beats["atrial_stimulus_s"][beats["time_s"] < 15].notna().all()
    assert beats["atrial_stimulus_s"][beats["time_s"] > 17].isna().all()


def test_in_fibrillation_the_pacemaker_fills_the_long_pauses():
    beats = made("II", atrial_fibrillation=True, rate_bpm=70, pacing="ventricular", pacing_rate_bpm=70).beats
    rr_s = beats["qrs_on_s"].diff()[1:]
    assert rr_s[beats["kind"] == "paced"].to_numpy() == pytest.approx(60 / 70)
    assert rr_s[beats["kind"] == "normal"].max() < 60 / 70


def test_pacing_both_ventricles_narrows_the_qrs_and_starts_it_under_the_cs_electrode():
    right, both = (
        made("CS1", pacing=mode, paced_s=((0, 15),), pacing_output_v=0) for mode in ("ventricular", "biventricular")
    )
    assert both.beats["kind"].eq("paced").equals(both.beats["time_s"] < 15)
    intrinsic_ms, both_ms, right_ms = width_ms(both.beats).iloc[-2], width_ms(both.beats)[1], width_ms(right.beats)[1]
    assert intrinsic_ms + 20 < both_ms < right_ms - 10
    # A wave that leaves an electrode is negative in it, and one that comes to it is positive.
    assert mean_beat(both, 1, 14)[:60].sum() < 0 < mean_beat(right, 1, 14)[:110].sum()


def test_the_artefact_follows_the_stimulus_rings_and_saturates():
    silent, paced = (made("RV1", "V3", pacing="ventricular", pacing_output_v=volts) for volts in (0, 7.5))
    artefact = paced.signals_mv - silent.signals_mv
    starts = np.ceil(1000 * paced.beats["ventricular_stimulus_s"][1:-1].to_numpy()).astype(int)
    pulses = artefact[starts[:, None] + np.arange(-20, 150)]
    assert not pulses[:, :20].any()
    assert (paced.signals_mv[starts[:, None] + np.arange(4), 0].min(axis=1) == -32.767).all()
    assert pulses[:, 60, 0] / pulses[:, 80, 0] == pytest.approx(np.e, rel=0.02), "polarisation decays over 20 ms"
    on_skin = pulses[0, 20:45, 1]
    assert 0.2 < np.abs(on_skin).max() < 10
    assert np.count_nonzero(np.diff(np.sign(np.diff(on_skin)))) >= 4


def test_a_pulse_returns_its_charge():
    electrodes_mm = place_electrodes(np.random.default_rng(0))[0]
    on_skin = artefact_mv(electrodes_mm, electrodes_mm[0], 2.5, 1000)[:, 3:]
    assert (np.abs(on_skin.sum(axis=0)) < 0.01 * np.abs(on_skin).sum(axis=0)).all()


def test_a_narrowing_artery_is_a_sudden_closure_spread_over_time():
    response, time_s = Response(0.28, 30, 0.4, 35, 20), np.arange(0, 1000, 0.1)
    sudden, slow = (
        response.course(time_s, Scenario(duration_s=1000, occlusions_s=((100, 1000),), narrowing_s=narrowing_s))[:, 1]
        for narrowing_s in (0, 600)
    )
    assert slow == pytest.approx(np.convolve(sudden, np.full(6000, 1 / 6000))[: len(slow)], abs=2e-4)


def test_the_high_pass_droops_as_an_rc_filter_does():
    flat, filtered = (made("RV1", highpass_hz=corner_hz).signals_mv[:, 0] for corner_hz in (0, 0.5))
    # What the capacitor holds is the integral of what passes it.
    held_mv = flat - filtered
    expected_mv = 2 * np.pi * 0.5 * (np.cumsum(filtered[:1500]) - filtered[:1500] / 2) / 1000
    assert np.ptp(expected_mv) > 0.5
    assert held_mv[:1500] - held_mv[0] == pytest.approx(expected_mv, abs=0.005)


def test_the_flags_reach_the_truth_files(tmp_path):
    flags = "--duration 30 --leads II --ectopic 0 --pacing BiVentricular --paced 0:10 --pacing-rate 100"
    flags += (
        " --pacing-output 1 --bundle-branch-block left --blocked 0:20 --posture 5:left --narrowing 4 --highpass 0.05"
    )
    assert main(["simulate", "--out", str(tmp_path / "a.hea"), *flags.split()]) == 0
    scenario = json.loads((tmp_path / "a.truth.json").read_bytes())["scenario"]
    names = "pacing_rate_bpm", "pacing_output_v", "posture_changes", "narrowing_s", "highpass_hz"
    assert [scenario[name] for name in names] == [100, 1, [[5, "left"]], 4, 0.05]
    truth = pd.read_csv(tmp_path / "a.truth.csv")
    assert truth["conduction"].unique().tolist() == ["biventricular", "left_block", "normal"]
    assert truth["posture"].unique().tolist() == ["supine", "left"]
    assert truth["ventricular_stimulus_s"].notna().equals(truth["kind"] == "paced")
    assert list(dict.fromkeys(wfdb.rdann(str(tmp_path / "a"), "atr").symbol)) == ["/", "L", "s", "N"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pacing": "DDD"}, "atrial, ventricular, biventricular"),
        ({"pacing_rate_bpm": 80}, "need a mode of pacing"),
        ({"blocked_s": ((1, 2),)}, "need a bundle branch"),
        ({"pacing": "atrial", "atrial_fibrillation": True}, "cannot capture"),
        ({"pacing": "atrial", "paced_s": ((5, 900),)}, "within the recording"),
        ({"posture_changes": ((5, "prone"),)}, "supine, left, right, upright"),
        ({"highpass_hz": 50}, "highpass_hz must lie"),
    ],
)
def test_an_impossible_condition_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario(**changes)


def test_a_peaked_t_wave_is_added_over_the_zone_alone():
    plain, peaked = (made("RV1", "CS1", duration_s=5, artery="LAD", peaked_t=size) for size in (0, 1.5))
    added_mv = peaked.signals_mv - plain.signals_mv
    assert not added_mv[:, 1].any()
    assert added_mv[:, 0].max() == pytest.approx(1.5 * np.ptp(plain.signals_mv[:, 0]), rel=0.1)


def test_a_pulse_is_added_at_each_stimulus_to_the_electrograms_alone():
    plain, pulsed = (made("RV1", "II", duration_s=5, pacing="atrial", pulse_mv=mv) for mv in (0, -3))
    added_mv = pulsed.signals_mv - plain.signals_mv
    stimuli_s = pulsed.beats["atrial_stimulus_s"].dropna()
    at = np.rint(1000 * stimuli_s[stimuli_s > 0.1]).astype(int)
    assert not added_mv[:, 1].any()
    assert added_mv[at, 0] == pytest.approx(-3, abs=0.1)
    assert np.abs(added_mv[np.r_[at - 7, at + 7], 0]).max() < 0.05
    with pytest.raises(InputError, match="a pulse needs a mode of pacing"):
        Scenario(pulse_mv=1)
