import numpy as np
import pytest

from ischemon import InputError, Settings
from ischemon.cli.main import main
from ischemon.core.interface import NATIVE_RATES_HZ, RULES
from ischemon.core.monitor import Monitor
from ischemon.leads.labels import STANDARD_LEADS
from ischemon.settings import PRESETS
from ischemon.settings.model import SPECS
from ischemon.settings.records import LeadSetup, assign_detectors, exact_records


def standard(*names):
    return [LeadSetup(name, 1.0, name) for name in names]


def test_a_preset_fills_only_what_is_not_set():
    settings = Settings(st_shift_qr=0.5).resolved("intracardiac")
    assert (settings.min_qrs_uv, settings.st_shift_qr) == (PRESETS["intracardiac"]["min_qrs_uv"], 0.5)
    assert Settings(preset="Surface").resolved("intracardiac").preset == "surface"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"baseline_s": 5}, "baseline_s must be a whole number from 10 to 86400, not 5"),
        ({"baseline_s": 30.5}, "whole number"),
        ({"baseline_s": True}, "whole number"),
        ({"baseline_s": None}, "whole number"),
        ({"delta": float("nan")}, "delta must be a number"),
        ({"rule": "angels"}, "did you mean 'angles'"),
        ({"notch_hz": 55}, "0, 50 or 60"),
        ({"scale_free": 1}, "true or false"),
        ({"drift_s": 10}, "0 or at least 30"),
        ({"glrt_window_s": 71}, "even"),
        ({"glrt_window_s": 20, "glrt_transition_s": 20}, "less than"),
        ({"baseline": 30}, "did you mean 'baseline_s'"),
    ],
)
def test_impossible_settings_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Settings().replace(**changes)


@pytest.mark.parametrize("fs", NATIVE_RATES_HZ)
@pytest.mark.parametrize("end", ["least", "most"])
def test_the_core_takes_every_extreme_that_settings_allow(fs, end):
    settings = Settings(**{name: getattr(spec, end) for name, spec in SPECS.items() if spec.most})
    records = exact_records(settings, fs, standard("V1")).rounded()
    assert 1 <= records.config["slope_half"] <= 8
    assert min(records.config[name] for name in ("glrt_ratio_q8", "angle_shift_q7", "index_sigmas_q8")) >= 1
    assert len(Monitor(*records).push(np.zeros((fs, 1), np.int16)).seconds) == 1


def test_records_carry_the_q_formats():
    settings = Settings(rule="st", slope_window_ms=15, angle_shift_deg=2.5, st_shift_qr=0.25, delta_lad=2.4)
    exact = exact_records(settings, 1000, [LeadSetup("v1", 2.5, "V1", tp_baseline=True)])
    config, (lead,) = exact.rounded()
    assert SPECS["rule"].choices == RULES
    assert [config[name] for name in ("rule", "slope_half", "angle_shift_q7", "st_shift_qr_q12")] == [2, 7, 320, 1024]
    assert [lead[name] for name in ("uv_per_adu_q16", "tp_baseline", "detector", "delta_q12")] == [163840, 1, 1, 9830]
    assert exact.leads["delta_q12"] == 2.4 * 4096


def test_published_rules_give_each_artery_its_leads():
    published = Settings(rule="angles")
    expected = [None, "RCA", None, "RCA", None, "RCA", *["LAD"] * 3, *["LCX"] * 3, "all"]
    assert assign_detectors(published, [*standard(*STANDARD_LEADS), LeadSetup("RV", 1.0)]) == expected
    assert assign_detectors(published, standard("V4", "III")) == ["LCX", "all"]
    for settings in (Settings(), published.replace(artery_detectors=False)):
        assert assign_detectors(settings, standard("V1", "V4")) == ["all", "all"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("settings", [Settings(), Settings(rule="index", delta=0.5, scale_free=True).resolved()])
def test_toml_round_trip_however_it_was_saved(tmp_path, encoding, settings):
    (tmp_path / "s.toml").write_text(f"# 75 µV\n{settings.to_toml()}", encoding=encoding, newline="\r\n")
    assert Settings.load(tmp_path / "s.toml") == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnew = 1", "version 2"),
        ("version = 'x'", "version must be"),
        ("\ndelta = 0,5", "not TOML.*line 2.*'delta = 0,5'"),
        ("rule = st", "not TOML.*'rule = st'"),
        ("[alarms]\ndelta = 1", r"\[alarms\] is a table"),
        ("st_shift = 1", "did you mean 'st_shift_"),
        ("delta = [1]", "delta must be"),
        ("self = 1", "no setting 'self'"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        Settings.load(tmp_path / "s.toml")


def test_options_override_the_file(tmp_path, capsys):
    first, second = str(tmp_path / "first.toml"), str(tmp_path / "second.toml")
    assert main(["settings", "--out", first, "--baseline", "60", "--set", "clear_s=7", "--set", "scale_free=True"]) == 0
    assert main(["settings", "--out", second, "--config", first, "--baseline", "30", "--preset", "intracardiac"]) == 0
    assert Settings.load(second) == Settings(baseline_s=30, clear_s=7, scale_free=True).resolved("intracardiac")
    assert main(["settings"]) == 0
    assert capsys.readouterr().out == Settings().to_toml()
