"""From beats to 1 Hz series: the Hampel filter, resampling, and the baseline's median and noise (Romero 2016, 2.7).

Departures, all for causality or memory: the filter's window ends at the beat; a second is the mean of its beats, or
the last value if it has none; a baseline longer than BASELINE_SLOTS seconds is thinned evenly.
Paced and intrinsic beats have a baseline each. When the rhythm changes, the windows move with the baseline, so that
they show no step. Spot checks keep no window until they have a baseline, and lend its memory to the slots.
Overflow: values are int16, levels are held to that range, and no sum has more than BASELINE_SLOTS values.
"""
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from ..arithmetic cimport (
    SQRT2_Q29, abs32, clamp32, clear, divide, divide_wide, follow, max32, median_of_seven, median_twice, min32,
    multiply_wide, quotient, shift_round,
)
from ..interface cimport FEATURE_INDEX, FEATURE_ST60, N_FEATURES, RULE_ANGLES, RULE_INDEX, Config, LeadConfig
from ..limits cimport limits_are_spot, limits_features
from ..arrays cimport address

import numpy as np

from ..arrays import config_records, integers, within


cdef enum:  # tuned: no series is taken to be quieter than this, which is about the rounding of one beat
    LEAST_ANGLE_SIGMA_Q7 = 32  # the least sigma of an angle, in degrees
    LEAST_ST_SIGMA_UV = 2  # that of ST
    LEAST_INDEX_SIGMA_Q12 = 4  # that of the ischemic index

cdef enum:  # tuned: by hand, on Holter records
    JITTER_RATE_Q8 = 24  # how much of the way the jitter follows each beat
    MOST_GROWTH = 8  # a change counts for at most this many times the one two beats earlier ...
    LEEWAY_UV = 200  # ... plus this
    SECOND_BASELINE_S = 12  # the second rhythm's baseline is learnt this quickly, since nothing is watched meanwhile


cdef Track *series_track(const Series *series, int32_t feature) noexcept nogil:
    return series.tracks + (feature - series.first)


cdef const Reference *series_reference(const Series *series, int32_t feature) noexcept nogil:
    return &series_track(series, feature).references[series.paced]


cdef int32_t series_most_tracks(const Config *config) noexcept nogil:
    if config.economy:
        return 1 + (config.rule <= RULE_ANGLES and not config.st_only)
    return N_FEATURES


cdef int32_t series_store_length(const Config *config) noexcept nogil:
    """How many int16 values a lead's store holds. Only the index rule looks at the past of the index."""
    cdef int32_t n = series_most_tracks(config)
    if limits_are_spot(config):
        return max32(SECOND_BASELINE_S + config.glrt_window_s, BASELINE_SLOTS)
    return config.glrt_window_s * (n - (n == N_FEATURES and config.rule != RULE_INDEX)) + BASELINE_SLOTS * n


cdef void series_start(
    Series *series, Track *tracks, int16_t *store, const Config *config, const LeadConfig *lead_config
) noexcept nogil:
    """Empties the series. It takes the lead config's baseline, if there is one."""
    cdef int32_t feature, features = limits_features(config, lead_config.st_valid)
    cdef int32_t at = SECOND_BASELINE_S if limits_are_spot(config) else 0
    cdef Track *track = tracks
    clear(series, sizeof(Series))
    clear(tracks, series_most_tracks(config) * sizeof(Track))
    series.tracks = tracks
    series.store = store
    series.length = series_store_length(config)
    series.window_s = config.glrt_window_s
    if lead_config.baseline.qrs_uv > 0:
        series.paced = <uint8_t>lead_config.baseline.paced
        series.window_paced = series.paced
        series.ready[series.paced] = 1
    for feature in range(N_FEATURES):
        if not (features >> feature) & 1:
            continue
        series.first = feature - series.n_tracks
        series.n_tracks += 1
        track.at = -1
        if feature != FEATURE_INDEX or config.rule == RULE_INDEX:
            track.at = <int16_t>at
            at += series.window_s
        if series.ready[series.paced]:
            track.references[series.paced].level_q14 = lead_config.baseline.level_q8[feature] * 64
            track.references[series.paced].sigma_q8 = lead_config.baseline.sigma_q8[feature]
        track += 1
    series.slots_at = <int16_t>(0 if limits_are_spot(config) else at)


cdef int32_t hampel(const int16_t *recent, int32_t value) noexcept nogil:
    """`value`, or the median of `recent` if it lies more than 3 * 1.4826 median deviations from that."""
    cdef int32_t i, nearer = 0, median = median_of_seven(recent)
    cdef int32_t away = 1024 * abs32(value - median)
    # The median deviation is below a limit exactly when most deviations are. 4.4478 is 4555 / 1024.
    for i in range(HAMPEL_BEATS):
        if 4555 * abs32(recent[i] - median) < away:
            nearer += 1
    return median if 2 * nearer > HAMPEL_BEATS else value


cdef int32_t st_before(const Series *series, int32_t n_beats) noexcept nogil:
    cdef int32_t place = series.next_recent - n_beats
    return series_track(series, FEATURE_ST60).recent[place + HAMPEL_BEATS if place < 0 else place]


