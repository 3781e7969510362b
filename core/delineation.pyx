"""Onset, peak and end of the QRS, P and T waves of one lead (Martinez 2004; Sayadi 2014).

A wave is a run of lobes of the wavelet transform. Its edges lie where the outer lobes have fallen to a share of
their maxima, or stop falling. The transform is exact and so is every comparison.
"""
from libc.stdint cimport int32_t

from .arithmetic cimport abs32, max32, min32, part
from .interface cimport ABSENT
from .wavelet cimport wavelet_halve, wavelet_scale


cdef enum:  # QRS; times in ticks, shares of the steepest slope in Q8
    CORE_REACH = 14
    BEFORE_Q8 = 18  # a lobe before the main one counts from this size
    AFTER_Q8 = 26
    OUTER_BEFORE_Q8 = 30  # a third lobe and beyond
    OUTER_AFTER_Q8 = 40
    BEFORE_GAP = 9  # the farthest that it may lie from the last one
    AFTER_GAP = 11
    ON_Q8 = 30  # of the outer lobe
    END_Q8 = 50
    ON_MAIN_Q8 = 8  # of the main lobe
    END_MAIN_Q8 = 10
    LOBE_NOISE_Q8 = 400  # multiples of the noise
    EDGE_NOISE_Q8 = 128
    ON_VALLEY_Q8 = 128
    END_VALLEY_Q8 = 128
    ON_BIAS = 0
    END_BIAS = 0

cdef enum:  # P and T; times in steps of two ticks
    T_EARLIEST = 4
    T_BEFORE_Q8 = 40
    T_AFTER_Q8 = 50
    T_THIRD_BEFORE_Q8 = 110
    T_THIRD_AFTER_Q8 = 110
    T_GAP = 25
    T_ON_Q8 = 80
    T_END_Q8 = 100
    T_VALLEY_Q8 = 180
    T_ON_BIAS = 0
    T_END_BIAS = 0
    P_BEFORE_Q8 = 40
    P_AFTER_Q8 = 40
    P_THIRD_BEFORE_Q8 = 150
    P_THIRD_AFTER_Q8 = 150
    P_GAP = 13
    P_ON_Q8 = 128
    P_END_Q8 = 180
    P_VALLEY_Q8 = 220
    P_ON_BIAS = 0
    P_END_BIAS = 0
    P_LEAST_Q8 = 60
    P_SCALE = 4

ctypedef struct WaveRules:
    int32_t before_q8
    int32_t after_q8
    int32_t third_before_q8
    int32_t third_after_q8
    int32_t gap
    int32_t on_q8
    int32_t end_q8
    int32_t valley_q8


cdef int32_t steepest(const int32_t *w, int32_t first, int32_t last) noexcept nogil:
    """Where |w| is largest, the first place if several."""
    cdef int32_t i, best = first, most = abs32(w[first])
    for i in range(first + 1, last + 1):
        if abs32(w[i]) > most:
            most = abs32(w[i])
            best = i
    return best


cdef int32_t edge(const int32_t *w, int32_t lobe, int32_t stop, int32_t least, int32_t valley_q8) noexcept nogil:
    """Walks from a lobe's maximum toward `stop` while it exceeds `least` and has no valley below a share of it."""
    cdef int32_t step = 1 if stop > lobe else -1
    cdef int32_t sign = 1 if w[lobe] > 0 else -1
    cdef int32_t valley = part(abs32(w[lobe]), valley_q8)
    cdef int32_t i = lobe
    while i != stop and sign * w[i + step] > least:
        if sign * w[i + step] > sign * w[i] and sign * w[i] <= valley:
            break
        i += step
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


cdef int32_t outer_lobe(
    const int32_t *w, int32_t main, int32_t step, int32_t gap, int32_t least, int32_t outer_least
) noexcept nogil:
    """The farthest maximum of |w| in a chain of large ones that starts at `main`."""
    cdef int32_t i = main + step, last = main, size, count = 0
    while 0 < i and i < 2 * QRS_REACH - 1 and abs32(i - last) <= gap:
        size = abs32(w[i])
        if size > (least if count < 2 else outer_least) and size >= abs32(w[i - step]) and size > abs32(w[i + step]):
            last = i
            count += 1
        i += step
    return last


cdef void delineation_qrs(int32_t *x, int32_t intracardiac, Wave *qrs) noexcept nogil:
    """`x` holds QRS_TICKS ticks with the beat in the middle, and is overwritten. Marks count from the beat."""
    cdef int32_t main, size, noise, least, lobe
    wavelet_scale(x, QRS_TICKS, 2)  # x[i] is now the slope half a tick after i - QRS_REACH
    main = steepest(x, QRS_REACH - CORE_REACH, QRS_REACH + CORE_REACH)
    size = abs32(x[main])
    qrs.size = x[main]
    qrs.on = qrs.peak = qrs.end = ABSENT
    if size == 0:
        return
    noise = qrs_noise(x)
    least = min32(part(noise, LOBE_NOISE_Q8), size >> 1)
    noise = min32(part(noise, EDGE_NOISE_Q8), size >> 2)
    lobe = outer_lobe(
        x, main, -1, BEFORE_GAP, max32(part(size, BEFORE_Q8), least), max32(part(size, OUTER_BEFORE_Q8), least)
    )
    qrs.on = edge(
        x, lobe, max32(lobe - 20, 0), max32(max32(part(abs32(x[lobe]), ON_Q8), part(size, ON_MAIN_Q8)), noise),
        ON_VALLEY_Q8
    ) - QRS_REACH + ON_BIAS
    lobe = outer_lobe(
        x, main, 1, AFTER_GAP, max32(part(size, AFTER_Q8), least), max32(part(size, OUTER_AFTER_Q8), least)
    )
    qrs.end = edge(
        x, lobe, min32(lobe + 20, 2 * QRS_REACH - 1),
        max32(max32(part(abs32(x[lobe]), END_Q8), part(size, END_MAIN_Q8)), noise), END_VALLEY_Q8
    ) + 1 - QRS_REACH + END_BIAS
    qrs.peak = main - QRS_REACH


