/*
 * The firmware that is timed: it plays a tape of calls into the monitor, and reports through a port.
 * The same image runs in the emulator and on RTL. The addresses come from link.ld.
 */
#include "ischemon.h"

enum { INIT, PUSH, REWIND, FLUSH, PRIME };

struct port {
    int32_t state_bytes;
    int32_t event_kind;
    const void *event; /* the listener takes the event when this is written */
    int32_t command_done;
    int32_t halt; /* takes the count of saturations, or -1 if the config was refused */
    int32_t algorithm_bytes;
};

extern volatile struct port port;
/* No C object is defined at these addresses, so they may be read as any type. */
extern const unsigned char tape[];
extern unsigned char state[];

static void ignore(void *context, int32_t kind, const void *event)
{
    (void)context, (void)kind, (void)event;
}

static void report(void *context, int32_t kind, const void *event)
{
    (void)context;
    port.event_kind = kind;
    port.event = event;
}

#if WITH_ALGORITHM
#include "ischemon_algorithm.h"

extern const ischemon_algorithm_config_t ischemon_algorithm;
#define SINK ischemon_algorithm_sink

/* Its memory follows the monitor's. */
static void *start_algorithm(const ischemon_config_t *config)
{
    int32_t at = (ischemon_monitor_bytes(config) + 7) & ~7;
    port.algorithm_bytes = ischemon_algorithm_bytes(&ischemon_algorithm, config);
    ischemon_algorithm_init(state + at, &ischemon_algorithm, state, config, (const void *)(config + 1), report, 0);
    return state + at;
}
#else
#define SINK report
#define start_algorithm(config) 0
#endif

/* The words are a count of frames, their samples, and any markers. */
static void push(const int32_t *data, int32_t n_words, int32_t n_leads, ischemon_sink_t sink, void *context)
{
#if TAKES_MARKERS
    int32_t used = 1 + ((data[0] * n_leads + 1) >> 1);
    if (used < n_words) {
        const ischemon_marker_t *markers = (const ischemon_marker_t *)(data + used);
        ischemon_monitor_push_marked(state, (const int16_t *)(data + 1), data[0], markers, (n_words - used) >> 1, sink,
                                     context);
        return;
    }
#endif
    (void)n_words, (void)n_leads;
    ischemon_monitor_push(state, (const int16_t *)(data + 1), data[0], sink, context);
}

/* Each record of the tape is a command, a count of words, and those words. FLUSH is the last. */
static int32_t play(void)
{
    int32_t n_leads = 0;
    void *context = 0;
    for (const int32_t *record = (const void *)tape;; record += 2 + record[1]) {
        const int32_t *data = record + 2;
        if (record[0] == INIT) {
            const ischemon_config_t *config = (const ischemon_config_t *)data;
            n_leads = config->n_leads;
            port.state_bytes = ischemon_monitor_bytes(config);
            if (ischemon_monitor_init(state, config, (const ischemon_lead_config_t *)(config + 1)) != 0) {
                return -1;
            }
            context = start_algorithm(config);
        } else if (record[0] == PUSH || record[0] == PRIME) {
            push(data, record[1], n_leads, record[0] == PUSH ? SINK : ignore, context);
        } else if (record[0] == REWIND) {
            ischemon_monitor_rewind(state, 0);
        } else {
            ischemon_monitor_flush(state, SINK, context);
        }
        port.command_done = record[0];
        if (record[0] == FLUSH) {
            return ischemon_monitor_saturations(state);
        }
    }
}

__attribute__((used)) void firmware_main(void)
{
    port.halt = play();
    for (;;) {
    }
}

#ifdef __riscv
__asm__(".section .start, \"ax\"\n.global _start\n_start:\nla sp, stack_top\nj firmware_main\n.text");
#else
__asm__(".section .start, \"ax\"\n.global _start\n.thumb_func\n_start:\n"
        "ldr r0, =stack_top\nmov sp, r0\nbl firmware_main\n.ltorg\n.text");
#endif
