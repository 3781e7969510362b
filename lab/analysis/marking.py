"""A device's markers on their way to an engine: which a recording has, and the frames that they fall on."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import MARKER_DTYPE

from ..readers.markers import Given, Markers, file_beside, names_extension, read_markers
from ..recording import Source

LONGEST_SILENCE_S = 10  # a longer time with no ventricular marker is worth a warning


class MarkerQueue:
    """Hands out the markers of each next block of frames. The first frame lies at `start_s`."""

    def __init__(self, start_s: float, clock_hz: float, markers: Markers | None = None) -> None:
        self._start_s, self._clock_hz, self._n_frames = start_s, clock_hz, 0
        self._frames, self._kinds = np.empty(0), np.empty(0, np.int32)
        if markers:
            self.add(markers)

    def add(self, markers: Markers) -> None:
        frames = np.concatenate([self._frames, np.rint((markers.times_s - self._start_s) * self._clock_hz)])
        order = np.argsort(frames, kind="stable")
        self._frames, self._kinds = frames[order], np.concatenate([self._kinds, markers.kinds])[order]

    def peek(self, n_frames: int) -> NDArray[np.void]:
        """The MARKER_DTYPE records of the next frames."""
        first, stop = self._frames.searchsorted([self._n_frames, self._n_frames + n_frames])
        records = np.empty(stop - first, MARKER_DTYPE)
        records["frame"], records["kind"] = self._frames[first:stop] - self._n_frames, self._kinds[first:stop]
        return records

    def take(self, n_frames: int) -> NDArray[np.void]:
        records = self.peek(n_frames)
        self._n_frames += n_frames
        first = self._frames.searchsorted(self._n_frames)
        self._frames, self._kinds = self._frames[first:], self._kinds[first:]
        return records


def markers_for(source: Source, fs_hz: float, given: Given | None) -> Markers | None:
    return None if given is None else read_markers(given, Path(source.name) if source.files else None, fs_hz)


def control_markers(source: Source, fs_hz: float, given: Given | None) -> Markers | None:
    """A control has its own only where they are named by their extension."""
    has_own = given is not None and names_extension(given) and file_beside(Path(source.name), str(given))
    return markers_for(source, fs_hz, given) if has_own else None


def marker_warnings(markers: Markers, start_s: float, end_s: float, length_s: float) -> list[str]:
    """For the span that is analysed, in a recording of `length_s`."""
    beats_s, warnings = markers.beats_s, []
    if np.mean(beats_s > length_s) > 1 / 10:
        warnings.append(
            f"the markers of {markers.name} run to {beats_s[-1]:g} s, and the recording to {length_s:g} s: "
            "they must be its own, in seconds from its start"
        )
    edges_s = np.concatenate([[start_s], beats_s[(beats_s > start_s) & (beats_s < end_s)], [end_s]])
    at = int(np.diff(edges_s).argmax())
    if edges_s[at + 1] - edges_s[at] > LONGEST_SILENCE_S:
        warnings.append(
            f"{markers.name} has no ventricular marker from {edges_s[at]:.1f} to {edges_s[at + 1]:.1f} s, "
            "and without markers the monitor is blind"
        )
    return warnings
