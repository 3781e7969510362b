import importlib
import tracemalloc

import numpy as np
import pytest
from support.exports import COUNTS, MV, NAMES, channels_of, rows, saved, seconds, values_of, warnings_of

import ischemon
from ischemon.errors import InputError
from ischemon.readers.text import decoding, sample_table
from ischemon.readers.text.cells import parse_number, read_rows

HEADING = "time (s),II (mV),RV d (mV),CS 1-2 (mV)\n"
BODY = rows(MV, times=seconds())
CLEAN = HEADING + BODY
MILLISECONDS = range(0, 80, 2)
FORMS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": HEADING
    + "".join(f'"{line}"\n' for line in BODY.replace(",", '"|"').split()).replace(".", ",").replace("|", ","),
    "aligned with spaces": HEADING.replace(",", "   ") + BODY.replace(",", "  "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "a title": "Pig 7, occlusion 2\n2024-05-06\n\n" + CLEAN,
    "a padded title": "Pig 7,,,\n12,,,\n,,,\n" + CLEAN,
    "comments": "# made 2024\n# " + HEADING + BODY + "# the end\n",
    "a delimiter line": "sep=;\n" + CLEAN.replace(",", ";"),
    "a stale delimiter line": "sep=;\n" + CLEAN,
    "pasted from a web page": f"```csv\n{CLEAN}```\n".replace("RV d", "RV\xa0d"),
    "a row of units": "Time,II,RV d,CS 1-2\n[ms],µV,uV,microvolts\n" + rows(COUNTS, "{}", times=MILLISECONDS),
    "suffixes in any case": "TIME_MS,II_MV,RV d [mv],CS 1-2 in mV\n" + rows(MV, times=MILLISECONDS),
    "volts": HEADING.replace("mV", "V") + rows(MV / 1000, "{:.4e}", times=seconds()),
    "empty rows": CLEAN.replace("\n0.010", "\n\n,,,\n0.010") + ",,,\n\n",
    "a delimiter at each end of line": CLEAN.replace("\n", ",\n"),
    "no last line end": HEADING + rows(MV, "{:g}", times=seconds()).rstrip(),
    "an index and notes": f",{HEADING[:-1]},remark\n"
    + "".join(f"{at},{line},{'ok' * (at % 2)}\n" for at, line in enumerate(BODY.split())),
    "a clock": "'Elapsed time','II','RV d','CS 1-2'\n'mm:ss.mmm','mV','mV','mV'\n"
    + rows(MV, times=[f"0:0{t}" for t in seconds()]),
    "time stamps": HEADING.replace("time (s)", "Timestamp")
    + rows(MV, times=[f"2024-05-06 10:00:0{t}" for t in seconds()]),
    "rate and unit in the title": "Sampling rate: 0.5 kHz\nUnits: uV\nII,RV d,CS 1-2\n" + rows(COUNTS, "{}"),
    "the headings again": CLEAN.replace("\n0.010", f"\n{HEADING}0.010"),
    "line breaks in cells": HEADING.replace("II (mV)", '"II\n(mV)"').replace("\n", ",note\n").replace("II,note", "II")
    + BODY.replace("\n0.010", ',"balloon\nup"\n0.010'),
    "a quoted clock": "'Elapsed time','II','RV d','CS 1-2'\n'mm:ss.mmm','mV','mV','mV'\n"
    + rows(MV, times=[f"'0:0{t}'" for t in seconds()]),
    "a clock and a date": HEADING + rows(MV, times=[f"'[10:00:0{t} 06/05/2024]'" for t in seconds()]),
    "a clock that passes noon": HEADING
    + rows(MV, times=[f"11:59:59.{960 + ms} AM" if ms < 40 else f"12:00:00.{ms - 40:03} PM" for ms in MILLISECONDS]),
    "durations of MATLAB": HEADING + rows(MV, times=[f"{float(t):g} sec" for t in seconds()]),
    "durations of pandas": HEADING + rows(MV, times=[f"0 days 00:00:0{t}" for t in seconds()]),
    "rows of facts": "Time,II,RV d,CS 1-2\ns,mV,mV,mV\nRange,10,10,10\nSamples,40,40,40\n" + BODY,
    "Axon text": "ATF,1.0\n9,4\n" + '"Comment="\n' * 9 + CLEAN,
    "a row of lengths": HEADING + ",40,40,40\n" + BODY,
    "AcqKnowledge": "pig.acq\n2 msec/sample\n3 channels\nII\nmV\nRV d\nmV\nCS 1-2\nmV\nmin\tCH1\tCH2\tCH40\t\n"
    + "\t40\t40\t40\t\n"
    + rows(MV, delimiter="\t", end="\t\n", times=[f"{ms / 60_000:.6g}" for ms in MILLISECONDS]),
    "AcqKnowledge without times": "pig.acq\n2 msec/sample\n3 channels\nII\nmV\nRV d\nmV\nCS 1-2\nVolts\n"
    + "CH1,CH2,CH3\n40,40,40\n"
    + rows(MV * [1, 1, 0.001], "{:.6f}"),
    "Shimmer": "S1,S1,S1,S1,S1\nTimestamp,ECG_Status1,II,RV d,CS 1-2\nCAL,RAW,CAL,CAL,CAL\nms,no_units,mV*,mV,mV\n"
    + rows(MV, times=[f"{1584600000000 + ms},128" for ms in MILLISECONDS]),
    "a birth date": "DOB," + HEADING + rows(MV, times=[f"19510802,{t}" for t in seconds()]),
}


