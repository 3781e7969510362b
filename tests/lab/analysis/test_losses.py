import numpy as np
import pytest
from support.bench_files import NAMES, counts

import ischemon


def lost_seconds(series):
    """After these the core itself waits for a usable beat."""
    return sorted(set(series["time_s"][(series["status"] == "lead_off") & (series["time_s"] <= 23)]))


@pytest.mark.parametrize(("fs", "engine"), [(250, "fixed"), (250, "float"), (200, "fixed")])
def test_a_short_gap_is_not_monitored_in_a_file_or_a_stream(fs, engine):
    signals_mv = counts()[: 30 * fs] * 0.005
    signals_mv[round(20.3 * fs) : round(22.3 * fs)] = np.nan
    signals_mv[15 * fs : 16 * fs, 0] = signals_mv[12 * fs] = np.nan  # another lead sees, or it is one sample
    result = ischemon.analyze(ischemon.Recording(signals_mv, fs, NAMES), baseline_s=10, engine=engine)
    assert lost_seconds(result.series) == [21, 22]
    monitor = ischemon.Monitor(fs, NAMES, baseline_s=10)
    found = [lost_seconds(monitor.push(block).series) for block in np.array_split(signals_mv, 23)]
    assert [second for part in found for second in part] == [21, 22]
