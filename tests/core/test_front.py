"""The front stage: against known answers, against its twin, and inside the monitor."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter
from support import hearts
from support.calls import assert_agrees, compared
from support.kernels import LOW, SEED, assert_same, floats, heart, noise, records, run

from ischemon.analysis.clock import FEED_RATES_HZ
from ischemon.analysis.engines import joined
from ischemon.core.interface import MARKER_DTYPE
from ischemon.core.monitor import Monitor
from ischemon.core.sense.front import FrontStage
from ischemon.pyref import bounds
from ischemon.pyref.history import as_frames
from ischemon.pyref.interface import read_config
from ischemon.pyref.monitor import Monitor as Twin
from ischemon.pyref.sense.front import Front
from ischemon.pyref.sense.highpass import Highpass

RATE = st.sampled_from(FEED_RATES_HZ)
CORNER_MHZ = st.integers(50, 1000)


def behind(corner_mhz, fs, leads=2, **fields):
    return records(fs, leads, lead={"highpass_mhz": corner_mhz}, undo_highpass=np.any(corner_mhz), **fields)


def high_passed(x, corner_hz, fs):
    return np.rint(lfilter(*butter(1, corner_hz, "highpass", fs=fs), x - x.mean(axis=0), axis=0)).astype(np.int16)


def by_core(given, frames):
    stage = FrontStage(*given)
    return as_frames(np.concatenate([stage.push(frames), stage.flush()]), read_config(*given))


def by_twin(given, frames):
    config = read_config(*given)
    return Front(config).samples(as_frames(frames, config))


@pytest.mark.parametrize("front", [by_core, by_twin])
@pytest.mark.parametrize(("fs", "corner_hz"), [(256, 0.5), (250, 1), (1024, 0.16)])
def test_a_plateau_comes_back_but_for_the_leak(front, fs, corner_hz):
    x = np.zeros((30 * fs, 1))
    x[fs : fs + fs // 2] = 10_000
    filtered = np.rint(lfilter(*butter(1, corner_hz, "highpass", fs=fs), x, axis=0)).astype(np.int16)
    restored = front(behind(1000 * corner_hz, fs, 1), filtered)[fs : fs + fs // 2, 0]
    memory = 4096 if fs == 1024 else 1024
    slack = 5 + 10_000 * fs / 2 * bounds.HIGHPASS_GAIN * (front is by_core)
    np.testing.assert_allclose(restored, 10_000 * np.exp(-(np.arange(fs // 2) + 0.5) / memory), atol=slack, rtol=0.001)


@pytest.mark.parametrize("front", [by_core, by_twin])
def test_an_offset_that_overflows_is_learnt_in_two_seconds_and_then_left_alone(front):
    restored = front(behind(1000, 256, 1), np.full((3000, 1), 2048))[:, 0]
    final_adu = 2048 * (2 * np.pi / 256 * 1024 - 1)  # where the correction would settle
    invalid = np.flatnonzero(np.isnan(restored))
    assert invalid[0] == pytest.approx(-1024 * np.log(1 - (32767 - 2048) / final_adu), abs=1.5)
    assert invalid.tolist() == list(range(invalid[0], invalid[0] + 1 + 2 * 256))
    assert (restored[invalid[-1] + 1 :] == 2048).all()


@pytest.mark.parametrize("front", [by_core, by_twin])
@pytest.mark.parametrize(("fs", "raised"), [(128, 256), (200, 250)])
def test_a_cubic_is_interpolated_exactly_and_on_time(front, fs, raised):
    def cubic(t):
        return (t - 3) * (t - 17) * (t - 31)

    samples = front(records(fs, 1), cubic(np.arange(40))[:, None])[:, 0]
    places = np.arange(len(samples)) * fs / raised
    inner = (places >= 1) & (places <= 38)
    assert len(samples) == 40 * raised // fs
    np.testing.assert_allclose(samples[inner], cubic(places[inner]), atol=0.6)


def test_an_invalid_frame_spoils_only_the_samples_beside_it():
    frames = np.full((9, 1), 100)
    frames[4] = LOW
    assert by_core(records(128, 1), frames)[:, 0] == pytest.approx([100] * 7 + [np.nan] * 3 + [100] * 8, nan_ok=True)


@settings(max_examples=25)
@given(SEED, st.sampled_from([250, 256, 512, 1000]), CORNER_MHZ, st.integers(1, 11))
def test_a_long_run_stays_within_the_bound(seed, fs, corner_mhz, bits):
    frames = np.random.default_rng(seed).integers(-(2**bits) // 4, 2**bits // 2, (20 * fs, 1))
    frames[fs : fs + seed % 50] = LOW
    given, twin = behind(corner_mhz, fs, 1), Highpass(corner_mhz / 1000, fs)
    twin.gain = round(twin.gain * 2**16) / 2**16
    exact = twin.undo(as_frames(frames, read_config(*given))[:, 0])
    slack = bounds.highpass_adu(len(frames), twin.memory)
    np.testing.assert_allclose(by_core(given, frames)[:, 0], exact, atol=slack, rtol=0)


@settings(max_examples=25)
@given(SEED, RATE, CORNER_MHZ, st.integers(1, 16))
def test_each_call_agrees_with_the_twin_on_any_input(seed, fs, corner_mhz, bits):
    frames = noise(seed, (4 * fs, 2), bits)
    frames[np.random.default_rng(seed).random(frames.shape) < 0.01] = LOW
    assert_agrees(
        compared(behind((corner_mhz, 0), fs), frames, "front", {"highpass_undo": 40, "interpolation_run": 20}), 0
    )


@settings(max_examples=25)
@given(SEED, RATE, CORNER_MHZ, st.lists(st.integers(0, 1500), max_size=12), st.integers(-32767, 32767))
def test_the_cuts_change_nothing(seed, fs, corner_mhz, cuts, offset):
    frames = (heart(seed, 7, fs)[0].astype(int) + offset).clip(-32767, 32767)
    given = behind(corner_mhz, fs)
    assert_same(run(given, frames, [*cuts, 1, 2, 3]), run(given, frames))


@pytest.mark.parametrize("engine", [Monitor, Twin])
@pytest.mark.parametrize(
    ("fs", "corner_hz", "offset"), [(128, 1, 0), (200, 0.5, 0), (256, 1, 2048), (500, 0.3, -20_000)]
)
def test_st_is_read_right_behind_a_high_pass_whatever_the_offset(engine, fs, corner_hz, offset):
    beats_s = hearts.steady(80, 30)
    frames = high_passed(2000 * hearts.draw(beats_s, 30, fs, st=0.25, t_wave=0, leads=1), corner_hz, fs) + offset

    def st_uv(given):
        events = run(given, frames, engine=engine)
        assert len(events.seconds) == 30
        late = events.beats[events.beats["sample"] > 12 * given[0]["fs_hz"]]
        np.testing.assert_allclose(late["sample"] / given[0]["fs_hz"], beats_s[beats_s > 12], atol=0.012)
        return floats(late["st60_uv_q4"])[:-1] / 16

    np.testing.assert_allclose(st_uv(behind(1000 * corner_hz, fs, 1)), 500, atol=35)
    assert (st_uv(records(fs, 1)) < 420).all()


@pytest.mark.parametrize(("fs", "corner_hz"), [(128, 1), (200, 0.5), (512, 0.5)])
def test_spot_checks_read_st_right_and_skip_samples_without_a_trace(fs, corner_hz):
    """The twin makes every sample, so it shows what the core must have when it listens again."""
    beats_s = hearts.steady(80, 90)
    frames = high_passed(2000 * hearts.draw(beats_s, 90, fs, st=0.25, t_wave=0), corner_hz, fs)
    marked = np.rint(beats_s * fs).astype(int)
    given = behind(1000 * corner_hz, fs, markers=1, economy=1, st_only=1, baseline_s=10)

    def events(engine, size):
        monitor, found = engine(*given), []
        for at in range(0, len(frames), size):
            markers = np.array([(frame - at, 0) for frame in marked if at <= frame < at + size], MARKER_DTYPE)
            found.append(monitor.push(frames[at : at + size], markers))
        return joined([*found, monitor.flush()])

    core, twin = events(Monitor, 37), events(Twin, len(frames))
    assert_same(core, events(Monitor, len(frames)))
    late = (core.beats["lead"] == 0) & (core.beats["beat"] > 80)
    st_uv = floats(core.beats["st60_uv_q4"])[late] / 16
    assert 0.1 < np.isfinite(st_uv).mean() < 0.6
    np.testing.assert_allclose(st_uv[np.isfinite(st_uv)], 500, atol=25)
    np.testing.assert_allclose(st_uv, floats(twin.beats["st60_uv_q4"])[late] / 16, atol=1.5)


@pytest.mark.parametrize(
    "fields",
    [
        {"input_hz": 128},
        {"input_hz": 250},
        {"undo_highpass": 2},
        {"lead": {"highpass_mhz": 500}},
        {"undo_highpass": 1, "lead": {"highpass_mhz": 49}},
        {"undo_highpass": 1, "lead": {"highpass_mhz": 1001}},
    ],
)
def test_a_front_end_that_cannot_be_served_is_refused(fields):
    with pytest.raises(ValueError, match="out of range"):
        Monitor(*records(250, **fields))


@pytest.mark.parametrize("other_mhz", [0, 1000])
def test_what_was_learnt_behind_one_high_pass_is_refused_behind_another(other_mhz):
    record = Monitor(*behind(500, 256)).save()
    Monitor(*behind(500, 256)).restore(record)
    with pytest.raises(ValueError, match="high-pass"):
        Monitor(*behind(other_mhz, 256)).restore(record)
