"""A user's rule: how well its statistic parts occlusions from controls, and how soon it passes its own threshold."""

import pandas as pd

from ischemon.pyref.papers import roc
from ischemon.pyref.papers.arrays import mean

from ..cohort import Cohort, Subject
from ..tables import Row, Tables


def tables(cohort: Cohort) -> Tables:
    """A subject in whose control the rule never had a statistic is left out."""
    subjects = pd.DataFrame([_subject(each) for each in cohort if "rule_statistic" in each.control.seconds])
    if subjects.empty or (subjects := subjects.dropna(subset="control_peak")).empty:
        return {}
    occlusion, control = subjects["occlusion_peak"].fillna(subjects["control_peak"].min()), subjects["control_peak"]
    summary = {
        "n": len(subjects),
        "auc": roc.area_under_curve(occlusion.to_numpy(), control.to_numpy()),
        "sensitivity": mean(subjects["delay_s"].notna()),
        "specificity": mean(subjects["control_passes"] == 0),
        "delay_mean_s": mean(subjects["delay_s"]),
        "delay_max_s": subjects["delay_s"].max(),
    }
    return {"own_rule": pd.DataFrame([summary]), "own_rule_subjects": subjects}


def _subject(subject: Subject) -> Row:
    control, occlusion = subject.control.seconds, subject.occlusion.seconds.query("time_s > 0")
    return {
        "subject": subject.entry.subject,
        "control_peak": control["rule_statistic"].max(),
        "occlusion_peak": occlusion["rule_statistic"].max(),
        "control_passes": int((control["rule_statistic"] > control["rule_threshold"]).any()),
        "delay_s": occlusion.query("rule_statistic > rule_threshold")["time_s"].min(),
    }
