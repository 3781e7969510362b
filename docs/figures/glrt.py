"""Draws the figure of glrt.md: the integer core on a simulated ST series."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from ischemon.core.decide import glrt
from ischemon.pyref.decide.glrt import shape

WINDOW_S, TRANSITION_S, SIGMA_UV = 70, 20, 12


def step() -> None:
    time_s = np.arange(260)
    noise = np.random.default_rng(0).laplace(0, SIGMA_UV / np.sqrt(2), len(time_s))
    st_uv = np.rint(np.interp(time_s, [130, 150], [20, 120]) + noise).astype(int)
    gains = glrt.gains(st_uv, WINDOW_S, TRANSITION_S)
    statistics = np.array([glrt.statistic_q8(round(256 * gain), 256 * SIGMA_UV) / 256 for gain in gains])
    window = time_s[statistics.argmax() :][:WINDOW_S]
    fit = glrt.fit(st_uv[window], TRANSITION_S)
    fitted_uv = (fit["level_q6"] + fit["step_q6"] * shape(WINDOW_S, TRANSITION_S)) / 64

    figure, (series, test) = plt.subplots(2, sharex=True, figsize=(9, 4.6), height_ratios=[3, 2], layout="constrained")
    series.axvspan(window[0], window[-1], color="0.93", label=f"The best window, D = {WINDOW_S} s")
    series.plot(time_s, st_uv, ".", color="0.3", markersize=3, label="A simulated series")
    series.plot(window, np.full(WINDOW_S, np.median(st_uv[window])), "--", label="Its median in the window")
    series.plot(window, fitted_uv, color="C3", linewidth=2, label=f"The fitted step, T = {TRANSITION_S} s")
    series.set(ylabel="ST level (µV)")
    test.plot(time_s[WINDOW_S - 1 :], statistics / WINDOW_S, color="C3", label="Of the window that ends then")
    test.axhline(1, color="0.3", linestyle=":", label="Default threshold")
    test.set(xlabel="Time (s)", ylabel="Statistic / D")
    for axes in (series, test):
        axes.legend(loc="upper left", frameon=False)
    figure.savefig(Path(__file__).with_name("glrt_step.png"), dpi=90)


if __name__ == "__main__":
    step()
