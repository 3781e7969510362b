"""The steps from an input to an engine that is ready for it, in their order."""

from collections.abc import Iterator
from itertools import starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import NATIVE_RATES_HZ
from ischemon.core.monitor import Events
from ischemon.core.sense.front import FrontStage

from ..algorithm.additions import Additions, additions_for
from ..algorithm.folder import Definition
from ..errors import InputError
from ..leads.heart_rate import heart_rate_bpm
from ..leads.quality import QualityCheck
from ..progress import progress
from ..settings import Settings
from ..settings.papers import delta_warnings
from ..settings.records import Records, assign_detectors, exact_records
from . import engines
from .beside import Beside, control_baselines
from .clock import choose_clock
from .control import learn_baselines
from .excerpt import Excerpt, Input, Request, open_excerpts
from .filters import Floats
from .findings import Findings
from .frames import FrameSource
from .marking import marker_warnings
from .misfits import rate_warnings, species_warnings, tuning_warnings
from .scaling import choose_scales, lead_setups, stated_scale


def prepare(
    recording: Input,
    settings: Settings | None = None,
    request: Request | None = None,
    show_progress: bool = False,
    engine: str = "fixed",
) -> "Prepared":
    """Open a recording and read through it once, to choose scales and to find what spoils a measurement.

    One that is too long for `engine` is refused before it is read.
    """
    settings = settings or Settings()
    excerpt, control = open_excerpts(recording, request or Request())
    name, lead_set = excerpt.source.name, excerpt.lead_set
    clock = choose_clock(name, lead_set, time_scale=settings.time_scale)
    engines.check_memory(engine, name, len(excerpt.samples) / lead_set.fs, clock.target_hz * len(lead_set.leads))
    prepared = Prepared(excerpt, settings, show_progress=show_progress)
    prepared.add(request.algorithm if request else None)
    if control:
        prepared.control = Prepared(control, prepared.settings, prepared.feed_hz)
    return prepared


