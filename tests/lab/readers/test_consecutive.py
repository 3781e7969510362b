import json
import pickle

import numpy as np
import pytest
from support import exports
from support.exports import MV, rows, saved, values_of, warnings_of

import ischemon
from ischemon.cli.main import main
from ischemon.errors import InputError
from ischemon.simulator import Scenario, simulate
from ischemon.studies.manifest import REQUIRED, read_manifest

HEADING = "II (mV),RV d (mV),CS 1-2 (mV)\n"


def part(path, values=MV, start_s=None, fs=500):
    times = None if start_s is None else [f"{start_s + at / fs:.3f}" for at in range(len(values))]
    return saved(path, "time (s)," * bool(times) + HEADING + rows(values, times=times))


def with_gap(values, n_lost):
    return np.vstack([values, np.full((n_lost, values.shape[1]), np.nan), values])


@pytest.mark.parametrize(("fs", "n_lost"), [(500, 0), (500, 1), (500, 900), (360, 0)])
def test_files_are_placed_by_their_times_in_whatever_order_they_are_named(tmp_path, fs, n_lost):
    values = np.tile(MV, (25, 1))
    paths = [part(tmp_path / "a.csv", values, 7 + (1000 + n_lost) / fs, fs), part(tmp_path / "b.csv", values, 7, fs)]
    recording = pickle.loads(pickle.dumps(ischemon.read(paths)))
    np.testing.assert_array_equal(recording.signals_mv, with_gap(values, n_lost))
    (warning,) = recording.source.warnings
    assert warning.endswith("b.csv, a.csv") and ("gaps" in warning) == bool(n_lost) and recording.fs == fs


def test_rows_that_two_files_share_count_once(tmp_path):
    paths = [part(tmp_path / "a.csv", MV[:25], 0), part(tmp_path / "b.csv", MV[20:], 0.04)]
    np.testing.assert_array_equal(values_of(paths), MV)
    assert "overlap by 0.01 s" in warnings_of(paths)


@pytest.mark.parametrize("start_s", [None, 0])
def test_files_that_do_not_tell_their_starts_follow_by_number_with_a_warning(tmp_path, start_s):
    first, second = part(tmp_path / "p+2.csv", MV[:20], start_s), part(tmp_path / "p+10.csv", MV[20:], start_s)
    for names in (tmp_path / "p*.csv", f"{first}+{second}", f"{first}+{second.name}", [second, first]):
        np.testing.assert_array_equal(values_of(names, fs=500), MV)
    assert "later times are early" in warnings_of([first, second], fs=500)
    with pytest.raises(InputError, match=r"^none\.csv: no such file"):
        values_of(f"{first}+none.csv")


def restamped(folder, write, old, new):
    """Two files of one format, in the second of which the start is another."""
    paths = []
    for name in "ab":
        (folder / name).mkdir()
        paths.append(write(folder / name))
    assert old in paths[1].read_bytes()
    paths[1].write_bytes(paths[1].read_bytes().replace(old, new))
    return paths


def dated_wfdb(folder):
    path = exports.wfdb(folder)
    return saved(path, path.read_text().replace("500 40", "500 40 23:59:59 31/12/2023"))


def dated_prucka(folder):
    exports.prucka(folder)
    return saved(folder / "a.inf", "Start Time = 1/2/2000 11:59:59 AM\n" + (folder / "a.inf").read_text())


@pytest.mark.parametrize(
    ("write", "old", "new"),
    [
        (exports.edf, b"10.00.00", b"10.00.03"),
        (exports.labsystem, b"15:17:57", b"15:18:00"),
        (exports.lvm, b"10:00:00", b"10:00:03"),
        (exports.workmate, b"08:59:25", b"08:59:28"),
        (exports.labchart, b"45000.5", b"%r" % (45000.5 + 3 / 86400)),
        (exports.axon, np.int32([20240101, 36000]).tobytes(), np.int32([20240101, 36003]).tobytes()),
        (dated_wfdb, b"23:59:59 31/12/2023", b"00:00:02 01/01/2024"),
        (dated_prucka, b"11:59:59 AM", b"12:00:02 PM"),
    ],
)
def test_the_start_in_a_header_keeps_a_pause(tmp_path, write, old, new):
    np.testing.assert_allclose(values_of(restamped(tmp_path, write, old, new)), with_gap(MV, 1460), atol=1e-6)


def test_a_start_to_the_second_makes_no_gap_of_less(tmp_path):
    paths = restamped(tmp_path, exports.edf, b"10.00.00", b"10.00.01")
    np.testing.assert_allclose(values_of(paths), with_gap(MV, 0), atol=1e-12)


@pytest.mark.parametrize(("first", "n_lost"), [(180, 0), (300, 120), (0, 1820)])
def test_intan_files_are_placed_by_their_counter_or_else_by_their_names(tmp_path, first, n_lost):
    exports.intan(tmp_path, name="pig_240506_100000.rhd")
    exports.intan(tmp_path, starts=first + np.arange(0, 180, 60), name="pig_240506_100002.rhd")
    wanted = with_gap(exports.INTAN_COUNTS * 0.000195, n_lost)
    np.testing.assert_allclose(ischemon.read(tmp_path / "pig_*.rhd").signals_mv, wanted, atol=1e-12)


def test_a_pattern_that_matches_a_header_and_its_samples_reads_them_once(tmp_path):
    exports.wfdb(tmp_path)
    np.testing.assert_allclose(values_of(tmp_path / "a.*"), MV)


def test_files_of_another_rate_or_other_channels_are_refused(tmp_path):
    first = part(tmp_path / "a.csv", MV, 0)
    with pytest.raises(InputError, match=r"b\.csv: has 'II' in mV at 250 Hz"):
        values_of([first, part(tmp_path / "b.csv", MV, 1, 250)])
    with pytest.raises(InputError, match=r"b\.csv: has no channel in common"):
        values_of([first, saved(tmp_path / "b.csv", "V1,V2,V3\n" + rows(MV))])


@pytest.mark.slow
def test_a_session_in_many_files_gives_the_result_of_the_whole(tmp_path, capsys):
    signals_mv = simulate(Scenario(duration_s=24, fs=250, occlusions_s=())).signals_mv[:, :3]
    paths = [part(tmp_path / f"pig{at}.csv", each, 2 * at, 250) for at, each in enumerate(np.split(signals_mv, 12))]
    whole = ischemon.analyze(part(tmp_path / "whole.csv", signals_mv, 0, 250))
    assert ischemon.analyze(paths).beats.equals(whole.beats) and len(whole.beats) > 30
    assert main(["analyze", "--join", str(tmp_path / "pig*.csv"), "--no-report", "--out", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out/pig0/summary.json").read_text())
    assert summary["counts"] == whole.summary["counts"] and summary["input"]["files"] == [each.name for each in paths]
    assert main(["info", *map(str, paths)]) == 2 and "--join" in capsys.readouterr().err
    assert main(["info", "--join", *map(str, paths)]) == 0 and "24 s at 250 Hz" in capsys.readouterr().out


def test_a_manifest_names_a_session_by_a_pattern(tmp_path):
    part(tmp_path / "pig1.csv", MV[:20], 0), part(tmp_path / "pig2.csv", MV[20:], 0.04)
    manifest = saved(tmp_path / "study.txt", f"{','.join(REQUIRED)}\nA,LAD,pig1.csv,pig*.csv,60,90\n")
    np.testing.assert_array_equal(values_of(read_manifest(manifest).entries[0].occlusion), MV)
