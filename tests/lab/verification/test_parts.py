"""The score keeping, the range table, the end-to-end comparison and the front end, against values worked by hand."""

import dataclasses
import math

import numpy as np
import pytest
from support import hearts
from support.porting import hostile_tape

import ischemon
from ischemon.analysis.excerpt import Request
from ischemon.analysis.prepare import prepare
from ischemon.analysis.run import run
from ischemon.targets.tracing import TracedRun
from ischemon.verification.agreement import agreement
from ischemon.verification.frontend import FrontEnd, digitised, front_ends, loss
from ischemon.verification.ranges import ranges_of, spare_bits
from ischemon.verification.tally import Decisions, Place, Values

HERE, THERE = Place(1.0, 0, "I"), Place(2.0, 1, "II")


def test_the_worst_error_and_the_one_closest_to_its_bound_are_kept_apart():
    values = Values("uV")
    values.add(304, 300.0, 8, 0.5, HERE)
    values.add([403], [400.0], 2, 0.5, THERE)
    assert (values.worst.place, values.closest.place, values.failures) == (HERE, THERE, 1)
    assert values.snr_db == pytest.approx(40)


@pytest.mark.parametrize(("fixed", "exact"), [(1, math.nan), ([1, 2], [1.0]), ([1], [math.nan])])
def test_a_value_that_only_one_side_has_is_a_failure(fixed, exact):
    values = Values("")
    values.add(fixed, exact, 1000, 1, HERE)
    assert values.failures == 1


def test_ties_are_told_from_failures():
    decisions = Decisions()
    for exact, is_tie, place in ((1, True, HERE), (2, True, HERE), (2, False, THERE)):
        decisions.add(1, exact, is_tie, place)
    assert (decisions.compared, decisions.ties, decisions.failures, decisions.first_failure.place) == (3, 1, 1, THERE)


@pytest.mark.parametrize(
    ("least", "greatest", "spare"), [(0, 63, 1), (0, 64, 0), (-64, 3, 1), (-128, 127, 0), (0, 128, -1), (-513, 0, -3)]
)
def test_spare_bits_of_a_byte(least, greatest, spare):
    assert spare_bits(least, greatest, -128, 127) == spare


@pytest.mark.parametrize(("fs", "uv_per_adu"), [(250, 256), (1024, 1 / 1024), (500, 1)])
def test_the_range_table_sees_the_rails_and_every_saturation_and_no_overflow(fs, uv_per_adu):
    tape = hostile_tape(fs, uv_per_adu)
    rows = ranges_of(TracedRun(tape))
    written = next(row for row in rows if row.quantity.startswith("copy_lead: target"))
    assert (written.least, written.greatest, written.spare_bits) == (-32768, 32767, 0)
    assert sum(row.saturations for row in rows) == int.from_bytes(tape.on_host()[-1].data, "little")
    assert [row for row in rows if row.overflowed] == []


def test_end_to_end_counts_missed_beats_moved_marks_and_late_alarms():
    beats_s = hearts.steady(60, 120)
    result = hearts.analyze(hearts.draw(beats_s, 120, st=0.3 * (beats_s > 55)))
    beats, alarms = result.beats.copy(), result.alarms.copy()
    beats.loc[10, "t_end_s"] += 0.004
    beats.loc[20, "t_end_s"] += 0.006
    beats.loc[30, "p_on_s"] = np.nan
    alarms["time_s"] += 3
    found = agreement(dataclasses.replace(result, beats=beats[beats["beat"] != 50], alarms=alarms), result)
    assert (found.beats.same, found.beats.total) == (len(beats_s) - 1, len(beats_s))
    assert found.boundaries.differ_at_s == beats.loc[[20, 30], "time_s"].tolist()
    assert (found.alarms.same, found.alarms.total, found.meets_targets, found.is_broken) == (0, 2, False, False)
    assert agreement(result, result).meets_targets
    assert agreement(dataclasses.replace(result, beats=beats[beats["beat"] < 50]), result).is_broken


def prepared_from(x_mv, fs=1000, **request):
    return prepare(ischemon.Recording(x_mv, fs, ["I", "II"][: x_mv.shape[1]]), request=Request(**request))


def test_the_adc_rounds_to_its_steps_and_clips_at_its_rails():
    ramp_mv = np.linspace(-2, 2, 4001)[:, None]
    device, clipped = digitised(prepared_from(ramp_mv), FrontEnd(4, 1, 1000, 0))
    assert np.unique(device.lead_set.read(0, 4001)).tolist() == (np.arange(-8, 8) / 8).tolist()
    assert clipped == pytest.approx(0.5, abs=0.001)


def test_the_high_pass_is_3_db_down_at_its_corner_and_keeps_gaps():
    x_mv = 5 + np.sin(2 * np.pi * np.arange(100_000) / 1000)[:, None]
    x_mv[1000:1100] = np.nan
    device, _ = digitised(prepared_from(x_mv), FrontEnd(16, 2, 256, 1))
    seen_mv = device.lead_set.read(0, 25_600)[:, 0]
    assert (device.fs_hz, device.n_frames, np.isnan(seen_mv[260:280]).all()) == (256, 25_600, True)
    assert seen_mv[2560:-256].max() == pytest.approx(2**-0.5, abs=0.003)
    assert np.abs(seen_mv[:250]).max() < 1  # the offset makes no step at the start


def test_a_fine_front_end_loses_little_and_a_poor_one_loses_st():
    prepared = prepared_from(hearts.draw(hearts.steady(70, 40), 40, 1000, st=0.2), start_s=5.3)
    reference = run(prepared, "float")
    fine, coarse, filtered = (
        loss(prepared, FrontEnd(*device), reference).agreement
        for device in ((12, 2, 256, 0), (6, 2, 256, 0), (12, 2, 256, 1.5))
    )
    assert fine.beats.fraction == 1
    assert fine.measures["st60_uv"].median < min(5, coarse.measures["st60_uv"].median)
    assert filtered.measures["st60_uv"].median > 50


def test_a_sweep_varies_one_property_at_a_time_around_12_bits_at_256_hz():
    prepared = prepared_from(hearts.draw(hearts.steady(70, 5), 5, 500) * 3, 500)
    first, *others = front_ends(prepared, sweep=True)
    assert first == FrontEnd(12, 4, 256, 0)
    changed = [[name for name, value in vars(device).items() if value != vars(first)[name]] for device in others]
    assert {name for (name,) in changed} == set(vars(first))
    assert max(device.rate_hz for device in others) == 512
    assert front_ends(prepared) == []
    assert front_ends(prepared, [8, 10], corners_hz=[1]) == [FrontEnd(8, 4, 500, 1), FrontEnd(10, 4, 500, 1)]
