import numpy as np
import pytest
from support import exports
from support.exports import COUNTS, INTAN_COUNTS, MV, NAMES, channels_of, values_of, warnings_of

import ischemon
from ischemon.errors import InputError

WITH_PAUSE = np.vstack([MV[:20], np.full((100, 3), np.nan), MV[20:]])
INTAN_MV = INTAN_COUNTS * 0.000195
INTAN_WITH_GAP = np.insert(INTAN_MV, [120] * 120, np.nan, axis=0)


def test_axon_sweeps_run_on_or_keep_their_pause(tmp_path):
    np.testing.assert_allclose(values_of(exports.axon(tmp_path, sweeps=(0, 20))), MV, rtol=1e-6)
    np.testing.assert_allclose(ischemon.read(exports.axon(tmp_path, sweeps=(0, 120))).signals_mv, WITH_PAUSE, rtol=1e-6)


@pytest.mark.parametrize("starts_ms", ["1000.000,1240.000", "0,000,240,000"])
def test_sweeps_of_axon_text_are_put_in_their_places(tmp_path, starts_ms):
    recording = ischemon.read(exports.axon_text(tmp_path, starts_ms, 2))
    assert recording.leads == NAMES
    np.testing.assert_array_equal(recording.signals_mv, WITH_PAUSE)
    assert "no usable start times" in warnings_of(exports.axon_text(tmp_path, "", 2))


def test_spike2_keeps_a_pause_and_reads_across_its_blocks(tmp_path):
    np.testing.assert_allclose(channels_of(exports.spike2(tmp_path))[1].read(15, 25), MV[15:25, 1], rtol=1e-6)
    np.testing.assert_allclose(ischemon.read(exports.spike2(tmp_path, [100] * 3)).signals_mv, WITH_PAUSE, rtol=1e-6)
    np.testing.assert_array_equal(ischemon.read(exports.spike2_text(tmp_path, pause_s=0.2)).signals_mv, WITH_PAUSE)


@pytest.mark.parametrize("paused", range(3))
def test_a_pause_in_one_channel_of_spike2_moves_no_other(tmp_path, paused):
    wanted = np.vstack([MV, np.full((5, 3), np.nan)])
    wanted[:, paused] = np.insert(MV[:, paused], 20, [np.nan] * 5)
    path = exports.spike2(tmp_path, [5 * (at == paused) for at in range(3)], block=10)
    np.testing.assert_allclose(ischemon.read(path).signals_mv, wanted, rtol=1e-6)


def test_spike2_reads_more_blocks_than_a_signed_word_counts(tmp_path):
    counts = np.resize(COUNTS, (33_000, 1))
    np.testing.assert_allclose(values_of(exports.spike2(tmp_path, block=1, counts=counts)), counts / 1000, rtol=1e-6)


def test_spike2_text_takes_the_actual_rate_and_not_the_rounded_interval(tmp_path):
    assert channels_of(exports.spike2_text(tmp_path, fs=360))[0].fs == 360


def test_intan_gives_its_amplifiers_and_their_corner(tmp_path):
    path = exports.intan(tmp_path, corner_hz=1.2, name="a.bin")
    recording = ischemon.read(path)
    assert (recording.leads, recording.fs) == (NAMES, 1000)
    np.testing.assert_allclose(recording.signals_mv, INTAN_MV, atol=1e-12)
    assert [channel.highpass_hz for channel in channels_of(path)] == [1.2, 1.2, 1.2, None, None]
    assert channels_of(path)[-1].read(0, 3).tolist() == [37] * 3


def test_blocks_that_intan_lost_are_a_gap_in_every_channel(tmp_path):
    path = exports.intan(tmp_path, starts=(-60, 0, 180))
    np.testing.assert_allclose(ischemon.read(path).signals_mv, INTAN_WITH_GAP, atol=1e-12)
    assert [channel.n_samples for channel in channels_of(path)] == [300, 300, 300, 75, 5]


@pytest.mark.parametrize("is_by_channel", [False, True])
def test_intan_reads_the_dat_files_that_are_there(tmp_path, is_by_channel):
    (path := tmp_path / "info.rhd").write_bytes(exports.intan_header())
    with pytest.raises(InputError, match=r"amplifier\.dat is not beside it"):
        channels_of(path)
    by_channel = {f"amp-A-00{at}.dat": counts for at, counts in enumerate(INTAN_COUNTS.T)}
    for name, counts in (by_channel if is_by_channel else {"amplifier.dat": INTAN_COUNTS}).items():
        counts.astype("<i2").tofile(tmp_path / name)
    np.testing.assert_allclose(values_of(path), INTAN_MV, atol=1e-12)
    assert "time.dat" in warnings_of(path) and "left out: auxiliary" in warnings_of(path)
    np.r_[:120, 240:300].astype("<i4").tofile(tmp_path / "time.dat")
    np.testing.assert_allclose(values_of(tmp_path / name), INTAN_WITH_GAP, atol=1e-12)


def test_the_dc_amplifiers_of_intan_invert_and_are_no_leads(tmp_path):
    path = exports.intan_stimulator(tmp_path)
    np.testing.assert_allclose(values_of(path)[0], [INTAN_MV[0, 0], 12 * 19.23, -3e-6], rtol=1e-6)
    assert ischemon.read(path).leads == ["ECG"]


def test_truncated_intan_gives_its_whole_blocks_and_axon_is_refused(tmp_path):
    intan, axon = exports.intan(tmp_path), exports.axon(tmp_path)
    for path in (intan, axon):
        path.write_bytes(path.read_bytes()[:-8])
    np.testing.assert_allclose(ischemon.read(intan).signals_mv, INTAN_MV[:120], atol=1e-12)
    assert "truncated" in warnings_of(intan)
    with pytest.raises(InputError, match="damaged"):
        values_of(axon)


def test_real_axon_and_early_acqknowledge_files(data):
    for name, fs, n_samples, extremes_mv in (
        ("axon_gap_free.abf", 10_000, 12_896, (-0.305, -0.214)),
        ("r35_test.acq", 100, 31_486, (-106.049, 155.182)),
    ):
        channels = [each for each in channels_of(data / "awkward" / name) if (each.fs, each.unit) == (fs, "mV")]
        found = [(values.min(), values.max()) for values in (each.read(0, n_samples) for each in channels)]
        assert pytest.approx(extremes_mv, abs=1e-3) in found
