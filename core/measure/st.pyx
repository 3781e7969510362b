"""ST at J + 60 ms (Romero 2016), and the ST height and ischemic index of Sayadi 2014."""
from libc.stdint cimport int16_t, int32_t, int64_t

from ..arithmetic cimport abs32, clamp32, divide, divide_wide, min32, saturate, shift_round
from .baseline cimport KNOT_TICKS, baseline_knot_q4
from ..history cimport history_tick_shift
from ..interface cimport ABSENT
from ..kernel cimport Beat
from ..arrays cimport address

from ..arrays import ticks_of, within


cdef enum:  # tuned: so that the watched point stays ahead of the T wave at any rate
    NO_ST_RR_TICKS = 34  # it lies after the J point by ...
    ST_RR_Q8 = 43  # ... this fraction of the RR interval beyond that


cdef inline int32_t deviation_q4(
    const int32_t *x, int32_t i, int32_t tick_shift, int32_t level_adu_q4, int32_t tilt_adu_q12
) noexcept nogil:
    return x[i] * (16 >> tick_shift) - level_adu_q4 - shift_round(tilt_adu_q12 * i, 8)


cdef int32_t st_tick(int32_t rr) noexcept nogil:
    """Where the combined rule reads ST after an interval of `rr` ticks.

    Above 120 bpm, J + 60 ms lies on the T wave, and a change of rate would look like a shift. So it moves up.
    """
    return clamp32(((min32(rr, 256) - NO_ST_RR_TICKS) * ST_RR_Q8) >> 8, KNOT_TICKS // 2, ST_TICKS)


cdef int32_t st_level_q4(const int32_t *x, int32_t tick_shift, int32_t level_adu_q4) noexcept nogil:
    """The level of KNOT_TICKS ticks, taken as a knot is, above an isoelectric |level| <= 2^24. Error: half an LSB."""
    return baseline_knot_q4(x, tick_shift) - level_adu_q4


cdef void st_measure(
    const int32_t *x, int32_t t_on, int32_t tick_shift, int32_t level_adu_q4, int32_t tilt_adu_q12, int32_t qr_adu_q4,
    StLevels *levels, int32_t *saturations
) noexcept nogil:
    """`x` holds the ticks from the J point to the T onset, 0 <= t_on < ST_MOST_TICKS.

    The isoelectric line is straight, with its tilt for each tick. The height is the mean of the points on one side
    of it: the side of both ends, or the longer side if the ends differ.
    Overflow: |level| <= 2^20 and |tilt| <= 2^22, so a deviation is below 2^23 and their sum below 2^29.
    Error: one LSB in the height.
    """
    cdef int32_t i, value, above = 0, below = 0, n_above = 0, n_below = 0, first, last, upward
    for i in range(t_on + 1):
        value = deviation_q4(x, i, tick_shift, level_adu_q4, tilt_adu_q12)
        if value > 0:
            above += value
            n_above += 1
        elif value < 0:
            below += value
            n_below += 1
    first = deviation_q4(x, 0, tick_shift, level_adu_q4, tilt_adu_q12)
    last = deviation_q4(x, t_on, tick_shift, level_adu_q4, tilt_adu_q12)
    upward = n_above >= n_below
    if (first > 0 and last > 0) or (first < 0 and last < 0):
        upward = first > 0
    if upward:
        levels.height_adu_q4 = divide(above, n_above) if n_above else 0
    else:
        levels.height_adu_q4 = divide(below, n_below) if n_below else 0

    levels.index_q12 = ABSENT
    if qr_adu_q4 > 0:
        levels.index_q12 = saturate(
            divide_wide(<int64_t>abs32(levels.height_adu_q4) * 4096, qr_adu_q4), MOST_INDEX_Q12, saturations
        )


cdef void st_feature(const Beat *beat, void *state, int32_t *values) noexcept nogil:
    """The ST height and the index as a feature. Its window begins at the J point, and holds the T onset's tick."""
    cdef const IndexState *given = <const IndexState *>state
    cdef int32_t i, k, shift = history_tick_shift(beat.fs_hz)
    cdef int32_t per_tick = 1 << shift, n_ticks = beat.n >> shift
    cdef const int16_t *x_adu = beat.x_adu
    cdef int32_t *ticks = given.ticks
    cdef StLevels levels
    for i in range(n_ticks):
        ticks[i] = x_adu[i << shift]
    for k in range(1, per_tick):
        for i in range(n_ticks):
            ticks[i] += x_adu[(i << shift) + k]
    st_measure(
        ticks, beat.t_on >> shift, shift, beat.level_adu_q4, beat.tilt_adu_q14 >> (2 - shift), given.qr_adu_q4,
        &levels, given.saturations
    )
    values[0] = levels.height_adu_q4
    values[1] = levels.index_q12


def measure(x, t_on, qr_adu_q4, level_adu_q4=0, tilt_adu_q12=0, tick_shift=0):
    """The `StLevels` dict of ticks that start at the J point, with `st60_adu_q4`."""
    within(t_on, "t_on", 0, ST_MOST_TICKS - 1)
    ticks = ticks_of(x, max(t_on + 1, ST_LEAST_TICKS), 1 << 30, tick_shift)
    cdef StLevels levels
    cdef int32_t saturations = 0
    cdef const int32_t *first = <const int32_t *>address(ticks)
    st_measure(
        first, t_on, tick_shift, within(level_adu_q4, "level_adu_q4", -(1 << 20), 1 << 20),
        within(tilt_adu_q12, "tilt_adu_q12", -(1 << 22), 1 << 22), within(qr_adu_q4, "qr_adu_q4", 0, 1 << 25), &levels,
        &saturations
    )
    level_adu_q4 += shift_round(tilt_adu_q12 * ST_TICKS, 8)
    return {"st60_adu_q4": st_level_q4(first + ST_TICKS - KNOT_TICKS // 2, tick_shift, level_adu_q4), **<object>levels}


def watched_tick(rr):
    """Where the combined rule reads ST, in ticks after the J point."""
    return st_tick(within(rr, "rr", 0, 1 << 30))
