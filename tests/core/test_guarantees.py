"""The guarantees of docs/algorithms/alarms.md, on the core, with the sizes and times that the page states."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from support.histories import BOTH, DISTURBANCES, LEARNING, PASTS, RARELY, Act, History, acts
from support.kernels import floats, records

from ischemon.core import replay

ALWAYS_UV, WITHIN_S = 1600, 120
MOST_SHIFT_UV, SEEN_BEFORE_SHIFT_S = 500, 75
MOST_DRIFT_UV_S = 27 / 600
LOST_S = 120

many = settings(max_examples=3 * settings().max_examples)
SIGN, SENSITIVITY = st.sampled_from([1, -1]), st.integers(0, 2)
WATCHING = ("monitoring", "low_sensitivity")


def beyond(past, sign, size_uv):
    """The move of lead 0 that takes it so far beyond every level that it has had."""
    st_uv = sign * History(past).st_uv[:, 0]
    return sign * (st_uv.max() - st_uv[-1] + size_uv), 0


@many
@given(PASTS, SIGN, acts(), DISTURBANCES, acts(st_uv=st.just((0, 0)), seen=st.just(BOTH), length_s=st.just(WITHIN_S)))
def test_1_a_large_displacement_has_an_open_episode_whatever_came_before(past, sign, onset, between, seen):
    onset = replace(onset, st_uv=beyond(past, sign, ALWAYS_UV))
    history = History([*past, onset, *(replace(act, length_s=min(act.length_s, 150)) for act in between), seen])
    assert history.is_open(history.run())[-1]


@many
@given(PASTS, SENSITIVITY)
def test_1_so_has_one_of_twice_the_reported_threshold(past, sensitivity):
    history = History([*past, Act(WITHIN_S)], {"sensitivity": sensitivity})
    found = history.run()
    for lead in range(2):
        visible = np.flatnonzero(np.isin(found.statuses[:, lead], WATCHING))
        away = (history.arrays[0][visible, lead, 2] - found.level_uv[visible, lead]) / found.least_uv[visible, lead]
        spans = sliding_window_view(away, WITHIN_S)
        lasted = (spans > 2).all(axis=1) | (spans < -2).all(axis=1)
        is_told = history.is_open(found) | (found.moves[:, lead] == "persistent")
        assert is_told[visible[WITHIN_S - 1 :][lasted]].all()


@many
@given(PASTS)
def test_1_the_baseline_moves_only_as_far_as_its_stated_reason_allows(past):
    history = History([replace(act, paced=False) for act in past])
    found = history.run()
    shifts = {(each["sample"] // 250 - 1, each["lead"]): each["st_step_uv"] for each in found.events.shifts}
    for lead in range(2):
        moved_uv, why, taken_uv = np.diff(found.level_uv[200:, lead]), found.moves[200:-1, lead], 0
        assert not moved_uv[why == "none"].any()
        assert (abs(moved_uv[why == "drift"]) <= MOST_DRIFT_UV_S + 1 / 256).all()
        for n in np.flatnonzero(~np.isin(why, ["none", "drift"])):
            if why[n] == "return":  # toward the baseline before the last move, and no further
                assert 0 < -moved_uv[n] * np.sign(taken_uv) + 1 < abs(taken_uv) + 2 + 0.05 * len(why)
                continue
            if why[n] == "shift":
                assert abs(moved_uv[n] - shifts[200 + n, lead]) < 1
            else:
                assert history.is_open(found)[200 + n - 1200 : 200 + n].all()
            taken_uv = moved_uv[n]


@many
@given(PASTS)
def test_2_a_shift_was_seen_happening_and_is_small(past):
    history = History(past)
    for shift in history.run().events.shifts:
        before = slice(shift["sample"] // 250 - SEEN_BEFORE_SHIFT_S, shift["sample"] // 250)
        assert abs(shift["st_step_uv"]) <= MOST_SHIFT_UV
        assert history.seen[before, shift["lead"]].all()


@given(st.integers(150, 270), SIGN, st.floats(1.4, 2), st.integers(1, 200), RARELY, st.booleans())
def test_2_a_change_across_a_gap_alarms(size_uv, sign, gain, gap_s, reset, other_is_seen):
    def run(seen):
        return History(
            [*LEARNING, Act(gap_s, (sign * size_uv, 0), 1, gain, seen=seen, reset=reset), Act(WITHIN_S)]
        ).run()

    hidden = run((False, other_is_seen))
    assert (len(hidden.opened_s), len(hidden.causes)) == (1, 0)
    if not reset:
        assert not run(BOTH).opened_s


@many
@given(PASTS, SIGN, DISTURBANCES, st.lists(acts(st_uv=st.tuples(st.just(0), st.integers(-900, 900))), max_size=4))
def test_3_no_recovery_is_told_while_the_artery_is_closed(past, sign, disturbances, others):
    before = [*past, Act(WITHIN_S, beyond(past, sign, ALWAYS_UV), 30)]
    history = History([*before, *disturbances, *others])
    found, from_s = history.run(), history.starts_s[len(before)]
    later = [ending for at_s, ending in zip(found.closed_s, found.endings, strict=True) if at_s > from_s]
    assert "recovered" not in later[: later.index("persistent") if "persistent" in later else None]


@many
@given(
    st.lists(st.tuples(acts(noise_uv=st.just(8), rate_bpm=st.just(70)), st.floats(1, 10)), min_size=1, max_size=8),
    st.floats(-1, 1),
    st.integers(0, 1000),
)
def test_4_a_rise_that_never_falls_is_one_episode(stages, other, held_s):
    rising, lost_s = [], 0
    for act, uv_s in stages:
        lost_s += act.length_s * (act.seen == (False, True))
        seen, size_uv = act.seen if lost_s < LOST_S else BOTH, act.length_s * uv_s
        rising.append(replace(act, st_uv=(size_uv, other * size_uv), within_s=act.length_s, gain=None, seen=seen))
    found = History([*LEARNING, *rising, Act(WITHIN_S + held_s, (500, other * 500), 60)]).run()
    assert len(found.opened_s) == 1 and not found.endings


@given(st.floats(0.11, 1), st.floats(-1, 1), SENSITIVITY)
def test_4_however_slow(uv_s, other, sensitivity):
    rise = Act(5000, (5000 * uv_s, 5000 * uv_s * other), 5000)
    found = History([*LEARNING, rise], {"sensitivity": sensitivity}).run()
    assert len(found.opened_s) == 1 and not found.endings


@many
@given(st.lists(acts(), max_size=2) | PASTS, st.integers(1, 60), st.lists(acts(), min_size=1, max_size=5))
def test_5_a_save_and_a_restore_are_a_gap(past, gap_s, future):
    gap, reset = (
        History([*past, Act(gap_s, seen=(False, False), reset=reset), *future]).run().events for reset in (False, True)
    )
    for name in ("seconds", "alarms", "shifts", "onsets"):
        assert getattr(reset, name).tobytes() == getattr(gap, name).tobytes(), name


@many
@given(PASTS, SENSITIVITY)
def test_6_a_higher_sensitivity_lowers_every_threshold(past, sensitivity):
    history, found = History([*past, Act(1)], {"sensitivity": sensitivity}), []
    history.run()
    for now in range(3):
        monitor = history.new_monitor(history.monitor)
        monitor.set_thresholds(*records(sensitivity=now))
        seconds = replay.feed(monitor, *(array[-1:] for array in history.arrays)).seconds
        found.append(floats(np.r_[seconds["least_st_uv_q8"], seconds["threshold_q8"][:, 2]]))
    assert (np.diff(found, axis=0) < 0).all()


@many
@given(st.lists(acts(), max_size=3) | PASTS)
def test_7_a_lead_that_could_not_alarm_says_so_and_stands_still(past):
    history = History([*past, Act(1)])
    found = history.run()
    assert not np.isin(found.statuses[~history.seen], WATCHING).any()
    assert (found.least_uv[found.statuses == "monitoring"] <= 3 * 70).all()
    blind = ~np.isin(found.statuses[1:], WATCHING)
    assert (found.states[1:] == found.states[:-1])[blind].all()
    assert np.isin(found.moves[1:][blind], ["none", "carried"]).all()
