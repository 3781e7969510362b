"""`ischemon.Result`: the tables of one run, in memory."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from ..errors import InputError
from .excerpt import Input
from .saved import SavedResult
from .summary import describe
from .tables import DECIMALS, data_frame, shift_columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TABLES = ("beats", "series", "alarms", "shifts")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `ischemon analyze` writes to beats.csv, series.csv, alarms.csv, shifts.csv and summary.json."""

    beats: "pd.DataFrame"
    series: "pd.DataFrame"
    alarms: "pd.DataFrame"
    summary: dict[str, Any]

    @property
    def shifts(self) -> "pd.DataFrame":
        """The sudden ST shifts that were not taken for ischemia."""
        return data_frame([shift_columns(self.summary.get("shifts", ()))])

    @property
    def monitored(self) -> bool:
        """False if the monitor never could look, so that an empty `alarms` means nothing."""
        return bool(self.summary["monitored"])

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> "Result":
        """Read a folder that `save`, `ischemon analyze` or `ischemon stream --out` wrote."""
        saved = SavedResult(folder)
        return Result(saved.table("beats"), saved.table("series"), saved.alarms, saved.summary)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `folder` as `ischemon analyze --no-report` would."""
        from .files import write_tables

        write_tables(folder, {name: getattr(self, name) for name in TABLES}, self.summary)

    def epochs(
        self,
        times_s: float | Iterable[float] | Mapping[Any, float],
        before_s: float,
        after_s: float,
        table: Literal["beats", "series", "alarms", "shifts"] = "series",
    ) -> "pd.DataFrame":
        """The rows of `table` from `before_s` ahead of each time to `after_s` past it, both included.

        Two columns come first: `epoch`, the time's place or key in `times_s`, and `epoch_time_s`, which counts from it.
        """
        import pandas as pd

        if table not in TABLES:
            raise InputError(f"table must be one of {', '.join(TABLES)}, not {table!r}")
        if not -before_s <= after_s:
            raise InputError(f"an epoch cannot end, {after_s:g} s after its time, before it starts at {-before_s:g} s")
        if not isinstance(times_s, Mapping):
            times_s = dict(enumerate(times_s if isinstance(times_s, Iterable) else [times_s]))
        rows: pd.DataFrame = getattr(self, table)
        first_s, last_s = self.summary["input"]["start_s"], self.summary["input"]["end_s"]
        parts = [] if times_s else [rows[:0].assign(epoch=0, epoch_time_s=0.0)]
        for key, time_s in times_s.items():
            if not (math.isfinite(time_s) and first_s - after_s <= time_s <= last_s + before_s):
                raise InputError(f"the epoch at {time_s:g} s lies outside the result's {first_s:g} to {last_s:g} s")
            offsets_s = (rows["time_s"] - time_s).round(DECIMALS)
            own = rows.assign(epoch_time_s=offsets_s)[offsets_s.between(-before_s, after_s)]
            parts.append(own.assign(epoch=pd.Series([key] * len(own), own.index, pd.Series([key]).dtype)))
        return pd.concat(parts, ignore_index=True)[["epoch", "epoch_time_s", *rows.columns]]

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        columns: str | Sequence[str] = ("st60_uv", "rate_bpm"),
        leads: str | Sequence[str] | None = None,
    ) -> "Figure":
        """Columns of `series` over time, with their baselines, the episodes and the time that was not monitored.

        With `path` it is written as PNG, SVG or PDF. Without, it is a pyplot figure, for `plt.show()` or a notebook.
        """
        from ..report.result_pictures import draw_series

        return draw_series(path, self, columns, leads)

    def plot_beats(
        self,
        recording: Input,
        start_s: float,
        end_s: float,
        path: str | os.PathLike[str] | None = None,
        *,
        leads: str | Sequence[str] | None = None,
    ) -> "Figure":
        """A span of the recording that gave this result, with the marks of `beats`. `path` is as for `plot`."""
        from ..report.result_pictures import draw_beats

        return draw_beats(path, self, recording, start_s, end_s, leads)

    def __repr__(self) -> str:
        return f"<Result: {' '.join(describe(self.summary))}>"
