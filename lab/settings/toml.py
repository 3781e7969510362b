"""Settings as TOML: flat keys, and a `version`."""

import json
import os
import re
import tomllib
from collections.abc import Mapping

from ..errors import InputError
from .spec import Spec

FORMAT_VERSION = 1


def render(values: Mapping[str, object], specs: Mapping[str, Spec], presets: Mapping[str, Mapping[str, object]]) -> str:
    """Each setting under its meaning. One that is left to the preset or the labels is commented out."""
    lines = ["# Settings for ischemon --config. Any line may be left out.", f"version = {FORMAT_VERSION}"]
    for name, spec in specs.items():
        lines += ["", f"# {spec.meaning}.", f"# Takes {spec.allowed}."]
        value = values[name]
        if value is not None:
            lines.append(f"{name} = {json.dumps(value, ensure_ascii=False)}")
        elif name == "preset":
            lines += ["# Chosen from the leads' labels unless it is set.", '# preset = "surface"']
        else:
            lines += [f"# {name} = {given[name]}  # the default for {preset}" for preset, given in presets.items()]
    return "\n".join(lines) + "\n"


def read(path: str | os.PathLike[str]) -> dict[str, object]:
    """The values in a file, by name and not yet checked."""
    from ..readers.text.decoding import read_text  # which brings numpy

    text = read_text(path)
    try:
        values = _parse(text)
        version = values.pop("version", FORMAT_VERSION)
        if type(version) is not int or version < 1:
            raise InputError(f"version must be a whole number from 1, not {version!r}")
        if version > FORMAT_VERSION:
            raise InputError(f"has version {version}, and this ischemon reads up to {FORMAT_VERSION}: upgrade it")
        for name, value in values.items():
            if isinstance(value, dict):
                raise InputError(f"[{name}] is a table, and settings stand at the top level: remove that line")
        return values
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.rstrip("\n").split("\n")[int(place[1]) - 1 if place else -1]
        raise InputError(f"is not TOML: {error}: {line[:80]!r}") from None
