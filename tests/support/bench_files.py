"""A short recording with one ST episode, as counts and as files, and ways to run the command on it."""

import functools
import json
import subprocess
import sys

import numpy as np
import pandas as pd
from support.hearts import draw, steady

import ischemon
from ischemon.ledger import LEDGER

STEP_MV = 0.005
NAMES = ["V2", "V5"]
LENGTH_S, EPISODE_S = 330, (120, 210)
BEATS_S = steady(70, LENGTH_S)
COMMAND = [sys.executable, "-m", "ischemon"]


@functools.cache
def counts(fs=250):
    st = np.interp(BEATS_S, np.repeat(EPISODE_S, 2) + np.array([0, 15, 0, 15]), [0, 0.35, 0.35, 0])
    return np.rint(draw(BEATS_S, LENGTH_S, fs, st=st) / STEP_MV).astype("<i2")


@functools.cache
def shifted_counts():
    """At 100 s the gain leaps, and takes a raised ST segment with it."""
    signals_mv = draw(steady(70, 170), 170, 250, st=np.full(len(steady(70, 170)), 0.3))
    signals_mv[100 * 250 :] *= 1.5
    return np.rint(signals_mv / STEP_MV).astype("<i2")


def recording(fs=250, end_s=LENGTH_S, names=NAMES):
    return ischemon.Recording(counts(fs)[: round(end_s * fs)] * STEP_MV, fs, names)


def write_wfdb(path, samples=None, fs=250, names=NAMES, baseline=0):
    """Format 16, in which -32768 is an invalid sample. Returns the header's path."""
    samples = counts(fs) if samples is None else samples
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".dat").write_bytes(samples.astype("<i2").tobytes())
    signals = "".join(f"{path.stem}.dat 16 200({baseline})/mV 16 0 0 0 0 {name}\n" for name in names)
    path.with_suffix(".hea").write_text(f"{path.stem} {len(names)} {fs} {len(samples)}\n{signals}", encoding="utf-8")
    return str(path.with_suffix(".hea"))


def start(*args, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, args)], **{**pipes, **options})


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER)
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def assert_same(table, expected):
    assert len(expected)
    pd.testing.assert_frame_equal(table.reset_index(drop=True), expected, check_dtype=False, check_exact=True)
