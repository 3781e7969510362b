"""Keeping a stream within the core's 16 bits, though its offset cannot be known ahead as a file's can."""

from collections.abc import Sequence

import numpy as np

from ..analysis.filters import Floats
from ..analysis.scaling import FULL_SCALE_ADU, Scale


class Centring:
    """Takes `zero_mv` off each lead. A lead that always fits keeps a zero of 0.

    The zero moves to the first valid sample if that does not fit. It moves to the median of a second that did not fit,
    if that median lies beyond half the range: a spike or a shock is clipped instead.
    """

    def __init__(self, scales: Sequence[Scale], second_frames: int) -> None:
        self._step_mv = np.array([scale.uv_per_adu / 1000 for scale in scales])
        self._most_mv = (FULL_SCALE_ADU + 0.5) * self._step_mv
        self._second = np.empty((second_frames, len(scales)))
        self._n_held = 0
        self._unseen = np.ones(len(scales), bool)
        self.zero_mv = np.zeros(len(scales))

    def __call__(self, block_mv: Floats) -> Floats:
        for lead in np.flatnonzero(self._unseen).tolist():
            if len(valid_mv := block_mv[~np.isnan(block_mv[:, lead]), lead]):
                self._unseen[lead] = False
                self._move(lead, valid_mv[0], self._most_mv[lead])
        centred_mv, at = np.empty_like(block_mv), 0
        while at < len(block_mv):
            part_mv = block_mv[at : at + len(self._second) - self._n_held] - self.zero_mv
            centred_mv[at : at + len(part_mv)] = self._second[self._n_held : self._n_held + len(part_mv)] = part_mv
            at, self._n_held = at + len(part_mv), (self._n_held + len(part_mv)) % len(self._second)
            if not self._n_held and (beyond := np.abs(self._second) > self._most_mv).any():
                for lead in np.flatnonzero(beyond.any(axis=0)).tolist():
                    self._move(lead, np.nanmedian(self._second[:, lead]), self._most_mv[lead] / 2)
        return centred_mv

    def _move(self, lead: int, by_mv: float, least_mv: float) -> None:
        if abs(by_mv) > least_mv:
            self.zero_mv[lead] += np.rint(by_mv / self._step_mv[lead]) * self._step_mv[lead]
