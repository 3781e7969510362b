"""What a study keeps of one recording, and its stored form."""

import dataclasses
import zipfile
import zlib
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from ..output import replacing

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Measured:
    """Times count from the inflation, or from the start of the part of a control that is used."""

    leads: pd.DataFrame  # lead, standard, group
    beats: pd.DataFrame  # time_s, lead, and each index of each usable beat
    seconds: pd.DataFrame  # time_s, lead, and the monitor's 1 Hz series; the PCA leads too
    gains: pd.DataFrame  # lead, feature, transition_s, and time_s and gain of each new high of the GLRT
    averaged: pd.DataFrame  # as `averaged_beats.averaged_beats`
    delineators: pd.DataFrame  # group, method, mark, difference_ms, count
    hours: pd.DataFrame  # hour, lead, n_beats, ischemic_index
    events: pd.DataFrame  # event_s, time_s from the event, lead, ischemic_index
    simulation: pd.DataFrame  # as `distorted_template.simulation_tests`; first controls only
    rhythm: pd.DataFrame  # one row: duration_s, beats, ectopics, rate_bpm
    alarms: pd.DataFrame  # as `device.run_detectors`, on the recording's own clock
    coverage: pd.DataFrame  # the same; empty if the core's detectors were not run
    notes: pd.DataFrame  # warning
    steps: pd.DataFrame = dataclasses.field(default_factory=pd.DataFrame)  # feature, lsb: of a user's own series

    def save(self, path: Path) -> None:
        """As plain arrays, which load without running any code."""
        arrays = {
            f"{field.name}.{name}": column.to_numpy(None if pd.api.types.is_numeric_dtype(column) else str)
            for field in fields(self)
            for name, column in getattr(self, field.name).items()
        }
        with replacing(path) as draft:
            np.savez_compressed(draft, **arrays)

    @staticmethod
    def load(path: Path) -> "Measured | None":
        """None if the file is absent or damaged."""
        tables: dict[str, dict[str, np.ndarray]] = {field.name: {} for field in fields(Measured)}
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                for key in arrays.files:
                    table, _, column = key.partition(".")
                    tables[table][column] = arrays[key]
            measured = Measured(**{name: pd.DataFrame(columns) for name, columns in tables.items()})
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error):
            return None
        return measured if len(measured.rhythm) else None
