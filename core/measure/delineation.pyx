"""Onset, peak and end of the QRS, P and T waves of one lead (Martinez 2004; Sayadi 2014).

A wave is a run of modulus maxima of the wavelet transform. Its boundaries lie where |W| has fallen to a fraction of
the outer maxima, or stops falling. The transform is exact, and so are the comparisons.
"""
from libc.stdint cimport int32_t

from ..arithmetic cimport abs32, beyond, clamp32, max32, min32, fraction, quotient
from ..interface cimport ABSENT
from .wavelet cimport wavelet_detail, wavelet_halve, wavelet_scale, wavelet_smooth
from ..arrays cimport address

import numpy as np

from ..arrays import ticks_of, within


cdef enum:  # tuned: the QRS, fitted to cardiologists' marks; fractions are of its steepest slope unless said
    STEEPEST_TICKS = 14  # the steepest slope lies this near the fiducial point
    LONGEST_GAP_TICKS = 18  # between two modulus maxima
    FREE_GAP_TICKS = 3  # a longer gap calls for a larger maximum
    OUTSIDE_TICKS = 2  # cardiologists mark the first departure from the isoelectric line, outside any threshold
    DROWNED_Q8 = 100  # W2 is given up where the noise exceeds this
    MAXIMUM_NOISE_Q8 = 400  # multiples of the noise: the least maximum ...
    EDGE_NOISE_Q8 = 128  # ... and the least slope inside a boundary
    QRS_VALLEY_Q8 = 128  # of a maximum: a local minimum of |W| below this ends its slope
    ONSET_MAXIMUM_Q8 = 12  # this and the next five: the QrsRules before the steepest slope
    ONSET_GAP_Q8 = 12
    ONSET_FAR_TICKS = 11
    ONSET_FAR_Q8 = 2
    ONSET_EDGE_Q8 = 22
    ONSET_FLOOR_Q8 = 12
    END_MAXIMUM_Q8 = 11  # this and the next five: those after it
    END_GAP_Q8 = 4
    END_FAR_TICKS = 12
    END_FAR_Q8 = 7
    END_EDGE_Q8 = 26
    END_FLOOR_Q8 = 24

cdef enum:  # tuned: P and T, fitted to cardiologists' marks
    NEIGHBOUR_TICKS = 26  # the farthest that a modulus maximum may lie from the steepest one
    P_FARTHEST_TICKS = 100  # the window that weighs P's maxima starts this long before the QRS, ...
    P_RISE_Q8 = 9  # ... rises by this much in two ticks ...
    P_FALL_Q8 = 75  # ... and falls by this much toward the QRS
    P_BEFORE_Q8 = 43  # this and the next five: the WaveRules of P
    P_AFTER_Q8 = 8
    P_THIRD_BEFORE_Q8 = 150
    P_THIRD_AFTER_Q8 = 226
    P_ONSET_Q8 = 143
    P_END_Q8 = 225
    P_LOCAL_Q8 = 40  # replaces the last four on electrograms, where a local deflection is far steeper than its wave
    T_EARLIEST_TICKS = 6  # the window that weighs T's maxima starts this long after the QRS, ...
    T_RAMP_Q8 = 18  # ... and rises and falls by this much in two ticks
    T_BEFORE_Q8 = 70  # this and the next six: the WaveRules of T
    T_AFTER_Q8 = 2
    T_THIRD_BEFORE_Q8 = 110
    T_THIRD_AFTER_Q8 = 166
    T_ONSET_Q8 = 100
    T_END_Q8 = 88
    T_VALLEY_Q8 = 135

cdef enum:  # tuned: on drawn beats, for labelled data has too few that lack a wave or have a long QT
    LEAST_WAVE_Q12 = 60  # P or T exists if its modulus maximum exceeds this fraction of the QRS's ...
    WAVE_NOISE_Q4 = 18  # ... and this multiple of the roughness
    LOCAL_WAVE_Q12 = 200  # on electrograms, if it exceeds this fraction ...
    LOCAL_NOISE_Q4 = 28  # ... or this multiple
    T_LATE_Q8 = 64  # after the latest likely time, T's window stays at this

