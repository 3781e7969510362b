"""Every mark and measurement against the drawn truth, while ST grows to the size of the QRS in either direction."""

import numpy as np
import pytest
from support.hearts import analyze, beats_of, hump

import ischemon
from ischemon.simulator import Scenario, simulate

# Corners of a QRS, in s and mV; and which of them is the peak of the main wave.
SHAPES = {
    "rS": ([(-0.04, 0), (-0.02, 0.3), (0.012, -1), (0.05, 0)], 1),
    "qR": ([(-0.04, 0), (-0.025, -0.15), (0.005, 1), (0.04, 0)], 2),
    "QS": ([(-0.04, 0), (0, -1), (0.045, 0)], 1),
    "rSR'": ([(-0.05, 0), (-0.033, 0.3), (-0.005, -0.5), (0.035, 1), (0.07, 0)], 3),
    "slurred": ([(-0.04, 0), (-0.005, 1), (0.018, 0.3), (0.06, 0)], 1),
    "Rs": ([(-0.04, 0), (-0.005, 1), (0.022, -0.2), (0.045, 0)], 1),  # ST swallows its S
}
T_WAVES = {
    "upright": lambda t: 0.3 * hump(t, 0.2, 0.4),
    "inverted": lambda t: -0.3 * hump(t, 0.2, 0.4),
    "biphasic": lambda t: 0.2 * hump(t, 0.2, 0.31) - 0.2 * hump(t, 0.29, 0.4),
    "none": np.zeros_like,
}
RATES = [
    ("surface", 250),
    ("intracardiac", 256),
    ("surface", 512),
    ("intracardiac", 500),
    ("surface", 1000),
    ("intracardiac", 1024),
]
AT_REST = 12  # beats
SHIFT_MV = np.r_[np.zeros(AT_REST), np.interp(range(101), [0, 25, 75, 100], [0, 0.75, -0.75, 0])]


def drawn(corners, st_mv, fs, t_wave=T_WAVES["upright"], p_mv=0.12, rr_s=0.9, noise_mv=0.004):
    """ST sets in along the last stroke of the QRS. Returns one lead and the times of its beats."""
    (times_s, heights_mv), beats_s = np.transpose(corners), 0.6 + rr_s * np.arange(len(st_mv))
    x = np.zeros(int((beats_s[-1] + 1.5) * fs))
    for at_s, shift_mv in zip(beats_s, st_mv, strict=True):
        near = np.arange(int((at_s - 0.3) * fs), int((at_s + 1) * fs))
        t = near / fs - at_s
        x[near] += np.interp(t, times_s, heights_mv) + p_mv * hump(t, -0.22, -0.12) + t_wave(t)
        x[near] += shift_mv * np.interp(t, [*times_s[-2:], 0.28, 0.4], [0, 1, 1, 0])
    corner = np.hanning(2 * round(0.005 * fs) + 1)
    x = np.convolve(x, corner / corner.sum(), "same") + np.random.default_rng(0).normal(0, noise_mv, len(x))
    return x[:, None], beats_s


def measured(corners, st_mv, fs=500, preset="surface", settings=None, **drawing):
    """The table of beats, with every time counted from the drawn beat."""
    x, beats_s = drawn(corners, st_mv, fs, **drawing)
    beats = beats_of(analyze(x, fs, preset, **settings or {})).reset_index(drop=True)
    assert len(beats) == len(beats_s)
    marks = beats.filter(regex="^(p_|qrs_|t_|[qrs]_s$)").columns
    beats[marks] = beats[marks].sub(beats_s, axis=0)
    return beats


def worst(errors):
    """A missing value is the worst."""
    return np.abs(np.asarray(errors, float)).max()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("preset", "fs"), RATES)
