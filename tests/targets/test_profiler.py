# ruff: noqa: E402
import dataclasses
from pathlib import Path

import numpy as np
import pytest
from support.porting import BRISK, hostile_tape, needs, needs_emulator, recorded_tape, simulated_tape

needs_emulator()

from ischemon.targets import toolchain
from ischemon.targets.errors import TargetError
from ischemon.targets.processor import builtin_target
from ischemon.targets.profiler import profile
from ischemon.targets.stages import STAGES
from ischemon.targets.toolchain import find_compiler

TARGETS = ["cortex-m0plus", "cortex-m4", "ibex"]


@pytest.fixture(scope="module")
def tape():
    return simulated_tape(50, 250, "intracardiac", **BRISK)


@pytest.fixture(scope="module")
def on_m0plus(tape):
    return profile(tape, builtin_target("cortex-m0plus"))


@pytest.mark.parametrize("name", TARGETS)
def test_same_bits_as_the_host_on_simulated_and_hostile_signals(name, tape):
    """The hostile part follows a learnt baseline, so that it reaches every stage."""
    frames = np.concatenate([tape.frames, hostile_tape(250, 1.0).frames[70 * 250 : 120 * 250]])
    result = profile(dataclasses.replace(tape, frames=frames), builtin_target(name))
    assert result.events == result.host_events
    assert result.bit_exact
    assert result.stack_bytes <= result.stack_bound.n_bytes < 1.3 * result.stack_bytes
    idle = [stage for stage, cycles in result.stage_beats.items() if not cycles.any()]
    assert idle == ["front"], "it works only behind a high-pass or at a low rate"


@pytest.mark.parametrize("name", TARGETS)
def test_same_bits_as_the_host_on_a_real_recording(name, data):
    result = profile(recorded_tape(data / "edb" / "e0103.hea", 45), builtin_target(name))
    assert result.bit_exact
    assert len(result.beat_cycles) > 40


def test_every_cycle_is_counted_once(on_m0plus):
    total = sum(on_m0plus.cycles.values())
    assert on_m0plus.beat_cycles.sum() == sum(row.sum() for row in on_m0plus.function_beats.values()) == total
    assert list(on_m0plus.stage_beats) == list(STAGES)
    assert total / on_m0plus.seconds < on_m0plus.worst_second_cycles < total < on_m0plus.firmware_cycles


def test_the_exported_config_states_the_memory_that_the_firmware_asks_for(tape, on_m0plus):
    """The host rounds up to 8 bytes, not 4, the ten arrays that `bytes_spared` may not count."""
    excess = on_m0plus.build.state_bytes(tape.config, 4) - on_m0plus.state_bytes
    assert 0 <= excess <= 10 * 4


def test_shared_division_is_charged_to_the_stage_that_divides(on_m0plus):
    dividers = {stage for stage, function in on_m0plus.cycles if function == "long_division"}
    assert {"angles", "st"} <= dividers
    assert {stage for stage, function in on_m0plus.cycles if function == "angles_measure"} == {"angles"}


def test_gcc_gives_the_same_bits_at_a_like_cost(tape, on_m0plus):
    needs("arm-none-eabi-gcc")
    target = builtin_target("cortex-m0plus")
    result = profile(tape, target, find_compiler(target, ["arm-none-eabi-gcc"]))
    assert result.bit_exact
    assert result.stack_bytes <= result.stack_bound.n_bytes < 1.3 * result.stack_bytes
    assert result.state_bytes == on_m0plus.state_bytes
    for stage, cycles in result.stage_beats.items():  # a stage that was charged to another would be far off
        ours = on_m0plus.stage_beats[stage].sum()
        assert ours / 3 <= cycles.sum() <= 3 * ours, stage


@pytest.mark.parametrize("cc", [[], ["arm-none-eabi-gcc"]], ids=["zig", "gcc"])
def test_the_cache_notices_every_file_that_a_build_reads(tmp_path, monkeypatch, cc):
    needs(*cc)
    monkeypatch.setenv("ISCHEMON_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    Path("late").mkdir()
    files = {"a.c": "#include <b.h>\nint f(void) { return A + B; }", "a.h": "#define A 1", "late/b.h": "#define B 1"}
    for name, text in (files | {"flags": "-Os"}).items():
        Path(name).write_text(text, encoding="ascii")
    compiler = find_compiler(builtin_target("cortex-m4"), cc, ["-include", "a.h", "-I.", "-Ilate", "@flags"])
    commands, run = [], toolchain._run
    monkeypatch.setattr(toolchain, "_run", lambda command, *rest: (commands.append(command), run(command, *rest)))

    def builds():
        toolchain.compile_unit(Path("a.c"), compiler)
        return sum("-c" in command for command in commands)

    assert [builds(), builds()] == [1, 1]
    (entry,) = Path("cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-9])
    assert builds() == 2
    for count, (name, text) in enumerate({"b.h": "#define B 2", "flags": "-Os -fno-builtin"}.items(), 3):
        Path(name).write_text(text, encoding="ascii")
        assert builds() == count
    Path("a.h").write_text("#error changed", encoding="ascii")
    with pytest.raises(TargetError, match=r"a.h:1.*changed"):
        builds()


def test_a_missing_compiler_comes_with_its_install_command(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(TargetError, match="apt-get install gcc-arm-none-eabi"):
        find_compiler(builtin_target("cortex-m4"), ["arm-none-eabi-gcc"])
    monkeypatch.setattr(toolchain, "find_spec", lambda name: None)
    with pytest.raises(TargetError, match=r'pip install ".\[targets\]"'):
        find_compiler(builtin_target("cortex-m4"))
