"""A user's algorithm and the watched values on their way to a device: their C, and the answers that it must give."""

import re

import numpy as np

from ..algorithm import generated
from ..algorithm.additions import Additions, Watch
from ..algorithm.folder import Definition
from ..algorithm.integer import words_of
from ..analysis.beside import EVENT_VALUES, Beside
from ..core import beside as core
from ..core.interface import ABSENT_VALUE, NATIVE_RATES_HZ
from ..core.monitor import Monitor
from ..errors import InputError
from ..settings.records import Records
from ..targets.library import lifted_text
from ..targets.records import Record, padded
from ..targets.stages import ALGORITHM_UNITS
from ..targets.tape import Command, Tape

RUNNING, KERNELS = ALGORITHM_UNITS
FILES = [*ALGORITHM_UNITS, *(unit.replace(".c", ".h") for unit in ALGORITHM_UNITS)]
MARK = (
    "\n/* This library was exported with an algorithm: see ischemon_kernels.h. */\n#define ISCHEMON_WITH_ALGORITHM 1\n"
)

_CALLS = {
    "feature": """static void ischemon_feature(const ischemon_beat_t *beat, void *state, int32_t *values)
{
    feature(beat, state, values);
}
""",
    "rule": """static int32_t ischemon_rule(const ischemon_second_t *second, void *state, ischemon_verdict_t *verdict)
{
    return rule(second, state, verdict);
}
""",
}
_HEADER = """/*
 * Your algorithm and watched values. After ischemon_monitor_init, and after any rewind or restore:
 *
 *     static ischemon_algorithm_memory_t beside;
 *     ischemon_algorithm_init(&beside, &ischemon_algorithm, &memory, &ischemon_config, ischemon_leads, sink, context);
 *
 * Then give the monitor ischemon_algorithm_sink and &beside in place of your sink and its context.
 */
#ifndef ISCHEMON_KERNELS_H
#define ISCHEMON_KERNELS_H

#include "ischemon_algorithm.h"

{places}
/* Enough for the exported config on any processor. ischemon_algorithm_bytes() gives the exact figure for yours. */
#define ISCHEMON_ALGORITHM_BYTES {n_bytes}

typedef union {{
    unsigned char bytes[ISCHEMON_ALGORITHM_BYTES];
    int64_t alignment;
}} ischemon_algorithm_memory_t;

#ifdef __cplusplus
extern "C" const ischemon_algorithm_config_t ischemon_algorithm;
#else
extern const ischemon_algorithm_config_t ischemon_algorithm;
#endif

#endif
"""


def algorithm_files(additions: Additions, records: Records) -> dict[str, str]:
    """What an export gains."""
    algorithm = additions.algorithm
    integer = algorithm.integers("a device") if algorithm else None
    sizes = integer.sizes if integer else {}
    parts = [integer.code.rstrip() + "\n"] if integer else []
    parts += ['/* What follows was written by ischemon export-c. */\n#include "ischemon_kernels.h"\n']
    parts += [_CALLS[name] for name in sizes]
    fields = [f".n_watches = {len(additions.watches)},"]
    if additions.has_feature:
        window = ".first_ms = {}, .last_ms = {},".format(*additions.window_ms)
        fields += [
            f".feature = ischemon_feature, .state_bytes = {sizes['feature']},",
            f".marks = {additions.marks},",
            window,
        ]
    for number, watch in enumerate(additions.watches):
        constants, own = _watch(number, watch, sizes.get("rule", "0"))
        parts += constants
        fields += [f".watches[{number}] = {{  /* {watch.detector} */", *(f"    {line}" for line in own), "},"]
    lines = "".join(f"    {line}\n" for line in fields)
    parts.append(f"const ischemon_algorithm_config_t ischemon_algorithm = {{\n{lines}}};\n")
    files = {name: lifted_text(name) for name in (RUNNING, RUNNING.replace(".c", ".h"))}
    files |= {KERNELS: "\n".join(parts), KERNELS.replace(".c", ".h"): _header(additions, records)}
    for name in sorted(integer.headers) if integer else ():
        if re.match("ischemon|runner|own_", name):
            raise InputError(
                f"{integer.path.with_name(name) if integer else name}: an export keeps this name for itself"
            )
    return files | (integer.headers if integer else {})


