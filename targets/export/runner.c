/*
 * Answers test vectors, for `ischemon check-port`: records come on standard input, and go to standard output.
 * A record is a tag, a count, and that many words; all are 32 bits wide and little-endian.
 *
 * With VEC_CHAIN_ONLY it calls only the functions of ischemon.h, whoever wrote them.
 * With VEC_BOARD it needs no C library, and takes its bytes and memory from the functions of runner_board.h.
 */
#ifdef VEC_CHAIN_ONLY
#include "ischemon.h"
#include "runner_stream.h"
#else
#define ISCHEMON_FOR_RUNNER(field) field
#include "ischemon.c" /* the stages are static, so they are reached by inclusion */
#include "runner_stream.h"
#include "runner_stages.h"
#endif

#ifndef VEC_BOARD
#include <stdio.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif
#define vec_get_byte getchar
#define vec_put_byte putchar
#define vec_flush() fflush(stdout)

static void vec_fail(const char *message)
{
    fprintf(stderr, "runner: %s\n", message);
    exit(2);
}
#endif

enum { VEC_HEADER = 0x56435349, VEC_FORMAT = 2 }; /* the header's tag spells ISCV */
enum { VEC_SAVED = 61, VEC_RESULT, VEC_SATURATIONS }; /* the tags of answers that are no events */
enum { VEC_MOST_WORDS = 1 << 24 };

typedef struct {
    void *memory;
    ischemon_lead_config_t *leads;
    int32_t n_bytes;
} VecMonitor;

static int vec_read(int32_t *word)
{
    uint32_t bits = 0;
    for (int shift = 0; shift < 32; shift += 8) {
        int byte = vec_get_byte();
        if (byte < 0) {
            return 0;
        }
        bits |= (uint32_t)byte << shift;
    }
    *word = (int32_t)bits;
    return 1;
}

static void vec_write(int32_t word)
{
    for (int shift = 0; shift < 32; shift += 8) {
        vec_put_byte((int)((uint32_t)word >> shift & 0xFF));
    }
}

static void vec_write_record(int32_t tag, const void *words, size_t count)
{
    vec_write(tag);
    vec_write((int32_t)count);
    for (size_t i = 0; i < count; i++) {
        vec_write(vec_word_of(words, i));
    }
    vec_flush(); /* so that after a crash, check-port can say how far it got */
}

/* Returns the record's tag, or VEC_END where the input ends. */
static int32_t vec_read_record(VecStream *in)
{
    int32_t tag, count;
    vec_release(in);
    vec_free(in->words);
    in->words = NULL;
    if (!vec_read(&tag)) {
        return VEC_END;
    }
    if (!vec_read(&count) || count < 0 || count > VEC_MOST_WORDS) {
        vec_fail("the input is not a file of vectors");
    }
    in->words = vec_zeroed((size_t)count * sizeof *in->words);
    for (int32_t i = 0; i < count; i++) {
        if (!vec_read(&in->words[i])) {
            vec_fail("the input ends inside a record");
        }
    }
    in->size = (size_t)count;
    in->at = 0;
    return tag;
}

/* Every field of a config is one word. */
static void vec_read_struct(VecStream *in, void *object, size_t n_bytes)
{
    for (size_t at = 0; at < n_bytes; at += 4) {
        int32_t word = vec_word(in, 0);
        memcpy((char *)object + at, &word, 4);
    }
}

static void vec_on_event(void *context, int32_t kind, const void *event)
{
    (void)context;
    vec_write_record(kind, event, vec_event_words(kind));
}

/* As at power-on, when RAM holds anything. */
static void vec_start(VecMonitor *monitor, const ischemon_config_t *config)
{
    memset(monitor->memory, 0xA5, (size_t)monitor->n_bytes);
    if (ischemon_monitor_init_checked(monitor->memory, monitor->n_bytes, config, monitor->leads) != 0) {
        vec_fail("a lead's config is out of range");
    }
}

