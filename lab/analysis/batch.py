"""Many inputs, each into a folder of its own, one after another or in parallel."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ..errors import InputError
from ..output import explain, sweep_drafts
from ..readers.consecutive import files_named
from ..settings import Settings
from .excerpt import Request
from .files import ReportWriter, analyze_to_folder
from .prepare import prepare

MOST_PROCESSES_ON_WINDOWS = 61
WAKING_S = 0.2

Product = TypeVar("Product", covariant=True)


class Task(Protocol[Product]):
    """Picklable work on the input `path`, whose output goes to `folder`."""

    @property
    def path(self) -> str: ...
    @property
    def folder(self) -> Path: ...
    def run(self, show_progress: bool = False) -> Product | Exception: ...


AnyTask = TypeVar("AnyTask", bound=Task[Any])


@dataclass(frozen=True)
class Job:
    """The task of `ischemon analyze`. It gives the summary, or why there is none."""

    path: str
    folder: Path
    settings: Settings
    request: Request
    engine: str
    report: ReportWriter | None
    annotations: bool

    def run(self, show_progress: bool = False) -> dict[str, Any] | Exception:
        try:
            prepared = prepare(self.path, self.settings, self.request, show_progress, self.engine)
            return analyze_to_folder(
                prepared,
                self.folder,
                engine=self.engine,
                report=self.report,
                annotations=self.annotations,
                show_progress=show_progress,
            ).summary
        except (InputError, OSError, MemoryError) as error:
            cause = explain(error)
            return InputError(cause if Path(self.path).name in cause else f"{self.path}: {cause}")


def result_folders(paths: Sequence[str], out: Path) -> dict[str, Path]:
    """A folder for each distinct input, named by its stem. Later inputs with that stem get -2, -3 and so on."""
    distinct: dict[str, str] = {}
    for path in paths:
        distinct.setdefault(os.path.normcase(Path(path).absolute()), path)
    stems = {path: files_named(path)[0].absolute().stem.strip(". ") or "recording" for path in distinct.values()}
    # Case does not tell folders apart on Windows and macOS.
    wanted, folders = {stem.casefold() for stem in stems.values()}, {}
    taken: set[str] = set()
    for path, stem in stems.items():
        numbered = (f"{stem}-{n}" for n in itertools.count(2))
        name = stem if stem.casefold() not in taken else next(n for n in numbered if n.casefold() not in wanted | taken)
        taken.add(name.casefold())
        folders[path] = out / name
    return folders


def run_jobs(jobs: Sequence[AnyTask], n_processes: int) -> Generator[tuple[AnyTask, Any], None, None]:
    """Each job with its outcome, as it ends. Whatever goes wrong in one, the others run."""
    if min(n_processes, len(jobs)) > 1:
        yield from _in_parallel(jobs, n_processes)
        return
    for job in jobs:
        try:
            outcome = job.run(show_progress=True)
        except Exception as fault:
            outcome = fault
        yield job, outcome


def completed(futures: Iterable[Future[Product]]) -> Iterator[Future[Product]]:
    """Each future as it ends. Unlike `as_completed` it wakes often, since on Windows Ctrl-C cannot end a wait."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, WAKING_S, FIRST_COMPLETED)
        yield from done


def _in_parallel(jobs: Sequence[AnyTask], n_processes: int) -> Iterator[tuple[AnyTask, Any]]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    n_workers = min(n_processes, len(jobs), MOST_PROCESSES_ON_WINDOWS if sys.platform == "win32" else n_processes)
    unfinished, workers = [], set()
    with ProcessPoolExecutor(n_workers, context, initializer=_follow_parent) as pool:
        try:
            futures = {pool.submit(job.run): job for job in jobs}
            workers = set(multiprocessing.active_children()) - others
            for future in completed(futures):
                error = future.exception()
                if isinstance(error, BrokenExecutor):
                    unfinished.append(futures[future])
                else:
                    yield futures[future], error if isinstance(error, Exception) else future.result()
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
            sweep_drafts(jobs[0].folder.parent, [worker.pid for worker in workers])
    # A worker that dies takes the pool with it. One pool for each job left shows whose fault that was.
    for job in unfinished:
        if len(jobs) > 1:
            yield from _in_parallel([job], 1)
        else:
            yield job, InputError(f"{job.path}: the process that analysed it died, perhaps for want of memory")


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
