"""Abbott EP WorkMate and Claris export: an information file for each session, and a file for each channel."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...recording import Block, Source
from ..binary.frames import Frames
from ..options import ReadOptions
from ..shared import limits
from ..shared.channels import Stored, calibrated
from ..shared.clock_text import start_in
from ..shared.files import beside
from ..shared.units import hertz, millivolts_per, quantity
from .decoding import TextFile, header_fields, read_text
from .row_parser import counts_layout
from .sample_table import Store, Table

_CHANNEL_FILE = re.compile(r"(?P<label>.+?)\.Session (?P<session>\d+) - Page [\d.]+\.(?:TXT|BIN)", re.IGNORECASE)
_PROBE_VALUES = 20_000


def is_information(head: str) -> bool:
    return bool(re.search(r"^(Channel|Signal) Resolution *=", head, re.MULTILINE | re.IGNORECASE))


def information_of(path: Path) -> Path | None:
    match = _CHANNEL_FILE.fullmatch(path.name)
    return beside(path, f"Session {match['session']} Information.TXT") if match else None


def read(path: Path, options: ReadOptions) -> Source:
    """The whole session, whichever of its files is named."""
    information = information_of(path) or path
    text = read_text(information, options.encoding)
    fields = header_fields(text, "=")
    fs = hertz(fields.get("sample rate", ""))
    size, unit = quantity(fields.get("channel resolution") or fields.get("signal resolution", "")) or (0.0, "")
    mv_per_count = millivolts_per(f"{size}{unit.partition('/')[0] or 'nV'}")
    if not mv_per_count:
        raise InputError(f"{information}: gives no usable resolution in nV/LSB")

    files, warnings = _channel_files(information, text, path.suffix)
    channels, store = [], Store()
    for file, label in files.items():
        n_samples, stored = _samples(file, options, store, warnings)
        channels.append(calibrated(label, fs, n_samples, stored, "mV", scale=mv_per_count, counts=True))
    warnings += [f"the file of {channel.name} holds no samples" for channel in channels if not channel.n_samples]
    if len({channel.n_samples for channel in channels if channel.n_samples}) > 1:
        warnings.append("the channels differ in length; the shorter ones end in invalid samples")
    start = start_in(fields.get("time", ""))
    return Source(
        str(path), "EP WorkMate", (Block(tuple(channels)),), (information, *files), tuple(warnings), start=start
    )


def _channel_files(information: Path, text: str, suffix: str) -> tuple[dict[Path, str], list[str]]:
    """Each file with its label: first those that the information file lists, then the rest of its session."""
    listed = [line.strip(' \t,;"').rpartition("=")[2].rpartition("\\")[2].strip() for line in text.split("\n")]
    listed = [name for name in listed if _CHANNEL_FILE.fullmatch(name[:256])]
    limits.check_count(information, len(listed), "channels", limits.MAX_CHANNELS)
    session = re.search(r"Session (\d+)", f"{information.name} {' '.join(listed)}", re.IGNORECASE)
    present = {}
    # Where both forms were exported, that of the named file sorts last and wins.
    for file in sorted(information.parent.iterdir(), key=lambda file: (file.suffix.lower() == suffix.lower(), file)):
        match = _CHANNEL_FILE.fullmatch(file.name)
        if match and session and match["session"] == session[1] and file.is_file():
            present[file.stem.lower()] = (file, match["label"])
    if not present:
        raise InputError(f"{information}: describes a WorkMate session, but none of its channel files is beside it")
    limits.check_channels(information, len(present))
    stems = [name[:-4].lower() for name in listed]
    warnings = [f"the channel file {name!r} is missing" for name in listed if name[:-4].lower() not in present]
    return dict(present[stem] for stem in (*stems, *present) if stem in present), warnings


def _samples(file: Path, options: ReadOptions, store: Store, warnings: list[str]) -> tuple[int, Stored]:
    if file.suffix.lower() == ".txt":
        text = TextFile(file, options.encoding)
        table = Table(text, counts_layout(text.head, 1, ";"), store).extend(text.spans())
        warnings += [f"{file.name}: {warning}" for warning in table.warnings]
        return table.n_rows, table.column(0)
    frames = Frames(file, "<i4", 1)
    if _is_two_byte(frames.column(0)(0, min(frames.count, _PROBE_VALUES))):
        raise InputError(
            f"{file}: seems to hold two-byte samples, which have another scale; "
            "read it with --dtype int16 --channels 1 --unit uV and --fs"
        )
    if frames.spare_bytes:
        warnings.append(f"{file.name} is truncated: its last sample is incomplete and was left out")
    return frames.count, frames.column(0)


def _is_two_byte(words: NDArray[np.int32]) -> bool:
    """Whether the halves of each word are neighbouring samples. Of a true word, the low half moves far more."""
    low, high = words[np.abs(words.astype(np.int64)) < 2**31 - 1].view("<i2").reshape(-1, 2).T.astype(np.float64)
    return len(low) > 100 and bool(np.abs(np.diff(high)).mean() > 0.5 * np.abs(np.diff(low)).mean())
