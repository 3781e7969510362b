"""The review of any moment's beats, and the report as a browser shows and prints it."""

import itertools
import re

import numpy as np
import pytest
from support.pages import open_cleanly, printed, review_of, wait_for

import ischemon
from ischemon.analysis import saved
from ischemon.analysis.files import analyze_to_folder
from ischemon.analysis.prepare import prepare
from ischemon.report import review as review_module
from ischemon.report import wording, write_report
from ischemon.report.review import Review
from ischemon.simulator import Scenario, simulate

LEADS = ["<b>V3</b>&", "V4"]
LIFTS = ((100, 160, 0.3), (160, 180, 0.5), (280, 340, 0.6), (425, 480, 0.3))  # from, to, and by how many mV


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """At rest on a wandering line, with ST lifted by known amounts in the second lead, and notes that are close."""
    scenario = Scenario(duration_s=480, fs=250, channels=("V3", "V4"), occlusions_s=(), ectopic_fraction=0.05)
    signals_mv = simulate(scenario).signals_mv.copy()
    for time_s in ischemon.analyze(ischemon.Recording(signals_mv[:, 1], 250, ["V4"])).beats["time_s"]:
        lift_mv = sum(mv for start_s, end_s, mv in LIFTS if start_s <= time_s < end_s)
        after = signals_mv[round(time_s * 250) :, 1][:90]
        after += lift_mv * np.interp(np.arange(len(after)), [4, 12, 50, 85], [0, 1, 1, 0])
    signals_mv += 0.5 * np.sin(np.arange(len(signals_mv)) / 1000)[:, None]
    prepared = prepare(ischemon.Recording(signals_mv, 250, LEADS), ischemon.Settings(baseline_s=40, glrt_always=True))
    result = analyze_to_folder(prepared, tmp_path_factory.mktemp("review") / "result")
    result.summary["notes"] = [{"time_s": time_s, "text": f"balloon {time_s}"} for time_s in (50, 51, 52, 53, 54, 479)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(saved, "CHUNK_ROWS", 250)  # so that spans and episodes straddle chunks
        write_report(result.folder / "report.html", result, prepared)
    return result, result.folder / "report.html", prepared


@pytest.fixture(scope="module")
def opened(browser, report):
    open_cleanly(browser, report[1])
    return browser


def test_each_span_has_the_medians_of_the_table(report):
    review, beats = review_of(report[1]), report[0].table("beats").query("usable == 1")
    assert (review["leads"], review["span_s"], review["n_spans"]) == (LEADS[::-1], 10, 48)
    for lead, name in enumerate(review["leads"]):
        own = beats[beats["lead"] == name]
        spans = own.assign(j_ms=1000 * (own["qrs_end_s"] - own["time_s"])).groupby(own["time_s"] // 10)
        assert review["n_beats"][:-1, lead].tolist() == spans.size().tolist()
        assert review["st_uv"][:-1, lead] == pytest.approx(spans["st60_uv"].median(), abs=0.01)
        assert review["qrs_end_s"][:-1, lead] == pytest.approx(spans["j_ms"].median(), abs=0.01)
    assert (review["n_all"] > review["n_beats"])[:-1].any(), "ectopic beats are left out"


def test_the_median_beat_shows_a_known_lift_above_the_baselines(report):
    review = review_of(report[1])
    st_mv = review["mv"][:, 0, np.searchsorted(review["time_ms"], 120)]
    expected_mv = [sum(mv for start_s, end_s, mv in LIFTS if start_s <= 10 * span + 5 < end_s) for span in range(48)]
    assert np.delete(st_mv[:-1] - st_mv[-1], 42) == pytest.approx(np.delete(expected_mv, 42), abs=0.04)


def test_a_long_recording_gets_longer_spans_within_the_budget(report, monkeypatch):
    monkeypatch.setattr(review_module, "SAMPLE_BUDGET", 4000)
    review = Review(report[2], LEADS)
    review.add_beats(report[0].table("beats"))
    data = review.data(review)
    assert data["span_s"] == 60 and data["n_spans"] * 2 * len(data["time_ms"]) <= 4000


def shown(browser):
    """The start of the span in the review, and the height of its first lead's beat at 120 ms."""
    beat = browser.execute_script("return document.querySelector('.beat .plot').data.find(t => t.name == 'beat')")
    return int(browser.find_element("id", "review").get_attribute("data-shown")), np.interp(120, beat["x"], beat["y"])


def test_an_episode_leads_to_its_onset_and_peak_and_any_time_can_be_reached(opened, report):
    from selenium.webdriver import ActionChains, Keys

    assert not opened.find_elements("css selector", "b")
    assert [title.text for title in opened.find_elements("css selector", ".beat h3")] == LEADS[::-1]
    onset, peak = opened.find_elements("css selector", "a[data-lead=V4]")[:2]
    onset.click()
    start_s, onset_mv = shown(opened)
    assert start_s == report[0].alarms["time_s"][0] // 10 * 10
    peak.click()
    start_s, peak_mv = shown(opened)
    assert start_s in (160, 170) and peak_mv - onset_mv == pytest.approx(0.2, abs=0.04)
    assert int(re.match(r"\+(\d+)\sµV at", peak.text)[1]) == pytest.approx(500, abs=50)
    opened.find_element("name", "time").send_keys("3:55", Keys.ENTER)
    opened.find_element("name", "later").click()
    assert shown(opened) == (240, pytest.approx(onset_mv - 0.3, abs=0.04))
    area = opened.find_element("css selector", "#review > .plot .nsewdrag")
    ActionChains(opened).move_to_element_with_offset(area, round(area.size["width"] / 7), 0).click().perform()
    wait_for(opened, "document.getElementById('review').dataset.shown == 310")


def test_labels_never_cover_each_other_and_all_trends_zoom_together(opened):
    from selenium.webdriver import ActionChains

    def labels():
        boxes = opened.execute_script(
            "return [...document.querySelector('.plot').querySelectorAll('.annotation-text')]"
            ".map(text => text.getBoundingClientRect().toJSON())"
        )
        for a, b in itertools.combinations(boxes, 2):
            assert a["right"] <= b["left"] or b["right"] <= a["left"] or abs(a["top"] - b["top"]) >= a["height"]
        return len(boxes)

    assert labels() == 4
    opened.execute_script("Plotly.relayout(document.querySelector('.plot'), {'xaxis.range': [48, 58]})")
    wait_for(opened, "timePlots().every(plot => plot.layout.xaxis.ticktext.includes('0:51'))")
    assert labels() == 5
    area = opened.execute_script("timePlots()[3].scrollIntoView(); return timePlots()[3].querySelector('.nsewdrag')")
    ActionChains(opened).click_and_hold(area).move_by_offset(100, 0).move_by_offset(100, 0).release().perform()
    wait_for(opened, "timePlots().every(plot => Math.abs(plot.layout.xaxis.range[0] - 53) < 0.1)")


def test_the_print_holds_the_whole_time_axis_and_every_alarm(opened, report):
    """Also from a page that is zoomed and folded, which it leaves as it was."""
    state = "return [document.querySelectorAll('details[open]').length, timePlots()[0].layout.xaxis.range]"
    opened.execute_script(
        "document.querySelectorAll('details').forEach(fold => fold.open = false);"
        "Plotly.purge(document.querySelector('details .plot'));"
        "timePlots().forEach(plot => show(plot, [10, 20]))"
    )
    sheets, alarms = printed(opened), report[0].alarms
    whole = " ".join(sheets)
    assert whole.count("0:00 1:00 2:00 3:00 4:00 5:00 6:00 7:00 8:00") == whole.count("Time (m:ss)") == 6
    assert len(alarms) >= 3 and alarms["time_s"].iloc[-1] > 0.9 * 480
    for number, time_s in enumerate(alarms["time_s"], 1):
        (sheet,) = (sheet for sheet in sheets if f"Alarm {number} at {wording.moment(time_s)}" in sheet)
        below = sheet.partition(f"Alarm {number} at")[2].partition(f"Alarm {number + 1} at")[0]
        assert (below.count("Time from the beat (ms)"), below.count("Time from the alarm (s)")) == (2, 1)
    for heading, figure in (("The median beat", "Time from the beat"), ("Drag across", "Time (m:ss)")):
        assert any(figure in sheet.partition(heading)[2] for sheet in sheets)
    assert "baseline_s 40" in whole
    assert opened.execute_script(state) == [0, [10, 20]]
    wait_for(opened, "timePlots().every(plot => plot.querySelector('svg').clientWidth == plot.clientWidth)")