cdef enum:  # tuned: on the noisy leads of the QT Database
    SURE_T_Q12 = 256  # T exists in any noise above this fraction of the QRS's modulus maximum, for every beat has one

cdef enum:  # tuned: on simulated paced and blocked beats
    PLATEAU_Q4 = 12  # an onset this far from the level at the window's start, in ticks of the steepest slope, ...
    PLATEAU_MAXIMUM_Q8 = 56  # ... lies on a plateau of the QRS, before which a maximum need not exceed this

cdef enum:
    P_SHORTEST = 12  # ticks: a shorter span is not searched
    T_SHORTEST = 16

ctypedef struct QrsRules:  # for one side of the QRS; fractions are of the steepest slope unless said
    int32_t direction  # -1 toward the onset, 1 toward the end
    int32_t maximum_q8  # the least modulus maximum that belongs to the QRS, ...
    int32_t gap_q8  # ... plus this for each tick of a long gap before it, ...
    int32_t far_ticks
    int32_t far_q8  # ... plus this for each tick that it lies beyond `far_ticks` from the fiducial point
    int32_t edge_q8  # a slope ends below this fraction of its own maximum ...
    int32_t floor_q8  # ... or below this

ctypedef struct WaveRules:  # fractions of the steepest slope of a P or T wave
    int32_t before_q8  # the larger neighbour belongs to the wave above this fraction, if it comes before ...
    int32_t after_q8  # ... or after
    int32_t third_before_q8  # the same for the smaller neighbour, which makes the wave biphasic
    int32_t third_after_q8
    int32_t onset_q8  # the wave starts and ends below these fractions of its outer maxima, ...
    int32_t end_q8
    int32_t valley_q8  # ... or at a local minimum of |W| below this one
    int32_t follows_on  # 1 if the third maximum may also be the second after the steepest


cdef int32_t steepest(const int32_t *w, int32_t first, int32_t last) noexcept nogil:
    """Where |w| is largest, the first place if several."""
    cdef int32_t i, best = first, most = abs32(w[first])
    for i in range(first + 1, last + 1):
        if beyond(w[i], most):
            most = abs32(w[i])
            best = i
    return best


cdef int32_t edge(const int32_t *w, int32_t maximum, int32_t stop, int32_t least, int32_t valley_q8) noexcept nogil:
    """Walks from a modulus maximum toward `stop` while |w| exceeds `least` and has no valley below a fraction of it."""
    cdef int32_t direction = 1 if stop > maximum else -1
    cdef int32_t sign = 1 if w[maximum] > 0 else -1
    cdef int32_t valley = fraction(abs32(w[maximum]), valley_q8)
    cdef int32_t i = maximum, here = abs32(w[maximum]), there
    while i != stop:
        there = sign * w[i + direction]
        if there <= least or (there > here and here <= valley):
            break
        here = there
        i += direction
    return i


cdef int32_t qrs_noise(const int32_t *w) noexcept nogil:
    """Summed change of W2 over the quietest of four stretches of 8 ticks, away from the QRS."""
    cdef int32_t stretch, i, total, first, least = 0x7FFFFFFF
    for stretch in range(4):
        first = 10 * stretch if stretch < 2 else 2 * QRS_REACH - 10 * (stretch - 2) - 10
        total = 0
        for i in range(first, first + 8):
            total += abs32(w[i + 2] - w[i])
        least = min32(least, total)
    return least >> 2


cdef bint on_plateau(const int32_t *w, int32_t onset, int32_t size) noexcept nogil:
    """Whether the signal has moved far before an onset, as in a paced, blocked or clipped QRS. |w| <= 2^24."""
    cdef int32_t i, moved = 0
    for i in range(onset):
        moved += w[i]
    return abs32(moved) > (size * PLATEAU_Q4) >> 4


