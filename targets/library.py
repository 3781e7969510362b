"""The C that was lifted from the core when this package was built."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from .errors import TargetError

FOLDER = Path(__file__).with_name("lifted")


def lifted_path(name: str) -> Path:
    if not (FOLDER / name).is_file():
        raise TargetError(f"this installation lacks {FOLDER / name}: install ischemon again")
    return FOLDER / name


def lifted_text(name: str) -> str:
    return lifted_path(name).read_text(encoding="utf-8")


def library_files() -> dict[str, str]:
    return {name: lifted_text(name) for name in ("ischemon.h", "ischemon.c")}


@cache
def index() -> dict[str, Any]:
    """What the lifter knows of the C; see lifter/products.py."""
    return dict(json.loads(lifted_text("index.json")))
