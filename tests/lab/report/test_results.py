import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.bench_files import shifted_counts
from support.pages import figures_of, open_cleanly, review_of, text_of

import ischemon
from ischemon.analysis.excerpt import Request
from ischemon.analysis.exclusions import read_exclusions
from ischemon.analysis.files import analyze_to_folder
from ischemon.analysis.prepare import prepare
from ischemon.analysis.saved import SavedResult
from ischemon.report import trends, wording, write_report
from ischemon.report.marks import Strip
from ischemon.report.samples import Beat
from ischemon.report.waveforms import Shown, aligned
from ischemon.settings import Settings
from ischemon.simulator import Scenario, simulate

LEADS = ["<b>V3</b>&", "V4"]


def recording(**changes):
    scenario = Scenario(**{"duration_s": 120, "fs": 250, "channels": ("V3", "V4"), "occlusions_s": (), **changes})
    return ischemon.Recording(simulate(scenario).signals_mv, scenario.fs, LEADS)


def reported(folder, source, **request):
    prepared = prepare(source, Settings(baseline_s=40, glrt_always=True), Request(**request))
    return analyze_to_folder(prepared, folder / "result", report=write_report), folder / "result" / "report.html"


def seconds_in(text):
    return int(re.search(r"\((\d+) s\)", text)[1])


def titled(figures, title):
    return [figure for figure in figures if figure["layout"]["xaxis"]["title"]["text"] == title]


@pytest.fixture(scope="module")
def alarmed(tmp_path_factory):
    whole = recording(duration_s=420, occlusions_s=((120, 240),))
    signals_mv = whole.signals_mv.copy()
    signals_mv[370 * 250 : 390 * 250] = np.nan
    return reported(tmp_path_factory.mktemp("alarmed"), ischemon.Recording(signals_mv, 250, LEADS))


def test_the_answer_comes_first(alarmed):
    result, page = alarmed
    (episode,) = result.summary["episodes"]
    first = text_of(page).partition("learning the baseline")[0]
    assert (
        f"Ischemia alarm at {episode['time_s'] // 60:.0f}:{episode['time_s'] % 60:02.0f} ({episode['time_s']:.0f} s)"
        in first
    )
    assert f"raised in {episode['lead']} on {wording.evidence(episode)}" in first
    assert f"({int(100 * result.summary['monitoring']['monitored_s'] / 420)} %)" in first


def test_trends_have_an_axis_to_three_panels_and_shade_baseline_episode_and_gap(alarmed):
    result, page = alarmed
    layouts = [figure["layout"] for figure in titled(figures_of(page), "Time (m:ss)")]
    labels = " ".join(axis["title"]["text"] for layout in layouts for name, axis in layout.items() if "yaxis" in name)
    assert all(word in labels for word in ("Heart rate", "ST at", "index", "slopes", "φU", "φD", "GLRT"))
    assert not any("yaxis4" in layout for layout in layouts)
    layout = layouts[-1]
    starts_s = [float(shape["path"][1:].partition(",")[0]) for shape in layout["shapes"]]
    gap_s = result.summary["monitoring"]["suspended"][0]["start_s"]
    assert starts_s == pytest.approx([0, result.alarms["time_s"][0], gap_s], abs=3)


def test_the_threshold_is_a_band_and_the_ending_is_told(alarmed):
    result, page = alarmed
    series = result.table("series").dropna(subset="least_st_uv").set_index(["lead", "time_s"])
    bands = [trace for trace in figures_of(page)[2]["data"] if "fill" in trace]
    assert all(f'<i style="background: {band["fillcolor"]}">' in page.read_text(encoding="utf-8") for band in bands)
    assert (
        [band["legendgroup"] for band in bands if band["legendgroup"] in LEADS]
        == [b["legendgroup"] for b in bands]
        != []
    )
    for band in bands:
        drawn = np.isfinite(band["x"])
        rows = series.loc[band["legendgroup"]].loc[band["x"][drawn].astype(float)]
        assert np.abs(band["y"][drawn] - rows["st60_baseline_uv"]).tolist() == pytest.approx(
            rows["least_st_uv"], abs=0.01
        )
    assert ": back at the baseline." in text_of(page)


def test_the_state_of_each_lead_the_sensitivity_and_a_rise_of_rate_are_shown(alarmed):
    result, page = alarmed
    (episode,) = result.summary["episodes"]
    ischemic = result.table("series").query("state == 'ischemic' and lead == @episode['lead']")["time_s"]
    (lane,) = (trace for trace in figures_of(page)[1]["data"] if trace["name"] == "ischemic")
    assert lane["x"][lane["y"] == 0].tolist() == [ischemic.min() - 1, ischemic.max()]
    assert "sensitivity set to low" in text_of(page)
    for rate_related in (0, 1):
        summary = result.summary | {"episodes": [episode | {"rate_related": rate_related}]}
        told = wording.verdict(summary)[1], wording.episode_table(summary, {})["Evidence"][0]
        assert ["rise of heart rate" in text for text in told] == [rate_related] * 2


