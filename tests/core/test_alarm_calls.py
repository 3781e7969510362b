"""The alarm's stages call by call, as `verify` compares them, on signals that reach all of them."""

import numpy as np
import pytest
from support import hearts
from support.calls import assert_agrees, compared
from support.kernels import records

from ischemon.core.interface import RULES
from ischemon.simulator import Scenario, simulate


def eventful(seed):
    """A shift that fades, a burst of exercise, and an episode that settles and is superseded."""
    rng, beats_s = np.random.default_rng(seed), [0.6]
    while beats_s[-1] < 758:
        beats_s.append(beats_s[-1] + np.interp(beats_s[-1], [150, 160, 200, 210], [0.9, 0.48, 0.48, 0.9]))
    st = np.interp(beats_s, [60, 61, 90, 130, 330, 350, 590, 610], [0, 0.15, 0.15, 0, 0, 0.9, 0.9, 1.8])
    st += np.interp(beats_s, [670, 690], [0, -1.8]) + rng.normal(0, 0.012, len(beats_s))
    gain = np.interp(np.arange(760 * 250) / 250, [60, 61, 90, 130], [1, 1.5, 1.5, 1])[:, None]
    return np.rint(1000 * gain * hearts.draw(np.array(beats_s), 760, 250, st=st, seed=seed))


def paced(seed):
    scenario = Scenario(
        seed=seed,
        duration_s=240,
        channels="intracardiac",
        fs=250,
        occlusions_s=((130, 240),),
        pacing="ventricular",
        paced_s=((50, 110), (170, 240)),
    )
    return np.rint(simulate(scenario).signals_mv[:, :2] * 500).clip(-32767, 32767)


def compared_names(tally):
    return {name for name, each in tally.decisions.items() if each.compared}


def test_the_combined_rule():
    tally = compared(records(baseline_s=30), eventful(0), "alarms", {"shifts_add_beat": 20, "shifts_measure_qrs": 20})
    assert_agrees(tally, most_ties=0.005)
    assert compared_names(tally) >= {"rules", "episodes"}


@pytest.mark.parametrize("stage", ["series", "alarms", "monitor"])
def test_paced_and_intrinsic_beats_in_economy_mode(stage):
    given = records(
        preset="intracardiac",
        baseline_s=30,
        economy=1,
        st_only=1,
        lead={"tp_baseline": [0, 1], "uv_per_adu_q16": 2**17},
    )
    assert_agrees(compared(given, paced(1), stage, {"measure_beat": 60}), most_ties=0.005)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("economy", [0, 1])
def test_each_rule_with_a_lead_that_has_no_st(rule, economy):
    given = records(baseline_s=20, glrt_window_s=30, rule=RULES.index(rule), economy=economy, lead={"st_valid": [1, 0]})
    most = dict.fromkeys(("shifts_add_beat", "shifts_measure_qrs", "shifts_close_point", "thresholds_follow_rate"), 5)
    tally = compared(given, eventful(1)[290 * 250 : 390 * 250], "alarms", most)
    assert_agrees(tally, most_ties=0.005)
    assert "rules" in compared_names(tally)
