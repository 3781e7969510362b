"""The default rule on series whose truth is known. Every course runs on both engines, which must agree."""

from itertools import groupby

import numpy as np
import pytest
from support.trends import LEVEL, Course, Outcome, config, line, occlusion, step

from ischemon.core import replay as core
from ischemon.pyref import replay as twin
from ischemon.verification.agreement import ALARM_S


def run(course, **fields):
    got, expected = course.run(core, **fields), course.run(twin, **fields)
    assert (got.endings, got.causes) == (expected.endings, expected.causes)
    for name in ("opened_s", "closed_s", "onsets_s"):  # as near as `verify` asks of whole runs
        assert getattr(got, name) == pytest.approx(getattr(expected, name), abs=ALARM_S), name
    assert (got.statuses != expected.statuses).sum() <= ALARM_S * (got.statuses[1:] != got.statuses[:-1]).sum()
    assert got.events.shifts["sample"].tolist() == expected.events.shifts["sample"].tolist()
    # A step rounds by half a uV, and the baseline keeps that. Drift stalls within drift_s / 2^15 uV, a level that
    # follows within 2^-2 uV, and the variability, which the threshold takes 5.3 times, within 2^-4 uV.
    rounding_uv = 0.51 * (1 + len(got.causes))
    assert got.steps_uv == pytest.approx(expected.steps_uv, abs=rounding_uv)
    same = np.ones(len(got.level_uv), bool)  # but between two times of one event, at which the baseline may move
    for times_s in zip(got.opened_s + got.closed_s, expected.opened_s + expected.closed_s, strict=True):
        same[int(min(times_s)) : int(max(times_s))] = False
    np.testing.assert_allclose(got.level_uv[same], expected.level_uv[same], rtol=0, atol=rounding_uv + 0.6)
    # The allowance for rate is floored in Q8 of the setting, from a rate that is off by up to 2^-3 bpm.
    allowance_uv = 70 * (1 / 256 + 0.025 / 8) * np.ndim(course.rate_bpm)
    assert (got.states != expected.states).sum() <= ALARM_S * (got.states[1:] != got.states[:-1]).sum()
    np.testing.assert_allclose(got.least_uv, expected.least_uv, rtol=0, atol=rounding_uv + allowance_uv + 0.5)
    return got


def two(first, second):
    return np.column_stack([first, second])


SHIFTS = {
    "gain": Course(two(step(900, 200, 180), step(900, 200, -90)), gain=1 + step(900, 200, 0.5)),
    "posture": Course(
        two(step(900, 200, 180, 8), step(900, 200, -90, 8)),
        gain=1 + two(step(900, 200, 0.3, 8), step(900, 200, -0.2, 8)),
    ),
    "conduction": Course(two(step(900, 200, 180), step(900, 200, -90)), terminal_uv=step(900, 200, -200)),
}


@pytest.mark.parametrize("cause", SHIFTS)
@pytest.mark.parametrize("size_uv", [250, -250])
def test_a_shift_is_no_alarm_and_a_later_occlusion_is(cause, size_uv):
    shift = SHIFTS[cause]
    later = Course(shift.st_uv + two(occlusion(900, 450, size_uv), np.zeros(900)), shift.gain, shift.terminal_uv)
    found = run(later)
    assert found.causes == [cause] * 2
    assert found.steps_uv == pytest.approx([180, -90], abs=25)
    [opened_s] = found.opened_s
    assert 450 < opened_s < 500
    assert found.endings == ["recovered"]


@pytest.mark.parametrize(
    "course",
    [
        Course(step(400, 200, 180)),
        Course(step(400, 200, 180), gain=1 + step(400, 200, 0.03)),
        Course(step(400, 200, 250), gain=1 + step(400, 200, 0.2)),
        Course(step(400, 200, 250), terminal_uv=step(400, 200, 100)),
        Course(step(400, 200, 180), gain=1 + step(400, 150, 0.4)),
        Course(line(400, (190, 0), (230, 280)), gain=1 + line(400, (190, 0), (230, 0.4))),
        Course(step(400, 200, 330, 10), gain=1 + step(400, 200, 0.6, 10)),
        Course(step(400, 200, 540), gain=1 + step(400, 200, 0.9)),
        Course(step(400, 200, 180), gain=1 + step(400, 200, 0.5) - step(400, 230, 0.5)),
    ],
    ids=[
        "same QRS",
        "within its scatter",
        "ST made the amplitude",
        "ST made the end",
        "another time",
        "both gradual",
        "too large",
        "abrupt, but too large",
        "the QRS goes back",
    ],
)
def test_what_falls_short_of_a_shift_alarms(course):
    found = run(course)
    assert not found.causes
    assert len(found.opened_s) == 1


