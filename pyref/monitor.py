"""The whole chain in floating point, behind the interface of the core's monitor."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .events import Events, Log
from .history import History, as_frames
from .interface import MarkerKind, Records, read_config
from .plan import Plan
from .schedule import Chain, Learnt
from .sense.front import Front
from .spot import SpotChain
from .window import Window


class Monitor:
    """Takes the core's records, whose fields may be unrounded, and samples in adu with NaN for invalid ones.

    It works on the whole signal at once, so it keeps every frame and gives all its events at `flush`.
    """

    def __init__(self, config: Records, leads: Records) -> None:
        self._config = read_config(config, leads)
        self._learnt = Learnt(self._config)
        self._front = Front(self._config)
        self._chain: Chain | None = None
        self.tap: Callable[[Events, list[Window]], object] | None = None  # is given what `flush` has found
        self._begin(0)

    def _begin(self, sample: int) -> None:
        self._frames = [np.empty((0, len(self._config.leads)))]
        self._markers: list[tuple[int, int]] = []
        self._n_frames = 0
        self._log = Log(sample)
        self._has_ended = False

    def _run(self) -> Chain:
        samples = self._front.samples(np.concatenate(self._frames), self._has_ended)
        markers = [(self._front.sample_of(frame), kind) for frame, kind in self._markers]
        kind = SpotChain if Plan.of(self._config).spot_checks else Chain
        chain = self._chain = kind(self._config, self._learnt, History(self._config, samples), markers, self._log)
        chain.run()
        return chain

    def push(self, frames_adu: ArrayLike, markers: Records | None = None, /) -> Events:
        """Takes frames, samples by leads, and their markers. After `flush` they are ignored until a rewind."""
        self._frames.append(as_frames(frames_adu, self._config))
        done, n_frames = 0, len(self._frames[-1])
        for frame, kind in [] if markers is None else markers.tolist():
            if done <= frame < n_frames and kind in list(MarkerKind):
                self._markers.append((self._n_frames + (done := frame), kind))
        self._n_frames += n_frames
        return Log().events()

    def rewind(self, sample: int = 0, /) -> None:
        """Starts a new signal, whose first frame is number `sample`, keeping learnt amplitudes and templates."""
        if not self._has_ended:
            self._run()
        self._begin(sample)
        if self._chain:
            self._chain.alarms.cut_short(self._log)

    def flush(self) -> Events:
        """Ends the signal and returns its events."""
        if self._has_ended:
            return Log().events()
        self._has_ended = True
        self._run().flush()
        events = self._log.events()
        if self.tap:
            self.tap(events, self._log.windows)
        return events
