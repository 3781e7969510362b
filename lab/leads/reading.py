"""`ischemon.read`: a file as a `Recording`."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from ..readers import Files, ReadOptions, open_source
from ..recording import Recording, Samples, Source
from .selection import LeadSet, select_leads


def read(path: Files, **options: Any) -> Recording:
    """Open a recording in any known format, which is told from its content.

    A list of files, or a name such as `a.rhd+b.rhd` or `pig_*.rhd`, reads consecutive files as one recording.

    The keywords say what the file does not: `fs`, `unit`, `gain`, `highpass`, `channels`, `dtype`, `header_bytes`,
    `planar`, `variable`, `block`, `time_unit`, `decimal` and `encoding`, as on the command line.

    The result's `leads` and `signals_mv` are the cardiac channels, and an analysis can choose among all channels.
    Samples are loaded only if `signals_mv` is used; an analysis reads them in blocks.
    """
    return _FileRecording(path, ReadOptions(**options))


class _FileRecording(Recording):
    def __init__(self, path: Files, options: ReadOptions) -> None:
        names = os.fspath(path) if isinstance(path, str | os.PathLike) else [os.fspath(each) for each in path]
        self._arguments = (names, options)
        self._source = open_source(names, options)

    @property
    def source(self) -> Source:
        return self._source

    @property
    def fs(self) -> float:
        return self._cardiac.fs

    @property
    def leads(self) -> list[str]:
        return self._cardiac.names

    @property
    def signals_mv(self) -> Samples:
        return self._loaded

    @cached_property
    def _cardiac(self) -> LeadSet:
        return select_leads(self._source)

    @cached_property
    def _loaded(self) -> Samples:
        signals, at = np.empty((self._cardiac.n_samples, len(self.leads))), 0
        for chunk in self._cardiac.chunks():
            signals[at : at + len(chunk)] = chunk
            at += len(chunk)
        signals.flags.writeable = False  # an analysis reads the file, and would not see a change
        return signals

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def __repr__(self) -> str:
        return f"<Recording in {self._source.name} ({self._source.format})>"
