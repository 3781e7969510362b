"""Writes the C that moves the values of stage calls to and from test vectors: for the runner, and for the tracer."""

import json
import zlib
from collections.abc import Iterator

from .entries import INTEGERS, Entries, Entry, Value, shape
from .expressions import GAP, unbroken, wrap
from .items import Item
from .library import Library
from .probes import Probes

_UNTRACED = "arithmetic"
_PREAMBLE = """/*
 * The entry points of each stage, for runner.c. Generated with ischemon.c.
 *
 * For each there is a struct of its arguments, two functions that list its inputs and outputs in the order in which
 * the vectors have them, and vec_call_NAME, which makes the call.
 */
"""


def layout(entries: Entries) -> dict[str, object]:
    """What Python needs to read the vectors. A value is its name, its type, and its levels of array."""

    def listed(values: list[Value]) -> list[tuple[str, str, int]]:
        return [(value.name, value.type, len(value.counts)) for value in values]

    described = {
        "structs": {name: listed(fields) for name, fields in entries.structs.items()},
        "entries": [
            {"tag": e.tag, "name": e.name, "stage": e.stage, "inputs": listed(e.inputs), "outputs": listed(e.outputs)}
            for e in entries.entries
        ],
    }
    return {"checksum": zlib.crc32(json.dumps(described).encode()) >> 1, **described}


def _function(head: str, body: list[str]) -> str:
    return "\n".join([head, "{", *(f"    {line}" for line in body), "}"])


def _passing(value: Value, making_room: bool = True) -> Iterator[str]:
    place = f"self->{value.name}"
    if value.pointer and making_room:
        count = "1" if value.single else value.counts[0]
        yield f"{place} = vec_room(s, {place}, {count}, sizeof *{place});"
    loops = [
        f"for (int32_t {index} = 0, n{index} = vec_count(s, {count}); {index} < n{index}; {index}++) {{"
        for index, count in zip("ijk", value.counts, strict=False)
    ]
    indices = "".join(f"[{index}]" for index in "ijk"[: len(loops)])
    if value.first:
        indices = f"[{value.first} + i]"
    yield from ("    " * depth + loop for depth, loop in enumerate(loops))
    yield "    " * len(loops) + f"vec_{value.type}(s, {'' if value.single else '&'}{place}{indices});"
    yield from ("    " * depth + "}" for depth in reversed(range(len(loops))))


def _arguments(entry: Entry) -> list[str]:
    """The sink and its context are the only arguments that the vectors do not hold."""
    held = {value.name for value in entry.inputs + entry.unread}
    return [
        f"self->{node.name}" if node.name in held else "NULL" if shape(node).pointer else "vec_ignore"
        for node in entry.function.members
    ]


def _entry_code(entry: Entry) -> list[str]:
    name, opening = entry.name, f"{entry.name}_call *self = call;"
    members = {value.name: value for value in entry.inputs + entry.unread + entry.outputs}
    struct = [f"    {value.type} {'*' * value.pointer}{value.name};" for value in members.values()]
    inputs = [line for value in entry.inputs for line in _passing(value)]
    inputs += [f"self->{v.name} = vec_room(s, self->{v.name}, 1, sizeof *self->{v.name});" for v in entry.unread]
    outputs = [line for value in entry.outputs for line in _passing(value, making_room=False)]
    call = f"{'self->result = ' * (entry.result != 'void')}{name}({f',{GAP}'.join(_arguments(entry))});"
    return [
        "\n".join([f"/* Stage {entry.stage}, tag {entry.tag}. */", "typedef struct {", *struct, f"}} {name}_call;"]),
        _function(f"static void vec_inputs_{name}(VecStream *s, void *call)", [opening, *inputs]),
        _function(f"static void vec_outputs_{name}(VecStream *s, void *call)", [opening, *outputs]),
        _function(f"static void vec_call_{name}(void *call)", [opening, *(line[4:] for line in wrap(call, " " * 4))]),
    ]


def stage_code(entries: Entries) -> str:
    values = [value for fields in entries.structs.values() for value in fields]
    values += [value for entry in entries.entries for value in entry.inputs + entry.outputs]
    parts = [f"{_PREAMBLE}#define VEC_LAYOUT {layout(entries)['checksum']}"]
    for kind in sorted({value.type for value in values} & INTEGERS):
        step = f"*value = ({kind})" + (
            "vec_wide(s, (int64_t)*value);" if "64" in kind else "vec_word(s, (int32_t)*value);"
        )
        parts.append(_function(f"static void vec_{kind}(VecStream *s, {kind} *value)", [step]))
    for name, fields in entries.structs.items():
        body = [line for value in fields for line in _passing(value)]
        parts.append(_function(f"static void vec_{name}(VecStream *s, {name} *self)", body))
    parts += [part for entry in entries.entries for part in _entry_code(entry)]
    rows = [
        f"    {{{e.tag}, sizeof({e.name}_call), vec_inputs_{e.name},\n     vec_call_{e.name}, vec_outputs_{e.name}}},"
        for e in entries.entries
    ]
    parts.append("\n".join(["static const VecEntry vec_entries[] = {", *rows, "};"]))
    return "\n\n".join(parts) + "\n"


def traced_code(library: Library, entries: Entries, probes: Probes) -> str:
    """The core with probes, and a wrapper around each entry point and each function that is told which lead to read."""
    by_name = {entry.name: (index, entry) for index, entry in enumerate(entries.entries) if entry.stage != _UNTRACED}
    code, wrappers = library.code, []
    for item in (item for item in library.items if item.kind == "function"):
        name = item.names[0]
        reads_lead = any(node.name == "lead" and not shape(node).pointer for node in item.members)
        definition, signature = probes.probed(item), unbroken(item.signature)
        if name in by_name or reads_lead:
            definition = f"{signature};\n" + definition.replace(f"{name}(", f"untraced_{name}(", 1)
            body = ["tracer.read_lead = lead;"] * reads_lead + ["tracer.newest++;"] * (name in entries.opens_beat)
            body += _recording(*by_name[name]) if name in by_name else [_untraced(item, "return ")]
            wrappers.append(_function(signature, body))
        code = code.replace("\n".join(item.lines), definition)
    opening = f'#define N_PROBES {len(probes.quantities)}\n#include "probes.h"'
    includes = [f'#include "{name}"' for name in ("runner_stream.h", "runner_stages.h", "recorder.h")]
    return "\n\n".join([opening, code, *includes, *wrappers]) + "\n"


def _untraced(item: Item, taking: str) -> str:
    call = f"untraced_{item.names[0]}({', '.join(node.name for node in item.members)});"
    return call if f" void {item.names[0]}(" in item.signature else taking + call


def _recording(index: int, entry: Entry) -> list[str]:
    held = entry.inputs + entry.unread
    lead = {"all": "-1", "read": "tracer.read_lead", "next": "tracer.next_lead"}[entry.lead]
    has_result = entry.result != "void"
    return [
        f"{entry.name}_call call;",
        "Recording recording;",
        *(f"call.{value.name} = {'(void *)' * value.pointer}{value.name};" for value in held),
        # What the call leaves unwritten must be the same here and in the runner.
        *(f"memset({value.name}, 0, sizeof *{value.name});" for value in entry.unread if value.single),
        f"begin_recording(&recording, vec_entries + {index}, &call, tracer.{entry.beat}, {lead});",
        _untraced(entry.function, "call.result = "),
        f"end_recording(&recording, vec_entries + {index}, &call, {'call.result != 0' if has_result else '0'});",
        *["return call.result;"] * has_result,
    ]
