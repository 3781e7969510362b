"""Tune the device's detectors on the recordings of an occlusion study, and run the analyses of the five papers.

MANIFEST is a CSV or .xlsx file with a row for each inflation or sham. Paths start from its folder, and times are
seconds, m:ss or h:mm:ss on the occlusion recording. Optional columns: control2, prior_mi, event_s, group and sham.

  subject,artery,control,occlusion,inflation_s,deflation_s
  pig07,LCX,pig07_rest.txt,pig07_balloon.txt,60,345
  pig08,sham,pig08_rest.txt,pig08_sham.txt,,

DIR gets tidy tables, figures, report.html, and for each rule tuned_RULE.toml, for --config in `analyze` and `export-c`.
A rerun measures only the recordings that have changed. If one fails, the rest go on, recordings.csv gives the cause,
and the exit status is 2.

Example:
  ischemon simulate --cohort 6 --out cohort
  ischemon study cohort/manifest.csv --out study
"""

import argparse
import os

from ..output import json_text, printable, say, warn
from ..settings.model import SPECS
from .hfqrs import add_template_option
from .options import (
    add_algorithm_option,
    add_engine_option,
    add_lead_options,
    add_settings_options,
    algorithm_from,
    count,
    settings_from,
)
from .reading import add_read_options, read_options

_RULES = tuple(map(str, SPECS["rule"].choices))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", metavar="MANIFEST", help="the CSV or .xlsx file that lists the subjects")
    parser.add_argument("--out", required=True, metavar="DIR", help="where the results go")
    parser.add_argument("--no-report", action="store_true", help="leave out the figures and report.html")
    parser.add_argument(
        "--tune",
        type=_rules,
        default=_RULES,
        metavar="RULE,RULE",
        help=f"the rules to tune, or none (default: {','.join(_RULES)})",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=count, default=0, metavar="N", help="local processes (default: one for each core)"
    )
    where.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="use this Dask cluster, whose workers see the recordings at the same paths",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    add_template_option(parser)
    add_engine_option(parser)
    group = add_lead_options(parser)
    add_algorithm_option(group)
    text = "take the device's beats, not our detector's, from the file with this extension beside each recording"
    group.add_argument("--markers", metavar="EXT", help=text)
    add_settings_options(parser)
    add_read_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    from ..analysis.excerpt import Request
    from ..studies.extraction import Protocol
    from ..studies.study import run_study

    request = Request(
        read=read_options(args),
        leads=args.leads,
        triangle=args.triangle,
        augmented=args.augmented,
        algorithm=algorithm_from(args),
        markers=args.markers,
    )
    tables, summary = run_study(
        args.manifest,
        args.out,
        Protocol(settings, request, args.engine, args.follow_template, args.tune),
        n_processes=args.jobs or os.cpu_count() or 1,
        scheduler=args.scheduler,
        report=not args.no_report,
    )
    for warning in summary["warnings"]:
        warn(args.manifest, warning)
    for failure in summary["failures"]:
        say(printable("ischemon: error: subject {subject}, {role} {file}: {cause}".format(**failure)))
    if args.json:
        print(json_text(summary), end="")
    else:
        print(printable(f"{args.manifest} -> {args.out}"))
        print(f"  {summary['subjects_analysed']} of {summary['subjects']} subjects analysed, in {len(tables)} tables.")
        print(
            "  Recordings: {measured} measured, {skipped} unchanged and skipped, {failed} failed.".format(
                **summary["recordings"]
            )
        )
        for tuned in summary["tuned"]:
            print(f"  {tuned['result']}" + (f" Settings: {tuned['file']}" if tuned["file"] else ""))
    return 2 if summary["failures"] else 0


def _rules(text: str) -> tuple[str, ...]:
    names = {name.strip().lower() for name in text.split(",")}
    if names != {"none"} and names - set(_RULES):
        raise argparse.ArgumentTypeError(f"takes none, or some of {', '.join(_RULES)}, not {text!r}")
    return tuple(rule for rule in _RULES if rule in names)
