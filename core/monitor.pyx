"""The whole chain: samples in, events out."""
from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t

from .decide.alarms cimport alarms_close_cut_short, alarms_lay_out, alarms_start, alarms_words
from .arithmetic cimport clear, max32, min32
from .arrays cimport address
from .sense.beats cimport FLUSH_BLOCKS, beats_flush, beats_init, beats_rewind, beats_step
from .sense.candidates cimport LeadDetector
from .schedule cimport WAIT_TICKS, schedule_close_second, schedule_report_alone, schedule_take_beat
from .measure.delineation cimport QRS_AND_P_WORDS, QRS_TICKS, WAVE_WORDS
from .economy cimport economy_start
from .events cimport Collector, collect
from .history cimport (
    BLOCK_TICKS, WRITE_TICKS, LeadHistory, history_age, history_blocks_ready, history_init, history_pad,
    history_rewind, history_room, history_ring_samples, history_take_block, history_write,
)
from .interface cimport (
    ERROR_ALIGNMENT, ERROR_DAMAGED, ERROR_MISMATCH, ERROR_RANGE, ERROR_SIZE, ERROR_VERSION, MARKER_AP, N_DETECTORS,
    BeatEvent, Config, LeadConfig, Marker, Sink,
)
from .limits cimport limits_are_alike, limits_hold, limits_hold_for_all
from .sense.markers cimport (
    LeadMarkers, markers_are_pending, markers_give, markers_init, markers_rewind, markers_step,
)
from .measure.measurements cimport QrsReference, measure_bytes, measure_forget, measure_init
from .measure.multilead cimport LeadDelineator, multilead_init
from .plan cimport HAS_ALGORITHM, MOST_EPISODES, Plan, plan_make
from .sense.outline cimport LeadOutlines, outline_words
from .record cimport record_bytes, record_check, record_read, record_write
from .spot cimport spot_step, spot_take_frames
from .state cimport Lead, LeadSpots, State
from .sense.front cimport (
    Front, front_bytes, front_flush, front_init, front_is_used, front_rewind, front_skip, front_take,
)
from .sense.status cimport LeadStatus, Rhythm
from .sense.template cimport LeadTemplates, template_init, template_words
from .window cimport window_copy

import threading

import numpy as np

from .arrays import config_records, frames_of
from .events import Events  # no-cython-lint: the stub file exports it
from .interface import MARKER_DTYPE


cdef inline int32_t carve(int32_t *used, int32_t size) noexcept nogil:
    """Takes the next `size` bytes, rounded up so that what follows is aligned. Returns where they start."""
    cdef int32_t start = used[0], align = sizeof(size_t) - 1  # no array holds a wider type than a pointer
    used[0] += (size + align) & ~align
    return start


cdef int32_t scratch_words(const Config *config, const Plan *plan) noexcept nogil:
    cdef int32_t words = QRS_AND_P_WORDS if plan.is_lean and config.fs_hz < 1000 else WAVE_WORDS
    if plan.spot_checks:
        words = QRS_TICKS + (<int32_t>sizeof(BeatEvent) >> 2)
        return max32(max32(words, outline_words(config.n_leads)), alarms_words(config))
    return max32(max32(words, template_words(config.n_leads)), alarms_words(config))


cdef void lay_out_beats(
    char *memory, int32_t *used, const Config *config, const Plan *plan, const LeadConfig *leads, int32_t scratch
) noexcept nogil:
    """As `lay_out`, for the stages that find, classify and delineate beats."""
    cdef State *state = <State *>memory
    cdef int32_t first, second, n = config.n_leads
    if plan.has_markers:
        first = carve(used, n * sizeof(LeadMarkers))
        if memory != NULL:
            markers_init(&state.markers, <LeadMarkers *>(memory + first), config, leads)
    else:
        first = carve(used, n * sizeof(LeadDetector))
        if memory != NULL:
            beats_init(&state.detector, <LeadDetector *>(memory + first), config, leads)
    if plan.spot_checks:
        first = carve(used, n * sizeof(LeadOutlines))
        second = carve(used, n * sizeof(LeadSpots))
        if memory != NULL:
            state.outlines.leads = <LeadOutlines *>(memory + first)
            state.spots = <LeadSpots *>(memory + second)
    else:
        first = carve(used, n * sizeof(LeadTemplates))
        second = carve(used, n * sizeof(LeadDelineator))
        if memory != NULL:
            template_init(&state.templates, <LeadTemplates *>(memory + first), config, <int32_t *>(memory + scratch))
            multilead_init(&state.delineator, <LeadDelineator *>(memory + second), config)


