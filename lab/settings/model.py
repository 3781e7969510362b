"""The settings, in physical units, with their defaults and limits."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..output import suggestion
from . import toml
from .spec import Spec, choice, number, switch, text

# The settings whose default depends on the preset. All other defaults stand in `Settings`.
PRESETS: dict[str, dict[str, Any]] = {
    "surface": {"min_qrs_uv": 60, "st_shift_qr": 0.0},
    "intracardiac": {"min_qrs_uv": 100, "st_shift_qr": 0.02},
}

# How many times as fast as ours each heart runs. The factors bring resting rates to between 60 and 130 bpm, and QRS
# widths to about 80 ms. They are powers of two, so that usual sampling rates need no resampling.
TIME_SCALES = {"human": 1, "pig": 1, "dog": 1, "rabbit": 2, "rat": 4, "mouse": 8}
UNSCALED = ("baseline_s", "drift_s")  # the durations that belong to the experiment, and not to the heart
# The settings that a running monitor can change, as they leave what it has learnt valid.
THRESHOLDS = (
    *("sensitivity", "st_shift_uv", "st_shift_qr", "angle_shift_deg", "sustain_s", "clear_s", "drift_s"),
    *("glrt_ratio", "glrt_always", "scale_free", "delta", "delta_lad", "delta_rca", "delta_lcx"),
    *("index_sigmas", "index_bin_s"),
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that steers the chain. `ischemon settings` prints what each field means.

    None stands for "as the preset says", and a preset of None for "as the leads' labels say".
    """

    preset: str | None = choice(None, tuple(PRESETS), "Kind of signal")
    species: str = choice(
        "human",
        tuple(TIME_SCALES),
        "Rabbit, rat and mouse divide every duration but baseline_s and drift_s by 2, 4 and 8",
    )
    notch_hz: int = choice(0, (0, 50, 60), "Mains frequency to remove ahead of the core; 0 leaves it in")
    min_qrs_uv: int | None = number(None, int, 10, 5000, "Smaller deflections are never beats")
    economy: bool = switch(False, "Compute only what the alarm rule reads, and less while nothing changes")

    slope_window_ms: float = number(8.0, float, 2, 17, "Span of the lines fitted to the QRS; the papers use 8 and 15")
    slope_subsample: bool = switch(True, "Place the steepest points between samples; false is the paper's form")
    always_r: bool = switch(False, "Measure around R however small, as Pueyo 2008 does; false takes a deep S or Q")
    norm_window_s: int = number(15, int, 1, 60, "Span of the median R amplitude that normalises the slopes")

    baseline_s: int = number(180, int, 10, 86400, "Time over which the baseline is learnt")
    drift_s: int = number(600, int, 0, 86400, "Time constant with which the baseline follows drift; 0 for never")

    rule: str = choice(
        "combined",
        ("combined", "angles", "st", "index"),
        "Alarm rule: ours on ST and the QRS, Romero 2016 on the angles or on ST, or Sayadi 2014's index",
    )
    glrt_window_s: int = number(70, int, 10, 128, "D, the window of the step test; even")
    glrt_transition_s: int = number(20, int, 2, 62, "The length of the step's ramp; even and less than D")
    glrt_always: bool = switch(False, "Give the statistic at every second; changes no alarm. A report turns this on")
    glrt_ratio: float = number(1.0, float, 0.004, 255, "Threshold on the statistic over D")

    sensitivity: str = choice(
        "low",
        ("low", "medium", "high"),
        "Rule combined: low for an implant that calls its patient, high for a lab that wants every episode",
    )
    st_shift_uv: int = number(70, int, 1, 10000, "Rule combined: least ST displacement in one lead, at low sensitivity")
    st_shift_qr: float | None = number(None, float, 0, 1, "Rule combined: the same, as a fraction of the QRS amplitude")
    angle_shift_deg: float = number(
        10.0, float, 0.01, 180, "Rule combined, in a lead without ST: least displacement of an angle"
    )
    sustain_s: int = number(30, int, 1, 600, "Time for which a displacement must last to alarm without a step")
    clear_s: int = number(20, int, 1, 600, "Time for which the series must be back to close an episode")

    scale_free: bool = switch(False, "Rules angles and st: test against glrt_ratio instead of delta * sigma * D")
    artery_detectors: bool = switch(True, "Rules angles and st: run the LAD, RCA and LCX detectors on their leads")
    delta_lad: float = number(2.4, float, 0.001, 64, "Delta in V1, V2 and V3")
    delta_rca: float = number(0.35, float, 0.001, 64, "Delta in aVR, II and aVF")
    delta_lcx: float = number(0.14, float, 0.001, 64, "Delta in V4, V5 and V6")
    delta: float = number(0.35, float, 0.001, 64, "Delta in leads that belong to no artery's detector")
    index_sigmas: float = number(3.0, float, 0.01, 100, "Rule index: standard deviations above the baseline")
    index_bin_s: int = number(30, int, 1, 60, "Rule index: the median of this many seconds is tested")

    tuned_fs_hz: int = number(
        0, int, 0, 100000, "The rate that a study tuned these settings at; another gets a warning"
    )
    tuned_leads: str = text("The leads that a study tuned these settings on, with commas; others get a warning")

    watch: str = text("Columns of beats.csv, with commas, that each get a series and an alarm of their own")
    watch_test: str = choice("step", ("step", "level"), "Watch: the GLRT, or the median of sustain_s seconds")
    watch_threshold: float = number(6.0, float, 0.01, 255, "Watch: the GLRT's statistic over D, or the level in sigmas")
    watch_direction: str = choice("either", ("either", "rise", "fall"), "Watch: the change that alarms")

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, SPECS[field.name].checked(field.name, value))
        if 0 < self.drift_s < 30:
            raise InputError(f"drift_s must be 0 or at least 30, not {self.drift_s}")
        for name in UNSCALED:
            if getattr(self, name) > (most := SPECS[name].most // self.time_scale):
                raise InputError(f"{name} must be at most {most:g} for a {self.species}, not {getattr(self, name)}")
        for name in ("glrt_window_s", "glrt_transition_s"):
            if getattr(self, name) % 2:
                raise InputError(f"{name} must be even, not {getattr(self, name)}")
        if self.glrt_transition_s >= self.glrt_window_s:
            raise InputError(
                f"glrt_transition_s ({self.glrt_transition_s}) must be less than glrt_window_s ({self.glrt_window_s})"
            )

    @property
    def time_scale(self) -> int:
        """How many of the core's seconds pass in one second of the recording."""
        return TIME_SCALES[self.species]

    def replace(self, /, **changes: Any) -> "Settings":
        """A copy with some fields changed."""
        for name in changes.keys() - SPECS:
            raise InputError(f"no setting {name!r}{suggestion(name, SPECS)} (ischemon settings lists them)")
        return dataclasses.replace(self, **changes)

    def resolved(self, preset: str = "surface") -> "Settings":
        """A copy with no None left. `preset` counts only if these settings name none."""
        preset = self.preset or preset
        unset = {name: value for name, value in PRESETS[preset].items() if getattr(self, name) is None}
        return self.replace(preset=preset, **unset)

    @staticmethod
    def load(path: str | os.PathLike[str], changes: Mapping[str, object] | None = None) -> "Settings":
        """The settings in a TOML file, with `changes` laid over them. Those left out keep their defaults."""
        values = toml.read(path)
        try:
            return Settings().replace(**{**values, **(changes or {})})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def to_toml(self) -> str:
        """Commented TOML that `load` reads back."""
        return toml.render(dataclasses.asdict(self), SPECS, PRESETS)


SPECS: dict[str, Spec] = {field.name: field.metadata["spec"] for field in dataclasses.fields(Settings)}


def combined(settings: Settings | None, preset: str | None, changes: Mapping[str, object]) -> Settings:
    """The settings that the arguments of `analyze` and `Monitor` add up to."""
    if not isinstance(settings, Settings | None):
        raise TypeError(f"settings must be a Settings object, not {settings!r}: for a preset, write preset=...")
    return (settings or Settings()).replace(**changes, **({} if preset is None else {"preset": preset}))
