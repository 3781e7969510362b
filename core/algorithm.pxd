# Runs a feature and rules beside a monitor. It is a sink: give it the monitor's events, and it passes them on with
# its own. Its state is not in the monitor's saved record.
from libc.stdint cimport int32_t, uint32_t

from .interface cimport Config, LeadConfig, Sink
from .kernel cimport MOST_SERIES, MOST_VALUES, Feature, Rule


cdef enum:
    MOST_WATCHES = 5

cdef enum:  # further kinds of event
    EVENT_VALUES = 32
    EVENT_WATCH = 33
    EVENT_EPISODE = 34


ctypedef struct WatchConfig:  # a rule, and the values that are made into its series
    Rule rule
    const void *first_state  # each lead's state starts as a copy of this, or as zeros if it is NULL
    const int32_t *baselines  # level_q8 and sigma_q8, by lead and then series; NULL, or a sigma of 0, to learn them
    int32_t state_bytes
    int32_t n_series  # 1 to MOST_SERIES
    int32_t sources[MOST_SERIES]  # a word of the `BeatEvent`, or -1 - k for the feature's value k
    int32_t shifts[MOST_SERIES]  # the bits that are rounded off, so that a series fits 16

ctypedef struct AlgorithmConfig:
    Feature feature  # or NULL
    const void *first_state
    int32_t state_bytes
    int32_t marks  # a bit for each mark that the feature needs, in the order of `Beat`
    int32_t first_ms  # the window, from the time of the beat
    int32_t last_ms
    int32_t n_watches  # 0 to MOST_WATCHES
    WatchConfig watches[MOST_WATCHES]


ctypedef struct ValuesEvent:  # follows the event of each beat that the feature was given
    uint32_t sample
    int32_t lead
    uint32_t beat
    int32_t values[MOST_VALUES]

ctypedef struct WatchEvent:  # follows the event of each second, for each watch
    uint32_t sample
    int32_t lead
    int32_t watch
    int32_t answer  # the rule's, or ABSENT if this lead could not be watched
    int32_t statistic_q8
    int32_t threshold_q8
    int32_t value[MOST_SERIES]
    int32_t level_q8[MOST_SERIES]

ctypedef struct EpisodeEvent:
    uint32_t sample  # when it was opened or closed
    int32_t lead  # this field and the last two describe the opening, in both events
    int32_t watch
    int32_t active  # 1 opens an episode; 0 closes it, once every lead has been seen to be back for `clear_s`
    int32_t statistic_q8
    int32_t threshold_q8


cdef int32_t algorithm_bytes(const AlgorithmConfig *algorithm, const Config *config) noexcept nogil
cdef void algorithm_init(
    void *memory, const AlgorithmConfig *algorithm, const void *monitor, const Config *config, const LeadConfig *leads,
    Sink sink, void *context
) noexcept nogil
cdef void algorithm_sink(void *memory, int32_t kind, const void *event) noexcept nogil
cdef int32_t algorithm_saturations(const void *memory) noexcept nogil
