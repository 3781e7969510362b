"""The float chain against drawn hearts, and against the core."""

import numpy as np
import pytest
from support import hearts
from support.kernels import LOW, assert_same, floats, heart, records, run

from ischemon.analysis.engines import prime
from ischemon.core.interface import BEAT_KINDS, EVENT_DTYPES, NATIVE_RATES_HZ, STATUSES
from ischemon.core.monitor import Monitor as Core
from ischemon.pyref.monitor import Monitor
from ischemon.simulator import Scenario, simulate

BOUNDARIES = ("p_on", "p_end", "qrs_on", "qrs_end", "t_on", "t_end")


def test_beats_kinds_and_levels_are_those_that_were_drawn():
    beats_s = hearts.steady(70, 20)
    shapes = np.where(np.arange(len(beats_s)) == 12, "wide", "qRs")
    frames = 1000 * hearts.draw(beats_s, 20, 500, shapes, st=0.1, t_wave=0, leads=1, noise=0.002)
    monitor = Monitor(*records(500, 1))
    prime(monitor, frames[:5000])
    monitor.push(frames)
    beats = monitor.flush().beats
    assert [BEAT_KINDS[int(kind)] for kind in beats["kind"]] == np.where(
        shapes == "wide", "aberrant", "normal"
    ).tolist()
    beats, beats_s = beats[shapes != "wide"], beats_s[shapes != "wide"]
    for mark, drawn_s, within_s in (("r", 0, 0.002), ("qrs_on", -0.045, 0.012), ("p_peak", -0.15, 0.008)):
        np.testing.assert_allclose((beats["sample"] + beats[mark]) / 500, beats_s + drawn_s, rtol=0, atol=within_s)
    np.testing.assert_allclose(beats["st60_uv_q4"] / 16, 100, atol=5)
    np.testing.assert_allclose(beats["slope_up_uv_ms_q8"] / 256, 1100 / 30, rtol=0.03)


def test_events_have_the_cores_fields():
    events = Monitor(*records()).flush()
    assert [array.dtype.names for array in events[:-1]] == [dtype.names for dtype in EVENT_DTYPES]


def test_block_cuts_and_the_way_invalid_samples_are_marked_change_nothing():
    frames, _ = heart(1)
    frames[2000:4000] = LOW
    whole = run(records(), frames, engine=Monitor)
    assert STATUSES.index("lead_off") in whole.seconds["status"]
    assert_same(run(records(), np.where(frames == LOW, np.nan, frames), [1, 777], engine=Monitor), whole)


def test_a_wrong_rate_or_shape_is_refused():
    with pytest.raises(ValueError, match="fs_hz"):
        Monitor(*records(fs_hz=360))
    with pytest.raises(ValueError, match="2 leads"):
        Monitor(*records()).push(np.zeros((9, 3)))


@pytest.mark.parametrize("fs", NATIVE_RATES_HZ)
def test_the_core_agrees_through_gaps_spikes_and_a_clock_that_wraps(fs):
    frames, beats_s = heart(fs, 40, fs)
    frames[8 * fs : 15 * fs, 0] = frames[20 * fs : 23 * fs] = frames[::301, 1] = LOW
    frames[np.rint((beats_s[-9:] - 0.09) * fs).astype(int), 0] = 5000
    given = records(fs, baseline_s=10, lead={"tp_baseline": [0, 1]})
    core, twin = (run(given, frames, first_sample=2**32 - 3001, engine=engine) for engine in (Core, Monitor))
    assert BEAT_KINDS.index("paced") in twin.beats["kind"]
    np.testing.assert_array_equal(core.order, twin.order)
    np.testing.assert_array_equal(core.seconds["status"], twin.seconds["status"])
    np.testing.assert_array_equal(core.beats["usable"], twin.beats["usable"])
    normal = twin.beats["kind"] == 0  # the flat hump of a wide beat leaves its centre to ties
    np.testing.assert_allclose(core.beats["sample"][normal], twin.beats["sample"][normal], rtol=0, atol=fs // 250)


@pytest.mark.parametrize(("preset", "leads"), [("intracardiac", ("RV1", "CS1")), ("surface", ("II", "V2", "V5"))])
def test_the_core_agrees_on_a_simulated_occlusion(preset, leads):
    scenario = Scenario(seed=0, duration_s=260, fs=500, channels=leads, occlusions_s=((80, 170),))
    frames = np.rint(simulate(scenario).signals_mv * 1000).astype(np.int16)
    given = records(500, len(leads), preset, baseline_s=60)
    core, twin = (run(given, frames, engine=engine) for engine in (Core, Monitor))
    np.testing.assert_allclose(core.beats["sample"], twin.beats["sample"], rtol=0, atol=2)
    a, b = (np.array([floats(e.beats[name]) + e.beats["sample"] for name in BOUNDARIES]) for e in (core, twin))
    assert np.isclose(a, b, rtol=0, atol=2, equal_nan=True).mean() >= 0.99
    assert twin.alarms["active"].tolist() == [1, 0]
    np.testing.assert_allclose(core.alarms["sample"], twin.alarms["sample"], rtol=0, atol=2 * 500)


@pytest.mark.parametrize("engine", [Core, Monitor], ids=["core", "twin"])
def test_an_st_shift_that_comes_with_a_leap_in_rate_is_excused(engine):
    """A rise of 65 bpm, of which 50 are left after a minute, allows 70 uV * (1 + 47 * PER_BPM) = 147 uV."""

    def n_alarms(later_bpm):
        beats_s = np.r_[hearts.steady(70, 200), hearts.steady(later_bpm, 260, 200.2)]  # rest sets the resting rate
        frames = np.rint(1000 * hearts.draw(beats_s, 260, 250, st=0.14 * (beats_s > 205), t_wave=0, leads=1))
        return len(run(records(leads=1, baseline_s=30, sustain_s=10), frames.astype(np.int16), engine=engine).alarms)

    assert (n_alarms(70), n_alarms(135)) == (1, 0)


@pytest.mark.parametrize("engine", [Core, Monitor], ids=["core", "twin"])
def test_a_wave_cut_by_a_gap_does_not_make_the_gap_a_tachyarrhythmia(engine):
    frames = np.r_[heart(0)[0][:2000], np.full((5000, 2), LOW, np.int16)]
    assert run(records(), frames, engine=engine).seconds["status"][-1] == STATUSES.index("lead_off")
