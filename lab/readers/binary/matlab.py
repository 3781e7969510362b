"""MATLAB files: versions 4 to 7 through scipy, and 7.3 through h5py."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...extras import require
from ...recording import Source
from ..options import ReadOptions
from ..shared import limits
from ..shared.files import library_errors
from . import matlab_ecg_kit, matlab_labchart, matlab_spike2
from .matlab_check import check_elements
from .named_arrays import source_of

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SMALL = 100_000  # values up to which an HDF5 dataset is loaded at once
_DEEPEST_STRUCT = 4
Named = Iterator[tuple[str, Any]]


def recognises(start: bytes) -> bool:
    return (
        _is_hdf5(start) or (start.startswith(b"MATLAB ") and start[126:128] in (b"IM", b"MI")) or _is_version_4(start)
    )


def read(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        is_hdf5 = _is_hdf5(file.read(1024))
    with library_errors(path, "a MATLAB file"):
        variables = dict(_hdf5_variables(path) if is_hdf5 else _classic_variables(path))
    if matlab_labchart.recognises(variables) and not options.variable:
        return matlab_labchart.source_of(path, variables)
    if waveforms := matlab_spike2.waveforms(variables, options.variable):
        return matlab_spike2.source_of(path, variables, waveforms, options)
    if header := matlab_ecg_kit.header_in(variables):
        return matlab_ecg_kit.source_of(path, variables, header, options.variable)
    return source_of(path, "MATLAB", variables, options)


def _is_hdf5(start: bytes) -> bool:
    return start.startswith(_HDF5) or start[512:].startswith(_HDF5)


def _is_version_4(start: bytes) -> bool:
    """There is no signature: a type, two sizes, a flag for complex numbers, and a name that ends in zero."""
    for order, machine in (("<", 0), (">", 1)) if len(start) > 20 else ():
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", start)
        name = start[20 : 20 + min(length, 100)]
        if kind // 100 == 10 * machine and is_complex < 2 and name.endswith(b"\0") and name[:1].isalpha():
            return name[:-1].replace(b"_", b"").isalnum()
    return False


def _classic_variables(path: Path) -> Named:
    from scipy import io  # slow to import

    if io.matlab.matfile_version(path)[0]:
        check_elements(path)
    values = sum(math.prod(np.array(shape).tolist()) for _, shape, kind in io.whosmat(path) if kind != "sparse")
    most = min(limits.MAX_LOADED_BYTES // 8, limits.MAX_ZLIB_RATIO * path.stat().st_size)
    limits.check_count(path, values, "values", most)
    for name, value in io.loadmat(path).items():
        yield from _flattened(name, value, 0)


def _flattened(name: str, value: Any, depth: int) -> Named:
    """The arrays in a variable. The fields of a struct get dotted names, and a cell of strings becomes strings."""
    if not isinstance(value, np.ndarray) or name.startswith("__") or depth > _DEEPEST_STRUCT:
        return
    if value.dtype.names:
        for field in value.dtype.names if value.size == 1 else ():
            yield from _flattened(f"{name}.{field}", value[field].flat[0], depth + 1)
    elif value.dtype.kind != "O":
        yield name, value
    elif all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in value.flat):
        yield name, np.array(["".join(cell.flat) for cell in value.flat], str)


def _hdf5_variables(path: Path) -> Named:
    h5py = require("h5py", "formats", f"{path}: reading MATLAB 7.3 files")
    file = h5py.File(path, "r")  # closed when its last dataset is dropped

    def is_here(dataset: Any) -> bool:
        """A dataset may point into other files, or claim a size that nothing stored bears out."""
        if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual or not dataset.size:
            return False
        most = limits.MAX_ZLIB_RATIO * dataset.id.get_storage_size() + 8 * _SMALL
        limits.check_count(path, dataset.size * dataset.dtype.itemsize, f"bytes for {dataset.name!r}", most)
        return "MATLAB_empty" not in dataset.attrs

    def loaded(dataset: Any) -> Any:
        """HDF5 shows MATLAB's arrays transposed, and its text as 16-bit codes."""
        if dataset.size > _SMALL:
            return dataset
        value = np.asarray(dataset[()]).T
        if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(
                [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(value)]
            )
        return value

    def walk(group: Any, prefix: str, depth: int) -> Named:
        for name in group:
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if isinstance(item, h5py.Group) and depth < _DEEPEST_STRUCT:
                yield from walk(item, f"{prefix}{name}.", depth + 1)
            elif is_here(item) and h5py.check_ref_dtype(item.dtype) and item.size <= limits.MAX_CHANNELS:
                cells = [file[reference] for reference in item[()].flat]
                words = [loaded(cell) if is_here(cell) else np.array([""]) for cell in cells]
                if all(word.dtype.kind == "U" for word in words):
                    yield prefix + name, np.array(["".join(word) for word in words])
            elif is_here(item):
                yield prefix + name, loaded(item)

    return walk(file, "", 0)
