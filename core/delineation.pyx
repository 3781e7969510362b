"""Onset, peak and end of the QRS, P and T waves of one lead (Martinez 2004; Sayadi 2014).

A wave is a run of lobes of the wavelet transform. Its edges lie where the outer lobes have fallen to a share of
their maxima, or stop falling. The transform is exact and so is every comparison.
"""
from libc.stdint cimport int32_t

from .arithmetic cimport abs32, max32, min32, part
from .interface cimport ABSENT
from .wavelet cimport wavelet_detail, wavelet_halve, wavelet_scale, wavelet_smooth


cdef enum:  # QRS; times in ticks, shares of the steepest slope in Q8
    CORE_REACH = 14
    DROWNED_Q8 = 100
    FAR_GAP = 18
    ON_LOBE_Q8 = 12
    END_LOBE_Q8 = 11
    ON_GAP = 3
    END_GAP = 3
    ON_GAP_Q8 = 12
    END_GAP_Q8 = 4
    ON_FAR = 11
    END_FAR = 12
    ON_FAR_Q8 = 2
    END_FAR_Q8 = 7
    ON_Q8 = 22  # of the outer lobe
    END_Q8 = 26
    ON_MAIN_Q8 = 12  # of the main lobe
    END_MAIN_Q8 = 24
    LOBE_NOISE_Q8 = 400  # multiples of the noise
    EDGE_NOISE_Q8 = 128
    ON_VALLEY_Q8 = 128
    END_VALLEY_Q8 = 128
    ON_BIAS = -2
    END_BIAS = 1

cdef enum:  # P and T; times in steps of two ticks
    T_EARLIEST = 3
    T_RISE_Q8 = 18
    T_FALL_Q8 = 18
    P_FARTHEST = 50
    P_RISE_Q8 = 9
    P_FALL_Q8 = 75
    T_BEFORE_Q8 = 70
    T_AFTER_Q8 = 2
    T_THIRD_BEFORE_Q8 = 110
    T_THIRD_AFTER_Q8 = 166
    T_GAP = 13
    T_ON_Q8 = 100
    T_END_Q8 = 88
    T_VALLEY_Q8 = 135
    T_ON_BIAS = 0
    T_END_BIAS = 0
    P_BEFORE_Q8 = 30
    P_AFTER_Q8 = 35
    P_THIRD_BEFORE_Q8 = 150
    P_THIRD_AFTER_Q8 = 226
    P_GAP = 13
    P_ON_Q8 = 143
    P_END_Q8 = 225
    P_VALLEY_Q8 = 275
    P_ON_BIAS = 0
    P_END_BIAS = 1
    P_LEAST_Q8 = 60
    P_LOBES = 2

ctypedef struct QrsRules:
    int32_t step
    int32_t lobe_q8
    int32_t gap
    int32_t gap_q8
    int32_t far
    int32_t far_q8
    int32_t edge_q8
    int32_t main_q8
    int32_t valley_q8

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


cdef int32_t qrs_limit(const int32_t *w, int32_t main, int32_t noise, const QrsRules *rules) noexcept nogil:
    """The outer edge of the chain of lobes that starts at `main`, in the direction of `rules.step`."""
    cdef int32_t size = abs32(w[main]), step = rules.step, lobe = main
    cdef int32_t stop = 2 * QRS_REACH - 1 if step > 0 else 0
    cdef int32_t least_edge = max32(part(size, rules.main_q8), min32(part(noise, EDGE_NOISE_Q8), size >> 2))
    cdef int32_t least_lobe = min32(part(noise, LOBE_NOISE_Q8), size >> 1)
    cdef int32_t i, limit, share_q8
    while True:
        limit = edge(w, lobe, stop, max32(part(abs32(w[lobe]), rules.edge_q8), least_edge), rules.valley_q8)
        i = limit
        lobe = -1
        while lobe < 0 and i != stop and abs32(i - limit) < FAR_GAP:
            i += step
            # The farther from the last lobe and from the beat, the larger a lobe must be.
            share_q8 = (
                rules.lobe_q8 + rules.gap_q8 * max32(abs32(i - limit) - rules.gap, 0)
                + rules.far_q8 * max32(step * (i - QRS_REACH) - rules.far, 0)
            )
            if abs32(w[i]) > abs32(w[i - step]) and abs32(w[i]) > max32(part(size, min32(share_q8, 256)), least_lobe):
                lobe = i
        if lobe < 0:
            return limit
        while lobe != stop and abs32(w[lobe + step]) >= abs32(w[lobe]):
            lobe += step


