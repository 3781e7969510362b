#include "ranges.h"

int main(void)
{
    int32_t saturations = ANY(INT32_MIN, INT32_MAX), tick = st_tick(ANY(0, INT32_MAX));
    //@ assert KNOT_TICKS / 2 <= tick <= ST_TICKS;
    EACH(tick_shift, 0, 2) {
        st_level_q4(any_ticks(KNOT_TICKS, tick_shift), tick_shift, ANY_WITHIN(1 << 24));
        EACH(t_on, 0, ST_MOST_TICKS - 1) {
            StLevels levels;
            int32_t *x = any_ticks(t_on + 1, tick_shift), qr_adu_q4 = ANY(0, INT32_MAX);
            st_measure(x, t_on, tick_shift, ANY_WITHIN(1 << 20), ANY_WITHIN(1 << 22), qr_adu_q4, &levels, &saturations);
            int32_t values[2], n = (t_on + 1) << tick_shift;
            IndexState state = {.qr_adu_q4 = qr_adu_q4, .ticks = x, .saturations = &saturations};
            Beat beat = {.x_adu = any_samples(n), .n = n, .fs_hz = 250 << tick_shift, .t_on = t_on << tick_shift,
                         .level_adu_q4 = ANY_WITHIN(1 << 20), .tilt_adu_q14 = ANY_WITHIN(1 << (24 - tick_shift))};
            st_feature(&beat, &state, values);
            free((void *)beat.x_adu);
            free(x);
        }
    }
    return end_of_proof();
}
