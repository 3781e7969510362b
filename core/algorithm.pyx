"""A feature is given each usable beat, and a rule each second of the series that are made of the beats' values."""
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from .arithmetic cimport clear, divide, max32, quotient, saturate
from .decide.series cimport (
    BASELINE_SLOTS, Series, Track, series_add_beat, series_close_second, series_follow_drift, series_level_q8,
    series_past, series_reference, series_start, series_store_length, series_track,
)
from .interface cimport (
    ABSENT, BEAT_PACED, EVENT_BEAT, EVENT_SECOND, FEATURE_INDEX, N_FEATURES, RULE_INDEX, STATUS_ABNORMAL_BEATS,
    STATUS_NO_BEATS, BeatEvent, Config, LeadConfig, SecondEvent, Sink,
)
from .kernel cimport MOST_SERIES, MOST_VALUES, Beat, Second, Trend, Verdict
from .monitor cimport monitor_window


cdef enum:  # tuned: by hand
    STALE_S = 8  # a series that has had no value for this long cannot be watched

cdef enum:
    N_MARKS = 11

ctypedef struct Watched:  # one value in one lead; its store follows it
    Series series
    Track track
    int32_t since_value_s

ctypedef struct WatchState:
    char *leads  # for each: the rule's state, a word for its last answer, and a `Watched` for each series
    int32_t lead_bytes
    int32_t back_s
    int32_t is_watched  # 1 if a lead was, in this second
    EpisodeEvent episode

ctypedef struct Algorithm:
    const AlgorithmConfig *setup
    const void *monitor
    const LeadConfig *leads
    Sink sink
    void *context
    char *states  # of the feature
    WatchState *watches
    int32_t *work  # holds a window or some trends
    int32_t first  # of the window, in samples from the beat
    int32_t n
    int32_t saturations
    Config config  # the monitor's, changed so that a `Series` keeps one track, and treats it as nothing special


cdef inline int32_t aligned(int32_t n_bytes) noexcept nogil:
    return (n_bytes + 7) & ~7


cdef int32_t watched_bytes(const Config *config) noexcept nogil:
    return aligned(sizeof(Watched) + 2 * series_store_length(config))


cdef inline int32_t *answer_in(char *lead, const WatchConfig *watch) noexcept nogil:
    return <int32_t *>(lead + aligned(watch.state_bytes))


cdef Watched *watched_in(char *lead, const WatchConfig *watch, const Config *config, int32_t k) noexcept nogil:
    return <Watched *>(lead + aligned(watch.state_bytes) + 8 + k * watched_bytes(config))


cdef void start_state(char *state, const void *first_state, int32_t n_bytes) noexcept nogil:
    cdef int32_t i
    if first_state != NULL:
        for i in range(n_bytes):
            (<uint8_t *>state)[i] = (<const uint8_t *>first_state)[i]


cdef void start_watch(char *lead, const WatchConfig *watch, const Config *config, int32_t i) noexcept nogil:
    cdef int32_t k
    cdef Watched *watched
    cdef LeadConfig given
    start_state(lead, watch.first_state, watch.state_bytes)
    for k in range(watch.n_series):
        clear(&given, sizeof(LeadConfig))
        if watch.baselines != NULL:
            given.baseline.level_q8[FEATURE_INDEX] = watch.baselines[2 * (i * watch.n_series + k)]
            given.baseline.sigma_q8[FEATURE_INDEX] = watch.baselines[2 * (i * watch.n_series + k) + 1]
            given.baseline.qrs_uv = given.baseline.sigma_q8[FEATURE_INDEX]
        watched = watched_in(lead, watch, config, k)
        series_start(&watched.series, &watched.track, <int16_t *>(watched + 1), config, &given)
        watched.since_value_s = STALE_S


cdef int32_t arrange(char *memory, const AlgorithmConfig *setup, const Config *given) noexcept nogil:
    """Returns the size of an algorithm, and builds it in `memory`, which is cleared, unless that is NULL."""
    cdef Algorithm *algorithm = <Algorithm *>memory
    cdef Config config = given[0]
    cdef int32_t first = divide(setup.first_ms * config.fs_hz, 1000)
    cdef int32_t n = divide(setup.last_ms * config.fs_hz, 1000) - first + 1
    cdef int32_t i, w, lead_bytes, work_bytes = 2 * n, watches = aligned(sizeof(Algorithm))
    cdef int32_t states = watches + aligned(setup.n_watches * sizeof(WatchState))
    cdef int32_t used = states + config.n_leads * aligned(setup.state_bytes)
    cdef const WatchConfig *watch
    config.economy = 1
    config.rule = RULE_INDEX
    if memory != NULL:
        algorithm.config = config
        algorithm.first = first
        algorithm.n = n
        algorithm.watches = <WatchState *>(memory + watches)
        algorithm.states = memory + states
        for i in range(config.n_leads):
            start_state(memory + states + i * aligned(setup.state_bytes), setup.first_state, setup.state_bytes)
    for w in range(setup.n_watches):
        watch = setup.watches + w
        lead_bytes = aligned(watch.state_bytes) + 8 + watch.n_series * watched_bytes(&config)
        work_bytes = max32(work_bytes, 4 * max32(max32(watch.n_series, 3) * config.glrt_window_s, BASELINE_SLOTS))
        if memory != NULL:
            algorithm.watches[w].leads = memory + used
            algorithm.watches[w].lead_bytes = lead_bytes
            for i in range(config.n_leads):
                start_watch(memory + used + i * lead_bytes, watch, &config, i)
        used += config.n_leads * lead_bytes
    if memory != NULL:
        algorithm.work = <int32_t *>(memory + used)
    return used + aligned(work_bytes)


