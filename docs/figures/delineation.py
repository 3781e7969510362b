"""Draws the figure of docs/algorithms/delineation.md."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import ischemon
from ischemon.core.measure import wavelet
from ischemon.report.style import INK, WAVES
from ischemon.simulator import Scenario, simulate

FS = 250
SCALES = {"P": 4, "QRS": 2, "T": 4}


def scales() -> Figure:
    made = simulate(Scenario(seed=1, fs=FS, duration_s=12, channels=("II",), occlusions_s=(), wander_uv=0, noise_uv=4))
    beat = ischemon.analyze(ischemon.Recording(made.signals_mv, FS, ["II"])).beats.iloc[6]
    x_uv = np.rint(1000 * made.signals_mv[:, 0]).astype(int)
    time_ms = 1000 * (np.arange(len(x_uv)) / FS - beat["time_s"])
    shown = (time_ms > -300) & (time_ms < 460)
    figure = Figure((8, 6.4), layout="constrained")
    axes = figure.subplots(5, sharex=True, height_ratios=(2, 1, 1, 1, 1))
    axes[0].plot(time_ms[shown], x_uv[shown], color=INK)
    axes[0].set_ylabel("Lead II (µV)")
    for scale, panel in enumerate(axes[1:], 2):
        w = wavelet.transform(x_uv, scale) * 2 / 8 ** (scale - 1)
        at_ms = time_ms[: len(w)] + 4 * (2**scale - 1.5)
        inside = (at_ms > -300) & (at_ms < 460)
        panel.axhline(0, color="0.8", linewidth=0.8)
        panel.plot(at_ms[inside], w[inside], color=INK, linewidth=1)
        panel.set_ylabel(f"W{scale}")
    for name, scale in SCALES.items():
        on_ms, end_ms = (1000 * (beat[f"{name.lower()}_{side}_s"] - beat["time_s"]) for side in ("on", "end"))
        for panel in (axes[0], axes[scale - 1]):
            panel.axvspan(on_ms, end_ms, color=WAVES[name], alpha=0.2, linewidth=0)
        axes[0].text((on_ms + end_ms) / 2, 1.02, name, ha="center", transform=axes[0].get_xaxis_transform())
    knot_ms = 1000 * (beat["knot_s"] - beat["time_s"])
    knot = (knot_ms, np.interp(knot_ms, time_ms, x_uv))
    axes[0].annotate("knot", knot, (-22, 40), textcoords="offset points", arrowprops={"arrowstyle": "->"})
    axes[-1].set(xlabel="From the fiducial point (ms)", xlim=(-300, 460))
    return figure


if __name__ == "__main__":
    path = Path(__file__).with_name("delineation_scales.png")
    scales().savefig(path, dpi=95)
    Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
