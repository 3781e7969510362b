"""`stream --out`."""

import errno
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.bench_files import contents, counts, summary_in
from support.pages import figures_of, text_of
from support.sessions import FRAMES, FS, live, new_session, played, silence

import ischemon
from ischemon.cli.main import main
from ischemon.live.folder import ResultFolder
from ischemon.live.layout import Layout
from ischemon.live.receiver import Arrival
from ischemon.live.saving import Recorder
from ischemon.readers import ReadOptions

NOTE = '=1+1, "<b>up</b>" µ'


def test_it_leaves_what_analyze_makes_of_its_recording(tmp_path):
    counts().tofile(tmp_path / "raw.bin")
    options = ["--leads", "V5,V2-V5", "--start", "3", "--end", "300", "--baseline", "40"]
    assert main(["stream", str(tmp_path / "raw.bin"), *FRAMES, *options, "--out", str(tmp_path / "live")]) == 0
    assert main(["analyze", str(tmp_path / "live" / "recording.hea"), *options, "--out", str(tmp_path)]) == 0
    streamed, analysed = contents(tmp_path / "live"), contents(tmp_path / "recording")
    assert streamed.keys() - analysed.keys() == {"recording.hea", "recording.dat", "notes.csv", "state.json"}
    assert [name for name in analysed if streamed[name] != analysed[name] and name.endswith(".csv")] == []
    summary, expected = summary_in(tmp_path / "live"), summary_in(tmp_path / "recording")
    assert (summary.pop("notes"), *map(summary["monitoring"].pop, ("gaps", "stalled_s"))) == ([], [], 0)
    assert summary == expected | {"input": expected["input"] | {"name": "live"}}
    assert "Ischemia alarm at" in text_of(tmp_path / "live" / "report.html")


def test_notes_and_gaps_reach_the_tables_the_recording_and_the_report(tmp_path):
    def as_a_crash_would_leave_it():
        assert pd.read_csv(tmp_path / "notes.csv").values.tolist() == [[105, f"'{NOTE}"]]
        assert len(ischemon.read(tmp_path / "recording.hea").signals_mv) == 100 * FS

    session = new_session()
    arrivals = [*live(counts(), 0, 100), *silence(100, 105), lambda: session.note(NOTE), *silence(105, 240)]
    arrivals += [as_a_crash_would_leave_it, *live(counts(), 240, 260), *silence(260, 270)]
    with ResultFolder(tmp_path, session, pytest.fail) as folder:
        folder.finish(played(session, arrivals, folder.take)[-1])
    expected_mv = counts()[: 260 * FS] * 0.005
    expected_mv[100 * FS : 240 * FS] = np.nan
    np.testing.assert_allclose(ischemon.read(tmp_path / "recording.hea").signals_mv, expected_mv)
    text = text_of(tmp_path / "report.html")
    assert "No alarm, but signal was lost" in text and f"1:45 (105 s) Note {NOTE}" in text
    assert "1:40 (100 s) Gap No samples came; 2 min 20 s of signal are lost" in text
    assert "4:20 (260 s) Gap No samples came for 10 s" in text
    layout = figures_of(tmp_path / "report.html")[0]["layout"]
    assert [(note["x"], note["text"][:8]) for note in layout["annotations"]] == [
        (100, "gap of 2"),
        (105, NOTE[:7] + "&"),
        (260, "gap of 1"),
    ]


def test_notes_that_were_edited_during_a_session_stay_and_the_session_goes_on(tmp_path):
    session, failures = new_session(), []
    arrivals = [lambda: session.note("up"), *live(counts(), 0, 1), lambda: (tmp_path / "notes.csv").write_text("mine")]
    arrivals += [lambda: session.note("down"), *live(counts(), 1, 2)]
    with ResultFolder(tmp_path, session, failures.append) as folder:
        folder.finish(played(session, arrivals, folder.take)[-1])
    assert (tmp_path / "notes.csv").read_text() == "mine" and len(failures) == 1
    assert [note["text"] for note in summary_in(tmp_path)["notes"]] == ["up", "down"]


def test_the_report_is_not_green_when_samples_came_late(tmp_path):
    session, backlog = new_session(), Arrival(75, counts()[60 * FS : 75 * FS].tobytes())
    with ResultFolder(tmp_path, session, pytest.fail) as folder:
        folder.finish(played(session, [*live(counts(), 0, 60), backlog, *live(counts(), 75, 80)], folder.take)[-1])
    text = text_of(tmp_path / "report.html")
    assert "No alarm, but samples came late" in text and "Delay Samples came 15 s late" in text
    assert text.count("samples came late") > 1, "the key of the trends has it too"


def test_a_session_that_a_full_disk_cut_says_so_in_its_folder_and_to_analyze(tmp_path, monkeypatch, capsys):
    class Filling(io.FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: room - self.tell()])

    def open_on_a_small_disk(path, mode="r", *args, **keywords):
        return Filling(path, "x") if mode == "xb" else opened(path, mode, *args, **keywords)

    room, opened = counts()[: 100 * FS].nbytes + 1, Path.open
    counts().tofile(tmp_path / "raw.bin")
    monkeypatch.setattr(Path, "open", open_on_a_small_disk)
    assert main(["stream", str(tmp_path / "raw.bin"), *FRAMES, "--out", str(tmp_path / "live")]) == 2
    assert "full disk" in (tmp_path / "live" / "UNFINISHED.txt").read_text(encoding="utf-8")
    capsys.readouterr()
    assert main(["analyze", str(tmp_path / "live" / "recording.hea"), "--baseline", "40", "--out", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert "CUT SHORT" in out and "truncated at 100 s" in err
    assert "No alarm, but the recording is cut short" in text_of(tmp_path / "recording" / "report.html")


@pytest.mark.parametrize(
    ("unit", "gain", "values"),
    [("mV", None, [[1.23456, -900], [np.nan, 0]]), ("0.02uV", -2, [[8_000_000, -3], [1, 2]])],
)
def test_text_is_recorded_without_loss_in_a_record_that_wfdb_reads_too(tmp_path, unit, gain, values):
    import wfdb

    layout = Layout([ReadOptions(fs=360.5, unit=unit, gain=gain, channels=["1 RV tip", "CS 1-2"])])
    recorder = Recorder(tmp_path / "a.hea", layout, pytest.fail)
    recorder.write(np.array(values, float))
    recorder.close()
    ours, theirs = ischemon.read(tmp_path / "a.hea"), wfdb.rdrecord(tmp_path / "a")
    assert (ours.leads, ours.fs) == (theirs.sig_name, theirs.fs) == (layout.names, 360.5)
    for signals_mv in (ours.signals_mv, theirs.p_signal):
        np.testing.assert_allclose(signals_mv, values * layout.mv_per_value, rtol=1e-12)
