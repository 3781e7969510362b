"""The states of the alarm's stages, from the core's structs as the twin's dataclasses.

A field has one name in both, but for the core's Q format at its end.
"""

import dataclasses
import re
from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

import numpy as np

from ischemon.core.decide import glrt as core_glrt
from ischemon.pyref.bounds import Q6, Q8, Q14
from ischemon.pyref.decide import glrt
from ischemon.pyref.decide.episodes import Episode, Evidence
from ischemon.pyref.decide.rate import Rate
from ischemon.pyref.decide.series import BASELINE_SLOTS, HAMPEL_BEATS, Learning, Reference, Series
from ischemon.pyref.decide.shifts import QRS_POINTS, QrsTrend, Shift
from ischemon.pyref.history import TICK_MS
from ischemon.pyref.interface import STEPS, EvidenceKind, Feature, Floats

from ..context import Arguments, Context, column

State = TypeVar("State")
QRS_LSB_UV = 2


@cache
def _without_format(name: str) -> tuple[str, int]:
    found = re.fullmatch(r"(\w+)_q(\d+)", name)
    return (found[1], int(found[2])) if found else (name, 0)


def filled(twin: State, struct: Arguments) -> State:
    """Gives a dataclass the values of the struct's fields of the same names."""

    def converted(old: Any, value: Any, bits: int) -> Any:
        if isinstance(old, list):
            return [converted(each, part, bits) for each, part in zip(old, value, strict=True)]
        if dataclasses.is_dataclass(old):
            return filled(old, value)
        return value * 2.0**-bits if bits else type(old)(value)

    for key, value in struct.items():
        name, bits = _without_format(key)
        if hasattr(twin, name):
            setattr(twin, name, converted(getattr(twin, name), value, bits))
    return twin


def leaves(state: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each number of a dataclass, with its path."""
    for name, value in vars(state).items():
        for each in value if isinstance(value, list) else [value]:
            if dataclasses.is_dataclass(each):
                yield from leaves(each, f"{path}{name}.")
            else:
                yield path + name, each


def tracks_of(state: Arguments) -> list[Arguments]:
    """One for each feature. Those that are not measured get the first's, to be blanked."""
    by_feature = dict(enumerate(state["tracks"], state["first"]))
    return [by_feature.get(feature, state["tracks"][0]) for feature in Feature]


def series_of(context: Context, state: Arguments) -> Series:
    series = Series(context.config, context.config.leads[0])
    series.blank = np.array([0 if 0 <= feature - state["first"] < state["n_tracks"] else np.nan for feature in Feature])
    tracks, store, lsb = tracks_of(state), np.asarray(state["store"], float), STEPS + series.blank
    series.paced, series.window_paced = bool(state["paced"]), bool(state["window_paced"])
    for paced in (0, 1):
        own = [track["references"][paced] for track in tracks]
        reference = Reference(column(own, "level_q14") * Q14 * lsb, column(own, "sigma_q8") * Q8 * lsb)
        series.references[paced] = reference if state["ready"][paced] else None
    series.jitters = [jitter_q8 * Q8 for jitter_q8 in state["jitter_q8"]]
    places = np.arange(state["next_recent"] - state["n_recent"], state["next_recent"]) % HAMPEL_BEATS
    series.recent = deque(column(tracks, "recent").T[places] * lsb, HAMPEL_BEATS)
    series.beats = [column(tracks, "total") * lsb / state["n_beats"]] if state["n_beats"] else []
    series.value = column(tracks, "value") * lsb
    places = np.arange(state["next_window"] - state["n_window"], state["next_window"]) % state["window_s"]
    starts = column(tracks, "at").astype(int)
    series.window = np.where(starts < 0, np.nan, store[starts + places[:, None]] * lsb)
    starts = state["slots_at"] + BASELINE_SLOTS * (np.cumsum(series.blank == 0) - 1)
    slots = list(store[starts + np.arange(state["n_slots"])[:, None]] * lsb)
    series.learning = Learning(
        bool(state["slots_paced"]), slots, state["elapsed_s"], state["slot_wait_s"], state["absent_s"]
    )
    return series


def _evidence(state: Arguments) -> Evidence:
    kinds = Feature(state["feature"]), EvidenceKind(state["kind"])
    return Evidence(state["lead"], *kinds, state["statistic_q8"] * Q8, state["threshold_q8"] * Q8)


def episode_of(context: Context, state: Arguments) -> Episode:
    opening = _evidence(state["opening"]) if state["is_open"] else None
    # The combined rule's peak is of ST, whichever series opened the episode.
    lsb = STEPS[opening.feature] if opening and context.config.rule else 1
    offers = [_evidence(state["best"])] if state["best_margin_q8"] else []
    flags = (bool(state[name]) for name in ("watched", "displaced", "changing"))
    return Episode(opening, state["peak_q8"] * Q8 * lsb, state["back_s"], offers, *flags)


def rate_of(state: Arguments) -> Rate:
    return dataclasses.replace(filled(Rate(), state), resting_rr_ms=state["resting_rr_q16"] * 2.0**-16 * TICK_MS)


def trend_of(state: Arguments) -> QrsTrend:
    places = (state["seconds"] // 2 - 1 - np.arange(QRS_POINTS)) % QRS_POINTS
    beats = [np.asarray(state["totals"]) * QRS_LSB_UV / state["n_beats"]] if state["n_beats"] else []
    points = np.asarray(state["points"], float).T[places] * QRS_LSB_UV
    return QrsTrend(points, beats * state["n_beats"], bool(state["seconds"] % 2), state["known_s"])


def shift_of(state: Arguments) -> Shift:
    before_uv, after_uv = state["before"] * QRS_LSB_UV, state["after"] * QRS_LSB_UV
    return dataclasses.replace(filled(Shift(), state), before_uv=before_uv, after_uv=after_uv)


def core_fit(feature: Feature, x: Floats, transition_s: int) -> glrt.StepFit:
    """For the twin's rules to run on the core's fit, which the stage `glrt` answers for."""
    fit = core_glrt.fit(np.rint(x / STEPS[feature]).astype(int), transition_s)
    scaled = (fit["level_q6"] * Q6, fit["step_q6"] * Q6, fit["gain_q8"] * Q8, fit["spread_q8"] * Q8)
    level, height, gain, spread = (value * STEPS[feature] for value in scaled)
    return glrt.StepFit(level, height, gain, spread, fit["iterations"])
