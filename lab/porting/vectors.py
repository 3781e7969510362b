"""Test vectors: for each stage a file of inputs and one of expected outputs, and a manifest."""

import dataclasses
import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import __version__
from ..algorithm.folder import Definition
from ..analysis.device_calls import tape_of
from ..analysis.prepare import Prepared
from ..errors import InputError
from ..output import atomic_folder, json_text, suggestion
from ..readers.text.decoding import read_text
from ..targets.answers import Answers, current_answers, format_1_answers
from ..targets.builds import WHOLE, Build
from ..targets.layout import Layout, current_layout
from ..targets.records import Record, words
from ..targets.stages import ALGORITHM, HELPERS, VECTOR_STAGES
from ..targets.tape import Command, Tape, reset_at
from ..targets.tracing import Call, trace
from .algorithm import corner_vectors, tape_vectors
from .corners import corner_calls, corner_tapes, helper_calls

FORMAT = 2
HEADER_TAG = int.from_bytes(b"ISCV", "little")
END = Record(Command.END)
MANIFEST = "vectors.json"
CHAIN = "monitor"
ALL_STAGES = (*VECTOR_STAGES, ALGORITHM)
FRAMES = "frames.i16"
MARKERS = "markers.i32"
ENTRY_BYTES = 2_000_000  # of the calls of one function, beyond which they are thinned
CORNER_ENTRY_BYTES = 5_000  # the same, in each scene


def chosen_stages(names: Collection[str] | None, available: Collection[str] = ALL_STAGES) -> list[str]:
    """In the chain's order. A name may also be "chain", "all", or several with commas between them."""
    asked = {
        CHAIN if name.strip() == "chain" else name.strip() for text in names or ["all"] for name in text.split(",")
    }
    for name in sorted(asked - {*available, "all"}):
        raise InputError(
            f"no vectors for stage {name!r}{suggestion(name, available)} (there are: {', '.join(available)})"
        )
    return [stage for stage in available if asked & {stage, "all"}]


def write_vectors(
    prepared: Prepared, folder: Path, stages: Collection[str] = VECTOR_STAGES, resets_s: Collection[float] = ()
) -> dict[str, int]:
    """Returns the count of expected records by stage, for those that its config needs.

    A stage that the recording never reaches gets no files.
    """
    about = {"input": prepared.source.name, "leads": prepared.names, "fs_hz": prepared.fs_hz}
    tape = tape_of(prepared)
    start_s, end_s = (float(prepared.time_s(frame)) for frame in (0, prepared.n_frames))
    frames = [round((at_s - start_s) / (end_s - start_s) * len(tape.frames)) for at_s in resets_s]
    if not all(0 < frame < len(tape.frames) for frame in frames):
        raise InputError(f"--reset-at must lie within the recording, between {start_s:g} and {end_s:g} s")
    additions = prepared.based_additions() if ALGORITHM in stages else None
    own = tape_vectors(tape, additions) if additions else None
    tape = dataclasses.replace(tape, actions=tuple(reset_at(frame, tape.fs_hz / tape.feed_hz) for frame in frames))
    # These suit the whole library too, which makes no further calls that matter.
    return _write_folder([tape], about, folder, stages, Build.trimmed_to(tape.config), ENTRY_BYTES, own=own)


def write_corners(
    folder: Path, stages: Collection[str] = VECTOR_STAGES, build: Build = WHOLE, algorithm: Definition | None = None
) -> dict[str, int]:
    tapes = corner_tapes(build)
    about = {"input": "corners", "leads": [], "fs_hz": None, "runs": list(tapes)}
    runs = list(tapes.values())
    own = corner_vectors(algorithm) if algorithm and ALGORITHM in stages else None
    return _write_folder(runs, about, folder, stages, build, CORNER_ENTRY_BYTES, corner_calls(runs[-1]), own)


