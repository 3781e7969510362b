"""A high-pass and a low rate, through the commands: each treats them alike."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, lfilter
from support import hearts
from support.porting import needs_emulator

import ischemon
from ischemon.analysis.excerpt import Request
from ischemon.analysis.prepare import prepare
from ischemon.cli.main import main
from ischemon.leads.highpass import judge_corners
from ischemon.readers import ReadOptions

STORED = Path(__file__).parents[1] / "compatibility" / "format1"


def signal_mv(fs, corner_hz, end_s=30):
    """ST is 0.5 mV, and the samples lie on a grid of 8 uV."""
    x = 2 * hearts.draw(hearts.steady(80, end_s), end_s, fs, st=0.25, t_wave=0, leads=1)
    x = lfilter(*butter(1, corner_hz, "highpass", fs=fs), x - x.mean(), axis=0) if corner_hz else x
    return np.rint(x * 125) / 125


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "a.npy", signal_mv(128, 1))
    return tmp_path / "a.npy"


def test_a_file_its_pictures_and_a_stream_show_the_restored_signal(recording):
    read = {"fs": 128, "unit": "mV", "highpass": 1}
    result = ischemon.analyze(ischemon.read(recording, **read))
    (lead,) = result.summary["leads"]
    assert (result.summary["core_fs"], lead["samples_unchanged"], lead["highpass_undone_hz"]) == (128, True, 1)
    assert result.beats["st60_uv"].median() == pytest.approx(500, abs=25)

    beat = result.beats.iloc[-5]
    times_s, seen_mv = prepare(recording, request=Request(read=ReadOptions(**read))).span(25, 28)
    knot_mv, st_mv = np.interp([beat["qrs_on_s"] - 0.02, beat["qrs_end_s"] + 0.06], times_s, seen_mv[:, 0])
    assert st_mv - knot_mv == pytest.approx(0.5, abs=0.05)

    monitor = ischemon.Monitor(128, [lead["name"]], step_uv=8, highpass_hz=1, prime=True)
    streamed = [monitor.push(block).beats for block in np.array_split(np.load(recording), 7)] + [monitor.flush().beats]
    for column in ("time_s", "st60_uv"):
        np.testing.assert_array_equal(np.concatenate([beats[column] for beats in streamed]), result.beats[column])


def test_an_offset_does_not_reach_spot_checks_and_they_verify(recording, tmp_path, capsys):
    np.save(recording, np.load(recording) + 4)
    (tmp_path / "m.csv").write_text("time_s,kind\n" + "".join(f"{at_s},VS\n" for at_s in hearts.steady(80, 30)))
    options = [str(recording), "--fs=128", "--unit=mV", "--highpass=1", "--set=economy=true"]
    options += ["--markers", str(tmp_path / "m.csv")]
    assert main(["analyze", *options, "--no-report", "--out", str(tmp_path)]) == 0
    assert pd.read_csv(tmp_path / "a" / "beats.csv")["st60_uv"].median() == pytest.approx(500, abs=25)
    capsys.readouterr()
    assert main(["verify", *options, "--calls=10", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["stages"]["front"]["values"]["droop"]["compared"] > 0
    assert main(["export-c", *options, "--whole", "--out", str(tmp_path / "c")]) == 0
    assert "takes 500 counts off" in capsys.readouterr().err


def test_the_profile_of_a_low_rate_holds_the_front_stage(recording, capsys):
    needs_emulator()
    options = [
        "--fs=128",
        "--unit=mV",
        "--highpass=1",
        "--end=8",
        "--target=cortex-m0plus",
        "--no-worst-hour",
        "--json",
    ]
    assert main(["profile", str(recording), *options]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["fs_hz"], figures["seconds"], figures["bit_exact"]) == (128, 8, True)
    assert figures["stages"]["front"] > 0


@pytest.mark.parametrize(
    "command",
    ["info", "analyze --no-report --out {}", "verify --calls 2", "vectors --stage st --out {}", "export-c --out {}"],
)
def test_each_command_says_that_st_cannot_be_restored(recording, tmp_path, capsys, command):
    name, *options = (part.format(tmp_path / "out") for part in command.split())
    assert main([name, str(recording), "--fs=128", "--unit=mV", "--highpass=1.5", *options]) == 0
    assert "1.5 Hz removes the ST segment, so ST is not monitored" in capsys.readouterr().err


def test_a_modelled_front_end_is_undone_or_said_to_lose_st(tmp_path, capsys):
    np.save(tmp_path / "a.npy", signal_mv(256, 0, 12))
    options = ["--fs=256", "--unit=mV", "--calls=2", "--adc-highpass=1,3", "--json"]
    assert main(["verify", str(tmp_path / "a.npy"), *options]) == 0
    summary = json.loads(capsys.readouterr().out)
    undone, lost = (row["measures"]["st60_uv"]["median"] for row in summary["front_ends"])
    assert undone < 30 < 300 < lost
    assert ["3 Hz high-pass" in warning for warning in summary["warnings"] if "cannot be restored" in warning] == [True]


def test_a_stream_warns_of_a_high_pass_that_was_not_stated():
    for corner_hz, n_warnings in ((0, 0), (40, 1)):
        monitor = ischemon.Monitor(500, ["V2"])
        monitor.push(np.diff(signal_mv(500, corner_hz, 22), bool(corner_hz), axis=0))
        assert sum("no slow waves" in warning for warning in monitor.summary["warnings"]) == n_warnings


@pytest.mark.parametrize(
    ("corners_hz", "st_valid", "undone_hz", "is_told"),
    [
        ({0.05}, True, 0, False),
        ({0.1}, True, 0.1, True),
        ({1}, True, 1, True),
        ({1.01}, False, 0, True),
        ({0.5, 0.05}, True, 0, True),
        ({0.5, None}, True, 0, True),
    ],
)
def test_only_a_corner_in_range_that_all_channels_share_is_undone(corners_hz, st_valid, undone_hz, is_told):
    verdict = judge_corners(corners_hz)
    assert (verdict.st_valid, verdict.undone_hz, bool(verdict.finding)) == (st_valid, undone_hz, is_told)


@pytest.mark.parametrize(("fs", "corner_hz"), [(128, 0), (200, 0.5), (256, 1)])
def test_a_state_from_before_the_front_stage_goes_on_as_it_was_and_can_be_saved_again(fs, corner_hz):
    """Each was saved after 30 s of this signal. With the high-pass undone, ST would jump from its baseline."""
    saved = (STORED / f"state_{fs}_hz.json").read_bytes()
    for _ in range(2):
        monitor = ischemon.Monitor(fs, ["V2"], highpass_hz=corner_hz, baseline_s=15)
        monitor.restore(saved)
        series = monitor.push(signal_mv(fs, corner_hz, 12)).series
        assert monitor.status == "monitoring"
        assert series["st60_uv"].iloc[-1] == pytest.approx(series["st60_baseline_uv"].iloc[-1], abs=20)
        assert any("left in" in warning for warning in monitor.summary["warnings"]) == bool(corner_hz)
        saved = monitor.save()
