"""Beats from the device's markers, in place of our detector: where each QRS lies, and whether the markers fit.

A marker only says that a QRS is near. The fiducial point is the centroid of the slopes around it. A marker fits if
those are steeper than any since the beat before. docs/algorithms/markers.md has the rules.
"""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t

from ..arithmetic cimport abs32, beyond, clamp32, divide, max32, min32, quotient
from ..history cimport LONG_AGO, History, history_after, history_age
from ..interface cimport MARKER_VP, Config, LeadConfig


cdef enum:  # tuned: by hand, from the lengths of the waves
    REFRACTORY_TICKS = 60  # a ventricular marker sooner than this after the last is of the same beat
    ATRIAL_TICKS = 16  # an atrial marker accounts for the slopes until this long after it
    EARLIEST_TICKS = 22  # the fiducial point lies at most this long before its marker, ...
    LATEST_TICKS = 34  # ... or after it
    BLANK_TICKS = 7  # a stimulus and its ringing last this long, from a tick before its marker

cdef enum:  # tuned: on labelled records, with their beats moved and exchanged
    CLEAR_Q8 = 192  # a beat is clear in a lead whose slopes since the last stayed below this fraction of its own
    BASE_PARTS = 4  # the centroid is that of the slopes' excess over the steepest, divided by this
    MISFIT_DOUBT = 2  # a marker that does not fit adds this much doubt, and one that does takes 1 away
    LOW_DOUBT = 4  # the markers fit again at this much, ...
    HIGH_DOUBT = 12  # ... do not at this much, ...
    FULL_DOUBT = 16  # ... and it rises no further than this

cdef enum:
    SLOPE_TICKS = 4
    LEAD_IN_TICKS = 73  # the stages read this far before a marker
    SCAN_TICKS = 64  # slopes are scanned at each multiple of this, before they leave the shortest history


