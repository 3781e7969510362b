"""Draw a span of a recording, with the monitor's marks and the wavelet scales, to PNG, SVG or PDF.

Without --end, the span is 10 s long. The marks are those that `analyze` gives for the whole recording with the same
options, or those of the beats.csv in --result.

Example:
  ischemon plot pig07.txt --leads RV-CS1 --start 300 --end 304 --out beats.png
"""

import argparse
import dataclasses

from ..output import printable, say, warn
from .options import add_chain_options, add_engine_option, request_from, settings_from

SPAN_S = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording in any format that `info` reads")
    parser.add_argument("--out", required=True, metavar="FILE", help="NAME.png, NAME.svg or NAME.pdf")
    parser.add_argument("--result", metavar="DIR", help="take the marks, leads and filters from this result of INPUT")
    parser.add_argument("--no-wavelet", action="store_true", help="leave out the wavelet scales")
    add_engine_option(parser)
    add_chain_options(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    from ..analysis.excerpt import sample_range
    from ..analysis.prepare import prepare
    from ..analysis.saved import SavedResult
    from ..readers import open_source
    from ..report import span
    from ..report.pictures import check_suffix

    check_suffix(args.out)
    request = request_from(args)
    lead_set = request.select(open_source(args.input, request.read))
    samples = sample_range(
        args.input, lead_set, args.start, (args.start or 0) + SPAN_S if args.end is None else args.end
    )
    start_s, end_s = samples.start / lead_set.fs, samples.stop / lead_set.fs
    is_marked = end_s - start_s <= span.MARKED_S
    if args.result:
        result = SavedResult(args.result)
        prepared = span.signal_of(result.summary, args.input, request, start_s, end_s)
        beats = result.between("beats", prepared.start_s, prepared.end_s) if is_marked else None
    else:
        used = dataclasses.replace(request, start_s=None, end_s=None) if is_marked else request
        prepared = prepare(args.input, settings, used, show_progress=True, engine=args.engine if is_marked else "fixed")
        beats = span.beats_of(prepared, args.engine, start_s, end_s) if is_marked else None
    span.draw_span(args.out, prepared, beats, start_s, end_s, wavelet=not args.no_wavelet)
    notes = [] if is_marked else [f"marks are drawn on spans of up to {span.MARKED_S} s"]
    if (n_leads := len(prepared.names)) > span.MOST_LEADS:
        notes.append(f"only the first {span.MOST_LEADS} of {n_leads} leads are drawn: choose with --result and --leads")
    for warning in notes if args.result else (*prepared.warnings, *notes):
        warn(args.input, warning)
    say(printable(f"Wrote {args.out}: {start_s:g} to {end_s:g} s."))
    return 0
