"""The decision rules (Romero 2016, 2.7.3; Sayadi 2014), and episodes with a start and an end.

A step counts only if it leads away from the baseline: the step back that ends an episode is no new one.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import glrt
from .events import Events, Log
from .interface import (
    N_DETECTORS,
    NO_DETECTOR,
    STEPS,
    Config,
    Evidence,
    Feature,
    Floats,
    Records,
    Rule,
    Status,
    read_config,
)
from .series import Series

# The combined rule; multiples of the least ST displacement.
SUSTAINED = 366 / 256  # alarms with no step, once it has lasted
WITH_ANGLE = 200 / 256  # alarms with a step in an angle
BACK = 170 / 256  # below this, a lead is back at its baseline

ST_SIGMAS = 2  # no displacement counts below this many sigmas
JITTERS = 2  # or this many times the present change from beat to beat
ANGLE_SIGMAS = 4
ARMED_S = 25  # the GLRT peaks this long after a step, when a brief displacement may be over
EXPLAINS = 1 / 4  # a step must explain this share of the window's spread: noise may have grown since the baseline

# A change of rate.
FAST_TICKS = 160  # it matters where one of the two intervals is shorter than this ...
SAME_RATE = 205 / 256  # ... and than this share of the other
ALLOWANCE = 8  # times the part by which it is shorter, up to MOST_EXCESS
MOST_EXCESS = 2
SETTLING_S = 64  # the T wave takes about a minute to settle

ANGLES = (Feature.ANGLE_UP, Feature.ANGLE_DOWN)
STEPPED = {Rule.COMBINED: (*ANGLES, Feature.ST60), Rule.ANGLES: ANGLES, Rule.ST: (Feature.ST60,), Rule.INDEX: ()}


class Cause(NamedTuple):
    """A level's statistic and threshold are in the feature's steps."""

    lead: int
    feature: Feature
    evidence: Evidence
    statistic: float
    threshold: float


@dataclass
class Episode:
    """Of one detector."""

    cause: Cause | None = None  # while it is open
    peak: float = 0  # largest displacement of the series that opened it
    clear_s: int = 0  # how long all has been back
    offers: list[Cause] = field(default_factory=list)  # the evidence of this second
    displaced: list[bool] = field(default_factory=list)  # for each lead that was watched in this second


def no_tests() -> Floats:
    """A row of statistics and a row of thresholds, all absent."""
    return np.full((2, len(Feature)), np.nan)


class Watch:
    """The rules, on one lead."""

    def __init__(self, config: Config, lead: int, episode: Episode) -> None:
        self._config, self._number, self._lead, self._episode = config, lead, config.leads[lead], episode
        self.series = Series(config, self._lead.baseline)
        self.allowance = 0.0  # by which a change of rate raises the least ST displacement, as a multiple of it
        self._sustained_s = 0  # how long the displacement has lasted, signed by its direction
        self._armed_s = 0  # for how long a step in ST still counts, signed by the direction of the last displacement

    def test(self, qrs_uv: float) -> Floats:
        """Tests the newest second and returns its statistics and thresholds. Then the baseline may follow drift."""
        config, series = self._config, self.series
        self._statistics, self._thresholds = tests = no_tests()
        printed = config.rule != Rule.COMBINED and not config.scale_free  # delta * sigma * D
        for feature in STEPPED[config.rule]:
            ratio = self._lead.delta * series.sigma[feature] if printed else config.glrt_ratio
            self._thresholds[feature] = ratio * config.glrt_window_s
        self._episode.displaced.append(self._combined(qrs_uv) if config.rule == Rule.COMBINED else self._published())
        if config.drift_s and not self._episode.cause and self._sustained_s == 0:
            series.follow_drift(config.drift_s)
        return tests

    def _offer_level(self, feature: Feature, away: float, least: float) -> None:
        step = STEPS[feature]
        self._episode.offers.append(Cause(self._number, feature, Evidence.LEVEL, away / step, least / step))

    def _fit(self, feature: Feature, x: Floats) -> glrt.StepFit:
        """A method, so that the rules can be checked on another implementation's fit."""
        return glrt.fit(x, self._config.glrt_transition_s)

    def _test_step(self, feature: Feature, direction: float) -> None:
        """Offers a step that passes the GLRT and goes the way of `direction`'s sign. With direction 0, none counts."""
        config, series = self._config, self.series
        counts = direction != 0 and not self._episode.cause
        if len(series.window) < config.glrt_window_s or not (counts or config.glrt_always):
            return
        x, sigma, threshold = np.array(series.window)[:, feature], series.sigma[feature], self._thresholds[feature]
        if not config.glrt_always and glrt.statistic(glrt.spread(x), sigma) < threshold:
            return  # no step explains more than the spread
        fit = self._fit(feature, x)
        statistic = self._statistics[feature] = glrt.statistic(fit.gain, sigma)
        explains = config.rule != Rule.COMBINED or fit.gain > EXPLAINS * fit.spread
        # h falls, so a negative step is a rise. It leads away from the baseline if its middle lies on that side.
        away = (fit.step < 0) == (direction > 0) == (fit.level > series.level[feature])
        if counts and statistic > threshold and explains and away:
            self._episode.offers.append(Cause(self._number, feature, Evidence.STEP, statistic, threshold))

    def _lasts(self, st_uv: float, least_uv: float) -> bool:
        sign = int(math.copysign(abs(st_uv) > least_uv, st_uv))
        self._sustained_s = sign * (max(sign * self._sustained_s, 0) + 1)
        return abs(self._sustained_s) >= self._config.sustain_s

    def _combined(self, qrs_uv: float) -> bool:
        """A displaced ST that stepped or has lasted, or a stepped angle with some ST. True while displaced."""
        config, series, st_valid = self._config, self.series, self._lead.st_valid
        away = series.present() - series.level
        st_uv = float(away[Feature.ST60]) if st_valid else 0.0
        noise_uv = max(ST_SIGMAS * series.sigma[Feature.ST60], JITTERS * series.jitter)
        least_uv = float(max(max(config.st_shift_uv, config.st_shift_qr * qrs_uv) * (1 + self.allowance), noise_uv))
        if self._episode.cause:
            self._armed_s = 0
        elif abs(st_uv) > least_uv:
            self._armed_s = ARMED_S if st_uv > 0 else -ARMED_S
        else:
            self._armed_s -= int(np.sign(self._armed_s))
        self._test_step(Feature.ST60, self._armed_s)
        if self._lasts(st_uv, SUSTAINED * least_uv):
            self._offer_level(Feature.ST60, abs(st_uv), SUSTAINED * least_uv)

        angles_count, turned = not st_valid or abs(st_uv) > WITH_ANGLE * least_uv, False
        for feature in ANGLES:
            least_deg = max(config.angle_shift_deg, ANGLE_SIGMAS * series.sigma[feature])
            turned |= bool(abs(away[feature]) > least_deg / 2)
            self._test_step(feature, away[feature] if angles_count and abs(away[feature]) > least_deg else 0)
        return abs(st_uv) > BACK * least_uv if st_valid else turned

    def _published(self) -> bool:
        """The GLRT alone, or the index above its baseline by so many sigmas. True while displaced."""
        config, series, episode, st_valid = self._config, self.series, self._episode, self._lead.st_valid
        away = series.value - series.level
        for feature in STEPPED[Rule.COMBINED]:
            counts = feature in STEPPED[config.rule] and (feature != Feature.ST60 or st_valid)
            self._test_step(feature, away[feature] if counts else 0)
        if config.rule == Rule.INDEX and st_valid:
            least = config.index_sigmas * series.sigma[Feature.INDEX]
            if raised := bool(away[Feature.INDEX] > least):
                self._offer_level(Feature.INDEX, away[Feature.INDEX], least)
            return raised
        if not episode.cause or episode.cause.lead != self._number:
            return False
        # The series that opened the episode must come two thirds of the way back.
        distance = abs(away[episode.cause.feature])
        episode.peak = max(episode.peak, distance)
        return bool(distance > max(episode.peak / 3, series.sigma[episode.cause.feature]))


