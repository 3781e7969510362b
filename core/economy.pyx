"""Economy mode: which work may be skipped, and the signs of change that bring back full attention.

At full attention every beat is measured, though only for what the rule reads. Otherwise one beat in some seconds is.
Only the combined rule on ST ever rests: the papers' rules are run on every beat, as published.
"""
from libc.stdint cimport int16_t, int32_t

from .arithmetic cimport min32
from .interface cimport STATE_ISCHEMIC, STATE_LEARNING, STATE_SUSPECT, STATUS_LEARNING, Config, LeadConfig, SecondEvent
from .plan cimport HAS_DETECTOR, HAS_FULL, Plan


cdef enum:  # tuned: for the fewest cycles at which every check of the alarm still holds
    HOLD_S = 8  # attention stays full this long after a sign of change
    MEASURED_EVERY_TICKS = 900  # at rest, a beat is measured once this much time has passed
    SPOT_EVERY_TICKS = 1150  # the same for spot checks
    ATTENTIVE_SPOT_TICKS = 316  # the same for spot checks at full attention
    FAST_TICKS = 125  # a beat after a shorter interval is a sign of change
    FIRST_WAVES = 16  # beats whose P and T are found at the start
    REFRESH_S = 32  # after that, a knot before P is placed anew this often ...
    ATTENTIVE_REFRESH_S = 4  # ... or at full attention this often


cdef void economy_start(
    Attention *attention, const Plan *plan, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    cdef int32_t i
    attention.hold_s = HOLD_S
    attention.needs_waves = 0
    attention.always_waves = plan.needs_waves
    attention.since_refresh_s = attention.since_measured = 0
    if not plan.spot_checks:
        for i in range(config.n_leads):
            attention.needs_waves |= <int16_t>lead_configs[i].tp_baseline
    attention.n_refreshing = FIRST_WAVES * attention.needs_waves


cdef void economy_alert(Attention *attention) noexcept nogil:
    attention.hold_s = HOLD_S


cdef bint economy_is_due(const Attention *attention, const Config *config) noexcept nogil:
    """Whether the next beat will be measured even if it is plain."""
    return (
        economy_is_attentive(attention, config) or attention.since_measured >= MEASURED_EVERY_TICKS
        or attention.n_refreshing > 0
    )


cdef int32_t economy_plan_beat(
    Attention *attention, const Config *config, int32_t is_plain, int32_t rr, int32_t work_before
) noexcept nogil:
    """WORK_* for a new beat, which `is_plain` if it is of the rhythm that is watched.

    The search for P needs the end of the T wave before it, and that needs the QRS of the beat before.
    """
    if HAS_FULL and attention.always_waves:
        return WORK_WAVES
    if not is_plain or rr < FAST_TICKS:
        economy_alert(attention)
    if not economy_is_due(attention, config):
        attention.since_measured += rr
        return WORK_NONE
    attention.since_measured = rr if rr > 0 else 0
    if attention.n_refreshing == 0 or work_before == WORK_NONE:
        return WORK_QRS
    attention.n_refreshing -= 1
    attention.since_refresh_s = 0
    return WORK_WAVES


cdef bint economy_wants_beat(Attention *attention, int32_t was_wanted, int32_t was_usable, int32_t rr) noexcept nogil:
    """For spot checks, after each beat. One stays wanted until it has been usable in every lead.

    Neither a fast nor an odd beat is a sign of change here: the one after it is simply tried.
    """
    if was_wanted and not was_usable:
        return 1
    attention.since_measured = rr if was_wanted else attention.since_measured + rr
    return attention.since_measured >= (ATTENTIVE_SPOT_TICKS if attention.hold_s else SPOT_EVERY_TICKS)


cdef bint economy_spot_is_calm(const SecondEvent *second) noexcept nogil:
    """Spot checks come sooner only while ST is moving, or while a second rhythm's short baseline is learnt.

    Noise is no reason: it can last for months, as in atrial fibrillation.
    """
    if second.state == STATE_SUSPECT or second.state == STATE_ISCHEMIC:
        return 0
    return second.state == STATE_LEARNING or second.status != STATUS_LEARNING


cdef void economy_close_second(Attention *attention, int32_t is_calm) noexcept nogil:
    cdef int32_t refresh_s
    attention.hold_s -= attention.hold_s > 0
    if not is_calm:
        economy_alert(attention)
    if (HAS_DETECTOR or HAS_FULL) and attention.needs_waves:
        attention.since_refresh_s = min32(attention.since_refresh_s + 1, REFRESH_S)
        if attention.n_refreshing == 0:
            refresh_s = ATTENTIVE_REFRESH_S if attention.hold_s else REFRESH_S
            attention.n_refreshing = attention.since_refresh_s >= refresh_s
