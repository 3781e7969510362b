import datetime
import os

import numpy as np
import pandas as pd
import pytest
import soundfile
from support import exports
from support.exports import COUNTS, MV, NAMES, channels_of, values_of, warnings_of

import ischemon
from ischemon.errors import InputError

TWO_MS = datetime.timedelta(milliseconds=2)
MORNING = datetime.datetime(2024, 5, 6, 10)


@pytest.mark.parametrize("claimed", [40, 120, 0])
def test_ishne_counts_the_samples_of_one_lead_or_of_all(tmp_path, claimed):
    path = exports.ishne(tmp_path, claimed)
    recording = ischemon.read(path)
    assert (recording.leads, recording.fs, recording.source.warnings) == (["II", "V1", "ch3"], 500, ())
    np.testing.assert_allclose(recording.signals_mv, MV)


def test_ishne_marks_a_lead_fault_and_may_be_truncated(tmp_path):
    path = exports.ishne(tmp_path)
    path.write_bytes(path.read_bytes()[:-8] + b"\x00\x80\x01")
    assert len(values := values_of(path)) == 39 and np.isnan(values[-1, -1]) and "truncated" in warnings_of(path)


@pytest.mark.parametrize(("subtype", "bits"), [("PCM_16", 16), ("PCM_24", 24), ("PCM_32", 32)])
def test_wav_gives_the_converters_own_counts(tmp_path, subtype, bits):
    soundfile.write(path := tmp_path / "a.wav", COUNTS.astype(np.int32) << 32 - bits, 500, subtype)
    assert [(each.fs, each.unit) for each in channels_of(path)] == [(500, None)] * 3
    np.testing.assert_allclose(values_of(path, unit="uV"), MV)
    assert "high-pass" in warnings_of(path) and not warnings_of(path, highpass=0)
    os.truncate(path, path.stat().st_size - 5)
    assert "truncated" in warnings_of(path)


def test_wav_of_floats_is_read_as_it_is_and_a_lossy_one_is_refused(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", MV, 500, "DOUBLE")
    np.testing.assert_array_equal(values_of(path), MV)
    soundfile.write(path, MV / 4, 500, "ULAW")
    with pytest.raises(InputError, match="with loss"):
        channels_of(path)


@pytest.mark.parametrize("kind", ["dates", "times of day", "durations"])
def test_times_of_any_type_give_the_rate(tmp_path, kind):
    stamps = [MORNING + at * TWO_MS for at in range(40)]
    times = {"dates": stamps, "times of day": [each.time() for each in stamps]}.get(kind, [t - MORNING for t in stamps])
    for path in (exports.workbook(tmp_path, times), exports.parquet(tmp_path, pd.Index(times))):
        recording = ischemon.read(path)
        assert (recording.leads, recording.fs) == (NAMES, 500)
        np.testing.assert_array_equal(recording.signals_mv, MV)


def test_an_index_of_pandas_is_no_signal(tmp_path):
    np.testing.assert_array_equal(values_of(exports.parquet(tmp_path, pd.Index(np.arange(40)[::-1] ** 2))), MV)


def test_a_sheet_is_chosen_by_its_size_or_by_name(tmp_path):
    path = exports.workbook(tmp_path)
    assert "only number 2 was read" in warnings_of(path) and not warnings_of(path, variable="Trace")
    with pytest.raises(InputError, match="no sheet 'trace'"):
        channels_of(path, variable="trace")
