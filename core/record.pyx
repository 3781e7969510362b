"""What a monitor has learnt, as a record that survives a reset. docs/reference/record.md gives the format.

One walk over the fields serves to write and to read, so the two cannot disagree. Numbers are little-endian. A field
that is read is held to its range, so no record, whatever made it, can lead the monitor out of its arrays.
"""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t

from .decide.alarms cimport Alarms
from .arithmetic cimport clamp32
from .decide.combined cimport CombinedLead
from .decide.episodes cimport Episode
from .interface cimport (
    CAUSE_CONDUCTION, ERROR_DAMAGED, ERROR_MISMATCH, ERROR_SIZE, ERROR_VERSION, EVIDENCE_LEVEL, N_DETECTORS, N_FEATURES,
    RULE_COMBINED, Config, LeadConfig,
)
from .measure.measurements cimport REFERENCE_BEATS, QrsReference
from .sense.pacing cimport FULL_EVIDENCE
from .decide.rate cimport KNOWN_S, N_BANDS
from .decide.series cimport BASELINE_SLOTS, Reference, Series, series_most_tracks, series_store_length
from .decide.shifts cimport N_QRS_MEASURES, QRS_POINTS, QrsTrend
from .state cimport State
from .sense.template cimport FIRST_CHALLENGER, N_TEMPLATES, TAPS, Templates


cdef enum:
    RECORD_MAGIC = 0x524D5349  # "ISMR"
    RECORD_VERSION = 1
    HEAD_BYTES = 12  # the magic number, the version and the length
    CHECKSUM_BYTES = 4
    COMMON_BYTES = 139  # what the walks below come to: once, ...
    LEAD_BYTES = 173  # ... for each lead but for its tracks and its store, ...
    TRACK_BYTES = 16
    COMBINED_BYTES = 268  # ... and for each lead under the combined rule

ctypedef struct Cursor:
    uint8_t *to  # NULL when reading
    const uint8_t *source
    int32_t differs  # 1 once a field that must be the same is not


cdef int32_t number(Cursor *cursor, int32_t n_bytes, int32_t value) noexcept nogil:
    """Writes `value` and returns it, or returns what is read in its place: 1, 2 or 4 bytes, with a sign."""
    cdef int32_t i
    cdef uint32_t bits = 0, top = (<uint32_t>1) << (8 * n_bytes - 1)
    if cursor.to != NULL:
        for i in range(n_bytes):
            cursor.to[i] = <uint8_t>(<uint32_t>value >> (8 * i))
        cursor.to += n_bytes
        return value
    for i in range(n_bytes):
        bits |= <uint32_t>cursor.source[i] << (8 * i)
    cursor.source += n_bytes
    return <int32_t>((bits ^ top) - top)


cdef void field(Cursor *cursor, int32_t n_bytes, int32_t *value, int32_t least, int32_t most) noexcept nogil:
    cdef int32_t found = number(cursor, n_bytes, value[0])
    if cursor.to == NULL:
        value[0] = clamp32(found, least, most)


cdef void small(Cursor *cursor, int32_t *value, int32_t most) noexcept nogil:
    field(cursor, 1, value, 0, most)


cdef void count(Cursor *cursor, int32_t *value) noexcept nogil:
    field(cursor, 2, value, -32767, 32767)


cdef void word(Cursor *cursor, int32_t *value, int32_t bits) noexcept nogil:
    field(cursor, 4, value, -(1 << bits), 1 << bits)


cdef void halves(Cursor *cursor, int16_t *values, int32_t n, int32_t least, int32_t most) noexcept nogil:
    cdef int32_t i, found
    for i in range(n):
        found = number(cursor, 2, values[i])
        if cursor.to == NULL:
            values[i] = <int16_t>clamp32(found, least, most)


cdef void same(Cursor *cursor, int32_t n_bytes, int32_t value) noexcept nogil:
    cursor.differs |= number(cursor, n_bytes, value) != value


