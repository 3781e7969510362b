"""The default rule, as docs/algorithms/alarms.md states it: one state machine for each watched series."""

from dataclasses import dataclass, field

import numpy as np

from ..interface import STEPS, Feature, Move, State, Status
from . import shifts, thresholds
from .episodes import QUIET_S
from .series import ANGLES, ST
from .shifts import BeatTrend, Shift
from .steps import ANGLE_RANGE, Watch
from .thresholds import Rate, Thresholds

# Tuned: on real ischemia, with bench/fit_alarm.
VARIABILITIES = 1363 / 256  # the noise is this many times the variability ...
JITTERS = 195 / 256  # ... and this many times the jitter
FIRST_VARIABILITY = 74 / 256  # as a fraction of the baseline's sigma
SUSPECT = 142 / 256  # of the least displacement

# Tuned: by hand, on Holter records with drawn occlusions and shifts.
PRESENT_S = 7  # the displacement follows the median of so many seconds ...
SMOOTHING = 3 / 16  # ... by this fraction of the way in each second
TREND_S = 32  # time constants
VARIABILITY_S = 512
PLATEAU_S = 128
MOST_VARIABILITIES = 2  # one second counts for at most so many times the variability
LAPSE_S = 2  # a second below the threshold takes so many off the time that a displacement has lasted
TRIAL_S = 50  # a step must stand this long to be a shift ...
GRACE_S = 6  # ... and may fail for this long and still hold the alarm
FADING_S = 30  # for how long ST may return to the baseline before a shift ...
FORMER_S = 21600  # ... or to that before a persistent episode
SETTLED_S = 120  # of steady ST, after which an episode has settled ...
PERSISTENT_S = 1200  # ... and its level becomes the baseline
ANGLE_SIGMAS = 4  # the noise of an angle
INSENSITIVE_SETTINGS = 3  # a threshold of so many times its setting is reported

MOST_BACK_S = 600  # the longest `clear_s`


def toward(value: float, end: float) -> float:
    """`value`, held between 0 and `end`."""
    return min(max(value, min(end, 0)), max(end, 0))


def watched(st_valid: bool) -> tuple[Feature, ...]:
    return (ST,) if st_valid else ANGLES


@dataclass
class Heart:
    """What all leads share."""

    trends: list[BeatTrend] = field(default_factory=list)
    rate: Rate = field(default_factory=Rate)
    n_displaced: int = 0  # leads, in the last second
    has_new_points: bool = False


