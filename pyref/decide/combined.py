"""The default rule: ST that has left its baseline by a step, for long, or slowly; the angles where there is no ST."""

from dataclasses import dataclass, field

from ..interface import Ending, Feature, Lead, Status
from .rate import Rate, RateEffect, StByRate
from .series import ANGLES, ST, Series
from .steps import ANGLE_RANGE, Watch

# Tuned: the least displacement, on Holter records.
PRESENT_S = 7  # the present level is the median of so many seconds ...
PACED_PRESENT_S = 15  # ... or of more, since the ST of paced beats is unsteady
JITTERS = 470 / 256  # no displacement counts below this many times the change of ST from beat to beat ...
PACED_JITTERS = 350 / 256  # ... which a longer median lessens
VARIABILITIES = 4.75  # or below this many times the variability
FIRST_VARIABILITY = 104 / 256  # which starts at this fraction of the baseline's sigma
TREND_S = 32  # the time constants of the trend and of the variability
VARIABILITY_S = 256
RATE_DOUBT = 1 / 2  # or below this fraction of the offset for rate
STEP_DOUBT = 1 / 2  # a shift raises it by this fraction of its step, which is known no better ...
DOUBT_S = 32  # ... and that fades with this time constant
INSENSITIVE = 3  # at this multiple of the setting the status says so ...
SENSITIVE = 2.5  # ... until it is back below this one
ANGLE_SIGMAS = 4

# Tuned: evidence, on the labelled ST episodes. Fractions are of the least displacement.
SUSTAINED = 366 / 256  # alarms with no step, once it has lasted ...
SUSTAINED_NOISE = 350 / 256  # ... or this, where noise sets the least displacement: time averages noise out
LAPSE_S = 3
SIGMA_PER_JITTER = 300 / 256  # the present noise of the series, as a fraction of the jitter
LEAST_STEP = 100 / 256  # a smaller step of a shift is left to the baseline's drift
BACK = 170 / 256  # below this, a lead is at its baseline
ARMED_S = 25  # the GLRT peaks this long after a step, when a brief displacement may be over

# Tuned: slow onset, on drawn rises and the Long-Term ST Database.
SLOW_SHIFTS = 900 / 256  # the least displacement from the long reference, as a multiple of st_shift_uv
SLOW_VARIABILITIES = 1.5  # it grows by this many times the variability
EGM_VARIABILITIES = 11  # and by so many more in an electrogram, whose scale only its noise tells, ...
EGM_SHIFTS = 11  # ... up to this multiple of st_shift_uv
SLOW_SETTINGS = 2  # it is at least this multiple of the setting, which a large QRS raises
SLOW_S = 60  # for which it must last
LONG_S = 16384  # the long reference follows the baseline with this time constant, which is 4.6 hours

# Tuned: a new level, so that five minutes of occlusion stay one episode.
PLATEAU = 3 / 8  # ST is on a plateau within this fraction of its displacement, or the least displacement
MEMORY_S = 40  # of the plateau's mean
SETTLED_S = 120  # it has settled when that has moved by less than the least displacement for this long
SETTLED_MEMORY_S = 300
UNSETTLING_S = 15  # off the plateau for this long, a new one begins ...
LEAVING_S = 90  # ... or for this long once it has settled, which leaves a fresh displacement the time to alarm
PERSISTENT_S = 1200
NEARLY_BACK = 85 / 256  # a plateau below this fraction of the episode's peak is a recovery ...
NEARLY_BACK_S = 40  # ... once it has been steady for this long

# Tuned: when economy mode may rest, for the fewest cycles at which every check still holds.
CALM = 150 / 256  # ST is within this fraction of the least displacement ...
CALM_LEAST = 1.5  # ... and that within this multiple of its setting


def sign(value: float) -> int:
    return int(value > 0) - int(value < 0)


def outside(value: float, *levels: float) -> float:
    """How far `value` lies outside the range that holds 0 and `levels`."""
    return value - min(max(value, min(0, *levels)), max(0, *levels))


def lasted_s(count_s: int, value: float, least: float, most_s: int) -> int:
    """Counts the seconds for which `value` has exceeded `least`, signed by its direction. A lapse costs LAPSE_S."""
    count_s = max(sign(value) * count_s, 0)
    return sign(value) * (min(count_s + 1, most_s) if abs(value) > least else max(count_s - LAPSE_S, 0))


def setting(watch: Watch) -> float:
    """The least ST displacement that the config asks of a lead."""
    return max(watch.config.st_shift_uv, watch.config.st_shift_qr * watch.qrs_uv)


def present(series: Series, feature: Feature) -> float:
    """The present distance from the baseline."""
    span_s = PACED_PRESENT_S if series.paced else PRESENT_S
    return float(series.median(feature, span_s) - series.reference.level[feature])


