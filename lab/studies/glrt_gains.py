"""The GLRT of each series for every T, computed once so that any delta can be tried afterwards."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ischemon.core import interface
from ischemon.core.decide import glrt
from ischemon.pyref.papers.roc import TRANSITIONS_S, WINDOW_S

from ..analysis.tables import FEATURE_UNITS
from .tables import by_lead

# The columns of the series that Romero 2016 watches, and the LSB of each in the core.
FEATURE_LSBS = {
    f"{feature}{unit}": lsb
    for feature, unit, lsb in zip(interface.FEATURES, FEATURE_UNITS, interface.FEATURE_STEPS, strict=True)
    if feature != "ischemic_index"
}


def record_gains(seconds: pd.DataFrame, lsbs: Mapping[str, float] = FEATURE_LSBS) -> pd.DataFrame:
    """Each window after time 0 whose gain beats all before it. Those settle the first alarm at every threshold.

    The gain is the summed absolute deviation that the step explains, and a window's time is its end. As in the
    core, a second without a value is skipped.
    """
    keys, highs = [], [np.empty((0, 2))]
    for feature, lsb in lsbs.items():
        for lead, values in by_lead(seconds, feature).items():
            counts = np.rint(values.to_numpy() / lsb).clip(-32767, 32767).astype(np.int16)
            ends_s = values.index.to_numpy()[WINDOW_S - 1 :]
            for transition_s in TRANSITIONS_S:
                gains = np.where(ends_s > 0, glrt.gains(counts, WINDOW_S, transition_s) * lsb, 0)
                new = np.diff(np.maximum.accumulate(gains), prepend=0) > 0
                keys += [(lead, feature, transition_s)] * int(new.sum())
                highs.append(np.column_stack([ends_s[new], gains[new]]))
    time_s, gain = np.concatenate(highs).T
    return pd.DataFrame(keys, columns=["lead", "feature", "transition_s"]).assign(time_s=time_s, gain=gain)
