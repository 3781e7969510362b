"""The whole chain: samples in, events out."""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from .alarms cimport Alarms, LeadAlarm, alarms_decide, alarms_watch
from .arithmetic cimport abs32, clamp32, divide, max32, min32, saturate
from .arrays cimport address
from .baseline cimport KNOT_TICKS, Spline, baseline_fit, baseline_knot_q4
from .beats cimport Candidate, Detector, LeadDetector, beats_flush, beats_init, beats_rewind, beats_step
from .delineation cimport Wave
from .events cimport Collector, collect
from .history cimport (
    BLOCK_TICKS, HISTORY_TICKS, LONG_AGO, History, LeadHistory, history_close_block, history_init, history_pad, history_rewind,
    history_tick_shift, history_ticks, history_write,
)
from .interface cimport *
from .measure cimport REFERENCE_BEATS, LeadMeasure, measure_beat, measure_init
from .outline cimport OUTLINE_WORDS, LeadOutline, Marks, Outliner, outline_knots, outline_p, outline_qrs, outline_t
from .series cimport Series, series_add_beat, series_close_second, series_start
from .slopes cimport slopes_forget
from .st cimport ST_LEAST_TICKS
from .template cimport LeadTemplates, Templates, Verdict, template_classify, template_init

import numpy as np

from .arrays import integers
from .events import Events  # no-cython-lint
from .interface import CONFIG_DTYPE, EVENT_DTYPES, LEAD_CONFIG_DTYPE


cdef enum:
    WAIT_TICKS = 448  # the longest that a beat waits for the next
    LATE_KNOT = 250  # where the closing knot is then taken
    LEAD_ALIKE_Q12 = 2500
    GAP_S = 5
    RUN = 4
    FAST_TICKS = 125
    WANDER_UV = 300
    FLUSH_BLOCKS = 21

ctypedef struct Lead:
    LeadMeasure measure
    Series series
    LeadAlarm alarm
    int32_t knot_before_adu_q4
    int32_t span_before  # ticks from that knot to the waiting beat's, or 0
    int32_t clean  # 1 if the waiting beat is like the template in this lead
    int32_t since_usable_s

ctypedef struct State:
    Config config
    LeadConfig *lead_configs
    Lead *leads
    int32_t *scratch
    int16_t *windows
    History history
    Detector detector
    Templates templates
    Outliner outliner
    Alarms alarms
    Verdict waiting  # the beat that has yet to be reported
    int32_t is_waiting
    uint32_t origin  # the caller's clock, less the history's
    uint32_t n_beats
    int32_t ticks_seen  # up to LONG_AGO
    int32_t padding  # samples of padding, once the input has ended
    int32_t to_second  # samples
    int32_t since_beat_s
    int32_t last_kind
    int32_t last_rr
    int32_t fast_run
    int32_t paced_run
    int32_t saturations


cdef int32_t carve(int32_t *used, int32_t size) noexcept nogil:
    cdef int32_t start = used[0]
    used[0] += (size + 7) & ~7
    return start


cdef int32_t within(int32_t value, int32_t least, int32_t most) noexcept nogil:
    return least <= value and value <= most


cdef int32_t config_is_valid(const Config *config) noexcept nogil:
    cdef int32_t tick_hz = config.fs_hz >> history_tick_shift(config.fs_hz)
    return (
        within(config.n_leads, 1, MAX_LEADS)
        and (tick_hz == 250 or tick_hz == 256) and tick_hz << history_tick_shift(config.fs_hz) == config.fs_hz
    )


