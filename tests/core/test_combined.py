"""The default rule on series whose truth is known. Every course runs on both engines, which must agree."""

import numpy as np
import pytest
from support.trends import LEVEL, Course, Outcome, config, line, occlusion, step

from ischemon.core.decide import alarms as core
from ischemon.pyref.decide import alarms as twin
from ischemon.verification.agreement import ALARM_S


def run(course, **fields):
    got, expected = course.run(core, **fields), course.run(twin, **fields)
    assert (got.endings, got.causes) == (expected.endings, expected.causes)
    for name in ("opened_s", "closed_s", "onsets_s"):  # as near as `verify` asks of whole runs
        assert getattr(got, name) == pytest.approx(getattr(expected, name), abs=ALARM_S), name
    assert (got.statuses != expected.statuses).sum() <= ALARM_S * (got.statuses[1:] != got.statuses[:-1]).sum()
    assert got.events.shifts["sample"].tolist() == expected.events.shifts["sample"].tolist()
    # A step rounds by half a uV, and the baseline keeps that. Drift stalls within drift_s / 2^15 uV, the offset for
    # rate within 2^-1 uV, and the variability, which the threshold takes 4.75 times, within 2^-5 uV.
    rounding_uv = 0.51 * (1 + len(got.causes))
    assert got.steps_uv == pytest.approx(expected.steps_uv, abs=rounding_uv)
    same = np.ones(len(got.level_uv), bool)  # but between two times of one event, at which the baseline may move
    for times_s in zip(got.opened_s + got.closed_s, expected.opened_s + expected.closed_s, strict=True):
        same[int(min(times_s)) : int(max(times_s))] = False
    np.testing.assert_allclose(got.level_uv[same], expected.level_uv[same], rtol=0, atol=rounding_uv + 0.6)
    # The allowance for rate is 8 times a ratio of intervals in Q4, of 100 ticks or more, that is floored in Q8.
    allowance_uv = 70 * 8 * (5 / 1600 + 1 / 256) * np.ndim(course.rate_bpm)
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
        Course(step(400, 200, 180), gain=1 + step(400, 200, 0.08)),
        Course(step(400, 200, 400), gain=1 + step(400, 200, 0.4)),
        Course(step(400, 200, 400), terminal_uv=step(400, 200, 160)),
        Course(step(400, 200, 180), gain=1 + step(400, 150, 0.4)),
        Course(line(400, (190, 0), (230, 300)), gain=1 + line(400, (190, 0), (230, 0.4))),
    ],
    ids=["same QRS", "small change", "ST made the amplitude", "ST made the end", "another time", "both gradual"],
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
    # What the ischemia grows within the step is estimated from what it grows afterwards, to a tenth of its size.
    assert sum(found.steps_uv) <= 150 + abs(size_uv) / 10 + course.noise_uv


def test_one_change_of_the_qrs_excuses_one_step():
    found = run(Course(step(400, 200, 150) + step(400, 225, 200), gain=1 + step(400, 200, 0.5)))
    assert len(found.causes) == len(found.opened_s) == 1


@pytest.mark.parametrize(
    ("back_s", "within_s", "qrs_back", "alarms"),
    [(300, 60, 1, 0), (300, 1, 1, 0), (300, 120, 1, 0), (300, 60, 0.2, 1), (300, 1, 0, 1), (900, 60, 1, 1)],
)
def test_a_shift_that_fades_is_taken_back(back_s, within_s, qrs_back, alarms):
    come, gone = step(1100, 200, 1), step(1100, back_s, 1, within_s)
    found = run(Course(200 * (come - gone), gain=1 + 0.4 * (come - qrs_back * gone)))
    assert len(found.opened_s) == alarms


def test_a_step_within_the_noise_is_left_to_drift():
    found = run(Course(two(step(300, 200, 180), step(300, 200, 25)), gain=1 + step(300, 200, 0.5), noise_uv=2))
    assert found.events.shifts["lead"].tolist() == [0]


