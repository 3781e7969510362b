/*
 * Feeds the monitor as firmware would, and prints beats, alarms, onsets and shifts.
 *
 *     example [MARKERS] [SECOND] < FRAMES
 *
 * A frame is one int16 for each lead of ischemon_config.h. A config that takes markers needs the file MARKERS, with
 * two int32 for each: its frame, from the first, and its kind. Both are in this computer's byte order, and
 * `ischemon vectors` writes them as frames.i16 and markers.i32.
 * At SECOND it loses its RAM, as in a reset, and goes on from its last record.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ischemon.h"
#include "ischemon_config.h"
#ifdef ISCHEMON_WITH_ALGORITHM
#include "ischemon_kernels.h"
static ischemon_algorithm_memory_t beside;
#define SINK ischemon_algorithm_sink, &beside /* which passes every event on to on_event */
#else
#define SINK on_event, stdout
#endif

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { BLOCK_FRAMES = 32 }; /* any size gives the same events */

enum { BLOCK_MARKERS = 8 }; /* more than the sense amplifiers' blanking lets into a block */

enum { SAVE_EVERY_S = 5 }; /* a reset forgets what has happened since */

typedef struct {
    int16_t frames[BLOCK_FRAMES * ISCHEMON_N_LEADS];
    ischemon_marker_t markers[BLOCK_MARKERS];
    int32_t n_frames, n_markers;
} Block;

/* The interrupts fill one block while the task pushes the other. On a device they must not interrupt each other. */
static Block blocks[2];
static Block *filling = blocks;
static Block *volatile full;

static ischemon_memory_t memory;
static unsigned char record[ISCHEMON_SAVED_BYTES]; /* stands for memory that survives a reset */
static int must_save;

/* Called from inside push and flush. Copy what you want to keep. */
static void on_event(void *context, int32_t kind, const void *event)
{
    FILE *out = context;
    unsigned long fs_hz = (unsigned long)ischemon_config.fs_hz;

    if (kind == ISCHEMON_EVENT_BEAT) {
        const ischemon_beat_event_t *beat = event;
        if (beat->usable && beat->st60_uv_q4 != ISCHEMON_ABSENT) {
            fprintf(out, "beat at sample %lu, lead %d: ST %ld uV\n", (unsigned long)beat->sample, (int)beat->lead,
                    (long)beat->st60_uv_q4 / 16);
        }
    } else if (kind == ISCHEMON_EVENT_SECOND) {
        must_save |= ((const ischemon_second_event_t *)event)->sample / fs_hz % SAVE_EVERY_S == 0;
    } else if (kind == ISCHEMON_EVENT_ALARM) {
        const ischemon_alarm_event_t *alarm = event;
        must_save = 1; /* so that a reset neither repeats nor loses this event */
        fprintf(out, "alarm %s at %lu s, lead %d\n", alarm->active ? "raised" : "cleared", alarm->sample / fs_hz,
                (int)alarm->lead);
    } else if (kind == ISCHEMON_EVENT_ONSET) {
        const ischemon_onset_event_t *onset = event;
        fprintf(out, "ST is on the move at %lu s, lead %d: store the electrogram\n", onset->sample / fs_hz,
                (int)onset->lead);
    } else if (kind == ISCHEMON_EVENT_SHIFT) {
        const ischemon_shift_event_t *shift = event;
        fprintf(out, "shift of %ld uV at %lu s, lead %d: not taken for ischemia\n", (long)shift->st_step_uv,
                shift->sample / fs_hz, (int)shift->lead);
#ifdef ISCHEMON_WITH_ALGORITHM
    } else if (kind == ISCHEMON_EVENT_VALUES) {
        const ischemon_values_event_t *found = event;
        fprintf(out, "its first value: %ld steps\n", (long)found->values[0]);
    } else if (kind == ISCHEMON_EVENT_EPISODE) {
        const ischemon_episode_event_t *episode = event;
        fprintf(out, "watch %d %s at %lu s, lead %d\n", (int)episode->watch, episode->active ? "raised" : "cleared",
                episode->sample / fs_hz, (int)episode->lead);
#endif
    }
}

