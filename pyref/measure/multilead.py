"""Delineates a beat in all leads: where each wave is sought, and what the leads agree on."""

import math
from dataclasses import dataclass
from statistics import median

from ..history import History
from ..interface import Config, Kind
from . import baseline, delineation
from .delineation import QRS_REACH, QRS_WINDOW, Wave, ticks

# Tuned: where waves are sought and when they are believed, fitted to cardiologists' marks.
SLACK_MS = 8  # how far a surface lead's P and QRS marks may lie from the median of the leads
T_SLACK_MS = 12
P_REACH_MS = 400  # P is sought this long before the QRS onset, ...
P_AFTER_T_MS = 16  # ... but from no sooner than this after the last T wave
P_NEAR_MS = 36  # a steady P wave moves no more than this from one beat to the next
T_LATEST_MS = 184  # T is likely to be steepest at most this long after the fiducial point, ...
T_LATEST_RR = 70 / 256  # ... plus this fraction of the mean RR
T_TAIL_MS = 40  # it is sought until this much later, ...
T_CLEAR_MS = 152  # ... but only until this long before the next QRS, ...
T_CLEAR_RR = 64 / 256  # ... or this fraction of the RR interval if that is less
P_TRUST = 14 / 256  # P waves are reported while at least this fraction of them is steady, ...
P_EVEN = 192 / 4096  # ... plus, for any irregularity of the rhythm beyond this, ...
P_UNEVEN = 4.5  # ... this many times it; ...
P_PACED = 200 / 256  # ... or this fraction, in paced beats
P_MEMORY_BEATS = 6

# Tuned: where the knots lie, chosen so that their 28 ms stay clear of the waves.
PQ_KNOT_MS = 16  # before the QRS onset
TP_KNOT_MS = 40  # before the P onset, if the last T wave leaves room
TP_KEPT_BEATS = 8  # such a knot keeps its place through so many beats with no P wave

# Tuned: on drawn beats, for labelled data has few with a long QT.
T_FARTHEST_RR = 150 / 256  # T is sought until this fraction of the RR interval, if that is later than its tail

# Tuned: on simulated electrograms, to tell an atrial deflection from an early ventricular one.
ATRIAL_SLACK_MS = 32  # a QRS that starts more than this before the steepest lead's is suspect ...
ATRIAL_RETURN = 32 / 256  # ... if by then the signal is back within this fraction of the QRS's |W2|

# Ticks.
FIRST_RR = 220  # stands in for the mean RR until there is one
LONGEST_RR = 400
TYPICAL_ONSET = -15  # stands in for the QRS onset where none was found or sought
T_REACH = 200  # the longest span in which T is sought

USUAL_KINDS = (Kind.NORMAL, Kind.PACED)


@dataclass
class Marks:
    """One beat in one lead, in ticks from the fiducial point."""

    qrs: Wave | None = None
    p: Wave | None = None
    t: Wave | None = None
    knot: int = 0  # centre of the isoelectric level
    knot_adu: float = 0

    @property
    def onset(self) -> int:
        return self.qrs.on if self.qrs else TYPICAL_ONSET


def _moved(wave: Wave | None, by: int) -> Wave | None:
    return wave and Wave(wave.on + by, wave.peak + by, wave.end + by, wave.size)


def _confined(wave: Wave | None, first: int, last: int) -> Wave | None:
    """With its marks in order and between `first` and `last`."""
    if wave is None:
        return None
    on, end = max(wave.on, first), min(wave.end, last)
    return Wave(on, min(max(wave.peak, on + 1), end - 1), end, wave.size) if end - on >= 2 else None


def is_atrial(history: History, lead: int, tick: int, qrs: Wave, onset: int) -> bool:
    """Whether the signal is back, by a later `onset`, at the level from which a QRS was found to start."""
    x = history.ticks(lead, tick + qrs.on, tick + onset + 1)
    return bool(abs(x[-1] - x[0]) <= ATRIAL_RETURN * qrs.size)


