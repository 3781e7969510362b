"""Alarms against known episodes, as Markdown for docs/reference/alarm-accuracy.md.

    python bench/episodes.py --data DIR

Each rule runs on the records of DIR/episodes.csv, and the default one on simulated subjects too. An episode is caught
by an alarm from 60 s before its start to its end. An alarm more than 60 s from every episode is unexplained.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ischemon
from ischemon.simulator import Scenario, simulate

SLACK_S, BASELINE_S, OCCLUSION_S, SUBJECTS = 60, 180, (240, 420), 60
RULES: dict[str, dict[str, Any]] = {
    "`combined`, the default": {},
    "`angles`, δ = 2.4": {"rule": "angles", "delta": 2.4},
    "`angles`, δ = 0.14": {"rule": "angles", "delta": 0.14},
    "`st`, δ = 0.14": {"rule": "st", "delta": 0.14},
    "`st`, `scale_free`": {"rule": "st", "scale_free": True},
    "`index`": {"rule": "index"},
}


class Tally(NamedTuple):
    delays_s: list[float]  # NaN for an episode that was missed
    in_healthy: int
    unexplained_per_hour: float


def tally(data: Path, **settings: Any) -> Tally:
    delays_s, in_healthy, unexplained, hours = [], 0, 0, 0.0
    for record, labels in pd.read_csv(data / "episodes.csv").groupby("record"):
        result = ischemon.analyze(data / f"{record}.hea", preset="surface", artery_detectors=False, **settings)
        alarms_s = result.alarms["time_s"]
        if (labels["kind"] == "healthy").any():
            in_healthy += len(alarms_s)
            continue
        spans_s = labels.dropna()[["start_s", "end_s"]].to_numpy()
        delays_s += [alarms_s[alarms_s.between(start - SLACK_S, end)].min() - start for start, end in spans_s]
        unexplained += sum(not any(a - SLACK_S <= at <= b + SLACK_S for a, b in spans_s) for at in alarms_s)
        hours += (result.summary["monitoring"]["duration_s"] - BASELINE_S) / 3600
    return Tally(delays_s, in_healthy, unexplained / hours)


def simulated_alarms_s(seed: int, occluded: bool) -> list[float]:
    made = simulate(Scenario(seed=seed, channels="intracardiac", occlusions_s=(OCCLUSION_S,) if occluded else ()))
    result = ischemon.analyze(ischemon.Recording(made.signals_mv, made.fs, made.leads), triangle=True)
    return list(result.alarms["time_s"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data
    print("| Rule | Caught | Median delay, s | Alarms in healthy subjects | Unexplained an hour |\n" + "|---" * 5 + "|")
    for name, settings in RULES.items():
        delays_s, in_healthy, unexplained = tally(data, **settings)
        caught = f"{np.isfinite(delays_s).sum()} of {len(delays_s)}"
        print(f"| {name} | {caught} | {np.nanmedian(delays_s):.0f} | {in_healthy} | {unexplained:.1f} |")
    runs = [simulated_alarms_s(seed, True) for seed in range(SUBJECTS)]
    delays_s = [alarms_s[0] - OCCLUSION_S[0] for alarms_s in runs if len(alarms_s) == 1]
    controls = sum(len(simulated_alarms_s(seed, False)) for seed in range(SUBJECTS))
    print(
        f"\nSimulated: {len(delays_s)} of {SUBJECTS} occlusions give one episode, after {min(delays_s):.0f} to "
        f"{max(delays_s):.0f} s (median {np.median(delays_s):.0f}); {controls} alarms in as many controls."
    )


if __name__ == "__main__":
    main()
