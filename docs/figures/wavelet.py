"""Draws the figures of wavelet.md, with the integer core."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import freqz

from ischemon.core.measure import baseline, wavelet

HERE = Path(__file__).resolve().parent
TICK_HZ = 250


def scales() -> None:
    figure, (taps, bands) = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
    for scale in range(1, 6):
        reach = (2 << scale) - 3
        response = wavelet.transform(np.pad([1], reach), scale) * 2 / 8 ** (scale - 1)
        time_ms = (np.arange(len(response)) - reach / 2) * 1000 / TICK_HZ
        taps.plot(time_ms, 0.45 * response / response.max() - scale, ".-", markersize=3, linewidth=1)
        hz, gain = freqz(response, fs=TICK_HZ, worN=np.geomspace(0.5, 125, 400))
        bands.semilogx(hz, np.abs(gain), label=f"W{scale}")
    taps.set(xlabel="Time (ms)", yticks=range(-1, -6, -1), yticklabels=[f"W{k}" for k in range(1, 6)])
    bands.set(xlabel="Frequency (Hz)", ylabel="Gain", xticks=[1, 3, 10, 30, 100], xticklabels=[1, 3, 10, 30, 100])
    bands.legend(frameon=False)
    figure.savefig(HERE / "wavelet_scales.png", dpi=90)


def spline() -> None:
    ticks, beats = np.arange(620), np.array([90, 290, 505])
    wander = 300 * np.sin(2 * np.pi * 0.22 * ticks / TICK_HZ - 0.1)
    waves = ((-42, 6, 100), (0, 2.5, 900), (6, 2.5, -250), (68, 12, 220))  # place, width and height of P, R, S and T
    heart = sum(
        height * np.exp(-(((ticks - beat - at) / width) ** 2) / 2) for beat in beats for at, width, height in waves
    )
    x, places = np.rint(wander + heart).astype(int), beats - 14
    knots_q4 = np.array([baseline.knot_q4(x[place - 3 : place + 4]) for place in places])
    line = baseline.spline_q4(knots_q4, *np.diff(places).tolist()) / 16

    figure, axes = plt.subplots(figsize=(9, 3), layout="constrained")
    axes.plot(ticks / TICK_HZ, x, color="0.3", linewidth=1, label="A drawn signal")
    axes.plot(ticks / TICK_HZ, wander, ":", color="0.5", label="Its wander")
    axes.plot(ticks[places[1] : places[2] + 1] / TICK_HZ, line, color="C3", linewidth=2, label="Isoelectric line")
    axes.plot(places / TICK_HZ, knots_q4 / 16, "o", color="C0", label="Knots")
    axes.set(xlabel="Time (s)", ylabel="adu")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(HERE / "wavelet_spline.png", dpi=90)


if __name__ == "__main__":
    scales()
    spline()
