import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy.signal import butter, lfilter

import ischemon
from ischemon.cli.main import main
from ischemon.report import span, style
from ischemon.report.span import wavelet_scale
from ischemon.simulator import Scenario, simulate, write_simulation


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    simulation = simulate(Scenario(duration_s=400, fs=360, channels=("II",)))
    return write_simulation(simulation, tmp_path_factory.mktemp("plot") / "a.hea")


def holds(picture, colour):
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return (np.abs(imread(picture)[..., :3] - rgb).max(axis=2) < 0.01).sum()


def test_a_short_span_has_marks_and_a_long_one_says_why_not(recording, tmp_path, capsys):
    short, long = tmp_path / "short.png", tmp_path / "long.PNG"
    assert main(["plot", str(recording), "--start", "350", "--out", str(short)]) == 0
    assert "350 to 360 s" in capsys.readouterr().err
    assert holds(short, style.WAVES["T"]) > 500
    assert main(["plot", str(recording), "--end", "9999", "--out", str(long)]) == 0
    assert "marks are drawn on spans of up to" in capsys.readouterr().err
    assert holds(long, style.WAVES["T"]) == 0


def drawn(monkeypatch, tmp_path, *arguments):
    """The times and heights of the first lead's marks, by their name in the legend."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: figures.append(figure) or path.touch())
    assert main(["plot", *map(str, arguments), "--no-wavelet", "--out", str(tmp_path / "a.png")]) == 0
    return {line.get_label(): line.get_xydata().T for line in figures[0].axes[0].lines}


def assert_marks_are_the_tables(lines, beats):
    for label, column in {"P peak": "p_peak_s", "QRS end": "qrs_end_s", "T end": "t_end_s", "knot": "knot_s"}.items():
        assert [t for t in lines[label][0] if beats[column].min() <= t <= beats[column].max()] == beats[
            column
        ].dropna().tolist()
    st_s = beats["qrs_end_s"] + 0.06
    point_mv, line_mv = (np.interp(st_s, *lines[label]) for label in ("ST point", "isoelectric line"))
    assert set(st_s) <= set(lines["ST point"][0]) and len(beats) > 4
    assert 1000 * (point_mv - line_mv) == pytest.approx(beats["st60_uv"])
    knots_mv = np.interp(beats["knot_s"], *lines["isoelectric line"])
    assert 1000 * knots_mv == pytest.approx(beats["isoelectric_uv"], abs=2)


def assert_rows_are_the_tables(monkeypatch, tmp_path, path, start_s):
    given, inside = [], f"{start_s} < time_s < {start_s + 10}"
    monkeypatch.setattr(span, "draw_span", lambda path, prepared, beats, *_, **__: given.append(beats))
    assert main(["plot", str(path), "--start", str(start_s), "--out", str(tmp_path / "a.png")]) == 0
    rows = (beats.query(inside).reset_index(drop=True) for beats in (given[0], ischemon.analyze(path).beats))
    pd.testing.assert_frame_equal(*rows, check_exact=True)


def test_the_marks_inside_a_real_episode_are_those_of_the_table(data, tmp_path, monkeypatch):
    assert_rows_are_the_tables(monkeypatch, tmp_path, data / "edb" / "e0103.hea", 973)


def test_the_marks_are_those_of_the_table(recording, tmp_path, monkeypatch):
    beats = ischemon.analyze(recording).beats.query("351 < time_s < 359")
    assert_marks_are_the_tables(drawn(monkeypatch, tmp_path, recording, "--start", 350), beats)
    assert_rows_are_the_tables(monkeypatch, tmp_path, recording, 100)


def test_the_signal_is_drawn_with_its_high_pass_undone_as_in_the_result(tmp_path, monkeypatch):
    signals_mv = simulate(Scenario(duration_s=60, fs=200, channels=("V3",), occlusions_s=((0, 60),))).signals_mv
    np.save(tmp_path / "a.npy", lfilter(*butter(1, 0.5, "highpass", fs=200), signals_mv, axis=0))
    source = [str(tmp_path / "a.npy"), "--fs", "200", "--unit", "mV"]
    assert main(["analyze", *source, "--highpass", "0.5", "--no-report", "--out", str(tmp_path)]) == 0
    beats = ischemon.Result.load(tmp_path / "a").beats.query("31 < time_s < 39")
    for options in (["--highpass", 0.5], ["--result", tmp_path / "a"]):
        assert_marks_are_the_tables(drawn(monkeypatch, tmp_path, *source, "--start", 30, *options), beats)


def test_a_result_gives_its_own_marks_and_only_for_its_recording(recording, tmp_path, monkeypatch, capsys):
    result = ischemon.analyze(recording, start_s=340, notch_hz=50)
    result.beats["t_end_s"] = (result.beats["t_end_s"] - 0.02).round(4)
    result.save(tmp_path / "result")
    lines = drawn(monkeypatch, tmp_path, recording, "--start", 350, "--result", tmp_path / "result")
    assert_marks_are_the_tables(lines, result.beats.query("351 < time_s < 359"))
    other = write_simulation(simulate(Scenario(duration_s=345, fs=360, channels=("II",))), tmp_path / "a.hea")
    for path, start, message in ((other, "341", "not the recording that gave"), (recording, "9", "340 to 400 s only")):
        options = ["--start", start, "--result", str(tmp_path / "result"), "--out", str(tmp_path / "b.png")]
        assert main(["plot", str(path), *options]) == 2
        assert message in capsys.readouterr().err


def test_names_stay_text_in_svg_and_gaps_are_drawn(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("$\\x$<b>\n" + "0\n1\n" * 200 + "nan\n" * 20 + "0\n" * 200, encoding="utf-8")
    assert main(["plot", str(path), "--fs", "250", "--unit", "mV", "--out", str(tmp_path / "a.svg")]) == 0
    tags = {re.sub(r"{.*}", "", node.tag) for node in ElementTree.parse(tmp_path / "a.svg").iter()}
    assert "path" in tags
    assert "b" not in tags


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("a.txt", [], "must end in"), ("a.png", ["--start", "410"], "outside"), ("a.png", ["--end", "0"], "no samples")],
)
def test_bad_options_write_nothing(recording, tmp_path, capsys, name, options, message):
    assert main(["plot", str(recording), "--out", str(tmp_path / name), *options]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fs_hz", [250, 512, 1000])
@pytest.mark.parametrize("scale", range(1, 6))
def test_each_scale_crosses_zero_under_a_peak(fs_hz, scale):
    time_s = 7 + np.arange(2 * fs_hz) / fs_hz
    at_s, values = wavelet_scale(time_s, 20000 * np.exp(-(((time_s - 8) / 0.03) ** 2)), fs_hz, scale)
    near = np.abs(at_s - 8) < 0.01
    assert np.interp(0, -values[near], at_s[near]) == pytest.approx(8, abs=2e-4)
