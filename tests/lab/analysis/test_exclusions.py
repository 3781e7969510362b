import math

import numpy as np
import pandas as pd
import pytest

import ischemon
from ischemon.analysis.exclusions import read_exclusions
from ischemon.analysis.findings import RESUMING_S
from ischemon.cli.main import main
from ischemon.simulator import Scenario, simulate

SPANS = ((65.5, 80, "shock"), (3600, 3725, ""))


@pytest.fixture(scope="module")
def spoilt():
    """At rest, with a shock at 60 s after which the amplifier lifts ST for a minute."""
    made = simulate(Scenario(duration_s=200, fs=250, channels=("V3",), occlusions_s=()))
    signals_mv = made.signals_mv.copy()
    for r in (ischemon.analyze(ischemon.Recording(signals_mv, 250, ["V3"])).beats["time_s"] * 250).astype(int):
        if 61 * 250 < r < 129 * 250:
            signals_mv[r + 8 : r + 70] += 0.5
    signals_mv[60 * 250 : 61 * 250] = 900
    return ischemon.Recording(signals_mv, 250, ["V3"])


def test_what_is_excluded_has_no_effect_and_is_not_monitored(spoilt):
    assert len(ischemon.analyze(spoilt, baseline_s=30).alarms) == 1
    result = ischemon.analyze(spoilt, baseline_s=30, exclude=[(59.5, 130, "shock")])
    monitoring, series = result.summary["monitoring"], result.series.set_index("time_s")
    assert result.alarms.empty and not result.beats["time_s"].between(59.5, 130).any()
    excluded_s = series.index[series["status"] == "excluded"].tolist()
    last_s = int(excluded_s[-1])
    assert excluded_s == list(range(60, last_s + 1)) and 130 <= last_s <= 130 + RESUMING_S
    assert series.loc[60:130, ["st60_uv", "least_st_uv", "rate_bpm"]].isna().all(axis=None)
    assert monitoring["excluded"] == [{"start_s": 59.5, "end_s": 130, "note": "shock"}]
    assert {"start_s": 59, "end_s": last_s, "reason": "excluded"} in monitoring["suspended"]
    assert 85 < monitoring["monitored_s"] <= 200 - 30 - 71
    assert "Excluded: 59.5 to 130 s (shock)." in repr(result)
    assert [text for text in result.summary["warnings"] if f"excluded {last_s - 59} s" not in text] == []
    assert result.summary["leads"][0]["uv_per_adu"] < 2, "the shock does not coarsen the scale"
    assert np.nanmax(spoilt.signals_mv) == 900 and not np.isnan(spoilt.signals_mv).any()


def test_no_lead_is_blamed_for_the_seconds_in_which_the_core_resumes(spoilt):
    series = ischemon.analyze(spoilt, start_s=135, baseline_s=20, exclude=["160-170", "180-190.5"]).series
    assert not {"lead_off", "no_beats"} & set(series["status"])


def test_spans_are_cut_to_what_is_analysed_and_one_beyond_the_end_is_told(spoilt):
    summary = ischemon.analyze(spoilt, start_s=20, end_s=50, exclude="0-5,10-end,5:00-5:10").summary
    assert summary["monitoring"]["excluded"] == [{"start_s": 20, "end_s": 50, "note": ""}]
    assert not summary["monitored"]
    assert "the span to exclude from 300 s lies beyond the recording's 200 s" in summary["warnings"]


@pytest.mark.parametrize(
    "given",
    [
        "65.5-80 shock,1:00:00-1:02:05",
        ["60:00 - 62:05", "1:05.5-1:20 shock"],
        [(3600, 3725), (65.5, 80, "shock")],
    ],
)
def test_spans_given_directly(given):
    assert read_exclusions(given) == SPANS
    assert read_exclusions((1, 2)) == read_exclusions(np.array([[1, 2]])) == ((1, 2, ""),)
    assert read_exclusions("7-end") == ((7, math.inf, ""),)


@pytest.mark.parametrize(
    "text",
    [
        "start_s,end_s,note\n65.5,80,shock\n3600,3725,\n",
        "\ufeffPig 7\r\n\r\nReason;Start (s);End (s)\r\nshock;65,5;80\r\n;3.600;3.725\r\n",
        "65.500\t80.000\tshock\n3600.000\t3725.000\n",
        "# left out\n1:05.5-1:20 shock\n3600 3725\n",
        "onset,duration,description\n65.5,14.5,shock\n1:00:00,125,\n",
    ],
)
def test_spans_in_a_file(tmp_path, text):
    (tmp_path / "spans.csv").write_bytes(text.encode())
    assert read_exclusions(tmp_path / "spans.csv") == SPANS


@pytest.mark.parametrize(
    ("given", "text", "message"),
    [
        ("300:320", "", "no span such as 300-320"),
        ("20-10", "", "not 20 to 10"),
        ("spans.csv", "start_ms,end_ms\n1000,2000\n", "spans.csv, line 1: needs a start and an end, in seconds"),
        ("spans.csv", "start_s,end_s\n1,2\n3,\n", "line 3"),
        ("spans.csv", "start_s;end_s\n1,200;1,300\n", "decimals or thousands"),
    ],
)
def test_a_span_that_is_unclear_is_refused(tmp_path, monkeypatch, capsys, given, text, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spans.csv").write_text(text, encoding="utf-8")
    assert main(["analyze", "pig.hea", "--exclude", given, "--out", "out"]) == 2
    assert message in capsys.readouterr().err


def test_the_option_may_be_repeated(spoilt, tmp_path, capsys):
    np.save(tmp_path / "pig.npy", spoilt.signals_mv[: 50 * 250])
    options = ["--fs", "250", "--unit", "mV", "--no-report", "--exclude", "10-12", "--exclude", "0:30-0:31"]
    assert main(["analyze", str(tmp_path / "pig.npy"), *options, "--out", str(tmp_path)]) == 0
    assert "Excluded: 10 to 12 s, 30 to 31 s." in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "pig" / "series.csv").query("status == 'excluded'")["time_s"].tolist() == [11, 12, 31]
