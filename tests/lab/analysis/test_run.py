import numpy as np
import pytest
from support.bench_files import BEATS_S, EPISODE_S, LENGTH_S, NAMES, assert_same, recording
from support.hearts import mistakes

import ischemon
from ischemon.analysis import run
from ischemon.analysis.scaling import Scale
from ischemon.analysis.summary import describe
from ischemon.analysis.tables import Tabulator
from ischemon.core.interface import ABSENT_VALUE, EVENT_DTYPES


@pytest.fixture(scope="module")
def result():
    return ischemon.analyze(recording(), baseline_s=40)


def event(kind, **fields):
    events = np.zeros(1, EVENT_DTYPES[kind])
    for name, value in fields.items():
        events[name] = value
    return events


def test_an_episode_is_found_and_closed(result):
    (alarm,) = result.alarms.itertuples()
    assert EPISODE_S[0] < alarm.time_s < EPISODE_S[1] < alarm.end_s
    assert mistakes(result, BEATS_S) == ([], [])
    assert result.monitored and result.summary["counts"]["beats"] == len(BEATS_S) == len(result.beats) / 2
    assert result.series["time_s"].tolist() == np.repeat(np.arange(1, LENGTH_S + 1), 2).tolist()


def test_series_and_baselines_are_in_the_units_of_the_beats(result):
    for column in ("angle_up_deg", "angle_down_deg", "st60_uv", "ischemic_index"):
        beats, series = (t.query("lead == 'V2' and 150 < time_s < 200")[column] for t in (result.beats, result.series))
        assert 0 < beats.min() <= series.median() <= beats.max()
    assert result.series.query("lead == 'V2' and time_s == 180")["st60_uv"].item() == pytest.approx(350, abs=40)
    opening_deg = result.beats.query("lead == 'V2' and time_s < 45")["angle_up_deg"]
    assert 0 < opening_deg.min() <= result.summary["leads"][0]["baseline"]["angle_up_deg"] <= opening_deg.max()


def test_an_episode_open_at_the_end_has_no_end():
    result = ischemon.analyze(recording(), baseline_s=40, end_s=EPISODE_S[1])
    assert result.alarms["end_s"].isna().tolist() == [True]
    assert "still open" in describe(result.summary)[-1]


@pytest.mark.parametrize("fs", [360, 977, 2000])
def test_times_are_on_the_recordings_clock(fs):
    result = ischemon.analyze(recording(fs), start_s=280)
    errors_s = result.beats.query("lead == 'V2'")["r_s"] - BEATS_S[BEATS_S > 280]
    assert np.abs(errors_s).max() < 0.006
    assert result.series["time_s"].iloc[[0, -1]].tolist() == [281, LENGTH_S]


def test_batches_change_nothing(result, monkeypatch):
    monkeypatch.setattr(run, "BATCH_ROWS", 1)
    again = ischemon.analyze(recording(), baseline_s=40)
    assert again.summary == result.summary
    assert_same(again.beats, result.beats)
    assert_same(again.series, result.series)


def test_a_short_recording_has_beats_and_is_not_monitored():
    result = ischemon.analyze(recording(end_s=8))
    assert len(result.beats) == 2 * 9 and result.alarms.empty and not result.monitored
    assert "too short" in result.summary["monitoring"]["reason"]
    assert "NOT MONITORED" in repr(result) and "No ischemia" not in repr(result)


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("n_samples", [1, 9000])
def test_a_dead_recording_is_not_monitored(value, n_samples):
    result = ischemon.analyze(ischemon.Recording(np.full(n_samples, value), 360, ["V1"]), baseline_s=10)
    assert result.beats.empty and not result.monitored
    assert result.summary["warnings"][0].startswith("not monitored")


def test_a_rule_that_needs_st_does_not_monitor_without_it(tmp_path):
    np.save(tmp_path / "a.npy", recording(end_s=60).signals_mv)
    filtered = ischemon.read(tmp_path / "a.npy", fs=250, unit="mV", highpass=30)
    # The angles of these straight flanks are all noise.
    assert "cannot fire in ch1, ch2" in ischemon.analyze(filtered, baseline_s=20).summary["monitoring"]["reason"]
    assert "ST segment" in ischemon.analyze(filtered, baseline_s=20, rule="st").summary["monitoring"]["reason"]


