"""The published rules: the GLRT on the angles or on ST (Romero 2016, 2.7.3), and the ischemic index (Sayadi 2014).

The papers say when an episode starts. When it ends is ours.
"""

from ..interface import Feature, Lead, Rule, Status
from . import glrt
from .series import ANGLES, ST
from .steps import ANGLE_RANGE, Watch

# Tuned: by hand.
RECOVERED_PARTS = 3  # an episode is over when its series is within its peak displacement over this

MOST_INDEX = 32767 / 4096  # that the series can hold


def _watch_steps(watch: Watch, lead: Lead) -> bool:
    """Romero's rules. Returns whether one of their series could pass, if ST moves by at most the QRS amplitude."""
    config, reference, in_reach = watch.config, watch.series.reference, False
    for feature in (*ANGLES, ST):
        direction = 0
        if config.rule == (Rule.ST if feature == ST else Rule.ANGLES):
            ratio = config.glrt_ratio if config.scale_free else lead.delta * reference.sigma[feature]
            threshold = watch.second.threshold[feature] = ratio * config.glrt_window_s
            if lead.st_valid or feature != ST:
                # A window deviates from its median by at most D / 2 times its range.
                most_gain = (watch.qrs_uv if feature == ST else ANGLE_RANGE) * config.glrt_window_s / 2
                in_reach |= glrt.statistic(most_gain, reference.sigma[feature]) > threshold
                direction = 0 if watch.episode.opening else watch.series.value[feature] - reference.level[feature]
        if watch.series.has(feature) and (evidence := watch.step(feature, direction)):
            watch.episode.offers.append(evidence)
    return in_reach


def _opener_is_away(watch: Watch) -> bool:
    """Whether this lead opened the episode and its series has yet to come two thirds of the way back."""
    episode, reference = watch.episode, watch.series.reference
    if not episode.opening or episode.opening.lead != watch.second.lead:
        return False
    feature = episode.opening.feature
    distance = abs(watch.series.value[feature] - reference.level[feature])
    episode.peak = max(episode.peak, distance)
    return bool(distance > max(episode.peak / RECOVERED_PARTS, reference.sigma[feature]))


def watch_lead(watch: Watch, lead: Lead) -> None:
    """Tests the newest second of a lead that is monitoring. Outside episodes the baseline then follows drift."""
    config, series, episode = watch.config, watch.series, watch.episode
    in_reach = _watch_steps(watch, lead)
    if config.rule == Rule.INDEX and lead.st_valid:
        level, least = (
            series.reference.level[Feature.INDEX],
            config.index_sigmas * series.reference.sigma[Feature.INDEX],
        )
        away = series.median(Feature.INDEX, max(config.index_bin_s, 1)) - level
        in_reach, displaced = level + least < MOST_INDEX, bool(away > least)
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
