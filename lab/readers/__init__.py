"""Files as recording systems write them. Each format is a module with `read(path, options) -> Source`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from .options import ReadOptions

if TYPE_CHECKING:
    from ..recording import Source

__all__ = ["Files", "ReadOptions", "open_source"]

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def open_source(path: Files, options: ReadOptions | None = None) -> "Source":
    """Open a recording in any known format, or consecutive files as one. Samples are read when they are asked for."""
    # Imported late, so that a command's --help can load the options without numpy.
    from .consecutive import files_named, joined
    from .detect import read_any
    from .overrides import with_options

    def open_file(file: Path) -> "Source":
        return with_options(read_any(file, given), given)

    given = options or ReadOptions()
    names = [path] if isinstance(path, str | os.PathLike) else path
    files = [file for name in names for file in files_named(os.fspath(name))]
    if not files:
        raise InputError("the list of files is empty")
    return open_file(files[0]) if len(files) == 1 else joined(files, open_file)