@pytest.mark.parametrize("size_uv", [300, -600])
def test_a_fresh_displacement_from_a_settled_episode_alarms(size_uv):
    found = run(Course(step(1400, 100, 200) + occlusion(1400, 600, size_uv, rise_s=10)))
    assert [round(at_s, -2) for at_s in found.opened_s] == [100, 600]
    assert found.endings == ["superseded", "recovered"]
    assert found.closed_s[0] == found.opened_s[1]
    assert found.level_uv[-1] == pytest.approx(200, abs=10)
    assert len([at_s for at_s in found.onsets_s if 600 < at_s <= found.opened_s[1]]) == 1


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
    assert found.closed_s[0] == pytest.approx(found.opened_s[0] + 1200, abs=2)
    assert 2100 < found.opened_s[1] < 2160


def test_an_episode_that_ends_a_little_off_the_baseline_has_recovered():
    found = run(Course(occlusion(900, 100, 1000) + step(900, 300, 150, 100)))
    assert found.endings == ["recovered"]
    assert len(found.opened_s) == 1
    assert found.level_uv[-1] == pytest.approx(150, abs=30)


def test_noise_that_hides_an_episode_does_not_end_it():
    noise_uv = 8 + step(700, 300, 150) - step(700, 420, 150)
    found = run(Course(step(700, 100, 150), noise_uv=noise_uv))
    assert not found.endings


@pytest.mark.parametrize("sign", [1, -1])
def test_an_hours_rise_alarms_once_against_the_long_reference(sign):
    found = run(Course(sign * line(4300, (200, 0), (3800, 350), (4000, 350), (4060, 0))))
    [opened_s] = found.opened_s
    assert 2790 < opened_s < 3200  # 246 uV, and what the long reference has followed, and a minute
    assert found.onsets_s[-1] < opened_s - 30
    assert found.endings == ["recovered"]
    assert abs(found.level_uv[int(opened_s) + 1]) < 20


@pytest.mark.parametrize("size_uv", [400, -400, 450, -600, 900])
def test_a_rise_that_outruns_the_baseline_is_one_episode_too(size_uv):
    found = run(Course(line(4500, (200, 0), (3800, size_uv), (4000, size_uv), (4060, 0))))
    assert found.endings == ["recovered"]
    assert found.opened_s[0] < 2900
    assert found.closed_s[0] > 4000


def test_the_baseline_waits_while_st_is_beyond_the_least_displacement():
    found = run(Course(step(900, 100, 85), noise_uv=2), glrt_ratio_q8=65535)  # too small to last, and no step counts
    assert not found.opened_s
    assert abs(found.level_uv[-1]) < 3


def test_a_days_wander_is_no_alarm():
    hours = np.arange(86400) / 3600
    assert not Course(200 * np.sin(2 * np.pi * hours / 24) + 50 * np.sin(2 * np.pi * hours / 2)).run(core).opened_s


@pytest.mark.parametrize(("intracardiac", "noise_uv", "variabilities"), [(0, 60, 1.5), (1, 8, 12.5), (1, 60, 12.5)])
def test_the_slow_threshold_grows_with_the_noise(intracardiac, noise_uv, variabilities):
    expected_uv = 246 + variabilities * 0.37 * noise_uv  # the mean distance of a median of seven, in Gaussian noise
    found = run(Course(line(3600, (0, 0), (3600, 700)), noise_uv=noise_uv), intracardiac=intracardiac, drift_s=300)
    assert found.events.alarms["threshold_q8"][0] / 256 == pytest.approx(expected_uv, rel=0.08)


def exercise(end_s, *starts_s):
    """140 bpm for five minutes, which lowers ST by 250 uV with a lag."""
    effort = sum(line(end_s, (at_s, 0), (at_s + 30, 1), (at_s + 300, 1), (at_s + 330, 0)) for at_s in starts_s)
    return -250 * np.convolve(effort, np.full(30, 1 / 30))[:end_s], 70 + 65 * effort


def test_what_st_usually_does_at_a_rate_is_learnt_and_then_the_threshold_stays_low():
    st_uv, rate_bpm = exercise(2000, 300, 1400)
    found = run(Course(st_uv, rate_bpm=rate_bpm))
    assert not found.opened_s
    assert found.least_uv[360] > 250
    assert found.statuses[360] == "low_sensitivity"
    assert found.least_uv[1650] < 140
    assert found.level_uv[1650] == pytest.approx(-250, abs=25)
    assert found.least_uv[-1] == pytest.approx(70, abs=2)
    ischemic = run(Course(st_uv + occlusion(2000, 1520, -250, 150), rate_bpm=rate_bpm))
    assert 1520 < ischemic.opened_s[0] < 1580


