"""The core behind the same leads, filters and scaling as for a file, fed block by block."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ischemon.core.interface import DETECTORS
from ischemon.core.monitor import Events, Monitor
from ischemon.core.sense.front import FrontStage

from ..analysis import engines
from ..analysis.beside import Beside
from ..analysis.conversion import Converter, Frames
from ..analysis.excerpt import Excerpt, Request, control_excerpt, source_of
from ..analysis.filters import Floats
from ..analysis.findings import Findings, News
from ..analysis.frames import PRIMING_S
from ..analysis.losses import Losses
from ..analysis.misfits import species_warnings, unstated_highpass_warnings
from ..analysis.prepare import Prepared
from ..analysis.tables import DECIMALS, Row
from ..errors import InputError
from ..leads.heart_rate import heart_rate_bpm
from ..readers.markers import Markers, markers_of
from ..recording import MV, Block, Channel, Source
from ..settings import Settings
from ..settings.model import THRESHOLDS
from ..settings.papers import delta_warnings
from ..settings.records import LeadSetup, assign_detectors, exact_records
from .centring import Centring
from .state import State, decoded

OPENING_S = 21  # from which the heart rate is held against the species, and a high-pass is sought
FINEST_STEP_UV = 0.15  # 16 bits of finer counts span under 5 mV either way, so they come from a wider converter


def live_channel(name: str, fs: float, resolution_mv: float | None = None, highpass_hz: float | None = None) -> Channel:
    """A channel whose samples are yet to come."""
    return Channel(name, fs, 1, MV, lambda start, stop: np.full(stop - start, np.nan), resolution_mv, 0.0, highpass_hz)


def _lead_rows(leads: Sequence[LeadSetup]) -> list[Row]:
    return [{"name": lead.name, "uv_per_adu": float(lead.uv_per_adu)} for lead in leads]


class Step(NamedTuple):
    """The frames that the core has just taken, the traces that its front stage made of them, and what it found."""

    frames: Frames
    traces: Frames
    news: News


class LiveChain:
    """`step_uv` is the core's LSB in every lead; by default it is the channels' own, or 1 uV.

    With `prime`, the first seconds are held back and used twice, as for a file.
    """

    def __init__(
        self,
        name: str,
        channels: Sequence[Channel],
        settings: Settings,
        request: Request,
        step_uv: float | None = None,
        prime: bool = False,
        markers: bool = False,
    ) -> None:
        control = None if request.control is None else source_of(request.control, request.read)
        source = Source(name, "live", (Block(tuple(channels)),))
        self.columns = {channel.name: i for i, channel in enumerate(channels)}
        if len(self.columns) < len(channels):
            raise InputError(f"{name}: two channels have the same name")
        lead_set = request.select(source, control)
        self._excerpt, self._step_uv = Excerpt(source, lead_set, range(0), markers_of(()) if markers else None), step_uv
        self._algorithm = request.algorithm
        self._resting = control_excerpt(control, request, lead_set.names) if control else None
        self.learns = control is None
        self.has_markers = markers
        self.is_resumed = False

        self.first_sample = round((request.start_s or 0) * lead_set.fs)
        self._stop = math.inf if request.end_s is None else round(request.end_s * lead_set.fs)
        if self._stop <= self.first_sample:
            raise InputError(f"{name}: no samples lie between the start and the end")
        self.start_s = self.first_sample / lead_set.fs
        self._take_up(self._prepared(settings, step_uv))
        self._held: list[Frames] | None = [] if prime else None
        self._opening: list[Floats] | None = []
        self._n_frames = self._n_opening = 0
        self.n_samples = 0  # taken, those before the start included

    def _prepared(self, settings: Settings, step_uv: float | None, is_plain: bool = False) -> Prepared:
        prepared = Prepared(self._excerpt, settings, step_uv=step_uv, is_plain=is_plain)
        prepared.add(self._algorithm)
        if self._resting:
            prepared.control = Prepared(self._resting, prepared.settings, prepared.feed_hz, is_plain=is_plain)
        return prepared

    def _take_up(self, prepared: Prepared) -> None:
        self._monitor, self._front = Monitor(*prepared.records()), FrontStage(*prepared.records())
        self.lead_set, self._has_front = prepared.lead_set, prepared.records().has_front
        self.clock, self.core_fs, self.settings = prepared.clock, prepared.feed_hz, prepared.settings
        self.scales, self.leads, self.control = prepared.scales, prepared.setups, prepared.control
        self.warnings, self._markers = prepared.warnings, prepared.marker_queue()
        self._conditioner, self._convert = prepared.conditioner(), Converter(self.scales, "fixed")
        self._losses = Losses(self.clock)
        self._centred, self.clipped = Centring(self.scales, self.clock.device_hz), self._convert.clipped
        self.findings = Findings(self.settings, self.leads, self.scales, prepared.clock_hz, self.start_s)
        self._needs = prepared.needs
        if additions := prepared.based_additions():
            self.findings.beside = Beside(additions, self._monitor, prepared.records())

    @property
    def ended(self) -> bool:
        """Whether the end that was asked for has come."""
        return self.n_samples >= self._stop

    @property
    def time_s(self) -> float:
        return self.n_samples / self.lead_set.fs

    def room(self, n_samples: int) -> int:
        """How many of so many samples come before the end."""
        return int(min(self._stop - self.n_samples, n_samples))

    def push(self, block_mv: Floats, lost: bool = False) -> Step:
        """`block_mv` is samples by channels. `lost` says that they stand in for samples that never came."""
        block_mv = block_mv[: self.room(len(block_mv))]
        if lost:
            first = (self.n_samples - self.first_sample) * float(self.clock.factor)
            self._losses.add_dropped(first, first + len(block_mv) * float(self.clock.factor))
        wanted_mv = block_mv[max(self.first_sample - self.n_samples, 0) :]
        self.n_samples += len(block_mv)
        leads_mv = self._leads_mv(wanted_mv)
        self._check_opening(leads_mv, last=False)
        frames = self._released(self._convert(self._centred(self._conditioner.push(leads_mv))), last=False)
        return self._step(frames, self._front.push(frames), self._push(frames))

    def mark(self, markers: Markers) -> None:
        """Takes the markers of samples that are yet to be pushed."""
        if not self.has_markers:
            raise InputError("markers need a Monitor that was made with markers=True")
        if len(markers.times_s) and markers.times_s[0] * self.lead_set.fs <= self.n_samples - 1:
            raise InputError(
                f"the marker at {markers.times_s[0]:g} s comes after its sample, as {self.time_s:g} s have been "
                "pushed: give it with that sample's block, or earlier"
            )
        self._markers.add(markers._replace(times_s=np.maximum(markers.times_s, self.time_s)))

    def _push(self, frames: Frames) -> Events:
        return self._monitor.push(frames, self._markers.take(len(frames)) if self.has_markers else None)

    def flush(self) -> Step:
        self._check_opening(np.empty((0, len(self.leads))), last=True)
        frames = self._released(self._convert(self._centred(self._conditioner.flush())), last=True)
        traces = np.concatenate([self._front.push(frames), self._front.flush()])
        return self._step(frames, traces, engines.joined([self._push(frames), self._monitor.flush()]))

    def lead_rows(self) -> list[Row]:
        return _lead_rows(self.leads)

    def open_episodes(self) -> list[Row]:
        return [dict(episode) for episode in self.findings.episodes if episode["end_s"] is None]

    def save(self) -> bytes:
        ours = [episode for episode in self.open_episodes() if episode["detector"] in DETECTORS]
        return State(self.settings.species, self.lead_rows(), ours, self._monitor.save(), self._has_front).encoded()

    def restore(self, name: str, saved: bytes) -> None:
        """Go on from what `save` gave. The clock starts anew, and an open episode counts from its start.

        What was learnt without the core's front stage goes on without it, or ST would jump. So does what was learnt
        in counts finer than a stream now gets by default.
        """
        try:
            if self.n_samples or self.is_resumed or self._held is not None:
                raise InputError("can be restored only once, before the first sample, and without priming")
            state = decoded(saved)
            finest_uv = min(lead["uv_per_adu"] for lead in state.leads)
            is_fine = self._step_uv is None and finest_uv < min(
                FINEST_STEP_UV, *(each.uv_per_adu for each in self.leads)
            )
            is_plain = self._has_front and not state.has_front
            if is_plain or is_fine:
                as_saved = self._prepared(self.settings, finest_uv if is_fine else self._step_uv, is_plain)
                state.check_fits(self.settings.species, _lead_rows(as_saved.setups))
                Monitor(*as_saved.records()).restore(state.record)  # one that is refused must change nothing
                self._take_up(as_saved)
            state.check_fits(self.settings.species, self.lead_rows())
            self._monitor.restore(state.record)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        self.findings.resume(state.episodes)
        self.is_resumed, self.learns = True, False

    def set_thresholds(self, changes: Mapping[str, object]) -> None:
        settings = self.settings.replace(**changes).resolved()
        changed = [name for name in changes if getattr(settings, name) != getattr(self.settings, name)]
        if refused := [name for name in changed if name not in THRESHOLDS]:
            raise InputError(f"a running monitor cannot change {', '.join(refused)}, only {', '.join(THRESHOLDS)}")
        self._monitor.set_thresholds(
            *exact_records(settings, self.core_fs, self.leads, needs=self._needs, markers=self.has_markers).rounded()
        )
        self.settings = settings
        warnings = delta_warnings(settings, assign_detectors(settings, self.leads))
        self.warnings += [warning for warning in warnings if warning not in self.warnings]

    def relearn(self) -> None:
        self._monitor.relearn()
        if self.findings.beside:
            self.findings.beside.restart(relearns=True)
        self.learns = True

    def verdict(self) -> Row:
        """The counts, coverage, episodes and warnings so far, with the keys of summary.json."""
        self.findings.saturations = engines.saturations(self._monitor)
        duration_s = max(self.n_samples - self.first_sample, 0) / self.lead_set.fs
        verdict = self.findings.verdict(duration_s, self.settings.baseline_s if self.learns else None, self.clipped)
        return {**verdict, "warnings": list(dict.fromkeys([*verdict["warnings"], *self.warnings]))}

    def _step(self, frames: Frames, traces: Frames, events: Events) -> Step:
        self._n_frames += len(traces)
        self._losses.see(frames)
        news = self.findings.take(self._losses.blanked(events, self._n_frames), self._n_frames)
        self.warnings += [warning for warning in self.findings.learning.warnings if warning not in self.warnings]
        if self._centred.zero_mv.any():
            levels_uv = news.beats["isoelectric_uv"] + 1000 * self._centred.zero_mv[events.beats["lead"]]
            news = news._replace(beats={**news.beats, "isoelectric_uv": levels_uv.round(DECIMALS)})
        return Step(frames, traces, news)

    def _check_opening(self, leads_mv: Floats, last: bool) -> None:
        if self._opening is None:
            return
        n_wanted = round(OPENING_S * self.lead_set.fs) - self._n_opening
        self._opening.append(leads_mv[:n_wanted])
        self._n_opening += len(self._opening[-1])
        if len(leads_mv) >= n_wanted or last:
            opening_mv, self._opening = np.concatenate(self._opening), None
            rate_bpm = heart_rate_bpm(lambda a, b: opening_mv[a:b], range(len(opening_mv)), self.lead_set.fs)
            self.warnings += species_warnings(rate_bpm, self.settings)
            for name, samples_mv in zip(self.lead_set.names, opening_mv.T, strict=True):
                steps_mv = np.diff(samples_mv[~np.isnan(samples_mv)])
                if (steps_mv > 0).sum() > self.lead_set.fs and steps_mv.min() >= 0:
                    self.warnings.append(f"{name} only rises; if it is a clock, call it time in --channels")
            self.warnings += unstated_highpass_warnings(self.lead_set, opening_mv, self.settings.time_scale)

    def _leads_mv(self, block_mv: Floats) -> Floats:
        def read(column: int, start: int, stop: int) -> Floats:
            return block_mv[start:stop, column]

        channels = {
            name: dataclasses.replace(channel, read=partial(read, self.columns[name]))
            for name, channel in self.lead_set.channels.items()
        }
        return dataclasses.replace(self.lead_set, channels=channels, n_samples=len(block_mv)).read(0, len(block_mv))

    def _released(self, frames: Frames, last: bool) -> Frames:
        """The frames that the core may have now."""
        if self._held is not None:
            self._held.append(frames)
            n_priming = PRIMING_S * self.core_fs
            if sum(map(len, self._held)) < n_priming and not last:
                return frames[:0]
            frames, self._held = np.concatenate(self._held), None
            engines.prime(self._monitor, frames[:n_priming], self._markers)
            self._front.push(frames[:n_priming])
            self._front.rewind()
            if self.findings.beside:
                self.findings.beside.restart()
        return frames
