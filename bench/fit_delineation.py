"""Fits the delineator's tuned constants to your own wave marks.

    python -m bench.fit_delineation DATA/qtdb/*.q1c DATA/ludb/*.{i,ii,iii,av?,v?} --preset surface

Each WFDB annotation file lies beside its record, and is read as `ischemon score` reads it. The core's own C is compiled
with its tuned constants as variables, so the fit is of the integer code. One constant is moved at a time, for as long
as that lowers the loss. Every third record is held out, to show whether the gain is real. Nothing is written: copy the
values that it prints into core/ and pyref/. Needs a C compiler, `cc` or $CC.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ischemon import InputError, Settings
from ischemon.analysis.prepare import prepare
from ischemon.core.interface import ABSENT_VALUE, EVENT_DTYPES
from ischemon.scoring.reference import read_reference
from ischemon.scoring.scores import BOUNDARIES, WINDOW_S

from .tunable import TunableCore

Floats = NDArray[np.float64]

LEAD_IN_S = 20  # of signal before the first mark, for the templates to settle
# A mark costs log(1 + (error / tolerance)^2). The tolerances are those of the CSE study; T onset has none there.
TOLERANCE_S = dict(zip(BOUNDARIES, (0.0102, 0.0127, 0.0065, 0.0116, 0.0306, 0.0306), strict=True))
MISSED, EXTRA = 6.0, 3.0  # the cost of a label with no mark, and of a P onset or T end with no label
LEAST_GAIN = 5e-4  # of the loss: a smaller gain moves no constant

DRIVER = """
typedef struct { ischemon_beat_event_t *rows; int32_t n, most; } Table;

static void keep(void *context, int32_t kind, const void *event)
{
    Table *table = context;
    if (kind == ISCHEMON_EVENT_BEAT && table->n < table->most) {
        table->rows[table->n++] = *(const ischemon_beat_event_t *)event;
    }
}

int32_t fit_run(void *memory, const void *config, const void *leads, const int16_t *frames, int32_t n_priming,
                int32_t n_frames, void *rows, int32_t most)
{
    Table table = {rows, 0, most};
    ischemon_monitor_init(memory, config, leads);
    ischemon_monitor_push(memory, frames, n_priming, keep, &table);
    ischemon_monitor_rewind(memory, 0);
    table.n = 0;
    ischemon_monitor_push(memory, frames, n_frames, keep, &table);
    ischemon_monitor_flush(memory, keep, &table);
    return table.n;
}
"""


class Labelled(NamedTuple):
    """The labelled part of a record."""

    config: NDArray[np.void]
    leads: NDArray[np.void]
    frames: NDArray[np.int16]
    n_priming: int
    labels_s: list[dict[str, Floats]]  # for each lead, by column of beats.csv; from the first of `frames`


def load(header: Path, files: list[Path], preset: str | None) -> Labelled:
    """A file is for the lead that its suffix names, or for the leads of its channels, or else for all."""
    prepared = prepare(header, Settings(preset=preset))
    names, fs_hz = [name.lower() for name in prepared.names], prepared.fs_hz
    labels: list[dict[str, list[float]]] = [{} for _ in names]
    for file in files:
        marks, suffix = read_reference(file, prepared.lead_set.fs).marks, file.suffix[1:].lower()
        if not marks:
            raise InputError(f"{file}: holds no wave marks")
        for lead, name in enumerate(names):
            if suffix == name or suffix not in names:
                labels[lead] |= marks.get(lead, {}) if len(marks) > 1 else next(iter(marks.values()))
    times_s = [time_s for lead in labels for column in lead.values() for time_s in column]
    first_s = max(int(min(times_s)) - LEAD_IN_S, 0)
    frames = np.concatenate(list(prepared.blocks("fixed")))[first_s * fs_hz : int(max(times_s) + 3) * fs_hz]
    shifted = [{name: np.sort(column) - first_s for name, column in lead.items()} for lead in labels]
    config, leads = prepared.records()
    return Labelled(config, leads, frames.copy(), min(len(prepared.priming("fixed")), len(frames)), shifted)


class Core(TunableCore):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder, r"fitted[^\n]*marks", lambda code: code + DRIVER)

    def beats(self, record: Labelled) -> NDArray[np.void]:
        n_frames, n_leads = record.frames.shape
        memory = np.empty(self.library.ischemon_monitor_bytes(record.config.ctypes) // 8 + 1, np.uint64)
        rows = np.empty(n_leads * (n_frames // 32 + 1), EVENT_DTYPES[0])
        arrays = (array.ctypes for array in (memory, record.config, record.leads, record.frames))
        return rows[: self.library.fit_run(*arrays, record.n_priming, n_frames, rows.ctypes, len(rows))]


def nearest(times_s: Floats, others_s: Floats) -> Floats:
    """From each time to the nearest of the sorted others; infinite beyond the match window."""
    padded = np.concatenate([[-np.inf], others_s, [np.inf]])
    after = np.searchsorted(others_s, times_s)
    early, late = padded[after] - times_s, padded[after + 1] - times_s
    gaps_s = np.where(-early < late, early, late)
    return np.where(np.abs(gaps_s) <= WINDOW_S, gaps_s, np.inf)


class Outcome(NamedTuple):
    errors_s: dict[str, Floats]  # of each label; infinite if it was missed
    n_extra: dict[str, int]

    def loss(self) -> float:
        """For each label."""
        costs = [np.minimum(np.log1p((e / TOLERANCE_S[name]) ** 2), MISSED) for name, e in self.errors_s.items()]
        return float(sum(map(np.sum, costs)) + EXTRA * sum(self.n_extra.values())) / sum(map(len, costs))


def outcome(core: Core, records: list[Labelled]) -> Outcome:
    """A P or T wave is extra if it has no label, in a beat that has one and is neither the first nor the last."""
    errors_s: dict[str, list[Floats]] = defaultdict(list)
    n_extra = dict.fromkeys(("p_on_s", "t_end_s"), 0)
    for record in records:
        table, fs_hz, none = core.beats(record), int(record.config["fs_hz"].item()), np.empty(0)
        for lead, labels_s in enumerate(record.labels_s):
            beats = table[lead :: len(record.labels_s)]
            is_labelled = np.isfinite(nearest(beats["sample"] / fs_hz, labels_s.get("qrs_on_s", none)[1:-1]))
            for name in BOUNDARIES:
                marks = beats[name.removesuffix("_s")]
                marks_s, found = (beats["sample"] + marks.astype(float)) / fs_hz, marks != ABSENT_VALUE
                errors_s[name].append(nearest(labels_s.get(name, none), marks_s[found]))
                if name in n_extra:
                    n_extra[name] += int(
                        np.isinf(nearest(marks_s[found & is_labelled], labels_s.get(name, none))).sum()
                    )
    return Outcome({name: np.concatenate(parts) for name, parts in errors_s.items()}, n_extra)


def moves(name: str, value: int) -> Iterator[int]:
    """A fifth more and less. Times stay even if they are, for P and T are sought at every other tick."""
    size = max(round(value / 5), 1)
    if name.endswith("_TICKS") and size > 1:
        size -= size % 2
    most = 256 if name.endswith("_Q8") and value <= 256 else 2 * value + 1
    yield from (moved for moved in (min(value + size, most), value - size) if moved > 0 and moved != value)


def fit(core: Core, records: list[Labelled], names: list[str], rounds: int) -> None:
    """Leaves the core's constants at the best values found."""
    best = outcome(core, records).loss()
    for name in names * rounds:
        constant, tried = core.constants[name], {core.constants[name].value}
        while untried := [moved for moved in moves(name, constant.value) if moved not in tried]:
            kept, constant.value = constant.value, untried[0]
            tried.add(constant.value)
            if (loss := outcome(core, records).loss()) < best * (1 - LEAST_GAIN):
                best = loss
                print(f"{name} = {constant.value}: loss {loss:.4f}", file=sys.stderr)
            else:
                constant.value = kept


