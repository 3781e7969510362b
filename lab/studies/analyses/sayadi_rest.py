"""Sayadi 2014, the groundwork: agreement of the delineators, steadiness of the index, and the rhythm."""

import numpy as np
import pandas as pd

from ischemon.pyref.papers.arrays import mean, sd
from ischemon.pyref.papers.comparisons import bland_altman, signed_rank
from ischemon.pyref.papers.regression import ectopic_rate_ratio

from ..cohort import Cohort, Subject, both_states, gathered
from ..support import supported
from ..tables import Row, Tables, stacked, summarised, with_all
from .romero_slopes import halves_sd, variability_row

PERCENTILES = (10, 25, 50, 75, 90)  # of the paper's boxes and whiskers


def tables(cohort: Cohort) -> Tables:
    rhythm = both_states(cohort, lambda measured: measured.rhythm)
    rhythm["ectopic_percent"] = 100 * rhythm["ectopics"] / rhythm["beats"]
    return {
        "sayadi_delineators": _agreement(both_states(cohort, lambda measured: measured.delineators)),
        "sayadi_variability": _variability(gathered(cohort, _spreads)),
        "sayadi_rhythm": rhythm,
        "sayadi_rhythm_tests": _rhythm_tests(rhythm),
    }


def _agreement(counts: pd.DataFrame) -> pd.DataFrame:
    """Each threshold delineator less the wavelet one."""

    def row(rows: pd.DataFrame) -> Row:
        differences = np.repeat(rows["difference_ms"].to_numpy(), rows["count"].to_numpy())
        n, *limits = bland_altman(differences)
        names = ("bias", "sd", "lower", "upper", *(f"p{percent}" for percent in PERCENTILES))
        values = (*limits, *np.percentile(differences, PERCENTILES))
        return {"n": n, **{f"{name}_ms": value for name, value in zip(names, values, strict=True)}}

    if counts.empty:
        return counts
    keys = ["state", "group", "method", "mark"]
    pooled = counts.groupby([*keys, "difference_ms"], sort=False)["count"].sum().reset_index()
    return summarised(with_all(with_all(pooled, "mark"), "group"), keys, row)


def _spreads(subject: Subject) -> pd.DataFrame:
    spreads = halves_sd(subject.control.beats, "ischemic_index")
    return spreads.assign(group=spreads["lead"].map(subject.groups)).dropna(subset="group")


def _variability(spreads: pd.DataFrame) -> pd.DataFrame:
    """For each lead, and for each group with a subject's leads averaged, since they are not independent."""
    if spreads.empty:
        return spreads
    means = spreads.groupby(["subject", "group"], sort=False)[["first_sd", "second_sd"]].mean().reset_index()
    return summarised(stacked([means.assign(lead="all"), spreads]), ["group", "lead"], variability_row)


def _rhythm_tests(rhythm: pd.DataFrame) -> pd.DataFrame:
    before, after = (rhythm[rhythm["state"] == state] for state in ("control", "occlusion"))
    counted = rhythm[rhythm["beats"] > 0]
    ratio = ectopic_rate_ratio(
        counted["ectopics"].to_numpy(float),
        counted["beats"].to_numpy(float),
        (counted["state"] == "occlusion").to_numpy(),
        counted["subject"].to_numpy(str),
    )
    rate = supported(len(before), {"p": signed_rank(after["rate_bpm"], before["rate_bpm"])})
    ectopics = supported(len(before), {"p": ratio.p, "ratio": ratio.estimate, "low": ratio.low, "high": ratio.high})
    tests: dict[str, Row] = {"rate_bpm": {"test": "Wilcoxon", **rate}, "ectopic_percent": {"test": "GEE", **ectopics}}
    return pd.DataFrame(
        {
            "measure": measure,
            "n": len(before),
            "control_mean": mean(before[measure]),
            "control_sd": sd(before[measure]),
            "occlusion_mean": mean(after[measure]),
            "occlusion_sd": sd(after[measure]),
            **test,
        }
        for measure, test in tests.items()
    )
