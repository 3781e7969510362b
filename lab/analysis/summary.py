"""What a run found, as summary.json holds it and as the terminal tells it."""

import dataclasses
import hashlib
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ischemon
from ischemon.analysis.coverage import Coverage, other_states
from ischemon.analysis.tables import DECIMALS, Row, baseline_row
from ischemon.core.interface import BEAT_KINDS
from ischemon.output import printable

if TYPE_CHECKING:
    from ischemon.analysis.prepare import Prepared

FORMAT_VERSION = 1
LISTED_EPISODES = 12


@dataclasses.dataclass
class Findings:
    """What is gathered while the chain runs."""

    coverage: Coverage
    episodes: list[Row]
    beats: Counter[str] = dataclasses.field(default_factory=Counter)  # by kind
    baselines: dict[int, Row] = dataclasses.field(default_factory=dict)  # those learnt, by lead
    saturations: int = 0


def summarize(prepared: "Prepared", engine: str, findings: Findings) -> dict[str, Any]:
    coverage, duration_s = findings.coverage, round(prepared.end_s - prepared.start_s, DECIMALS)
    why_never = coverage.why_never(duration_s, None if prepared.control else prepared.settings.baseline_s)
    leads = _leads(prepared, engine, findings)
    return {
        "format_version": FORMAT_VERSION,
        "program_version": ischemon.__version__,
        "input": _input(prepared),
        "control": _input(prepared.control) if prepared.control else None,
        "engine": engine,
        "core_fs": prepared.fs_hz,
        "settings": dataclasses.asdict(prepared.settings),
        "leads": leads,
        "counts": {
            "beats": findings.beats.total(),
            **{f"{kind}_beats": findings.beats[kind] for kind in BEAT_KINDS},
            "alarms": len(findings.episodes),
            "saturations": findings.saturations,
        },
        "monitored": why_never is None,
        "monitoring": {
            "duration_s": duration_s,
            "monitored_s": coverage.seconds["monitoring"],
            "reason": why_never,
            "seconds_by_status": dict(coverage.seconds),
            "suspended": coverage.suspended(),
        },
        "episodes": findings.episodes,
        "warnings": [*prepared.warnings, *_warnings(leads, why_never, coverage)],
    }


def _input(prepared: "Prepared") -> Row:
    digest, files = hashlib.sha256(), [Path(file) for file in prepared.source.files]
    for path in files:
        with path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return {
        "name": Path(prepared.source.name).name,
        "format": prepared.source.format,
        "files": [path.name for path in files],
        "sha256": digest.hexdigest() if files else None,
        "fs": float(prepared.lead_set.fs),
        "start_s": round(prepared.start_s, DECIMALS),
        "end_s": round(prepared.end_s, DECIMALS),
    }


def _leads(prepared: "Prepared", engine: str, findings: Findings) -> list[Row]:
    given = prepared.records(engine).leads["baseline"]
    return [
        {
            "name": lead.name,
            "uv_per_adu": float(f"{lead.uv_per_adu:.9g}"),
            "samples_unchanged": prepared.scales[i].whole,
            "clipped_samples": int(prepared.clipped[i]),
            "tp_baseline": bool(lead.tp_baseline),
            "st_monitored": bool(lead.st_valid),
            "detector": findings.coverage.detectors[i],
            "monitored_s": int(findings.coverage.lead_monitored_s[i]),
            "baseline": baseline_row(given[i]) if given["qrs_uv"][i] else findings.baselines.get(i),
        }
        for i, lead in enumerate(prepared.setups)
    ]


def _warnings(leads: list[Row], why_never: str | None, coverage: Coverage) -> list[str]:
    warnings = [
        f"{lead['name']}: {lead['clipped_samples']} samples lay beyond the core's range at {lead['uv_per_adu']:g} uV "
        "a step and were clipped; if that is no shock or artefact, check --unit and --gain"
        for lead in leads
        if lead["clipped_samples"]
    ]
    if why_never:
        return [f"not monitored: {why_never}", *warnings]
    if blind := [lead["name"] for lead in leads if lead["detector"] and not lead["monitored_s"]]:
        warnings.append(f"never monitored in {', '.join(blind)}: series.csv gives the status of each second")
    suspended = {state: n for state, n in coverage.seconds.items() if state not in ("monitoring", "learning")}
    if sum(suspended.values()) > coverage.seconds.total() / 10:
        warnings.append(f"monitoring was suspended for over a tenth of the time ({other_states(suspended)})")
    return warnings


def describe(summary: dict[str, Any]) -> list[str]:
    """The verdict in a few lines that are safe on a terminal. Warnings are not among them."""
    counts, monitoring, episodes = summary["counts"], summary["monitoring"], summary["episodes"]
    names = [lead["name"] for lead in summary["leads"]]
    leads = ", ".join(names) if len(names) <= 6 else f"{len(names)} leads"
    lines = [f"{counts['beats']} beats, {counts['normal_beats']} normal, in {leads} ({summary['settings']['preset']})."]
    if summary["monitored"]:
        rest = other_states(monitoring["seconds_by_status"])
        lines.append(
            f"Monitored for {monitoring['monitored_s']} of {monitoring['duration_s']:.0f} s{f'; {rest}' * bool(rest)}."
        )
        if not episodes:
            lines.append("No ischemia alarm in the monitored time.")
    else:
        lines.append("NOT MONITORED: this run says nothing about ischemia.")
    for episode in episodes[:LISTED_EPISODES]:
        end = "still open at the end" if episode["end_s"] is None else f"closed at {episode['end_s']:.0f} s"
        lines.append(f"Alarm at {episode['time_s']:.0f} s, {end}: {episode['feature']} in {episode['lead']}.")
    if len(episodes) > LISTED_EPISODES:
        lines.append(f"... and {len(episodes) - LISTED_EPISODES} more alarms.")
    return [printable(line) for line in lines]
