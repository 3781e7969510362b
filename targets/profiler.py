"""Runs the exported C on an emulated processor, and accounts for its cycles and memory."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.beside import DTYPES as OWN_DTYPES
from ..core.interface import EVENT_DTYPES, EVENT_KINDS, STATUSES
from .answers import SATURATIONS
from .builds import Build
from .errors import FirmwareError, TargetError
from .image import read_image
from .library import index
from .machine import Machine
from .owners import CHARGED, DRIVER, find_owners
from .processor import Target
from .records import Record, unpacked, words
from .sources import monitor_units
from .stack import StackBound, stack_bound
from .stages import ALGORITHM_UNITS, STAGES
from .tape import Command, Tape
from .toolchain import DRIVER_UNIT, Compiler, algorithm_objects, driver_objects, find_compiler, firmware_objects, link

_PATIENCE = 5_000_000  # instructions for each lead between two reports: several times the worst second
_SAVING = ("ischemon_monitor_save", "ischemon_monitor_restore")
_MOST_STATE_BYTES = 0xF000000  # up to the next region of link.ld


class _Port(IntEnum):
    """The words of `struct port` in firmware/profile_driver.c."""

    STATE_BYTES = 0
    EVENT_KIND = 1
    EVENT = 2
    COMMAND_DONE = 3
    HALT = 4
    ALGORITHM_BYTES = 5


class Added(NamedTuple):
    """An algorithm to run beside the monitor: the files that it adds to an export, and its events on the host."""

    files: dict[str, str]
    events: list[Record]


class AddedCost(NamedTuple):
    """Its part of a profile's memory, and its events there and on the host."""

    state_bytes: int
    flash_bytes: int
    events: list[Record]
    host_events: list[Record]


@dataclass(frozen=True)
class Profile:
    """A beat's cycles are all that ran since the beat before it, in every lead. The last also takes what follows it.

    Start-up and priming count only toward the worst second and the stack.
    """

    build: Build
    events: list[Record]
    host_events: list[Record]
    bit_exact: bool
    seconds: float
    cycles: dict[tuple[str, str], int]  # by stage and function
    stage_beats: dict[str, NDArray[np.int64]]  # the cycles of each beat
    function_beats: dict[str, NDArray[np.int64]]
    beat_samples: NDArray[np.int64]
    second_cycles: NDArray[np.int64]
    further_second_cycles: NDArray[np.int64] | None
    worst_second_cycles: int
    worst_second_end_s: float
    firmware_cycles: int  # from reset to halt, with the driver
    state_bytes: int  # with scratch
    global_bytes: int
    stack_bytes: int
    stack_bound: StackBound
    flash_bytes: int  # with the compiler's helpers, without the driver
    flash_counts_saving: bool
    life_cycle_flash_bytes: int  # what all the other calls would add
    added: AddedCost | None = None

    @property
    def beat_cycles(self) -> NDArray[np.int64]:
        return np.asarray(np.sum(list(self.stage_beats.values()), axis=0))

    @property
    def monitored(self) -> bool:
        """Whether any lead got past learning, after which the step test and the alarms run too."""
        return STATUSES.index("monitoring") in _seconds(self.host_events)["status"]

    @property
    def attentive_share(self) -> float | None:
        """The share of seconds in which some lead had full attention, as the firmware reports them."""
        seconds = _seconds(self.events)
        attentive = np.unique(seconds["sample"][seconds["attentive"] != 0])
        return len(attentive) / len(np.unique(seconds["sample"])) if len(seconds) else None

    @property
    def ram_bytes(self) -> int:
        return self.state_bytes + self.global_bytes + self.stack_bytes


def _seconds(events: list[Record]) -> NDArray[np.void]:
    kind = EVENT_KINDS.index("second")
    return np.frombuffer(b"".join(event.data for event in events if event.tag == kind), EVENT_DTYPES[kind])


