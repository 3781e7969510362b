/* The runner's stage `algorithm`, for a library that was exported with one. It answers with that one's events alone. */
#include <stddef.h>

#include "ischemon_kernels.h"

static void *vec_beside, *vec_feature_state;
static int vec_has_algorithm;

static void vec_on_own_event(void *context, int32_t kind, const void *event)
{
    (void)context;
    if (kind == ISCHEMON_EVENT_VALUES) {
        vec_write_record(kind, event, sizeof(ischemon_values_event_t) / 4);
    } else if (kind == ISCHEMON_EVENT_WATCH) {
        vec_write_record(kind, event, sizeof(ischemon_watch_event_t) / 4);
    } else if (kind == ISCHEMON_EVENT_EPISODE) {
        vec_write_record(kind, event, sizeof(ischemon_episode_event_t) / 4);
    }
}

static void vec_on_event_beside(void *context, int32_t kind, const void *event)
{
    (void)context;
    ischemon_algorithm_sink(vec_beside, kind, event);
}

/* One beat, straight to the feature: the words of a beat that follow its pointer, and then its samples. */
static void vec_answer_beat(VecStream *in)
{
    ischemon_beat_t beat;
    ischemon_values_event_t found = {0, 0, 0, {0}};
    int16_t *x_adu;
    int32_t word = 0;
    size_t first = offsetof(ischemon_beat_t, n);
    vec_read_struct(in, (char *)&beat + first, offsetof(ischemon_beat_t, t_end) + 4 - first);
    beat.x_adu = x_adu = vec_room(in, NULL, beat.n, sizeof *x_adu);
    for (int32_t i = 0; i < beat.n; i++) {
        word = i % 2 ? word >> 16 : vec_word(in, 0);
        x_adu[i] = (int16_t)word;
    }
    for (int k = 0; k < ISCHEMON_MOST_VALUES; k++) {
        found.values[k] = ISCHEMON_ABSENT;
    }
    found.beat = beat.number;
    ischemon_algorithm.feature(&beat, vec_feature_state, found.values);
    vec_on_own_event(NULL, ISCHEMON_EVENT_VALUES, &found);
}

/* Returns 1 if it has dealt with the record. */
static int vec_take_for_algorithm(int32_t tag, VecMonitor *monitor, VecStream *in)
{
    if (tag == VEC_ALGORITHM) {
        vec_has_algorithm = 1;
        vec_free(vec_feature_state);
        vec_feature_state = vec_zeroed((size_t)ischemon_algorithm.state_bytes);
    } else if (!vec_has_algorithm) {
        return 0;
    } else if (tag == VEC_BEAT && ischemon_algorithm.feature) {
        vec_answer_beat(in);
    } else if (tag == VEC_INIT) {
        vec_init(monitor, in);
        vec_free(vec_beside);
        vec_beside = vec_zeroed((size_t)ischemon_algorithm_bytes(&ischemon_algorithm, &in->config));
        ischemon_algorithm_init(vec_beside, &ischemon_algorithm, monitor->memory, &in->config, monitor->leads,
                                vec_on_own_event, NULL);
    } else if (tag == VEC_PUSH && vec_beside) {
        vec_push(monitor->memory, in, vec_on_event_beside);
    } else if (tag == VEC_FLUSH && vec_beside) {
        ischemon_monitor_flush(monitor->memory, ischemon_algorithm_sink, vec_beside);
    } else {
        return 0;
    }
    return 1;
}
