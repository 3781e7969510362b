"""Runs Frama-C on one proof, and reads what it has and has not shown."""

import csv
import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from . import annotations
from .annotations import Annotation, StaleProofError

FOLDER = Path(__file__).parent
# Processors of 32 bits. A conversion that changes a signed value counts as an overflow too.
ALWAYS = ["-machdep", "x86_32", "-warn-signed-downcast"]
WP = ["-wp", "-wp-no-pruning", "-wp-prover", "cvc4", "-wp-par", "1", "-wp-timeout", "10"]
EVA = [
    *("-warn-invalid-pointer", "-eva", "-eva-no-results", "-eva-no-print", "-eva-show-progress"),
    *("-eva-no-alloc-returns-null", "-eva-alloc-builtin", "fresh", "-eva-min-loop-unroll", "1100"),
    *("-eva-plevel", "2000", "-eva-split-return-function", "double_run:full"),
    *("-eva-slevel-function", "series_learn:100,interpolation_run:400,double_run:100"),  # keeps their cases apart
]
# Frama-C takes the attribute of a function that returns a pointer for part of that pointer's type.
NO_MARKS = "-DISCHEMON_OWN_MARKS " + " ".join(f"-DISCHEMON_{mark}=" for mark in ("HOT", "COLD", "APART", "UNROLL"))
FLOW = r"\from"  # Eva takes a function whose contract has this clause by that contract, which WP proves
RELATIONS_ONLY = ("envelope",)  # of these contracts WP proves the postconditions, and Eva the rest
CALLED = re.compile(r"computing for function (\w+)")
HOLDS = (
    "Valid",
    "Partially proven",
    "Dead",
    "Considered valid",
    "Unreachable",
)  # what the second rests on is listed too


class Claim(NamedTuple):
    function: str
    kind: str
    text: str
    holds: bool

    def __str__(self) -> str:
        return f"{self.function}: {self.kind} {self.text}"


class Outcome(NamedTuple):
    functions: set[str]  # those whose code was analysed
    claims: set[Claim]


def deduce(name: str, code: str, work: Path, has_divider: bool = True) -> Outcome:
    """Proves each function of contracts/NAME.acsl against its contract, with WP."""
    own = {each.function for each in annotations.read(FOLDER / "contracts" / f"{name}.acsl")}
    functions = own - {each.function for each in assumed()}
    (work / "annotated.c").write_text(annotations.annotated(code, contracts()), encoding="utf-8")
    (work / "main.c").write_text('#include "logic.h"\n#include "annotated.c"\n', encoding="utf-8")
    _run(["why3", "config", "detect", "-C", "why3.conf"], work)
    goals = "-wp-prop=@ensures,@assert" if name in RELATIONS_ONLY else "-wp-rte"
    options = [*WP, goals, "-wp-fct", ",".join(sorted(functions)), "-keep-unused-specified-functions"]
    _, claims = _analyse(work / "main.c", f"-DISCHEMON_HAS_DIVIDER={has_divider:d}", options, work)
    if name in RELATIONS_ONLY:
        return Outcome(set(), {each for each in claims if each.function in functions and "precond" not in each.kind})
    # A function's own precondition is its documented range. Each call has a claim that it is met.
    claims = {each for each in claims if each.kind not in ("precondition", "from clause")}
    return Outcome(functions, {each for each in claims if each.function in functions})


def interpret(name: str, code: str, work: Path) -> Outcome:
    """Follows ranges/NAME.c with Eva, which gives each variable all the values that it can take at once."""
    (work / "annotated.c").write_text(annotations.annotated(code, _for_eva()), encoding="utf-8")
    by_contract = {each.function for each in _for_eva() if FLOW in each.text}
    options = [*EVA, "-eva-use-spec", ",".join(sorted(by_contract))]
    log, claims = _analyse(FOLDER / "ranges" / f"{name}.c", "-DFOR_EVA -DISCHEMON_HAS_DIVIDER=1", options, work)
    functions = set(CALLED.findall(log)) - by_contract
    if "end_of_proof" not in functions:
        raise StaleProofError(f"no run of ranges/{name}.c gets to its end")
    reached = functions | {"main"}
    return Outcome(functions, {each for each in claims if each.function in reached and each.kind != "precondition"})


def contracts() -> list[Annotation]:
    return [each for path in sorted(FOLDER.glob("contracts/*.acsl")) for each in annotations.read(path)]


def assumed() -> list[Annotation]:
    """Contracts that the proofs use and do not prove."""
    return annotations.read(FOLDER / "contracts" / "assumed.acsl")


def _for_eva() -> list[Annotation]:
    """Eva follows the processor's division, and checks the ranges in which WP shows ours to give the same."""
    kept = []
    for each in contracts():
        if FLOW in each.text:
            kept.append(each)
        elif each.function in ("quotient", "divide_wide") and not each.before:
            kept.append(each._replace(text=each.text.partition("assigns")[0]))
    return kept


def _analyse(source: Path, macros: str, options: list[str], work: Path) -> tuple[str, set[Claim]]:
    flags = f"-cpp-extra-args={macros} {NO_MARKS} -I. -I'{FOLDER}'"
    log = _run(["frama-c", *ALWAYS, flags, str(source), *options, "-then", "-report-csv", "claims.csv"], work)
    with (work / "claims.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    return log, {Claim(row["function"], row["property kind"], row["property"], row["status"] in HOLDS) for row in rows}


def _run(command: list[str], work: Path) -> str:
    environment = os.environ | {"WHY3CONFIG": str(work / "why3.conf"), "PWD": str(work)}
    done = subprocess.run(command, cwd=work, env=environment, capture_output=True, encoding="utf-8", check=False)
    log = done.stdout + done.stderr
    (work / f"{command[0]}.log").write_text(log, encoding="utf-8")
    if done.returncode:
        raise StaleProofError(f"{command[0]} failed:\n" + "\n".join(log.splitlines()[-12:]))
    return log
