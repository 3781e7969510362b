"""Ischemia monitoring for implanted cardiac devices: a research reference, not a medical device.

Example:
  ischemon demo --out out
  ischemon analyze --help

Exit status: 0 done, 1 a check failed, 2 bad input or usage.
"""

import argparse
import contextlib
import errno
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from types import FrameType

from .. import __version__
from ..errors import InputError
from ..output import explain, say, suggestion

# Each is a module of this package with `add_arguments(parser)` and `run(args)`, imported only when it is called.
COMMANDS = {
    "demo": "monitor a simulated occlusion",
    "simulate": "make a recording whose beats and occlusion are known",
    "info": "list a file's channels and the leads that would be used",
    "analyze": "find beats, measurements and ischemia alarms in recordings",
    "plot": "draw a span of a recording with its marks",
    "score": "compare a result with WFDB annotations",
    "stream": "monitor live samples from a pipe, a serial port or TCP",
    "replay": "play a recording to a pipe or a serial port",
    "settings": "print the settings as commented TOML",
    "new": "start an algorithm of your own",
    "verify": "check fixed point against float on a recording",
    "export-c": "write the core as freestanding C",
    "vectors": "write test vectors for a port",
    "check-port": "check a port against test vectors",
    "profile": "count cycles and memory on an emulated processor",
    "hfqrs": "measure high-frequency QRS content",
    "study": "run the analyses of the papers over many recordings",
}

BAD_INPUT = 2
# As shells report death by SIGINT, SIGPIPE and SIGTERM.
INTERRUPTED, PIPE_CLOSED, TERMINATED = 130, 141, 143


class Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds like Ctrl-C so that unfinished outputs are removed."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a lead's name may not exist in the console's code page
    try:
        with _sigterm_unwinds():
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
        return status
    except KeyboardInterrupt as interrupt:
        say("ischemon: interrupted")
        return TERMINATED if isinstance(interrupt, Terminated) else INTERRUPTED
    except (InputError, OSError, MemoryError) as error:
        if _is_closed_pipe(error):
            _discard_stdout()
            return PIPE_CLOSED
        say(f"ischemon: error: {explain(error)}")
        try:
            sys.stdout.flush()
        except OSError:
            _discard_stdout()
        return BAD_INPUT


def _dispatch(argv: list[str]) -> int:
    if not argv or argv[0] not in COMMANDS:
        overview = _overview()
        if argv and not argv[0].startswith("-"):
            raise InputError(f"no command {argv[0]!r}{suggestion(argv[0], COMMANDS)} (see ischemon --help)")
        overview.parse_args(argv)
        overview.print_help(sys.stderr)
        return BAD_INPUT
    command = importlib.import_module(f"ischemon.cli.{argv[0].replace('-', '_')}")
    parser = _parser(f"ischemon {argv[0]}", command.__doc__)
    command.add_arguments(parser)
    args, unknown = parser.parse_known_args(argv[1:])
    if unknown:
        flags = [word.strip("[]") for word in parser.format_usage().split() if word.lstrip("[").startswith("--")]
        hint = suggestion(unknown[0].partition("=")[0], flags)
        raise InputError(f"unexpected argument {unknown[0]!r}{hint} (see {parser.prog} --help)")
    return int(command.run(args))


def _parser(program: str, description: str | None) -> argparse.ArgumentParser:
    # An abbreviation that works today would stop working when an option is added.
    return argparse.ArgumentParser(
        program, description=description, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )


def _overview() -> argparse.ArgumentParser:
    parser = _parser("ischemon", __doc__)
    parser.add_argument("--version", action="version", version=f"ischemon {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


@contextlib.contextmanager
def _sigterm_unwinds() -> Iterator[None]:
    def terminate(number: int, frame: FrameType | None) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports one as EINVAL, which has other causes too, so standard output is tried once more."""
    if isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None:
        try:
            print(flush=True)
        except OSError:
            return True
    return isinstance(error, BrokenPipeError)


def _discard_stdout() -> None:
    """Python flushes stdout again on exit, and would report the same failure a second time."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
