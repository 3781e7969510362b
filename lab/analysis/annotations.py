"""A result as WFDB annotation files, with sample numbers at the recording's own rate."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ischemon.analysis.saved import SavedResult

EXTENSIONS = ("qrs", "wave", "st")
BEAT_SYMBOLS = {"normal": "N", "premature": "S", "aberrant": "Q", "noisy": "Q", "paced": "/"}
# As in the QT Database: `num` says whether a bracket belongs to a P wave (0), a QRS (1) or a T wave (2).
WAVES = (("p_on_s", "p_peak_s", "p_end_s"), ("qrs_on_s", "r_s", "qrs_end_s"), ("t_on_s", "t_peak_s", "t_end_s"))
PEAK_SYMBOLS = "pNt"


def write_annotations(result: SavedResult, folder: Path, record: str) -> None:
    """Write RECORD.qrs, RECORD.wave and RECORD.st. `chan` counts the analysed leads from 0."""
    fs = result.summary["input"]["fs"]
    beats = result.table("beats", ["beat", "lead", "time_s", "kind", *(mark for wave in WAVES for mark in wave)])
    once = beats.drop_duplicates("beat")
    _write(folder / f"{record}.qrs", fs, once["time_s"], symbol=once["kind"].map(BEAT_SYMBOLS))

    channels = beats["lead"].map({name: i for i, name in enumerate(result.names)}).to_numpy()
    symbols = [symbol for peak in PEAK_SYMBOLS for symbol in f"({peak})"]
    _write(
        folder / f"{record}.wave",
        fs,
        beats[[mark for wave in WAVES for mark in wave]].to_numpy().ravel(),
        symbol=np.tile(symbols, len(beats)),
        chan=np.repeat(channels, len(symbols)),
        num=np.tile(np.repeat(range(len(WAVES)), 3), len(beats)),
    )

    leads = [result.names.index(lead) for lead in result.alarms["lead"]]
    _write(
        folder / f"{record}.st",
        fs,
        result.alarms[["time_s", "end_s"]].to_numpy().ravel(),
        symbol=["s"] * 2 * len(leads),
        chan=np.repeat(leads, 2),
        aux_note=[note for lead in leads for note in (f"(ST{lead}", f"ST{lead})")],
    )


def _write(path: Path, fs: float, times_s: ArrayLike, **fields: Any) -> None:
    """Annotations in order of time, leaving out those that have none."""
    import wfdb

    samples = np.rint(np.asarray(times_s, np.float64) * fs)
    order = np.argsort(samples, kind="stable")
    order = order[samples[order] >= 0]
    if not len(order):
        path.write_bytes(b"\0\0")  # the end mark alone, which wfdb reads but will not write
        return
    sorted_fields = {name: np.asarray(values)[order] for name, values in fields.items()}
    lists = {name: v if v.dtype.kind == "i" else v.tolist() for name, v in sorted_fields.items()}
    # wfdb refuses most punctuation in a name, and the name is not in the file.
    wfdb.wrann("draft", "ann", samples[order].astype(np.int64), fs=fs, write_dir=str(path.parent), **lists)
    path.with_name("draft.ann").replace(path)