def profile(
    tape: Tape,
    target: Target,
    compiler: Compiler | None = None,
    advance: Callable[[float], object] | None = None,
    source: Build | Path | None = None,
    further: Tape | None = None,
    added: Added | None = None,
) -> Profile:
    """`advance` is told of each further second that has been emulated.

    `source` is a folder of C or a build of ours; by default, the build that is trimmed to the tape's config.
    A `further` tape, for the same build, is timed second by second and counts toward nothing else.
    """
    needed = Build.trimmed_to(tape.config)
    source = source or needed
    units = [unit.name for unit in monitor_units(source)] if isinstance(source, Path) else ["ischemon.c"]
    build = Build.stated_in(source / "ischemon.h") if isinstance(source, Path) else source
    if not build.runs(tape.config):
        raise TargetError(f"{source}: is {build}, but these settings need it whole, or {needed}")
    compiler = compiler or find_compiler(target)
    objects = firmware_objects(compiler, source, needed.takes_markers)
    if added:
        alone = read_image(link(objects, compiler), [*units, DRIVER_UNIT])
        driver_units = driver_objects(compiler, needed.takes_markers, with_algorithm=True)
        objects[-len(driver_units) :] = driver_units
        if not {*units} & {*ALGORITHM_UNITS}:  # or the user's folder has its own
            objects += algorithm_objects(compiler, added.files)
            units += ALGORITHM_UNITS
    image = read_image(link(objects, compiler), [*units, DRIVER_UNIT])
    whole = read_image(link(objects, compiler, [name for name in index()["modules"] if name.startswith("ischemon_")]))
    # Budgets that were set on `flash_bytes` before there were markers do not allow for saving.
    counted = read_image(link(objects, compiler, _SAVING)) if needed.takes_markers else image
    host_events = tape.on_host()
    owners = find_owners(image)

    def play(played: Tape, n_events: int) -> tuple[Machine, _Run]:
        machine = Machine(image, target, owners.table)
        machine.load(image.symbols["tape"], played.encode())
        run = _Run(machine, played, image.symbols["state"], 4 * n_events + 1000, advance)
        machine.run(run.on_port, _PATIENCE * (len(played.leads) + 4))
        return machine, run

    machine, run = play(tape, len(host_events))
    driver = {image.entry & ~1, *(span.start for span in image.spans if span.unit == DRIVER_UNIT)}

    total = machine.meter.cycles[:DRIVER] - run.uncounted
    marks = np.array([*run.beat_marks[:-1], _sums(total)] if run.beat_marks else [], np.int64)
    beats = np.diff(marks.reshape(-1, sum(total.shape)), axis=0, prepend=0).T
    worst_cycles, worst_end_s = max(run.second_cycles, default=(0, 0.0))
    cost = None
    if added:
        flash_bytes = len(image.flash) - owners.driver_bytes - len(alone.flash) + find_owners(alone).driver_bytes
        cost = AddedCost(run.algorithm_bytes, flash_bytes, run.own_events, added.events)
    return Profile(
        added=cost,
        build=build,
        events=run.events,
        host_events=host_events,
        bit_exact=run.events == host_events and run.own_events == (added.events if added else []),
        seconds=len(tape.frames) / tape.feed_hz,
        cycles={(CHARGED[s], owners.functions[f]): int(total[s, f]) for s, f in np.argwhere(total)},
        stage_beats=dict(zip(CHARGED if added else STAGES, beats, strict=False)),
        function_beats={name: row for name, row in zip(owners.functions, beats[DRIVER:], strict=False) if row.any()},
        beat_samples=np.array(run.beat_samples, np.int64),
        second_cycles=run.whole_seconds(),
        further_second_cycles=play(further, len(further.on_host()))[1].whole_seconds() if further else None,
        worst_second_cycles=worst_cycles,
        worst_second_end_s=worst_end_s,
        firmware_cycles=int(machine.meter.cycles.sum()),
        state_bytes=run.state_bytes + run.algorithm_bytes,
        global_bytes=len(image.globals),
        stack_bytes=run.driver_stack - machine.meter.lowest_stack,
        stack_bound=stack_bound(image, machine.instructions, target.is_arm, driver),
        flash_bytes=len(counted.flash) - (image.entry & ~1) - owners.driver_bytes + image.initialised_bytes,
        flash_counts_saving=counted is not image,
        life_cycle_flash_bytes=len(whole.flash) - len(counted.flash),
    )


