"""Draws a scene's signal from straight lines, so that flat tops and equal slopes give ties."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.interface import MARKER_DTYPE, MARKER_KINDS

Floats = NDArray[np.float64]
Ramp = float | tuple[float, float]  # one value, or those at the start and the end of an act

# The corners of a QRS: ms from the beat, and height as a fraction of the amplitude.
SHAPES: dict[str, list[tuple[float, float]]] = {
    "R": [(-45, 0), (-30, -0.1), (0, 1), (28, -0.25), (45, 0)],
    "B": [(-40, 0), (-15, 0.5), (15, -0.5), (45, 0)],  # biphasic
    "Q": [(-40, 0), (0, -1), (45, 0)],
    "N": [(-60, 0), (-25, 0.8), (0, 0.35), (25, 1), (60, 0)],  # notched
    "W": [(-80, 0), (-40, -1.3), (30, -1.1), (80, 0)],  # wide
    "L": [(-70, 0), (-47, -0.1), (0, 1), (44, -0.25), (70, 0)],  # R, drawn out
    "C": [(-45, 0), (-30, -0.1), (0, 1), (28, -0.25), (55, -0.25), (75, 0)],  # R, with a slurred end
    "F": [(-40, 0), (-8, 1), (8, 1), (40, 0)],  # flat-topped
    "S": [(-14, 0), (-5, 1), (5, -1), (14, 0)],  # sharp
    "M": [(-70, 0), (-55, 1), (-35, -1), (-15, 1), (5, -1), (25, 1), (45, -1), (65, 1), (80, 0)],  # fragmented
    "r": [(-45, 0), (-30, -0.03), (0, 0.3), (28, -0.08), (45, 0)],  # small
    "H": [(-50, 0), (-25, -1), (0, 0.05), (25, -1), (50, 0)],  # a low R between two troughs
    "h": [(-50, 0), (-25, -1), (0, 0.001), (25, -1), (50, 0)],  # the same with hardly any R
    "A": [(-45, 0), (0, 9), (28, -6), (45, 0)],  # an artefact
    "P": [(-54, 0), (-50, 3), (-46, 0), (-40, 0), (-10, -1.2), (40, -1), (80, 0)],  # paced
    "b": [(-60, 0), (-52, 0.5), (-44, 0), (-35, 0), (-10, -1.2), (40, -1), (80, 0)],  # paced, behind a low-pass
    "-": [(0, 0)],  # a beat that is dropped
}
PREMATURE = {"e": "R", "v": "W"}  # these come early, and a compensatory pause follows
PACED = "Pb"
# What a device marks of a beat: kinds, and ms from the beat. V is VP at the stimulus, or else VS within the QRS.
MARKS: dict[str, list[tuple[str, float]]] = {
    "v": [("V", 0)],
    "a": [("AS", -170), ("V", 0)],
    "p": [("AP", -205), ("V", 0)],
    "d": [("V", 0), ("VS", 70)],  # the QRS is counted twice
    "t": [("V", 0), ("VS", 270)],  # the T wave is sensed too
    "e": [("VS", -95)],  # too early, ...
    "l": [("VS", 100)],  # ... too late, ...
    "x": [("VS", 450)],  # ... and nowhere near
    "-": [],
}
_SENSED_AT_MS, _STIMULUS_AT_MS = (-20, -32, -8, -26, 4), -52


@dataclass(frozen=True)
class Act:
    """Some seconds of a scene. `beats` is repeated, and names a shape for each; heights are fractions of the QRS."""

    seconds: float
    beats: str = "R"
    rate_bpm: Ramp = 75
    st: Ramp = 0
    gain: Ramp = 1
    tilt: Ramp = 0  # makes the QRS of the first lead larger, and that of the others smaller
    p: float = 0.12
    t: float = 0.25
    t_end: float = 1  # of the usual QT
    noise: float = 0.004
    irregular: float = 0  # spread of the RR interval, as a fraction
    overlay: Callable[[Floats], Floats] | None = None  # is added: takes seconds from the start of the act
    lost: Sequence[int] = ()  # leads whose samples are missing
    marks: str = "v"  # is repeated, and names the markers of each beat


def draw(
    acts: Sequence[Act], fs_hz: int, amplitudes_adu: Sequence[float], seed: int
) -> tuple[NDArray[np.int16], NDArray[np.void]]:
    """Frames, clipped at the rails, and markers. The generator is numpy's oldest, whose numbers never change."""
    random = np.random.RandomState(seed)
    edges = np.cumsum([0, *(round(act.seconds * fs_hz) for act in acts)])
    x = np.zeros((edges[-1], len(amplitudes_adu)))
    at_s = 0.5
    markers: list[tuple[int, int]] = []
    for act, start, stop in zip(acts, edges, edges[1:], strict=False):
        count = 0
        while at_s * fs_hz < stop:
            along = (at_s * fs_hz - start) / (stop - start)
            rr_s = 60 / _at(act.rate_bpm, along) * (1 + act.irregular * random.uniform(-1, 1))
            name = act.beats[count % len(act.beats)]
            beat_s = at_s - 0.35 * rr_s * (name in PREMATURE)
            _add_beat(x, fs_hz, beat_s, rr_s, PREMATURE.get(name, name), act, along)
            markers += [(round((beat_s + ms / 1000) * fs_hz), kind) for kind, ms in _markers(act, name, count)]
            at_s, count = at_s + rr_s, count + 1
        x[start:stop] += act.noise * random.standard_normal((stop - start, x.shape[1]))
        if act.overlay:
            x[start:stop] += act.overlay(np.arange(stop - start) / fs_hz)[:, None]
    frames = np.clip(np.rint(x * amplitudes_adu), -32767, 32767).astype(np.int16)
    for act, start, stop in zip(acts, edges, edges[1:], strict=False):
        frames[start:stop, list(act.lost)] = -32768
    return frames, np.array(sorted(marker for marker in markers if 0 <= marker[0] < len(frames)), MARKER_DTYPE)