@pytest.mark.parametrize("size_uv", [300, -300])
@pytest.mark.parametrize("rise_s", [20, 60])
@pytest.mark.parametrize("after_s", [0, 10, 30])
def test_ischemia_that_begins_with_a_movement_alarms_as_it_grows(size_uv, rise_s, after_s):
    st_uv = step(450, 200, 150, 4) + occlusion(450, 200 + after_s, size_uv, rise_s=rise_s)
    found = run(course := Course(st_uv, gain=1 + step(450, 200, 0.4, 4)))
    assert 200 < found.opened_s[0] < 200 + after_s + 120
    assert sum(found.steps_uv) <= 150 + course.noise_uv


def test_one_change_of_the_qrs_excuses_one_step():
    found = run(Course(step(400, 200, 120) + step(400, 280, 150), gain=1 + step(400, 200, 0.5)))
    assert len(found.causes) == len(found.opened_s) == 1


def test_an_electrogram_may_shift_six_times_as_far():
    found = [run(Course(step(400, 200, uv), gain=1 + step(400, 200, 5)), intracardiac=1) for uv in (2900, 3100)]
    assert [(len(each.causes), len(each.opened_s)) for each in found] == [(1, 0), (0, 1)]


@pytest.mark.parametrize(
    ("back_s", "within_s", "qrs_back", "alarms"), [(230, 1, 1, 0), (258, 15, 1, 0), (500, 1, 1, 0), (500, 1, 0, 1)]
)
def test_a_shift_that_fades_soon_or_is_reversed_is_no_alarm(back_s, within_s, qrs_back, alarms):
    come, gone = step(700, 200, 1), step(700, back_s, 1, within_s)
    found = run(Course(200 * (come - gone), gain=1 + 0.4 * (come - qrs_back * gone)))
    assert len(found.opened_s) == alarms


def test_no_shift_is_excused_during_an_episode():
    st_uv = two(step(400, 100, 400, 20), step(400, 300, 180))
    found = run(Course(st_uv, gain=1 + step(400, 300, 0.5)))
    assert not found.causes
    assert found.states[-1].tolist() == ["persistent", "ischemic"]


def test_a_step_within_the_noise_is_left_to_drift():
    found = run(Course(two(step(300, 200, 180), step(300, 200, 25)), gain=1 + step(300, 200, 0.5), noise_uv=2))
    assert found.events.shifts["lead"].tolist() == [0]


@pytest.mark.parametrize("size_uv", [300, -600])
def test_a_fresh_displacement_from_a_settled_episode_alarms(size_uv):
    found = run(Course(step(900, 100, 200) + occlusion(900, 600, size_uv, rise_s=10)))
    assert [round(at_s, -2) for at_s in found.opened_s] == [100, 600]
    assert found.endings == ["superseded"]
    assert found.closed_s[0] == found.opened_s[1]
    assert found.level_uv[-1] == pytest.approx(0, abs=10)


@pytest.mark.parametrize(
    "st_uv",
    [
        occlusion(1200, 100, 500, 900, rise_s=60),
        line(1200, (100, 0), (900, 900), (930, 0)),
        step(1200, 100, 200) + step(1200, 220, 300) - step(1200, 900, 500, 20),
        line(1200, (100, 0), (120, 500), (500, 500), (530, 250), (900, 250), (930, 0)),
    ],
    ids=["long", "growing", "in two stages", "partly recovered"],
)
def test_one_occlusion_is_one_episode(st_uv):
    found = run(Course(st_uv))
    assert found.endings == ["recovered"]
    assert len(found.opened_s) == 1
    assert found.closed_s[0] > 900


def test_a_lasting_episode_ends_with_that_reason_and_its_recovery_is_no_alarm():
    found = run(Course(step(2600, 100, 300) - step(2600, 1700, 300, 30) + occlusion(2600, 2100, -250)))
    assert found.endings == ["persistent", "recovered"]
    assert 1200 < found.closed_s[0] - found.opened_s[0] < 1300  # the trend takes a minute to arrive
    assert 2100 < found.opened_s[1] < 2160
    states = [state for state, _ in groupby(found.states[:1600, 0])]
    assert states == ["watching", "suspect", "ischemic", "persistent", "watching"]
    assert {"persistent", "return"} < set(found.moves[:, 0])


def test_the_artery_that_closes_again_after_a_lasting_episode_alarms():
    found = run(Course(step(2200, 100, 300) - step(2200, 1700, 300, 30) + occlusion(2200, 1850, 300)))
    assert 1850 < found.opened_s[1] < 1900


def test_an_episode_that_stays_off_the_baseline_has_not_recovered():
    assert run(Course(occlusion(2200, 100, 1000) + step(2200, 300, 150, 100))).endings == ["persistent"]


