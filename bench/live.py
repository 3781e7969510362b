"""Memory and processor time of `stream --view` on 12 simulated leads at 1 kHz. Needs Linux and Chromium.

With the page open it took 4 % of one AMD EPYC core. Over 5 h its memory went from 97 to 103 MB, where it stays once the
trends are full, and the page's data stayed under 5 MB.

Usage: python bench/live.py [HOURS]
"""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from selenium import webdriver

from ischemon.simulator import Scenario, simulate

LOOP_S, PACED_S, PART_FRAMES = 600, 30, 20


def usage(process: subprocess.Popen[bytes]) -> tuple[float, float]:
    """Processor seconds, and resident MB."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"), int(fields[21]) * os.sysconf(
        "SC_PAGESIZE"
    ) / 1e6


def main(browser: webdriver.Chrome, hours: int) -> None:
    simulation = simulate(Scenario(channels="surface", duration_s=LOOP_S))
    counts = np.rint(1000 * simulation.signals_mv).astype("<i2")
    command = [sys.executable, "-m", "ischemon", "stream", "--fs", "1000", "--unit", "1uV", "--view", "--no-browser"]
    command += ["--channels", ",".join(simulation.leads)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as stream:
        browser.get(re.search(r"http\S+", stream.stderr.readline().decode())[0])
        for hour in range(1, hours + 1):
            for _ in range(3600 // LOOP_S):
                stream.stdin.write(counts.tobytes())
            heap_mb = browser.execute_script("gc(); return performance.memory.usedJSHeapSize") / 1e6
            print(
                f"After {hour} h at full speed: {usage(stream)[1]:.0f} MB, and {heap_mb:.1f} MB in the page", flush=True
            )
        stream.stdin.write(counts[:300_000].tobytes())
        time.sleep(1.5)
        began_s, used_s = time.monotonic(), usage(stream)[0]
        for first in range(0, PACED_S * 1000, PART_FRAMES):
            time.sleep(max(began_s + first / 1000 - time.monotonic(), 0))
            stream.stdin.write(counts[300_000 + first :][:PART_FRAMES].tobytes())
            stream.stdin.flush()
        print(f"In real time: {100 * (usage(stream)[0] - used_s) / PACED_S:.0f} % of a core")
        stream.communicate()


if __name__ == "__main__":
    options = webdriver.ChromeOptions()
    flags = ("headless", "no-sandbox", "window-size=1400,1040", "js-flags=--expose-gc", "enable-precise-memory-info")
    for flag in flags:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as chromium:
        main(chromium, int(sys.argv[1]) if sys.argv[1:] else 5)
