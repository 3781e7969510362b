"""Channels whose runs each have a start time of their own, as blocks of channels that start together."""

from collections.abc import Sequence
from pathlib import Path

from ...recording import Block, Channel
from . import limits
from .channels import spliced
from .clock_text import SOFTWARE_STAMP_S

Run = tuple[float, Channel]  # its start in seconds, and its samples


def is_pause(elapsed_s: float, recorded_s: float) -> bool:
    """Whether a run starts later than the samples before it account for. Software stamps it, so a little is nothing."""
    return elapsed_s > 1.0002 * recorded_s + SOFTWARE_STAMP_S


def on_one_clock(path: Path, channels: Sequence[Sequence[Run]], warnings: list[str]) -> list[Block]:
    """Runs that overlap or touch make one block, in which a channel is invalid until it starts."""
    runs = sorted(
        ((start_s, at, run) for at, own in enumerate(channels) for start_s, run in own), key=lambda each: each[:2]
    )
    groups: list[tuple[float, dict[tuple[int, float | None], list[tuple[int, Channel]]]]] = []
    end_s = 0.0
    for start_s, at, run in runs:
        fs = run.fs or 0.0  # a run with no rate cannot be placed, and starts with its block
        if not groups or (start_s - end_s) * fs > 0.5:
            limits.check_count(path, len(groups) + 1, "blocks", limits.MAX_BLOCKS)
            groups.append((start_s, {}))
            end_s = start_s
        origin_s, members = groups[-1]
        pieces = members.setdefault((at, run.fs), [])
        limits.check_gaps(path, start_s - origin_s if not pieces else 0.0, fs)
        position = max(round((start_s - origin_s) * fs), pieces[-1][0] + pieces[-1][1].n_samples if pieces else 0)
        pieces.append((position, run))
        end_s = max(end_s, origin_s + (position + run.n_samples) / fs if fs else start_s)

    firsts = [own[0] for own in channels if own]
    if late := [(start_s - runs[0][0], run) for start_s, run in firsts if (start_s - runs[0][0]) * (run.fs or 0) > 1]:
        listed = ", ".join(f"{run.name} by {round(delay_s, 4):g} s" for delay_s, run in late[:10])
        warnings.append(f"some channels start late, and are invalid until then: {listed}")
    return [
        Block(tuple(spliced(members[key]) for key in sorted(members, key=lambda key: key[0])), start_s)
        for start_s, members in groups
    ]
