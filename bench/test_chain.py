"""The whole chain beside other libraries, and how its time grows. Run with `make bench`."""

import timeit

import numpy as np
import pytest

import ischemon
from ischemon.core.monitor import Monitor

neurokit2 = pytest.importorskip("neurokit2")
sleepecg = pytest.importorskip("sleepecg")

FS = 250
SLOW_S = 300  # the slow contenders get this much of the hour


def analyze(x_mv, **options):
    names = [f"L{i}" for i in range(x_mv.shape[1])]
    return ischemon.analyze(ischemon.Recording(x_mv, FS, names), preset="surface", **options)


def detect(x_mv):
    return [sleepecg.detect_heartbeats(lead, FS, backend="c") for lead in np.ascontiguousarray(x_mv.T)]


def delineate(x_mv):
    for lead in x_mv.T:
        clean = neurokit2.ecg_clean(lead, FS)
        peaks = neurokit2.ecg_peaks(clean, FS)[1]["ECG_R_Peaks"]
        neurokit2.ecg_delineate(clean, peaks, FS, method="dwt")


CONTENDERS = {
    "ischemon": (analyze, 3600),
    "sleepecg": (detect, 3600),
    "twin": (lambda x_mv: analyze(x_mv, engine="float"), SLOW_S),
    "neurokit2": (delineate, SLOW_S),
}


@pytest.fixture(scope="module")
def times_ns():
    """Best time for each lead and sample, by contender."""
    return {}


@pytest.mark.parametrize("name", CONTENDERS)
def test_contender(benchmark, hour, times_ns, name):
    run, seconds = CONTENDERS[name]
    x_mv = hour.signals_mv[: seconds * FS]
    benchmark.pedantic(run, (x_mv,), rounds=3 if seconds == SLOW_S else 15, warmup_rounds=1)
    times_ns[name] = benchmark.extra_info["ns_per_sample"] = 1e9 * benchmark.stats["min"] / x_mv.size


def test_core_alone(benchmark, frames_uv, records):
    events = benchmark(lambda: Monitor(*records.rounded()).push(frames_uv))
    assert len(events.alarms) == 2


def test_speed_against_the_others(times_ns):
    if times_ns.keys() != CONTENDERS.keys():
        pytest.skip("needs every contender's time")
    print("\nns for each lead and sample:", {name: round(time_ns, 1) for name, time_ns in times_ns.items()})
    assert times_ns["ischemon"] <= 4 * times_ns["sleepecg"]
    assert times_ns["ischemon"] <= times_ns["neurokit2"] / 150


@pytest.mark.parametrize("repeats", [(8, 1), (1, 8)], ids=["length", "leads"])
def test_time_grows_linearly(hour, repeats):
    def seconds(x_mv):
        return min(timeit.repeat(lambda: analyze(x_mv), number=1, repeat=5))

    growth = seconds(np.tile(hour.signals_mv, repeats)) / seconds(hour.signals_mv)
    print(f"\neight times the signal takes {growth:.1f} times as long")
    assert growth < 10
