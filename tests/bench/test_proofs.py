"""The proofs take minutes, so these check only that they fit the C and can fail."""

import subprocess
import sys
from pathlib import Path

import pytest
from support.porting import needs

from ischemon.targets.library import library_files

ROOT = Path(__file__).parents[2]


def prove(folder, right="", wrong=""):
    needs("frama-c", "why3", "cvc4")
    files = library_files()
    assert right in files["ischemon.c"]
    for name, text in files.items():
        (folder / name).write_text(text.replace(right, wrong), encoding="utf-8")
    command = [sys.executable, "-m", "bench.proofs", "angles", "--jobs", "1", "--source", folder, "--work", folder]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)


def test_every_contract_finds_its_place_in_the_exported_c(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from bench.proofs import annotations, frama

    code, contracts = library_files()["ischemon.c"], frama.contracts()
    assert annotations.annotated(code, contracts).count("/*@") == len(contracts)
    with pytest.raises(annotations.StaleProofError, match="abs32 has no such loop"):
        annotations.annotated(code, [annotations.Annotation("abs32", 1, "", "")])


@pytest.mark.slow
def test_the_angles_are_proved(tmp_path):
    done = prove(tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong", "function"),
    [("25 * up_q8", "32 * up_q8", "angles_measure"), ("greater >= 65536", "greater >= 65537", "ratio_q15")],
    ids=["Eva", "WP"],
)
def test_an_overflow_by_one_fails(tmp_path, right, wrong, function):
    done = prove(tmp_path, right, wrong)
    assert done.returncode == 1
    assert f"OPEN   {function}: signed_overflow" in done.stdout
