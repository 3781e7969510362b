"""`ischemon new`, the two versions against each other, and the messages for a user's mistakes."""

import json
import re
import runpy

import pytest
from support import algorithms, porting
from support.algorithms import ALTERNANS, area, line_of

import ischemon
from ischemon.algorithm import Algorithm
from ischemon.cli.main import main


@pytest.fixture(scope="module", autouse=True)
def compiler():
    porting.needs("cc")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("heart") / "pig.hea"
    assert main(["simulate", "--out", str(path), "--leads", "V2", "--duration", "30", "--fs", "250"]) == 0
    return str(path)


def verify(recording, folder, *options):
    return main(["verify", recording, "--algorithm", str(folder), "--calls", "1", "--baseline", "10", *options])


def pulse(algorithm, height=1000):
    return algorithm.beat(height * (algorithm.times_ms() == 0), qrs_on=0, qrs_end=len(algorithm.times_ms()) - 1)


def run_tests_of(path):
    """The tests that come with an algorithm."""
    tests = [test for name, test in runpy.run_path(str(path)).items() if name.startswith("test_")]
    assert len(tests) >= 2
    for test in tests:
        for arguments in [("float",), ("fixed",)] if "engine" in test.__code__.co_varnames else [()]:
            test(*arguments)


@pytest.mark.parametrize("language", ["cython", "c"])
def test_a_new_algorithm_passes_its_tests_and_verifies(recording, tmp_path, capsys, language):
    assert main(["new", str(tmp_path), "--language", language]) == 0
    run_tests_of(tmp_path / "test_algorithm.py")
    assert verify(recording, tmp_path, "--json", "--report", str(tmp_path / "page.html")) == 0
    found = json.loads(capsys.readouterr().out)["algorithm"]
    assert found["recording"]["values"]["qrs_area_mv_ms"]["compared"] > 20
    # At the rails a height is 2^20, and the marks span 64 to 91 samples.
    [total] = [word for word in found["generated"]["words"] if word["text"] == "total_q4" and word["greatest"]]
    assert 31 - 20 - 6.6 <= total["headroom_bits"] <= 31 - 20 - 6
    assert "spare bits" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_new_replaces_nothing(tmp_path, capsys):
    (tmp_path / "algorithm.py").write_text("mine", encoding="utf-8")
    assert main(["new", str(tmp_path)]) == 2
    assert "is not an empty folder" in capsys.readouterr().err
    assert (tmp_path / "algorithm.py").read_text(encoding="utf-8") == "mine"


def test_the_example_passes_its_tests_and_verifies(recording):
    run_tests_of(ALTERNANS / "test_alternans.py")
    assert verify(recording, ALTERNANS) == 0


def test_a_fault_in_cython_is_named_with_its_first_beat(recording, tmp_path, capsys):
    assert verify(recording, area(tmp_path, "pyx", pyx=("+=", "-="))) == 1
    said = capsys.readouterr().err
    assert re.search(r"qrs_area_mv_ms is -[\d.]+ in integers and [\d.]+ in numpy.*at beat [01] of V2", said)
    assert "differs from float in your algorithm." in said


def test_faults_in_the_examples_state_and_rule_are_found(recording, tmp_path, capsys):
    folder = algorithms.copied(
        tmp_path, ALTERNANS / "algorithm.py", ALTERNANS / "integer.pyx", pyx=("+ 4) >> 3", "+ 4) >> 2")
    )
    source = folder / "integer.pyx"
    source.write_text(source.read_text(encoding="utf-8").replace("_q8 > verdict", "_q8 < verdict"), encoding="utf-8")
    assert verify(recording, folder) == 1
    said = capsys.readouterr().err
    assert "alternans_uv is" in said
    assert "rule_alarm is" in said
    assert "rule_statistic" not in said


