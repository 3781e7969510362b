"""Time and peak memory of `ischemon analyze` on a long WFDB record: three simulated leads at 1 kHz. Needs POSIX.

python bench/long.py --hours 24
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "ischemon"]
TILE_S, LEADS = 600, ("RV1", "CS1", "CS10")


def write_record(folder: Path, hours: float) -> Path:
    """Ten minutes with one occlusion, over and over."""
    simulate = ["simulate", "--out", "tile.hea", "--leads", ",".join(LEADS), "--duration", str(TILE_S)]
    subprocess.run([*COMMAND, *simulate], cwd=folder, check=True, capture_output=True)
    tile, n_tiles = (folder / "tile.dat").read_bytes(), round(hours * 3600 / TILE_S)
    with (folder / "long.dat").open("wb") as file:
        for _ in range(n_tiles):
            file.write(tile)
    signals = "".join(f"long.dat 16 1000/mV 16 0 0 0 0 {name}\n" for name in LEADS)
    (folder / "long.hea").write_text(f"long 3 1000 {n_tiles * TILE_S * 1000}\n{signals}", encoding="utf-8")
    return folder / "long.hea"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=24)
    with tempfile.TemporaryDirectory() as folder:
        record = write_record(Path(folder), parser.parse_args().hours)
        for options in (["--no-report"], []):
            start = time.perf_counter()
            analyze = [*COMMAND, "analyze", str(record), "--triangle", "--out", folder, *options]
            _, status, usage = os.wait4(subprocess.Popen(analyze, stdout=subprocess.DEVNULL).pid, 0)
            if status:
                sys.exit("analyze failed")
            seconds = time.perf_counter() - start
            print(f"{' '.join(options) or 'with report':12} {seconds:.1f} s, {usage.ru_maxrss >> 10} MiB")
        print(f"report.html  {Path(folder, 'long', 'report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