static void vec_init(VecMonitor *monitor, VecStream *in)
{
    vec_free(monitor->memory);
    vec_free(monitor->leads);
    vec_read_struct(in, &in->config, sizeof in->config);
    monitor->n_bytes = ischemon_monitor_bytes(&in->config);
    if (monitor->n_bytes <= 0) {
        vec_fail("the config is out of range");
    }
    monitor->memory = vec_zeroed((size_t)monitor->n_bytes);
    monitor->leads = vec_zeroed((size_t)in->config.n_leads * sizeof *monitor->leads);
    vec_read_struct(in, monitor->leads, (size_t)in->config.n_leads * sizeof *monitor->leads);
    if (in->at != in->size) {
        vec_fail("these vectors and this runner come from different versions of ischemon");
    }
    vec_start(monitor, &in->config);
}

/* The rest of the record, as lead configs that last until the next. */
static ischemon_lead_config_t *vec_read_leads(VecStream *in)
{
    size_t n_bytes = 4 * (in->size - in->at);
    ischemon_lead_config_t *leads = vec_room(in, NULL, 1, n_bytes);
    vec_read_struct(in, leads, n_bytes);
    return leads;
}

/* In other memory, which lacks some bytes or is not aligned. */
static int32_t vec_try_init(VecStream *in)
{
    int32_t lacking = vec_word(in, 0), offset = vec_word(in, 0), n_bytes;
    ischemon_config_t config;
    char *memory;
    vec_read_struct(in, &config, sizeof config);
    n_bytes = ischemon_monitor_bytes(&config);
    memory = vec_room(in, NULL, n_bytes + 8, 1);
    return ischemon_monitor_init_checked(memory + offset, n_bytes - lacking, &config, vec_read_leads(in));
}

static void vec_save(const VecMonitor *monitor, VecStream *in)
{
    int32_t size = ischemon_monitor_saved_bytes(&in->config) - vec_word(in, 0);
    unsigned char *record = vec_room(in, NULL, size + 3, 1);
    int32_t result = ischemon_monitor_save(monitor->memory, record, size);
    int32_t n_words = result > 0 ? (result + 3) / 4 : 0;
    vec_write(VEC_SAVED);
    vec_write(1 + n_words);
    vec_write(result);
    for (int32_t i = 0; i < 4 * n_words; i++) {
        vec_put_byte(record[i]);
    }
    vec_flush();
}

static int32_t vec_restore(const VecMonitor *monitor, VecStream *in)
{
    int32_t size = vec_word(in, 0), word = 0;
    unsigned char *record = vec_room(in, NULL, size, 1);
    for (int32_t i = 0; i < size; i++) {
        word = i % 4 ? word >> 8 : vec_word(in, 0);
        record[i] = (unsigned char)word;
    }
    return ischemon_monitor_restore(monitor->memory, record, size);
}

static int32_t vec_reset(VecMonitor *monitor, VecStream *in)
{
    int32_t size = ischemon_monitor_saved_bytes(&in->config);
    void *record = vec_room(in, NULL, size, 1);
    size = ischemon_monitor_save(monitor->memory, record, size);
    vec_start(monitor, &in->config);
    ischemon_monitor_rewind(monitor->memory, (uint32_t)vec_word(in, 0));
    return ischemon_monitor_restore(monitor->memory, record, size);
}

/* The calls that answer with their result, and with the episodes that are open after them. */
static void vec_life_cycle(int32_t tag, VecMonitor *monitor, VecStream *in)
{
    int32_t answer[2] = {0, 0};
    ischemon_config_t config;
    if (tag == VEC_TRY_INIT) {
        answer[0] = vec_try_init(in);
    } else if (tag == VEC_RESTORE) {
        answer[0] = vec_restore(monitor, in);
    } else if (tag == VEC_RESET) {
        answer[0] = vec_reset(monitor, in);
    } else if (tag == VEC_SET_THRESHOLDS) {
        vec_read_struct(in, &config, sizeof config);
        answer[0] = ischemon_monitor_set_thresholds(monitor->memory, &config, vec_read_leads(in));
    } else {
        ischemon_monitor_relearn(monitor->memory);
    }
    answer[1] = ischemon_monitor_open_episodes(monitor->memory);
    vec_write_record(VEC_RESULT, answer, 2);
}

