"""Lost signal is never monitored time, and later times stay true wherever that can be known."""

import numpy as np
import pytest
from support.bench_files import BEATS_S, EPISODE_S, counts
from support.sessions import FS, live, new_session, of_kind, played, silence

from ischemon.live.frames import encode_int16, encode_text
from ischemon.live.packets import PacketEncoder
from ischemon.live.receiver import Arrival


def assert_on_time(records, after_s):
    beats_s = np.array([beat["time_s"] for beat in of_kind(records, "beat") if beat["time_s"] > after_s])
    assert len(beats_s) > 5
    assert np.abs(beats_s[:, None] - BEATS_S).min(axis=1).max() < 0.02


def is_suspended(end, from_s, to_s):
    return any(span["start_s"] <= from_s and to_s <= span["end_s"] for span in end["monitoring"]["suspended"])


def test_a_link_that_drops_for_the_whole_occlusion_leaves_a_gap_of_that_length():
    records = played(new_session(), live(counts(), 0, 110) + silence(110, 240) + live(counts(), 240, 270))
    end = records[-1]
    gap = {"time_s": 110, "end_s": 240, "cause": "stall", "lost_s": 130, "stalled_s": 130.5}
    assert of_kind(records, "gap") == [{"event": "gap", **gap}] and end["monitoring"]["gaps"] == [gap]
    assert (end["time_s"], end["monitoring"]["stalled_s"], end["episodes"]) == (270, 130.5, [])
    assert is_suspended(end, 110, 240) and end["monitoring"]["monitored_s"] <= 270 - 130 - 40
    assert "130 s of signal are lost" in end["warnings"][0]
    assert_on_time(records, 242)
    told = [record["event"] for record in records if record["event"] in ("stall", "warning", "gap")]
    assert told == ["stall", "warning", "gap"]


def test_a_gap_too_short_for_the_core_to_notice_is_still_not_monitored():
    end = played(new_session(), live(counts(), 0, 60) + live(counts(), 63, 80))[-1]
    assert is_suspended(end, 60, 63)


@pytest.mark.parametrize("timeout_s", [None, 1, 5])
def test_a_link_that_drops_for_good_is_told(timeout_s):
    end = played(new_session(timeout_s=timeout_s), live(counts(), 0, 60) + silence(60, 100))[-1]
    stalled_s = timeout_s + 0.5 if timeout_s else 40
    assert (end["time_s"], end["monitoring"]["stalled_s"]) == (60, stalled_s)
    assert f"no samples came for {stalled_s:.1f} s after 60.0 s" in end["warnings"][0]


def test_samples_that_were_only_held_up_are_not_replaced():
    burst = [Arrival(30 + i / 20, part.data) for i, part in enumerate(live(counts(), 20, 31))]
    records = played(new_session(), live(counts(), 0, 20) + silence(20, 29.5) + burst + live(counts(), 31, 40))
    assert [(gap["lost_s"], gap["stalled_s"]) for gap in of_kind(records, "gap")] == [(0, 10)]
    assert of_kind(records, "beat") == of_kind(played(new_session(), live(counts(), 0, 40)), "beat")


@pytest.mark.parametrize("speed", [0.5, 1, 2])
def test_an_alarm_among_late_samples_says_how_late_it_is_at_any_speed(speed):
    parts = live(counts(), 0, 110, part_s=110) + live(counts(), 110, 190)
    on_time = [part._replace(at_s=part.at_s / speed) for part in parts]
    (expected,) = of_kind(played(new_session(), on_time), "alarm")
    from_s, to_s = (expected["time_s"] / speed + s for s in (-5, 10))
    held_up = [part._replace(at_s=to_s) if from_s < part.at_s < to_s else part for part in on_time]
    records = played(new_session(), held_up)
    assert [gap["lost_s"] for gap in of_kind(records, "gap")] == [0]
    assert of_kind(records, "alarm") == [expected | {"late_s": pytest.approx(10, abs=0.1)}]
    assert "late_s" in records[-1]["episodes"][0] and "was given 10 s late" in records[-1]["warnings"][-1]

    lossy = played(new_session(), [part for part in on_time if not from_s < part.at_s < to_s - 10])
    assert [gap["lost_s"] for gap in of_kind(lossy, "gap")] == [pytest.approx(5, abs=0.5) if speed == 1 else None]
    assert not any("late_s" in alarm for alarm in of_kind(lossy, "alarm"))


def test_a_backlog_and_uneven_delivery_are_taken_off_the_loss():
    late_s = np.random.default_rng(0).exponential(0.03, 200)
    before = [
        part._replace(at_s=part.at_s + s) for part, s in zip(live(counts(), 0, 20, part_s=0.1), late_s, strict=True)
    ]
    backlog = [Arrival(30.001, part.data) for part in live(counts(), 27, 30)]
    records = played(new_session(), sorted(before) + backlog + live(counts(), 30, 45))
    assert of_kind(records, "gap")[0]["lost_s"] == pytest.approx(7, abs=0.01)
    assert_on_time(records, 30)


def test_the_loss_of_a_sender_that_is_not_live_is_called_unknown():
    fast = [part._replace(at_s=part.at_s / 10) for part in live(counts(), 0, 60)]
    end = played(new_session(), [*fast, Arrival(11, counts()[60 * FS : 70 * FS].tobytes())])[-1]
    assert end["monitoring"]["gaps"] == [{"time_s": 60, "end_s": 60, "cause": "stall", "lost_s": None, "stalled_s": 5}]
    assert end["time_s"] == 70 and "later times may be early" in end["warnings"][0]


