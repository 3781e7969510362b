"""What a person watching a session is shown, kept in fixed memory for the view and the status line."""

import base64
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.coverage import ACTIVE
from ..analysis.findings import News
from ..analysis.tables import Row
from ..report import wording
from ..report.marks import WAVES
from .receiver import wall_s
from .session import Progress, Session, gap_sentence, lead_sentence

TRACE_S = 12  # on the core's clock, so a small heart shows as many beats
TREND_S = 4 * 3600
KEPT_BEATS = 64
KEPT_ENTRIES = 5000
ONSETS_APART_S = 30  # leads follow one another, and the log shows the first
QUIET_S = 1.0  # without samples, after which the board says so

MARK_COLUMNS = [column for columns in WAVES.values() for column in columns]
TREND_COLUMNS = ("st60_uv", "st60_baseline_uv", "least_st_uv")  # of each lead, after the time, rate and coverage

_WHY_BLIND = {
    "tachyarrhythmia": "The rhythm is a tachyarrhythmia.",
    "paced": "Pacing is not steady.",
    "abnormal_beats": "No recent beat has the normal shape.",
    "noisy": "Every lead is too noisy.",
    "no_beats": "No beats are found.",
    "lead_off": "Every lead is flat or invalid.",
    "out_of_reach": "No change that the leads can show would pass the rule's threshold.",
    "unwatched": "The rule can use none of the leads.",
}
_REASONS = {
    "end_of_input": "the sender closed the link",
    "disconnected": "the link broke",
    "interrupted": "it was stopped",
    "timeout": "no samples came",
    "end_reached": "its end was reached",
}


class Headline(NamedTuple):
    """`tone` is good, waiting, warning, lost or ended."""

    tone: str
    title: str
    detail: str = ""


class Ring:
    """The latest rows of a table that only grows. Rows are numbered from the first that was ever added."""

    def __init__(self, n_rows: int, width: int, dtype: str) -> None:
        self._rows: NDArray[Any] = np.zeros((n_rows, width), dtype)
        self.n_added = 0

    def add(self, rows: NDArray[Any]) -> None:
        kept = rows[-len(self._rows) :]
        self.n_added += len(rows)
        self._rows[np.arange(self.n_added - len(kept), self.n_added) % len(self._rows)] = kept

    def since(self, first: int) -> Row:
        first = min(max(first, self.n_added - len(self._rows), 0), self.n_added)
        rows = self._rows[np.arange(first, self.n_added) % len(self._rows)]
        return {"first": first, "data": base64.b64encode(rows.tobytes()).decode("ascii")}

    def shape(self) -> Row:
        return {"rows": len(self._rows), "width": self._rows.shape[1], "type": self._rows.dtype.name}


