"""The result folder of a session: the recording and the notes as they come, the rest at the end."""

import contextlib
import csv
import dataclasses
import io
from pathlib import Path

from ..analysis.excerpt import Excerpt
from ..analysis.files import table_file, write_verdict
from ..analysis.prepare import Prepared
from ..analysis.saved import SavedResult
from ..analysis.summary import summarize
from ..analysis.tables import Row
from ..errors import InputError
from ..output import atomic_file, csv_text, explain, replacing, write_text
from ..readers import ReadOptions, open_source
from ..report import write_report
from ..report.trends import Spans
from .saving import Fail, Recorder
from .session import Progress, Session

RECORDING = "recording.hea"
# Written first and removed last, since a full disk or a crash leaves no chance to write it.
UNFINISHED = "UNFINISHED.txt"
_UNFINISHED = f"""This session is still running, or was cut off by a crash or a full disk.
Its recording may lack the end, and any alarms there. For the results of what it holds, run
    ischemon analyze {RECORDING} --out DIR
"""


class ResultFolder(contextlib.ExitStack):
    """Its tables hold what the session's own events held. `occlusions_s` are those of a simulated session."""

    def __init__(self, path: Path, session: Session, fail: Fail, occlusions_s: Spans = ()) -> None:
        super().__init__()
        if path.exists() and not (path.is_dir() and not any(path.iterdir())):
            raise InputError(f"{path}: is not a new or empty folder, and a saved session is never written over")
        self.path, self._session, self._fail, self._occlusions_s = path, session, fail, occlusions_s
        if not path.exists():
            self.callback(_remove_if_empty, path)
        self.callback(self._unmark_if_empty)
        with replacing(path / UNFINISHED) as draft:
            draft.write_text(_UNFINISHED, encoding="utf-8")
        self._recorder = Recorder(path / RECORDING, session.layout, fail)
        self.callback(self._recorder.close)
        self._write_beats = self.enter_context(table_file(path / "beats.csv"))
        self._write_series = self.enter_context(table_file(path / "series.csv"))
        self._failure: str | None = None
        self._notes_have_failed = False

    def take(self, progress: Progress) -> None:
        if progress.values is not None:
            self._recorder.write(progress.values)
        try:
            if progress.step and not self._failure:
                self._write_beats(progress.step.news.beats)
                self._write_series(progress.step.news.series)
            if any(record["event"] in ("note", "note_removed") for record in progress.records):
                self._write_notes()
        except OSError as error:
            if not self._failure:
                self._failure = f"{self.path}: saving the tables failed: {explain(error)}"
                self._fail(self._failure)

    def finish(self, end: Row) -> None:
        """Write the summary and the report. `end` is the session's last record."""
        if failure := self._failure or self._recorder.failure:
            raise InputError(f"{failure}; there is no report, but analyze can make one")
        self.close()
        self._write_notes()
        prepared = self._prepared()
        summary = summarize(prepared, "fixed", self._session.chain.findings)
        summary |= {key: end[key] for key in ("counts", "monitored", "monitoring", "notes")}
        summary["warnings"] = list(dict.fromkeys([*end["warnings"], *prepared.warnings]))
        summary["input"]["name"] = self.path.resolve().name
        write_verdict(self.path, summary)
        with atomic_file(self.path / "report.html", "session") as draft:
            write_report(draft, SavedResult(self.path), prepared, occlusions_s=self._occlusions_s)
        (self.path / UNFINISHED).unlink(missing_ok=True)

    def _unmark_if_empty(self) -> None:
        if not self._session.chain.n_samples:
            (self.path / UNFINISHED).unlink(missing_ok=True)

    def _write_notes(self) -> None:
        text = io.StringIO()
        rows = [(note["time_s"], csv_text(note["text"])) for note in self._session.notes]
        text.write("time_s,text\n")
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
        try:
            write_text(self.path / "notes.csv", text.getvalue(), "session")
        except InputError as error:  # somebody has edited it, or holds it open
            if not self._notes_have_failed:
                self._notes_have_failed = True
                self._fail(f"{error}; summary.json will hold all notes")

    def _prepared(self) -> Prepared:
        """The recording in the session's leads and scales, with the warnings that need all of it."""
        chain = self._session.chain
        source = open_source(self._recorder.header, ReadOptions())
        channels = source.blocks[0].channels
        used = {name: channels[chain.columns[name]] for name in chain.lead_set.channels}
        lead_set = dataclasses.replace(chain.lead_set, channels=used, n_samples=channels[0].n_samples)
        if lead_set.n_samples <= chain.first_sample:
            raise InputError(f"{self.path}: holds no result, as the recording ends before --start")
        excerpt = Excerpt(source, lead_set, range(chain.first_sample, lead_set.n_samples))
        prepared = Prepared(excerpt, chain.settings, chain.core_fs, show_progress=True)
        prepared.scales, prepared.setups = chain.scales, chain.leads
        prepared.clipped, prepared.control = chain.clipped, chain.control
        return prepared


def _remove_if_empty(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.rmdir()
