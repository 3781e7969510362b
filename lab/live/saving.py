"""Files that are written during a session. A full disk ends the saving and is told at once; the monitoring goes on."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..analysis.filters import Floats
from ..errors import InputError
from ..output import explain, printable, replacing
from ..readers.binary.wfdb_header import SESSION_COMMENT, header_text
from .chain import LiveChain
from .layout import Layout
from .receiver import wall_s
from .session import Progress

Fail = Callable[[str], object]

STATE_EVERY_S = 2
TEXT_STEP_MV = 1e-5  # for text in V, mV or uV: 32 bits then span 21 V either way


class GrowingFile:
    """A new file, unbuffered so that even a kill loses nothing. It is removed if it stays empty."""

    def __init__(self, path: Path, fail: Fail) -> None:
        if path.exists():
            raise InputError(f"{path}: exists, and a saved session is never written over")
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path, self._fail, self._file = path, fail, path.open("xb", buffering=0)
        self.n_bytes = 0
        self.failure: str | None = None

    def write(self, data: bytes) -> None:
        with self._failure_told():
            while data and not self.failure:
                n_written = self._file.write(data)
                data, self.n_bytes = data[n_written:], self.n_bytes + n_written

    def close(self) -> None:
        with self._failure_told():
            self._file.close()
            if not self.n_bytes:
                self.path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def _failure_told(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self.failure:
                self.failure = f"{self.path}: saving failed, and it holds only the first part: {explain(error)}"
                self._fail(self.failure)


class Recorder:
    """Writes every channel as a WFDB record. Until `close` its header states no length, so it opens at any time."""

    def __init__(self, header: Path, layout: Layout, fail: Fail) -> None:
        self.header, self._layout = header, layout
        self._bits = 32 if layout.is_text else 16
        self._step_mv = np.where(layout.are_counts, layout.mv_per_value, TEXT_STEP_MV)
        self._samples = GrowingFile(header.with_suffix(".dat"), fail)
        self._first = self._sums = np.zeros(len(layout.names), np.int64)
        self._n_frames = 0
        self._write_header(is_whole=False)

    @property
    def failure(self) -> str | None:
        return self._samples.failure

    def write(self, values: Floats) -> None:
        most = 2 ** (self._bits - 1) - 1
        counts = np.rint(values * (self._layout.mv_per_value / self._step_mv)).clip(-most, most)
        stored = np.nan_to_num(counts, nan=-most - 1).astype(f"<i{self._bits // 8}")
        self._samples.write(stored.tobytes())
        if len(stored) and not self._n_frames:
            self._first = stored[0].astype(np.int64)
        self._sums = self._sums + stored.sum(axis=0, dtype=np.int64)
        self._n_frames += len(stored)

    def close(self) -> None:
        self._samples.close()
        if not self._samples.n_bytes:
            self.header.unlink(missing_ok=True)
        elif not self._samples.failure:
            self._write_header(is_whole=True)

    def _write_header(self, is_whole: bool) -> None:
        names, n_frames = map(printable, self._layout.names), self._n_frames if is_whole else None
        signals = list(zip(names, 1 / self._step_mv, self._first.tolist(), self._sums.tolist(), strict=True))
        comment = f"{SESSION_COMMENT} Lost samples are invalid."
        with replacing(self.header) as draft:
            draft.write_bytes(
                header_text(self.header.stem, self._layout.fs, n_frames, self._bits, signals, comment).encode()
            )


class StateFile:
    """The monitor's state, replaced whole every few seconds and at each alarm, so that a crash leaves a sound one."""

    def __init__(self, path: Path, chain: LiveChain, fail: Fail) -> None:
        self._path, self._chain, self._fail = path, chain, fail
        self._due_s, self._n_samples, self._has_failed = 0.0, 0, False

    def take(self, progress: Progress) -> None:
        is_urgent = any(record["event"] in ("alarm", "alarm_end", "end") for record in progress.records)
        is_due = wall_s() >= self._due_s and self._chain.n_samples > self._n_samples
        if not (is_due or (is_urgent and self._chain.n_samples)):
            return
        self._due_s, self._n_samples = wall_s() + STATE_EVERY_S, self._chain.n_samples
        try:
            with replacing(self._path) as draft:
                draft.write_bytes(self._chain.save())
        except (OSError, InputError) as error:  # it is tried again: on Windows, a reader of the file stops this
            if not self._has_failed:
                self._has_failed = True
                self._fail(f"{self._path}: saving the state failed: {explain(error)}")
