"""Accuracy against the signal-to-noise ratio, as a Markdown table for docs/reference/accuracy.md.

    python bench/noise.py --data DIR

Recorded noise (nstdb/) is added to both leads of MIT-BIH records 118 and 119 from minute five on. As in the Noise
Stress Test Database, a lead's signal power is the square of its QRS amplitude, peak to peak, over 8. The noise's is its
variance within seconds, which leaves out slow drift.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from numpy.typing import NDArray

import ischemon
from ischemon.scoring.scores import match

FS, FROM_S = 360, 300
KINDS = {"bw": "Baseline wander", "ma": "Muscle", "em": "Electrode motion"}


def analyze(x_mv: NDArray[np.float64]) -> ischemon.Result:
    return ischemon.analyze(ischemon.Recording(x_mv, FS, ["A", "B"]), preset="surface")


def stress(record: Path, noise: NDArray[np.float64], snr_db: int) -> dict[str, float]:
    x_mv, notes = wfdb.rdrecord(record).p_signal, wfdb.rdann(str(record), "atr")
    beats = notes.sample[np.isin(notes.symbol, list("NRAV"))]
    qrs_mv = np.median([np.ptp(x_mv[at - 18 : at + 18], axis=0) for at in beats[1:300]], axis=0)
    noise_rms = np.sqrt(noise[: len(noise) // FS * FS].reshape(-1, FS, 2).var(axis=1).mean(axis=0))
    added = (noise - noise[FROM_S * FS]) / noise_rms * qrs_mv / np.sqrt(8) * 10 ** (-snr_db / 20)
    added[: FROM_S * FS] = 0
    clean, noisy = analyze(x_mv), analyze(x_mv + added[: len(x_mv)])
    true_s, found_s = beats[beats > FROM_S * FS] / FS, noisy.beats.query(f"time_s > {FROM_S}")["time_s"].unique()
    matched = (match(true_s, found_s) >= 0).sum()
    watched = noisy.series["time_s"] > FROM_S
    return {
        "beats": len(true_s),
        "found": len(found_s),
        "missed": len(true_s) - matched,
        "extra": len(found_s) - matched,
        "monitored": noisy.series["status"][watched].isin(["monitoring", "low_sensitivity"]).mean() / 2,
        "sensitive": (noisy.series["status"][watched] == "monitoring").mean() / 2,
        "st_error_uv": (noisy.series["st60_uv"] - clean.series["st60_uv"])[watched].abs().median() / 2,
        "alarms": sum(not (abs(clean.alarms["time_s"] - at_s) < 60).any() for at_s in noisy.alarms["time_s"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    data = parser.parse_args().data
    print("| Noise | SNR, dB | Sensitivity, % | Predictivity, % | Monitored, % ", end="")
    print("| At full sensitivity, % | ST error, µV | Added alarms |")
    print("|---" * 8 + "|")
    for kind, name in KINDS.items():
        noise = wfdb.rdrecord(data / "nstdb" / kind).p_signal
        for snr_db in (24, 12, 6, 0):
            row = pd.DataFrame([stress(data / "mitdb" / record, noise, snr_db) for record in ("118", "119")]).sum()
            print(
                f"| {name} | {snr_db} | {100 - 100 * row.missed / row.beats:.1f} "
                f"| {100 - 100 * row.extra / row.found:.1f} | {100 * row.monitored:.0f} "
                f"| {100 * row.sensitive:.0f} | {row.st_error_uv:.0f} | {row.alarms:.0f} |"
            )


if __name__ == "__main__":
    main()
