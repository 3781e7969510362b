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
from ..analysis.clock import choose_clock
from ..errors import InputError
from ..extras import require
from ..output import atomic_folder, check_replaceable, explain, json_text, write_text
from ..progress import progress
from ..readers import open_source
from ..readers.markers import names_extension
from ..settings.model import SPECS
from ..simulator.files import is_simulated
from .analyses import inflations
from .analyses import tuning as tuning_analysis
from .cohort import Cohort, Subject, first_inflations
from .device import Tuning
from .entries import Entry, same_recording
from .extraction import END_SLACK_S, Occlusion, Protocol, Task
from .jobs import Job, Outcome, outcomes, recording_digest
from .manifest import Manifest, read_manifest, refuse
from .measured import Measured
from .support import LEAST_SUBJECTS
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
    fs_hz: int  # at which the chain runs it
    leads: tuple[str, ...]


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
    if (markers := protocol.request.markers) is not None and not names_extension(markers):
        raise InputError(f"markers {markers}: each recording of a study has its own, so name them by their extension")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, and a folder is needed")
    check_replaceable(folder, ["study.json", "recordings.csv", *["report.html"] * report], "study")
    protocol = dataclasses.replace(protocol, settings=protocol.settings.replace(tuned_fs_hz=0, tuned_leads=""))
    opened = _open_all(manifest, protocol)
    manifest = manifest._replace(entries=[_timed(entry, opened[entry.occlusion]) for entry in manifest.entries])
    tuning, tuning_warnings = _tuning(manifest, opened, protocol)
    tasks = {
        (entry, role): task
        for entry in manifest.entries
        for role, task in _tasks(entry, same_recording(entry, manifest.entries), protocol, tuning)
    }
    results, reused = _measure_all(
        list(dict.fromkeys(tasks.values())), opened, folder / "cache", n_processes, scheduler
    )

    found = {key: result for key, task in tasks.items() if isinstance(result := results[task], Measured)}
    cohort = [
        Subject(entry, found[entry, "control"], found[entry, "occlusion"], found.get((entry, "control2")))
        for entry in manifest.entries
        if (entry, "control") in found and (entry, "occlusion") in found
    ]
    # A control that several inflations of a subject share is listed once.
    firsts = {(entry.subject, task): (entry, role) for (entry, role), task in reversed(tasks.items())}
    listed = {key: task for key, task in tasks.items() if firsts[key[0].subject, task] == key}
    recordings = pd.DataFrame([_recording_row(*key, task, results[task]) for key, task in listed.items()])
    tables = {"recordings": recordings, **_analyses(cohort, tuning)}
    optimum = tables.get("device_optimum", pd.DataFrame())
    failed, skipped = recordings[recordings["status"] == "failed"], sum(task in reused for task in listed.values())
    simulated = {entry.subject for entry in manifest.entries if is_simulated(entry.occlusion)}
    n_subjects = len({entry.subject for entry in manifest.entries})
    caveats = [_simulated_caveat(len(simulated), n_subjects)] * bool(simulated)
    summary = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "manifest": manifest.path.name,
        "engine": protocol.engine,
        "follow_template": protocol.follow_template,
        "markers": markers,
        "settings": dataclasses.asdict(protocol.settings),
        "subjects": n_subjects,
        "subjects_analysed": len({each.entry.subject for each in cohort}),
        "subjects_simulated": len(simulated),
        "inflations_analysed": sum(not each.entry.sham for each in cohort),
        "shams_analysed": sum(each.entry.sham for each in cohort),
        "recordings": {"measured": len(listed) - len(failed) - skipped, "skipped": skipped, "failed": len(failed)},
        "failures": failed[["subject", "role", "file", "cause"]].to_dict("records"),
        "tuned": [
            {"rule": row["rule"], "file": row["file"] or None, "result": tuning_analysis.describe(row)}
            for row in records(optimum)
        ],
        "warnings": [*manifest.warnings, *tuning_warnings, *caveats, *_limits(cohort), *_warnings(recordings, tables)],
    }
    study = Study(tables, summary)
    files = tuning_analysis.settings_files(optimum, _stamped(tuning, opened), caveats) if tuning else ()
    _write(study, dict(files), folder, report)
    return study


def _simulated_caveat(n_simulated: int, n_subjects: int) -> str:
    who = "This cohort is" if n_simulated == n_subjects else f"{n_simulated} of the {n_subjects} subjects are"
    return f"{who} simulated: the figures describe a model heart, not patients or animals."


