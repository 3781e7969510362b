import functools

import numpy as np
import pytest
from scipy import signal

from ischemon.errors import InputError
from ischemon.simulator import Scenario, simulate
from ischemon.simulator.tissue import CELL_MM, Tissue

CLEAN = {"noise_uv": 0, "wander_uv": 0, "ectopic_fraction": 0}
BEFORE, DURING, AFTER = (0, 20), (120, 140), (270, 290)


@functools.cache
def occluded(seed):
    return simulate(Scenario(seed=seed, duration_s=290, occlusions_s=((20, 140),), **CLEAN))


def control(**changes):
    return simulate(Scenario(**{"duration_s": 20, "occlusions_s": (), "channels": ("II",), **changes}))


def mean_beat(simulation, span_s, mark="qrs_on_s"):
    """From 250 ms before the mark to 450 ms after it, by lead."""
    times_s = simulation.beats[mark][simulation.beats["time_s"].between(span_s[0] + 1, span_s[1] - 1)]
    beat = np.mean([simulation.signals_mv[k - 250 : k + 450] for k in np.rint(1000 * times_s).astype(int)], axis=0)
    return dict(zip(simulation.leads, beat.T, strict=True))


def st_shift_uv(simulation, span_s):
    before, after = (mean_beat(simulation, span, "qrs_end_s") for span in (BEFORE, span_s))
    return {lead: 1000 * (after[lead][310] - before[lead][310]) for lead in simulation.leads}


def slab():
    grid_mm = CELL_MM * np.stack(np.indices((14, 7, 7)), axis=-1).astype(float)
    return Tissue(grid_mm, np.pad(np.ones((12, 5, 5), bool), 1))


def test_a_wave_travels_at_the_tissues_speed():
    tissue = slab()
    arrival_ms = tissue.activation_ms(np.full(300, 0.5), [(np.array([3.0, 9, 9]), 7.0)])
    assert arrival_ms[np.argmin(tissue.distance_mm(np.array([33.0, 9, 9])))] == pytest.approx(7 + 30 / 0.5)


def test_a_distant_electrode_sees_the_solid_angle_of_the_front():
    tissue = slab()
    field = tissue.lead_field(np.array([[519.5, 9, 9], [-480.5, 9, 9]]))
    solid_angle = 15**2 / 500**2
    assert field[tissue.cells_mm[:, 0] < 19.5].sum(axis=0) == pytest.approx(
        np.array([1, -1]) * solid_angle / (4 * np.pi), rel=0.01
    )
    assert field.sum(axis=0) == pytest.approx([0, 0], abs=1e-12)


def test_samples_depend_on_seed_and_take_but_not_on_the_other_channels():
    alone = control(seed=4).signals_mv[:, 0]
    assert np.array_equal(alone, control(seed=4, channels=("V1", "II", "RV1")).signals_mv[:, 1])
    assert not np.array_equal(alone, control(seed=5).signals_mv[:, 0])
    assert not np.array_equal(alone, control(seed=4, take=1).signals_mv[:, 0])


def test_another_take_is_the_same_heart():
    first, second, other = (
        mean_beat(control(seed=seed, take=take, **CLEAN), BEFORE)["II"][230:370]
        for seed, take in ((1, 0), (1, 1), (2, 0))
    )
    assert np.abs(first - second).max() < 0.2 * np.abs(first - other).max()


@pytest.mark.parametrize("seed", range(3))
def test_a_resting_heart_looks_normal(seed):
    simulation = occluded(seed)
    beat, first = mean_beat(simulation, BEFORE), simulation.beats.iloc[5]
    assert 0.07 < first["qrs_end_s"] - first["qrs_on_s"] < 0.11
    assert 0.12 < first["qrs_on_s"] - first["p_on_s"] < 0.2
    assert 0.34 < (first["t_end_s"] - first["qrs_on_s"]) / simulation.beats["time_s"].diff()[5] ** (1 / 3) < 0.45
    assert 0.5 < beat["V6"].max() < 2.5
    assert -2.5 < beat["V1"].min() < -beat["V1"].max()
    assert beat["V5"][400:].max() > 0.15, "an upright T wave"
    assert 5 < np.ptp(beat["RV1"]) < 25
    assert 0.05 < beat["II"][:240].max() < 0.25 < 1 < np.ptp(beat["CS10"][:240]), "P is large on the coronary sinus"


def test_limb_leads_obey_einthoven_to_within_rounding():
    one, two, three, avr, avl, avf = control(channels="surface").signals_mv.T[:6]
    assert np.abs(one + three - two).max() < 0.0016
    assert np.abs(avr + avl + avf).max() < 0.0016


@pytest.mark.parametrize(
    ("seed", "artery", "raised", "lowered"),
    [(0, "LAD", ("V3", "RV1"), "III"), (1, "RCA", ("III", "CS10"), "aVL"), (2, "LCX", ("aVL", "CS1"), "V2")],
)
def test_st_rises_over_the_zone_falls_opposite_and_recovers(seed, artery, raised, lowered):
    simulation = occluded(seed)
    shift_uv = st_shift_uv(simulation, DURING)
    assert simulation.artery == artery
    assert min(shift_uv[lead] for lead in raised) > 50
    assert shift_uv[lowered] < -50
    assert abs(st_shift_uv(simulation, AFTER)[raised[1]]) < 0.1 * shift_uv[raised[1]]
    assert st_shift_uv(simulation, (20, 30))[raised[1]] < 0.2 * shift_uv[raised[1]], "it takes tens of seconds"


