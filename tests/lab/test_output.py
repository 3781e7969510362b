import errno
import os
import subprocess
import sys

import pytest
from support.bench_files import contents

from ischemon import output
from ischemon.errors import InputError
from ischemon.extras import require
from ischemon.output import atomic_file, atomic_folder, csv_text, printable, write_text
from ischemon.progress import ignore, progress


def fill(folder, stale=(), **files):
    with atomic_folder(folder, stale) as draft:
        for name, text in files.items():
            (draft / name).write_text(text)


@pytest.mark.parametrize("name", ["CS 1-2", "-aVR", "-V1-V2", "RV-CS1", "µV", "1-2"])
def test_ordinary_names_stay_as_they_are(name):
    assert csv_text(name) == printable(name) == name


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", "+SUM(A1)", "-2+3", "-a|b!A0", " =1", "\tx"])
def test_formulas_become_text(text):
    assert csv_text(text) == f"'{text}"


def test_terminal_controls_are_escaped():
    assert printable("a\x1b[2J\n\u202eb") == "a\\x1b[2J\\n\\u202eb"


def test_a_failed_file_leaves_the_earlier_one(tmp_path):
    write_text(tmp_path / "a.txt", "old")
    with pytest.raises(OSError, match=r"a\.txt"), atomic_file(tmp_path / "a.txt") as draft:
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(tmp_path) == {"a.txt": b"old"}


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_folder_replaces_ours_and_keeps_the_users(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(output, "_exchange", lambda first, second: False)
    fill(tmp_path / "out", a="1", report="1")
    fill(tmp_path / "out", ["rep*"], a="2")
    assert contents(tmp_path / "out") == {"a": b"2"}
    (tmp_path / "out" / "notes").write_text("mine")
    fill(tmp_path / "out", a="3")
    assert contents(tmp_path / "out") == {"a": b"3", "notes": b"mine"}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_the_working_folder_is_filled_in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    identity = tmp_path.stat().st_ino
    fill(".", a="1")
    assert contents(tmp_path) == {"a": b"1"}
    assert tmp_path.stat().st_ino == identity


def test_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "out").write_text("mine")
    for folder in (tmp_path / "out", tmp_path / "out" / "inner"):
        with pytest.raises(InputError, match=r"out.*folder is needed"):
            fill(folder, a="1")


@pytest.mark.skipif(os.name != "posix", reason="drafts are swept only where a process can be asked for")
def test_a_kill_harms_nothing_and_its_draft_is_swept(tmp_path):
    fill(tmp_path / "out", a="old")
    dying = (
        "import os, sys; from ischemon.output import atomic_folder\n"
        "with atomic_folder(sys.argv[1]) as draft: (draft / 'a').write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", dying, tmp_path / "out"]).returncode == 9
    assert contents(tmp_path / "out") == {"a": b"old"}
    assert len(list(tmp_path.iterdir())) == 2
    fill(tmp_path / "other", a="1")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other", "out"]


def test_progress_needs_a_terminal(monkeypatch):
    with progress(10, "work") as advance:
        assert advance is ignore
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress(10, "work") as advance:
        advance(4)
        assert advance.__self__.n == 4


def test_a_missing_extra_says_how_to_install_it():
    with pytest.raises(InputError, match=r'reading X needs absent_module.*pip install "\.\[formats\]"'):
        require("absent_module", "formats", "reading X")