class Alarms:
    """Detectors run in parallel, each on its own leads and with its own episodes."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._rr = 0.0  # the interval that goes with the baseline
        self._rr_seconds = 0
        self._episodes = [Episode() for _ in range(N_DETECTORS)]
        self.watches = [
            Watch(config, number, Episode() if lead.detector == NO_DETECTOR else self._episodes[lead.detector])
            for number, lead in enumerate(config.leads)
        ]

    def follow_rate(self, rr: float) -> None:
        """Takes the usual interval in ticks, once a second.

        At a high rate the T wave runs into the ST segment, so a change to or from one shifts ST with no ischemia.
        """
        self._rr_seconds += 1
        memory_s = self._rr_seconds if self._rr_seconds <= self._config.baseline_s else self._config.drift_s
        if memory_s:
            self._rr += (rr - self._rr) / memory_s
        excess = min(SAME_RATE * max(rr, self._rr), FAST_TICKS) / min(rr, self._rr) - 1
        for watch in self.watches:
            watch.allowance = max(watch.allowance * (1 - 1 / SETTLING_S), ALLOWANCE * min(excess, MOST_EXCESS))

    def decide(self, sample: int, log: Log) -> None:
        """Opens and closes episodes, once every lead of this second has been watched."""
        for detector, episode in enumerate(self._episodes):
            if episode.cause:
                episode.clear_s = 0 if any(episode.displaced) else episode.clear_s + bool(episode.displaced)
                if episode.clear_s >= self._config.clear_s:
                    log.alarm(sample, False, detector, episode.cause)
                    episode.cause = None
            elif episode.offers:
                episode.cause = max(episode.offers, key=lambda cause: cause.statistic / cause.threshold)
                episode.peak = episode.clear_s = 0
                log.alarm(sample, True, detector, episode.cause)
            episode.offers, episode.displaced = [], []


def run(config: Records, leads: Records, values: ArrayLike) -> Events:
    """The events of 1 Hz series in their steps, seconds by leads by features. Every lead comes with its baseline."""
    settings = read_config(config, leads)
    baselines = [lead.baseline for lead in settings.leads if lead.baseline]
    if len(baselines) < len(settings.leads):
        raise ValueError("need a baseline for each lead")
    alarms, log = Alarms(settings), Log()
    for second, row in enumerate(np.asarray(values) * STEPS, 1):
        sample = second * settings.fs_hz
        for lead, (watch, value, given) in enumerate(zip(alarms.watches, row, baselines, strict=True)):
            watch.series.value, level = value, watch.series.level
            watch.series.close_second(seen=True)
            log.second(sample, lead, Status.MONITORING, math.nan, value, level, watch.test(given.qrs_uv))
        alarms.decide(sample, log)
    return log.events()
