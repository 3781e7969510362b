"""What a monitor has learnt, as a record that survives a reset. docs/reference/record.md gives the format.

One walk over the fields serves to write and to read, so the two cannot disagree. Numbers are little-endian. A field
that is read is held to its range, so no record, whatever made it, can lead the monitor out of its arrays.
"""
from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint16_t, uint32_t

from .decide.alarms cimport Alarms
from .arithmetic cimport abs32, clamp32, divide
from .decide.combined cimport FORMER_S, Watcher, combined_watchers
from .decide.episodes cimport QUIET_S, Episode
from .interface cimport (
    ERROR_DAMAGED, ERROR_MISMATCH, ERROR_SIZE, ERROR_VERSION, EVIDENCE_LEVEL, N_DETECTORS, N_FEATURES,
    RULE_COMBINED, STATE_ISCHEMIC, STATE_WATCHING, Config, LeadConfig,
)
from .limits cimport limits_are_spot
from .measure.held cimport PLACING_BEATS, HeldQrs
from .measure.measurements cimport REFERENCE_BEATS, QrsReference
from .sense.outline cimport OUTLINE_TAPS, SETTLED_BEATS
from .sense.pacing cimport FULL_EVIDENCE
from .plan cimport HAS_COMBINED, HAS_DETECTOR
from .decide.series cimport BASELINE_SLOTS, Reference, Series, series_most_tracks, series_store_length
from .state cimport State
from .sense.template cimport FIRST_CHALLENGER, N_TEMPLATES, TAPS, Templates


cdef enum:
    RECORD_MAGIC = 0x524D5349  # "ISMR"
    RECORD_VERSION = 2
    HEAD_BYTES = 12  # the magic number, the version and the length
    CHECKSUM_BYTES = 4
    COMMON_BYTES = 141  # what the walks below come to: once, ...
    LEAD_BYTES = 173  # ... for each lead but for its tracks and its store, ...
    TRACK_BYTES = 16
    WATCHER_BYTES = 42  # ... and for each of its watchers under the combined rule
    SPOT_COMMON_BYTES = 65  # the first two for spot checks
    SPOT_LEAD_BYTES = 79
    FIRST_COMMON_BYTES = 139  # the same in version 1
    FIRST_COMBINED_BYTES = 268

ctypedef struct Cursor:
    uint8_t *to  # NULL when reading
    const uint8_t *source
    int32_t version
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


cdef void octet(Cursor *cursor, uint8_t *value, int32_t most) noexcept nogil:
    cdef int32_t found = number(cursor, 1, value[0]) & 255
    if cursor.to == NULL:
        value[0] = <uint8_t>(found if found < most else most)


cdef void word(Cursor *cursor, int32_t *value, int32_t bits) noexcept nogil:
    field(cursor, 4, value, -(1 << bits), 1 << bits)


cdef void halves(Cursor *cursor, int16_t *values, int32_t n, int32_t least, int32_t most) noexcept nogil:
    cdef int32_t i, found
    for i in range(n):
        found = number(cursor, 2, values[i])
        if cursor.to == NULL:
            values[i] = <int16_t>clamp32(found, least, most)


cdef void count(Cursor *cursor, int16_t *value, int32_t most) noexcept nogil:
    halves(cursor, value, 1, 0, most)


cdef inline bint is_first_version(const Cursor *cursor) noexcept nogil:
    """That knew no markers."""
    return HAS_DETECTOR and cursor.version == 1


cdef void same(Cursor *cursor, int32_t n_bytes, int32_t value) noexcept nogil:
    if number(cursor, n_bytes, value) != value:
        cursor.differs = 1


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


