"""Draws the figures of docs/algorithms/measurements.md."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import ischemon
from ischemon.report.marks import Strip
from ischemon.report.style import INK, PALETTE
from ischemon.simulator import Scenario, simulate

MM_PER_MS, MM_PER_UV = 0.025, 0.01  # the paper on which the angles are defined


def occlusion(lead: str) -> tuple[np.ndarray, pd.DataFrame]:
    """A lead in uV at 1 kHz, and its beats."""
    clean = {"noise_uv": 2, "wander_uv": 0, "ectopic_fraction": 0, "severity": 2}
    made = simulate(
        Scenario(seed=1, artery="LAD", channels=(lead,), duration_s=150, occlusions_s=((30, 150),), **clean)
    )
    return 1000 * made.signals_mv[:, 0], ischemon.analyze(ischemon.Recording(made.signals_mv, 1000, [lead])).beats


def excerpt(x_uv: np.ndarray, beat: pd.Series, first_ms: int, last_ms: int) -> tuple[np.ndarray, np.ndarray, pd.Series]:
    """Times from R, heights above the isoelectric line, and the beat's marks in ms from R."""
    r, time_ms = round(1000 * beat["r_s"]), np.arange(first_ms, last_ms)
    return time_ms, x_uv[r + time_ms] - x_uv[r] + beat["r_uv"], 1000 * (beat.filter(regex="_s$") - beat["r_s"])


def triangle() -> Figure:
    x_uv, beats = occlusion("V4")
    beat = beats.iloc[10]
    time_ms, y_uv, marks = excerpt(x_uv, beat, -70, 80)
    strip = Strip(beat["r_s"] + time_ms / 1000, y_uv / 1000, beats)
    lines = 1000 * (strip.fitted_lines(beat) - [beat["r_s"], 0])
    outline = np.concatenate([lines[0, 1:], lines[1, :2]])  # the triangle, as far as the flanks go
    figure = Figure((8, 4.4), layout="constrained")
    wide, paper = figure.subplots(1, 2, width_ratios=(5, 3))
    wide.axhline(0, color="0.8", linewidth=0.8)
    wide.plot(time_ms, y_uv, color=INK)
    for name in "qrs":
        point = (marks[f"{name}_s"], np.interp(marks[f"{name}_s"], time_ms, y_uv))
        wide.annotate(name.upper(), point, (-4, 6 if name == "r" else -13), textcoords="offset points")
    for colour, line, side in zip(PALETTE, lines, ("up", "down"), strict=False):
        wide.plot(*line.T, color=colour, linewidth=1.5, label=f"{beat[f'slope_{side}_uv_ms']:.0f} µV/ms")
        wide.plot(*line[1], "o", color=colour)
    wide.set(xlabel="From R (ms)", ylabel="V4 (µV)", title="The slopes", ylim=(y_uv.min() - 200, y_uv.max() + 200))
    wide.fill(*outline.T, color=PALETTE[2], alpha=0.2)
    wide.legend(frameon=False)
    outline_mm = outline * [MM_PER_MS, MM_PER_UV]
    corners_mm = outline_mm[0], outline_mm[1:3].mean(axis=0), outline_mm[3]
    paper.plot(time_ms * MM_PER_MS, y_uv * MM_PER_UV, color="0.6", linewidth=1)
    paper.fill(*outline_mm.T, color=PALETTE[2], alpha=0.7)
    for corner, name, column, side in zip(corners_mm, "URD", ("up", "r", "down"), (-1, 1, 1), strict=True):
        label, placing = f"φ{name} = {beat[f'angle_{column}_deg']:.0f}°", {"ha": "left" if side > 0 else "right"}
        paper.annotate(
            label, corner, (22 * side, 0), textcoords="offset points", arrowprops={"arrowstyle": "-"}, **placing
        )
    paper.set(
        aspect="equal",
        xlim=(-7, 7),
        ylim=(-7, 7),
        xlabel="mm, at 25 mm/s",
        ylabel="mm, at 10 mm/mV",
        title="The angles",
    )
    return figure


def st() -> Figure:
    x_uv, beats = occlusion("V2")
    figure = Figure((9, 3.6), layout="constrained")
    rest, occluded, trend = figure.subplots(1, 3)
    occluded.sharey(rest)
    for panel, beat, title in ((rest, beats.iloc[10], "At rest"), (occluded, beats.iloc[-3], "Occluded")):
        time_ms, y_uv, marks = excerpt(x_uv, beat, -90, 400)
        segment = (time_ms >= marks["qrs_end_s"]) & (time_ms <= marks["t_on_s"])
        panel.axhline(0, color="0.8", linewidth=0.8)
        panel.plot(time_ms, y_uv, color=INK)
        panel.fill_between(time_ms, y_uv, where=segment, color=PALETTE[0], alpha=0.4, label="J point to T onset")
        panel.plot(marks["qrs_end_s"] + 60, beat["st60_uv"], "o", color=PALETTE[1], label="J + 60 ms")
        q_uv = np.interp(marks["q_s"], time_ms, y_uv)
        panel.plot([-70, -70], [q_uv, beat["r_uv"]], "_-", color=PALETTE[2], label="QR amplitude")
        panel.set(xlabel="From R (ms)", title=f"{title}: index {beat['ischemic_index']:.2f}")
    rest.set_ylabel("V2 (µV)")
    figure.legend(*rest.get_legend_handles_labels(), frameon=False, loc="outside lower left", ncols=3)
    trend.axvspan(30, 150, color="0.93")
    trend.plot(beats["time_s"], beats["ischemic_index"], ".", color=INK, markersize=3)
    trend.set(xlabel="Time (s)", title="The index of each beat")
    return figure


if __name__ == "__main__":
    for draw in (triangle, st):
        path = Path(__file__).with_name(f"measurements_{draw.__name__}.png")
        draw().savefig(path, dpi=95)
        Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