cdef int32_t algorithm_bytes(const AlgorithmConfig *algorithm, const Config *config) noexcept nogil:
    """How many bytes of memory an algorithm needs, beside a monitor that has taken `config`."""
    return arrange(NULL, algorithm, config)


cdef void algorithm_init(
    void *memory, const AlgorithmConfig *algorithm, const void *monitor, const Config *config, const LeadConfig *leads,
    Sink sink, void *context
) noexcept nogil:
    """Sets up an algorithm in `memory`, which is `algorithm_bytes` long and aligned to 8 bytes. Events go to `sink`.

    `algorithm` and `leads` are not copied, and must last. Call again to start anew, as after a rewind.
    """
    cdef Algorithm *own = <Algorithm *>memory
    clear(memory, arrange(NULL, algorithm, config))
    arrange(<char *>memory, algorithm, config)
    own.setup = algorithm
    own.monitor = monitor
    own.leads = leads
    own.sink = sink
    own.context = context


cdef bint take_window(const Algorithm *algorithm, const BeatEvent *event, Beat *beat) noexcept nogil:
    """Returns 0 if the beat lacks a mark that is needed, or the monitor does not hold all of its window."""
    cdef int32_t k
    cdef const int32_t *offsets = &event.p_on
    cdef int32_t *places = &beat.p_on
    cdef int32_t line_adu_q4[2]
    for k in range(N_MARKS):
        places[k] = ABSENT
        if (algorithm.setup.marks >> k) & 1:
            if offsets[k] < algorithm.first or offsets[k] >= algorithm.first + algorithm.n:
                return 0
            places[k] = offsets[k] - algorithm.first
    if monitor_window(algorithm.monitor, event, algorithm.first, algorithm.n, <int16_t *>algorithm.work, line_adu_q4):
        return 0
    beat.x_adu = <const int16_t *>algorithm.work
    beat.n = algorithm.n
    beat.fs_hz = algorithm.config.fs_hz
    beat.uv_per_adu_q16 = algorithm.leads[event.lead].uv_per_adu_q16
    beat.level_adu_q4 = line_adu_q4[0]
    beat.tilt_adu_q14 = quotient((line_adu_q4[1] - line_adu_q4[0]) * 1024, max32(algorithm.n - 1, 1))
    beat.lead = event.lead
    beat.number = event.beat
    beat.rr = event.rr
    beat.paced = event.kind == BEAT_PACED
    return 1


cdef void add_values(Algorithm *algorithm, int32_t w, const BeatEvent *event, const int32_t *values) noexcept nogil:
    cdef const WatchConfig *watch = algorithm.setup.watches + w
    cdef char *lead = algorithm.watches[w].leads + event.lead * algorithm.watches[w].lead_bytes
    cdef int32_t k, value
    cdef int32_t by_feature[N_FEATURES]
    cdef Watched *watched
    for k in range(watch.n_series):
        value = values[-1 - watch.sources[k]] if watch.sources[k] < 0 else (<const int32_t *>event)[watch.sources[k]]
        if value != ABSENT:
            by_feature[FEATURE_INDEX] = saturate(
                (<int64_t>value + ((1 << watch.shifts[k]) >> 1)) >> watch.shifts[k], 32767, &algorithm.saturations
            )
            watched = watched_in(lead, watch, &algorithm.config, k)
            series_add_beat(&watched.series, by_feature, event.kind == BEAT_PACED)
            watched.since_value_s = 0


cdef void take_beat(Algorithm *algorithm, const BeatEvent *event) noexcept nogil:
    cdef const AlgorithmConfig *setup = algorithm.setup
    cdef int32_t k
    cdef Beat beat
    cdef ValuesEvent found
    for k in range(MOST_VALUES):
        found.values[k] = ABSENT
    if setup.feature != NULL and take_window(algorithm, event, &beat):
        setup.feature(&beat, algorithm.states + event.lead * aligned(setup.state_bytes), found.values)
        found.sample = event.sample
        found.lead = event.lead
        found.beat = event.beat
        algorithm.sink(algorithm.context, EVENT_VALUES, &found)
    for k in range(setup.n_watches):
        add_values(algorithm, k, event, found.values)


