"""Draws the figures of docs/reference/simulator.md."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ischemon.report.style import INK, PALETTE
from ischemon.simulator import Scenario, Simulation, simulate
from ischemon.simulator.anatomy import build_heart
from ischemon.simulator.scenario import ARTERIES, INTRACARDIAC_LEADS

CLEAN = {"seed": 1, "noise_uv": 0, "wander_uv": 0, "ectopic_fraction": 0}
SIDES = ((0, 1), (0, 2), (1, 2))
TIME_MS = np.arange(-220, 480)
GREY = "0.7"


def beat_mv(simulation: Simulation, number: int) -> np.ndarray:
    return simulation.signals_mv[round(1000 * simulation.beats["qrs_on_s"].iloc[number]) + TIME_MS]


def draw_heart(axes: Axes) -> None:
    """The ventricles' cells, projected along the long axis."""
    heart = build_heart(np.random.default_rng(1), None, [0, 1])
    cells_mm = heart.ventricles.tissue.cells_mm
    axes.scatter(*cells_mm[:, :2].T, s=38, marker="s", color="0.9", linewidths=0)
    for colour, artery in zip(PALETTE, ARTERIES, strict=False):
        inside_mm = np.unique(cells_mm[heart.territories[artery] > 0.9, :2], axis=0)
        axes.scatter(*inside_mm.T, s=38, marker="s", color=colour, alpha=0.45, linewidths=0, label=artery)
    corners_mm = heart.electrodes_mm[:3, :2]
    axes.plot(*corners_mm[[0, 1, 2, 0]].T, "o-", color=INK)
    for name, corner_mm, offset in zip(INTRACARDIAC_LEADS, corners_mm, ((6, 4), (-24, 6), (6, -10)), strict=True):
        axes.annotate(name, corner_mm, offset, textcoords="offset points", weight="bold")
    axes.set(aspect="equal", xlim=(-52, 64), xlabel="Towards the right ventricle (mm)", ylabel="Towards the front (mm)")
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def triangle() -> Figure:
    figure = Figure((10, 4.2), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=(2, 3))
    draw_heart(left.subplots())
    axes = right.subplots(3, 3, sharex=True, sharey=True)
    for row, colour, artery in zip(axes, PALETTE, ARTERIES, strict=False):
        scenario = Scenario(artery=artery, channels="intracardiac", duration_s=130, occlusions_s=((10, 130),), **CLEAN)
        simulation = simulate(scenario)
        for panel, (plus, minus) in zip(row, SIDES, strict=True):
            for number, shade in ((3, GREY), (-3, colour)):
                panel.plot(TIME_MS, beat_mv(simulation, number) @ (np.eye(3)[plus] - np.eye(3)[minus]), color=shade)
        row[0].set(ylabel=f"{artery} (mV)", ylim=(-4, 4))
    for top, bottom, (plus, minus) in zip(axes[0], axes[-1], SIDES, strict=True):
        top.set_title(f"{INTRACARDIAC_LEADS[plus]} − {INTRACARDIAC_LEADS[minus]}")
        bottom.set_xlabel("ms")
    return figure


def conditions() -> Figure:
    shown = {
        "Turned to the left": {"posture_changes": ((0, "left"),)},
        "Left bundle block": {"bundle_branch_block": "left"},
        "Right bundle block": {"bundle_branch_block": "right"},
        "Atrial pacing": {"pacing": "atrial"},
        "Biventricular pacing": {"pacing": "biventricular"},
        "High-pass at 0.5 Hz": {"highpass_hz": 0.5},
    }
    resting = {"channels": ("CS1", "V1"), "duration_s": 12, "occlusions_s": (), **CLEAN}
    normal_mv = beat_mv(simulate(Scenario(**resting)), -3)
    figure = Figure((11, 3.4), layout="constrained")
    axes = figure.subplots(2, len(shown), sharex=True, sharey="row")
    for column, (title, changes) in zip(axes.T, shown.items(), strict=True):
        changed_mv = beat_mv(simulate(Scenario(**resting, **changes)), -3)
        for lead, panel in enumerate(column):
            panel.plot(TIME_MS, normal_mv[:, lead], color=GREY)
            panel.plot(TIME_MS, changed_mv[:, lead], color=PALETTE[0], linewidth=1)
        column[0].set_title(title, size=10)
        column[1].set_xlabel("ms")
    axes[0, 0].set(ylabel="CS1 (mV)", ylim=(-12, 18))
    axes[1, 0].set_ylabel("V1 (mV)")
    return figure


if __name__ == "__main__":
    for draw in (triangle, conditions):
        path = Path(__file__).with_name(f"simulator_{draw.__name__}.png")
        draw().savefig(path, dpi=95)
        Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
