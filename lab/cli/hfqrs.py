"""Measure high-frequency QRS content in beats averaged over ten seconds.

DIR/<stem>/hfqrs.csv gets a row for each averaged beat and lead: RMS and autoregressive power from 150 to 250 Hz,
intra-QRS potentials, noise, and whether the noise meets the papers' criteria. The rate must be 667 Hz or more.

Example:
  ischemon hfqrs s0291lre.hea --out out
"""

import argparse
from pathlib import Path

from ..output import json_text, printable, warn
from .options import add_chain_options, add_engine_option, prepare_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording in any format that `info` reads")
    parser.add_argument("--out", required=True, metavar="DIR", help="where the result folder goes")
    parser.add_argument(
        "--averaging",
        choices=("ensemble", "exponential"),
        default="ensemble",
        help="each ten seconds alone (default), or a running average weighted by noise, as for an occlusion",
    )
    add_template_option(parser)
    parser.add_argument("--bands", action="store_true", help="also write hfqrs_bands.csv: the RMS in 53 bands")
    parser.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    add_engine_option(parser)
    add_chain_options(parser)


def add_template_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--follow-template",
        action="store_true",
        help="let the template for averaging follow the beats; the papers' fixed one loses leads that change much",
    )


def run(args: argparse.Namespace) -> int:
    prepared = prepare_input(args.input, args, args.engine)
    from ..analysis.batch import result_folders
    from ..studies.averaged_beats import Method
    from ..studies.hfqrs import high_frequency_qrs

    method = Method(args.averaging == "exponential", args.follow_template)
    result = high_frequency_qrs(prepared, method, engine=args.engine, all_bands=args.bands)
    folder = result_folders([args.input], Path(args.out))[args.input]
    result.write(folder)
    for warning in result.summary["warnings"]:
        warn(args.input, warning)
    if args.json:
        print(json_text(result.summary), end="")
    else:
        print(printable(f"{args.input} -> {folder / 'hfqrs.csv'}"))
        print(f"  {result.summary['accepted']} of {result.summary['rows']} averaged beats meet the noise criteria.")
    return 0
