"""The rules on each lead's newest second, the effect of rate, and the opening and closing of episodes."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE
from ischemon.pyref import bounds
from ischemon.pyref.bounds import Q4, Q6, Q8, Q12, Q14
from ischemon.pyref.decide import combined, published, thresholds
from ischemon.pyref.decide.combined import Heart, Watcher
from ischemon.pyref.decide.episodes import Episode
from ischemon.pyref.decide.series import ST, Series
from ischemon.pyref.decide.shifts import AMPLITUDE, QRS_SCATTERS, SIDE_POINTS, TERMINAL
from ischemon.pyref.decide.steps import Watch
from ischemon.pyref.decide.thresholds import Rate
from ischemon.pyref.events import Log, Second
from ischemon.pyref.history import TICK_MS
from ischemon.pyref.interface import STEPS, Feature, Move, Status

from ..context import Arguments, Context, found_by_nudging, saturated
from .states import LEVELS, core_fit, episode_of, filled, heart_of, series_of, watchers_of

Q16 = 2.0**-16
LEAST_DRIFT_S = 30
THRESHOLD = 2 * Q8  # on T: its own floor, and the rounding of T
REACH = 1 - 181 / 256 * math.sqrt(2)  # the core's 1 / sqrt(2) is this fraction too small
# A displacement is taken from a baseline that is rounded to Q8, is rounded as it follows, and again at a move.
LEVEL = 2 * Q8
# The variability is floored to Q8 and multiplied. The setting, both terms of the noise, the allowance, the sensitivity
# and the support are floored once each.
LEAST = Q8 * (combined.VARIABILITIES + 6)

Outcome = dict[str, Any]


def _watch_of(context: Context, given: Arguments) -> Watch:
    series, episode = series_of(context, given["series"]), episode_of(given["episode"])
    return Watch(context.config, series, episode, Second(context.lead, Status.MONITORING), given["qrs_uv"], core_fit)


def _tested(
    context: Context, given: Arguments, got: Arguments, fixed: Outcome, bound: float, rule: Callable[..., Outcome]
) -> Watch | None:
    """Compares the decisions of a rule and, unless they differ, what both rules give. `bound` is in LSBs."""
    after = episode_of(got["episode"])
    fixed |= {"displaced": after.displaced, "changing": after.changing, "evidence": bool(after.offers)}
    fixed["status"] = got["second"]["status"]

    def run(rng: np.random.Generator | None) -> tuple[Outcome, Watch]:
        watch = _watch_of(context, given)
        if rng:
            level, sigma, jitter = rng.uniform(-1, 1, (3, len(STEPS)))
            watch.series.reference.level += level * bound * STEPS
            thresholds = np.abs(got["second"]["threshold_q8"]) * Q8
            watch.series.reference.sigma *= 1 + sigma * (THRESHOLD / thresholds + REACH)
            watch.series.jitters[watch.series.paced] += jitter[0] * bound
        outcome, episode = rule(watch, rng), watch.episode
        outcome |= {"displaced": episode.displaced, "changing": episode.changing, "evidence": bool(episode.offers)}
        return outcome | {"status": watch.second.status}, watch

    exact, watch = run(None)
    if not context.same("rules", fixed, exact, lambda: found_by_nudging(lambda rng: run(rng)[0] == fixed)):
        return None
    for feature in Feature:
        statistic_q8, threshold_q8 = (int(got["second"][name][feature]) for name in ("statistic_q8", "threshold_q8"))
        statistic = watch.second.statistic[feature]
        # A threshold is floored, and may then be raised by the jitter over sigma.
        threshold_bound = Q8 * (1 + (watch.series.jitter / watch.series.reference.sigma[ST] if feature == ST else 0))
        context.value("threshold", threshold_q8, watch.second.threshold[feature], Q8, threshold_bound, "")
        if statistic_q8 != ABSENT_VALUE and not np.isnan(statistic):  # either may skip a hopeless fit
            context.value("statistic", statistic_q8, statistic, Q8, bounds.statistic(statistic), "")
    jumped = LEVEL * (watch.second.baseline_move > Move.DRIFT)
    _compare_levels(context, "baseline", got["series"], watch.series, Q14 / 2 + bound / LEAST_DRIFT_S + jumped)
    if best := watch.episode.best:
        margin = best.statistic / best.threshold
        if margin < 2**22:
            error = Q8 + (1 + margin) * bound / best.threshold
            context.value("strongest evidence", got["episode"]["best_margin_q8"], margin, Q8, error, "thresholds")
    return watch


def _compare_levels(context: Context, name: str, state: Arguments, twin: Series, bound: float) -> None:
    level, measured = series_of(context, state).reference.level / STEPS, ~np.isnan(twin.reference.level)
    context.value(name, level[measured] / Q14, (twin.reference.level / STEPS)[measured], Q14, bound, "LSB")


def _decided(watchers: list[Watcher], before: list[Watcher]) -> Outcome:
    """All of their state but the levels, and whether a step on trial has been replaced by a larger one."""
    trial, earlier = watchers[0].shift, before[0].shift
    replaced = [
        getattr(trial, name) != getattr(earlier, name) for name in ("step_uv", "from_uv", "before_uv", "after_uv")
    ]
    return {
        "watchers": [[int(v) for name, v in vars(each).items() if name not in (*LEVELS, "shift")] for each in watchers],
        "new anchors": [each.anchor != old.anchor for each, old in zip(watchers, before, strict=True)],
        "step on trial": (
            trial.age_s,
            trial.doubted_s,
            trial.is_abrupt,
            int(trial.cause),
            trial.lead,
            trial.measure,
            replaced,
        ),
    }


def _nudge(watchers: list[Watcher], heart: Heart, rng: np.random.Generator, least: float) -> None:
    """By the roundings of one second. The core also rounds a change of the QRS, in Q12 of the amplitude."""
    for watcher in watchers:
        for name in LEVELS:
            if value := getattr(watcher, name):
                setattr(watcher, name, value + least * STEPS[watcher.feature] * rng.uniform(-1, 1))
        watcher.shift.qrs_change *= 1 + Q12 * rng.uniform(-1, 1) / max(watcher.shift.qrs_change, Q12)
    for trend, measure in itertools.product(heart.trends, (AMPLITUDE, TERMINAL)):
        # Raising the highest point lowers the change through its scatter, and leaves the medians as they are.
        most_uv = Q12 * trend.after[AMPLITUDE] * 2 * SIDE_POINTS / QRS_SCATTERS
        trend.points[trend.points[:SIDE_POINTS, measure].argmax(), measure] += most_uv * rng.random()


def combined_watch(context: Context, given: Arguments, got: Arguments) -> None:
    if saturated(given, got):
        return
    config, st_valid = context.config, bool(given["lead_config"]["st_valid"])
    before, after = (watchers_of(each["watchers"], st_valid) for each in (given, got))
    # The allowance for rate is floored in Q8 of the setting.
    setting_uv = max(config.st_shift_uv, config.st_shift_qr * given["qrs_uv"])
    least = LEAST + Q8 * setting_uv * st_valid * (given["heart"]["rate"]["rise_bpm_q4"] * Q4 > thresholds.FREE_BPM)
    runs = []

    def rule(watch: Watch, rng: np.random.Generator | None) -> Outcome:
        watchers, heart = watchers_of(given["watchers"], st_valid), heart_of(given["heart"])
        if rng:
            _nudge(watchers, heart, rng, least)
        nudged = copy.deepcopy(watchers)
        onset_uv, shift = combined.watch_lead(watchers, watch, heart)
        runs.append((watchers, onset_uv, shift))
        events = bool(onset_uv), shift and int(shift.cause), int(watch.second.baseline_move)
        return _decided(watchers, nudged) | {"events": events}

    cause = got["shift"]["cause"] if got["shift"]["st_step_uv"] else None
    fixed = _decided(after, before) | {"events": (bool(got["result"]), cause, got["second"]["baseline_move"])}
    if not _tested(context, given, got, fixed, thresholds.LASTING * least + Q8, rule):
        return
    watchers, onset_uv, shift = runs[0]
    bounds_of = {"least": least, "variability": 2 * Q12 + LEVEL / combined.VARIABILITY_S}
    bounds_of["plateau"] = LEVEL + least / combined.PLATEAU_S
    for ours, twin in zip(after, watchers, strict=True):
        for name in LEVELS:
            fixed_level, level = (getattr(each, name) / STEPS[twin.feature] for each in (ours, twin))
            context.value(f"watcher's {name}", fixed_level / Q16, level, Q16, bounds_of.get(name, LEVEL), "LSB")
    context.value("onset", got["result"], onset_uv, 1, 1 / 2 + LEVEL, "uV")
    context.value("step on trial", round(after[0].shift.step_uv), watchers[0].shift.step_uv, 1, 0, "uV")
    context.value("change of the QRS", after[0].shift.qrs_change / Q12, watchers[0].shift.qrs_change, Q12, Q12 / 2, "")
    if shift:
        context.value("shift's step", got["shift"]["st_step_uv"], shift.step_uv, 1, 1 / 2 + LEVEL, "uV")


def carry(context: Context, given: Arguments, got: Arguments) -> None:
    watch = Watch(context.config, series_of(context, given["series"]), Episode(), Second(0, Status.LEARNING), 0)
    for watcher in watchers_of(given["watchers"], bool(given["st_valid"])):
        watcher.move_baseline(watch, -watcher.away, Move.CARRIED)
    _compare_levels(context, "carried baseline", got["series"], watch.series, 0)


def published_watch(context: Context, given: Arguments, got: Arguments) -> None:
    def rule(watch: Watch, _: object) -> Outcome:
        published.watch_lead(watch, context.config.leads[context.lead])
        return {}

    if not saturated(given, got):
        _tested(context, given, got, {}, Q6, rule)


def decide(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours = episode_of(given["episode"]), episode_of(got["episode"])
    twin.decide(given["detector"], given["clear_s"], bool(given["rate_has_risen"]), given["sample"], Log())
    fixed, exact = ((e.opening, e.back_s, e.quiet_s, e.is_rate_related, e.has_persisted) for e in (ours, twin))
    context.same("episodes", fixed, exact)


def follow_rate(context: Context, given: Arguments, got: Arguments) -> None:
    """The rate is rounded to Q4, the mean to Q12, and the mean is floored to Q4 for the rise."""
    twin, ours = filled(Rate(), given["rate"]), got["rate"]
    twin.follow(given["rr_q4"] * Q4 * TICK_MS)
    context.same("seconds of the resting rate", ours["seconds"], twin.seconds)
    bound = Q4 / 2 / twin.seconds + Q12 / 2
    context.value("resting rate", ours["resting_bpm_q12"], twin.resting_bpm, Q12, bound, "bpm")
    context.value("rise of the rate", ours["rise_bpm_q4"], twin.rise_bpm, Q4, bound + 3 / 2 * Q4, "bpm")
