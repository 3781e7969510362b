"""A feature is given each usable beat, and a rule each second of the series that are made of the beats' values."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .decide import rules
from .decide.series import Series
from .events import Events
from .interface import STEPS, Baseline, Config, Feature, Floats, Kind, Records, Rule, Status, read_config
from .monitor import Monitor
from .window import Window

# Tuned: by hand.
STALE_S = 8  # a series that has had no value for this long cannot be watched

MARKS = ("p_on", "p_peak", "p_end", "qrs_on", "q", "r", "s", "qrs_end", "t_on", "t_peak", "t_end")
TRACK = Feature.INDEX  # the one of a `Series` that gets no special treatment

Row = dict[str, Any]
UserFeature = Callable[[Row, Floats], Sequence[float]]
UserRule = Callable[[int, bool, list[rules.Trend]], tuple[bool, float, float]]


class _Value:
    """The series of one value in one lead, in its steps."""

    def __init__(self, config: Config, given: Sequence[float]) -> None:
        baseline = Baseline(given[0] * STEPS, given[1] * STEPS, 1, 1) if given[1] else None
        one_track = dataclasses.replace(config, economy=True, rule=Rule.INDEX)
        self.series = Series(one_track, dataclasses.replace(config.leads[0], baseline=baseline))
        self._since_value_s = STALE_S

    def add(self, value: float, paced: bool) -> None:
        if not math.isnan(value):
            self.series.add_beat(value * STEPS, paced)
            self._since_value_s = 0

    def close_second(self, status: int) -> tuple[float, float]:
        """The second's value and the baseline. Either may be NaN."""
        seen = self._since_value_s < STALE_S and not Status.NO_BEATS <= status <= Status.ABNORMAL_BEATS
        self._since_value_s += 1
        self.series.close_second(seen)
        value = self.series.value[TRACK] if seen else math.nan
        return value / STEPS[TRACK], self.series.reference.level[TRACK] / STEPS[TRACK]

    def trend(self) -> rules.Trend:
        reference = self.series.reference
        parts = self.series.window[:, TRACK], reference.level[TRACK], reference.sigma[TRACK]
        return rules.Trend(*(part / STEPS[TRACK] for part in parts))


class _Watch:
    """A rule in every lead, and its episode."""

    def __init__(self, number: int, given: Any, config: Config, rule: UserRule | None) -> None:
        n = len(config.leads)
        baselines = np.zeros((n, len(given.sources), 2)) if given.baselines is None else given.baselines
        self._number, self._given, self._config, self._rule = number, given, config, rule
        self._values = [[_Value(config, baseline) for baseline in of_lead] for of_lead in baselines]
        self._tests = [rules.Test(*given.test[1:]) for _ in range(n)] if given.test else []
        self._answers = [False] * n
        self._episode: Row | None = None
        self._back_s, self._is_watched = 0, False

    def take_beat(self, event: Any, values: Sequence[float]) -> None:
        paced = bool(event["kind"] == Kind.PACED)
        for series, source, shift in zip(
            self._values[int(event["lead"])], self._given.sources, self._given.shifts, strict=True
        ):
            series.add((values[-1 - source] if source < 0 else event[source]) / 2**shift, paced)

    def _verdict(self, lead: int) -> rules.Verdict:
        trends = [value.trend() for value in self._values[lead]]
        if self._rule and not self._tests:
            return rules.Verdict(*self._rule(lead, self._answers[lead], trends))
        test = rules.step if self._given.test.kind == "step" else rules.level
        return test(trends[0], self._answers[lead], self._tests[lead])

    def take_second(self, second: Any, seconds: list[Row], episodes: list[Row]) -> None:
        config, lead = self._config, int(second["lead"])
        value, level = np.transpose([series.close_second(second["status"]) for series in self._values[lead]])
        can_watch = not np.isnan(value + level).any()
        verdict = self._verdict(lead) if can_watch else rules.Verdict(self._answers[lead])
        self._answers[lead], self._is_watched = verdict.alarm, can_watch or (self._is_watched and lead > 0)
        row = {"sample": second["sample"], "lead": lead, "watch": self._number}
        row |= {"statistic_q8": 256 * verdict.statistic, "threshold_q8": 256 * verdict.threshold}
        answer = verdict.alarm if can_watch else math.nan
        seconds.append(row | {"answer": answer, "value": value, "level_q8": 256 * level})
        if can_watch and not self._episode:
            if verdict.alarm:
                self._episode = row | {"active": True}
                episodes.append(self._episode)
            elif config.drift_s:
                for series in self._values[lead]:
                    series.series.follow_drift(config.drift_s)
        if self._episode and lead == len(config.leads) - 1:
            self._back_s = 0 if any(self._answers) else self._back_s + self._is_watched
            if self._back_s >= config.clear_s:
                episodes.append(self._episode | {"sample": second["sample"], "active": False})
                self._episode = None


class Runner:
    """As the core's, beside a twin. Its events are rows in `seconds` and `episodes`, with NaN for absent."""

    def __init__(
        self,
        monitor: Monitor,
        config: Records,
        leads: Records,
        setup: Any,
        feature: UserFeature | None,
        rule: UserRule | None,
    ) -> None:
        self._config, self._setup, self._feature = read_config(config, leads), setup, feature
        self._watches = [_Watch(number, given, self._config, rule) for number, given in enumerate(setup.watches)]
        self.seconds: list[Row] = []
        self.episodes: list[Row] = []
        monitor.tap = self._take

    def _take(self, events: Events, windows: list[Window]) -> None:
        beats, seconds = zip(events.beats, windows, strict=True), iter(events.seconds)
        for kind in (Events._fields[code] for code in events.order):
            if kind == "seconds":
                second = next(seconds)
                for watch in self._watches:
                    watch.take_second(second, self.seconds, self.episodes)
            elif kind == "beats" and (beat := next(beats))[0]["usable"]:
                values = self._values(*beat) or [math.nan] * self._setup.n_values
                for watch in self._watches:
                    watch.take_beat(beat[0], values)

    def _values(self, event: Any, window: Window) -> Sequence[float] | None:
        if not self._feature:
            return None
        lead, fs_hz = int(event["lead"]), self._config.fs_hz
        first, last = (int(math.copysign(abs(ms) * fs_hz / 1000 + 0.5, ms)) for ms in self._setup.window_ms)
        marks = {name: event[name] - first for k, name in enumerate(MARKS) if self._setup.marks >> k & 1}
        held = window.cut(lead, int(event["sample"]) + first, last - first + 1)
        if not held or not all(0 <= place <= last - first for place in marks.values()):
            return None
        x_adu, start_adu, end_adu = held
        beat = {"n": len(x_adu), "fs_hz": fs_hz, "uv_per_adu_q16": self._config.leads[lead].uv_per_adu * 2**16}
        beat |= {"level_adu_q4": start_adu * 2**4, "tilt_adu_q14": (end_adu - start_adu) / max(last - first, 1) * 2**14}
        beat |= {"lead": lead, "number": event["beat"], "rr": event["rr"], "paced": event["kind"] == Kind.PACED}
        return self._feature(beat | marks, x_adu)