cdef void delineation_qrs(int32_t *x, Wave *qrs) noexcept nogil:
    """`x` holds QRS_TICKS ticks with the beat in the middle, and WAVE_WORDS words in all. Marks count from the beat.

    The QRS is sought in W2, or in W3 if hum or noise drowns it there.
    """
    cdef QrsRules rules
    cdef int32_t i, main, noise
    cdef int32_t *w = x + QRS_TICKS  # w[i] is the slope half a tick after i - QRS_REACH
    wavelet_smooth(x, QRS_TICKS, 1)
    for i in range(2 * QRS_REACH):
        w[i] = x[i + 6] - x[i + 4]
    main = steepest(w, QRS_REACH - CORE_REACH, QRS_REACH + CORE_REACH)
    noise = qrs_noise(w)
    qrs.size = abs32(w[main])
    if noise > part(qrs.size, DROWNED_Q8):
        w = x
        wavelet_detail(w, wavelet_smooth(w, QRS_TICKS - 3, 2), 3)
        main = steepest(w, QRS_REACH - CORE_REACH, QRS_REACH + CORE_REACH)
        noise = qrs_noise(w)
        qrs.size = abs32(w[main]) >> 4
    if qrs.size == 0:
        qrs.on = qrs.peak = qrs.end = ABSENT
        return
    qrs.peak = main - QRS_REACH
    rules.step = -1
    rules.lobe_q8 = ON_LOBE_Q8
    rules.gap = ON_GAP
    rules.gap_q8 = ON_GAP_Q8
    rules.far = ON_FAR
    rules.far_q8 = ON_FAR_Q8
    rules.edge_q8 = ON_Q8
    rules.main_q8 = ON_MAIN_Q8
    rules.valley_q8 = ON_VALLEY_Q8
    qrs.on = qrs_limit(w, main, noise, &rules) - QRS_REACH + ON_BIAS
    rules.step = 1
    rules.lobe_q8 = END_LOBE_Q8
    rules.gap = END_GAP
    rules.gap_q8 = END_GAP_Q8
    rules.far = END_FAR
    rules.far_q8 = END_FAR_Q8
    rules.edge_q8 = END_Q8
    rules.main_q8 = END_MAIN_Q8
    rules.valley_q8 = END_VALLEY_Q8
    qrs.end = qrs_limit(w, main, noise, &rules) + 1 - QRS_REACH + END_BIAS


cdef int32_t likeliest(const int32_t *w, int32_t n, int32_t first, int32_t rise, int32_t last, int32_t fall) noexcept nogil:
    """The largest maximum of |w|, weighted by a window that rises from `first` and falls toward `last`; or -1."""
    cdef int32_t i, size, best = -1, most = 0
    for i in range(max32(first + 1, 1), min32(last, n - 1)):
        size = abs32(w[i])
        if size > most and size >= abs32(w[i - 1]) and size > abs32(w[i + 1]):
            size = part(size, min32(min32((i - first) * rise, (last - i) * fall), 256))
            if size > most:
                most = size
                best = i
    return best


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
        for scale in range(3 if intracardiac else 4, 6):
            w = slopes_at_scale(x, n, scale)
            main = likeliest(w, n - 1, n - P_FARTHEST, P_RISE_Q8, n - 1, P_FALL_Q8)
            if main >= 0 and outline(w, n - 1, main, &rules, p) >= P_LOBES and abs32(p.size) > part(abs32(qrs_size), P_LEAST_Q8):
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
        for scale in range(3 if intracardiac else 4, 6):
            w = slopes_at_scale(x, n, scale)
            main = likeliest(w, n - 1, T_EARLIEST, T_RISE_Q8, latest >> 1, T_FALL_Q8)
            if main >= 0 and (outline(w, n - 1, main, &rules, t) > 1 or scale >= 4):
                t.on += T_ON_BIAS
                t.end += T_END_BIAS
                return
    t.on = t.peak = t.end = ABSENT
    t.size = 0