cdef int32_t lay_out(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil:
    cdef int32_t n = config.n_leads, used = sizeof(State) + 7 & ~7, i
    cdef int32_t lead_configs = carve(&used, n * sizeof(LeadConfig))
    cdef int32_t own = carve(&used, n * sizeof(Lead))
    cdef int32_t histories = carve(&used, n * sizeof(LeadHistory))
    cdef int32_t detectors = carve(&used, n * sizeof(LeadDetector))
    cdef int32_t templates = carve(&used, n * sizeof(LeadTemplates))
    cdef int32_t outlines = carve(&used, n * sizeof(LeadOutline))
    cdef int32_t scratch = carve(&used, 4 * max32(OUTLINE_WORDS, 3 * config.glrt_window_s))
    cdef int32_t windows = carve(&used, n * 2 * N_FEATURES * config.glrt_window_s)
    cdef int32_t rings = carve(&used, n * (2 * HISTORY_TICKS << history_tick_shift(config.fs_hz)))
    cdef char *base = <char *>memory
    cdef State *state = <State *>memory
    if memory == NULL:
        return used
    for i in range(used):
        base[i] = 0
    state.config = config[0]
    state.lead_configs = <LeadConfig *>(base + lead_configs)
    state.leads = <Lead *>(base + own)
    state.scratch = <int32_t *>(base + scratch)
    state.windows = <int16_t *>(base + windows)
    for i in range(n):
        state.lead_configs[i] = leads[i]
        measure_init(&state.leads[i].measure, config, leads + i)
    history_init(&state.history, <LeadHistory *>(base + histories), <int16_t *>(base + rings), config, leads)
    beats_init(&state.detector, <LeadDetector *>(base + detectors), config, leads)
    template_init(&state.templates, <LeadTemplates *>(base + templates))
    state.outliner.leads = <LeadOutline *>(base + outlines)
    state.outliner.p_trust_q8 = 200
    return used


cdef int32_t monitor_bytes(const Config *config) noexcept nogil:
    """How many bytes of memory a monitor needs, or 0 if a field of `config` is out of range."""
    return lay_out(NULL, config, NULL) if config_is_valid(config) else 0


cdef int32_t monitor_init(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil:
    """Sets up a monitor in `memory`: `monitor_bytes` long and aligned for a pointer. It must not be moved after this.

    `config` and its `n_leads` lead configs are copied. Returns 0, or -1 if a field is out of range.
    """
    if not config_is_valid(config):
        return -1
    lay_out(memory, config, leads)
    monitor_rewind(memory, 0)
    return 0


cdef void monitor_rewind(void *memory, uint32_t sample) noexcept nogil:
    """Starts a new signal, whose first frame is number `sample`. Learnt amplitudes and templates are kept."""
    cdef State *state = <State *>memory
    cdef int32_t i
    cdef Lead *lead
    history_rewind(&state.history, sample & ~<uint32_t>15)
    beats_rewind(&state.detector, &state.history)
    state.origin = sample & 15
    state.templates.has_last = 0
    state.is_waiting = state.n_beats = state.ticks_seen = state.padding = 0
    state.fast_run = state.paced_run = state.saturations = state.last_rr = 0
    state.since_beat_s = 0
    state.last_kind = BEAT_NORMAL
    state.to_second = state.config.fs_hz
    for i in range(N_DETECTORS):
        state.alarms.episodes[i].opening.active = 0
    for i in range(state.config.n_leads):
        lead = state.leads + i
        series_start(
            &lead.series, state.windows + i * N_FEATURES * state.config.glrt_window_s, &state.config,
            &state.lead_configs[i].baseline
        )
        lead.measure.amplitudes.count = 0
        lead.alarm.sustained_s = 0
        lead.span_before = 0
        lead.since_usable_s = 0


cdef inline int32_t ticks_since(const State *state, uint32_t sample) noexcept nogil:
    return <int32_t>(state.history.now - sample) >> state.history.tick_shift


cdef int32_t in_samples(const State *state, int32_t mark, int32_t first, int32_t last) noexcept nogil:
    """A mark in samples, or ABSENT unless it lies strictly between ticks `first` and `last`."""
    return mark * (1 << state.history.tick_shift) if first < mark and mark < last else ABSENT


cdef void report_lead(State *state, int32_t i, int32_t rr, int32_t next_normal, Sink sink, void *context) noexcept nogil:
    cdef Lead *lead = state.leads + i
    cdef const LeadConfig *lead_config = state.lead_configs + i
    cdef const Marks *marks = state.outliner.leads[i].beats + (state.outliner.newest ^ (rr != ABSENT))
    cdef const Marks *following = state.outliner.leads[i].beats + state.outliner.newest
    cdef int32_t shift = state.history.tick_shift, age = ticks_since(state, state.waiting.sample)
    cdef int32_t first = age - state.ticks_seen, last = age - (state.padding >> shift) - 2
    cdef int32_t k, span = 0
    cdef int32_t knots_adu_q4[3]
    cdef int32_t values[N_FEATURES]
    cdef Spline spline
    cdef BeatEvent event
    for k in range(<int32_t>(sizeof(BeatEvent) // 4)):
        (<int32_t *>&event)[k] = ABSENT
    event.beat = state.n_beats
    event.sample = state.waiting.sample + ((1 << shift) >> 1)
    event.lead = i
    event.kind = state.waiting.kind
    event.usable = 0
    if state.waiting.rr != ABSENT:
        event.rr = state.waiting.rr << shift
    event.correlation_q12 = state.waiting.likeness_q12

    knots_adu_q4[0] = lead.knot_before_adu_q4
    knots_adu_q4[1] = knots_adu_q4[2] = marks.knot_adu_q4
    if rr != ABSENT:
        if next_normal or (marks.t.end != ABSENT and rr + following.knot > marks.t.end):
            span = max32(rr + following.knot - marks.knot, 0)
            knots_adu_q4[2] = following.knot_adu_q4
    elif last > LATE_KNOT + KNOT_TICKS:
        history_ticks(
            &state.history, i, state.waiting.sample + ((LATE_KNOT - KNOT_TICKS // 2) << shift), KNOT_TICKS, state.scratch
        )
        span = LATE_KNOT - marks.knot
        knots_adu_q4[2] = baseline_knot_q4(state.scratch, shift)
    if span == 0:
        knots_adu_q4[2] = knots_adu_q4[1]
    baseline_fit(knots_adu_q4, lead.span_before if span else 0, max32(span, 1), &spline)
    lead.knot_before_adu_q4 = marks.knot_adu_q4
    lead.span_before = span if rr != ABSENT and event.kind == BEAT_NORMAL else 0

    if marks.qrs.on != ABSENT:
        event.p_on = in_samples(state, marks.p.on, first + 2, last)
        event.p_peak = in_samples(state, marks.p.peak, first + 4, last)
        event.p_end = in_samples(state, marks.p.end, first + 4, last)
        event.qrs_on = in_samples(state, marks.qrs.on, first, last)
        event.qrs_end = in_samples(state, marks.qrs.end, first, last)
        event.t_on = in_samples(state, marks.t.on, first, last - 8)
        event.t_peak = in_samples(state, marks.t.peak, first, last - 8)
        event.t_end = in_samples(state, marks.t.end, first, last - 4)
    if event.qrs_on != ABSENT and event.qrs_end != ABSENT:
        event.knot = in_samples(state, marks.knot, first, last)
        event.knot_adu_q4 = marks.knot_adu_q4
        event.usable = (
            event.kind == BEAT_NORMAL and lead.clean and event.knot != ABSENT
            and marks.qrs.end + ST_LEAST_TICKS < last
            and state.history.leads[i].invalid_age * BLOCK_TICKS > age - marks.knot + 2 * BLOCK_TICKS
        )
        measure_beat(
            &lead.measure, &state.history, &state.config, lead_config, marks, &spline, &event, state.scratch,
            &state.saturations
        )
        if marks.qrs.end + ST_LEAST_TICKS >= last:
            event.st60_uv_q4 = event.st_height_uv_q4 = event.index_q12 = ABSENT
    if event.usable and lead.measure.n_reference == REFERENCE_BEATS:
        values[FEATURE_ANGLE_UP] = event.angle_up_q7
        values[FEATURE_ANGLE_DOWN] = event.angle_down_q7
        values[FEATURE_ST60] = saturate(divide(event.st60_uv_q4, 16), 32767, &state.saturations)
        values[FEATURE_INDEX] = max32(event.index_q12, 0)
        series_add_beat(&lead.series, values, state.scratch)
    if event.usable:
        lead.since_usable_s = 0
    event.sample += state.origin
    sink(context, EVENT_BEAT, &event)


cdef void report(State *state, int32_t rr, int32_t next_normal, Sink sink, void *context) noexcept nogil:
    cdef int32_t i
    for i in range(state.config.n_leads):
        report_lead(state, i, rr, next_normal, sink, context)
    state.n_beats += 1
    state.is_waiting = 0


cdef void report_alone(State *state, Sink sink, void *context) noexcept nogil:
    outline_t(
        &state.outliner, &state.history, &state.config, state.waiting.sample, ABSENT,
        ticks_since(state, state.waiting.sample) - (state.padding >> state.history.tick_shift), state.scratch
    )
    report(state, ABSENT, 0, sink, context)


cdef void take_beat(State *state, const Candidate *beat, Sink sink, void *context) noexcept nogil:
    cdef Verdict verdict
    cdef int32_t i, rr = ABSENT, age = ticks_since(state, beat.sample)
    if age > state.ticks_seen or age << state.history.tick_shift <= state.padding:
        return
    template_classify(&state.templates, &state.history, &state.detector, beat, state.scratch, &verdict)
    outline_qrs(&state.outliner, &state.history, &state.config, verdict.sample, state.scratch)
    if state.is_waiting:
        rr = verdict.rr
        outline_t(&state.outliner, &state.history, &state.config, state.waiting.sample, rr, rr, state.scratch)
    outline_p(
        &state.outliner, &state.history, &state.config, verdict.sample, rr, verdict.kind == BEAT_NORMAL,
        state.templates.unevenness_q8, state.ticks_seen - ticks_since(state, verdict.sample), state.scratch
    )
    outline_knots(&state.outliner, &state.history, state.lead_configs, verdict.sample, state.scratch)
    if state.is_waiting:
        report(state, rr, verdict.kind == BEAT_NORMAL, sink, context)
    for i in range(state.config.n_leads):
        state.leads[i].clean = state.templates.leads[i].likeness_q12 > LEAD_ALIKE_Q12
    state.waiting = verdict
    state.is_waiting = 1
    state.since_beat_s = 0
    state.last_kind = verdict.kind
    state.last_rr = verdict.rr
    state.paced_run = min32(state.paced_run + 1, RUN) if verdict.kind == BEAT_PACED else 0
    if verdict.kind == BEAT_NORMAL:
        state.fast_run = 0
    elif verdict.rr != ABSENT and verdict.rr < FAST_TICKS:
        state.fast_run = min32(state.fast_run + 1, RUN)


cdef int32_t status_of(const State *state, int32_t i) noexcept nogil:
    cdef const Lead *lead = state.leads + i
    if state.paced_run == RUN:
        return STATUS_PACED
    if state.fast_run == RUN:
        return STATUS_TACHYARRHYTHMIA
    if lead.since_usable_s < GAP_S:
        return STATUS_MONITORING if lead.series.ready else STATUS_LEARNING
    if state.history.leads[i].invalid_age < 128:
        return STATUS_LEAD_OFF
    if state.since_beat_s >= 3:
        return STATUS_NO_BEATS
    return STATUS_ABNORMAL_BEATS if state.last_kind == BEAT_ABERRANT else STATUS_NOISY


cdef void close_second(State *state, Sink sink, void *context) noexcept nogil:
    cdef int32_t i, feature, seen, tick_hz = state.config.fs_hz >> state.history.tick_shift
    cdef Lead *lead
    cdef SecondEvent second
    cdef BaselineEvent learnt
    second.sample = learnt.sample = state.history.now + state.origin
    second.rate_bpm_q4 = divide(960 * tick_hz, state.last_rr) if state.last_rr > 0 and state.since_beat_s < 3 else ABSENT
    for i in range(state.config.n_leads):
        lead = state.leads + i
        second.lead = learnt.lead = i
        second.status = status_of(state, i)
        seen = second.status <= STATUS_LEARNING and lead.series.n_recent > 0
        if not seen and second.status == STATUS_MONITORING:
            second.status = STATUS_LEARNING
        if series_close_second(&lead.series, &state.config, seen, state.scratch):
            for feature in range(N_FEATURES):
                learnt.baseline.level_q8[feature] = lead.series.tracks[feature].level_q14 >> 6
                learnt.baseline.sigma_q8[feature] = lead.series.tracks[feature].sigma_q8
            learnt.baseline.qrs_uv = lead.measure.qrs_uv
            learnt.baseline.polarity = lead.measure.polarity
            sink(context, EVENT_BASELINE, &learnt)
        for feature in range(N_FEATURES):
            second.value[feature] = lead.series.tracks[feature].value if seen else ABSENT
            second.level_q8[feature] = (lead.series.tracks[feature].level_q14 + 32) >> 6 if lead.series.ready else ABSENT
            second.statistic_q8[feature] = second.threshold_q8[feature] = ABSENT
        if second.status == STATUS_MONITORING:
            alarms_watch(
                &state.alarms, &lead.alarm, &lead.series, &state.config, state.lead_configs + i, lead.measure.qrs_uv,
                &second, state.scratch, &state.saturations
            )
        sink(context, EVENT_SECOND, &second)
        lead.since_usable_s = min32(lead.since_usable_s + 1, LONG_AGO)
        if lead.since_usable_s > 60:
            lead.measure.amplitudes.count = 0
    alarms_decide(&state.alarms, &state.config, second.sample, sink, context)
    state.since_beat_s = min32(state.since_beat_s + 1, LONG_AGO)
    if state.since_beat_s > 60:
        state.templates.has_last = 0


cdef void close_block(State *state, Sink sink, void *context) noexcept nogil:
    cdef int32_t i
    history_close_block(&state.history)
    state.ticks_seen = min32(state.ticks_seen + BLOCK_TICKS, LONG_AGO)
    for i in range(beats_step(&state.detector, &state.history)):
        take_beat(state, state.detector.found + i, sink, context)
    if state.is_waiting and ticks_since(state, state.waiting.sample) >= WAIT_TICKS:
        report_alone(state, sink, context)


cdef void monitor_push(void *memory, const int16_t *frames, int32_t n_frames, Sink sink, void *context) noexcept nogil:
    """Takes `n_frames` frames of one sample for each lead, and calls `sink` with each event that they complete."""
    cdef State *state = <State *>memory
    cdef int32_t run, room, block = BLOCK_TICKS << state.history.tick_shift
    while n_frames > 0:
        room = block - (state.history.now & (block - 1))
        run = min32(min32(n_frames, room), state.to_second)
        history_write(&state.history, frames, run)
        frames += run * state.config.n_leads
        n_frames -= run
        state.to_second -= run
        if run == room:
            close_block(state, sink, context)
        if state.to_second == 0:
            state.to_second = state.config.fs_hz
            close_second(state, sink, context)


cdef void monitor_flush(void *memory, Sink sink, void *context) noexcept nogil:
    """Ends the signal and reports its last beats. Only `monitor_rewind` may follow."""
    cdef State *state = <State *>memory
    cdef int32_t i, run, block = BLOCK_TICKS << state.history.tick_shift
    for i in range(FLUSH_BLOCKS):
        run = block - (state.history.now & (block - 1))
        history_pad(&state.history, run)
        state.padding += run
        close_block(state, sink, context)
    if beats_flush(&state.detector, &state.history):
        take_beat(state, state.detector.found, sink, context)
    if state.is_waiting:
        report_alone(state, sink, context)


cdef int32_t monitor_saturations(const void *memory) noexcept nogil:
    """How often a value has been held at its limit since the last rewind."""
    return (<const State *>memory).saturations


cdef class Monitor:
    """The chain, for Python. `config` is one CONFIG_DTYPE record and `leads` an array of LEAD_CONFIG_DTYPE."""
    cdef object memory
    cdef void *state
    cdef int32_t n_leads

    def __init__(self, config, leads):
        config = np.ascontiguousarray(config, CONFIG_DTYPE)
        leads = np.ascontiguousarray(leads, LEAD_CONFIG_DTYPE)
        cdef const Config *settings = <const Config *>address(config)
        self.n_leads = settings.n_leads
        self.memory = np.zeros(monitor_bytes(settings) // 8 + 1, np.uint64)
        self.state = address(self.memory)
        if len(leads) != self.n_leads or monitor_init(self.state, settings, <const LeadConfig *>address(leads)):
            raise ValueError("a field of the config is out of range")

    def push(self, frames_adu):
        frames = integers(frames_adu, "frames_adu", np.int16, ndim=2)
        if frames.shape[1] != self.n_leads:
            raise ValueError(f"need {self.n_leads} leads, got {frames.shape[1]}")
        cdef const int16_t *x = <const int16_t *>address(frames)
        cdef int32_t n = len(frames)
        cdef Collector events = Collector()
        with nogil:
            monitor_push(self.state, x, n, collect, &events.store)
        return events.take()

    def flush(self):
        cdef Collector events = Collector()
        monitor_flush(self.state, collect, &events.store)
        return events.take()

    def rewind(self, sample=0):
        monitor_rewind(self.state, sample)

    @property
    def saturations(self):
        return monitor_saturations(self.state)

    @property
    def state_bytes(self):
        return self.memory.nbytes - 8