cdef void walk_episode(Cursor *cursor, Episode *own, int32_t n_leads) noexcept nogil:
    """An episode that is open in the record goes on. One that is open only in the monitor stays cut short."""
    cdef Episode episode = own[0]
    octet(cursor, &episode.is_open, 1)
    count(cursor, &episode.opening.lead, n_leads - 1)
    octet(cursor, &episode.opening.feature, N_FEATURES - 1)
    octet(cursor, &episode.opening.kind, EVIDENCE_LEVEL)
    word(cursor, &episode.opening.statistic_q8, 30)
    word(cursor, &episode.opening.threshold_q8, 30)
    field(cursor, 4, &episode.peak_q8, 0, 1 << 28)
    count(cursor, &episode.back_s, 600)
    if is_first_version(cursor):
        episode.is_rate_related = episode.has_persisted = episode.quiet_s = 0
    else:
        octet(cursor, &episode.is_rate_related, 1)
        octet(cursor, &episode.has_persisted, 1)
        octet(cursor, &episode.quiet_s, QUIET_S)
    if episode.is_open and cursor.to == NULL:
        episode.is_cut_short = 0
        own[0] = episode


cdef void walk_alarms(Cursor *cursor, Alarms *alarms) noexcept nogil:
    cdef int32_t i, n = 1 if limits_are_spot(alarms.config) else N_DETECTORS
    for i in range(n):
        walk_episode(cursor, alarms.episodes + i, alarms.config.n_leads)
    field(cursor, 4, &alarms.heart.rate.seconds, 0, 86400)
    if is_first_version(cursor):  # it kept the resting interval, in ticks and Q16, and then the last shift
        i = clamp32(number(cursor, 4, 0) >> 12, 16, 12000)
        alarms.heart.rate.resting_bpm_q12 = 256 * divide(60 * 250 * 256, i)
        cursor.source += 13
    else:
        field(cursor, 4, &alarms.heart.rate.resting_bpm_q12, 0, 15000 << 12)
        field(cursor, 2, &alarms.heart.rate.rise_bpm_q4, 0, 255 * 16)
        small(cursor, &alarms.heart.has_new_points, 1)


cdef void walk_templates(Cursor *cursor, Templates *templates) noexcept nogil:
    cdef int32_t i
    small(cursor, &templates.rhythm, 1)
    small(cursor, &templates.pacing.evidence, FULL_EVIDENCE)
    small(cursor, &templates.pacing.delay, 127)
    field(cursor, 2, &templates.rr_q4, 0, 12000)
    field(cursor, 2, &templates.irregularity_q12, 0, 4096)
    small(cursor, &templates.n_changes, 8)
    for i in range(FIRST_CHALLENGER):
        field(cursor, 2, &templates.votes_q8[i], 0, 11100)


cdef void walk_rhythm(Cursor *cursor, State *state) noexcept nogil:
    cdef int32_t i
    field(cursor, 2, &state.rhythm.mean_rr_q4, 0, 12000)
    octet(cursor, &state.rhythm.pacing, 127)
    octet(cursor, &state.rhythm.paced, 1)
    if state.plan.spot_checks:
        for i in range(2):
            octet(cursor, &state.outlines.n_shaped[i], SETTLED_BEATS)
    else:
        walk_templates(cursor, &state.templates)


cdef void walk_series(Cursor *cursor, Series *series, int32_t n_tracks) noexcept nogil:
    cdef int32_t paced, i
    cdef Reference *reference
    for paced in range(2):
        octet(cursor, &series.ready[paced], 1)
        field(cursor, 4, &series.jitter_q8[paced], 0, 1 << 24)
        for i in range(n_tracks):
            reference = &series.tracks[i].references[paced]
            field(cursor, 4, &reference.level_q14, -32768 * 16384, 32767 * 16384)
            field(cursor, 4, &reference.sigma_q8, 1, 1 << 25)
    octet(cursor, &series.paced, 1)
    octet(cursor, &series.window_paced, 1)
    count(cursor, &series.n_window, series.window_s)
    octet(cursor, &series.next_window, series.window_s - 1)
    octet(cursor, &series.slots_paced, 1)
    octet(cursor, &series.n_slots, BASELINE_SLOTS)
    count(cursor, &series.slot_wait_s, 1440)
    field(cursor, 4, &series.elapsed_s, 0, 86400)
    field(cursor, 4, &series.absent_s, 0, 86400)
    halves(cursor, series.store, series.length, -32768, 32767)


