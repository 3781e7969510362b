"""Whether a lead can be monitored, and if not, why."""
from libc.stdint cimport int16_t, int32_t, uint8_t

from ..arithmetic cimport abs32, clamp32, follow, min32
from ..history cimport LONG_AGO
from ..interface cimport (
    ABSENT, BEAT_ABERRANT, BEAT_NOISY, BEAT_NORMAL, BEAT_PACED, BEAT_PREMATURE, STATUS_ABNORMAL_BEATS, STATUS_LEAD_OFF,
    STATUS_MONITORING, STATUS_NO_BEATS, STATUS_NOISY, STATUS_PACED, STATUS_TACHYARRHYTHMIA,
)


cdef enum:  # tuned: by hand, on the MIT-BIH Arrhythmia and Creighton University databases
    BLIND_S = 5  # a lead with no usable beat for this long is suspended
    FAST_TICKS = 125  # 120 bpm
    HIGH = 6  # a count at which a rhythm is taken to have begun
    FULL = 8  # it rises no further
    RR_RATE_Q8 = 64  # how much of the way the mean RR follows each beat ...
    RR_RATE_AFTER_OTHER_Q8 = 16  # ... or one that comes after an ectopic beat


cdef void count(uint8_t *counter, uint8_t *flag, int32_t change) noexcept nogil:
    counter[0] = <uint8_t>clamp32(counter[0] + change, 0, FULL)
    flag[0] = counter[0] >= HIGH or (flag[0] and counter[0] > 0)


cdef void follow_mean_rr(Rhythm *rhythm, int32_t matches, int32_t rr) noexcept nogil:
    cdef int32_t rate_q8 = RR_RATE_Q8 if rhythm.last_matched else RR_RATE_AFTER_OTHER_Q8
    if matches and rr > 0 and rr < PAUSE_TICKS:
        if rhythm.mean_rr_q4 == 0:
            rhythm.mean_rr_q4 = rr * 16
        rhythm.mean_rr_q4 = follow(rhythm.mean_rr_q4, rr * 16, rate_q8)
    rhythm.last_matched = <uint8_t>matches


cdef void status_take_beat(Rhythm *rhythm, int32_t kind, int32_t matches, int32_t rr, int32_t wide) noexcept nogil:
    """A beat `matches` if it is on time and like the template of its kind. A `wide` one may be ventricular even so."""
    cdef int32_t fast = rr != ABSENT and rr < FAST_TICKS, change = -1
    cdef int32_t conducted = kind == BEAT_NORMAL or kind == BEAT_PREMATURE
    follow_mean_rr(rhythm, matches or conducted, rr)
    if kind == BEAT_NOISY and (rhythm.tachyarrhythmia or (fast and rhythm.rr > 0 and 8 * abs32(rr - rhythm.rr) < rr)):
        change = 1  # wide beats at a high rate leave no quiet between them, but they are steady
    elif fast and (kind == BEAT_ABERRANT or (wide and kind != BEAT_PACED)):
        change = 1
    elif conducted or matches:
        change = -3
        rhythm.since_normal_s = 0
    elif fast:
        change = 0
    count(&rhythm.disorder, &rhythm.tachyarrhythmia, change)
    count(&rhythm.pacing, &rhythm.paced, 2 if kind == BEAT_PACED else (-3 if conducted else -1))
    rhythm.since_beat_s = 0
    rhythm.kind = <uint8_t>kind
    rhythm.rr = rr


cdef void status_take_second(Rhythm *rhythm, int32_t fibrillating) noexcept nogil:
    """Called at the end of each second, before `status_of_lead`, with whether the leads look fibrillating."""
    rhythm.since_beat_s = <int16_t>min32(rhythm.since_beat_s + 1, LONG_AGO)
    rhythm.since_normal_s = <int16_t>min32(rhythm.since_normal_s + 1, LONG_AGO)
    if fibrillating and rhythm.since_normal_s > 1:
        count(&rhythm.disorder, &rhythm.tachyarrhythmia, 3)
    elif rhythm.since_beat_s > NO_BEATS_S:
        count(&rhythm.disorder, &rhythm.tachyarrhythmia, -2)
        count(&rhythm.pacing, &rhythm.paced, -FULL)


cdef int32_t status_of_lead(
    const Rhythm *rhythm, LeadStatus *lead, int32_t invalid, int32_t watches_paced
) noexcept nogil:
    """STATUS_MONITORING, or the reason against it. Called once a second; `invalid` says that samples were missing."""
    lead.since_usable_s = <int16_t>min32(lead.since_usable_s + 1, LONG_AGO)
    if rhythm.tachyarrhythmia:
        return STATUS_TACHYARRHYTHMIA
    if rhythm.paced and not watches_paced:
        return STATUS_PACED
    if lead.since_usable_s <= BLIND_S:
        return STATUS_MONITORING
    if invalid:
        return STATUS_LEAD_OFF
    if rhythm.since_beat_s > NO_BEATS_S:
        return STATUS_NO_BEATS
    if lead.silent:
        return STATUS_LEAD_OFF
    if rhythm.paced:
        return STATUS_PACED
    if rhythm.since_normal_s > NO_BEATS_S and rhythm.kind != BEAT_NOISY:
        return STATUS_ABNORMAL_BEATS
    return STATUS_NOISY