class Delineator:
    """Every beat takes `begin` first and `find_knots` last. The searches between them may be left out.

    `finder` finds the waves of one lead. The other public attributes are the state.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.finder = delineation
        self.mean_rr = 0.0  # ticks
        self.last_p: list[Wave | None] = [None] * len(config.leads)
        self.p_trust = 1.0  # how often P has lately been where the last one was
        self.n_trusted = 0
        self.knots = [TYPICAL_ONSET - ticks(PQ_KNOT_MS)] * len(config.leads)  # of the last normal or paced beat
        self.n_without_p = [TP_KEPT_BEATS] * len(config.leads)  # such beats in a row in which P was sought in vain
        self.kind, self.p_sought = Kind.NORMAL, False  # of the newest beat
        self.p_on: int | None = None  # where its atria began, for the knots

    def begin(self, kind: Kind, rr: int | None) -> list[Marks]:
        """Starts a beat, and returns its marks, which the searches fill in."""
        self.kind, self.p_sought, self.p_on = kind, False, None
        if kind in USUAL_KINDS and rr is not None:
            self.mean_rr += (1 / 4 if self.mean_rr else 1) * (min(rr, LONGEST_RR) - self.mean_rr)
        return [Marks() for _ in self._config.leads]

    def _agreed(self, waves: list[Wave | None], slack: int) -> list[Wave | None]:
        """Surface leads see the same wave, so with three or more, each boundary is held near their median."""
        found = [wave for wave in waves if wave]
        if self._config.intracardiac or len(found) < 3:
            return waves
        on, end = math.floor(median(wave.on for wave in found)), math.floor(median(wave.end for wave in found))

        def near(mark: int, middle: int) -> int:
            return min(max(mark, middle - slack), middle + slack)

        return [wave and wave._replace(on=near(wave.on, on), end=near(wave.end, end)) for wave in waves]

    def _parted_from_atria(self, history: History, tick: int, waves: list[Wave | None]) -> list[Wave | None]:
        """On a CS lead the atrial deflection can run into the QRS. Such a QRS takes the onset of the steepest lead's.

        A ventricle that is paced or blocked also starts early in some leads, but the signal does not come back then.
        """
        on = max((wave for wave in waves if wave), key=lambda wave: wave.size).on
        parted = list(waves)
        for lead, wave in enumerate(waves):
            if wave and wave.on < on - ticks(ATRIAL_SLACK_MS) and is_atrial(history, lead, tick, wave, on):
                parted[lead] = wave._replace(on=on)
        return parted

    def find_qrs(self, history: History, tick: int, beat: list[Marks]) -> None:
        leads = range(len(self._config.leads))
        waves = [self.finder.qrs(history.ticks(lead, tick - QRS_WINDOW, tick + QRS_WINDOW + 1)) for lead in leads]
        if self._config.intracardiac and any(waves):
            waves = self._parted_from_atria(history, tick, waves)
        for marks, wave in zip(beat, self._agreed(waves, ticks(SLACK_MS)), strict=True):
            marks.qrs = _confined(wave, -QRS_REACH, QRS_REACH)

    def find_t(self, history: History, tick: int, beat: list[Marks], reach: int, following: list[Marks] | None) -> None:
        """`reach` ticks lie between the beat and the following one, or the end of what is known."""
        mean_rr = self.mean_rr or FIRST_RR
        latest = ticks(T_LATEST_MS) + int(T_LATEST_RR * mean_rr)
        farthest = int(T_FARTHEST_RR * int(min(mean_rr, reach) if following else mean_rr))
        waves: list[Wave | None] = [None] * len(beat)
        for lead, marks in enumerate(beat):
            if marks.qrs:
                start = marks.qrs.end
                stop = min(max(latest + ticks(T_TAIL_MS), farthest), reach, start + T_REACH)
                if following:
                    stop = min(stop, reach + following[lead].onset - min(ticks(T_CLEAR_MS), int(T_CLEAR_RR * reach)))
                x = history.ticks(lead, tick + start, tick + stop)
                t = self.finder.t_wave(x, latest - start, marks.qrs.size, self._config.intracardiac)
                waves[lead] = _moved(t, start)
        for marks, wave in zip(beat, self._agreed(waves, ticks(T_SLACK_MS)), strict=True):
            marks.t = marks.qrs and _confined(wave, marks.qrs.end + 1, reach)

    def _is_steady(self, lead: int, p: Wave) -> bool:
        last = self.last_p[lead]
        return last is not None and abs(p.peak - last.peak) <= ticks(P_NEAR_MS) and (p.size > 0) == (last.size > 0)

    def _trust_p(self, waves: list[Wave | None]) -> None:
        """A P wave keeps its place and sign from beat to beat. The waves of atrial fibrillation do not."""
        steady = [self._is_steady(lead, p) for lead, p in enumerate(waves) if p and self.last_p[lead]]
        self.last_p = [p or last for p, last in zip(waves, self.last_p, strict=True)]
        if steady:
            self.n_trusted = min(self.n_trusted + 1, P_MEMORY_BEATS)
            self.p_trust += (sum(steady) / len(steady) - self.p_trust) / self.n_trusted

    def find_p(
        self,
        history: History,
        tick: int,
        beat: list[Marks],
        irregularity: float,
        older: tuple[int, list[Marks]] | None,
        reach: int | None = None,
    ) -> None:
        """`older` is the interval to the beat before and its marks. In an uneven rhythm, P must have been steadier.

        The search goes back to the start of the signal, or at most by `reach`.
        """
        reach = tick if reach is None else min(tick, reach)
        kind, self.p_sought = self.kind, True
        waves: list[Wave | None] = [None] * len(beat)
        for lead, marks in enumerate(beat):
            if marks.qrs:
                stop = marks.qrs.on + 1
                start = max(stop - ticks(P_REACH_MS), -reach)
                if older:
                    rr, t = older[0], older[1][lead].t
                    start = max(start, (t.end + ticks(P_AFTER_T_MS) if t else rr // 2) - rr)
                x = history.ticks(lead, tick + start, tick + stop)
                p = _moved(self.finder.p_wave(x, marks.qrs.size, self._config.intracardiac), start)
                waves[lead] = p if p and (kind != Kind.ABERRANT or self._is_steady(lead, p)) else None
        if kind in USUAL_KINDS:
            self._trust_p(waves)
        is_trusted = self.p_trust >= P_TRUST + P_UNEVEN * max(irregularity - P_EVEN, 0)
        if any(waves) and (is_trusted or kind == Kind.PACED):  # a knot avoids a dissociated P wave too
            # A faint P wave may be the tail of the last T wave, so the steepest counts.
            self.p_on = max((wave for wave in waves if wave), key=lambda wave: abs(wave.size)).on
        if is_trusted and (kind != Kind.PACED or self.p_trust >= P_PACED):
            for marks, wave in zip(beat, self._agreed(waves, ticks(SLACK_MS)), strict=True):
                marks.p = marks.qrs and _confined(wave, -reach, marks.qrs.on - 1)

    def _knot_place(self, lead: int, marks: Marks, t_end: float) -> int:
        """Before the QRS, or before P on leads that ask for it. Without that wave, the knot stays where it was."""
        if not marks.qrs:
            return self.knots[lead]
        tp, pq_knot = self._config.leads[lead].tp_baseline, marks.qrs.on - ticks(PQ_KNOT_MS)
        if tp and self.p_on is not None:
            return min(math.floor(max(self.p_on - ticks(TP_KNOT_MS), (t_end + self.p_on) / 2)), pq_knot)
        if tp and self.n_without_p[lead] < TP_KEPT_BEATS and self.kind in USUAL_KINDS and self.knots[lead] > t_end:
            return min(self.knots[lead], pq_knot)
        return pq_knot

    def find_knots(self, history: History, tick: int, beat: list[Marks], older: tuple[int, list[Marks]] | None) -> None:
        """The isoelectric level before the beat."""
        for lead, marks in enumerate(beat):
            t_end = t.end - older[0] if older and (t := older[1][lead].t) else -math.inf
            marks.knot = self._knot_place(lead, marks, t_end)
            marks.knot_adu = baseline.knot_at(history, lead, tick + marks.knot)
            if self.kind in USUAL_KINDS:
                self.knots[lead] = marks.knot
                if self.p_sought:
                    self.n_without_p[lead] = min(self.n_without_p[lead] + 1, TP_KEPT_BEATS) if self.p_on is None else 0
