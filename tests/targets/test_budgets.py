"""The budgets of docs/reference/performance.md. Emulated cycles are deterministic, so these are not timed tests."""

import json

import pandas as pd
import pytest
from support.porting import needs_emulator

from ischemon.cli.main import main
from ischemon.targets.processor import target_names

KIB = 1024
ECONOMY = "--set economy=true --target cortex-m0plus"


@pytest.fixture
def profiled(capsys):
    def run(path, options, ram_kib):
        needs_emulator()
        capsys.readouterr()
        assert main(["profile", str(path), *options.split(), "--no-worst-hour", "--json"]) == 0
        figures = json.loads(capsys.readouterr().out)
        assert figures["bit_exact"]
        assert figures["state_bytes"] + figures["stack_bound_bytes"] <= ram_kib * KIB
        assert figures["flash_bytes"] <= 36 * KIB
        return figures

    return run


def simulated(folder, options):
    assert main(["simulate", "--out", str(folder / "pig.hea"), *options.split()]) == 0
    return folder / "pig.hea"


@pytest.mark.slow
def test_a_quiet_triangle_fits_its_budget_in_economy_mode(profiled, tmp_path):
    path = simulated(tmp_path, "--leads intracardiac --fs 250 --seed 1 --duration 900 --no-occlusion")
    assert profiled(path, f"--triangle {ECONOMY}", 9)["mean_second_cycles"] <= 120_000


def marked(path):
    onsets_s = pd.read_csv(path.with_suffix(".truth.csv"))["qrs_on_s"]
    pd.DataFrame({"time_s": onsets_s + 0.02, "kind": "VS"}).to_csv(path.with_name("markers.csv"), index=False)
    return f"--triangle --set economy=true --markers {path.with_name('markers.csv')}"


@pytest.mark.slow
@pytest.mark.parametrize("target", target_names())
def test_spot_checks_give_the_same_bits_through_an_alarm_on_every_target(profiled, tmp_path, target):
    path = simulated(tmp_path, "--leads intracardiac --fs 250 --seed 1 --duration 150 --occlusion 90:150")
    figures = profiled(path, f"{marked(path)} --baseline 20 --target {target}", 4)
    assert figures["stages"]["glrt"] > 0


@pytest.mark.parametrize(("rhythm", "cycles"), [("", 15_000), ("--atrial-fibrillation", 20_000)])
def test_spot_checks_fit_an_implant(profiled, tmp_path, rhythm, cycles):
    path = simulated(tmp_path, f"--leads intracardiac --fs 250 --seed 1 --duration 900 --no-occlusion {rhythm}")
    figures = profiled(path, f"{marked(path)} --target cortex-m0plus", 4)
    assert figures["mean_second_cycles"] <= cycles
    assert figures["flash_bytes"] <= 16 * KIB


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "signal", "options", "cycles", "ram_kib"),
    [
        ("cortex-m4", "--leads V2,V4 --fs 250", "", 130_000, 10),
        ("cortex-m0plus", "--leads V2,V4 --fs 250", "", 200_000, 10),
        ("cortex-m4", "--leads V2,V3,V4 --fs 1000", "", 400_000, 24),
        ("cortex-m4", "--leads intracardiac --fs 1000", "--triangle", 400_000, 24),
    ],
)
def test_a_simulated_beat_fits_its_budget(profiled, tmp_path, target, signal, options, cycles, ram_kib):
    path = simulated(tmp_path, f"{signal} --seed 3 --heart-rate 60 --duration 120 --occlusion 60:120")
    figures = profiled(path, f"{options} --baseline 20 --target {target}", ram_kib)
    assert figures["cycles_per_beat"]["mean"] <= cycles


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "options", "cycles"), [("qtdb/sel16265", "", 66_000), ("edb/e0103", "--end 1200", 90_000)]
)
def test_a_recorded_second_fits_its_budget_in_economy_mode(profiled, data, record, options, cycles):
    assert profiled(data / f"{record}.hea", f"{options} --preset surface {ECONOMY}", 7)["mean_second_cycles"] <= cycles


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "options", "cycles", "ram_kib"),
    [
        ("edb/e0103", "--end 1200 --target cortex-m0plus", 165_000, 10),
        ("edb/e0103", "--end 1200 --target cortex-m4", 110_000, 10),
        ("ptbdb/s0291lre", "--leads v2,v3,v4 --baseline 30 --target cortex-m4", 235_000, 24),
    ],
)
def test_a_recorded_beat_fits_its_budget(profiled, data, record, options, cycles, ram_kib):
    assert profiled(data / f"{record}.hea", f"{options} --preset surface", ram_kib)["cycles_per_beat"]["mean"] <= cycles
