"""Finds the stimulus that paced a beat, and weighs the evidence for pacing.

A delay is the time from a stimulus to its beat, in ms, or 0 if there is none.
"""

from dataclasses import dataclass

import numpy as np

from ..history import TICK_MS, History

LONGEST_DELAY_MS = 300  # of a spike: an atrial one comes a whole AV interval before the QRS
TAIL_FROM_MS = 24  # a spike that rings or saturates leaves a tail, which stays on one side from here ...
TAIL_MS = 32  # ... for this long, ...
LEAP_OVER_TAIL = 4  # ... and is at least 1 / this of its first leap throughout
BLUNT_EARLIEST_MS = 176  # a stimulus that filters have blunted lies no earlier than this before the beat
VENTRICULAR_DELAY_MS = 136  # a stimulus that lies earlier than this is atrial, unless the beat has a new shape
SMALL_LATEST_MS = 52  # a blunt one lies this long before the beat or more: before a narrow QRS begins; ...
LARGE_LATEST_MS = 36  # ... this long, if it is as large as the leap of a spike; ...
PACING_LATEST_MS = 12  # ... and this long, once the rhythm is paced
QRS_FROM_MS = 20  # the QRS is taken from this long after it ...
QRS_UNTIL_MS = 120  # ... until this long, or until QRS_PAST_BEAT after the beat
QRS_PAST_BEAT_MS = 40
BLUNT_OVER_QRS = 2.1875  # the stimulus has a second difference this many times any in the QRS, ...
QRS_OVER_BLUNT = 8  # ... which is at least 1 / this of the QRS's amplitude, and at most all of it
TURN_MS = 12  # and within this time it has one of the other sign, ...
BLUNT_OVER_TURN = 3  # ... which is at least 1 / this as large
SAME_DELAY_MS = 24

# Pacing is steady when three stimuli in a row come at one time before their beats.
STIMULUS_EVIDENCE = 4  # such a stimulus adds this much evidence, and any other beat takes 1 away
ENOUGH_EVIDENCE = 8
FULL_EVIDENCE = 16


def has_tail(history: History, lead: int, at: int) -> bool:
    """Below 1 kHz only that tells a spike from a sharp electrogram. One that was cut has no leap, and passes."""
    per_ms = history.per_tick / TICK_MS
    x = history.samples(lead, at, at + round((TAIL_FROM_MS + TAIL_MS) * per_ms)) - history.samples(lead, at - 1, at)
    leap, tail = abs(x[0]), x[round(TAIL_FROM_MS * per_ms) :: history.per_tick]
    return bool(per_ms == 1 or leap == 0 or LEAP_OVER_TAIL * max(tail.min(), -tail.max()) >= leap)


def spike_delay(history: History, tick: int, now: int) -> int:
    """Of the last spike before the beat at `tick`, in any lead, among the last two that each has had by tick `now`."""
    delays_ms = [
        TICK_MS * ((tick * history.per_tick - at) // history.per_tick)
        for lead in range(history.n_leads)
        for at in history.spikes(lead, now)[-2:]
        if has_tail(history, lead, at)
    ]
    return min((delay_ms for delay_ms in delays_ms if 0 < delay_ms <= LONGEST_DELAY_MS), default=0)


def blunt_delay(history: History, lead: int, tick: int, is_pacing: bool) -> int:
    """Of a blunt stimulus in one lead. It is the sharpest corner, or second difference, before the beat.

    A QRS that runs into a rail has a sharp corner too, but does not turn back.
    """
    ms = np.arange(-BLUNT_EARLIEST_MS, QRS_UNTIL_MS, TICK_MS)
    first = tick + round(ms[0] / TICK_MS)
    x = history.ticks(lead, first - 1, first + len(ms) + 1)
    corners = np.diff(x, 2)
    at = int(np.abs(corners[ms <= -(PACING_LATEST_MS if is_pacing else LARGE_LATEST_MS)]).argmax())
    size, at_ms = abs(corners[at]), int(ms[at])
    if size <= history.leap_adu[lead] and at_ms > -SMALL_LATEST_MS and not is_pacing:
        return 0
    qrs = (ms >= at_ms + QRS_FROM_MS) & (ms <= max(at_ms + QRS_UNTIL_MS, QRS_PAST_BEAT_MS))
    turn = (-np.sign(corners[at]) * corners[np.abs(ms - at_ms) <= TURN_MS]).max()
    stands_out = size > BLUNT_OVER_QRS * np.abs(corners[qrs]).max() and BLUNT_OVER_TURN * turn >= size
    return -at_ms if stands_out and size < np.ptp(x[1:-1][qrs]) < QRS_OVER_BLUNT * size else 0


@dataclass
class Pacing:
    evidence: int = 0  # 0 to FULL_EVIDENCE
    delay_ms: int = 0  # from the last stimulus to its beat, or 0

    def follow(self, delay_ms: int) -> None:
        """Takes a beat's delay. Noise can look like a stimulus, but does not keep its time."""
        if delay_ms and self.delay_ms and abs(delay_ms - self.delay_ms) <= SAME_DELAY_MS:
            self.evidence = min(self.evidence + STIMULUS_EVIDENCE, FULL_EVIDENCE)
        else:
            self.evidence = max(self.evidence - 1, 0)
        self.delay_ms = delay_ms or self.delay_ms

    def doubt(self) -> None:
        """Takes a beat that had neither a stimulus nor the paced shape. Four in a row end a paced rhythm."""
        self.evidence = max(self.evidence - STIMULUS_EVIDENCE, 0)
