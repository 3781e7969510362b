"""List a recording's channels, the leads that an analysis would use, and what would spoil it.

Example:
  ischemon info pig07.txt
  ischemon info dump.bin --dtype int16 --channels RV,CS1,CS10 --fs 1000 --unit 2.5uV --json
"""

import argparse
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..output import json_text, printable, warn
from ..settings import Settings
from .options import add_lead_options, add_species_option
from .reading import add_join_option, add_read_options, inputs_from, read_options

_HEADINGS = {
    "block": "block",
    "name": "channel",
    "role": "site",
    "fs": "rate/Hz",
    "n_samples": "samples",
    "n_invalid": "invalid",
    "unit": "unit",
    "min": "min",
    "max": "max",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a recording in any known format")
    add_join_option(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_species_option(add_lead_options(parser))
    add_read_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..leads import LeadSet, select_leads
    from ..leads.overview import overview
    from ..readers import open_source

    time_scale = Settings(species=args.species or "human").time_scale
    name, *others = inputs_from(args)
    if others:
        raise InputError(f"{others[0]}: info takes one input, or with --join the consecutive files of one session")
    source = open_source(name, read_options(args))
    leads: LeadSet | InputError
    try:
        leads = select_leads(source, args.leads, triangle=args.triangle, augmented=args.augmented).for_heart(time_scale)
    except InputError as error:
        if args.leads or args.triangle or args.augmented:
            raise
        leads = error  # the channels are still worth listing
    facts = overview(source, leads)
    print(json_text(facts) if args.json else "".join(f"{printable(line)}\n" for line in _lines(facts)), end="")
    for warning in facts["warnings"]:
        warn(source.name, warning)
    return 0


def _lines(facts: dict[str, Any]) -> list[str]:
    channels, leads = facts["channels"], facts["leads"]
    keys = [key for key in _HEADINGS if key != "block" or any(channel["block"] > 1 for channel in channels)]
    rows = [[_HEADINGS[key] for key in keys], *([_cell(channel[key]) for key in keys] for channel in channels)]
    lines = [f"{facts['file']}: {facts['format']}", "", *_aligned(rows), ""]
    if not leads:
        return [*lines, f"Cannot be analysed as it is: {facts['why_no_leads']}"]
    lists = {
        "Leads:": [lead["name"] for lead in leads],
        "Left out:": facts["left_out"],
        "TP baseline:": [lead["name"] for lead in leads if lead["baseline"] == "TP"],
        "No ST:": [lead["name"] for lead in leads if not lead["st_valid"]],
        "Preset:": [facts["preset"]],
        "Length:": [f"{facts['duration_s']:g} s at {facts['fs']:g} Hz"],
    }
    return lines + _aligned([[title, ", ".join(names)] for title, names in lists.items() if names])


def _cell(value: object) -> str:
    return "?" if value in (None, "unknown") else f"{value:.6g}" if isinstance(value, float) else printable(value)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
