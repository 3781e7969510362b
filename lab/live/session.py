"""A live session: bytes in, and a record for each thing that happens."""

import bisect
import dataclasses
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ischemon.core.interface import EVENT_KINDS

from .. import __version__
from ..analysis.conversion import Frames
from ..analysis.filters import Floats
from ..analysis.findings import News
from ..analysis.scaling import FULL_SCALE_ADU
from ..analysis.tables import DECIMALS, Columns, Row
from ..recording import as_samples
from .chain import LiveChain, Step
from .frames import Piece
from .layout import Layout
from .receiver import Arrival, Receiver, wall_s
from .timekeeping import Timekeeper

FORMAT_VERSION = 1
SAME_NOTE_S = 1.5  # the same text again within this time is a double click, or a request sent twice
BLOCK_VALUES = 1 << 18  # a long gap is analysed in parts of this size

_SLIPPED = (
    "the int16 frames have slipped, as when the link loses a byte, and monitoring is suspended until their start is "
    "found again; --framed or --text is safe from this"
)
_RESUMED = "the session resumed an episode that was already open, and counts it from its own start"


class Progress(NamedTuple):
    """Records, with the frames that led to them as the link gave them (`values`), and the chain's `step`."""

    records: list[Row]
    values: Floats | None = None
    step: Step | None = None


