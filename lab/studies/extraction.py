"""Everything that a study needs from one recording."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from ischemon.pyref.papers import index_detection, roc
from ischemon.pyref.papers.arrays import mean, quotient
from ischemon.pyref.papers.averaging import BLOCK_S
from ischemon.pyref.papers.distortions import SLOPE_WINDOW_MS
from ischemon.pyref.papers.high_frequency import BANDS_HZ

from ..algorithm.additions import MOST_WATCHED, watched_names
from ..analysis.excerpt import Excerpt, Request, sample_range
from ..analysis.marking import markers_for
from ..analysis.prepare import Prepared
from ..analysis.run import run_into
from ..analysis.tables import Columns, data_frame
from ..errors import InputError
from ..leads import LeadSet, select_leads
from ..readers import open_source
from ..settings import Settings
from . import leads
from .averaged_beats import Method, averaged_beats, recorded_rates_hz, species_warnings, standard_band
from .device import RULES, Tuning, run_detectors
from .distorted_template import simulation_tests
from .glrt_gains import FEATURE_LSBS, record_gains
from .measured import Measured
from .tables import Tables, labelled, stacked
from .threshold_marks import count_differences

END_SLACK_S = 2  # times are noted by hand

_INDEX = "ischemic_index"
_PER_BEAT = (
    *("slope_up_uv_ms", "slope_down_uv_ms", "slope_up_norm_uv_ms", "slope_down_norm_uv_ms"),
    *("angle_up_deg", "angle_down_deg", "angle_r_deg", "s_uv", "st60_uv", _INDEX),
)
_RULE_COLUMNS = ["rule_statistic", "rule_threshold"]
_REST_S = 600  # of a longer control, the end is used
_ACUTE_S = float(index_detection.BIN_EDGES_S[-1])
_DAY_S = 86400
_LEAST_MINUTES = 30  # that hold beats, in an hour that is to have a median
_LEAD_IN_S = 30  # for the core's template and median R amplitude to settle
_LONGEST_RR_S = 3
_SAME_BEAT_S = 0.05


@dataclass(frozen=True)
class Protocol:
    """How every recording of a study is read and measured."""

    settings: Settings = field(default_factory=Settings)
    request: Request = field(default_factory=Request)
    engine: str = "fixed"
    follow_template: bool = False
    rules: tuple[str, ...] = RULES  # those that are tuned


@dataclass(frozen=True)
class Occlusion:
    """`rest_until_s` is the recording's first inflation that is no sham."""

    inflation_s: float
    deflation_s: float
    event_s: tuple[float, ...]
    rest_until_s: float


@dataclass(frozen=True)
class Task:
    """A recording, and the control that gives its baseline, polarity and PCA weights. It may be that control."""

    path: Path
    control: Path
    control_end_s: float | None
    occlusion: Occlusion | None
    protocol: Protocol
    tuning: Tuning | None = None


def measure(task: Task) -> Measured:
    return replace(_Recording(task).measured(), **_detector_runs(task))


def _detector_runs(task: Task) -> Tables:
    """As `analyze --control`. Where control and occlusion are one file, each recording learns its own baseline."""
    one_file = task.control_end_s is not None
    if not task.tuning or (one_file and task.path == task.control and not task.occlusion):
        return {}
    until_s = task.occlusion.rest_until_s if task.occlusion else math.inf
    return run_detectors(task.path, None if one_file else task.control, until_s, task.protocol.request, task.tuning)


