"""Start an algorithm of your own: a folder with a numpy version, an integer version and a test, which all work.

Example:
  ischemon new area
  ischemon analyze pig07.hea --algorithm area --out out
  ischemon verify pig07.hea --algorithm area
"""

import argparse
import shutil
from pathlib import Path

from ..errors import InputError
from ..output import atomic_folder, say

TEMPLATE = Path(__file__).parents[1] / "algorithm" / "template"
_INTEGER_FILES = {"cython": "integer.pyx", "c": "integer.c"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder that is new or empty")
    text = "the language of the integer version (default: cython)"
    parser.add_argument("--language", choices=tuple(_INTEGER_FILES), default="cython", help=text)


def run(args: argparse.Namespace) -> int:
    if args.folder.exists() and (not args.folder.is_dir() or any(args.folder.iterdir())):
        raise InputError(f"{args.folder}: exists and is not an empty folder; choose another name")
    names = ["algorithm.py", _INTEGER_FILES[args.language], "test_algorithm.py"]
    with atomic_folder(args.folder) as draft:
        for name in names:
            shutil.copyfile(TEMPLATE / name, draft / name)
    say(f"wrote {args.folder}: {', '.join(names)}. Give it to any command with --algorithm")
    return 0
