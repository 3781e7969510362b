"""Make a recording from a model heart, with its true beats, wave boundaries and occlusion times beside it.

The channels are the unipolar electrograms RV1, CS1 (distal) and CS10 (proximal), and the 12 surface leads.

Examples:
  ischemon simulate --out lad.hea --seed 3 --artery LAD
  ischemon simulate --out rest.csv --no-occlusion --leads intracardiac --fs 256
  ischemon simulate --out crt.hea --pacing biventricular --bundle-branch-block left --paced 0:200
  ischemon simulate --out cohort --cohort 12
"""

import argparse
import dataclasses
from typing import Any

from ..output import say

COHORT_DEFAULTS: dict[str, Any] = {"duration_s": 300.0, "channels": "surface"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Each `dest` is a field of Scenario, which holds the defaults.
    add = parser.add_argument_group("recording").add_argument
    add("--out", required=True, metavar="FILE", help="NAME.hea for WFDB, or NAME.csv; with --cohort, a folder")
    add("--seed", type=int, metavar="N", help="chooses the subject (default: 0)")
    add("--take", type=int, metavar="N", help="another recording of the same subject (default: 0)")
    add("--duration", dest="duration_s", type=float, metavar="S", help="length in seconds (default: 600)")
    add("--fs", type=float, metavar="HZ", help="sampling rate (default: 1000)")
    add("--leads", dest="channels", type=_leads, metavar="A,B,C", help="names, or all (default), intracardiac, surface")

    group = parser.add_argument_group("ischemia")
    either = group.add_mutually_exclusive_group().add_argument
    spans: dict[str, Any] = {"type": _pair, "action": "append", "metavar": "START:END"}
    either("--occlusion", dest="occlusions_s", help="in seconds; may repeat (default: from 40 to 70 %%)", **spans)
    either("--no-occlusion", dest="occlusions_s", action="store_const", const=[], help="make a control recording")
    add = group.add_argument
    add("--artery", type=str.upper, metavar="NAME", help="LAD, RCA or LCX (default: in turn, by the seed)")
    add("--severity", type=float, metavar="X", help="scales the changes in the cells, 0 to 2.5 (default: 1)")
    add("--narrowing", dest="narrowing_s", type=float, metavar="S", help="time the artery takes to close (default: 0)")
    add("--prior-infarction", action="store_true", help="add a scar in another artery's territory")
    add(
        "--peaked-t",
        type=float,
        metavar="X",
        help="the electrode over the zone gets a raised ST segment and a peaked T wave X times its QRS, 0 to 3; "
        "they grow with the ischemia, or stand throughout with --no-occlusion (default: 0)",
    )

    add = parser.add_argument_group("rhythm").add_argument
    add("--heart-rate", dest="rate_bpm", type=float, metavar="BPM", help="30 to 240 (default: 58 to 88, by the seed)")
    add("--rate-step", dest="rate_steps", type=_pair, action="append", metavar="S:BPM", help="a sudden change of rate")
    add("--ectopic", dest="ectopic_fraction", type=float, metavar="X", help="fraction of beats (default: 0.01)")
    add("--atrial-fibrillation", action="store_true", help="irregular beats without P waves")
    add("--tachycardia", dest="tachycardias_s", help="a run of ventricular tachycardia, in seconds", **spans)
    add("--bundle-branch-block", type=str.lower, metavar="SIDE", help="left or right")
    add("--blocked", dest="blocked_s", help="when that branch is blocked; may repeat (default: throughout)", **spans)

    add = parser.add_argument_group("pacing").add_argument
    add("--pacing", type=str.lower, metavar="MODE", help="atrial, ventricular (the right apex) or biventricular")
    add("--paced", dest="paced_s", help="when the pacemaker is on; may repeat (default: throughout)", **spans)
    add(
        "--pacing-rate",
        dest="pacing_rate_bpm",
        type=float,
        metavar="BPM",
        help="the lower rate (default: paced ventricles follow the sinus node, and paced atria outrun it by 30 %%)",
    )
    add("--pacing-output", dest="pacing_output_v", type=float, metavar="V", help="sizes the artefact (default: 2.5)")
    add("--pulse", dest="pulse_mv", type=float, metavar="MV", help="adds a stimulus of 10 ms to the electrograms")

    add = parser.add_argument_group("movement, noise and front end").add_argument
    add(
        "--posture",
        dest="posture_changes",
        type=_posture_change,
        action="append",
        metavar="S:NAME",
        help="turn to left, right, upright or supine at this time; may repeat (default: supine throughout)",
    )
    add("--noise", dest="noise_uv", type=float, metavar="UV", help="RMS of muscle and amplifier noise (default: 10)")
    add("--wander", dest="wander_uv", type=float, metavar="UV", help="RMS of baseline wander (default: 60)")
    add("--hum", dest="hum_uv", type=float, metavar="UV", help="amplitude of mains hum (default: 0)")
    add("--mains", dest="mains_hz", type=float, metavar="HZ", help="its frequency (default: 50)")
    add("--highpass", dest="highpass_hz", type=float, metavar="HZ", help="corner of a first-order high-pass filter")
    add("--resolution", dest="resolution_uv", type=float, metavar="UV", help="LSB of the 16-bit ADC (default: 1)")

    add = parser.add_argument_group("cohort").add_argument
    add("--cohort", type=int, metavar="N", help="write N subjects (300 s, surface leads) and manifest.csv, for `study`")
    add("--second-control", action="store_true", help="give each subject two control recordings")


def run(args: argparse.Namespace) -> int:
    from ..errors import InputError
    from ..simulator import Scenario, simulate, write_cohort, write_simulation
    from ..simulator.files import recording_path

    values = {field.name: getattr(args, field.name) for field in dataclasses.fields(Scenario)}
    given: dict[str, Any] = {
        name: tuple(v) if isinstance(v, list) else v for name, v in values.items() if v is not None
    }
    if args.cohort is not None:
        base = Scenario(**COHORT_DEFAULTS | given)
        manifest = write_cohort(base, args.cohort, args.out, second_control=args.second_control)
        say(f"Wrote {args.cohort} simulated subjects. Next: ischemon study {manifest} --out DIR")
        return 0
    if args.second_control:
        raise InputError("--second-control needs --cohort; for one more control recording, use --no-occlusion --take 1")
    path = recording_path(args.out)
    simulation = simulate(Scenario(**given), show_progress=True)
    write_simulation(simulation, path)
    times = " and ".join(f"from {start_s:g} to {end_s:g} s" for start_s, end_s in simulation.occlusions)
    occlusion = f"{simulation.artery} occluded {times}" if times else "no occlusion"
    say(f"Wrote {path}: {simulation.scenario.duration_s:g} s simulated, {len(simulation.beats)} beats, {occlusion}.")
    say(f"The truth is in {path.with_suffix('.truth.csv')} and {path.with_suffix('.truth.json').name}.")
    return 0


def _leads(text: str) -> str | tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(","))
    return names if len(names) > 1 else names[0]


def _posture_change(text: str) -> tuple[float, str]:
    try:
        time_s, posture = text.split(":")
        return float(time_s), posture.strip().lower()
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time and a posture, such as 300:left") from None


def _pair(text: str) -> tuple[float, float]:
    try:
        first, second = text.split(":")
        return float(first), float(second)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers with a colon between, such as 240:420") from None
