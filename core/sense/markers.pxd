from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t

from ..history cimport History
from ..interface cimport Config, LeadConfig


cdef enum:  # tuned: a marker may lie anywhere in a QRS of 200 ms
    BEFORE_TICKS = 32  # the QRS is sought from this long before a marker ...
    AFTER_TICKS = 44  # ... until this long after it
    PACED_TICKS = 12  # a stimulus comes before its QRS, so its marker is moved on by this much

cdef enum:
    TAKE_TICKS = 63  # a beat is handed on this long after its fiducial point, when its ST segment is in
    MARKER_WORDS = 36  # of scratch: (BEFORE_TICKS + AFTER_TICKS - 4) / 2

ctypedef struct LeadMarkers:  # a slope is the difference over four ticks
    uint16_t floor_adu  # the slope of the smallest QRS
    uint16_t outside_adu  # the steepest since the last beat, away from any marker
    uint8_t is_silent  # 1 if the last beat that was seen did not show in this lead, or fell on a gap
    uint8_t is_clear  # 1 if it stood out from all since the beat before

ctypedef struct Marked:  # a ventricular marker on its way
    uint32_t sample  # the start of its tick
    int16_t interval  # ticks since the one before, up to LONG_AGO
    uint8_t is_paced
    uint8_t is_seen  # 1 if the history holds its beat; else it is placed as the last one was

ctypedef struct Markers:
    uint8_t has_given  # 1 while `given` waits for its QRS
    uint8_t has_located  # 1 while `located` waits for its ST segment
    uint8_t is_listening  # 0 while samples are not even stored
    uint8_t fits  # 1 if the last beat that was seen was clear in some lead, and near its marker
    uint8_t doubt  # rises with markers that do not fit, and falls with others
    uint8_t is_unfit  # 1 from when `doubt` is high until it is low again
    int16_t offsets[2]  # ticks from the last marker that fitted to its fiducial point: sensed, and paced
    uint32_t due  # `markers_step` has no work before this sample
    Marked given
    Marked located
    uint32_t fiducial  # of `located`
    uint32_t listening_since
    uint32_t scanned  # `outside_adu` covers the signal up to here
    LeadMarkers *leads


cdef inline bint markers_are_pending(const Markers *markers) noexcept nogil:
    return markers.has_given | markers.has_located


cdef void markers_init(
    Markers *markers, LeadMarkers *leads, const Config *config, const LeadConfig *lead_configs
) noexcept nogil
cdef void markers_rewind(Markers *markers, const History *history, bint is_level_before) noexcept nogil
cdef void markers_listen(Markers *markers, const History *history, bint listens) noexcept nogil
cdef void markers_give(Markers *markers, const History *history, uint32_t sample, int32_t kind) noexcept nogil
cdef bint markers_step(Markers *markers, History *history, bint blanks, int32_t *scratch) noexcept nogil
