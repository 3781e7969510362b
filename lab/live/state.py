"""What a monitor has learnt, as a stored format: the core's record, with the leads and scaling that it holds for."""

import base64
import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
from ..analysis.tables import Row
from ..errors import InputError
from ..output import json_text

FORMAT = "ischemon monitor state"
FORMAT_VERSION = 2
MOST_BYTES = 1 << 22


class State(NamedTuple):
    """`leads` have `name` and `uv_per_adu`. `episodes` are the rows of those that are open."""

    species: str
    leads: list[Row]
    episodes: list[Row]
    record: bytes
    has_front: bool = False  # the core interpolated, or undid a high-pass. Version 1 lacks this, and did neither

    def encoded(self) -> bytes:
        content = self._asdict() | {"record": base64.b64encode(self.record).decode("ascii")}
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "program_version": __version__}
        return json_text({**head, "crc32": _crc32(content), "content": content}).encode("ascii")

    def check_fits(self, species: str, leads: Sequence[Row]) -> None:
        """The core's record holds counts and positions, which mean something else in other leads or scales."""
        for key, what, advice in (("name", "the leads", "--leads"), ("uv_per_adu", "LSBs in uV of", "--step")):
            saved, now = ([lead[key] for lead in each] for each in (self.leads, leads))
            if saved != now:
                saved_text, now_text = (", ".join(map(str, each)) for each in (saved, now))
                raise InputError(f"was saved with {what} {saved_text}, not {now_text}; see {advice}")
        if species != self.species:
            raise InputError(f"was saved for a {self.species}, not a {species}; see --species")


def decoded(data: bytes) -> State:
    try:
        stored = json.loads(data)
        is_newer = stored["format"] == FORMAT and stored["format_version"] > FORMAT_VERSION
        if not is_newer and stored["format"] == FORMAT and stored["crc32"] == _crc32(content := stored["content"]):
            return State(**content | {"record": base64.b64decode(content["record"])})
    except (ValueError, KeyError, TypeError, RecursionError):
        is_newer = False
    if is_newer:
        raise InputError(f"has version {stored['format_version']}, and this ischemon reads up to {FORMAT_VERSION}")
    raise InputError("is damaged, or is not the saved state of a monitor")


def read_state(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MOST_BYTES)


def _crc32(content: Any) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode("ascii"))
