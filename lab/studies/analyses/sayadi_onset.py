"""Sayadi 2014, figures 3 and 4: when the ischemic index rises, and which leads show it."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from ischemon.pyref.papers import index_detection
from ischemon.pyref.papers.arrays import Floats, mean, median
from ischemon.pyref.papers.comparisons import ALPHA, bonferroni, kruskal_wallis, rank_sum, signed_rank

from ..cohort import Cohort, Subject, gathered
from ..support import supported
from ..tables import Row, Tables, by_lead, labelled, stacked, summarised

INDEX = "ischemic_index"
_LEAST_BEATS = 5
_ALWAYS, _ANY_INTRACARDIAC = "any time bin", "any intracardiac"
_OUTSIDE = ("surface", "limb", "chest", "unknown")


def tables(cohort: Cohort) -> Tables:
    bins = gathered(cohort, _bins)
    if bins.empty:
        return {}
    probabilities = stacked(
        labelled(_probabilities(rows), subject=subject) for subject, rows in bins.groupby("subject", sort=False)
    )
    course = _course(gathered(cohort, _exceeding))
    return {
        "sayadi_bins": bins,
        "sayadi_bin_tests": against_baseline(bins),
        "sayadi_probabilities": probabilities,
        "sayadi_probability_tests": _probability_tests(probabilities),
        "sayadi_course": course,
        "sayadi_boltzmann": summarised(course, ["group"], _boltzmann),
    }


def baselines(subject: Subject) -> dict[str, Floats]:
    """By lead, the index over the minute before inflation; the control's last minute if under half was recorded."""
    control, occlusion = subject.control.beats, subject.occlusion.beats
    last = by_lead(control[control["time_s"] > control["time_s"].max() - index_detection.BASELINE_S], INDEX)
    before = by_lead(occlusion[occlusion["time_s"].between(-index_detection.BASELINE_S, 0, inclusive="left")], INDEX)
    chosen = last | {lead: x for lead, x in before.items() if np.ptp(x.index) >= index_detection.BASELINE_S / 2}
    return {lead: values.to_numpy() for lead, values in chosen.items()}


def against_baseline(bins: pd.DataFrame) -> pd.DataFrame:
    """For each group and bin, Wilcoxon's test over subjects that the index has risen, with Bonferroni over bins."""

    def row(rows: pd.DataFrame) -> Row:
        return {
            "n": len(rows),
            "baseline_median": median(rows["baseline"]),
            "median": median(rows[INDEX]),
            **supported(len(rows), {"p": signed_rank(rows[INDEX], rows["baseline"], "greater")}),
        }

    keys = ["group", "start_s", "end_s"]
    tests = summarised(bins.groupby([*keys, "subject"])[[INDEX, "baseline"]].mean().reset_index(), keys, row)
    tests["p_bonferroni"] = tests.groupby("group")["p"].transform(lambda p: pd.Series(bonferroni(p), p.index))
    return tests.assign(significant=tests["p_bonferroni"].astype("Float64") < ALPHA)  # empty where p is


def _bins(subject: Subject) -> pd.DataFrame:
    """Each lead's median in each bin. The paper names no test for one subject: its beats meet the baseline's."""
    baseline, groups, tables = baselines(subject), subject.groups, []
    for lead, values in by_lead(subject.occlusion.beats, INDEX).items():
        parts = np.split(values.to_numpy(), np.searchsorted(values.index, index_detection.BIN_EDGES_S))[1:-1]
        rows = [
            (groups[lead], lead, *edges, median(baseline[lead]), median(x), rank_sum(x, baseline[lead], "greater"))
            for edges, x in zip(pairwise(index_detection.BIN_EDGES_S), parts, strict=True)
            if lead in baseline and len(x) >= _LEAST_BEATS
        ]
        table = pd.DataFrame(rows, columns=["group", "lead", "start_s", "end_s", "baseline", INDEX, "p"])
        tables.append(table.assign(significant=bonferroni(table["p"]) < ALPHA))
    return stacked(tables)


def _probabilities(bins: pd.DataFrame) -> pd.DataFrame:
    """Over one subject's bins: that some lead of a group shows a change, given that some lead of another does."""
    shown = bins.groupby(["start_s", "group"])["significant"].any().unstack(fill_value=False)
    events = {str(group): column.to_numpy(bool) for group, column in shown.items()}
    conditions = {_ALWAYS: np.ones(len(shown), dtype=bool), **events}
    if inside := [event for group, event in events.items() if group not in _OUTSIDE]:
        conditions[_ANY_INTRACARDIAC] = np.any(inside, axis=0)
    rows = [
        (group, given, index_detection.conditional_probability(event, condition))
        for given, condition in conditions.items()
        for group, event in events.items()
        if group != given and not (given == _ANY_INTRACARDIAC and group in _OUTSIDE)
    ]
    return pd.DataFrame(rows, columns=["group", "given", "probability"])


def _probability_tests(probabilities: pd.DataFrame) -> pd.DataFrame:
    """Kruskal-Wallis under each condition, over all groups and each two; and P(A | B) against P(B | A)."""
    samples = dict(iter(probabilities.groupby(["group", "given"], sort=False)["probability"]))
    comparisons = []
    for given in probabilities["given"].unique():
        alike = [key for key in samples if key[1] == given]
        comparisons += [*([tuple(alike)] if len(alike) > 2 else []), *combinations(alike, 2)]
    comparisons += [(a, b) for a, b in combinations(samples, 2) if a == b[::-1]]
    rows = []
    for keys in comparisons:
        h, p = kruskal_wallis([samples[key] for key in keys])
        first, second = (mean(samples[key]) for key in keys) if len(keys) == 2 else (np.nan, np.nan)
        compared = " against ".join(f"P({group} | {given})" for group, given in keys)
        tested = supported(min(samples[key].count() for key in keys), {"h": h, "p": p})
        rows.append({"compared": compared, "first_mean": first, "second_mean": second, **tested})
    return pd.DataFrame(rows)


def _exceeding(subject: Subject) -> pd.DataFrame:
    """For each second at which some lead is 3 SD above its baseline, whether each group has such a lead."""
    thresholds = {lead: index_detection.index_threshold(values) for lead, values in baselines(subject).items()}
    seconds = subject.occlusion.seconds.query("time_s > 0")
    table = pd.DataFrame(
        {
            "time_s": np.ceil(seconds["time_s"]),
            "group": seconds["lead"].map(subject.groups),
            "over": seconds[INDEX] > seconds["lead"].map(thresholds).astype(float),
        }
    )
    groups = table.groupby(["time_s", "group"])["over"].any().reset_index()
    return groups[groups.groupby("time_s")["over"].transform("any").astype(bool)]


def _course(exceeding: pd.DataFrame) -> pd.DataFrame:
    if exceeding.empty:
        return exceeding
    return exceeding.groupby(["group", "time_s"])["over"].agg(n="size", probability="mean").reset_index()


def _boltzmann(course: pd.DataFrame) -> Row:
    return index_detection.fit_boltzmann(course["time_s"].to_numpy(), course["probability"].to_numpy())._asdict()
