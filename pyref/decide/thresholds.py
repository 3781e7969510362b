"""How large a displacement must be: by the setting, the lead's noise, the heart rate and the sensitivity."""

from dataclasses import dataclass

from ..interface import Config

# Tuned: on real ischemia, with bench/fit_alarm.
MEDIUM = 198 / 256  # every threshold at medium sensitivity, as a fraction of that at low
HIGH = 128 / 256
LASTING = 336 / 256  # a displacement with no step must be this many times the least one
MEDIUM_LASTING = 306 / 256
HIGH_LASTING = 294 / 256
SUPPORTED = 178 / 256  # a lead needs this fraction while another is displaced
PER_BPM = 96 / 4096  # the fraction of the setting that is allowed for each beat a minute above the resting rate ...
FREE_BPM = 3  # ... beyond these
DRIFT = 98 / 256  # the fraction of the setting by which the baseline may follow in `drift_s`

# Tuned: by hand.
MOST_UV = 1000  # noise and rate raise no threshold beyond this
EGM_SCALE = 6  # an electrogram is taken to be this many times as large as a surface lead
STEEP_BPM = 64  # each beat a minute of a rise beyond this counts three times
RESTING_S = 600  # the memory of the resting rate
RELATED_BPM = 10  # an episode that opens this far above the resting rate is marked as rate-related

MOST_RISE_BPM = 255  # that the core can hold


@dataclass
class Rate:
    resting_bpm: float = 0
    seconds: int = 0  # in that mean
    rise_bpm: float = 0  # of the present rate above it

    def follow(self, rr_ms: float) -> None:
        bpm, self.seconds = 60_000 / rr_ms, min(self.seconds + 1, RESTING_S)
        self.resting_bpm += (bpm - self.resting_bpm) / self.seconds
        least_bpm = self.rise_bpm - 1 if self.rise_bpm > STEEP_BPM else 0  # a missed beat makes a high rate dip
        self.rise_bpm = min(max(bpm - self.resting_bpm, least_bpm), MOST_RISE_BPM)

    @property
    def has_risen(self) -> bool:
        return self.rise_bpm >= RELATED_BPM


def scale(config: Config) -> int:
    return EGM_SCALE if config.intracardiac else 1


def factor(config: Config) -> float:
    return (1, MEDIUM, HIGH)[config.sensitivity]


@dataclass(frozen=True)
class Thresholds:
    """Of one series in one second, in its own unit. The letters are those of the manual."""

    setting: float  # S
    resting: float  # R
    alone: float  # with the allowance for rate
    least: float  # L
    lasting: float
    drift: float

    @classmethod
    def of(
        cls, config: Config, plain: float, raised: float, noise: float, rise_bpm: float, is_supported: bool
    ) -> "Thresholds":
        """`plain` is what the config asks for, and `raised` what the lead's size does."""
        setting, drift = max(plain, raised), DRIFT * min(max(1.5 * noise, plain), plain * scale(config))
        f, most = factor(config), max(setting, MOST_UV * scale(config))
        base = min(max(setting, noise), most)
        counted_bpm = max(rise_bpm - FREE_BPM, 0) + 2 * max(rise_bpm - STEEP_BPM, 0)
        alone = f * min(base + f * PER_BPM * setting * counted_bpm, most)
        least = alone * (SUPPORTED if is_supported else 1)
        lasting = least * (LASTING, MEDIUM_LASTING, HIGH_LASTING)[config.sensitivity]
        return cls(setting, f * base, alone, least, lasting, drift)
