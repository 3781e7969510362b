from libc.stdint cimport int32_t

from .episodes cimport Episode
from ..interface cimport Config, LeadConfig, SecondEvent
from .rate cimport Rate, RateEffect, StByRate
from .series cimport Series


ctypedef struct Plateau:  # where ST lies during an episode, as a displacement
    int32_t level_uv_q8  # mean of the seconds that lay near it
    int32_t anchor_uv_q8  # what that was when `steady_s` began
    int32_t seconds  # in the mean, up to its memory
    int32_t steady_s  # how long it has stayed near the anchor
    int32_t off_s  # how long ST has been off it

ctypedef struct CombinedLead:  # displacements are from the baseline, once the effect of rate is taken out
    int32_t st_uv_q8  # the present one
    int32_t fresh_uv_q8  # how far that lies beyond every level that is accepted
    int32_t least_uv_q8  # what an alarm needs, with a step
    int32_t lasting_uv_q8  # and without one
    int32_t trend_uv_q8  # follows the displacement
    int32_t variability_uv_q12[2]  # mean distance between the two, of intrinsic and paced beats; 0 at first
    int32_t drift_uv_q14  # how far the baseline has drifted from the long reference
    int32_t former_uv_q8  # the baseline before a lasting episode, to which ST may return
    int32_t step_uv  # what the last shift took out
    int32_t undone_uv  # how much of that has been given back
    int32_t doubt_uv_q8  # how far off that may still be
    int32_t sustained_s  # how long a displacement has lasted, signed by its direction
    int32_t slow_s  # the same, from the long reference
    int32_t armed_s  # for how long a step in ST still counts, signed by the direction of the last displacement
    int32_t onset_s  # while above 0, the onset of this displacement has been told
    int32_t insensitive  # 1 while the least displacement is far above its setting
    int32_t is_calm  # 1 if ST is near its baseline, and the least displacement near its setting
    Plateau plateau
    RateEffect rate_effect
    StByRate by_rate[2]  # of intrinsic and of paced beats


cdef int32_t combined_watch(
    CombinedLead *lead, Episode *episode, Series *series, const Rate *rate, const Config *config,
    const LeadConfig *lead_config, int32_t qrs_uv, SecondEvent *second, int32_t *scratch, int32_t *saturations
) noexcept nogil
cdef int32_t combined_take_step(CombinedLead *lead, Series *series, int32_t age_s, int32_t step_uv) noexcept nogil
cdef void combined_end_episode(
    CombinedLead *lead, Series *series, int32_t st_valid, int32_t ending, int32_t *scratch
) noexcept nogil
cdef void combined_open_episode(CombinedLead *lead, Series *series) noexcept nogil
