"""Fits the alarm's constants to the Long-Term ST Database and STAFF III, and gives figures with patients left out.

    python -m bench.fit_alarm DATA [--draws N] [--figure FILE]

A candidate is a random draw of the constants that all sensitivities share, with a factor and a lasting multiple for
each. The best catches most, in the mean of the two sets, within each sensitivity's limits on false alarms. To leave a
patient out, that choice is made on the others. It takes about four minutes, and needs a C compiler.
"""

import argparse
import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from . import rivals
from .cases import COUNTS, Balloon, Holter, balloons, holters
from .rule import Rule

LIMITS = {"low": (0.25, 5), "medium": (1.7, 5), "high": (7.5, 10)}  # false alarms a day; % of controls that alarm
SHARED = {
    "VARIABILITIES_Q8": (768, 1792),
    "JITTERS_Q8": (64, 256),
    "FIRST_VARIABILITY_Q8": (48, 96),
    "SUSPECT_Q8": (112, 192),
    "SUPPORTED_Q8": (160, 224),
    "PER_BPM_Q12": (48, 160),
    "FREE_BPM": (0, 10),
    "DRIFT_Q8": (72, 144),
}
FACTORS_Q8, LASTINGS_Q8 = (256, 216, 192, 168, 144, 128, 112), (272, 312, 368)
POINTS = list(itertools.product(FACTORS_Q8, LASTINGS_Q8))
PLAIN_THRESHOLDS_UV = (50, 60, 70, 80, 100, 120, 150, 200, 250)
FIGURES = [*COUNTS, "delay_s"]

Cases = Sequence[Holter | Balloon]


def by_patient(rule: Rule, cases: Cases, sensitivity: str, constants: dict[str, int]) -> np.ndarray:
    """Patients by FIGURES."""
    rule.tune(constants)
    rows: dict[str, np.ndarray] = {}
    for case in cases:
        score = case.score(rule.episodes(case.calls, case.n_leads, sensitivity))
        rows[case.patient] = rows.get(case.patient, 0) + np.array([score.get(name, 0) for name in FIGURES], float)
    return np.array(list(rows.values()))


def rates(patients: np.ndarray) -> dict[str, np.ndarray]:
    """Over the last axis but one."""
    total = dict(zip(FIGURES, np.moveaxis(patients.sum(axis=-2), -1, 0), strict=True))
    return {
        "from 100 uV, %": 100 * total["caught100"] / total["n100"],
        "from 150 uV, %": 100 * total["caught150"] / total["n150"],
        "false a day": 24 * total["false"] / total["hours"],
        "STAFF III, %": 100 * total["caught"] / total["occlusions"],
        "controls, %": 100 * total["controls_alarming"] / total["occlusions"],
    }


def summary(patients: np.ndarray) -> dict[str, float]:
    delays_s = patients[patients[:, FIGURES.index("caught")] > 0, -1]
    return {name: float(value) for name, value in rates(patients).items()} | {"delay, s": float(np.median(delays_s))}


def choose(table: np.ndarray) -> tuple[int, list[int]]:
    """From draws by points by patients by figures: the best draw, and its best point for each sensitivity."""
    found, merits = rates(table), []
    for sensitivity, (most_a_day, most_controls) in LIMITS.items():
        excess = np.maximum(found["false a day"] / most_a_day, found["controls, %"] / most_controls) - 1
        is_possible = np.array([(factor == 256) == (sensitivity == "low") for factor, _ in POINTS])
        merit = found["from 100 uV, %"] + found["STAFF III, %"] - 1000 * np.maximum(excess, 0)
        merits.append(np.where(is_possible, merit, -np.inf))
    draw = int(np.max(merits, axis=2).sum(axis=0).argmax())
    return draw, [int(merit[draw].argmax()) for merit in merits]


def left_out(table: np.ndarray) -> np.ndarray:
    """Sensitivities by patients by figures, each with the choice that was made without that patient."""
    choices = [choose(np.delete(table, patient, axis=2)) for patient in range(table.shape[2])]
    return np.stack([table[draw, points, patient] for patient, (draw, points) in enumerate(choices)], axis=1)


def plain_curve(pieces: Sequence[Holter]) -> pd.DataFrame:
    displacements, rows = [rivals.plain_displacement_uv(piece.calls) for piece in pieces], {}
    for threshold_uv in PLAIN_THRESHOLDS_UV:
        spans = (rivals.plain_episodes(each, threshold_uv) for each in displacements)
        total = pd.DataFrame(map(Holter.score, pieces, spans)).sum()
        rows[threshold_uv] = 24 * total["false"] / total["hours"], 100 * total["caught100"] / total["n100"]
    return pd.DataFrame(rows, ["false a day", "from 100 uV, %"]).T


def draw_figure(path: Path, curves: dict[str, pd.DataFrame]) -> None:
    figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
    for (label, curve), style in zip(curves.items(), ("C0o-", "C3s", "C7.--"), strict=True):
        axes.plot(curve["false a day"], curve["from 100 uV, %"], style, label=label)
    for name, row in next(iter(curves.values())).iterrows():
        axes.annotate(name, row[["false a day", "from 100 uV, %"]], (-6, 7), textcoords="offset points", color="C0")
    axes.set(xlabel="False alarms a day", ylabel="Episodes from 100 µV caught (%)", xlim=(-0.4, 12), ylim=(0, 100))
    axes.set_title("Long-Term ST Database: 260 hours, one lead at 50 Hz")
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="holds ltst/ and staff/")
    parser.add_argument("--draws", type=int, default=24, metavar="N", help="of the shared constants (default: 24)")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="draw sensitivity against false alarms")
    given, rng = parser.parse_args(), np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        rule = Rule(Path(folder))
    pieces = list(holters(given.data / "ltst", rule))
    cases = [*pieces, *balloons(given.data / "staff")]
    draws = [{name: int(rng.integers(*span)) for name, span in SHARED.items()} for _ in range(given.draws)]
    points = [{"HIGH_Q8": factor, "HIGH_LASTING_Q8": lasting} for factor, lasting in POINTS]
    table = np.array([[by_patient(rule, cases, "high", draw | point) for point in points] for draw in draws])
    draw, chosen = choose(table)
    results = {
        "Our rule as shipped, in-sample": [by_patient(rule, cases, sensitivity, {}) for sensitivity in LIMITS],
        "Fitted with each patient left out": left_out(table),
    }
    curves = {name: pd.DataFrame(map(summary, each), list(LIMITS)) for name, each in results.items()}
    curves["A plain threshold"] = plain_curve(pieces)
    fitted = pd.DataFrame(map(summary, table[draw, chosen]), list(LIMITS))
    fitted[["factor", "lasting"]] = [POINTS[point] for point in chosen]
    others = {
        f"Fitted on all, with {draws[draw]}": fitted,
        "Areas of the GLRT": rivals.glrt_areas(given.data / "staff"),
    }
    for name, result in (curves | others).items():
        print(f"\n{name}\n{result.round(2).to_string()}")
    if given.figure:
        draw_figure(given.figure, curves)


if __name__ == "__main__":
    main()
