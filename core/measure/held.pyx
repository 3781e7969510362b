"""The limits of a QRS, held from beat to beat, so that a spot check need not delineate every lead.

Each delineation moves them a step toward what it has found. They thus follow its median, and no beat moves them far.
"""
from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t

from ..arithmetic cimport clamp32, max32, min32
from .delineation cimport QRS_REACH, QRS_TICKS, Wave, delineation_qrs
from ..history cimport History, history_after, history_ticks
from ..interface cimport ABSENT
from .multilead cimport ATRIAL_SLACK_TICKS, multilead_is_atrial


cdef void held_follow(
    HeldQrs *held, const History *history, int32_t lead, uint32_t sample, int32_t stimulus, int32_t *scratch
) noexcept nogil:
    """Delineates the beat at `sample`, whose `stimulus` is at that tick or ABSENT. `scratch` holds QRS_TICKS words.

    A paced QRS begins by its stimulus. An onset that lies before an atrial deflection is not taken.
    """
    cdef int32_t origin = 0, onset = held.onset, slack = ATRIAL_SLACK_TICKS
    cdef int32_t step = 1 << (PLACING_BEATS - held.n_placed)
    cdef Wave qrs
    history_ticks(history, lead, history_after(history, sample, -(QRS_TICKS // 2)), QRS_TICKS, scratch)
    delineation_qrs(scratch, &qrs)
    if qrs.on == ABSENT:
        return
    if stimulus != ABSENT:
        origin = stimulus
        onset = stimulus - 1
        slack = 0
        qrs.on = min32(qrs.on, onset)
    if (held.n_placed or stimulus != ABSENT) and qrs.on < onset - slack:
        if multilead_is_atrial(history, lead, sample, &qrs, onset, scratch):
            qrs.on = onset
    held.onset = <int8_t>(held.onset + clamp32(max32(qrs.on, -QRS_REACH) - origin - held.onset, -step, step))
    held.j_point = <int8_t>(held.j_point + clamp32(min32(qrs.end, QRS_REACH) - held.j_point, -step, step))
    held.n_placed = <uint8_t>min32(held.n_placed + 1, PLACING_BEATS)