def test_noise_that_hides_an_episode_does_not_end_it():
    noise_uv = 8 + step(700, 300, 150) - step(700, 420, 150)
    found = run(Course(step(700, 100, 150), noise_uv=noise_uv))
    assert not found.endings


@pytest.mark.parametrize("size_uv", [400, -400, 450, -600, 900])
def test_a_rise_that_outruns_the_baseline_is_one_episode_too(size_uv):
    found = run(Course(line(4500, (200, 0), (3800, size_uv), (4000, size_uv), (4060, 0))))
    assert found.endings == ["recovered"]
    assert found.opened_s[0] < 2900
    assert found.closed_s[0] > 4000


@pytest.mark.parametrize(("intracardiac", "noise_uv", "times"), [(0, 2, 1), (0, 100, 1), (1, 2, 1), (1, 600, 6)])
def test_the_baseline_follows_by_at_most_27_uv_in_ten_minutes(intracardiac, noise_uv, times):
    """An electrogram's scale is known by its noise, up to six times that of a surface lead."""
    course = Course(line(1200, (0, 0), (1200, 6 * noise_uv + 80)), noise_uv=noise_uv)
    found = run(course, intracardiac=intracardiac, glrt_ratio_q8=65535, sustain_s=600)
    assert np.diff(found.level_uv[:, 0]).max() * 600 == pytest.approx(26.8 * times, abs=600 / 256)


def test_a_days_wander_is_no_alarm():
    hours = np.arange(86400) / 3600
    assert not Course(200 * np.sin(2 * np.pi * hours / 24) + 50 * np.sin(2 * np.pi * hours / 2)).run(core).opened_s


@pytest.mark.parametrize(("sensitivity", "least_uv", "lasting_uv"), [(0, 70, 91.9), (1, 54.1, 64.7), (2, 35, 40.2)])
def test_each_sensitivity_has_its_thresholds(sensitivity, least_uv, lasting_uv):
    found = run(Course(line(1200, (0, 0), (1200, 200)), noise_uv=2), sensitivity=sensitivity, glrt_ratio_q8=65535)
    assert found.least_uv[10] == pytest.approx(least_uv, abs=0.1)
    assert found.events.alarms["threshold_q8"][0] / 256 == pytest.approx(lasting_uv, abs=0.1)


def test_leads_that_move_together_alarm_at_a_size_at_which_one_does_not():
    rise = step(300, 100, 65, 10)
    assert not run(Course(two(rise, 0 * rise), noise_uv=2)).opened_s
    together = run(Course(two(rise, -rise), noise_uv=2))
    assert len(together.opened_s) == 1
    assert together.least_uv[125] == pytest.approx([48.7, 48.7], abs=0.1)


def test_a_rise_of_the_rate_raises_the_threshold_and_marks_the_episode():
    rate_bpm = 60 + step(1000, 700, 65)
    found = run(Course(-step(1000, 700, 120, 30), rate_bpm=rate_bpm))
    assert not found.opened_s
    assert found.least_uv[702] == pytest.approx(70 * (1 + 0.0234 * (65 - 3 + 2 * (65 - 64))), abs=1)
    assert found.least_uv[999] == pytest.approx(70 * (1 + 0.0234 * (65 * np.exp(-298 / 600) - 3)), abs=1)
    for rise_bpm, related in ((65, 1), (15, 1), (8, 0)):
        found = run(Course(occlusion(800, 700, 400), rate_bpm=60 + step(800, 700, rise_bpm)))
        assert found.events.alarms["rate_related"].tolist() == [related]


def test_a_steep_rise_of_the_rate_counts_more_and_outlasts_missed_beats():
    rate_bpm = 60 + step(1000, 700, 120)
    rate_bpm[710:713] = 90
    least_uv = run(Course(np.zeros(1000), rate_bpm=rate_bpm)).least_uv
    rise_bpm = 120 * np.exp(-6 / 600)
    assert least_uv[705] == pytest.approx(70 * (1 + 0.0234 * (rise_bpm - 3 + 2 * (rise_bpm - 64))), rel=0.02)
    assert least_uv[705:720].min() > 0.9 * least_uv[705]


def test_the_threshold_follows_the_noise_and_the_status_says_so():
    noise_uv = 8 + line(2500, (200, 0), (400, 350), (700, 350), (900, 0))
    found = run(Course(np.zeros(2500), noise_uv=noise_uv))
    assert not found.opened_s
    assert found.least_uv[150] == 70
    assert found.least_uv[400:700].mean() > 0.76 * 358 * 2 / np.sqrt(np.pi)  # the jitter's part
    assert found.statuses[[150, 650, 2450], 0].tolist() == ["monitoring", "low_sensitivity", "monitoring"]


