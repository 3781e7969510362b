"""Measures how far the device's approximations lie from the papers' exact forms, on real recordings.

Both sides of each comparison are the float twin's, on the same beats, so rounding plays no part.

    python bench/departures.py RECORDING...
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ischemon.analysis.engines import joined
from ischemon.analysis.prepare import prepare
from ischemon.pyref.decide import glrt, series
from ischemon.pyref.interface import STEPS, Config, Feature, Floats, read_config
from ischemon.pyref.measure import angles, baseline, slopes
from ischemon.pyref.measure.st import ST_TICKS
from ischemon.settings import Settings

Differences = Iterator[tuple[str, Floats]]
FIT_EVERY_S = 10
WATCHED = {Feature.ANGLE_UP: ("angle_up_q7", 128, "up angle, degrees"), Feature.ST60: ("st60_uv_q4", 16, "ST, uV")}


def spline(beats: Any, config: Config, uv_per_adu: float) -> Differences:
    """At J + 60 ms, in beats whose neighbours are usable too."""
    beats = beats[np.isfinite(beats["knot"] + beats["knot_adu_q4"])]
    ticks = ((beats["sample"] + beats["knot"]) // config.per_tick).astype(int)
    beats, ticks = beats[np.diff(ticks, prepend=-1) > 0], ticks[np.diff(ticks, prepend=-1) > 0]
    knots_uv = beats["knot_adu_q4"] / 16 * uv_per_adu
    after = ((beats["qrs_end"] - beats["knot"]) // config.per_tick + ST_TICKS).astype(int)
    inner = np.flatnonzero(np.convolve(beats["usable"], np.ones(3), "same") == 3)
    spans = np.diff(ticks)
    causal = [baseline.Spline(*knots_uv[i - 1 : i + 2], *spans[i - 1 : i + 1]).at(after[i]) for i in inner]
    yield "spline through 3 knots: ST, uV", causal - baseline.paper_spline(ticks, knots_uv, (ticks + after)[inner])


def normalisation(beats: Any, config: Config) -> Differences:
    r_uv, window = np.abs(beats["r_uv_q4"]) / 16, config.norm_window_s * config.fs_hz
    causal = slopes.median_amplitudes(beats["sample"], r_uv, window)
    yield (
        "trailing normalisation: slope, %",
        100 * (causal / slopes.paper_median_amplitudes(beats["sample"], r_uv, window) - 1),
    )


def triangle(beats: Any) -> Differences:
    """The chord's slope is recovered from the up angle, so this holds for surface leads."""
    up, down = beats["slope_up_uv_ms_q8"] / 256, beats["slope_down_uv_ms_q8"] / 256
    scale = angles.MS_PER_CM / angles.SURFACE_UV
    chord = np.tan(np.arctan(up * scale) - np.radians(beats["angle_up_q7"] / 128)) / scale
    sides = zip(up, down, chord, strict=True)
    differences = np.array([np.subtract(angles.measure(*each), angles.paper_angles(*each)) for each in sides])
    upright = beats["polarity"] > 0
    yield "triangle's own angles, R upright: largest of three, degrees", np.abs(differences[upright]).max(axis=1)


def resampling(beats: Any, seconds: Any, config: Config) -> Differences:
    seen = np.isfinite(seconds["value"][:, 0])
    for feature, (name, scale, label) in WATCHED.items():
        paper = series.paper_series(beats["sample"], beats[name] / scale, seconds["sample"][seen])
        yield f"causal Hampel filter and 1 Hz means: {label}", seconds["value"][seen, feature] * STEPS[feature] - paper


def statistics(seconds: Any, learnt: Any, config: Config) -> Differences:
    seen = seconds[np.isfinite(seconds["value"][:, 0])]
    level, sigma = series.median_and_sigma(seen["value"][seen["sample"] <= learnt["sample"]])
    sigma = np.maximum(sigma, series.LEAST_SIGMAS / STEPS)
    thinned = learnt["baseline"]
    yield "thinned baseline: median, in sigmas", (thinned["level_q8"] / 256 - level) / sigma
    yield "thinned baseline: sigma, %", 100 * (thinned["sigma_q8"] / 256 / sigma - 1)
    window_s, transition_s = config.glrt_window_s, config.glrt_transition_s
    for feature in WATCHED:
        windows = np.lib.stride_tricks.sliding_window_view(seen["value"][:, feature], window_s)[::FIT_EVERY_S]
        gains = [(glrt.exact_fit(x, transition_s).gain, glrt.fit(x, transition_s).gain) for x in windows]
        exact, alternating = np.sqrt(2) * np.array(gains).T / sigma[feature] / window_s
        yield "alternating medians: T / D", exact - alternating
        passing = exact > config.glrt_ratio
        yield "alternating medians: T, %, where the exact fit passes", 100 * (1 - alternating[passing] / exact[passing])


def departures(path: str) -> Differences:
    prepared = prepare(path, Settings(rule="st"))  # under which the series reads ST at J + 60 ms at any rate
    config, events = read_config(*prepared.records("float")), joined(list(prepared.events("float")))
    for learnt in events.baselines:
        lead = int(learnt["lead"])
        beats, seconds = (rows[rows["lead"] == lead] for rows in (events.beats, events.seconds))
        usable = beats[beats["usable"] == 1]
        yield from spline(beats, config, config.leads[lead].uv_per_adu)
        yield from normalisation(usable, config)
        yield from triangle(usable)
        yield from resampling(usable, seconds, config)
        yield from statistics(seconds, learnt, config)


def main(paths: list[str]) -> None:
    found = defaultdict(list)
    for path in paths:
        for name, differences in departures(path):
            found[name].append(np.abs(differences))
    print("| Departure | Cases | Differ | Median | 95 % | 99 % | Largest |\n|---|---|---|---|---|---|---|")
    for name, parts in found.items():
        sizes = np.concatenate(parts).round(6)
        cells = (f"{value:.3g}" for value in np.percentile(sizes, [50, 95, 99, 100])) if len(sizes) else "----"
        print(f"| {name} | {len(sizes)} | {(sizes > 0).sum()} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(sys.argv[1:])
