"""Saving, restoring, changing thresholds and relearning."""

import struct
import zlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import hearts
from support.kernels import SEED, heart, noise, records

from ischemon.analysis.engines import joined
from ischemon.core.interface import ENDINGS, RULES
from ischemon.core.monitor import Monitor
from ischemon.pyref.monitor import Monitor as Twin

FS = 250


@cache
def experiment(shift):
    """A change of gain at 100 s, and an occlusion from 180 to 330 s."""
    beats_s = hearts.steady(70, 460)
    level = np.interp(beats_s, [100, 101], [0, 0.15 * shift]) + np.interp(
        beats_s, [180, 220, 330, 360], [0, 0.25, 0.25, 0]
    )
    gain = np.interp(np.arange(460 * FS) / FS, [100, 101], [1, 1 + 0.5 * shift])[:, None]
    return np.rint(1000 * gain * hearts.draw(beats_s, 460, FS, st=level, noise=0.01)).astype(np.int16)


def between(first_s, last_s, shift=True):
    return experiment(shift)[round(first_s * FS) : round(last_s * FS)]


def alarms(events):
    return [(alarm["sample"] / FS, ENDINGS[alarm["ending"]]) for alarm in events.alarms]


def occluded(**fields):
    monitor = Monitor(*records(baseline_s=60, **fields))
    assert [ending for _, ending in alarms(monitor.push(between(0, 260)))] == [""]
    return monitor


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize(
    "fields", [{}, {"economy": 1}, {"economy": 1, "st_only": 1}, {"rule": RULES.index("st"), "scale_free": 1}], ids=str
)
def test_after_a_reset_at_any_second_alarms_come_when_they_would_have(fields):
    config = records(baseline_s=60, **fields)
    whole, before, saved, shift = Monitor(*config), [], [], "rule" not in fields  # the papers know no shifts
    for second in range(460):
        saved.append(whole.save())
        before.append(whole.push(between(second, second + 1, shift)))
    expected = alarms(joined(before))
    assert len(expected) == 2
    for second in range(1, 440, 1 if not fields else 7):
        monitor = Monitor(*config)
        monitor.rewind(second * FS)
        monitor.restore(saved[second])
        assert len(monitor.open_episodes) == len(alarms(joined(before[:second]))) % 2
        got = alarms(joined([*before[:second], monitor.push(between(second, 460, shift))]))
        if shift and abs(second - 120) < 45 and got[0][0] < 180:
            continue  # as after a gap, a shift that was not seen from before its step to its verdict alarms
        assert [ending for _, ending in got] == [ending for _, ending in expected], second
        assert [at_s for at_s, _ in got] == pytest.approx([at_s for at_s, _ in expected], abs=40), second


@pytest.mark.parametrize("rule", range(len(RULES)))
@pytest.mark.parametrize("economy", [0, 1])
def test_a_record_has_its_stated_length_and_checksum_and_comes_back_the_same(rule, economy):
    config = records(baseline_s=60, rule=rule, economy=economy)
    monitor, fresh = Monitor(*config), Monitor(*config)
    monitor.push(between(0, 260))
    record = monitor.save()
    assert struct.unpack("<4sII", record[:12]) == (b"ISMR", 2, len(record))
    assert record == sealed(record[:-4])
    fresh.restore(record + b"the rest of a page of flash")
    first = fresh.save()
    fresh.restore(first)
    assert fresh.save() == first
    changed = np.frombuffer(first, np.uint8)[:-4] != np.frombuffer(record, np.uint8)[:-4]
    assert (np.frombuffer(first, np.uint8)[:-4][changed] == 1).all()  # a sigma that is not known yet is raised to 1


def test_a_damaged_record_is_refused_and_changes_nothing():
    record, monitor, untouched = occluded().save(), Monitor(*records()), Monitor(*records())
    for place in range(len(record)):
        damaged = bytearray(record)
        damaged[place] ^= 1 << place % 8
        with pytest.raises(ValueError, match=r"damaged|cut short"):
            monitor.restore(damaged)
    for length in (0, 11, 12, len(record) - 1):
        with pytest.raises(ValueError, match="cut short"):
            monitor.restore(record[:length])
    with pytest.raises(ValueError, match="later version"):
        monitor.restore(sealed(record[:4] + b"\3" + record[5:-4]))
    assert monitor.save() == untouched.save()


