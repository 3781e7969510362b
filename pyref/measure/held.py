"""The limits of a QRS, held from beat to beat, so that a spot check need not delineate every lead.

Each delineation moves them a step toward what it has found. They thus follow its median, and no beat moves them far.
"""

from dataclasses import dataclass

from ..history import History
from . import delineation
from .delineation import QRS_REACH, QRS_WINDOW, Wave, ticks
from .multilead import ATRIAL_SLACK_MS, is_atrial

# Tuned: so that the limits have settled by the time that a lead's QRS reference has.
PLACING_BEATS = 6  # until it has had so many, a lead is delineated in every beat, and its limits move faster


def delineated(history: History, lead: int, tick: int) -> Wave | None:
    return delineation.qrs(history.ticks(lead, tick - QRS_WINDOW, tick + QRS_WINDOW + 1))


@dataclass
class HeldQrs:
    """Of one rhythm in one lead, in ticks."""

    onset: int = 0  # from the fiducial point, or if paced from the stimulus
    j_point: int = 0  # from the fiducial point
    n_placed: int = 0  # beats that have been delineated

    def follow(self, history: History, lead: int, tick: int, stimulus: int | None, qrs: Wave | None) -> None:
        """A paced QRS begins by its stimulus. An onset that lies before an atrial deflection is not taken."""
        if qrs is None:
            return
        expected, slack = self.onset, ticks(ATRIAL_SLACK_MS)
        if stimulus is not None:
            expected, slack, qrs = stimulus - 1, 0, qrs._replace(on=min(qrs.on, stimulus - 1))
        is_early = (self.n_placed or stimulus is not None) and qrs.on < expected - slack
        onset = expected if is_early and is_atrial(history, lead, tick, qrs, expected) else qrs.on
        step = 2 ** (PLACING_BEATS - self.n_placed)
        self.onset += min(max(max(onset, -QRS_REACH) - (stimulus or 0) - self.onset, -step), step)
        self.j_point += min(max(min(qrs.end, QRS_REACH) - self.j_point, -step), step)
        self.n_placed = min(self.n_placed + 1, PLACING_BEATS)
