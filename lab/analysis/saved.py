"""Reading a result's folder back."""

import json
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..output import csv_text
from .summary import FORMAT_VERSION
from .tables import TEXT_COLUMNS, data_frame, shift_columns

if TYPE_CHECKING:
    import pandas as pd

CHUNK_ROWS = 32768


class SavedResult:
    """A folder that `analyze` wrote. Its tables are "beats", "series", "alarms" and "shifts".

    Leads have their own names.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        path = self.folder / "summary.json"
        if not path.is_file():
            raise InputError(f"{self.folder}: holds no summary.json, so it is not a result of ischemon analyze")
        try:
            self.summary: dict[str, Any] = json.loads(path.read_bytes())
            newer = self.summary["format_version"] > FORMAT_VERSION
            if not newer:
                self.names: list[str] = [lead["name"] for lead in self.summary["leads"]]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"{path}: is not a summary of ischemon analyze ({error})") from None
        if newer:
            version = self.summary["format_version"]
            raise InputError(
                f"{path}: has version {version}, and this ischemon reads up to {FORMAT_VERSION}: upgrade it"
            )

    @cached_property
    def alarms(self) -> "pd.DataFrame":
        return self.table("alarms")

    @cached_property
    def shifts(self) -> "pd.DataFrame":
        """Empty for a result that is older than shifts.csv."""
        return self.table("shifts") if "shifts" in self.summary else data_frame([shift_columns([])])

    def table(self, name: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        import pandas as pd

        return pd.concat(list(self.chunks(name, columns)), ignore_index=True)

    def between(self, name: str, start_s: float, end_s: float) -> "pd.DataFrame":
        import pandas as pd

        return pd.concat([chunk[chunk["time_s"].between(start_s, end_s)] for chunk in self.chunks(name)])

    def chunks(self, name: str, columns: Sequence[str] | None = None) -> Iterator["pd.DataFrame"]:
        """The table in time order, in bounded memory. A chunk holds all leads of each of its beats or seconds."""
        import pandas as pd

        path = self.folder / f"{name}.csv"
        escaped = {csv_text(lead): lead for lead in self.names if csv_text(lead) != lead}
        try:
            header = pd.read_csv(path, nrows=0, encoding="utf-8").columns
            whole = ("beat", "normal", "usable", "paced", "attentive")
            types = {c: "str" if c in TEXT_COLUMNS else "int64" if c in whole else "float64" for c in header}
            with pd.read_csv(
                path,
                usecols=None if columns is None else list(columns),
                dtype=types,
                keep_default_na=False,  # a lead may be called NA
                na_values=[""],
                encoding="utf-8",
                chunksize=CHUNK_ROWS // len(self.names) * len(self.names),
            ) as reader:
                for chunk in reader:
                    yield chunk.replace({"lead": escaped}) if escaped else chunk
        except ValueError as error:
            raise InputError(f"{path}: is not as ischemon analyze wrote it ({str(error).strip()})") from None
