"""Choosing the LSB of each lead from what the lead holds."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..leads import LeadSet
from ..leads.labels import standard_name
from ..settings.records import UV_PER_ADU_RANGE, LeadSetup
from .filters import Floats

FULL_SCALE_ADU = 32767
FINE_LSB_UV = 1.0  # well under the noise of any amplifier, and spans 32 mV either way
COARSE_LSB_UV = 8.0  # spans 262 mV either way. What lies beyond is no heartbeat, and is clipped
FILTER_HEADROOM = 1.5  # a filter overshoots at an edge
LEAST_OFFSET_MV = 0.05  # behind a high-pass, a larger mean is the recorder's, and is taken off
UNDOING_HEADROOM = 2.0  # undoing a high-pass brings back the slow waves, and wander


class Scale(NamedTuple):
    """adu = (mV - offset_mv) * 1000 / uv_per_adu. `whole` says that this gives the recorder's own integers."""

    uv_per_adu: float
    offset_mv: float = 0.0
    whole: bool = False


class Survey:
    """The range of one lead, and the grid that its samples lie on.

    Where the file states no grid, one is sought: a recording then gives the same result as counts or as mV.
    """

    LARGEST_GRID_MV = UV_PER_ADU_RANGE[1] / 1000
    OPENING = 16384  # the samples in which a grid is sought
    CHECKED_EVERY = 7  # a stray sample off the grid is then rounded to it, like any other
    OFF_GRID_LSB = 0.01  # leaves room for float32

    def __init__(self, resolution_mv: float | None = None, offset_mv: float = 0.0) -> None:
        self._stated = resolution_mv is not None
        self._grid_mv, self._origin_mv = abs(resolution_mv or 0.0), offset_mv
        self._least_mv, self._most_mv = math.inf, -math.inf
        self._typical_mv: float | None = None
        self._total_mv, self._count = 0.0, 0

    def feed(self, samples_mv: Floats) -> None:
        if math.isnan(least := float(samples_mv.min())):
            samples_mv = samples_mv[~np.isnan(samples_mv)]
            least = float(samples_mv.min(initial=math.inf))
        self._total_mv, self._count = self._total_mv + float(samples_mv.sum()), self._count + len(samples_mv)
        most = float(samples_mv.max(initial=-math.inf))
        self._least_mv, self._most_mv = min(self._least_mv, least), max(self._most_mv, most)
        if self._typical_mv is None and least < most:
            values = np.sort(samples_mv[: self.OPENING])
            self._typical_mv = float(values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
            if not self._stated:
                self._guess_grid(values[np.diff(values, prepend=-math.inf) > 0])
        if self._grid_mv and not self._stated and not self._on_grid(samples_mv):
            self._grid_mv = 0.0

    def _guess_grid(self, levels_mv: Floats) -> None:
        gap = np.diff(levels_mv).min(initial=math.inf)
        if UV_PER_ADU_RANGE[0] / 1000 <= gap <= self.LARGEST_GRID_MV:
            span = levels_mv[-1] - levels_mv[0]
            self._grid_mv = float(f"{span / np.rint(span / gap):.7g}")
            self._origin_mv = math.remainder(levels_mv[np.abs(levels_mv).argmin()], self._grid_mv)

    def _on_grid(self, samples_mv: Floats) -> bool:
        counts = (samples_mv[:: self.CHECKED_EVERY] - self._origin_mv) / self._grid_mv
        counts -= np.rint(counts)
        return not np.abs(counts).max(initial=0) > self.OFF_GRID_LSB

    def scale(self, filtered: bool, is_undone: bool = False) -> Scale:
        """The recorder's own integers if they fit. Otherwise the finest useful LSB that spans the lead."""
        grid_uv = float(f"{self._grid_mv * 1000:.12g}")  # without the dust of a change of unit
        origin_mv, headroom = self._origin_mv if grid_uv else 0.0, UNDOING_HEADROOM if is_undone else 1.0
        if is_undone and self._count and abs(mean_mv := self._total_mv / self._count - origin_mv) > LEAST_OFFSET_MV:
            origin_mv += mean_mv - (math.remainder(mean_mv, grid_uv / 1000) if grid_uv else 0)
        if not filtered and UV_PER_ADU_RANGE[0] <= grid_uv <= UV_PER_ADU_RANGE[1]:
            offset_mv = self._fitting_offset(grid_uv, origin_mv, headroom)
            if offset_mv is not None:
                return Scale(grid_uv, offset_mv, whole=True)
        lsb_uv = grid_uv * 2.0 ** math.ceil(math.log2(FINE_LSB_UV / grid_uv) - 1e-6) if grid_uv else FINE_LSB_UV
        headroom = max(headroom, FILTER_HEADROOM * filtered)
        while (offset_mv := self._fitting_offset(lsb_uv, origin_mv, headroom)) is None:
            if lsb_uv >= COARSE_LSB_UV:
                return Scale(lsb_uv, self._typical_mv or 0.0)
            lsb_uv *= 2
        return Scale(lsb_uv, offset_mv)

    def _fitting_offset(self, lsb_uv: float, origin_mv: float, headroom: float) -> float | None:
        """The origin if the lead fits around it, or else the count nearest the lead's middle."""
        least, most = ((mv - origin_mv) * 1000 / lsb_uv for mv in (self._least_mv, self._most_mv))
        if least * headroom > -FULL_SCALE_ADU - 1.5 and most * headroom < FULL_SCALE_ADU + 0.5:
            return origin_mv
        if (most - least) * headroom < 2 * FULL_SCALE_ADU + 1.5:
            return origin_mv + math.floor((least + most) / 2 + 0.75) * lsb_uv / 1000
        return None


def choose_scales(lead_set: LeadSet, chunks_mv: Iterable[Floats], filtered: bool) -> list[Scale]:
    """A scale for each lead that spans `chunks_mv`. `filtered` says that a filter comes before the scaling."""
    surveys = [Survey(lead.resolution_mv, lead.offset_mv) for lead in lead_set.leads]
    for chunk_mv in chunks_mv:
        for survey, samples_mv in zip(surveys, np.ascontiguousarray(chunk_mv.T), strict=True):
            survey.feed(samples_mv)
    undone = [lead.verdict.undone_hz > 0 for lead in lead_set.leads]
    return [survey.scale(filtered, is_undone) for survey, is_undone in zip(surveys, undone, strict=True)]


def stated_scale(step_uv: float) -> Scale:
    least, most = UV_PER_ADU_RANGE
    if not least <= step_uv <= most:
        raise InputError(f"--step must be from {least:.3g} to {most:g} uV, not {step_uv:g}")
    return Scale(step_uv)


def lead_setups(lead_set: LeadSet, scales: Sequence[Scale]) -> list[LeadSetup]:
    return [
        LeadSetup(
            lead.name,
            scale.uv_per_adu,
            standard_name(lead.name),
            lead.tp_baseline,
            lead.st_valid,
            lead.verdict.undone_hz,
        )
        for lead, scale in zip(lead_set.leads, scales, strict=True)
    ]
