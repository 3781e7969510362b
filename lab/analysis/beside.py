"""An algorithm and the watched values beside one monitor, and what they add to its tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core import beside as core
from ischemon.core.interface import ABSENT_VALUE
from ischemon.core.monitor import Monitor

from ..algorithm.additions import Additions, Watch
from ..algorithm.folder import NUMPY_FILE, Feature, Rule
from ..algorithm.interface import Beat, Floats
from ..settings.records import Records
from .tables import ALARM_COLUMNS, DECIMALS, TEXT_COLUMNS, Columns, Row

EVENT_VALUES, EVENT_WATCH, EVENT_EPISODE = core.DTYPES
LEAST_GIVEN = 0.9  # of the usable beats; a warning says when the feature gets fewer
LEAST_SIGMA_STEPS = 4  # as for a baseline that a series learns itself
_DIGITS = 8  # a user's unit may be of any size, so values keep digits and not decimals


class Beside:
    """`feature` and `rule` stand in for the algorithm's own. `events` keeps the core's, if it is set to a list."""

    def __init__(
        self,
        additions: Additions,
        monitor: Any,
        records: Records,
        feature: Feature | None = None,
        rule: Rule | None = None,
    ) -> None:
        self.additions, self._monitor, self._records, algorithm = additions, monitor, records, additions.algorithm
        self._is_core = isinstance(monitor, Monitor)
        self._integer = algorithm.integer if algorithm and self._is_core else None
        self._given = feature, rule
        self._values: dict[tuple[int, int], list[float]] = {}  # by beat and lead, until they are tabulated
        self._open: dict[int, Row] = {}  # episodes, by watch
        self._cut_short: list[Row] = []
        self.events: list[tuple[int, bytes]] | None = None
        self._overflow, self._saturations = "", 0
        self._n_usable = self._n_given = 0
        self._watched_s = np.zeros((len(additions.watches), len(records.leads)), np.int64)
        self._runner: Any = None
        self.restart()

    def restart(self, relearns: bool = False) -> None:
        """Forgets all state, and if it `relearns` a control's baselines too. Open episodes end with the next second."""
        if relearns:
            self.additions = self.additions.with_baselines([None] * len(self.additions.watches))
        additions, (feature, rule), engine = self.additions, self._given, "fixed" if self._integer else "float"
        if additions.algorithm and additions.has_feature:
            feature = feature or additions.algorithm.start_feature(engine)
        if additions.algorithm and additions.algorithm.series:
            rule = rule or additions.algorithm.start_rule(engine, additions.watches[-1].steps)

        def noted(found: Any) -> Any:
            self._overflow = self._overflow or (self._integer.overflow if self._integer else "")
            return found

        def keeping(words: Row, x_adu: NDArray[Any]) -> list[float]:
            beat = Beat(words, x_adu)
            values = self._values[beat.number, beat.lead] = noted(feature and feature(beat))
            return list(values)

        kind: Any = core.Runner
        if not self._is_core:
            from ischemon.pyref.algorithm import Runner as kind
        self._saturations += getattr(self._runner, "saturations", 0)
        self._runner = kind(
            self._monitor, *self._records, additions, feature and keeping, rule and (lambda *given: noted(rule(*given)))
        )
        self._cut_short += self._open.values()
        self._open.clear()
        self._values.clear()

    def taken(self) -> tuple[Sequence[Any], Sequence[Any]]:
        """The seconds and the episodes since the last call, as the twin gives them."""
        if not self._is_core:
            taken = self._runner.seconds, self._runner.episodes
            self._runner.seconds, self._runner.episodes = [], []
            return taken
        events = self._runner.take()
        if self.events is not None:
            self.events += events
        seconds, episodes = (
            np.frombuffer(b"".join(data for kind, data in events if kind == wanted), core.DTYPES[wanted])
            for wanted in (EVENT_WATCH, EVENT_EPISODE)
        )
        return seconds, episodes  # type: ignore[return-value]

    def extend(
        self,
        beats: Columns,
        series: Columns,
        samples: NDArray[Any],
        names: Sequence[str],
        time_s: Any,
        listed: list[Row],
    ) -> list[Row]:
        """Adds columns to the tables of the monitor's latest events, and gives an episode each time it opens or closes.

        `samples` end the seconds of `series`, `time_s` gives an event's time, and `listed` takes new episodes.
        """
        seconds, episodes = self.taken()
        self._add_values(beats, names)
        found = {(int(event["watch"]), int(event["sample"]), int(event["lead"])): event for event in seconds}
        for number, watch in enumerate(self.additions.watches):
            leads = np.arange(len(samples)) % len(names)
            rows = [found[number, sample, lead] for sample, lead in zip(samples.tolist(), leads.tolist(), strict=True)]
            np.add.at(self._watched_s[number], leads, np.isfinite(_real([row["answer"] for row in rows])))
            for k, (column, step) in enumerate(zip(watch.columns, watch.steps, strict=True)):
                series[column] = _real([row["value"][k] for row in rows], step)
                series[f"{column}_baseline"] = _real([row["level_q8"][k] for row in rows], step / 256)
            for field in ("statistic", "threshold"):
                series[f"{watch.detector}_{field}"] = _real([row[f"{field}_q8"] for row in rows], _lsb(watch))
        changes = []
        while len(samples) and self._cut_short:
            self._cut_short[0].update(end_s=float(series["time_s"][0]), ending="restarted")
            changes.append(dict(self._cut_short.pop(0)))
        for event in episodes:
            episode = self._change(event, names, round(float(time_s({"sample": np.array(event["sample"])})), DECIMALS))
            listed += [episode] * bool(event["active"])
            changes.append(dict(episode))
        return changes

    def _add_values(self, beats: Columns, names: Sequence[str]) -> None:
        if not (algorithm := self.additions.algorithm):
            return
        for name in algorithm.values.keys() & {*beats, *TEXT_COLUMNS, "paced", "attentive"}:
            raise algorithm.refusal("VALUES", f"our tables have a column {name} already: choose another name")
        absent, places = [math.nan] * self.additions.n_values, {name: i for i, name in enumerate(names)}
        keys = zip(beats["beat"].tolist(), map(places.__getitem__, beats["lead"]), strict=True)
        rows = [self._values.pop(key, absent) for key in keys]
        self._n_usable += int(beats["usable"].sum())
        self._n_given += sum(row is not absent for row in rows)
        for k, (name, value) in enumerate(algorithm.values.items()):
            beats[name] = _real([row[k] for row in rows], value.step)

    def _change(self, event: Any, names: Sequence[str], time_s: float) -> Row:
        number = int(event["watch"])
        if not event["active"]:
            self._open[number].update(end_s=time_s, ending="recovered")
            return self._open.pop(number)
        watch = self.additions.watches[number]
        sizes = _real([event["statistic_q8"], event["threshold_q8"]], _lsb(watch)).tolist()
        what = names[int(event["lead"])], watch.detector, watch.names[0]
        evidence = watch.test.kind if watch.test else "rule"
        values = (time_s, None, *what, *(None if math.isnan(size) else size for size in sizes), evidence, None, 0)
        self._open[number] = dict(zip(ALARM_COLUMNS, values, strict=True))
        return self._open[number]

    def summary(self, names: Sequence[str]) -> Row:
        """The keys that this adds to a summary."""
        watches = [
            {
                "detector": watch.detector,
                "test": watch.test.kind if watch.test else "rule",
                "columns": dict(zip(watch.names, watch.columns, strict=True)),
                "watched_s": dict(zip(names, watched_s.tolist(), strict=True)),
            }
            for watch, watched_s in zip(self.additions.watches, self._watched_s, strict=True)
        ]
        if not (algorithm := self.additions.algorithm):
            return {"watches": watches}
        about = {"name": algorithm.absolute.name, "sha256": algorithm.digest, "values": list(algorithm.values)}
        ran = self._integer.path.name if self._integer else NUMPY_FILE
        return {"watches": watches, "algorithm": about | {"ran": ran, "beats_given": self._n_given}}

    def warnings(self, names: Sequence[str]) -> list[str]:
        found = [f"{self._overflow}: see ischemon verify"] * bool(self._overflow)
        if self.additions.has_feature and self._n_given < LEAST_GIVEN * self._n_usable:
            found.append(
                f"the algorithm was given only {self._n_given} of {self._n_usable} usable beats, over all leads: the "
                "others lacked one of its MARKS within its WINDOW_MS, or the monitor did not hold all of that window"
            )
        if n_held := self._saturations + getattr(self._runner, "saturations", 0):
            found.append(f"{n_held} watched values lay beyond 32767 steps, and were held there: choose a larger step")
        for watch, watched_s in zip(self.additions.watches, self._watched_s, strict=True):
            if blind := [name for name, seconds in zip(names, watched_s, strict=True) if not seconds]:
                found.append(
                    f"{watch.detector} could never alarm in {', '.join(blind)}: it had no baseline or no values"
                )
        return found


def _real(words: Sequence[Any], lsb: float = 1) -> Floats:
    values = np.array(words, np.float64)
    values[values == ABSENT_VALUE] = np.nan
    return np.array([float(f"{value:.{_DIGITS}g}") + 0.0 for value in (values * lsb).tolist()])


def _lsb(watch: Watch) -> float:
    """Of its statistic and threshold. The level's are in the series' steps."""
    return (watch.steps[0] if watch.test and watch.test.kind == "level" else 1) / 256


def control_baselines(additions: Additions, series: Columns, n_leads: int) -> list[Floats]:
    """Each watch's baselines, from the seconds of a control that were not paced."""
    found = []
    for watch in additions.watches:
        baselines = np.zeros((n_leads, len(watch.names), 2))
        for k, (column, step) in enumerate(zip(watch.columns, watch.steps, strict=True)):
            by_lead = np.where(series["paced"], np.nan, series[column] / step).reshape(-1, n_leads).T
            for lead, values in enumerate(row[np.isfinite(row)] for row in by_lead):
                if len(values):
                    level = np.median(values)
                    baselines[lead, k] = level, max(math.sqrt(2) * np.abs(values - level).mean(), LEAST_SIGMA_STEPS)
        found.append(baselines)
    return found
