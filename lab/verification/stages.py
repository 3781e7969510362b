"""Stage by stage: gives the calls of a real run of the core to the twin."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import EVENT_DTYPES
from ischemon.targets.tape import Tape
from ischemon.targets.tracing import Call, TracedRun, thinned

from ..analysis.prepare import Prepared
from ..progress import Advance, ignore
from .checks import CHECKS, main_functions
from .context import Context
from .tally import Place, StageTally

BATCH_BYTES = 32 << 20  # of recorded calls in memory at once
ENOUGH_FAILURES = 50  # a stage that has so many is not compared further
BY_THE_CLOCK = ("front", "beats", "series", "glrt", "alarms")  # their calls belong to no one beat

Numbers = NDArray[np.intp]


def compare_stages(
    prepared: Prepared, tape: Tape, run: TracedRun, most_calls: int | None, advance: Advance = ignore
) -> dict[str, StageTally]:
    """At most `most_calls` of each function are compared, evenly spaced. `advance` is told of shares of the work."""
    tallies = {stage: StageTally() for stage in CHECKS if stage != "front" or prepared.records().has_front}
    stage_of = {entry: stage for stage, checks in CHECKS.items() for entry in checks}
    runs = {run: [entry for entry, stage in stage_of.items() if stage != "glrt"], _with_every_fit(tape): CHECKS["glrt"]}
    chosen: dict[TracedRun, dict[str, Numbers]] = {each: {} for each in runs}
    for each, entries in runs.items():
        for entry in entries:
            if groups := each.numbers(entry):
                tallies[stage_of[entry]].calls += sum(map(len, groups))
                chosen[each][entry] = _chosen(groups, most_calls, _alarm_seconds(each, tape.fs_hz))

    context, total = Context(tape), sum(len(numbers) for group in chosen.values() for numbers in group.values())
    mains = main_functions(context.config)
    for stage, tally in tallies.items():
        tally.is_used = mains[stage] is not None
    beat_samples = np.frombuffer(run.events[0], EVENT_DTYPES[0])["sample"][:: len(tape.leads)].tolist()
    for call in (call for each, numbers in chosen.items() for call in _recorded(each, numbers)):
        stage = stage_of[call.entry]
        if tallies[stage].failures < ENOUGH_FAILURES:
            beat = None if stage in BY_THE_CLOCK or call.beat not in range(len(beat_samples)) else call.beat
            time_s = round(
                prepared.time_s(call.sample * tape.fs_hz // tape.feed_hz if beat is None else beat_samples[beat]), 3
            )
            context.place = Place(time_s, beat, None if call.lead is None else prepared.names[call.lead])
            context.tally, context.lead = tallies[stage], call.lead or 0
            CHECKS[stage][call.entry](context, call.inputs, call.outputs)
            context.tally.checked += 1
            context.tally.reached |= stage == "front" or call.entry == mains[stage]
        advance(1 / total)
    return tallies


def _with_every_fit(tape: Tape) -> TracedRun:
    """A quiet recording would skip every fit of the GLRT. Making them changes nothing else."""
    eager = dataclasses.replace(tape, config=tape.config.copy())
    eager.config["glrt_always"] = 1
    return TracedRun(eager)


def _alarm_seconds(run: TracedRun, fs_hz: int) -> list[range]:
    """The numbers of the calls in each second that opens or closes an episode."""
    ends = np.concatenate([[0], *run.numbers("economy_close_second")]).tolist()
    seconds = np.frombuffer(run.events[3], EVENT_DTYPES[3])["sample"] // fs_hz
    return [range(ends[second - 1] + 1, ends[second] + 1) for second in seconds.tolist()]


def _chosen(groups: list[Numbers], most: int | None, kept: list[range]) -> Numbers:
    """Calls with a result, which may be rare, are thinned apart from the rest. None in `kept` is left out."""
    rare, *common = sorted(groups, key=len)
    parts = groups.copy()
    if most is not None:
        parts = [thinned(rare, -(-most // len(groups)))]
        parts += [thinned(group, most - len(parts[0])) for group in common]
    parts += [group[slice(*group.searchsorted([span.start, span.stop]))] for group in groups for span in kept]
    return np.unique(np.concatenate(parts))


def _recorded(run: TracedRun, chosen: dict[str, Numbers]) -> Iterator[Call]:
    """In the order of the run, which is played once for each batch."""
    if not chosen:
        return
    sizes = {call.entry: call.n_bytes + 1024 for call in run.calls(numbers[:1] for numbers in chosen.values())}
    numbers = np.concatenate(list(chosen.values()))
    order = numbers.argsort()
    batch = (
        np.repeat([sizes[entry] for entry in chosen], list(map(len, chosen.values())))[order].cumsum() // BATCH_BYTES
    )
    for group in np.split(numbers[order], np.flatnonzero(np.diff(batch)) + 1):
        yield from run.calls([group])