cdef void walk_identity(Cursor *cursor, const State *state) noexcept nogil:
    """What gives the rest its meaning. Thresholds are not part of it."""
    cdef const Config *config = &state.config
    cdef const LeadConfig *lead
    cdef int32_t i
    same(cursor, 2, config.n_leads)
    same(cursor, 2, config.fs_hz)
    same(cursor, 2, config.glrt_window_s)
    same(cursor, 1, config.rule)
    same(cursor, 1, config.slope_half)
    same(cursor, 1, config.st_only + 2 * config.markers)
    same(cursor, 1, config.intracardiac + 2 * config.economy + 4 * config.slope_subsample + 8 * config.always_r)
    for i in range(config.n_leads):
        lead = state.lead_configs + i
        same(cursor, 4, lead.uv_per_adu_q16)
        same(cursor, 1, lead.detector)
        same(cursor, 1, lead.tp_baseline + 2 * lead.st_valid + 4 * ((lead.highpass_mhz + 63) >> 6))


cdef void walk_episode(Cursor *cursor, Episode *episode, int32_t n_leads) noexcept nogil:
    """An episode that is open in the record goes on. One that is open only in the monitor stays cut short."""
    cdef int32_t is_open = episode.is_open, back_s = episode.back_s, peak_q8 = episode.peak_q8
    cdef int32_t lead = episode.opening.lead, feature = episode.opening.feature, kind = episode.opening.kind
    cdef int32_t statistic_q8 = episode.opening.statistic_q8, threshold_q8 = episode.opening.threshold_q8
    small(cursor, &is_open, 1)
    field(cursor, 2, &lead, 0, n_leads - 1)
    small(cursor, &feature, N_FEATURES - 1)
    small(cursor, &kind, EVIDENCE_LEVEL)
    word(cursor, &statistic_q8, 30)
    word(cursor, &threshold_q8, 30)
    field(cursor, 4, &peak_q8, 0, 1 << 28)
    field(cursor, 2, &back_s, 0, 600)
    if is_open and cursor.to == NULL:
        episode.is_open = 1
        episode.is_cut_short = 0
        episode.opening.lead = <int16_t>lead
        episode.opening.feature = <uint8_t>feature
        episode.opening.kind = <uint8_t>kind
        episode.opening.statistic_q8 = statistic_q8
        episode.opening.threshold_q8 = threshold_q8
        episode.peak_q8 = peak_q8
        episode.back_s = <int16_t>back_s


cdef void walk_alarms(Cursor *cursor, Alarms *alarms) noexcept nogil:
    cdef int32_t i
    for i in range(N_DETECTORS):
        walk_episode(cursor, alarms.episodes + i, alarms.config.n_leads)
    field(cursor, 4, &alarms.rate.seconds, 0, 86400)
    field(cursor, 4, &alarms.rate.resting_rr_q16, 1 << 16, 750 << 16)
    small(cursor, &alarms.to_search_s, 127)
    field(cursor, 2, &alarms.undo_s, 0, 32767)
    small(cursor, &alarms.shift.cause, CAUSE_CONDUCTION)
    count(cursor, &alarms.shift.qrs_change_q12)
    field(cursor, 2, &alarms.shift.lead, 0, alarms.config.n_leads - 1)
    small(cursor, &alarms.shift.measure, N_QRS_MEASURES - 1)
    count(cursor, &alarms.shift.before)
    count(cursor, &alarms.shift.after)


cdef void walk_rhythm(Cursor *cursor, State *state) noexcept nogil:
    cdef Templates *templates = &state.templates
    cdef int32_t i
    field(cursor, 2, &state.rhythm.mean_rr_q4, 0, 12000)
    small(cursor, &state.rhythm.pacing, 127)
    small(cursor, &state.rhythm.paced, 1)
    small(cursor, &templates.rhythm, 1)
    small(cursor, &templates.pacing.evidence, FULL_EVIDENCE)
    small(cursor, &templates.pacing.delay, 127)
    field(cursor, 2, &templates.rr_q4, 0, 12000)
    field(cursor, 2, &templates.irregularity_q12, 0, 4096)
    small(cursor, &templates.n_changes, 8)
    for i in range(FIRST_CHALLENGER):
        field(cursor, 2, &templates.votes_q8[i], 0, 11100)


