"""A device's front end: a high-pass, a sampler and an ADC. The core runs on what it would deliver."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from ..analysis.conversion import Conditioner
from ..analysis.excerpt import Excerpt
from ..analysis.filters import Floats
from ..analysis.prepare import Prepared
from ..analysis.result import Result
from ..analysis.run import run
from ..errors import InputError
from ..leads.selection import Lead
from ..recording import MV, Channel, as_samples
from .agreement import Agreement, agreement

SWEPT_BITS = (8, 10, 12, 14, 16)
SWEPT_RANGES = (0.25, 0.5, 1, 4, 16)  # times the device's own
SWEPT_RATES_HZ = (128, 256, 512, 1024)
SWEPT_CORNERS_HZ = (0, 0.05, 0.15, 0.5, 1, 3)


@dataclass(frozen=True)
class FrontEnd:
    """The ADC spans +-`range_mv`. The high-pass is of first order, and there is none at 0 Hz."""

    bits: int
    range_mv: float
    rate_hz: float
    highpass_hz: float

    def __str__(self) -> str:
        return f"{self.bits} bits, +-{self.range_mv:g} mV, {self.rate_hz:g} Hz and a {self.highpass_hz:g} Hz high-pass"

    @property
    def step_mv(self) -> float:
        return self.range_mv / (1 << (self.bits - 1))


@dataclass(frozen=True)
class Loss:
    """The core behind a front end, against the twin on the recording as it is. `clipped` is a share of the samples."""

    front_end: FrontEnd
    clipped: float
    episodes: int
    agreement: Agreement
    lost_control: bool  # the control gave no baseline through it, so the recording gave its own
    lost_st: bool  # its high-pass cannot be undone


def front_ends(
    prepared: Prepared,
    bits: Sequence[int] = (),
    ranges_mv: Sequence[float] = (),
    rates_hz: Sequence[float] = (),
    corners_hz: Sequence[float] = (),
    sweep: bool = False,
) -> list[FrontEnd]:
    """Every combination of the values given. What is not given loses as little as it can.

    A sweep starts from 12 bits at 256 Hz instead, and varies one property of each combination at a time.
    """
    if not (bits or ranges_mv or rates_hz or corners_hz or sweep):
        return []
    chosen = itertools.product(
        bits or [12 if sweep else 16],
        ranges_mv or [_fitting_range_mv(prepared)],
        rates_hz or [256 if sweep else prepared.lead_set.fs],
        corners_hz or [0],
    )
    devices = list(itertools.starmap(FrontEnd, chosen))
    for device in devices.copy() if sweep else []:
        change = partial(dataclasses.replace, device)
        devices += [change(bits=value) for value in SWEPT_BITS]
        devices += [change(range_mv=factor * device.range_mv) for factor in SWEPT_RANGES]
        devices += [change(rate_hz=value) for value in SWEPT_RATES_HZ if value < 1.1 * prepared.lead_set.fs]
        devices += [change(highpass_hz=value) for value in SWEPT_CORNERS_HZ]
    return list(dict.fromkeys(devices))


def loss(prepared: Prepared, front_end: FrontEnd, reference: Result) -> Loss:
    device, clipped = digitised(prepared, front_end)
    lost_control = False
    try:
        device.records()
    except InputError:  # that is part of the loss, and must not end a sweep
        device.control, lost_control = None, True
    result = run(device)
    lost_st = any(ours.st_valid > its.st_valid for ours, its in zip(prepared.setups, device.setups, strict=True))
    return Loss(front_end, clipped, len(result.alarms), agreement(result, reference), lost_control, lost_st)


def digitised(prepared: Prepared, front_end: FrontEnd) -> tuple[Prepared, float]:
    """The input as the front end delivers it, control included, and the share of its samples that were clipped."""
    sampler = Conditioner(prepared.lead_set.fs, front_end.rate_hz, 0, len(prepared.names))
    chunks_mv = _high_passed(prepared.chunks_mv(), front_end.highpass_hz, prepared.lead_set.fs)
    counts = np.concatenate(
        [np.rint(block / front_end.step_mv).astype(np.float32) for block in sampler.over(chunks_mv)]
    )
    rail = 1 << (front_end.bits - 1)
    clipped = float(np.mean((counts < -rail) | (counts >= rail)))
    np.clip(counts, -rail, rail - 1, out=counts)

    channels = {
        lead.name: Channel(
            lead.name,
            sampler.clock_hz,
            len(counts),
            MV,
            partial(_read, column, front_end.step_mv),
            highpass_hz=_corner_hz(lead, front_end),
        )
        for lead, column in zip(prepared.lead_set.leads, counts.T, strict=True)
    }
    leads = tuple(
        dataclasses.replace(lead, weights={lead.name: 1.0}, resolution_mv=front_end.step_mv, offset_mv=0.0)
        for lead in prepared.lead_set.leads
    )
    lead_set = dataclasses.replace(
        prepared.lead_set, leads=leads, fs=sampler.clock_hz, n_samples=len(counts), channels=channels
    ).judged()
    device = Prepared(Excerpt(prepared.source, lead_set, range(len(counts))), prepared.settings)
    device.markers = prepared.markers
    device.start_s, device.end_s = prepared.start_s, prepared.end_s
    if prepared.control:
        device.control = digitised(prepared.control, front_end)[0]
    return device, clipped


def _corner_hz(lead: Lead, front_end: FrontEnd) -> float | None:
    """What the device is told: the higher of its own corner and the recorder's. Signal without ST is judged anew."""
    if lead.highpass_hz is None and not lead.st_valid:
        return None
    return max(lead.highpass_hz or 0, front_end.highpass_hz)


def _read(counts: NDArray[np.float32], step_mv: float, start: int, stop: int) -> Floats:
    return as_samples(counts[start:stop]) * step_mv


def _fitting_range_mv(prepared: Prepared) -> float:
    """The least power of two that holds every sample."""
    peak_mv = max(float(np.fmax.reduce(np.abs(chunk), axis=None, initial=0.25)) for chunk in prepared.chunks_mv())
    return 2.0 ** math.floor(math.log2(peak_mv) + 1)


def _high_passed(chunks_mv: Iterable[Floats], corner_hz: float, fs_hz: float) -> Iterator[Floats]:
    """The filter starts settled on the mean of the first second, and passes over gaps as if the signal were level."""
    if not corner_hz:
        yield from chunks_mv
        return
    (gain, _), poles = butter(1, corner_hz, "highpass", fs=fs_hz)
    last_mv = state = None
    for chunk_mv in chunks_mv:
        if last_mv is None:
            last_mv = np.ma.masked_invalid(chunk_mv[: math.ceil(fs_hz)]).mean(axis=0).filled(np.nan)[None]
            state = np.zeros_like(last_mv)
        steps_mv = np.nan_to_num(np.diff(chunk_mv, axis=0, prepend=last_mv))
        filtered_mv, state = lfilter([gain], poles, steps_mv, axis=0, zi=state)
        last_mv = chunk_mv[-1:]
        yield np.where(np.isnan(chunk_mv), np.nan, filtered_mv)