def test_the_peak_is_the_largest_displacement_of_any_lead(alarmed):
    result, (episode,) = alarmed[0], alarmed[0].summary["episodes"]
    series = result.table("series").query("@episode['time_s'] <= time_s <= @episode['end_s']")
    peak = series.loc[(series["st60_uv"] - series["st60_baseline_uv"]).abs().idxmax()]
    summary = result.summary | {"episodes": [episode | {"lead": next(name for name in LEADS if name != peak["lead"])}]}
    found = trends.Trends(summary, LEADS)
    found.add_series(result.table("series"))
    link = wording.episode_table(summary, found.peaks)["Peak"][0]
    assert link.lead == peak["lead"] and link.text.endswith(f"in {peak['lead']} at {wording.moment(peak['time_s'])}")


def test_a_shift_is_shown_with_its_cause(tmp_path):
    result, page = reported(tmp_path, ischemon.Recording(shifted_counts() * 0.005, 250, LEADS))
    shift = result.summary["shifts"][0]
    assert f"{shift['st_step_uv']:+.0f} µV in {shift['lead']}" in text_of(page)
    assert "taken for a change of gain, not ischemia" in text_of(page)
    notes = figures_of(page)[0]["layout"]["annotations"]
    assert (notes[0]["x"], notes[0]["text"]) == (shift["time_s"], "shift: gain")


def test_paced_time_is_shown_in_economy_mode_too(tmp_path):
    paced = recording(duration_s=160, pacing="ventricular", paced_s=((80, 160),), fs=1000)
    prepared = prepare(paced, Settings(baseline_s=40, economy=True))
    analyze_to_folder(prepared, tmp_path, report=write_report)
    text = text_of(tmp_path / "report.html")
    assert 60 < int(text.partition(" Paced ")[2].split()[0]) <= 80
    assert "economy mode" in text and "nan" not in text.lower().split()
    assert all(np.isfinite(trace["y"]).any() for trace in figures_of(tmp_path / "report.html")[2]["data"])


def test_a_result_of_the_first_release_still_makes_a_report(tmp_path):
    stored = SavedResult(Path(__file__).parents[2] / "compatibility" / "format1" / "result")
    signals_mv = recording(duration_s=stored.summary["input"]["end_s"]).signals_mv[:, 0]
    write_report(tmp_path / "report.html", stored, prepare(ischemon.Recording(signals_mv, 250, stored.names)))
    assert f"Ischemia alarm at {wording.moment(stored.alarms['time_s'][0])}" in text_of(tmp_path / "report.html")
    assert "Ending" not in text_of(tmp_path / "report.html")


def test_the_alarm_beat_lies_over_a_baseline_beat(alarmed):
    baseline, alarm = titled(figures_of(alarmed[1]), "Time from the beat (ms)")[0]["data"][:2]
    assert seconds_in(baseline["name"]) < 40
    assert 0 <= alarmed[0].alarms["time_s"][0] - seconds_in(alarm["name"]) <= 3
    assert np.interp(110, alarm["x"], alarm["y"]) > np.interp(110, baseline["x"], baseline["y"]) + 0.03
    for note in titled(figures_of(alarmed[1]), "Time from the beat (ms)")[0]["layout"]["annotations"]:
        assert 1000 * note["y"] == pytest.approx(int(note["text"].split()[1]), abs=0.51), (
            "ST counts from the drawn line"
        )
    (strip,) = titled(figures_of(alarmed[1]), "Time from the alarm (s)")
    assert strip["layout"]["xaxis"]["range"] == pytest.approx([-5, 5], abs=0.01)


def test_with_a_control_the_baseline_beat_is_the_controls(tmp_path):
    occluded = recording(duration_s=200, occlusions_s=((0, 200),))
    _, page = reported(tmp_path, occluded, control=recording(take=1), start_s=100)
    control, alarm = titled(figures_of(page), "Time from the beat (ms)")[0]["data"][:2]
    assert control["name"].startswith("control")
    assert np.interp(110, alarm["x"], alarm["y"]) > np.interp(110, control["x"], control["y"]) + 0.1
    review = review_of(page)
    assert review["baseline"] == "control" and (review["st_uv"][-2] - review["st_uv"][-1] > 100).all()


@pytest.mark.parametrize("kind", ["short", "flat", "invalid", "one sample"])
def test_could_not_look_is_never_shown_as_no_alarm(tmp_path, kind):
    signals_mv = {
        "short": recording(duration_s=3).signals_mv,
        "flat": np.zeros((15000, 2)),
        "invalid": np.full((15000, 2), np.nan),
        "one sample": np.ones((1, 2)),
    }[kind]
    _, page = reported(tmp_path, ischemon.Recording(signals_mv, 250, LEADS))
    assert "Not monitored This run says nothing about ischemia" in text_of(page)
    assert "No ischemia alarm" not in text_of(page)


