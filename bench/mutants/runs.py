"""Runs tests in a forked process, on a twin or a core that is changed as it is imported. No source is ever changed."""

import ast
import builtins
import gc
import importlib
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from multiprocessing.connection import Connection, wait
from types import CodeType
from typing import Any

import pytest

from . import kernels, sites
from .sites import Mutant

PACKAGE = "ischemon.pyref"
LIBRARIES = "hypothesis.extra.numpy jinja2 pandas scipy.interpolate scipy.optimize scipy.signal scipy.stats tqdm wfdb"
MOST_BYTES = 6 << 30  # ends a loop that only gathers


@dataclass(frozen=True)
class Test:
    name: str
    cpu_s: float
    probes: frozenset[str]

    @property
    def limit_s(self) -> float:
        """A mutant that keeps the test busy for longer is taken to loop for ever."""
        return 10 + 5 * self.cpu_s


@dataclass(frozen=True)
class Run:
    """With no mutant, all is as written. With no tests, those in `files` run, and are probed."""

    mutant: Mutant | None = None
    tests: Sequence[Test] = ()
    files: Sequence[str] = ()
    switched: Sequence[str] = ()  # the modules of the core that are probed too


@dataclass(frozen=True)
class Result:
    run: Run
    passed: list[Test]
    failed: bool


def load_libraries() -> None:
    """Once, so that no fork has to. The package itself is imported after the fork, as constants are copied then."""
    os.environ |= {
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "HYPOTHESIS_PROFILE": "unshrunk",
        "ISCHEMON_DATA": os.devnull,  # so the figure is the same with and without recordings
    }
    for name in LIBRARIES.split():
        importlib.import_module(name)
    gc.freeze()


def results(runs: Iterable[Run], jobs: int, deadline_s: float) -> Iterator[Result]:
    """Takes each run only when a processor is free for it. Those unfinished at the deadline give no result."""
    context, waiting = multiprocessing.get_context("fork"), iter(runs)
    active: dict[Any, tuple[Any, Run, list[Test], tempfile.TemporaryDirectory[str]]] = {}
    try:
        while time.monotonic() < deadline_s:
            while len(active) < jobs and (run := next(waiting, None)):
                (reader, writer), folder = context.Pipe(duplex=False), tempfile.TemporaryDirectory()
                process = context.Process(target=_child, args=(run, writer, folder.name))
                process.start()
                writer.close()
                active[reader] = process, run, [], folder
            if not active:
                return
            for reader in wait(list(active), min(deadline_s - time.monotonic(), 60)):
                process, run, passed, folder = active[reader]
                try:
                    passed.append(reader.recv())
                except EOFError:
                    process.join()
                    folder.cleanup()
                    del active[reader]
                    yield Result(run, passed, process.exitcode != 0)
    finally:
        for process, _, _, folder in active.values():
            process.kill()
            process.join()
            folder.cleanup()


def _child(run: Run, pipe: Connection, folder: str) -> None:
    os.chdir(sites.ROOT)
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
        os.dup2(nowhere.fileno(), sys.stderr.fileno())
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    of_core = run.mutant if run.mutant and run.mutant.module.startswith(kernels.PREFIX) else None
    core = kernels.Finder([of_core.module] if of_core else list(run.switched), of_core)
    sys.meta_path.insert(0, core)
    plugin = _Plugin(run.tests, pipe, core)
    if (mutant := run.mutant) and not of_core:
        sys.meta_path.insert(0, _Finder([mutant.module], lambda tree, _: sites.mutated(tree, mutant)))
    elif run.files:
        setattr(builtins, sites.PROBE, plugin.probe)
        sys.meta_path.insert(0, _Finder(sites.modules(), sites.probed))
    files = run.files or sorted({test.name.partition("::")[0] for test in run.tests})
    options = ["-x", "--tb=no", "-p", "no:cacheprovider", f"--basetemp={folder}/tests"]
    signal.setitimer(signal.ITIMER_PROF, 60)  # its signal ends the process
    os._exit(pytest.main([*options, *files], [plugin]))


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, tree: ast.Module) -> None:
        super().__init__(name, path)
        self._tree = tree

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._tree, self.path, "exec")


class _Finder:
    def __init__(self, modules: list[str], change: Callable[[ast.Module, str], ast.Module]) -> None:
        self._modules, self._change = modules, change

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, module = name.rpartition(".")
        if not package.startswith(PACKAGE) or package.endswith("papers") or module not in self._modules:
            return None
        path = str(sites.path_of(module))
        return spec_from_file_location(
            name, path, loader=_Loader(name, path, self._change(sites.parse(module), module))
        )


class _Plugin:
    """Runs the wanted tests in their order, and sends each that passes down the pipe."""

    def __init__(self, wanted: Sequence[Test], pipe: Connection, core: kernels.Finder) -> None:
        self._wanted, self._pipe, self._core = {test.name: test for test in wanted}, pipe, core
        self._met: set[str] = set()
        self._met_by_fixture: dict[str, set[str]] = defaultdict(set)

    def probe(self, key: str, value: object) -> object:
        self._met.add(key)
        return value

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        if self._wanted:
            by_name = {item.nodeid: item for item in items}
            items[:] = [by_name[name] for name in self._wanted if name in by_name]

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: pytest.FixtureDef[Any]) -> Generator[None, object, object]:
        """What a shared fixture meets counts for every test that uses it."""
        before, self._met = self._met, self._met_by_fixture[fixturedef.argname]
        try:
            return (yield)
        finally:
            self._met = before

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Function) -> Generator[None, object, object]:
        signal.setitimer(signal.ITIMER_PROF, self._wanted[item.nodeid].limit_s if self._wanted else 0)
        self._met, start_s = set(), time.process_time()
        result = yield
        if not item.session.testsfailed:
            met = self._met.union(self._core.take_met(), *(self._met_by_fixture[name] for name in item.fixturenames))
            self._pipe.send(Test(item.nodeid, time.process_time() - start_s, frozenset(met)))
        return result
