import numpy as np
import pandas as pd
import pytest
from support.bench_files import NAMES, assert_same, counts, recording, shifted_counts

import ischemon
from ischemon.analysis.prepare import prepare
from ischemon.core.monitor import Monitor as Core


def fed(monitor, x_mv, cuts):
    updates = [*map(monitor.push, np.split(x_mv, cuts)), monitor.flush()]
    return {
        name: pd.concat([getattr(each, name) for each in updates])
        for name in ("beats", "series", "alarms", "shifts", "onsets")
    }


@pytest.mark.parametrize(("fs", "notch_hz", "step_uv"), [(250, 0, 5), (360, 50, 1.25)])
def test_a_primed_monitor_gives_what_analyze_gives(fs, notch_hz, step_uv):
    settings = ischemon.Settings(baseline_s=40, notch_hz=notch_hz)
    result = ischemon.analyze(recording(fs), settings)
    monitor = ischemon.Monitor(fs, NAMES, settings, step_uv=step_uv, prime=True)
    tables = fed(monitor, recording(fs).signals_mv, [0, 1, 8, 2600, 9001, 50_000])
    assert_same(tables["beats"], result.beats)
    assert_same(tables["series"], result.series)
    assert tables["alarms"]["end_s"].isna().tolist() == [True, False]
    assert_same(tables["alarms"].iloc[1:], result.alarms)
    assert 120 < tables["onsets"]["time_s"].iloc[0] < result.alarms["time_s"][0]
    assert monitor.status == "monitoring" and monitor.summary.items() <= result.summary.items()


def test_a_monitor_gives_the_shifts_that_analyze_gives():
    shifted = ischemon.Recording(shifted_counts() * 0.005, 250, NAMES)
    tables = fed(ischemon.Monitor(250, NAMES, step_uv=5, prime=True, baseline_s=40), shifted.signals_mv, [9000])
    assert_same(tables["shifts"], ischemon.analyze(shifted, baseline_s=40).shifts)


def test_an_unprimed_monitor_gives_the_bare_cores_events():
    core = Core(*prepare(recording(end_s=30)).records())
    expected = np.concatenate([core.push(counts()[:7500]).beats, core.flush().beats])
    beats = fed(ischemon.Monitor(250, NAMES, step_uv=5), recording(end_s=30).signals_mv, [3, 700])["beats"]
    assert np.rint(beats["time_s"] * 250).tolist() == expected["sample"].tolist() != []


def test_priming_survives_a_signal_shorter_than_itself():
    beats = fed(ischemon.Monitor(250, NAMES, step_uv=5, prime=True), recording(end_s=8).signals_mv, [])["beats"]
    assert_same(beats, ischemon.analyze(recording(end_s=8)).beats)


def test_a_control_spares_the_learning():
    monitor = ischemon.Monitor(250, NAMES, control=recording(end_s=60))
    assert len(monitor.push(recording().signals_mv[250 * 140 : 250 * 200]).alarms) == 1


def test_its_repr_says_how_far_it_has_come():
    monitor = ischemon.Monitor(250, ["V3", "V4"])
    monitor.push(np.zeros((125, 2)))
    assert repr(monitor) == "<Monitor of V3, V4 at 250 Hz: learning after 0.5 s; 0 alarms, 0 open>"


def test_misuse_is_named():
    monitor = ischemon.Monitor(250, NAMES)
    assert monitor.push([0.1, 0.2]).beats.empty and not monitor.summary["monitored"]
    with pytest.raises(ischemon.InputError, match="samples by 2 leads"):
        monitor.push(np.zeros((2, 100)))
    monitor.flush()
    with pytest.raises(ischemon.InputError, match="flushed"):
        monitor.push(np.zeros((5, 2)))
    for fs, leads, step_uv in ((0, NAMES, 1), (250, [], 1), (250, ["A", "A"], 1), (250, NAMES, 1000)):
        with pytest.raises(ischemon.InputError):
            ischemon.Monitor(fs, leads, step_uv=step_uv)
