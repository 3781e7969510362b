"""One of each idiom that a kernel may use."""
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t
from libc.string cimport memset


cdef enum:  # sizes
    TAPS = 4  # of the filter
    RING = 2 * TAPS
    WIDE = 1 << 17

# What the filter remembers.
ctypedef struct Filter:  # one for each lead
    # The newest is last.
    int16_t taps[TAPS]  # in adu
    int32_t count
    int32_t *more

ctypedef void (*Report)(void *context, int32_t value) noexcept nogil


cdef inline int32_t bump(Filter *f) noexcept nogil:
    f.count += 1
    return f.count


cdef int32_t logic(int32_t a, int32_t b, int32_t c) noexcept nogil:
    """Every way to join conditions.

    A second paragraph, with */ in it.
    """
    cdef int32_t total = 0
    cdef bint both = a > 0 and b > 0
    if (a > 1 or b > 1) and (c > 1 or a < -1):  # mixed
        total += 1
    # Between statements.
    if a > 1 and b > 1 or not (c > 1 and a) or b == -2:
        total += 2
    elif -1 <= a < 2:
        total += 4
    elif a == 2 or a == 3:
        pass
    else:
        # First in a block.
        total -= 8

    cdef int32_t every = a and b and c > 1, some = a > 0 and (b == 1 or c), first = a or b
    total += 16 * every + 32 * some + 512 * first
    if not both:
        return total * 1000
    elif c & 1 == 0:
        total <<= 1
    else:
        total = total - (a - b) - -c
    if a in (1, 3) and (b if c else a) > 2:
        total += (a > b) + (1 if a > 2 and c else 2 if b > 2 else 3)
    return total


cdef int32_t loops(int32_t a, int32_t b, int32_t c) noexcept nogil:
    cdef Filter f
    cdef int32_t i, j, total = 0
    cdef int32_t k = -7
    cdef int32_t held[RING]
    memset(&f, 0, sizeof(Filter))
    f.more = held
    f.count = total = a * a - a * a
    for i in range(RING):
        held[i] = i * a
    for i in range(TAPS - 1, -1, -1):
        f.taps[i] = <int16_t>(held[i] + 300)
    for i in range(0, b + 4, 2):
        if i == 2:
            continue
        for j in range(c):
            if j > a:
                break
            total = bump(&f) + total
            f.more[j + 1] += total & 7
        b -= 1
    for i in range(f.count):
        total += bump(&f)
    for k in range(c):
        if k > a:
            break
    while total < 40 and (a > 0 or total < 3):
        total += 3
        if total & 4:
            continue
        total += 1
    while True:
        total += 1
        if total % 5 == 0:
            break
    held[bump(&f) & 3] += 128
    bump(&f)
    cdef uint32_t mask = 0
    cdef int32_t *cursor
    cdef bint odd = a & 1
    mask = (mask + c) & 7
    cursor = held + RING - 3
    total += (cursor - (mask & 1) + 1)[0] + (cursor + (mask & 1) - 2)[1]
    cursor -= odd
    odd |= b > 2
    total += cursor[0] + 3 * odd + (mask > <uint32_t>b)
    return (total + k * 100 + held[1] + held[2] + f.taps[1]
            + <int32_t>((<int64_t>a * WIDE) >> 15) + <int32_t>(<uint32_t>b >> 30) + (1 << 12))


cdef int32_t first_multiple(int32_t a) noexcept nogil:
    cdef int32_t n = a * a
    while True:
        n += 1
        if n % 7 == 0:
            return n


cdef void tell(Report report, void *context, const Filter *f, int32_t unused) noexcept nogil:
    if report == NULL:
        return
    report(context, f.taps[0])


cdef int32_t idioms_run(int32_t a, int32_t b, int32_t c) noexcept nogil:
    """The entry point."""
    tell(NULL, NULL, NULL, 0)
    return logic(a, b, c) + 7 * loops(a, b, c) + first_multiple(a)


def run(a, b, c):
    return idioms_run(a, b, c)
