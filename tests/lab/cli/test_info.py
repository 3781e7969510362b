import json

from support import exports

from ischemon.cli.main import main


def test_info_shows_the_choice_of_leads(tmp_path, capsys):
    assert main(["info", str(exports.labsystem(tmp_path))]) == 0
    shown = capsys.readouterr()
    lines = [" ".join(line.split()) for line in shown.out.splitlines()]
    assert {"Leads: II, RV d, CS 1-2", "TP baseline: CS 1-2", "No ST: CS 1-2", "Preset: intracardiac"} <= set(lines)
    assert "ST is not monitored" in shown.err


def test_what_is_unknown_is_null(tmp_path, capsys):
    assert main(["info", str(exports.saved(tmp_path / "a.csv", "a,b\n1,\n-2,\n")), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    keys = ("name", "fs", "n_samples", "unit", "min", "max")
    assert [[channel[key] for key in keys] for channel in facts["channels"]] == [
        ["a", None, 2, None, -2, 1],
        ["b", None, 2, None, None, None],
    ]
    assert facts["preset"] is None and "--fs" in facts["why_no_leads"]


def test_a_wrong_lead_is_an_error(tmp_path, capsys):
    assert main(["info", str(exports.csv(tmp_path)), "--leads", "RV e"]) == 2
    assert "did you mean 'RV d'" in capsys.readouterr().err


def test_names_cannot_steer_the_terminal(tmp_path, capsys):
    path = exports.saved(tmp_path / "a.csv", "t (s),\x1b[2Jx (mV)\n0,1\n0.002,1\n")
    assert main(["info", str(path)]) == 0
    shown = "".join(capsys.readouterr())
    assert "\x1b" not in shown and r"\x1b[2Jx" in shown
