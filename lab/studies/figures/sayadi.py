"""Figures of Sayadi 2014."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ischemon.pyref.papers.comparisons import ALPHA
from ischemon.pyref.papers.delineators import MARKS, METHODS
from ischemon.pyref.papers.index_detection import Sigmoid, boltzmann

from ...output import printable
from ...report.style import BLIND, colour
from ..tables import Tables
from .canvas import box_style, boxes, grid, legend, name_ticks, series_colour

_INDEX = "ischemic_index"
_BOX = {"whislo": "p10_ms", "q1": "p25_ms", "med": "p50_ms", "q3": "p75_ms", "whishi": "p90_ms"}
_MOST_COURSES = 6


def sayadi_delineators(tables: Tables) -> Figure:
    table = tables["sayadi_delineators"].query("group == 'all' and mark != 'all'")
    figure, (axes,) = grid(1, table["state"].nunique(), height=3.2, sharey=True)
    for panel, (state, own) in zip(axes, table.groupby("state"), strict=True):
        for method, rows in own.groupby("method", sort=False):
            number = METHODS.index(str(method))
            summaries = [{key: row[column] for key, column in _BOX.items()} for row in rows.to_dict("records")]
            at = rows["mark"].map(MARKS.index) + 0.2 * number - 0.3
            panel.bxp(summaries, at.to_list(), widths=0.16, label=method, **box_style(colour(number)))
        panel.set(title=state, ylabel="After the wavelet mark (ms)")
        name_ticks(panel, MARKS)
    legend(figure)
    return figure


def _binned(bins: pd.DataFrame, tests: pd.DataFrame, x_label: str) -> Figure:
    means = bins.groupby(["group", "start_s", "end_s", "subject"])[[_INDEX, "baseline"]].mean().reset_index()
    figure, axes = grid(means["group"].nunique(), 1, height=1.9, sharex=True)
    for (panel,), (group, own) in zip(axes, means.groupby("group"), strict=True):
        rows = tests[tests["group"] == group].sort_values("start_s")
        middles, widths = (rows["start_s"] + rows["end_s"]) / 120, (rows["end_s"] - rows["start_s"]) / 100
        low, high = own.drop_duplicates("subject")["baseline"].quantile([0.1, 0.9])
        panel.axhspan(low, high, color=BLIND, alpha=0.3)
        panel.margins(y=0.15)
        boxes(
            panel,
            [values for _, values in own.groupby("start_s")[_INDEX]],
            list(middles),
            list(widths),
            series_colour(group),
        )
        for middle in middles[rows["significant"]]:
            panel.text(middle, 0.97, "*", transform=panel.get_xaxis_transform(), ha="center", size=12)
        panel.set_ylabel(f"Index, {group}")
    axes[-1, 0].set_xlabel(x_label)
    return figure


def sayadi_bins(tables: Tables) -> Figure:
    return _binned(tables["sayadi_bins"], tables["sayadi_bin_tests"], "Time since inflation (min)")


def sayadi_event_bins(tables: Tables) -> Figure:
    return _binned(tables["sayadi_event_bins"], tables["sayadi_event_tests"], "Time from the event (min)")


def sayadi_probabilities(tables: Tables) -> Figure:
    table = tables["sayadi_probabilities"]
    groups, conditions = sorted(table["group"].unique()), list(table["given"].unique())
    figure, ((above,), (below,)) = grid(2, 1)
    width = 0.7 / len(groups)
    for number, group in enumerate(groups):
        samples = [table.loc[(table["group"] == group) & (table["given"] == c), "probability"] for c in conditions]
        at = np.arange(len(conditions)) + width * (number - (len(groups) - 1) / 2)
        boxes(above, samples, list(at), 0.8 * width, series_colour(group), group)
        if "sayadi_course" in tables:
            course, fits = (
                tables[name][tables[name]["group"] == group] for name in ("sayadi_course", "sayadi_boltzmann")
            )
            below.plot(course["time_s"], course["probability"], ".", ms=2, color=series_colour(group))
            for fit in fits[list(Sigmoid._fields)].to_numpy():
                below.plot(
                    course["time_s"], boltzmann(course["time_s"].to_numpy(), Sigmoid(*fit)), color=series_colour(group)
                )
    name_ticks(above, conditions)
    above.set(xlabel="Given", ylabel="P(significant change)", ylim=(-0.05, 1.05))
    below.set(xlabel="Time since inflation (s)", ylabel="P(over 3 SD | any lead is)", ylim=(-0.05, 1.05))
    legend(figure)
    return figure


def sayadi_hours(tables: Tables) -> Figure:
    hours, model = tables["sayadi_hours"], tables["sayadi_mixed_model"]
    figure, ((axes,),) = grid(1, 1, height=3.2)
    for number, (state, rows) in enumerate(hours.groupby("state")):
        samples = [rows.loc[rows["lead"] == lead, _INDEX] for lead in model["lead"]]
        boxes(axes, samples, list(np.arange(len(model)) + 0.34 * number - 0.17), 0.3, colour(number), str(state))
    name_ticks(axes, model["lead"] + np.where(model["p"] < ALPHA, "*", ""))
    axes.set_ylabel("Hourly median of the index")
    legend(figure)
    return figure


def sayadi_event_course(tables: Tables) -> Figure:
    course = tables["sayadi_event_course"].query("period != 'control'")
    figure, ((axes,),) = grid(1, 1, height=3.2)
    for (subject, period), rows in list(course.groupby(["subject", "period"], sort=False))[:_MOST_COURSES]:
        lead = rows.groupby("lead")[_INDEX].median().idxmax()
        own = rows[rows["lead"] == lead]
        axes.plot(own["start_s"] / 60, own[_INDEX], ".-", label=printable(f"subject {subject}, {lead}, {period}"))
    axes.set(xlabel="Time from the event (min)", ylabel="Index, ten-second median")
    legend(figure)
    return figure
