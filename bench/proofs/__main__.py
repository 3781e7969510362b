"""Proves with Frama-C that the kernels of the exported C cannot overflow, divide by zero or leave their arrays.

Exits with 1 if anything stays open that bench/README.md does not name.
"""

import argparse
import os
import shutil
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from ischemon.targets.library import index, library_files

from . import frama
from .annotations import StaleProofError
from .frama import FOLDER, Outcome

ROOT = FOLDER.parents[1]
MANUAL = ROOT / "bench" / "README.md"
MODULES = (
    "arithmetic",
    "highpass",
    "interpolation",
    "wavelet",
    "envelope",
    "baseline",
    "slopes",
    "angles",
    "st",
    "series",
    "glrt",
)
PROGRAMS = ("frama-c", "why3", "cvc4", "gcc")

Proof = Callable[[str, Path], Outcome]


def proofs() -> dict[str, Proof]:
    found: dict[str, Proof] = {}
    for path in sorted(FOLDER.glob("ranges/*.c")):
        found[f"ranges/{path.stem}"] = partial(frama.interpret, path.stem)
    for path in sorted(FOLDER.glob("contracts/*.acsl")):
        if path.stem != "assumed":
            found[f"contracts/{path.stem}"] = partial(frama.deduce, path.stem)
    found["contracts/division-soft"] = partial(frama.deduce, "division", has_divider=False)
    return found


def run(name: str, proof: Proof, files: dict[str, str], folder: Path) -> Outcome:
    work, start_s = folder / name, time.monotonic()
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    (work / "ischemon.h").write_text(files["ischemon.h"], encoding="utf-8")
    outcome = proof(files["ischemon.c"], work)
    still_open = sum(not claim.holds for claim in outcome.claims)
    print(f"{name:<26}{still_open:>3} open{time.monotonic() - start_s:>6.0f} s", flush=True)
    return outcome


def left_open(outcomes: list[Outcome], kernels: set[str]) -> list[str]:
    """A kernel that no proof reaches is open too, so a new one cannot slip past."""
    claims = {str(claim) for outcome in outcomes for claim in outcome.claims if not claim.holds}
    unreached = kernels.difference(*(outcome.functions for outcome in outcomes))
    claims |= {f"{function}: only tested" for function in unreached}
    return sorted(claims | {f"{each.function}: result only tested" for each in frama.assumed()})


def unnamed(still_open: list[str], manual: str) -> list[str]:
    return [each for each in still_open if f"`{each}`" not in manual]


def main() -> int:
    known = proofs()
    parser = argparse.ArgumentParser(prog="python -m bench.proofs", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="only the proofs with this in their name, such as glrt"
    )
    parser.add_argument("--source", type=Path, metavar="DIR", help="C as export-c writes it (default: this build's)")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "proofs", metavar="DIR", help="for the logs")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, metavar="N", help="processes at once")
    given = parser.parse_args()
    chosen = {name: proof for name, proof in known.items() if any(part in name for part in given.names or [""])}
    if not chosen:
        parser.error(f"no such proof: choose from {', '.join(known)}")
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        parser.error(f"{', '.join(missing)} not found; on Debian: apt-get install frama-c-base why3 cvc4 gcc")
    try:
        files = library_files()
        if given.source:
            files = {name: (given.source / name).read_text(encoding="utf-8") for name in files}
        with ThreadPoolExecutor(max(given.jobs, 1)) as pool:
            outcomes = list(pool.map(partial(run, files=files, folder=given.work.resolve()), chosen, chosen.values()))
    except (StaleProofError, OSError) as error:
        print(error, file=sys.stderr)
        return 2

    kernels = {function for function, module in index()["modules"].items() if module in MODULES}
    analysed = kernels & set().union(*(outcome.functions for outcome in outcomes))
    still_open = left_open(outcomes, analysed if given.names else kernels)
    new = unnamed(still_open, MANUAL.read_text(encoding="utf-8"))
    for each in still_open:
        print("OPEN  " if each in new else "named ", each)
    proved = analysed - {claim.function for outcome in outcomes for claim in outcome.claims if not claim.holds}
    print(f"{len(proved)} of {len(kernels)} kernels proved; {len(still_open)} open, {len(new)} not named in the manual")
    return 1 if new else 0


if __name__ == "__main__":
    sys.exit(main())