@pytest.fixture(autouse=True, params=[1, 10**9], ids=["quickly", "by line"])
def both_parsers(request, monkeypatch):
    monkeypatch.setattr("ischemon.readers.text.row_parser._QUICK_FROM_CHARS", request.param)


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, form):
    recording = ischemon.read(saved(tmp_path / "a.csv", FORMS[form], "cp1252"))
    assert (recording.leads, recording.fs, recording.source.warnings) == (NAMES, 500, ())
    np.testing.assert_allclose(recording.signals_mv, MV, atol=1e-12)


def test_rate_and_unit_are_never_guessed(tmp_path):
    path = saved(tmp_path / "a.csv", rows(COUNTS, "{}"))
    assert [(each.name, each.fs, each.unit) for each in channels_of(path)][1] == ("ch2", None, None)
    with pytest.raises(InputError, match=r"a\.csv: .*--fs.*--unit"):
        ischemon.analyze(ischemon.read(path))
    channel = channels_of(path, fs=250, unit="2.5uV", gain=10, channels="A,B,C")[0]
    assert (channel.name, channel.fs, channel.resolution) == ("A", 250, pytest.approx(0.00025))
    np.testing.assert_allclose(channel.read(0, 40), COUNTS[:, 0] * 0.00025)


def test_a_time_column_without_a_unit_is_read_with_a_warning_or_not_at_all(tmp_path):
    path = saved(tmp_path / "a.csv", "t,a,b,c\n" + rows(MV, times=MILLISECONDS))
    assert channels_of(path)[0].fs == 500 and "read as ms" in warnings_of(path)
    saved(path, "t,a,b,c\n" + rows(MV, times=range(40)))
    with pytest.raises(InputError, match="--time-unit"):
        ischemon.analyze(ischemon.read(path, unit="mV"))
    assert channels_of(path, time_unit="ms")[0].fs == 1000


@pytest.mark.parametrize(
    ("fs", "decimals"), [(360, 3), (977, 3), (1024, 3), (2000, 3), (256, 4), (2034.5, 6), (250, 2)]
)
def test_rounded_times_give_the_true_rate_and_no_gaps(tmp_path, fs, decimals):
    path = saved(tmp_path / "a.csv", "time_s,a\n" + rows(np.ones((9000, 1)), times=seconds(fs, 9000, decimals)))
    assert [(each.fs, each.n_samples) for each in channels_of(path)] == [(fs, 9000)]


