"""What to simulate."""

from dataclasses import dataclass

from ..errors import InputError

ARTERIES = ("LAD", "RCA", "LCX")
POSTURES = ("supine", "left", "right", "upright")
BUNDLE_BRANCHES = ("left", "right")
PACING_MODES = ("atrial", "ventricular", "biventricular")
INTRACARDIAC_LEADS = ("RV1", "CS1", "CS10")
SURFACE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
CHANNEL_SETS = {
    "all": INTRACARDIAC_LEADS + SURFACE_LEADS,
    "intracardiac": INTRACARDIAC_LEADS,
    "surface": SURFACE_LEADS,
}
MAX_VALUES = 500_000_000  # 4 GB as float64
RATE_RANGE_BPM = (30, 240)
_RANGES = {
    "seed": (0, 2**63),
    "take": (0, 2**63),
    "duration_s": (1, 7 * 86400),
    "fs": (100, 20000),
    "severity": (0, 2.5),
    "narrowing_s": (0, 7 * 86400),
    "peaked_t": (0, 3),
    "rate_bpm": RATE_RANGE_BPM,
    "pacing_rate_bpm": (30, 180),
    "pacing_output_v": (0, 10),
    "pulse_mv": (-30, 30),
    "ectopic_fraction": (0, 0.5),
    "noise_uv": (0, 10000),
    "wander_uv": (0, 10000),
    "hum_uv": (0, 10000),
    "mains_hz": (10, 400),
    "highpass_hz": (0, 40),
    "resolution_uv": (0.01, 1000),
}
_CHOICES = {"artery": ARTERIES, "bundle_branch_block": BUNDLE_BRANCHES, "pacing": PACING_MODES}

Spans = tuple[tuple[float, float], ...]  # (start_s, end_s), in order


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One recording of one subject. What is left at None is drawn from the seed."""

    seed: int = 0  # the subject: anatomy, conduction, electrode positions and response to occlusion
    take: int = 0  # another take is another recording of the same subject
    duration_s: float = 600.0
    fs: float = 1000.0
    channels: str | tuple[str, ...] = "all"  # a key of CHANNEL_SETS, or channel names
    occlusions_s: Spans | None = None  # None: from 40 % to 70 % of the time; (): a control
    artery: str | None = None
    severity: float = 1.0  # scales the ischemic zone's loss of amplitude, duration and speed
    narrowing_s: float = 0.0  # how long the artery takes to close, from the start of each occlusion
    prior_infarction: bool = False
    peaked_t: float = 0.0  # a T wave this many times the QRS over the zone, as it grows ischemic; in a control, always
    rate_bpm: float | None = None
    rate_steps: tuple[tuple[float, float], ...] = ()  # (time_s, rate_bpm): sudden changes of rate
    ectopic_fraction: float = 0.01  # of all beats; 0.5 is bigeminy
    atrial_fibrillation: bool = False
    tachycardias_s: Spans = ()  # runs of ventricular tachycardia
    bundle_branch_block: str | None = None  # one of BUNDLE_BRANCHES
    blocked_s: Spans | None = None  # when that branch is blocked; None: throughout
    pacing: str | None = None  # one of PACING_MODES
    paced_s: Spans | None = None  # when the pacemaker is on; None: throughout
    pacing_rate_bpm: float | None = None  # its lower rate; None: ventricles follow the sinus node, atria overdrive it
    pacing_output_v: float = 2.5  # sets the size of the pacing artefact; the heart is captured even at 0
    pulse_mv: float = 0.0  # each stimulus also shows in the electrograms as a pulse of 10 ms and this height
    posture_changes: tuple[tuple[float, str], ...] = ()  # (time_s, one of POSTURES); the subject starts supine
    noise_uv: float = 10.0  # RMS of muscle and amplifier noise
    wander_uv: float = 60.0  # RMS of baseline wander
    hum_uv: float = 0.0  # amplitude of mains hum
    mains_hz: float = 50.0
    highpass_hz: float = 0.0  # corner of a first-order high-pass before the ADC; 0: none
    resolution_uv: float = 1.0  # the LSB of the 16-bit ADC

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            if getattr(self, name) is not None:
                _check(name, getattr(self, name), *limits)
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                _check_choice(name, getattr(self, name), choices)
        if not self.leads or len(set(self.leads)) < len(self.leads) or set(self.leads) - set(CHANNEL_SETS["all"]):
            raise InputError(
                f"channels must be {', '.join(CHANNEL_SETS)}, or names from {', '.join(CHANNEL_SETS['all'])}, "
                f"each once; got {', '.join(self.leads)!r}"
            )
        if self.n_samples * len(self.leads) > MAX_VALUES:
            raise InputError(
                f"{self.duration_s:g} s of {len(self.leads)} channels at {self.fs:g} Hz is more than "
                f"{MAX_VALUES:,} values: choose a shorter time, a lower rate or fewer channels"
            )
        for time_s, rate_bpm in self.rate_steps:
            _check("the time of a rate step", time_s, 0, self.duration_s)
            _check("the rate after a step", rate_bpm, *RATE_RANGE_BPM)
        _check_spans("occlusion", self.occlusions, self.duration_s)
        _check_spans("tachycardia", self.tachycardias_s, self.duration_s)
        _check_spans("bundle branch block", self.blocked_s or (), self.duration_s)
        _check_spans("pacing", self.paced_s or (), self.duration_s)
        for time_s, posture in self.posture_changes:
            _check("the time of a change of posture", time_s, 0, self.duration_s)
            _check_choice("a posture", posture, POSTURES)
        if self.blocked_s and not self.bundle_branch_block:
            raise InputError(f"times of block need a bundle branch to block: {' or '.join(BUNDLE_BRANCHES)}")
        if (self.paced_s or self.pacing_rate_bpm) and not self.pacing:
            raise InputError(f"times and a rate of pacing need a mode of pacing: {', '.join(PACING_MODES)}")
        if self.pulse_mv and not self.pacing:
            raise InputError(f"a pulse needs a mode of pacing: {', '.join(PACING_MODES)}")
        if self.pacing == "atrial" and self.atrial_fibrillation:
            raise InputError("atrial pacing cannot capture atria that fibrillate")

    @property
    def n_samples(self) -> int:
        return round(self.duration_s * self.fs)

    @property
    def leads(self) -> tuple[str, ...]:
        if isinstance(self.channels, str):
            return CHANNEL_SETS.get(self.channels, (self.channels,))
        return tuple(self.channels)

    @property
    def occlusions(self) -> Spans:
        """When the artery closes and opens, in seconds."""
        if self.occlusions_s is None:
            return ((self.duration_s * 4 / 10, self.duration_s * 7 / 10),)
        return tuple(self.occlusions_s)


def _check(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must lie between {least:g} and {most:g}, not {value}")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _check_spans(name: str, spans_s: Spans, duration_s: float) -> None:
    earliest_s = 0.0
    for start_s, end_s in spans_s:
        if not earliest_s <= start_s < end_s <= duration_s:
            raise InputError(
                f"the {name} from {start_s:g} to {end_s:g} s must start before it ends, follow any earlier one, "
                f"and lie within the recording's {duration_s:g} s"
            )
        earliest_s = end_s