def test_an_overflow_that_only_generated_beats_reach_fails_verify_at_its_line(recording, tmp_path, capsys):
    folder = area(tmp_path, "c", c=("int32_t height_q4", "int16_t height_q4"))
    assert verify(recording, folder) == 1
    said = capsys.readouterr().err
    assert f"{line_of(folder / 'integer.c', 'int16_t height')} `height_q4` overflows int16_t" in said


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(beat, i)", "(beat, i + 1)", "reaches outside the window: index 91 of 91"),
        ("(void)state;", "total_q4 = *(beat->x_adu - 1);", "reaches outside the window: index -1 of 91"),
        ("(void)state;", "total_q4 = beat->x_adu[beat->t_end];", "reaches outside the window"),
        ("values[0]", "values[1]", "reaches outside the values: index 1 of 1"),
        ("(void)state;", "int32_t two[2]; two[beat->n - 89] = 0;", "reaches outside its array: index 2 of 2"),
        ("(void)state;", "total_q4 = 1 / beat->lead;", "divides by zero"),
        ("(void)state;", "total_q4 = 1 << beat->n;", "shifts by 91 bits"),
        ("(void)state;", "while (beat->n) {}", "is still running after"),
        ("(void)state;", "total_q4 = beat->n * 0.5;", "this is a float"),
        ("(void)state;", "static int32_t last;", "would be shared by all leads"),
        ("(void)state;", "total_q4 = sqrt(4);", "sqrt"),
        (
            "static void feature(const ischemon_beat_t *beat, void",
            "static void feature(const ischemon_beat_t *beat, char",
            "the second of the three arguments",
        ),
    ],
)
def test_a_mistake_in_c_gets_its_file_and_line(tmp_path, old, new, message):
    algorithm = Algorithm(area(tmp_path, "c", c=(old, new)))
    with pytest.raises(ischemon.InputError, match=message) as caught:
        algorithm.run([pulse(algorithm)])
    assert str(caught.value).startswith(line_of(tmp_path / "integer.c", new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cdef int64_t area_q20", "cdef double area_q20", "`double` is a float"),
        ("(1 << 15)", "32768.0", "`32768.0` is a float"),
        ("values) noexcept nogil:", "values):", "ends in `noexcept nogil:`"),
        ("height_q4 if height_q4 > 0 else -height_q4", "abs(height_q4 + 0)", "`abs` needs Python"),
        ("(beat, i)", "(beat, i + 1)", "reaches outside the window: index 91 of 91"),
    ],
)
def test_a_mistake_in_cython_gets_its_file_and_line(tmp_path, old, new, message):
    algorithm = Algorithm(area(tmp_path, "pyx", pyx=(old, new)))
    with pytest.raises(ischemon.InputError, match=message) as caught:
        algorithm.run([pulse(algorithm)])
    assert str(caught.value).startswith(line_of(tmp_path / "integer.pyx", new))


@pytest.mark.parametrize(
    ("old", "new", "at", "message"),
    [
        ("beat.qrs_end + 1", "beat.t_end + 1", None, 'add "t_end" to MARKS'),
        (".sum() / beat.fs_hz", "[5000]", None, "IndexError.*at beat"),
        ("import numpy as np", "import numpy as", None, "SyntaxError"),
        ('return {"qrs_area_mv_ms"', 'return {"area"', "def feature", "keys from VALUES"),
        ('"qrs_end"]', '"qrs_off"]', None, "MARKS cannot have 'qrs_off'"),
        ("(-160, 200)", "(200, -160)", None, "WINDOW_MS must be"),
        ("step=1 / 16", "step=0", None, "a step above 0"),
        ("VALUES = {", 'VALUES = {"r_uv": Value(1), ', None, "a column r_uv already"),
    ],
)
def test_a_mistake_in_numpy_gets_its_file_and_line(recording, tmp_path, capsys, old, new, at, message):
    folder = area(tmp_path / "area", py=(old, new))
    assert main(["analyze", recording, "--algorithm", str(folder), "--out", str(tmp_path / "out")]) == 2
    said = capsys.readouterr().err
    assert line_of(folder / "algorithm.py", at or new) in said
    assert re.search(message, said)
    assert not (tmp_path / "out" / "pig").exists()


def test_a_missing_compiler_or_integer_version_is_named(recording, tmp_path, capsys, monkeypatch):
    assert verify(recording, area(tmp_path)) == 2
    assert "has no integer version" in capsys.readouterr().err
    monkeypatch.setenv("CC", str(tmp_path / "no-cc"))
    assert verify(recording, area(tmp_path, "c", c=("The same", "Never built"))) == 2
    assert f"{tmp_path / 'integer.c'}: there is no C compiler" in capsys.readouterr().err


def test_a_settings_file_cannot_name_code(recording, tmp_path, capsys):
    folder = area(tmp_path / "area", py=("import numpy as np", "raise SystemError('ran')"))
    (settings := tmp_path / "settings.toml").write_text(f"algorithm = '{folder}'", encoding="utf-8")
    assert main(["analyze", recording, "--config", str(settings), "--out", str(tmp_path)]) == 2
    assert "no setting 'algorithm'" in capsys.readouterr().err
