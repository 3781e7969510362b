"""The export in another project's CMake build, as bare-metal firmware that is checked through its UART."""

import subprocess

import pytest
from support.porting import BRISK_OPTIONS, needs

from ischemon.cli.main import main


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    needs("cmake", "make", "arm-none-eabi-gcc", "qemu-system-arm")
    home = tmp_path_factory.mktemp("board")
    recording = str(home / "a.hea")
    assert main(["simulate", "--out", recording, "--duration", "25", "--fs", "250", "--leads", "V2"]) == 0
    assert main(["vectors", recording, "--out", str(home / "vectors"), "--stage", "st,chain", *BRISK_OPTIONS]) == 0
    assert main(["export-c", "--out", str(home / "port")]) == 0
    configure = ["cmake", "-S", "port/board", "-B", "build", "--toolchain", "arm-none-eabi.cmake"]
    for command in (configure, ["cmake", "--build", "build"]):
        done = subprocess.run(command, cwd=home, capture_output=True, encoding="utf-8")
        assert (done.returncode, done.stderr) == (0, "")
    return home


def check(home, firmware, stages):
    qemu = ["sh", str(home / "port/board/qemu.sh"), str(home / "build" / firmware)]
    return main(["check-port", str(home / "vectors"), "--stage", stages, "--", *qemu])


@pytest.mark.slow
def test_the_library_and_a_single_stage_give_our_bits(home):
    assert check(home, "chain-runner.elf", "chain") == 0
    assert check(home, "runner.elf", "st") == 0


@pytest.mark.slow
def test_a_fault_is_reported_with_its_address(home, capsys):
    nm = subprocess.run(["arm-none-eabi-nm", home / "build/chain-runner.elf"], capture_output=True, encoding="ascii")
    [address] = [int(line.split()[0], 16) for line in nm.stdout.splitlines() if line.endswith(" ischemon_monitor_push")]
    subprocess.run(["arm-none-eabi-objcopy", "-O", "binary", "chain-runner.elf", "bad.bin"], cwd=home / "build")
    with (home / "build/bad.bin").open("r+b") as image:
        image.seek(address)
        image.write(b"\x00\xde")  # an undefined instruction
    assert check(home, "bad.bin", "chain") == 1
    assert f"the firmware faulted at {address:#010x}" in capsys.readouterr().err
