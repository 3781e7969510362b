"""A picture of a span of a recording: each lead with its marks, above its wavelet scales."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ischemon.core.measure.wavelet import transform

from ..analysis.excerpt import Input, Request
from ..analysis.frames import FRONT_SETTLING_S
from ..analysis.prepare import Prepared, prepare
from ..analysis.run import run_into
from ..analysis.summary import input_facts
from ..analysis.tables import Columns, data_frame
from ..errors import InputError
from ..output import printable
from ..progress import progress
from ..settings import Settings
from . import style
from .marks import Strip
from .pictures import draw_marks, picture
from .thinning import Floats, thin
from .wording import Summary

SCALES = (1, 2, 3, 4, 5)
TRANSFORM_HZ = 250  # the core sums samples down to this rate, or to 256 Hz, ahead of the transform
MOST_LEADS = 16
MARKED_S = 120  # marks on a longer span would hide the signal
MARGIN_S = 3.0  # either side of a span, for its first and last beats and for the filters
PIECE_S = 300  # read at a time
REACH_S = 0.3  # of the coarsest scale's filter
POINTS = 12000  # in one line


def beats_of(prepared: Prepared, engine: str, start_s: float, end_s: float) -> pd.DataFrame:
    """The rows that `analyze` gives around a span. A mark depends on all that came before, so the chain runs from 0."""
    parts = []

    def take(beats: Columns) -> None:
        near = (beats["time_s"] > start_s - MARGIN_S) & (beats["time_s"] < end_s + MARGIN_S)
        parts.append({name: values[near] for name, values in beats.items()})

    with progress(end_s - prepared.start_s, "finding the marks") as advance:
        run_into(prepared, engine, take, lambda series: None, advance, until_s=end_s + 2 * MARGIN_S)
    return data_frame(parts)


def signal_of(summary: Summary, recording: Input, request: Request, start_s: float, end_s: float) -> Prepared:
    """A span of the recording that gave a result, filtered as it was then, in the result's leads or some of them."""
    analysed, names = summary["input"], [lead["name"] for lead in summary["leads"]]
    if not (start_s < analysed["end_s"] and end_s > analysed["start_s"]):
        raise InputError(
            f"{analysed['name']}: the result is of {analysed['start_s']:g} to {analysed['end_s']:g} s only"
        )
    chooses = request.leads or request.triangle or request.augmented
    span = {"start_s": max(start_s - FRONT_SETTLING_S, analysed["start_s"]), "end_s": end_s + MARGIN_S}
    settings = Settings(
        **{key: summary["settings"][key] for key in ("species", "notch_hz") if key in summary["settings"]}
    )
    prepared = prepare(recording, settings, replace(request, leads=request.leads if chooses else names, **span))
    facts = input_facts(prepared)
    hashes = {facts["sha256"], analysed["sha256"]} - {None}  # an array has none
    if len(hashes) > 1 or facts["fs"] != analysed["fs"]:
        raise InputError(f"{prepared.source.name}: is not the recording that gave this result, {analysed['name']}")
    if others := [name for name in prepared.names if name not in names]:
        raise InputError(f"{prepared.source.name}: the result has the leads {', '.join(names)}, and no {others[0]}")
    undone_hz = {lead["name"]: lead.get("highpass_undone_hz", 0.0) for lead in summary["leads"]}
    prepared.setups = [replace(lead, undone_hz=undone_hz[lead.name]) for lead in prepared.setups]
    return prepared


def draw_span(
    path: str | os.PathLike[str] | None,
    prepared: Prepared,
    beats: pd.DataFrame | None,
    start_s: float,
    end_s: float,
    *,
    wavelet: bool,
) -> Figure:
    """The first `MOST_LEADS` leads, with the marks of `beats`, which are rows of beats.csv."""
    names, time_scale = prepared.names[:MOST_LEADS], prepared.settings.time_scale
    curves = _curves(prepared, len(names), start_s, end_s, SCALES if wavelet else ())
    heights_in = [1.6, 1.4][: 1 + wavelet] * len(names)
    with picture(path, 12, sum(heights_in) + 1.2) as figure:
        rows = figure.subplots(len(heights_in), sharex=True, squeeze=False, height_ratios=heights_in)[:, 0]
        for name, (signal, *scales), axes in zip(names, curves, rows.reshape(len(names), -1), strict=True):
            axes[0].plot(*signal, color=style.INK, linewidth=0.8)
            axes[0].set_ylabel(f"{printable(name)[:20]}\n(mV)")
            if beats is not None:
                own = beats[(beats["lead"] == name) & beats["time_s"].between(start_s - 1, end_s + 1)]
                draw_marks(axes[0], Strip(signal[0], signal[1], own, time_scale))
            if scales:
                _draw_scales(axes[1], scales)
        rows[0].set_title(f"{printable(Path(prepared.source.name).name)}, {start_s:g} to {end_s:g} s")
        rows[-1].set(xlabel="Time (s)", xlim=(start_s, end_s))
        if beats is not None:
            figure.legend(*rows[0].get_legend_handles_labels(), loc="outside lower center", ncols=7, handletextpad=0.3)
    return figure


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
