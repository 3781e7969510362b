"""The published rules: the GLRT on the angles or on ST (Romero 2016, 2.7.3), and the ischemic index (Sayadi 2014).

Each is a rule of `rules`, with the paper's series and threshold.
"""

from functools import partial

from ..interface import EvidenceKind, Feature, Lead, Rule, Status
from . import glrt, rules
from .episodes import Evidence
from .series import ANGLES, ST
from .steps import ANGLE_RANGE, Watch

MOST_INDEX = 32767 / 4096  # that the series can hold


def _trend(watch: Watch, feature: Feature) -> rules.Trend:
    reference = watch.series.reference
    return rules.Trend(watch.series.window[:, feature], reference.level[feature], reference.sigma[feature])


def _watch_steps(watch: Watch, lead: Lead) -> bool:
    """Romero's rules. Returns whether one of their series could pass, if ST moves by at most the QRS amplitude."""
    config, second, reference, in_reach = watch.config, watch.second, watch.series.reference, False
    for feature in (*ANGLES, ST):
        counts = False
        if config.rule == (Rule.ST if feature == ST else Rule.ANGLES):
            ratio = config.glrt_ratio if config.scale_free else lead.delta * reference.sigma[feature]
            second.threshold[feature] = ratio * config.glrt_window_s
            if lead.st_valid or feature != ST:
                # A window deviates from its median by at most D / 2 times its range.
                most_gain = (watch.qrs_uv if feature == ST else ANGLE_RANGE) * config.glrt_window_s / 2
                in_reach |= glrt.statistic(most_gain, reference.sigma[feature]) > second.threshold[feature]
                counts = not watch.episode.opening
        if watch.series.has(feature) and (counts or config.glrt_always):
            spans_s = config.glrt_window_s, config.glrt_transition_s
            test = rules.Test(second.threshold[feature], 0, *spans_s, config.glrt_always)
            verdict = rules.step(_trend(watch, feature), False, test, partial(watch.fit, feature))
            second.statistic[feature] = verdict.statistic
            if counts and verdict.alarm:
                watch.episode.offers.append(Evidence(second.lead, feature, EvidenceKind.STEP, *verdict[1:]))
    return in_reach


def _opener_is_away(watch: Watch) -> bool:
    """Whether this lead opened the episode, and its rule still holds it."""
    episode = watch.episode
    if not episode.opening or episode.opening.lead != watch.second.lead:
        return False
    test = rules.Test(0, 0, 0, peak=episode.peak)
    holds = rules.step(_trend(watch, episode.opening.feature), True, test).alarm
    episode.peak = test.peak
    return holds


def watch_lead(watch: Watch, lead: Lead) -> None:
    """Tests the newest second of a lead that is monitoring. Outside episodes the baseline then follows drift."""
    config, series, episode = watch.config, watch.series, watch.episode
    in_reach = _watch_steps(watch, lead)
    if config.rule == Rule.INDEX and lead.st_valid:
        trend = _trend(watch, Feature.INDEX)
        displaced, away, least = rules.level(
            trend, False, rules.Test(config.index_sigmas, 1, max(config.index_bin_s, 1))
        )
        in_reach = trend.level + least < MOST_INDEX
        if displaced and not episode.opening:
            episode.offers.append(watch.level(Feature.INDEX, away, least))
    else:
        displaced = _opener_is_away(watch)
    if not in_reach:
        watch.second.status = Status.OUT_OF_REACH
    episode.watched = True
    episode.displaced |= displaced
    if config.drift_s and not episode.opening:
        series.follow_drift(config.drift_s)
