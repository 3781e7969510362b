"""No command removes or replaces what it did not write, and each runs again over what it did."""

import importlib
import shutil
import zlib
from dataclasses import replace
from pathlib import Path

import pytest
from support.bench_files import contents, counts, write_wfdb
from support.sessions import FRAMES

from ischemon import simulator
from ischemon.cli.main import COMMANDS, main
from ischemon.ledger import LEDGER, SET_ASIDE
from ischemon.simulator import simulate

SHORT = "--duration 8 --fs 250 --leads V2"
WRITERS = [
    "analyze ../pig.hea --annotations --out .",
    "demo --out .",
    "export-c --out port",
    "hfqrs ../pig.hea --out .",
    "plot ../pig.hea --end 1 --no-wavelet --out a.png",
    "settings --out a.toml",
    f"simulate {SHORT} --out a.hea",
    f"simulate {SHORT} --out a.csv",
    f"simulate {SHORT} --cohort 1 --out cohort",
    "study ../manifest.csv --tune none --no-report --jobs 1 --out study",
    "vectors ../pig.hea --stage angles --out vectors",
    "verify ../pig.hea --end 3 --report a.html",
]


@pytest.fixture
def here(tmp_path, monkeypatch):
    write_wfdb(tmp_path / "pig", counts(1000)[:12000], fs=1000)
    for name in ("rest", "rest2"):
        write_wfdb(tmp_path / name, counts()[:2500, :1], names=["V2"])
    counts()[:3000].tofile(tmp_path / "pig.bin")
    (tmp_path / "manifest.csv").write_text(
        "subject,artery,control,occlusion,inflation_s,deflation_s\npig,LAD,rest.hea,rest2.hea,4,end\n"
    )
    monkeypatch.setattr(simulator, "simulate", lambda scenario, **_: simulate(replace(scenario, duration_s=8, fs=250)))
    monkeypatch.setattr("ischemon.ledger._EXPORTED", "")  # some of our files may still be that release's
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "here"


def test_every_command_that_writes_is_tried():
    def writes(command):
        source = Path(importlib.import_module(f"ischemon.cli.{command.replace('-', '_')}").__file__).read_text("utf-8")
        return '"--out"' in source or '"--report"' in source

    tried_elsewhere = {"stream", "profile"}
    assert set(filter(writes, COMMANDS)) == {line.split()[0] for line in WRITERS} | tried_elsewhere


@pytest.mark.parametrize("line", WRITERS)
def test_a_command_replaces_only_its_own_output(line, here, capsys):
    def outputs():
        return {name: data for name, data in contents(here).items() if "cache" not in name}

    def refuses(why):
        before = outputs()
        assert main(line.split()) == 2
        assert why in capsys.readouterr().err
        assert outputs() == before

    assert main(line.split()) == 0
    written = outputs()
    assert main(line.split()) == 0
    assert outputs().keys() == written.keys()

    edited = here / max(written)
    edited.write_bytes(edited.read_bytes() + b"mine")
    refuses(f"{edited.name}: has been changed")

    for ledger in here.rglob(LEDGER):  # as the releases before the ledger left it
        ledger.unlink()
    (here / max(written)).write_bytes(written[max(written)])
    earlier = outputs()
    assert main(line.split()) == 0
    assert SET_ASIDE in capsys.readouterr().err
    assert sorted(data for name, data in outputs().items() if SET_ASIDE in name) == sorted(earlier.values())

    for path in [*here.rglob(LEDGER), *(here / name for name in outputs())]:
        path.unlink()
    edited.write_text("mine")
    refuses(f"{edited.name}: was not written by this command")


def test_profile_refuses_before_its_long_work(here, capsys):
    (here / "a.html").write_text("mine")
    assert main(["profile", "../pig.hea", "--target", "ibex", "--report", "a.html"]) == 2
    assert "a.html: was not written" in capsys.readouterr().err
    assert contents(here) == {"a.html": b"mine"}


def test_a_file_that_only_looks_outdated_stays(here):
    assert main(["analyze", "../pig.hea", "--no-report", "--annotations", "--out", "."]) == 0
    mine = {"report.html": b"mine", "pig.qrs": b"corrected"}
    for name, data in mine.items():
        (here / "pig" / name).write_bytes(data)
    assert main(["analyze", "../pig.hea", "--no-report", "--out", "."]) == 0
    assert {name: data for name, data in contents(here / "pig").items() if not name.endswith((".csv", "json"))} == mine


@pytest.mark.parametrize("has_ledger", [True, False])
def test_a_saved_session_is_never_written_over(here, has_ledger):
    assert main(["stream", "../pig.bin", *FRAMES, "--out", "pig"]) == 0
    if not has_ledger:
        (here / "pig" / LEDGER).unlink()
    shutil.copytree("pig", "demo")
    before = contents(here)
    for line in (
        "analyze ../pig.hea --out .",
        "demo --out .",
        f"simulate {SHORT} --out pig/recording.hea",
        "study ../manifest.csv --out pig",
        "new pig",
        "settings --out pig/report.html",
        "settings --out pig/state.json",
        f"stream ../pig.bin {' '.join(FRAMES)} --out pig",
    ):
        assert main(line.split()) == 2, line
        assert contents(here) == before, line


def test_a_recording_and_another_commands_output_are_not_ours(here):
    write_wfdb(here / "demo")
    assert main(["analyze", "../pig.hea", "--out", "."]) == 0
    before = contents(here)
    for line in ("demo --out .", f"simulate {SHORT} --out demo.hea", "study ../manifest.csv --out pig"):
        assert main(line.split()) == 2, line
        assert contents(here) == before, line


def test_analyze_and_demo_take_turns_in_one_folder(here):
    (here / "demo").mkdir()
    (here / "demo" / "notes.txt").write_text("mine")
    for line in ("demo --out .", "analyze demo.hea --no-report --out .", "demo --out ."):
        assert main(line.split()) == 0
    assert (here / "demo" / "notes.txt").read_text() == "mine"
    assert not list(here.rglob(SET_ASIDE))


def test_a_result_of_the_first_release_is_set_aside(here):
    stored = Path(__file__).parents[2] / "compatibility" / "format1" / "result"
    shutil.copytree(stored, "pig")
    assert main(["analyze", "../pig.hea", "--no-report", "--out", "."]) == 0
    assert contents(here / "pig" / SET_ASIDE) == contents(stored)


def test_an_edit_to_an_export_from_before_the_ledger_is_known(here, monkeypatch, capsys):
    assert main(["export-c", "--out", "."]) == 0
    monkeypatch.setattr("ischemon.ledger._EXPORTED", " ".join(f"{zlib.crc32(d):08x}" for d in contents(here).values()))
    for ledger in here.rglob(LEDGER):
        ledger.unlink()
    (here / "board" / "board.c").write_text("mine")
    assert main(["export-c", "--out", "."]) == 2
    assert "board.c: has been changed" in capsys.readouterr().err