def test_a_page_with_nothing_to_measure_draws_too(browser, tmp_path):
    open_cleanly(browser, reported(tmp_path, ischemon.Recording(np.full((15000, 2), np.nan), 250, LEADS))[1])


def test_no_alarm_is_a_warning_when_much_was_not_seen(tmp_path):
    signals_mv = recording().signals_mv.copy()
    assert "No ischemia alarm" in text_of(reported(tmp_path, ischemon.Recording(signals_mv, 250, LEADS))[1])
    signals_mv[80 * 250 :] = 0
    assert "monitoring had gaps" in text_of(reported(tmp_path, ischemon.Recording(signals_mv, 250, LEADS))[1])


def test_a_lost_lead_and_an_excluded_span_are_named_and_drawn(tmp_path):
    signals_mv = recording(duration_s=200).signals_mv.copy()
    signals_mv[100 * 250 : 160 * 250, 1] = 0
    result, page = reported(
        tmp_path, ischemon.Recording(signals_mv, 250, LEADS), exclude=read_exclusions("60-65 shock")
    )
    (loss,) = result.summary["monitoring"]["lost_leads"]
    assert "No alarm, but a lead was lost" in text_of(page)
    assert f"({loss['start_s']:.0f} s) Lead lost V4 could not alarm until 2:4" in text_of(page)
    assert "1:00 (60 s) Excluded Left out until 1:05 (65 s): shock" in text_of(page)
    lanes = {trace["name"]: [*zip(trace["x"], trace["y"], strict=True)] for trace in figures_of(page)[1]["data"]}
    end_s = result.summary["monitoring"]["suspended"][0]["end_s"]
    assert lanes["excluded"][:2] + lanes["excluded"][3:] == [(60, 0), (end_s, 0), (60, 1), (end_s, 1)]
    assert (loss["start_s"], 1) in lanes["lead off"]


def test_a_day_of_series_is_thinned_to_its_budget_with_every_spike(alarmed):
    summary = alarmed[0].summary | {"input": {"start_s": 0, "end_s": 86400}}
    day, rng = trends.Trends(summary, LEADS), np.random.default_rng(0)
    series = pd.DataFrame(rng.normal(size=(2 * 86400, len(trends.SERIES_COLUMNS))), columns=trends.SERIES_COLUMNS)
    series = series.assign(time_s=series.index // 2 + 1.0, lead=LEADS * 86400, status="monitoring")
    spikes = np.arange(1, len(series), 3334)
    series.loc[spikes, "st60_uv"] = rng.choice([-50, 50], len(spikes))
    for first in range(0, len(series), 32768):
        day.add_series(series[first : first + 32768])
    time_s, st_uv = day.points("V4", "st60_uv")
    assert time_s[np.abs(st_uv) == 50].tolist() == series["time_s"][spikes].tolist()
    assert len(time_s) < 8100


def test_a_beat_whose_time_drifted_is_laid_back_over_the_baseline():
    time_s = np.arange(1000) / 1000
    strip = Strip(time_s, np.exp(-(((time_s - 0.5) / 0.01) ** 2)), pd.DataFrame())
    beats = aligned([Shown(Beat(pd.Series({"time_s": at_s}), strip), "", "") for at_s in (0.5, 0.483)])
    assert [shown.x(np.array(0.5)) for shown in beats] == pytest.approx([0, 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fitted_line_goes_no_further_than_its_flank(sign):
    """The first line is steeper than its flank, and ends at its height. The second is flatter, and ends in time."""
    strip = Strip(np.array([0, 0.01, 0.03, 0.04, 0.05]), sign * np.array([0, 0, 1.0, -1, 0]), pd.DataFrame())
    first, second = ("up", "down")[::sign]
    beat = pd.Series({"qrs_on_s": 0, "q_s": 0.01, "r_s": 0.03, "s_s": 0.04, "qrs_end_s": 0.05})
    beat[f"{first}_at_s"], beat[f"slope_{first}_uv_ms"] = 0.02, sign * 100
    beat[f"{second}_at_s"], beat[f"slope_{second}_uv_ms"] = 0.035, sign * -100
    expected = np.array([[[0.015, 0], [0.02, 0.5], [0.025, 1]], [[0.03, 0.5], [0.035, 0], [0.04, -0.5]]])
    assert strip.fitted_lines(beat)[::sign] == pytest.approx(expected * [1, sign])
    assert strip.fitted_lines(beat * np.nan) is None


@pytest.mark.parametrize(
    ("seconds", "words"), [(3.52, "3.52 s"), (120, "2 min"), (3599.7, "1 h"), (213, "3 min 33 s"), (90000, "25 h")]
)
def test_durations_read_naturally(seconds, words):
    assert wording.duration(seconds) == words
