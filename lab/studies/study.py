"""A whole study: from the manifest to tables, figures and a page."""

import contextlib
import dataclasses
import math
import os
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .. import __version__
from ..analysis.excerpt import Request
from ..errors import InputError
from ..extras import require
from ..leads import select_leads
from ..output import atomic_folder, check_replaceable, explain, json_text, write_text
from ..progress import progress
from ..readers import open_source
from ..settings.model import SPECS
from .analyses import tuning as tuning_analysis
from .cohort import Cohort, Subject
from .device import Tuning
from .extraction import END_SLACK_S, Occlusion, Protocol, Task
from .jobs import Job, Outcome, digest, outcomes
from .manifest import Entry, Manifest, read_manifest, refuse
from .measured import Measured
from .tables import Tables, records, write_table

FORMAT_VERSION = 1


class Study(NamedTuple):
    """`tables` holds "recordings", and each analysis that the data allow. `summary` is study.json."""

    tables: Tables
    summary: dict[str, Any]


class _Opened(NamedTuple):
    digest: str
    length_s: float
    doubtful: bool
    preset: str


def run_study(
    manifest_path: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    protocol: Protocol | None = None,
    *,
    n_processes: int = 1,
    scheduler: str | None = None,
    report: bool = True,
) -> Study:
    """Measure what `folder`/cache lacks, run every analysis, and write `folder`."""
    protocol, folder = protocol or Protocol(), Path(folder)
    manifest = read_manifest(manifest_path, protocol.request.read.encoding)
    require("statsmodels", "studies", "a study")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and a folder is needed")
    check_replaceable(folder, ["study.json", "recordings.csv", *["report.html"] * report], "study")
    opened = _open_all(manifest, protocol.request)
    tuning, tuning_warnings = _tuning(manifest, opened, protocol)
    tasks = {(entry, role): task for entry in manifest.entries for role, task in _tasks(entry, protocol, tuning)}
    results, reused = _measure_all(
        list(dict.fromkeys(tasks.values())), opened, folder / "cache", n_processes, scheduler
    )

    found = {key: result for key, task in tasks.items() if isinstance(result := results[task], Measured)}
    cohort = [
        Subject(entry, found[entry, "control"], found[entry, "occlusion"], found.get((entry, "control2")))
        for entry in manifest.entries
        if (entry, "control") in found and (entry, "occlusion") in found
    ]
    recordings = pd.DataFrame([_recording_row(*key, task, results[task]) for key, task in tasks.items()])
    tables = {"recordings": recordings, **_analyses(cohort, tuning)}
    optimum = tables.get("device_optimum", pd.DataFrame())
    failed, skipped = recordings[recordings["status"] == "failed"], sum(task in reused for task in tasks.values())
    summary = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "manifest": manifest.path.name,
        "engine": protocol.engine,
        "follow_template": protocol.follow_template,
        "settings": dataclasses.asdict(protocol.settings),
        "subjects": len(manifest.entries),
        "subjects_analysed": len(cohort),
        "recordings": {"measured": len(found) - skipped, "skipped": skipped, "failed": len(failed)},
        "failures": failed[["subject", "role", "file", "cause"]].to_dict("records"),
        "tuned": [
            {"rule": row["rule"], "file": row["file"] or None, "result": tuning_analysis.describe(row)}
            for row in records(optimum)
        ],
        "warnings": [*manifest.warnings, *tuning_warnings, *_warnings(recordings, tables)],
    }
    study = Study(tables, summary)
    _write(study, dict(tuning_analysis.settings_files(optimum, tuning)) if tuning else {}, folder, report)
    return study


def _tuning(
    manifest: Manifest, opened: dict[Path, _Opened | InputError], protocol: Protocol
) -> tuple[Tuning | None, list[str]]:
    """One set of settings for every subject, as a settings file must hold it, and warnings of what that changed."""
    presets = [file.preset for file in opened.values() if isinstance(file, _Opened)]
    if not protocol.rules or not presets:
        return None, []
    settings, warnings = protocol.settings.resolved(statistics.mode(presets)), []
    if not protocol.settings.preset and len(set(presets)) > 1:
        warnings.append(f"the recordings are of both presets, and the detectors are tuned under {settings.preset}")
    rests_s = [entry.inflation_s for entry in manifest.entries if entry.control == entry.occlusion]
    if rests_s and settings.baseline_s > (most_s := int(max(min(rests_s) / 2, SPECS["baseline_s"].least))):
        settings = settings.replace(baseline_s=most_s)
        warnings.append(f"the detectors are tuned with baseline_s={most_s}, which leaves rest before each inflation")
    return Tuning(settings, protocol.rules), warnings


def _tasks(entry: Entry, protocol: Protocol, tuning: Tuning | None) -> Iterator[tuple[str, Task]]:
    control_end_s = entry.inflation_s if entry.control == entry.occlusion else None
    control = Task(entry.control, entry.control, control_end_s, None, protocol, tuning)
    occlusion = Occlusion(entry.inflation_s, entry.deflation_s, entry.event_s)
    yield "control", control
    yield "occlusion", dataclasses.replace(control, path=entry.occlusion, occlusion=occlusion)
    if entry.control2:
        yield "control2", dataclasses.replace(control, path=entry.control2)