cdef int32_t *slopes_at_scale(int32_t *a, int32_t n, int32_t scale) noexcept nogil:
    """W(scale) of n values of halved A1, held level beyond both ends, so that the QRS cannot leak into it.

    Returns n - 1 values, which lie behind `a`. Value i is the slope between a[i] and a[i + 1].
    """
    cdef int32_t i, pad = (1 << (scale - 1)) - 2
    cdef int32_t *w = a + n
    for i in range(pad):
        w[i] = a[0]
        w[pad + n + i] = a[n - 1]
    for i in range(n):
        w[pad + i] = a[i]
    wavelet_scale(w, n + 2 * pad, scale - 1)
    return w


cdef int32_t neighbour(const int32_t *w, int32_t n, int32_t lobe, int32_t step, int32_t gap) noexcept nogil:
    """The maximum of the next lobe of the other sign within `gap`, or -1."""
    cdef int32_t sign = -1 if w[lobe] > 0 else 1
    cdef int32_t i = lobe + step, best = -1, most = 0
    while 0 <= i and i < n and abs32(i - lobe) <= gap:
        if sign * w[i] > most:
            most = sign * w[i]
            best = i
        elif best >= 0 and sign * w[i] < 0:
            break
        i += step
    return best


cdef int32_t wave_edge(const int32_t *w, int32_t lobe, int32_t stop, int32_t share_q8, int32_t valley_q8) noexcept nogil:
    """`edge`, in ticks: one more is taken if the slope is still above its share half way to the next value."""
    cdef int32_t least = part(abs32(w[lobe]), share_q8)
    cdef int32_t i = edge(w, lobe, stop, least, valley_q8)
    cdef int32_t step = 1 if stop > lobe else -1
    if i != stop and abs32(w[i] + w[i + step]) > 2 * least and abs32(w[i + step]) < abs32(w[i]):
        return 2 * i + step
    return 2 * i


cdef int32_t outline(const int32_t *w, int32_t n, int32_t main, const WaveRules *rules, Wave *wave) noexcept nogil:
    """The wave whose steepest slope is w[main]. Returns how many lobes it has."""
    cdef int32_t size = abs32(w[main])
    cdef int32_t first = neighbour(w, n, main, -1, rules.gap), last = neighbour(w, n, main, 1, rules.gap)
    cdef int32_t before = abs32(w[first]) if first >= 0 else 0, after = abs32(w[last]) if last >= 0 else 0
    cdef int32_t peak
    if before <= part(size, rules.before_q8 if before >= after else rules.third_before_q8):
        first = main
    if after <= part(size, rules.after_q8 if after > before else rules.third_after_q8):
        last = main
    wave.on = wave_edge(w, first, 0, rules.on_q8, rules.valley_q8) + 2
    wave.end = wave_edge(w, last, n - 1, rules.end_q8, rules.valley_q8) + 3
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

    `x` holds WAVE_WORDS words and is overwritten. `qrs_size` is that of `delineation_qrs`.
    """
    cdef WaveRules rules
    cdef int32_t scale, main
    cdef int32_t *w
    rules.before_q8 = P_BEFORE_Q8
    rules.after_q8 = P_AFTER_Q8
    rules.third_before_q8 = P_THIRD_BEFORE_Q8
    rules.third_after_q8 = P_THIRD_AFTER_Q8
    rules.gap = P_GAP
    rules.on_q8 = P_ON_Q8
    rules.end_q8 = P_END_Q8
    rules.valley_q8 = P_VALLEY_Q8
    if n >= 12:
        n = wavelet_halve(x, n)
        for scale in range(3 if intracardiac else P_SCALE, 6):
            w = slopes_at_scale(x, n, scale)
            main = steepest(w, 0, n - 2)
            if outline(w, n - 1, main, &rules, p) > 1 and abs32(p.size) > part(abs32(qrs_size), P_LEAST_Q8):
                p.on += P_ON_BIAS
                p.end += P_END_BIAS
                return
    p.on = p.peak = p.end = ABSENT
    p.size = 0


cdef void delineation_t(int32_t *x, int32_t n, int32_t latest, int32_t intracardiac, Wave *t) noexcept nogil:
    """The T wave in n <= WAVE_TICKS ticks from the QRS end, steepest before tick `latest`. As `delineation_p`."""
    cdef WaveRules rules
    cdef int32_t scale, main
    cdef int32_t *w
    rules.before_q8 = T_BEFORE_Q8
    rules.after_q8 = T_AFTER_Q8
    rules.third_before_q8 = T_THIRD_BEFORE_Q8
    rules.third_after_q8 = T_THIRD_AFTER_Q8
    rules.gap = T_GAP
    rules.on_q8 = T_ON_Q8
    rules.end_q8 = T_END_Q8
    rules.valley_q8 = T_VALLEY_Q8
    if n >= 16:
        n = wavelet_halve(x, n)
        latest = max32(min32(latest >> 1, n - 2), 0)
        for scale in range(3 if intracardiac else 4, 6):
            w = slopes_at_scale(x, n, scale)
            main = steepest(w, min32(T_EARLIEST, latest), latest)
            if w[main] != 0 and (outline(w, n - 1, main, &rules, t) > 1 or scale >= 4):
                t.on += T_ON_BIAS
                t.end += T_END_BIAS
                return
    t.on = t.peak = t.end = ABSENT
    t.size = 0
