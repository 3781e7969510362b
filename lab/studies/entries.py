"""The inflations and shams of a study, and how they must fit together."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

LEAST_CONTROL_S = 30


@dataclass(frozen=True)
class Entry:
    """One inflation, or a sham. Times are seconds on the occlusion recording.

    A balloon that stays up deflates at infinity. A sham that is its own control and gives no time inflates at NaN.
    """

    line: int
    subject: str
    artery: str
    control: Path
    occlusion: Path
    inflation_s: float
    deflation_s: float
    control2: Path | None = None
    prior_mi: bool | None = None
    event_s: tuple[float, ...] = ()
    group: str = ""
    sham: bool = False
    number: int = 1  # among the subject's entries

    @property
    def labels(self) -> dict[str, Any]:
        """The columns by which tables name it."""
        named = {"subject": self.subject, "inflation": self.number, "artery": self.artery}
        return named | {"group": self.group, "sham": self.sham}


def same_recording(entry: Entry, entries: Iterable[Entry]) -> list[Entry]:
    """The subject's entries on that occlusion recording, in time order, with `entry` among them."""
    return [other for other in entries if (other.subject, other.occlusion) == (entry.subject, entry.occlusion)]


def each_inflation(values: dict[str, Any]) -> list[dict[str, Any]]:
    """A row's values for each of its inflations. An event goes with the latest inflation before it."""
    starts_s, ends_s = values.get("inflation_s", ()), values.get("deflation_s", ())

    def owner(event_s: float) -> float:
        return float(max((start_s for start_s in starts_s if start_s < event_s), default=min(starts_s)))

    events_s = values.get("event_s", ())
    return [
        values | {"inflation_s": up_s, "deflation_s": down_s, "event_s": tuple(e for e in events_s if owner(e) == up_s)}
        for up_s, down_s in zip(starts_s, itertools.chain(ends_s, itertools.repeat(math.inf)), strict=False)
    ] or [{name: value for name, value in values.items() if not name.endswith("_s")}]


def in_order(entries: Sequence[Entry]) -> list[Entry]:
    """Numbered by recording as they are listed, and by time within one. Names that differ in case are one."""
    spellings: dict[tuple[str, str], str] = {}
    by_subject: dict[str, list[Entry]] = {}
    for entry in entries:
        names: dict[str, Any] = {key: getattr(entry, key) for key in ("subject", "artery", "group")}
        names = {key: spellings.setdefault((key, name.casefold()), name) for key, name in names.items()}
        by_subject.setdefault(names["subject"], []).append(replace(entry, **names))
    ordered = []
    for own in by_subject.values():
        by_time = sorted(own, key=lambda entry: entry.inflation_s)
        in_time = [
            entry for file in dict.fromkeys(e.occlusion for e in own) for entry in by_time if entry.occlusion == file
        ]
        ordered += [replace(entry, number=number) for number, entry in enumerate(in_time, 1)]
    return ordered


def clashes(entries: Sequence[Entry]) -> Iterator[str]:
    """Between the entries of one subject."""
    for subject, grouped in itertools.groupby(entries, lambda entry: entry.subject):
        own = list(grouped)
        for before, entry in itertools.pairwise(own):
            if entry.occlusion == before.occlusion and not entry.inflation_s >= before.deflation_s:
                yield f"line {entry.line}: {subject!r} has an inflation that overlaps that of line {before.line}"
        for entry, other in itertools.product(own, own):
            if not other.sham and entry.occlusion != other.occlusion in (entry.control, entry.control2):
                yield f"line {entry.line}: its control holds the inflation of line {other.line}"


def contradictions(values: dict[str, Any]) -> list[str]:
    faults = []
    inflation_s, deflation_s = values.get("inflation_s", math.nan), values.get("deflation_s", math.nan)
    if deflation_s <= inflation_s:
        faults.append(f"deflation at {deflation_s:g} s is not after inflation at {inflation_s:g} s")
    if early := [time_s for time_s in values.get("event_s", ()) if time_s <= inflation_s]:
        faults.append(f"the event at {early[0]:g} s is not after inflation at {inflation_s:g} s")
    if "occlusion" in values and values["occlusion"] == values.get("control") and inflation_s < LEAST_CONTROL_S:
        faults.append(f"a recording can be its own control only with {LEAST_CONTROL_S} s before the inflation")
    if "control2" in values and values["control2"] == values.get("control"):
        faults.append("control2 is the same file as control")
    return faults