class _Recording:
    """The span studied closely runs from `_from_s` to `_to_s`, and the tables' times count from `_zero_s`."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._source = open_source(task.path, task.protocol.request.read)
        own_control = task.control == task.path
        self._control = self._source if own_control else open_source(task.control, task.protocol.request.read)
        self._lead_set = leads.study_leads(self._source, self._control, task.protocol.request)
        self._end_s = self._lead_set.n_samples / self._lead_set.fs
        self._markers = markers_for(self._source, self._lead_set.fs, task.protocol.request.markers)
        self._second_control = not own_control and not task.occlusion  # of which only the beats are needed
        self._notes: list[str] = []
        if task.occlusion:
            self._zero_s = task.occlusion.inflation_s
            self._from_s = max(self._zero_s - roc.WINDOW_S, 0)
            self._to_s = min(task.occlusion.deflation_s, self._end_s, self._zero_s + _ACUTE_S)
            if self._zero_s >= self._end_s:
                doubts = "".join(f"; {warning}" for warning in self._source.warnings)
                raise InputError(f"{self._source.name}: ends at {self._end_s:g} s, before the inflation{doubts}")
            if self._end_s + END_SLACK_S < task.occlusion.deflation_s < math.inf:
                self._notes.append(f"it ends at {self._end_s:g} s, before the deflation")
        else:
            self._to_s = self._end_s = min((task.control_end_s if own_control else None) or math.inf, self._end_s)
            self._from_s = self._zero_s = max(self._end_s - _REST_S, 0)

    def measured(self) -> Measured:
        names = leads.lead_table(self._lead_set)
        parts = [self._part(lead_set, names["group"]) for lead_set in leads.split_by_preset(self._lead_set)]
        if not self._second_control and (pca := leads.pca_leads(self._source, self._control, self._lead_set)):
            parts.append(self._seconds(self._run(self._prepared(pca))[1]))
        tables = {f.name: stacked(part[f.name] for part in parts if f.name in part) for f in fields(Measured)}
        for table in tables.values():
            if "lead" in table:
                table["lead"] = table["lead"].replace(names["lead"].to_dict())
        tables["rhythm"] = parts[0]["rhythm"]
        tables["leads"] = names.reset_index(drop=True)
        tables["notes"] = pd.DataFrame({"warning": list(dict.fromkeys(self._notes))}, dtype=str)
        return Measured(**tables)

    def _prepared(self, lead_set: LeadSet, *, whole: bool = False, **changes: object) -> Prepared:
        """The span studied closely, or the `whole` recording, with the baseline of the end of the control."""
        settings = self._task.protocol.settings.replace(economy=False, **changes)
        span = (0, self._end_s) if whole else (max(self._from_s - _LEAD_IN_S, 0), self._to_s + 1)
        samples = sample_range(self._source.name, lead_set, span[0], min(span[1], self._end_s))
        prepared = Prepared(Excerpt(self._source, lead_set, samples, self._markers), settings)
        resting = lead_set if self._control is self._source else select_leads(self._control, lead_set.names)
        end_s = min(self._task.control_end_s or math.inf, resting.n_samples / resting.fs)
        samples = sample_range(self._control.name, resting, max(end_s - _REST_S, 0), end_s)
        markers = markers_for(self._control, resting.fs, self._task.protocol.request.markers)
        control = Excerpt(self._control, resting, samples, markers)
        prepared.control = Prepared(control, prepared.settings, prepared.feed_hz)
        return prepared

    def _run(self, prepared: Prepared) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Beats and series of the span studied closely, and the index of every usable beat."""
        beats: list[Columns] = []
        series: list[Columns] = []
        indices: list[Columns] = []

        def close(columns: Columns) -> Columns:
            inside = (columns["time_s"] >= self._from_s) & (columns["time_s"] <= self._to_s)
            return {name: values[inside] for name, values in columns.items()}

        def take_beats(columns: Columns) -> None:
            beats.append(close(columns))
            measured = (columns["usable"] == 1) & np.isfinite(columns[_INDEX])
            indices.append({name: columns[name][measured] for name in ("time_s", "lead", _INDEX)})

        run_into(prepared, self._task.protocol.engine, take_beats, lambda columns: series.append(close(columns)))
        return data_frame(beats), data_frame(series), data_frame(indices)

    def _part(self, lead_set: LeadSet, groups: pd.Series) -> Tables:
        prepared = self._prepared(lead_set, whole=True)
        beats, series, indices = self._run(prepared)
        self._notes += prepared.warnings
        during = beats[beats["time_s"] >= self._zero_s]
        if silent := [name for name in prepared.names if name not in set(during.loc[during["usable"] == 1, "lead"])]:
            self._notes.append(f"no usable beat in {', '.join(silent)}")
        tables = {"beats": self._beats(beats, lead_set), "rhythm": self._rhythm(during)}
        if self._second_control:
            return tables
        return {
            **tables,
            **self._seconds(*self._with_own(series, lead_set)),
            **self._averaged(prepared, beats),
            "delineators": count_differences(prepared, during, groups),
            "hours": self._hours(indices),
            "events": self._events(indices),
        }

    def _averaged(self, prepared: Prepared, beats: pd.DataFrame) -> Tables:
        rate_hz, least_hz = recorded_rates_hz(prepared).max(), standard_band(prepared)[1]
        if rate_hz < least_hz:
            self._notes.append(f"high-frequency QRS is left out: it needs {least_hz:.0f} Hz, and this has {rate_hz:g}")
            return {}
        self._notes += species_warnings(prepared)
        first, last = math.ceil((self._from_s - self._zero_s) / BLOCK_S), (self._to_s - self._zero_s) // BLOCK_S
        if last <= first:
            return {}
        edges_s = self._zero_s + BLOCK_S * np.arange(first, last + 1)
        method = Method(self._task.occlusion is not None, self._task.protocol.follow_template)
        return {
            "averaged": self._from_zero(averaged_beats(prepared, beats, edges_s, method, BANDS_HZ)),
            "simulation": pd.DataFrame() if self._task.occlusion else simulation_tests(prepared, beats),
        }

    def _from_zero(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(time_s=(table["time_s"] - self._zero_s).round(4))

    def _beats(self, beats: pd.DataFrame, lead_set: LeadSet) -> pd.DataFrame:
        """Pueyo fits its slopes over 15 ms and Romero over 8, so the chain runs once more."""
        wide = self._run(self._prepared(lead_set, slope_window_ms=SLOPE_WINDOW_MS))[0]
        slopes = wide[["time_s", "lead"]].assign(
            slope_up_15_uv_ms=wide["slope_up_uv_ms"], slope_down_15_uv_ms=wide["slope_down_uv_ms"]
        )
        usable = beats[beats["usable"] == 1]
        table = usable[["time_s", "lead", *_PER_BEAT]].assign(
            qrs_duration_ms=1000 * (usable["qrs_end_s"] - usable["qrs_on_s"])
        )
        near: dict[str, Any] = {"direction": "nearest", "tolerance": _SAME_BEAT_S}
        return self._from_zero(pd.merge_asof(table, slopes, on="time_s", by="lead", **near))

    def _with_own(self, series: pd.DataFrame, lead_set: LeadSet) -> tuple[pd.DataFrame, dict[str, float]]:
        """`series` with those of an algorithm and of the watched values, and the LSB of each value."""
        algorithm = self._task.protocol.request.algorithm
        lsbs: dict[str, float] = {}
        names = [*(algorithm.values if algorithm else ()), *watched_names(self._task.protocol.settings)]
        names = [name for name in dict.fromkeys(names) if name not in FEATURE_LSBS]
        for first in range(0, len(names) or bool(algorithm), MOST_WATCHED):
            prepared = self._prepared(lead_set, watch=",".join(names[first : first + MOST_WATCHED]))
            prepared.add(algorithm)
            watches = [watch for watch in prepared.additions.watches if watch.test] if prepared.additions else []
            columns = {watch.detector: watch.names[0] for watch in watches} | {name: name for name in _RULE_COLUMNS}
            own = self._run(prepared)[1].filter(["time_s", "lead", *columns]).rename(columns=columns)
            series = series.drop(columns=list(columns.values()), errors="ignore")
            series = pd.merge_asof(series, own, on="time_s", by="lead", tolerance=1)
            lsbs |= {watch.names[0]: watch.steps[0] for watch in watches}
        return series, lsbs

    def _seconds(self, series: pd.DataFrame, own_lsbs: Mapping[str, float] = MappingProxyType({})) -> Tables:
        kept = dict.fromkeys(["time_s", "lead", *FEATURE_LSBS, _INDEX, *own_lsbs, *series.filter(_RULE_COLUMNS)])
        seconds = self._from_zero(series[list(kept)])
        steps = pd.DataFrame(list(own_lsbs.items()), columns=["feature", "lsb"])
        return {"seconds": seconds, "gains": record_gains(seconds, {**FEATURE_LSBS, **own_lsbs}), "steps": steps}

    def _hours(self, indices: pd.DataFrame) -> pd.DataFrame:
        """The day after the inflation, or the last day of a control."""
        start_s = self._zero_s if self._task.occlusion else max(self._end_s - _DAY_S, 0)
        day = indices[indices["time_s"].between(start_s, start_s + _DAY_S, inclusive="left")]
        minute = ((day["time_s"] - start_s) // 60).astype(int)
        hours = day.assign(hour=minute // 60 + 1, minute=minute).groupby(["hour", "lead"], sort=False)
        medians = hours[_INDEX].agg(n_beats="size", ischemic_index="median")
        return medians[hours["minute"].nunique() >= _LEAST_MINUTES].reset_index()

    def _events(self, indices: pd.DataFrame) -> pd.DataFrame:
        """The beats before each event, as far back as the inflation."""
        tables = []
        for event_s in self._task.occlusion.event_s if self._task.occlusion else ():
            start_s = max(event_s - index_detection.BEFORE_EVENT_S, self._zero_s)
            before = indices[indices["time_s"].between(start_s, event_s, inclusive="left")]
            tables.append(labelled(before.assign(time_s=before["time_s"] - event_s), event_s=event_s))
        return stacked(tables)

    def _rhythm(self, beats: pd.DataFrame) -> pd.DataFrame:
        """Up to the first event, whose beats are no longer isolated ectopics."""
        events_s = self._task.occlusion.event_s if self._task.occlusion else ()
        each = beats[beats["time_s"] < min(events_s, default=math.inf)].drop_duplicates("beat")
        row = {
            "duration_s": round(self._to_s - self._zero_s, 4),
            "beats": len(each),
            "ectopics": int(each["kind"].isin(["premature", "aberrant"]).sum()),
            "rate_bpm": float(quotient(60, mean(each.loc[each["rr_s"] < _LONGEST_RR_S, "rr_s"]))),
        }
        return pd.DataFrame([row])
