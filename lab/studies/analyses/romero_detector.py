"""Romero 2016: the detector swept over delta and T, for each artery, set of leads and series."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ischemon.pyref.papers import roc
from ischemon.pyref.papers.arrays import Floats, mean, sd
from ischemon.pyref.papers.noise_models import laplacian_sigma
from ischemon.pyref.papers.pca import PCA_SETS

from ..cohort import Cohort, Subject
from ..glrt_gains import FEATURE_LSBS
from ..support import supported
from ..tables import Row, Tables, by_lead, labelled, stacked

# The statistic over D must exceed delta times sigma to this power.
_RULES = {"published": 1, "scale_free": 0}


class _LeadSet(NamedTuple):
    family: str  # standard, PCA or group
    name: str


class _Scores:
    """One subject's gains as the deltas that they would exceed."""

    def __init__(self, subject: Subject) -> None:
        self.entry = subject.entry
        self.lead_sets = _lead_sets(subject)
        steps = subject.control.steps
        self.lsbs = FEATURE_LSBS | (dict(zip(steps["feature"], steps["lsb"], strict=True)) if len(steps) else {})
        self._sigma = {
            (lead, feature): max(laplacian_sigma(values), lsb)
            for feature, lsb in self.lsbs.items()
            for lead, values in by_lead(subject.control.seconds, feature).items()
            if len(values) >= roc.WINDOW_S
        }
        self._highs = {state: _highs(measured.gains) for state, measured in subject.states.items()}

    def has(self, lead_set: _LeadSet, feature: str) -> bool:
        """A control too short or too noisy for one window leaves the subject out. Such an occlusion is a miss."""
        return any((lead, feature) in self._sigma for lead in self.lead_sets.get(lead_set, ()))

    def course(self, state: str, rule: str, lead_set: _LeadSet, feature: str, transition_s: int) -> Floats:
        """Times, and the scores reached at those, in any lead of the set."""
        parts = [np.empty((2, 0))]
        for lead in self.lead_sets[lead_set]:
            sigma, highs = self._sigma.get((lead, feature)), self._highs[state].get((lead, feature, transition_s))
            if sigma and highs is not None:
                parts.append(highs * [[1], [np.sqrt(2) / (roc.WINDOW_S * sigma ** (1 + _RULES[rule]))]])
        return np.concatenate(parts, axis=1)

    def peaks(self, state: str, rule: str, lead_set: _LeadSet, feature: str) -> list[float]:
        return [self.course(state, rule, lead_set, feature, t)[1].max(initial=0) for t in roc.TRANSITIONS_S]


def tables(cohort: Cohort) -> Tables:
    everyone = [_Scores(subject) for subject in cohort]
    lead_sets = list(dict.fromkeys(lead_set for scores in everyone for lead_set in scores.lead_sets))
    arteries = sorted({subject.entry.artery for subject in cohort})
    optima, curves, delays = [], [], []
    for rule, feature in product(_RULES, dict.fromkeys(feature for scores in everyone for feature in scores.lsbs)):
        peaks = {
            (scores, lead_set): np.array(
                [scores.peaks(state, rule, lead_set, feature) for state in ("occlusion", "control")]
            )
            for scores, lead_set in product(everyone, lead_sets)
            if scores.has(lead_set, feature)
        }
        for artery, (search, tried) in product((*arteries, "all"), _searches(lead_sets)):
            group = [
                s for s in everyone if artery in ("all", s.entry.artery) and all((s, each) in peaks for each in tried)
            ]
            if not group:
                continue
            # Subjects by designs, which run through the values of T for each set of leads in turn.
            occlusion, control = np.stack([np.hstack([peaks[s, each] for each in tried]) for s in group], axis=1)
            best = roc.youden_optimum(occlusion, control)
            chosen, at = divmod(best.design, len(roc.TRANSITIONS_S))
            lead_set, transition_s = tried[chosen], roc.TRANSITIONS_S[at]
            courses = (s.course("occlusion", rule, lead_set, feature, transition_s) for s in group)
            delay_s = [roc.first_alarm(times_s, scores, best.delta) for times_s, scores in courses]
            label = {
                "rule": rule,
                "artery": artery,
                "feature": feature,
                "family": lead_set.family,
                "leads": lead_set.name,
            }
            design = {"search": search, "n": len(group), "transition_s": transition_s, "delta": best.delta}
            optima.append({**label, **design, **_performance(occlusion, control, best), **_timing(delay_s)})
            if len(tried) == 1:
                curves.append(labelled(_curves(occlusion, control), **label))
                delays.append(
                    labelled(pd.DataFrame({"subject": [s.entry.subject for s in group], "delay_s": delay_s}), **label)
                )
    return {
        "detector_optimum": pd.DataFrame(optima),
        "detector_roc": stacked(curves),
        "detector_delays": stacked(delays),
    }


