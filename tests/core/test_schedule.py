"""What the chain decides between its stages, on drawn hearts whose truth is known: rates, statuses and usable beats."""

import numpy as np
import pytest
from support import hearts
from support.kernels import LOW, floats, records, run

from ischemon.core.interface import BEAT_KINDS, FEATURES, RULES, STATUSES
from ischemon.core.monitor import Monitor as Core
from ischemon.pyref.monitor import Monitor as Twin

FS = 250


@pytest.fixture(params=[Core, Twin], ids=["core", "twin"])
def events_of(request):
    def events(x_mv, **fields):
        frames = np.where(np.isnan(x_mv), LOW, np.rint(1000 * x_mv)).astype(np.int16)
        return run(records(FS, x_mv.shape[1], **{"baseline_s": 10, **fields}), frames, engine=request.param)

    return events


def statuses(events, first_s, last_s):
    """Of the seconds that end at these times and between them, in the last lead."""
    seconds = events.seconds[events.seconds["lead"] == events.seconds["lead"].max()]
    return [STATUSES[int(code)] for code in seconds["status"][first_s - 1 : last_s]]


def rates_bpm(events):
    return floats(events.seconds["rate_bpm_q4"]) / 16


def beat_at(events, time_s):
    """Its event in the last lead."""
    return events.beats[np.abs(events.beats["sample"] / FS - time_s) < 0.06][-1]


@pytest.mark.parametrize(("pause_s", "rate_bpm"), [(2.8, 60 / 2.8), (3.2, np.nan)])
def test_the_rate_is_that_of_the_last_interval_if_under_three_seconds(events_of, pause_s, rate_bpm):
    beats_s = np.r_[np.arange(0.2, 15.3, 1), np.arange(15.2 + pause_s, 25, 1.2)]
    found = rates_bpm(events_of(hearts.draw(beats_s, 25, FS, leads=1)))
    np.testing.assert_allclose(found[[14, 18, 23]], [60, rate_bpm, 50], atol=0.3)  # a tick in 1 s is 0.24 bpm


def test_asystole_ends_the_rate_after_3_s_and_the_watch_after_5_to_7(events_of):
    events = events_of(hearts.draw(np.arange(0.3, 20.4, 1), 32, FS, leads=1))
    np.testing.assert_allclose(rates_bpm(events)[20:25], [60, 60, 60, np.nan, np.nan], atol=0.3)
    assert (statuses(events, 25, 25), statuses(events, 27, 30)) == (["monitoring"], ["no_beats"] * 4)


@pytest.mark.parametrize(("stretch", "status"), [(1, "monitoring"), (2.1, "tachyarrhythmia")])
def test_a_tachycardia_from_the_start_is_learnt_only_if_it_is_narrow(events_of, monkeypatch, stretch, status):
    monkeypatch.setitem(hearts.SHAPES, "drawn", [(stretch * at_s, height) for at_s, height in hearts.SHAPES["qRs"]])
    events = events_of(hearts.draw(hearts.steady(135, 30), 30, FS, "drawn", p=0, t_wave=0))
    assert set(statuses(events, 20, 29)) == {status}


def test_a_slow_ventricular_run_is_called_abnormal_and_not_noisy(events_of):
    beats_s = hearts.steady(70, 42)
    events = events_of(hearts.draw(beats_s, 42, FS, np.where(beats_s > 30, "wide", "qRs"), leads=1))
    assert set(statuses(events, 38, 41)) == {"abnormal_beats"}


@pytest.mark.parametrize(("left_s", "is_reported"), [(0, False), (0.012, True)])
def test_a_beat_at_the_very_end_counts_once_its_main_wave_has_turned(events_of, left_s, is_reported):
    x_mv = hearts.draw(np.arange(1, 13), 13, FS, "QS", leads=1)[: round((12 + left_s) * FS)]
    assert round(events_of(x_mv).beats["sample"][-1] / FS) == 11 + is_reported


@pytest.mark.parametrize(("mark", "clear_ticks"), [("t_end", 8), ("qrs_end", 3)])
def test_a_wave_that_the_end_of_the_signal_cuts_has_no_mark(events_of, mark, clear_ticks):
    x_mv = hearts.draw(np.arange(1, 13), 13, FS, leads=1, noise=0)
    whole = beat_at(events_of(x_mv), 12)
    for left_ticks in (clear_ticks - 1, clear_ticks + 1):
        cut = beat_at(events_of(x_mv[: int(whole["sample"] + whole[mark]) + left_ticks]), 12)
        np.testing.assert_equal(floats(cut[mark]), whole[mark] if left_ticks > clear_ticks else np.nan)


@pytest.mark.parametrize("following", ["none", "early"])
def test_drift_is_taken_out_of_st_before_a_pause_or_an_ectopic_beat(events_of, following):
    beats_s = np.r_[np.arange(1, 15), [14.65] * (following == "early"), 17, 18]
    x_mv = hearts.draw(beats_s, 19, FS, np.where(beats_s % 1, "wide", "qRs"), p=0, t_wave=0.1, leads=1, noise=0)
    level = events_of(x_mv)
    # Left in, 0.4 mV/s would add 70 uV between the knot and ST60. The drift stops before the next beat's knot.
    drifting = events_of(x_mv + 0.4 * np.minimum(np.arange(len(x_mv)) / FS, 15.1)[:, None])
    assert beat_at(drifting, 14)["st60_uv_q4"] / 16 == pytest.approx(beat_at(level, 14)["st60_uv_q4"] / 16, abs=3)


