"""From beats to 1 Hz series: the Hampel filter, resampling, and the baseline's median and noise (Romero 2016, 2.7).

Departures, all for causality or memory: the filter's window ends at the beat; a second is the mean of its beats, or
the last value if it has none; a baseline longer than BASELINE_SLOTS seconds is thinned evenly.
Overflow: values are int16, and no sum has more than BASELINE_SLOTS of them.
"""
from libc.stdint cimport int16_t, int32_t, int64_t

from .arithmetic cimport abs32, clear, divide, divide_wide, follow, max32, median_of_seven, median_twice, min32
from .interface cimport FEATURE_INDEX, FEATURE_ST60, N_FEATURES, Baseline, Config, LeadConfig
from .arrays cimport address

import numpy as np

from .arrays import config_records, integers, within


cdef enum:  # no series is taken to be quieter than this, in its steps
    LEAST_ANGLE_SIGMA = 32
    LEAST_ST_SIGMA = 2
    LEAST_INDEX_SIGMA = 4

cdef enum:
    JITTER_Q8 = 24  # how much of the way the jitter follows each beat


cdef void series_start(Series *series, int16_t *windows, const Config *config, const Baseline *given) noexcept nogil:
    """Empties the series. `windows` holds N_FEATURES * glrt_window_s values."""
    cdef int32_t feature
    cdef Track *track
    for feature in range(N_FEATURES):
        track = series.tracks + feature
        track.window = windows + feature * config.glrt_window_s
        track.total = 0
        track.level_q14 = given.level_q8[feature] * 64
        track.sigma_q8 = given.sigma_q8[feature]
    series.n_recent = series.next_recent = series.n_beats = series.jitter_q8 = 0
    series.n_window = series.next_window = 0
    series.n_slots = series.slot_wait = series.elapsed_s = 0
    series.ready = given.qrs_uv > 0


cdef int32_t hampel(const int16_t *recent, int32_t value) noexcept nogil:
    """`value`, or the median of `recent` if it lies more than 3 * 1.4826 median deviations from that."""
    cdef int32_t i, nearer = 0, median = median_of_seven(recent)
    cdef int32_t away = 1024 * abs32(value - median)
    # The median deviation is below a limit exactly when most deviations are. 4.4478 is 4555 / 1024.
    for i in range(HAMPEL_BEATS):
        if 4555 * abs32(recent[i] - median) < away:
            nearer += 1
    return median if 2 * nearer > HAMPEL_BEATS else value


cdef void series_add_beat(Series *series, const int32_t *values) noexcept nogil:
    """Takes N_FEATURES int16 values of a normal beat."""
    cdef int32_t feature, value
    cdef Track *track
    if series.n_recent:
        series.jitter_q8 = follow(series.jitter_q8, abs32(values[FEATURE_ST60] - series.last_st) << 8, JITTER_Q8)
    series.last_st = values[FEATURE_ST60]
    series.n_recent = min32(series.n_recent + 1, HAMPEL_BEATS)
    for feature in range(N_FEATURES):
        track = series.tracks + feature
        value = values[feature]
        track.recent[series.next_recent] = <int16_t>value
        if series.n_recent == HAMPEL_BEATS:
            value = hampel(track.recent, value)
        track.total += value
    series.next_recent = series.next_recent + 1 if series.next_recent < HAMPEL_BEATS - 1 else 0
    series.n_beats += 1


cdef void learn_baseline(Track *track, int32_t feature, int32_t n, int32_t *scratch) noexcept nogil:
    """The median, and sigma = sqrt(2) times the mean distance from it (equation 17). Error: 0.6 of a Q8 step."""
    cdef int32_t i, twice, total = 0, least = LEAST_ANGLE_SIGMA
    for i in range(n):
        scratch[i] = track.slots[i]
    twice = median_twice(scratch, n)
    for i in range(n):
        total += abs32(2 * track.slots[i] - twice)
    if feature == FEATURE_ST60:
        least = LEAST_ST_SIGMA
    elif feature == FEATURE_INDEX:
        least = LEAST_INDEX_SIGMA
    track.level_q14 = twice * 8192
    # 759250125 is sqrt(2) in Q29.
    track.sigma_q8 = max32(<int32_t>divide_wide(<int64_t>total * 759250125, <int64_t>n << 22), least << 8)


