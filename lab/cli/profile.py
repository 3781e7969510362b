"""Count the cycles and memory that a recording takes on an emulated processor.

The exported C is cross-compiled, run in an emulator, and checked bit for bit against the host. Cycles are modelled
from the instructions that run. Exits with 1 if the output differs or a limit is exceeded.

Example:
  ischemon profile pig07.hea --target cortex-m4 --limit flash_bytes=40000 --limit cycles_per_beat.p99=400000
  ischemon profile pig07.hea --target cortex-m4 --source port --against --tolerance
  ischemon profile after.json --against before.json
  ischemon profile --target cortex-m4 --print-target > mine.toml
"""

import argparse
import dataclasses
import math
import os
import shlex
import shutil
import textwrap
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..extras import require
from ..output import check_replaceable, json_text, printable, say, warn
from ..progress import progress
from ..targets.errors import FirmwareError, TargetError
from ..targets.processor import Target, parse_target, target_names, target_text
from .options import add_chain_options, prepare_input

FUNCTIONS_SHOWN = 15
OURS = "ours"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", nargs="?", help="a recording, or a saved profile for --against or --limit"
    )
    parser.add_argument("--target", metavar="NAME", help=f"{', '.join(target_names())}, or a TOML file")
    parser.add_argument("--print-target", action="store_true", help="print the target's TOML, to copy, and stop")
    parser.add_argument("--budget", type=positive, metavar="CYCLES", help="the most that the mean beat may take")
    text = "exit with 1 if this figure of the JSON is larger, such as ram_bytes=4096; may be repeated"
    parser.add_argument("--limit", action="append", default=[], metavar="KEY=MOST", help=text)
    text = "do not time the drawn hearts that give the worst hour, which take as long as two minutes of recording"
    parser.add_argument("--no-worst-hour", action="store_true", help=text)
    parser.add_argument("--json", action="store_true", help="print every figure as JSON")
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML page")
    group = parser.add_argument_group("your own C")
    group.add_argument("--source", type=Path, metavar="DIR", help="time the C in this folder in place of ours")
    group.add_argument(
        "--against", nargs="?", const=OURS, metavar="OTHER", help="compare with our C, a folder of C, or a saved --json"
    )
    add_tolerance_option(group)
    group = parser.add_argument_group("the device")
    text = "build the whole library, and not just what this config needs, as export-c --trim writes it"
    group.add_argument("--whole", action="store_true", help=text)
    group.add_argument("--cc", metavar="COMMAND", help="your compiler, such as arm-none-eabi-gcc (default: zig cc)")
    group.add_argument("--cflags", default="", metavar="FLAGS", help="further compiler flags, as in --cflags=-Os")
    group.add_argument("--clock", type=positive, metavar="MHZ", help="clock rate (default: the target's)")
    group.add_argument(
        "--wait-states", type=int, choices=range(32), metavar="N", help="of flash (default: the target's)"
    )
    group.add_argument("--battery", type=positive, default=1000.0, metavar="MAH", help="capacity (default: 1000)")
    group.add_argument("--push-frames", type=count, default=32, metavar="N", help="frames in each push (default: 32)")
    add_chain_options(parser)


def add_tolerance_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--tolerance", action="store_true", help="accept values within each stage's documented bound")


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    return int(positive(str(int(text))))


def run(args: argparse.Namespace) -> int:
    from ..porting.limits import parse_limit

    args.limit = [parse_limit(text) for text in args.limit]
    if (args.against is not None or args.limit) and Path(args.input or "").suffix.lower() == ".json":
        return _judge_saved(args)
    if args.target is None:
        raise InputError(f"--target is needed: {', '.join(target_names())}, or a TOML file")
    try:
        text = _target_text(args.target)
        target = parse_target(text, args.target)
        if args.print_target:
            print(text, end="")
            return 0
        if args.input is None:
            raise InputError("give a recording to profile (see ischemon profile --help)")
        return _profile(args, _adjusted(target, args))
    except TargetError as error:
        raise InputError(str(error)) from None
    except FirmwareError as error:
        say(f"ischemon: {error}")
        return 1


def _target_text(name: str) -> str:
    if name.lower() in target_names() or not (Path(name).suffix or Path(name).exists()):
        return target_text(name.lower())
    from ..readers.text.decoding import read_text

    return read_text(Path(name))


def _adjusted(target: Target, args: argparse.Namespace) -> Target:
    wait_states = target.flash.wait_states if args.wait_states is None else args.wait_states
    return dataclasses.replace(
        target,
        flash=dataclasses.replace(target.flash, wait_states=wait_states),
        power=dataclasses.replace(target.power, clock_mhz=args.clock or target.power.clock_mhz),
    )


