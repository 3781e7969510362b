"""Both engines must follow each rule."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.kernels import HIGH, LOW, SEED, floats
from support.trends import LEVEL, SIGMA, config

from ischemon.core import replay as core
from ischemon.core.interface import DETECTORS, EVIDENCE, FEATURES, RULES, STATES, STATUSES
from ischemon.pyref import bounds
from ischemon.pyref import replay as twin

both = pytest.mark.parametrize("engine", [core, twin], ids=["core", "twin"])


def course(shifts, leads=1, seed=0, noise=0.5, end_s=500):
    """Series that are displaced by `shifts` from 100 to 300 s, with ramps of 20 s."""
    shape = np.interp(np.arange(end_s), [100, 120, 300, 320], [0, 1, 1, 0])[:, None, None]
    scatter = np.random.default_rng(seed).laplace(0, noise * SIGMA / np.sqrt(2), (end_s, leads, 4))
    return np.rint(LEVEL + shape * shifts + scatter).clip(LOW, HIGH).astype(np.int16)


def decisions(events):
    return [
        (a["sample"] / 250, a["active"], a["detector"], a["lead"], a["feature"], a["evidence"]) for a in events.alarms
    ]


def episode(events):
    """The feature and evidence of the one episode, which must open soon after 100 s and close after 300 s."""
    (start_s, active, _, _, feature, evidence), (end_s, *_) = decisions(events)
    assert active and 100 < start_s < 180 and 300 < end_s < 400
    return FEATURES[int(feature)], EVIDENCE[int(evidence)]


SCENES = (SEED, st.sampled_from(RULES), st.booleans(), st.booleans(), st.floats(0, 40), st.floats(0.2, 3))


def scene(seed, rule, scale_free, st_valid, sigmas, noise, **fields):
    shifts = sigmas * SIGMA * np.random.default_rng(seed).uniform(-1, 1, (2, 4))
    given = config(rule, 2, scale_free=scale_free, lead={"st_valid": [1, st_valid]}, **fields)
    return (*given, course(shifts, 2, seed, noise, 380)[40:])


def nudged(config, leads, values, sign):
    """With the baseline moved by as much as the core's may be off."""
    leads = leads.copy()
    leads["baseline"]["level_q8"] += sign * int(np.ceil(256 * bounds.drift_steps(config["drift_s"])))
    return config, leads, values


