"""A second in the life of the alarm: each lead's series grows and its rule is applied; then shifts and episodes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..events import Events, Log, Second
from ..history import TICK_MS
from ..interface import N_DETECTORS, NO_DETECTOR, STEPS, Config, Ending, Feature, Records, Rule, Status, read_config
from . import published, shifts
from .combined import CombinedLead, sign
from .episodes import Episode
from .rate import Rate
from .series import Series
from .shifts import QrsTrend, Shift
from .steps import Watch

# Tuned: on drawn shifts over Holter records.
SEARCH_S = 8  # a displaced lead is searched for a shift this often, and before any alarm
LASTING_S = 30  # unless an alarm is at hand, a step must have lasted this long: many go by themselves
UNDO_S = 600  # within this time, a shift that fades away is taken back


class Alarms:
    """Detectors run in parallel, each on its own leads and with its own episodes. The lists are by lead."""

    def __init__(self, config: Config, log: Log) -> None:
        self._config, self._log = config, log
        self.series = [Series(config, lead) for lead in config.leads]
        self.combined = [CombinedLead() for _ in config.leads]
        self.trends = [QrsTrend() for _ in config.leads]
        self.rate = Rate()
        self.episodes = [Episode() for _ in range(N_DETECTORS)]
        self._last_shift = Shift()
        self._seconds = self._undo_s = 0

    def _episode_of(self, lead: int) -> Episode:
        detector = self._config.leads[lead].detector
        return Episode() if detector == NO_DETECTOR else self.episodes[detector]

    def close_second(self, second: Second) -> bool:
        """Extends the series of the lead of `second`, and fills that in. Returns whether a baseline was completed."""
        config, series = self._config, self.series[second.lead]
        seen, was_ready = second.status == Status.MONITORING and bool(series.recent), series.is_ready
        learnt = series.close_second(seen)
        if seen and series.takes_seconds:
            self.trends[second.lead].close_second()
        needed_s = {Rule.COMBINED: 1, Rule.INDEX: config.index_bin_s}.get(config.rule, config.glrt_window_s)
        can_alarm = seen and was_ready and len(series.window) >= min(needed_s, config.glrt_window_s)
        if second.status == Status.MONITORING and not can_alarm:
            second.status = Status.LEARNING
        second.paced, second.level = series.paced, series.reference.level.copy()
        if seen:
            second.value = series.value
        return learnt

    def watch(self, sample: int, second: Second, qrs_uv: float) -> None:
        """Applies the rule to the lead of `second` if it is monitoring, and logs `second` and any onset."""
        i, lead, onset_uv = second.lead, self._config.leads[second.lead], 0.0
        if second.status == Status.MONITORING:
            watch = Watch(self._config, self.series[i], self._episode_of(i), second, qrs_uv)
            if self._config.rule == Rule.COMBINED:
                onset_uv = self.combined[i].watch(watch, lead, self.rate)
            else:
                published.watch_lead(watch, lead)
        self._log.second(sample, second)
        if onset_uv and lead.detector != NO_DETECTOR:
            self._log.onset(sample, i, onset_uv)

    def _take_step(self, sample: int, lead: int, age_s: int, step_uv: float) -> float:
        """A lead's step in the last shift joins its baseline, and is no evidence. Returns as much of it as does."""
        if step_uv := self.combined[lead].take_step(self.series[lead], age_s, step_uv):
            episode = self._episode_of(lead)
            if episode.best and episode.best.lead == lead:
                episode.offers = []
            self._log.shift(sample, lead, self._last_shift.cause, step_uv, self._last_shift.qrs_change)
        return step_uv

    def _undo_shift(self, sample: int) -> None:
        """Gives back as much of the last shift as the QRS says has faded."""
        undone = self._last_shift.undone(self.trends[self._last_shift.lead])
        for i, lead in enumerate(self.combined):
            due_uv = max(undone * abs(lead.step_uv) - lead.undone_uv, 0)
            lead.undone_uv += abs(self._take_step(sample, i, 0, -sign(lead.step_uv) * due_uv))

    def _explain(self, sample: int, lead: int, least_age_s: int) -> None:
        """Takes out of every lead the shift that has displaced this one: the last one's fading, or a new one."""
        own, undone_uv = self.combined[lead], self.combined[lead].undone_uv
        if not own.fresh_uv or self.series[lead].paced != self.series[lead].window_paced:
            return
        if self._undo_s and sign(own.step_uv) == -sign(own.fresh_uv):
            self._undo_shift(sample)
            if own.undone_uv != undone_uv:
                return
        shift = shifts.find(self.series, self.trends, lead, own.fresh_uv, least_age_s)
        if shift.is_found:
            self._last_shift, self._undo_s = shift, UNDO_S
            for i, (combined, series, trend) in enumerate(zip(self.combined, self.series, self.trends, strict=True)):
                trend.known_s = min(trend.known_s, shift.age_s)  # a change excuses one step only
                combined.step_uv, combined.undone_uv = self._take_step(sample, i, shift.age_s, shift.step_uv(series)), 0

    def decide(self, sample: int) -> None:
        """Takes out shifts, and opens and closes episodes, once every lead of this second has been watched."""
        config = self._config
        is_due, self._undo_s = self._seconds % SEARCH_S == 0, max(self._undo_s - 1, 0)
        self._seconds += 1
        watched = [i for i, lead in enumerate(config.leads) if lead.detector != NO_DETECTOR]
        for i in watched if config.rule == Rule.COMBINED else ():
            best = self._episode_of(i).best
            if best and best.lead == i:
                self._explain(sample, i, 0)
            elif is_due and self.combined[i].armed_s:
                self._explain(sample, i, LASTING_S)
        for detector, episode in enumerate(self.episodes):
            opens, ending = bool(episode.offers), episode.decide(detector, config.clear_s, sample, self._log)
            for i in watched if config.rule == Rule.COMBINED else ():
                if config.leads[i].detector == detector and ending:
                    self.combined[i].end_episode(self.series[i], config.leads[i].st_valid, ending)
                if config.leads[i].detector == detector and opens:
                    self.combined[i].open_episode(self.series[i])

    def cut_short(self, log: Log) -> None:
        """Closes the open episodes at the start of another signal."""
        for detector, episode in enumerate(self.episodes):
            if episode.opening:
                log.alarm(0, detector, episode.opening, Ending.RESTARTED)