class Session:
    """`series` adds a record for each second. `timeout_s` without a sample end the session."""

    def __init__(self, layout: Layout, chain: LiveChain, series: bool = False, timeout_s: float | None = None) -> None:
        self.layout, self.chain, self._series, self._timeout_s = layout, chain, series, timeout_s
        self._decoder = layout.decoder()
        self._timekeeper = self._new_timekeeper()
        self.notes: list[Row] = []
        self._noted: deque[tuple[str, float]] = deque(maxlen=100)
        self._noting = threading.Lock()
        self._resumed_episodes = chain.open_episodes()
        self._inbox: deque[Row] = deque()  # records from other threads
        self._warnings: list[str] = []  # those that only the end would otherwise lack
        self._status: str | None = None
        self._n_gaps_told = 0
        self._n_chain_warnings = len(chain.warnings)
        self.is_slipped = self._pace_told = self._garbling_told = False
        self._has_clipped = np.zeros(len(chain.leads), bool)

    @property
    def silence_s(self) -> float | None:
        """Wall time since the latest sample, or None before the first."""
        return self._timekeeper.silence_s(wall_s()) if self._timekeeper.started else None

    @property
    def time_s(self) -> float:
        return self._timekeeper.time_s(wall_s())

    def note(self, text: str, time_s: float | None = None) -> None:
        """Note an event, by default at this moment. Any thread may call it."""
        time_s = self.time_s if time_s is None else time_s
        self._inbox.append({"event": "note", "time_s": round(time_s, DECIMALS), "text": text})

    def note_once(self, text: str, at_s: float | None = None) -> None:
        """As `note`, for one that a person made at the wall time `at_s`, however much later it has come here."""
        at_s = wall_s() if at_s is None else min(at_s, wall_s())
        with self._noting:
            if not any(text == other and abs(at_s - other_s) < SAME_NOTE_S for other, other_s in self._noted):
                self._noted.append((text, at_s))
                self.note(text, self._timekeeper.moment_s(at_s))

    def remove_note(self, text: str, time_s: float) -> None:
        """Any thread may call it."""
        self._inbox.append({"event": "note_removed", "time_s": time_s, "text": text})

    def warn(self, warning: str) -> None:
        """Add a warning, now and to the end. Any thread may call it."""
        self._inbox.append(self._warning(warning))

    def run(self, receiver: Receiver) -> Iterator[Progress]:
        """The records of docs/guides/live.md, as soon as they are known. Something comes at least every `POLL_S`."""
        self._timekeeper = timekeeper = self._new_timekeeper()
        yield Progress([self._start()])
        for arrival in receiver:
            if not self.chain.ended:
                yield from self._take(arrival)
            if self.chain.ended:
                receiver.stop("end_reached")
            elif self._timeout_s is not None and timekeeper.silence_s(arrival.at_s) > self._timeout_s:
                receiver.stop("timeout")
        reason = "end_reached" if self.chain.ended else receiver.reason
        at_s = wall_s()
        pieces, warnings = self._decoder.finish(cut=reason != "end_of_input")
        if pieces:
            yield from self._timed(at_s, pieces)
        yield from self._analysed(timekeeper.finish(at_s, timed_out=reason == "timeout"))
        step = self.chain.flush()
        yield Progress(self._told(step.news) + self._notices(), step=step)
        if receiver.link_error:
            warnings.append(f"disconnected: {receiver.link_error}")
        yield Progress([self._end(reason, warnings)])

    def _new_timekeeper(self) -> Timekeeper:
        return Timekeeper(self.layout.fs, len(self.layout.names), self.layout.framed, wall_s())

    def _take(self, arrival: Arrival) -> Iterator[Progress]:
        yield from self._timed(arrival.at_s, self._decoder.feed(arrival.data) if arrival.data else [])
        if arrival.broken and not self.chain.ended:
            self._decoder.interrupt(broken=True)
            yield Progress([self._warning(f"the link is down ({arrival.broken}), and will be opened again")])
            yield from self._timed(arrival.at_s, [], broken=True)
        yield Progress(self._notices())

    def _timed(self, at_s: float, pieces: Sequence[Piece], broken: bool = False) -> Iterator[Progress]:
        timekeeper = self._timekeeper
        had_started, n_stalls = timekeeper.started, timekeeper.n_stalls
        pieces = timekeeper.take(at_s, pieces, broken)
        if timekeeper.n_stalls > n_stalls:
            self._status = None  # so that the status is told again when samples return
            yield Progress([{"event": "stall", "time_s": round(timekeeper.stall_time_s, DECIMALS)}])
            if had_started and not broken:
                self._decoder.interrupt(broken=False)
                yield Progress([self._warning("samples have stopped, and nothing is monitored until they return")])
        yield from self._analysed(pieces)

    def _analysed(self, pieces: Sequence[Piece]) -> Iterator[Progress]:
        size = max(BLOCK_VALUES // len(self.layout.names), 1)
        for values, fault in pieces:
            if fault == "slip" and not self.is_slipped and not self.chain.ended:
                yield Progress([self._warning(_SLIPPED)])
            if fault == "garbled" and not self._garbling_told:
                self._garbling_told = True
                yield Progress([self._warning("a line is no frame; it and any others count as invalid samples")])
            self.is_slipped = fault == "slip"
            for first in range(0, self.chain.room(len(values)), size):
                block = as_samples(values[first : first + self.chain.room(size)])
                step = self.chain.push(block * self.layout.mv_per_value, lost=fault not in (None, "garbled"))
                yield Progress(self._told(step.news) + self._clipping(step.frames), block, step)

    def _told(self, news: News) -> list[Row]:
        """In the order in which the core gave them."""
        beats, seconds, alarms, states = _rows(news.beats), _rows(news.series), iter(news.alarms), iter(news.states)
        others = {"shift": iter(news.shifts), "onset": iter(news.onsets)}
        changes = deque(news.lead_changes)
        records: list[Row] = []
        for kind in (EVENT_KINDS[int(code)] for code in news.order):
            if kind == "beat":
                records.append({"event": "beat", **next(beats)})
            elif kind == "alarm":
                episode = next(alarms)
                records.append(self._alarm(episode) if episode["end_s"] is None else {"event": "alarm_end", **episode})
            elif kind in others:
                records.append({"event": kind, **next(others[kind])})
            elif kind == "second":
                second = next(seconds)
                if self._series:
                    records.append({"event": "second", **second})
                if second["lead"] == self.chain.leads[-1].name and (state := next(states)) != self._status:
                    self._status = state
                    records.append({"event": "status", "time_s": second["time_s"], "status": state})
                while changes and (changes[0]["lead"], changes[0]["time_s"]) == (second["lead"], second["time_s"]):
                    change = dict(changes.popleft())
                    records.append({"event": "lead_lost" if change.pop("lost") else "lead_back", **change})
        return records

    def _alarm(self, episode: Row) -> Row:
        """Its `time_s` is when a device would have raised it. If a stall has made us later, the episode says so."""
        if not (late_s := self._timekeeper.late_s(episode["time_s"], wall_s())):
            return {"event": "alarm", **episode}
        lateness = {"late_s": round(late_s, 1)}
        for kept in self.chain.findings.episodes:
            if (kept["time_s"], kept["detector"]) == (episode["time_s"], episode["detector"]):
                kept.update(lateness)
        self.warn(f"the alarm of {episode['time_s']:.0f} s was given {late_s:.0f} s late, as its samples were held up")
        return {"event": "alarm", **episode, **lateness}

    def _clipping(self, frames: Frames) -> list[Row]:
        """A warning the first time that a lead reaches the end of the core's range."""
        clips = (np.abs(frames) == FULL_SCALE_ADU).any(axis=0) & ~self._has_clipped
        self._has_clipped |= clips
        names = ", ".join(self.chain.leads[i].name for i in np.flatnonzero(clips))
        advice = "if that is no shock or artefact, check the amplifier's gain, --unit and --step"
        return [self._warning(f"clipping in {names}; {advice}")] if names else []

    def _notices(self) -> list[Row]:
        """Records of what has happened beside the samples."""
        timekeeper = self._timekeeper
        gaps = timekeeper.gaps[self._n_gaps_told : timekeeper.n_closed]
        self._n_gaps_told += len(gaps)
        records = [{"event": "gap", **gap.row()} for gap in gaps]
        records += map(self._warning, self.chain.warnings[self._n_chain_warnings :])
        self._n_chain_warnings = len(self.chain.warnings)
        if (pace := timekeeper.pace.slow_pace) and not self._pace_told:
            self._pace_told = True
            self.warn(
                f"samples have come at {pace * self.layout.fs:.0f} Hz, not {self.layout.fs:g}: if the sender is live, "
                "the link loses some or --fs is wrong, and times are early"
            )
        while self._inbox:
            record = self._inbox.popleft()
            note = {"time_s": record["time_s"], "text": record["text"]}
            if record["event"] == "warning":
                self._warnings.append(record["text"])
            elif record["event"] == "note":
                bisect.insort(self.notes, note, key=lambda each: each["time_s"])
            elif note in self.notes:
                self.notes.remove(note)
            else:
                continue
            records.append(record)
        return records

    def _warning(self, text: str) -> Row:
        return {"event": "warning", "time_s": round(self.chain.time_s, DECIMALS), "text": text}

    def _start(self) -> Row:
        return {
            "event": "start",
            "format_version": FORMAT_VERSION,
            "program_version": __version__,
            "core_fs": self.chain.core_fs,
            "leads": self.chain.lead_rows(),
            "settings": dataclasses.asdict(self.chain.settings),
            **({"resumed_episodes": self._resumed_episodes} if self.chain.is_resumed else {}),
        }

    def _end(self, reason: str | None, warnings: list[str]) -> Row:
        verdict, gaps = self.chain.verdict(), [gap.row() for gap in self._timekeeper.gaps]
        verdict["monitoring"] |= {"stalled_s": round(sum(gap["stalled_s"] for gap in gaps), DECIMALS), "gaps": gaps}
        verdict["warnings"] = [*gap_warnings(gaps), *verdict["warnings"], *self._warnings, *warnings]
        verdict["warnings"] += [_RESUMED] * bool(self._resumed_episodes)
        end = {"event": "end", "time_s": round(self.chain.time_s, DECIMALS), "reason": reason}
        return {**end, **verdict, "notes": self.notes}


def lead_sentence(change: Row) -> str:
    if change["event"] == "lead_back":
        return f"lead {change['lead']} is back"
    return f"lead {change['lead']} is lost ({change['status'].replace('_', ' ')}), and only the others can alarm"


def gap_sentence(gap: Row) -> str:
    if gap["stalled_s"]:
        what = f"no samples came for {gap['stalled_s']:.1f} s after {gap['time_s']:.1f} s"
    else:
        causes = {"slip": "the frames slipped", "dropped": "packets were lost", "restart": "the sender began again"}
        causes["no_numbers"] = "the sender printed no numbers, as when a lead is off,"
        what = f"{causes.get(gap['cause'], 'samples stopped')} at {gap['time_s']:.1f} s"
    if gap["lost_s"] is None:
        return f"{what}; what happened meanwhile was not monitored, and any later times may be early"
    lost_s = round(gap["lost_s"], 1) or gap["lost_s"]
    return f"{what}; {lost_s:g} s of signal are lost" if lost_s else f"{what}; they came late, and none is lost"


def gap_warnings(gaps: Sequence[Row]) -> list[str]:
    if len(gaps) <= 3:
        return [gap_sentence(gap) for gap in gaps]
    lost_s, stalled_s = (sum(gap[key] or 0 for gap in gaps) for key in ("lost_s", "stalled_s"))
    unknown = ", and more in gaps of unknown length" * any(gap["lost_s"] is None for gap in gaps)
    return [f"the signal has {len(gaps)} gaps: no samples came for {stalled_s:.1f} s; {lost_s:.1f} s are lost{unknown}"]


def _rows(columns: Columns) -> Iterator[Row]:
    """With None for absent."""
    cells = (np.where(v == v, v.astype(object), np.array(None)).tolist() for v in columns.values())
    for row in zip(*cells, strict=True):
        yield dict(zip(columns, row, strict=True))
