/* Any frames after any others, at both rates and from each phase. */
#include "ranges.h"

static void run(Interpolator interpolator, int32_t n_leads, int32_t n_frames)
{
    int32_t saturations = ANY(0, INT32_MAX);
    int16_t *frames = any_samples(n_frames * n_leads), *out = any_samples(2 * n_frames * n_leads);
    Neighbours *neighbours = (Neighbours *)any_samples(3 * n_leads);
    Interpolator skipping = interpolator;
    interpolation_skip(&skipping, neighbours, n_leads, frames, n_frames);
    //@ assert 0 <= skipping.phase <= interpolator.n_phases - 2;
    interpolation_run(&interpolator, neighbours, n_leads, frames, n_frames, out, &saturations);
    //@ assert 0 <= interpolator.phase <= interpolator.n_phases - 2;
}

int main(void)
{
    EACH(is_200_hz, 0, 1) {
        Interpolator interpolator = {0};
        interpolation_init(&interpolator, is_200_hz ? 200 : 128);
        EACH(phase, 0, interpolator.n_phases - 2) {
            interpolator.phase = phase;
            EACH(n_frames, 1, 16) {
                run(interpolator, 1, n_frames);
            }
            run(interpolator, 2, 2);
        }
    }
    return end_of_proof();
}
