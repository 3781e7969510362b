"""Figures of Romero 2016."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ...output import printable
from ...report.style import BLIND
from ..tables import Tables
from .canvas import before_and_after, grid, lead_order, legend, name_ticks, series_colour, shown_leads

_SHOWN_T = {2: ":", 26: "-", 58: "--"}


def angles_noise(tables: Tables) -> Figure:
    histograms, fits = tables["angles_noise_histogram"], tables["angles_noise"].set_index(["lead", "angle"])
    leads, angles = shown_leads(histograms, ("V5", "V6")), list(histograms["angle"].unique())
    figure, axes = grid(len(angles), len(leads), height=2.4)
    for (lead, angle), rows in histograms[histograms["lead"].isin(leads)].groupby(["lead", "angle"]):
        panel, x = axes[angles.index(angle), leads.index(str(lead))], rows["noise_deg"].to_numpy()
        fit = fits.loc[[(lead, angle)]].iloc[0]
        panel.bar(x, rows["density"], x[1] - x[0], color=BLIND)
        panel.plot(x, stats.laplace.pdf(x, scale=fit["sigma_laplace"] / np.sqrt(2)), label="Laplacian")
        panel.plot(x, stats.norm.pdf(x, scale=fit["sigma_gauss"]), label="Gaussian")
        likelihoods = f"ln L {fit['log_likelihood_laplace']:.0f} against {fit['log_likelihood_gauss']:.0f}"
        panel.set(title=f"{printable(lead)}: {likelihoods}", xlabel=f"Noise of {angle}", ylabel="Density")
    legend(figure)
    return figure


def best_designs(optimum: pd.DataFrame) -> pd.DataFrame:
    """For each rule, artery, feature and family of leads, the row of the widest search."""
    keys = ["rule", "artery", "feature", "family"]
    return optimum.drop_duplicates(keys, keep="last").sort_values(keys)


def detector_roc(tables: Tables) -> Figure:
    best = best_designs(tables["detector_optimum"]).query("rule == 'published' and artery != 'all'")
    families = [family for family in ("standard", "PCA") if family in set(best["family"])] or ["group"]
    arteries = list(best["artery"].unique())
    curves = tables["detector_roc"].merge(best[["rule", "artery", "feature", "family", "leads"]])
    figure, axes = grid(len(families), len(arteries), height=3.2, sharex=True, sharey=True)
    shown = curves[curves["family"].isin(families) & curves["transition_s"].isin(_SHOWN_T)]
    for (family, artery, feature, t), rows in shown.groupby(["family", "artery", "feature", "transition_s"]):
        panel = axes[families.index(str(family)), arteries.index(artery)]
        x, y = (np.concatenate([[1], values, [0]]) for values in (1 - rows["specificity"], rows["sensitivity"]))
        line = _SHOWN_T[int(rows["transition_s"].iloc[0])]
        panel.plot(x, y, line, color=series_colour(feature), label=f"{feature}, T = {t} s")
        panel.set(title=f"{artery}, best {family} leads", xlabel="1 − specificity", ylabel="Sensitivity")
    legend(figure)
    return figure


def angles_occlusion(tables: Tables) -> Figure:
    table = tables["angles_occlusion"].query("artery != 'all' and angle != 'angle_r_deg'")
    leads, arteries = lead_order(table), sorted(table["artery"].unique())
    figure, axes = grid(len(arteries), 1, height=1.9, sharex=True)
    for (panel,), artery in zip(axes, arteries, strict=True):
        for number, (angle, own) in enumerate(table[table["artery"] == artery].groupby("angle", sort=False)):
            rows = own.set_index("lead").reindex(leads)
            before_and_after(panel, rows, ("{}_mean_deg", "{}_sd_deg"), number, str(angle))
        panel.set_ylabel(f"{artery} (°)")
        name_ticks(panel, leads)
    legend(figure)
    return figure
