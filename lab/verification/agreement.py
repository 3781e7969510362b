"""End to end: how far two analyses of one recording agree."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.filters import Floats
from ..analysis.result import Result

SAME_BEAT_S = 0.05  # under half of the shortest interval, so that a beat has one partner at most
BOUNDARY_S = 0.004
ALARM_S = 2.0
LEAST_BEATS = 0.999
LEAST_BOUNDARIES = 0.99
BOUNDARIES = ("p_on_s", "p_end_s", "qrs_on_s", "qrs_end_s", "t_on_s", "t_end_s")
MEASURES = (
    "st60_uv",
    "st_height_uv",
    "qr_uv",
    "ischemic_index",
    "slope_up_uv_ms",
    "slope_down_uv_ms",
    "angle_up_deg",
    "angle_down_deg",
)
_DUST_S = 1.5e-4  # tables round their times to 0.1 ms
_TIMES_KEPT = 20
_ENOUGH_BEATS = 20  # to judge by their share


@dataclass(frozen=True)
class Share:
    """`total` counts what either analysis has. `differ_at_s` holds the times of the first differences."""

    same: int
    total: int
    differ_at_s: list[float]

    @property
    def fraction(self) -> float | None:
        return self.same / self.total if self.total else None

    def reaches(self, least: float) -> bool:
        return self.same >= least * self.total


@dataclass(frozen=True)
class Spread:
    """Of the absolute differences in one measurement, over the beats that are usable in both analyses."""

    median: float
    p99: float
    worst: float


@dataclass(frozen=True)
class Agreement:
    """`kinds` and `boundaries` are over the beats that both have. An alarm counts its start and its end apart."""

    beats: Share
    kinds: Share
    boundaries: Share
    alarms: Share
    statuses: Share
    measures: dict[str, Spread]

    @property
    def meets_targets(self) -> bool:
        return self.beats.reaches(LEAST_BEATS) and self.boundaries.reaches(LEAST_BOUNDARIES) and self.alarms.reaches(1)

    @property
    def is_broken(self) -> bool:
        """One tie can move a template, and with it most boundaries and kinds. It does not lose most of the beats."""
        return self.beats.total >= _ENOUGH_BEATS and not self.beats.reaches(1 / 2)

    @property
    def shares(self) -> dict[str, Share]:
        return {name: share for name, share in vars(self).items() if isinstance(share, Share)}


def agreement(result: Result, reference: Result) -> Agreement:
    n_leads = len(reference.summary["leads"])

    def by_beat(name: str) -> list[NDArray[Any]]:
        return [each.beats[name].to_numpy().reshape(-1, n_leads) for each in (result, reference)]

    times_s = [times[:, 0] for times in by_beat("time_s")]
    ours, theirs = _partners(times_s[0], times_s[1], SAME_BEAT_S)
    paired_s = times_s[1][theirs]

    def paired(name: str) -> tuple[NDArray[Any], NDArray[Any]]:
        first, second = by_beat(name)
        return first[ours], second[theirs]

    marks = np.stack([paired(name) for name in BOUNDARIES], axis=-1)
    marked = ~np.isnan(marks).all(axis=0)
    near = np.abs(marks[0] - marks[1]) <= BOUNDARY_S + _DUST_S
    usable = np.logical_and(*paired("usable"))
    errors = {name: np.abs(np.subtract(*paired(name)))[usable] for name in MEASURES}
    statuses = list(zip(result.series["status"], reference.series["status"], strict=False))
    return Agreement(
        _matched(times_s[0], times_s[1], SAME_BEAT_S),
        _share(np.equal(*paired("kind"))[:, 0], paired_s),
        _share(near[marked], paired_s[np.nonzero(marked)[0]]),
        _alarms(result, reference),
        _share(np.array([a == b for a, b in statuses], bool), reference.series["time_s"].to_numpy()[: len(statuses)]),
        {
            name: Spread(*np.nanquantile(error, [0.5, 0.99, 1]).round(4).tolist())
            for name, error in errors.items()
            if np.isfinite(error).any()
        },
    )


def _partners(ours_s: Floats, theirs_s: Floats, within_s: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The places of the times that pair off, in two sorted lists."""
    pairs, i, k = [], 0, 0
    while i < len(ours_s) and k < len(theirs_s):
        ahead_s = ours_s[i] - theirs_s[k]
        if abs(ahead_s) <= within_s + _DUST_S:
            pairs.append((i, k))
            i, k = i + 1, k + 1
        else:
            i, k = (i, k + 1) if ahead_s > 0 else (i + 1, k)
    ours, theirs = np.array(pairs, np.intp).reshape(-1, 2).T
    return ours, theirs


def _share(same: NDArray[np.bool_], times_s: Floats) -> Share:
    return Share(int(same.sum()), len(same), np.unique(times_s[~same])[:_TIMES_KEPT].tolist())


def _matched(ours_s: Floats, theirs_s: Floats, within_s: float) -> Share:
    ours, theirs = _partners(ours_s, theirs_s, within_s)
    times_s = np.concatenate([ours_s[ours], np.delete(ours_s, ours), np.delete(theirs_s, theirs)])
    return _share(np.arange(len(times_s)) < len(ours), times_s)


def _alarms(result: Result, reference: Result) -> Share:
    shares = []
    for detector in {*result.alarms["detector"], *reference.alarms["detector"]}:
        for column in ("time_s", "end_s"):
            ours_s, theirs_s = (
                each.alarms[column][each.alarms["detector"] == detector].dropna().to_numpy()
                for each in (result, reference)
            )
            shares.append(_matched(ours_s, theirs_s, ALARM_S))
    times_s = sorted(time_s for share in shares for time_s in share.differ_at_s)
    return Share(sum(share.same for share in shares), sum(share.total for share in shares), times_s[:_TIMES_KEPT])