def _limits(cohort: Cohort) -> Iterator[str]:
    firsts = first_inflations(cohort)
    if 0 < len(firsts) < LEAST_SUBJECTS:
        yield f"tests over subjects are left empty: they need {LEAST_SUBJECTS} with an occlusion, not {len(firsts)}"
    if len(firsts) < len(cohort):
        yield (
            "the papers' analyses take only each subject's first inflation; "
            "shams and later inflations count in the tuning, and in inflation_changes.csv"
        )


def _timed(entry: Entry, file: _Opened | InputError) -> Entry:
    """A sham with one recording and no time is its own control for the first half."""
    if not math.isnan(entry.inflation_s):
        return entry
    return dataclasses.replace(entry, inflation_s=file.length_s / 2 if isinstance(file, _Opened) else 0.0)


def _stamped(tuning: Tuning, opened: dict[Path, _Opened | InputError]) -> Tuning:
    """With the usual rate and leads of the cohort, which a settings file must carry."""
    files = [file for file in opened.values() if isinstance(file, _Opened)]
    fs_hz, leads = statistics.mode((file.fs_hz, file.leads) for file in files)
    return dataclasses.replace(
        tuning, settings=tuning.settings.replace(tuned_fs_hz=fs_hz, tuned_leads=", ".join(leads))
    )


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
    if len({(file.fs_hz, frozenset(file.leads)) for file in opened.values() if isinstance(file, _Opened)}) > 1:
        warnings.append("the recordings differ in rate or leads, and the tuned settings name only the commonest")
    rests_s = [entry.inflation_s for entry in manifest.entries if entry.control == entry.occlusion]
    if rests_s and settings.baseline_s > (most_s := int(max(min(rests_s) / 2, SPECS["baseline_s"].least))):
        settings = settings.replace(baseline_s=most_s)
        warnings.append(f"the detectors are tuned with baseline_s={most_s}, which leaves rest before each inflation")
    return Tuning(settings, protocol.rules), warnings


def _tasks(
    entry: Entry, together: list[Entry], protocol: Protocol, tuning: Tuning | None
) -> Iterator[tuple[str, Task]]:
    """`together` are the entries on its recording. The detectors run over that once, with the first of them."""
    control_end_s = together[0].inflation_s if entry.control == entry.occlusion else None
    control = Task(entry.control, entry.control, control_end_s, None, protocol, tuning)
    rest_until_s = min((other.inflation_s for other in together if not other.sham), default=math.inf)
    occlusion = Occlusion(entry.inflation_s, entry.deflation_s, entry.event_s, rest_until_s)
    yield "control", control
    own_tuning = tuning if entry == together[0] else None
    yield "occlusion", dataclasses.replace(control, path=entry.occlusion, occlusion=occlusion, tuning=own_tuning)
    if entry.control2:
        yield "control2", dataclasses.replace(control, path=entry.control2)


def _open_all(manifest: Manifest, protocol: Protocol) -> dict[Path, _Opened | InputError]:
    """A file that cannot be read fails alone. A time beyond its recording is a fault of the manifest."""
    opened: dict[Path, _Opened | InputError] = {}
    listed = (path for entry in manifest.entries for path in (entry.control, entry.occlusion, entry.control2))
    paths = list(dict.fromkeys(filter(None, listed)))
    with progress(len(paths), "checking", unit=" recordings") as advance:
        for path in paths:
            try:
                source, scale = open_source(path, protocol.request.read), protocol.settings.time_scale
                lead_set = protocol.request.select(source).for_heart(scale)
                opened[path] = _Opened(
                    recording_digest(source, protocol.request),
                    lead_set.n_samples / lead_set.fs,
                    bool(source.warnings),
                    lead_set.preset,
                    choose_clock(source.name, lead_set, None, scale).device_hz,
                    tuple(lead_set.names),
                )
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


def _recording_row(entry: Entry, role: str, task: Task, outcome: Outcome) -> dict[str, Any]:
    row = {**entry.labels, "role": role, "file": task.path.name}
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
        own_rule,
        pueyo,
        romero_angles,
        romero_detector,
        romero_slopes,
        sayadi_hours_events,
        sayadi_onset,
        sayadi_rest,
    )

    tables = tuning_analysis.tables(cohort, tuning) if cohort and tuning else {}
    tables |= inflations.tables(cohort)
    cohort = first_inflations(cohort)
    tables |= own_rule.tables(cohort)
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
