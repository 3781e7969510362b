"""What a run found, as summary.json holds it and as the terminal tells it."""

import dataclasses
import hashlib
from pathlib import Path
from typing import Any

from .. import __version__
from ..output import printable
from .coverage import other_states
from .findings import Findings
from .prepare import Prepared
from .tables import DECIMALS, Row, baseline_row

FORMAT_VERSION = 1
LISTED_EPISODES = 12
ENDED = {
    "persistent": " without recovery",
    "superseded": " by a further displacement",
    "restarted": " by a restart",
}


def summarize(prepared: Prepared, engine: str, findings: Findings) -> dict[str, Any]:
    baseline_s = None if prepared.control else prepared.settings.baseline_s
    verdict = findings.verdict(prepared.end_s - prepared.start_s, baseline_s, prepared.clipped)
    return {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        "input": input_facts(prepared),
        "control": input_facts(prepared.control) if prepared.control else None,
        "engine": engine,
        "core_fs": prepared.feed_hz,
        "settings": dataclasses.asdict(prepared.settings),
        "leads": _leads(prepared, engine, findings),
        **verdict,
        "warnings": [*verdict["warnings"], *prepared.warnings],
    }


def input_facts(prepared: Prepared) -> Row:
    """The hash is of all the input's files, one after another."""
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
        "truncated": prepared.source.is_truncated,
        "markers": Path(prepared.markers.name).name if prepared.markers else None,
    }


def _leads(prepared: Prepared, engine: str, findings: Findings) -> list[Row]:
    given = prepared.records(engine).leads["baseline"]
    return [
        {
            "name": lead.name,
            "uv_per_adu": lead.uv_per_adu,
            "samples_unchanged": prepared.scales[i].whole,
            "clipped_samples": int(prepared.clipped[i]),
            "tp_baseline": bool(lead.tp_baseline),
            "st_monitored": bool(lead.st_valid),
            "highpass_undone_hz": lead.undone_hz,
            "detector": findings.coverage.detectors[i],
            "monitored_s": int(findings.coverage.lead_monitored_s[i]),
            "baseline": baseline_row(given[i]) if given["qrs_uv"][i] else findings.baselines.get(i),
        }
        for i, lead in enumerate(prepared.setups)
    ]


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
            cut = ", but THE RECORDING IS CUT SHORT" if summary["input"].get("truncated") else ""
            lines.append(f"No ischemia alarm in the monitored time{cut}.")
    else:
        lines.append("NOT MONITORED: this run says nothing about ischemia.")
    if excluded := monitoring.get("excluded"):
        spans = [f"{s['start_s']:g} to {s['end_s']:g} s" + f" ({s['note']})" * bool(s["note"]) for s in excluded]
        more = f", and {len(spans) - LISTED_EPISODES} more" * (len(spans) > LISTED_EPISODES)
        lines.append(f"Excluded: {', '.join(spans[:LISTED_EPISODES])}{more}.")
    if algorithm := summary.get("algorithm"):
        lines.append(f"The algorithm {algorithm['name']} ran as {algorithm['ran']}.")
    for episode in episodes[:LISTED_EPISODES]:
        end = "still open at the end" if episode["end_s"] is None else f"closed at {episode['end_s']:.0f} s"
        end += ENDED.get(episode.get("ending") or "", "")
        lines.append(f"Alarm at {episode['time_s']:.0f} s, {end}: {episode['feature']} in {episode['lead']}.")
    if len(episodes) > LISTED_EPISODES:
        lines.append(f"... and {len(episodes) - LISTED_EPISODES} more alarms.")
    if n_shifts := len({shift["time_s"] for shift in summary.get("shifts", ())}):
        lines.append(
            f"{n_shifts} sudden ST shift{'s' * (n_shifts > 1)} with a change of the QRS, not taken for ischemia."
        )
    return [printable(line) for line in lines]