cdef int32_t qrs_limit(const int32_t *w, int32_t main, int32_t noise, const QrsRules *rules) noexcept nogil:
    """The outer edge of the run of modulus maxima that starts at `main`, in the direction of `rules.direction`."""
    cdef int32_t size = abs32(w[main]), direction = rules.direction, maximum = main
    cdef int32_t stop = 2 * QRS_REACH - 1 if direction > 0 else 0
    cdef int32_t least_edge = max32(fraction(size, rules.floor_q8), min32(fraction(noise, EDGE_NOISE_Q8), size >> 2))
    cdef int32_t least_maximum = max32(
        fraction(size, rules.maximum_q8), min32(fraction(noise, MAXIMUM_NOISE_Q8), size >> 1)
    )
    cdef int32_t i, last, limit, fraction_q8
    while True:
        limit = edge(w, maximum, stop, max32(fraction(abs32(w[maximum]), rules.edge_q8), least_edge), QRS_VALLEY_Q8)
        last = clamp32(limit + direction * LONGEST_GAP_TICKS, 0, 2 * QRS_REACH - 1)
        i = limit
        maximum = -1
        while i != last:
            i += direction
            if beyond(w[i], least_maximum) and abs32(w[i]) > abs32(w[i - direction]):
                fraction_q8 = (
                    rules.maximum_q8 + rules.gap_q8 * max32(abs32(i - limit) - FREE_GAP_TICKS, 0)
                    + rules.far_q8 * max32(direction * (i - QRS_REACH) - rules.far_ticks, 0)
                )
                if abs32(w[i]) > fraction(size, min32(fraction_q8, 256)) or (
                    direction < 0 and abs32(w[i]) > fraction(size, PLATEAU_MAXIMUM_Q8) and on_plateau(w, limit, size)
                ):
                    maximum = i
                    break
        if maximum < 0:
            return limit
        while maximum != stop and abs32(w[maximum + direction]) >= abs32(w[maximum]):
            maximum += direction


cdef void delineation_qrs(int32_t *x, Wave *qrs) noexcept nogil:
    """`x` holds QRS_TICKS ticks with the fiducial point in the middle, from which the marks count.

    It is overwritten. The QRS is sought in W2, or in W3 if hum or noise drowns it there.
    """
    cdef QrsRules rules
    cdef int32_t i, main, noise
    cdef int32_t *w = x + 4  # w[i] is the slope half a tick after i - QRS_REACH
    cdef int32_t n = wavelet_detail(x, wavelet_smooth(x, QRS_TICKS, 1), 2)
    main = steepest(w, QRS_REACH - STEEPEST_TICKS, QRS_REACH + STEEPEST_TICKS)
    noise = qrs_noise(w)
    qrs.size = abs32(w[main])
    if noise > fraction(qrs.size, DROWNED_Q8):
        w = x
        for i in range(n - 2):  # two differences over two ticks make one over four, which is smoothed into W3
            w[i] += w[i + 2]
        wavelet_smooth(w, n - 2, 2)
        main = steepest(w, QRS_REACH - STEEPEST_TICKS, QRS_REACH + STEEPEST_TICKS)
        noise = qrs_noise(w)
        qrs.size = abs32(w[main]) >> 4
    if qrs.size == 0:
        qrs.on = qrs.peak = qrs.end = ABSENT
        return
    qrs.peak = main - QRS_REACH
    rules.direction = -1
    rules.maximum_q8 = ONSET_MAXIMUM_Q8
    rules.gap_q8 = ONSET_GAP_Q8
    rules.far_ticks = ONSET_FAR_TICKS
    rules.far_q8 = ONSET_FAR_Q8
    rules.edge_q8 = ONSET_EDGE_Q8
    rules.floor_q8 = ONSET_FLOOR_Q8
    qrs.on = qrs_limit(w, main, noise, &rules) - QRS_REACH - OUTSIDE_TICKS
    rules.direction = 1
    rules.maximum_q8 = END_MAXIMUM_Q8
    rules.gap_q8 = END_GAP_Q8
    rules.far_ticks = END_FAR_TICKS
    rules.far_q8 = END_FAR_Q8
    rules.edge_q8 = END_EDGE_Q8
    rules.floor_q8 = END_FLOOR_Q8
    qrs.end = qrs_limit(w, main, noise, &rules) - QRS_REACH + OUTSIDE_TICKS


