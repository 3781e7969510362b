"""The three QRS angles of Romero 2016 (2.3), from the inclinations of the triangle's sides."""
from libc.stdint cimport int32_t

from ..arithmetic cimport abs32, max32, min32, quotient

from ..arrays import within


cdef enum:  # atan(z) in degrees: the coefficient of each power of z in Abramowitz and Stegun's 4.4.47, times 180 / pi
    ATAN_1_Q9 = 29332
    ATAN_3_Q9 = -9689
    ATAN_5_Q9 = 5285
    ATAN_7_Q9 = -2497
    ATAN_9_Q9 = 611


cdef inline int32_t ratio_q15(int32_t a, int32_t b) noexcept nogil:
    """The lesser of a >= 0 and b > 0 over the greater, from their leading 16 bits."""
    cdef int32_t lesser = min32(a, b), greater = max32(a, b)
    while greater >= 65536:
        lesser >>= 1
        greater >>= 1
    return quotient(lesser * 32768, greater)


cdef int32_t inclination_q12(int32_t rise, int32_t run) noexcept nogil:
    """atan(rise / run) in degrees, for run > 0. Error: under 0.018 degree."""
    cdef int32_t z_q15 = ratio_q15(abs32(rise), run)
    cdef int32_t sum_q9, angle_q12, square_q15 = (z_q15 * z_q15) >> 15
    sum_q9 = ((ATAN_9_Q9 * square_q15) >> 15) + ATAN_7_Q9
    sum_q9 = ((sum_q9 * square_q15) >> 15) + ATAN_5_Q9
    sum_q9 = ((sum_q9 * square_q15) >> 15) + ATAN_3_Q9
    sum_q9 = ((sum_q9 * square_q15) >> 15) + ATAN_1_Q9
    angle_q12 = (sum_q9 * z_q15) >> 12
    if abs32(rise) > run:
        angle_q12 = (90 << 12) - angle_q12
    return -angle_q12 if rise < 0 else angle_q12


cdef void angles_measure(
    int32_t up_q8, int32_t down_q8, int32_t chord_q8, int32_t uv_per_cm, Angles *angles
) noexcept nogil:
    """Slopes are in uV/ms, at most MOST_SLOPE_Q8 in size; the paper runs at 25 mm/s. `uv_per_cm` is 1 to 2^24.

    Where the triangle points down, the up angle is still the one at the rising flank.
    Departure: the R angle is the triangle's own, even when obtuse. Error: under 0.04 degree in each angle.
    """
    # A slope of s uV/ms rises 400 s / uv_per_cm mm in each mm.
    cdef int32_t up_q12 = inclination_q12(25 * up_q8, 16 * uv_per_cm)
    cdef int32_t down_q12 = inclination_q12(25 * down_q8, 16 * uv_per_cm)
    cdef int32_t chord_q12 = inclination_q12(25 * chord_q8, 16 * uv_per_cm)
    angles.up_q7 = (up_q12 - chord_q12 + 16) >> 5
    angles.down_q7 = (chord_q12 - down_q12 + 16) >> 5
    angles.r_q7 = ((180 << 12) - up_q12 + down_q12 + 16) >> 5


def measure(up_q8, down_q8, chord_q8, uv_per_cm=SURFACE_UV):
    """The `Angles` dict of a triangle whose sides have these slopes, in uV/ms."""
    cdef Angles angles
    for slope_q8 in (up_q8, down_q8, chord_q8):
        within(slope_q8, "a slope", -MOST_SLOPE_Q8, MOST_SLOPE_Q8)
    angles_measure(up_q8, down_q8, chord_q8, within(uv_per_cm, "uv_per_cm", 1, 1 << 24), &angles)
    return angles
