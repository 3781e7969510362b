"""Options that mean the same in every command that runs the chain."""

import argparse
import glob
import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..settings import Settings
from ..settings.model import SPECS
from .reading import add_read_options, read_options

if TYPE_CHECKING:
    from ..algorithm.folder import Definition
    from ..analysis.excerpt import Request
    from ..analysis.prepare import Prepared


def add_chain_options(parser: argparse.ArgumentParser) -> None:
    """Everything but the input itself."""
    group = add_use_options(parser)
    group.add_argument(
        "--markers",
        metavar="FILE|EXT",
        help="take the device's beats, not our detector's: from a CSV file of time_s and kind (VS, VP, AS or AP), "
        "or from the WFDB annotations with this extension beside each recording",
    )
    group.add_argument(
        "--exclude",
        action="append",
        default=[],
        metavar="SPANS|FILE",
        help="leave out spans, such as 300-320,8:00-8:30, or a CSV file's start_s to end_s; may be repeated",
    )
    add_settings_options(parser)
    add_read_options(parser)


def add_use_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = add_lead_options(parser)
    add_span_options(group)
    group.add_argument("--control", metavar="FILE", help="take the baseline from the whole of this recording")
    add_algorithm_option(group)
    return group


def add_algorithm_option(group: argparse._ActionsContainer) -> None:
    group.add_argument("--algorithm", metavar="DIR", help="also run your own algorithm, which ischemon new has begun")


def add_lead_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("what to use")
    group.add_argument(
        "--leads", metavar="A,B,C", help="channels, or differences such as RV-CS1 (default: all cardiac channels)"
    )
    group.add_argument("--triangle", action="store_true", help="use the RV-CS triangle, built from unipolar channels")
    group.add_argument("--augmented", action="store_true", help="derive the augmented leads from the limb leads")
    return group


def add_span_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--start", type=seconds, metavar="S", help="skip what comes before this second")
    group.add_argument("--end", type=seconds, metavar="S", help="skip what comes after this second")


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    defaults = Settings()
    group = parser.add_argument_group("settings (`ischemon settings` lists them all; options override --config)")
    group.add_argument(
        "--preset", metavar=_choices("preset"), help="kind of signal (default: chosen from the leads' labels)"
    )
    add_species_option(group)
    group.add_argument("--config", metavar="FILE", help="settings in TOML")
    group.add_argument(
        "--baseline",
        type=float,
        metavar="S",
        help=f"learn the baseline from the first S seconds (default: {defaults.baseline_s})",
    )
    group.add_argument("--rule", metavar=_choices("rule"), help=f"alarm rule (default: {defaults.rule})")
    group.add_argument("--notch", type=float, metavar="50|60", help="remove mains hum of this frequency")
    group.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="any setting; may be repeated")


def add_species_option(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--species", metavar=_choices("species"), help="whose heart it is; small hearts run faster (default: human)"
    )


def add_engine_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine", choices=("fixed", "float"), default="fixed", help="the integer core (default), or its float twin"
    )


def add_link_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--text", action="store_true", help="a frame is a line of numbers instead of int16")
    add("--baud", type=count, default=115200, metavar="N", help="speed of a serial port, 8N1 (default: %(default)s)")
    add("--step", type=positive, metavar="UV", help="microvolts in the LSB of a 16-bit lead (default: the input's own)")


class Files(argparse.Action):
    """An argparse action that expands `*` and `?` in a list of files, which the shells of Windows leave to us."""

    def __call__(self, parser: object, namespace: object, values: Any, option_string: object = None) -> None:
        setattr(namespace, self.dest, [type(value)(path) for value in values for path in _matches(str(value))])


def _matches(pattern: str) -> Sequence[str]:
    """A name that exists, or that matches nothing, stands for itself. Brackets are never wildcards."""
    found = [] if os.path.lexists(pattern) else glob.glob(pattern.replace("[", "[[]"))  # noqa: PTH207
    return sorted(found) or [pattern]


def positive(text: str) -> float:
    """An argparse type: a finite number above zero."""
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return float(text)


def seconds(text: str) -> float:
    """An argparse type: a finite time that is not negative."""
    if not 0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a time from 0, not {text}")
    return float(text)


def count(text: str) -> int:
    """An argparse type: a whole number that is not negative."""
    if int(text) < 0:
        raise argparse.ArgumentTypeError(f"must be 0 or more, not {text}")
    return int(text)


def settings_from(args: argparse.Namespace, under_options: dict[str, object] | None = None) -> Settings:
    changes = (under_options or {}) | dict(map(_assignment, args.set))
    named = {"preset": args.preset, "baseline_s": args.baseline, "rule": args.rule, "notch_hz": args.notch}
    named["species"] = args.species
    changes |= {name: value for name, value in named.items() if value is not None}
    return Settings().replace(**changes) if args.config is None else Settings.load(args.config, changes)


def request_from(args: argparse.Namespace) -> "Request":
    from ..analysis.excerpt import Request
    from ..analysis.exclusions import read_exclusions

    exclude, markers = read_exclusions(getattr(args, "exclude", ())), getattr(args, "markers", None)
    return Request(read=read_options(args), exclude=exclude, markers=markers, **use_from(args))


def use_from(args: argparse.Namespace) -> dict[str, Any]:
    """The fields of a `Request` that say which leads and seconds to use."""
    span = {"start_s": args.start, "end_s": args.end, "control": getattr(args, "control", None)}
    span["algorithm"] = algorithm_from(args)
    return {"leads": args.leads, "triangle": args.triangle, "augmented": args.augmented, **span}


def algorithm_from(args: argparse.Namespace) -> "Definition | None":
    from ..algorithm.folder import Definition

    return None if getattr(args, "algorithm", None) is None else Definition(args.algorithm)


def prepare_input(path: str, args: argparse.Namespace, engine: str = "fixed") -> "Prepared":
    """The input as the options of `add_chain_options` ask for it."""
    settings = settings_from(args)
    from ..analysis.prepare import prepare

    return prepare(path, settings, request_from(args), show_progress=True, engine=engine)


def _choices(name: str) -> str:
    return "|".join(map(str, SPECS[name].choices))


def _assignment(text: str) -> tuple[str, object]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, not {text!r}")
    try:
        return name, float(value)
    except ValueError:
        return name, {"true": True, "false": False}.get(value.lower(), value.strip("\"'"))