cdef const int32_t *next_maximum(const int32_t *w, const int32_t *stop, int32_t least) noexcept nogil:
    """The first modulus maximum above `least` from `w` on, or else `stop` or beyond."""
    while w < stop:
        if beyond(w[0], least):
            while w < stop and abs32(w[1]) >= abs32(w[0]):
                w += 1
            if w == stop or abs32(w[0]) >= abs32(w[-1]):
                break
        w += 1
    return w


cdef int32_t likeliest(
    const int32_t *w, int32_t n, int32_t first, int32_t rise, int32_t last, int32_t fall, int32_t late
) noexcept nogil:
    """The largest maximum of |w|, under a window that rises from `first` and falls to `late` by `last`; or -1."""
    cdef int32_t i, size, best = -1, most = 0
    cdef const int32_t *here = next_maximum(w + max32(first + 1, 1), w + n - 1, 0)
    while here < w + n - 1:
        i = <int32_t>(here - w)
        size = fraction(abs32(here[0]), min32(min32((i - first) * rise, max32((last - i) * fall, late)), 256))
        if size > most:
            most = size
            best = i
        here = next_maximum(here + 1, w + n - 1, most)
    return best


cdef int32_t *slopes_at_scale(int32_t *a, int32_t n, int32_t scale) noexcept nogil:
    """W(scale) of n values of halved A1, held level beyond both ends, so that the QRS cannot leak into it.

    Returns n - 1 values, which lie behind `a`. Value i is the slope between a[i] and a[i + 1].
    """
    cdef int32_t i, pad = (1 << (scale - 1)) - 2
    cdef int32_t *w = a + n
    cdef int32_t *padded = w + pad
    cdef int32_t first = a[0], last = a[n - 1]
    for i in range(n):
        padded[i] = a[i]
    for i in range(pad):
        w[i] = first
        padded[n + i] = last
    wavelet_scale(w, n + 2 * pad, scale - 1)
    return w


cdef int32_t roughness(const int32_t *a, int32_t n) noexcept nogil:
    """The mean size of the third difference of every other one of n values of halved A1: noise, but hardly wave or hum.

    Overflow: |a| <= 2^20 and n <= 100, so it is at most 2^23 and the sum below 2^29.
    """
    cdef const int32_t *last = a + n - 2
    cdef int32_t total = 0, first, second, next_first, next_second
    if n <= 6:
        return 0
    first = a[4] - a[2]
    second = first - (a[2] - a[0])
    a += 4
    while a < last:
        next_first = a[2] - a[0]
        next_second = next_first - first
        total += abs32(next_second - second)
        first = next_first
        second = next_second
        a += 2
    return quotient(total, (n - 5) >> 1)


cdef int32_t least_wave(const int32_t *a, int32_t n, int32_t qrs_size, int32_t intracardiac) noexcept nogil:
    """The modulus maximum that a wave in n values of halved A1 must exceed, in the unit of W3.

    On an electrogram a far-field wave is tiny beside the QRS, and a local one is itself rough. So one test is enough.
    """
    if intracardiac:
        return min32((qrs_size * LOCAL_WAVE_Q12) >> 9, (roughness(a, n) * LOCAL_NOISE_Q4) >> 2)
    return max32((qrs_size * LEAST_WAVE_Q12) >> 9, (roughness(a, n) * WAVE_NOISE_Q4) >> 2)


cdef inline int32_t in_w3(int32_t slope, int32_t scale) noexcept nogil:
    """A value of W(scale) in the unit of W3, rounded toward zero. Each scale gains a factor of 8."""
    return slope >> (3 * (scale - 3)) if slope > 0 else -(-slope >> (3 * (scale - 3)))


