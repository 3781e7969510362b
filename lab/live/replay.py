"""Playing a recording as 16-bit frames."""

import time
from collections.abc import Callable, Iterator

from ..analysis.conversion import Conditioner, Converter, Frames
from ..analysis.scaling import choose_scales, stated_scale
from ..leads import LeadSet
from ..progress import Advance, ignore

PART_S = 0.02


class Replay:
    """By default the frames are the file's own counts, at its own rate."""

    def __init__(
        self, lead_set: LeadSet, samples: range, rate_hz: float | None = None, step_uv: float | None = None
    ) -> None:
        self._lead_set, self._samples = lead_set, samples
        self._conditioner = Conditioner(lead_set.fs, rate_hz or lead_set.fs, 0, len(lead_set.leads))
        self.fs, self.duration_s = self._conditioner.clock_hz, len(samples) / lead_set.fs
        if step_uv is None:
            chunks_mv = lead_set.chunks(samples.start, samples.stop)
            self.scales = choose_scales(lead_set, chunks_mv, self._conditioner.filters)
        else:
            self.scales = [stated_scale(step_uv)] * len(lead_set.leads)
        self._convert = Converter(self.scales, "fixed")
        self.clipped = self._convert.clipped

    def play(self, encode: Callable[[Frames], bytes], speed: float, advance: Advance = ignore) -> Iterator[bytes]:
        """At `speed` times real time, or as fast as possible for 0. Each part is timed from the start: no drift."""
        began, n_sent = time.monotonic(), 0
        size = max(round(PART_S * self.fs * speed), 1) if speed else 8192
        for block in self._blocks():
            for part in (block[first : first + size] for first in range(0, len(block), size)):
                n_sent += len(part)
                if speed:
                    time.sleep(max(began + n_sent / (self.fs * speed) - time.monotonic(), 0))
                yield encode(part)
                advance(len(part) / self.fs)

    def _blocks(self) -> Iterator[Frames]:
        chunks_mv = self._lead_set.chunks(self._samples.start, self._samples.stop)
        return map(self._convert, self._conditioner.over(chunks_mv))
