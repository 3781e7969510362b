import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from ischemon.cli.main import main
from ischemon.report import style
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
