"""Romero 2009: what normalisation gains, how steady the slopes are at rest, and when they first change."""

import numpy as np
import pandas as pd

from ischemon.pyref.papers.arrays import mean, quotient, sd
from ischemon.pyref.papers.comparisons import first_significant, t_test
from ischemon.pyref.papers.variability import variability

from ..cohort import Cohort, Subject, gathered
from ..support import supported
from ..tables import Row, Tables, by_lead, labelled, stacked, summarised, with_all
from .ratios import change_over_time, factors_of_change, mean_change

NORMALISED = {"slope_up_uv_ms": "slope_up_norm_uv_ms", "slope_down_uv_ms": "slope_down_norm_uv_ms"}
_REFERENCE_S = 5
_STEP_S = 3


def tables(cohort: Cohort) -> Tables:
    both = [*NORMALISED, *NORMALISED.values()]
    change = gathered(cohort, lambda s: change_over_time(s.control.beats, s.occlusion.beats, both, s.duration_s))
    differences = gathered(cohort, _differences)
    significance = summarised(differences, ["lead", "index", "time_s"], _test_change)
    return {
        "slopes_normalisation": _normalisation(change),
        "slopes_factors": factors_of_change(mean_change(change)),
        "slopes_variability": _variability(cohort),
        "slopes_significance": significance,
        "slopes_onset": summarised(significance, ["lead", "index"], _onset),
    }


def halves_sd(beats: pd.DataFrame, index: str) -> pd.DataFrame:
    """By lead, the SD of an index in each half of a control."""
    rows = [(lead, *map(sd, np.array_split(values.to_numpy(), 2))) for lead, values in by_lead(beats, index).items()]
    return pd.DataFrame(rows, columns=["lead", "first_sd", "second_sd"])


def variability_row(rows: pd.DataFrame) -> Row:
    found = variability(rows["first_sd"], rows["second_sd"])
    return found._asdict() | supported(found.n, {"p_intra": found.p_intra, "p_inter": found.p_inter})


def _normalisation(change: pd.DataFrame) -> pd.DataFrame:
    """Mean |R| over subjects and times, without and with normalisation."""
    if change.empty:
        return change
    sizes = change.assign(ratio=change["ratio"].abs())
    wide = sizes.pivot(index=["subject", "lead", "time_s"], columns="index", values="ratio").reset_index()
    pairs = stacked(
        pd.DataFrame({"lead": wide["lead"], "index": raw, "raw": wide[raw], "normalised": wide[normalised]}).dropna()
        for raw, normalised in NORMALISED.items()
        if raw in wide and normalised in wide
    )

    def gain(rows: pd.DataFrame) -> Row:
        raw, normalised = mean(rows["raw"]), mean(rows["normalised"])
        percent = 100 * float(quotient(normalised - raw, raw))
        return {"mean_abs_ratio": raw, "mean_abs_ratio_normalised": normalised, "gain_percent": percent}

    return summarised(with_all(with_all(pairs, "index"), "lead"), ["lead", "index"], gain)


def _variability(cohort: Cohort) -> pd.DataFrame:
    """Between two controls for the subjects who have them, and between halves of one for those who do not."""

    def spreads(subject: Subject, index: str) -> pd.DataFrame:
        if subject.control2 is None:
            return labelled(halves_sd(subject.control.beats, index), compared="halves of one control", index=index)
        first, second = (
            each.beats.groupby("lead", sort=False)[index].std() for each in (subject.control, subject.control2)
        )
        table = pd.DataFrame({"first_sd": first, "second_sd": second.reindex(first.index)}).reset_index()
        return labelled(table, compared="two controls", index=index)

    table = gathered(cohort, lambda subject: stacked(spreads(subject, index) for index in NORMALISED.values()))
    return summarised(table, ["compared", "lead", "index"], variability_row)


def _differences(subject: Subject) -> pd.DataFrame:
    """Every third second, the slope less its mean over the first five seconds of occlusion."""
    times_s = np.arange(1, subject.duration_s // _STEP_S + 1) * _STEP_S
    tables = []
    for index in NORMALISED.values():
        for lead, values in by_lead(subject.occlusion.beats, index).items():
            current = np.interp(times_s, values.index, values, left=np.nan, right=np.nan)
            difference = current - mean(values.loc[0.0 : float(_REFERENCE_S)])
            tables.append(pd.DataFrame({"lead": lead, "index": index, "time_s": times_s, "difference": difference}))
    return stacked(tables).dropna()


def _test_change(rows: pd.DataFrame) -> Row:
    difference = rows["difference"].to_numpy()
    tested = supported(len(rows), {"p": t_test(difference)})
    return {"n": len(rows), "mean_difference_uv_ms": mean(difference), **tested}


def _onset(rows: pd.DataFrame) -> Row:
    """The test loses its power as subjects drop out, so only times that half of them reach count."""
    common = rows[2 * rows["n"] >= rows["n"].max()].sort_values("time_s")
    first_s, lasting_s = first_significant(common["time_s"].to_numpy(), common["p"].to_numpy())
    return {"first_significant_s": first_s, "significant_from_s": lasting_s}
