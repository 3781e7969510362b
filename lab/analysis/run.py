"""Running the chain over a recording."""

import math
import os
from collections.abc import Callable, Sequence
from typing import Any

from ischemon.core.monitor import Events

from ..algorithm.folder import Definition
from ..progress import Advance, ignore
from ..readers.markers import Given
from ..settings.model import Settings, combined
from .engines import joined, saturations
from .excerpt import Input, Request
from .exclusions import Spans, read_exclusions
from .losses import Losses
from .prepare import Prepared, prepare
from .result import Result
from .summary import summarize
from .tables import Columns, alarm_columns, data_frame

BATCH_ROWS = 16384  # tabulating costs by the call, and memory by the row


def analyze(
    recording: Input,
    settings: Settings | None = None,
    *,
    preset: str | None = None,
    leads: str | Sequence[str] | None = None,
    triangle: bool = False,
    augmented: bool = False,
    start_s: float | None = None,
    end_s: float | None = None,
    control: Input | None = None,
    exclude: Spans = (),
    markers: Given | None = None,
    algorithm: str | os.PathLike[str] | None = None,
    engine: str = "fixed",
    **changes: Any,
) -> Result:
    """Find beats, measurements and ischemia alarms in a `Recording` or a file.

    The keywords mean what the options of `ischemon analyze` mean. Any other keyword changes that field of `settings`.
    """
    request = Request(
        leads=leads,
        triangle=triangle,
        augmented=augmented,
        start_s=start_s,
        end_s=end_s,
        control=control,
        algorithm=None if algorithm is None else Definition(algorithm),
        exclude=read_exclusions(exclude),
        markers=markers,
    )
    return run(prepare(recording, combined(settings, preset, changes), request, engine=engine), engine)


def run(prepared: Prepared, engine: str = "fixed") -> Result:
    beats: list[Columns] = []
    series: list[Columns] = []
    summary = run_into(prepared, engine, beats.append, series.append)
    return Result(data_frame(beats), data_frame(series), data_frame([alarm_columns(summary["episodes"])]), summary)


def run_into(
    prepared: Prepared,
    engine: str,
    take_beats: Callable[[Columns], object],
    take_series: Callable[[Columns], object],
    advance: Advance = ignore,
    until_s: float = math.inf,
) -> dict[str, Any]:
    """Hand over each table in parts, at least one, and return the summary. `advance` is told of the seconds done.

    The run ends with the first block that goes past `until_s`.
    """
    monitor = prepared.monitor(engine)
    findings = prepared.findings(monitor, engine)

    losses = Losses(prepared.clock)

    def hand_over(batch: list[Events], n_frames: int) -> None:
        news = findings.take(losses.blanked(joined(batch), n_frames), n_frames)
        take_beats(news.beats)
        take_series(news.series)
        batch.clear()

    batch, n_rows, n_frames = [], 0, 0
    for block, markers in prepared.pushes(engine):
        batch.append(monitor.push(block, markers))
        losses.see(block)
        n_rows, n_frames = n_rows + len(batch[-1].order), n_frames + len(block) * prepared.fs_hz // prepared.feed_hz
        if n_rows >= BATCH_ROWS:
            hand_over(batch, n_frames)
            n_rows = 0
        advance(len(block) / prepared.clock.device_hz)
        if prepared.time_s(n_frames) > until_s:
            break
    hand_over([*batch, monitor.flush()], n_frames)
    findings.saturations = saturations(monitor)
    return summarize(prepared, engine, findings)
