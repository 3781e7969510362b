import json

import numpy as np
import pandas as pd
import pytest
import wfdb

import ischemon
from ischemon.cli.main import main
from ischemon.simulator import Scenario, simulate


@pytest.mark.parametrize(("name", "fs"), [("a.hea", 1000), ("a.hea", 360), ("my run.CSV", 360), ("a.csv", 1024)])
def test_the_file_reads_back_as_it_was_simulated(tmp_path, name, fs):
    path = tmp_path / name
    assert main(["simulate", "--out", str(path), "--seed", "3", "--duration", "5", "--fs", str(fs)]) == 0
    recording, simulation = ischemon.read(path), simulate(Scenario(seed=3, duration_s=5, fs=fs))
    assert (recording.fs, tuple(recording.leads)) == (fs, simulation.leads)
    np.testing.assert_allclose(recording.signals_mv, simulation.signals_mv, atol=1e-9)
    truth = pd.read_csv(path.with_suffix(".truth.csv"))
    pd.testing.assert_frame_equal(truth, simulation.beats, atol=1e-4, check_dtype=False)


def test_the_truth_names_the_occlusion_and_the_beats(tmp_path):
    options = ["--duration", "20", "--artery", "rca", "--occlusion", "5:12", "--leads", "II", "--ectopic", "0.5"]
    assert main(["simulate", "--out", str(tmp_path / "a"), *options]) == 0
    truth = json.loads((tmp_path / "a.truth.json").read_bytes())
    assert truth["occlusions"] == [{"artery": "RCA", "start_s": 5, "end_s": 12}]
    marks = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert marks.symbol[:4] == ["N", "V", "N", "V"]
    assert marks.sample[np.array(marks.symbol) == "s"].tolist() == [5000, 12000]
    record = wfdb.rdrecord(tmp_path / "a", physical=False)
    # A checksum is 16 bits, which some versions of wfdb give signed and others unsigned.
    assert np.array_equal(np.mod(record.checksum, 65536), np.mod(record.calc_checksum(), 65536))


def test_analyze_needs_no_option_and_finds_the_true_beats(tmp_path):
    assert main(["simulate", "--out", str(tmp_path / "a.hea"), "--duration", "20", "--no-occlusion"]) == 0
    assert main(["analyze", str(tmp_path / "a.hea"), "--out", str(tmp_path), "--no-report"]) == 0
    found_s = pd.read_csv(tmp_path / "a" / "beats.csv")["time_s"].unique()
    true_s = pd.read_csv(tmp_path / "a.truth.csv")["time_s"]
    assert all(np.abs(found_s - time_s).min() < 0.1 for time_s in true_s[1:-1])


def test_a_cohort_lists_its_recordings(tmp_path):
    options = ["--cohort", "5", "--second-control", "--duration", "30", "--fs", "250", "--leads", "V2"]
    assert main(["simulate", "--out", str(tmp_path), *options]) == 0
    manifest = pd.read_csv(tmp_path / "manifest.csv")
    assert manifest["artery"].tolist() == ["LAD", "RCA", "LCX", "LAD", "RCA"]
    assert manifest["prior_mi"].tolist() == ["no", "no", "no", "yes", "no"]
    row = manifest.iloc[4]
    assert row["inflation_s"] < row["event_s"] < row["deflation_s"] < 30
    for column in ("control", "control2", "occlusion"):
        truth = pd.read_csv((tmp_path / row[column]).with_suffix(".truth.csv"))
        assert (truth["ischemia"].max() > 0) == (column == "occlusion")
    assert not np.array_equal(*(ischemon.read(tmp_path / row[c]).signals_mv for c in ("control", "control2")))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xlsx", [], "end the name in .hea"),
        ("a b.hea", [], "name of a WFDB record"),
        ("", [], "is a folder"),
        ("a.hea", ["--fs", "5"], "fs must lie"),
        ("a.hea", ["--second-control"], "needs --cohort"),
        ("a", ["--cohort", "0"], "1 to 1000 subjects"),
        ("a", ["--cohort", "2", "--no-occlusion"], "exactly one occlusion"),
    ],
)
def test_bad_options_write_nothing(tmp_path, capsys, name, options, message):
    assert main(["simulate", "--out", str(tmp_path / name), *options]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
