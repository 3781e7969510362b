from libc.stdint cimport int16_t, int32_t, uint16_t


cdef enum:
    SLOPE_MARGIN = 11  # samples needed on either side of the QRS: the widest half window, and 3
    NORM_BEATS = 48  # the most beats in the median R amplitude

ctypedef struct QrsShape:  # places count from the first sample of the QRS
    int32_t polarity  # +1 if the main wave is R, -1 if it is the negative wave
    int32_t q  # the troughs on either side of the main wave, and its peak
    int32_t r
    int32_t s
    int32_t q_adu_q4  # their heights above the isoelectric line
    int32_t r_adu_q4
    int32_t s_adu_q4
    int32_t peak_adu_q4  # of the positive main wave, whatever the polarity
    int32_t lowest_adu_q4
    int32_t up_at_q12  # points of steepest rise and fall
    int32_t down_at_q12
    int32_t up_adu_q12  # slopes, for each sample: of the lines fitted there, and of the line that joins them
    int32_t down_adu_q12
    int32_t chord_adu_q12

ctypedef struct Landmark:  # a lead's main wave at rest
    int16_t at  # samples from the start of the QRS, -400 to 400; in a QrsReference, from the fiducial point
    int16_t reach  # how many samples it may move, 0 to 20
    uint16_t rise_adu  # from the trough before it, 0 to 65535; 0 if there is no landmark

ctypedef struct Amplitudes:  # of the main waves of recent normal beats
    uint16_t r_uv[NORM_BEATS]
    uint16_t tick[NORM_BEATS]
    int32_t count
    int32_t newest


cdef int32_t slopes_balance(int32_t peak, int32_t lowest) noexcept nogil
cdef int32_t slopes_amplitude(const int16_t *x_adu, int32_t n) noexcept nogil
cdef void slopes_measure(
    const int16_t *x_adu, int32_t n, int32_t half, int32_t subsample, int32_t level_adu_q4, int32_t tilt_adu_q12,
    int32_t polarity, const Landmark *landmark, QrsShape *shape
) noexcept nogil
cdef void slopes_forget(Amplitudes *amplitudes, int32_t tick, int32_t window_ticks) noexcept nogil
cdef int32_t slopes_median_twice(Amplitudes *amplitudes, int32_t tick, int32_t r_uv, int32_t *scratch) noexcept nogil
