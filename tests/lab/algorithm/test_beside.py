"""An algorithm and watched values beside the monitor, against signals whose answers are known."""

import json

import numpy as np
import pandas as pd
import pytest
from support import algorithms, hearts, pages

import ischemon
from ischemon.cli.main import main

FS = 250
PROBE = """
import numpy as np
from ischemon.algorithm import Value

WINDOW_MS = (-200, 480)
MARKS = ["r", "t_peak"]
VALUES = {name: Value(1) for name in ("top_uv", "line_uv", "t_after_r", "calls")}

def feature(beat, state):
    print("chatter")
    state["calls"] = state.get("calls", 0) + 1
    found = beat.height_uv[beat.r], beat.isoelectric_uv[beat.r], beat.t_peak - beat.r, state["calls"]
    return dict(zip(VALUES, found))
"""
BRISK = {"baseline_s": 20, "glrt_window_s": 20, "glrt_transition_s": 4, "sustain_s": 9, "clear_s": 5}


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    folder = tmp_path_factory.mktemp("probe")
    (folder / "algorithm.py").write_text(PROBE, encoding="utf-8")
    return folder


def shrinking(end_s=100, during_s=(45, 70), fs=FS):
    """A heart whose QRS, and so its slopes and area, falls to 60 % for a while."""
    x_mv = hearts.draw(hearts.steady(60, end_s), end_s, fs)
    return (
        x_mv
        * np.interp(np.arange(len(x_mv)) / fs, np.repeat(during_s, 2) + np.tile([0, 3], 2), [1, 0.6, 0.6, 1])[:, None]
    )


def watched(result):
    return result.alarms[result.alarms["detector"] != "all"]


@pytest.mark.parametrize(("fs", "options"), [(250, {}), (1000, {"economy": True}), (500, {"engine": "float"})], ids=str)
def test_a_feature_gets_each_beats_samples_line_and_marks(probe, fs, options):
    x_mv = hearts.draw(hearts.steady(70, 40), 40, fs)
    drift_mv = 0.02 * np.arange(len(x_mv))[:, None] / fs
    whole = hearts.analyze(x_mv + drift_mv, fs).beats
    beats = hearts.analyze(x_mv + drift_mv, fs, algorithm=probe, baseline_s=10, **options).beats
    given = beats["calls"].notna()
    assert given[beats["time_s"].between(3, 38)].all()
    assert not given[beats["usable"] == 0].any()
    beats, whole = beats[given], whole[given]
    assert beats["top_uv"].to_numpy() == pytest.approx(whole["r_uv"].to_numpy(), abs=8)
    assert beats["line_uv"].diff(2).dropna().mean() == pytest.approx(20 * 60 / 70, rel=0.03)
    assert beats["t_after_r"].to_numpy() == pytest.approx(
        fs * (whole["t_peak_s"] - whole["r_s"]).to_numpy(), abs=fs / 250 + 0.2
    )
    assert all(calls.tolist() == list(range(1, len(calls) + 1)) for _, calls in beats.groupby("lead")["calls"])


def test_a_window_that_spans_a_gap_is_not_given(probe):
    x_mv = hearts.draw(hearts.steady(60, 20), 20, FS)
    x_mv[round(10.95 * FS) : round(11.05 * FS), 0] = np.nan
    beats = hearts.analyze(x_mv, FS, algorithm=probe).beats
    assert beats.loc[beats["time_s"].between(10, 11), "calls"].isna().tolist() == [True, False]


def test_a_feature_that_gets_few_beats_is_told_so(tmp_path):
    folder = algorithms.area(tmp_path, py=("(-160, 200)", "(0, 200)"))
    summary = hearts.analyze(shrinking(20), FS, algorithm=folder).summary
    assert any("was given only 0 of" in warning for warning in summary["warnings"])


def test_it_changes_nothing_of_ours(tmp_path):
    alone, beside = (
        hearts.analyze(shrinking(), FS, **BRISK, **more) for more in ({}, {"algorithm": algorithms.area(tmp_path)})
    )
    pd.testing.assert_frame_equal(beside.beats.drop(columns="qrs_area_mv_ms"), alone.beats)
    pd.testing.assert_frame_equal(beside.series, alone.series)


@pytest.mark.parametrize("test", ["step", "level"])
def test_a_watch_on_a_slope_alarms_while_it_is_down_in_core_twin_and_economy(test):
    options = BRISK | {"watch": "slope_up_uv_ms", "watch_test": test}
    results = [
        hearts.analyze(shrinking(), FS, **options, **more) for more in ({}, {"engine": "float"}, {"economy": True})
    ]
    for result in results:
        [(start_s, end_s, feature, evidence)] = watched(result)[["time_s", "end_s", "feature", "evidence"]].to_numpy()
        assert (feature, evidence) == ("slope_up_uv_ms", test)
        assert 48 < start_s < 62
        assert 75 < end_s < 90
    assert watched(results[0])[["time_s", "end_s"]].equals(watched(results[1])[["time_s", "end_s"]])


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_so_does_one_on_paced_beats(engine):
    x_mv = hearts.stimulate(shrinking(), hearts.steady(60, 100) - 0.09, FS, "spike")
    result = hearts.analyze(x_mv, FS, "intracardiac", watch="slope_up_uv_ms", engine=engine, **BRISK)
    assert result.series["paced"].iloc[-1] == 1
    assert 48 < watched(result)["time_s"].item() < 62