def _lead_sets(subject: Subject) -> dict[_LeadSet, list[str]]:
    """The paper's triples and PCA leads where the subject has them, and each whole group of leads."""
    leads = subject.occlusion.leads
    standard = dict(zip(leads["standard"], leads["lead"], strict=True))
    derived = set(subject.control.seconds["lead"].unique())
    sets = {}
    for name, triple in PCA_SETS.items():
        if standard.keys() >= set(triple):
            sets[_LeadSet("standard", "-".join(triple))] = [standard[lead] for lead in triple]
        if name in derived:
            sets[_LeadSet("PCA", name)] = [name]
    for lead, group in subject.groups.items():
        sets.setdefault(_LeadSet("group", group), []).append(lead)
    if leads["group"].nunique() > 1:
        sets[_LeadSet("group", "all")] = list(leads["lead"])
    return sets


def _highs(gains: pd.DataFrame) -> dict[object, Floats]:
    if gains.empty:
        return {}
    values = gains[["time_s", "gain"]].to_numpy().T
    return {key: values[:, rows] for key, rows in gains.groupby(["lead", "feature", "transition_s"]).indices.items()}


def _searches(lead_sets: list[_LeadSet]) -> Iterator[tuple[str, list[_LeadSet]]]:
    """Each set alone, and each family as a whole: the paper picks the leads too, and that must be left out too."""
    for family in dict.fromkeys(lead_set.family for lead_set in lead_sets):
        members = [lead_set for lead_set in lead_sets if lead_set.family == family]
        yield from (("delta and T", [lead_set]) for lead_set in members)
        if len(members) > 1:
            yield "delta, T and leads", members


def _performance(occlusion: Floats, control: Floats, best: roc.Optimum) -> Row:
    positive, negative = occlusion[:, best.design], control[:, best.design]
    row = {"youden": best.sensitivity + best.specificity - 1, "auc": roc.area_under_curve(positive, negative)}
    low, high = roc.area_interval(positive, negative)
    row |= supported(len(positive) * (low < high), {"auc_low": low, "auc_high": high})  # no resample may have differed
    outcomes = (positive > best.delta, negative <= best.delta, *roc.leave_one_out(occlusion, control))
    for name, right in zip(
        ("sensitivity", "specificity", "loso_sensitivity", "loso_specificity"), outcomes, strict=True
    ):
        row[name] = mean(right)
        row[f"{name}_low"], row[f"{name}_high"] = roc.proportion_interval(right)
    return row


def _timing(delay_s: list[float]) -> Row:
    delays = pd.Series(delay_s, dtype=float)
    return {
        "delay_mean_s": mean(delays),
        "delay_sd_s": sd(delays),
        "delay_min_s": delays.min(),
        "delay_max_s": delays.max(),
    }


def _curves(occlusion: Floats, control: Floats) -> pd.DataFrame:
    curves = [np.array(roc.roc_curve(*pair)) for pair in zip(occlusion.T, control.T, strict=True)]
    table = pd.DataFrame(np.hstack(curves).T, columns=["delta", "sensitivity", "specificity"])
    return labelled(table, transition_s=np.repeat(roc.TRANSITIONS_S, [curve.shape[1] for curve in curves]))
