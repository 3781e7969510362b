import numpy as np
import pytest
from support.porting import BRISK, simulated_tape

from ischemon.core.interface import EVENT_DTYPES
from ischemon.targets.layout import current_layout
from ischemon.targets.library import index
from ischemon.targets.stages import VECTOR_STAGES
from ischemon.targets.tracing import trace


@pytest.fixture(scope="module")
def tape():
    return simulated_tape(40, 500, ("V2", "V4"), **BRISK)


def test_entries_toml_fits_the_core_and_covers_every_stage():
    assert index()["stale"] == []
    assert {entry["stage"] for entry in current_layout().entries.values()} == set(VECTOR_STAGES)


def test_speed_toml_names_only_what_the_core_has():
    assert index()["unknown_speeds"] == []


def test_calls_are_those_of_the_real_run_and_know_their_beat_and_lead(tape):
    events = np.frombuffer(b"".join(record.data for record in tape.on_host() if record.tag == 0), EVENT_DTYPES[0])
    reported = {(event["beat"], event["lead"]): event for event in events}
    calls = trace(tape, ["angles_measure"])
    assert len(calls) > 70
    for call in calls:
        event = reported[call.beat, call.lead]
        assert call.outputs["angles"]["up_q7"] == event["angle_up_q7"]
        assert event["sample"] < call.sample < event["sample"] + 3 * 500


def test_thinning_keeps_to_its_size_and_keeps_rare_results(tape):
    calls = trace(tape, ["beats_step"], most_bytes=1_000_000)
    assert 500_000 < sum(len(call.request.data) + len(call.answer.data) for call in calls) < 1_100_000
    assert 0.3 < np.mean([call.outputs["result"] != 0 for call in calls]) < 0.7
    assert calls[-1].sample > 39 * 500
