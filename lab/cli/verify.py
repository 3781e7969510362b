"""Check the integer core against its float twin on a recording.

Each stage is compared on the same inputs, against the bound of its rounding; then the two run end to end. Exits with
1 and names the stage if a bound is broken, a decision differs that is no tie, or a value overflows.

Example:
  ischemon verify pig07.hea --report verify.html
  ischemon verify pig07.hea --adc-bits 12 --adc-rate 256 --adc-highpass 0.05,0.5
"""

import argparse
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..output import json_text, printable, say, warn
from .options import add_chain_options, prepare_input

if TYPE_CHECKING:
    from ..verification.run import Verification
    from ..verification.wording import Table

CALLS = 1000
WIDEST_CELL = 44


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a recording")
    add("--json", action="store_true", help="print every figure as JSON")
    add("--report", type=Path, metavar="FILE", help="also write an HTML page")
    add("--ranges", action="store_true", help="print the whole range table, not only its tightest rows")
    add("--calls", type=calls, default=CALLS, metavar="N|all", help=f"of each function to compare (default: {CALLS})")
    add = parser.add_argument_group("a device's front end (each takes a list, such as 10,12)").add_argument
    add("--adc-bits", type=listed(int, 4, 16), default=[], metavar="N", help="resolution (default: 16)")
    add("--adc-range", type=listed(float, 0.1, 1000), default=[], metavar="MV", help="+- this (default: what fits)")
    add("--adc-rate", type=listed(float, 50, 4096), default=[], metavar="HZ", help="rate (default: the recording's)")
    add("--adc-highpass", type=listed(float, 0, 100), default=[], metavar="HZ", help="corner (default: 0, none)")
    add("--sweep", action="store_true", help="vary each of the four in turn, by default from 12 bits at 256 Hz")
    add_chain_options(parser)


def calls(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0 or all, not {text}")
    return None if text == "all" else int(text)


def listed(kind: type[int] | type[float], least: float, most: float) -> Callable[[str], list[Any]]:
    def numbers(text: str) -> list[Any]:
        values = [kind(part) for part in text.split(",")]
        if not all(least <= value <= most for value in values):
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}, not {text}")
        return values

    return numbers


def run(args: argparse.Namespace) -> int:
    from ..verification.frontend import front_ends
    from ..verification.run import verify
    from ..verification.wording import headline

    prepared = prepare_input(args.input, args, "float")
    if max(args.adc_highpass, default=0) >= prepared.lead_set.fs / 2:
        raise InputError(
            f"{prepared.source.name}: --adc-highpass must be below half its rate, {prepared.lead_set.fs:g} Hz"
        )
    devices = front_ends(prepared, args.adc_bits, args.adc_range, args.adc_rate, args.adc_highpass, args.sweep)
    verdict = verify(prepared, args.calls, devices)
    print(json_text(verdict.summary()) if args.json else _text(verdict, args.ranges), end="", flush=True)
    for warning in verdict.warnings:
        warn(prepared.source.name, warning)
    for stage, problems in verdict.failures.items():
        for problem in problems:
            say(f"{stage}: {problem}")
    say(f"{headline(verdict)}.")
    if args.report:
        from ..verification.page import write_page

        write_page(args.report, verdict)
    return 1 if verdict.failures else 0


def _text(verdict: "Verification", all_ranges: bool) -> str:
    from ..verification import wording

    ranges = verdict.ranges if all_ranges else wording.tightest(verdict.ranges)
    extent = "all" if all_ranges else f"the tightest of {len(verdict.ranges)} (--ranges prints all)"
    losses = f"Front ends against float at full resolution (median errors; episodes in float: {verdict.episodes})"
    parts = {
        "Errors, each stage on the same inputs": (wording.value_table(verdict), 2),
        "Decisions": (wording.decision_table(verdict), 2),
        f"Ranges: {extent}": (wording.range_table(ranges), 3),
        "End to end": (wording.end_to_end_table(verdict.end_to_end), 1),
        "Measurements, end to end": (wording.measure_table(verdict.end_to_end), 1),
        "Stages": (wording.stage_table(verdict), 2),
        losses: (wording.front_end_table(verdict), 0),
    }
    if own := verdict.algorithm:
        parts["Your algorithm, in integers against numpy"] = own.value_table(), 2
        parts[f"Its words: {'all' if all_ranges else 'the tightest'}"] = own.word_table(all_ranges), 4
    return "".join(f"{title}\n{_aligned(*part)}\n" for title, part in parts.items() if len(part[0]) > 1)


def _aligned(table: "Table", n_words: int) -> str:
    """The first `n_words` columns are set to the left."""
    cells = [[textwrap.shorten(printable(cell), WIDEST_CELL, placeholder=" ...") for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(cell.ljust(widths[at]) if at < n_words else cell.rjust(widths[at]) for at, cell in enumerate(row))
        for row in cells
    )
    return "".join(f"  {line.rstrip()}\n" for line in lines)
