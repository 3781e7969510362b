"""An algorithm with state and a rule, and a watched slope, from the host to the exported C and the emulator."""

import json
import subprocess

import numpy as np
import pytest
from support import algorithms, hearts, porting

from ischemon.cli.main import main

SETTINGS = {"baseline_s": 10, "glrt_window_s": 10, "glrt_transition_s": 2, "clear_s": 2, "watch": "slope_up_uv_ms"}


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    """A heart that has alternans from the start, and whose QRS shrinks after 20 s."""
    beats_s, path = hearts.steady(100, 34), tmp_path_factory.mktemp("heart") / "pig.csv"
    x_mv = hearts.draw(beats_s, 34, 250, t_wave=0.3 + 0.08 * (-1) ** np.arange(len(beats_s)), leads=1)
    x_mv[22 * 250 :] *= 0.7
    np.savetxt(path, x_mv, "%.3f", header="V2", comments="")
    settings = [f"--set={name}={value}" for name, value in SETTINGS.items()]
    return [str(path), "--fs=250", "--unit=mV", "--set=economy=true", *settings, f"--algorithm={algorithms.ALTERNANS}"]


@pytest.fixture(scope="module")
def port(options, tmp_path_factory):
    porting.needs("cc", "make")
    folder = tmp_path_factory.mktemp("port")
    assert main(["export-c", *options, "--trim", "--out", str(folder)]) == 0
    assert main(["vectors", *options, "--stage", "algorithm,chain", "--out", str(folder / "vectors")]) == 0
    subprocess.run(
        ["make", "-C", folder, "CFLAGS=-std=c99 -Wall -Wextra -Werror", "chain-runner", "example"], check=True
    )
    return folder


def test_the_exported_c_answers_its_vectors(port, capsys):
    assert main(["check-port", str(port / "vectors"), "--", str(port / "chain-runner")]) == 0
    assert "matches bit for bit in monitor, algorithm" in capsys.readouterr().err


def test_the_example_runs_it_in_the_memory_that_the_header_states(port):
    with (port / "vectors" / "frames.i16").open("rb") as frames:
        said = subprocess.run([port / "example"], stdin=frames, capture_output=True, text=True, check=True).stdout
    assert "watch 0 raised" in said
    assert "watch 1 raised" in said


def test_the_corners_find_a_narrow_word_that_the_recording_does_not(options, port, tmp_path, capsys):
    corners = ["vectors", "--corners", "--stage", "algorithm", options[-1], "--out", str(tmp_path / "corners")]
    assert main(corners) == 0
    assert main(["check-port", str(tmp_path / "corners"), "--", str(port / "chain-runner")]) == 0
    code = (port / "ischemon_kernels.c").read_text(encoding="utf-8")
    (tmp_path / "faulty.c").write_text(code.replace("int32_t point_uv_q4", "int16_t point_uv_q4"), encoding="utf-8")
    units = ["runner.c", "ischemon.c", "ischemon_algorithm.c", tmp_path / "faulty.c"]
    subprocess.run(["cc", "-I.", "-DVEC_CHAIN_ONLY", *units, "-o", tmp_path / "runner"], cwd=port, check=True)
    assert main(["check-port", str(port / "vectors"), "--", str(tmp_path / "runner")]) == 0
    assert main(["check-port", str(tmp_path / "corners"), "--", str(tmp_path / "runner")]) == 1
    assert "first in stage algorithm: beat " in capsys.readouterr().err


def test_a_profile_has_its_bits_and_its_own_costs(options, capsys):
    porting.needs_emulator()
    assert main(["profile", *options, "--target", "cortex-m0plus", "--no-worst-hour", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["bit_exact"]
    assert (
        40 * 20
        < found["function_cycles_per_beat"]["feature"]["max"]
        < found["stage_cycles_per_beat"]["algorithm"]["max"]
    )
    assert found["algorithm_second_cycles"] == pytest.approx(found["stages"]["algorithm"] * 100 / 60, rel=0.05)
    assert 2 * 40 * 4 < found["algorithm_state_bytes"] < found["state_bytes"]
    assert 1000 < found["algorithm_flash_bytes"] < found["flash_bytes"] / 3
    assert found["stack_bytes"] <= found["stack_bound_bytes"]


def test_it_runs_on_a_devices_markers(options, tmp_path, capsys):
    porting.needs_emulator()
    (tmp_path / "vs.csv").write_text("time_s,kind\n" + "".join(f"{t},VS\n" for t in hearts.steady(100, 34)), "ascii")
    marked = [*options, f"--markers={tmp_path / 'vs.csv'}"]
    assert main(["profile", *marked, "--target", "cortex-m0plus", "--no-worst-hour", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["bit_exact"] and "feature" in found["function_cycles_per_beat"]
    assert "envelope_step" not in found["function_cycles_per_beat"]


def test_an_export_without_it_holds_nothing_of_it(options, tmp_path):
    assert main(["export-c", options[-1], "--trim", "--out", str(tmp_path)]) == 0
    assert "window_copy" in (tmp_path / "ischemon.c").read_text(encoding="utf-8")
    assert main(["export-c", "--trim", "--out", str(tmp_path)]) == 0
    assert "window_copy" not in (tmp_path / "ischemon.c").read_text(encoding="utf-8")
    assert not [*tmp_path.glob("*algorithm*"), *tmp_path.glob("*kernels*")]


def test_numpy_alone_cannot_be_exported(tmp_path, capsys):
    assert (
        main(["export-c", "--algorithm", str(algorithms.area(tmp_path / "area")), "--out", str(tmp_path / "port")]) == 2
    )
    assert "has no integer version" in capsys.readouterr().err