def _markers(act: Act, shape: str, count: int) -> Iterator[tuple[int, float]]:
    for kind, ms in MARKS[act.marks[count % len(act.marks)]]:
        if kind != "V":
            yield MARKER_KINDS.index(kind), ms
        elif shape in PACED:
            yield MARKER_KINDS.index("VP"), _STIMULUS_AT_MS
        elif shape != "-":
            yield MARKER_KINDS.index("VS"), _SENSED_AT_MS[count % len(_SENSED_AT_MS)]


def _at(ramp: Ramp, along: float) -> float:
    return float(np.interp(along, (0, 1), ramp)) if isinstance(ramp, tuple) else ramp


def _add_beat(x: Floats, fs_hz: int, at_s: float, rr_s: float, shape: str, act: Act, along: float) -> None:
    peak = round(at_s * fs_hz)
    span = np.arange(max(peak - fs_hz // 3, 0), min(peak + fs_hz, len(x)))
    ms = 1000 * (span - peak) / fs_hz
    end_ms = act.t_end * min(360 * np.sqrt(min(rr_s, 1.4)), 650 * rr_s)
    qrs = np.interp(ms, *np.transpose(SHAPES[shape]))
    rest = act.p * (rr_s > 0.42) * np.interp(ms, (-200, -160, -140, -100), (0, 1, 1, 0))
    if shape != "-":
        rest += act.t * np.interp(ms / end_ms, (0.42, 0.68, 0.76, 1), (0, 1, 1, 0))
        rest += _at(act.st, along) * np.interp(ms, (0, 30, max(0.7 * end_ms, 31), max(end_ms, 32)), (0, 1, 1, 0))
    tilts = 1 + _at(act.tilt, along) * np.where(np.arange(x.shape[1]), -1, 1)
    x[span] += _at(act.gain, along) * (np.outer(qrs, tilts) + rest[:, None])


def sine(height: float, hz: float) -> Callable[[Floats], Floats]:
    return lambda s: height * np.sin(2 * np.pi * hz * s)


def square(height: float, hz: float) -> Callable[[Floats], Floats]:
    return lambda s: height * np.where(s * hz % 1 < 0.5, 1.0, -1.0)


def pulses(height: float, hz: float, width_s: float) -> Callable[[Floats], Floats]:
    return lambda s: np.where(s % (1 / hz) < width_s, height, 0.0)


def level(height: float) -> Callable[[Floats], Floats]:
    return lambda s: np.full(len(s), height)


def fibrillation(height: float) -> Callable[[Floats], Floats]:
    return lambda s: height * (1.3 + np.sin(3 * s)) * np.sin(31 * s + 3 * np.sin(2.3 * s) + 2 * np.sin(7.1 * s))
