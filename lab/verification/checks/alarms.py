"""The rules on each lead's newest second, the effect of rate, and the opening and closing of episodes."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE
from ischemon.pyref import bounds
from ischemon.pyref.bounds import Q4, Q6, Q8, Q12, Q14
from ischemon.pyref.decide import combined, published, rate
from ischemon.pyref.decide.combined import CombinedLead
from ischemon.pyref.decide.series import ST, Series
from ischemon.pyref.decide.steps import Watch
from ischemon.pyref.events import Log, Second
from ischemon.pyref.history import TICK_MS
from ischemon.pyref.interface import STEPS, Ending, Feature, Status

from ..context import Arguments, Context, found_by_nudging, saturated
from .states import core_fit, episode_of, filled, leaves, rate_of, series_of

Q16 = 2.0**-16
THRESHOLD = 2 * Q8  # on T: its own floor, and the rounding of T
REACH = 1 - 181 / 256 * math.sqrt(2)  # the core's 1 / sqrt(2) is this fraction too small
# The baseline and the offset for rate round by half a Q8 LSB each. The variability is floored to Q8, and is
# then multiplied, twice with a floor. The middle of a step is tested in Q6.
DISPLACEMENT_UV = Q6 + Q8 * (1 + (combined.VARIABILITIES + 1) * combined.SUSTAINED_NOISE + 1)
# What only follows, by a power of two, rounds once and takes that part of its input's error.
FOLLOWERS = {
    "drift_uv": 3 / 2 * Q14 + Q8 / 30,
    "former_uv": Q8 + Q14 + Q8 / 30,
    "doubt_uv": Q8,
    "rate_effect.offset_uv": Q8 / 2,
    "rate_effect.usual_uv": 0,
    "rate_effect.allowance": Q16,
    "by_rate.offsets_uv": Q8 / 2 + Q8 / rate.LAG_S,
}

Outcome = dict[str, Any]


def _watch_of(context: Context, given: Arguments) -> Watch:
    series, episode = series_of(context, given["series"]), episode_of(context, given["episode"])
    return Watch(context.config, series, episode, Second(context.lead, Status.MONITORING), given["qrs_uv"], core_fit)


def _nudge(state: Any, rng: np.random.Generator, bound_uv: float) -> None:
    for name, value in vars(state).items():
        if dataclasses.is_dataclass(value):
            _nudge(value, rng, bound_uv)
        elif _is_real(name) and isinstance(value, float) and value:
            setattr(state, name, value + (Q8 if name == "allowance" else bound_uv) * rng.uniform(-1, 1))


def _tested(
    context: Context, given: Arguments, got: Arguments, fixed: Outcome, bound: float, rule: Callable[..., Outcome]
) -> Watch | None:
    """Compares the decisions of a rule and, unless they differ, what both rules give. `bound` is in LSBs."""
    after = episode_of(context, got["episode"])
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
        # A threshold may be scaled by a noise that is floored, over sigma.
        scaled = Q8 * context.config.glrt_ratio * context.config.glrt_window_s / watch.series.reference.sigma[ST]
        threshold_bound = Q8 + (scaled if feature == ST and watch.series.has(ST) and not context.config.rule else 0)
        context.value("threshold", threshold_q8, watch.second.threshold[feature], Q8, threshold_bound, "")
        if statistic_q8 != ABSENT_VALUE and not np.isnan(statistic):  # either may skip a hopeless fit
            context.value("statistic", statistic_q8, statistic, Q8, bounds.statistic(statistic), "")
    _compare_levels(context, "baseline", got["series"], watch.series, Q14 / 2 + Q8 / 60)
    if best := watch.episode.best:
        margin = best.statistic / best.threshold
        if margin < 2**22:
            error = Q8 + (1 + margin) * bound / best.threshold
            context.value("strongest evidence", got["episode"]["best_margin_q8"], margin, Q8, error, "thresholds")
    return watch


def _compare_levels(context: Context, name: str, state: Arguments, twin: Series, bound: float) -> None:
    level, measured = series_of(context, state).reference.level / STEPS, ~np.isnan(twin.reference.level)
    context.value(name, level[measured] / Q14, (twin.reference.level / STEPS)[measured], Q14, bound, "LSB")


def _counts(lead: CombinedLead) -> Outcome:
    return {"counts": [(name, int(value)) for name, value in leaves(lead) if not _is_real(name)]}


def _is_real(name: str) -> bool:
    return name.endswith(("_uv", "allowance"))


def _compare_lead(context: Context, state: Arguments, twin: CombinedLead, bound_uv: float, bounds_of: Outcome) -> None:
    for (name, fixed), (_, exact) in zip(leaves(filled(CombinedLead(), state)), leaves(twin), strict=True):
        if _is_real(name):
            label, unit = name.removesuffix("_uv").replace("_", " ").replace(".", ": "), "uV" * name.endswith("_uv")
            context.value(label, fixed / Q16, exact, Q16, bounds_of.get(name, bound_uv), unit)


def combined_watch(context: Context, given: Arguments, got: Arguments) -> None:
    if saturated(given, got):
        return
    config, after = context.config, filled(CombinedLead(), got["lead"])
    allowance, bound_uv = after.rate_effect.allowance, DISPLACEMENT_UV
    # The setting is floored. The allowance, by which that is multiplied, is read in Q8.
    setting_uv = max(config.st_shift_uv, config.st_shift_qr * given["qrs_uv"])
    bound_uv += combined.SUSTAINED * (Q8 * (1 + allowance) + setting_uv * (Q8 + Q16) * (allowance > 0))
    bound_uv += Q8 * combined.EGM_VARIABILITIES * config.intracardiac
    runs: list[tuple[CombinedLead, float]] = []

    def rule(watch: Watch, rng: np.random.Generator | None) -> Outcome:
        lead = filled(CombinedLead(), given["lead"])
        if rng:
            _nudge(lead, rng, bound_uv)
        onset_uv = lead.watch(watch, config.leads[context.lead], rate_of(given["rate"]))
        runs.append((lead, onset_uv))
        return _counts(lead) | {"onset": bool(onset_uv)}

    if watch := _tested(context, given, got, _counts(after) | {"onset": bool(got["result"])}, bound_uv, rule):
        lead, onset_uv = runs[0]
        variability = {"variability_uv": 3 / 2 * Q12 + bound_uv / combined.VARIABILITY_S}
        _compare_lead(context, got["lead"], lead, bound_uv, FOLLOWERS | variability)
        context.value("onset", got["result"], onset_uv, 1, 1 / 2 + bound_uv, "uV")
        context.value(
            "least displacement", got["second"]["least_st_uv_q8"], watch.second.least_st_uv, Q8, bound_uv, "uV"
        )


def published_watch(context: Context, given: Arguments, got: Arguments) -> None:
    def rule(watch: Watch, _: object) -> Outcome:
        published.watch_lead(watch, context.config.leads[context.lead])
        return {}

    if not saturated(given, got):
        _tested(context, given, got, {}, Q6, rule)


def _moved(context: Context, given: Arguments, got: Arguments, bound_uv: float, move: Callable[..., object]) -> None:
    """Checks a call that moves a lead's baseline."""
    lead, after = filled(CombinedLead(), given["lead"]), filled(CombinedLead(), got["lead"])
    series = series_of(context, given["series"])
    move(lead, series)

    def attempt(rng: np.random.Generator) -> bool:
        nudged = filled(CombinedLead(), given["lead"])
        _nudge(nudged, rng, bound_uv)
        move(nudged, series_of(context, given["series"]))
        return outcome(nudged) == outcome(after)

    def outcome(each: CombinedLead) -> Outcome:
        return _counts(each) | {"moved": each.st_uv == each.trend_uv}

    if context.same("moves of the baseline", outcome(after), outcome(lead), lambda: found_by_nudging(attempt)):
        _compare_lead(context, got["lead"], lead, bound_uv, {})
        _compare_levels(context, "moved baseline", got["series"], series, bound_uv)
        if series.has(ST):
            window = series_of(context, got["series"]).window[:, ST]
            context.value("moved window", window, series.window[:, ST], 1, bound_uv, "uV")