/* Two samples share a word, the earlier in its low half. Any markers follow them. */
static void vec_push(void *memory, VecStream *in, ischemon_sink_t sink)
{
    int32_t n_frames = vec_word(in, 0), word = 0;
    size_t n_samples = (size_t)n_frames * (size_t)in->config.n_leads;
    int16_t *frames = vec_zeroed(n_samples * sizeof *frames);
    for (size_t i = 0; i < n_samples; i++) {
        word = i % 2 ? word >> 16 : vec_word(in, 0);
        frames[i] = (int16_t)word;
    }
    if (in->at == in->size) {
        ischemon_monitor_push(memory, frames, n_frames, sink, NULL);
    } else {
#if defined(VEC_CHAIN_ONLY) && !defined(VEC_MARKERS) && !(defined(ISCHEMON_ONLY_MARKERS) && ISCHEMON_ONLY_MARKERS)
        vec_fail("these vectors have markers: build the runner with VEC_MARKERS if your port takes them");
#else
        size_t n_markers = (in->size - in->at) / 2;
        ischemon_marker_t *markers = vec_room(in, NULL, 1, n_markers * sizeof *markers);
        vec_read_struct(in, markers, n_markers * sizeof *markers);
        ischemon_monitor_push_marked(memory, frames, n_frames, markers, (int32_t)n_markers, sink, NULL);
#endif
    }
    vec_free(frames);
}

static void vec_answer_call(int32_t tag, VecStream *in, int32_t layout)
{
#ifdef VEC_CHAIN_ONLY
    (void)tag, (void)in, (void)layout;
    vec_fail("this runner answers for the whole chain alone: give check-port --stage chain");
#else
    VecStream out = {.config = in->config};
    if (layout != VEC_LAYOUT) {
        vec_fail("these vectors and this runner come from different versions of ischemon");
    }
    vec_answer(vec_entries, sizeof vec_entries / sizeof *vec_entries, tag, in, &out);
    vec_write_record(tag, out.words, out.at);
    vec_free(out.words);
#endif
}

#ifdef ISCHEMON_WITH_ALGORITHM
#include "runner_algorithm.h"
#else
static int vec_take_for_algorithm(int32_t tag, VecMonitor *monitor, VecStream *in)
{
    (void)monitor, (void)in;
    if (tag == VEC_ALGORITHM) {
        vec_fail("these vectors are for an algorithm: give export-c the same --algorithm and watch");
    }
    return 0;
}
#endif

int main(void)
{
    VecStream in = {.reading = 1};
    VecMonitor monitor = {NULL, NULL, 0};
    int32_t tag, layout;

#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    if (vec_read_record(&in) != VEC_HEADER || vec_word(&in, 0) != VEC_FORMAT) {
        vec_fail("the input is not a file of vectors in format 2: take vectors and C from one version");
    }
    layout = vec_word(&in, 0);
    vec_write_record(VEC_HEADER, in.words, in.size);
    while ((tag = vec_read_record(&in)) != VEC_END) {
        if (vec_take_for_algorithm(tag, &monitor, &in)) {
            continue;
        }
        if (tag == VEC_INIT) {
            vec_init(&monitor, &in);
        } else if (!monitor.memory) {
            vec_fail("the config must come first");
        } else if (tag == VEC_PUSH || tag == VEC_PRIME) {
            vec_push(monitor.memory, &in, tag == VEC_PUSH ? vec_on_event : vec_ignore);
        } else if (tag == VEC_REWIND) {
            ischemon_monitor_rewind(monitor.memory, in.size ? (uint32_t)vec_word(&in, 0) : 0);
        } else if (tag == VEC_SAVE) {
            vec_save(&monitor, &in);
        } else if (tag >= VEC_TRY_INIT && tag <= VEC_RELEARN) {
            vec_life_cycle(tag, &monitor, &in);
        } else if (tag == VEC_FLUSH) {
            int32_t saturations;
            ischemon_monitor_flush(monitor.memory, vec_on_event, NULL);
            saturations = ischemon_monitor_saturations(monitor.memory);
            vec_write_record(VEC_SATURATIONS, &saturations, 1);
        } else {
            vec_answer_call(tag, &in, layout);
        }
    }
    vec_write_record(VEC_END, NULL, 0);
    vec_free(monitor.memory);
    vec_free(monitor.leads);
    vec_free(in.words);
    return 0;
}
