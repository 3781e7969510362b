"""What spoils a measurement, found while the samples stream by: clipping, dead leads, invalid samples and hum."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ischemon.recording import Samples

_MAINS_HZ = (50, 60)
_NEIGHBOURS_HZ = (-4, -3, 3, 4)  # beyond the main lobe of a one-second Hann window
_HUM_MV = 0.02  # amplitude; a fifth of the ST shift that counts as ischemia
_HUM_CONTRAST = 10  # in power, over the neighbouring frequencies
_DEAD_MV = 0.02  # peak to peak
_RAIL_RUN_S = 0.004
_RAIL_CONTRAST = 5
_RAIL_BAND = 0.02  # of the lead's range


class _Rail:
    """The samples at one extreme of a lead. A rail holds far more of them than any level just inside it."""

    def __init__(self, run: int) -> None:
        self.level, self.count, self._held, self._inside, self._run = -np.inf, 0, 0, 0, run

    def feed(self, values: Samples, top: float, span: float) -> None:
        """`top` is the largest of `values`, and `span` the range of the lead so far."""
        if top > self.level:
            self.level, self.count, self._held, self._inside = top, 0, 0, 0
        if top < self.level or not span:
            return
        near = np.flatnonzero(values >= top - _RAIL_BAND * span)
        on = values[near] == top
        at, inside = near[on], values[near[~on]]
        self.count += len(at)
        self._held += int(
            np.count_nonzero(at[self._run - 1 :] - at[: max(len(at) - self._run + 1, 0)] == self._run - 1)
        )
        if len(at) >= self._run and len(inside):
            self._inside += int(np.unique(inside, return_counts=True)[1].max())

    def clips(self, resting: float) -> bool:
        """A noiseless signal may rest on its own extreme, which is no rail."""
        return self._held >= 2 and self.count > _RAIL_CONTRAST * self._inside and self.level != resting


class QualityCheck:
    """Feed it the leads in mV, in blocks of any size, before any filter. Then ask for its warnings."""

    def __init__(self, names: Sequence[str], fs: float) -> None:
        self._names = list(names)
        self._n_samples = 0
        self._invalid = np.zeros(len(names), np.int64)
        self._lowest, self._highest = np.full(len(names), np.inf), np.full(len(names), -np.inf)
        run = max(round(_RAIL_RUN_S * fs), 3)
        self._rails = [(_Rail(run), _Rail(run)) for _ in names]

        self._second = max(round(fs), 1)
        self._pending = np.empty((len(names), 0))  # less than a second, waiting for the next block
        self._mains = [hertz for hertz in _MAINS_HZ if hertz + max(_NEIGHBOURS_HZ) < fs / 2 <= 50_000]
        tones = np.add.outer(self._mains, (0, *_NEIGHBOURS_HZ)).reshape(-1)
        taper = np.hanning(self._second + 2)[1:-1]
        waves = np.exp(2j * np.pi * np.outer(np.arange(self._second) / fs, tones)) * (2 * taper / taper.sum())[:, None]
        waves -= waves.mean(axis=0)  # deaf to an offset
        self._waves = np.hstack([waves.real, waves.imag])
        self._seconds = np.zeros(len(names), np.int64)
        self._hum_seconds = np.zeros((len(names), len(self._mains)), np.int64)
        self._hum_mv = np.zeros((len(names), len(self._mains)))  # summed over those seconds

    def feed(self, chunk_mv: NDArray[np.floating]) -> None:
        leads = np.ascontiguousarray(chunk_mv.T, np.float64)
        if not leads.size:
            return
        self._n_samples += leads.shape[1]
        for index, values in enumerate(leads):
            self._feed_extremes(index, values)
        if not self._mains:
            return
        lacking = -self._pending.shape[1] % self._second
        self._pending, leads = np.hstack([self._pending, leads[:, :lacking]]), leads[:, lacking:]
        if self._pending.shape[1] % self._second == 0:
            whole = leads.shape[1] // self._second * self._second
            self._feed_seconds(self._pending)
            self._feed_seconds(leads[:, :whole])
            self._pending = leads[:, whole:].copy()

    def warnings(self, notch_hz: float | None = None) -> list[str]:
        """Hum at `notch_hz` is not reported, as the notch removes it."""
        dead = ~(self._highest - self._lowest >= _DEAD_MV) & (self._n_samples > 0)
        clipped, invalid = {}, {}
        for index in map(int, np.flatnonzero(~dead)):
            rails = zip((-1, 1), self._rails[index], strict=True)
            if found := [(sign * rail.level, rail.count) for sign, rail in rails if rail.clips(resting=0.0)]:
                levels = " and ".join(f"{level:.4g}" for level, _ in found)
                clipped[index] = f"{self._share(sum(count for _, count in found))} of samples at {levels} mV"
            if self._invalid[index]:
                invalid[index] = self._share(int(self._invalid[index]))
        warnings = [
            self._listed("dead (flat or invalid throughout):", dict.fromkeys(map(int, np.flatnonzero(dead)), "")),
            self._listed("clipping distorts amplitudes and slopes in", clipped),
            self._listed("invalid samples in", invalid),
        ]
        for tone, hertz in enumerate(self._mains):
            seconds = self._hum_seconds[:, tone]
            humming = map(int, np.flatnonzero((4 * seconds > self._seconds) & (hertz != notch_hz)))
            sizes = {index: f"{1000 * self._hum_mv[index, tone] / seconds[index]:.0f} uV" for index in humming}
            warnings.append(self._listed(f"mains hum at {hertz} Hz, which --notch {hertz} removes, in", sizes))
        return [warning for warning in warnings if warning]

    def _feed_extremes(self, index: int, values: Samples) -> None:
        low, high = float(values.min()), float(values.max())
        if np.isnan(low):
            self._invalid[index] += np.count_nonzero(np.isnan(values))
            low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
            if np.isnan(low):
                return
        self._lowest[index], self._highest[index] = min(self._lowest[index], low), max(self._highest[index], high)
        span = float(self._highest[index] - self._lowest[index])
        floor, ceiling = self._rails[index]
        if -low >= floor.level:
            floor.feed(-values, -low, span)
        ceiling.feed(values, high, span)

    def _feed_seconds(self, leads: Samples) -> None:
        for index, values in enumerate(leads if leads.size else ()):
            parts = (values.reshape(-1, self._second) @ self._waves) ** 2
            power = parts.reshape(len(parts), 2, len(self._mains), -1).sum(axis=1)
            line, beside = power[..., 0], power[..., 1:].mean(axis=-1)
            hums = (line > _HUM_MV**2) & (line > _HUM_CONTRAST * beside)
            self._seconds[index] += np.count_nonzero(~np.isnan(line[:, 0]))
            self._hum_seconds[index] += hums.sum(axis=0)
            self._hum_mv[index] += np.sqrt(line).sum(axis=0, where=hums)

    def _share(self, count: int) -> str:
        percent = 100 * count / self._n_samples
        return f"{percent:.1f} %" if percent >= 0.1 else "under 0.1 %"

    def _listed(self, finding: str, details: dict[int, str]) -> str:
        leads = [
            f"{self._names[index]} ({detail})" if detail else self._names[index] for index, detail in details.items()
        ]
        return f"{finding} {', '.join(leads)}" if leads else ""
