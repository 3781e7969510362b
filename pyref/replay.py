"""Drives the decision with series of one value a second, in place of samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .decide.alarms import Alarms
from .events import Events, Log, Second
from .history import TICK_MS
from .interface import STEPS, Feature, Records, Status, read_config


def run(
    config: Records,
    leads: Records,
    values: ArrayLike,
    rr: Any = None,
    qrs: Any = None,
    paced: Any = None,
    seen: Any = None,
) -> Events:
    """The events of `values`, which are seconds by leads by features, in their LSBs. They pass no Hampel filter.

    For each second, `rr` may give the mean RR in ticks and `paced` a flag; `qrs` each lead's two measures in 2 uV, and
    `seen` whether each lead could be seen.
    """
    settings, rows, log = read_config(config, leads), np.asarray(values) * STEPS, Log()
    if rows.shape[1:] != (len(settings.leads), len(Feature)):
        raise ValueError("need values for each lead and feature")
    rr_ms = np.broadcast_to(200 if rr is None else rr, len(rows)) * TICK_MS
    is_paced = np.broadcast_to(0 if paced is None else paced, len(rows))
    qrs_uv = np.broadcast_to(0 if qrs is None else qrs, (*rows.shape[:2], 2)) * 2.0
    is_seen = np.broadcast_to(True if seen is None else seen, rows.shape[:2])
    alarms = Alarms(settings, log)
    for n, row in enumerate(rows):
        sample = (n + 1) * settings.fs_hz
        for i, lead in enumerate(settings.leads):
            while len(alarms.series[i].recent) > 3 * is_seen[n, i]:
                alarms.series[i].recent.popleft()
            if is_seen[n, i]:
                alarms.take_beat(i, row[i], qrs_uv[n, i], bool(is_paced[n]))
            second = Second(i, Status.MONITORING if is_seen[n, i] else Status.LEAD_OFF)
            alarms.close_second(second)
            alarms.watch(sample, second, lead.baseline.qrs_uv if lead.baseline else 0)
        alarms.decide(sample, float(rr_ms[n]))
    return log.events()
