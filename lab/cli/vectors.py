"""Write test vectors from a recording, or for the corner cases: those of each stage, and of the whole chain.

Example:
  ischemon vectors pig07.hea --out vectors
  ischemon vectors --corners --out corners
  ischemon check-port vectors -- port/runner
"""

import argparse
from pathlib import Path

from ..errors import InputError
from ..output import say, warn
from ..settings import Settings
from ..targets.errors import TargetError
from ..targets.stages import VECTOR_STAGES
from .options import add_chain_options, algorithm_from, prepare_input, seconds, settings_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", nargs="?", help="a recording")
    parser.add_argument("--corners", action="store_true", help="drawn signals that reach the limits, in place of INPUT")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")
    text = "have the chain saved, reset and restored at this second; may be repeated"
    parser.add_argument("--reset-at", type=seconds, action="append", default=[], metavar="S", help=text)
    text = "with --corners: for the trimmed library that export-c wrote there, so every scene is in its rule and mode"
    parser.add_argument("--source", type=Path, metavar="DIR", help=text)
    add_stage_option(parser)
    add_chain_options(parser)


def add_stage_option(parser: argparse.ArgumentParser) -> None:
    text = f"only this stage; may be repeated: {', '.join(VECTOR_STAGES)} (the whole chain), algorithm (yours)"
    parser.add_argument("--stage", action="append", metavar="NAME", help=text)


def run(args: argparse.Namespace) -> int:
    from ..porting.vectors import chosen_stages, write_corners, write_vectors
    from ..targets.builds import WHOLE, Build

    stages = chosen_stages(args.stage)
    if args.corners == (args.input is not None):
        raise InputError("give either a recording or --corners (see ischemon vectors --help)")
    if args.corners:
        if settings_from(args) != Settings() or args.reset_at:
            raise InputError("--corners brings its own settings and resets: leave yours out")
        header = args.source and args.source / "ischemon.h"
        if header and not header.is_file():
            raise InputError(f"{args.source}: has no ischemon.h, so it is not a folder from ischemon export-c")
        try:
            counts = write_corners(args.out, stages, Build.stated_in(header) if header else WHOLE, algorithm_from(args))
        except TargetError as error:
            raise InputError(str(error)) from None
    elif args.source:
        raise InputError("--source goes with --corners: the vectors of a recording suit any library that runs it")
    else:
        prepared = prepare_input(args.input, args)
        counts = write_vectors(prepared, args.out, stages, args.reset_at)
        for warning in prepared.warnings:
            warn(prepared.source.name, warning)
    if not counts:
        raise InputError("--stage: this config needs none of those stages")
    if unreached := [stage for stage, count in counts.items() if not count]:
        warn(args.out, f"no vectors for {', '.join(unreached)}, which the recording never reaches; try --corners")
    say(f"wrote {args.out}: {', '.join(f'{stage} {count}' for stage, count in counts.items() if count)} records")
    return 0