@dataclass
class Watcher:
    """Of one series. Levels are from the baseline, in the feature's unit."""

    feature: Feature = ST
    state: State = State.LEARNING
    away: float = 0  # d
    trend: float = 0
    variability: float = 0
    plateau: float = 0
    anchor: float = 0  # the trend when `steady_s` began
    peak: float = 0
    former: float = 0
    least: float = 0
    lasted_s: int = 0  # signed by the direction of the displacement
    back_s: int = 0
    steady_s: int = 0
    former_s: int = 0
    shift: Shift = field(default_factory=Shift)
    is_insensitive: bool = False
    is_displaced: bool = False  # and so supports the other leads
    is_calm: bool = False

    @property
    def in_episode(self) -> bool:
        return self.state in (State.PERSISTENT, State.ISCHEMIC)

    @property
    def holds_episode(self) -> bool:
        return self.in_episode or abs(self.away) > self.least

    @property
    def _is_suspect(self) -> bool:
        return abs(self.away) > SUSPECT * self.least

    def watch(self, watch: Watch, heart: Heart) -> Shift | None:
        """One second that can be seen. Returns a shift that the baseline has taken up, with the step that it took."""
        limits = self._thresholds(watch, heart)
        self.least = limits.least
        self._follow(watch, limits)
        if self.former_s:
            self.former_s -= 1
            if self._is_suspect and not self.in_episode and (back := toward(self.away, self.former)):
                self.move_baseline(watch, back, Move.RETURN)
        must_wait, taken = self._try_shift(watch, heart) if self.feature == ST else (False, None)
        has_evidence = self._find_evidence(watch, limits, must_wait)
        self._count(watch, limits)
        self._change_state(watch, has_evidence)
        if watch.config.drift_s and not self.in_episode:
            pull = min(max(self.away, -limits.drift), limits.drift)
            self.move_baseline(watch, pull / watch.config.drift_s, Move.DRIFT)
        watch.episode.changing |= self.state == State.ISCHEMIC
        if self.feature == ST:
            limit = INSENSITIVE_SETTINGS * limits.setting
            self.is_insensitive = self.least > limit - self.is_insensitive * limits.setting / 2
            self.is_displaced = abs(self.away) > SUSPECT * limits.alone
            self.is_calm = self.state == State.WATCHING and limits.resting <= limit / 2
        return taken

    def move_baseline(self, watch: Watch, change: float, why: Move) -> None:
        watch.series.reference.level[self.feature] += change
        watch.second.baseline_move = max(watch.second.baseline_move, why)
        if why in (Move.DRIFT, Move.CARRIED):
            return
        self.away = self.trend = self.plateau = self.away - change
        self.lasted_s, self.shift = 0, Shift()
        if why == Move.RETURN:
            self.former -= change
        else:
            self.former, self.former_s = -change, FADING_S if why == Move.SHIFT else FORMER_S

    def _thresholds(self, watch: Watch, heart: Heart) -> Thresholds:
        config, sigma, is_supported = watch.config, watch.series.reference.sigma[self.feature], self._has_support(heart)
        if self.feature != ST:
            return Thresholds.of(config, config.angle_shift_deg, ANGLE_SIGMAS * sigma, 0, 0, is_supported)
        self.variability = self.variability or FIRST_VARIABILITY * min(sigma, 2 * watch.series.jitter + 1)
        settings = config.st_shift_uv, config.st_shift_qr * watch.qrs_uv
        noise = VARIABILITIES * self.variability + JITTERS * watch.series.jitter
        return Thresholds.of(config, *settings, noise, heart.rate.rise_bpm, is_supported)

    def _has_support(self, heart: Heart) -> bool:
        return heart.n_displaced > self.is_displaced

    def _follow(self, watch: Watch, limits: Thresholds) -> None:
        present = watch.series.median(self.feature, PRESENT_S) - watch.series.reference.level[self.feature]
        self.away += SMOOTHING * (float(present) - self.away)
        if self.feature == ST and not self.in_episode:
            distance = min(abs(self.away - self.trend), MOST_VARIABILITIES * self.variability + 1)
            self.variability += (distance - self.variability) / VARIABILITY_S
        self.trend += (self.away - self.trend) / TREND_S
        self.plateau += min(max(self.away - self.plateau, -limits.resting), limits.resting) / PLATEAU_S

    def _try_shift(self, watch: Watch, heart: Heart) -> tuple[bool, Shift | None]:
        """Whether the alarm must wait, and the shift if the trial has ended in one."""
        if watch.episode.opening or self.in_episode:
            self.shift = Shift()
        elif heart.has_new_points and self._is_suspect:
            self.shift.look(heart.trends, watch.second.lead, self.away, self.least)
        if not (shift := self.shift).step_uv:
            return False, None
        shift.age_s += 1
        explains = shift.explains(heart.trends, self.away, self.least, thresholds.scale(watch.config))
        shift.doubted_s = 0 if explains else shift.doubted_s + 1
        if shift.age_s < TRIAL_S:
            return shift.doubted_s <= GRACE_S, None
        remainder_uv = toward(heart.trends[watch.second.lead].after[shifts.ST] - shift.from_uv, shift.step_uv)
        shift.step_uv, self.shift = toward(self.away, remainder_uv), Shift()
        if not (explains and abs(shift.step_uv) >= STEPS[ST]):
            return False, None
        self.move_baseline(watch, shift.step_uv, Move.SHIFT)
        return False, shift

    def _find_evidence(self, watch: Watch, limits: Thresholds, must_wait: bool) -> bool:
        config, episode, fresh = watch.config, watch.episode, self.away - toward(self.away, self.plateau)
        away, threshold = self.away, limits.lasting
        if self.state == State.PERSISTENT:
            away, threshold = fresh, max(threshold, abs(self.plateau) / 2)
        direction = int(np.sign(away))
        lasted_s = max(direction * self.lasted_s, 0)
        lasted_s = min(lasted_s + 1, config.sustain_s) if abs(away) > threshold else max(lasted_s - LAPSE_S, 0)
        self.lasted_s = direction * lasted_s

        evidence, may_step = None, abs(away) > self.least and not (self.in_episode or must_wait)
        if may_step or config.glrt_always or not config.economy:
            raised = watch.series.jitter / watch.series.reference.sigma[ST] if self.feature == ST else 0
            ratio = thresholds.factor(config) * config.glrt_ratio * max(raised, 1)
            watch.second.threshold[self.feature] = ratio * config.glrt_window_s
            evidence = watch.step(self.feature, away * may_step)
        if not evidence and lasted_s == config.sustain_s and not must_wait and self.state != State.ISCHEMIC:
            evidence = watch.level(self.feature, away, threshold)
        if evidence and (not episode.opening or (episode.quiet_s == QUIET_S and abs(fresh) > self.least)):
            episode.offers.append(evidence)
        return evidence is not None

    def _count(self, watch: Watch, limits: Thresholds) -> None:
        is_back = not self._is_suspect
        if self.in_episode:
            self.peak = max(self.peak, abs(self.away))
            doubt = watch.series.jitter if self.feature == ST else 0
            is_back = abs(self.away) < limits.resting and max(abs(self.away), doubt) < self.peak / 2
            self.steady_s += 1
            if abs(self.trend - self.anchor) > limits.resting / 2:
                self.anchor, self.steady_s = self.trend, 0
        self.back_s = min(self.back_s + 1, MOST_BACK_S) if is_back else 0

    def _change_state(self, watch: Watch, has_evidence: bool) -> None:
        if has_evidence:
            self.state, self.anchor, self.peak = State.ISCHEMIC, self.away, abs(self.away)
            self.back_s = self.steady_s = self.lasted_s = 0
        elif self.state in (State.LEARNING, State.WATCHING):
            self.state = State.SUSPECT if self._is_suspect else State.WATCHING
        elif self.back_s >= watch.config.clear_s:
            self.state, self.lasted_s = State.WATCHING, 0
        elif self.state == State.ISCHEMIC and self.steady_s >= SETTLED_S:
            self.state, self.plateau, self.lasted_s = State.PERSISTENT, self.trend, 0
        elif self.state == State.PERSISTENT and self.steady_s >= PERSISTENT_S:
            self.state, watch.episode.has_persisted = State.WATCHING, True
            self.move_baseline(watch, self.trend, Move.PERSISTENT)


def watch_lead(watchers: list[Watcher], watch: Watch, heart: Heart) -> tuple[float, Shift | None]:
    """Tests the newest second of a lead that is monitoring. Returns ST if it has just become suspect, and any shift."""
    config, series, first, was = watch.config, watch.series, watchers[0], watchers[0].state
    watch.episode.watched = True
    for feature in set(Feature) - {watcher.feature for watcher in watchers}:  # these are only reported
        if series.has(feature) and feature != Feature.INDEX:
            watch.step(feature, 0)
        if series.has(feature) and config.drift_s and not watch.episode.opening:
            series.reference.level[feature] += (series.value - series.reference.level)[feature] / config.drift_s
    taken = [watcher.watch(watch, heart) for watcher in watchers]
    if first.feature != ST:
        if min(watcher.least for watcher in watchers) >= ANGLE_RANGE:
            watch.second.status = Status.OUT_OF_REACH
        return 0, None
    watch.second.least_st_uv = first.least
    if first.is_insensitive:
        watch.second.status = Status.LOW_SENSITIVITY
    return first.away * (was <= State.WATCHING < first.state), taken[0]
