/* From any series within the limits of `check_limits`, each call leaves one that is. */
#include "ranges.h"

enum { MOST_BEATS = 60, MOST_STRIDE_S = 1440, N_LAYOUTS = 7 };

#define ANY_INT16 ANY(INT16_MIN, INT16_MAX)

/* Economy, rule and spot checks, for a lead with ST: every other case lays the store out as one of these does. */
static const int32_t layouts[N_LAYOUTS][3] = {
    {0, ISCHEMON_RULE_COMBINED}, {0, ISCHEMON_RULE_INDEX},
    {1, ISCHEMON_RULE_COMBINED}, {1, ISCHEMON_RULE_ANGLES}, {1, ISCHEMON_RULE_ST}, {1, ISCHEMON_RULE_INDEX},
    {1, ISCHEMON_RULE_COMBINED, 1},
};
static ischemon_config_t config;
static Series series;
static Track all_tracks[ISCHEMON_N_FEATURES];
static int32_t scratch[BASELINE_SLOTS];

static void check_limits(const Series *s)
{
    //@ assert 0 <= s->paced <= 1 && 0 <= s->window_paced <= 1 && 0 <= s->slots_paced <= 1 && ALL_IN(s->ready, 0, 2, 0, 1);
    //@ assert ALL_IN(s->jitter_q8, 0, 2, 0, 1 << 24);
    //@ assert 0 <= s->n_recent <= HAMPEL_BEATS && 0 <= s->next_recent < HAMPEL_BEATS;
    //@ assert 0 <= s->n_window <= s->window_s && 0 <= s->next_window < s->window_s;
    //@ assert 0 <= s->n_slots <= BASELINE_SLOTS && 0 <= s->slot_wait_s <= MOST_STRIDE_S;
    //@ assert 0 <= s->elapsed_s <= 86400 && 0 <= s->absent_s <= 86400;
    EACH(i, 0, s->n_tracks - 1) {
        const Track *t = &s->tracks[i];
        //@ assert IS_INT16(t->value) && IS_LEVEL(t->references[0].level_q14) && IS_LEVEL(t->references[1].level_q14);
        //@ assert 0 <= t->references[0].sigma_q8 <= 1 << 25 && 0 <= t->references[1].sigma_q8 <= 1 << 25;
        //@ assert s->n_beats == 0 || INT16_MIN * s->n_beats <= t->total <= INT16_MAX * s->n_beats;
    }
}

static void any_start(int32_t layout, int32_t window_s)
{
    ischemon_lead_config_t lead = {.st_valid = 1, .baseline = {.qrs_uv = ANY(0, 1 << 24), .paced = ANY(0, 1)}};
    EACH(feature, 0, ISCHEMON_N_FEATURES - 1) {
        lead.baseline.level_q8[feature] = ANY(INT16_MIN * 256, INT16_MAX * 256);
        lead.baseline.sigma_q8[feature] = ANY(0, 1 << 25);
    }
    config.economy = layouts[layout][0];
    config.rule = layouts[layout][1];
    config.markers = config.st_only = layouts[layout][2];
    config.glrt_window_s = window_s;
    config.baseline_s = ANY(10, 86400);
    free(series.store);
    Track *tracks = &all_tracks[ISCHEMON_N_FEATURES - series_most_tracks(&config)];  /* no more lie behind them */
    series_start(&series, tracks, any_samples(series_store_length(&config)), &config, &lead);
    check_limits(&series);
}

/* A sum is within its limits only for its own count, so the counts are given. */
static void any_state(int32_t n_beats, int32_t n_slots)
{
    series.n_beats = n_beats;
    series.n_slots = n_slots;
    series.paced = series.window_paced = series.slots_paced = ANY(0, 1);
    series.n_recent = ANY(0, HAMPEL_BEATS);
    series.next_recent = ANY(0, HAMPEL_BEATS - 1);
    series.n_window = ANY(0, series.window_s);
    series.next_window = ANY(0, series.window_s - 1);
    series.slot_wait_s = ANY(0, MOST_STRIDE_S);
    series.elapsed_s = series.absent_s = ANY(0, 86400);
    EACH(rhythm, 0, 1) {
        series.ready[rhythm] = ANY(0, 1);
        series.jitter_q8[rhythm] = ANY(0, 1 << 24);
    }
    EACH(i, 0, series.n_tracks - 1) {
        Track *track = &series.tracks[i];
        Reference reference = {ANY(INT16_MIN * 16384, INT16_MAX * 16384), ANY(0, 1 << 25)};
        track->references[0] = track->references[1] = reference;
        track->total = ANY(INT16_MIN * n_beats, INT16_MAX * n_beats);
        track->value = ANY_INT16;
        Frama_C_make_unknown((char *)track->recent, sizeof track->recent);
    }
}

static void close_and_check(void)
{
    series_close_second(&series, &config, ANY(0, 1), scratch);
    check_limits(&series);
}

int main(void)
{
    int32_t *values = any_words(ISCHEMON_N_FEATURES, INT16_MIN, INT16_MAX);
    median_least = INT16_MIN;
    median_most = INT16_MAX;

    any_start(0, 10);  /* with all four features: the sums, which do not depend on the layout */
    EACH(count, 0, MOST_BEATS - 1) {
        any_state(count + 1, count);
        close_and_check();
        EACH(rhythms, 0, 3) {
            any_state(count, ANY(0, BASELINE_SLOTS));
            series.paced = rhythms & 1;
            series_add_beat(&series, values, rhythms >> 1);
            check_limits(&series);
        }
    }

    EACH(layout, 0, N_LAYOUTS - 1) {
        EACH(half_window, 5, 64) {  /* the windows; and behind the shortest and the longest, full slots too */
            any_start(layout, 2 * half_window);
            any_state(1, BASELINE_SLOTS);
            if (5 < half_window && half_window < 64) {
                series.ready[0] = series.ready[1] = 1;
            }
            close_and_check();
        }
        any_state(0, ANY(0, BASELINE_SLOTS));
        series_add_beat(&series, values, ANY(0, 1));
        EACH(feature, series.first, series.first + series.n_tracks - 1) {
            any_state(0, ANY(0, BASELINE_SLOTS));
            series_move_baseline(&series, feature, ANY_WITHIN(1 << 30));
            check_limits(&series);
            series_level_q8(&series, feature);
        }
    }
    return end_of_proof();
}
