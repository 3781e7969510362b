"""A study's figures, and the page that shows them with its main tables."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..report import Page
from .figures import angles, depolarisation, sayadi, tuning
from .figures.canvas import styled
from .tables import Tables, records

_DPI = 110
_RATES = ("loso_sensitivity", "loso_specificity", "sensitivity", "specificity")
_TESTS = dict.fromkeys(("slopes_significance", "gomis_correlations", "sayadi_mixed_model"), "p")
_DEVICE = "The detectors that the device runs"


class _Part(NamedTuple):
    """Shown if the study has `table`: as a figure if there is one to `draw`, and else as the table's `view`."""

    table: str
    caption: str
    draw: Callable[[Tables], Figure] | None = None
    view: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table


def _with_intervals(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """These columns, each with its interval in the same cell if it has one."""
    shown = table[list(columns)].copy()
    for name in (name for name in columns if f"{name}_low" in table):
        shown[name] = [
            "" if pd.isna(value) else f"{value:.2f}" + f" ({low:.2f}–{high:.2f})" * bool(pd.notna(low))
            for value, low, high in table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        ]
    return shown


def _best(optimum: pd.DataFrame) -> pd.DataFrame:
    design = ("rule", "artery", "feature", "leads", "n", "transition_s", "delta")
    return _with_intervals(angles.best_designs(optimum), *design, *_RATES, "auc", "delay_mean_s")


def _tuned(optimum: pd.DataFrame) -> pd.DataFrame:
    point = ("rule", "setting", "threshold", "file")
    return _with_intervals(optimum, *point, *_RATES, "loso_delay_median_s", "loso_false_alarms_per_h")


def _overall(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that pool all leads, groups and marks, as far as the table has such columns."""
    pooled = [name for name in ("lead", "mark", "group") if name in table and (table[name] == "all").any()]
    return table[(table[pooled] == "all").all(axis=1)].drop(columns=pooled)


_SECTIONS = {
    _DEVICE: (
        _Part("device_sweep", "Each rule of the integer core against its threshold, in sample.", tuning.device_sweep),
        _Part(
            "device_optimum",
            "The chosen points, with each subject left out (loso) and in sample; 95 % intervals",
            view=_tuned,
        ),
        _Part("device_subjects", "Each subject at the chosen points"),
    ),
    "Each inflation": (
        _Part("inflation_changes", "Change from the control to the last 10 s of each inflation and sham"),
    ),
    "Slopes against other indices (Pueyo 2008)": (
        _Part(
            "pueyo_mean_change",
            "Change during occlusion, and its ratio R to the SD at rest (figures 3, 6, 7).",
            depolarisation.pueyo_change,
        ),
        _Part("pueyo_bands", "High-frequency QRS by band (figure 5).", depolarisation.pueyo_bands),
        _Part(
            "pueyo_simulation",
            "The simulation tests, on the first subject's template (figure 8).",
            depolarisation.pueyo_simulation,
        ),
        _Part("pueyo_factors", "Greatest mean |R| of each index, over all leads", view=_overall),
    ),
    "QRS fragmentation (Gomis)": (
        _Part(
            "gomis_occlusion",
            "Mean ± SEM before and at the end of occlusion (figures 1, 2).",
            depolarisation.gomis_indices,
        ),
        _Part("gomis_occlusion", "Baseline against occlusion, all subjects", view=_overall),
        _Part("gomis_groups", "With and without an old infarction"),
        _Part("gomis_correlations", "Correlations between the changes of the indices"),
    ),
    "Normalised slopes (Romero 2009)": (
        _Part(
            "slopes_variability", "Variability at rest, mean ± SD (figures 3, 4).", depolarisation.slopes_variability
        ),
        _Part(
            "slopes_significance",
            "Significance of the change over time (figure 5).",
            depolarisation.slopes_significance,
        ),
        _Part("slopes_normalisation", "Gain in R from normalisation", view=_overall),
        _Part("slopes_onset", "Time of the first significant change"),
    ),
    "QRS angles and their offline detector (Romero 2016)": (
        _Part("angles_noise_histogram", "Noise at rest, pooled over subjects (figure 3).", angles.angles_noise),
        _Part("detector_roc", "ROC curves under the published rule (figures 7, 8).", angles.detector_roc),
        _Part("angles_occlusion", "Mean ± SD before and at the end of occlusion (table 3).", angles.angles_occlusion),
        _Part(
            "detector_optimum",
            "Youden's optimum, with each subject left out (loso) and in sample; 95 % intervals",
            view=_best,
        ),
    ),
    "Your algorithm's rule": (
        _Part("own_rule", "The ROC area of its statistic, and its outcome and delay at its own threshold"),
    ),
    "The ischemic index (Sayadi 2014)": (
        _Part(
            "sayadi_delineators", "Threshold delineators against the wavelet one (figure 2).", sayadi.sayadi_delineators
        ),
        _Part(
            "sayadi_bins",
            "The index by time bin. Grey is the baseline; * is significant after Bonferroni (figure 3).",
            sayadi.sayadi_bins,
        ),
        _Part(
            "sayadi_probabilities",
            "Probabilities by lead group, with Boltzmann fits (figure 4).",
            sayadi.sayadi_probabilities,
        ),
        _Part("sayadi_hours", "Hourly medians; * is p < 0.05 in the mixed model (figure 5).", sayadi.sayadi_hours),
        _Part("sayadi_event_bins", "The index before a tachyarrhythmia (figure 6).", sayadi.sayadi_event_bins),
        _Part(
            "sayadi_event_course",
            "The first events, each in the lead of highest index (figure 7).",
            sayadi.sayadi_event_course,
        ),
        _Part("sayadi_delineators", "Bland-Altman agreement with the wavelet delineator", view=_overall),
        _Part("sayadi_variability", "Variability within and between subjects", view=_overall),
        _Part("sayadi_rhythm_tests", "Heart rate and ectopic rate"),
        _Part("sayadi_probability_tests", "Kruskal-Wallis tests of the probabilities"),
        _Part("sayadi_boltzmann", "Boltzmann fits"),
        _Part("sayadi_mixed_model", "Mixed model of the hourly medians"),
    ),
}


def write_page(tables: Tables, summary: Mapping[str, Any], folder: Path) -> None:
    """Write report.html, and each figure as a PNG file beside it."""
    page = Page("Occlusion study", summary["manifest"])
    _verdict(page, tables, summary)
    for title, parts in _SECTIONS.items():
        present = [part for part in parts if part.table in tables and not _is_untested(part, tables)]
        if title == _DEVICE and not present:
            continue
        page.section(title, "" if present else "These recordings do not allow this analysis; see their warnings below.")
        for tuned in summary["tuned"] if title == _DEVICE else ():
            page.text(tuned["result"])
        for part in present:
            if part.draw:
                png = _png(part.draw, tables)
                (folder / f"{part.draw.__name__}.png").write_bytes(png)
                page.image(png, part.caption)
            else:
                with page.fold(part.caption):
                    page.table(part.view(tables[part.table]), f"From {part.table}.csv.")
    page.section("Recordings")
    page.table(tables["recordings"], "From recordings.csv.")
    page.write(folder / "report.html")


def _is_untested(part: _Part, tables: Tables) -> bool:
    """Whether it would show nothing but tests that the cohort is too small for."""
    column = _TESTS.get(part.table)
    return column is not None and bool(tables[part.table][column].isna().all())


def _verdict(page: Page, tables: Tables, summary: Mapping[str, Any]) -> None:
    analysed, warnings = summary["subjects_analysed"], list(summary["warnings"])
    warnings += ["Subject {subject}, {role} failed: {cause}".format(**failure) for failure in summary["failures"]]
    facts: dict[str, object] = {"Recordings": len(tables["recordings"]), "Engine": summary["engine"]}
    if "pueyo_noise" in tables:
        facts["Leads accepted for averaging"] = (
            f"{tables['pueyo_noise']['accepted'].sum()} of {len(tables['pueyo_noise'])}"
        )
    for row in records(tables.get("device_optimum", pd.DataFrame())):
        if pd.notna(share := row["loso_sensitivity"]):
            facts[f"Caught when left out, {row['rule']}"] = (
                f"{share * row['n_inflations']:.0f} of {row['n_inflations']}"
            )
    is_simulated = summary["subjects_simulated"] == summary["subjects"]
    if summary["inflations_analysed"] + summary["shams_analysed"] > analysed or summary["shams_analysed"]:
        facts |= {"Inflations": summary["inflations_analysed"], "Shams": summary["shams_analysed"]}
    page.verdict(
        f"{analysed} of {summary['subjects']} {'simulated ' * is_simulated}subjects analysed",
        "Numbers in the captions are those of the papers' figures. Every table is a CSV file beside this page.",
        "good" if not summary["failures"] else "warning" if analysed else "bad",
        facts,
        warnings,
    )


def _png(draw: Callable[[Tables], Figure], tables: Tables) -> bytes:
    buffer = io.BytesIO()
    with styled():
        draw(tables).savefig(buffer, format="png", dpi=_DPI)
    return buffer.getvalue()
