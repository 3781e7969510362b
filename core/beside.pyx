"""An algorithm beside a `Monitor`, with its feature and its rule in Python. Nothing here reaches a device."""
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcpy

from .algorithm cimport (
    EVENT_EPISODE, EVENT_VALUES, EVENT_WATCH, MOST_WATCHES, AlgorithmConfig, EpisodeEvent, ValuesEvent, WatchConfig,
    WatchEvent, algorithm_bytes, algorithm_init, algorithm_saturations, algorithm_sink,
)
from .arrays cimport address
from .decide.rules cimport Test, rules_level, rules_step
from .interface cimport ABSENT, Config, LeadConfig
from .kernel cimport MOST_SERIES, MOST_VALUES, Beat, Second, Verdict

import numpy as np

from .arrays import config_records, within

MARKS = ("p_on", "p_peak", "p_end", "qrs_on", "q", "r", "s", "qrs_end", "t_on", "t_peak", "t_end")
BEAT_WORDS = ("n", "fs_hz", "uv_per_adu_q16", "level_adu_q4", "tilt_adu_q14", "lead", "number", "rr", "paced", *MARKS)
VALUE_LIMIT, SERIES_LIMIT, WATCH_LIMIT = MOST_VALUES, MOST_SERIES, MOST_WATCHES


def _dtype(names, arrays="", length=0):
    words = [("sample", "<u4"), *((name, "<i4") for name in names.split())]
    return np.dtype([*words, *((name, "<i4", length) for name in arrays.split())])


DTYPES = {
    EVENT_VALUES: _dtype("lead beat", "values", MOST_VALUES),
    EVENT_WATCH: _dtype("lead watch answer statistic_q8 threshold_q8", "value level_q8", MOST_SERIES),
    EVENT_EPISODE: _dtype("lead watch active statistic_q8 threshold_q8"),
}
assert [dtype.itemsize for dtype in DTYPES.values()] == [sizeof(ValuesEvent), sizeof(WatchEvent), sizeof(EpisodeEvent)]


cdef int32_t word_of(double value) noexcept:
    """NaN is ABSENT, and what does not fit is held at the limit."""
    return ABSENT if value != value else <int32_t>round(min(max(value, ABSENT + 1), -ABSENT))


cdef void call_feature(const Beat *beat, void *state, int32_t *values) noexcept with gil:
    cdef Runner runner = <Runner>(<void **>state)[0]
    if runner.error is not None:
        return
    try:
        x_adu = np.empty(beat.n, np.int16)
        memcpy(address(x_adu), beat.x_adu, 2 * beat.n)
        words = {name: (&beat.n)[k] for k, name in enumerate(BEAT_WORDS)}
        for k, value in enumerate(runner.feature(words, x_adu)[:MOST_VALUES]):
            values[k] = word_of(value)
    except BaseException as error:
        runner.error = error


cdef int32_t call_rule(const Second *second, void *state, Verdict *verdict) noexcept with gil:
    cdef Runner runner = <Runner>(<void **>state)[0]
    cdef int32_t k
    if runner.error is not None:
        return 0
    try:
        series = []
        for k in range(runner.n_series):
            x = np.empty(second.series[k].n, np.int32)
            memcpy(address(x), second.series[k].x, x.nbytes)
            series.append((x, second.series[k].level_q8 / 256.0, second.series[k].sigma_q8 / 256.0))
        answer, statistic, threshold = runner.rule(second.lead, bool(second.is_open), series)
        verdict.statistic_q8, verdict.threshold_q8 = word_of(256 * statistic), word_of(256 * threshold)
        return bool(answer)
    except BaseException as error:
        runner.error = error
        return 0


cdef void keep(void *context, int32_t kind, const void *event) noexcept nogil:
    if kind >= EVENT_VALUES:
        with gil:
            (<Runner>context).events.append((kind, (<const char *>event)[:DTYPES[kind].itemsize]))


cdef class Runner:
    """Sees the events of `monitor` from now on. `setup` is an `Additions` of lab/algorithm/."""
    cdef AlgorithmConfig setup
    cdef Test tests[MOST_WATCHES]
    cdef void *itself
    cdef int32_t n_series
    cdef object feature, rule, error, memory, held
    cdef list events

    def __cinit__(self, monitor, config, leads, setup, feature, rule):
        config, leads = config_records(config, leads)
        cdef WatchConfig *watch
        cdef int32_t w
        self.feature, self.rule, self.events, self.held = feature, rule, [], [leads]
        self.itself = <void *>self
        if setup.has_feature:
            self.setup.feature = call_feature
            self.setup.first_state, self.setup.state_bytes = &self.itself, sizeof(void *)
            self.setup.marks = setup.marks
            self.setup.first_ms = within(setup.window_ms[0], "the window's start", -2000, 2000)
            self.setup.last_ms = within(setup.window_ms[1], "the window's end", self.setup.first_ms, 2000)
        self.setup.n_watches = within(len(setup.watches), "the number of watches", 0, MOST_WATCHES)
        for w, given in enumerate(setup.watches):
            watch = self.setup.watches + w
            watch.n_series = within(len(given.sources), "the number of series", 1, MOST_SERIES)
            for k in range(watch.n_series):
                watch.sources[k], watch.shifts[k] = given.sources[k], given.shifts[k]
            if given.baselines is not None:
                baselines_q8 = np.rint(256 * given.baselines).astype(np.int32, order="C")
                self.held.append(baselines_q8.reshape(len(leads), watch.n_series, 2))
                watch.baselines = <const int32_t *>address(self.held[-1])
            if given.test is None:
                watch.rule, self.n_series = call_rule, watch.n_series
                watch.first_state, watch.state_bytes = &self.itself, sizeof(void *)
            else:
                self.tests[w] = {**given.test.words(), "peak_q8": 0, "saturations": 0}
                watch.rule = rules_step if given.test.kind == "step" else rules_level
                watch.first_state, watch.state_bytes = self.tests + w, sizeof(Test)
        self.memory = np.empty(algorithm_bytes(&self.setup, <const Config *>address(config)) // 8, np.uint64)
        algorithm_init(
            address(self.memory), &self.setup, <const void *><uintptr_t>monitor.address,
            <const Config *>address(config), <const LeadConfig *>address(leads), keep, <void *>self
        )
        monitor.tap = <uintptr_t>algorithm_sink, <uintptr_t>address(self.memory), self

    def take(self):
        """The events since the last call, each as its kind and its bytes. Raises what the feature or the rule has."""
        if self.error is not None:
            raise self.error
        events, self.events = self.events, []
        return events

    @property
    def saturations(self):
        return algorithm_saturations(address(self.memory))

    @property
    def state_bytes(self):
        return self.memory.nbytes
