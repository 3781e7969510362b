/* A new filter is within these limits, and from any that is, each sample leaves one that is. */
#include "ranges.h"

enum { GAIN = 3089, ZERO = GAIN * 262144, HALF_STEP = 120000000, MOST_TO_LEARN = 2048 };
enum { NEAR = 65536 * 16384 + HALF_STEP, FAR = NEAR + 2 * HALF_STEP };  /* any output overflows beyond NEAR */

static const int32_t rates_hz[] = {128, 200, 250, 256, 500, 512, 1000, 1024};
static const int32_t corrections[3][2] = {{-FAR, -NEAR}, {-NEAR, NEAR}, {NEAR, FAR}};

static void check_limits(const Highpass *h)
{
    //@ assert 0 <= h->gain_q16 <= GAIN && WITHIN(h->zero_q16, ZERO) && WITHIN(h->correction_q14, FAR);
    //@ assert 9 <= h->memory_shift <= 12 && 0 <= h->to_learn <= MOST_TO_LEARN;
}

static Highpass any_filter(int32_t least_q14, int32_t most_q14)
{
    Highpass lead = {.gain_q16 = ANY(0, GAIN), .zero_q16 = ANY_WITHIN(ZERO), .memory_shift = ANY(9, 12)};
    lead.correction_q14 = ANY(least_q14, most_q14);
    lead.total_adu = ANY_WITHIN(32768 * MOST_TO_LEARN);
    return lead;
}

int main(void)
{
    int32_t saturations = ANY(0, INT32_MAX);
    int16_t *sample = any_samples(1), out;
    EACH(rate, 0, 7) {
        Highpass lead = {0}, passing = {0};
        highpass_init(&lead, ANY(LEAST_CORNER_MHZ, MOST_CORNER_MHZ), rates_hz[rate]);
        highpass_init(&passing, 0, rates_hz[rate]);
        check_limits(&lead);
        check_limits(&passing);
    }
    EACH(part, 0, 2) {  /* the two calls of undo_lead, by the size of the correction */
        Highpass lead = any_filter(corrections[part][0], corrections[part][1]);
        *sample = (int16_t)ANY(-MOST_ADU, MOST_ADU);
        int32_t at = undo_run(&lead, sample, &out, 0, 1, 1);
        if (part != 1) {
            //@ assert at == 0;
            take_overflow(&lead, *sample, &saturations);
            //@ assert lead.total_adu == 0;
        }
        check_limits(&lead);
        take_overflow(&lead, *sample, &saturations);
        check_limits(&lead);
    }
    EACH(high, 0, 31) {  /* the total is that of the samples so far */
        EACH(low, 1, 64) {
            Highpass lead = any_filter(-FAR, FAR);
            lead.to_learn = 64 * high + low;
            lead.total_adu = ANY_WITHIN(32768 * (MOST_TO_LEARN - lead.to_learn));
            learn_offset(&lead, *sample);
            //@ assert WITHIN(lead.total_adu, 32768 * (MOST_TO_LEARN - lead.to_learn));
            check_limits(&lead);
        }
    }
    EACH(n_frames, 0, 8) {  /* the places in the arrays, wherever an output overflows */
        Highpass leads[2] = {{.gain_q16 = 1, .memory_shift = 12}, {.memory_shift = 9, .to_learn = ANY(0, 3)}};
        highpass_undo(leads, 2, any_samples(2 * n_frames), n_frames, any_samples(2 * n_frames), &saturations);
    }
    int16_t *ring_adu = any_samples(512);
    EACH(tick_shift, 0, 2) {  /* fewer ticks stop sooner, and a shorter ring has a smaller mask */
        highpass_droop_q4(ring_adu, 511, Frama_C_unsigned_int_interval(0, UINT32_MAX), 128, tick_shift, ANY(0, MOST_CORNER_MHZ), ANY(250, 1024));
    }
    return end_of_proof();
}