cdef int32_t series_close_second(Series *series, const Config *config, int32_t seen, int32_t *scratch) noexcept nogil:
    """Ends a second, which joins the series if `seen`. Returns 1 if that has completed the baseline.

    The baseline ends after baseline_s seconds, or later if fewer than half of its slots could be filled by then.
    `seen` needs an earlier beat. `scratch` holds BASELINE_SLOTS words.
    """
    cdef int32_t feature, stride_s
    cdef Track *track
    for feature in range(N_FEATURES):
        track = series.tracks + feature
        if series.n_beats:
            track.value = track.total if series.n_beats == 1 else divide(track.total, series.n_beats)
            track.total = 0
        if seen:
            track.window[series.next_window] = <int16_t>track.value
    series.n_beats = 0
    if seen:
        series.next_window = series.next_window + 1 if series.next_window < config.glrt_window_s - 1 else 0
        series.n_window = min32(series.n_window + 1, config.glrt_window_s)
    if series.ready:
        return 0

    stride_s = (config.baseline_s + BASELINE_SLOTS - 1) // BASELINE_SLOTS
    series.slot_wait = max32(series.slot_wait - 1, 0)
    if seen and series.slot_wait == 0 and series.n_slots < BASELINE_SLOTS:
        for feature in range(N_FEATURES):
            series.tracks[feature].slots[series.n_slots] = <int16_t>series.tracks[feature].value
        series.n_slots += 1
        series.slot_wait = stride_s
    series.elapsed_s = min32(series.elapsed_s + 1, config.baseline_s)
    if series.elapsed_s < config.baseline_s or 2 * series.n_slots * stride_s < config.baseline_s:
        return 0
    for feature in range(N_FEATURES):
        learn_baseline(series.tracks + feature, feature, series.n_slots, scratch)
    series.ready = 1
    return 1


cdef void series_follow_drift(Track *track, int32_t drift_s) noexcept nogil:
    """Moves the baseline one second's worth toward the series, to within drift_s / 2^15 steps in all."""
    track.level_q14 += divide(track.value * 16384 - track.level_q14, drift_s)


cdef void series_window(const Series *series, int32_t feature, int32_t n, int32_t *out) noexcept nogil:
    """The full window of n seconds, oldest first."""
    cdef const int16_t *window = series.tracks[feature].window
    cdef int32_t i, older = n - series.next_window
    for i in range(older):
        out[i] = window[series.next_window + i]
    for i in range(series.next_window):
        out[older + i] = window[i]


cdef int32_t series_present(const Series *series, int32_t feature, int32_t window_s) noexcept nogil:
    """The median of the last PRESENT_S seconds, or the last value while there are fewer."""
    cdef const Track *track = series.tracks + feature
    cdef int32_t i, place = series.next_window
    cdef int16_t last[PRESENT_S]
    if series.n_window < PRESENT_S:
        return track.value
    for i in range(PRESENT_S):
        place = (place if place else window_s) - 1
        last[i] = track.window[place]
    return median_of_seven(last)


def run(config, leads, seconds, seen=None):
    """The series of the first lead. Each of `seconds` holds that second's beats, N_FEATURES values for each.

    Returns a dict of arrays by second: `value`, `level_q14`, `sigma_q8`, `jitter_q8` and `ready`.
    """
    config, leads = config_records(config, leads)
    cdef const Config *settings = <const Config *>address(config)
    cdef Series series
    cdef int32_t k
    cdef int32_t scratch[BASELINE_SLOTS]
    cdef int16_t windows[N_FEATURES * 128]
    clear(&series, sizeof(Series))
    series_start(&series, windows, settings, &(<const LeadConfig *>address(leads)).baseline)
    rows = {name: [] for name in ("value", "level_q14", "sigma_q8", "jitter_q8", "ready")}
    for beats, is_seen in zip(seconds, [True] * len(seconds) if seen is None else seen, strict=True):
        within(len(beats), "the number of beats in a second", 0, BASELINE_SLOTS)
        for beat in beats:
            values = integers(beat, "a beat", np.int16).astype(np.int32)
            within(len(values), "the number of features", N_FEATURES, N_FEATURES)
            series_add_beat(&series, <const int32_t *>address(values))
        series_close_second(&series, settings, bool(is_seen) and series.n_recent > 0, scratch)
        rows["value"].append([series.tracks[k].value for k in range(N_FEATURES)])
        rows["level_q14"].append([series.tracks[k].level_q14 for k in range(N_FEATURES)])
        rows["sigma_q8"].append([series.tracks[k].sigma_q8 for k in range(N_FEATURES)])
        rows["jitter_q8"].append(series.jitter_q8)
        rows["ready"].append(series.ready)
    return {name: np.array(column) for name, column in rows.items()}
