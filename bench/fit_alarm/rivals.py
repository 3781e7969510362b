"""What our rule is compared with: a plain threshold, and the GLRT alone as Romero 2016 scores it."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from ischemon.core.decide import glrt

from .cases import staff_trend
from .rule import BEAT, SECOND, Calls, Spans

LEVEL_S, REFERENCE_S, HOLD_S, LEARNING_S = 12, 1200, 30, 180
WINDOW_S, TRANSITION_S = 70, 20
# The leads of each artery, and the area for ST60 in them, from Table 2 of Romero 2016.
ROMERO = {"LAD": (["V1", "V2", "V3"], 0.801), "RCA": (["aVR", "II", "aVF"], 0.875), "LCX": (["V4", "V5", "V6"], 0.598)}


def plain_displacement_uv(calls: Calls) -> pd.Series:
    """By second, in one lead: the median of 12 s less that of the last 20 minutes."""
    second, is_beat = np.cumsum(calls[:, 0] == SECOND), calls[:, 0] == BEAT
    st_uv = pd.Series(calls[is_beat, 2], dtype=float).groupby(second[is_beat]).mean().reindex(range(second[-1]))
    level, reference = st_uv.rolling(LEVEL_S, 1).median(), st_uv.rolling(REFERENCE_S, LEARNING_S // 2).median()
    return (level - reference).abs().iloc[LEARNING_S:].dropna()


def plain_episodes(displacement_uv: pd.Series, threshold_uv: float) -> Spans:
    """One opens after 30 s above the threshold, and closes below half of it."""
    opens, closes = displacement_uv.rolling(HOLD_S).min() > threshold_uv, displacement_uv < threshold_uv / 2
    is_open = opens.astype(float).where(opens | closes).ffill().fillna(0)
    times_s = is_open.index[np.diff(is_open, prepend=0) != 0].to_numpy(float) + 1
    return np.append(times_s, [np.inf] * (len(times_s) % 2)).reshape(-1, 2)


def glrt_areas(folder: Path) -> pd.DataFrame:
    """A recording's score is its largest statistic in any of the artery's leads. Sigma is the control's."""
    rows = []
    for patient in pd.read_csv(folder / "patients.csv").itertuples():
        leads = ROMERO[patient.artery][0]
        control, occlusion = (_by_second(staff_trend(folder, name)[leads]) for name in patient[1:3])
        sigma_uv = np.sqrt(2) * np.abs(control - np.median(control, axis=0)).mean(axis=0)
        for is_occluded, st_uv in ((False, control), (True, occlusion[: patient.deflation_s])):
            gains = [glrt.gains(lead, WINDOW_S, TRANSITION_S).max(initial=0) for lead in st_uv.T]
            statistic = np.sqrt(2) * np.array(gains) / sigma_uv
            rows.append((patient.artery, is_occluded, statistic.max(), (statistic / sigma_uv).max()))
    scores, areas = pd.DataFrame(rows, columns=["artery", "is_occluded", "scale-free", "as printed"]), {}
    for artery, own in scores.groupby("artery"):
        occluded, resting = own[own["is_occluded"]], own[~own["is_occluded"]]
        pairs = len(occluded) * len(resting)
        found = {name: mannwhitneyu(occluded[name], resting[name]).statistic / pairs for name in scores.columns[2:]}
        areas[artery] = {"patients": len(occluded), **found, "Romero 2016": ROMERO[artery][1]}
    return pd.DataFrame(areas).T


def _by_second(trend: pd.DataFrame) -> np.ndarray:
    seconds = np.arange(int(trend.index[-1]))
    return np.column_stack([np.interp(seconds, trend.index, trend[lead]) for lead in trend]).round().astype(int)