def _sums(cycles: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.concatenate([cycles.sum(axis=1), cycles.sum(axis=0)])


class _Run:
    """Listens to the firmware's port."""

    def __init__(
        self, machine: Machine, tape: Tape, state: int, most_events: int, advance: Callable[[float], object] | None
    ) -> None:
        self._most_events = most_events
        self._machine, self._tape, self._state, self._advance = machine, tape, state, advance
        self._calls = tape.records()
        self._cycles = machine.meter.cycles[:DRIVER]
        self._kind = self._frames = 0
        self._recent: dict[int, int] = {}  # cycles so far, by frames so far, over the last second
        self.uncounted = np.zeros_like(self._cycles)
        self.events: list[Record] = []
        self.beat_marks: list[NDArray[np.int64]] = []
        self.beat_samples: list[int] = []
        self.second_cycles: list[tuple[int, float]] = []
        self.own_events: list[Record] = []  # of an algorithm
        self.state_bytes = self.algorithm_bytes = self.driver_stack = 0

    def whole_seconds(self) -> NDArray[np.int64]:
        """The cycles of each, without those of priming."""
        whole = [cycles for cycles, end_s in self.second_cycles if end_s.is_integer()]
        return np.array(whole[self._tape.priming_frames // self._tape.feed_hz :], np.int64)

    def on_port(self, word: int, value: int) -> None:
        if word == _Port.STATE_BYTES:
            if not 0 < value <= _MOST_STATE_BYTES:
                raise FirmwareError(f"ischemon_monitor_bytes gave {value} for a config that the host takes")
            self.state_bytes = value
            self._machine.load(self._state, b"\xa5" * value)  # a device's RAM does not start out as zeros
        elif word == _Port.ALGORITHM_BYTES:
            if not 0 < value <= _MOST_STATE_BYTES - self.state_bytes:
                raise FirmwareError(f"ischemon_algorithm_bytes gave {value} for an algorithm that the host takes")
            self.algorithm_bytes = value
            self._machine.load(self._state + self.state_bytes, b"\xa5" * (-self.state_bytes % 8 + value))
        elif word == _Port.EVENT and self._kind in OWN_DTYPES:
            self.own_events.append(Record(self._kind, self._machine.read(value, OWN_DTYPES[self._kind].itemsize)))
        elif word == _Port.EVENT_KIND:
            if value >= len(EVENT_KINDS) and value not in OWN_DTYPES:
                raise FirmwareError(f"the firmware reported an event of the unknown kind {value}")
            if len(self.events) > self._most_events:
                raise FirmwareError("the firmware reported far more events than the host, and was stopped")
            self._kind = value
        elif word == _Port.EVENT:
            self._on_event(self._machine.read(value, EVENT_DTYPES[self._kind].itemsize))
        elif word == _Port.COMMAND_DONE:
            self._on_done(*next(self._calls))
        elif value == 0xFFFFFFFF:
            raise FirmwareError("ischemon_monitor_init refused a config that the host takes")
        else:
            self.events.append(Record(SATURATIONS, words(value)))
            self._machine.stop()

    def _on_event(self, data: bytes) -> None:
        self.events.append(Record(self._kind, data))
        if EVENT_KINDS[self._kind] == "beat":
            event = np.frombuffer(data, EVENT_DTYPES[self._kind])[0]
            if event["lead"] == len(self._tape.leads) - 1:
                self.beat_marks.append(_sums(self._cycles - self.uncounted))
                self.beat_samples.append(int(event["sample"]))

    def _on_done(self, command: int, data: bytes) -> None:
        fs_hz, so_far = self._tape.feed_hz, int(self._cycles.sum())
        if command in (Command.INIT, Command.REWIND):
            self.driver_stack = self._machine.stack_pointer
            self.uncounted = self._cycles.copy()
            self._frames, self._recent = 0, {0: so_far}
        elif command != Command.FLUSH:
            n_frames = unpacked(data[:4])[0]
            self._frames += n_frames
            self._recent = {at: cycles for at, cycles in self._recent.items() if at >= self._frames - fs_hz}
            self.second_cycles.append((so_far - min(self._recent.values()), self._frames / fs_hz))
            self._recent[self._frames] = so_far
            if self._advance and command == Command.PUSH:
                self._advance(n_frames / fs_hz)
