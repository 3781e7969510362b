"""The values of a beat that can be made a series, and what the monitor must measure for each."""

from typing import NamedTuple

BEATS, SHAPE, WAVES = 1, 2, 4  # the core's NEEDS_*


class Source(NamedTuple):
    """`place` is a field of the beat's event, or -1 - k for a feature's value k. `shift` bits of it are rounded off.

    `step` is the series' LSB, in the unit of the value's column, for a human heart.
    """

    place: str | int
    shift: int
    step: float
    needs: int


def _ours(field: str, shift: int, needs: int) -> Source:
    return Source(field, shift, 2.0 ** (shift - int(field.rpartition("_q")[2])), needs)


OURS = {
    **{
        f"slope_{name}_uv_ms": _ours(f"slope_{name}_uv_ms_q8", 5, SHAPE)
        for name in ("up", "down", "up_norm", "down_norm")
    },
    **{f"angle_{name}_deg": _ours(f"angle_{name}_q7", 0, SHAPE) for name in ("up", "down", "r")},
    **{f"{name}_uv": _ours(f"{name}_uv_q4", 4, SHAPE) for name in ("qr", "r", "s")},
    "st60_uv": _ours("st60_uv_q4", 4, BEATS),
    "st_height_uv": _ours("st_height_uv_q4", 4, SHAPE | WAVES),
    "ischemic_index": _ours("index_q12", 0, SHAPE | WAVES),
    "correlation": _ours("correlation_q12", 0, BEATS),
    "rr_s": Source("rr", 0, 1, BEATS),  # in samples, so `Additions` divides its step by the rate
}


def needs_of_mark(mark: str) -> int:
    return SHAPE if mark in ("q", "r", "s") else BEATS if mark.startswith("qrs_") else WAVES