def test_core_and_twin_make_the_same_series_of_the_same_values(tmp_path):
    folder = algorithms.area(
        tmp_path, py=("np.abs(height_uv).sum() / beat.fs_hz", "beat.number**3 % 17 + 90 * (beat.number > 45)")
    )
    options = BRISK | {"watch": "qrs_area_mv_ms", "watch_test": "level", "algorithm": folder, "drift_s": 30}
    fixed, twin = (hearts.analyze(shrinking(60), FS, engine=engine, **options).series for engine in ("fixed", "float"))
    assert fixed["watch_qrs_area_mv_ms_statistic"].max() > 80
    for column in fixed.filter(like="watch_"):  # a level has 8 bits below the step, and sigma's error counts 6 times
        assert fixed[column].to_numpy() == pytest.approx(twin[column].to_numpy(), abs=5 / 256 / 16, nan_ok=True)


@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize("test", ["step", "level"])
@pytest.mark.parametrize(("direction", "n_alarms"), [("fall", 1), ("rise", 0)])
def test_a_watch_keeps_to_its_direction(engine, test, direction, n_alarms):
    options = {"watch": "qr_uv", "watch_test": test, "watch_direction": direction, "engine": engine}
    assert len(watched(hearts.analyze(shrinking(70), FS, **BRISK, **options))) == n_alarms


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_an_episode_stays_open_while_its_lead_cannot_be_seen(engine):
    x_mv = shrinking()
    x_mv[64 * FS :, 0] = np.nan
    alarms = watched(hearts.analyze(x_mv, FS, watch="qr_uv", engine=engine, **BRISK))
    assert alarms["end_s"].isna().tolist() == [True]


def test_a_control_gives_a_watch_its_baseline():
    control = ischemon.Recording(shrinking(30), FS, ["0", "1"])
    recording = ischemon.Recording(0.6 * shrinking(30), FS, ["0", "1"])
    options = BRISK | {"watch": "qr_uv", "watch_test": "level", "leads": "0,1"}
    assert len(watched(ischemon.analyze(recording, control=control, **options))) == 1
    assert len(watched(ischemon.analyze(recording, **options))) == 0


def test_a_watch_that_never_could_alarm_says_so():
    warnings = hearts.analyze(shrinking(15), FS, watch="rr_s").summary["warnings"]
    assert any(warning.startswith("watch_rr_s could never alarm in") for warning in warnings)


def test_a_stream_gives_what_a_file_does_and_relearning_ends_its_episodes(tmp_path):
    options = BRISK | {"watch": "qrs_area_mv_ms", "algorithm": algorithms.area(tmp_path)}
    x_mv = shrinking(66).round(3)
    monitor = ischemon.Monitor(FS, ["V2", "V3"], prime=True, step_uv=1, **options)
    updates = [monitor.push(block) for block in np.array_split(x_mv, 37)]
    result = ischemon.analyze(ischemon.Recording(x_mv, FS, ["V2", "V3"]), **options)
    areas = pd.concat([update.beats for update in updates])["qrs_area_mv_ms"].to_numpy()
    assert areas == pytest.approx(result.beats["qrs_area_mv_ms"].to_numpy()[: len(areas)], rel=1e-3, nan_ok=True)
    opened = pd.concat([update.alarms for update in updates]).query("detector != 'all'")
    assert opened["time_s"].tolist() == watched(result)["time_s"].tolist() != []
    monitor.relearn()
    assert monitor.push(x_mv[: 2 * FS]).alarms.query("detector != 'all'")["ending"].tolist() == ["restarted"]


def test_the_command_writes_tables_a_report_and_clean_json(probe, tmp_path, capsys):
    pd.DataFrame(shrinking(), columns=["V2", "V3"]).to_csv(path := tmp_path / "pig.csv", index=False)
    settings = [f"--set={name}={value}" for name, value in (BRISK | {"watch": "top_uv"}).items()]
    options = ["--fs", "250", "--unit", "mV", "--algorithm", str(probe), "--out", str(tmp_path), "--json"]
    assert main(["analyze", str(path), *settings, *options]) == 0
    summary = json.loads(capsys.readouterr().out)["results"][str(path)]["summary"]
    assert summary["algorithm"]["ran"] == "algorithm.py"
    assert pd.read_csv(tmp_path / "pig" / "beats.csv")["top_uv"].median() > 500
    assert "a step in the value top_uv" in pages.text_of(tmp_path / "pig" / "report.html")
    assert "t after r" in json.dumps(pages.figures_of(tmp_path / "pig" / "report.html"), default=str)


def test_the_alternans_of_a_drawn_heart_is_measured_and_alarms():
    beats_s = hearts.steady(90, 90)
    t_wave = 0.3 + 0.05 * (-1) ** np.arange(len(beats_s)) * ((beats_s > 25) & (beats_s < 65))
    x_mv = hearts.draw(beats_s, 90, FS, t_wave=t_wave, leads=1, noise=0.002)
    result = hearts.analyze(x_mv, FS, algorithm=algorithms.ALTERNANS, **BRISK)
    alternans_uv = result.beats.set_index("time_s")["alternans_uv"]
    assert alternans_uv.loc[20:25].max() < 5
    assert alternans_uv.loc[60:65].mean() == pytest.approx(100, abs=5)
    [(start_s, end_s)] = result.alarms.query("detector == 'rule'")[["time_s", "end_s"]].to_numpy()
    assert 35 < start_s < 50
    assert 75 < end_s < 90


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"watch": "slope_up"}, "no value 'slope_up'.*slope_up_uv_ms"),
        ({"watch": "r_uv,s_uv,qr_uv,rr_s,st60_uv"}, "4 values at most"),
        ({"watch": "slope_up_norm_uv_ms", "economy": True}, "does not normalise"),
        ({"watch": 3}, "watch must be text"),
        ({"algorithm": "nowhere"}, "nowhere: is not the folder of an algorithm"),
    ],
)
def test_what_cannot_be_watched_is_refused(options, message):
    with pytest.raises(ischemon.InputError, match=message):
        hearts.analyze(shrinking(5), FS, **options)