@pytest.mark.parametrize(
    "other",
    [
        {"leads": 3},
        {"fs": 500},
        {"preset": "intracardiac"},
        {"economy": 1},
        {"rule": 2},
        {"glrt_window_s": 60},
        {"always_r": 1},
        {"lead": {"uv_per_adu_q16": [65536, 65537]}},
        {"lead": {"st_valid": [0, 1]}},
        {"lead": {"tp_baseline": [0, 1]}},
        {"lead": {"detector": [0, 1]}},
    ],
    ids=str,
)
def test_other_leads_take_neither_the_record_nor_the_thresholds(other):
    monitor = Monitor(*records(**other))
    with pytest.raises(ValueError, match="other leads"):
        monitor.restore(Monitor(*records()).save())
    with pytest.raises(ValueError, match="only thresholds"):
        monitor.set_thresholds(*records())


@given(SEED, st.sampled_from(range(len(RULES))), st.booleans(), st.integers(1, 8))
def test_any_record_with_a_right_checksum_leaves_a_monitor_that_runs(seed, rule, economy, bits):
    config = records(rule=rule, economy=economy, baseline_s=10)
    monitor = Monitor(*config)
    body = np.frombuffer(monitor.save()[:-4], np.uint8).copy()
    body[34:] = noise(seed, len(body) - 34, bits).astype(np.uint8)
    monitor.restore(sealed(body.tobytes()))
    events = monitor.push(heart(seed, 30)[0])
    assert len(events.seconds) == 60
    assert len(events.beats) > 20
    Monitor(*config).restore(monitor.save())


def test_thresholds_change_on_a_running_monitor_which_keeps_its_baseline():
    monitor = Monitor(*records(baseline_s=60, st_shift_uv=2000))
    assert not alarms(monitor.push(between(0, 240)))
    monitor.set_thresholds(*records(baseline_s=60))
    events = monitor.push(between(240, 460))
    assert not len(events.baselines)
    assert [ending for _, ending in alarms(events)][:1] == [""]
    assert alarms(events)[0][0] < 275


@pytest.mark.parametrize("call", ["rewind", "relearn", "restore"])
@pytest.mark.parametrize("then", ["push", "flush"])
def test_no_call_drops_an_open_episode_without_its_closing_event(call, then):
    monitor = occluded()
    getattr(monitor, call)(*[Monitor(*records()).save()] * (call == "restore"))
    assert not monitor.open_episodes
    events = monitor.flush() if then == "flush" else monitor.push(between(260, 262))
    assert alarms(events) == [(0 if call == "rewind" else 260, "restarted")]
    assert events.order[0] == 3
    assert not alarms(monitor.flush())


def test_the_twin_closes_an_episode_at_a_rewind_too():
    twin = Twin(*records(baseline_s=30))
    twin.push(between(140, 240))
    twin.rewind(1000)
    assert twin.flush().alarms[["sample", "ending"]].tolist() == [(1000, ENDINGS.index("restarted"))]


def test_restoring_the_episode_that_is_open_keeps_it_open():
    monitor = occluded()
    monitor.restore(monitor.save())
    assert [ending for _, ending in alarms(monitor.push(between(260, 460)))] == ["recovered"]


def test_relearning_takes_the_present_level_for_the_baseline_even_if_one_was_given():
    first = Monitor(*records(baseline_s=60)).push(between(0, 90)).baselines["baseline"]
    config, leads = records(baseline_s=60)
    leads["baseline"] = first
    monitor = Monitor(config, leads)
    monitor.push(between(0, 240))
    monitor.relearn()
    learnt = monitor.push(between(240, 320)).baselines["baseline"]
    assert (learnt["level_q8"][0, 2] - first["level_q8"][0, 2]) / 256 == pytest.approx(1500 * 0.4, abs=30)
    assert learnt["qrs_uv"][0] > 1.2 * first["qrs_uv"][0]