cdef int32_t neighbour(const int32_t *w, int32_t n, int32_t maximum, int32_t direction) noexcept nogil:
    """The next modulus maximum of the other sign within NEIGHBOUR_TICKS, or -1."""
    cdef int32_t sign = -1 if w[maximum] > 0 else 1
    cdef int32_t stop = clamp32(maximum + direction * (NEIGHBOUR_TICKS // 2), 0, n - 1)
    cdef int32_t i = maximum, value, best = -1, most = 0
    while i != stop:
        i += direction
        value = sign * w[i]
        if value > most:
            most = value
            best = i
        elif value < 0 and best >= 0:
            break
    return best


cdef int32_t wave_edge(
    const int32_t *w, int32_t maximum, int32_t stop, int32_t fraction_q8, int32_t valley_q8
) noexcept nogil:
    """`edge`, in ticks: one more is taken if the slope is still above its fraction half way to the next value."""
    cdef int32_t least = fraction(abs32(w[maximum]), fraction_q8)
    cdef int32_t i = edge(w, maximum, stop, least, valley_q8)
    cdef int32_t direction = 1 if stop > maximum else -1
    if i != stop and abs32(w[i] + w[i + direction]) > 2 * least and abs32(w[i + direction]) < abs32(w[i]):
        return 2 * i + direction
    return 2 * i


cdef int32_t delimit(const int32_t *w, int32_t n, int32_t main, const WaveRules *rules, Wave *wave) noexcept nogil:
    """The wave whose steepest slope is w[main]. Returns how many modulus maxima it has.

    Value i of `w` is the slope at tick 2 i + 2.5, so an onset is rounded down from there, and an end up.
    """
    cdef int32_t size = abs32(w[main])
    cdef int32_t first = neighbour(w, n, main, -1), last = neighbour(w, n, main, 1)
    cdef int32_t before = abs32(w[first]) if first >= 0 else 0, after = abs32(w[last]) if last >= 0 else 0
    cdef int32_t peak, third, outer
    if before <= fraction(size, rules.before_q8 if before >= after else rules.third_before_q8):
        first = main
    if after <= fraction(size, rules.after_q8 if after > before else rules.third_after_q8):
        last = main
    wave.on = wave_edge(w, first, 0, rules.onset_q8, rules.valley_q8) + 2
    outer = last
    if rules.follows_on and first == main and last != main:
        third = neighbour(w, n, last, 1)
        if third >= 0 and abs32(w[third]) > fraction(size, rules.third_after_q8):
            outer = third
    wave.end = wave_edge(w, outer, n - 1, rules.end_q8, rules.valley_q8) + 3
    wave.size = size if w[first] > 0 else -size
    if first == last:
        wave.peak = wave.on  # a wave with one slope peaks where that begins
        return 1
    peak = first if first != main and (before >= after or last == main) else main
    while (w[peak + 1] > 0) == (w[peak] > 0) and w[peak + 1] != 0:
        peak += 1
    wave.peak = 2 * peak + 3 + (abs32(w[peak]) > abs32(w[peak + 1]))
    return 1 + (first != main) + (last != main)


cdef void delineation_p(int32_t *x, int32_t n, int32_t qrs_size, int32_t intracardiac, Wave *p) noexcept nogil:
    """The P wave in n <= WAVE_TICKS ticks that end at the QRS onset. Marks count from x[0].

    `x` holds n + 26 words and is overwritten. `qrs_size` is that of `delineation_qrs`, at most 2^21.
    """
    cdef WaveRules rules
    cdef int32_t scale, main, least
    cdef int32_t *w
    rules.before_q8 = P_BEFORE_Q8
    rules.after_q8 = P_AFTER_Q8
    rules.third_before_q8 = P_THIRD_BEFORE_Q8
    rules.third_after_q8 = P_THIRD_AFTER_Q8
    rules.onset_q8 = P_ONSET_Q8
    rules.end_q8 = P_END_Q8
    rules.valley_q8 = 256
    rules.follows_on = 0
    if intracardiac:
        rules.third_before_q8 = rules.third_after_q8 = rules.onset_q8 = rules.end_q8 = P_LOCAL_Q8
    if n >= P_SHORTEST:
        n = wavelet_halve(x, n)
        least = least_wave(x, n, qrs_size, intracardiac)
        for scale in range(3 if intracardiac else 4, 6):
            w = slopes_at_scale(x, n, scale)
            main = likeliest(w, n - 1, n - P_FARTHEST_TICKS // 2, P_RISE_Q8, n - 1, P_FALL_Q8, 0)
            if main >= 0 and in_w3(abs32(w[main]), scale) > least:
                delimit(w, n - 1, main, &rules, p)
                p.end += 1  # as cardiologists mark it
                p.size = in_w3(p.size, scale)
                return
    p.on = p.peak = p.end = ABSENT
    p.size = 0


cdef void delineation_t(
    int32_t *x, int32_t n, int32_t latest, int32_t qrs_size, int32_t intracardiac, Wave *t
) noexcept nogil:
    """The T wave in n <= WAVE_TICKS ticks from the QRS end, likely steepest before `latest`. As `delineation_p`."""
    cdef WaveRules rules
    cdef int32_t scale, main, least
    cdef int32_t *w
    rules.before_q8 = T_BEFORE_Q8
    rules.after_q8 = T_AFTER_Q8
    rules.third_before_q8 = T_THIRD_BEFORE_Q8
    rules.third_after_q8 = T_THIRD_AFTER_Q8
    rules.onset_q8 = T_ONSET_Q8
    rules.end_q8 = T_END_Q8
    rules.valley_q8 = T_VALLEY_Q8
    rules.follows_on = intracardiac  # on the surface that agrees less with cardiologists
    if n >= T_SHORTEST:
        n = wavelet_halve(x, n)
        least = min32(least_wave(x, n, qrs_size, intracardiac), (qrs_size * SURE_T_Q12) >> 9)
        for scale in range(3 if intracardiac else 4, 6):
            w = slopes_at_scale(x, n, scale)
            main = likeliest(w, n - 1, T_EARLIEST_TICKS // 2, T_RAMP_Q8, latest >> 1, T_RAMP_Q8, T_LATE_Q8)
            if main >= 0 and in_w3(abs32(w[main]), scale) > least:
                if delimit(w, n - 1, main, &rules, t) > 1 or scale >= 4:
                    return
    t.on = t.peak = t.end = ABSENT
    t.size = 0


def _work(x, least, most):
    ticks = ticks_of(x, least, most, 2)
    return np.concatenate([ticks, np.zeros(WAVE_WORDS - len(ticks), np.int32)])


def qrs(x):
    """The `Wave` dict of the QRS in the middle of QRS_TICKS ticks."""
    work = _work(x, QRS_TICKS, QRS_TICKS)
    cdef int32_t *words = <int32_t *>address(work)
    cdef Wave wave
    with nogil:
        delineation_qrs(words, &wave)
    return wave


def p_wave(x, int32_t qrs_size=0, bint intracardiac=False):
    """The `Wave` dict of the P wave in ticks that end at the QRS onset."""
    work = _work(x, 0, WAVE_TICKS)
    cdef int32_t *words = <int32_t *>address(work)
    cdef int32_t n = len(x)
    cdef Wave wave
    within(qrs_size, "qrs_size", 0, 1 << 21)
    with nogil:
        delineation_p(words, n, qrs_size, intracardiac, &wave)
    return wave


def t_wave(x, int32_t latest, int32_t qrs_size=0, bint intracardiac=False):
    """The `Wave` dict of the T wave in ticks that start at the QRS end."""
    work = _work(x, 0, WAVE_TICKS)
    cdef int32_t *words = <int32_t *>address(work)
    cdef int32_t n = len(x)
    cdef Wave wave
    within(latest, "latest", -1000, 1000)
    within(qrs_size, "qrs_size", 0, 1 << 21)
    with nogil:
        delineation_t(words, n, latest, qrs_size, intracardiac, &wave)
    return wave
