"""What each inflation and each sham changed, so that groups and repeated inflations can be compared."""

import pandas as pd

from ..cohort import Cohort, Subject
from ..tables import Tables, labelled, stacked

_INDICES = ["st60_uv", "angle_up_deg", "angle_down_deg", "slope_up_uv_ms", "slope_down_uv_ms"]
_END_S = 10


def tables(cohort: Cohort) -> Tables:
    return {"inflation_changes": stacked(map(_changes, cohort))}


def _changes(subject: Subject) -> pd.DataFrame:
    """By lead, the mean of the last ten seconds less that of the control."""
    beats = subject.occlusion.beats
    end = beats[beats["time_s"] >= max(subject.duration_s - _END_S, 0)]
    before, after = (each.groupby("lead", sort=False)[_INDICES].mean() for each in (subject.control.beats, end))
    changes = (after - before).reindex(list(subject.groups)).add_prefix("change_").rename_axis("lead").reset_index()
    return labelled(changes, **subject.entry.labels, duration_s=subject.duration_s)
