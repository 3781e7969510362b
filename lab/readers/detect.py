"""Which reader a file needs, judged by its content."""

import os
from pathlib import Path

from ischemon.errors import InputError
from ischemon.readers import delimited, wfdb_record
from ischemon.readers.files import check_file
from ischemon.readers.options import ReadOptions
from ischemon.readers.text import TextFile
from ischemon.recording import Source


def read_any(name: str | os.PathLike[str], options: ReadOptions) -> Source:
    path = Path(name)
    path = wfdb_record.header_of(path) or path
    check_file(path)
    file = TextFile(path, options.encoding)
    if not file.head:
        raise InputError(f"{path}: is empty")
    if wfdb_record.is_header(path, file.head):
        return wfdb_record.read(path, options)
    return delimited.read(path, options)
