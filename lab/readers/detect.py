"""Which reader a file needs, judged by its content and by the files beside it."""

import os
from collections.abc import Callable
from pathlib import Path

from ..errors import InputError
from ..recording import Source
from .binary import (
    axon,
    biopac,
    edf,
    intan,
    ishne,
    matlab,
    numpy_files,
    parquet,
    raw,
    spike2,
    tdms,
    wav,
    wfdb_record,
    workbook,
)
from .options import ReadOptions
from .shared.files import check_file
from .text import axon_text, carto, ensite, generic_csv, labchart, labsystem, lvm, prucka, spike2_text, workmate
from .text.decoding import TextFile
from .unread_formats import refusal

Reader = Callable[[Path, ReadOptions], Source]

_BY_FIRST_BYTES: tuple[tuple[Callable[[bytes], bool], Reader], ...] = (
    (tdms.recognises, tdms.read),
    (edf.recognises, edf.read),
    (numpy_files.recognises, numpy_files.read),
    (axon.recognises, axon.read),
    (spike2.recognises, spike2.read),
    (intan.recognises, intan.read),
    (ishne.recognises, ishne.read),
    (wav.recognises, wav.read),
    (parquet.recognises, parquet.read),
    (matlab.recognises, matlab.read),
)
_BY_FIRST_LINES: tuple[tuple[Callable[[str], bool], Reader], ...] = (
    (lvm.recognises, lvm.read),
    (axon_text.recognises, axon_text.read),
    (spike2_text.recognises, spike2_text.read),
    (carto.recognises, carto.read),
    (labsystem.recognises, labsystem.read),
    (labchart.recognises, labchart.read),
    (ensite.recognises, ensite.read),
    (prucka.is_description, prucka.read),
    (workmate.is_information, workmate.read),
)


def read_any(name: str | os.PathLike[str], options: ReadOptions) -> Source:
    path = Path(name)
    try:
        if not options.dtype and path.name and not path.is_dir():
            path = wfdb_record.header_of(path) or intan.header_of(path) or path
        check_file(path)
        return _reader(path, options)(path, options)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error


def _reader(path: Path, options: ReadOptions) -> Reader:
    with path.open("rb") as file:
        start = file.read(1024)
    if not start:
        raise InputError(f"{path}: is empty")
    if options.dtype:
        return raw.read
    if start.startswith(b"PK\x03\x04") and workbook.is_workbook(path):
        return workbook.read
    if reader := next((reader for recognises, reader in _BY_FIRST_BYTES if recognises(start)), None):
        return reader
    text = TextFile(path, options.encoding)
    if reader := next((reader for recognises, reader in _BY_FIRST_LINES if recognises(text.head)), None):
        return reader
    if prucka.description_of(path):
        return prucka.read
    if workmate.information_of(path):
        return workmate.read
    if wfdb_record.is_header(path, text.head):
        return wfdb_record.read
    if cause := refusal(path, start, text.is_text):
        raise InputError(f"{path}: {cause}")
    if biopac.recognises(start):
        return biopac.read
    if text.is_text and not text.head.strip():
        raise InputError(f"{path}: is empty")
    if text.is_text:
        return generic_csv.read
    raise InputError(
        f"{path}: is in no format that ischemon knows, or its header file is not beside it. "
        "For raw binary, give --dtype, --channels, --fs and --unit"
    )
