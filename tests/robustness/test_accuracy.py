"""Accuracy on the labelled recordings, against the published level that docs/reference/accuracy.md compares with."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import wfdb

import ischemon
from ischemon.cli.main import main


@pytest.fixture
def score(data, tmp_path, capsys):
    def run(folder, extension, *options):
        records = map(str, sorted((data / folder).glob("*.hea")))
        assert main(["analyze", *records, "--preset", "surface", "--no-report", "--out", str(tmp_path)]) == 0
        capsys.readouterr()
        references = map(str, sorted((data / folder).glob(f"*.{extension}")))
        assert main(["score", str(tmp_path), *references, "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)["total"]

    return run


@pytest.mark.slow
def test_beats(score):
    beats = score("mitdb", "atr")["beats"]
    assert beats["sensitivity_percent"] >= 99.8
    assert beats["predictivity_percent"] >= 99.8
    normal, ventricular = beats["by_class"]["N"], beats["by_class"]["V"]
    assert normal["normal"] >= 0.93 * sum(normal.values())
    assert ventricular["normal"] <= 0.03 * sum(ventricular.values())


@pytest.mark.slow
def test_boundaries_in_the_qt_database(score):
    marks = score("qtdb", "q1c", "--lead", "closest")["boundaries"]
    published = {"p_on_s": 14.8, "p_end_s": 12.8, "qrs_on_s": 7.7, "qrs_end_s": 8.7, "t_end_s": 18.1}
    for mark, sd_ms in published.items():
        assert marks[mark]["mean_record_sd_ms"] <= sd_ms
        assert marks[mark]["found_percent"] >= (97 if mark.startswith("p") else 99)


@pytest.mark.slow
def test_boundaries_in_single_leads(score):
    marks = score("ludb", "v[1-6]")["boundaries"]
    for mark, sd_ms in {"qrs_on_s": 13, "qrs_end_s": 14, "t_end_s": 28}.items():
        assert marks[mark]["sd_ms"] <= sd_ms
        assert marks[mark]["found_percent"] >= 99


def test_electrograms_give_every_beat_with_its_slopes_and_angles(data):
    records = sorted((data / "egm").glob("*.hea"))
    assert records
    for record in records:
        beats = ischemon.analyze(record, preset="intracardiac").beats.query("0.2 < time_s < 2.8")
        true_s = wfdb.rdann(str(record.with_suffix("")), "ref").sample / 1000
        assert beats["time_s"].unique() == pytest.approx(true_s[(true_s > 0.2) & (true_s < 2.8)], abs=0.075)
        assert beats[["qrs_on_s", "qrs_end_s", "slope_up_uv_ms", "angle_up_deg"]].notna().all(axis=None)


def test_ischemic_episodes(data):
    tally = runpy.run_path(Path(__file__).parents[2] / "bench" / "episodes.py")["tally"](data)
    assert np.isfinite(tally.delays_s).mean() >= 0.9
    assert np.nanmedian(tally.delays_s) <= 30
    assert tally.in_healthy == 0
    assert tally.unexplained_per_hour <= 1
