"""Which files are ours to replace.

Each folder that we write to has a hidden ledger, with a line of JSON for each file: its name, its SHA-256, and the kind
of output that it is part of. A file is replaced or removed only by the same kind of output, and only while it is as it
was written. Lines are only ever appended, so that commands may share a folder.

Outputs from before the ledger, or copied without it, are known by signs. A sign cannot show that nobody has edited a
file, so such a file is kept in `SET_ASIDE`.
"""

import contextlib
import hashlib
import json
import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

LEDGER = ".ischemon-outputs"
SET_ASIDE = "ischemon-replaced"
FORMAT_VERSION = 1

Standing = Literal["free", "unproven", "changed", "foreign"]

_PROGRAM, _PAGE = r'"program_version": "', r"· ischemon</title>"
_SIMULATED = r'"simulated": true'
_SIGN_BYTES = 1 << 24
# By kind of output: the name of a file, the file that tells ({stem} and {name} are the first's), and what that holds.
_SIGNS: dict[str, list[tuple[str, str, str]]] = {
    "": [
        (r".*\.(png|svg|pdf)", "{name}", r"Matplotlib ?v"),
        (r".*", "{name}", rf"(?m){_PAGE}|^# Settings for ischemon --config"),
    ],
    "result": [
        (r"(beats|series|alarms|shifts)\.csv|summary\.json|.*\.(qrs|wave|st)", "summary.json", _PROGRAM),
        (r"report\.html", "{name}", _PAGE),
    ],
    "hfqrs": [(r"hfqrs.*", "hfqrs.json", _PROGRAM)],
    "study": [(r"study\.json", "{name}", _PROGRAM), (r".*", "study.json", r'(?s)"files": \[.*"{name}"')],
    "simulation": [
        (r".*\.(hea|dat|atr)", "{stem}.hea", r"Simulated by ischemon"),
        (r".*\.truth\.(csv|json)", "{stem}.json", _SIMULATED),
        (r"manifest\.csv", "{name}", r"\ns001,\w+,s001_control\.hea,"),
        (r".*\.csv", "{stem}.truth.json", _SIMULATED),
    ],
    "vectors": [(r".*\.(in|out)|frames\.i16|vectors\.json", "vectors.json", r'"in_sha256"')],
    "export": [(r".*", f"{up}ischemon_config.h", r"Your settings, as ischemon") for up in ("", "../")],
}
# The CRC-32 of each file that the last release without a ledger exported, the config apart.
_EXPORTED = """
c562ffed 00d64a45 dde15524 25957fa4 149f124c c639b29d 03f30d11 2157bb92 c547ffec 6c6176e1
1ea1e2a8 b347b1d4 67e6eff4 14a9f673 6467a4d4 257a812c c38c0377
"""


class Entry(NamedTuple):
    name: str
    kind: str
    sha256: str

    @staticmethod
    def of(file: Path, kind: str, name: str | None = None) -> "Entry":
        with file.open("rb") as opened:
            return Entry(name or file.name, kind, hashlib.file_digest(opened, "sha256").hexdigest())


class Ledger:
    """That of one folder, as it was when it was read. A damaged line counts for nothing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries: dict[str, list[Entry]] = {}
        for line in _text(folder / LEDGER, -1).splitlines():
            with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
                fields = json.loads(line)
                self.entries.setdefault(fields["name"], []).append(Entry(*(fields[key] for key in Entry._fields)))

    def standing(self, name: str, kind: str) -> Standing:
        """How an output of this kind must treat what has this name. An empty file holds nothing to lose."""
        file = self.folder / name
        if file.is_symlink() or file.is_dir():
            return "foreign"
        if not (file.exists() and file.stat().st_size):
            return "free"
        if name not in self.entries:
            return self._by_signs(file, kind)
        if not any(entry.kind == kind for entry in self.entries[name]):
            return "foreign"
        return "free" if Entry.of(file, kind) in self.entries[name] else "changed"

    def add(self, entries: Iterable[Entry]) -> None:
        append(self.folder, [entry for entry in entries if entry not in self.entries.get(entry.name, ())])

    def _by_signs(self, file: Path, kind: str) -> Standing:
        is_session = '\n  "notes": ' in _text(self.folder / "summary.json")
        if is_session and (kind == "result" or file.name == "report.html"):
            return "foreign"
        for names, telling, sign in _SIGNS.get(kind, ()):
            witness = self.folder / telling.format(name=file.name, stem=file.stem)
            if (
                re.fullmatch(names, file.name, re.IGNORECASE)
                and re.search(sign.replace("{name}", re.escape(file.name)), _text(witness))
                and witness.name not in Ledger(witness.parent).entries  # or else the ledger would list both
            ):
                return "changed" if kind == "export" and _is_edited(file, witness.parent) else "unproven"
        return "foreign"


def append(folder: Path, entries: Iterable[Entry]) -> None:
    """Where the ledger cannot be written, as another user's cannot, the output is later known by its signs."""
    if lines := "".join(json.dumps({"format": FORMAT_VERSION, **entry._asdict()}) + "\n" for entry in entries):
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
        with contextlib.suppress(OSError), os.fdopen(os.open(folder / LEDGER, flags, 0o666), "ab") as ledger:
            ledger.write(lines.encode("ascii"))


def _is_edited(file: Path, export: Path) -> bool:
    """It can be told for the files of one release, but for those that depend on the user's options."""

    def is_as_exported(file: Path) -> bool:
        return f"{zlib.crc32(_text(file).replace(chr(13), '').encode()):08x}" in _EXPORTED

    varies = file.name == "ischemon_config.h" or (file.name == "ischemon.c" and '#include "own_' in _text(file))
    is_of_that_release = is_as_exported(export / "ischemon.h") and is_as_exported(export / "runner_stages.h")
    return is_of_that_release and not varies and not is_as_exported(file)


def _text(file: Path, n_bytes: int = _SIGN_BYTES) -> str:
    with contextlib.suppress(OSError):
        if file.is_file():
            with file.open("rb") as opened:
                return opened.read(n_bytes).decode(errors="replace")
    return ""
