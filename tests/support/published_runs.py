"""Series on which the published rules are held to the results of a release."""

import zlib

import numpy as np
from support.trends import LEVEL, SIGMA, config

SECOND_FIELDS = ("status", "value", "level_q8", "statistic_q8", "threshold_q8")
ALARM_FIELDS = ("sample", "active", "lead", "feature", "evidence", "statistic_q8", "threshold_q8", "ending")


def results(run):
    """By case: its alarms, and a checksum of its seconds."""
    found = {}
    for seed, (rule, scale_free) in enumerate([("angles", 0), ("angles", 1), ("st", 0), ("st", 1), ("index", 0)]):
        rng = np.random.RandomState(seed)  # its stream never changes
        steps = np.repeat(rng.randint(-30, 30, (6, 2, 4)) * (np.arange(6) % 2)[:, None, None], 150, axis=0)
        values = LEVEL + SIGMA * steps + rng.randint(-10, 11, steps.shape) * SIGMA // 10
        events = run(*config(rule, 2, scale_free=scale_free, glrt_always=seed % 2), values)
        crc32 = zlib.crc32(b"".join(np.ascontiguousarray(events.seconds[name]).tobytes() for name in SECOND_FIELDS))
        found[f"{rule} {scale_free}"] = [crc32, *([int(each[name]) for name in ALARM_FIELDS] for each in events.alarms)]
    return found
