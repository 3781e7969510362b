"""Any time for which a lead could not have alarmed is reported, lead by lead."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import ischemon
from ischemon.analysis.coverage import LOST_S, MONITORED, Coverage
from ischemon.core.interface import STATUSES
from ischemon.settings import Settings
from ischemon.settings.records import LeadSetup
from ischemon.simulator import Scenario, simulate

NAMES = ["A", "B"]
RUNS = st.lists(st.tuples(st.tuples(*[st.sampled_from(STATUSES)] * 2), st.integers(1, 15)), min_size=1, max_size=12)


def covered(runs, block_s=1000):
    """`runs` are the statuses of both leads, and for how many seconds."""
    statuses = [pair for pair, n in runs for _ in range(n)]
    events = np.zeros((len(statuses), 2), [("lead", int), ("status", int), ("attentive", int)])
    events["lead"], events["status"] = (0, 1), [list(map(STATUSES.index, pair)) for pair in statuses]
    times_s = np.arange(1.0, len(statuses) + 1).repeat(2)
    coverage, changes = Coverage(Settings().resolved("surface"), [LeadSetup(name, 1.0) for name in NAMES]), []
    for first in range(0, events.size, 2 * block_s):
        block = slice(first, first + 2 * block_s)
        changes += coverage.add(events.ravel()[block], times_s[block], times_s[block] < 0)[1]
    return statuses, coverage, [tuple(change.values()) for change in changes]


@given(RUNS, st.integers(1, 9))
def test_the_spans_hold_exactly_the_seconds_without_monitoring_however_they_come(runs, block_s):
    statuses, coverage, changes = covered(runs, block_s)
    told = [
        (span["lead"], second, span["reason"])
        for span in coverage.unmonitored()
        for second in range(int(span["start_s"]), int(span["end_s"]))
    ]
    truth = [(name, i, pair[lead]) for lead, name in enumerate(NAMES) for i, pair in enumerate(statuses)]
    assert told == [row for row in truth if row[2] not in MONITORED]
    _, whole, all_at_once = covered(runs)
    assert (changes, coverage.lost_leads()) == (all_at_once, whole.lost_leads())
    for (lead, name), first in itertools.product(enumerate(NAMES), range(len(statuses) - LOST_S + 1)):
        if all(pair[lead] not in MONITORED and pair[1 - lead] in MONITORED for pair in statuses[first:][:LOST_S]):
            losses = [loss for loss in coverage.lost_leads() if loss["lead"] == name]
            assert any(loss["start_s"] <= first <= loss["end_s"] - LOST_S for loss in losses)


def test_a_loss_is_told_once_and_outlasts_a_time_in_which_all_are_blind():
    _, coverage, changes = covered(
        [
            (("learning", "learning"), 20),
            (("monitoring", "noisy"), LOST_S - 1),
            (("monitoring", "monitoring"), 21 - LOST_S),
            (("monitoring", "noisy"), 2),
            (("monitoring", "lead_off"), 28),
            (("tachyarrhythmia", "tachyarrhythmia"), 20),
            (("monitoring", "lead_off"), 10),
            (("monitoring", "low_sensitivity"), 200),
            (("monitoring", "noisy"), LOST_S),
            (("lead_off", "noisy"), 25 - LOST_S),
        ]
    )
    assert changes[:2] == [(40 + LOST_S, "B", True, "lead_off"), (101, "B", False, "low_sensitivity")]
    assert (
        coverage.warnings()[0]
        == "lead B was lost for 85 s while others went on: 40 to 100 s (lead off), 300 to 325 s (noisy)"
    )


def test_a_lead_that_falls_off_is_named_though_the_monitor_goes_on():
    signals_mv = simulate(Scenario(duration_s=120, fs=250, channels=("V3", "V4"), occlusions_s=())).signals_mv
    signals_mv[60 * 250 : 100 * 250, 1] = 0
    summary = ischemon.analyze(ischemon.Recording(signals_mv, 250, ["V3", "V4"]), baseline_s=30).summary
    (loss,) = summary["monitoring"]["lost_leads"]
    assert (loss["lead"], loss["reason"]) == ("V4", "lead_off")
    assert 60 <= loss["start_s"] <= 67 and 100 <= loss["end_s"] <= 105
    assert summary["monitoring"]["suspended"] == []
    assert summary["warnings"][0].startswith("lead V4 was lost for ")
