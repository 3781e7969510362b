"""Simulate a baseline, a coronary occlusion and a recovery, and monitor them on the RV-CS triangle.

DIR gets the recording (demo.hea) with its truth, a picture (demo.png), and the results and report.html in DIR/demo/.
With --live it plays in a browser as a session on the bench would, and leaves its results in DIR/live/,
or in DIR/live-2/ and so on if that exists.

Example:
  ischemon demo --out out
"""

import argparse
import functools
import itertools
from pathlib import Path

from ..errors import InputError
from ..output import atomic_folder, printable, say
from .replay import speed
from .stream import add_view_options

NAME = "demo"
LIVE_SPEED = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", default="ischemon-demo", metavar="DIR", help="where it all goes (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="chooses the subject and artery (default: 0)")
    group = parser.add_argument_group("the live view")
    group.add_argument("--live", action="store_true", help="watch it happen in a browser; Ctrl-C ends it")
    group.add_argument("--speed", type=speed, metavar="X|max", help=f"times real time (default: {LIVE_SPEED:g})")
    add_view_options(group)


def run(args: argparse.Namespace) -> int:
    if args.live:
        return _run_live(args)
    if args.speed is not None or args.port is not None:
        raise InputError("--speed and --port go with --live")
    from ..analysis.excerpt import Request
    from ..analysis.files import analyze_to_folder
    from ..analysis.prepare import prepare
    from ..analysis.summary import describe
    from ..report import write_report
    from ..report.poster import draw_poster
    from ..settings import Settings
    from ..simulator import Scenario, simulate, write_simulation

    out = Path(args.out)
    with atomic_folder(out) as draft:
        simulation = simulate(Scenario(seed=args.seed, channels="intracardiac"))
        recording = write_simulation(simulation, draft / NAME)
        prepared = prepare(recording, Settings(glrt_always=True), Request(triangle=True))
        report = functools.partial(write_report, occlusions_s=simulation.occlusions)
        result = analyze_to_folder(prepared, draft / NAME, report=report)
        draw_poster(draft / f"{NAME}.png", result, prepared, simulation.artery, simulation.occlusions[0])

    closed_s, opened_s = simulation.occlusions[0]
    print("This data is simulated: it comes from a model heart, not from a patient or an animal.")
    print(
        f"The {simulation.artery} is occluded from {closed_s:g} to {opened_s:g} s.", *describe(result.summary), sep="\n"
    )
    delays_s = [e["time_s"] - closed_s for e in result.summary["episodes"] if closed_s <= e["time_s"] <= opened_s]
    print(f"The alarm came {delays_s[0]:.0f} s after the artery closed." if delays_s else "The occlusion was missed.")
    print(flush=True)
    say(f"Report:    {printable(out / NAME / 'report.html')}")
    say(f"Picture:   {printable(out / f'{NAME}.png')}")
    say(f"Recording: {printable(out / recording.name)} (give it to any other command, with --triangle)")
    return 0


def _run_live(args: argparse.Namespace) -> int:
    from ..live.demo import run_demo

    print("This data is simulated: it comes from a model heart, not from a patient or an animal.", flush=True)
    names = ("live" if n == 1 else f"live-{n}" for n in itertools.count(1))
    name = next(name for name in names if not Path(args.out, name).exists())  # a session is never written over
    pace = LIVE_SPEED if args.speed is None else args.speed
    run_demo(Path(args.out, name), args.seed, pace, args.port or 0, not args.no_browser)
    say(f"Report: {printable(Path(args.out, name, 'report.html'))}")
    return 0
