"""The records in which the chain answers: their tags, and the name of each word. Vectors carry this with them."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ..core.beside import DTYPES as OWN_DTYPES
from ..core.interface import EVENT_DTYPES, EVENT_KINDS
from .records import Record

SAVED, RESULT, SATURATIONS = 61, 62, 63  # the tags below these are left to the kinds of event
_OWN = dict(zip(OWN_DTYPES, ("values", "watch", "episode"), strict=True))  # the events of an algorithm
_UNSIGNED = ("beat", "sample")
_FORMAT_1_WORDS = {"beat": 36, "second": 20, "baseline": 12, "alarm": 8}  # events only grow at their end


class Answers:
    """Takes a list with the `tag`, `name` and `fields` of each kind of record."""

    def __init__(self, described: list[dict[str, Any]]) -> None:
        self.described = described
        self._names: dict[int, str] = {kind["tag"]: kind["name"] for kind in described}
        self._fields: dict[int, list[str]] = {kind["tag"]: kind["fields"] for kind in described}

    def name(self, record: Record) -> str:
        return self._names.get(record.tag, f"tag {record.tag}")

    def words(self, record: Record) -> list[tuple[str, int, bool]]:
        """Each word in order: its name, its value, and whether it is signed."""
        values = np.frombuffer(record.data, "<i4").tolist()
        names = self._fields.get(record.tag, [])
        names = [*names, *(f"word {at}" for at in range(len(names), len(values)))]
        return [
            (name, value % 2**32, False) if name in _UNSIGNED else (name, value, True)
            for name, value in zip(names, values, strict=False)
        ]

    def values(self, record: Record) -> dict[str, int]:
        return {name: value for name, value, _ in self.words(record)}


def _word_names(dtype: np.dtype[Any], name: str = "") -> Iterator[str]:
    if dtype.names:
        for field in dtype.names:
            yield from _word_names(dtype[field], f"{name}.{field}".lstrip("."))
    elif dtype.shape:
        yield from (f"{name}[{index}]" for index in range(dtype.shape[0]))
    else:
        yield name


def _described(tag: int, name: str, fields: list[str]) -> dict[str, Any]:
    return {"tag": tag, "name": name, "fields": fields}


@cache
def current_answers() -> Answers:
    events = [_described(tag, name, list(_word_names(EVENT_DTYPES[tag]))) for tag, name in enumerate(EVENT_KINDS)]
    events += [_described(tag, _OWN[tag], list(_word_names(dtype))) for tag, dtype in OWN_DTYPES.items()]
    saved, result = _described(SAVED, "saved", ["result"]), _described(RESULT, "result", ["result", "open_episodes"])
    return Answers([*events, saved, result, _described(SATURATIONS, "saturations", ["saturations"])])


def format_1_answers() -> Answers:
    """Format 1 did not describe its answers. It had four kinds of event, and the count of saturations after them."""
    events = [
        _described(tag, name, list(_word_names(EVENT_DTYPES[tag]))[:n_words])
        for tag, (name, n_words) in enumerate(_FORMAT_1_WORDS.items())
    ]
    return Answers([*events, _described(len(events), "saturations", ["saturations"])])