cdef bint extend_series(Algorithm *algorithm, char *lead, int32_t status, WatchEvent *event) noexcept nogil:
    """Returns 1 if each series has been seen in this second, and has a baseline."""
    cdef const WatchConfig *watch = algorithm.setup.watches + event.watch
    cdef int32_t k, seen, is_ready = 1
    cdef Watched *watched
    for k in range(MOST_SERIES):
        event.value[k] = event.level_q8[k] = ABSENT
    for k in range(watch.n_series):
        watched = watched_in(lead, watch, &algorithm.config, k)
        seen = watched.since_value_s < STALE_S and (status < STATUS_NO_BEATS or status > STATUS_ABNORMAL_BEATS)
        watched.since_value_s += watched.since_value_s < STALE_S
        series_close_second(&watched.series, &algorithm.config, seen, algorithm.work)
        if seen:
            event.value[k] = series_track(&watched.series, FEATURE_INDEX).value
        if watched.series.ready[watched.series.paced]:
            event.level_q8[k] = series_level_q8(&watched.series, FEATURE_INDEX)
        is_ready &= event.value[k] != ABSENT and event.level_q8[k] != ABSENT
    return is_ready


cdef void apply_rule(Algorithm *algorithm, char *lead, WatchEvent *event) noexcept nogil:
    """Outside episodes the baselines then follow drift."""
    cdef const WatchConfig *watch = algorithm.setup.watches + event.watch
    cdef const Config *config = &algorithm.config
    cdef int32_t k, answer
    cdef Series *series
    cdef Trend *trend
    cdef Second second
    cdef Verdict verdict
    second.lead = event.lead
    second.is_open = answer_in(lead, watch)[0]
    for k in range(watch.n_series):
        series = &watched_in(lead, watch, config, k).series
        trend = second.series + k
        trend.x = algorithm.work + k * config.glrt_window_s
        trend.n = series.n_window
        trend.level_q8 = event.level_q8[k]
        trend.sigma_q8 = series_reference(series, FEATURE_INDEX).sigma_q8
        series_past(series, FEATURE_INDEX, trend.n, trend.x)
    verdict.statistic_q8 = verdict.threshold_q8 = ABSENT
    answer = watch.rule(&second, lead, &verdict)
    event.answer = answer != 0
    event.statistic_q8 = verdict.statistic_q8
    event.threshold_q8 = verdict.threshold_q8
    answer_in(lead, watch)[0] = event.answer
    if config.drift_s and not event.answer and not algorithm.watches[event.watch].episode.active:
        for k in range(watch.n_series):
            series_follow_drift(&watched_in(lead, watch, config, k).series, FEATURE_INDEX, config.drift_s)


cdef void close_if_back(Algorithm *algorithm, int32_t w, uint32_t sample) noexcept nogil:
    """Once every lead of a second has come. A lead that cannot be watched keeps its last answer."""
    cdef WatchState *state = algorithm.watches + w
    cdef int32_t i
    state.back_s += state.is_watched
    for i in range(algorithm.config.n_leads):
        if answer_in(state.leads + i * state.lead_bytes, algorithm.setup.watches + w)[0]:
            state.back_s = 0
    if state.back_s >= algorithm.config.clear_s:
        state.episode.sample = sample
        state.episode.active = 0
        algorithm.sink(algorithm.context, EVENT_EPISODE, &state.episode)


cdef void take_second(Algorithm *algorithm, int32_t w, const SecondEvent *second) noexcept nogil:
    cdef WatchState *state = algorithm.watches + w
    cdef char *lead = state.leads + second.lead * state.lead_bytes
    cdef WatchEvent event
    event.sample = second.sample
    event.lead = second.lead
    event.watch = w
    event.answer = event.statistic_q8 = event.threshold_q8 = ABSENT
    if second.lead == 0:
        state.is_watched = 0
    if extend_series(algorithm, lead, second.status, &event):
        state.is_watched = 1
        apply_rule(algorithm, lead, &event)
    algorithm.sink(algorithm.context, EVENT_WATCH, &event)
    if event.answer == 1 and not state.episode.active:
        state.episode.sample = event.sample
        state.episode.lead = event.lead
        state.episode.watch = w
        state.episode.active = 1
        state.episode.statistic_q8 = event.statistic_q8
        state.episode.threshold_q8 = event.threshold_q8
        algorithm.sink(algorithm.context, EVENT_EPISODE, &state.episode)
    if state.episode.active and second.lead == algorithm.config.n_leads - 1:
        close_if_back(algorithm, w, second.sample)


cdef void algorithm_sink(void *memory, int32_t kind, const void *event) noexcept nogil:
    """The sink to give the monitor, with the algorithm's memory as its context."""
    cdef Algorithm *algorithm = <Algorithm *>memory
    cdef int32_t w
    algorithm.sink(algorithm.context, kind, event)
    if kind == EVENT_BEAT and (<const BeatEvent *>event).usable:
        take_beat(algorithm, <const BeatEvent *>event)
    elif kind == EVENT_SECOND:
        for w in range(algorithm.setup.n_watches):
            take_second(algorithm, w, <const SecondEvent *>event)


cdef int32_t algorithm_saturations(const void *memory) noexcept nogil:
    """How often a value was too large for its series."""
    return (<const Algorithm *>memory).saturations
