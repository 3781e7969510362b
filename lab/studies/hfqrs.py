"""High-frequency QRS of one recording, a row for each averaged beat and lead."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ischemon.pyref.papers.averaging import BLOCK_S, MAX_NOISE_UV, MIN_CORRELATION, TEMPLATE_BEATS, meets_noise_criteria
from ischemon.pyref.papers.high_frequency import BANDS_HZ, Band

from .. import __version__
from ..analysis.prepare import Prepared
from ..analysis.run import run_into
from ..analysis.tables import Columns, data_frame
from ..errors import InputError
from ..output import atomic_folder, json_text, write_text
from ..progress import progress
from .averaged_beats import (
    INDICES,
    Method,
    averaged_beats,
    band_column,
    recorded_rates_hz,
    species_warnings,
    standard_band,
)
from .tables import write_table

FORMAT_VERSION = 1
_COLUMNS = ["time_s", "lead", *INDICES, "noise_uv", "accepted", "n_beats", "qrs_ms"]
_NEEDED = ("time_s", "lead", "usable", "qrs_on_s", "qrs_end_s")


class HighFrequency(NamedTuple):
    """What hfqrs.csv, hfqrs_bands.csv and hfqrs.json hold."""

    table: pd.DataFrame
    bands: pd.DataFrame | None
    summary: dict[str, Any]

    def write(self, folder: str | os.PathLike[str]) -> None:
        with atomic_folder(folder, stale=["hfqrs_bands.csv"], kind="hfqrs") as draft:
            write_table(self.table, draft / "hfqrs.csv")
            if self.bands is not None:
                write_table(self.bands, draft / "hfqrs_bands.csv")
            write_text(draft / "hfqrs.json", json_text(self.summary))


def high_frequency_qrs(
    prepared: Prepared, method: Method | None = None, *, engine: str = "fixed", all_bands: bool = False
) -> HighFrequency:
    """Noise is judged against the control's, or without one against that of the recording's own baseline."""
    method, warnings = method or Method(), _check_rate(prepared)
    table, run = _averaged(prepared, engine, method, BANDS_HZ if all_bands else ())
    if prepared.control:
        _check_rate(prepared.control)
        resting = _averaged(prepared.control, engine, method._replace(exponential=False), ())[0]
        resting["lead"] = resting["lead"].map(dict(zip(prepared.control.names, prepared.names, strict=True)))
        usual_uv = resting.groupby("lead")["noise_uv"].median()
    else:
        usual_uv = _baseline_noise(table, prepared.start_s + prepared.settings.baseline_s)
    table["accepted"] = meets_noise_criteria(table["noise_uv"].to_numpy(), usual_uv.reindex(table["lead"]).to_numpy())
    summary = {
        "format_version": FORMAT_VERSION,
        "program_version": __version__,
        **{key: run[key] for key in ("input", "control", "engine", "settings")},
        "averaging": "exponential" if method.exponential else "ensemble",
        "follow_template": method.follow_template,
        "rows": len(table),
        "accepted": int(table["accepted"].sum()),
        "warnings": [*warnings, *species_warnings(prepared), *_gaps(table), *prepared.warnings],
    }
    return HighFrequency(table[_COLUMNS], _long_bands(table) if all_bands else None, summary)


def _check_rate(prepared: Prepared) -> list[str]:
    """Refuse a recording that is too slow in every lead, and warn of single leads that are."""
    rates_hz, (band, least_hz) = recorded_rates_hz(prepared), standard_band(prepared)
    need = f"the {band} band needs at least {least_hz:.0f} Hz"
    if rates_hz.max() < least_hz:
        raise InputError(f"{prepared.source.name}: its sampling rate, {rates_hz.max():g} Hz, is too low: {need}")
    slow = [name for name, rate_hz in zip(prepared.names, rates_hz, strict=True) if rate_hz < least_hz]
    return [f"the rate is too low in {', '.join(slow)}: {need}"] if slow else []


def _averaged(
    prepared: Prepared, engine: str, method: Method, bands: tuple[Band, ...]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Whole blocks of ten seconds; a recording shorter than that is one block."""
    parts: list[Columns] = []
    length_s = prepared.end_s - prepared.start_s
    with progress(length_s, "finding beats") as advance:
        run = run_into(
            prepared, engine, lambda beats: parts.append({c: beats[c] for c in _NEEDED}), lambda series: None, advance
        )
    edges_s = np.minimum(
        prepared.start_s + BLOCK_S * np.arange(max(round(length_s, 3) // BLOCK_S, 1) + 1), prepared.end_s
    )
    with progress(length_s, "averaging") as advance:
        table = averaged_beats(prepared, data_frame(parts), edges_s, method, bands, advance)
    return table, run


def _baseline_noise(table: pd.DataFrame, baseline_end_s: float) -> pd.Series:
    """By lead, the median noise of the baseline's quiet beats; of all quiet beats where the baseline has none."""
    quiet = table[table["noise_uv"] <= MAX_NOISE_UV]
    early = quiet[quiet["time_s"] <= baseline_end_s]
    return early.groupby("lead")["noise_uv"].median().combine_first(quiet.groupby("lead")["noise_uv"].median())


def _gaps(table: pd.DataFrame) -> Iterator[str]:
    empty = (table["n_beats"] == 0).groupby(table["lead"], sort=False).mean()
    if leads := ", ".join(empty.index[empty == 1]):
        yield f"nothing to average in {leads}: a template needs {TEMPLATE_BEATS} normal beats in a row that match"
    if leads := ", ".join(empty.index[(empty > 0) & (empty < 1)]):
        yield (
            f"some rows are empty in {leads}: no normal beat there correlates with the template by {MIN_CORRELATION} "
            "(--follow-template keeps a QRS that changes gradually)"
        )


def _long_bands(table: pd.DataFrame) -> pd.DataFrame:
    bands = pd.DataFrame(BANDS_HZ, columns=["f0_hz", "f1_hz"])
    long = table[["time_s", "lead", "accepted"]].merge(bands, how="cross")
    return long.assign(hf_rms_uv=table[list(map(band_column, BANDS_HZ))].to_numpy().ravel())
