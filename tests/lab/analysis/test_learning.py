import numpy as np
import pytest
from support import hearts

import ischemon

BEATS_S = hearts.steady(70, 200)


def signal_mv(st_mv, noise=0.01):
    return hearts.draw(BEATS_S, 200, 250, st=st_mv, leads=1, noise=noise)


def moved(warnings):
    return [warning for warning in warnings if "while its baseline was learnt" in warning]


@pytest.mark.parametrize(("from_s", "size_mv", "warns"), [(30, 0.3, 1), (140, -0.3, 1), (185, 0.3, 0), (90, 0.06, 0)])
def test_st_that_moves_while_the_baseline_is_learnt_is_warned_of(from_s, size_mv, warns):
    x_mv = signal_mv(np.interp(BEATS_S, [from_s, from_s + 15], [0, size_mv]))
    found = moved(ischemon.analyze(ischemon.Recording(x_mv, 250, ["II"])).summary["warnings"])
    assert [int(warning.split()[5]) for warning in found] == pytest.approx([300] * warns, abs=20)


def test_noise_is_not_taken_for_such_a_move():
    x_mv = signal_mv(np.random.default_rng(0).normal(0, 0.15, len(BEATS_S)))
    assert not moved(ischemon.analyze(ischemon.Recording(x_mv, 250, ["II"])).summary["warnings"])


def test_a_running_monitor_says_it_once():
    monitor = ischemon.Monitor(250, leads=["II"])
    for block in np.array_split(signal_mv(0.3 * (BEATS_S > 30)), 20):
        monitor.push(block)
    assert len(moved(monitor.summary["warnings"])) == 1
