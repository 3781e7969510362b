from libc.stdint cimport int16_t, int32_t, uint8_t

from .episodes cimport Episode
from ..interface cimport Config, LeadConfig, SecondEvent, ShiftEvent
from .series cimport Series
from .shifts cimport BeatTrend, Shift
from .thresholds cimport Rate


cdef enum:  # tuned: by hand
    FORMER_S = 21600  # for this long after a persistent episode, a return to the former baseline is no alarm

ctypedef struct Watcher:  # of one series: ST, or an angle in a lead without ST; levels are from the baseline
    uint8_t state  # STATE_*
    uint8_t is_insensitive  # 1 while the least displacement is far above its setting
    uint8_t is_displaced  # 1 if it supported the other leads in its last second
    uint8_t is_calm  # 1 if economy mode may rest
    Shift shift
    int16_t lasted_s  # how long a displacement has lasted, signed by its direction
    int16_t back_s  # how long the series has been back
    int16_t steady_s  # how long it has stayed near the anchor, in an episode
    int16_t former_s  # for how much longer it may return to the former baseline
    int32_t away_q8  # the displacement
    int32_t least_q8  # what an alarm needs
    int32_t trend_q8  # follows the displacement
    int32_t variability_q12  # mean distance between the two
    int32_t plateau_q8  # follows it too slowly to follow a new occlusion
    int32_t anchor_q8  # the trend when `steady_s` began
    int32_t peak_q8  # the largest size of the displacement in this episode
    int32_t former_q8  # the baseline before its last move

ctypedef struct Heart:  # what all leads share
    BeatTrend *trends
    Rate rate
    int16_t n_displaced  # leads that were in the last second, and so support the others
    int16_t n_displaced_now
    int32_t has_new_points  # 1 in the second after the trends have grown


cdef inline int32_t combined_watchers(const Config *config) noexcept nogil:
    """How many each lead has room for."""
    return 2 - config.st_only


cdef int32_t combined_watch(
    Watcher *watchers, Episode *episode, Series *series, Heart *heart, const Config *config,
    const LeadConfig *lead_config, int32_t qrs_uv, SecondEvent *second, ShiftEvent *shift, int32_t *scratch,
    int32_t *saturations
) noexcept nogil
cdef void combined_carry(Watcher *watchers, Series *series, int32_t st_valid, SecondEvent *second) noexcept nogil
cdef void combined_hold(
    Watcher *watchers, Episode *episode, bint is_seen, int32_t st_valid, SecondEvent *second
) noexcept nogil
