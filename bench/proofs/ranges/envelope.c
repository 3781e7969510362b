/* From any envelope within these limits, as a cleared one is, each call leaves one that is. */
#include "ranges.h"

enum { TERM = (2 * 128 + CURVATURE_WEIGHT * 256) * TICK };

static void check_limits(const Envelope *e)
{
    //@ assert WITHIN(e->carry, 4 * TICK) && ALL_WITHIN(e->a1, 0, 2, 8 * TICK) && WITHIN(e->slope, 16 * TICK);
    //@ assert WITHIN(e->w3_carry[0], 112 * TICK) && WITHIN(e->w3_carry[1], 64 * TICK) && WITHIN(e->w3, 128 * TICK);
    //@ assert ALL_IN(e->terms, 0, 4, 0, TERM);
}

int main(void)
{
    EACH(tick_shift, 0, 2) {
        int16_t *x_adu = any_samples(4 << tick_shift);
        Envelope envelope = {
            .curvature_weight = ANY(0, CURVATURE_WEIGHT),
            .carry = ANY_WITHIN(4 * TICK),
            .a1 = {ANY_WITHIN(8 * TICK), ANY_WITHIN(8 * TICK)},
            .slope = ANY_WITHIN(16 * TICK),
            .w3_carry = {ANY_WITHIN(112 * TICK), ANY_WITHIN(64 * TICK)},
            .w3 = ANY_WITHIN(128 * TICK),
            .terms = {ANY(0, TERM), ANY(0, TERM), ANY(0, TERM), ANY(0, TERM)},
            .total = ANY(0, 4 * TERM),  /* by contracts/envelope.acsl */
        };
        Envelope restarted = envelope;
        envelope_step(&envelope, x_adu, tick_shift, ANY(0, ENVELOPE_BLOCKS - 1));
        check_limits(&envelope);
        envelope_restart(&restarted, ANY_WITHIN(TICK));
        check_limits(&restarted);
    }
    return end_of_proof();
}
