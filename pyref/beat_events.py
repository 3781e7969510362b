"""What a beat's event rests on: the marks that lie within the signal, and the isoelectric line under it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .economy import Work
from .history import History
from .measure import st
from .measure.baseline import KNOT_TICKS, Spline, knot_at
from .measure.delineation import ticks
from .measure.multilead import Marks
from .sense.template import Classification

# Tuned: by hand, from the lengths of the waves.
LATE_KNOT_MS = 1000  # after a beat that no other follows in time, the closing knot is taken here
P_CLEAR_MS = 12  # a mark nearer than this to an end of the signal belongs to a cut wave
T_CLEAR_MS = 32


@dataclass
class WaitingBeat:
    """A beat that has yet to be reported: its T wave and baseline need the next."""

    tick: int
    classification: Classification
    marks: list[Marks]
    clean: NDArray[np.bool]
    work: Work
    has_knot: list[bool]  # false where the knot had left a device's history when the beat was found


def placed(marks: Marks, first: int, last: int) -> dict[str, int]:
    """The marks of the waves that lie whole between ticks `first` and `last`."""
    if marks.qrs is None:
        return {}
    within = {"qrs_on": marks.qrs.on} if marks.qrs.on > first else {}
    if marks.p and marks.p.on > first + ticks(P_CLEAR_MS):
        within |= {"p_on": marks.p.on, "p_peak": marks.p.peak, "p_end": marks.p.end}
    if marks.qrs.end < last - ticks(P_CLEAR_MS):
        within["qrs_end"] = marks.qrs.end
    if marks.t and marks.t.end < last - ticks(T_CLEAR_MS):
        within |= {"t_on": marks.t.on, "t_peak": marks.t.peak, "t_end": marks.t.end}
    if marks.knot > first:
        within["knot"] = marks.knot
    return within


@dataclass
class IsoelectricLine:
    """Of one lead, from beat to beat."""

    lead: int
    before_adu: float = 0  # the knot before the waiting beat's
    span_before: int = 0  # ticks between the two, or 0 if it is of no use

    def under(self, history: History, beat: WaitingBeat, following: WaitingBeat | None, ticks_left: int) -> Spline:
        """It is level if the next knot lies on a wave or past the signal."""
        marks, late = beat.marks[self.lead], ticks(LATE_KNOT_MS)
        end_adu, span = marks.knot_adu, 0
        if following and following.has_knot[self.lead]:
            knot = following.tick + following.marks[self.lead].knot - beat.tick
            matches = following.classification.matches
            if beat.work == Work.NONE:
                span = max(knot - marks.knot, 0) if matches else 0
            elif marks.qrs and knot > marks.qrs.end + st.LEAST_TICKS and (matches or (marks.t and knot > marks.t.end)):
                end_adu, span = following.marks[self.lead].knot_adu, knot - marks.knot
        elif not following and ticks_left > late + KNOT_TICKS:
            end_adu, span = knot_at(history, self.lead, beat.tick + late), late - marks.knot
        spline = Spline(self.before_adu, marks.knot_adu, end_adu, self.span_before if span else 0, max(span, 1))
        is_sound = following and beat.classification.matches and beat.has_knot[self.lead]
        self.before_adu, self.span_before = marks.knot_adu, span if is_sound else 0
        return spline
