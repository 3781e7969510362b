"""A second in the life of the alarm: each lead's series grows and its rule is applied; then episodes open and close."""

import numpy as np

from ..events import Log, Second
from ..interface import N_DETECTORS, NO_DETECTOR, Config, Ending, Floats, Move, Rule, State, Status
from . import combined, published
from .combined import Heart, Watcher
from .episodes import Episode
from .series import HAMPEL_BEATS, ST, Series
from .shifts import BeatTrend, Shift
from .steps import Watch


class Alarms:
    """Detectors run in parallel, each on its own leads and with its own episodes. The lists are by lead."""

    def __init__(self, config: Config, log: Log) -> None:
        self._config, self._log, self._is_combined = config, log, config.rule == Rule.COMBINED
        self.series = [Series(config, lead) for lead in config.leads]
        self.watchers = [[Watcher(feature) for feature in combined.watched(lead.st_valid)] for lead in config.leads]
        self.heart = Heart([BeatTrend() for _ in config.leads])
        self.episodes = [Episode() for _ in range(N_DETECTORS)]

    def _watch_of(self, second: Second, qrs_uv: float = 0) -> Watch:
        detector = self._config.leads[second.lead].detector
        episode = Episode() if detector == NO_DETECTOR else self.episodes[detector]
        return Watch(self._config, self.series[second.lead], episode, second, qrs_uv)

    def take_beat(self, lead: int, values: Floats, qrs_uv: Floats, paced: bool) -> bool:
        """Takes a usable beat. Returns whether its ST is so far out that every beat is wanted."""
        series, watcher = self.series[lead], self.watchers[lead][0]
        series.add_beat(values, paced)
        self.heart.trends[lead].beats.append(np.append(qrs_uv, values[ST]))
        return watcher.feature == ST and bool(0 < 2 / 3 * watcher.least < abs(values[ST] - series.reference.level[ST]))

    def close_second(self, second: Second) -> bool:
        """Extends the series of the lead of `second`, and fills that in. Returns whether a baseline was completed."""
        config, series, trend = self._config, self.series[second.lead], self.heart.trends[second.lead]
        seen, was_ready = second.status == Status.MONITORING and bool(series.recent), series.is_ready
        trend.seen_s = trend.seen_s + 1 if seen and series.paced == series.window_paced else 0
        learnt = series.close_second(seen)
        if learnt and all(series.references):  # a displacement that was there before must not be learnt as normal
            for watcher in self.watchers[second.lead]:
                watcher.move_baseline(self._watch_of(second), -watcher.away, Move.CARRIED)
        needed_s = {Rule.COMBINED: 1, Rule.INDEX: config.index_bin_s}.get(config.rule, config.glrt_window_s)
        can_alarm = seen and was_ready and len(series.window) >= min(needed_s, config.glrt_window_s)
        if second.status == Status.MONITORING and not can_alarm:
            second.status = Status.LEARNING
        second.paced, second.level = series.paced, series.reference.level.copy()
        if seen:
            second.value = series.value
        return learnt

    def watch(self, sample: int, second: Second, qrs_uv: float) -> None:
        """Applies the rule to the lead of `second` if it is monitoring. Logs `second`, and any onset or shift."""
        i, watch, is_seen = second.lead, self._watch_of(second, qrs_uv), second.status == Status.MONITORING
        lead, watchers, onset_uv, shift = self._config.leads[i], self.watchers[i], 0.0, None
        if self._is_combined:
            if is_seen:
                onset_uv, shift = combined.watch_lead(watchers, watch, self.heart)
            else:
                watchers[0].is_displaced, watchers[0].shift = False, Shift()
            second.state = max(watcher.state for watcher in watchers)
            watch.episode.displaced |= any(watcher.holds_episode for watcher in watchers)
        else:
            if is_seen:
                published.watch_lead(watch, lead)
            second.state = State.WATCHING if watch.series.references[0] else State.LEARNING
            if watch.episode.opening and watch.episode.opening.lead == i:
                second.state = State.ISCHEMIC
        self._log.second(sample, second)
        if onset_uv and lead.detector != NO_DETECTOR:
            self._log.onset(sample, i, onset_uv)
        if shift:
            self._log.shift(sample, i, shift.cause, shift.step_uv, shift.qrs_change)

    def is_calm(self, second: Second) -> bool:
        """Whether economy mode may rest after this second, of a lead that the combined rule watches by its ST."""
        series = self.series[second.lead]
        if second.status == Status.LEARNING:  # a noisy baseline needs every beat, and so does a second rhythm's
            is_quiet = series.jitter <= self._config.st_shift_uv / 2
            return is_quiet and len(series.recent) == HAMPEL_BEATS and not series.references[not series.paced]
        return second.status == Status.MONITORING and self.watchers[second.lead][0].is_calm

    def decide(self, sample: int, rr_ms: float | None) -> None:
        """Ends a second in which every lead has been closed and watched. `rr_ms` is the mean interval, if known."""
        heart = self.heart
        if rr_ms:
            heart.rate.follow(rr_ms)
        heart.n_displaced = sum(watchers[0].is_displaced for watchers in self.watchers)
        heart.has_new_points = not heart.has_new_points
        for trend in heart.trends if heart.has_new_points else ():
            trend.close_point()
        clear_s = 1 if self._is_combined else self._config.clear_s  # under our rule each lead has waited for itself
        for detector, episode in enumerate(self.episodes):
            episode.decide(detector, clear_s, heart.rate.has_risen, sample, self._log)

    def cut_short(self, log: Log) -> None:
        """Closes the open episodes at the start of another signal."""
        for detector, episode in enumerate(self.episodes):
            episode.announce(detector, Ending.RESTARTED, 0, log)
