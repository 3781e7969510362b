"""Everything that a build makes from the lifted core."""

import dataclasses
import json
import sys
import tomllib
from pathlib import Path

from .entries import Entries
from .kernels import algorithm_files
from .library import lift
from .marshalling import layout, stage_code, traced_code
from .naming import without_clashes
from .probes import Probes
from .speed import Speed


def products(folder: Path, tables: Path, version: str) -> tuple[dict[str, str], str]:
    """The files that ship with the package, and the C of the `tracer` extension. `tables` holds the TOML."""
    entries_toml = tables / "entries.toml"
    speed = Speed(**tomllib.loads((tables / "speed.toml").read_text(encoding="utf-8")))
    unordered: list[str] = []  # as with a stale entry, work on the core goes on, and a test fails
    library = lift(folder, version=version, speed=speed, unordered=unordered)
    beside = algorithm_files(folder, unordered)
    for problem in dict.fromkeys(unordered):
        print(f"warning: {problem}", file=sys.stderr)
    entries = Entries(tomllib.loads(entries_toml.read_text(encoding="utf-8")), library.items)
    for problem in entries.stale:
        print(f"warning: {entries_toml}: no vectors for {problem}", file=sys.stderr)
    functions = [item for item in library.items if item.kind == "function"]
    probes = Probes(library.items)
    traced = without_clashes(traced_code(library, entries, probes))
    index = {
        "modules": {without_clashes(item.names[0]): item.module for item in functions},
        "inline": [without_clashes(item.names[0]) for item in functions if item.signature.startswith("static inline")],
        "layout": layout(entries),
        "probes": [dataclasses.astuple(quantity) for quantity in probes.quantities],
        "unordered": unordered,
        "stale": entries.stale,
        "unknown_speeds": speed.unknown({item.names[0] for item in functions}),
        "kernels": {module: without_clashes(text) for module, text in library.kernels.items()},
    }
    files = {"ischemon.h": library.header, "ischemon.c": library.code, "runner_stages.h": stage_code(entries)}
    files = {name: without_clashes(text) for name, text in files.items()}
    return files | beside | {"index.json": json.dumps(index)}, traced
