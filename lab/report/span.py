"""A picture of a span of a recording: each lead with its marks, above its wavelet scales."""

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ischemon.core.measure.wavelet import transform

from ..analysis.prepare import Prepared
from ..analysis.run import run
from ..output import printable
from ..progress import progress
from . import style
from .marks import Strip
from .pictures import draw_marks, picture
from .thinning import Floats, thin

SCALES = (1, 2, 3, 4, 5)
TRANSFORM_HZ = 250  # the core sums samples down to this rate, or to 256 Hz, ahead of the transform
MOST_LEADS = 16
MARKED_S = 120  # marks on a longer span would hide the signal
PIECE_S = 300  # read at a time
REACH_S = 0.3  # of the coarsest scale's filter
POINTS = 12000  # in one line


def draw_span(
    path: str | os.PathLike[str], prepared: Prepared, start_s: float, end_s: float, engine: str, *, wavelet: bool
) -> list[str]:
    """Returns notes on what was left out."""
    names, marked = prepared.names[:MOST_LEADS], end_s - start_s <= MARKED_S
    curves = _curves(prepared, len(names), start_s, end_s, SCALES if wavelet else ())
    beats = run(prepared, engine).beats if marked else None
    heights_in = [1.6, 1.4][: 1 + wavelet] * len(names)
    with picture(path, 12, sum(heights_in) + 1) as figure:
        rows = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)[:, 0]
        for name, (signal, *scales), axes in zip(names, curves, rows.reshape(len(names), -1), strict=True):
            axes[0].plot(*signal, color=style.INK, linewidth=0.8)
            axes[0].set_ylabel(f"{printable(name)[:20]}\n(mV)")
            if beats is not None:
                own = beats[(beats["lead"] == name) & beats["time_s"].between(start_s - 1, end_s + 1)]
                draw_marks(axes[0], Strip(signal[0], signal[1], own))
            if scales:
                _draw_scales(axes[1], scales)
        rows[0].set_title(f"{printable(Path(prepared.source.name).name)}, {start_s:g} to {end_s:g} s")
        rows[-1].set(xlabel="Time (s)", xlim=(start_s, end_s))
        if marked:
            figure.legend(*rows[0].get_legend_handles_labels(), loc="outside lower center", ncols=10, handletextpad=0.2)
    notes = [] if marked else [f"marks are drawn on spans of up to {MARKED_S} s"]
    if len(prepared.names) > MOST_LEADS:
        notes.append(f"only the first {MOST_LEADS} of {len(prepared.names)} leads are drawn: choose with --leads")
    return notes


def wavelet_scale(time_s: Floats, adu: Floats, fs_hz: int, scale: int) -> tuple[Floats, Floats]:
    """Times and values of the core's transform, with its delay removed. NaN where it would touch an invalid sample."""
    per_tick, width = fs_hz // TRANSFORM_HZ, (2 << scale) - 2
    n = len(adu) // per_tick
    if n < width:
        return np.zeros(0), np.zeros(0)
    ticks = np.rint(adu[: n * per_tick].clip(-32767, 32767)).reshape(n, per_tick).sum(axis=1)
    ticks_s = time_s[: n * per_tick].reshape(n, per_tick).mean(axis=1)
    values = transform(np.nan_to_num(ticks).astype(np.int32), scale).astype(float)
    values[np.convolve(np.isnan(ticks), np.ones(width), "valid") > 0] = np.nan
    return (ticks_s[: len(values)] + ticks_s[width - 1 :]) / 2, values


def _curves(
    prepared: Prepared, n_leads: int, start_s: float, end_s: float, scales: Sequence[int]
) -> list[list[Floats]]:
    """By lead, the signal and then each scale, as rows of times and values."""
    edges_s = np.append(np.arange(start_s, end_s, PIECE_S), end_s)
    most = max(POINTS // (len(edges_s) - 1), 8) if end_s - start_s > MARKED_S else MARKED_S * prepared.clock.target_hz
    pieces: list[list[list[Floats]]] = [[[] for _ in range(1 + len(scales))] for _ in range(n_leads)]
    with progress(end_s - start_s, "drawing") as advance:
        for first_s, last_s in pairwise(edges_s):
            time_s, frames_mv = prepared.span(first_s - REACH_S, last_s + REACH_S)
            for lead, mv, level in zip(pieces, frames_mv.T, prepared.scales, strict=False):
                adu = (mv - level.offset_mv) * 1000 / level.uv_per_adu
                lines = [(time_s, mv), *(wavelet_scale(time_s, adu, prepared.fs_hz, scale) for scale in scales)]
                for kept, (x, y) in zip(lead, lines, strict=True):
                    inside = (x >= first_s - 1 / prepared.clock_hz) & (x < last_s)
                    kept.append(np.stack(thin(x[inside], y[inside], most + 2)))
            advance(last_s - first_s)
    return [[np.concatenate(kept, axis=1) for kept in lead] for lead in pieces]


def _draw_scales(axes: Axes, scales: Sequence[Floats]) -> None:
    """Each scale fills its own lane, finest at the top."""
    for scale, (time_s, values) in zip(SCALES, scales, strict=True):
        largest = np.fmax.reduce(np.abs(values), initial=1.0)
        axes.plot(time_s, 0.6 * values / largest - scale, color=style.colour(0), linewidth=0.6)
    axes.set_yticks([-scale for scale in SCALES], [f"2{power}" for power in "¹²³⁴⁵"])
    axes.set(ylabel="Wavelet scale", ylim=(-len(SCALES) - 0.7, -0.3))
