"""The command, on a small simulated cohort."""

import json
import os
import shutil
import socket
import sys
from dataclasses import replace
from threading import current_thread, main_thread

import pandas as pd
import pytest
from support.cohorts import row

from ischemon.cli.main import main
from ischemon.simulator import Scenario, write_cohort
from ischemon.studies import jobs

SCENARIO = Scenario(seed=3, duration_s=90, fs=250, channels=("V3",), occlusions_s=((35, 85),))
LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


def study(manifest, out, *options, report=False):
    processes = () if {"--jobs", "--scheduler"} & set(options) else ("--jobs", "1")
    untuned = () if "--tune" in options or report else ("--tune", "none")
    status = main(
        ["study", str(manifest), "--out", str(out), *processes, *untuned, *options, *["--no-report"] * (not report)]
    )
    summary = out / "study.json"
    return status, json.loads(summary.read_text(encoding="utf-8")) if summary.exists() else None


def csv_files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def edit(manifest, **cells):
    """Change the first subject."""
    table = pd.read_csv(manifest, dtype=str)
    for column, value in cells.items():
        table.loc[0, column] = value
    table.to_csv(manifest, index=False)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    manifest = write_cohort(SCENARIO, 2, folder, second_control=False)
    assert study(manifest, folder / "out")[0] == 0
    return folder


@pytest.fixture
def again(first_run, tmp_path):
    """A copy elsewhere of the cohort and its results."""
    shutil.copytree(first_run, tmp_path / "copy")
    return tmp_path / "copy" / "manifest.csv", tmp_path / "copy" / "out"


@pytest.mark.slow
def test_every_analysis_on_surface_and_intracardiac_leads(tmp_path):
    channels = ("V1", "V2", "V3", "RV1", "CS1", "CS10")
    scenario = replace(SCENARIO, fs=1000, channels=channels, tachycardias_s=((80, 84),))
    manifest, out = write_cohort(scenario, 1, tmp_path, second_control=True), tmp_path / "out"
    edit(manifest, subject="=<b>$^$")
    status, summary = study(manifest, out, "--follow-template", report=True)
    assert (status, summary["subjects_analysed"]) == (0, 1)
    tables = {path.stem: pd.read_csv(path) for path in out.glob("*.csv")}
    assert (len(tables), len(list(out.glob("*.png")))) == (42, 14)
    assert set(tables["recordings"]["subject"]) == {"'=<b>$^$"}
    assert "<b>$" not in (out / "report.html").read_text(encoding="utf-8")
    assert "1 of 1 simulated subjects" in (out / "report.html").read_text(encoding="utf-8")
    assert "simulated" in (out / "tuned_combined.toml").read_text(encoding="utf-8")
    assert set(tables["sayadi_bins"]["group"]) == {"surface", "RV", "CS", "RV-CS"}
    assert {"V1-V2-V3", "PCA-V1-V2-V3", "RV-CS"} < set(tables["detector_optimum"]["leads"])
    # An anterior occlusion lifts ST in V3, and the times count from the inflation.
    assert row(tables["pueyo_change"], lead="V3", index="st60_uv", time_s=40)["ratio"] > 5
    assert tables["pueyo_change"]["time_s"].max() == 50
    best = row(tables["detector_optimum"], rule="scale_free", artery="LAD", feature="st60_uv", leads="PCA-V1-V2-V3")
    assert best["youden"] == 1
    assert 35 <= best["delay_mean_s"] <= 50


def test_two_subjects_give_no_test_over_subjects(first_run):
    within_a_subject = ("sayadi_bins", "sayadi_event_trend")
    tables = {path.stem: pd.read_csv(path) for path in (first_run / "out").glob("*.csv")}
    tests = [
        table.filter(regex=r"^(p|p_\w+|significant|auc_low|\w*significant\w*_s)$")
        for name, table in tables.items()
        if name not in within_a_subject
    ]
    assert sum(table.size for table in tests) > 50 and all(table.isna().all(axis=None) for table in tests)
    assert "sayadi_mixed_model" not in tables and "sayadi_hours" not in tables