cdef void walk_series(Cursor *cursor, Series *series, int32_t n_tracks) noexcept nogil:
    cdef int32_t paced, i
    cdef Reference *reference
    for paced in range(2):
        small(cursor, &series.ready[paced], 1)
        field(cursor, 4, &series.jitter_q8[paced], 0, 1 << 24)
        for i in range(n_tracks):
            reference = &series.tracks[i].references[paced]
            field(cursor, 4, &reference.level_q14, -32768 * 16384, 32767 * 16384)
            field(cursor, 4, &reference.sigma_q8, 1, 1 << 25)
    small(cursor, &series.paced, 1)
    small(cursor, &series.window_paced, 1)
    field(cursor, 2, &series.n_window, 0, series.window_s)
    small(cursor, &series.next_window, series.window_s - 1)
    small(cursor, &series.slots_paced, 1)
    small(cursor, &series.n_slots, BASELINE_SLOTS)
    field(cursor, 2, &series.slot_wait_s, 0, 1440)
    field(cursor, 4, &series.elapsed_s, 0, 86400)
    field(cursor, 4, &series.absent_s, 0, 86400)
    halves(cursor, series.store, series.length, -32768, 32767)


cdef void walk_qrs_reference(Cursor *cursor, QrsReference *reference) noexcept nogil:
    cdef int32_t rise_adu = reference.landmark.rise_adu
    small(cursor, &reference.n_beats, REFERENCE_BEATS)
    field(cursor, 1, &reference.polarity, -1, 1)
    field(cursor, 4, &reference.qrs_uv, 0, 1 << 24)
    word(cursor, &reference.total_uv, 28)
    word(cursor, &reference.balance_uv, 29)
    halves(cursor, &reference.landmark.at, 1, -400, 400)
    halves(cursor, &reference.landmark.reach, 1, 0, 20)
    field(cursor, 4, &rise_adu, 0, 65535)
    if cursor.to == NULL:
        reference.landmark.rise_adu = <uint16_t>rise_adu


cdef void walk_combined(Cursor *cursor, CombinedLead *lead, QrsTrend *trend) noexcept nogil:
    cdef int32_t paced, band
    word(cursor, &lead.trend_uv_q8, 26)
    word(cursor, &lead.drift_uv_q14, 29)
    word(cursor, &lead.former_uv_q8, 26)
    word(cursor, &lead.step_uv, 17)
    field(cursor, 4, &lead.undone_uv, 0, 1 << 17)
    field(cursor, 4, &lead.doubt_uv_q8, 0, 1 << 24)
    count(cursor, &lead.sustained_s)
    count(cursor, &lead.slow_s)
    count(cursor, &lead.armed_s)
    small(cursor, &lead.onset_s, 127)
    small(cursor, &lead.insensitive, 1)
    word(cursor, &lead.plateau.level_uv_q8, 26)
    word(cursor, &lead.plateau.anchor_uv_q8, 26)
    field(cursor, 2, &lead.plateau.seconds, 0, 32767)
    count(cursor, &lead.plateau.steady_s)
    count(cursor, &lead.plateau.off_s)
    word(cursor, &lead.rate_effect.usual_uv_q8, 24)
    word(cursor, &lead.rate_effect.offset_uv_q8, 24)
    field(cursor, 4, &lead.rate_effect.allowance_q16, 0, 1 << 20)
    for paced in range(2):
        field(cursor, 4, &lead.variability_uv_q12[paced], 0, 1 << 29)
        halves(cursor, lead.by_rate[paced].learnt_s, N_BANDS, 0, KNOWN_S)
        for band in range(N_BANDS):
            word(cursor, &lead.by_rate[paced].offsets_uv_q8[band], 24)
    small(cursor, &trend.seconds, 2 * QRS_POINTS - 1)
    small(cursor, &trend.known_s, 2 * QRS_POINTS)
    halves(cursor, trend.points[0], QRS_POINTS, 0, 32767)
    halves(cursor, trend.points[1], QRS_POINTS, -32767, 32767)


