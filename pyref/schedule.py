"""What happens once a beat and once a second: the stages in their order, and the events that come of them."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .beat_events import IsoelectricLine, WaitingBeat, placed
from .decide import shifts
from .decide.alarms import Alarms
from .economy import Attention, Work, spot_is_calm
from .events import Log, Second
from .history import BLOCK_TICKS, TICK_MS, History
from .interface import Baseline, Config, Feature, Floats, Kind, Needs
from .measure import st
from .measure.baseline import KNOT_TICKS, Spline
from .measure.delineation import ticks
from .measure.held import HeldQrs
from .measure.measurements import Detail, Fields, LeadMeasurements
from .measure.multilead import Delineator, Marks
from .plan import Plan
from .sense.beats import BeatDetector
from .sense.candidates import Candidate
from .sense.markers import Markers
from .sense.outline import Outlines
from .sense.pacing import FULL_EVIDENCE
from .sense.status import NO_BEATS_S, PAUSE_MS, WIDE_MS, Rhythm
from .sense.template import Classification, Templates
from .window import Window

# Tuned: by hand, from the lengths of the waves.
NEAREST_MS = 128  # two candidates can share one QRS, and so one fiducial point
EDGE_MS = 28  # a beat nearer than this to an end of the signal cannot be told from the cut itself
INVALID_MS = 2000  # a lead counts as off for this long after a gap

# Tuned: on records with added noise.
LEAD_CORRELATION = 2500 / 4096  # a beat is usable in a lead where it has this correlation with its template ...
LEAD_NOISE = 144 / 256  # ... and the noise is less than this fraction of the beats

# Tuned: by hand.
CLEAR_WEIGHT = 4  # with markers, a lead in which the beat is clear weighs so many times another

HISTORY_TICKS = 488  # how far back a device can read
LEAN_HISTORY_TICKS = 232
LOOK_BACK_TICKS = 52  # classifying a beat and finding its QRS read this far before it
WAIT_TICKS = 428  # the longest that a beat waits for the next
SECOND_TICKS = 256  # in the age of a lead's last usable beat
FORGET_S = 60

Flags = NDArray[np.bool]  # one for each lead


class Learnt:
    """The stages that keep what they have learnt from one signal to the next."""

    def __init__(self, config: Config) -> None:
        self._has_markers = Plan.of(config).has_markers
        self.detector, self.markers = BeatDetector(config), Markers(config)
        self.outlines, self.turn = Outlines(len(config.leads)), 0  # says which lead a spot check delineates
        self.held = [[HeldQrs() for _ in config.leads] for _paced in range(2)]
        self.templates = Templates(config)
        self.delineator = Delineator(config)
        self.measurements = [LeadMeasurements(config, lead) for lead in range(len(config.leads))]

    def start(self, history: History, markers: Iterable[tuple[int, int]]) -> None:
        if self._has_markers:
            self.markers.start(history, markers)
        else:
            self.detector.start(history)
        self.templates.last_tick = None
        for measurer in self.measurements:
            measurer.start(history)


class Chain:
    """One pass over a signal. Each decision is taken at the block at which a device could take it."""

    def __init__(
        self, config: Config, learnt: Learnt, history: History, markers: Iterable[tuple[int, int]], log: Log
    ) -> None:
        n = len(config.leads)
        learnt.start(history, markers)
        self._config, self._learnt, self._history, self._log = config, learnt, history, log
        self._plan = Plan.of(config)
        self.alarms, self._rhythm, self._attention = Alarms(config, log), Rhythm(), Attention.start(config)
        learnt.detector.finder.best_lead_only = False
        self._last_work = Work.NONE
        self._end: float = math.inf  # the tick at which the signal has ended
        self._waiting: WaitingBeat | None = None
        self._n_beats = 0
        self._lines = [IsoelectricLine(lead) for lead in range(n)]
        self._since_usable_s = [0] * n
        self._silent = np.zeros(n, bool)

    @property
    def _now(self) -> int:
        return self._learnt.markers.now if self._plan.has_markers else self._learnt.detector.now

    def run(self) -> None:
        """Takes all frames."""
        for sample in range(self._config.fs_hz, self._history.n_frames + 1, self._config.fs_hz):
            self._run_until(sample)
            self._close_second(sample)
        self._run_until(self._history.n_frames)

    def _run_until(self, n_frames: int) -> None:
        self._run_blocks(self._history.blocks_in(n_frames))

    def flush(self) -> None:
        """Ends the signal and reports its last beats."""
        self._end = self._history.end_tick
        self._run_blocks(self._history.blocks_when_flushed)
        while self._plan.has_markers and self._learnt.markers.due < math.inf:
            self._run_blocks(self._now // BLOCK_TICKS + 1)
        for candidate in () if self._plan.has_markers else self._learnt.detector.flush():
            self._take_found(candidate)
        if self._waiting:
            self._report_alone(self._waiting)

    def _run_blocks(self, n_blocks: int) -> None:
        while self._now < n_blocks * BLOCK_TICKS:
            if self._plan.has_markers:
                for _ in self._learnt.markers.step():
                    self._take_marked()
            else:
                for candidate in self._learnt.detector.step():
                    self._take_found(candidate)
            if self._waiting and self._now - self._waiting.tick >= WAIT_TICKS:
                self._report_alone(self._waiting)

    def _ticks_after(self, beat: WaitingBeat) -> int:
        return int(min(self._now, self._end)) - beat.tick

    def _is_watched(self, beat: Classification) -> bool:
        """The combined rule watches whichever rhythm prevails, paced or not. The papers leave paced beats out."""
        watches_paced = self._rhythm.paced.on and self._plan.watches_paced
        return beat.matches and beat.kind == (Kind.PACED if watches_paced else Kind.NORMAL)

    def _classify(self, tick: int, weight: Floats, noise: float) -> Classification:
        """Search-back may find a beat that has left a lean monitor's history. That one counts as noisy."""
        templates = self._learnt.templates
        if self._held_before(tick) < LOOK_BACK_TICKS or self._markers_are_unfit:
            rr, templates.last_tick = None if templates.last_tick is None else tick - templates.last_tick, tick
            return Classification(tick * self._config.per_tick, Kind.NOISY, rr, math.nan, matches=False)
        templates.brief = not self._attention.is_due
        in_tachyarrhythmia = self._rhythm.tachyarrhythmia.on
        return templates.classify(self._history, tick, self._now, weight, noise, in_tachyarrhythmia)

    @property
    def _markers_are_unfit(self) -> bool:
        """Their beats are then reported as noisy, and to the rhythm they are no beats at all."""
        return self._plan.has_markers and self._learnt.markers.is_unfit

    def _is_learning(self, lead: int) -> bool:
        """With no baseline yet, the usual shape itself may have been learnt from a tachycardia."""
        return not self.alarms.series[lead].references[0]

    def _has_gap(self, lead: int) -> bool:
        return self._now - self._history.last_gap(lead, self._now) < ticks(INVALID_MS)

    def _held_before(self, tick: int) -> int:
        return (LEAN_HISTORY_TICKS if self._plan.is_lean else HISTORY_TICKS) - (self._now - tick)

    def _delineate(self, tick: int, beat: Classification) -> tuple[list[Marks], Work]:
        """As much of a new beat as is worth it, and the T wave of the waiting one."""
        history, waiting, delineator = self._history, self._waiting, self._learnt.delineator
        work = self._attention.plan_beat(self._is_watched(beat), beat.rr, self._last_work)
        if self._held_before(tick) < LOOK_BACK_TICKS:
            work = Work.NONE
        marks = delineator.begin(beat.kind, beat.rr)
        older = (tick - waiting.tick, waiting.marks) if waiting else None
        if work != Work.NONE:
            delineator.find_qrs(history, tick, marks)
        if work == Work.WAVES:
            if waiting and not self._plan.is_lean:
                delineator.find_t(history, waiting.tick, waiting.marks, tick - waiting.tick, marks)
            delineator.find_p(history, tick, marks, self._learnt.templates.irregularity, older, self._held_before(tick))
        delineator.find_knots(history, tick, marks, older)
        return marks, work

    def _take_found(self, candidate: Candidate) -> None:
        finder, tick = self._learnt.detector.finder, candidate.sample // self._config.per_tick
        quiet = finder.noise < LEAD_NOISE * np.maximum(finder.level, candidate.peaks)
        self._take_beat(tick, finder.weight, candidate.noise, candidate.peaks <= finder.floor, quiet)

    def _take_marked(self) -> None:
        markers = self._learnt.markers
        weight = np.where(markers.is_clear, CLEAR_WEIGHT, ~markers.is_silent)
        self._learnt.templates.pacing.evidence = FULL_EVIDENCE * markers.located.is_paced
        silent = markers.is_silent
        self._take_beat(markers.fiducial, weight / max(weight.sum(), 1), float(not markers.fits), silent, ~silent)

    def _take_beat(self, tick: int, weight: Floats, noise: float, silent: Flags, quiet: Flags) -> None:
        """Classifies and delineates a new beat. That completes the one before it, which is reported."""
        waiting = self._waiting
        is_inside = ticks(EDGE_MS) <= tick < self._end - ticks(EDGE_MS)
        if not is_inside or (waiting and tick < waiting.tick + ticks(NEAREST_MS)):
            return
        finder, templates = self._learnt.detector.finder, self._learnt.templates
        classification = self._classify(tick, weight, noise)
        tick = classification.sample // self._config.per_tick
        marks, work = self._delineate(tick, classification)
        has_knot = [KNOT_TICKS // 2 - own.knot <= self._held_before(tick) for own in marks]
        self._silent = silent
        clean = (templates.correlation > LEAD_CORRELATION) & quiet & ~self._silent
        beat = WaitingBeat(tick, classification, marks, clean, work, has_knot)
        if waiting:
            self._report(waiting, beat)
        self._waiting, self._last_work = beat, work
        learning = [own.qrs for lead, own in enumerate(marks) if self._is_learning(lead)]
        wide = sum(qrs.end - qrs.on >= ticks(WIDE_MS) for qrs in learning if qrs)
        if not self._markers_are_unfit:
            self._rhythm.take_beat(
                classification.kind, classification.matches, classification.rr, wide > len(marks) / 2
            )
        finder.best_lead_only = not self._attention.is_full

    def _report_alone(self, beat: WaitingBeat) -> None:
        if beat.work == Work.WAVES and not self._plan.is_lean:
            self._learnt.delineator.find_t(self._history, beat.tick, beat.marks, self._ticks_after(beat), None)
        self._report(beat, None)

    def _report(self, beat: WaitingBeat, following: WaitingBeat | None) -> None:
        classification, per_tick = beat.classification, self._config.per_tick
        common: Fields = {
            "beat": self._n_beats,
            "sample": classification.sample + per_tick // 2,
            "kind": classification.kind,
        }
        common |= {
            "rr": math.nan if classification.rr is None else classification.rr * per_tick,
            "correlation": classification.correlation,
        }
        for lead in range(len(beat.marks)):
            spline = self._lines[lead].under(self._history, beat, following, self._ticks_after(beat))
            fields = self._measure(beat, lead, spline)
            # A beat is skipped only while those that are measured are usable, so it stands in for one.
            if fields["usable"] or (beat.work == Work.NONE and classification.matches):
                self._since_usable_s[lead] = (self._now - beat.tick) // SECOND_TICKS
            else:
                self._attention.alert()
            self._log.beat(common | {"lead": lead} | fields)
            if self._config.needs:
                held = max(self._now - HISTORY_TICKS, self._history.last_gap(lead, self._now), 0), self._now, self._end
                self._log.windows.append(Window(self._history, spline, beat.tick + beat.marks[lead].knot, *held))
        self._n_beats += 1
        self._waiting = None

    def _measure(self, beat: WaitingBeat, lead: int, spline: Spline) -> Fields:
        marks, measurer, last = beat.marks[lead], self._learnt.measurements[lead], self._ticks_after(beat)
        fields: Fields = {name: tick * self._config.per_tick for name, tick in placed(marks, -beat.tick, last).items()}
        if not (marks.qrs and "qrs_on" in fields and "qrs_end" in fields and beat.has_knot[lead]):
            return fields | {"usable": False}
        has_st = marks.qrs.end + st.LEAST_TICKS < last
        whole = "knot" in fields and self._history.last_gap(lead, self._now) < beat.tick + marks.knot - KNOT_TICKS
        usable = bool(self._is_watched(beat.classification) and beat.clean[lead] and has_st and whole)
        fields["knot_adu"] = marks.knot_adu
        series = self.alarms.series[lead]
        detail = (
            Detail.FULL if series.has(Feature.INDEX) else Detail.ANGLES if series.has(Feature.ANGLE_UP) else Detail.ST
        )
        if Needs.SHAPE in self._config.needs:
            detail = max(detail, Detail.FULL if Needs.WAVES in self._config.needs else Detail.ANGLES)
        measured, reading = measurer.measure(beat.classification, marks, spline, usable, detail)
        fields |= measured
        if fields["usable"]:
            self._feed_series(beat.tick, beat.classification.kind == Kind.PACED, lead, fields, reading.st_uv)
        return fields if has_st else fields | dict.fromkeys(("st60_uv", "st_height_uv", "index"), math.nan)

    def _feed_series(self, tick: int, paced: bool, lead: int, fields: Fields, st_uv: float) -> None:
        config, alarms = self._config, self.alarms
        if not self._learnt.measurements[lead].references[paced].is_learnt:
            return
        values = [fields.get("angle_up", 0), fields.get("angle_down", 0), st_uv, fields.get("index", 0)]
        qrs_uv = shifts.measure_qrs(self._history, lead, tick, config.leads[lead].uv_per_adu)
        if alarms.take_beat(lead, np.nan_to_num(values), qrs_uv, paced) and self._may_rest(lead):
            self._attention.alert()

    def _may_rest(self, lead: int) -> bool:
        return self._plan.may_rest and self._config.leads[lead].st_valid

    def _close_second(self, sample: int) -> None:
        """Extends every lead's series by a second, and opens or closes episodes."""
        config, rhythm, finder = self._config, self._rhythm, self._learnt.detector.finder
        has_beats = rhythm.since_beat_s < 2
        rhythm.take_second(not self._plan.has_markers and finder.fibrillating > 1 / 2)
        finder.fibrillating = 0
        rr_ms = rhythm.rr_ms or PAUSE_MS
        rr = rr_ms / TICK_MS if rr_ms < PAUSE_MS and rhythm.since_beat_s <= NO_BEATS_S else math.nan
        calm = [self._close_lead(sample, lead, 60 * config.ticks_per_s / rr) for lead in range(len(config.leads))]
        self.alarms.decide(sample, rhythm.mean_rr_ms)
        self._attention.close_second(has_beats and all(calm))
        finder.best_lead_only = not self._attention.is_full
        if rhythm.since_beat_s > FORGET_S:
            self._learnt.templates.last_tick = None

    def _close_lead(self, sample: int, lead: int, rate_bpm: float) -> bool:
        """Returns whether economy mode may rest, as far as this lead goes."""
        alarms, series = self.alarms, self.alarms.series[lead]
        self._since_usable_s[lead] += 1
        invalid = self._has_gap(lead)
        watches_paced = self._plan.watches_paced
        status = self._rhythm.status_of_lead(self._since_usable_s[lead], invalid, self._silent[lead], watches_paced)
        second = Second(lead, status, rate_bpm, self._attention.is_full)
        qrs = self._learnt.measurements[lead].references[series.paced]
        if alarms.close_second(second):
            learnt = Baseline(series.reference.level, series.reference.sigma, qrs.qrs_uv, qrs.polarity, series.paced)
            self._log.baseline(sample, lead, learnt)
        alarms.watch(sample, second, qrs.qrs_uv)
        if self._plan.spot_checks:
            return spot_is_calm(second)
        return self._may_rest(lead) and not invalid and alarms.is_calm(second)
