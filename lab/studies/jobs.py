"""Measuring many recordings: in local processes or on a Dask cluster, and only those not measured before."""

import contextlib
import hashlib
import importlib.machinery
import logging
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import ischemon
import ischemon.core
import ischemon.pyref
from ischemon.targets.library import library_files

from ..analysis.batch import WAKING_S, run_jobs
from ..analysis.excerpt import Request
from ..errors import InputError
from ..extras import require
from ..output import explain, say
from ..progress import bars_hidden
from ..readers import open_source
from ..readers.markers import file_beside
from ..recording import Source
from .extraction import Task, measure
from .measured import FORMAT_VERSION, Measured

Outcome = Measured | Exception

CONNECT_S = 10


@dataclass(frozen=True)
class Job:
    """A task, and the digests of its recording and its control. Workers only read; the caller stores in `folder`."""

    task: Task
    folder: Path
    digests: tuple[str, str]

    @property
    def path(self) -> str:
        return str(self.task.path)

    @property
    def stored(self) -> Path:
        """A name that changes with the inputs, the times, the settings and the program."""
        without_paths = replace(self.task, path=Path(), control=Path())
        own_control = self.task.path == self.task.control
        facts = (FORMAT_VERSION, program(), _compiled_core(), self.digests, own_control, without_paths)
        return self.folder / f"{hashlib.sha256(ascii(facts).encode('ascii')).hexdigest()[:32]}.npz"

    def run(self, show_progress: bool = False) -> Outcome:
        request = self.task.protocol.request
        try:
            for path, expected in dict(zip((self.task.path, self.task.control), self.digests, strict=True)).items():
                if recording_digest(open_source(path, request.read), request) != expected:
                    raise InputError(
                        f"{path}: holds other content than when the study began: it has changed since, or a "
                        "worker has another file at that path"
                    )
            return measure(self.task)
        except (InputError, OSError, MemoryError) as error:
            return InputError(explain(error))


def recording_digest(source: Source, request: Request) -> str:
    """Of its files, and of the markers beside it if those are asked for."""
    markers = file_beside(Path(source.name), str(request.markers)) if request.markers else None
    return _digest([*source.files, *filter(None, [markers])])


def _digest(files: Iterable[Path]) -> str:
    """Of the files' contents, so that moving or touching them changes nothing."""
    parts = []
    for path in files:
        with path.open("rb") as file:
            parts.append(hashlib.file_digest(file, "sha256").digest())
    return hashlib.sha256(b"".join(parts)).hexdigest()


@cache
def program() -> str:
    """The version and a digest of the source, since a version outlasts many edits. It is the same on any platform."""
    lab = Path(ischemon.__file__).parent
    folders = [lab / name for name in ("algorithm", "analysis", "leads", "readers", "settings", "studies")]
    texts = list(library_files().values())  # the core
    for folder in (*folders, Path(ischemon.pyref.__file__).parent):
        texts += sorted(path.read_text(encoding="utf-8") for path in folder.rglob("*.py"))
    return f"{ischemon.__version__} ({hashlib.sha256(''.join(texts).encode()).hexdigest()[:12]})"


@cache
def _compiled_core() -> str:
    suffixes = tuple(importlib.machinery.EXTENSION_SUFFIXES)
    return _digest(
        sorted(path for path in Path(ischemon.core.__file__).parent.rglob("*") if path.name.endswith(suffixes))
    )


def outcomes(
    jobs: Sequence[Job], n_processes: int, scheduler: str | None
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as it ends. Whatever goes wrong in one, the others run."""
    if scheduler is None:
        yield from run_jobs(jobs, n_processes)
        return
    with _client(scheduler) as client:
        executor = client.get_executor(pure=False)
        pending = {executor.submit(_run_on_worker, job, program()): job for job in jobs}
        waiting = False
        while pending:
            done = wait(pending, WAKING_S, FIRST_COMPLETED).done  # on Windows, Ctrl-C cannot end an endless wait
            for future in done:
                error = (
                    InputError("the cluster dropped it, or its scheduler has gone")
                    if future.cancelled()
                    else future.exception()
                )
                yield pending.pop(future), error if isinstance(error, Exception) else future.result()
            was_waiting, waiting = waiting, not done and _has_no_workers(client)
            if waiting and not was_waiting:
                with bars_hidden():
                    say(f"Waiting for workers: {scheduler} has none. Start one with: dask worker {scheduler}")


def _run_on_worker(job: Job, study_program: str) -> Outcome:
    if program() != study_program:
        return InputError(f"a worker has ischemon {program()}, and the study {study_program}: install the same on both")
    return job.run()


def _has_no_workers(client: Any) -> bool:
    try:
        return client.status == "running" and not client.nthreads()
    except OSError:  # the scheduler has gone, and its futures are about to say so
        return False


@contextlib.contextmanager
def _client(address: str) -> Iterator[Any]:
    distributed = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({explain(error)})") from None
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True  # it tells of a lost scheduler with a traceback
    try:
        with client:
            yield client
    finally:
        log.disabled = was_disabled
