"""What the numbers in a stream's frames are, and the chain and decoder that follow from it."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..analysis.excerpt import Input, Request, source_of
from ..errors import InputError
from ..leads import select_leads
from ..readers import ReadOptions
from ..readers.shared.units import millivolts_per, quantity
from ..settings import Settings
from .chain import FINEST_STEP_UV, LiveChain, live_channel
from .frames import BinaryDecoder, Decoder
from .lines import TextDecoder, signal_columns
from .packets import PacketDecoder


class Layout:
    """`options` describes the channels as for a raw or text file: once for all, or once for each, with its unit.

    `names` leaves out the clock that a line of text may hold.
    """

    def __init__(self, options: Sequence[ReadOptions], framed: bool = False) -> None:
        self._options, self.framed = options, framed
        common = options[0]
        self.fs, self.is_text = common.fs or 0, common.dtype is None
        self._cells = cells = common.channel_names or [f"ch{n + 1}" for n in range(common.n_channels or 0)]
        kept = signal_columns(cells) if self.is_text else range(len(cells))
        self.names = [cells[at] for at in kept]
        if len(options) == len(cells):
            options = [options[at] for at in kept]
        if len(options) not in (1, len(self.names)):
            raise InputError(f"--unit gives {len(options)} units for {len(self.names)} channels")
        if framed and self.is_text:
            raise InputError("--framed packets hold int16, so it does not go with --text")
        units = [str(each.unit) for each in options] * (len(self.names) // len(options))
        self.mv_per_value = np.array([millivolts_per(unit) for unit in units]) / (common.gain or 1)
        self.are_counts = [not self.is_text or quantity(unit) is not None for unit in units]

    def decoder(self) -> Decoder:
        if self.is_text:
            return TextDecoder(self._cells, self._options[0].decimal)
        return (PacketDecoder if self.framed else BinaryDecoder)(len(self.names), self.fs)

    def chain(
        self, name: str, settings: Settings, request: Request, step_uv: float | None = None, prime: bool = False
    ) -> LiveChain:
        common = self._options[0]
        steps_mv = np.abs(self.mv_per_value)
        fits = self.are_counts & ((1000 * steps_mv >= FINEST_STEP_UV) | (not self.is_text))
        channels = [
            live_channel(channel, self.fs, step_mv if fit else None, common.highpass)
            for channel, step_mv, fit in zip(self.names, steps_mv.tolist(), fits, strict=True)
        ]
        is_like_a_file = len(self._options) == 1 and not self.framed
        if request.control is not None and is_like_a_file and not _describes_itself(request.control):
            request = dataclasses.replace(request, read=common)  # it is then an earlier session, saved
        return LiveChain(name, channels, settings, request, step_uv, prime)


def _describes_itself(recording: Input) -> bool:
    try:
        select_leads(source_of(recording, ReadOptions()))
    except InputError:
        return False
    return True
