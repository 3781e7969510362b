"""Faults are planted in the lifted C and compiled. `verify` must exit with 1 and name the stage first."""

import pytest
from support.faults import FaultyTracer
from support.porting import BRISK_OPTIONS

from ischemon.analysis.device_calls import tape_of
from ischemon.targets import tracing
from ischemon.targets.stages import STAGES
from ischemon.verification import run as verification_run

FAULTS = [
    ("front", "undo_run", "wrong shift", r"(?<=\) >> )3"),
    ("front", "double_run", "dropped rounding", r"(?<=\+ )8"),
    ("wavelet", "low_pass", "swapped sign", r" \+(?= value)"),
    ("beats", "envelope_step", "swapped sign", r" \+(?= slope_late)"),
    ("beats", "candidates_measure_lead", "wrong shift", r"(?<=before >> )4"),
    ("template", "take_window", "wrong shift", r"(?<=, )16"),
    ("template", "correlation_q12", "wrong shift", r"(?<=energy >> )9"),
    ("baseline", "baseline_at_q4", "dropped rounding", r"512"),
    ("baseline", "baseline_fit", "swapped sign", r" -(?= knots_adu_q4\[0\])"),
    ("delineation", "delineation_qrs", "swapped sign", r" \+(?= OUTSIDE_TICKS)"),
    ("delineation", "knot_place", "swapped sign", r" -(?= PQ_KNOT_TICKS)"),
    ("slopes", "height_q4", "dropped rounding", r"(?<=\+ )128"),
    ("slopes", "fit_flank", "swapped sign", r" -(?= before\))"),
    ("angles", "angles_measure", "wrong shift", r"(?<=>> )5"),
    ("angles", "angles_measure", "dropped rounding", r"(?<=\+ )16(?=\D.*\n.*down_q7)"),
    ("angles", "angles_measure", "dropped rounding", r"(?<=\+ )16(?=\D.*\n.*r_q7)"),
    ("angles", "angles_measure", "dropped rounding", r"(?<=\+ )16(?=\D.*\n})"),
    ("angles", "inclination_q12", "swapped sign", r" \+(?= ATAN_1_Q9)"),
    ("st", "st_level_q4", "swapped sign", r" -(?= level_adu_q4)"),
    ("st", "deviation_q4", "wrong shift", r"(?<=, )8"),
    ("series", "follow_jitter", "wrong shift", r"(?<=<< )8"),
    ("glrt", "glrt_statistic_q8", "wrong shift", r"(?<=<< )21"),
    ("glrt", "glrt_fit", "swapped sign", r" -(?= rest_q8)"),
    ("alarms", "follow_levels", "wrong shift", r"TREND_BITS"),
    ("monitor", "to_uv_ms_q8", "wrong shift", r"(?<=>> )24"),
    ("template", "overlap", "overflow", r"templates->leads\[i\]\.weight_q12|lead->weight_q12"),
]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return FaultyTracer([fault[1:] for fault in FAULTS], tmp_path_factory.mktemp("faults"))


@pytest.fixture
def plant(compiled, monkeypatch):
    monkeypatch.setattr(tracing, "tracer", compiled)
    return lambda number: setattr(compiled.fault, "value", number)


@pytest.fixture
def whole_build(monkeypatch):
    """A fault in the core would be in the extension too, so comparing the two builds would not give it away."""
    monkeypatch.setattr(verification_run, "host_events", lambda prepared: tracing.TracedRun(tape_of(prepared)).events)


def test_every_stage_has_a_fault():
    assert {stage for stage, *_ in FAULTS} == set(STAGES)


def test_with_no_fault_switched_on_it_passes(plant, verify, occlusion):
    plant(0)
    status, summary, _ = verify(occlusion, "--end", 60, "--calls", 12, *BRISK_OPTIONS)
    assert (status, summary["failures"]) == (0, {})


@pytest.mark.parametrize("number", range(1, len(FAULTS) + 1), ids=[" ".join(fault[:3]) for fault in FAULTS])
def test_a_planted_fault_fails_and_its_stage_is_named(plant, whole_build, verify, occlusion, number):
    stage, _, kind, _ = FAULTS[number - 1]
    plant(number)
    end_s = {"glrt": 30, "alarms": 60}.get(stage, 12)
    calls = 30 if stage == "angles" else 12  # a dropped rounding shows in about one angle of five
    front_end = ["--highpass", 1, "--fs", 128] * (stage == "front")
    status, summary, said = verify(occlusion, "--end", end_s, "--calls", calls, *front_end, *BRISK_OPTIONS)
    assert (status, summary["passed"], summary["stages"][stage]["status"]) == (1, False, "differs")
    assert f"differs from float in stage {stage}" in said
    assert kind != "overflow" or any("overflows int32_t" in problem for problem in summary["failures"][stage])


def test_lifted_c_that_differs_from_the_extension_fails(plant, verify, occlusion):
    plant(1 + [fault[1] for fault in FAULTS].index("angles_measure"))
    assert "give different events" in verify(occlusion, "--end", 5)[1]["failures"]["monitor"][-1]
