"""Writes a simulation as WFDB or CSV, with its truth beside it."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..errors import InputError
from ..output import atomic_file, json_text
from ..readers.binary.wfdb_annotations import Note, encoded
from ..readers.binary.wfdb_header import header_text
from .synthesis import ADC_LIMIT, Simulation

TRUTH_VERSION = 1
BLOCK = 1 << 16  # samples converted at a time
_SYMBOLS = {"atrial": "A", "ventricular": "V", "paced": "/"}  # by kind
_CONDUCTED_SYMBOLS = {"normal": "N", "left_block": "L", "right_block": "R"}
_Draft = Callable[[str], Path]


def recording_path(path: str | os.PathLike[str]) -> Path:
    """Where a recording that is asked for as `path` goes. A name without a suffix is a WFDB record."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder, and a file name is needed, such as {target / 'simulated.hea'}")
    if target.suffix.lower() == ".csv":
        return target
    if target.suffix.lower() not in ("", ".hea", ".dat"):
        raise InputError(f"{target}: cannot write {target.suffix} files; end the name in .hea (WFDB) or .csv")
    if not re.fullmatch(r"[-\w]+", target.stem, re.ASCII):
        raise InputError(f"{target}: the name of a WFDB record may hold only A to Z, digits, - and _")
    return target.with_suffix(".hea")


def is_simulated(recording: Path) -> bool:
    """Whether `write_simulation` wrote it, by its truth or else by the comment in its header."""
    for suffix, sign in ((".truth.json", b'"simulated": true'), (".hea", b"Simulated by ischemon")):
        with contextlib.suppress(OSError):
            if sign in recording.with_suffix(suffix).read_bytes():
                return True
    return False


def write_simulation(simulation: Simulation, path: str | os.PathLike[str]) -> Path:
    """Write the recording, NAME.truth.csv and NAME.truth.json, and for WFDB NAME.atr. Returns the file to read."""
    target = recording_path(path)
    with contextlib.ExitStack() as drafts:

        def draft(suffix: str) -> Path:
            return drafts.enter_context(atomic_file(target.with_suffix(suffix), "simulation"))

        recording = draft(target.suffix)  # the first to be opened is the last to appear
        if target.suffix == ".hea":
            _write_wfdb(simulation, target.stem, recording, draft)
        else:
            _write_csv(simulation, recording)
        simulation.beats.to_csv(draft(".truth.csv"), index=False, float_format="%.4f", lineterminator="\n")
        draft(".truth.json").write_text(json_text(_description(simulation)), encoding="utf-8")
    return target


def _description(simulation: Simulation) -> dict[str, object]:
    return {
        "format_version": TRUTH_VERSION,
        "program_version": __version__,
        "simulated": True,
        "occlusions": [
            {"artery": simulation.artery, "start_s": start_s, "end_s": end_s}
            for start_s, end_s in simulation.occlusions
        ],
        "scenario": dataclasses.asdict(simulation.scenario),
    }


def _counts(simulation: Simulation) -> Iterator[tuple[int, NDArray[np.int16]]]:
    for first in range(0, len(simulation.signals_mv), BLOCK):
        block_uv = 1000 * simulation.signals_mv[first : first + BLOCK]
        yield first, np.rint(block_uv / simulation.scenario.resolution_uv).astype("<i2")


def _write_csv(simulation: Simulation, path: Path) -> None:
    # Each value that the ADC can give is formatted once, which is ten times as fast as formatting each sample.
    lsb_mv = simulation.scenario.resolution_uv / 1000
    cells = np.array([f",{count * lsb_mv:.9g}" for count in range(-ADC_LIMIT, ADC_LIMIT + 1)], "S")
    with path.open("wb") as file:
        file.write(",".join(["time (s)", *(f"{lead} (mV)" for lead in simulation.leads)]).encode("ascii"))
        for first, counts in _counts(simulation):
            times = np.array([f"\n{k / simulation.fs:.12g}" for k in range(first, first + len(counts))], "S")
            parts = times[:, None], cells[counts.astype(np.intp) + ADC_LIMIT]
            file.write(np.hstack([part.view(np.uint8) for part in parts]).tobytes().replace(b"\0", b""))
        file.write(b"\n")


def _write_wfdb(simulation: Simulation, name: str, header: Path, draft: _Draft) -> None:
    sums = np.zeros(len(simulation.leads), np.int64)
    with draft(".dat").open("wb") as file:
        for _, counts in _counts(simulation):
            file.write(counts.tobytes())
            sums += counts.sum(axis=0)
    n_frames, gains = len(simulation.signals_mv), [1000 / simulation.scenario.resolution_uv] * len(sums)
    comment = f"Simulated by ischemon, seed {simulation.scenario.seed}. Not a recording of a real heart."
    signals = zip(simulation.leads, gains, next(_counts(simulation))[1][0].tolist(), sums.tolist(), strict=True)
    header.write_bytes(header_text(name, simulation.fs, n_frames, 16, list(signals), comment).encode("ascii"))
    beats = simulation.beats
    labels = beats["kind"].map(_SYMBOLS).where(beats["kind"] != "normal", beats["conduction"].map(_CONDUCTED_SYMBOLS))
    notes = list(map(Note, beats["time_s"], labels))
    for start_s, end_s in simulation.occlusions:
        notes += [Note(start_s, "s", aux="(ST0+"), Note(end_s, "s", aux="ST0+)")]
    last_s = (n_frames - 1) / simulation.fs
    within = (note._replace(time_s=min(note.time_s, last_s)) for note in sorted(notes))
    draft(".atr").write_bytes(b"".join(encoded(within, simulation.fs)))
