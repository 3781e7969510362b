"""Draws the figure of front-end.md, with the integer core."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from ischemon.core.sense.front import FrontStage
from ischemon.settings import Settings
from ischemon.settings.records import LeadSetup, exact_records


def heart_uv(time_s: NDArray[np.float64]) -> NDArray[np.float64]:
    waves = ((0.15, 0.025, 120), (0.3, 0.012, 2000), (0.4, 0.06, 550), (0.53, 0.05, 600))  # P, R, ST and T
    return np.sum([size * np.exp(-(((time_s % 0.8 - at) / width) ** 2) / 2) for at, width, size in waves], axis=0)


def restored() -> None:
    frames_s, samples_s = np.arange(0, 30, 1 / 128), np.arange(0, 30, 1 / 256)
    frames = np.rint(lfilter(*butter(1, 1, "highpass", fs=128), heart_uv(frames_s))).astype(np.int16)
    stage = FrontStage(*exact_records(Settings(), 128, [LeadSetup("V2", 1.0, undone_hz=1)]).rounded())
    samples = np.concatenate([stage.push(frames[:, None]), stage.flush()])[:, 0]
    figure, axes = plt.subplots(figsize=(9, 3), layout="constrained")
    for time_s, uv, style, label in (
        (samples_s, heart_uv(samples_s), {"color": "0.75", "linewidth": 4}, "The heart"),
        (frames_s, frames, {"color": "C0", "marker": ".", "linestyle": ""}, "The device's frames"),
        (samples_s, samples, {"color": "C3", "linewidth": 1}, "Restored"),
    ):
        shown = (time_s >= 28) & (time_s < 28.8)
        axes.plot(time_s[shown] - 28, uv[shown] - np.interp(28.24, time_s, uv), label=label, **style)
    axes.set(xlabel="Time (s)", ylabel="µV above the PQ level")
    axes.legend(frameon=False)
    figure.savefig(Path(__file__).with_name("front_end.png"), dpi=90)


if __name__ == "__main__":
    restored()