def test_nothing_jumps_while_st_moves(shape, preset, fs):
    corners, main = SHAPES[shape]
    t_wave = list(T_WAVES)[(list(SHAPES).index(shape) + RATES.index((preset, fs))) % 3]
    beats = measured(corners, SHIFT_MV, fs, preset, t_wave=T_WAVES[t_wave])
    times_s, heights_mv = np.transpose(corners)
    at_j = np.arange(len(corners)) == len(corners) - 1
    shifted_uv = 1000 * (heights_mv + np.outer(SHIFT_MV, at_j))
    assert beats["normal"].all()

    assert worst(beats["p_on_s"] + 0.22) < 0.03
    assert worst(beats["qrs_on_s"] - times_s[0]) < 0.02
    assert worst(beats["r_s"] - times_s[main]) < 0.007
    has_corner = np.abs(shifted_uv[:, -1] - shifted_uv[:, -2]) > 200  # a level last stroke has no J point
    assert worst(beats["qrs_end_s"][has_corner] - times_s[-1]) < 0.02
    assert beats["qrs_end_s"].between(times_s[-2], times_s[-1] + 0.02).all()
    # A phase of T belongs to it only above a threshold, as in Martinez. So the marks of a biphasic one step.
    assert beats["t_on_s"].between(0.18, 0.35 if t_wave == "biphasic" else 0.23).all()
    assert beats["t_end_s"].between(0.29, 0.43).all()
    assert worst(beats["t_end_s"][:AT_REST] - 0.4) < (0.07 if t_wave == "biphasic" else 0.02)

    # Rounded corners cost the peaks up to 150 uV, and the parabola may add an eighth to a slope.
    assert worst(beats["st60_uv"] - 1000 * SHIFT_MV) < 12
    assert worst(beats["st_height_uv"] - 1000 * SHIFT_MV) < (70 if t_wave == "biphasic" else 12)
    assert worst(beats["r_uv"] - shifted_uv[:, main]) < 150
    strokes_uv_ms = np.diff(shifted_uv) / np.diff(1000 * times_s)
    after = strokes_uv_ms[:, main:]
    flanks = ["slope_up_uv_ms", "slope_down_uv_ms"][:: 1 if heights_mv[main] > 0 else -1]
    for name, true in zip(
        flanks, (strokes_uv_ms[:, main - 1], after.min(1) if heights_mv[main] > 0 else after.max(1)), strict=True
    ):
        assert (np.abs(beats[name] - true) < 2 + 0.125 * np.abs(true)).all(), name
    qr_mv = abs(heights_mv[main] - heights_mv[main - 1])
    assert worst(beats["qr_uv"] / 1000 - qr_mv) < 0.2
    true_index = np.abs(SHIFT_MV) / qr_mv
    assert (np.abs(beats["ischemic_index"] - true_index) < 0.04 + 0.35 * true_index).all()
    assert worst(np.diff(beats["angle_r_deg"])) < 10


def test_r_stays_on_top_of_a_complex_that_merges_with_st():
    beats = measured(SHAPES["qR"][0], np.r_[np.zeros(AT_REST), np.linspace(0, 1, 60)])
    assert beats["r_uv"].between(880, 1020).all()


def test_a_notch_that_st_lifts_above_r_does_not_take_its_place():
    corners, st_mv = (
        [(-0.05, 0), (-0.03, 0.3), (0, -1), (0.025, -0.1), (0.045, -0.7), (0.07, 0)],
        np.linspace(0, 0.7, 60),
    )
    x, beats_s = drawn(corners, np.zeros(AT_REST + len(st_mv)), 500)
    for at_s, shift_mv in zip(beats_s[AT_REST:], st_mv, strict=True):  # this shift sets in within the QRS
        x[:, 0] += shift_mv * np.interp(np.arange(len(x)) / 500 - at_s, [-0.01, 0.02, 0.28, 0.4], [0, 1, 1, 0])
    beats = beats_of(analyze(x))
    assert worst(beats["r_s"] - beats_s + 0.03) < 0.007
    assert beats["ischemic_index"].iloc[-1] == pytest.approx(0.7 / 0.3, rel=0.2)


def test_a_qs_complex_that_is_first_seen_with_st_elevation_has_no_r_wave():
    beats = measured(SHAPES["QS"][0], np.full(20, 0.5))
    assert worst(beats["r_s"]) < 0.007


