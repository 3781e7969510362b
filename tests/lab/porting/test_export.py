"""The exported C as its recipient meets it: compilers, linker, sanitizers, example."""

import importlib
import re
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import hearts
from support.porting import BRISK_OPTIONS, hostile_tape, needs, recorded_tape, simulated_tape

import ischemon
from ischemon.cli.main import main
from ischemon.porting.corners import corner_tapes
from ischemon.porting.vectors import FORMAT, HEADER_TAG
from ischemon.targets.records import Record, decode, words

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZE = "-O0 -std=c99 -DISCHEMON_HAS_DIVIDER=0 -fsanitize=address,undefined -fno-sanitize-recover=all"


def run(*command, cwd, data=b""):
    done = subprocess.run(command, cwd=cwd, input=data, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[:3000]
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("export")
    assert main(["export-c", "--out", str(out), "--leads", "V2,V4", *BRISK_OPTIONS]) == 0
    return out


@pytest.fixture(scope="module")
def sanitized(folder):
    needs("gcc", "make")
    run("make", "CC=gcc", f"CFLAGS={SANITIZE}", "runner", cwd=folder)

    def answer(tape):
        header = Record(HEADER_TAG, words(FORMAT, 0)).encode()
        return list(decode(run(folder / "runner", cwd=folder, data=header + tape.encode())))[1:-1]

    return answer


@pytest.mark.parametrize(
    "compiler",
    [["gcc", "-O2"], ["clang", "-O0"], ["arm-none-eabi-gcc", "-Os", "-mthumb", "-mcpu=cortex-m0plus"]],
    ids=lambda compiler: compiler[0],
)
@pytest.mark.slow
def test_compiles_clean_and_stands_free(folder, compiler):
    nm = "arm-none-eabi-nm" if compiler[0].startswith("arm") else "nm"
    needs(compiler[0], nm)
    run(*compiler, *STRICT, "-ffreestanding", "-fno-stack-protector", "-c", "ischemon.c", "-o", "x.o", cwd=folder)
    symbols = [line.split()[-2:] for line in run(nm, "x.o", cwd=folder).decode().splitlines()]
    allowed = r"mem(set|cpy|move)|__aeabi_(u?[il]div(mod)?|l(mul|lsl|lsr|asr)|mem\w+)|__gnu_thumb1_case_\w+"
    assert [name for kind, name in symbols if kind == "U" and not re.fullmatch(allowed, name)] == []
    assert [name for kind, name in symbols if kind not in "UTtr"] == []  # no data that can be written
    assert all(name.startswith("ischemon_") for kind, name in symbols if kind == "T")


def test_it_follows_windows_h_and_refuses_a_16_bit_int(folder):
    pytest.importorskip("ziglang")
    needs("clang")
    headers = Path(importlib.import_module("ziglang").__file__).parent / "lib/libc/include/any-windows-any"
    clang = ["clang", "-fsyntax-only"]
    run(*clang, "--target=x86_64-windows-gnu", "-isystem", headers, "-include", "windows.h", "runner.c", cwd=folder)
    with pytest.raises(AssertionError, match="needs an int of at least 32 bits"):
        run(*clang, "--target=msp430", "-ffreestanding", "ischemon.c", cwd=folder)


@pytest.mark.parametrize(
    "project",
    [
        "project(firmware CXX)",
        "set(CMAKE_C_COMPILER_FORCED 1)\nset(CMAKE_CXX_COMPILER_FORCED 1)\nproject(firmware C CXX)",
    ],
    ids=["only C++", "forced compiler"],
)
def test_cmake_takes_it_into_a_project_that_knows_no_features_of_c(folder, tmp_path, project):
    needs("cmake", "make", "g++")
    lines = ["cmake_minimum_required(VERSION 3.13)", project, f'add_subdirectory("{folder.as_posix()}" ischemon)']
    lines += ["add_executable(firmware main.cpp)", "target_link_libraries(firmware PRIVATE ischemon::ischemon)"]
    (tmp_path / "CMakeLists.txt").write_text("\n".join(lines), "utf-8")
    (tmp_path / "main.cpp").touch()
    run("cmake", "-S", ".", "-B", "build", cwd=tmp_path)


def test_no_object_is_read_as_another_type(folder):
    needs("gcc")
    strict = ["-fsyntax-only", "-fstrict-aliasing", "-Wstrict-aliasing=2", "-Werror"]
    run("gcc", *strict, "runner.c", "example.c", cwd=folder)
    code = re.sub(r"/\*.*?\*/", "", (folder / "ischemon.c").read_text("ascii"), flags=re.DOTALL)
    assert (
        re.findall(r"\((?:const )?u?int(?:16|32|64)_t \*\)&\w+[^\w\[].*", code) == []
    )  # a struct as an array of words


@pytest.mark.slow
def test_every_misra_finding_is_a_listed_deviation(folder):
    needs("cppcheck")
    deviations = (folder / "DEVIATIONS.md").read_text("ascii")
    command = re.search(r"^cppcheck --.*", deviations, re.MULTILINE)[0].split()
    run(*command, "--template={id}", "--output-file=found.txt", cwd=folder)
    found = Counter(re.findall(r"misra-c2012-(\S+)", (folder / "found.txt").read_text("ascii")))
    assert found["15.5"] > 0  # so the add-on has run
    assert set(found) <= set(re.findall(r"\b\d+\.\d+\b", deviations))
    assert found["12.1"] < 20  # those that it reports wrongly; without the parentheses there are hundreds


def test_the_macros_give_the_version_and_enough_memory_for_other_configs(folder):
    needs("gcc")
    (folder / "sizes.in").write_text(
        """
        #include <stdio.h>
        #include "ischemon_config.h"
        int main(void) {
            static const int rates[] = {250, 256, 500, 512, 1000, 1024};
            ischemon_config_t c = ischemon_config;
            printf("%s %d.%d.%d", ISCHEMON_VERSION, ISCHEMON_VERSION_MAJOR, ISCHEMON_VERSION_MINOR,
                   ISCHEMON_VERSION_PATCH);
            for (int i = 0; i < 6 * 256 * 60; i++) {
                c.fs_hz = rates[i % 6], c.n_leads = 1 + i / 6 % 256, c.glrt_window_s = 10 + 2 * (i / 6 / 256);
                printf(" %d %ld", ischemon_monitor_bytes(&c),
                       ISCHEMON_STATE_BYTES_FOR(c.n_leads, c.fs_hz, c.glrt_window_s));
            }
        }""",
        "ascii",
    )
    run("gcc", "-x", "c", "sizes.in", "ischemon.c", "-o", "sizes", cwd=folder)
    text, numbers, *sizes = run(folder / "sizes", cwd=folder).decode().split()
    needed, given = np.array(sizes, int).reshape(-1, 2).T
    assert text == numbers == ischemon.__version__
    assert np.all((needed > 0) & (needed <= given) & (given < 1.25 * needed))


def test_a_small_heart_is_sampled_faster(tmp_path, capsys):
    assert main(["export-c", "--out", str(tmp_path), "--species", "rat", "--fs", "2000"]) == 0
    text = (tmp_path / "ischemon_config.h").read_text("ascii")
    assert all(part in text for part in ("FRAME_RATE_HZ 2000", "TIME_SCALE 4", ".fs_hz = 500,"))
    assert "sample at 2000 Hz" in capsys.readouterr().err
    assert main(["export-c", "--out", str(tmp_path), "--species", "rat", "--fs", "500"]) == 2


def test_it_is_plain_integer_c_with_the_sources_comments(folder):
    text = (folder / "ischemon.c").read_text("ascii") + (folder / "ischemon.h").read_text("ascii")
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    assert not re.search(r"(?i:pyx|cython)|Py[A-Z_]", text)
    assert not re.search(r"\b(goto|float|double|long|malloc)\b", code)
    assert "Martinez 2004" in text
    assert max(map(len, text.splitlines())) <= 120


@pytest.mark.parametrize(
    ("fs", "uv_per_adu", "settings"),
    [
        (250, 1.0, {}),
        (256, 256.0, {"preset": "intracardiac", "rule": "angles"}),
        (500, 0.001, {"rule": "index", "min_qrs_uv": 10}),
        (512, 40.0, {"rule": "st", "scale_free": True, "slope_subsample": False}),
        (1000, 256.0, {"slope_window_ms": 17, "norm_window_s": 60, "drift_s": 30}),
        (1024, 1.0, {"preset": "intracardiac", "slope_window_ms": 2}),
    ],
)
def test_hostile_input_is_safe_under_the_sanitizers_and_gives_the_hosts_bits(sanitized, fs, uv_per_adu, settings):
    tape = hostile_tape(fs, uv_per_adu, **settings)
    assert sanitized(tape) == tape.on_host()


@pytest.mark.parametrize(("name", "leads"), [("edb/e0103.hea", None), ("ptbdb/s0291lre.hea", "v2,v3,v4")])
def test_real_recordings_give_the_hosts_bits(sanitized, data, name, leads):
    tape = recorded_tape(data / name, 600, leads)
    assert sanitized(tape) == tape.on_host()


@pytest.mark.slow
def test_the_corners_are_safe_under_the_sanitizers_and_our_own_division_gives_the_hosts_bits(sanitized):
    for name, tape in corner_tapes().items():
        assert sanitized(tape) == tape.on_host(), name


def test_the_example_raises_an_alarm_with_the_exported_config(folder):
    needs("gcc", "make")
    run("make", "CC=gcc", f"CFLAGS={' '.join(STRICT)}", "example", cwd=folder)
    frames = simulated_tape(300, 250, ("V2", "V4")).frames
    printed = run(folder / "example", cwd=folder, data=frames.astype(np.int16).tobytes()).decode()
    assert 120 < int(re.search(r"alarm raised at (\d+) s", printed)[1]) < 210  # the occlusion


def test_the_example_feeds_markers_to_a_library_with_no_detector(tmp_path):
    needs("gcc", "make")
    pig = str(tmp_path / "pig.hea")
    assert main(["simulate", "--out", pig, "--leads", "intracardiac", "--fs", "128", "--duration", "300"]) == 0
    options = [pig, "--triangle", "--baseline", "60", "--set", "economy=true", "--markers", "atr"]
    assert main(["export-c", *options, "--out", str(tmp_path / "c")]) == 0
    assert main(["vectors", *options, "--stage", "chain", "--out", str(tmp_path / "v")]) == 0
    code = (tmp_path / "c" / "ischemon.c").read_text("ascii")
    assert not re.search(r"envelope_|candidates_|beats_step|BeatDetector|published_|template_classify", code)
    run("make", "CC=gcc", f"CFLAGS={' '.join(STRICT)}", "example", cwd=tmp_path / "c")

    frames = (tmp_path / "v" / "frames.i16").read_bytes()
    (tmp_path / "none.i32").touch()
    plain, reset, unmarked = (
        run("c/example", *arguments, cwd=tmp_path, data=frames).decode()
        for arguments in (["v/markers.i32"], ["v/markers.i32", "135"], ["none.i32"])
    )
    assert "restored at 135 s" in reset
    for printed in (plain, reset):
        assert 120 < int(re.search(r"alarm raised at (\d+) s", printed)[1]) < 210  # the occlusion
    assert unmarked == ""
    with pytest.raises(AssertionError, match="this config takes markers"):
        run("c/example", cwd=tmp_path)


def test_the_config_holds_the_users_settings_and_their_text_stays_a_comment(tmp_path):
    needs("gcc")
    options = ["--fs", "512", "--unit", "2.5uV", "--rule", "st", "--baseline", "77", "--leads", "a*/ int x;/*,µ??/"]
    assert main(["export-c", "--out", str(tmp_path), *options]) == 0
    text = (tmp_path / "ischemon_config.h").read_text("ascii")
    for line in (".fs_hz = 512,", ".uv_per_adu_q16 = 163840,", ".rule = ISCHEMON_RULE_ST,", ".baseline_s = 77,"):
        assert line in text
    run("gcc", *STRICT, "-fsyntax-only", "example.c", cwd=tmp_path)


@pytest.mark.parametrize(
    ("options", "lines", "said"),
    [
        ("--highpass 30", [".st_valid = 0,", ".highpass_mhz = 0,"], "so ST is not monitored in V2, V3, V4"),
        ("--highpass 0.5", [".st_valid = 1,", ".highpass_mhz = 500,", ".undo_highpass = 1,"], "undoes it in V2"),
        ("--highpass 2 --species rat", [".st_valid = 1,", ".highpass_mhz = 500,"], "at 2 Hz is taken"),
        ("--fs 128", [".fs_hz = 256,", ".input_hz = 128,", "FRAME_RATE_HZ 128 "], "at 128 Hz"),
        ("--unit 1mV --gain 200", [".uv_per_adu_q16 = 327680,"], "with 5 uV for each count"),
        ("--triangle", [], "--triangle does nothing without an INPUT"),
    ],
)
def test_what_is_said_of_a_device_reaches_its_config_or_gets_a_warning(tmp_path, capsys, options, lines, said):
    assert main(["export-c", "--out", str(tmp_path), *options.split()]) == 0
    text = (tmp_path / "ischemon_config.h").read_text("ascii")
    assert ([line for line in lines if line not in text], said in capsys.readouterr().err) == ([], True)


@pytest.mark.parametrize(
    ("grid_uv", "fs", "step_uv"), [(125, 250, 125), (125, 200, 125), (0, 250, 1), (500, 250, None)]
)
def test_a_recording_gives_its_own_step_or_a_warning(tmp_path, capsys, grid_uv, fs, step_uv):
    x_mv = 8 * hearts.draw(hearts.steady(70, 6), 6, fs, leads=1)
    np.savetxt(tmp_path / "a.csv", np.rint(x_mv * 1000 / grid_uv) * grid_uv / 1000 if grid_uv else x_mv, "%.7f")
    assert main(["export-c", str(tmp_path / "a.csv"), f"--fs={fs}", "--unit=mV", "--out", str(tmp_path / "c")]) == 0
    said = capsys.readouterr().err
    assert ("is not the recorder's own step" in said) == (step_uv != grid_uv)
    assert f"at {fs} Hz, with {step_uv or 1} uV for each count" in said


@pytest.mark.parametrize(
    "options", [["--fs", "360"], ["--unit", "mV"], ["--leads", "a,,b"], ["--control", "x.hea"], ["--own", "angle"]]
)
def test_a_device_that_the_core_cannot_serve_is_refused(tmp_path, capsys, options):
    assert main(["export-c", "--out", str(tmp_path / "c"), *options]) == 2
    assert options[0] in capsys.readouterr().err
    assert not (tmp_path / "c").exists()