def _watch(number: int, watch: Watch, rule_bytes: str) -> tuple[list[str], list[str]]:
    """The constants that it points to, and its fields."""
    constants, fields = [], [f".rule = ischemon_rule, .state_bytes = {rule_bytes},"]
    if watch.test:
        given = ", ".join(f".{name} = {word}" for name, word in watch.test.words().items())
        constants.append(f"static const ischemon_test_t ischemon_test_{number} = {{\n    {given}\n}};\n")
        state = f".first_state = &ischemon_test_{number}, .state_bytes = sizeof(ischemon_test_t),"
        fields = [f".rule = ischemon_rules_{watch.test.kind},", state]
    if watch.baselines is not None:
        listed = _listed(np.rint(256 * watch.baselines).astype(int).ravel().tolist())
        constants.append(f"static const int32_t ischemon_baselines_{number}[] = {listed};\n")
        fields.append(f".baselines = ischemon_baselines_{number},")
    series = f".n_series = {len(watch.names)}, .sources = {_listed(watch.sources)}, .shifts = {_listed(watch.shifts)},"
    return constants, [*fields, series]


def _listed(words: "list[int] | tuple[int, ...]") -> str:
    return f"{{{', '.join(map(str, words))}}}"


def _header(additions: Additions, records: Records) -> str:
    algorithm = additions.algorithm
    places = [
        f"#define ISCHEMON_VALUE_{name.upper()} {k}  /* in a values event, in steps of {value.step:g} */\n"
        for k, (name, value) in enumerate(algorithm.values.items() if algorithm else ())
    ]
    places += [
        f"#define ISCHEMON_OWN_{watch.detector.upper()} {k}  /* `watch` in its events */\n"
        for k, watch in enumerate(additions.watches)
    ]
    # The host's layout has pointers as wide as any, and a pointer in place of each of the user's states.
    n_bytes = core.Runner(Monitor(*records), *records, additions, None, None).state_bytes
    states = algorithm.integers("a device").state_bytes.values() if algorithm else ()
    n_bytes += len(records.leads) * sum(-(-size // 8) * 8 for size in states)
    return _HEADER.format(places="".join(places), n_bytes=n_bytes)


def own_events(tape: Tape, additions: Additions) -> list[Record]:
    """What the host's algorithm makes of a tape, leaving out the tape's actions."""
    if additions.algorithm:
        additions.algorithm.integers("a device")
    monitor = Monitor(tape.config, tape.leads)
    if tape.priming_frames:
        monitor.push(tape.frames[: tape.priming_frames], tape.markers[tape.markers["frame"] < tape.priming_frames])
        monitor.rewind()
    beside = Beside(additions, monitor, Records(tape.config, tape.leads))
    events: list[tuple[int, bytes]] = []
    beside.events = events
    monitor.push(tape.frames, tape.markers[tape.markers["frame"] < len(tape.frames)])
    monitor.flush()
    beside.taken()
    return [Record(*event) for event in events]


def tape_vectors(tape: Tape, additions: Additions) -> tuple[list[Record], list[Record]]:
    """The inputs and the answers of the stage, for a recording."""
    return [Record(Command.ALGORITHM), *tape.records()], own_events(tape, additions)


def corner_vectors(algorithm: Definition) -> tuple[list[Record], list[Record]]:
    """The same for generated beats, which go straight to the feature."""
    inputs, answers = [], []
    for fs_hz in NATIVE_RATES_HZ[:: len(NATIVE_RATES_HZ) - 1] if algorithm.values else ():
        for _, beats in generated.runs_of_beats(algorithm, fs_hz, uv_per_adu=2.5):
            feature = algorithm.integers("a device").start_feature(len(algorithm.values))
            inputs.append(Record(Command.ALGORITHM))
            for beat in beats:
                event = np.zeros((), core.DTYPES[EVENT_VALUES])
                event["beat"], event["values"] = beat.number, ABSENT_VALUE
                event["values"][: len(algorithm.values)] = np.nan_to_num(feature(beat), nan=ABSENT_VALUE)
                inputs.append(Record(Command.BEAT, words_of(beat) + padded(beat.x_adu.astype("<i2").tobytes())))
                answers.append(Record(EVENT_VALUES, event.tobytes()))
    return inputs, answers
