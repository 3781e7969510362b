"""Running the chain over a recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ischemon.analysis.coverage import Coverage
from ischemon.analysis.prepare import Input, Prepared, Request, prepare
from ischemon.analysis.summary import Findings, describe, summarize
from ischemon.analysis.tables import Columns, Tabulator, alarm_columns, baseline_row, data_frame
from ischemon.progress import Advance, ignore
from ischemon.settings.model import Settings, combined

if TYPE_CHECKING:
    import pandas as pd

    from ischemon.core.monitor import Events

BATCH_ROWS = 16384  # tabulating costs by the call, and memory by the row


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `ischemon analyze` writes to beats.csv, series.csv, alarms.csv and summary.json."""

    beats: "pd.DataFrame"
    series: "pd.DataFrame"
    alarms: "pd.DataFrame"
    summary: dict[str, Any]

    @property
    def monitored(self) -> bool:
        """False if the monitor never could look, so that an empty `alarms` means nothing."""
        return bool(self.summary["monitored"])

    def __repr__(self) -> str:
        return f"<Result: {' '.join(describe(self.summary))}>"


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
    engine: str = "fixed",
    **changes: Any,
) -> Result:
    """Find beats, measurements and ischemia alarms in a `Recording` or a file.

    The keywords mean what the options of `ischemon analyze` mean. Any other keyword changes that field of `settings`.
    """
    request = Request(
        leads=leads, triangle=triangle, augmented=augmented, start_s=start_s, end_s=end_s, control=control
    )
    return run(prepare(recording, combined(settings, preset, changes), request), engine)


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
) -> dict[str, Any]:
    """Hand over each table in parts, at least one, and return the summary. `advance` is told of the seconds done."""
    tabulator = Tabulator(prepared.names, prepared.scales, prepared.clock_hz, prepared.start_s)
    findings = Findings(Coverage(prepared.settings, prepared.setups), tabulator.episodes)
    for batch, n_frames in _batches(prepared, engine, findings, advance):
        beats, seconds, baselines, alarms = (_joined([events[kind] for events in batch]) for kind in range(4))
        beat_columns = tabulator.beats(beats, n_frames)
        findings.beats.update(beat_columns["kind"][beats["lead"] == 0].tolist())
        findings.coverage.add(seconds, tabulator.time_s(seconds, n_frames))
        findings.baselines.update({int(event["lead"]): baseline_row(event["baseline"]) for event in baselines})
        tabulator.alarms(alarms, n_frames)
        take_beats(beat_columns)
        take_series(tabulator.series(seconds, n_frames))
    return summarize(prepared, engine, findings)


def _batches(
    prepared: Prepared, engine: str, findings: Findings, advance: Advance
) -> Iterator[tuple[list["Events"], int]]:
    monitor = prepared.monitor(engine)
    batch, n_rows, n_frames = [], 0, 0
    for block in prepared.blocks(engine):
        batch.append(monitor.push(block))
        n_rows += len(batch[-1].order)
        n_frames += len(block)
        advance(len(block) / prepared.clock_hz)
        if n_rows >= BATCH_ROWS:
            yield batch, n_frames
            batch, n_rows = [], 0
    batch.append(monitor.flush())
    findings.saturations = getattr(monitor, "saturations", 0)  # floats do not saturate
    yield batch, n_frames


def _joined(arrays: list[NDArray[Any]]) -> NDArray[np.void]:
    """As `np.concatenate`, which copies records field by field."""
    return np.frombuffer(b"".join(array.tobytes() for array in arrays), arrays[0].dtype)