@dataclass
class Plateau:
    """Where ST lies during an episode, as a displacement."""

    level_uv: float = 0  # mean of the seconds that lay near it
    anchor_uv: float = 0  # what that was when `steady_s` began
    seconds: int = 0  # in the mean, up to its memory
    steady_s: int = 0  # how long it has stayed near the anchor
    off_s: int = 0  # how long ST has been off it

    @property
    def is_settled(self) -> bool:
        return self.steady_s >= SETTLED_S

    def follow(self, st_uv: float, least_uv: float) -> float:
        """Returns the distance at which ST has left it."""
        reach_uv = max(least_uv, PLATEAU * abs(self.level_uv))
        self.off_s = self.off_s + 1 if abs(st_uv - self.level_uv) > reach_uv else 0
        if not self.seconds or self.off_s > (LEAVING_S if self.is_settled else UNSETTLING_S):
            self.anchor_uv, self.seconds, self.steady_s, self.off_s = st_uv, 0, 0, 0
        if not self.off_s:
            was_settled = self.is_settled
            self.seconds = min(self.seconds + 1, SETTLED_MEMORY_S if was_settled else MEMORY_S)
            self.steady_s = min(self.steady_s + 1, PERSISTENT_S)
            self.level_uv += (st_uv - self.level_uv) / self.seconds
            if abs(self.level_uv - self.anchor_uv) > least_uv:
                self.anchor_uv, self.steady_s = self.level_uv, SETTLED_S if was_settled else 0
        return reach_uv


