"""Warnings of settings that do not fit the recording."""

import math
from collections.abc import Sequence

from ..leads import LeadSet
from ..leads.heart_rate import FASTEST_HUMAN_BPM
from ..leads.highpass import NO_SLOW_WAVES, judge_highpass
from ..output import printable
from ..settings import Settings
from ..settings.model import TIME_SCALES
from ..settings.records import slope_half
from .clock import Clock
from .filters import Floats

SLOWEST_BPM, USUAL_BPM = 30, 90  # on the core's clock
WINDOW_TOLERANCE = 0.1  # the papers' 15 ms at 1 kHz are 15 samples, which span 14 ms


def species_warnings(rate_bpm: float | None, settings: Settings) -> list[str]:
    """Whether the usual heart rate lies outside what the core can follow in the chosen species."""
    slowest_bpm, fastest_bpm = (bpm * settings.time_scale for bpm in (SLOWEST_BPM, FASTEST_HUMAN_BPM))
    if rate_bpm is None or slowest_bpm <= rate_bpm <= fastest_bpm:
        return []
    likely = min(TIME_SCALES, key=lambda species: abs(math.log(rate_bpm / TIME_SCALES[species] / USUAL_BPM)))
    unless = " unless this is a tachyarrhythmia," * (rate_bpm > fastest_bpm)
    return [
        f"the heart rate, about {rate_bpm:.0f} bpm, is beyond the range for a {settings.species} "
        f"({slowest_bpm} to {fastest_bpm} bpm), so beats may be lost or mismeasured:"
        f"{unless} check --species (a {likely} would fit) and --fs"
    ]


def unstated_highpass_warnings(lead_set: LeadSet, opening_mv: Floats, time_scale: int) -> list[str]:
    """For a stream, which has begun to watch ST before its samples can show that there is none."""
    corners_hz = [[lead.highpass_hz] for lead in lead_set.leads]
    verdicts = judge_highpass(
        lead_set.names, corners_hz, lambda a, b: opening_mv[a:b], len(opening_mv), lead_set.fs, time_scale
    )
    names = ", ".join(name for name, verdict in zip(lead_set.names, verdicts, strict=True) if verdict is NO_SLOW_WAVES)
    return [
        f"the signal has no slow waves in {names}, as after a high-pass filter that removes the ST segment, "
        "so no alarm can be expected there: start again with --highpass, and the QRS angles are watched instead"
    ] * bool(names)


def rate_warnings(settings: Settings, clock: Clock) -> list[str]:
    """The settings that the sampling rate cannot honour."""
    warnings = []
    asked_ms, n_samples = settings.slope_window_ms, 2 * slope_half(settings, clock.core_hz) + 1
    span_ms, input_hz = (n_samples - 1) * 1000 / clock.core_hz, clock.input_hz
    if abs(span_ms / asked_ms - 1) > WINDOW_TOLERANCE:
        warnings.append(
            f"slope_window_ms={asked_ms:g} cannot be honoured at {input_hz:g} Hz: "
            f"slopes are fitted to {n_samples} samples, as with slope_window_ms={span_ms:.3g}"
        )
    if input_hz < (least_hz := 1000 * clock.time_scale / span_ms):
        warnings.append(
            f"at {input_hz:g} Hz the slope window is shorter than one sample, so slopes and angles rest on "
            f"interpolation: a {settings.species} needs at least {least_hz:.0f} Hz"
        )
    if 2 * settings.notch_hz >= input_hz:
        warnings.append(
            f"notch_hz={settings.notch_hz} cannot be honoured at {input_hz:g} Hz: "
            "hum above half the sampling rate appears at another frequency, and stays in"
        )
    return warnings


def tuning_warnings(settings: Settings, clock: Clock, leads: Sequence[str]) -> list[str]:
    """Whether a study tuned the settings for another device. Noise, and so each threshold, depends on both."""

    def names(text: str) -> set[str]:
        return {name.strip().casefold() for name in printable(text).split(",")}

    misfits = []
    if settings.tuned_fs_hz not in (0, clock.device_hz):
        misfits.append(f"at {settings.tuned_fs_hz} Hz, and now run at {clock.device_hz} Hz")
    if settings.tuned_leads and names(settings.tuned_leads) != names(",".join(leads)):
        misfits.append(f"on {settings.tuned_leads}, and now run on {', '.join(leads)}")
    return [f"these settings were tuned {misfit}: they may miss occlusions, so tune them anew" for misfit in misfits]
