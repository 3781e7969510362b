"""Checks a port, one stage at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..targets.layout import current_layout
from ..targets.records import Record, decode, unpacked
from ..targets.stages import ALGORITHM
from ..targets.tape import Command
from ..targets.tracing import Call
from .bounds import Scale
from .comparison import Difference, compare_calls, compare_events, first_mismatch
from .diagnosis import slip_in_run, slip_in_value
from .program import run_program
from .tolerance import Tolerated, tolerate_calls, tolerate_events
from .vectors import CHAIN, END, HEADER_TAG, Vectors


@dataclass(frozen=True)
class StageResult:
    stage: str
    records: int
    failure: str  # what went wrong with the program itself
    difference: Difference | None  # the first that fails the stage
    said: str
    tolerance: Tolerated | None = None
    scene: str = ""  # of the corners, in which the chain first differs
    hint: str = ""  # the slip that would explain the difference

    @property
    def passed(self) -> bool:
        return not (self.failure or self.difference)


def check_stage(
    vectors: Vectors, stage: str, command: Sequence[str], timeout_s: float, tolerant: bool = False
) -> StageResult:
    inputs, outputs = vectors.read(stage, "in"), vectors.read(stage, "out")
    outcome = run_program(command, inputs, len(outputs), timeout_s)
    expected, got = list(decode(outputs))[1:], list(decode(outcome.output))
    stray = outcome.output[sum(len(record.encode()) for record in got) :]
    if got and got[0].tag == HEADER_TAG:
        del got[0]
    expected, got = (records[:-1] if records[-1:] == [END] else records for records in (expected, got))

    if stage == CHAIN:
        difference = compare_events(expected, got, vectors.answers)
        scales = list(_scales(decode(inputs), len(vectors.layout.structs["ischemon_config_t"])))
        tolerated = tolerate_events(expected, got, scales, vectors.answers) if tolerant else None
    elif stage == ALGORITHM:
        difference, tolerated = compare_events(expected, got, vectors.answers), None
    else:
        requests = [record for record in decode(inputs) if record.tag in vectors.layout.entries]
        calls = [Call(*pair, vectors.layout) for pair in zip(requests, expected, strict=True)]
        difference = compare_calls(calls, got)
        tolerated = tolerate_calls(calls, got) if tolerant else None
    difference = tolerated.fault if tolerated else difference

    if outcome.failure:
        failure = f"the program {outcome.failure}; it had written {len(got)} of {len(expected)} records"
    elif not outcome.output:
        failure = "the program wrote nothing: it must answer on standard output, in binary"
    elif stray and (got == expected[: len(got)] or not difference):
        failure = f"after {len(got)} records, the output is cut short or is not a record: {stray[:40]!r}"
    else:
        failure = ""
    scene, hint = "", slip_in_value(difference) if difference and stage != CHAIN else ""
    start = tolerated.passed_records if tolerated else 0
    if stage == CHAIN and (failure or difference) and (at := first_mismatch(expected[start:], got[start:])) is not None:
        scene, hint = _explain_chain(vectors, list(decode(inputs)), expected, got, start + at)
    if "out of range" in outcome.said and vectors.runs:
        hint = "a trimmed library refuses scenes in other modes: write them with vectors --corners --source DIR"
    return StageResult(stage, len(expected), failure, difference, outcome.said, tolerated, scene, hint)


def _explain_chain(
    vectors: Vectors, asked: list[Record], expected: list[Record], got: list[Record], at: int
) -> tuple[str, str]:
    """The scene and the slip of answer `at`. Each run ends with a flush, and may have more."""
    starts = [index for index, record in enumerate(asked) if record.tag == Command.INIT]
    flushed = (index + 1 for index, record in enumerate(expected) if vectors.answers.name(record) == "saturations")
    first = 0
    for number, (start, stop) in enumerate(pairwise([*starts, len(asked)])):
        run = asked[start:stop]
        last = [next(flushed, len(expected)) for record in run if record.tag == Command.FLUSH][-1]
        if at < last:
            is_current = vectors.layout.checksum == current_layout().checksum
            slip = slip_in_run(run, expected[first:last], got[first:], at - first) if is_current else ""
            return "".join(vectors.runs[number : number + 1]), slip
        first = last
    return "", ""


def _scales(records: Iterable[Record], config_words: int) -> Iterator[Scale]:
    """One for each flush. The structs only grow at their ends, so their first fields stand alike in every version."""
    for record in records:
        if record.tag == Command.INIT:
            words = unpacked(record.data)
            (n_leads, fs_hz), leads = words[:2], words[config_words:]
            scale = Scale(fs_hz, [word / 2**16 for word in leads[:: len(leads) // n_leads]])
        elif record.tag == Command.FLUSH:
            yield scale
