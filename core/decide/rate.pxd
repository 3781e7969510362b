from libc.stdint cimport int16_t, int32_t

from ..interface cimport Config


cdef enum:  # tuned: bands of heart rate, as few as show the course of ST in the Long-Term ST Database
    N_BANDS = 6
    KNOWN_S = 120  # spent in a band, after which its offset is trusted

ctypedef struct Rate:  # of the heart
    int32_t resting_rr_q16  # the interval that goes with the baseline, in ticks
    int32_t seconds  # in that mean, up to baseline_s
    int32_t band  # of the present rate
    int32_t is_resting  # 1 if that is the band of the resting interval
    int32_t allowance_q8  # by which the present rate raises the least ST displacement, as a multiple of it

ctypedef struct StByRate:  # what ST usually does in one lead and rhythm
    int32_t offsets_uv_q8[N_BANDS]  # from the baseline
    int16_t learnt_s[N_BANDS]  # spent learning each, up to KNOWN_S

ctypedef struct RateEffect:  # on one lead, now
    int32_t usual_uv_q8  # the offset of the last band that was known
    int32_t offset_uv_q8  # follows that as the T wave does
    int32_t allowance_q16  # for a rate whose effect is not known


cdef void rate_follow(Rate *rate, const Config *config, int32_t rr_q4) noexcept nogil
cdef bint rate_expect(RateEffect *effect, const StByRate *table, const Rate *rate) noexcept nogil
cdef void rate_learn(StByRate *table, const RateEffect *effect, const Rate *rate, int32_t away_uv_q8) noexcept nogil
