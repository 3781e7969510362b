"""A profile as one HTML page."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.prepare import Prepared
from ..report import Page, Panel, Trace
from ..targets.profiler import Profile
from .against import change_rows
from .costs import cost_rows, facts


def write_page(path: Path, summary: dict[str, Any], result: Profile, prepared: Prepared, accepted: bool) -> None:
    page = Page(f"Cost on {summary['target']}", summary["input"])
    mean, budget = summary["cycles_per_beat"]["mean"], summary["budget"]
    headline = f"{mean:,.0f} cycles a beat" if summary["beats"] else "No beats were found"
    if budget is not None:
        headline += f", {'within' if summary['within_budget'] else 'over'} the budget of {budget:,.0f}"
    if over := [check["key"] for check in summary["limits"] if not check["within"]]:
        headline += f"; over the limit on {', '.join(over)}"
    if not accepted:
        headline = "The firmware's output differs from the host's"
    passed = accepted and summary["within_budget"] is not False and not over
    figures = facts(summary)
    detail = f"{summary['description']}. {figures.pop('Signal')}. {figures.pop('Build')}."
    page.verdict(headline, detail, tone="good" if passed else "bad", facts=figures, warnings=summary["warnings"])
    if "against" in summary:
        page.section(f"Against {summary['against']['name']}", "Stages and functions are in mean cycles a beat.")
        for part in ("totals", "stages", "functions"):
            header, *rows = change_rows(summary["against"], part)
            page.table(pd.DataFrame(rows, columns=list(header)))
    if summary["beats"]:
        page.section("By stage", "Library helpers and shared arithmetic are charged to the stage that calls them.")
        bars = Trace("mean", list(summary["stages"]), list(summary["stages"].values()), style="bars")
        page.chart([Panel("cycles per beat", [bars])], "stage")
        _table(page, summary, "stage")
        page.section("Beat by beat", "Each point holds all that ran since the beat before it.")
        beats = Trace("all stages", prepared.time_s(result.beat_samples), result.beat_cycles, style="points")
        page.chart([Panel("cycles", [beats], limit=budget, limit_label="budget")], "time (s)")
        page.section("By function", "A function's own cycles, without those that it calls, inlined or not.")
        _table(page, summary, "function")
    page.section("Where the figures come from")
    for subject, text in summary["sources"].items():
        page.text(f"{subject.capitalize()}: {text}")
    page.write(path)


def _table(page: Page, summary: dict[str, Any], by: str) -> None:
    header, *rows = cost_rows(summary, by)
    page.table(pd.DataFrame(rows, columns=list(header)), "Cycles per beat")
