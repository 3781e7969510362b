"""The states of the alarm's stages, from the core's structs as the twin's dataclasses.

A field has one name in both, but for the core's Q format at its end.
"""

import dataclasses
import re
from collections import deque
from functools import cache
from typing import Any, TypeVar

import numpy as np

from ischemon.core.decide import glrt as core_glrt
from ischemon.pyref.bounds import Q6, Q8, Q14
from ischemon.pyref.decide import glrt
from ischemon.pyref.decide.combined import Heart, Watcher, watched
from ischemon.pyref.decide.episodes import Episode, Evidence
from ischemon.pyref.decide.series import BASELINE_SLOTS, HAMPEL_BEATS, Learning, Reference, Series
from ischemon.pyref.decide.shifts import BeatTrend
from ischemon.pyref.decide.thresholds import Rate
from ischemon.pyref.interface import STEPS, EvidenceKind, Feature, Floats

from ..context import Arguments, Context, column

State = TypeVar("State")
QRS_LSB_UV = 2
TREND_LSBS_UV = np.array([QRS_LSB_UV, QRS_LSB_UV, 1])
LEVELS = ("away", "trend", "variability", "plateau", "anchor", "peak", "former", "least")  # of a watcher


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


def episode_of(state: Arguments) -> Episode:
    episode = filled(Episode(), {name: value for name, value in state.items() if name not in ("opening", "best")})
    episode.opening = _evidence(state["opening"]) if state["is_open"] else None
    episode.peak *= STEPS[episode.opening.feature] if episode.opening else 1
    episode.offers = [_evidence(state["best"])] if state["best_margin_q8"] else []
    return episode


def trend_of(state: Arguments) -> BeatTrend:
    n = state["n_taken"]
    beats = [np.asarray(state["totals"]) * TREND_LSBS_UV / n] * n if n else []
    return BeatTrend(np.asarray(state["points"], float).T * TREND_LSBS_UV, beats, state["seen_s"])


def heart_of(state: Arguments) -> Heart:
    trends = [trend_of(trend) for trend in state["trends"]]
    return Heart(trends, filled(Rate(), state["rate"]), state["n_displaced"], bool(state["has_new_points"]))


def watchers_of(states: list[Arguments], st_valid: bool) -> list[Watcher]:
    watchers = []
    for feature, state in zip(watched(st_valid), states, strict=False):  # a lead with ST leaves its second one unused
        watcher = filled(Watcher(feature), state)
        for name in LEVELS:
            setattr(watcher, name, getattr(watcher, name) * STEPS[feature])
        watcher.shift.before_uv, watcher.shift.after_uv = (QRS_LSB_UV * state["shift"][k] for k in ("before", "after"))
        watchers.append(watcher)
    return watchers


def core_fit(feature: Feature, x: Floats, transition_s: int) -> glrt.StepFit:
    """For the twin's rules to run on the core's fit, which the stage `glrt` answers for."""
    fit = core_glrt.fit(np.rint(x / STEPS[feature]).astype(int), transition_s)
    scaled = (fit["level_q6"] * Q6, fit["step_q6"] * Q6, fit["gain_q8"] * Q8, fit["spread_q8"] * Q8)
    level, height, gain, spread = (value * STEPS[feature] for value in scaled)
    return glrt.StepFit(level, height, gain, spread, fit["iterations"])