cdef void walk_qrs_reference(Cursor *cursor, QrsReference *reference) noexcept nogil:
    cdef int32_t polarity = reference.polarity
    octet(cursor, &reference.n_beats, REFERENCE_BEATS)
    field(cursor, 1, &polarity, -1, 1)
    if cursor.to == NULL:
        reference.polarity = <int8_t>polarity
    field(cursor, 4, &reference.qrs_uv, 0, 1 << 24)
    word(cursor, &reference.total_uv, 28)


cdef void walk_landmark(Cursor *cursor, QrsReference *reference) noexcept nogil:
    cdef int32_t rise_adu = reference.landmark.rise_adu
    word(cursor, &reference.balance_uv, 29)
    halves(cursor, &reference.landmark.at, 1, -400, 400)
    halves(cursor, &reference.landmark.reach, 1, 0, 20)
    field(cursor, 4, &rise_adu, 0, 65535)
    if cursor.to == NULL:
        reference.landmark.rise_adu = <uint16_t>rise_adu


cdef void walk_beats(Cursor *cursor, State *state, int32_t lead, int32_t paced) noexcept nogil:
    """What one rhythm's beats are like in one lead. Any tap or limit of a spot check is safe: the ring wraps."""
    cdef QrsReference *reference = &state.leads[lead].measure.references[paced]
    cdef HeldQrs *held
    cdef int32_t k
    if state.plan.spot_checks:
        held = &state.spots[lead].held[paced]
        for k in range(OUTLINE_TAPS):
            octet(cursor, <uint8_t *>&state.outlines.leads[lead].taps[paced][k], 255)
        octet(cursor, <uint8_t *>&held.onset, 255)
        octet(cursor, <uint8_t *>&held.j_point, 255)
        octet(cursor, &held.n_placed, PLACING_BEATS)
        walk_qrs_reference(cursor, reference)
    else:
        halves(cursor, state.templates.leads[lead].taps_q4[paced], TAPS, -16400, 16400)
        walk_qrs_reference(cursor, reference)
        walk_landmark(cursor, reference)


cdef void walk_watcher(Cursor *cursor, Watcher *watcher) noexcept nogil:
    """A step on trial is not kept: a gap drops it too."""
    octet(cursor, &watcher.state, STATE_ISCHEMIC)
    octet(cursor, &watcher.is_insensitive, 1)
    halves(cursor, &watcher.lasted_s, 1, -600, 600)
    count(cursor, &watcher.back_s, 600)
    count(cursor, &watcher.steady_s, 30000)
    count(cursor, &watcher.former_s, 30000)
    word(cursor, &watcher.away_q8, 24)
    word(cursor, &watcher.trend_q8, 24)
    word(cursor, &watcher.plateau_q8, 24)
    word(cursor, &watcher.anchor_q8, 24)
    word(cursor, &watcher.former_q8, 24)
    field(cursor, 4, &watcher.least_q8, 0, 1 << 25)
    field(cursor, 4, &watcher.peak_q8, 0, 1 << 25)
    field(cursor, 4, &watcher.variability_q12, 0, 1 << 28)