cdef void walk_learnt(Cursor *cursor, State *state) noexcept nogil:
    cdef int32_t i, paced
    walk_alarms(cursor, &state.alarms)
    walk_rhythm(cursor, state)
    for i in range(state.config.n_leads):
        for paced in range(2):
            if not state.plan.spot_checks:
                halves(cursor, state.templates.leads[i].taps_q4[paced], TAPS, -16400, 16400)
            walk_qrs_reference(cursor, &state.leads[i].measure.references[paced])
        walk_series(cursor, state.alarms.series + i, series_most_tracks(&state.config))
        if state.config.rule == RULE_COMBINED:
            walk_combined(cursor, state.alarms.combined + i, state.alarms.trends + i)


cdef int32_t checksum(const uint8_t *data, int32_t n) noexcept nogil:
    """The CRC-32 of zlib and Ethernet."""
    cdef int32_t i, _bit
    cdef uint32_t crc = 0xFFFFFFFFU
    for i in range(n):
        crc ^= data[i]
        for _bit in range(8):
            crc = (crc >> 1) ^ (0xEDB88320U if crc & 1 else 0U)
    return <int32_t>(crc ^ 0xFFFFFFFFU)


cdef void start(Cursor *cursor, uint8_t *to, const uint8_t *source) noexcept nogil:
    cursor.to = to
    cursor.source = source
    cursor.differs = 0


cdef int32_t record_bytes(const Config *config) noexcept nogil:
    cdef int32_t each = LEAD_BYTES + TRACK_BYTES * series_most_tracks(config) + 2 * series_store_length(config)
    return COMMON_BYTES + config.n_leads * (each + COMBINED_BYTES * (config.rule == RULE_COMBINED))


cdef void record_write(State *state, uint8_t *record) noexcept nogil:
    """`record` holds `record_bytes`. The state is only read."""
    cdef int32_t size = record_bytes(&state.config)
    cdef Cursor cursor
    start(&cursor, record, NULL)
    same(&cursor, 4, RECORD_MAGIC)
    same(&cursor, 4, RECORD_VERSION)
    same(&cursor, 4, size)
    walk_identity(&cursor, state)
    walk_learnt(&cursor, state)
    same(&cursor, CHECKSUM_BYTES, checksum(record, size - CHECKSUM_BYTES))


cdef int32_t record_check(State *state, const uint8_t *record, int32_t size) noexcept nogil:
    """0 if `size` bytes begin with a whole record for this monitor, or else ERROR_*."""
    cdef int32_t version, length
    cdef Cursor cursor
    if size < HEAD_BYTES:
        return ERROR_SIZE
    start(&cursor, NULL, record)
    same(&cursor, 4, RECORD_MAGIC)
    version = number(&cursor, 4, 0)
    length = number(&cursor, 4, 0)
    if cursor.differs or length < HEAD_BYTES + CHECKSUM_BYTES:
        return ERROR_DAMAGED
    if length > size:
        return ERROR_SIZE
    start(&cursor, NULL, record + length - CHECKSUM_BYTES)
    same(&cursor, CHECKSUM_BYTES, checksum(record, length - CHECKSUM_BYTES))
    if cursor.differs or version < 1:
        return ERROR_DAMAGED
    if version > RECORD_VERSION:
        return ERROR_VERSION
    if length != record_bytes(&state.config):
        return ERROR_MISMATCH
    start(&cursor, NULL, record + HEAD_BYTES)
    walk_identity(&cursor, state)
    return ERROR_MISMATCH if cursor.differs else 0


cdef void record_read(State *state, const uint8_t *record) noexcept nogil:
    """Loads a record that has passed `record_check` into a state whose alarms have just been started."""
    cdef int32_t i
    cdef Cursor cursor
    start(&cursor, NULL, record + HEAD_BYTES)
    walk_identity(&cursor, state)
    walk_learnt(&cursor, state)
    if state.rhythm.mean_rr_q4:
        state.rhythm.mean_rr_q4 = clamp32(state.rhythm.mean_rr_q4, 16, 12000)
    for i in range(FIRST_CHALLENGER, N_TEMPLATES):
        state.templates.votes_q8[i] = 0
