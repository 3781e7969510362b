"""The search for shifts call by call, as `verify` compares it, on changes that lie near its limits."""

import numpy as np
from support import hearts
from support.calls import assert_agrees, compared
from support.kernels import records

from ischemon.verification.checks import CHECKS


def restless(seed):
    """A change every 50 s, of any suddenness, in which ST, the size of the QRS and its end each may take part."""
    rng, beats_s, time_s = np.random.default_rng(seed), np.arange(0.6, 898, 0.9), np.arange(900 * 250) / 250
    starts_s = np.arange(70, 860, 50)
    corners_s = np.column_stack([starts_s, starts_s + rng.choice([1, 4, 10, 18, 30], len(starts_s))]).ravel()

    def course(at_s, size):
        levels = rng.uniform(-size, size, len(starts_s)) * (rng.random(len(starts_s)) < 0.7)
        return np.interp(at_s, corners_s, np.repeat(np.r_[0, levels], 2)[1:-1])

    st = course(beats_s, 0.25) + rng.normal(0, 0.025, len(beats_s))
    x = hearts.draw(beats_s, 900, 250, st=st, seed=seed)
    late = np.exp(-0.5 * (((time_s - 0.6) % 0.9 - 0.06) / 0.016) ** 2) * course(time_s, 0.3)
    gain = 1 + course(time_s, 0.3)[:, None] + np.column_stack([course(time_s, 0.08) for _ in range(2)])
    return np.rint(1000 * (gain * x + late[:, None]))


def test_changes_between_a_shift_and_ischemia():
    most = dict.fromkeys(CHECKS["alarms"], 20) | {"combined_watch": 2000}
    tallies = [compared(records(baseline_s=30), restless(seed), "alarms", most) for seed in range(2)]
    for tally in tallies:
        assert_agrees(tally, most_ties=0.005)
    assert any("shift's step" in tally.values for tally in tallies)
