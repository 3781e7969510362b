# What a feature and a rule are given. A user's are written against this, and so are the index and the papers' rules.
from libc.stdint cimport int16_t, int32_t, uint32_t

from .interface cimport ABSENT  # no-cython-lint: users take it from here


cdef enum:
    MOST_VALUES = 8  # that a feature gives for a beat
    MOST_SERIES = 4  # that a rule reads


ctypedef struct Beat:  # a usable beat in one lead
    const int16_t *x_adu  # the window
    int32_t n  # its samples
    int32_t fs_hz
    int32_t uv_per_adu_q16
    int32_t level_adu_q4  # the isoelectric line at the first sample ...
    int32_t tilt_adu_q14  # ... and its rise from one sample to the next
    int32_t lead
    uint32_t number  # counts every beat, so it jumps where some were left out
    int32_t rr  # samples since the previous beat, or ABSENT
    int32_t paced  # 0 or 1
    # Marks, as places in the window. Those that the algorithm has declared lie within it, and the others are ABSENT.
    int32_t p_on
    int32_t p_peak
    int32_t p_end
    int32_t qrs_on
    int32_t q
    int32_t r
    int32_t s
    int32_t qrs_end
    int32_t t_on
    int32_t t_peak
    int32_t t_end

ctypedef struct Trend:  # a value of the beats, second by second, in its steps
    int32_t *x  # oldest first; a rule may overwrite it
    int32_t n
    int32_t level_q8  # the median of its baseline ...
    int32_t sigma_q8  # ... and the Laplacian standard deviation

ctypedef struct Second:  # of one lead that is being watched
    int32_t lead
    int32_t is_open  # 1 if the rule's last answer for this lead was 1
    Trend series[MOST_SERIES]

ctypedef struct Verdict:  # why a rule answers as it does, for the tables; each is ABSENT until the rule sets it
    int32_t statistic_q8
    int32_t threshold_q8


# Sets a beat's values, which are ABSENT until then. Each lead has its own `state`.
ctypedef void (*Feature)(const Beat *beat, void *state, int32_t *values) noexcept nogil
# Returns 1 to open an episode or to keep it open, and else 0. Each lead has its own `state`.
ctypedef int32_t (*Rule)(const Second *second, void *state, Verdict *verdict) noexcept nogil


cdef inline int32_t height_adu_q4(const Beat *beat, int32_t i) noexcept nogil:
    """How far sample i of the window lies above the isoelectric line. It is at most 2^20 in size."""
    return beat.x_adu[i] * 16 - beat.level_adu_q4 - ((beat.tilt_adu_q14 * i + 512) >> 10)
