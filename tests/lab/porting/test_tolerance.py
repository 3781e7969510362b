"""What `--tolerance` lets through in the chain, on a run with an alarm whose events are changed by hand."""

import pytest
from support.porting import simulated_tape

from ischemon.porting.bounds import Scale
from ischemon.porting.tolerance import tolerate_events
from ischemon.targets.answers import current_answers
from ischemon.targets.records import Record, words

ANSWERS = current_answers()
CORDIC = {"beat.angle_up_q7": 2}


@pytest.fixture(scope="module")
def events():
    return simulated_tape(300, 250, ("V2",), baseline_s=30).on_host()


def judged(events, got):
    return tolerate_events(events, got, [Scale(250, [1.0])], ANSWERS)


def changed(events, changes):
    """Adds to the named fields in the last event of each kind."""
    got = list(events)
    for name, change in changes.items():
        kind, field = name.split(".")
        at = max(at for at, event in enumerate(got) if ANSWERS.name(event) == kind)
        values = ANSWERS.values(got[at])
        got[at] = Record(got[at].tag, words(*(values | {field: values[field] + change}).values()))
    return got


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        (CORDIC | {"second.value[0]": 40, "second.statistic_q8[1]": 9}, None),
        (CORDIC | {"alarm.sample": 500}, None),
        ({"beat.slope_up_uv_ms_q8": 1, "beat.angle_up_q7": 12}, None),
        ({"second.value[0]": 1}, "value[0]"),
        (CORDIC | {"second.value[2]": 1}, "value[2]"),
        (CORDIC | {"second.status": 1}, "status"),
        (CORDIC | {"alarm.sample": 750}, "sample"),
        ({"alarm.sample": 250}, "sample"),
        ({"beat.sample": 1}, "sample"),
        ({"beat.qrs_end": 1}, "qrs_end"),
        ({"beat.st60_uv_q4": 16}, "st60_uv_q4"),
        ({"saturations.saturations": 1}, "saturations"),
    ],
)
def test_a_value_may_differ_within_its_bound_or_because_its_input_does(events, changes, fault):
    found = judged(events, changed(events, changes))
    assert (found.fault and found.fault.field) == fault
    assert found.same_beats == ("beat.sample" not in changes)
    assert found.same_alarms == (changes.get("alarm.sample", 0) <= 500)


def test_a_lost_alarm_or_a_cut_output_fails(events):
    silent = judged(events, [event for event in changed(events, CORDIC) if ANSWERS.name(event) != "alarm"])
    assert (silent.same_beats, silent.same_alarms, silent.fault.field) == (True, False, "(count of alarm events)")
    for got in (events[:-1], [], events + events, [Record(40, words(1)), *events], [Record(0, b""), *events[1:]]):
        assert judged(events, got).fault


@pytest.mark.parametrize(("changes", "is_one_monitor", "passes"), [(CORDIC, 1, 1), (CORDIC, 0, 0), ({}, 1, 0)])
def test_a_record_follows_from_what_its_monitor_measured_before_a_flush(events, changes, is_one_monitor, passes):
    def saved(word):
        return [Record(61, words(4, word)), events[-1]]

    scale = Scale(250, [1.0])
    scales = [scale, scale if is_one_monitor else Scale(250, [1.0])]
    found = tolerate_events([*events, *saved(1)], [*changed(events, changes), *saved(2)], scales, ANSWERS)
    assert (found.fault is None) == passes
    assert found.passed_records == len(events) + 2 * passes
