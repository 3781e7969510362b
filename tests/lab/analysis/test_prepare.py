import numpy as np
import pytest
from support.bench_files import STEP_MV, counts, recording, write_wfdb

import ischemon
from ischemon.analysis.excerpt import Request
from ischemon.analysis.prepare import prepare
from ischemon.analysis.scaling import Survey
from ischemon.cli.main import main


def frames(prepared, engine="fixed"):
    return np.concatenate(list(prepared.blocks(engine)))


def of_array(x_mv, fs=250):
    return prepare(ischemon.Recording(x_mv, fs, ["V1"]))


def noise_mv(n=5000):
    return np.random.default_rng(0).uniform(-1, 1, n)


def test_counts_reach_the_core_unchanged(tmp_path):
    samples = counts().copy()
    samples[5:8, 0] = 32767, -32767, -32768
    prepared = prepare(write_wfdb(tmp_path / "a", samples, baseline=1024))
    np.testing.assert_array_equal(frames(prepared), samples)
    np.testing.assert_array_equal(frames(prepared, "float"), np.where(samples == -32768, np.nan, samples))
    np.testing.assert_array_equal(prepared.priming(), samples[:2500])
    assert prepared.records().leads["uv_per_adu_q16"].tolist() == [5 << 16] * 2


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_counts_are_found_again_in_millivolts(dtype):
    np.testing.assert_array_equal(frames(of_array((counts()[:, 0] * STEP_MV).astype(dtype))), counts()[:, :1])


def test_a_grid_that_does_not_last_is_not_used():
    x_mv = counts()[:, 0] * STEP_MV
    x_mv[70000:] += 0.002
    assert of_array(x_mv).scales[0] == (1.0, 0.0, False)


def test_a_true_lowest_count_is_not_taken_for_invalid():
    prepared = of_array(np.r_[np.arange(-100, 100), -32768, np.nan] / 1000)
    assert frames(prepared)[-2:, 0].tolist() == [-32767, -32768]
    assert prepared.clipped.tolist() == [0]


@pytest.mark.parametrize(("gain", "offset_mv", "lsb_uv"), [(1, 0, 1), (30, 0, 1), (100, 0, 4), (2, 400, 1)])
def test_floats_get_the_finest_lsb_that_spans_them(gain, offset_mv, lsb_uv):
    x_mv = gain * noise_mv() + offset_mv
    prepared = of_array(x_mv)
    (scale,) = prepared.scales
    assert scale.uv_per_adu == lsb_uv
    assert np.abs(frames(prepared)[:, 0] * (lsb_uv / 1000) + scale.offset_mv - x_mv).max() <= 0.5001 * lsb_uv / 1000


def test_unsigned_counts_are_shifted_and_kept():
    survey = Survey(0.002)
    survey.feed(np.array([0, 65535]) * 0.002)
    assert survey.scale(filtered=False) == pytest.approx((2, 32768 * 0.002, True))


def test_a_shock_is_clipped_and_counted_and_spoils_no_other_sample():
    x_mv = noise_mv()
    x_mv[100:103] = 5000
    result = ischemon.analyze(ischemon.Recording(x_mv, 250, ["V1"]))
    assert [result.summary["leads"][0][key] for key in ("uv_per_adu", "clipped_samples")] == [8, 3]
    assert any("3 samples of V1" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("fs", [250, 360, 977])
def test_a_span_is_that_part_of_the_frames(fs):
    prepared = prepare(recording(fs, 60), request=Request(start_s=10))
    times_s, x_mv = prepared.span(31.3, 33)
    first = round((times_s[0] - 10) * prepared.fs_hz)
    assert 0 <= times_s[0] - 31.3 + 1e-9 < 1 / prepared.fs_hz >= 33 - times_s[-1] - 1e-9
    expected_mv = frames(prepared, "float")[first : first + len(times_s)] * prepared.scales[0].uv_per_adu / 1000
    np.testing.assert_allclose(x_mv, expected_mv, atol=1e-9)
    assert len(prepared.span(-5, 1e9)[0]) == prepared.n_frames
    assert prepared.span(100, 200)[1].shape == (0, 2)


@pytest.mark.parametrize("command", [["analyze", "--engine", "float"], ["hfqrs", "--engine", "float"], ["verify"]])
def test_a_record_too_long_for_the_twin_is_refused_before_it_is_read(tmp_path, monkeypatch, capsys, command):
    path = tmp_path / "long.npy"
    np.save(path, np.zeros((100_000, 2), np.float32))
    monkeypatch.setattr("ischemon.analysis.engines.memory_bytes", lambda: 5e6)
    monkeypatch.delattr("ischemon.leads.LeadSet.chunks")
    out = ["--out", str(tmp_path / "out")] * (command != ["verify"])
    assert main([*command, str(path), "--fs", "1000", "--unit", "mV", *out]) == 2
    assert "long.npy: the float twin would need" in (told := capsys.readouterr().err)
    assert "these 100 s" in told and "well under 50 s" in told
