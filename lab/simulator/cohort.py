"""A simulated study: for each subject a control and an occlusion recording, and a manifest that lists them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..output import atomic_folder, check_replaceable
from ..progress import progress
from .files import write_simulation
from .scenario import Scenario
from .synthesis import simulate

MANIFEST = "manifest.csv"
MAX_SUBJECTS = 1000


def write_cohort(base: Scenario, n_subjects: int, folder: str | os.PathLike[str], *, second_control: bool) -> Path:
    """Subjects take the seeds from `base.seed` on, and all else from `base`. Returns the manifest.

    Every fourth subject has a prior infarction, and every fifth a run of ventricular tachycardia late in the occlusion.
    """
    if not 1 <= n_subjects <= MAX_SUBJECTS:
        raise InputError(f"a cohort has 1 to {MAX_SUBJECTS} subjects, not {n_subjects}")
    if len(base.occlusions) != 1:
        raise InputError("each subject of a cohort has exactly one occlusion, and a control recording beside it")
    rows = []
    check_replaceable(folder, [MANIFEST], "simulation")
    with (
        atomic_folder(folder, kind="simulation") as draft,
        progress(n_subjects, "simulating", unit=" subjects") as advance,
    ):
        for number in range(1, n_subjects + 1):
            rows.append(_write_subject(_subject(base, number), f"s{number:03d}", draft, second_control))
            advance(1)
        pd.DataFrame(rows).to_csv(draft / MANIFEST, index=False, lineterminator="\n")
    return Path(folder, MANIFEST)


def _subject(base: Scenario, number: int) -> Scenario:
    seed = base.seed + number - 1
    fraction = np.random.default_rng(seed).uniform(0.75, 0.95)
    ((start_s, end_s),) = base.occlusions_s or ((base.duration_s / 5, round(fraction * base.duration_s, 1)),)
    late_s = round(start_s + 0.85 * (end_s - start_s), 1), round(start_s + 0.9 * (end_s - start_s), 1)
    return replace(
        base,
        seed=seed,
        occlusions_s=((start_s, end_s),),
        prior_infarction=base.prior_infarction or number % 4 == 0,
        tachycardias_s=base.tachycardias_s or ((late_s,) if number % 5 == 0 and late_s[0] < late_s[1] else ()),
    )


def _write_subject(scenario: Scenario, name: str, folder: Path, second_control: bool) -> dict[str, object]:
    def control(take: int, label: str) -> str:
        resting = replace(scenario, take=scenario.take + take, occlusions_s=(), tachycardias_s=())
        return write_simulation(simulate(resting), folder / f"{name}_{label}").name

    occluded = simulate(scenario)
    return {
        "subject": name,
        "artery": occluded.artery,
        "control": control(1, "control"),
        "occlusion": write_simulation(occluded, folder / f"{name}_occlusion").name,
        "inflation_s": scenario.occlusions[0][0],
        "deflation_s": scenario.occlusions[0][1],
        "control2": control(2, "control2") if second_control else "",
        "prior_mi": "yes" if scenario.prior_infarction else "no",
        "event_s": " ".join(f"{start_s:g}" for start_s, _ in scenario.tachycardias_s),
    }
