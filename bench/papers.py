"""Measure the figures of docs/guides/studies.md, and print them as Markdown.

    python bench/papers.py ptb --data DIR      simulation tests, normalisation, noise fit and high-frequency QRS
    python bench/papers.py qtdb --data DIR     five delineators against the cardiologists' marks
    python bench/papers.py cohort --out DIR    simulate 18 subjects, and run the papers' analyses on them

The folder of --data holds ptbdb/ and qtdb/ from PhysioNet. A finished study is only read.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ischemon.analysis.excerpt import Request
from ischemon.analysis.prepare import prepare
from ischemon.analysis.run import run
from ischemon.leads.labels import STANDARD_LEADS
from ischemon.pyref.papers.comparisons import bland_altman
from ischemon.pyref.papers.delineators import MARKS, METHODS
from ischemon.pyref.papers.noise_models import fit_noise
from ischemon.scoring.reference import read_reference
from ischemon.settings import Settings
from ischemon.studies.analyses.romero_slopes import NORMALISED
from ischemon.studies.distorted_template import simulation_tests
from ischemon.studies.hfqrs import high_frequency_qrs
from ischemon.studies.tables import labelled, stacked
from ischemon.studies.threshold_marks import threshold_marks

MATCH_S = 0.15
PAPER_LEADS = {"LAD": "V1-V2-V3", "RCA": "aVR-II-aVF", "LCX": "V4-V5-V6"}


def show(title: str, table: pd.DataFrame) -> None:
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n{title}\n")
    for row in rows:
        cells = (np.format_float_positional(c, 3, False, False, "-") if isinstance(c, float) else str(c) for c in row)
        print(f"| {' | '.join(cells)} |")


def records(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.hea")) or sys.exit(f"no records in {folder}")


def ptb(args: argparse.Namespace) -> None:
    simulated, averaged, beats, sampled = [], [], [], []
    for path in records(args.data / "ptbdb"):
        request = Request(leads=STANDARD_LEADS)
        prepared = prepare(path, request=request)
        found = run(prepared).beats
        simulated.append(labelled(simulation_tests(prepared, found), record=path.stem))
        averaged.append(labelled(high_frequency_qrs(prepared).table, record=path.stem))
        beats.append(labelled(found.query("usable == 1"), record=path.stem))
        on_samples = run(prepare(path, Settings(slope_subsample=False), request)).beats
        sampled.append(labelled(on_samples.query("usable == 1"), record=path.stem))

    final = stacked(simulated).query("beat == beat.max()")
    ratios = final.pivot(index=["record", "lead", "test"], columns="index", values="ratio").abs()
    show("Simulation tests: |R| at the last beat", ratios[["slope_up", "slope_down", "hf_150_250"]].reset_index())

    table = stacked(averaged).assign(gap_db=lambda t: t["hf_power_db"] - 20 * np.log10(t["hf_rms_uv"]))
    columns = {"accepted": "mean", **dict.fromkeys(("hf_rms_uv", "aiqp_uv", "noise_uv", "gap_db"), "median")}
    show("High-frequency QRS: fraction accepted, and medians", table.groupby("record").agg(columns).reset_index())

    sds = stacked(beats).groupby(["record", "lead"])[[*NORMALISED, *NORMALISED.values()]].std()
    gains = pd.DataFrame({raw: 100 * (sds[raw] / sds[normalised] - 1) for raw, normalised in NORMALISED.items()})
    show("Gain in R for a given change, %: mean over leads", gains.groupby("record").mean().reset_index())
    print(f"\nOverall {gains.mean(axis=None):.1f} %; a gain in {(gains > 0).sum().sum()} of {gains.size} series.")

    rows = [_noise_fits("between samples", stacked(beats)), _noise_fits("on samples", stacked(sampled))]
    show("Noise of the angles: series in which the Laplacian fits better", pd.DataFrame(rows))


def _noise_fits(label: str, beats: pd.DataFrame) -> dict[str, str]:
    pooled, single = [], []
    for _, lead in beats.groupby("lead"):
        for angle in ("angle_up_deg", "angle_down_deg"):
            controls = [values.to_numpy() for _, values in lead.groupby("record")[angle]]
            pooled.append(fit_noise(controls))
            single += [fit_noise([values]) for values in controls]
    return {"steepest points": label} | {
        name: f"{sum(fit.log_likelihood_laplace > fit.log_likelihood_gauss for fit in fits)} of {len(fits)}"
        for name, fits in (("pooled", pooled), ("single records", single))
    }


def qtdb(args: argparse.Namespace) -> None:
    """The first lead of each record, against the first cardiologist; a mark is found if one lies within 150 ms."""
    errors = []
    for path in records(args.data / "qtdb"):
        prepared = prepare(path, Settings(preset="surface"))
        beats = run(prepared).beats
        own = beats[beats["lead"] == prepared.names[0]]
        marks = threshold_marks(prepared, beats, own["time_s"].to_numpy())[..., 0]
        found = {"wavelet": own[[f"{mark}_s" for mark in MARKS]].to_numpy()}
        found |= dict(zip(METHODS, marks.swapaxes(0, 1), strict=True))
        for reference in read_reference(path.with_suffix(".q1c"), prepared.lead_set.fs).marks.values():
            for method, times_s in found.items():
                for mark, ours_s in zip(MARKS, times_s.T, strict=True):
                    error_ms = _nearest_ms(np.array(reference.get(f"{mark}_s", [])), ours_s)
                    errors.append(pd.DataFrame({"method": method, "mark": mark, "error_ms": error_ms}))
    rows = []
    for method, own in stacked(errors).groupby("method", sort=False):
        row = {"method": method, "found %": f"{100 * own['error_ms'].notna().mean():.0f}"}
        for mark in MARKS:
            agreement = bland_altman(own.loc[own["mark"] == mark, "error_ms"])
            row[mark] = f"{agreement.bias:.0f} ± {agreement.sd:.0f}"
        rows.append(row | {"mean absolute": f"{own['error_ms'].abs().mean():.1f}"})
    n_marks = sum(map(len, errors)) // len(rows)
    show(f"Delineators less cardiologist, mean ± SD in ms, on {n_marks} marks", pd.DataFrame(rows))


def _nearest_ms(reference_s: np.ndarray, ours_s: np.ndarray) -> np.ndarray:
    differences = np.nan_to_num(ours_s - reference_s[:, None], nan=np.inf)
    nearest = differences[np.arange(len(reference_s)), np.abs(differences).argmin(axis=1)]
    return np.where(np.abs(nearest) <= MATCH_S, 1000 * nearest, np.nan)


def cohort(args: argparse.Namespace) -> None:
    manifest, out = args.out / "recordings" / "manifest.csv", args.out / "study"
    command = [sys.executable, "-m", "ischemon"]
    if not manifest.exists():
        subprocess.run([*command, "simulate", "--cohort", str(args.subjects), "--out", manifest.parent], check=True)
    if not (out / "study.json").exists():
        subprocess.run([*command, "study", manifest, "--out", out, "--tune", "none", "--jobs", "1"], check=True)
    print(json.loads((out / "study.json").read_text(encoding="utf-8"))["recordings"])

    def table(name: str) -> pd.DataFrame:
        return pd.read_csv(out / f"{name}.csv")

    print(f"Leads accepted: {100 * table('pueyo_noise')['accepted'].mean():.0f} %")
    show("Factors of change", table("pueyo_factors").query("lead == 'all'"))
    show("Best bands", table("pueyo_bands").nlargest(3, "max_mean_abs_ratio"))
    falls = table("gomis_occlusion").query("group == 'all'").eval("fell = change_mean < 0 and p < 0.05")
    show("Leads with a significant fall", falls.groupby("index")["fell"].sum().reset_index())
    show("Gain from normalisation", table("slopes_normalisation").query("lead == 'all'"))
    show("Lasting change of the slopes, s", table("slopes_onset")[["significant_from_s"]].describe().reset_index())
    optimum = table("detector_optimum").query("rule == 'published' and search == 'delta and T'")
    columns = ["artery", "feature", "delta", "sensitivity", "specificity", "loso_sensitivity", "loso_specificity"]
    paper = optimum[optimum["leads"] == optimum["artery"].map(PAPER_LEADS)]
    show("The detector on the paper's leads", paper[[*columns, "auc", "delay_mean_s"]])
    significant = table("sayadi_bin_tests").query("significant == 1")
    show("End of the first significant bin, s", significant.groupby("group")["end_s"].min().reset_index())


def main() -> None:
    parts = {part.__name__: part for part in (ptb, qtdb, cohort)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, default=os.environ.get("ISCHEMON_DATA", "data"))
    parser.add_argument("--out", type=Path, default="out/cohort")
    parser.add_argument("--subjects", type=int, default=18)
    args = parser.parse_args()
    parts[args.part](args)


if __name__ == "__main__":
    main()
