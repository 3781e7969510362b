from libc.stdint cimport int16_t, int32_t


cdef enum:
    AHEAD_FRAMES = 2  # a sample is made once this many frames have come after the one before it
    MOST_PHASES = 5

ctypedef struct Interpolator:  # places are in 1 / n_phases of a frame
    int32_t n_phases  # 2 from 128 Hz, and 5 from 200 Hz
    int32_t phase  # of the next sample. Each lies n_phases - 1 after the last
    int16_t weights_q14[MOST_PHASES][3]  # of the first, third and fourth of four frames, each less the second

ctypedef struct Neighbours:  # one lead's last three frames, oldest first
    int16_t x_adu[3]


cdef void interpolation_init(Interpolator *interpolator, int32_t frames_hz) noexcept nogil
cdef int32_t interpolation_run(
    Interpolator *interpolator, Neighbours *neighbours, int32_t n_leads, const int16_t *frames, int32_t n_frames,
    int16_t *out, int32_t *saturations
) noexcept nogil
cdef int32_t interpolation_skip(
    Interpolator *interpolator, Neighbours *neighbours, int32_t n_leads, const int16_t *frames, int32_t n_frames
) noexcept nogil
