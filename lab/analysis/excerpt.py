"""Opening an input, and choosing its leads and samples."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..algorithm.folder import Definition
from ..errors import InputError
from ..leads import LeadSet, select_leads
from ..leads.selection import Exclusion
from ..readers import Files, open_source
from ..readers.markers import Given, Markers
from ..readers.options import ReadOptions
from ..recording import Recording, Source
from .marking import control_markers, markers_for

Input = Recording | Files


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to read an input, and which of its leads and seconds to use."""

    read: ReadOptions = field(default_factory=ReadOptions)
    leads: str | Sequence[str] | None = None
    triangle: bool = False
    augmented: bool = False
    start_s: float | None = None
    end_s: float | None = None
    control: Input | None = None
    algorithm: Definition | None = None
    exclude: Sequence[Exclusion] = ()
    markers: Given | None = None

    def select(self, source: Source, control: Source | None = None) -> LeadSet:
        """The leads. Those that are learnt from the signal are learnt from `control`, if it is given."""
        return select_leads(source, self.leads, triangle=self.triangle, augmented=self.augmented, control=control)


class Excerpt(NamedTuple):
    """The part of a recording that is analysed, and the device's markers if they stand in for our detector."""

    source: Source
    lead_set: LeadSet
    samples: range
    markers: Markers | None = None


def open_excerpts(recording: Input, request: Request) -> tuple[Excerpt, Excerpt | None]:
    """What `request` asks for of the recording, and of its control if it names one."""
    source = source_of(recording, request.read)
    control = None if request.control is None else source_of(request.control, request.read)
    lead_set = request.select(source, control)
    samples = sample_range(source.name, lead_set, request.start_s, request.end_s)
    markers = markers_for(source, lead_set.fs, request.markers)
    excerpt = Excerpt(source, _without(lead_set, request.exclude, samples), samples, markers)
    return excerpt, control_excerpt(control, request, lead_set.names) if control else None


def _without(lead_set: LeadSet, spans: Sequence[Exclusion], samples: range) -> LeadSet:
    """The leads without those parts of `spans` that lie in `samples`."""
    first_s, last_s, length_s = (n / lead_set.fs for n in (samples.start, samples.stop, lead_set.n_samples))
    cut = (span._replace(start_s=max(span.start_s, first_s), end_s=min(span.end_s, last_s)) for span in spans)
    warnings = [
        f"the span to exclude from {span.start_s:g} s lies beyond the recording's {length_s:g} s"
        for span in spans
        if span.start_s >= length_s
    ]
    excluded = tuple(span for span in cut if span.start_s < span.end_s)
    return replace(lead_set, excluded=excluded, warnings=(*lead_set.warnings, *warnings[:3]))


def control_excerpt(source: Source, request: Request, names: Sequence[str]) -> Excerpt:
    """The whole of a control recording, in the leads `names`."""
    lead_set = request.select(source)
    if [name.lower() for name in lead_set.names] != [name.lower() for name in names]:
        lead_set = select_leads(source, names)
    return Excerpt(source, lead_set, range(lead_set.n_samples), control_markers(source, lead_set.fs, request.markers))


def source_of(recording: Input, options: ReadOptions) -> Source:
    if isinstance(recording, Recording):
        return recording.source
    names = recording if isinstance(recording, list | tuple) else [recording]
    if all(isinstance(name, str | os.PathLike) for name in names):
        return open_source(recording, options)
    raise TypeError(f"need a path or a Recording(signals_mv, fs, leads), not {type(recording).__name__}")


def sample_range(name: str, lead_set: LeadSet, start_s: float | None, end_s: float | None) -> range:
    """The samples from `start_s` to `end_s`. An end beyond the recording's is the recording's."""
    length_s = lead_set.n_samples / lead_set.fs
    start_s, end_s = start_s or 0.0, math.inf if end_s is None else end_s
    if not 0 <= start_s < length_s:
        raise InputError(f"{name}: the start, {start_s:g} s, lies outside the recording's 0 to {length_s:g} s")
    start = round(start_s * lead_set.fs)
    if not end_s > start_s or (stop := round(min(end_s, length_s) * lead_set.fs)) <= start:
        raise InputError(f"{name}: no samples lie between the start, {start_s:g} s, and the end, {end_s:g} s")
    return range(start, stop)
