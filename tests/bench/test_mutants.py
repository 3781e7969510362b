import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCE = "A = 300 / 1024\nB = (3, -2.0, 0)\nC = 2 * A\ndef f(x):\n    return x is not None and x > C + 7\n"


def test_each_number_of_a_constant_and_each_comparison_is_one_mutant(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from bench.mutants import sites

    found, outcomes = sites.find({"stage": ast.parse(SOURCE)}), []
    for mutant in found:
        names = {}
        exec(compile(sites.mutated(ast.parse(SOURCE), mutant), "stage", "exec"), names)
        outcomes.append((round(1024 * names["C"]), names["B"], names["f"](9)))
    assert outcomes == [
        (900, (3, -2, 0), True),
        (600, (5, -2, 0), True),
        (600, (3, -3, 0), True),
        (600, (3, -2, 1), True),
        (900, (3, -2, 0), True),
        (600, (3, -2, 0), False),
    ]
    assert found[0].probes == {"A", "C"}


@pytest.mark.slow
def test_a_weak_test_leaves_a_survivor_and_fails_the_run():
    """That test checks the R angle alone, which does not depend on the side to which the chord leans."""
    tests = ["tests/pyref/test_angles.py::test_the_papers_r_angle_is_equation_2_and_so_never_obtuse"]
    command = [sys.executable, "-m", "bench.mutants", "angles", "--jobs", "1", "--tests", *tests]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 1
    assert "chord >= 0: negated" in done.stdout
    assert done.stdout.endswith("2 of 3 mutants caught: 66.7 %\n")


def test_tests_that_reach_the_twin_through_a_shared_comparison_are_run_too(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from bench.mutants.__main__ import files_of_tests

    assert {"tests/core/test_beats.py", "tests/core/test_template.py"} <= set(files_of_tests())


@pytest.mark.slow
def test_the_cores_decision_is_changed_too():
    tests = ["tests/core/test_guarantees.py::test_2_a_change_across_a_gap_alarms"]
    command = [sys.executable, "-m", "bench.mutants", "core/shifts", "--only", "seen_s|ST_TO", "--tests", *tests]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=False)
    assert "survived  core/decide/shifts.pyx" in done.stdout and "ST_TO_TICKS: 26 -> 39 (no test" in done.stdout
    assert done.stdout.endswith("1 of 2 mutants caught: 50.0 %\n")
