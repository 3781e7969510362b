import numpy as np
import pytest

from ischemon.pyref.papers import roc

OCCLUSION, CONTROL = np.array([0.255, 2.005, 3.005, 50]), np.array([0.0, 0.105, 0.505, 1.005])


def test_the_sweep_is_the_papers():
    assert (roc.DELTAS[0], roc.DELTAS[-1], len(roc.DELTAS)) == (0.01, 40, 4000)
    assert (roc.TRANSITIONS_S[0], roc.TRANSITIONS_S[-1], len(roc.TRANSITIONS_S)) == (2, 58, 15)


def test_curve_and_area_by_hand():
    delta, sensitivity, specificity = roc.roc_curve(OCCLUSION, CONTROL)
    assert delta.tolist() == [0.01, 0.11, 0.26, 0.51, 1.01, 2.01, 3.01]
    assert (4 * sensitivity).tolist() == [4, 4, 3, 3, 3, 2, 1]
    assert (4 * specificity).tolist() == [1, 2, 2, 3, 4, 4, 4]
    assert roc.area_under_curve(OCCLUSION, CONTROL) == 14 / 16
    assert roc.area_under_curve(CONTROL, CONTROL) == 0.5


def test_the_optimum_is_the_middle_of_the_best_designs_plateau():
    best = roc.youden_optimum(np.column_stack([CONTROL, OCCLUSION]), np.column_stack([CONTROL, CONTROL]))
    assert best == (1, pytest.approx(np.sqrt(2), abs=0.01), 0.75, 1)


def test_a_subject_left_out_does_not_set_its_own_threshold():
    occlusion, control = np.array([[1.2], [16], [16], [16]]), np.ones((4, 1))
    assert roc.youden_optimum(occlusion, control).sensitivity == 1
    caught, quiet = roc.leave_one_out(occlusion, control)  # without the first, delta is 4
    assert (caught.tolist(), quiet.tolist()) == ([False, True, True, True], [True] * 4)


def test_on_noise_only_the_in_sample_optimum_looks_good():
    rng = np.random.default_rng(0)
    inside, outside = [], []
    for occlusion, control in rng.lognormal(size=(100, 2, 12, 8)):
        inside.append(sum(roc.youden_optimum(occlusion, control)[2:]) - 1)
        outside.append(np.mean(roc.leave_one_out(occlusion, control), axis=1).sum() - 1)
    assert np.mean(inside) > 0.35
    assert abs(np.mean(outside)) < 3 * np.std(outside) / np.sqrt(len(outside))  # zero by symmetry


def test_intervals():
    assert roc.proportion_interval(np.ones(10, dtype=bool)) == pytest.approx((0.025**0.1, 1))
    low, high = roc.area_interval(OCCLUSION, CONTROL)
    assert low < 14 / 16 < high == 1


def test_first_alarm():
    times, scores = np.array([30.0, 10, 20]), np.array([5.0, 1, 3])
    assert roc.first_alarm(times, scores, 1) == 20
    assert np.isnan(roc.first_alarm(times, scores, 5))
