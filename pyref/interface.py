"""The codes of the monitor's interface, and its records read into natural units."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = NDArray[np.void]

Feature = IntEnum("Feature", "ANGLE_UP ANGLE_DOWN ST60 INDEX", start=0)
Rule = IntEnum("Rule", "COMBINED ANGLES ST INDEX", start=0)
Kind = IntEnum("Kind", "NORMAL PREMATURE ABERRANT NOISY PACED", start=0)
MarkerKind = IntEnum("MarkerKind", "VS VP AS AP", start=0)
Status = IntEnum(
    "Status",
    "MONITORING LEARNING NO_BEATS NOISY LEAD_OFF PACED TACHYARRHYTHMIA ABNORMAL_BEATS LOW_SENSITIVITY OUT_OF_REACH",
    start=0,
)
State = IntEnum("State", "LEARNING WATCHING SUSPECT PERSISTENT ISCHEMIC", start=0)
Move = IntEnum("Move", "NONE DRIFT SHIFT RETURN PERSISTENT CARRIED", start=0)
Ending = IntEnum("Ending", "NONE RECOVERED PERSISTENT SUPERSEDED RESTARTED", start=0)
Cause = IntEnum("Cause", "POSTURE GAIN CONDUCTION", start=0)
EvidenceKind = IntEnum("EvidenceKind", "STEP LEVEL", start=0)
Needs = IntFlag("Needs", "BEATS SHAPE WAVES")

N_DETECTORS = 4
NO_DETECTOR = -1
RATES_HZ = (250, 256, 500, 512, 1000, 1024)
STEPS = np.array([1 / 128, 1 / 128, 1, 1 / 4096])  # records count each feature in these degrees, uV or parts


@dataclass(frozen=True)
class Baseline:
    """The median and noise of each feature, in its own unit, and the QRS that they were measured on."""

    level: Floats
    sigma: Floats
    qrs_uv: float
    polarity: int
    paced: bool = False


@dataclass(frozen=True)
class Lead:
    uv_per_adu: float
    tp_baseline: bool
    st_valid: bool
    detector: int
    delta: float
    baseline: Baseline | None
    highpass_hz: float


@dataclass(frozen=True)
class Config:
    leads: tuple[Lead, ...]
    fs_hz: int
    input_hz: int  # of the frames, which may be interpolated to `fs_hz`
    intracardiac: bool
    min_qrs_uv: float
    slope_half: int
    slope_subsample: bool
    norm_window_s: int
    baseline_s: int
    drift_s: int
    glrt_window_s: int
    glrt_transition_s: int
    glrt_always: bool
    rule: Rule
    scale_free: bool
    glrt_ratio: float
    st_shift_uv: float
    st_shift_qr: float
    angle_shift_deg: float
    index_sigmas: float
    sustain_s: int
    clear_s: int
    always_r: bool
    index_bin_s: int
    economy: bool
    st_only: bool
    sensitivity: int  # 0 for low, 1 for medium, 2 for high
    needs: Needs
    markers: bool

    @property
    def per_tick(self) -> int:
        """Samples in a tick, which is one sample at 250 or 256 Hz."""
        return self.fs_hz // 250

    @property
    def ticks_per_s(self) -> int:
        return self.fs_hz // self.per_tick


def read_config(config: Records, leads: Records) -> Config:
    """From a config record and its lead records, whose fields may be integers or unrounded floats."""
    given: Any = np.reshape(config, ())
    if given["fs_hz"] not in RATES_HZ:
        raise ValueError(f"fs_hz must be one of {RATES_HZ}, got {given['fs_hz']}")
    if leads.size != given["n_leads"]:
        raise ValueError(f"need {given['n_leads']} lead configs, got {leads.size}")
    seconds = ("norm_window_s", "baseline_s", "drift_s", "glrt_window_s", "glrt_transition_s", "sustain_s", "clear_s")
    switches = ("intracardiac", "slope_subsample", "glrt_always", "scale_free", "always_r", "economy", "st_only")
    plain: dict[str, Any] = {
        name: round(float(given[name])) for name in ("fs_hz", "slope_half", "index_bin_s", *seconds)
    }
    plain |= {name: bool(given[name]) for name in switches}
    return Config(
        leads=tuple(_read_lead(lead) for lead in leads.reshape(-1)),
        input_hz=round(float(given["input_hz"] or given["fs_hz"])),
        min_qrs_uv=float(given["min_qrs_uv"]),
        sensitivity=int(given["sensitivity"]),
        rule=Rule(int(given["rule"])),
        markers=bool(given["markers"]),
        needs=Needs(int(given["needs"])),
        glrt_ratio=float(given["glrt_ratio_q8"]) / 2**8,
        st_shift_uv=float(given["st_shift_uv"]),
        st_shift_qr=float(given["st_shift_qr_q12"]) / 2**12,
        angle_shift_deg=float(given["angle_shift_q7"]) / 2**7,
        index_sigmas=float(given["index_sigmas_q8"]) / 2**8,
        **plain,
    )


def _read_lead(lead: Any) -> Lead:
    given = lead["baseline"]
    level, sigma = (given[name] * STEPS / 2**8 for name in ("level_q8", "sigma_q8"))
    return Lead(
        uv_per_adu=float(lead["uv_per_adu_q16"]) / 2**16,
        tp_baseline=bool(lead["tp_baseline"]),
        st_valid=bool(lead["st_valid"]),
        highpass_hz=float(lead["highpass_mhz"]) / 1000,
        detector=int(lead["detector"]),
        delta=float(lead["delta_q12"]) / 2**12,
        baseline=Baseline(level, sigma, float(given["qrs_uv"]), int(given["polarity"]), bool(given["paced"]))
        if given["qrs_uv"] > 0
        else None,
    )