def show(title: str, result: Outcome) -> None:
    print(f"{title}: loss {result.loss():.4f}")
    for name, errors_s in result.errors_s.items():
        found_ms = 1000 * errors_s[np.isfinite(errors_s)]
        if len(found_ms):
            extra = f", {result.n_extra[name]} extra" if name in result.n_extra else ""
            print(f"  {name:10} {found_ms.mean():5.1f} ± {found_ms.std():4.1f} ms,", end=" ")
            print(f"{len(found_ms)} of {len(errors_s)} found{extra}")


def main(arguments: list[str] | None = None) -> dict[str, int]:
    """Returns the constants that moved."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="ANNOTATIONS")
    parser.add_argument("--preset", choices=("surface", "intracardiac"))
    parser.add_argument("--only", default="", metavar="REGEX", help="fit only the constants that match, such as ^T_")
    parser.add_argument("--rounds", type=int, default=1, help="how often to go through the constants")
    args = parser.parse_args(arguments)
    by_header: dict[Path, list[Path]] = defaultdict(list)
    for file in args.files:
        by_header[file.with_suffix(".hea")].append(file)
    try:
        records = [load(header, files, args.preset) for header, files in sorted(by_header.items())]
        with tempfile.TemporaryDirectory() as folder:
            core = Core(Path(folder))
        names = [name for name in core.constants if re.search(args.only, name)]
    except (InputError, OSError, re.error, subprocess.CalledProcessError) as error:
        parser.error(str(error))
    if not names:
        parser.error(f"--only matches none of {', '.join(core.constants)}")
    parts = {"fitted on": [each for i, each in enumerate(records) if i % 3 < 2], "held out": records[2::3]}
    before = {name: core.constants[name].value for name in names}

    def show_all(when: str) -> None:
        for title, part in parts.items():
            if part:
                show(f"{when}, {title} ({len(part)} of {len(records)} records)", outcome(core, part))

    show_all("before")
    fit(core, parts["fitted on"], names, args.rounds)
    show_all("after")
    moved = {name: core.constants[name].value for name in names if core.constants[name].value != before[name]}
    for name, value in moved.items():
        print(f"{name} = {value}  # was {before[name]}")
    return moved


if __name__ == "__main__":
    main()
