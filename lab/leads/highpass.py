"""Whether a high-pass filter has taken the ST segment out of a lead, or can be undone. Every command asks here."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..recording import CHUNK_VALUES, Samples
from .heart_rate import FASTEST_HUMAN_BPM, heart_rate_bpm

REMOVES_ST_HZ = 1.0  # above this corner the level decays by more than half within 120 ms of QRS onset
HARMLESS_HZ = 0.05  # the standard for a diagnostic ECG, and about what undoing a higher corner leaves
_WINDOW_S = 2
_WINDOWS = 12
_SLOW_HZ = (1.5, 6.0)  # where ST and T have their power
_BAND_HZ = 10
_LEAST_SLOW_RATIO = 0.02


class Verdict(NamedTuple):
    """`undone_hz` is the corner that the core is to undo, or 0. `finding` is what the user must be told."""

    st_valid: bool = True
    undone_hz: float = 0.0
    finding: str = ""

    def not_undone(self) -> "Verdict":
        finding = f"the saved state was learnt with the high-pass at {self.undone_hz:g} Hz left in, so it stays"
        return Verdict(finding=finding) if self.undone_hz else self


NO_FILTER = Verdict()
NO_SLOW_WAVES = Verdict(
    st_valid=False,
    finding="the signal has no slow waves, as after a high-pass filter that removes the ST segment "
    "(--highpass 0 says that there was none), so ST is not monitored",
)


def judge_corners(corners_hz: Collection[float | None], time_scale: int = 1) -> Verdict:
    """For a lead whose channels have these corners. None stands for one that is not stated."""
    corner = max(each or 0.0 for each in corners_hz)
    stated = f"a high-pass filter at {corner:g} Hz"
    if corner > REMOVES_ST_HZ * time_scale:
        return Verdict(st_valid=False, finding=f"{stated} removes the ST segment, so ST is not monitored")
    if corner <= HARMLESS_HZ * time_scale:
        return NO_FILTER
    if len(corners_hz) > 1:
        return Verdict(finding=f"{stated} is not in all channels of a lead, so it is not undone and can distort ST")
    return Verdict(undone_hz=corner, finding=f"{stated} is taken to be of first order, and the monitor undoes it")


def findings_of(names: Sequence[str], verdicts: Sequence[Verdict]) -> list[str]:
    findings: dict[str, list[str]] = {}
    for name, verdict in zip(names, verdicts, strict=True):
        findings.setdefault(verdict.finding, []).append(name)
    return [f"{finding} in {', '.join(leads)}" for finding, leads in findings.items() if finding]


def judge_highpass(
    names: Sequence[str],
    corners_hz: Sequence[Collection[float | None]],
    read: Callable[[int, int], Samples],
    n_samples: int,
    fs: float,
    time_scale: int = 1,
) -> list[Verdict]:
    """A verdict for each lead, from the corners of its channels. Where none is stated, the samples decide.

    All frequencies are a human's, and a heart that is `time_scale` times as fast multiplies them.
    """
    unstated = [set(corners) == {None} for corners in corners_hz]
    ratios = slow_ratio(read, n_samples, fs / time_scale, len(names)) if any(unstated) else np.ones(len(names))
    if (ratios < _LEAST_SLOW_RATIO).any():  # a small heart has nothing so slow, whatever species was named
        rate_bpm = heart_rate_bpm(read, range(n_samples), fs) or 0
        if rate_bpm > FASTEST_HUMAN_BPM * time_scale:
            ratios = slow_ratio(read, n_samples, fs / (2 * rate_bpm / FASTEST_HUMAN_BPM), len(names))
    return [
        NO_SLOW_WAVES if is_unstated and ratio < _LEAST_SLOW_RATIO else judge_corners(corners, time_scale)
        for corners, is_unstated, ratio in zip(corners_hz, unstated, ratios, strict=True)
    ]


def slow_ratio(read: Callable[[int, int], Samples], n_samples: int, fs: float, n_leads: int) -> Samples:
    """Spectral density of the slow waves over that of the strongest band from 10 to 120 Hz, in each lead.

    It is the median over windows spread through the recording, and NaN where no window can tell.
    """
    size = round(_WINDOW_S * fs)
    if fs < 100 or n_samples < size or size * n_leads > 8 * CHUNK_VALUES:
        return np.full(n_leads, np.nan)
    hertz = np.fft.rfftfreq(size, 1 / fs)
    taper = np.hanning(size)
    slow = (hertz >= _SLOW_HZ[0]) & (hertz <= _SLOW_HZ[1])
    lows_hz = np.arange(_BAND_HZ, min(120, int(fs / 2) - _BAND_HZ), _BAND_HZ)
    bands = np.add.outer(lows_hz * _WINDOW_S, np.arange(_BAND_HZ * _WINDOW_S))  # the bins of each
    ratios = []
    for start in np.linspace(0, n_samples - size, min(_WINDOWS, 2 * n_samples // size)).astype(int):
        window = read(int(start), int(start) + size).T
        power = np.abs(np.fft.rfft((window - window.mean(axis=1, keepdims=True)) * taper)) ** 2
        # A band's median ignores mains hum, which is a line.
        fast = np.sort(power[:, bands])[..., bands.shape[1] // 2].max(axis=1)
        ratios.append(power[:, slow].mean(axis=1) / np.where(np.ptp(window, axis=1) > 0, fast + 1e-30, np.nan))
    ordered = np.sort(ratios, axis=0)  # NaN last
    return np.asarray(ordered[np.count_nonzero(~np.isnan(ordered), axis=0) // 2, np.arange(n_leads)])