def test_the_threshold_follows_the_noise_and_the_status_says_so():
    found = run(Course(np.zeros(1500), noise_uv=8 + line(1500, (200, 0), (400, 150), (500, 150), (900, 0))))
    assert not found.opened_s
    assert found.least_uv[150] == 70
    assert found.least_uv[400:500].mean() == pytest.approx(1.84 * 158 * 2 / np.sqrt(np.pi), rel=0.15)  # of the jitter
    assert found.statuses[[150, 450, 1450], 0].tolist() == ["monitoring", "low_sensitivity", "monitoring"]


def test_slow_wander_raises_the_threshold_though_beats_are_alike():
    found = run(Course(40 * np.sin(np.arange(1500) / 8), noise_uv=2))
    assert not found.opened_s
    assert found.least_uv[-100:].mean() == pytest.approx(4.75 * 40 * 2 / np.pi, rel=0.15)


def test_changing_between_paced_and_intrinsic_beats_is_no_alarm_and_loses_neither_baseline():
    paced = (np.arange(1500) // 100) % 2
    found = run(Course(-600 * paced + occlusion(1500, 920, 400), paced=paced, noise_uv=8 + 70 * paced))
    assert not found.causes
    assert found.level_uv[[250, 350, 450], 0] == pytest.approx([0, -600, 0], abs=40)
    assert found.least_uv[390] > 1.1 * found.least_uv[490]
    assert (found.statuses[130:] == "monitoring").all()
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


@pytest.mark.parametrize(("away_uv", "from_s", "carried_uv"), [(15, 300, 0), (25, 300, 25), (60, 395, 60)])
def test_a_displacement_of_two_sigmas_is_left_out_of_the_paced_baseline(away_uv, from_s, carried_uv):
    paced = np.arange(480) >= 400
    found = run(Course(-600 * paced + away_uv * (np.arange(480) >= from_s), paced=paced, noise_uv=0), drift_s=0)
    assert found.level_uv[-1] == pytest.approx(-600 + away_uv - carried_uv, abs=1)


def test_a_large_qrs_raises_the_slow_threshold_to_twice_the_setting():
    found = run(Course(line(5400, (0, 0), (5400, 700))), st_shift_qr_q12=1024, drift_s=300)
    assert found.events.alarms["threshold_q8"][0] / 256 == pytest.approx(2 * 1000 / 4, abs=1)


def test_noise_adds_at_most_eleven_settings_to_an_electrograms_slow_threshold():
    course = Course(line(3600, (0, 0), (3600, 500)), noise_uv=60)
    found = run(course, intracardiac=1, st_shift_uv=10, drift_s=120)
    assert found.events.alarms["threshold_q8"][0] / 256 == pytest.approx(35 + 1.5 * 0.37 * 60 + 110, rel=0.08)


def test_the_allowance_for_rate_is_at_most_sixteen_settings():
    found = run(Course(np.zeros(400), rate_bpm=50 + step(400, 300, 262)))
    assert found.least_uv.max() == pytest.approx(17 * 70, abs=2)


def test_a_shift_too_small_to_alarm_is_taken_out_once_it_has_lasted_30_s():
    found = run(Course(step(400, 200, 85), gain=1 + step(400, 200, 0.5), noise_uv=2), glrt_ratio_q8=255 * 256)
    [at_s] = found.events.shifts["sample"] / 250
    assert 230 <= at_s <= 231 + 8  # it is sought every 8 s
    assert not found.opened_s


def test_a_settled_episode_takes_a_new_plateau_after_90_s_off_the_old():
    found = run(Course(step(1900, 100, 800) - step(1900, 500, 400), noise_uv=2))
    assert found.endings == ["persistent"]
    assert found.closed_s == pytest.approx([500 + 4 + 90 + 1200], abs=3)  # the median of 7 s follows in 4 s


@pytest.mark.parametrize("within_s", [22, 26, 30])
def test_no_change_of_the_qrs_however_large_excuses_a_gradual_rise(within_s):
    found = run(Course(step(450, 200, 300, within_s), gain=1 + step(450, 200 + within_s / 2, 1, 2)))
    assert len(found.opened_s) == 1 and not found.causes
