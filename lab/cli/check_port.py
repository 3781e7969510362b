"""Check a port: feed test vectors to its program, and report the first difference in each stage.

The program is run once for each stage. It reads STAGE.in on standard input and must write STAGE.out; the `runner`
from export-c does. Exits with 1 if the output differs, or the program crashes, hangs or says nothing.

Example:
  ischemon check-port vectors -- port/runner
  ischemon check-port vectors --tolerance -- port/runner
  ischemon check-port vectors --stage slopes -- python my_slopes.py
"""

import argparse
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from ..output import json_text, printable, say
from ..targets.stages import HELPERS
from .profile import add_tolerance_option, positive
from .vectors import add_stage_option

if TYPE_CHECKING:
    from ..porting.checking import StageResult

FORMAT = 1  # of the JSON


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s VECTORS [--stage NAME] [--tolerance] [--timeout S] [--json] -- COMMAND..."
    parser.add_argument("vectors", type=Path, metavar="VECTORS", help="a folder from ischemon vectors")
    parser.add_argument("command", nargs="+", metavar="COMMAND", help="the program and its arguments")
    add_stage_option(parser)
    add_tolerance_option(parser)
    parser.add_argument("--timeout", type=positive, default=20, metavar="S", help="longest silence (default: 20)")
    parser.add_argument("--json", action="store_true", help="print the verdicts as JSON")


def run(args: argparse.Namespace) -> int:
    from ..porting.checking import check_stage
    from ..porting.vectors import CHAIN, chosen_stages, open_vectors

    vectors = open_vectors(args.vectors)
    stages = chosen_stages(args.stage, list(vectors.checksums))
    verdicts = []
    for stage in stages:
        verdicts.append(verdict := check_stage(vectors, stage, args.command, args.timeout, args.tolerance))
        if not args.json:
            print(printable(_line(verdict, vectors.leads)), flush=True)
        if verdict.failure:
            break  # a program that hangs would do so for every stage
    failed = [verdict for verdict in verdicts if not verdict.passed]
    if args.json:
        listed = [dataclasses.asdict(verdict) | {"passed": verdict.passed} for verdict in verdicts]
        print(json_text({"format": FORMAT, "passed": not failed, "leads": vectors.leads, "stages": listed}), end="")
    differing = [v.stage for v in verdicts if v.difference or (v.tolerance and v.tolerance.differing)]
    if differing and CHAIN in stages[: len(verdicts)] and CHAIN not in differing:
        say(f"the chain has our bits though {', '.join(differing)} has not: is your code called in the chain too?")
    if not failed:
        inexact = [verdict.stage for verdict in verdicts if verdict.tolerance and verdict.tolerance.differing]
        say(f"the port {'is within its bounds' if inexact else 'matches bit for bit'} in {', '.join(stages)}")
        return 0
    if failed[-1].failure and failed[-1].said:
        say(f"the program said:\n{failed[-1].said}")
    if skipped := stages[len(verdicts) :]:
        say(f"not checked: {', '.join(skipped)}")
    say(f"the port fails, first in stage {failed[0].stage}: {_problem(failed[0], vectors.leads)}")
    if failed[0].hint:
        say(f"hint: {failed[0].hint}")
    if failed[0].stage == HELPERS and failed[1:]:
        say(f"every stage calls {HELPERS}, so mend that first: the other failures may follow from it")
    return 1


def _problem(verdict: "StageResult", leads: list[str]) -> str:
    difference = verdict.difference.described(leads) if verdict.difference else ""
    problem = "; first difference: ".join(filter(None, [verdict.failure, difference]))
    return problem + f', in the scene "{verdict.scene}"' * bool(verdict.scene)


def _line(verdict: "StageResult", leads: list[str]) -> str:
    line = f"ok, {verdict.records} records" if verdict.passed else f"FAILED: {_problem(verdict, leads)}"
    if verdict.tolerance and (verdict.passed or not verdict.failure):
        line += f"; {verdict.tolerance.described()}"
    return f"{verdict.stage:<12} {line}"
