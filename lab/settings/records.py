"""Settings as the records that the core and the twin are built from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import CONFIG_DTYPE, DETECTORS, LEAD_CONFIG_DTYPE, RAISED_RATES_HZ, RULES, SENSITIVITIES

from .model import Settings

NO_DETECTOR = -1
UV_PER_ADU_RANGE = (64 / 2**16, 2**24 / 2**16)
ARTERY_LEADS = {"LAD": ("V1", "V2", "V3"), "RCA": ("aVR", "II", "aVF"), "LCX": ("V4", "V5", "V6")}  # Romero 2016


@dataclass(frozen=True)
class LeadSetup:
    """What the chain must know of a lead. `standard` is its name among the twelve standard leads, if it has one."""

    name: str
    uv_per_adu: float
    standard: str | None = None
    tp_baseline: bool = False
    st_valid: bool = True
    undone_hz: float = 0.0  # the corner of the high-pass that the core is to undo


class Records(NamedTuple):
    """The arguments of an engine: `Monitor(*records)`."""

    config: NDArray[np.void]
    leads: NDArray[np.void]

    @property
    def has_front(self) -> bool:
        """Whether the frames pass through the core's front stage."""
        return bool(self.config["input_hz"] or self.config["undo_highpass"])

    def rounded(self) -> "Records":
        """In the core's integer layout."""
        return Records(_rounded(self.config, CONFIG_DTYPE), _rounded(self.leads, LEAD_CONFIG_DTYPE))


def exact_records(
    settings: Settings,
    feed_hz: int,
    leads: Sequence[LeadSetup],
    baselines: NDArray[np.void] | None = None,
    needs: int = 0,
    markers: bool = False,
) -> Records:
    """The core's fields as unrounded floats, as the twin takes them. `baselines` holds one for each lead."""
    chosen: Any = settings.resolved()
    fs_hz = RAISED_RATES_HZ.get(feed_hz, feed_hz)
    fields = {
        "n_leads": len(leads),
        "fs_hz": fs_hz,
        "input_hz": feed_hz * (feed_hz != fs_hz),
        "undo_highpass": any(lead.undone_hz for lead in leads),
        "intracardiac": chosen.preset == "intracardiac",
        "min_qrs_uv": chosen.min_qrs_uv,
        "slope_half": slope_half(chosen, fs_hz),
        "slope_subsample": chosen.slope_subsample,
        "norm_window_s": chosen.norm_window_s,
        "baseline_s": chosen.baseline_s * chosen.time_scale,
        "drift_s": chosen.drift_s * chosen.time_scale,
        "glrt_window_s": chosen.glrt_window_s,
        "glrt_transition_s": chosen.glrt_transition_s,
        "glrt_always": chosen.glrt_always,
        "rule": RULES.index(chosen.rule),
        "scale_free": chosen.scale_free,
        "glrt_ratio_q8": chosen.glrt_ratio * 2**8,
        "st_shift_uv": chosen.st_shift_uv,
        "st_shift_qr_q12": chosen.st_shift_qr * 2**12,
        "angle_shift_q7": chosen.angle_shift_deg * 2**7,
        "index_sigmas_q8": chosen.index_sigmas * 2**8,
        "sustain_s": chosen.sustain_s,
        "clear_s": chosen.clear_s,
        "always_r": chosen.always_r,
        "index_bin_s": chosen.index_bin_s,
        "economy": chosen.economy,
        "sensitivity": SENSITIVITIES.index(chosen.sensitivity),
        "st_only": chosen.economy and chosen.rule == "combined" and all(lead.st_valid for lead in leads) and not needs,
        "needs": needs,
        "markers": markers,
    }
    config = np.array(tuple(fields[name] for name in CONFIG_DTYPE.names or ()), _as_floats(CONFIG_DTYPE))

    detectors = assign_detectors(settings, leads)
    deltas = {"LAD": settings.delta_lad, "RCA": settings.delta_rca, "LCX": settings.delta_lcx}
    records = np.zeros(len(leads), _as_floats(LEAD_CONFIG_DTYPE))
    records["uv_per_adu_q16"] = [lead.uv_per_adu * 2**16 for lead in leads]
    records["tp_baseline"] = [lead.tp_baseline for lead in leads]
    records["st_valid"] = [lead.st_valid for lead in leads]
    records["highpass_mhz"] = [1000 * lead.undone_hz / chosen.time_scale for lead in leads]
    records["detector"] = [DETECTORS.index(name) if name else NO_DETECTOR for name in detectors]
    records["delta_q12"] = [deltas.get(name or "", settings.delta) * 2**12 for name in detectors]
    if baselines is not None:
        records["baseline"] = baselines
    return Records(config, records)


def slope_half(settings: Settings, fs_hz: int) -> int:
    """The samples on either side of the middle of a fitted line: as many as fit in `slope_window_ms`, or else one."""
    return max(1, int(settings.slope_window_ms * fs_hz / 2000))


def assign_detectors(settings: Settings, leads: Sequence[LeadSetup]) -> list[str | None]:
    """The detector that watches each lead.

    The published rules give three leads to each artery. With all nine at hand the other standard leads stay out,
    as in the paper; otherwise every lead is watched.
    """
    if settings.rule not in ("angles", "st") or not settings.artery_detectors:
        return ["all"] * len(leads)
    artery = {name: detector for detector, names in ARTERY_LEADS.items() for name in names}
    complete = artery.keys() <= {lead.standard for lead in leads}
    return [artery.get(lead.standard or "", None if complete and lead.standard else "all") for lead in leads]


def _as_floats(dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.names is None:
        return np.dtype((np.float64, dtype.shape))
    return np.dtype([(name, _as_floats(dtype[name])) for name in dtype.names])


def _rounded(records: NDArray[np.void], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    words = np.rint(records.reshape(-1).view(np.float64)).astype("<i4")
    return words.view(dtype).reshape(records.shape)
