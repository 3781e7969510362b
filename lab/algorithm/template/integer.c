/* The same in integers. */
#include "ischemon_algorithm.h"

/*
 * To remember something between beats, define the type FeatureState and take a pointer to it as `state`.
 * Overflow: a height is at most 2^20, and the window has fewer than 2^9 samples.
 */
static void feature(const ischemon_beat_t *beat, void *state, int32_t *values)
{
    int32_t total_q4 = 0;
    (void)state;
    for (int32_t i = beat->qrs_on; i <= beat->qrs_end; i++) {
        int32_t height_q4 = ischemon_height_adu_q4(beat, i);
        total_q4 += height_q4 > 0 ? height_q4 : -height_q4;
    }
    int64_t area_q20 = (int64_t)total_q4 * beat->uv_per_adu_q16 / beat->fs_hz;
    values[0] = (int32_t)((area_q20 + (1 << 15)) >> 16);
}
