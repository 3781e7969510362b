"""Scores that pool over records: `add` each record, then ask for the `figures`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import BEAT_KINDS

from ..analysis.filters import Floats
from .reference import Reference, Span, union
from .st_labels import StChange

WINDOW_S = 0.150  # EC57's match window
MARGIN_S = 60  # an alarm this near to an episode belongs to it
BOUNDARIES = ("p_on_s", "p_end_s", "qrs_on_s", "qrs_end_s", "t_on_s", "t_end_s")

Figures = dict[str, Any]


def match(reference_s: Floats, found_s: Floats) -> NDArray[np.intp]:
    """For each reference time the index of its partner in sorted `found_s`, or -1. Closer pairs are made first."""
    first = np.searchsorted(found_s, reference_s - WINDOW_S)
    counts = np.searchsorted(found_s, reference_s + WINDOW_S, side="right") - first
    ours = np.repeat(np.arange(len(reference_s)), counts)
    theirs = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(len(ours))
    order = np.argsort(np.abs(found_s[theirs] - reference_s[ours]), kind="stable")
    partners, free = np.full(len(reference_s), -1), np.ones(len(found_s), bool)
    for i, j in zip(ours[order].tolist(), theirs[order].tolist(), strict=True):
        if partners[i] < 0 and free[j]:
            partners[i], free[j] = j, False
    return partners


def percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 3) if whole else None


class BeatScore:
    """EC57: a match within 150 ms, with ventricular flutter and fibrillation left out."""

    def __init__(self) -> None:
        self._pairs: Counter[tuple[str, str]] = Counter()  # reference class, and our kind or "missed"
        self._extra = 0

    def add(self, reference: Reference, found_s: Floats, kinds: Sequence[str], span: Span) -> None:
        def scored(times_s: Floats) -> NDArray[np.bool_]:
            keep = (span[0] <= times_s) & (times_s < span[1])
            for start_s, end_s in reference.fibrillation:
                keep &= (times_s < start_s) | (times_s > end_s)
            return keep

        partners, outcomes = match(reference.beats_s, found_s), [*kinds, "missed"]
        self._pairs.update(
            (reference.classes[i], outcomes[partners[i]]) for i in np.flatnonzero(scored(reference.beats_s))
        )
        unmatched = scored(found_s)
        unmatched[partners[partners >= 0]] = False
        self._extra += int(unmatched.sum())

    def figures(self) -> Figures | None:
        total = self._pairs.total()
        if not total:
            return None
        missed = sum(n for (_, outcome), n in self._pairs.items() if outcome == "missed")
        classes = [name for name in "NSVFQ" if any(name == seen for seen, _ in self._pairs)]
        return {
            "reference": total,
            "missed": missed,
            "extra": self._extra,
            "sensitivity_percent": percent(total - missed, total),
            "predictivity_percent": percent(total - missed, total - missed + self._extra),
            "by_class": {name: {k: self._pairs[name, k] for k in (*BEAT_KINDS, "missed")} for name in classes},
        }


class BoundaryScore:
    def __init__(self) -> None:
        self._errors_ms: dict[str, list[Floats]] = defaultdict(list)
        self._extra: Counter[str] = Counter()

    def add(self, name: str, reference_s: Floats, leads_s: Sequence[Floats], labelled: NDArray[np.bool_]) -> None:
        """`leads_s` holds our mark of each beat in one lead, or in several, of which the closest counts each time.

        `labelled` says which of our beats the reference delineates. One is extra if it has the mark in every lead, and
        the reference has none near.
        """
        best_ms, extra = np.full(len(reference_s), np.nan), labelled.copy()
        for found_s in leads_s:
            order = np.argsort(found_s)[: np.count_nonzero(~np.isnan(found_s))]
            partners = match(reference_s, found_s[order])
            errors_ms = 1000 * (np.append(found_s[order], np.nan)[partners] - reference_s)
            best_ms = np.where(np.isnan(best_ms) | (np.abs(errors_ms) < np.abs(best_ms)), errors_ms, best_ms)
            extra &= ~np.isnan(found_s)
            extra[order[partners[partners >= 0]]] = False
        self._errors_ms[name].append(best_ms)
        self._extra[name] += int(extra.sum())

    def figures(self) -> Figures | None:
        labelled = [name for name in BOUNDARIES if any(map(len, self._errors_ms[name]))]
        return {name: self._of(self._errors_ms[name], self._extra[name]) for name in labelled} or None

    @staticmethod
    def _of(errors_ms: list[Floats], extra: int) -> Figures:
        found = [each[~np.isnan(each)] for each in errors_ms]
        pooled, total = np.concatenate(found), sum(map(len, errors_ms))
        spreads = [each.std() for each in found if len(each) > 1]
        return {
            "reference": total,
            "found_percent": percent(len(pooled), total),
            "mean_ms": round(float(pooled.mean()), 2) if len(pooled) else None,
            "sd_ms": round(float(pooled.std()), 2) if len(pooled) else None,
            "mean_record_sd_ms": round(float(np.mean(spreads)), 2) if spreads else None,
            "predictivity_percent": percent(len(pooled), len(pooled) + extra),
        }


class EpisodeScore:
    """Our rule: an episode is caught by an alarm raised from a minute before its start to its end."""

    def __init__(self) -> None:
        self._delays_s: list[float] = []
        self._counts: Counter[str] = Counter()
        self._seconds: dict[str, float] = defaultdict(float)
        self._other_causes: Counter[str] = Counter()

    def add(
        self,
        episodes: Sequence[Span],
        alarms: Sequence[Span],
        span: Span,
        monitored_s: float,
        changes: Sequence[StChange] = (),
    ) -> None:
        """`changes` are all the labelled ST changes, which may show the cause of an unexplained alarm."""
        episodes = [(start, min(end, span[1])) for start, end in episodes if start < span[1] and end > span[0]]
        alarms = [(start, min(end, span[1])) for start, end in alarms]
        for start_s, end_s in episodes:
            if raised := [time_s for time_s, _ in alarms if start_s - MARGIN_S <= time_s <= end_s]:
                self._delays_s.append(min(raised) - start_s)
        unexplained_s = [time_s for time_s, _ in alarms if not any(_is_near(time_s, *each) for each in episodes)]
        self._counts.update(reference=len(episodes), alarms=len(alarms), unexplained=len(unexplained_s))
        others = [change for change in changes if change.cause != "ischemia"]
        for time_s in unexplained_s:
            self._other_causes.update({each.cause for each in others if _is_near(time_s, each.start_s, each.end_s)})
        for name, spans in {
            "reference": episodes,
            "alarms": union(alarms),
            "either": union([*episodes, *alarms]),
        }.items():
            self._seconds[name] += sum(end_s - start_s for start_s, end_s in spans)
        self._seconds["monitored"] += monitored_s

    def figures(self) -> Figures | None:
        if not self._seconds:
            return None
        seconds, unexplained = self._seconds, self._counts["unexplained"]
        both_s = seconds["reference"] + seconds["alarms"] - seconds["either"]
        return {
            "reference": self._counts["reference"],
            "caught": len(self._delays_s),
            "median_delay_s": round(float(np.median(self._delays_s)), 1) if self._delays_s else None,
            "alarms": self._counts["alarms"],
            "unexplained": unexplained,
            "unexplained_by_cause": dict(sorted(self._other_causes.items())),
            "monitored_s": seconds["monitored"],
            "unexplained_per_hour": round(3600 * unexplained / seconds["monitored"], 2)
            if seconds["monitored"]
            else None,
            "duration_sensitivity_percent": percent(both_s, seconds["reference"]),
            "duration_predictivity_percent": percent(both_s, seconds["alarms"]),
        }


class Ec57EpisodeScore:
    """EC57's rule: an episode is matched if the other side covers half of it, or its extremum.

    Episodes are merged over leads and cut to the scored span. Alarms mark no extremum.
    """

    def __init__(self) -> None:
        self._records: list[dict[str, tuple[float, float]]] = []  # each figure's part and whole

    def add(self, reference: Reference, alarms: Sequence[Span], span: Span) -> None:
        episodes, alarms = (_cut(spans, span) for spans in (reference.episodes, union(alarms)))
        extrema_s = [time_s for time_s in _counted_extrema_s(reference) if span[0] < time_s < span[1]]
        covered_s = [time_s for time_s in extrema_s if any(start <= time_s <= end for start, end in alarms)]
        both_s = sum(_overlap_s(episode, alarms) for episode in episodes)
        self._records.append(
            {
                "episode_sensitivity": (_count_matched(episodes, alarms, covered_s), len(episodes)),
                "episode_predictivity": (_count_matched(alarms, episodes, ()), len(alarms)),
                "duration_sensitivity": (both_s, _overlap_s(span, episodes)),
                "duration_predictivity": (both_s, _overlap_s(span, alarms)),
            }
        )

    def figures(self) -> Figures | None:
        """Gross figures pool the records. Average ones weigh alike each record that has the figure."""
        if not self._records:
            return None
        pairs = {name: [record[name] for record in self._records] for name in self._records[0]}
        sums = {name: (sum(part for part, _ in own), sum(whole for _, whole in own)) for name, own in pairs.items()}
        ratios = {name: [part / whole for part, whole in own if whole] for name, own in pairs.items()}
        return {
            **dict(zip(("detected", "reference"), sums["episode_sensitivity"], strict=True)),
            **dict(zip(("true_alarms", "alarms"), sums["episode_predictivity"], strict=True)),
            "gross": {f"{name}_percent": percent(*pair) for name, pair in sums.items()},
            "average": {f"{name}_percent": percent(sum(own), len(own)) for name, own in ratios.items()},
        }


def _counted_extrema_s(reference: Reference) -> Iterator[float]:
    """As in WFDB's epicmp: of each merged episode, only the last extremum of each of the first two leads."""
    ischemic = [change for change in reference.st_changes if change.cause == "ischemia"]
    for lead in (0, 1):
        times_s = sorted(time_s for change in ischemic if change.lead == lead for time_s, _ in change.extrema)
        for start_s, end_s in reference.episodes:
            yield from [time_s for time_s in times_s if start_s <= time_s <= end_s][-1:]


def _is_near(time_s: float, start_s: float, end_s: float) -> bool:
    return start_s - MARGIN_S <= time_s <= end_s + MARGIN_S


def _cut(spans: Sequence[Span], span: Span) -> list[Span]:
    return [(max(start, span[0]), min(end, span[1])) for start, end in spans if start < span[1] and end > span[0]]


def _overlap_s(span: Span, others: Sequence[Span]) -> float:
    return sum(end - start for start, end in _cut(others, span))


def _count_matched(spans: Sequence[Span], others: Sequence[Span], covered_extrema_s: Sequence[float]) -> int:
    return sum(
        0 < 2 * _overlap_s((start, end), others) >= end - start
        or any(start <= at_s <= end for at_s in covered_extrema_s)
        for start, end in spans
    )
