"""Folders of algorithms for tests."""

import shutil
from pathlib import Path

import ischemon.algorithm

TEMPLATE = Path(ischemon.algorithm.__file__).with_name("template")
ALTERNANS = Path(__file__).parents[2] / "examples" / "alternans"


def copied(folder, *files, **changes):
    """`files` in `folder`. A keyword is a suffix, such as `pyx`, with the old and the new text for that file."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in files:
        copy = Path(shutil.copy(path, folder))
        if change := changes.get(copy.suffix[1:]):
            text = copy.read_text(encoding="utf-8")
            assert change[0] in text
            copy.write_text(text.replace(*change, 1), encoding="utf-8")
    return folder


def area(folder, language=None, **changes):
    """What `ischemon new` writes, with its integer version in "pyx" or "c", or with none."""
    return copied(folder, TEMPLATE / "algorithm.py", *[TEMPLATE / f"integer.{language}"] * bool(language), **changes)


def line_of(path, text):
    """As a message names it."""
    whole = path.read_text(encoding="utf-8")
    return f"{path}:{len(whole[: whole.index(text) + 1].splitlines())}:"