cdef void migrate_watcher(Cursor *cursor, Alarms *alarms, int32_t lead) noexcept nogil:
    """Version 1 had no states. In an open episode, the lead that opened it is ischemic, and any other that was far out.

    Of its 268 bytes, the first and third words hold the trend and the former baseline. The rest is learnt anew.
    """
    cdef const LeadConfig *lead_config = alarms.lead_configs + lead
    cdef const Episode *episode = alarms.episodes + (lead_config.detector & (N_DETECTORS - 1))
    cdef Watcher *watcher = alarms.watchers + lead * combined_watchers(alarms.config)
    cdef int32_t opened = episode.opening.lead == lead
    if not lead_config.st_valid and opened:
        watcher += episode.opening.feature & (1 - alarms.config.st_only)
    word(cursor, &watcher.trend_q8, 24)
    cursor.source += 4
    word(cursor, &watcher.former_q8, 24)
    cursor.source += FIRST_COMBINED_BYTES - 12
    watcher.away_q8 = watcher.anchor_q8 = watcher.plateau_q8 = watcher.trend_q8
    watcher.least_q8 = alarms.config.st_shift_uv << 8
    watcher.former_s = FORMER_S
    watcher.state = STATE_WATCHING * (alarms.series[lead].ready[0] or alarms.series[lead].ready[1])
    if episode.is_open and lead_config.detector >= 0 and (opened or abs32(watcher.trend_q8) > watcher.least_q8):
        watcher.state = STATE_ISCHEMIC
        watcher.peak_q8 = clamp32(episode.peak_q8, watcher.least_q8, 1 << 25)


cdef int32_t watchers_saved(const Config *config) noexcept nogil:
    return combined_watchers(config) if HAS_COMBINED and config.rule == RULE_COMBINED else 0


cdef void walk_learnt(Cursor *cursor, State *state) noexcept nogil:
    cdef int32_t i, k, paced, n_watchers = watchers_saved(&state.config)
    walk_alarms(cursor, &state.alarms)
    walk_rhythm(cursor, state)
    for i in range(state.config.n_leads):
        for paced in range(2):
            walk_beats(cursor, state, i, paced)
        walk_series(cursor, state.alarms.series + i, series_most_tracks(&state.config))
        if is_first_version(cursor) and n_watchers:
            migrate_watcher(cursor, &state.alarms, i)
        else:
            for k in range(n_watchers):
                walk_watcher(cursor, state.alarms.watchers + (i * n_watchers + k))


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
    cursor.version = RECORD_VERSION


cdef int32_t record_bytes(const Config *config) noexcept nogil:
    cdef int32_t each = TRACK_BYTES * series_most_tracks(config) + 2 * series_store_length(config)
    each += WATCHER_BYTES * watchers_saved(config)
    if limits_are_spot(config):
        return SPOT_COMMON_BYTES + config.n_leads * (SPOT_LEAD_BYTES + each)
    return COMMON_BYTES + config.n_leads * (LEAD_BYTES + each)


cdef int32_t first_version_bytes(const Config *config) noexcept nogil:
    cdef int32_t n = watchers_saved(config), more = FIRST_COMBINED_BYTES * (n != 0) - WATCHER_BYTES * n
    return record_bytes(config) + FIRST_COMMON_BYTES - COMMON_BYTES + config.n_leads * more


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
    if HAS_DETECTOR and version == 1 and state.config.markers:  # as a build with no detector refuses it
        return ERROR_MISMATCH
    if length != (first_version_bytes(&state.config) if HAS_DETECTOR and version == 1 else record_bytes(&state.config)):
        return ERROR_MISMATCH
    start(&cursor, NULL, record + HEAD_BYTES)
    walk_identity(&cursor, state)
    return ERROR_MISMATCH if cursor.differs else 0


cdef void record_read(State *state, const uint8_t *record) noexcept nogil:
    """Loads a record that has passed `record_check` into a state whose alarms have just been started."""
    cdef int32_t i
    cdef Cursor cursor
    start(&cursor, NULL, record + 4)
    cursor.version = number(&cursor, 4, 0)
    cursor.source += 4
    walk_identity(&cursor, state)
    walk_learnt(&cursor, state)
    if state.rhythm.mean_rr_q4:
        state.rhythm.mean_rr_q4 = clamp32(state.rhythm.mean_rr_q4, 16, 12000)
    if state.plan.spot_checks:
        state.outlines.votes = 0
    else:
        for i in range(FIRST_CHALLENGER, N_TEMPLATES):
            state.templates.votes_q8[i] = 0
