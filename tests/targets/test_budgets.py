"""The implant's budgets on simulated recordings. Emulated cycles are deterministic, so these are not timed tests."""

import pytest
from support.porting import needs_emulator, simulated_tape

from ischemon.targets.processor import builtin_target

KIB = 1024


@pytest.mark.parametrize(
    ("target", "fs", "channels", "cycles", "ram_bytes"),
    [
        ("cortex-m4", 250, ("V2", "V4"), 130_000, 10 * KIB),
        ("cortex-m0plus", 250, ("V2", "V4"), 200_000, 10 * KIB),
        ("cortex-m4", 1000, ("V2", "V3", "V4"), 400_000, 24 * KIB),
        ("cortex-m4", 1000, "intracardiac", 400_000, 24 * KIB),
    ],
)
def test_a_beat_fits_its_budget(target, fs, channels, cycles, ram_bytes):
    needs_emulator()
    from ischemon.targets.profiler import profile

    result = profile(simulated_tape(120, fs, channels, baseline_s=20), builtin_target(target))
    assert result.bit_exact
    assert len(result.beat_cycles) == pytest.approx(120, abs=10)
    assert result.monitored
    assert result.beat_cycles.mean() <= cycles
    assert result.ram_bytes <= ram_bytes
    assert result.flash_bytes <= 32 * KIB
