"""Romero 2016: the law of the angles' noise, and the angles before and at the end of occlusion."""

import numpy as np
import pandas as pd

from ischemon.pyref.papers.arrays import Floats, mean, sd
from ischemon.pyref.papers.comparisons import signed_rank
from ischemon.pyref.papers.noise_models import fit_noise, pooled_residuals

from ..cohort import Cohort, Subject, gathered
from ..support import supported
from ..tables import Row, Tables, by_lead, stacked, summarised, with_all

_STEPPING = ("angle_up_deg", "angle_down_deg")
_ANGLES = (*_STEPPING, "angle_r_deg")
_END_S = 10
_HISTOGRAM_BINS = 61
_HISTOGRAM_SIGMAS = 4


def tables(cohort: Cohort) -> Tables:
    controls: dict[tuple[str, str], list[Floats]] = {}
    for subject in cohort:
        for angle in _STEPPING:
            for lead, values in by_lead(subject.control.beats, angle).items():
                controls.setdefault((lead, angle), []).append(values.to_numpy())
    levels = gathered(cohort, _levels)
    return {
        "angles_noise": pd.DataFrame([_noise(*key, series) for key, series in controls.items()]),
        "angles_noise_histogram": stacked(_histogram(*key, series) for key, series in controls.items()),
        "angles_levels": levels,
        "angles_occlusion": summarised(with_all(levels, "artery"), ["artery", "lead", "angle"], _compared),
    }


def _noise(lead: str, angle: str, controls: list[Floats]) -> Row:
    """The paper's pooled fit, and in how many single controls the Laplacian wins."""
    singles = [fit_noise([series]) for series in controls]
    wins = sum(fit.log_likelihood_laplace > fit.log_likelihood_gauss for fit in singles)
    return {
        "lead": lead,
        "angle": angle,
        **fit_noise(controls)._asdict(),
        "controls": len(singles),
        "laplace_wins": wins,
    }


def _histogram(lead: str, angle: str, controls: list[Floats]) -> pd.DataFrame:
    residuals, _ = pooled_residuals(controls)
    reach = _HISTOGRAM_SIGMAS * fit_noise(controls).sigma_laplace
    if np.isnan(reach):
        return pd.DataFrame()
    counts, edges = np.histogram(residuals, _HISTOGRAM_BINS, (-reach, reach))
    density = counts / len(residuals) / np.diff(edges)
    return pd.DataFrame({"lead": lead, "angle": angle, "noise_deg": (edges[1:] + edges[:-1]) / 2, "density": density})


def _levels(subject: Subject) -> pd.DataFrame:
    """Each angle's mean over the control, and over the last ten seconds of the occlusion."""
    beats = subject.occlusion.beats
    end = beats[beats["time_s"] >= max(subject.duration_s - _END_S, 0)]
    rows = []
    for angle in _ANGLES:
        baseline = by_lead(subject.control.beats, angle)
        for lead, values in by_lead(end, angle).items():
            if lead in baseline:
                rows.append((subject.entry.artery, lead, angle, mean(baseline[lead]), mean(values)))
    return pd.DataFrame(rows, columns=["artery", "lead", "angle", "baseline_deg", "occlusion_deg"])


def _compared(rows: pd.DataFrame) -> Row:
    before, after = rows["baseline_deg"], rows["occlusion_deg"]
    return {
        "n": len(rows),
        "baseline_mean_deg": mean(before),
        "baseline_sd_deg": sd(before),
        "occlusion_mean_deg": mean(after),
        "occlusion_sd_deg": sd(after),
        **supported(len(rows), {"p": signed_rank(after, before)}),
    }
