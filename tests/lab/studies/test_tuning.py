"""The study runs the device's own detectors, and its settings files give the alarms that it counted."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.cohorts import row, subject

from ischemon.cli.main import main
from ischemon.settings import Settings
from ischemon.settings.papers import delta_warnings
from ischemon.simulator import Scenario, simulate, write_cohort, write_simulation
from ischemon.studies.analyses import tuning
from ischemon.studies.device import ALARM_COLUMNS, RULES, Tuning

# Not a rate of the core, and with hum, so that the frames are those of the whole front end.
SCENARIO = Scenario(seed=3, duration_s=200, fs=360, channels="intracardiac", occlusions_s=((80, 150),), hum_uv=50)


def study(manifest, out, *options):
    assert main(["study", str(manifest), "--out", str(out), "--jobs", "1", "--no-report", *options]) == 0
    return {path.stem: pd.read_csv(path) for path in out.glob("device_*.csv")}


def listed(alarms):
    return alarms[ALARM_COLUMNS].fillna(-1).to_dict("records")


def analyzed(recording, settings, out, *options):
    command = ["analyze", str(recording), "--config", str(settings), "--no-report", "--out", str(out), *options]
    assert main(command) == 0
    return listed(pd.read_csv(out / recording.stem / "alarms.csv"))


def counted(tables, **labels):
    alarms = tables["device_alarms"]
    return listed(alarms[(alarms[list(labels)] == pd.Series(labels)).all(axis=1)])


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    """The study starts from thresholds that are wrong, so that it must move each."""
    folder = tmp_path_factory.mktemp("tuned")
    manifest = write_cohort(SCENARIO, 1, folder, second_control=True)
    wrong = [f"--set={each}" for each in ("st_shift_uv=2400", "st_shift_qr=0.2", "delta=0.003", "index_sigmas=0.5")]
    return folder, study(manifest, folder / "out", "--triangle", "--notch", "50", *wrong)


@pytest.mark.parametrize("rule", RULES)
def test_analyze_gives_the_alarms_that_the_study_counted(tuned, tmp_path, rule):
    folder, tables = tuned
    chosen = row(tables["device_sweep"], rule=rule, chosen=1)
    assert (chosen["sensitivity"], chosen["specificity"]) == (1, 1)
    options = "--triangle", "--control", str(folder / "s001_control.hea")
    for role in ("control", "control2", "occlusion"):
        alarms = analyzed(folder / f"s001_{role}.hea", folder / "out" / f"tuned_{rule}.toml", tmp_path, *options)
        assert alarms == counted(tables, rule=rule, role=role)
    assert row(tables["device_subjects"], rule=rule)["delay_s"] == pytest.approx(alarms[0]["time_s"] - 80)


def test_the_tuned_threshold_reaches_the_exported_c(tuned, tmp_path):
    folder, tables = tuned
    threshold = row(tables["device_optimum"], rule="combined")["threshold"]
    assert threshold < 2400
    assert main(["export-c", "--config", str(folder / "out" / "tuned_combined.toml"), "--out", str(tmp_path)]) == 0
    assert f".st_shift_uv = {threshold:.0f}," in (tmp_path / "ischemon_config.h").read_text(encoding="utf-8")


def test_tuned_settings_warn_at_another_rate_or_in_other_leads(tuned, tmp_path, capsys):
    def warnings(*args):
        capsys.readouterr()
        assert main([*map(str, args), "--config", str(settings), "--out", str(tmp_path / args[0])]) == 0
        return [line for line in capsys.readouterr().err.splitlines() if "were tuned" in line]

    settings, recording = tuned[0] / "out" / "tuned_combined.toml", tuned[0] / "s001_control.hea"
    analyze = "analyze", recording, "--no-report", "--end", 5
    assert warnings(*analyze, "--triangle") == []
    (other_leads,) = warnings(*analyze)
    assert "and now run on RV1, CS1, CS10" in other_leads
    (other_rate,) = warnings("export-c", "--fs", 1000, "--leads", Settings.load(settings).tuned_leads)
    assert f"at {Settings.load(settings).tuned_fs_hz} Hz, and now run at 1000 Hz" in other_rate


def test_a_study_with_shams_and_a_second_inflation(tmp_path):
    scenario = replace(SCENARIO, fs=250, channels=("V3",), hum_uv=0, duration_s=480)
    for name, spans_s in (("twice", ((100, 170), (380, 450))), ("sham", ())):
        write_simulation(simulate(replace(scenario, occlusions_s=spans_s)), tmp_path / name)
    (tmp_path / "m.csv").write_text(
        "subject,artery,control,occlusion,inflation_s,deflation_s\n"
        "a,D1,twice,twice,380,450\na,D1,twice,twice,100,170\nb,sham,sham,,,\n"
    )
    tables = study(tmp_path / "m.csv", tmp_path / "out", "--tune", "combined")
    rows, best = tables["device_subjects"], row(tables["device_optimum"], rule="combined")
    assert rows[["inflation", "sham", "caught", "quiet"]].fillna(-1).values.tolist() == [
        [1, 0, 1, 1],
        [2, 0, 1, 1],
        [1, 1, -1, 1],
    ]
    assert rows["rest_s"].tolist() == pytest.approx([50, 50, 430], abs=5)
    assert (best["n"], best["n_inflations"], best["sensitivity_low"]) == (2, 2, pytest.approx(0.025))
    assert tables["device_alarms"]["inflation"].tolist() == [1, 2]
    first, second, sham = pd.read_csv(tmp_path / "out" / "inflation_changes.csv")["change_st60_uv"]
    assert min(first, second) > 100 > 20 > abs(sham)
    assert pd.read_csv(tmp_path / "out" / "angles_levels.csv")[["subject", "artery"]].values.tolist() == 3 * [
        ["a", "D1"]
    ]
    assert len(pd.read_csv(tmp_path / "out" / "recordings.csv")) == 5


def test_a_recording_that_is_its_own_control_learns_its_baseline_before_the_inflation(tmp_path):
    manifest = write_cohort(replace(SCENARIO, fs=250, channels=("V2",)), 1, tmp_path, second_control=False)
    manifest.write_text(
        manifest.read_text(encoding="utf-8").replace("_control.hea", "_occlusion.hea"), encoding="utf-8"
    )
    tables, out = study(manifest, tmp_path / "out", "--tune", "Combined"), tmp_path / "out"
    assert "baseline_s=40" in json.loads((out / "study.json").read_bytes())["warnings"][0]
    assert 30 < row(tables["device_subjects"], rule="combined")["rest_s"] <= 40
    alarms = analyzed(tmp_path / "s001_occlusion.hea", out / "tuned_combined.toml", tmp_path / "again")
    assert len(alarms) == 1
    assert alarms == counted(tables, rule="combined")


INDEX = Tuning(Settings().resolved(), ("index",))


def judged(*subjects):
    """Each subject gives the greatest thresholds that alarm at rest and in the occlusion, which is from 60 to 180 s."""
    thresholds = [point.threshold for point in INDEX.points("index")]

    def runs(rest_s, alarms):
        rows = [("index", each, time_s) for most, time_s in alarms for each in thresholds if each <= most]
        return {
            "alarms": pd.DataFrame(rows, columns=["rule", "threshold", "time_s"]).astype({"time_s": float}),
            "coverage": pd.DataFrame({"rule": "index", "threshold": thresholds, "rest_s": rest_s}),
        }

    cohort = [
        subject(k, runs(rest_s, [(false, 100)]), runs(0, [(true, 90 + k), (math.inf, 181)]))
        for k, (false, true, rest_s) in enumerate(subjects)
    ]
    return tuning.tables(cohort, INDEX)


def test_the_middle_of_the_best_thresholds_is_chosen_and_tried_on_a_subject_left_out():
    tables = judged((3, 96, 1800), (3, 96, 900), (3, 8.5, 900))
    best = row(tables["device_optimum"], rule="index")
    assert (best["threshold"], best["sensitivity"], best["specificity"], best["delay_median_s"]) == (6, 1, 1, 31)
    assert (best["loso_sensitivity"], best["loso_specificity"]) == (pytest.approx(2 / 3), 1)
    assert tuning.describe(best).startswith("Rule index, with each subject left out of the tuning, caught 2 of 3")
    assert tables["device_subjects"]["loso_caught"].tolist() == [True, True, False]
    given = row(tables["device_sweep"], given=True)
    assert (given["threshold"], given["specificity"], given["false_alarms_per_h"]) == (3, 0, 3)
    assert row(tables["device_sweep"], threshold=96)["sensitivity"] == pytest.approx(2 / 3)
    assert row(tables["device_sweep"], threshold=96)["false_alarms"] == 0, "reperfusion counts neither way"


@pytest.mark.parametrize(("given", "chosen"), [(None, 4), (3, 3), (2, 4), (0, 4)])
def test_a_given_threshold_stays_only_with_a_margin(given, chosen):
    caught, quiet = np.array([[1, 1, 1, 1, 1, 1, 1, 0]], bool), np.array([[1, 0, 1, 1, 1, 1, 1, 1]], bool)
    assert tuning.choose(caught, quiet, given) == chosen


@pytest.mark.parametrize(
    ("only", "why"), [((12, 12, 300), "from rest."), ((0, 12, 0), "no time at rest was monitored.")]
)
def test_a_rule_that_shows_nothing_gets_no_settings_file(only, why):
    optimum = judged(only)["device_optimum"]
    assert not list(tuning.settings_files(optimum, INDEX))
    assert tuning.describe(row(optimum, rule="index")).endswith(why)


def test_the_sweep_keeps_the_papers_ratios_for_angles_only_and_stays_in_range():
    sweep = Tuning(Settings(st_shift_uv=9000).resolved("intracardiac"), RULES)
    assert sweep.points("angles")[7].settings.delta_lad == 4.8
    assert not any(delta_warnings(point.settings) for point in sweep.points("st"))
    first, *_, last = (point.settings for point in sweep.points("combined"))
    assert (first.st_shift_uv, first.st_shift_qr, last.st_shift_uv) == (18, pytest.approx(0.02 / 512, rel=0.01), 10000)
    assert Tuning(Settings(scale_free=True).resolved(), RULES).points("st")[0].setting == "glrt_ratio"


def test_an_unknown_rule_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["study", "manifest.csv", "--out", "out", "--tune", "st,slopes"])
    assert "combined, angles, st, index" in capsys.readouterr().err