def _split(text: str, option: str) -> list[str]:
    try:
        return [text] if shutil.which(text) else shlex.split(text, posix=os.name == "posix")
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def _judge_saved(args: argparse.Namespace) -> int:
    from ..porting.against import load_profile, side_by_side
    from ..porting.limits import check_limits, described

    if (args.against and not Path(args.against).is_file()) or args.source or args.report or args.budget:
        raise InputError(f"{args.input}: a saved profile can only be held to a --limit, or set --against another")
    saved = load_profile(Path(args.input))
    verdict: dict[str, Any] = {"format": 1, "input": args.input}
    lines = []
    if args.against:
        changes = verdict["against"] = {"name": args.against, **side_by_side(saved, load_profile(Path(args.against)))}
        lines = [f"{args.input} against {args.against}", *_changes(changes)]
        for warning in changes["warnings"]:
            warn(args.against, warning)
    verdict["limits"] = check_limits(saved | verdict, args.limit)
    print(json_text(verdict) if args.json else _lines([*lines, *map(described, verdict["limits"])]), end="")
    return 0 if _within(verdict["limits"]) else 1


def _within(checks: list[dict[str, Any]]) -> bool:
    from ..porting.limits import described

    for check in checks:
        if not check["within"]:
            say(described(check))
    return all(check["within"] for check in checks)


def _profile(args: argparse.Namespace, target: Target) -> int:
    if args.report and args.report.is_file():
        check_replaceable(args.report.resolve().parent, [args.report.resolve().name])
    for module in ("unicorn", "capstone", "elftools"):
        require(module, "targets", "profiling")
    from ..analysis.device_calls import tape_of
    from ..porting.against import load_profile, side_by_side
    from ..porting.algorithm import algorithm_files, own_events
    from ..porting.costs import summarise
    from ..porting.limits import check_limits
    from ..porting.worst_hour import hard_tape
    from ..targets.builds import WHOLE, Build
    from ..targets.profiler import Added, Profile, profile
    from ..targets.toolchain import find_compiler

    compiler = find_compiler(target, _split(args.cc or "", "--cc"), _split(args.cflags, "--cflags"))
    other = None if args.against in (None, OURS) else Path(args.against)
    saved = load_profile(other) if other and not other.is_dir() else None
    prepared = prepare_input(args.input, args)
    tape = tape_of(prepared, args.push_frames)
    hard = None if args.no_worst_hour else hard_tape(tape)
    n_frames = len(tape.frames) + (len(hard.frames) if hard else 0)
    additions = prepared.based_additions()
    added = Added(algorithm_files(additions, prepared.records()), own_events(tape, additions)) if additions else None

    def measured(source: Build | Path | None) -> tuple[Profile, dict[str, Any]]:
        with progress(n_frames / tape.feed_hz, f"emulating {target.name}") as advance:
            result = profile(tape, target, compiler, advance, source, hard, added)
        if args.budget is not None and not len(result.beat_samples):
            raise InputError(f"{prepared.source.name}: no beats were found, so a budget per beat cannot be checked")
        folder = source if isinstance(source, Path) else None
        return result, summarise(result, prepared, target, compiler, args.battery, args.budget, folder)

    ours = WHOLE if args.whole else None
    result, summary = measured(args.source or ours)
    if args.against is not None:
        theirs = saved or measured(other or ours or result.build)[1]  # ours is trimmed as the user's is
        summary["against"] = {"name": args.against, **side_by_side(summary, theirs)}
        summary["warnings"] += summary["against"]["warnings"]
    summary["limits"] = check_limits(summary, args.limit)
    accepted = result.bit_exact or (args.tolerance and summary["output"]["within_bounds"])
    if args.report:
        from ..porting.profile_page import write_page

        write_page(args.report, summary, result, prepared, accepted)
    print(json_text(summary) if args.json else _text(summary), end="")
    for warning in summary["warnings"]:
        warn(prepared.source.name, warning)
    if not accepted:
        place = summary["output"]["first_beyond_bounds" if args.tolerance else "first_difference"]
        say(f"the firmware differs from the host: {place}")
    if summary["within_budget"] is False:
        say(f"over budget: {summary['cycles_per_beat']['mean']:,.1f} cycles a beat, and {args.budget:,.0f} are allowed")
    return 0 if _within(summary["limits"]) and accepted and summary["within_budget"] is not False else 1


def _text(summary: dict[str, Any]) -> str:
    from ..porting.costs import cost_rows, facts

    lines = [f"{summary['input']} on {summary['target']} ({summary['description']})", ""]
    lines += [f"{label:<17}{text}" for label, text in facts(summary).items()]
    if "against" in summary:
        lines += ["", f"Against {summary['against']['name']}", *_changes(summary["against"])]
    elif summary["beats"]:
        lines += [line for by in ("stage", "function") for line in _table(cost_rows(summary, by))]
    lines.append("")
    for subject, text in summary["sources"].items():
        lines += textwrap.wrap(f"{subject.capitalize()}: {text}", 100, subsequent_indent="  ")
    return _lines(lines)


def _changes(changes: dict[str, Any]) -> list[str]:
    from ..porting.against import change_rows

    return [line for part in ("totals", "stages", "functions") for line in _table(change_rows(changes, part))]


def _table(rows: list[tuple[str, ...]]) -> list[str]:
    shown = rows[: FUNCTIONS_SHOWN + 1]
    return ["", *((f"{name:<28}" + "".join(f"{cell:>11}" for cell in cells)).rstrip() for name, *cells in shown)]


def _lines(lines: list[str]) -> str:
    return "".join(f"{printable(line)}\n" for line in lines)