class Board:
    """The session's thread calls `take`. Any other may ask for the rest, and holds the lock only while copying.

    `whereabouts` says, at the end, where the results are.
    """

    def __init__(
        self, name: str, session: Session, simulated: bool = False, whereabouts: Callable[[], str] = str
    ) -> None:
        self._name, self._session, self._simulated, self._whereabouts = name, session, simulated, whereabouts
        self.note, self.remove_note = session.note_once, session.remove_note
        chain = session.chain
        n_leads = len(chain.leads)
        self._lock = threading.Lock()
        self._rings = {
            "traces": Ring(TRACE_S * chain.clock.core_hz, n_leads, "<i2"),
            "beats": Ring(KEPT_BEATS * n_leads, 3 + len(MARK_COLUMNS), "<f8"),
            "trend": Ring(TREND_S, 3 + len(TREND_COLUMNS) * n_leads, "<f4"),
        }
        self._lead_numbers = {lead.name: number for number, lead in enumerate(chain.leads)}
        self._entries: deque[Row] = deque(maxlen=KEPT_ENTRIES)
        self._n_entries = self._n_learnt_s = self._n_seconds = self._n_alarms = self._n_acknowledged = 0
        self._status: str | None = None
        self._logged_status: str | None = None
        self._onset_s = -np.inf
        self._leads: list[Row] = []
        self._rate_bpm: float | None = None
        self._open: dict[str, Row] = {}  # episodes, by detector
        self._lost: list[str] = []  # leads
        self._end: Row | None = None
        for episode in chain.findings.episodes:  # of a session that is resumed
            self._log({"event": "alarm", **episode})
        for warning in chain.warnings:
            self._log({"event": "warning", "time_s": 0.0, "text": warning})

    @property
    def has_ended(self) -> bool:
        return self._end is not None

    def take(self, progress: Progress) -> None:
        with self._lock:
            if progress.step:
                self._rings["traces"].add(progress.step.traces)
                self._take_beats(progress.step.news)
                self._take_seconds(progress.step.news)
            for record in progress.records:
                self._log(record)

    def acknowledge(self, n_alarms: int) -> None:
        """The first so many, which are those that the page had shown. It holds for every page, and after a reload."""
        with self._lock:
            self._n_acknowledged = max(self._n_acknowledged, min(n_alarms, self._n_alarms))

    def description(self) -> Row:
        """What never changes."""
        chain = self._session.chain
        facts = [f"{wording.counted(len(chain.leads), 'lead')} at {chain.lead_set.fs:g} Hz"]
        return {
            "name": self._name,
            "subtitle": " · ".join(["SIMULATED"] * self._simulated + facts + wording.choices(vars(chain.settings))),
            "leads": chain.lead_rows(),
            "start_s": chain.start_s,
            "frames_hz": chain.clock.frames_hz,
            "time_scale": chain.clock.time_scale,
            "rings": {name: ring.shape() for name, ring in self._rings.items()},
        }

    def state(self, n_entries_seen: int = 0) -> Row:
        """The present, and the entries of the log that are new."""
        with self._lock:
            n_new = min(max(self._n_entries - n_entries_seen, 0), len(self._entries))
            headline = self._headline()
            is_current = headline.tone not in ("lost", "ended")
            return {
                "time_s": self._end["time_s"] if self._end else self._session.time_s,
                "wall_s": wall_s(),
                "headline": headline._asdict(),
                "whereabouts": self._whereabouts() if self._end else "",
                "learnt": 1 - self._learning_left_s() / self._session.chain.settings.baseline_s,
                "rate_bpm": self._rate_bpm if is_current else None,
                "leads": self._leads if is_current else [],
                "alarms": list(self._open.values()),
                "n_alarms": self._n_alarms,
                "n_acknowledged": self._n_acknowledged,
                "lost_leads": list(self._lost),
                "entries": [self._entries[i] for i in range(-n_new, 0)],
                "n_entries": self._n_entries,
            }

    def rows_since(self, firsts: dict[str, int]) -> Row:
        with self._lock:
            return {name: ring.since(firsts.get(name, 0)) for name, ring in self._rings.items()}

    def _headline(self) -> Headline:
        silence_s, status = self._session.silence_s, self._status
        if self._end:
            seen = f"Monitored for {wording.duration(self._end['monitoring']['monitored_s'])}"
            why = _REASONS.get(self._end["reason"], wording.words(self._end["reason"]))
            return Headline("ended", f"Session ended: {why}", f"{seen}; {wording.counted(self._n_alarms, 'alarm')}.")
        if silence_s is None:
            return Headline("waiting", "Waiting for samples", "Nothing is monitored yet.")
        if silence_s > QUIET_S:
            return Headline("lost", f"NO SIGNAL for {silence_s:.0f} s", "Nothing is monitored. Check the link.")
        if self._session.is_slipped:
            return Headline("lost", "FRAMES SLIPPED", "Nothing is monitored. If this lasts, begin a new session.")
        if self._lost and status in ACTIVE:
            names = ", ".join(self._lost) if len(self._lost) <= 3 else f"{len(self._lost)} leads"
            others = "The others are still learning." if status == "learning" else "Only the others can alarm."
            return Headline("warning", f"LEAD LOST: {names}", others)
        if status in (None, "learning"):
            if left_s := self._learning_left_s():
                return Headline("waiting", f"Learning the baseline: {clock(left_s)} left", "No alarm is possible yet.")
            return Headline("waiting", "Gathering clean beats", "No alarm is possible yet.")
        if status == "monitoring":
            return Headline("good", "Monitoring")
        if status == "low_sensitivity":
            return Headline("warning", "Monitoring with low sensitivity", "Noise or rate has raised the ST threshold.")
        return Headline("warning", f"NOT MONITORING: {wording.words(str(status))}", _WHY_BLIND.get(str(status), ""))

    def _learning_left_s(self) -> float:
        """The core waits for `baseline_s`, of which half must have held clean beats."""
        chain = self._session.chain
        if not chain.learns or chain.findings.baselines:
            return 0
        baseline_s = chain.settings.baseline_s
        return max(baseline_s - self._n_seconds, baseline_s / 2 - self._n_learnt_s, 0)

    def _take_beats(self, news: News) -> None:
        beats = news.beats
        if len(beats["lead"]):
            leads = [self._lead_numbers[name] for name in beats["lead"]]
            marks = [beats[column] for column in MARK_COLUMNS]
            self._rings["beats"].add(np.column_stack([leads, beats["time_s"], beats["normal"], *marks]))

    def _take_seconds(self, news: News) -> None:
        if not news.states:
            return
        series = {name: values.reshape(len(news.states), -1) for name, values in news.series.items()}
        values = np.stack([series[name] for name in TREND_COLUMNS], axis=2)
        coverage = np.array([1 if state == "learning" else 0 if state in ACTIVE else 2 for state in news.states])
        common = [series["time_s"][:, 0], series["rate_bpm"][:, 0], coverage]
        self._rings["trend"].add(np.column_stack([*common, values.reshape(len(values), -1)]))
        self._status, self._rate_bpm = news.states[-1], _number(series["rate_bpm"][-1, 0])
        self._n_seconds += len(news.states)
        self._n_learnt_s += news.states.count("learning")
        detectors = self._session.chain.findings.coverage.detectors
        self._leads = [
            {
                "status": status if detector else "unwatched",
                "paced": bool(is_paced),
                "st_change_uv": _number(st_uv - baseline_uv),
                "least_st_uv": _number(least_uv),
            }
            for status, detector, is_paced, (st_uv, baseline_uv, least_uv) in zip(
                series["status"][-1], detectors, series["paced"][-1], values[-1], strict=True
            )
        ]

    def _log(self, record: Row) -> None:
        event = record["event"]
        if event == "alarm":
            self._n_alarms += 1
            self._open[record["detector"]] = {
                **record,
                "since": clock(record["time_s"]),
                "text": f"{wording.evidence(record)}.{wording.lateness(record)}",
            }
        elif event == "alarm_end":
            self._open.pop(record["detector"], None)
        elif event == "lead_lost":
            self._lost.append(record["lead"])
        elif event == "lead_back":
            self._lost.remove(record["lead"])
        elif event == "end":
            self._end = record
        elif event == "stall" and self._status:  # what was known is stale when samples return
            self._status, self._rate_bpm, self._leads = "lead_off", None, []
        elif event == "onset":
            if record["time_s"] < self._onset_s + ONSETS_APART_S:
                return
            self._onset_s = record["time_s"]
        elif event == "status":
            if record["status"] == self._logged_status:
                return
            self._logged_status = record["status"]
        if text := _entry_text(record):
            time_s = record["end_s"] if event == "alarm_end" else record["time_s"]
            place = {"time_s": time_s, "from_s": record["time_s"], "lead": record.get("lead")}
            self._entries.append({"event": event, "text": text, **place})
            self._n_entries += 1


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"


def _entry_text(record: Row) -> str | None:
    match record["event"]:
        case "alarm":
            return f"ISCHEMIA ALARM in {record['lead']}: {wording.evidence(record)}.{wording.lateness(record)}"
        case "alarm_end":
            return ": ".join(filter(None, [f"Episode in {record['lead']} closed", wording.ending(record)]))
        case "shift":
            step = f"{record['st_step_uv']:+.0f} µV"
            return f"ST stepped by {step} in {record['lead']}, taken for {wording.shift_cause(record)}"
        case "onset":
            return f"ST is leaving its baseline in {record['lead']} ({record['st_displacement_uv']:+.0f} µV)"
        case "status":
            return wording.words(record["status"]).capitalize()
        case "gap":
            return f"Gap: {gap_sentence(record)}"
        case "lead_lost" | "lead_back":
            return "L" + lead_sentence(record)[1:]
        case "note" | "note_removed" | "warning":
            return str(record["text"])
    return None


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