@pytest.mark.parametrize(("always_r", "peak_s"), [(False, 0.012), (True, -0.02)])
def test_a_tiny_r_wave_is_measured_only_if_asked(always_r, peak_s):
    corners = [(-0.04, 0), (-0.02, 0.12), (0.012, -1), (0.05, 0)]
    beats = measured(corners, np.r_[np.zeros(AT_REST), np.linspace(0, 0.4, 20)], settings={"always_r": always_r})
    assert worst(beats["r_s"] - peak_s) < 0.007


@pytest.mark.parametrize(("preset", "fs"), [("surface", 250), ("intracardiac", 1000)])
@pytest.mark.parametrize("noise_mv", [0.003, 0.02])
def test_a_wave_is_marked_only_if_it_is_there(preset, fs, noise_mv):
    corners, st_mv = SHAPES["Rs"][0], np.zeros(100)
    no_p = measured(corners, st_mv, fs, preset, p_mv=0, noise_mv=noise_mv)
    no_t = measured(corners, st_mv, fs, preset, t_wave=T_WAVES["none"], noise_mv=noise_mv)
    assert max(no_p["p_on_s"].notna().mean(), no_t["t_end_s"].notna().mean()) <= 0.1
    assert min(no_t["p_on_s"].notna().mean(), no_p["t_end_s"].notna().mean()) >= 0.95


def test_a_low_t_wave_is_found_in_muscle_noise():
    def low(t):
        return 0.08 * hump(t, 0.2, 0.4)

    beats = measured(SHAPES["Rs"][0], np.zeros(100), 250, "surface", t_wave=low, noise_mv=0.07)
    assert (beats["t_end_s"] - 0.4).abs().lt(0.15).mean() >= 0.85


@pytest.mark.parametrize(("rr_s", "t_end_s"), [(1.0, 0.56), (1.35, 0.76), (1.7, 0.8)])
@pytest.mark.parametrize("preset", ["surface", "intracardiac"])
def test_a_long_qt_interval_is_reached(rr_s, t_end_s, preset):
    def t_wave(t):
        return 0.3 * hump(t, t_end_s - 0.26, t_end_s)

    beats = measured(SHAPES["Rs"][0], np.zeros(20), preset=preset, t_wave=t_wave, rr_s=rr_s)
    assert worst(beats["t_peak_s"] - (t_end_s - 0.13)) < 0.02
    assert worst(beats["t_end_s"] - t_end_s) < 0.04


def test_a_qrs_starts_before_its_plateau():
    beats = measured([(-0.11, 0), (-0.095, -0.35), (-0.03, -0.35), (0, -1), (0.025, 0)], np.zeros(20), p_mv=0)
    assert worst(beats["qrs_on_s"] + 0.11) < 0.02
    assert worst(beats["st60_uv"]) < 12


@pytest.mark.parametrize(
    ("seed", "heart"),
    [(1, {}), (5, {"rate_bpm": 130}), (11, {"pacing": "ventricular"}), (13, {"bundle_branch_block": "left"})],
)
def test_st_is_steady_in_simulated_electrograms(seed, heart):
    """Their QRS is about 10 mV, and their noise alone moves ST by about 12 uV from one beat to the next."""
    scenario = Scenario(
        seed=seed, duration_s=50, fs=250, channels="intracardiac", occlusions_s=(), ectopic_fraction=0, **heart
    )
    made = simulate(scenario)
    beats = ischemon.analyze(ischemon.Recording(made.signals_mv, made.fs, list(made.leads)), triangle=True).beats
    changes_uv = beats.groupby("lead", observed=True)["st60_uv"].agg(lambda st_uv: st_uv.diff().abs().mean())
    assert changes_uv.max() < 40


def test_the_index_rises_with_st_where_st_passes_a_small_r(data):
    beats = beats_of(ischemon.analyze(data / "qtdb" / "sele0129.hea", preset="surface"), "D3").query("normal == 1")
    medians = beats.groupby(np.digitize(beats["st60_uv"], [100, 170, 250, 350, 450])).median(numeric_only=True)
    assert len(medians) == 6
    index = medians["ischemic_index"]
    assert index[:5].is_monotonic_increasing
    assert index[5] > 3 * index[0]  # above 450 uV, r is no longer a peak in a third of the beats
    assert medians["slope_down_uv_ms"].max() < -10
