"""Two profiles side by side."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..readers.text.decoding import read_text
from .costs import FORMAT

Summary = dict[str, Any]
_TOTALS = {
    "cycles a beat": ("cycles_per_beat", "mean"),
    "mean second": ("mean_second_cycles",),
    "worst second": ("worst_second_cycles",),
    "worst hour, a second": ("worst_hour_second_cycles",),
    "RAM, bytes": ("ram_bytes",),
    "stack, bytes": ("stack_bytes",),
    "flash, bytes": ("flash_bytes",),
}
_SETUP = ("input", "leads", "fs_hz", "seconds", "target", "wait_states")


def load_profile(path: Path) -> Summary:
    """What `ischemon profile --json` printed."""
    try:
        summary: Summary = json.loads(read_text(path))
        if summary["format"] > FORMAT:
            raise InputError(f"{path}: has format {summary['format']}, and this ischemon reads {FORMAT}: upgrade it")
        side_by_side(summary, summary)
    except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: is not a profile from ischemon profile --json ({type(error).__name__}: {error})"
        ) from None
    return summary


def side_by_side(this: Summary, other: Summary) -> Summary:
    """Each figure of both, with the change from `other` to `this`. Stages and functions are in mean cycles a beat."""

    def row(mine: float | None, theirs: float | None) -> dict[str, float]:
        return {"this": mine or 0, "against": theirs or 0, "change": round((mine or 0) - (theirs or 0), 1)}

    def rows(key: str) -> dict[str, dict[str, float]]:
        names = dict.fromkeys([*this[key], *other[key]])
        return {name: row(*(side[key].get(name, {}).get("mean") for side in (this, other))) for name in names}

    def total(summary: Any, keys: tuple[str, ...]) -> Any:
        return total(summary[keys[0]], keys[1:]) if keys else summary

    both_timed = this.get("worst_hour_cause") and other.get("worst_hour_cause")  # older profiles have no such key
    totals = {name: keys for name, keys in _TOTALS.items() if both_timed or not name.startswith("worst hour")}
    functions = sorted(rows("function_cycles_per_beat").items(), key=lambda item: -abs(item[1]["change"]))
    return {
        "totals": {name: row(total(this, keys), total(other, keys)) for name, keys in totals.items()},
        "stages": rows("stage_cycles_per_beat"),
        "functions": dict(functions),
        "warnings": [
            f"the profiles differ in {key}: {this[key]} against {other[key]}"
            for key in _SETUP
            if this[key] != other[key]
        ],
    }


def change_rows(changes: Summary, part: str) -> list[tuple[str, ...]]:
    """A table of "totals", "stages" or "functions", with its header. Functions that cost the same are left out."""
    return [(part.removesuffix("s"), "this", "against", "change", "")] + [
        (
            name,
            f"{row['this']:,.0f}",
            f"{row['against']:,.0f}",
            f"{row['change']:+,.0f}",
            f"{100 * row['change'] / row['against']:+.1f} %" if row["against"] else "new" * bool(row["this"]),
        )
        for name, row in changes[part].items()
        if part != "functions" or abs(row["change"]) >= 0.5
    ]
