"""What heart rate does to ST.

At a high rate the T wave runs into the ST segment, so a change to or from one shifts ST with no ischemia. The first
time at a rate, the threshold is raised by a blanket allowance while the subject's own offset is learnt. After that
the offset is expected, and the threshold stays low.
"""

from dataclasses import dataclass, field

from ..interface import Config

# Tuned: the blanket allowance, on simulated exercise and stdb/300.
FAST_MS = 640  # a change matters where one of the two intervals is shorter than this ...
SAME_RATE = 205 / 256  # ... and than this fraction of the other
ALLOWANCE = 8  # times the fraction by which it is shorter ...
MOST_EXCESS = 2  # ... up to this
FADING_S = 64  # the allowance's time constant

# Tuned: the subject's own offsets, on the same.
N_BANDS = 6
FIRST_BAND_BPM = 80  # where the slowest band ends
BAND_BPM = 20
KNOWN_S = 120  # spent in a band, after which its offset is trusted
LAG_S = 32  # ST follows the rate with about this time constant, and a new offset is learnt with the same
REVISING_S = 256  # a known offset is revised more slowly


def band_of(rr_ms: float) -> int:
    return sum(60_000 / rr_ms >= FIRST_BAND_BPM + BAND_BPM * band for band in range(N_BANDS - 1))


@dataclass
class Rate:
    """Of the heart."""

    resting_rr_ms: float = 0  # the interval that goes with the baseline
    seconds: int = 0  # in that mean, up to baseline_s
    band: int = 0  # of the present rate
    is_resting: bool = False  # that is the band of the resting interval
    allowance: float = 0  # by which the present rate raises the least ST displacement, as a multiple of it

    def follow(self, config: Config, rr_ms: float) -> None:
        """Takes the mean RR, once a second."""
        is_learning = self.seconds < config.baseline_s
        self.seconds += is_learning
        if memory_s := self.seconds if is_learning else config.drift_s:
            self.resting_rr_ms += (rr_ms - self.resting_rr_ms) / memory_s
        shorter_ms, longer_ms = sorted((rr_ms, self.resting_rr_ms))
        excess = min(SAME_RATE * longer_ms, FAST_MS) / shorter_ms - 1
        self.allowance = ALLOWANCE * min(max(excess, 0), MOST_EXCESS)
        self.band = band_of(rr_ms)
        self.is_resting = self.band == band_of(self.resting_rr_ms)


@dataclass
class StByRate:
    """What ST usually does in one lead and rhythm: its offset from the baseline in each band of rate."""

    offsets_uv: list[float] = field(default_factory=lambda: [0.0] * N_BANDS)
    learnt_s: list[int] = field(default_factory=lambda: [0] * N_BANDS)

    def learn(self, effect: "RateEffect", rate: Rate, away_uv: float) -> None:
        """Takes the distance of ST from the baseline, in a second with no sign of ischemia.

        An offset is learnt only far from rest: at a steady rate, a change of ST is not the rate's doing. The band of
        rest itself comes to be known with the offset that is in force.
        """
        if self.learnt_s[rate.band] == KNOWN_S:
            if rate.allowance:
                self.offsets_uv[rate.band] += (away_uv - self.offsets_uv[rate.band]) / REVISING_S
        elif rate.allowance or rate.is_resting:
            target_uv = away_uv if rate.allowance else effect.usual_uv
            self.offsets_uv[rate.band] += (target_uv - self.offsets_uv[rate.band]) / LAG_S
            self.learnt_s[rate.band] += 1


@dataclass
class RateEffect:
    """On one lead, now."""

    usual_uv: float = 0  # the offset of the last band that was known
    offset_uv: float = 0  # follows that as the T wave does
    allowance: float = 0  # for a rate whose effect is not known

    def expect(self, table: StByRate, rate: Rate) -> bool:
        """Moves on by a second. Returns whether the rate is far from rest and its effect is not yet known."""
        known = table.learnt_s[rate.band] == KNOWN_S
        self.allowance = max(self.allowance * (1 - 1 / FADING_S), 0 if known else rate.allowance)
        if known:
            self.usual_uv = table.offsets_uv[rate.band]
        self.offset_uv += (self.usual_uv - self.offset_uv) / LAG_S
        return not known and bool(rate.allowance)