def test_a_suspension_is_listed_only_if_no_lead_can_look():
    x_mv = recording(end_s=115).signals_mv.copy()
    x_mv[250 * 50 : 250 * 100, 0] = x_mv[250 * 70 : 250 * 100, 1] = np.nan
    summary = ischemon.analyze(ischemon.Recording(x_mv, 250, NAMES), baseline_s=20).summary
    spans = summary["monitoring"]["suspended"]
    assert 70 <= spans[0]["start_s"] <= 76 and 100 <= spans[-1]["end_s"] <= 106
    assert max(spans, key=lambda span: span["end_s"] - span["start_s"])["reason"] == "lead_off"
    assert sum(summary["monitoring"]["seconds_by_status"].values()) == 115
    assert summary["leads"][1]["monitored_s"] - summary["leads"][0]["monitored_s"] == pytest.approx(20, abs=5)
    assert any("suspended" in warning for warning in summary["warnings"])


def test_a_control_gives_the_baseline_whatever_its_rate_order_and_gaps():
    control_mv = recording(360, 100).signals_mv[:, ::-1].copy()
    control_mv[360 * 20 : 360 * 50] = np.nan
    control = ischemon.Recording(control_mv, 360, NAMES[::-1])
    result = ischemon.analyze(recording(), start_s=140, end_s=200, control=control)
    assert len(result.alarms) == 1
    assert [lead["baseline"]["qrs_uv"] for lead in result.summary["leads"]] == pytest.approx([1130, 790], rel=0.15)
    assert not ischemon.analyze(recording(), start_s=140, end_s=200).monitored


def test_a_useless_control_is_refused():
    with pytest.raises(ischemon.InputError, match="too short or too noisy"):
        ischemon.analyze(recording(end_s=20), control=recording(end_s=5))


def test_events_are_unwrapped_and_scaled():
    tabulator = Tabulator(["A"], [Scale(2.0, 1.0)], clock_hz=1000.0, start_s=5.0)
    beat = event(0, sample=2**32 - 100, p_on=ABSENT_VALUE, t_end=300, up_at_q8=-128, st60_uv_q4=-24, knot_adu_q4=160)
    row = {name: column[0] for name, column in tabulator.beats(beat, 3 * 2**32 + 700).items()}
    assert row["time_s"] == pytest.approx(5 + (3 * 2**32 - 100) / 1000, abs=1e-6)
    assert [row[name] - row["time_s"] for name in ("t_end_s", "up_at_s")] == pytest.approx([0.3, -0.0005], abs=1e-6)
    assert np.isnan(row["p_on_s"]) and (row["st60_uv"], row["isoelectric_uv"]) == (-1.5, 1020)
    (alarm,) = tabulator.alarms(event(3, sample=9000, active=1, evidence=1, statistic_q8=128 * 256 * 12), 9000)
    assert (alarm["time_s"], alarm["feature"], alarm["statistic"]) == (14, "angle_up", 12)


def test_the_float_engine_agrees_with_the_core():
    fixed, twin = (ischemon.analyze(recording(end_s=30), baseline_s=15, engine=name) for name in ("fixed", "float"))
    assert twin.monitored and list(twin.beats) == list(fixed.beats)
    np.testing.assert_allclose(twin.beats["time_s"], fixed.beats["time_s"], atol=0.0041)
    assert not twin.beats["angle_up_deg"].equals(fixed.beats["angle_up_deg"])


def test_the_notch_removes_hum_and_its_warning():
    clean = recording(500, 20)
    hum_mv = 0.3 * np.sin(2 * np.pi * 60 * np.arange(10000) / 500)[:, None]
    humming = ischemon.Recording(clean.signals_mv + hum_mv, 500, NAMES)
    expected, spoilt, mended = (
        ischemon.analyze(clean),
        ischemon.analyze(humming),
        ischemon.analyze(humming, notch_hz=60),
    )
    assert "hum" in str(spoilt.summary["warnings"]) and "hum" not in str(mended.summary["warnings"])
    assert mended.beats["qr_uv"].median() == pytest.approx(expected.beats["qr_uv"].median(), rel=0.03)


def test_a_lead_name_with_undecoded_bytes_stays_as_it_is():
    short = ischemon.Recording(recording().signals_mv[:2500, 0], 250, ["V\udcff"])
    assert set(ischemon.analyze(short).beats["lead"]) == {"V\udcff"}
