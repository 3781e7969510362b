"""Spot checks: what a lean monitor with markers does for a beat. Its seconds are those of any chain.

A device stores samples only around the beats that economy mode asks for. Each of those is located, compared with its
outline and measured at once, above its own knot. Of any other beat only the marker is known.
"""

import math

from .decide import shifts
from .history import TICK_MS
from .interface import Kind
from .measure.baseline import KNOT_REACH
from .measure.delineation import QRS_REACH, ticks
from .measure.held import PLACING_BEATS, HeldQrs, delineated
from .measure.measurements import Fields
from .measure.multilead import PQ_KNOT_MS
from .schedule import Chain
from .sense.markers import LONG_AGO, PACED_MS, Marked
from .sense.outline import Found, outline
from .sense.status import WIDE_MS

# Tuned: for the fewest cycles at which the limits of a QRS keep up with it.
TURNS_PER_LEAD = 2  # one in so many spot checks delineates a lead

# Tuned: as for the templates.
PREMATURE_RR = 200 / 256  # a sensed beat is premature before this fraction of the mean RR

EARLIEST_ONSET = -QRS_REACH - 3  # ticks from the fiducial point, which a stimulus can reach


class SpotChain(Chain):
    """Each decision is taken at the tick at which a device could take it."""

    def _run_until(self, n_frames: int) -> None:
        markers, tick = self._learnt.markers, n_frames // self._config.per_tick
        while markers.due <= tick:
            for beat in markers.until(int(markers.due)):
                self._take_spot(beat)
        markers.now = tick

    def flush(self) -> None:
        """The last beats are cut short, and go unseen."""
        markers = self._learnt.markers
        while markers.due < math.inf:
            markers.listen(False)
            markers.is_seen = False
            for beat in markers.until(int(markers.due)):
                self._take_spot(beat)

    def _has_gap(self, lead: int) -> bool:
        """A gap is seen only where a beat is looked at, and then the lead counts as silent."""
        return False

    def _classify_spot(self, beat: Marked) -> tuple[Kind, bool]:
        """Its kind, which for a paced beat that is unlike its outline is ABERRANT, and whether it is wide."""
        markers, held, n_wide = self._learnt.markers, self._learnt.held[beat.is_paced], 0
        if markers.is_unfit or (markers.is_seen and not markers.fits):
            return Kind.NOISY, False
        if markers.is_seen:
            taps = outline(self._history, markers.fiducial)
            found = self._learnt.outlines.compare(taps, ~markers.is_silent, int(beat.is_paced), beat.rr)
            if found == Found.OTHER:
                return Kind.ABERRANT, False
            if found == Found.NEW:
                held[:] = [HeldQrs() for _ in held]
            learning = (own for lead, own in enumerate(held) if self._is_learning(lead))
            n_wide = sum(own.j_point - own.onset >= ticks(WIDE_MS) for own in learning)
        is_early = beat.rr * TICK_MS < PREMATURE_RR * (self._rhythm.mean_rr_ms or 0)
        return Kind.PACED if beat.is_paced else Kind.PREMATURE if is_early else Kind.NORMAL, n_wide > len(held) / 2

    def _measure_spot(self, beat: Marked, lead: int, rr: int | None) -> Fields:
        """The leads take turns to be delineated."""
        history, learnt, tick = self._history, self._learnt, self._learnt.markers.fiducial
        held = learnt.held[beat.is_paced][lead]
        stimulus = beat.tick - ticks(PACED_MS) - tick if beat.is_paced else None
        if TURNS_PER_LEAD * lead == learnt.turn or held.n_placed < PLACING_BEATS:
            held.follow(history, lead, tick, stimulus, delineated(history, lead, tick))
        onset = max(held.onset + (stimulus or 0), EARLIEST_ONSET)
        knot = onset - ticks(PQ_KNOT_MS)
        if not held.n_placed or history.last_gap(lead, self._now) >= tick + knot - KNOT_REACH:
            return {"usable": False}
        qrs_uv = shifts.measure_qrs(history, lead, tick, self._config.leads[lead].uv_per_adu)[shifts.AMPLITUDE]
        fields, st_uv = learnt.measurements[lead].measure_spot(tick, beat.is_paced, rr, knot, held.j_point, qrs_uv)
        if fields["usable"]:
            self._feed_series(tick, beat.is_paced, lead, fields, st_uv)
        marks = {"qrs_on": onset, "qrs_end": held.j_point, "knot": knot}
        return fields | {name: mark * self._config.per_tick for name, mark in marks.items()}

    def _take_spot(self, beat: Marked) -> None:
        """Reports a located beat, and settles whether the next is wanted."""
        learnt, markers, per_tick = self._learnt, self._learnt.markers, self._config.per_tick
        (kind, is_wide), rr = self._classify_spot(beat), beat.rr if beat.rr < LONG_AGO else None
        is_usual = kind in (Kind.NORMAL, Kind.PACED)
        kind = Kind.PACED if kind == Kind.ABERRANT and beat.is_paced else kind
        if not markers.is_unfit:
            self._rhythm.take_beat(kind, is_usual, rr, is_wide)
        is_watched = markers.is_seen and is_usual and beat.is_paced == self._rhythm.paced.on
        self._silent = markers.is_silent if markers.is_seen else self._silent
        common: Fields = {"beat": self._n_beats, "sample": markers.fiducial * per_tick + per_tick // 2, "kind": kind}
        common["rr"] = math.nan if rr is None else rr * per_tick
        usable = []
        for lead, is_alike in enumerate(learnt.outlines.is_alike):
            fields = self._measure_spot(beat, lead, rr) if is_watched and is_alike else {"usable": False}
            usable.append(fields["usable"] and learnt.measurements[lead].references[beat.is_paced].is_learnt)
            # Samples go unstored only while the beats that are seen are usable, so a beat that is not seen stands in.
            if fields["usable"] or not markers.is_seen:
                self._since_usable_s[lead] = 0
            self._log.beat(common | {"lead": lead} | fields)
        self._n_beats += 1
        learnt.turn = (learnt.turn + any(usable)) % (TURNS_PER_LEAD * len(usable))
        markers.listen(self._attention.wants_beat(markers.is_listening, all(usable), beat.rr))
