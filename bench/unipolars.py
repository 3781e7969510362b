"""Beats and ST in real unipolar electrograms, as a Markdown table for docs/reference/accuracy.md.

    python bench/unipolars.py --data DIR

Each electrode of unipolars/ holds four beats. It is looped and analysed alone, as recorded and resampled to 250 Hz.
The marks are PFEIFER's, which span all electrodes. The true ST is the level 60 ms after its QRS end.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

import ischemon

FS, LOOPS, SETTLING_LOOPS = 1000, 10, 4
SLACK_MS, RAISED_UV = 10, 500


def level_mv(x_mv: NDArray[np.float64], at_ms: int) -> float:
    """The mean over one cycle of the recordings' 60 Hz hum."""
    return float(x_mv[at_ms - 8 : at_ms + 9].mean())


def judge(x_mv: NDArray[np.float64], marks_ms: NDArray[np.int64], fs: int) -> dict[str, float]:
    looped_mv = resample_poly(np.tile(x_mv, LOOPS), fs, FS)
    beats = ischemon.analyze(ischemon.Recording(looped_mv[:, None], fs, ["U"]), preset="intracardiac").beats
    loop, at_ms = np.divmod(1000 * beats["time_s"].to_numpy(), len(x_mv))
    scored = (loop >= SETTLING_LOOPS) & (loop < LOOPS - 1)
    within = (at_ms[scored, None] >= marks_ms[:, 0] - SLACK_MS) & (at_ms[scored, None] <= marks_ms[:, 1] + SLACK_MS)
    st_uv = 1000 * np.median([level_mv(x_mv, end + 60) - level_mv(x_mv, on - 10) for on, end, _ in marks_ms])
    return {
        "right": within.any(axis=1).all() and (within.sum(axis=0) == LOOPS - SETTLING_LOOPS - 1).all(),
        "raised": abs(st_uv) > RAISED_UV,
        "st_error_uv": abs(beats["st60_uv"][scored & (beats["usable"] == 1)].median() - st_uv),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    electrodes = [
        (x_mv, np.loadtxt(header.with_suffix(".csv"), np.int64, delimiter=",", skiprows=1))
        for header in sorted((parser.parse_args().data / "unipolars").glob("*.hea"))
        for x_mv in wfdb.rdrecord(header.with_suffix("")).p_signal.T
    ]
    print("| Rate, Hz | Signals | With every beat right | Median ST error, µV |\n" + "|---" * 4 + "|")
    for fs in (FS, 250):
        table = pd.DataFrame([judge(x_mv, marks_ms, fs) for x_mv, marks_ms in electrodes])
        for name, rows in (("All", table), (f"ST over {RAISED_UV} µV", table[table["raised"]])):
            print(f"| {fs} | {name} | {rows['right'].sum()} of {len(rows)} | {rows['st_error_uv'].median():.0f} |")


if __name__ == "__main__":
    main()
