"""Finds the first difference between the records that were expected and those that came, and names its place."""

import re
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ..targets.answers import Answers, current_answers
from ..targets.records import Record
from ..targets.tracing import Call


@dataclass(frozen=True)
class Difference:
    """`beat` is None where there is none to name, and `lead` is None for what belongs to all leads."""

    where: str
    beat: int | None
    lead: int | None
    field: str
    expected: int | str
    got: int | str

    def described(self, leads: Sequence[str]) -> str:
        lead = "all leads" if self.lead is None else f"lead {self.lead}"
        lead += f" ({leads[self.lead]})" if self.lead is not None and 0 <= self.lead < len(leads) else ""
        beat = "" if self.beat is None else f"beat {self.beat}, "
        return f"{beat}{lead}, field {self.field}: expected {self.expected}, got {self.got} ({self.where})"


def first_mismatch(expected: Sequence[Record], got: Sequence[Record]) -> int | None:
    return next((index for index, pair in enumerate(zip_longest(expected, got)) if pair[0] != pair[1]), None)


def differing_field(
    fields: Iterable[tuple[str, int, bool]], expected: Record | None, got: Record | None
) -> tuple[str, int | str, int | str]:
    """`fields` gives the name of each word of `expected`, its value, and whether it is signed."""
    if expected is None or got is None or expected.tag != got.tag:
        a, b = (f"tag {record.tag}" if record else "the end of the output" for record in (expected, got))
        return "(record)", a, b
    for (name, value, signed), (word,) in zip(fields, struct.iter_unpack("<i", got.data), strict=False):
        if (value - word) % 2**32:
            return name, value, word if signed else word % 2**32
    return "(length in words)", len(expected.data) // 4, len(got.data) // 4


def compare_events(
    expected: Sequence[Record], got: Sequence[Record], answers: Answers | None = None
) -> Difference | None:
    """For the chain. An event that is not a beat's is placed at the beat before it."""
    index = first_mismatch(expected, got)
    if index is None:
        return None
    answers = answers or current_answers()
    want, have = (records[index] if index < len(records) else None for records in (expected, got))
    beats = (record for record in reversed(expected[: index + 1]) if answers.name(record) in ("beat", "values"))
    beat = next((answers.values(record)["beat"] for record in beats), None)
    values = answers.values(want) if want else {}
    where = f"record {index}"
    if want and "sample" in values:
        where += f", the {answers.name(want)} event at sample {values['sample']}"
    words = answers.words(want) if want else []
    return Difference(where, beat, values.get("lead"), *differing_field(words, want, have))


def compare_calls(calls: Sequence[Call], got: Sequence[Record]) -> Difference | None:
    """For a stage. Where a call is for all leads, the field's name may say which one differs."""
    index = first_mismatch([call.answer for call in calls], got)
    if index is None:
        return None
    call = calls[min(index, len(calls) - 1)]
    words = call.layout.words(call.layout.entries[call.answer.tag]["outputs"], call.answer.data)
    want, have = (call.answer if index < len(calls) else None), (got[index] if index < len(got) else None)
    field, expected, given = differing_field(words, want, have)
    named = re.search(r"\bleads\[(\d+)\]", field)
    where = f"record {index}, {call.entry} at sample {call.sample}"
    return Difference(where, call.beat, int(named[1]) if named else call.lead, field, expected, given)