def _write_folder(
    tapes: Sequence[Tape],
    about: dict[str, Any],
    folder: Path,
    stages: Collection[str],
    build: Build,
    entry_bytes: int,
    further: Sequence[Call] = (),
    own: tuple[list[Record], list[Record]] | None = None,
) -> dict[str, int]:
    layout = current_layout()
    header = Record(HEADER_TAG, words(FORMAT, layout.checksum))
    inputs: dict[str, list[Record]] = {stage: [] for stage in stages}
    outputs: dict[str, list[Record]] = {stage: [] for stage in stages}
    tags = build.library().entries if set(stages) - {CHAIN} else set()
    traced = set(stages) - {HELPERS, CHAIN}
    entries = [entry for tag, entry in layout.entries.items() if tag in tags and entry["stage"] in traced]
    for tape in tapes:
        for stage, calls in _calls(tape, entries, entry_bytes).items():
            inputs[stage] += [next(tape.records()), *(call.request for call in calls)]
            outputs[stage] += [call.answer for call in calls]
        if CHAIN in stages:
            inputs[CHAIN] += tape.records()
            outputs[CHAIN] += tape.on_host()
    for call in (*helper_calls(tapes[-1]), *further):
        if call.stage not in stages or call.request.tag not in tags:
            continue
        inputs[call.stage] = inputs[call.stage] or [next(tapes[-1].records())]
        inputs[call.stage].append(call.request)
        outputs[call.stage].append(call.answer)
    if own:
        inputs[ALGORITHM], outputs[ALGORITHM] = own
    stale = [FRAMES, MARKERS, *(stage + suffix for stage in ALL_STAGES for suffix in (".in", ".out"))]
    with atomic_folder(folder, stale=stale, kind="vectors") as draft:
        listed = {
            stage: {
                "records": len(outputs[stage]),
                "in_sha256": _write(draft / f"{stage}.in", [header, *inputs[stage], END]),
                "out_sha256": _write(draft / f"{stage}.out", [header, *outputs[stage], END]),
            }
            for stage in stages
            if outputs[stage]
        }
        described = {"stages": listed, "answers": current_answers().described, "layout": layout.described}
        manifest = {"format": FORMAT, "version": __version__, **about, **described}
        (draft / MANIFEST).write_text(json_text(manifest), encoding="utf-8", newline="\n")
        if len(tapes) == 1:
            (draft / FRAMES).write_bytes(tapes[0].frames.astype("<i2").tobytes())
        if len(tapes) == 1 and tapes[0].config["markers"]:
            (draft / MARKERS).write_bytes(tapes[0].markers.tobytes())
    held = {CHAIN, *[ALGORITHM] * bool(own), *(entry["stage"] for tag, entry in layout.entries.items() if tag in tags)}
    return {stage: len(outputs[stage]) for stage in stages if stage in held}


def _calls(tape: Tape, entries: list[dict[str, Any]], entry_bytes: int) -> dict[str, list[Call]]:
    fitting = dataclasses.replace(tape, config=tape.config.copy())
    fitting.config["glrt_always"] = 1  # a quiet recording would skip every fit
    found: dict[str, list[Call]] = defaultdict(list)
    for played in (tape, fitting):
        if names := [entry["name"] for entry in entries if (entry["stage"] == "glrt") == (played is fitting)]:
            for call in trace(played, names, entry_bytes):
                found[call.stage].append(call)
    return found


def _write(path: Path, records: Iterable[Record]) -> str:
    data = b"".join(record.encode() for record in records)
    path.write_bytes(data)
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True)
class Vectors:
    folder: Path
    leads: list[str]
    runs: list[str]  # the names of the corner scenes, in the order of the chain's
    checksums: dict[str, dict[str, str]]  # by stage, then "in" or "out"
    layout: Layout
    answers: Answers

    def read(self, stage: str, side: str) -> bytes:
        path = self.folder / f"{stage}.{side}"
        data = path.read_bytes()
        if hashlib.sha256(data).hexdigest() != self.checksums[stage][side]:
            raise InputError(f"{path}: is cut short or changed since it was written: run ischemon vectors again")
        return data


def open_vectors(folder: Path) -> Vectors:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder}: is not a folder of vectors, as it has no {MANIFEST}: ischemon vectors writes one")
    text = read_text(path)
    try:
        manifest: Any = json.loads(text)
        if manifest["format"] > FORMAT:
            raise InputError(f"{path}: has format {manifest['format']}, and this ischemon reads {FORMAT}: upgrade it")
        checksums = {
            stage: {side: listed[f"{side}_sha256"] for side in ("in", "out")}
            for stage, listed in manifest["stages"].items()
            if stage in ALL_STAGES
        }
        answers = format_1_answers() if manifest["format"] == 1 else Answers(manifest["answers"])
        leads = [str(name) for name in manifest["leads"]]
        runs = [str(name) for name in manifest.get("runs", [])]
        vectors = Vectors(folder, leads, runs, checksums, Layout(manifest["layout"]), answers)
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({type(error).__name__}: {error}): run ischemon vectors again") from None
    if not checksums:
        raise InputError(f"{path}: lists no stage, so there is nothing to check")
    return vectors
