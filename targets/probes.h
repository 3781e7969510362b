/* The least and greatest value at each probe of the traced core. Part of the `tracer` extension. */
#include <stdint.h>

static struct {
    int64_t least, greatest, limit, saturations; /* the limit is 0 unless the value passes through `saturate` */
} probes[N_PROBES];

static inline int64_t probe(int number, int64_t value)
{
    if (value < probes[number].least || value > probes[number].greatest) {
        if (value != INT32_MAX && value != -INT32_MAX) { /* these two stand for "none" */
            probes[number].least = value < probes[number].least ? value : probes[number].least;
            probes[number].greatest = value > probes[number].greatest ? value : probes[number].greatest;
        }
    }
    return value;
}

static int64_t probe_limit(int number, int64_t value, int64_t limit)
{
    probes[number].limit = limit;
    probes[number].saturations += value < -limit || value > limit;
    return probe(number, value);
}

/* A rewind restarts the counts, as it does the core's own. The ranges hold from the start. */
static void restart_probes(int with_ranges)
{
    for (int number = 0; number < N_PROBES; number++) {
        probes[number].saturations = 0;
        if (with_ranges) {
            probes[number].least = INT64_MAX;
            probes[number].greatest = INT64_MIN;
        }
    }
}
