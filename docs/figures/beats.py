"""Draws the figure of docs/algorithms/beats.md."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import ischemon
from ischemon.analysis.prepare import prepare
from ischemon.pyref.history import BLOCK_MS, TICK_MS, History
from ischemon.pyref.interface import read_config
from ischemon.pyref.sense import beats, candidates
from ischemon.report.style import INK, WAVES
from ischemon.simulator import Scenario, simulate

FS = 250
LEADS = ["II", "V2"]


class Watched(beats.BeatDetector):
    """Notes the score of each candidate, and what it needed to be a beat at once."""

    rated: list[tuple[float, float, float]]

    def screen(self, candidate: candidates.Candidate) -> candidates.Candidate | None:
        time_s = (self.finder.at * BLOCK_MS - candidates.REFRACTORY_MS) / 1000
        self.rated.append((time_s, candidate.score, beats.DIRECT + beats.DIRECT_NOISE * candidate.noise))
        return super().screen(candidate)


def detection() -> Figure:
    scenario = Scenario(seed=2, fs=FS, duration_s=40, channels=tuple(LEADS), occlusions_s=(), ectopic_fraction=0.15)
    made = simulate(scenario)
    prepared = prepare(ischemon.Recording(made.signals_mv, FS, LEADS))
    config = read_config(*prepared.records())
    history, detector = History(config, np.concatenate(list(prepared.blocks()))), Watched(config)
    detector.rated = []
    detector.start(history)
    found_s = [beat.sample / FS for _ in range(history.blocks_when_flushed) for beat in detector.step()]
    start_s = made.beats.query("kind == 'ventricular' and time_s > 15")["time_s"].iloc[0] - 2
    delay_s = (candidates.ENVELOPE_DELAY_TICKS - 3) * TICK_MS / 1000
    sums = np.array(detector.finder.sums)
    sums_s = (np.arange(len(sums)) * BLOCK_MS - candidates.REFRACTORY_MS) / 1000 - delay_s
    at_s, score, needed = np.transpose(detector.rated)

    figure = Figure((8, 5), layout="constrained")
    *panels, summed = figure.subplots(3, sharex=True, height_ratios=(1, 1, 1.6))
    for panel, name, x_mv in zip(panels, LEADS, made.signals_mv.T, strict=True):
        panel.plot(np.arange(len(x_mv)) / FS, x_mv, color=INK, linewidth=1)
        panel.set_ylabel(f"{name} (mV)")
        for beat_s in found_s:
            panel.axvline(beat_s, color=WAVES["QRS"], linewidth=0.8, zorder=0)
    summed.plot(sums_s, sums, color=INK, linewidth=1, label="sum of leads")
    summed.plot(at_s - delay_s, score, "o", color=WAVES["QRS"], markersize=5, label="score of a candidate")
    summed.plot(at_s - delay_s, needed, "_", color=WAVES["T"], markersize=14, label="needed for a beat at once")
    summed.set(xlim=(start_s, start_s + 4.5), ylim=(0, 1.8), xlabel="Time (s)", ylabel="Levels")
    summed.legend(ncols=3, loc="upper center", frameon=False, fontsize=9)
    return figure


if __name__ == "__main__":
    path = Path(__file__).with_name("beats_detection.png")
    detection().savefig(path, dpi=95)
    Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
