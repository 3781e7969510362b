"""Looks for a test that fails on each mutant, trying first those that have caught the most for their time."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath

from .runs import Result, Run, Test, results
from .sites import Mutant

FIRST_ROUND_S = 1.0  # of tests for each mutant. Each round doubles it, so survivors cannot starve the rest of time
START_S = 0.05  # what any test costs beyond its own time


class UnsoundTestError(Exception):
    """A test fails on the code as it is written, so its failures would prove nothing."""


class Search:
    def __init__(self, mutants: list[Mutant], tests: list[Test]) -> None:
        self.caught: dict[Mutant, Test] = {}
        self.untried = {mutant: _covering(mutant, tests) for mutant in mutants}  # of those not caught
        self.unreached = {mutant for mutant, covering in self.untried.items() if not covering}
        self._tries: Counter[tuple[str, str, str]] = Counter()
        self._catches: Counter[tuple[str, str, str]] = Counter()

    def rounds(self, jobs: int, deadline_s: float) -> Iterator[None]:
        """Yields after each round, until no test is left to try or time is up."""
        budget_s, finished = FIRST_ROUND_S, True
        while finished and (mutants := [mutant for mutant, tests in self.untried.items() if tests]):
            left = len(mutants)
            for result in results(self._runs(mutants, budget_s), jobs, deadline_s):
                left -= 1
                self._record(result)
            budget_s, finished = 2 * budget_s, not left
            yield

    def _runs(self, mutants: list[Mutant], budget_s: float) -> Iterator[Run]:
        for mutant in mutants:
            batch, spent_s = [], 0.0
            for test in sorted(self.untried[mutant], key=lambda test: -self._promise(mutant, test)):
                if spent_s < budget_s:
                    batch.append(test)
                    spent_s += test.cpu_s + START_S
            yield Run(mutant, batch)

    def _promise(self, mutant: Mutant, test: Test) -> float:
        """Expected catches a second. Until a test has a record, one in a file named after the module is favoured."""
        key = mutant.module, mutant.kind, test.name
        prior = 0.5 if PurePath(mutant.module).name in PurePath(test.name.partition("::")[0]).stem else 0.2
        return (self._catches[key] + prior) / (self._tries[key] + 1) / (test.cpu_s + START_S)

    def _record(self, result: Result) -> None:
        mutant, passed = result.run.mutant, {test.name for test in result.passed}
        assert mutant
        self._tries.update((mutant.module, mutant.kind, name) for name in passed)
        failing = next((test for test in result.run.tests if test.name not in passed), None)
        if result.failed and failing:
            self._tries[mutant.module, mutant.kind, failing.name] += 1
            self._catches[mutant.module, mutant.kind, failing.name] += 1
            self.caught[mutant] = failing
            del self.untried[mutant]
        else:
            self.untried[mutant] = [test for test in self.untried[mutant] if test not in result.run.tests]


def survey(files: list[str], switched: list[str], jobs: int) -> list[Test]:
    """Runs each file once on the code as written, to learn what its tests meet and cost."""
    tests = []
    for result in results((Run(files=[file], switched=switched) for file in files), jobs, float("inf")):
        if result.failed:
            raise UnsoundTestError(f"{result.run.files[0]} fails with no mutant")
        tests += [test for test in result.passed if test.probes]
    return sorted(tests, key=lambda test: test.name)


def confirm(tests: set[Test], jobs: int) -> None:
    """Each test that caught a mutant must pass without one, in a process of its own."""
    for result in results((Run(tests=[test]) for test in tests), jobs, float("inf")):
        if result.failed or not result.passed:
            raise UnsoundTestError(f"{result.run.tests[0].name} fails with no mutant when it runs alone")


def _covering(mutant: Mutant, tests: list[Test]) -> list[Test]:
    """A probe misses what runs on import, such as a default argument. The module's own tests then stand in."""
    own = [test for test in tests if f"/test_{mutant.module}.py" in test.name]
    return [test for test in tests if test.probes & mutant.probes] or (own if mutant.kind == "constant" else [])
