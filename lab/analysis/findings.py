"""What one run has found so far, gathered from its events."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import BEAT_KINDS, EVENT_KINDS
from ischemon.core.monitor import Events

from ..leads.selection import Exclusion
from ..settings import Settings
from ..settings.records import LeadSetup
from .beside import Beside
from .clock import WholeSeconds
from .coverage import Coverage
from .learning import LearningCheck
from .scaling import Scale
from .tables import DECIMALS, Columns, Row, Tabulator, baseline_row

RESUMING_S = 3  # after an excluded span, the core may need this long to find a beat, and no lead is at fault


class News(NamedTuple):
    """Some events, tabulated. `states` is the monitor's state in each second, and `order` as in `Events`.

    `lead_changes` says when a lead is lost while others go on, and when it is back: `time_s`, `lead`, `lost`, `status`.
    """

    beats: Columns
    series: Columns
    alarms: list[Row]
    states: list[str]
    order: NDArray[Any]
    shifts: list[Row]
    onsets: list[Row]
    lead_changes: list[Row]


class Findings:
    def __init__(
        self,
        settings: Settings,
        leads: Sequence[LeadSetup],
        scales: Sequence[Scale],
        clock_hz: float,
        start_s: float,
        excluded: Sequence[Exclusion] = (),
    ) -> None:
        self._excluded = excluded
        self._names = [lead.name for lead in leads]
        self._tabulator = Tabulator(self._names, scales, clock_hz, start_s, settings.time_scale)
        self._whole_seconds = WholeSeconds(len(leads), settings.time_scale)
        self._beats: Counter[str] = Counter()  # by kind
        self.coverage = Coverage(settings, leads)
        self.learning = LearningCheck(settings, leads)
        self.episodes, self.resume = self._tabulator.episodes, self._tabulator.resume
        self.shifts: list[Row] = []
        self.baselines: dict[int, Row] = {}  # the first that each lead has learnt
        self.saturations = 0
        self.beside: Beside | None = None
        self._no_news: News | None = None

    def take(self, events: Events, n_frames: int) -> News:
        """`n_frames` is how many frames the engine had taken when it gave `events`."""
        if len(events.order):
            return self._tabulated(events, n_frames)
        self._no_news = self._no_news or self._tabulated(events, n_frames)  # most small blocks of a stream bring none
        return self._no_news

    def _tabulated(self, events: Events, n_frames: int) -> News:
        self.learning.take(events)
        events = self._whole_seconds(events)
        beats, series = self._tabulator.beats(events.beats, n_frames), self._tabulator.series(events.seconds, n_frames)
        self._beats.update(beats["kind"][events.beats["lead"] == 0].tolist())
        own = self._from_beside(events, beats, series, n_frames)
        for event in events.baselines:
            self.baselines.setdefault(int(event["lead"]), baseline_row(event["baseline"]))
        states, lead_changes = self.coverage.add(events.seconds, series["time_s"], self._blank_excluded(series))
        alarms, shifts = (
            self._tabulator.alarms(events.alarms, n_frames),
            self._tabulator.shifts(events.shifts, n_frames),
        )
        self.shifts += shifts
        onsets = self._tabulator.onsets(events.onsets, n_frames)
        order = events.order
        if own:
            order = np.append(order, [EVENT_KINDS.index("alarm")] * len(own))
            self.episodes.sort(key=lambda episode: episode["time_s"])
        return News(beats, series, alarms + own, states, order, shifts, onsets, lead_changes)

    def _from_beside(self, events: Events, beats: Columns, series: Columns, n_frames: int) -> list[Row]:
        if not self.beside:
            return []
        time_s = partial(self._tabulator.time_s, n_frames=n_frames)
        return self.beside.extend(beats, series, events.seconds["sample"], self._names, time_s, self.episodes)

    def _blank_excluded(self, series: Columns) -> NDArray[np.bool]:
        """The core bridges some seconds without a beat, but none that was partly left out is called monitored."""
        time_s, found = series["time_s"], np.zeros(len(series["time_s"]), bool)
        has_no_signal = (series["status"] == "lead_off") | (series["status"] == "no_beats")
        for span in self._excluded:
            found |= (time_s > span.start_s) & (time_s - 1 < span.end_s + RESUMING_S * has_no_signal)
        if found.any():
            series["status"][found] = "excluded"
            for name, values in series.items():
                if values.dtype.kind == "f" and name != "time_s" and "_baseline" not in name:
                    values[found] = np.nan
        return found

    def verdict(self, duration_s: float, baseline_s: int | None, clipped: NDArray[Any]) -> Row:
        """The part of a summary that files and streams share. `baseline_s` is None if the baseline was given."""
        why_never = self.coverage.why_never(duration_s, baseline_s)
        return {
            "counts": {
                "beats": self._beats.total(),
                **{f"{kind}_beats": self._beats[kind] for kind in BEAT_KINDS},
                "alarms": len(self.episodes),
                "clipped_samples": int(clipped.sum()),
                "saturations": self.saturations,
            },
            "monitored": why_never is None,
            "monitoring": {
                "duration_s": round(duration_s, DECIMALS),
                "monitored_s": self.coverage.monitored_s,
                "attentive_s": self.coverage.attentive_s,
                "reason": why_never,
                "seconds_by_status": dict(self.coverage.seconds),
                "suspended": self.coverage.suspended(),
                "unmonitored": self.coverage.unmonitored(),
                "lost_leads": self.coverage.lost_leads(),
                "excluded": [span._asdict() for span in self._excluded],
            },
            "episodes": self.episodes,
            "shifts": self.shifts,
            **(self.beside.summary(self._names) if self.beside else {}),
            "warnings": ([f"not monitored: {why_never}"] if why_never else self.coverage.warnings())
            + self.learning.warnings
            + (self.beside.warnings(self._names) if self.beside else [])
            + [
                f"{n} samples of {name} lay beyond the core's 16 bits and were clipped; "
                "if that is no shock or artefact, check --unit and --gain"
                for name, n in zip(self._names, clipped.tolist(), strict=True)
                if n
            ],
        }