@settings(max_examples=settings().max_examples // 2)
@given(*SCENES)
def test_episodes_are_the_same(seed, rule, scale_free, st_valid, sigmas, noise):
    given = scene(seed, rule, scale_free, st_valid, sigmas, noise, glrt_window_s=30, glrt_transition_s=10)
    got, expected = core.run(*given), twin.run(*given)
    if decisions(got) != decisions(expected):
        assert decisions(got) in [decisions(twin.run(*nudged(*given, sign))) for sign in (1, -1)], "not a tie"
        return
    drift = np.abs(got.seconds["level_q8"] - expected.seconds["level_q8"]).max() / 256
    assert drift <= bounds.drift_steps(given[0]["drift_s"])
    # The combined rule scales D by the jitter, which it floors, over sigma.
    scaled_q8 = 256 * 30 * (bounds.JITTER_UV + bounds.Q8) / SIGMA[2] * (rule == "combined")
    thresholds_q8 = floats(got.seconds["threshold_q8"]), expected.seconds["threshold_q8"]
    np.testing.assert_allclose(*thresholds_q8, rtol=0, atol=1 + scaled_q8)


@given(*SCENES)
def test_fitting_every_second_never_changes_an_alarm(seed, rule, scale_free, st_valid, sigmas, noise):
    some, every = (core.run(*scene(seed, rule, scale_free, st_valid, sigmas, noise, glrt_always=on)) for on in (0, 1))
    assert some.alarms.tolist() == every.alarms.tolist()
    assert not np.isnan(floats(every.seconds["statistic_q8"][2 * 69 :, :3])).any()


@both
@pytest.mark.parametrize("scale_free", [0, 1])
@pytest.mark.parametrize(
    ("rule", "shifts", "cause"),
    [
        ("combined", [0, 0, -300, 0], ("st60", "step")),
        ("angles", [2000, 0, 0, 0], ("angle_up", "step")),
        ("angles", [0, -2000, 0, 0], ("angle_down", "step")),
        ("st", [0, 0, 600, 0], ("st60", "step")),
        ("index", [0, 0, 0, 400], ("ischemic_index", "level")),
    ],
)
def test_each_rule_gives_one_episode_on_its_own_feature_and_none_on_the_others(engine, scale_free, rule, shifts, cause):
    given = config(rule, scale_free=scale_free)
    assert episode(engine.run(*given, course(shifts, noise=0.2))) == cause
    others = {"angles": [0, 0, 600, 400], "index": [2000, 2000, 600, -150]}.get(rule, [2000, 2000, 0, 400])
    assert not len(engine.run(*given, course(others, noise=0.2)).alarms)


@both
def test_the_printed_threshold_is_delta_sigma_d(engine):
    for rule, thresholds in (("angles", [2.5 * 1 * 70] * 2), ("st", [2.5 * 10 * 70])):
        given = config(rule, scale_free=0, glrt_window_s=70, lead={"delta_q12": 2.5 * 4096})
        found = floats(engine.run(*given, course(0, end_s=70)).seconds["threshold_q8"][-1]) / 256
        assert found[~np.isnan(found)].tolist() == thresholds


@both
def test_the_angles_decide_only_where_there_is_no_st(engine):
    given = config(st_shift_uv=100, st_shift_qr_q12=0, angle_shift_q7=1280, drift_s=0)
    assert not len(engine.run(*given, course([3000, 3000, 88, 0], noise=0.2)).alarms)
    given[1]["st_valid"] = 0
    assert episode(engine.run(*given, course([0, 3000, 0, 0]))) == ("angle_down", "step")
    assert not len(engine.run(*given, course([0, 0, 900, 0])).alarms)


@both
@pytest.mark.parametrize(("sigma_deg", "status"), [(7.2, "monitoring"), (7.4, "out_of_reach")])
def test_an_angle_rule_that_nothing_could_pass_is_out_of_reach(engine, sigma_deg, status):
    """T is at most 180 * D / (sqrt(2) * sigma), against 2.4 * sigma * D: they meet at 7.28 degrees."""
    given = config("angles", scale_free=0, lead={"delta_q12": round(2.4 * 4096)})
    given[1]["baseline"]["sigma_q8"][:, :2] = sigma_deg * 128 * 256
    assert STATUSES[int(engine.run(*given, course(0, end_s=80)).seconds["status"][-1])] == status


@both
@pytest.mark.parametrize(
    ("rule", "feature", "sigma", "lead"),
    [("st", 2, 46, {"delta_q12": 1434}), ("index", 3, 10900, {}), ("combined", slice(2), 46 * 128, {"st_valid": 0})],
)
def test_the_other_rules_can_be_out_of_reach_too(engine, rule, feature, sigma, lead):
    for factor, status in ((0.95, "monitoring"), (1, "out_of_reach")):
        given = config(rule, scale_free=0, lead=lead)
        given[1]["baseline"]["sigma_q8"][:, feature] = factor * sigma * 256
        assert STATUSES[int(engine.run(*given, course(0, end_s=80)).seconds["status"][-1])] == status


@both
def test_the_index_rule_tests_the_median_of_its_bin(engine):
    values = course(0)
    values[100:114, 0, 3] += 400
    values[300:316, 0, 3] += 400
    opened = [
        [at for at, active, *_ in decisions(engine.run(*config("index", index_bin_s=n), values)) if active]
        for n in (0, 30)
    ]
    assert opened == [[101, 301], [315]]


@both
def test_the_arteries_detectors_run_in_parallel_and_an_unwatched_lead_is_not_heard(engine):
    given = config("angles", 4, lead={"detector": [DETECTORS.index(name) for name in ("LAD", "RCA", "LCX")] + [-1]})
    values = course([2000, 0, 0, 0], 4)
    values[:, 1], values[:, 2] = np.roll(values[:, 1], 60, axis=0), LEVEL
    found = [
        (active, DETECTORS[int(detector)], lead)
        for _, active, detector, lead, *_ in decisions(engine.run(*given, values))
    ]
    assert found == [(1, "LAD", 0), (1, "RCA", 1), (0, "LAD", 0), (0, "RCA", 1)]


@both
def test_slow_drift_is_followed_and_alarms_if_it_is_not(engine):
    values = course(0, end_s=2000)
    values[:, 0, 2] += np.arange(2000, dtype=np.int16) // 10
    followed = engine.run(*config(drift_s=200), values)
    assert not len(followed.alarms)
    assert followed.seconds["level_q8"][-1, 2] / 256 == pytest.approx(200 - 0.1 * 200, abs=2)  # a ramp lags by tau
    assert decisions(engine.run(*config(drift_s=0), values))[0][4:] == (2, EVIDENCE.index("level"))


@both
def test_the_baseline_stands_still_in_an_episode(engine):
    level_q8 = engine.run(*config(drift_s=600), course([0, 0, 400, 0])).seconds["level_q8"]
    assert np.ptp(level_q8[160:300], axis=0).max() == 0


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("sigma_q8", [1, 256, 2**25])
def test_a_step_from_rail_to_rail_overflows_nothing(rule, sigma_q8):
    given = config(rule, glrt_window_s=128, glrt_transition_s=62, drift_s=0)
    given[1]["baseline"]["level_q8"], given[1]["baseline"]["sigma_q8"] = 256 * LOW, sigma_q8
    values = np.repeat(np.int16([LOW, HIGH, LOW]), 140 * 4).reshape(-1, 1, 4)
    got, expected = ([found[:2] for found in decisions(engine.run(*given, values))] for engine in (core, twin))
    assert got == expected and len(got) == (0 if sigma_q8 == 2**25 and rule != "combined" else 2)


@both
@pytest.mark.parametrize(("rule", "needed_s"), [("st", 70), ("index", 30)])
def test_a_published_rule_waits_for_its_window_and_calls_the_lead_that_opened_ischemic(engine, rule, needed_s):
    events = engine.run(*config(rule, 2, scale_free=1), course([[0, 0, 0, 0], [0, 0, 600, 400]], 2))
    seconds = events.seconds.reshape(-1, 2)
    assert (seconds["status"][:, 0] == STATUSES.index("learning")).sum() == needed_s - 1
    assert [[STATES[int(state)] for state in seconds["state"][at_s]] for at_s in (90, 250)] == [
        ["watching", "watching"],
        ["watching", "ischemic"],
    ]
