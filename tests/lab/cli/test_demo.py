import pandas as pd
from matplotlib.image import imread

import ischemon
from ischemon.cli.main import main


def test_the_demo_catches_its_occlusion_and_says_that_it_is_simulated(tmp_path, capsys):
    out = tmp_path / "out"
    assert main(["demo", "--out", str(out)]) == 0
    (alarm,) = pd.read_csv(out / "demo" / "alarms.csv").itertuples()
    assert 240 < alarm.time_s <= 300
    assert 420 < alarm.end_s < 600
    said = capsys.readouterr().out
    assert "simulated" in said
    assert f"came {alarm.time_s - 240:.0f} s after" in said
    assert "This recording is simulated" in (out / "demo" / "report.html").read_text(encoding="utf-8")
    assert imread(out / "demo.png").std() > 0.05
    assert ischemon.analyze(out / "demo.hea", triangle=True).alarms["time_s"].tolist() == [alarm.time_s]


def test_a_failed_demo_leaves_nothing(tmp_path):
    assert main(["demo", "--out", str(tmp_path / "out"), "--seed", "-1"]) == 2
    assert not list(tmp_path.iterdir())


def test_the_live_demo_serves_a_view_and_notes_its_occlusion(tmp_path, capsys):
    earlier = tmp_path / "out" / "live" / "recording.dat"
    earlier.parent.mkdir(parents=True)
    earlier.write_text("mine")
    assert main(["demo", "--live", "--speed", "max", "--out", str(tmp_path / "out")]) == 0
    said, told = capsys.readouterr()
    assert "simulated" in said and "ISCHEMIA ALARM" in said and "Live view: http://127.0.0.1:" in told
    closed_s, opened_s = pd.read_csv(tmp_path / "out" / "live-2" / "notes.csv")["time_s"]
    (alarm,) = pd.read_csv(tmp_path / "out" / "live-2" / "alarms.csv").itertuples()
    assert closed_s < alarm.time_s < closed_s + 60 < opened_s < alarm.end_s
    assert "This recording is simulated" in (tmp_path / "out" / "live-2" / "report.html").read_text(encoding="utf-8")
    assert earlier.read_text() == "mine"
