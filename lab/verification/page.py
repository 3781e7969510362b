"""A verdict as one HTML page."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..report import Page, Panel, Trace
from ..report.page import Tone
from . import wording
from .run import Verification

COURSE_POINTS = 150  # of each stage over time
FRONT_END_AXES = {
    "bits": "ADC bits",
    "range_mv": "range (±mV)",
    "rate_hz": "rate (Hz)",
    "highpass_hz": "high-pass (Hz)",
}


def write_page(path: Path, verdict: Verification) -> None:
    prepared, found = verdict.prepared, verdict.end_to_end
    page = Page("Fixed point against float", Path(prepared.source.name).name)
    problems = [f"{stage}: {problems[0]}." for stage, problems in verdict.failures.items()]
    signal = f"{prepared.end_s - prepared.start_s:g} s of {', '.join(prepared.names)} at {prepared.feed_hz} Hz."
    facts = {
        "Ties": sum(tally.ties for tally in verdict.stages.values()),
        "Beats the same": wording.percent(found.beats),
        "Boundaries within 4 ms": wording.percent(found.boundaries),
        "Alarm times within 2 s": f"{found.alarms.same} of {found.alarms.total}",
        "Saturations": verdict.saturations,
    }
    whole = found.meets_targets and all(tally.compared or not tally.is_used for tally in verdict.stages.values())
    tone: Tone = "bad" if problems else "good" if whole else "warning"
    page.verdict(wording.headline(verdict), " ".join([*problems, signal]), tone, facts, verdict.warnings)
    _table(page, wording.stage_table(verdict))
    if verdict.algorithm:
        page.section("Your algorithm", "Its integer version against its numpy version, and what its words have held.")
        _table(page, verdict.algorithm.value_table())
        _table(page, verdict.algorithm.word_table(is_whole=True))
    _errors(page, verdict)
    page.section(
        "Ties", "A tie is a decision that differs only because a value lies within the bound of its threshold."
    )
    _table(page, wording.decision_table(verdict))
    page.section("End to end", "Here each side runs on its own from the samples, so a tie has its consequences.")
    _table(page, wording.end_to_end_table(found))
    _table(page, wording.measure_table(found), "Over the beats that both sides could use.")
    _ranges(page, verdict)
    if verdict.losses:
        _front_ends(page, verdict)
    page.write(path)


def _table(page: Page, table: wording.Table, caption: str = "") -> None:
    if len(table) > 1:
        page.table(pd.DataFrame(table[1:], columns=list(table[0])), caption)


def _errors(page: Page, verdict: Verification) -> None:
    page.section("Error against bound", "Each stage is compared alone, on the inputs and state that the core gave it.")
    bars, courses = [], []
    for stage, tally in verdict.stages.items():
        used = {
            name: each.closest.of_bound for name, each in tally.values.items() if each.closest and not each.is_exact
        }
        if used:
            bars.append(Trace(stage, [f"{stage}: {name}" for name in used], list(used.values()), "bars"))
            course = np.array(sorted(point for values in tally.values.values() for point in values.course))
            worst = [part[part[:, 1].argmax()] for part in np.array_split(course, min(len(course), COURSE_POINTS))]
            courses.append(Trace(stage, [at for at, _ in worst], [share for _, share in worst], "points"))
    for traces, x_label, caption in (
        (bars, "", "The closest that each inexact output came to its bound. A single rounding reaches 1."),
        (courses, "time (s)", "The same through the recording, by stage."),
    ):
        if traces:
            panel = Panel("error / bound", traces, limit=1, limit_label="bound", log=bool(verdict.failures))
            page.chart([panel], x_label, caption)
    _table(page, wording.value_table(verdict), "LSB is one step of the core's own format.")


def _ranges(page: Page, verdict: Verification) -> None:
    page.section(
        "Spare bits",
        "How often each stored quantity, accumulator and product could have doubled in this recording. "
        "Values that are scaled to fill their word, such as angles in 16 bits, have none by design.",
    )
    rows = [row for row in verdict.ranges if row.spare_bits is not None]
    spare = Trace("", [row.stage for row in rows], [row.spare_bits or 0 for row in rows], "points")
    page.chart([Panel("spare bits", [spare], limit=0, limit_label="full")], "", "A point for each quantity.")
    _table(page, wording.range_table(wording.tightest(verdict.ranges)), "The tightest of each stage.")
    with page.fold(f"All {len(verdict.ranges)} quantities"):
        _table(page, wording.range_table(verdict.ranges))


def _front_ends(page: Page, verdict: Verification) -> None:
    page.section("Front ends", "The core behind a modelled front end, against float on the recording as it is.")
    _table(page, wording.front_end_table(verdict), f"Errors are medians. Episodes in float: {verdict.episodes}.")
    first = vars(verdict.losses[0].front_end)
    with page.columns():
        for field, label in FRONT_END_AXES.items():
            line = {
                device[field]: each.agreement
                for each in verdict.losses
                if (device := vars(each.front_end)) | {field: first[field]} == first
            }
            if len(line) > 1:
                x, found = [f"{value:g}" for value in sorted(line)], [line[value] for value in sorted(line)]
                kept = [100 * (each.boundaries.fraction or 0) for each in found]
                st_uv = [each.measures["st60_uv"].median if "st60_uv" in each.measures else np.nan for each in found]
                panels = {"boundaries kept (%)": kept, "ST error (µV)": st_uv}
                page.chart([Panel(name, [Trace("", x, y, "bars")]) for name, y in panels.items()], label)
