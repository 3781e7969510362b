"""Measure the figures of docs/reference/simulator.md: the model's beats, beside those of the records in DATA/ptbdb.

python bench/simulator.py DATA
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ischemon.analysis.excerpt import Request
from ischemon.analysis.prepare import prepare
from ischemon.analysis.run import run
from ischemon.simulator import Scenario, Simulation, simulate
from ischemon.simulator.scenario import POSTURES, SURFACE_LEADS

N_SEEDS = 21
CLEAN = {"noise_uv": 0, "wander_uv": 0, "ectopic_fraction": 0}
ST_MS = 60


def mean_beat_mv(signals_mv: np.ndarray, marks_s: pd.Series) -> np.ndarray:
    """From 100 ms before the marks to 100 ms after them, at 1 kHz."""
    return signals_mv[np.rint(1000 * marks_s.to_numpy()).astype(int)[:, None] + np.arange(-100, 100)].mean(axis=0)


def surface_measures(beat_mv: np.ndarray) -> dict[str, ArrayLike]:
    return {
        "surface QRS, peak to peak (mV)": np.ptp(beat_mv, axis=0),
        "steepest slope over 8 ms (uV/ms)": 1000 * np.abs(beat_mv[8:] - beat_mv[:-8]).max(axis=0) / 8,
    }


def st_change_uv(simulation: Simulation) -> dict[str, float]:
    """From the first 20 s to the last, in the lead of each set that changes most."""
    beats, end_s = simulation.beats, simulation.scenario.duration_s
    before, after = (beats["qrs_end_s"][beats["time_s"].between(*span)] for span in ((1, 20), (end_s - 20, end_s - 1)))
    change_mv = mean_beat_mv(simulation.signals_mv, after) - mean_beat_mv(simulation.signals_mv, before)
    change_uv = 1000 * change_mv[100 + ST_MS]
    return {"surface": np.abs(change_uv[3:]).max(), "triangle": np.ptp(change_uv[:3])}


def main() -> None:
    found: dict[str, list[ArrayLike]] = defaultdict(list)
    for seed in range(N_SEEDS):
        occluded = simulate(Scenario(seed=seed, duration_s=200, occlusions_s=((20, 200),), **CLEAN))
        rest = occluded.beats[occluded.beats["time_s"].between(1, 20)]
        beat_mv = mean_beat_mv(occluded.signals_mv, rest["time_s"])
        qt_s = (rest["t_end_s"] - rest["qrs_on_s"]).mean()
        measures = surface_measures(beat_mv[:, 3:]) | {
            "RV1, peak to peak (mV)": np.ptp(beat_mv[:, 0]),
            "QRS duration (ms)": 1000 * (rest["qrs_end_s"] - rest["qrs_on_s"]).mean(),
            "QT by the cube root (ms)": 1000 * qt_s / rest["time_s"].diff().mean() ** (1 / 3),
        }
        resting = {"seed": seed, "duration_s": 45, "occlusions_s": (), **CLEAN}
        causes = {
            occluded.artery: occluded,
            "posture": simulate(Scenario(posture_changes=((21, POSTURES[1 + seed % 3]),), **resting)),
            "left block": simulate(Scenario(bundle_branch_block="left", blocked_s=((21, 45),), **resting)),
        }
        for cause, simulation in causes.items():
            measures |= {f"ST change, {cause}, {leads} (uV)": uv for leads, uv in st_change_uv(simulation).items()}
        for name, values in measures.items():
            found[f"simulated {name}"].append(values)
    for path in sorted(Path(sys.argv[1], "ptbdb").glob("*.hea")):
        prepared = prepare(path, request=Request(leads=SURFACE_LEADS))
        marks_s = run(prepared).beats.query("normal == 1")["time_s"].drop_duplicates()[1:-1]
        for name, values in surface_measures(mean_beat_mv(prepared.span(0, prepared.end_s)[1], marks_s)).items():
            found[f"recorded {name}"].append(values)
    for name, parts in sorted(found.items()):
        print("{}: {:.3g} ({:.3g} to {:.3g})".format(name, *np.percentile(np.hstack(parts), [50, 10, 90])))


if __name__ == "__main__":
    main()
