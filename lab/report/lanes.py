"""What each lead was doing over time, as a lane of colours."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..analysis.coverage import MONITORED
from . import figures, style, wording
from .figures import Json
from .wording import Summary

MOST_CELLS = 4000  # in a lane. A cell of several seconds shows the state that comes last in `COLOURS`
LANE_PX = 17
COLOURS = {
    "monitoring": "#a6dcb9",
    "watching": "#a6dcb9",
    "learning": "#a9c4f0",
    "low_sensitivity": "#f3e08a",
    "suspect": "#f5a54a",
    "unwatched": "#e4e7ec",
    "out_of_reach": "#8c6d31",
    "paced": style.PACED,
    "abnormal_beats": "#cc79a7",
    "tachyarrhythmia": "#6a51a3",
    "noisy": style.BLIND,
    "no_beats": "#5d6b82",
    "lead_off": style.INK,
    "excluded": style.EXCLUDED,
    "persistent": "#8f1d15",
    "ischemic": style.ALARM,
}
_RANKS = {state: rank for rank, state in enumerate(COLOURS)}


class Lanes:
    """Takes series.csv chunk by chunk."""

    def __init__(self, summary: Summary, leads: Sequence[str]) -> None:
        self._leads, self._start_s = leads, summary["input"]["start_s"]
        self._unwatched = [lead["name"] for lead in summary["leads"] if lead["detector"] is None]
        length_s = summary["input"]["end_s"] - self._start_s
        self._cell_s = math.ceil(length_s / MOST_CELLS)
        self._ranks = np.full((len(leads), math.ceil(length_s / self._cell_s)), -1)

    def add_series(self, chunk: pd.DataFrame) -> None:
        rows = chunk[chunk["lead"].isin(self._leads)]
        ranks = rows["status"].mask(rows["lead"].isin(self._unwatched), "unwatched").map(_RANKS)
        if "state" in rows:  # that of a blind lead stands still, and says nothing
            ranks = ranks.mask(rows["status"].isin(MONITORED), rows["state"].map(_RANKS).fillna(0).clip(lower=ranks))
        cells = ((rows["time_s"] - 0.5 - self._start_s) // self._cell_s).clip(0, self._ranks.shape[1] - 1)
        places = rows["lead"].map(self._leads.index).to_numpy(int), cells.to_numpy(int)
        np.maximum.at(self._ranks, places, ranks.fillna(-1).to_numpy(int))

    def figure(self) -> Json:
        data = []
        for rank, (state, colour) in enumerate(COLOURS.items()):
            lanes, cells = np.nonzero(np.diff(self._ranks == rank, prepend=False, append=False))
            if len(cells):
                edges_s, breaks = self._start_s + cells * float(self._cell_s), np.arange(2, len(cells), 2)
                x, y = (figures.packed(np.insert(v, breaks, np.nan)) for v in (edges_s, lanes.astype(float)))
                data.append(figures.line(x, y, colour, LANE_PX - 5, name=wording.words(state), hoverinfo="name+x"))
        figure = figures.stacked(data, [""], "", LANE_PX * len(self._leads))
        names = [figures.plain(lead[:11]) for lead in self._leads]
        figure["layout"]["showlegend"] = True
        figure["layout"]["yaxis"] |= {"tickvals": list(range(len(names))), "ticktext": names, "fixedrange": True}
        figure["layout"]["yaxis"] |= {"range": [len(names) - 0.5, -0.5], "showgrid": False, "zeroline": False}
        figure["layout"]["yaxis"]["automargin"] = False  # so that the lanes line up with the trend above them
        return figure