/* At power-on and after a reset. `sample` is the device's clock. */
static void start(uint32_t sample)
{
    int32_t error = ischemon_monitor_init_checked(&memory, sizeof memory, &ischemon_config, ischemon_leads);
    if (error != 0) {
        fprintf(stderr, "the monitor does not start: error %ld of ischemon.h\n", (long)error);
        exit(1);
    }
    ischemon_monitor_rewind(&memory, sample);
    if (ischemon_monitor_restore(&memory, record, sizeof record) == 0) { /* else it learns its baselines anew */
        printf("restored at %lu s, with %s\n", sample / (unsigned long)ischemon_config.fs_hz,
               ischemon_monitor_open_episodes(&memory) ? "an alarm still open" : "no alarm open");
    }
#ifdef ISCHEMON_WITH_ALGORITHM
    ischemon_algorithm_init(&beside, &ischemon_algorithm, &memory, &ischemon_config, ischemon_leads, on_event, stdout);
#endif
}

/* The interrupt of a sense amplifier or of the pulse generator. The marker belongs to the frame that comes next. */
static void on_marker(int32_t kind)
{
    if (filling->n_markers < BLOCK_MARKERS) {
        filling->markers[filling->n_markers].frame = filling->n_frames;
        filling->markers[filling->n_markers++].kind = kind;
    }
}

/* The interrupt of the ADC. The task must have finished with a block before the next is full. */
static void on_frame(const int16_t *frame)
{
    memcpy(filling->frames + filling->n_frames * ISCHEMON_N_LEADS, frame, ISCHEMON_N_LEADS * sizeof *frame);
    if (++filling->n_frames == BLOCK_FRAMES) {
        full = filling;
        filling = filling == blocks ? blocks + 1 : blocks;
    }
}

/* The task, which alone calls the monitor. */
static void take_block(Block *block)
{
    if (ischemon_config.markers) {
        ischemon_monitor_push_marked(&memory, block->frames, block->n_frames, block->markers, block->n_markers, SINK);
    } else {
        ischemon_monitor_push(&memory, block->frames, block->n_frames, SINK);
    }
    block->n_frames = block->n_markers = 0;
    if (must_save) { /* between two pushes, and never from the sink */
        ischemon_monitor_save(&memory, record, sizeof record);
        must_save = 0;
    }
}

/* Stands in for the hardware. */
int main(int argc, char **argv)
{
    int16_t frame[ISCHEMON_N_LEADS];
    ischemon_marker_t marker;
    FILE *markers = ischemon_config.markers && argc > 1 ? fopen(argv[1], "rb") : NULL;
    int has_marker = markers && fread(&marker, sizeof marker, 1, markers);
    /* The monitor's clock runs at fs_hz, also where frames come more slowly. */
    long frames_hz = ischemon_config.input_hz ? ischemon_config.input_hz : ischemon_config.fs_hz;
    long reset_at = argc > 1 + ischemon_config.markers ? atol(argv[1 + ischemon_config.markers]) * frames_hz : 0;

    if (ischemon_config.markers && !markers) {
        fprintf(stderr, "this config takes markers: give a file of them, such as markers.i32 from ischemon vectors\n");
        return 2;
    }
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
#endif
    start(0);
    for (long n_frames = 0; fread(frame, sizeof frame, 1, stdin);) {
        for (; has_marker && marker.frame <= n_frames; has_marker = (int)fread(&marker, sizeof marker, 1, markers)) {
            on_marker(marker.kind);
        }
        on_frame(frame);
        n_frames++;
        if (full) {
            take_block(full);
            full = NULL;
            if (reset_at != 0 && n_frames >= reset_at) {
                memset(&memory, 0xA5, sizeof memory);
                start((uint32_t)((long long)n_frames * ischemon_config.fs_hz / frames_hz));
                reset_at = 0;
            }
        }
    }
    take_block(filling); /* a device never gets here */
    ischemon_monitor_flush(&memory, SINK);
    return 0;
}
