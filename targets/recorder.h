/* Plays a tape through the traced core, and records the calls that are wanted. Part of the `tracer` extension. */
#include <setjmp.h>

typedef struct {
    int wanted;
    size_t number;
    VecStream words;
} Recording;

static struct {
    const uint8_t *wanted; /* by the number of the call */
    size_t n_wanted;
    VecStream index;     /* for each call its tag, negated if its result was not 0 */
    VecStream log;       /* for each wanted call, a record of inputs and one of outputs */
    VecStream events[ISCHEMON_N_EVENT_KINDS];
    int32_t sample, newest, reported, read_lead, next_lead;
    jmp_buf escape;
} tracer;

static void vec_fail(const char *message)
{
    (void)message; /* the caller knows: memory while playing, and the words while answering */
    longjmp(tracer.escape, 1);
}

static void begin_recording(Recording *recording, const VecEntry *entry, void *call, int32_t beat, int32_t lead)
{
    recording->number = tracer.index.at;
    recording->wanted = recording->number < tracer.n_wanted && tracer.wanted[recording->number];
    vec_word(&tracer.index, entry->tag);
    if (recording->wanted) {
        memset(&recording->words, 0, sizeof recording->words);
        recording->words.config = tracer.log.config;
        vec_word(&recording->words, beat);
        vec_word(&recording->words, lead);
        vec_word(&recording->words, tracer.sample);
        entry->inputs(&recording->words, call);
    }
}

static void log_record(int32_t tag, VecStream *record)
{
    vec_word(&tracer.log, tag);
    vec_word(&tracer.log, (int32_t)record->at);
    for (size_t i = 0; i < record->at; i++) {
        vec_word(&tracer.log, record->words[i]);
    }
    record->at = 0;
}

static void end_recording(Recording *recording, const VecEntry *entry, void *call, int has_result)
{
    tracer.index.words[recording->number] = has_result ? -entry->tag : entry->tag;
    if (recording->wanted) {
        log_record(entry->tag, &recording->words);
        entry->outputs(&recording->words, call);
        log_record(entry->tag, &recording->words);
        free(recording->words.words);
    }
}

static void follow_events(void *context, int32_t kind, const void *event)
{
    (void)context;
    for (size_t i = 0; i < vec_event_words(kind); i++) {
        vec_word(tracer.events + kind, vec_word_of(event, i));
    }
    if (kind == ISCHEMON_EVENT_BEAT || kind == ISCHEMON_EVENT_SECOND) {
        tracer.next_lead = (tracer.next_lead + 1) % tracer.log.config.n_leads;
    }
    if (kind == ISCHEMON_EVENT_BEAT) {
        tracer.reported = (int32_t)((const ischemon_beat_event_t *)event)->beat + (tracer.next_lead == 0);
    }
}

static void forget_calls(void)
{
    tracer.index.at = tracer.log.at = 0;
    tracer.sample = tracer.reported = tracer.read_lead = tracer.next_lead = 0;
    tracer.newest = -1;
    for (int kind = 0; kind < ISCHEMON_N_EVENT_KINDS; kind++) {
        tracer.events[kind].at = 0;
    }
    restart_probes(0);
}

/* Frame by frame, so that each call is known by its sample. */
static void push_singly(void *memory, const int32_t *record)
{
    const int32_t *marker = record + 3 + (record[2] * tracer.log.config.n_leads + 1) / 2, *stop = record + 2 + record[1];
    ischemon_marker_t *markers = vec_zeroed(sizeof *marker * (size_t)(stop - marker));
    for (int32_t i = 0; i < record[2]; i++, tracer.sample++) {
        const int16_t *frame = (const int16_t *)(record + 3) + i * tracer.log.config.n_leads;
        int32_t n_markers = 0;
        for (; marker < stop && marker[0] == i; marker += 2) {
            markers[n_markers++].kind = marker[1];
        }
        ischemon_monitor_push_marked(memory, frame, 1, markers, n_markers, follow_events, NULL);
    }
    free(markers);
}

/* `memory` is for the monitor. Calls before a rewind are dropped. Returns 0 if memory ran out. */
int tracer_play(const int32_t *record, void *memory, const uint8_t *wanted, size_t n_wanted)
{
    if (setjmp(tracer.escape)) {
        return 0;
    }
    tracer.wanted = wanted;
    tracer.n_wanted = n_wanted;
    restart_probes(1);
    for (; record[0] != VEC_FLUSH; record += 2 + record[1]) {
        if (record[0] == VEC_INIT) {
            const ischemon_config_t *config = (const ischemon_config_t *)(record + 2);
            tracer.log.config = *config;
            ischemon_monitor_init(memory, config, (const ischemon_lead_config_t *)(config + 1));
            forget_calls();
        } else if (record[0] == VEC_REWIND) {
            ischemon_monitor_rewind(memory, 0);
            forget_calls();
        } else {
            push_singly(memory, record);
        }
    }
    ischemon_monitor_flush(memory, follow_events, NULL);
    return 1;
}

/* Makes one call, whose outputs become the log. Returns 0 if `words` do not fit it. */
int tracer_answer(const void *config, int32_t tag, const void *words, size_t n_words)
{
    static VecStream in; /* it must keep its value across longjmp */
    vec_release(&in);
    if (setjmp(tracer.escape)) {
        return 0;
    }
    forget_calls();
    tracer.n_wanted = 0;
    in = (VecStream){.reading = 1, .words = (int32_t *)words, .size = n_words};
    memcpy(&in.config, config, sizeof in.config);
    tracer.log.config = in.config;
    vec_answer(vec_entries, sizeof vec_entries / sizeof *vec_entries, tag, &in, &tracer.log);
    return 1;
}

const void *tracer_probes(size_t *n_bytes)
{
    *n_bytes = sizeof probes;
    return probes;
}

/* Hands over the index (0), the log (1) or one kind of events (2 and on) of the last tape. The caller frees it. */
int32_t *tracer_take(int which, size_t *n_words)
{
    VecStream *stream = which == 0 ? &tracer.index : which == 1 ? &tracer.log : tracer.events + which - 2;
    int32_t *words = stream->words;
    *n_words = stream->at;
    stream->words = NULL;
    stream->at = stream->size = 0;
    return words;
}
