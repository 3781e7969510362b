"""Beats and series that no recording gives: at the rails, flat, or pure noise, with their marks anywhere."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.beside import MARKS
from ..core.interface import ABSENT_VALUE, NATIVE_RATES_HZ
from ..errors import InputError
from .folder import Definition
from .interface import Beat

FULL_ADU = 32767
KINDS = ("drawn", "noise", "flat", "rail", "alternating")
RUN_BEATS = 24
RUN_S = 150


def run_of_beats(
    algorithm: Definition, kind: str, bits: int, seed: int, fs_hz: int, uv_per_adu: float, n_beats: int = RUN_BEATS
) -> list[Beat]:
    """The samples and the line take up to `bits` bits, 1 to 16."""
    rng, times_ms = np.random.default_rng(seed), algorithm.times_ms(fs_hz)
    n, most = len(times_ms), min(2 ** (bits - 1), FULL_ADU)
    beats: list[Beat] = []
    number, sign = int(rng.integers(1000)), rng.choice([-1, 1])
    for _ in range(n_beats):
        number += 1 if rng.random() < 0.9 else int(rng.integers(2, 5))
        waves = 0.8 * np.exp(-((times_ms / 15) ** 2)) + rng.normal(0.15, 0.02) * np.exp(-((times_ms / 60 - 4.5) ** 2))
        rail = sign * (-1) ** (number * (kind == "alternating"))
        shapes = {"drawn": sign * waves + rng.normal(0, 0.01, n), "noise": rng.uniform(-1, 1, n), "flat": np.zeros(n)}
        x_adu = np.rint(most * shapes.get(kind, np.full(n, rail)).clip(-1, 1)).astype(np.int16)
        ends = {"drawn": rng.normal(0, 0.01, 2), "noise": rng.uniform(-1, 1, 2), "flat": np.zeros(2)}
        first_q4, last_q4 = np.rint(16 * most * ends.get(kind, np.full(2, -rail))).astype(int).tolist()
        places = np.sort(rng.integers(-n // 4, n + n // 4, len(MARKS))).clip(0, n - 1)  # some at the very ends
        words = {"n": n, "fs_hz": fs_hz, "uv_per_adu_q16": round(uv_per_adu * 2**16), "level_adu_q4": first_q4}
        words |= {"tilt_adu_q14": int((last_q4 - first_q4) * 1024 / max(n - 1, 1)), "lead": 0, "number": number}
        words["rr"] = int(rng.integers(fs_hz // 4, 3 * fs_hz)) if beats else ABSENT_VALUE
        words["paced"] = int(seed % 4 == 3)
        words |= {mark: int(place) for mark, place in zip(MARKS, places, strict=True) if mark in algorithm.marks}
        beats.append(Beat(words, x_adu))
    return beats


def runs_of_beats(algorithm: Definition, fs_hz: int, uv_per_adu: float) -> Iterator[tuple[str, list[Beat]]]:
    """Always the same ones, each with its description. The likeliest come first."""
    for seed, (bits, kind) in enumerate((bits, kind) for bits in (11, 4, 16) for kind in KINDS):
        if kind != "flat" or bits == 4:
            yield f"{kind}, {bits} bits", run_of_beats(algorithm, kind, bits, seed, fs_hz, uv_per_adu)


def runs_of_seconds(
    n_series: int, window_s: int
) -> Iterator[tuple[str, list[list[tuple[NDArray[Any], float, float]]]]]:
    """Noisy series that step up or down and come back, as a rule is given them second by second."""
    for seed, (bits, way) in enumerate((bits, way) for bits in (6, 11, 16) for way in (1, -1)):
        rng, most = np.random.default_rng(seed), min(2 ** (bits - 1), FULL_ADU)
        shape = np.interp(np.arange(RUN_S), np.array([0.3, 0.4, 0.7, 0.8]) * RUN_S, [0, way, way, 0])
        x = np.rint(most * (shape + rng.laplace(0, 0.03, (n_series, RUN_S))).clip(-1, 1)).astype(np.int32)
        sigma = max(round(0.04 * most), 4)
        seconds = [[(row[max(end - window_s, 0) : end], 0.0, float(sigma)) for row in x] for end in range(1, RUN_S + 1)]
        yield f"a step {'up' if way > 0 else 'down'}, {bits} bits", seconds


def strategy(algorithm: Definition, most_uv_per_adu: float) -> Any:
    try:
        from hypothesis import strategies as st
    except ModuleNotFoundError:
        raise InputError("generating beats for a test needs Hypothesis: run pip install hypothesis") from None

    parts = st.sampled_from(KINDS), st.integers(1, 16), st.integers(0, 2**32 - 1), st.sampled_from(NATIVE_RATES_HZ)
    gains = st.floats(min(1 / 16, most_uv_per_adu), most_uv_per_adu)
    return st.builds(run_of_beats, st.just(algorithm), *parts, gains, st.integers(1, RUN_BEATS))
