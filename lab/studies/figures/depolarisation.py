"""Figures of Pueyo 2008, Gomis and Romero 2009."""

import numpy as np
from matplotlib.figure import Figure

from ischemon.pyref.papers.comparisons import ALPHA
from ischemon.pyref.papers.high_frequency import STANDARD_BAND_HZ

from ...output import printable
from ...report.style import INK, colour
from ..averaged_beats import INDICES
from ..tables import Tables
from .canvas import before_and_after, grid, lead_order, legend, name_ticks, series_colour, shown_leads

_SLOPES = ("slope_up_15_uv_ms", "slope_down_15_uv_ms")
_COMPARED = (*_SLOPES, "hf_150_250_uv", "hf_125_175_uv", "qrs_duration_ms", "s_uv")
_SINCE = "Time since inflation (s)"


def pueyo_change(tables: Tables) -> Figure:
    means = tables["pueyo_mean_change"]
    leads = shown_leads(means, ("V3", "aVR"))
    figure, axes = grid(2, len(leads), sharex=True)
    for lead, above, below in zip(leads, *axes, strict=True):
        for index in _COMPARED:
            rows = means[(means["lead"] == lead) & (means["index"] == index)].sort_values("time_s")
            if len(rows):
                below.plot(rows["time_s"], rows["mean_abs_ratio"], color=series_colour(index), label=index)
            if index in _SLOPES:
                mean, sd = rows["mean_change"], rows["sd_change"]
                above.plot(rows["time_s"], mean, color=series_colour(index))
                above.fill_between(rows["time_s"], mean - sd, mean + sd, color=series_colour(index), alpha=0.15, lw=0)
        above.set(title=printable(lead), ylabel="Δ slope, mean ± SD (µV/ms)")
        below.set(xlabel=_SINCE, ylabel="Mean |R|")
    legend(figure)
    return figure


def pueyo_bands(tables: Tables) -> Figure:
    bands = tables["pueyo_bands"]
    figure, ((axes,),) = grid(1, 1, height=4)
    surface = bands.pivot(index="f1_hz", columns="f0_hz", values="max_mean_abs_ratio")
    axes.grid(False)
    figure.colorbar(axes.pcolormesh(surface.columns, surface.index, surface), label="Greatest mean |R|")
    best = bands.nlargest(1, "max_mean_abs_ratio")
    axes.plot(best["f0_hz"], best["f1_hz"], "D", mfc="white", mec=INK, label="best band")
    axes.plot(*STANDARD_BAND_HZ, "o", mfc=INK, mec="white", label="standard band")
    axes.set(xlabel="Lower edge (Hz)", ylabel="Upper edge (Hz)")
    legend(figure)
    return figure


def pueyo_simulation(tables: Tables) -> Figure:
    table = tables["pueyo_simulation"]
    first = table[table["subject"] == table["subject"].iloc[0]]
    titles = ("I_US (µV/ms)", "I_DS (µV/ms)", "I_HF (µV)", "|R|")
    figure, axes = grid(3, 4, height=2, sharex="col")
    for row, name, (_, test) in zip(axes, ("widening", "fading", "both"), first.groupby("test"), strict=True):
        for number, (_, rows) in enumerate(test.groupby("index", sort=False)):
            row[number].plot(rows["beat"], rows["value"], ".", ms=3, color=colour(number))
            row[-1].plot(rows["beat"], rows["ratio"].abs(), color=colour(number))
        row[0].set_ylabel(name)
    for above, below, title in zip(axes[0], axes[-1], titles, strict=True):
        above.set_title(title)
        below.set_xlabel("Beat (control up to 0)")
    return figure


def gomis_indices(tables: Tables) -> Figure:
    table = tables["gomis_occlusion"]
    leads = lead_order(table)
    groups = [group for group in table["group"].unique() if group != "all"] or ["all"]
    figure, axes = grid(len(INDICES), 1, height=2.2, sharex=True)
    for (panel,), index in zip(axes, INDICES, strict=True):
        for number, group in enumerate(groups):
            rows = table[(table["index"] == index) & (table["group"] == group)].set_index("lead").reindex(leads)
            before_and_after(panel, rows, ("{}_mean", "{}_sem"), number, group)
        panel.set_ylabel(index)
        name_ticks(panel, leads)
    legend(figure)
    return figure


def slopes_variability(tables: Tables) -> Figure:
    table = tables["slopes_variability"]
    table = table[table["compared"] == table.nlargest(1, "n")["compared"].iloc[0]]
    leads = lead_order(table)
    figure, ((above,), (below,)) = grid(2, 1, height=2.2, sharex=True)
    for number, (index, own) in enumerate(table.groupby("index", sort=False)):
        rows, at = own.set_index("lead").reindex(leads), np.arange(len(leads)) + 0.2 * number - 0.1
        above.errorbar(
            at, rows["mean_difference"], rows["sd_difference"], fmt="o", color=series_colour(index), label=index
        )
        below.errorbar(at, rows["mean_sd"], rows["between"], fmt="o", color=series_colour(index))
    above.set(title=f"Between {table['compared'].iloc[0]}", ylabel="Difference of SDs (µV/ms)")
    below.set(title="Over subjects", ylabel="SD at rest (µV/ms)")
    name_ticks(below, leads)
    legend(figure)
    return figure


def slopes_significance(tables: Tables) -> Figure:
    table = tables["slopes_significance"]
    leads = shown_leads(table, ("V3", "V4", "V5"))
    figure, (axes,) = grid(1, len(leads), sharey=True)
    for lead, panel in zip(leads, axes, strict=True):
        for index, rows in table[table["lead"] == lead].sort_values("time_s").groupby("index"):
            panel.plot(rows["time_s"], rows["p"], color=series_colour(index), label=index)
        panel.axhline(ALPHA, color=INK, lw=1)
        panel.set(title=printable(lead), xlabel=_SINCE, ylim=(0, 1))
    axes[0].set_ylabel("p")
    legend(figure)
    return figure