cdef int32_t lay_out(char *memory, const Config *config, const Plan *plan, const LeadConfig *leads) noexcept nogil:
    """Returns the size of a monitor, and builds it in `memory` unless that is NULL. The memory must be zero."""
    cdef int32_t i, n = config.n_leads, used = (sizeof(State) + 7) & ~7
    cdef int32_t lead_configs = carve(&used, n * sizeof(LeadConfig))
    cdef int32_t own = carve(&used, n * sizeof(Lead))
    cdef int32_t histories = carve(&used, n * sizeof(LeadHistory))
    cdef int32_t amplitudes = carve(&used, n * measure_bytes(config))
    cdef int32_t scratch = carve(&used, 4 * scratch_words(config, plan))
    cdef int32_t decision = carve(&used, alarms_lay_out(NULL, NULL, config))
    cdef int32_t rings = carve(&used, n * 2 * history_ring_samples(config))
    cdef int32_t front = carve(&used, front_bytes(config)) if front_is_used(config) else 0
    cdef State *state = <State *>memory
    lay_out_beats(memory, &used, config, plan, leads, scratch)
    if memory == NULL:
        return used
    state.config = config[0]
    state.plan = plan[0]
    state.lead_configs = <LeadConfig *>(memory + lead_configs)
    state.leads = <Lead *>(memory + own)
    state.scratch = <int32_t *>(memory + scratch)
    alarms_lay_out(&state.alarms, memory + decision, &state.config)
    state.alarms.lead_configs = state.lead_configs
    state.alarms.scratch = state.scratch
    state.alarms.saturations = &state.saturations
    for i in range(n):
        state.lead_configs[i] = leads[i]
        measure_init(&state.leads[i].measure, memory + amplitudes + i * measure_bytes(config), config, plan, leads + i)
    if front_is_used(config):
        state.front = <Front *>(memory + front)
        front_init(state.front, config, leads)
    history_init(&state.history, <LeadHistory *>(memory + histories), <int16_t *>(memory + rings), config, leads)
    return used


cdef int32_t monitor_bytes(const Config *config) noexcept nogil:
    """How many bytes of memory a monitor needs, or 0 if a field of `config` is out of range."""
    cdef Plan plan
    return lay_out(NULL, config, &plan, NULL) if plan_make(&plan, config) else 0


