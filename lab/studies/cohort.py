"""The subjects whose recordings were measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from .entries import Entry
from .measured import Measured
from .tables import labelled, stacked


@dataclass(frozen=True)
class Subject:
    """A subject in one of its inflations, or in a sham."""

    entry: Entry
    control: Measured
    occlusion: Measured
    control2: Measured | None = None

    @property
    def duration_s(self) -> float:
        """Of the part of the occlusion that was measured."""
        return float(self.occlusion.rhythm["duration_s"].iloc[0])

    @property
    def states(self) -> dict[str, Measured]:
        return {"control": self.control, "occlusion": self.occlusion}

    @property
    def recordings(self) -> dict[str, Measured]:
        """By role."""
        return self.states | ({"control2": self.control2} if self.control2 else {})

    @property
    def groups(self) -> dict[str, str]:
        """The group of each lead."""
        return dict(zip(self.occlusion.leads["lead"], self.occlusion.leads["group"], strict=True))


Cohort = Sequence[Subject]


def first_inflations(cohort: Cohort) -> Cohort:
    """What the papers' analyses take. Tests need independent rows, and an earlier inflation preconditions the heart."""
    firsts: dict[str, Subject] = {}
    for subject in cohort:
        if not subject.entry.sham:
            firsts.setdefault(subject.entry.subject, subject)
    return list(firsts.values())


def gathered(cohort: Cohort, table_of: Callable[[Subject], pd.DataFrame]) -> pd.DataFrame:
    """The subjects' tables as one, with `subject` in front."""
    return stacked(labelled(table_of(subject), subject=subject.entry.subject) for subject in cohort)


def both_states(cohort: Cohort, table_of: Callable[[Measured], pd.DataFrame]) -> pd.DataFrame:
    """The tables of controls and occlusions as one, with `subject` and `state` in front."""
    return gathered(cohort, lambda each: stacked(labelled(table_of(m), state=s) for s, m in each.states.items()))
