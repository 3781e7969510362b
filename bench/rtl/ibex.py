"""Runs the firmware that `ischemon profile --target ibex` times on the Ibex core's RTL, and compares the two.

Exits with 1 unless the RTL's output is bit-exact and the model's cycles are within 3 % of the RTL's.

Example:
  python bench/rtl/ibex.py e0103.hea --end 60
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pythondata_cpu_ibex

from ischemon.analysis.device_calls import tape_of
from ischemon.cli.options import add_chain_options, prepare_input
from ischemon.core.interface import EVENT_DTYPES
from ischemon.errors import InputError
from ischemon.targets.answers import SATURATIONS
from ischemon.targets.image import read_image
from ischemon.targets.processor import builtin_target
from ischemon.targets.profiler import profile
from ischemon.targets.records import Record, words
from ischemon.targets.tape import Tape
from ischemon.targets.toolchain import build_firmware, find_compiler

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build" / "rtl"
TOLERANCE = 0.03


def build_bench() -> Path:
    """Ibex with its default parameters, which are its "small" configuration. Verilator skips what is up to date."""
    if not shutil.which("verilator"):
        raise InputError("verilator not found; on Debian or Ubuntu: apt-get install verilator g++ make")
    root = Path(pythondata_cpu_ibex.data_location)
    prim, dv = root / "vendor/lowrisc_ip/ip/prim/rtl", root / "vendor/lowrisc_ip/dv/sv/dv_utils"
    packages = [prim / f"prim_{name}_pkg.sv" for name in ("ram_1p", "secded", "mubi", "util", "count", "cipher")]
    sources = [*packages, root / "rtl/ibex_pkg.sv", HERE / "prims.sv", root / "rtl/ibex_top.sv", HERE / "bench.cpp"]
    options = ["--cc", "--exe", "--build", "-O3", "-Wno-fatal", "-Wno-lint", "-Wno-style", "-Wno-UNOPTFLAT"]
    options += ["--top-module", "ibex_top", "-DSYNTHESIS", "-MAKEFLAGS", "OPT_FAST=-O2", "--Mdir", str(BUILD)]
    BUILD.mkdir(parents=True, exist_ok=True)
    includes = [f"-I{folder}" for folder in (root / "rtl", prim, dv)]
    subprocess.run(["verilator", *options, *includes, *sources], check=True, stdout=subprocess.DEVNULL)
    return BUILD / "Vibex_top"


def run_on_rtl(firmware: bytes, tape: Tape, cycle_limit: int) -> tuple[list[Record], int]:
    """The records of `Tape.on_host`, and the cycles from reset to halt."""
    image = read_image(firmware)
    numbers = [*(image.symbols[name] for name in ("stack_top", "tape", "port")), cycle_limit]
    numbers += [dtype.itemsize for dtype in EVENT_DTYPES]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flash").write_bytes(image.flash)
        Path(folder, "tape").write_bytes(tape.encode())
        command = [str(build_bench()), "flash", "tape", *map(str, numbers)]
        output = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, encoding="ascii").stdout
    *events, (_, saturations, cycles) = (line.split() for line in output.splitlines())
    records = [Record(int(kind), bytes.fromhex(data)) for kind, data in events]
    return [*records, Record(SATURATIONS, words(int(saturations)))], int(cycles)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("input", metavar="INPUT", help="a recording")
    add_chain_options(parser)
    args = parser.parse_args()
    tape = tape_of(prepare_input(args.input, args))
    target = builtin_target("ibex")
    compiler = find_compiler(target)
    model = profile(tape, target, compiler)
    events, cycles = run_on_rtl(build_firmware(compiler, model.build), tape, 2 * model.firmware_cycles)
    exact = events == tape.on_host()
    error = model.firmware_cycles / cycles - 1
    print(f"signal        {model.seconds:g} s, {len(tape.leads)} leads at {tape.feed_hz} Hz, {len(events) - 1} events")
    print(f"compiler      {compiler.version}")
    print(f"RTL output    {'bit-exact' if exact else 'DIFFERS from the host'}")
    print(f"RTL cycles    {cycles:,}")
    print(f"model cycles  {model.firmware_cycles:,} ({error:+.3%})")
    return 0 if exact and abs(error) <= TOLERANCE else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
