/*
 * Monitors frames from standard input, and prints beats, alarms, onsets and shifts.
 * A frame is one int16 for each lead of ischemon_config.h, in this computer's byte order.
 * With a number as its argument, it loses its RAM at that second, as in a reset, and goes on from its last record.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ischemon.h"
#include "ischemon_config.h"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { BLOCK_FRAMES = 32 }; /* any size gives the same events */

enum { SAVE_EVERY_S = 5 }; /* a reset forgets what has happened since */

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
}

int main(int argc, char **argv)
{
    int16_t frames[BLOCK_FRAMES * ISCHEMON_N_LEADS];
    size_t n_frames;
    /* The monitor's clock runs at fs_hz, also where frames come more slowly. */
    uint32_t frames_hz = (uint32_t)(ischemon_config.input_hz ? ischemon_config.input_hz : ischemon_config.fs_hz);
    uint32_t sample = 0, reset_at = argc > 1 ? (uint32_t)(atol(argv[1]) * ischemon_config.fs_hz) : 0;

#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
#endif
    start(sample);
    while ((n_frames = fread(frames, sizeof frames / BLOCK_FRAMES, BLOCK_FRAMES, stdin)) > 0) {
        ischemon_monitor_push(&memory, frames, (int32_t)n_frames, on_event, stdout);
        sample += (uint32_t)n_frames * (uint32_t)ischemon_config.fs_hz / frames_hz;
        if (must_save) { /* between two pushes, and never from the sink */
            ischemon_monitor_save(&memory, record, sizeof record);
            must_save = 0;
        }
        if (reset_at != 0 && sample >= reset_at) {
            memset(&memory, 0xA5, sizeof memory);
            start(sample);
            reset_at = 0;
        }
    }
    ischemon_monitor_flush(&memory, on_event, stdout); /* a device never gets here */
    return 0;
}
