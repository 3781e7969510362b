"""A session with everything that it feeds: standard output, the files and the view."""

import contextlib
import dataclasses
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.tables import Row
from ..errors import InputError
from ..output import explain, printable
from .links import Reader, is_closed_pipe
from .outlet import Outlet
from .receiver import Receiver
from .saving import GrowingFile, StateFile
from .session import Progress, Session, gap_sentence, lead_sentence

if TYPE_CHECKING:
    from .folder import ResultFolder

STATE = "state.json"  # in the result folder


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outputs:
    """`view_port` is 0 for any free port. Without `as_json`, a pipe too gets lines for a person."""

    save: Path | None = None
    folder: Path | None = None
    state: Path | None = None
    view_port: int | None = None
    browser: bool = False
    as_json: bool = True
    occlusions_s: Sequence[tuple[float, float]] = ()  # of a simulated session

    @property
    def need_no_reader(self) -> bool:
        """Whether the session is still of use when nobody reads its standard output."""
        return bool(self.save or self.folder or self.state) or self.view_port is not None


class Bench:
    """`name` is the source's, for messages."""

    def __init__(self, name: str, session: Session, outputs: Outputs) -> None:
        self._name, self._session, self._outputs = name, session, outputs
        self._out, self._err = Outlet(sys.stdout), Outlet(sys.stderr)
        self._say_text: Callable[[str], object] = self._err.write
        self._takers: list[Callable[[Progress], object]] = []
        self._failures: list[str] = []
        self._told: set[str] = set()
        self._output_is_lost = self._prints_log = False

    def run(self, open_link: Callable[[], Reader], reconnect: bool = False) -> Row:
        """Monitor until the session ends, and give its last record."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._err.close)
            stack.callback(self._out.close)
            for warning in self._session.chain.warnings:
                self._warn(warning)
            keep, folder = self._open_files(stack)
            self._open_displays(stack)
            receiver = Receiver(open_link(), keep, open_link if reconnect else None)
            stack.enter_context(receiver.catching_signals())
            end = self._monitor(receiver)
            if not self._session.chain.n_samples:
                raise InputError(f"{self._name}: no whole frame came")
            if folder:
                folder.finish(end)
        return self._outcome(end, receiver)

    def _open_files(self, stack: contextlib.ExitStack) -> tuple[Callable[[bytes], object], "ResultFolder | None"]:
        outputs, folder = self._outputs, None
        if outputs.folder:
            from .folder import ResultFolder  # slow to import, like all that draws

            folder = stack.enter_context(ResultFolder(outputs.folder, self._session, self._fail, outputs.occlusions_s))
            self._takers.append(folder.take)
        for path in filter(None, [outputs.state, outputs.folder and outputs.folder / STATE]):
            self._takers.append(StateFile(path, self._session.chain, self._fail).take)
        if not outputs.save:
            return lambda data: None, folder
        return stack.enter_context(contextlib.closing(GrowingFile(outputs.save, self._fail))).write, folder

    def _open_displays(self, stack: contextlib.ExitStack) -> None:
        outputs = self._outputs
        as_json = outputs.as_json and not self._out.is_terminal
        if as_json:
            self._takers.append(self._print_json)
            if outputs.view_port is None:
                return
        from .board import Board
        from .terminal import StatusLine
        from .view import serving

        board = Board(self._name, self._session, bool(outputs.occlusions_s), self._whereabouts)
        self._takers.append(board.take)
        if outputs.view_port is not None:
            url = stack.enter_context(serving(board, outputs.view_port, outputs.browser))
            self._say(f"Live view: {url}")
        if not as_json:
            line = stack.enter_context(contextlib.closing(StatusLine(board, self._out)))
            self._takers.append(line.take)
            self._prints_log = True
            if self._out.is_terminal and self._err.is_terminal:
                self._say_text = line.print_above

    def _whereabouts(self) -> str:
        if self._failures or not self._outputs.folder:
            return "Saving failed: see the log." * bool(self._failures)
        return printable(f"The report goes to {self._outputs.folder.absolute() / 'report.html'}")

    def _monitor(self, receiver: Receiver) -> Row:
        try:
            for progress in self._session.run(receiver):
                for take in self._takers:
                    take(progress)
                for record in progress.records:
                    self._tell(record)
                if self._out.error and not self._output_is_lost:
                    self._lose_output(self._out.error, receiver)
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        return progress.records[-1]

    def _print_json(self, progress: Progress) -> None:
        self._out.write("".join(json.dumps(record, allow_nan=False) + "\n" for record in progress.records))

    def _tell(self, record: Row) -> None:
        if record["event"] == "warning":
            self._warn(record["text"], f"at {record['time_s']:.0f} s, ")
        elif record["event"] == "gap":
            self._warn(gap_sentence(record))
        elif record["event"] in ("lead_lost", "lead_back") and not self._prints_log:
            self._warn(lead_sentence(record), f"at {record['time_s']:.0f} s, ")
        elif record["event"] == "end" and self._session.chain.n_samples:
            for warning in record["warnings"]:
                if warning not in self._told:
                    self._warn(warning)
        elif record["event"] == "alarm" and self._output_is_lost:
            self._warn(f"ISCHEMIA ALARM at {record['time_s']:.0f} s in {record['lead']}")

    def _lose_output(self, error: OSError, receiver: Receiver) -> None:
        self._output_is_lost = True
        if self._outputs.need_no_reader:
            self._session.warn(f"standard output is lost ({explain(error)}), and the session goes on without it")
        else:
            receiver.stop("output_closed")

    def _outcome(self, end: Row, receiver: Receiver) -> Row:
        error = self._out.error
        if error:  # nobody has seen the last record
            monitoring = end["monitoring"]
            seen = f"monitored for {monitoring['monitored_s']} of {monitoring['duration_s']:.0f} s"
            with contextlib.suppress(OSError):
                print(printable(f"ischemon: {self._name}: {seen}; alarms: {len(end['episodes'])}"), file=sys.stderr)
        if self._failures:
            raise InputError(self._failures[0])
        if error and not self._out.is_terminal:
            if not is_closed_pipe(error):
                raise InputError(f"standard output: {explain(error)}")
            if not self._outputs.need_no_reader and receiver.reason != "interrupted":
                raise BrokenPipeError
        return end

    def _fail(self, message: str) -> None:
        self._failures.append(message)
        self._session.warn(message)

    def _warn(self, warning: str, when: str = "") -> None:
        self._told.add(warning)
        self._say(f"ischemon: warning: {self._name}: {when}{warning}")

    def _say(self, message: str) -> None:
        self._say_text(printable(message) + "\n")
