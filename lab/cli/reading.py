"""The options that tell a reader what a file does not say."""

import argparse
import dataclasses

from ..readers.options import ReadOptions


def add_read_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the input").add_argument
    add("--fs", type=float, metavar="HZ", help="sampling rate; replaces what the file says")
    add("--unit", help="unit of values for which the file gives none: V, mV, uV, or one count's size such as 2.5uV")
    add("--gain", type=float, help="gain of an amplifier in front of the recorder; voltages are divided by it")
    add("--highpass", type=float, metavar="HZ", help="high-pass corner of the recorder, or 0 for none")
    add("--channels", metavar="N|A,B,C", help="names for all the file's channels, in order; for raw binary, or a count")
    add("--dtype", metavar="TYPE", help="read raw binary of this type: int16, int24, float32, int16be ...")
    add("--header-bytes", type=int, default=0, metavar="N", help="raw binary: bytes to skip at the start")
    add("--planar", action="store_true", help="raw binary or an array: one whole channel follows another")
    add("--variable", metavar="NAME", help="MATLAB or NumPy: the signals, several with commas; Excel: the sheet")
    add("--block", type=int, metavar="N", help="use only this block of the file, counted from 1")
    add("--time-unit", metavar="UNIT", help="unit of a time column that states none: s, ms, us or ns; none ignores it")
    add("--decimal", choices=(".", ","), metavar=".|,", help="decimal mark of a text file")
    add("--encoding", metavar="NAME", help="encoding of a text file that is neither Unicode nor Windows-1252")


def add_join_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--join", action="store_true", help="the inputs are consecutive files of one session: read them as one"
    )


def inputs_from(args: argparse.Namespace) -> list[str]:
    from ..readers.consecutive import JOINT

    return [JOINT.join(args.inputs)] if args.join else list(args.inputs)


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)})