@dataclass
class CombinedLead:
    """Displacements are from the baseline, once the effect of rate is taken out. Lists are indexed by `paced`."""

    st_uv: float = 0  # the present one
    fresh_uv: float = 0  # how far that lies beyond every level that is accepted
    least_uv: float = 0  # what an alarm needs, with a step
    lasting_uv: float = 0  # and without one
    trend_uv: float = 0  # follows the displacement
    variability_uv: list[float] = field(default_factory=lambda: [0.0, 0.0])  # mean distance between the two
    drift_uv: float = 0  # how far the baseline has drifted from the long reference
    former_uv: float = 0  # the baseline before a lasting episode, to which ST may return
    step_uv: float = 0  # what the last shift took out
    undone_uv: float = 0  # how much of that has been given back
    doubt_uv: float = 0  # how far off that may still be
    sustained_s: int = 0  # how long a displacement has lasted, signed by its direction
    slow_s: int = 0  # the same, from the long reference
    armed_s: int = 0  # for how long a step in ST still counts, signed by the direction of the last displacement
    onset_s: int = 0  # while above 0, the onset of this displacement has been told
    insensitive: bool = False  # the least displacement is far above its setting
    is_calm: bool = False  # ST is near its baseline, and the least displacement near its setting
    plateau: Plateau = field(default_factory=Plateau)
    rate_effect: RateEffect = field(default_factory=RateEffect)
    by_rate: list[StByRate] = field(default_factory=lambda: [StByRate(), StByRate()])

    def watch(self, watch: Watch, lead: Lead, rate: Rate) -> float:
        """Tests the newest second. Returns the ST displacement in the second in which it begins, and else 0."""
        watch.episode.watched = True
        for feature in (*ANGLES, ST):
            if (feature == ST) == lead.st_valid:
                watch.second.threshold[feature] = watch.config.glrt_ratio * watch.config.glrt_window_s
            elif watch.series.has(feature):
                watch.test_step(feature, 0, 0)  # only for a config that asks for every statistic
        if lead.st_valid:
            return self._watch_st(watch, rate)
        self._watch_angles(watch)
        return 0

    def _watch_st(self, watch: Watch, rate: Rate) -> float:
        config, series, episode, table = watch.config, watch.series, watch.episode, self.by_rate[watch.series.paced]
        rate_is_new = self.rate_effect.expect(table, rate)
        away_uv = present(series, ST)
        level_uv = watch.second.level[ST] = series.reference.level[ST] + self.rate_effect.offset_uv
        self.st_uv = away_uv - self.rate_effect.offset_uv
        self.fresh_uv = outside(self.st_uv, self.former_uv)
        resting_uv = self._set_thresholds(watch)
        self._follow_variability(series.paced, 0 if episode.opening else resting_uv / 2)

        onset_uv = 0.0
        if episode.opening:
            self._follow_episode(watch)
        else:
            onset_uv = self._test_slow(watch)
        # T is in sigmas of the baseline. Where the noise has grown since, its threshold grows with it.
        watch.second.threshold[ST] *= max(
            SIGMA_PER_JITTER * series.jitters[series.paced] / series.reference.sigma[ST], 1
        )
        self._test_fresh(watch, level_uv + (self.st_uv - self.fresh_uv if self.fresh_uv else 0))

        if abs(self.fresh_uv) > BACK * self.least_uv:
            onset_uv = self.fresh_uv
        begins, self.onset_s = not self.onset_s, ARMED_S if onset_uv else max(self.onset_s - 1, 0)
        if not episode.opening:
            if not self.armed_s and not self.slow_s:
                table.learn(self.rate_effect, rate, away_uv)
            if config.drift_s and not self.sustained_s and abs(self.fresh_uv) <= self.least_uv and not rate_is_new:
                self._follow_drift(series, config.drift_s)
        return onset_uv if begins else 0

    def _set_thresholds(self, watch: Watch) -> float:
        """The setting, or more where the lead's noise or the rate asks for it. Returns what noise alone would."""
        effect, series, paced = self.rate_effect, watch.series, watch.series.paced
        setting_uv = setting(watch)
        self.variability_uv[paced] = self.variability_uv[paced] or FIRST_VARIABILITY * series.reference.sigma[ST]
        floor_uv = max(setting_uv * (1 + effect.allowance), RATE_DOUBT * abs(effect.offset_uv))
        jitter_uv = (PACED_JITTERS if paced else JITTERS) * series.jitters[paced]
        noise_uv = max(jitter_uv, VARIABILITIES * self.variability_uv[paced])
        pending_uv = abs(effect.usual_uv - effect.offset_uv) + self.doubt_uv
        self.doubt_uv *= 1 - 1 / DOUBT_S
        self.least_uv = watch.second.least_st_uv = max(floor_uv, noise_uv) + pending_uv
        self.lasting_uv = max(SUSTAINED * floor_uv, SUSTAINED_NOISE * noise_uv) + pending_uv
        self.insensitive = bool(self.least_uv > (SENSITIVE if self.insensitive else INSENSITIVE) * setting_uv)
        if self.insensitive:
            watch.second.status = Status.LOW_SENSITIVITY
        is_near = abs(self.st_uv) <= CALM * self.least_uv and self.least_uv <= CALM_LEAST * setting_uv
        self.is_calm = bool(is_near and not watch.episode.opening and not self.slow_s)
        return max(setting_uv, noise_uv)

    def _follow_variability(self, paced: bool, most_uv: float) -> None:
        """A distance counts for at most `most_uv`, so ischemia cannot raise its own threshold. With 0, none does."""
        distance_uv = min(abs(self.st_uv - self.trend_uv), most_uv)
        self.trend_uv += (self.st_uv - self.trend_uv) / TREND_S
        if most_uv:
            self.variability_uv[paced] += (distance_uv - self.variability_uv[paced]) / VARIABILITY_S

    def _follow_episode(self, watch: Watch) -> None:
        """Tells the episode whether this lead is back. From then on, only a displacement from the plateau is fresh."""
        episode, plateau = watch.episode, self.plateau
        reach_uv = plateau.follow(self.st_uv, self.least_uv)
        episode.peak = max(episode.peak, abs(self.fresh_uv))
        at_baseline = abs(self.fresh_uv) <= min(BACK * self.least_uv, episode.peak / 2)  # noise must not feign it
        nearly_back = plateau.steady_s >= NEARLY_BACK_S and abs(plateau.level_uv) <= NEARLY_BACK * episode.peak
        if not (at_baseline or nearly_back):
            episode.displaced = True
            episode.changing |= plateau.steady_s < PERSISTENT_S
        self.lasting_uv += reach_uv - self.least_uv
        self.least_uv, self.slow_s = reach_uv, 0
        if plateau.is_settled:
            self.fresh_uv = outside(self.st_uv, self.former_uv, plateau.level_uv)
        else:
            self.fresh_uv, self.armed_s = 0, 0

    def _test_fresh(self, watch: Watch, from_uv: float) -> None:
        """Offers a fresh displacement that came as a step away from the level `from_uv`, or that has lasted."""
        if abs(self.fresh_uv) > self.least_uv:
            self.armed_s = ARMED_S * sign(self.fresh_uv)
        else:
            self.armed_s -= sign(self.armed_s)
        watch.test_step(ST, self.armed_s, from_uv)
        self.sustained_s = lasted_s(self.sustained_s, self.fresh_uv, self.lasting_uv, watch.config.sustain_s)
        if abs(self.sustained_s) == watch.config.sustain_s:
            watch.offer_level(ST, self.fresh_uv, self.lasting_uv)

    def _test_slow(self, watch: Watch) -> float:
        """Offers a displacement from the long reference. Returns it while it is being counted, and else 0.

        The baseline has averaged the noise out. What ST is ahead of it counts only as far as a slow rise could be.
        """
        config, setting_uv, variability_uv = watch.config, setting(watch), self.variability_uv[watch.series.paced]
        slow_uv = outside(self.drift_uv + min(max(self.trend_uv, -setting_uv), setting_uv), self.former_uv)
        least_uv = SLOW_SHIFTS * config.st_shift_uv + SLOW_VARIABILITIES * variability_uv
        if config.intracardiac:
            least_uv += min(EGM_VARIABILITIES * variability_uv, EGM_SHIFTS * config.st_shift_uv)
        least_uv, needed_s = max(least_uv, SLOW_SETTINGS * setting_uv), max(SLOW_S, config.sustain_s)
        self.slow_s = lasted_s(self.slow_s, slow_uv, least_uv, needed_s)
        if abs(self.slow_s) == needed_s:
            watch.offer_level(ST, slow_uv, least_uv)
        return slow_uv if self.slow_s else 0

    def _follow_drift(self, series: Series, drift_s: int) -> None:
        """The baseline follows the series, and the long reference and a former baseline follow it."""
        change = series.follow_drift(drift_s, self.rate_effect.offset_uv)
        change_uv = change[ST] if series.has(ST) else 0
        if sign(change_uv) == sign(self.former_uv):  # a return, which the long reference must follow at once
            self.former_uv = outside(self.former_uv, change_uv)
        else:
            self.drift_uv += change_uv
        self.drift_uv *= 1 - 1 / LONG_S
        self.former_uv *= 1 - 1 / LONG_S

    def _watch_angles(self, watch: Watch) -> None:
        """For a lead whose front end removes ST: a step of either angle to a displaced level."""
        config, series, episode = watch.config, watch.series, watch.episode
        displaced = in_reach = False
        for feature in ANGLES:
            away, least = (
                present(series, feature),
                max(config.angle_shift_deg, ANGLE_SIGMAS * series.reference.sigma[feature]),
            )
            in_reach |= bool(least < ANGLE_RANGE)
            displaced |= bool(abs(away) > least / 2)
            counts = abs(away) > least and not episode.opening
            watch.test_step(feature, away if counts else 0, series.reference.level[feature])
        if not in_reach:
            watch.second.status = Status.OUT_OF_REACH
        if episode.opening:
            self.plateau.steady_s = min(self.plateau.steady_s + 1, PERSISTENT_S)
            episode.displaced |= displaced
            episode.changing |= displaced and self.plateau.steady_s < PERSISTENT_S
        elif config.drift_s:
            self._follow_drift(series, config.drift_s)

    def _move_baseline(self, series: Series, change_uv: float) -> None:
        series.reference.level[ST] += change_uv
        self.st_uv = self.trend_uv = self.st_uv - change_uv
        self.sustained_s = self.slow_s = self.armed_s = 0

    def take_step(self, series: Series, age_s: int, step_uv: float) -> float:
        """Takes a step out of the baseline, and out of the window if it has an age. All other levels move with them.

        The baseline never moves away from ST or past it, and not for a step within the noise. Returns how far it has.
        """
        step_uv -= outside(step_uv, self.st_uv)
        if series.paced != series.window_paced or abs(step_uv) <= LEAST_STEP * self.least_uv:
            return 0
        if age_s:
            series.window[:-age_s, ST] += step_uv
        self._move_baseline(series, step_uv)
        self.doubt_uv = STEP_DOUBT * abs(step_uv)
        return step_uv

    def end_episode(self, series: Series, st_valid: bool, ending: Ending) -> None:
        """The level at which the lead has settled becomes its baseline, unless it is back there."""
        plateau = self.plateau
        if ending == Ending.RECOVERED:
            if abs(self.st_uv) > BACK * self.least_uv and plateau.steady_s >= NEARLY_BACK_S and not self.former_uv:
                self.drift_uv += plateau.level_uv
                self._move_baseline(series, plateau.level_uv)
        elif st_valid and plateau.is_settled:
            self.former_uv = -plateau.level_uv
            self._move_baseline(series, plateau.level_uv)
        elif not st_valid and series.is_ready and len(series.window):
            for feature in ANGLES:
                series.reference.level[feature] += present(series, feature)
        plateau.seconds = plateau.steady_s = 0

    def open_episode(self, series: Series) -> None:
        """A baseline that has followed a slow onset falls back to the long reference, where the episode ends.

        If ST outran the baseline first, either may be the true one, and a return to anywhere between is a recovery.
        """
        if self.slow_s:
            self._move_baseline(series, -self.drift_uv)
            self.drift_uv = 0
        elif sign(self.sustained_s) * self.drift_uv > self.least_uv:
            self.former_uv, self.drift_uv = -self.drift_uv, 0
