"""MATLAB files of ecg-kit: a matrix of counts, and a struct with the fields of a WFDB header."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...recording import Block, Source
from ..shared import limits
from ..shared.channels import calibrated, numbered
from .named_arrays import Variables, columns_of, is_numeric, scalar, texts


def header_in(variables: Variables) -> str | None:
    """The name of the struct, which is usually `header` or `heasig`."""
    structs = (name.removesuffix(".freq") for name in variables if name.endswith(".freq"))
    structs = (each for each in structs if any(f"{each}.{key}" in variables for key in ("nsig", "adczero", "desc")))
    found = (each for each in structs if is_numeric(variables.get(f"{each}.gain")))
    return next((each for each in found if scalar(variables[f"{each}.freq"]) is not None), None)


def source_of(path: Path, variables: Variables, header: str, wanted: str | None) -> Source:
    fs = limits.check_rate(path, scalar(variables[f"{header}.freq"]) or 0)
    name = wanted or max((name for name in variables if is_numeric(variables[name])), key=lambda n: variables[n].size)
    if not is_numeric(variables.get(name)):
        raise InputError(f"{path}: has no signal {name!r}")
    columns = columns_of(path, variables[name])
    if (claimed := scalar(variables.get(f"{header}.nsig"))) not in (None, len(columns)):
        raise InputError(f"{path}: {header!r} describes {claimed:g} signals, but {name!r} holds {len(columns)}")

    def numbers(*keys: str) -> list[float]:
        """The first of the fields that has a number for each signal, or one for all; otherwise zeros."""
        fields = (variables.get(f"{header}.{key}", np.empty(0)) for key in keys)
        field = next((each for each in fields if is_numeric(each) and each.size in (1, len(columns))), np.zeros(1))
        return [float(value) for value in np.resize(np.nan_to_num(field), len(columns))]

    labels, units = (texts(variables.get(f"{header}.{key}")) for key in ("desc", "units"))
    channels = []
    for at, (gain, zero) in enumerate(zip(numbers("gain"), numbers("adczero", "baseline"), strict=True)):
        is_scaled = 1e-20 < abs(gain) < 1e20
        scale, unit = (1 / gain, "".join(units[at : at + 1] or units[:1])) if is_scaled else (1.0, "")
        label = (labels[at] if len(labels) == len(columns) else "") or numbered(at)
        counts = variables[name].dtype.kind in "iu"
        channels.append(calibrated(label, fs, *columns[at], unit, scale=scale, offset=-zero * scale, counts=counts))
    return Source(str(path), "ecg-kit MATLAB", (Block(tuple(channels)),), (path,))