cdef void markers_init(
    Markers *markers, LeadMarkers *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil:
    """Both structs must be zero."""
    cdef int32_t i
    markers.leads = leads
    for i in range(config.n_leads):
        leads[i].floor_adu = <uint16_t>min32(quotient(config.min_qrs_uv << 15, lead_configs[i].uv_per_adu_q16), 65535)


cdef void skip_to(Markers *markers, const History *history, uint32_t sample) noexcept nogil:
    """Slopes are taken between fixed samples, so that it does not matter when they are scanned."""
    cdef uint32_t step = SLOPE_TICKS << history.tick_shift
    sample = (sample + step - 1) & ~(step - 1)
    if <int32_t>(sample - markers.scanned) > 0:
        markers.scanned = sample


cdef void markers_listen(Markers *markers, const History *history, bint listens) noexcept nogil:
    """Whether samples are stored from now on. Call only when `markers_step` has just handed on a beat."""
    if listens and not markers.is_listening:
        markers.listening_since = history.now
        skip_to(markers, history, history.now)
    markers.is_listening = listens


cdef void markers_rewind(Markers *markers, const History *history, bint is_level_before) noexcept nogil:
    """After `history_rewind`. If the history `is_level_before` its start, even the first beat can be seen."""
    cdef int32_t i
    markers.has_given = markers.has_located = markers.doubt = markers.is_unfit = 0
    markers.is_listening = 1
    markers.given.sample = history_after(history, history.now, -LONG_AGO)
    markers.listening_since = markers.given.sample if is_level_before else history.now
    markers.scanned = markers.due = history.now
    for i in range(history.n_leads):
        markers.leads[i].outside_adu = 0


cdef void scan(Markers *markers, const History *history, uint32_t marker) noexcept nogil:
    """Takes the slopes that are too early to belong to a marker at this sample or later."""
    cdef uint32_t at, step = SLOPE_TICKS << history.tick_shift, mask = history.mask
    cdef uint32_t stop = history_after(history, marker, -BEFORE_TICKS) & ~(step - 1)
    cdef int32_t i, x, before, steepest
    cdef const int16_t *ring
    if <int32_t>(stop - markers.scanned) <= 0:
        return
    for i in range(history.n_leads):
        ring = history.leads[i].ring_adu
        steepest = markers.leads[i].outside_adu
        at = markers.scanned
        before = ring[at & mask]
        while at != stop:
            at += step
            x = ring[at & mask]
            if beyond(x - before, steepest):
                steepest = abs32(x - before)
            before = x
        markers.leads[i].outside_adu = <uint16_t>steepest
    markers.scanned = stop


cdef void blank(const History *history, int16_t *ring, uint32_t marker) noexcept nogil:
    """Holds the level through a stimulus, whose size in the samples changes from beat to beat."""
    cdef uint32_t at = history_after(history, marker, -PACED_TICKS - 1)
    cdef int32_t i
    for i in range(BLANK_TICKS << history.tick_shift):
        ring[(at + i) & history.mask] = ring[(at - 1) & history.mask]


cdef int32_t add_slopes(const History *history, const int16_t *ring, uint32_t at, int32_t *sums) noexcept nogil:
    """Adds the sizes of MARKER_WORDS slopes, two ticks apart, to `sums`. Returns the largest."""
    cdef uint32_t step = 2 << history.tick_shift, mask = history.mask
    cdef int32_t size, steepest = 0
    cdef const int32_t *stop = sums + MARKER_WORDS
    while sums != stop:
        size = abs32(ring[(at + 2 * step) & mask] - ring[at & mask])
        sums[0] += size
        steepest = max32(steepest, size)
        at += step
        sums += 1
    return steepest


cdef void negate(int32_t *sums) noexcept nogil:
    cdef int32_t k
    for k in range(MARKER_WORDS):
        sums[k] = -sums[k]


cdef int32_t centroid(const int32_t *sums) noexcept nogil:
    """In ticks from the marker. Error: half a tick, and under a tenth more from the shift.

    Overflow: the sums are below 2^24, and after the shift below 2^16, so the moment is below 2^27.
    """
    cdef int32_t k, excess, peak = 0, shift = 0, total = 0, moment = 0
    for k in range(MARKER_WORDS):
        peak = max32(peak, sums[k])
    while peak >> shift >= 65536:
        shift += 1
    for k in range(MARKER_WORDS):
        excess = BASE_PARTS * (sums[k] >> shift) - (peak >> shift)
        if excess > 0:
            total += excess
            moment += k * excess
    return divide(2 * moment, total) + SLOPE_TICKS // 2 - BEFORE_TICKS


cdef void markers_locate(Markers *markers, History *history, bint blanks, int32_t *scratch) noexcept nogil:
    """Looks at the beat of `given` in each lead, and sets its offset from the leads in which it is clear."""
    cdef uint32_t start = history_after(history, markers.given.sample, -BEFORE_TICKS)
    cdef int32_t i, steepest, offset, has_signal = 0
    cdef LeadMarkers *lead
    markers.fits = 0
    for i in range(0, MARKER_WORDS, 4):
        scratch[i] = scratch[i + 1] = scratch[i + 2] = scratch[i + 3] = 0
    for i in range(history.n_leads):
        lead = markers.leads + i
        lead.is_silent = 1
        lead.is_clear = 0
        if history_age(history, history.leads[i].gap_at) <= history_age(history, start):
            continue
        if blanks and markers.given.is_paced:
            blank(history, history.leads[i].ring_adu, markers.given.sample)
        steepest = add_slopes(history, history.leads[i].ring_adu, start, scratch)
        lead.is_silent = steepest <= lead.floor_adu
        lead.is_clear = not lead.is_silent and 256 * lead.outside_adu < CLEAR_Q8 * steepest
        has_signal |= max32(steepest, lead.outside_adu) > lead.floor_adu
        if lead.is_clear:
            markers.fits = 1
        else:  # which is rare, so its slopes are taken off again
            negate(scratch)
            add_slopes(history, history.leads[i].ring_adu, start, scratch)
            negate(scratch)
    if markers.fits:
        offset = centroid(scratch)
        markers.fits = -EARLIEST_TICKS <= offset and offset <= LATEST_TICKS
        if markers.fits:
            markers.offsets[markers.given.is_paced] = <int16_t>offset
    if has_signal:
        markers.doubt = <uint8_t>clamp32(markers.doubt + (-1 if markers.fits else MISFIT_DOUBT), 0, FULL_DOUBT)
        markers.is_unfit = markers.doubt >= HIGH_DOUBT or (markers.is_unfit and markers.doubt > LOW_DOUBT)


cdef void pass_on(Markers *markers, const History *history) noexcept nogil:
    """`given` becomes `located`, and the slopes outside it have served."""
    cdef int32_t i
    markers.fiducial = history_after(history, markers.given.sample, markers.offsets[markers.given.is_paced])
    markers.located = markers.given
    markers.has_given = 0
    markers.has_located = 1
    for i in range(history.n_leads):
        markers.leads[i].outside_adu = 0


cdef uint32_t beat_due(const Markers *markers, const History *history) noexcept nogil:
    """When the next beat is to be located or handed on. With none on its way, that is far off."""
    if markers.has_located:
        return history_after(history, markers.fiducial, TAKE_TICKS)
    if markers.has_given:
        return history_after(history, markers.given.sample, AFTER_TICKS)
    return history_after(history, history.now, LONG_AGO)


cdef void set_due(Markers *markers, const History *history) noexcept nogil:
    cdef uint32_t next_scan = (history.now | ((SCAN_TICKS << history.tick_shift) - 1)) + 1
    markers.due = beat_due(markers, history)
    if markers.is_listening and <int32_t>(markers.due - next_scan) > 0:
        markers.due = next_scan


cdef void markers_give(Markers *markers, const History *history, uint32_t sample, int32_t kind) noexcept nogil:
    """Takes a marker of a MARKER_* kind, on the next sample to be written or one of the four after it."""
    cdef int32_t shift = history.tick_shift, after = ATRIAL_TICKS
    cdef uint32_t since_last, start = sample >> shift << shift
    cdef Marked *given = &markers.given
    if kind <= MARKER_VP:
        since_last = (start - given.sample) >> shift
        if markers.has_given or since_last < REFRACTORY_TICKS:
            return
        after = AFTER_TICKS + PACED_TICKS * kind
        given.sample = history_after(history, start, PACED_TICKS * kind)
        given.interval = <int16_t>(since_last + PACED_TICKS * kind if since_last < LONG_AGO - PACED_TICKS else LONG_AGO)
        given.is_paced = <uint8_t>kind
        given.is_seen = (given.sample - markers.listening_since) >> shift >= LEAD_IN_TICKS and markers.is_listening
        markers.has_given = 1
    if markers.is_listening:
        scan(markers, history, start)
    skip_to(markers, history, history_after(history, start, after))
    if markers.has_given and not given.is_seen and not markers.has_located:  # it has nothing to wait for
        pass_on(markers, history)
    set_due(markers, history)


cdef bint markers_step(Markers *markers, History *history, bint blanks, int32_t *scratch) noexcept nogil:
    """Does what is due by `history.now`. Returns 1 if that hands on the beat of `located`; then call it again.

    A history that has not cut out the pacing spikes `blanks` them. `scratch` holds MARKER_WORDS words.
    """
    while <int32_t>(history.now - beat_due(markers, history)) >= 0:
        if markers.has_located:
            markers.has_located = 0
            return 1
        markers.given.is_seen &= markers.is_listening
        if markers.given.is_seen:
            markers_locate(markers, history, blanks, scratch)
        pass_on(markers, history)
    if markers.is_listening:
        scan(markers, history, history.now)
    set_due(markers, history)
    return 0