cdef void follow_jitter(Series *series, int32_t st_uv) noexcept nogil:
    """One wild beat makes two large changes, and a step makes one. Neither is noise, which makes them all large."""
    cdef int32_t change_uv = abs32(st_uv - st_before(series, 1))
    if series.n_recent >= 3:
        change_uv = min32(change_uv, MOST_GROWTH * abs32(st_before(series, 2) - st_before(series, 3)) + LEEWAY_UV)
    series.jitter_q8[series.paced] = follow(series.jitter_q8[series.paced], change_uv << 8, JITTER_RATE_Q8)


cdef void series_add_beat(Series *series, const int32_t *values, int32_t paced) noexcept nogil:
    """Takes the int16 values of a usable beat, of which it reads those that are measured."""
    cdef int32_t i, value
    cdef Track *track
    if paced != series.paced:
        series.paced = <uint8_t>paced
        series.n_recent = series.next_recent = 0
        series.n_beats = 0
    if series.n_recent and series_has(series, FEATURE_ST60):
        follow_jitter(series, values[FEATURE_ST60])
    series.n_recent = <uint8_t>min32(series.n_recent + 1, HAMPEL_BEATS)
    for i in range(series.n_tracks):
        track = series.tracks + i
        value = values[series.first + i]
        track.recent[series.next_recent] = <int16_t>value
        if series.n_recent == HAMPEL_BEATS:
            value = hampel(track.recent, value)
        track.total = value + (track.total if series.n_beats else 0)
    series.next_recent = series.next_recent + 1 if series.next_recent < HAMPEL_BEATS - 1 else 0
    series.n_beats += 1


cdef void series_past(const Series *series, int32_t feature, int32_t n, int32_t *out) noexcept nogil:
    """The newest n seconds, oldest first. The window must hold that many."""
    cdef const int16_t *window = series.store + series_track(series, feature).at
    cdef int32_t i, place = series.next_window - n
    if place < 0:
        place += series.window_s
    for i in range(n):
        out[i] = window[place]
        place = place + 1 if place < series.window_s - 1 else 0


cdef int32_t series_median_q8(const Series *series, int32_t feature, int32_t n, int32_t *scratch) noexcept nogil:
    """The median of the newest n seconds, or of as many as there are: at least one."""
    n = min32(n, series.n_window)
    if n == 7 and series.next_window >= 7:  # they lie in one piece
        return median_of_seven(series.store + (series_track(series, feature).at + series.next_window - 7)) * 256
    series_past(series, feature, n, scratch)
    return median_twice(scratch, n) * 128


cdef int32_t series_level_q8(const Series *series, int32_t feature) noexcept nogil:
    return shift_round(series_reference(series, feature).level_q14, 6)


cdef int32_t series_move_baseline(Series *series, int32_t feature, int32_t change_q14) noexcept nogil:
    """By up to 2^30, within the range of the series. Returns how far it has moved, in Q8."""
    cdef Reference *reference = &series_track(series, feature).references[series.paced]
    cdef int32_t before_q14 = reference.level_q14
    reference.level_q14 = clamp32(before_q14 + change_q14, -32768 * 16384, 32767 * 16384)
    return shift_round(reference.level_q14 - before_q14, 6)


cdef void series_follow_drift(Series *series, int32_t feature, int32_t drift_s) noexcept nogil:
    """Moves the baseline one second's worth toward the series."""
    cdef Track *track = series_track(series, feature)
    cdef Reference *reference = &track.references[series.paced]
    reference.level_q14 += divide(track.value * 16384 - reference.level_q14, drift_s)


cdef void learn_reference(Series *series, int32_t feature, const int16_t *slots, int32_t *scratch) noexcept nogil:
    """The median, and sigma = sqrt(2) times the mean distance from it (equation 17). Error: 0.6 of a Q8 LSB."""
    cdef int32_t i, twice, total = 0, least = LEAST_ANGLE_SIGMA_Q7, n = series.n_slots
    cdef Reference *reference = &series_track(series, feature).references[series.paced]
    for i in range(n):
        scratch[i] = slots[i]
    twice = median_twice(scratch, n)
    for i in range(n):
        total += abs32(2 * slots[i] - twice)
    if feature == FEATURE_ST60:
        least = LEAST_ST_SIGMA_UV
    elif feature == FEATURE_INDEX:
        least = LEAST_INDEX_SIGMA_Q12
    reference.level_q14 = twice * 8192
    reference.sigma_q8 = max32(<int32_t>divide_wide(multiply_wide(total, SQRT2_Q29), <int64_t>n << 22), least << 8)