@pytest.mark.parametrize(("n_invalid", "is_usable"), [(1, True), (2, False)])
def test_8_ms_of_invalid_samples_spoil_a_beat(events_of, n_invalid, is_usable):
    x_mv = hearts.draw(np.arange(1, 15), 15, FS, leads=1)
    x_mv[12 * FS + 25 : 12 * FS + 25 + n_invalid] = np.nan
    assert beat_at(events_of(x_mv), 12)["usable"] == is_usable


@pytest.mark.parametrize(("shape", "gain", "is_usable"), [("RS", 0.5, True), ("qRs", -1, False)])
def test_a_lead_is_usable_while_its_beat_resembles_its_own_template(events_of, shape, gain, is_usable):
    x_mv = np.tile(hearts.draw(np.arange(1, 25), 25, FS, leads=1), 6)
    other_mv = hearts.draw(np.array([22.0]), 25, FS, shape, leads=1, noise=0)[:, 0]
    at = slice(22 * FS - 20, 22 * FS + 20)
    x_mv[at, -1] = (1 - abs(gain)) * x_mv[at, -1] + gain * other_mv[at]
    beat = beat_at(events_of(x_mv), 22)
    assert (BEAT_KINDS[int(beat["kind"])], beat["usable"]) == ("normal", is_usable)


@pytest.mark.parametrize(("tremor_mv", "is_usable"), [(0.12, True), (0.24, False)])
def test_a_lead_is_usable_while_its_noise_is_well_below_its_beats(events_of, tremor_mv, is_usable):
    x_mv, t = hearts.draw(np.arange(1, 25), 25, FS, leads=3), np.arange(25 * FS) / FS
    between_beats = np.interp(np.abs(t - t.round()), [0.07, 0.12], [0, 1])  # so that their shape stays
    x_mv[:, -1] += tremor_mv * np.sin(2 * np.pi * 17 * t) * between_beats * (t > 8)
    beat = beat_at(events_of(x_mv, intracardiac=1), 22)
    assert (BEAT_KINDS[int(beat["kind"])], beat["usable"]) == ("normal", is_usable)


def test_fibrillation_too_fine_for_a_beat_is_no_asystole(events_of):
    x_mv = hearts.draw(np.arange(1, 21), 35, FS, leads=1)
    x_mv[21 * FS :, 0] += 0.15 * np.sin(2 * np.pi * 5 * np.arange(14 * FS) / FS)
    assert set(statuses(events_of(x_mv), 27, 34)) == {"tachyarrhythmia"}


@pytest.mark.parametrize(("silence_s", "rr_s"), [(55, 55), (65, np.nan)])
def test_a_beat_after_a_minute_of_silence_has_no_interval(events_of, silence_s, rr_s):
    beats_s = np.r_[np.arange(1, 11), 10 + silence_s + np.arange(3)]
    beat = beat_at(events_of(hearts.draw(beats_s, 80, FS, leads=1)), 10 + silence_s)
    np.testing.assert_allclose(floats(beat["rr"]) / FS, rr_s, atol=1 / FS)


def test_pacing_from_the_first_beat_leaves_the_intrinsic_template_free(events_of):
    beats_s = np.arange(1, 40)
    paced = beats_s < 30
    x_mv = hearts.draw(beats_s, 40, FS, np.where(paced, "wide", "qRs"), 0.12 * ~paced, leads=1)
    events = events_of(hearts.stimulate(x_mv, beats_s[paced] - 0.09, FS, "spike"))
    # The evidence of pacing is spent at the fourth beat with no stimulus. A template in use would hold out for longer.
    expected = ["paced"] * 10 + ["aberrant"] * 3 + ["normal"] * 7
    assert [BEAT_KINDS[int(kind)] for kind in events.beats["kind"][-20:]] == expected


@pytest.mark.parametrize(
    ("rule", "st_valid", "features"),
    [
        ("combined", 1, {"st60"}),
        ("st", 1, {"st60"}),
        ("angles", 1, {"angle_up", "angle_down"}),
        ("index", 1, {"ischemic_index"}),
        ("combined", 0, {"angle_up", "angle_down"}),
    ],
)
def test_economy_mode_gives_only_the_series_that_its_rule_reads(events_of, rule, st_valid, features):
    x_mv = hearts.draw(np.arange(1, 20), 20, FS, leads=1)
    last = events_of(x_mv, economy=1, rule=RULES.index(rule), lead={"st_valid": st_valid}).seconds[-2]
    assert {name for name, value in zip(FEATURES, floats(last["value"]), strict=True) if np.isfinite(value)} == features


@pytest.mark.parametrize(("st_mv", "wakes"), [(0.03, False), (0.06, True)])
def test_economy_mode_wakes_at_a_beat_two_thirds_of_the_way_to_the_threshold(events_of, st_mv, wakes):
    x_mv = hearts.draw(np.arange(1, 80), 80, FS, t_wave=0, leads=1, st=st_mv * (np.arange(1, 80) >= 70), noise=0.001)
    attentive = events_of(x_mv, economy=1, st_only=1, baseline_s=30).seconds["attentive"]
    assert (attentive[60:69].any(), attentive[69:].any()) == (False, wakes)


@pytest.mark.parametrize(("size", "is_beat"), [(0.27, False), (0.42, True)])
def test_a_small_beat_where_a_t_wave_could_be_counts_if_the_usual_t_wave_is_flat(events_of, size, is_beat):
    beats_s = np.r_[np.arange(1, 41), 42, 43]
    x_mv = hearts.draw(beats_s, 44, FS, t_wave=0, leads=1)
    x_mv += size * hearts.draw(np.array([40.38]), 44, FS, p=0, t_wave=0, leads=1, noise=0)
    assert (np.abs(events_of(x_mv).beats["sample"] / FS - 40.38) < 0.06).any() == is_beat
