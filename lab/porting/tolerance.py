"""Compares a reimplementation with our values within their bounds, and says whether beats and alarms are the same."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from ..core.interface import ABSENT_VALUE
from ..targets.answers import Answers
from ..targets.records import Record, unpacked
from ..targets.tracing import Call
from .bounds import EXACT, GROUPS, LAG_S, Scale, call_bound
from .comparison import Difference, compare_calls, compare_events

# The fields that say which event this is. Those of an alarm, a shift or an onset may also come up to LAG_S apart.
_IDENTITY = {
    "beat": ("beat", "sample", "lead", "kind"),
    "alarm": ("active", "detector", "ending"),
    "shift": ("lead", "cause"),
    "onset": ("lead",),
    "saved": ("result",),
}


@dataclass
class Tolerated:
    """Errors and bounds are in LSB. The verdicts on beats and alarms are None for a single stage."""

    values: int = 0
    differing: int = 0
    beyond: int = 0
    unbounded: int = 0  # those that differ and follow from others that do: beats and alarms judge them
    worst_field: str | None = None  # of the bounded values, the one that uses most of its bound
    worst_error: int = 0
    worst_bound: int = 0
    same_beats: bool | None = None
    same_alarms: bool | None = None
    alarm_lag_s: float = 0.0
    fault: Difference | None = None  # the first
    passed_records: int = 0  # in the chain, those of the runs before the one with that fault

    def note(self, place: Difference, bound: int | None) -> None:
        self.differing += 1
        if bound is None:
            self.unbounded += 1
            return
        error = abs(int(place.got) - int(place.expected))
        if self.worst_field is None or error / (bound or 0.5) > self.worst_error / (self.worst_bound or 0.5):
            self.worst_field, self.worst_error, self.worst_bound = place.field, error, bound
        if error > bound:
            self.beyond += 1
            self.fault = self.fault or place

    def described(self) -> str:
        parts = [f"{self.differing:,} of {self.values:,} values differ"]
        if self.beyond:
            parts[0] += f", {self.beyond:,} beyond their bound"
        if self.worst_field:
            parts.append(f"worst {self.worst_error} LSB in {self.worst_field}, against a bound of {self.worst_bound}")
        if self.unbounded:
            parts.append(f"{self.unbounded:,} follow from those and have no bound")
        if self.same_beats is not None:
            lag = f" within {self.alarm_lag_s:g} s" * bool(self.alarm_lag_s)
            parts.append("same beats" if self.same_beats else "BEATS DIFFER")
            parts.append(f"same alarms{lag}" if self.same_alarms else "ALARMS DIFFER")
        return "; ".join(parts)


def tolerate_calls(calls: Sequence[Call], got: Sequence[Record]) -> Tolerated:
    found = Tolerated(values=sum(len(call.answer.data) // 4 for call in calls))
    for index, (call, have) in enumerate(zip(calls, got, strict=False)):
        if have == call.answer:
            continue
        if (have.tag, len(have.data)) != (call.answer.tag, len(call.answer.data)):
            found.fault = found.fault or compare_calls(calls, [*(c.answer for c in calls[:index]), have])
            return found
        where = f"record {index}, {call.entry} at sample {call.sample}"
        words = call.layout.words(call.layout.entries[have.tag]["outputs"], call.answer.data)
        for (field, value, signed), word in zip(words, unpacked(have.data), strict=True):
            if (value - word) % 2**32:
                place = Difference(where, call.beat, call.lead, field, value, word if signed else word % 2**32)
                found.note(place, call_bound(call, field))
    if len(got) != len(calls):
        found.fault = found.fault or compare_calls(
            calls, [*(call.answer for call in calls), *got[len(calls) :]][: len(got)]
        )
    return found


def tolerate_events(
    expected: Sequence[Record], got: Sequence[Record], scales: Sequence[Scale], answers: Answers
) -> Tolerated:
    """`scales` has one item for each run up to a flush, and the runs of one monitor share the same object."""
    found = Tolerated(values=sum(len(record.data) // 4 for record in expected), same_beats=True, same_alarms=True)
    ours, theirs = list(_runs(expected, answers)), list(_runs(got, answers))
    theirs += [[]] * (len(ours) - len(theirs))
    differed: dict[int, set[str]] = defaultdict(set)
    for scale, want, have in zip(scales, ours, theirs, strict=False):
        if want != have:
            _tolerate_run(want, have, scale, answers, found, differed[id(scale)])
        found.passed_records += 0 if found.fault else len(want)
    if len(theirs) > len(ours):
        found.fault = found.fault or compare_events(expected, [*expected, *theirs[len(ours)]], answers)
    return found


def _runs(records: Sequence[Record], answers: Answers) -> Iterator[list[Record]]:
    start = 0
    for at, record in enumerate(records, 1):
        if answers.name(record) == "saturations" or at == len(records):
            yield list(records[start:at])
            start = at


@cache
def _group_of(kind: str, field: str) -> str:
    return next((name for name, group in GROUPS.items() if re.fullmatch(group.fields, f"{kind}.{field}")), "")


def _tolerate_run(
    want: list[Record], have: list[Record], scale: Scale, answers: Answers, found: Tolerated, differed: set[str]
) -> None:
    """`differed` gathers the groups that have differed since init: a saved record holds values from before a flush."""
    by_kind: dict[str, tuple[list[Record], list[Record]]] = defaultdict(lambda: ([], []))
    for side, records in enumerate((want, have)):
        for record in records:
            by_kind[answers.name(record)][side].append(record)
    places: list[tuple[str, Difference]] = []
    for kind, (ours, theirs) in by_kind.items():
        if fault := _other_events(kind, ours, theirs, scale.fs_hz, answers, found):
            found.fault = found.fault or fault
        else:
            places += _differences(kind, ours, theirs, answers)
    differing = {group for group, _ in places}
    differed |= differing
    skips_others = any(place.field == "attentive" for _, place in places)  # so other beats were measured
    for name, place in places:
        group = GROUPS.get(name, EXACT)
        follows = (differed if name == "record" else differing) & set(group.inputs) or (
            skips_others and (group.inputs or ABSENT_VALUE in (place.expected, place.got))
        )
        bounded = group.bound is not None and not follows
        found.note(
            place, group.bound(scale.uv_per_adu[place.lead or 0], scale.fs_hz) if group.bound and bounded else None
        )
    if not places:  # the same events in another order
        found.fault = found.fault or compare_events(want, have, answers)


def _other_events(
    kind: str, ours: list[Record], theirs: list[Record], fs_hz: int, answers: Answers, found: Tolerated
) -> Difference | None:
    """Where the two are not the same events, whatever was measured."""
    for index in range(max(len(ours), len(theirs))):
        if ours[index : index + 1] == theirs[index : index + 1]:
            continue
        a, b = (answers.values(side[index]) if index < len(side) else {} for side in (ours, theirs))
        lag_s = abs((a.get("sample", 0) - b.get("sample", 0) + 2**31) % 2**32 - 2**31) / fs_hz
        fields = [field for field in _IDENTITY.get(kind, ()) if a.get(field) != b.get(field)]
        fields += ["sample"] * (lag_s > LAG_S)
        if not a or not b:
            field, values = f"(count of {kind} events)", (len(ours), len(theirs))
        elif len(ours[index].data) != len(theirs[index].data):
            field, values = "(length in words)", (len(ours[index].data) // 4, len(theirs[index].data) // 4)
        elif fields:
            field, values = fields[0], (a[fields[0]], b[fields[0]])
        else:
            found.alarm_lag_s = max(found.alarm_lag_s, lag_s * (kind == "alarm"))
            continue
        found.same_beats = found.same_beats and kind != "beat"
        found.same_alarms = found.same_alarms and kind != "alarm"
        return Difference(_where(kind, a or b), a.get("beat"), a.get("lead"), field, *values)
    return None


def _differences(kind: str, ours: list[Record], theirs: list[Record], answers: Answers) -> list[tuple[str, Difference]]:
    places = []
    for want, have in zip(ours, theirs, strict=True):
        if want != have:
            a, b = answers.values(want), answers.values(have)
            places += [
                (
                    _group_of(kind, field),
                    Difference(_where(kind, a), a.get("beat"), a.get("lead"), field, value, b[field]),
                )
                for field, value in a.items()
                if value != b[field]
            ]
    return places


def _where(kind: str, values: dict[str, int]) -> str:
    return f"the {kind} event at sample {values['sample']}" if "sample" in values else f"the record of {kind}"
