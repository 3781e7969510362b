from libc.stdint cimport int16_t, int32_t

from ..interface cimport Config, LeadConfig
from ..plan cimport HAS_HIGHPASS, HAS_INTERPOLATION
from .highpass cimport Highpass
from .interpolation cimport Interpolator, Neighbours


cdef enum:
    FRONT_SAMPLES = 32  # the most that one call makes of each lead

ctypedef struct Front:  # at the start of `front_bytes`; its arrays follow
    int32_t n_leads
    int32_t most_frames  # that one call may take
    int32_t n_ahead  # frames that have come, up to AHEAD_FRAMES
    Highpass *filters  # NULL if no high-pass is undone
    Neighbours *neighbours  # NULL if frames come at the monitor's rate
    int16_t *samples  # interleaved: what the last call made
    Interpolator interpolator


cdef inline bint front_filters(const Config *config) noexcept nogil:
    """Whether the high-pass is undone in every sample. Spot checks undo it only in the levels that they read."""
    return HAS_HIGHPASS and config.undo_highpass and not (config.markers and config.economy and config.st_only)


cdef inline bint front_is_used(const Config *config) noexcept nogil:
    return front_filters(config) or (HAS_INTERPOLATION and config.input_hz)


cdef int32_t front_bytes(const Config *config) noexcept nogil
cdef void front_init(Front *front, const Config *config, const LeadConfig *leads) noexcept nogil
cdef void front_rewind(Front *front) noexcept nogil
cdef int32_t front_take(Front *front, const int16_t *frames, int32_t n_frames, int32_t *saturations) noexcept nogil
cdef int32_t front_skip(Front *front, const int16_t *frames, int32_t n_frames) noexcept nogil
cdef int32_t front_flush(Front *front, int32_t *saturations) noexcept nogil