@pytest.mark.parametrize("line", [b"# lead off\n", b"lead off\n"])
def test_a_device_that_talks_instead_of_sampling_has_stalled(line):
    talk = live(counts(), 0, 20, encode_text) + silence(20, 30, line)
    assert played(new_session("text", timeout_s=4), talk)[-1]["reason"] == "timeout"
    records = played(new_session("text"), talk + live(counts(), 30, 45, encode_text))
    assert records[-1]["monitoring"]["stalled_s"] == 10.5
    assert_on_time(records, 31)


def test_a_bad_line_is_told_at_once_and_is_no_gap():
    arrivals = [*live(counts(), 0, 5, encode_text), Arrival(5.1, b"1,x\n1,2\n1,y\n")]
    records = played(new_session("text"), arrivals)
    assert [warning["time_s"] for warning in of_kind(records, "warning")] == [5] and not of_kind(records, "gap")


def test_the_wait_for_the_first_sample_is_no_loss():
    records = played(new_session(), silence(0, 9) + live(counts(), 0, 60, late_s=9))
    assert (records[-1]["monitoring"]["stalled_s"], records[-1]["warnings"], of_kind(records, "warning")) == (0, [], [])


def test_a_link_that_keeps_losing_a_little_is_told():
    arrivals = [part._replace(data=part.data[:-40]) for part in live(counts(), 0, 40)]
    assert "samples have come at 230 Hz, not 250" in of_kind(played(new_session(), arrivals), "warning")[0]["text"]


def test_a_note_in_a_gap_keeps_its_place_on_the_clock():
    session = new_session()
    arrivals = [*live(counts(), 0, 10), *silence(10, 17), lambda: session.note("balloon up"), *live(counts(), 20, 22)]
    assert played(session, arrivals)[-1]["notes"] == [{"time_s": 17, "text": "balloon up"}]


def test_a_counter_gives_the_loss_to_the_sample_at_any_pace():
    data = PacketEncoder(2**32 - 99)(counts()[: 50 * FS]) + PacketEncoder(57 * FS - 98)(counts()[57 * FS + 1 : 70 * FS])
    records = played(new_session("framed"), [Arrival(1, data)])
    assert [(gap["cause"], gap["time_s"], gap["lost_s"]) for gap in of_kind(records, "gap")] == [("dropped", 50, 7.004)]
    assert_on_time(records, 58)


def test_a_sender_that_begins_its_count_again_is_timed_by_the_wall():
    arrivals = live(counts(), 0, 20, PacketEncoder()) + live(counts(), 26, 40, PacketEncoder())
    records = played(new_session("framed"), arrivals)
    assert [gap["lost_s"] for gap in of_kind(records, "gap")] == [6]
    assert_on_time(records, 27)


@pytest.mark.parametrize("n_lost", [1, 2, 3])
def test_lost_bytes_raise_no_alarm_and_hide_none(n_lost):
    data, at = encode_int16(counts()[: 200 * FS] + np.int16([0, 60])), 4 * 60 * FS + 2
    records = played(new_session(), [Arrival(1, data[:at] + data[at + n_lost :])])
    (gap,), (alarm,) = of_kind(records, "gap"), of_kind(records, "alarm")
    assert gap["cause"] == "slip" and 60 <= gap["time_s"] < gap["end_s"] < 68
    assert is_suspended(records[-1], gap["time_s"], gap["end_s"]) and records[-1]["time_s"] == 200
    assert any("slipped" in warning["text"] for warning in of_kind(records, "warning"))
    assert EPISODE_S[0] < alarm["time_s"] < EPISODE_S[0] + 60


def test_after_a_stall_channels_that_fit_another_order_better_are_not_monitored():
    swapped = counts()[:, ::-1] * 6  # too unlike the earlier complexes for the order to be mended
    end = played(new_session(), live(counts(), 0, 60) + silence(60, 70) + live(swapped, 70, 100))[-1]
    assert is_suspended(end, 78, 100) and end["monitoring"]["gaps"][-1]["cause"] == "slip"


def test_the_noise_of_a_slip_does_not_reach_the_core():
    data = encode_int16(counts()[: 30 * FS])
    records = played(new_session(leads="V2-V5"), [Arrival(1, data[:15_901] + data[15_902:])])
    assert records[-1]["counts"]["clipped_samples"] == 0 and len(of_kind(records, "warning")) == 1


def test_a_stream_joined_in_the_middle_of_a_sample_is_never_monitored():
    end = played(new_session(), [Arrival(1, encode_int16(counts()[: 100 * FS])[1:])])[-1]
    assert not end["monitored"] and "slipped" in end["warnings"][0]


def test_clipping_is_told_when_it_happens_and_once():
    frames = counts()[: 30 * FS].copy()
    frames[[10 * FS, 20 * FS], 1] = 32767
    (warning,) = of_kind(played(new_session(), live(frames, 0, 30)), "warning")
    assert warning["time_s"] == 10.5 and warning["text"].startswith("clipping in V5;")


def test_a_heart_too_fast_for_the_species_is_told_early():
    records = played(new_session(fs=1250), [Arrival(1, counts()[: 150 * FS].tobytes()), Arrival(2, bytes(4000))])
    (warning,) = of_kind(records, "warning")
    assert warning["time_s"] == 30 and "about 350 bpm" in warning["text"] and "--species" in warning["text"]
