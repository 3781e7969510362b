"""The detectors that the core runs, at a range of thresholds, on the very frames that `analyze` gives it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..analysis.excerpt import Request
from ..analysis.findings import Findings
from ..analysis.prepare import Prepared, prepare
from ..settings import Settings
from ..settings.model import SPECS
from ..settings.papers import ANGLE_DELTAS, borrowed_deltas
from ..settings.records import exact_records
from .tables import Tables

RULES = tuple(map(str, SPECS["rule"].choices))
ALARM_COLUMNS = ["time_s", "end_s", "lead", "detector", "feature"]
WATCHING = ("monitoring", "low_sensitivity")


class Sweep(NamedTuple):
    """The settings that make up a rule's threshold. All change by one factor, so that the first spans a range."""

    names: tuple[str, ...]
    least: float
    most: float
    per_octave: int

    def powers(self, given: float) -> list[float]:
        """The factors' logarithms to base 2. They reach at least an octave either side of what was given."""
        low, high = (self.per_octave * math.log2(limit / given) for limit in (self.least, self.most))
        steps = range(min(math.ceil(low), -self.per_octave), max(math.floor(high), self.per_octave) + 1)
        return [step / self.per_octave for step in steps]


_DELTAS = Sweep(("delta", "delta_lad", "delta_rca", "delta_lcx"), 0.005, 64, 1)
_RATIO = Sweep(("glrt_ratio",), 0.06, 128, 1)
_SWEEPS = {
    "combined": Sweep(("st_shift_uv", "st_shift_qr"), 17, 600, 2),
    "angles": _DELTAS,
    "st": _DELTAS,
    "index": Sweep(("index_sigmas",), 1.4, 100, 2),
}


class Point(NamedTuple):
    """An operating point. `setting` is the one by which it is known."""

    settings: Settings
    setting: str

    @property
    def threshold(self) -> float:
        return float(getattr(self.settings, self.setting))


@dataclass(frozen=True)
class Tuning:
    """`settings` are resolved, since one device must serve the whole cohort."""

    settings: Settings
    rules: tuple[str, ...]

    def points(self, rule: str) -> list[Point]:
        """From the most sensitive to the least. Each setting stays within its range."""
        start = self.settings.replace(rule=rule)
        sweep = _RATIO if _SWEEPS[rule] is _DELTAS and start.scale_free else _SWEEPS[rule]
        if len(borrowed_deltas(start)) == len(ANGLE_DELTAS):  # their ratios are the angles' too
            start = start.replace(**dict.fromkeys(ANGLE_DELTAS, 1.0))
        points = {}
        powers = sweep.powers(getattr(start, sweep.names[0]))
        for power in sorted(powers, key=abs, reverse=True):  # of two that round alike, the less changed stays
            scaled = {name: _scaled(name, getattr(start, name), power) for name in sweep.names}
            point = Point(start.replace(**scaled), sweep.names[0])
            points[point.threshold] = point
        return [points[threshold] for threshold in sorted(points)]


def _scaled(name: str, value: float, power: float) -> float:
    spec, rounded = SPECS[name], float(f"{value * 2**power:.3g}") if power else value
    return min(max(round(rounded) if spec.kind is int else rounded, spec.least), spec.most)


def run_detectors(path: Path, control: Path | None, inflation_s: float, request: Request, tuning: Tuning) -> Tables:
    """`alarms` at every point, and `coverage`: the seconds that each monitored before `inflation_s`."""
    alarms, coverage = [], []
    for rule in tuning.rules:
        points = tuning.points(rule)
        prepared = prepare(path, points[0].settings, replace(request, control=control))
        for point, findings in zip(points, _findings(prepared, points), strict=True):
            label = (rule, point.threshold)
            alarms += [(*label, *(episode[name] for name in ALARM_COLUMNS)) for episode in findings.episodes]
            coverage.append((*label, sum(_watched_s(findings, inflation_s))))
    return {
        "alarms": pd.DataFrame(alarms, columns=["rule", "threshold", *ALARM_COLUMNS]).astype(
            dict.fromkeys(("threshold", "time_s", "end_s"), float)
        ),
        "coverage": pd.DataFrame(coverage, columns=["rule", "threshold", "rest_s"]),
    }


def _findings(prepared: Prepared, points: list[Point]) -> list[Findings]:
    """A whole monitor for each point, side by side, so that the recording is read once.

    The points share the control's baselines, which are learnt before any threshold is used.
    """
    baselines = prepared.records().leads["baseline"]
    records = (
        exact_records(point.settings, prepared.feed_hz, prepared.setups, baselines, markers=bool(prepared.markers))
        for point in points
    )
    monitors = [prepared.monitor(records=each.rounded()) for each in records]
    findings = [
        Findings(point.settings, prepared.setups, prepared.scales, prepared.clock_hz, prepared.start_s)
        for point in points
    ]
    n_frames = 0
    for block, markers in prepared.pushes():
        n_frames += len(block) * prepared.fs_hz // prepared.feed_hz
        for monitor, found in zip(monitors, findings, strict=True):
            found.take(monitor.push(block, markers), n_frames)
    for monitor, found in zip(monitors, findings, strict=True):
        found.take(monitor.flush(), n_frames)
    return findings


def _watched_s(findings: Findings, until_s: float) -> Iterator[float]:
    for span in findings.coverage.spans:
        if span["status"] in WATCHING:
            yield max(min(span["end_s"], until_s) - span["start_s"], 0.0)
