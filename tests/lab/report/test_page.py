import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.pages import figures_of, open_cleanly, printed, text_of

from ischemon.report import Page, Panel, Trace
from ischemon.report.thinning import extremes, thin

MARKUP = "</script><b>{{7*7}}</b>&amp;"


@given(arrays(float, st.integers(0, 300), elements=st.floats(-9, 9) | st.just(np.nan)), st.integers(1, 40))
def test_every_stretch_keeps_its_extremes_or_its_gap(y, width):
    buckets = np.arange(len(y)) // width
    kept = extremes(buckets, y)
    whole, thinned = (pd.Series(y[k]).groupby(buckets[k]).agg(["min", "max"]) for k in (slice(None), kept))
    pd.testing.assert_frame_equal(whole, thinned)
    assert len(kept) <= 2 * len(whole)


def test_thinning_keeps_the_ends_and_single_spikes():
    y = np.zeros(100_000)
    y[[7, 31_337, 99_000]] = 3, -2, 1
    x, thinned = thin(np.arange(len(y)), y, 100)
    assert len(x) <= 100
    assert {(0, 0), (7, 3), (31_337, -2), (99_000, 1), (99_999, 0)} <= set(zip(x, thinned, strict=True))


def test_tables_are_rounded_for_reading_and_say_when_they_are_cut(tmp_path):
    page = Page("title")
    page.table(pd.DataFrame({"n": [1234567], "x": [0.123456], "big": [98765.4], "no": [np.nan], "ok": [True]}))
    page.table(pd.DataFrame({"n": range(2001)}))
    page.write(tmp_path / "a.html")
    assert "1,234,567 0.1235 98,765 yes" in text_of(tmp_path / "a.html")
    assert "1,999 The first 2,000 of 2,001 rows." in text_of(tmp_path / "a.html")
    assert (tmp_path / "a.html").stat().st_size < 200_000, "a page without figures carries no library"


def test_traces_of_one_name_share_a_colour_and_a_legend_entry(tmp_path):
    page = Page("title")
    page.chart([Panel("a", [Trace(name, [0, 1], [2, 3]) for name in names]) for names in ("xy", "y")], "time")
    page.write(tmp_path / "a.html")
    x, y, lower = figures_of(tmp_path / "a.html")[0]["data"]
    assert x["line"]["color"] != y["line"]["color"] == lower["line"]["color"]
    assert (y["showlegend"], lower["showlegend"], lower["yaxis"]) == (True, False, "y2")
    with pytest.raises(ValueError, match="1 x and 2 y"):
        page.chart([Panel("a", [Trace("x", [0], [2, 3])])], "time")


def test_a_name_keeps_its_own_colour_through_the_page(tmp_path):
    page, names = Page("title"), [f"stage {n}" for n in range(16)]
    for order in (names, names[::-1]):
        page.chart([Panel("a", [Trace(name, [0], [1]) for name in order])], "time")
    page.write(tmp_path / "a.html")
    first, second = ({t["name"]: t["line"]["color"] for t in each["data"]} for each in figures_of(tmp_path / "a.html"))
    assert first == second and len(set(first.values())) == 16


def test_a_wide_folded_table_is_printed_whole(browser, tmp_path):
    page = Page("title")
    with page.fold("folded"):
        page.table(pd.DataFrame({f"column{n}": [f"cell{n}row{row}" for row in range(60)] for n in range(16)}))
    page.write(tmp_path / "a.html")
    browser.get((tmp_path / "a.html").as_uri())
    assert len({word for sheet in printed(browser) for word in re.findall(r"cell\d+row\d+", sheet)}) == 16 * 60


def test_text_stays_text_in_every_block(browser, tmp_path):
    page = Page(MARKUP, MARKUP)
    page.verdict(MARKUP, MARKUP, "bad", {MARKUP: MARKUP}, [MARKUP])
    page.section(MARKUP, MARKUP)
    with page.fold(MARKUP), page.columns():
        page.table(pd.DataFrame({MARKUP: [MARKUP]}), MARKUP)
        traces = [Trace(MARKUP, [MARKUP], [1], "bars"), Trace("other", [MARKUP], [np.nan], "points")]
        page.chart([Panel(MARKUP, traces, limit=2, limit_label=MARKUP)], MARKUP, MARKUP)
    page.write(tmp_path / "a.html")
    open_cleanly(browser, tmp_path / "a.html")
    assert not browser.find_elements("css selector", "b")
    labels = browser.execute_script("return [...document.querySelectorAll('svg text')].map(text => text.textContent)")
    assert labels.count(MARKUP) >= 5, "legend, category, limit and both axes"
    assert text_of(tmp_path / "a.html").count(MARKUP) == 16