def take_step(context: Context, given: Arguments, got: Arguments) -> None:
    """The step is held to the displacement, which the core rounds to 1 uV for that."""
    _moved(
        context, given, got, 1 / 2 + Q8, lambda lead, series: lead.take_step(series, given["age_s"], given["step_uv"])
    )


def end_episode(context: Context, given: Arguments, got: Arguments) -> None:
    arguments = bool(given["st_valid"]), Ending(given["ending"])
    _moved(context, given, got, 2 * Q8, lambda lead, series: lead.end_episode(series, *arguments))


def open_episode(context: Context, given: Arguments, got: Arguments) -> None:
    _moved(context, given, got, 2 * Q8, CombinedLead.open_episode)


def decide(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours = episode_of(context, given["episode"]), episode_of(context, got["episode"])
    ending = twin.decide(given["detector"], given["clear_s"], given["sample"], Log())
    context.same("episodes", (got["result"], ours.opening, ours.back_s), (ending, twin.opening, twin.back_s))


def follow_rate(context: Context, given: Arguments, got: Arguments) -> None:
    twin, ours, rr_ms = rate_of(given["rate"]), rate_of(got["rate"]), given["rr_q4"] * Q4 * TICK_MS
    twin.follow(context.config, rr_ms)
    lsb_ms = Q16 * TICK_MS
    context.value("resting interval", got["rate"]["resting_rr_q16"], twin.resting_rr_ms, lsb_ms, lsb_ms / 2, "ms")
    context.same("band of rate", (ours.band, ours.seconds), (twin.band, twin.seconds))
    floored = rate.band_of(twin.resting_rr_ms - (Q4 + Q16) * TICK_MS) == twin.band
    context.same("rate at rest", ours.is_resting, twin.is_resting, lambda: ours.is_resting == floored)
    # The longer interval is floored twice, the shorter once, and then their ratio, which is held to 1 + MOST_EXCESS.
    excess = (3 + rate.MOST_EXCESS) * Q4 / (min(rr_ms, twin.resting_rr_ms) / TICK_MS - Q4) + Q8
    context.value("allowance for rate", got["rate"]["allowance_q8"], twin.allowance, Q8, rate.ALLOWANCE * excess, "")