def test_a_rerun_measures_only_what_has_changed(again, first_run):
    manifest, out = again
    (out / "angles_notes.csv").write_text("mine", encoding="utf-8")
    assert study(manifest, out)[1]["recordings"] == {"measured": 0, "skipped": 4, "failed": 0}
    assert csv_files(out) == csv_files(first_run / "out") | {"angles_notes.csv": b"mine"}

    edit(manifest, artery="LCX", prior_mi="yes", deflation_s="84")
    samples = manifest.parent / "s002_occlusion.dat"
    before = samples.stat()
    samples.write_bytes(samples.read_bytes()[:-2] + b"\x01\x01")
    os.utime(samples, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert study(manifest, out)[1]["recordings"] == {"measured": 2, "skipped": 2, "failed": 0}
    assert study(manifest, out, "--set", "norm_window_s=5")[1]["recordings"]["skipped"] == 0


def test_markers_beside_each_recording_give_its_beats_and_the_tuning(again, capsys):
    manifest, out = again
    for truth in manifest.parent.glob("*.truth.csv"):
        beats_s = pd.read_csv(truth)["qrs_on_s"] + 0.02
        beats_s = beats_s[beats_s < 20] if truth.name.startswith("s002_occlusion") else beats_s
        pd.DataFrame({"time_s": beats_s, "kind": "VS"}).to_csv(str(truth).replace("truth", "vs"), index=False)
    options = ("--markers", "vs.csv", "--tune", "combined", "--set", "baseline_s=30")
    assert study(manifest, out, *options)[1]["recordings"] == {"measured": 4, "skipped": 0, "failed": 0}
    assert set(pd.read_csv(out / "pueyo_change.csv").dropna()["subject"]) == {"s001"}
    assert set(pd.read_csv(out / "device_alarms.csv")["subject"]) == {"s001"}

    (manifest.parent / "s002_occlusion.vs.csv").unlink()
    assert study(manifest, out, *options)[1]["recordings"] == {"measured": 0, "skipped": 3, "failed": 1}
    assert "no s002_occlusion.vs.csv beside the recording" in capsys.readouterr().err
    assert study(manifest, out, "--markers", str(manifest.parent / "s001_control.vs.csv"))[0] == 2
    assert "name them by their extension" in capsys.readouterr().err


def test_a_damaged_cache_is_measured_again(again, first_run):
    manifest, out = again
    cut, emptied = sorted((out / "cache").iterdir())[:2]
    cut.write_bytes(cut.read_bytes()[:5000])
    emptied.write_bytes(b"")
    assert study(manifest, out)[1]["recordings"]["measured"] == 2
    assert csv_files(out) == csv_files(first_run / "out")


def test_a_failed_recording_is_listed_and_the_rest_go_on(again, capsys):
    manifest, out = again
    (manifest.parent / "s001_control.hea").write_bytes(b"")
    status, summary = study(manifest, out)
    assert (status, summary["subjects_analysed"]) == (2, 1)
    recordings = pd.read_csv(out / "recordings.csv")
    assert recordings["status"].tolist() == ["failed", "failed", "done", "done"]
    assert recordings["cause"][0].endswith("s001_control.hea: is empty")
    assert recordings["cause"][1].startswith("its control cannot be read")
    assert "subject s001, control s001_control.hea" in capsys.readouterr().err
    assert set(pd.read_csv(out / "pueyo_change.csv")["subject"]) == {"s002"}


def test_a_recording_cut_off_before_the_inflation_fails_alone(again):
    manifest, out = again
    os.truncate(manifest.parent / "s001_occlusion.dat", 5000)
    (failure,) = study(manifest, out)[1]["failures"]
    assert "s001_occlusion.hea: ends at 10 s, before the inflation" in failure["cause"]


def test_with_nothing_measured_no_old_table_stays(again):
    manifest, out = again
    status, summary = study(manifest, out, "--leads", "V6", report=True)
    assert (status, summary["recordings"]["failed"], list(csv_files(out))) == (2, 4, ["recordings.csv"])
    assert "0 of 2 simulated subjects" in (out / "report.html").read_text(encoding="utf-8")


def test_times_beyond_a_recording_stop_the_study_before_it_starts(again, tmp_path, capsys):
    manifest, _ = again
    edit(manifest, inflation_s="35000", deflation_s="85000", event_s="")
    assert study(manifest, tmp_path / "new") == (2, None)
    assert "line 2: the inflation lies beyond the end of s001_occlusion.hea, at 90 s" in capsys.readouterr().err
    edit(manifest, inflation_s="35", event_s="95")
    assert study(manifest, tmp_path / "new") == (2, None)
    assert capsys.readouterr().err.count("lies beyond the end") == 2
    assert not (tmp_path / "new").exists()


def test_the_manifest_is_never_written_over(again, capsys):
    manifest = again[0].rename(again[0].with_name("recordings.csv"))
    assert study(manifest, manifest.parent) == (2, None)
    assert "recordings.csv: was not written by this command" in capsys.readouterr().err


def test_one_long_and_slow_recording_as_its_own_control(tmp_path):
    scenario = replace(SCENARIO, duration_s=5600, occlusions_s=((1900, 5600),))
    manifest = write_cohort(scenario, 1, tmp_path, second_control=False)
    edit(manifest, control="s001_occlusion.hea", deflation_s="end")
    assert study(manifest, tmp_path / "out")[0] == 0
    assert pd.read_csv(tmp_path / "out" / "sayadi_rhythm.csv")["duration_s"].tolist() == [600, 1080]
    hours = pd.read_csv(tmp_path / "out" / "sayadi_hours.csv")
    assert hours["hour"].tolist() == [1, 1], "the last 100 s make no hour"
    assert hours["ischemic_index"][1] > 2 * hours["ischemic_index"][0]
    assert pd.read_csv(tmp_path / "out" / "recordings.csv")["warnings"].str.contains("high-frequency QRS is left").all()
    assert (
        row(pd.read_csv(tmp_path / "out" / "pueyo_factors.csv"), lead="V3", index="st60_uv")["max_mean_abs_ratio"] > 5
    )
    assert not list((tmp_path / "out").glob("gomis*"))


@pytest.mark.slow
def test_local_processes_give_the_same_tables(first_run, tmp_path):
    assert study(first_run / "manifest.csv", tmp_path, "--jobs", "2")[0] == 0
    assert csv_files(tmp_path) == csv_files(first_run / "out")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_tables(first_run, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=True, **LOOPBACK) as cluster:
        assert study(first_run / "manifest.csv", tmp_path, "--scheduler", cluster.scheduler_address)[0] == 0
        assert cluster.scheduler.n_tasks == 4
    assert csv_files(tmp_path) == csv_files(first_run / "out")


@pytest.fixture
def cluster():
    """Without workers. Those that are added run in this process."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **LOOPBACK) as cluster:
        yield cluster


def test_a_study_says_that_it_waits_and_a_worker_refuses_other_content(again, tmp_path, cluster, monkeypatch):
    manifest, said = again[0], []

    def swap_a_file_and_start_a_worker(message):
        said.append(message)
        shutil.copy(manifest.parent / "s002_occlusion.dat", manifest.parent / "s001_occlusion.dat")
        cluster.scale(1)

    monkeypatch.setattr(jobs, "say", swap_a_file_and_start_a_worker)
    status, summary = study(manifest, tmp_path / "new", "--scheduler", cluster.scheduler_address)
    assert said[0].startswith(f"Waiting for workers: {cluster.scheduler_address} has none")
    [failure] = summary["failures"]
    assert (status, failure["file"]) == (2, "s001_occlusion.hea")
    assert "holds other content" in failure["cause"]
    assert len(list((tmp_path / "new" / "cache").iterdir())) == 3


def test_a_worker_with_another_program_measures_nothing(first_run, tmp_path, cluster, monkeypatch):
    cluster.scale(1)
    monkeypatch.setattr(jobs, "program", lambda: "1 (ours)" if current_thread() is main_thread() else "1 (edited)")
    summary = study(first_run / "manifest.csv", tmp_path, "--scheduler", cluster.scheduler_address)[1]
    assert [failure["cause"] for failure in summary["failures"]] == 4 * [
        "a worker has ischemon 1 (edited), and the study 1 (ours): install the same on both"
    ]


def test_a_scheduler_that_does_not_answer(first_run, tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert study(first_run / "manifest.csv", tmp_path, "--scheduler", address) == (2, None)
    assert f"--scheduler {address}: no Dask scheduler answers" in capsys.readouterr().err


def test_without_statsmodels_the_extra_is_named(first_run, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    assert study(first_run / "manifest.csv", tmp_path) == (2, None)
    assert '".[studies]"' in capsys.readouterr().err


def test_an_algorithms_values_and_rule_get_their_roc_and_timing(again, tmp_path):
    manifest, out = again
    (tmp_path / "algorithm.py").write_text(
        "from ischemon.algorithm import Value, Verdict\n"
        "WINDOW_MS, MARKS, VALUES, SERIES = (-100, 240), ['qrs_end'], {'late_uv': Value(1)}, ['late_uv']\n"
        "def feature(beat, state):\n"
        "    return {'late_uv': beat.height_uv[beat.qrs_end + 12 : beat.qrs_end + 19].mean()}\n"
        "def rule(series, is_open, state):\n"
        "    away_uv = abs(series['late_uv'].x[-1] - series['late_uv'].level)\n"
        "    return Verdict(away_uv > 60, away_uv, 60)\n",
        encoding="utf-8",
    )
    status, summary = study(manifest, out, "--algorithm", str(tmp_path))
    assert (status, summary["recordings"]["skipped"]) == (0, 0)
    # It measures ST much as we do, so it must do as well, and about as soon.
    optimum = pd.read_csv(out / "detector_optimum.csv").query("rule == 'published' and artery == 'all'")
    ours, theirs = (optimum[optimum["feature"] == name].iloc[0] for name in ("st60_uv", "late_uv"))
    assert (theirs["n"], theirs["auc"]) == (2, ours["auc"])
    assert theirs["delay_mean_s"] == pytest.approx(ours["delay_mean_s"], abs=8)
    [rule] = pd.read_csv(out / "own_rule.csv").to_dict("records")
    assert (rule["n"], rule["auc"], rule["specificity"]) == (2, 1, 1)
    assert 5 < rule["delay_mean_s"] < 50
