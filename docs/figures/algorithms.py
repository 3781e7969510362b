"""Draws the figure of chain.md: the stages, by how often they run."""

from pathlib import Path

import matplotlib.pyplot as plt

# Each stage, with what it hands on.
ROWS = {
    "Each sample": {"front": "high-pass undone", "wavelet": "W3 of each lead", "beats": "fiducial points"},
    "Each beat": {
        "template": "its kind",
        "delineation": "P, QRS and T",
        "baseline": "isoelectric line",
        "slopes, angles": "φU, φD",
        "st": "ST, index",
    },
    "Each second": {"series": "values, baselines", "glrt": "steps", "alarms": "shifts, episodes"},
}


def chain() -> None:
    figure, axes = plt.subplots(figsize=(10, 3.4), layout="constrained")
    arrow = {"arrowstyle": "->", "color": "0.3", "shrinkA": 0, "shrinkB": 0}
    for y, (pace, stages) in enumerate(ROWS.items()):
        axes.text(-0.55, y, pace, ha="right", va="center", style="italic")
        for x, (name, output) in enumerate(stages.items()):
            axes.add_patch(plt.Rectangle((x - 0.4, y - 0.28), 0.8, 0.56, color=f"C{y}", alpha=0.2))
            axes.text(x, y - 0.09, name, ha="center", va="center", weight="bold")
            axes.text(x, y + 0.12, output, ha="center", va="center", size=9)
            if x:
                axes.annotate("", (x - 0.4, y), (x - 0.6, y), arrowprops=arrow)
        if y + 1 < len(ROWS):
            last = len(stages) - 1
            axes.plot([last, last, 0], [y + 0.28, y + 0.5, y + 0.5], color="0.3", linewidth=1)
            axes.annotate("", (0, y + 0.72), (0, y + 0.5), arrowprops=arrow)
    axes.set(xlim=(-1.3, 4.5), ylim=(2.4, -0.4))
    axes.axis("off")
    figure.savefig(Path(__file__).with_name("algorithms_chain.png"), dpi=90)


if __name__ == "__main__":
    chain()