def test_occlusion_widens_the_qrs_and_takes_its_high_frequencies():
    band = signal.butter(4, (150, 250), "band", fs=1000, output="sos")
    for simulation in map(occluded, range(3)):
        before, during = (
            signal.sosfiltfilt(band, list(mean_beat(simulation, span).values())[3:])[:, 250:350].std(axis=1)
            for span in (BEFORE, DURING)
        )
        assert 0.001 < np.median(before) < 0.008
        assert np.median(during / before) < 0.95
        width_s = (simulation.beats["qrs_end_s"] - simulation.beats["qrs_on_s"]).to_numpy()
        assert width_s[simulation.beats["ischemia"].idxmax()] > width_s[0] + 0.002


def test_the_true_boundaries_hold_the_waves():
    simulation = occluded(0)
    size_mv = np.linalg.norm(simulation.signals_mv[:, 3:], axis=1)
    speed = np.linalg.norm(np.diff(simulation.signals_mv[:, 3:], axis=0), axis=1)
    for place in (5, simulation.beats["ischemia"].idxmax()):
        on, end, t_end = np.rint(1000 * simulation.beats.loc[place, ["qrs_on_s", "qrs_end_s", "t_end_s"]].astype(float))
        fast = on - 30 + np.flatnonzero(speed[int(on) - 30 : int(end) + 30] > 0.03 * speed.max())
        assert abs(fast[0] - on) < 8
        assert abs(fast[-1] - end) < 12
        t_wave_mv = size_mv[int(end) + 60 : int(t_end)].max()
        assert size_mv[int(t_end)] < 0.1 * t_wave_mv < size_mv[int(t_end) - 50]


def test_qt_follows_the_rate_and_ends_before_the_next_beat():
    qt_s = []
    for rate_bpm in (30, 60, 120, 240):
        beats = control(rate_bpm=rate_bpm, fs=250, **CLEAN).beats
        assert 60 / beats["time_s"].diff().mean() == pytest.approx(rate_bpm, rel=0.1)
        assert not (beats["t_end_s"] > beats["qrs_on_s"].shift(-1)).any()
        qt_s.append((beats["t_end_s"] - beats["qrs_on_s"]).median())
    assert qt_s == sorted(qt_s, reverse=True)


def test_rate_steps_at_once():
    times_s = control(rate_bpm=50, rate_steps=((10, 150),), **CLEAN).beats["time_s"]
    assert (times_s < 10).sum() in (8, 9)
    assert 21 <= (times_s > 10).sum() <= 27


def test_bigeminy_has_wide_early_beats_and_full_pauses():
    beats = control(ectopic_fraction=0.5, rate_bpm=60).beats
    ectopic = beats[1:-1:2]
    assert set(beats["kind"][::2]) == {"normal"}
    assert set(ectopic["kind"]) == {"ventricular"}
    assert (ectopic["qrs_end_s"] - ectopic["qrs_on_s"]).min() > 0.12
    assert beats["qrs_on_s"].diff()[1::2].max() < 0.8
    assert beats["qrs_on_s"][::2].diff().mean() == pytest.approx(2, rel=0.1)


def test_ectopic_fraction_is_of_all_beats():
    kinds = control(duration_s=900, fs=100, ectopic_fraction=0.2).beats["kind"]
    assert set(kinds) == {"normal", "atrial", "ventricular"}
    assert (kinds != "normal").mean() == pytest.approx(0.2, abs=0.03)


def test_fibrillation_is_irregular_and_has_no_p_wave():
    beats = control(atrial_fibrillation=True).beats
    assert beats["p_on_s"].isna().all()
    assert beats["time_s"].diff().std() > 0.1


def test_tachycardia_starts_and_stops():
    beats = control(tachycardias_s=((5, 10),), **CLEAN).beats
    run_s = beats["time_s"][beats["kind"] == "ventricular"]
    assert 5 < run_s.min() < 6.5
    assert 10 < run_s.max() < 10.5
    assert run_s.diff().max() < 0.33


@pytest.mark.parametrize(
    ("option", "rms_uv", "tolerance"), [("noise_uv", 40, 0.15), ("hum_uv", 40 / 2**0.5, 0.01), ("wander_uv", 40, 0.5)]
)
def test_interference_has_the_size_asked_for(option, rms_uv, tolerance):
    clean, noisy = (control(duration_s=200, fs=250, **CLEAN | {option: size}).signals_mv for size in (0, 40))
    assert 1000 * np.std(noisy - clean) == pytest.approx(rms_uv, rel=tolerance)


def test_the_adc_rounds_and_clips():
    counts = control(channels=("RV1",), resolution_uv=0.25).signals_mv * 4000
    assert counts == pytest.approx(np.rint(counts), abs=1e-6)
    assert counts.min() == pytest.approx(-32767)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration_s": float("nan")}, "duration_s must lie between"),
        ({"seed": -1}, "seed must lie"),
        ({"artery": "LIMA"}, "LAD, RCA, LCX"),
        ({"channels": "V9"}, "V9"),
        ({"channels": ("I", "I")}, "each once"),
        ({"occlusions_s": ((500, 700),)}, "within the recording"),
        ({"occlusions_s": ((100, 200), (150, 300))}, "follow any earlier"),
        ({"rate_steps": ((10, 500),)}, "rate after a step"),
        ({"duration_s": 86400}, "fewer channels"),
    ],
)
def test_an_impossible_scenario_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario(**changes)
