"""Changes each constant and comparison of the twin and of the core's decision, one at a time, and runs the tests.

Lists the survivors, and exits with 1 if under 90 % are caught. bench/README.md says what counts as a mutant.
"""

import argparse
import os
import re
import sys
import time
from collections import Counter

from . import kernels, runs, sites
from .search import Search, UnsoundTestError, confirm, survey
from .sites import Mutant

BAR = 0.9
NAMES_THE_TWIN = re.compile(r"pyref|\bverify\b|\btwin|\bsupport\.(calls|histories)\b")
NO_WITNESSES = (
    "tests/core/test_constants.py",  # compares the numbers themselves, so it would catch a constant that does nothing
    "tests/lab/verification/test_faults.py",  # is about faults in the C, and expects `verify` to fail
    "tests/pyref/papers/",
    "tests/bench/",
)


def files_of_tests() -> list[str]:
    paths = {path.relative_to(sites.ROOT).as_posix(): path for path in sites.ROOT.glob("tests/*/**/test_*.py")}
    named = [name for name, path in paths.items() if NAMES_THE_TWIN.search(path.read_text(encoding="utf-8"))]
    return sorted(name for name in named if not name.startswith(NO_WITNESSES))


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.mutants", description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help="such as beats or core/shifts (default: all)")
    parser.add_argument("--tests", nargs="+", metavar="FILE", help="use only these (default: all that use the twin)")
    parser.add_argument("--only", default="", metavar="REGEX", help="only the mutants whose line in --list matches")
    parser.add_argument("--stuck", action="store_true", help="make each comparison always true, then always false")
    parser.add_argument("--list", action="store_true", help="print the mutants and stop")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="processes at once")
    parser.add_argument("--minutes", type=float, default=22, help="then, what is not caught survives (default: 22)")
    given = parser.parse_args()
    known = [*sites.modules(), *kernels.modules()]
    if unknown := set(given.modules) - set(known):
        parser.error(f"no module {', '.join(sorted(unknown))}: choose from {', '.join(known)}")
    given.modules = given.modules or known
    if given.jobs < 1:
        parser.error("--jobs must be at least 1")
    return given


def report(mutants: list[Mutant], search: Search) -> bool:
    for mutant, untried in search.untried.items():
        note = f" (time ran out with {len(untried)} tests untried)" if untried else ""
        print(f"survived  {mutant}{' (no test reaches it)' if mutant in search.unreached else note}")
    for field in ("module", "kind"):
        made, caught = (Counter(getattr(mutant, field) for mutant in each) for each in (mutants, search.caught))
        print("", *(f"{name:<16}{caught[name]:>4} of {count}" for name, count in made.items()), sep="\n")
    fraction = len(search.caught) / len(mutants)
    print(f"\n{len(search.caught)} of {len(mutants)} mutants caught: {100 * fraction:.1f} %")
    return fraction >= BAR


def main() -> int:
    given = arguments()
    deadline_s = time.monotonic() + 60 * given.minutes
    mutants = sites.find({module: sites.parse(module) for module in sites.modules()}, given.stuck)
    switched = [kernels.Switched(module) for module in kernels.modules() if module in given.modules and not given.stuck]
    mutants += [mutant for module in switched for mutant in module.mutants]
    mutants = [mutant for mutant in mutants if mutant.module in given.modules and re.search(given.only, str(mutant))]
    if not mutants:
        print("there is no such mutant", file=sys.stderr)
        return 2
    if given.list:
        print(*mutants, sep="\n")
        return 0
    for module in switched:
        module.build()
    runs.load_libraries()
    try:
        tests = survey(given.tests or files_of_tests(), [module.module for module in switched], given.jobs)
        total_s = sum(test.cpu_s for test in tests)
        print(f"{len(mutants)} mutants; {len(tests)} tests reach them, and take {total_s:.0f} s", file=sys.stderr)
        search = Search(mutants, tests)
        for _ in search.rounds(given.jobs, deadline_s):
            print(f"{len(search.caught)} caught so far", file=sys.stderr)
        confirm(set(search.caught.values()), given.jobs)
    except UnsoundTestError as error:
        print(error, file=sys.stderr)
        return 2
    return 0 if report(mutants, search) else 1


if __name__ == "__main__":
    sys.exit(main())