cdef bint learn(Series *series, const Config *config, int32_t seen, int32_t *scratch) noexcept nogil:
    """Gives a second to the baseline of the present rhythm. Returns 1 if that has completed it.

    A baseline ends after its length, or later if fewer than half of its slots could be filled by then. Of two
    rhythms without one, the first keeps the slots until it has been away for longer than they cover.
    """
    cdef int32_t i, is_second = series.ready[1 - series.paced]
    cdef int32_t length_s = min32(config.baseline_s, SECOND_BASELINE_S) if is_second else config.baseline_s
    cdef int32_t stride_s = quotient(length_s + BASELINE_SLOTS - 1, BASELINE_SLOTS)
    cdef int16_t *slots = series.store + series.slots_at
    cdef int32_t fills, done
    if series.paced != series.slots_paced:
        series.absent_s += 1
        if not is_second and series.absent_s <= series.n_slots * stride_s:
            return 0
        series.slots_paced = series.paced
        series.n_slots = 0
        series.slot_wait_s = 0
        series.elapsed_s = 0
    series.absent_s = 0
    series.slot_wait_s = <int16_t>max32(series.slot_wait_s - 1, 0)
    fills = seen and series.slot_wait_s == 0 and series.n_slots < BASELINE_SLOTS
    if fills:
        series.n_slots += 1
        series.slot_wait_s = <int16_t>stride_s
    series.elapsed_s = min32(series.elapsed_s + 1, length_s)
    done = series.elapsed_s == length_s and 2 * series.n_slots * stride_s >= length_s
    for i in range(series.n_tracks):
        if fills:
            slots[series.n_slots - 1] = <int16_t>series.tracks[i].value
        if done:
            learn_reference(series, series.first + i, slots, scratch)
        slots += BASELINE_SLOTS
    series.ready[series.paced] = <uint8_t>done
    return done


cdef void extend_windows(Series *series) noexcept nogil:
    cdef int32_t i, k, change, changed = series.paced != series.window_paced
    cdef const Track *track
    cdef int16_t *window
    if changed and not series.ready[series.window_paced]:
        series.n_window = 0
    for i in range(series.n_tracks):
        track = series.tracks + i
        if track.at >= 0:
            window = series.store + track.at
            if changed:
                change = track.references[series.paced].level_q14 - track.references[1 - series.paced].level_q14
                for k in range(series.window_s):
                    window[k] = <int16_t>clamp32(window[k] + shift_round(change, 14), -32768, 32767)
            window[series.next_window] = <int16_t>track.value
    series.window_paced = series.paced
    series.next_window = series.next_window + 1 if series.next_window < series.window_s - 1 else 0
    series.n_window = <int16_t>min32(series.n_window + 1, series.window_s)


cdef int32_t series_close_second(Series *series, const Config *config, int32_t seen, int32_t *scratch) noexcept nogil:
    """Ends a second, which joins the series if `seen`. Returns 1 if that has completed a baseline.

    `seen` needs an earlier beat. `scratch` holds BASELINE_SLOTS words.
    """
    cdef int32_t i, learnt
    cdef Track *track
    if series.n_beats:
        for i in range(series.n_tracks):
            track = series.tracks + i
            track.value = track.total if series.n_beats == 1 else divide(track.total, series.n_beats)
    series.n_beats = 0
    learnt = not series.ready[series.paced] and learn(series, config, seen, scratch)
    # Until the second rhythm has had a baseline for a second, the windows stay those of the first.
    if seen and (
        (series.ready[series.paced] and not learnt) or (series.slots_at and not series.ready[1 - series.paced])
    ):
        extend_windows(series)
    return learnt


def run(config, leads, seconds, seen=None, paced=None):
    """The series of the first lead. Each of `seconds` holds that second's beats, N_FEATURES values for each.

    `seen` and `paced` have a flag for each second.
    Returns a dict of arrays by second: `value`, `level_q14`, `sigma_q8`, `jitter_q8` and `ready`.
    """
    config, leads = config_records(config, leads)
    cdef const Config *settings = <const Config *>address(config)
    cdef Series series
    cdef Track tracks[N_FEATURES]
    cdef int32_t k
    cdef int32_t scratch[BASELINE_SLOTS]
    store = np.zeros(series_store_length(settings), np.int16)
    series_start(&series, tracks, <int16_t *>address(store), settings, <const LeadConfig *>address(leads))
    rows = {name: [] for name in ("value", "level_q14", "sigma_q8", "jitter_q8", "ready")}
    seen = [True] * len(seconds) if seen is None else seen
    paced = [False] * len(seconds) if paced is None else paced
    for beats, is_seen, is_paced in zip(seconds, seen, paced, strict=True):
        within(len(beats), "the number of beats in a second", 0, BASELINE_SLOTS)
        for beat in beats:
            values = integers(beat, "a beat", np.int16).astype(np.int32)
            within(len(values), "the number of features", N_FEATURES, N_FEATURES)
            series_add_beat(&series, <const int32_t *>address(values), bool(is_paced))
        series_close_second(&series, settings, bool(is_seen) and series.n_recent > 0, scratch)
        rows["value"].append([tracks[k].value for k in range(series.n_tracks)])
        rows["level_q14"].append([tracks[k].references[series.paced].level_q14 for k in range(series.n_tracks)])
        rows["sigma_q8"].append([tracks[k].references[series.paced].sigma_q8 for k in range(series.n_tracks)])
        rows["jitter_q8"].append(series.jitter_q8[series.paced])
        rows["ready"].append(series.ready[series.paced])
    return {name: np.array(column) for name, column in rows.items()}
