"""Gomis: three indices of QRS fragmentation before and at the end of occlusion, with and without an old infarction."""

from itertools import combinations

import numpy as np
import pandas as pd

from ischemon.pyref.papers.arrays import mean
from ischemon.pyref.papers.averaging import MAX_NOISE_UV, meets_noise_criteria
from ischemon.pyref.papers.comparisons import pearson, rank_sum, signed_rank

from ..averaged_beats import INDICES
from ..cohort import Cohort, Subject, gathered
from ..support import supported
from ..tables import Row, Tables, stacked, summarised, with_all
from .pueyo import final_beats

_HISTORY = {True: "old MI", False: "no MI", None: "unknown"}


def tables(cohort: Cohort) -> Tables:
    indices = gathered(cohort, _indices)
    if indices.empty:
        return {}
    accepted = indices[indices["accepted"]]
    grouped = with_all(accepted, "group").query("group != 'unknown'")
    return {
        "gomis_indices": indices,
        "gomis_occlusion": summarised(grouped, ["group", "lead", "index"], _baseline_against_occlusion),
        "gomis_groups": summarised(accepted[accepted["group"] != "unknown"], ["lead", "index"], _old_against_none),
        "gomis_correlations": _correlations(accepted),
    }


def _indices(subject: Subject) -> pd.DataFrame:
    """The baseline is the last quiet averaged beat before the inflation, and failing that the control's last."""
    control, occlusion = subject.control.averaged, subject.occlusion.averaged
    if control.empty or occlusion.empty:
        return pd.DataFrame()
    before = stacked([control, occlusion[occlusion["time_s"] <= 0]])
    final = final_beats(subject)
    quiet = before[before["noise_uv"] <= MAX_NOISE_UV]
    baseline = quiet.drop_duplicates("lead", keep="last").set_index("lead").reindex(final.index)
    accepted = meets_noise_criteria(final["noise_uv"].to_numpy(), baseline["noise_uv"].to_numpy())
    return stacked(
        pd.DataFrame(
            {
                "group": _HISTORY[subject.entry.prior_mi],
                "lead": final.index,
                "index": index,
                "baseline": baseline[index].to_numpy(),
                "occlusion": final[index].to_numpy(),
                "change": (final[index] - baseline[index]).to_numpy(),
                "accepted": accepted,
            }
        )
        for index in INDICES
    )


def _baseline_against_occlusion(rows: pd.DataFrame) -> Row:
    summary: dict[str, float] = {"n": len(rows)}
    for column in ("baseline", "occlusion", "change"):
        summary |= {f"{column}_mean": mean(rows[column]), f"{column}_sem": rows[column].std() / np.sqrt(len(rows))}
    return summary | supported(rows["change"].count(), {"p": signed_rank(rows["occlusion"], rows["baseline"])})


def _old_against_none(rows: pd.DataFrame) -> Row:
    old, none = (rows[rows["group"] == _HISTORY[prior]] for prior in (True, False))
    summary: dict[str, float] = {"n_old_mi": len(old), "n_no_mi": len(none)}
    for column in ("baseline", "change"):
        summary[f"{column}_old_mi"], summary[f"{column}_no_mi"] = mean(old[column]), mean(none[column])
        summary |= supported(rows[column].count(), {f"p_{column}": rank_sum(old[column], none[column])})
    return summary


def _correlations(indices: pd.DataFrame) -> pd.DataFrame:
    """Between the changes of each two indices."""
    rows = []
    for lead, own in indices.groupby("lead", sort=False):
        changes = own.pivot(index="subject", columns="index", values="change")
        for first, second in combinations(INDICES, 2):
            r, p = pearson(changes[first], changes[second])
            n = len(changes[[first, second]].dropna())
            rows.append({"lead": lead, "first": first, "second": second, "n": n, **supported(n, {"r": r, "p": p})})
    return pd.DataFrame(rows)
