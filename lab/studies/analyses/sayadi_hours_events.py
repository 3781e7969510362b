"""Sayadi 2014, figures 5 to 7: the ischemic index over a day, and before a tachyarrhythmia."""

import numpy as np
import pandas as pd

from ischemon.pyref.papers.arrays import median
from ischemon.pyref.papers.regression import autoregressive_trend, mixed_model, n_paired

from ..cohort import Cohort, Subject, both_states, gathered
from ..support import supported
from ..tables import Row, Tables, labelled, stacked, summarised
from .sayadi_onset import INDEX, against_baseline, baselines

_TREND_STEP_S = 10
_BIN_S = 60


def tables(cohort: Cohort) -> Tables:
    hours = both_states(cohort, lambda measured: measured.hours)
    tables = {"sayadi_hours": hours, "sayadi_mixed_model": summarised(hours, ["lead"], _hourly_change)}
    marked = [subject for subject in cohort if len(subject.occlusion.events)]
    bins = gathered(marked, _minutes_before_events)
    if len(bins):
        course = gathered(marked, _courses)
        tables |= {
            "sayadi_event_bins": bins,
            "sayadi_event_tests": against_baseline(bins),
            "sayadi_event_course": course,
            "sayadi_event_trend": summarised(course, ["subject", "period", "lead"], _trend),
        }
    return tables


def _hourly_change(hours: pd.DataFrame) -> Row:
    after = (hours["state"] == "occlusion").to_numpy()
    subjects = hours["subject"].to_numpy(str)
    change, low, high, p = mixed_model(hours[INDEX].to_numpy(), after, subjects)
    n = n_paired(after, subjects)
    return {"subjects": n, "hours": len(hours), **supported(n, {"change": change, "low": low, "high": high, "p": p})}


def _medians(beats: pd.DataFrame, step_s: int, keys: list[str]) -> pd.DataFrame:
    binned = beats.assign(start_s=np.floor(beats["time_s"] / step_s) * step_s).dropna(subset=INDEX)
    return binned.groupby([*keys, "start_s"], sort=False)[INDEX].median().reset_index()


def _minutes_before_events(subject: Subject) -> pd.DataFrame:
    bins = _medians(subject.occlusion.events, _BIN_S, ["event_s", "lead"])
    baseline = {lead: median(values) for lead, values in baselines(subject).items()}
    return bins.assign(
        end_s=bins["start_s"] + _BIN_S, group=bins["lead"].map(subject.groups), baseline=bins["lead"].map(baseline)
    )[["event_s", "group", "lead", "start_s", "end_s", "baseline", INDEX]].dropna()


def _courses(subject: Subject) -> pd.DataFrame:
    """Ten-second medians in the control, and before each event."""
    periods = {"control": subject.control.beats}
    periods |= {f"before {event_s:g} s": beats for event_s, beats in subject.occlusion.events.groupby("event_s")}
    return stacked(labelled(_medians(beats, _TREND_STEP_S, ["lead"]), period=name) for name, beats in periods.items())


def _trend(course: pd.DataFrame) -> Row:
    (slope, low, high, p), rho = autoregressive_trend(course["start_s"].to_numpy() / 60, course[INDEX].to_numpy())
    return {"n": len(course), "slope_per_min": slope, "low": low, "high": high, "p": p, "ar1": rho}
