/* A record's words, on their way from or to test vectors. The same calls read a value or write it. */
#ifdef VEC_BOARD
#include "runner_board.h"
#else
#include <stdlib.h>
#include <string.h>
#define vec_allocate(n_bytes) calloc(1, n_bytes)
#define vec_free free
static void vec_fail(const char *message); /* does not return */
#endif

/* The tags of the chain's input. */
enum { VEC_INIT, VEC_PUSH, VEC_REWIND, VEC_FLUSH, VEC_PRIME, VEC_TRY_INIT, VEC_SAVE, VEC_RESTORE, VEC_RESET,
       VEC_SET_THRESHOLDS, VEC_RELEARN, VEC_ALGORITHM, VEC_BEAT, VEC_END = 15 };
enum { VEC_WORK_BYTES = 8192 }; /* kernels use the space around their arrays for work */

typedef struct VecBlock {
    struct VecBlock *next;
    int64_t aligned[];
} VecBlock;

typedef struct {
    int reading;
    int32_t *words;
    size_t at, size;
    VecBlock *blocks;         /* memory for the arrays that were read */
    ischemon_config_t config; /* gives the lengths of arrays */
} VecStream;

typedef struct {
    int32_t tag;
    size_t call_bytes;
    void (*inputs)(VecStream *s, void *call);
    void (*call)(void *call);
    void (*outputs)(VecStream *s, void *call);
} VecEntry;

static inline void *vec_zeroed(size_t n_bytes)
{
    void *memory = vec_allocate(n_bytes ? n_bytes : 1);
    if (!memory) {
        vec_fail("out of memory");
    }
    return memory;
}

/* Appends `value`, or gives the next word. */
static inline int32_t vec_word(VecStream *s, int32_t value)
{
    if (s->at == s->size) {
        int32_t *before = s->words;
        if (s->reading) {
            vec_fail("a record is too short");
        }
        s->size = 2 * s->size + 256;
        s->words = vec_zeroed(s->size * sizeof *s->words);
        if (before) {
            memcpy(s->words, before, s->at * sizeof *s->words);
        }
        vec_free(before);
    }
    if (!s->reading) {
        s->words[s->at] = value;
    }
    return s->words[s->at++];
}

static inline int64_t vec_wide(VecStream *s, int64_t value)
{
    uint32_t low = (uint32_t)vec_word(s, (int32_t)value);
    return vec_word(s, (int32_t)(value >> 32)) * INT64_C(0x100000000) + low;
}

/* Every array begins with its count. */
static inline int32_t vec_count(VecStream *s, int32_t count)
{
    count = count < 0 ? 0 : count;
    if (vec_word(s, count) != count) {
        vec_fail("an array has the wrong length");
    }
    return count;
}

/* When reading, zeroed memory that lasts until vec_release. When writing, `array` itself. */
static inline void *vec_room(VecStream *s, void *array, int32_t count, size_t item_bytes)
{
    VecBlock *block;
    if (!s->reading) {
        return array;
    }
    block = vec_zeroed(sizeof *block + 2 * VEC_WORK_BYTES + (size_t)(count < 0 ? 0 : count) * item_bytes);
    block->next = s->blocks;
    s->blocks = block;
    return (char *)block->aligned + VEC_WORK_BYTES;
}

static inline void vec_release(VecStream *s)
{
    while (s->blocks) {
        VecBlock *block = s->blocks;
        s->blocks = block->next;
        vec_free(block);
    }
}

/* Makes the call that `in` holds, and appends its outputs to `out`. */
static inline void vec_answer(const VecEntry *entries, size_t n_entries, int32_t tag, VecStream *in, VecStream *out)
{
    for (size_t i = 0; i < n_entries; i++) {
        if (entries[i].tag == tag) {
            void *call = vec_room(in, NULL, 1, entries[i].call_bytes);
            for (int word = 0; word < 3; word++) { /* beat, lead and sample: where in the recording it was made */
                vec_word(in, 0);
            }
            entries[i].inputs(in, call);
            entries[i].call(call);
            entries[i].outputs(out, call);
            return;
        }
    }
    vec_fail("a record has an unknown tag");
}

/* Every field of an event is one word. */
static inline size_t vec_event_words(int32_t kind)
{
    static const size_t bytes[ISCHEMON_N_EVENT_KINDS] = {
        [ISCHEMON_EVENT_BEAT] = sizeof(ischemon_beat_event_t),
        [ISCHEMON_EVENT_SECOND] = sizeof(ischemon_second_event_t),
        [ISCHEMON_EVENT_BASELINE] = sizeof(ischemon_baseline_event_t),
        [ISCHEMON_EVENT_ALARM] = sizeof(ischemon_alarm_event_t),
        [ISCHEMON_EVENT_SHIFT] = sizeof(ischemon_shift_event_t),
        [ISCHEMON_EVENT_ONSET] = sizeof(ischemon_onset_event_t),
    };
    return bytes[kind] / 4;
}

/* A struct may be read as bytes, but not through a pointer to words. */
static inline int32_t vec_word_of(const void *object, size_t index)
{
    int32_t word;
    memcpy(&word, (const char *)object + 4 * index, 4);
    return word;
}

static inline void vec_ignore(void *context, int32_t kind, const void *event)
{
    (void)context, (void)kind, (void)event;
}
