"""`profile --limit KEY=MOST`: gates on the figures of a profile."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..output import suggestion


class Limit(NamedTuple):
    key: str  # of the JSON, with a dot before each inner key
    most: float


def parse_limit(text: str) -> Limit:
    key, _, most = text.rpartition("=")
    try:
        if key.strip() and math.isfinite(float(most)):
            return Limit(key.strip(), float(most))
    except ValueError:
        pass
    raise InputError(f"--limit must be a key of the JSON and a number, as in flash_bytes=16384, not {text!r}")


def check_limits(summary: dict[str, Any], limits: Sequence[Limit]) -> list[dict[str, Any]]:
    """A figure that is missing is an error, so that a slip of the pen cannot pass a gate."""
    figures = dict(_figures(summary))
    checks = []
    for key, most in limits:
        if key not in figures:
            inner = [name for name in figures if name.startswith(f"{key}.")]
            hint = f"; it holds others, such as {inner[0]}" if inner else suggestion(key, figures)
            raise InputError(f"--limit: the profile has no figure {key!r}{hint}")
        if (value := figures[key]) is None:
            raise InputError(f"--limit: {key} has no value in this profile, so it cannot be checked")
        checks.append({"key": key, "most": most, "value": value, "within": value <= most})
    return checks


def described(check: dict[str, Any]) -> str:
    verdict = "within" if check["within"] else "over"
    return f"{check['key']} is {check['value']:,.10g}, {verdict} its limit of {check['most']:,.10g}"


def _figures(summary: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, float | None]]:
    for key, value in summary.items():
        if isinstance(value, dict):
            yield from _figures(value, f"{prefix}{key}.")
        elif value is None or type(value) in (int, float):
            yield prefix + key, value
