"""A device's markers in place of our detector, in the full chain and in spot checks."""

import numpy as np
import pytest
from support import hearts
from support.calls import assert_agrees, compared
from support.hearts import beats_of, draw, steady
from support.kernels import assert_same, heart, records

import ischemon
from ischemon.analysis.engines import joined
from ischemon.core import replay
from ischemon.core.interface import MARKER_DTYPE
from ischemon.core.monitor import Monitor

SPOT = {"markers": 1, "economy": 1, "st_only": 1}
BEATS_S = steady(70, 120)
in_both_modes = pytest.mark.parametrize("economy", [False, True], ids=["full", "spot"])


def analyzed(x_mv, markers, economy, **options):
    return hearts.analyze(x_mv, 250, markers=markers, economy=economy, baseline_s=20, **options)


def untidy(seed, fs):
    """Ectopy and a gap. Markers scatter; some are atrial, paced or on a T wave, and some are missing."""
    rng, (frames, beats_s) = np.random.default_rng(seed), heart(seed, 40, fs)
    frames[20 * fs : 21 * fs, 1] = -32768
    rows = [(t + rng.uniform(-0.04, 0.04), t > 30) for t in beats_s if rng.random() > 0.05]
    rows += [(t + after_s, kind) for t in beats_s for after_s, kind in ((0.3, 0), (-0.15, 2)) if rng.random() < 0.1]
    return frames, np.array([(round(t * fs), kind) for t, kind in sorted(rows)], MARKER_DTYPE)


def pushed(given, frames, markers, cuts=()):
    monitor, events = Monitor(*given), []
    for start, stop in zip([0, *cuts], [*cuts, len(frames)], strict=True):
        own = markers[(markers["frame"] >= start) & (markers["frame"] < stop)].copy()
        own["frame"] -= start
        events.append(monitor.push(frames[start:stop], own))
    return joined([*events, monitor.flush()])


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("fields", [{"markers": 1}, SPOT], ids=["full", "spot"])
def test_how_frames_and_markers_are_cut_changes_no_event(fs, fields):
    given, (frames, markers) = records(fs, baseline_s=10, **fields), untidy(1, fs)
    whole = pushed(given, frames, markers)
    assert whole.beats["usable"].sum() > 20
    for n_cuts in (40, 3000):
        cuts = np.sort(np.random.default_rng(n_cuts).integers(0, len(frames), n_cuts)).tolist()
        assert_same(pushed(given, frames, markers, cuts), whole)


@pytest.mark.parametrize(("stage", "fs"), [("beats", 500), ("template", 250), ("delineation", 500), ("monitor", 250)])
def test_a_spot_check_agrees_with_the_twin(stage, fs):
    frames, markers = untidy(2, fs)
    tally = compared(records(fs, **SPOT), frames, stage, markers=markers)
    assert max(each.compared for each in tally.decisions.values()) > 10
    assert_agrees(tally, most_ties=0.05)


@in_both_modes
@pytest.mark.parametrize("late_s", [-0.04, 0.04])
def test_a_marker_anywhere_in_the_qrs_gives_its_middle_and_the_drawn_st(economy, late_s):
    beats = beats_of(analyzed(draw(BEATS_S, 120, 250, st=0.2, t_wave=0), BEATS_S + late_s, economy))
    assert beats["time_s"].to_numpy() == pytest.approx(BEATS_S, abs=0.013)
    assert beats["st60_uv"].median() == pytest.approx(200, abs=10)


@in_both_modes
def test_ectopic_beats_that_come_on_time_are_not_measured(economy):
    is_wide = np.arange(len(BEATS_S)) % 7 == 6
    beats = beats_of(analyzed(draw(BEATS_S, 120, 250, np.where(is_wide, "wide", "qRs")), BEATS_S, economy))
    assert beats["usable"][~is_wide].sum() > 20
    assert not beats["usable"][is_wide].any()


@in_both_modes
@pytest.mark.parametrize(
    "later_s", [[], BEATS_S[BEATS_S > 60] + 0.3, BEATS_S[BEATS_S > 60] - 0.4], ids=["stop", "on T", "between"]
)
def test_markers_that_stop_or_do_not_fit_make_it_blind(economy, later_s):
    result = analyzed(draw(BEATS_S, 120, 250), np.r_[BEATS_S[BEATS_S < 60], later_s], economy)
    assert hearts.statuses(result, 30, 60) == {"monitoring"}
    assert hearts.statuses(result, 80, 120) == {"no_beats"}


@in_both_modes
@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_markers_that_fit_again_end_the_blindness(economy, engine):
    markers_s = BEATS_S + 0.3 * ((BEATS_S > 30) & (BEATS_S < 60))
    result = analyzed(draw(BEATS_S, 120, 250), markers_s, economy, engine=engine)
    assert hearts.statuses(result, 50, 69) == {"no_beats"}  # it takes twelve that fit
    assert hearts.statuses(result, 85, 120) == {"monitoring"}


def test_spot_checks_rest_at_a_high_rate_and_alarm_when_st_rises():
    beats_s = steady(130, 200)
    result = analyzed(draw(beats_s, 200, 250, st=np.interp(beats_s, [120, 150], [0, 0.4])), beats_s, True)
    beats = beats_of(result)
    assert np.diff(beats["time_s"][(beats["usable"] == 1) & beats["time_s"].between(30, 115)]).min() > 4
    assert 125 < result.alarms["time_s"].item() < 175


@pytest.mark.parametrize("window_s", [22, 48, 70])
def test_the_baselines_of_spot_checks_share_memory_with_the_window_and_harm_none_of_it(window_s):
    """Learnt on a ramp, a baseline is its middle. The paced one leaves the GLRT's window as it was."""
    time_s, values = np.arange(210), np.zeros((210, 1, 4), int)
    is_paced = (time_s > 140) & (time_s < 170)
    values[:, 0, 2] = np.where(time_s < 60, time_s, 30) + 400 * is_paced
    fields = {"leads": 1, "baseline_s": 60, "glrt_window_s": window_s, "glrt_always": 1, "drift_s": 0}
    spot, lean = (replay.run(*records(**SPOT | fields | {"markers": on}), values, paced=is_paced) for on in (1, 0))
    assert (spot.seconds["level_q8"][[60, 160], 2] / 256).tolist() == pytest.approx([29.5, 430], abs=0.5)
    first_fit_s = [np.flatnonzero(events.seconds["statistic_q8"][:, 2] >= 0)[0] + 1 for events in (spot, lean)]
    assert first_fit_s == [60 + window_s, max(61, window_s)]
    assert np.array_equal(spot.seconds["statistic_q8"][130:], lean.seconds["statistic_q8"][130:])


def test_a_monitor_gives_what_analyze_does_and_goes_on_from_what_it_saved():
    x_mv, options = draw(BEATS_S, 120, 250), {"preset": "surface", "baseline_s": 20, "economy": True, "markers": True}
    monitor = ischemon.Monitor(250, ["A", "B"], prime=True, **options)
    times_s = [monitor.push(x_mv[250 * s :][:250], BEATS_S[s == BEATS_S // 1]).beats["time_s"] for s in range(120)]
    assert np.array_equal(np.concatenate(times_s), analyzed(x_mv, BEATS_S, True).beats["time_s"])
    with pytest.raises(ischemon.InputError, match="comes after its sample"):
        monitor.push(x_mv[:1], [100.0])
    resumed = ischemon.Monitor(250, ["A", "B"], **options)
    resumed.restore(monitor.save())
    assert resumed.push(x_mv[:750], BEATS_S).beats["usable"].any()
    assert resumed.status == "monitoring"
