"""Find beats, measurements and ischemia alarms in recordings.

Each INPUT gets a folder DIR/<stem>/ with beats.csv, series.csv, alarms.csv, shifts.csv, summary.json and report.html.

Example:
  ischemon analyze pig07.txt --leads "RV-CS1,RV-CS8" --baseline 120 --out out
"""

import argparse
import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..output import json_text, printable, say, warn
from ..progress import bars_hidden, progress
from .options import Files, add_chain_options, add_engine_option, count, request_from, settings_from
from .reading import add_join_option, inputs_from

if TYPE_CHECKING:
    from ..analysis.batch import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", action=Files, metavar="INPUT", help="a recording in any format that `info` reads"
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="where the result folders go")
    add_join_option(parser)
    parser.add_argument("--no-report", action="store_true", help="leave out report.html")
    parser.add_argument("--annotations", action="store_true", help="also write WFDB annotation files")
    parser.add_argument(
        "--jobs", type=count, default=1, metavar="N", help="analyse N inputs at once; 0 means one for each core"
    )
    parser.add_argument("--json", action="store_true", help="print the summaries and errors as one JSON object")
    add_engine_option(parser)
    add_chain_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    from ..analysis.batch import Job, result_folders, run_jobs

    report = None
    if not args.no_report:
        from ..report import write_report

        report, settings = write_report, settings.replace(glrt_always=True)  # the report draws the statistic

    request = request_from(args)
    jobs = [
        Job(path, folder, settings, request, args.engine, report, args.annotations)
        for path, folder in result_folders(inputs_from(args), Path(args.out)).items()
    ]
    outcomes = {}
    with (
        progress(len(jobs), "inputs", unit="file", show=len(jobs) > 1) as advance,
        contextlib.closing(run_jobs(jobs, args.jobs or os.cpu_count() or 1)) as finished,
    ):
        for job, outcome in finished:
            outcomes[job.path] = outcome
            with bars_hidden():
                _tell(job, outcome, quiet=args.json)
            advance(1)

    results, errors = {}, {}
    for job in jobs:
        outcome = outcomes[job.path]
        if isinstance(outcome, InputError):
            errors[job.path] = str(outcome)
        elif isinstance(outcome, Exception):  # a fault of ours, raised once the other inputs are safe
            outcome.add_note(f"while analysing {printable(job.path)}")
            raise outcome
        else:
            results[job.path] = {"folder": str(job.folder), "summary": outcome}
    if args.json:
        print(json_text({"results": results, "errors": errors}), end="")
    if errors and len(jobs) > 1:
        say(f"ischemon: {len(errors)} of {len(jobs)} inputs failed")
    return 2 if errors else 0


def _tell(job: "Job", outcome: dict[str, Any] | Exception, quiet: bool) -> None:
    from ..analysis.summary import describe

    if isinstance(outcome, InputError):
        say(f"ischemon: error: {outcome}")
    elif isinstance(outcome, dict):
        if not quiet:
            print(printable(f"{job.path} -> {job.folder}"), *describe(outcome), sep="\n  ", flush=True)
        for warning in outcome["warnings"]:
            warn(job.path, warning)