@pytest.mark.parametrize("lost", [1, 7])
def test_lost_rows_become_invalid_samples(tmp_path, lost):
    lines = BODY.splitlines(keepends=True)
    path = saved(tmp_path / "a.csv", HEADING + "".join(lines[:20] + lines[20 + lost :]))
    wanted = MV.copy()
    wanted[20 : 20 + lost] = np.nan
    np.testing.assert_array_equal(values_of(path), wanted)
    assert channels_of(path)[0].fs == 500 and "1 gap" in warnings_of(path)


def test_time_that_runs_backwards_gives_no_rate(tmp_path):
    with pytest.raises(InputError, match="runs backwards at row 41"):
        ischemon.analyze(ischemon.read(saved(tmp_path / "a.csv", CLEAN + BODY)))


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!", "n/a", "inf", "1e99"])
@pytest.mark.parametrize("row", [0, 9])
def test_missing_cells_are_invalid_samples(tmp_path, cell, row):
    cells = MV.astype(str).astype(object)
    cells[row, 0] = cell
    wanted = MV.copy()
    wanted[row, 0] = np.nan
    np.testing.assert_array_equal(values_of(saved(tmp_path / "a.csv", "a,b,c\n" + rows(cells, "{}"))), wanted)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b\n1.5,2\n1.5,2x\n1,1\n", "line 3: column 2 holds '2x'"),
        ("a,b,c\nca. 1.5,2.5,1\n1.5,2,1\n1,1,1\n", "line 2: column 1 holds text"),
        ("a,b,c\n1,2,ca. 2\n1,2,3\n1,1,1\n", "line 2: column 3 holds text"),
        ("a,b\n1,2\n1,2\n1,5,2,5\n1,2\n", "line 4: has 4 values where 2"),
        ("a,b\n1,5,2,5\n3,5,4,25\n", "decimal commas"),
        ("1,5\n2,25\n", "--decimal"),
        ("a;b\n1,234;12\n987;2,001\n", "decimals or thousands"),
        ("a;b\n1.234;12\n987;2.001\n", "decimals or thousands"),
        ("a,b\n1,2 mV\n2,3 mV\n", "line 2: column 2"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        channels_of(saved(tmp_path / "a.csv", content))


def test_options_settle_what_is_ambiguous(tmp_path):
    path = saved(tmp_path / "a.csv", "1,5\n2,25\n")
    assert values_of(path, decimal=",").tolist() == [[1.5], [2.25]]
    assert values_of(path, decimal=".").tolist() == [[1, 5], [2, 25]]
    assert values_of(saved(path, "a;b\n1,234;12\n"), decimal=".").tolist() == [[1234, 12]]
    saved(path, "Отведение (mV)\n1\n2\n", "cp1251")
    assert "--encoding" in warnings_of(path)
    assert channels_of(path, encoding="cp1251")[0].name == "Отведение"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_long_text_is_read_in_bounded_memory_and_any_order(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(decoding, "MAX_LINE_BYTES", 1 << 14)
    monkeypatch.setattr(sample_table, "_KEPT_BYTES", 1 << 16)
    monkeypatch.setattr("ischemon.readers.text.row_parser._QUICK_FROM_CHARS", 1)
    importlib.import_module("pandas")  # not to be counted below
    values = np.arange(120_000).reshape(-1, 3)
    path = saved(tmp_path / "a.csv", "a,b,c\r\n" + rows(values, "{}", end="\r\n"), encoding)
    tracemalloc.start()
    channels = channels_of(path)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < values.nbytes / 2
    for start, stop in ((39_000, 40_000), (0, 5), (777, 30_001), (9, 9)):
        np.testing.assert_array_equal(channels[1].read(start, stop), values[start:stop, 1])


def test_tables_of_words_are_split_by_their_own_delimiter(tmp_path):
    path = saved(tmp_path / "a.csv", 'Study, 2024\n\nsubject;file;at\n;;\n"a;b"; x.hea ;1,5\n', "utf-16")
    assert read_rows(path)[1:] == [(3, ["subject", "file", "at"]), (5, ["a;b", "x.hea", "1,5"])]
    assert read_rows(saved(path, 'a,"b\nc"\nd,e\n')) == [(1, ["a", "b c"]), (3, ["d", "e"])]
    assert [parse_number(cell) for cell in ("1,5", "1.234,5", "1 234.5", "−2e3")] == [1.5, 1234.5, 1234.5, -2000]


@pytest.mark.parametrize("heading", ["0,1,2", "Smith,John,02.08.1951", "Name: John Smith"])
def test_a_line_above_the_numbers_is_neither_a_sample_nor_a_patients_name(tmp_path, heading):
    path = saved(tmp_path / "a.csv", f"{heading}\n{rows(MV)}")
    np.testing.assert_array_equal(values_of(path), MV)
    assert not any("Smith" in channel.name for channel in channels_of(path))


@pytest.mark.parametrize("name", ["Var1", "Column 1", "a", ""])
def test_a_column_that_rises_evenly_is_the_time_whatever_its_name(tmp_path, name):
    path = saved(tmp_path / "a.csv", f"{name},Var2,Var3,Var4\n{BODY}")
    np.testing.assert_array_equal(values_of(path), MV)
    assert channels_of(path)[0].fs == 500


@pytest.mark.parametrize("mark", ",.")
@pytest.mark.parametrize("gap", ["", "\n"])
def test_one_column_under_keys_and_values(tmp_path, mark, gap):
    title = f'Name,Ann Smith\nDevice,"Watch6,1"\nSample Rate,512 hertz\n\nLead,Lead I\nUnit,µV\n{gap}'
    (channel,) = channels_of(saved(tmp_path / "a.csv", title + rows(MV[:, :1] * 100).replace(".", mark)))
    assert (channel.name, channel.fs, channel.unit) == ("Lead I", 512, "mV")
    np.testing.assert_allclose(channel.read(0, 40), MV[:, 0] / 10)


@pytest.mark.parametrize("content", ["Pig 7,rest\n-0,071\n1,046\n", "0,000,-0,071\n0,002,1,046\n0,004,1,500\n"])
def test_decimals_are_not_taken_for_a_column(tmp_path, content):
    with pytest.raises(InputError, match="--decimal"):
        channels_of(saved(tmp_path / "a.csv", content))


def test_columns_may_be_named_in_json(tmp_path):
    device = '"column": ["nSeq", "A1", "A2"], "label": ["A1", "A2"], "sensor": ["EDA", "ECG"], "sampling rate": 1000'
    path = saved(tmp_path / "a.txt", f'# {{"00:07": {{{device}}}}}\n# EndOfHeader\n' + rows(COUNTS, "{}", "\t"))
    recording = ischemon.read(path, unit="uV")
    assert (recording.leads, recording.fs) == (["ECG A2"], 1000)
    np.testing.assert_allclose(recording.signals_mv[:, 0], MV[:, 2])


def test_a_signal_that_rises_at_first_is_no_time(tmp_path):
    rising = np.c_[np.sin(np.arange(40) / 30), np.arange(40) / 8]
    np.testing.assert_allclose(values_of(saved(tmp_path / "a.csv", "a,b (mmHg)\n" + rows(rising))), rising, atol=1e-3)


def test_the_time_column_with_a_time_for_each_sample_is_used(tmp_path):
    stamps = [f"10:00:0{at // 20},{time}" for at, time in enumerate(seconds())]
    assert channels_of(saved(tmp_path / "a.csv", f"Phone time,{HEADING}" + rows(MV, times=stamps)))[0].fs == 500


@pytest.mark.parametrize(("stated", "fs"), [("511.422 hertz", 511.422), ("511,422 hertz", 511.422), ("1,024 Hz", None)])
def test_a_rate_with_three_decimals(tmp_path, stated, fs):
    assert channels_of(saved(tmp_path / "a.csv", f"Sample Rate: {stated}\na,b,c\n{rows(MV)}"))[0].fs == fs