cdef int32_t monitor_init(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil:
    """Sets up a monitor in `memory`, which is `monitor_bytes` long, aligned to 8 bytes, and never moved after this.

    `config` and its `n_leads` lead configs are copied. Returns 0, or ERROR_RANGE, which is -1.
    """
    cdef Plan plan
    if not plan_make(&plan, config) or not limits_hold_for_all(config, leads):
        return ERROR_RANGE
    clear(memory, monitor_bytes(config))
    lay_out(<char *>memory, config, &plan, leads)
    monitor_rewind(memory, 0)
    return 0


cdef int32_t monitor_init_checked(
    void *memory, int32_t size, const Config *config, const LeadConfig *leads
) noexcept nogil:
    """As `monitor_init`, for `size` bytes of memory. Returns 0, ERROR_RANGE, ERROR_ALIGNMENT or ERROR_SIZE."""
    if config == NULL or leads == NULL or not limits_hold(config):
        return ERROR_RANGE
    if memory == NULL or (<size_t>memory & 7) != 0:
        return ERROR_ALIGNMENT
    return ERROR_SIZE if size < monitor_bytes(config) else monitor_init(memory, config, leads)


cdef void monitor_rewind(void *memory, uint32_t sample) noexcept nogil:
    """Starts a new signal, whose first frame is number `sample`. Learnt amplitudes and templates are kept.

    To prime a monitor, push the first seconds of a recording, ignore their events, rewind and push from the start.
    Baselines are learnt anew, so after a reset use `monitor_restore`. An open episode is closed by the next push.
    """
    cdef State *state = <State *>memory
    cdef int32_t i
    cdef Lead *lead
    state.origin = sample & ((WRITE_TICKS << 2) - 1)  # writes are aligned at any rate
    history_rewind(&state.history, sample - state.origin)
    if front_is_used(&state.config):
        front_rewind(state.front)
    if state.plan.has_markers:
        markers_rewind(&state.markers, &state.history, not state.plan.spot_checks)
    else:
        beats_rewind(&state.detector, state.config.n_leads)
        state.detector.finder.best_lead_only = 0
    clear(&state.rhythm, sizeof(Rhythm))
    alarms_start(&state.alarms)
    economy_start(&state.attention, &state.plan, &state.config, state.lead_configs)
    state.has_ended = state.saturations = 0
    if not state.plan.spot_checks:
        state.templates.has_last = state.is_waiting = state.waiting_work = 0
    state.n_beats = 0
    state.to_second = state.config.fs_hz
    for i in range(state.config.n_leads):
        lead = state.leads + i
        clear(&lead.status, sizeof(LeadStatus))
        if not state.plan.spot_checks:
            measure_forget(&lead.measure)
            lead.span_before = 0


cdef void run_marked_block(State *state, Sink sink, void *context) noexcept nogil:
    history_take_block(&state.history)
    state.history.now += BLOCK_TICKS << state.history.tick_shift
    if <int32_t>(state.history.now - state.markers.due) >= 0:
        while markers_step(&state.markers, &state.history, 0, state.scratch):
            schedule_take_beat(state, 0, sink, context)


cdef void run_blocks(State *state, Sink sink, void *context) noexcept nogil:
    cdef int32_t i, n_blocks
    while history_blocks_ready(&state.history) > 0:
        n_blocks = history_blocks_ready(&state.history)
        if state.is_waiting and history_age(&state.history, state.waiting.sample) > WAIT_TICKS - 2 * WRITE_TICKS:
            n_blocks = 1
        if state.plan.has_markers:
            run_marked_block(state, sink, context)
        else:
            for i in range(beats_step(&state.detector, &state.history, n_blocks)):
                schedule_take_beat(state, i, sink, context)
        if history_age(&state.history, state.waiting.sample) >= WAIT_TICKS and state.is_waiting:
            schedule_report_alone(state, sink, context)


cdef inline void close_cut_short(State *state, Sink sink, void *context) noexcept nogil:
    if state.alarms.any_cut_short:
        alarms_close_cut_short(&state.alarms, state.history.written + state.origin, sink, context)


cdef inline void take_frames(
    State *state, const int16_t *frames, int32_t n_frames, Sink sink, void *context
) noexcept nogil:
    """Frames at `fs_hz`."""
    cdef int32_t run
    while n_frames > 0:
        run = min32(n_frames, state.to_second)
        if state.plan.spot_checks:
            run = spot_take_frames(state, frames, run, sink, context)
        else:
            run = min32(run, history_room(&state.history))
            history_write(&state.history, frames, run)
            run_blocks(state, sink, context)
        frames += run * state.config.n_leads
        n_frames -= run
        state.to_second -= run
        if state.to_second == 0:
            state.to_second = state.config.fs_hz
            schedule_close_second(state, sink, context)


cdef void monitor_push(void *memory, const int16_t *frames, int32_t n_frames, Sink sink, void *context) noexcept nogil:
    """Takes `n_frames` frames of one sample for each lead, and calls `sink` with each event that they complete.

    How a signal is cut into calls never changes the events. `sink` must not call into the same monitor.
    """
    cdef State *state = <State *>memory
    cdef int32_t run, n_samples, to_due
    cdef const int16_t *samples
    close_cut_short(state, sink, context)
    while n_frames > 0 and not state.has_ended:
        run = n_samples = n_frames
        samples = frames
        if front_is_used(&state.config):
            run = min32(n_frames, state.front.most_frames)
            to_due = 0
            if state.plan.spot_checks:  # whether they listen can change only when their work is due
                to_due = <int32_t>(state.markers.due - state.history.now) >> 1
                run = min32(run, max32(to_due, 1))
            if state.plan.spot_checks and to_due and not state.markers.is_listening:
                n_samples = front_skip(state.front, frames, run)
            else:
                n_samples = front_take(state.front, frames, run, &state.saturations)
            samples = state.front.samples
        take_frames(state, samples, n_samples, sink, context)
        frames += <size_t>run * state.config.n_leads
        n_frames -= run


cdef void monitor_push_marked(
    void *memory, const int16_t *frames, int32_t n_frames, const Marker *markers, int32_t n_markers, Sink sink,
    void *context
) noexcept nogil:
    """As `monitor_push`, with the markers that fell on these frames, in order. How both are cut changes no event.

    A marker is ignored if it is out of order, off the frames or of an unknown kind, or if the config has no `markers`.
    """
    cdef State *state = <State *>memory
    cdef int32_t i, frame, done = 0, lag = 0
    if state.config.input_hz:  # the samples of the last two frames have yet to be made
        lag = 4 if state.config.input_hz == 128 else 3
    if state.plan.has_markers and not state.has_ended:
        for i in range(n_markers):
            frame = markers[i].frame
            if done <= frame and frame < n_frames and <uint32_t>markers[i].kind <= MARKER_AP:
                monitor_push(memory, frames + <size_t>done * state.config.n_leads, frame - done, sink, context)
                markers_give(&state.markers, &state.history, state.history.written + lag, markers[i].kind)
                done = frame
    monitor_push(memory, frames + <size_t>done * state.config.n_leads, n_frames - done, sink, context)


cdef void run_out(State *state, Sink sink, void *context) noexcept nogil:
    """Repeats the last frame until every beat has been decided on."""
    cdef int32_t i, block = BLOCK_TICKS << state.history.tick_shift
    state.ended = state.history.written
    while <int32_t>(state.history.written - state.ended) < FLUSH_BLOCKS * block or (
        state.plan.has_markers and markers_are_pending(&state.markers)
    ):
        history_pad(&state.history, block)
        run_blocks(state, sink, context)
    if not state.plan.has_markers:
        for i in range(beats_flush(&state.detector, state.config.n_leads)):
            schedule_take_beat(state, i, sink, context)
    if state.is_waiting:
        schedule_report_alone(state, sink, context)


cdef void monitor_flush(void *memory, Sink sink, void *context) noexcept nogil:
    """Ends the signal and reports its last beats. The monitor then ignores frames until it is rewound."""
    cdef State *state = <State *>memory
    cdef int32_t n_samples
    close_cut_short(state, sink, context)
    if state.has_ended:
        return
    if front_is_used(&state.config):
        n_samples = front_flush(state.front, &state.saturations)
        take_frames(state, state.front.samples, n_samples, sink, context)
    state.has_ended = 1
    if state.plan.spot_checks:
        while markers_are_pending(&state.markers):  # their beats are cut short, and go unseen
            state.markers.is_listening = state.markers.located.is_seen = 0
            state.history.now = state.markers.due
            spot_step(state, sink, context)
    else:
        run_out(state, sink, context)


cdef int32_t monitor_window(
    const void *memory, const BeatEvent *event, int32_t first, int32_t n, int16_t *x_adu, int32_t *line_adu_q4
) noexcept nogil:
    """For a sink that has the event of a usable beat: `n` samples of its lead, from `first` samples after the beat.

    `line_adu_q4` gets the isoelectric line at the first of them and at the last. The config must have NEEDS_BEATS.
    Returns 0, or ERROR_RANGE if the monitor does not hold them all, or if a gap has come since the first.
    """
    if HAS_ALGORITHM and (<const State *>memory).config.needs and event.usable:
        return window_copy(<const State *>memory, event, first, n, x_adu, line_adu_q4)
    return ERROR_RANGE


cdef int32_t monitor_saturations(const void *memory) noexcept nogil:
    """How often a value has been saturated since the last rewind."""
    return (<const State *>memory).saturations


cdef int32_t monitor_open_episodes(const void *memory) noexcept nogil:
    """Bit n is set if detector n has an open episode. Ask after `monitor_restore`, which announces none again."""
    cdef int32_t detector, bits = 0
    for detector in range(MOST_EPISODES):
        bits |= <int32_t>(<const State *>memory).alarms.episodes[detector].is_open << detector
    return bits


cdef int32_t monitor_set_thresholds(void *memory, const Config *config, const LeadConfig *leads) noexcept nogil:
    """Gives a running monitor other thresholds. Baselines and open episodes stay.

    What may differ: drift_s, glrt_always, scale_free, glrt_ratio_q8, st_shift_uv, st_shift_qr_q12, angle_shift_q7,
    index_sigmas_q8, index_bin_s, sustain_s, clear_s, sensitivity and each lead's delta_q12. The leads' baselines are
    not taken. Returns 0, or ERROR_RANGE or ERROR_MISMATCH and changes nothing.
    """
    cdef State *state = <State *>memory
    cdef int32_t i
    if not limits_hold_for_all(config, leads):
        return ERROR_RANGE
    if not limits_are_alike(config, leads, &state.config, state.lead_configs):
        return ERROR_MISMATCH
    state.config = config[0]
    for i in range(config.n_leads):
        state.lead_configs[i].delta_q12 = leads[i].delta_q12
    return 0


cdef void monitor_relearn(void *memory) noexcept nogil:
    """Drops every baseline, a given one too, and learns from the signal that follows.

    An open episode is closed by the next push, with ENDING_RESTARTED.
    """
    cdef State *state = <State *>memory
    cdef int32_t i
    for i in range(state.config.n_leads):
        state.lead_configs[i].baseline.qrs_uv = 0
        clear(state.leads[i].measure.references, 2 * sizeof(QrsReference))
    alarms_start(&state.alarms)
    economy_start(&state.attention, &state.plan, &state.config, state.lead_configs)


cdef int32_t monitor_saved_bytes(const Config *config) noexcept nogil:
    """How many bytes `monitor_save` writes, or 0 if a field of `config` is out of range."""
    return record_bytes(config) if limits_hold(config) else 0


cdef int32_t monitor_save(const void *memory, void *record, int32_t size) noexcept nogil:
    """Writes what the monitor has learnt into `size` bytes: baselines, templates, the last minute, and open episodes.

    The record holds no pointer, needs no alignment, and is the same on every processor. Call between two pushes.
    Returns the bytes written, or ERROR_SIZE.
    """
    cdef State *state = <State *>memory
    if record == NULL or size < record_bytes(&state.config):
        return ERROR_SIZE
    record_write(state, <uint8_t *>record)
    return record_bytes(&state.config)


cdef int32_t monitor_restore(void *memory, const void *record, int32_t size) noexcept nogil:
    """Takes up what a monitor of the same leads had learnt. Call after `monitor_init`, and after any rewind.

    Thresholds and the clock stay this monitor's. An episode that was open goes on, and ends with a closing event.
    Returns 0, or ERROR_SIZE, ERROR_DAMAGED, ERROR_VERSION or ERROR_MISMATCH and leaves the monitor as it was.
    """
    cdef State *state = <State *>memory
    cdef int32_t error = ERROR_SIZE if record == NULL else record_check(state, <const uint8_t *>record, size)
    if error == 0:
        alarms_start(&state.alarms)
        economy_start(&state.attention, &state.plan, &state.config, state.lead_configs)
        record_read(state, <const uint8_t *>record)
    return error


REFUSALS = {
    ERROR_SIZE: "the record is cut short",
    ERROR_DAMAGED: "the record is damaged, or was not saved by a monitor",
    ERROR_VERSION: "the record was saved by a later version of ischemon: upgrade it",
    ERROR_MISMATCH: "the record is for other leads, another rate, scaling or high-pass, or another rule or mode",
}


cdef class Monitor:
    """The chain, for Python. `config` is one CONFIG_DTYPE record and `leads` an array of LEAD_CONFIG_DTYPE."""
    cdef object memory
    cdef object lock  # the kernels run without the GIL
    cdef void *state
    cdef int32_t n_leads
    cdef public tuple tap  # for `beside.Runner`: the addresses of a further sink and its context, and their owner

    def __cinit__(self, config, leads):
        config, leads = config_records(config, leads)
        cdef const Config *settings = <const Config *>address(config)
        self.n_leads = settings.n_leads
        self.lock = threading.Lock()
        self.memory = np.empty(monitor_bytes(settings) // 8, np.uint64)
        self.state = address(self.memory)
        monitor_init(self.state, settings, <const LeadConfig *>address(leads))

    def push(self, frames_adu, markers=None):
        """Takes int16 frames, samples by leads, and their MARKER_DTYPE records. Returns the `Events` they complete."""
        marked = np.ascontiguousarray([] if markers is None else markers, MARKER_DTYPE)
        cdef const Marker *first = <const Marker *>address(marked)
        cdef int32_t n_markers = marked.size
        frames = frames_of(frames_adu, self.n_leads)
        cdef const int16_t *x_adu = <const int16_t *>address(frames)
        cdef int32_t n_frames = len(frames)
        cdef Collector events = Collector(self.tap)
        with self.lock, nogil:
            monitor_push_marked(self.state, x_adu, n_frames, first, n_markers, collect, &events.store)
        return events.take()

    def flush(self):
        """Ends the signal and returns its last `Events`."""
        cdef Collector events = Collector(self.tap)
        with self.lock, nogil:
            monitor_flush(self.state, collect, &events.store)
        return events.take()

    def rewind(self, uint32_t sample=0):
        """Starts a new signal, keeping learnt amplitudes and templates."""
        with self.lock:
            monitor_rewind(self.state, sample)

    def save(self):
        """What the monitor has learnt, as bytes."""
        record = np.empty(self.saved_bytes, np.uint8)
        with self.lock:
            monitor_save(self.state, address(record), len(record))
        return record.tobytes()

    def restore(self, record):
        """Takes up what `save` gave. A record that is refused raises ValueError and changes nothing."""
        cdef bytes data = bytes(memoryview(record))
        with self.lock:
            error = monitor_restore(self.state, <const char *>data, min(len(data), (1 << 31) - 1))
        if error:
            raise ValueError(REFUSALS[error])

    def set_thresholds(self, config, leads):
        """Takes records that differ from the monitor's own in thresholds alone."""
        config, leads = config_records(config, leads)
        with self.lock:
            if monitor_set_thresholds(self.state, <const Config *>address(config), <const LeadConfig *>address(leads)):
                raise ValueError("only thresholds can change on a running monitor")

    def relearn(self):
        """Drops every baseline. The next push closes any open episode."""
        with self.lock:
            monitor_relearn(self.state)

    @property
    def open_episodes(self):
        """The codes of the detectors that have one."""
        return [detector for detector in range(N_DETECTORS) if monitor_open_episodes(self.state) >> detector & 1]

    @property
    def saved_bytes(self):
        return monitor_saved_bytes(&(<State *>self.state).config)

    @property
    def address(self):
        return <size_t>self.state

    @property
    def saturations(self):
        return monitor_saturations(self.state)

    @property
    def state_bytes(self):
        return self.memory.nbytes