def _open_all(manifest: Manifest, request: Request) -> dict[Path, _Opened | InputError]:
    """A file that cannot be read fails alone. A time beyond its recording is a fault of the manifest."""
    opened: dict[Path, _Opened | InputError] = {}
    listed = (path for entry in manifest.entries for path in (entry.control, entry.occlusion, entry.control2))
    paths = list(dict.fromkeys(filter(None, listed)))
    with progress(len(paths), "checking", unit=" recordings") as advance:
        for path in paths:
            try:
                source = open_source(path, request.read)
                lead_set = select_leads(source, request.leads, triangle=request.triangle)
                length_s = lead_set.n_samples / lead_set.fs
                opened[path] = _Opened(digest(source.files), length_s, bool(source.warnings), lead_set.preset)
            except (InputError, OSError, MemoryError) as error:
                opened[path] = InputError(explain(error))
            advance(1)
    refuse(manifest.path, [fault for entry in manifest.entries for fault in _too_late(entry, opened[entry.occlusion])])
    return opened


def _too_late(entry: Entry, file: _Opened | InputError) -> Iterator[str]:
    """Where the reader has doubts, as of a truncated file, the fault may be the recording's, and is left to it."""
    if isinstance(file, InputError) or file.doubtful:
        return
    end = f"beyond the end of {entry.occlusion.name}, at {file.length_s:g} s"
    if entry.inflation_s >= file.length_s:
        yield f"line {entry.line}: the inflation lies {end}"
    elif file.length_s + END_SLACK_S < entry.deflation_s < math.inf:
        yield f"line {entry.line}: the deflation lies {end}; write end if the recording stops first"
    if max(entry.event_s, default=0) > file.length_s + END_SLACK_S:
        yield f"line {entry.line}: an event lies {end}"


def _measure_all(
    tasks: list[Task], opened: dict[Path, _Opened | InputError], cache: Path, n_processes: int, scheduler: str | None
) -> tuple[dict[Task, Outcome], set[Task]]:
    """Every task's outcome, and the tasks whose outcome an earlier run has left in `cache`."""
    results: dict[Task, Outcome] = {}
    jobs, reused = [], set()
    for task in tasks:
        own, control = opened[task.path], opened[task.control]
        if isinstance(own, InputError):
            results[task] = own
        elif isinstance(control, InputError):
            results[task] = InputError(f"its control cannot be read: {control}")
        elif earlier := Measured.load((job := Job(task, cache, (own.digest, control.digest))).stored):
            results[task] = earlier
            reused.add(task)
        else:
            jobs.append(job)
    with (
        progress(len(jobs), "measuring", unit=" recordings") as advance,
        contextlib.closing(outcomes(jobs, n_processes, scheduler)) as finished,
    ):
        for job, outcome in finished:
            if isinstance(outcome, Measured):
                outcome.save(job.stored)
                outcome = Measured.load(job.stored) or outcome  # so that a rerun starts from the very same types
            results[job.task] = outcome
            advance(1)
    return results, reused


def _recording_row(entry: Entry, role: str, task: Task, outcome: Outcome) -> dict[str, str]:
    row = {"subject": entry.subject, "artery": entry.artery, "role": role, "file": task.path.name}
    if isinstance(outcome, Measured):
        return row | {"status": "done", "cause": "", "warnings": "; ".join(outcome.notes["warning"])}
    cause = str(outcome) if isinstance(outcome, InputError) else f"{type(outcome).__name__}: {outcome}"
    return row | {"status": "failed", "cause": cause, "warnings": ""}


def _warnings(recordings: pd.DataFrame, tables: Tables) -> Iterator[str]:
    if warned := int((recordings["warnings"] != "").sum()):
        yield f"{warned} of {len(recordings)} recordings have warnings, which recordings.csv lists"
    if (noise := tables.get("pueyo_noise")) is None:
        return
    if lost := int((noise["final_noise_uv"].isna() & noise["control_noise_uv"].notna()).sum()):
        yield (
            f"{lost} of {len(noise)} leads no longer match their template at the end of occlusion, and are left out of "
            "Pueyo's and Gomis's tables as in the papers (--follow-template keeps a QRS that changes gradually)"
        )
    if not noise["accepted"].any():
        yield "no lead meets the noise criteria, so Pueyo's means are left out; pueyo_change.csv has every lead"


def _analyses(cohort: Cohort, tuning: Tuning | None) -> Tables:
    # Imported only once statsmodels is known to be there.
    from .analyses import (
        gomis,
        pueyo,
        romero_angles,
        romero_detector,
        romero_slopes,
        sayadi_hours_events,
        sayadi_onset,
        sayadi_rest,
    )

    tables = tuning_analysis.tables(cohort, tuning) if cohort and tuning else {}
    modules = (
        (pueyo, gomis, romero_slopes, romero_angles, romero_detector, sayadi_rest, sayadi_onset, sayadi_hours_events)
        if cohort
        else ()
    )
    with progress(len(modules), "statistics", unit=" analyses") as advance:
        for module in modules:
            tables |= module.tables(cohort)
            advance(1)
    return {name: table for name, table in tables.items() if len(table)}


def _write(study: Study, settings_files: dict[str, str], folder: Path, report: bool) -> None:
    with atomic_folder(folder, stale=["*"], kind="study") as draft:  # no table outlives its data
        for name, table in study.tables.items():
            write_table(table, draft / f"{name}.csv")
        for name, text in settings_files.items():
            write_text(draft / name, text)
        if report:
            from .page import write_page

            write_page(study.tables, study.summary, draft)
        study.summary["files"] = sorted(path.name for path in draft.iterdir())
        write_text(draft / "study.json", json_text(study.summary))
