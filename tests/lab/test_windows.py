"""The ways in which Windows differs, imitated. Nothing here has run on Windows."""

import concurrent.futures
import errno
import io
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.bench_files import contents, counts, write_wfdb

from ischemon import output
from ischemon.analysis import batch
from ischemon.cli import settings
from ischemon.cli.main import main


def analyze(out, *args):
    return main(["analyze", *map(str, args), "--out", str(out), "--no-report"])


def hold_open(monkeypatch, path):
    """As a spreadsheet does: the file can be neither moved, replaced nor deleted, and its folder cannot be moved."""

    def refusing(call):
        def guarded(*paths, **options):
            if {path, path.parent} & {Path(each) for each in paths}:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return call(*paths, **options)

        return guarded

    monkeypatch.setattr(output, "_exchange", lambda first, second: False)
    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("name", ["beats.csv", "series.csv", "summary.json", "pig.qrs"])
def test_a_rerun_while_a_table_is_open_leaves_the_earlier_result_whole(tmp_path, monkeypatch, capsys, name):
    header, out = write_wfdb(tmp_path / "pig", counts()[:5000]), tmp_path.resolve() / "out"
    assert analyze(out, header, "--end", 10, "--annotations") == 0
    before = contents(out)
    with monkeypatch.context() as windows:
        hold_open(windows, out / "pig" / name)
        assert analyze(out, header) == 2
    assert f"{name}: cannot be replaced (Access is denied), so nothing was changed" in capsys.readouterr().err
    assert contents(out) == before
    assert [path.name for path in out.iterdir()] == ["pig"]


def test_a_single_file_that_is_open_is_named(tmp_path, monkeypatch, capsys):
    path = tmp_path.resolve() / "pig.toml"
    output.write_text(path, "old")
    hold_open(monkeypatch, path)
    assert main(["settings", "--out", str(path)]) == 2
    assert "pig.toml: cannot be replaced" in capsys.readouterr().err
    assert contents(tmp_path) == {"pig.toml": b"old"}


def test_wildcards_that_the_shell_left_are_expanded(tmp_path, capsys):
    folder = tmp_path / "day [1]"
    for name in ("pig1", "pig2", "dog"):
        write_wfdb(folder / name, counts()[:2000])
    assert analyze(tmp_path / "out", folder / "pig*.hea", "--annotations") == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["pig1", "pig2"]
    assert main(["score", str(tmp_path / "out"), str(tmp_path / "out" / "*" / "pig?.qrs")]) == 0
    assert analyze(tmp_path / "out", folder / "cat*.hea") == 2
    assert "cat*.hea" in capsys.readouterr().err


def test_no_more_processes_are_asked_for_than_windows_allows(tmp_path, monkeypatch):
    def pool(n_workers, *args, **options):
        if n_workers > 61:
            raise ValueError("max_workers must be <= 61")
        return concurrent.futures.ThreadPoolExecutor(1)

    monkeypatch.setattr(batch, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(batch, "ProcessPoolExecutor", pool)
    tasks = [SimpleNamespace(path=str(i), folder=tmp_path / str(i), run=dict) for i in range(70)]
    assert [outcome for _, outcome in batch.run_jobs(tasks, 128)] == [{}] * 70


def test_ctrl_c_is_seen_while_waiting_for_jobs(monkeypatch):
    def wait(self, timeout=None):
        """Windows delivers Ctrl-C only once a wait is over."""
        assert timeout is not None and timeout <= 1
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Event, "wait", wait)
    with pytest.raises(KeyboardInterrupt):
        next(batch.completed([concurrent.futures.Future()]))


def test_the_drafts_of_ended_workers_go_without_asking_the_system(tmp_path, monkeypatch):
    for process_id in (12, 123):
        (tmp_path / f"{output._DRAFT_PREFIX}{process_id}-a").mkdir()
    monkeypatch.setattr(output, "os", SimpleNamespace(name="nt"))
    output.sweep_drafts(tmp_path, [12])
    assert [path.name for path in tmp_path.iterdir()] == [f"{output._DRAFT_PREFIX}123-a"]


def invalid(*args):
    raise OSError(errno.EINVAL, "Invalid argument")


def test_a_closed_pipe_ends_quietly(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdout", type("Closed", (io.StringIO,), {"write": invalid})())
    assert main(["settings"]) == 141
    assert capsys.readouterr().err == ""


def test_another_invalid_argument_is_still_an_error(monkeypatch, capsys):
    monkeypatch.setattr(settings, "run", invalid)
    assert main(["settings"]) == 2
    assert "Invalid argument" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_makefile_finds_the_environments_programs(tmp_path):
    command = ["make", "--dry-run", "demo", "OS=Windows_NT", f"VENV={tmp_path}"]
    plan = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=True).stdout
    assert f"{tmp_path}/Scripts/ischemon demo" in plan
    assert f"{tmp_path}/bin" not in plan