class Prepared(FrameSource):
    """Frames with their settings, warnings and control. A stream is prepared as an excerpt with no samples yet.

    `feed_hz` overrules the choice of the core's rate, and `step_uv` that of each lead's LSB.
    `is_plain` does without the core's front stage: a low rate is resampled, and a high-pass stays.
    """

    def __init__(
        self,
        excerpt: Excerpt,
        settings: Settings,
        feed_hz: int | None = None,
        show_progress: bool = False,
        step_uv: float | None = None,
        is_plain: bool = False,
    ) -> None:
        lead_set = excerpt.lead_set.for_heart(settings.time_scale)
        if is_plain:
            lead_set = lead_set.with_nothing_undone()
        excerpt = excerpt._replace(lead_set=lead_set)
        self.settings = settings = settings.resolved(lead_set.preset)
        clock = choose_clock(excerpt.source.name, lead_set, feed_hz, settings.time_scale)
        if is_plain and clock.feed_hz != clock.core_hz:
            clock = clock._replace(feed_hz=min(NATIVE_RATES_HZ))
        quality = QualityCheck(list(lead_set.names), lead_set.fs)
        filtered = clock.resampling != 1 or settings.notch_hz != 0
        scales = choose_scales(lead_set, _checked(excerpt, quality, show_progress), filtered)
        if step_uv is not None:
            scales = [stated_scale(step_uv)] * len(scales)
        super().__init__(excerpt, clock, settings.notch_hz, scales)
        self.setups = lead_setups(lead_set, scales)
        self.warnings = [
            *species_warnings(heart_rate_bpm(lead_set.read, excerpt.samples, lead_set.fs), settings),
            *rate_warnings(settings, clock),
            *tuning_warnings(settings, clock, lead_set.names),
            *delta_warnings(settings, assign_detectors(settings, self.setups)),
            *lead_set.warnings,
            *quality.warnings(settings.notch_hz or None),
        ]
        if self.markers and excerpt.samples:
            self.warnings += marker_warnings(self.markers, self.start_s, self.end_s, lead_set.n_samples / lead_set.fs)
        self.control: Prepared | None = None
        self.additions: Additions | None = None
        self.needs = 0
        self._records: dict[str, Records] = {}

    def add(self, algorithm: Definition | None) -> None:
        """Have `algorithm`, and the values that the settings watch, run beside the monitor. Call before `records`."""
        self.additions = additions_for(algorithm, self.settings, self.clock_hz)
        self.needs = self.additions.needs if self.additions else 0

    def findings(self, monitor: engines.Engine, engine: str = "fixed", **stand_ins: Any) -> Findings:
        """For the events of `monitor` from now on, with those of the additions. `stand_ins` are as for `Beside`."""
        found = Findings(self.settings, self.setups, self.scales, self.clock_hz, self.start_s, self.lead_set.excluded)
        if additions := self.based_additions(engine):
            found.beside = Beside(additions, monitor, self.records(engine), **stand_ins)
        return found

    def based_additions(self, engine: str = "fixed") -> Additions | None:
        """With the control recording's baselines, if there is one."""
        additions, control = self.additions, self.control
        if not (additions and additions.watches and control):
            return additions
        control.add(additions.algorithm)
        findings = control.findings(monitor := control.monitor(engine), engine)
        events = engines.joined([*starmap(monitor.push, control.pushes(engine)), monitor.flush()])
        series = findings.take(events, control.n_frames).series
        return additions.with_baselines(control_baselines(additions, series, len(self.names)))

    def records(self, engine: str = "fixed") -> Records:
        """The engine's configuration, with the control recording's baselines if there is one."""
        if engine not in self._records:
            baselines, warnings = self.control.baselines(engine, self.needs) if self.control else (None, [])
            self.warnings += [warning for warning in warnings if warning not in self.warnings]
            exact = exact_records(
                self.settings, self.feed_hz, self.setups, baselines, self.needs, markers=bool(self.markers)
            )
            if self.control and self.markers and exact.config["st_only"] and not self.control.markers:
                raise InputError(
                    f"{self.control.source.name}: in economy mode with markers, a control needs its own, or its ST "
                    "would be measured another way: put them beside it and name them by their extension"
                )
            self._records[engine] = engines.records_for(engine, exact)
        return self._records[engine]

    def span(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """Times, and the leads in mV as the chain sees them, samples by leads, for a part of the recording."""
        records = exact_records(self.settings, self.feed_hz, self.setups).rounded()
        return self.seen(start_s, end_s, FrontStage(*records) if records.has_front else None)

    def monitor(self, engine: str = "fixed", records: Records | None = None) -> engines.Engine:
        """A primed engine, ready for `blocks`."""
        return engines.primed(engine, records or self.records(engine), self)

    def events(self, engine: str = "fixed", records: Records | None = None) -> Iterator[Events]:
        """The raw events of a whole run, block by block."""
        return engines.events(engine, records or self.records(engine), self)

    def baselines(self, engine: str = "fixed", needs: int = 0) -> tuple[NDArray[np.void], list[str]]:
        """As a control: each lead's baseline, and warnings."""
        found, warnings = learn_baselines(self, self.settings, self.setups, engine, needs)
        return found, [f"control: {warning}" for warning in (*self.warnings, *warnings)]


def _checked(excerpt: Excerpt, quality: QualityCheck, show_progress: bool) -> Iterator[Floats]:
    """The excerpt in chunks, which `quality` sees on their way."""
    source, lead_set, samples, _ = excerpt
    with progress(len(samples) / lead_set.fs, f"reading {source.name}", show=show_progress) as advance:
        stop = samples.start
        for chunk_mv in lead_set.chunks(samples.start, samples.stop):
            start, stop = stop, stop + len(chunk_mv)
            quality.feed(chunk_mv[~lead_set.is_excluded(start, stop)] if lead_set.excluded else chunk_mv)
            yield chunk_mv
            advance(len(chunk_mv) / lead_set.fs)