def test_no_noise_raises_the_threshold_beyond_a_millivolt():
    assert run(Course(np.zeros(1200), noise_uv=2000), sustain_s=600, glrt_ratio_q8=65535).least_uv.max() == 1000


def test_slow_wander_raises_the_threshold_though_beats_are_alike():
    """At a period of 100 s, the smoothing keeps 0.958 of a wave, and 0.906 of that is off its trend."""
    found = run(Course(45 * np.sin(np.arange(3000) / 16), noise_uv=0))
    assert not found.opened_s
    assert found.least_uv[-100:].mean() == pytest.approx(5.32 * 45 * 0.958 * 0.906 * 2 / np.pi + 1.4, rel=0.03)


def test_changing_between_paced_and_intrinsic_beats_is_no_alarm_and_loses_neither_baseline():
    paced = (np.arange(1500) // 100) % 2
    found = run(Course(-600 * paced + occlusion(1500, 920, 400), paced=paced, noise_uv=8 + 70 * paced))
    assert not found.causes
    assert found.level_uv[[250, 350, 450], 0] == pytest.approx([0, -600, 0], abs=40)
    assert (found.statuses[112:] == "monitoring").all()
    [opened_s] = found.opened_s
    assert 920 < opened_s < 990
    assert found.endings == ["recovered"]


def test_a_lead_without_st_is_not_blinded_for_good():
    values = np.tile(LEVEL, (1700, 1, 1))
    values[:, 0, 0] += np.rint(step(1700, 100, 3000, 20) + step(1700, 1500, 3000, 20)).astype(int)
    for engine in (core, twin):
        found = Outcome(engine.run(*config(lead={"st_valid": 0}), values), 1)
        assert found.endings == ["persistent"]
        assert [round(at_s, -2) for at_s in found.opened_s] == [100, 1500]


@pytest.mark.parametrize("away_uv", [0, 60, -400])
def test_a_displacement_is_left_out_of_the_paced_baseline(away_uv):
    paced = np.arange(480) >= 400
    found = run(Course(-600 * paced + step(480, 300, away_uv), paced=paced, noise_uv=0), drift_s=0)
    assert found.level_uv[-1] == pytest.approx(-600, abs=1)
    assert found.moves[411] == "carried"
    assert not found.endings


def test_a_lost_lead_holds_its_episode_open_and_another_can_still_alarm():
    seen = two(np.arange(900) < 200, np.ones(900, bool))
    found = run(Course(two(step(900, 100, 400, 20), occlusion(900, 500, 400, 100)), seen=seen))
    assert [round(at_s, -2) for at_s in found.opened_s] == [100, 500]
    assert found.endings == ["superseded"]


@pytest.mark.parametrize("within_s", [22, 26, 30])
def test_no_change_of_the_qrs_however_large_excuses_a_gradual_rise(within_s):
    found = run(Course(step(450, 200, 300, within_s), gain=1 + step(450, 200 + within_s / 2, 1, 2)))
    assert len(found.opened_s) == 1 and not found.causes


def test_brief_steps_of_st_and_the_qrs_do_not_wear_a_slow_rise_away():
    t = np.arange(2400)
    found = run(Course(t / 12 + 80 * (t % 200 > 180), gain=1 + 0.3 * ((t + 19) // 200 % 2), noise_uv=0), drift_s=0)
    assert max(found.steps_uv, default=0) <= np.ceil(70 / 12)  # what the rise adds from a step to its verdict
    assert len(found.opened_s) == 1


@pytest.mark.parametrize(("cause", "change"), [("gain", 0.5 / 1.25), ("conduction", 0.2)])
def test_a_shift_tells_how_much_the_qrs_changed(cause, change):
    """As a fraction of the mean amplitude, less three mean deviations of at most 2 % each."""
    assert change - 0.06 < run(SHIFTS[cause]).events.shifts["qrs_change_q12"][0] / 4096 < change + 0.02


def test_beats_that_scatter_about_the_baseline_are_no_recovery():
    st_uv = step(500, 100, 300, 20)
    st_uv[300:400] = np.resize([600, -600], 100)
    assert not run(Course(st_uv)).endings


def test_a_lapse_costs_twice_its_length():
    """ST is gone for 8 s. The displacement lags as much on its way back as on its way down, so it is too."""

    def opened_s(lapse_s):
        st_uv = 184 * (step(300, 100, 1) - step(300, 125, 1) + step(300, 125 + lapse_s, 1))
        return run(Course(st_uv, noise_uv=0), glrt_ratio_q8=65535, drift_s=0).opened_s[0]

    assert opened_s(8) - opened_s(0) == pytest.approx(3 * 8, abs=3)
