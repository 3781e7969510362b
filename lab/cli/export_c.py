"""Write the core as freestanding C99, with your settings, builds, examples, and a runner for check-port.

With INPUT, the config is the one that `analyze` would use on it. Without, --fs, --leads, --unit, --gain and
--highpass describe the device: by default three leads at 250 Hz, 1 uV to an ADC step, and no high-pass.
Any value of --markers, such as `device`, then makes it take markers.

Example:
  ischemon export-c --out port --preset intracardiac --fs 512 --unit 2.5uV
  make -C port
"""

import argparse
from pathlib import Path

from ..errors import InputError
from ..output import say, warn
from ..targets.errors import TargetError
from .options import add_chain_options, algorithm_from, prepare_input, settings_from
from .reading import read_options

# They say how to read or use a recording. With none, the config would not be what they lead one to expect.
NEED_INPUT = ("triangle", "augmented", "channels", "start", "end", "exclude")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", nargs="?", help="a recording whose leads, rate and scales to take")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")
    text = "put this module's functions, such as those of angles, in own_MODULE.h for you to change; may be repeated"
    parser.add_argument("--own", action="append", default=[], metavar="MODULE", help=text)
    group = parser.add_mutually_exclusive_group()
    text = "write only the C that this config needs; it refuses any other rule or mode (the default with --markers)"
    group.add_argument("--trim", action="store_true", help=text)
    text = "write the whole library, which runs any config (the default without --markers)"
    group.add_argument("--whole", action="store_true", help=text)
    add_chain_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..porting.export import described_device, export, own_file, recorded_device
    from ..targets.builds import WHOLE, Build

    if args.input is not None:
        device = recorded_device(prepare_input(args.input, args))
    elif args.control is not None:
        raise InputError("--control needs an INPUT, which gives the leads and their scales")
    else:
        device = described_device(
            settings_from(args), read_options(args), args.leads, args.markers is not None, algorithm_from(args)
        )
        for name in (name for name in NEED_INPUT if getattr(args, name)):
            device.warnings.append(f"--{name} does nothing without an INPUT; --leads names the device's leads")
    build = Build.trimmed_to(device.records.config)
    # Firmware that was written against the whole library may choose its rule at run time. None of it took markers.
    if args.whole or not (args.trim or build.takes_markers):
        build = WHOLE
    try:
        own = export(device, args.out, [name.strip() for text in args.own for name in text.split(",")], build)
    except TargetError as error:
        raise InputError(str(error)) from None
    for warning in device.warnings:
        warn(args.out, warning)
    steps_uv = " or ".join(dict.fromkeys(f"{q16 / 2**16:.5g}" for q16 in device.records.leads["uv_per_adu_q16"]))
    names = ", ".join(device.names)
    say(f"wrote {args.out}: the config is for {names} at {device.frames_hz} Hz, with {steps_uv} uV for each count")
    if build != WHOLE:
        say(f"the library is {build}, and refuses other configs; --whole writes all of it")
    elif not args.whole:
        say("the library is whole, and runs any config; --trim leaves out what this one does not need")
    if device.additions:
        say("ischemon_kernels.h says how to run your algorithm and watched values beside the monitor")
    if device.pace_note:
        say(device.pace_note)
    if own:
        say(f"yours to change, and kept by later exports: {', '.join(map(own_file, own))}")
    return 0