def run(
    config: Records, leads: Records, values: ArrayLike, rr: Any = None, qrs: Any = None, paced: Any = None
) -> Events:
    """The events of 1 Hz series in their LSBs, seconds by leads by features. Every lead comes with its baseline.

    For each second, `rr` may give the mean RR in ticks, `paced` a flag, and `qrs` each lead's two measures in 2 uV.
    """
    settings, rows, log = read_config(config, leads), np.asarray(values) * STEPS, Log()
    baselines = [lead.baseline for lead in settings.leads if lead.baseline]
    if rows.shape[1:] != (len(baselines), len(Feature)) or len(baselines) < len(settings.leads):
        raise ValueError("need values for each lead and feature, and a baseline for each lead")
    rr_ms = np.broadcast_to(200 if rr is None else rr, len(rows)) * TICK_MS
    is_paced = np.broadcast_to(0 if paced is None else paced, len(rows))
    qrs_uv = np.broadcast_to(0 if qrs is None else qrs, (*rows.shape[:2], 2)) * 2.0
    alarms = Alarms(settings, log)
    for n, row in enumerate(rows):
        sample = (n + 1) * settings.fs_hz
        alarms.rate.follow(settings, rr_ms[n])
        for lead, given in enumerate(baselines):
            while len(alarms.series[lead].recent) > 3:  # these values are not filtered again
                alarms.series[lead].recent.popleft()
            alarms.series[lead].add_beat(row[lead], bool(is_paced[n]))
            alarms.trends[lead].beats.append(qrs_uv[n, lead])
            second = Second(lead, Status.MONITORING)
            alarms.close_second(second)
            alarms.watch(sample, second, given.qrs_uv)
        alarms.decide(sample)
    return log.events()
