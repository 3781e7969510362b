"""Scores the core's own detectors at each threshold, and chooses an operating point for each rule."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ischemon.pyref.papers.arrays import Bools, Floats, median
from ischemon.pyref.papers.roc import proportion_interval

from ..cohort import Cohort, Subject
from ..device import Tuning
from ..entries import same_recording
from ..tables import Row, Tables, labelled, records, stacked

_HOUR_S = 3600
_COUNTS = ("n", "n_inflations")


class _Outcomes(NamedTuple):
    """One subject's under one rule, with a column for each threshold. `delays_s` has a row for each inflation."""

    delays_s: Floats
    false_alarms: Floats
    rest_s: Floats

    @property
    def quiet(self) -> Bools:
        """Rest that was never monitored has not been shown to be quiet."""
        return np.asarray((self.false_alarms == 0) & (self.rest_s > 0))

    def at(self, column: int) -> "_Outcomes":
        return _Outcomes(*(values[..., [column]] for values in self))


def tables(cohort: Cohort, tuning: Tuning) -> Tables:
    run = {(each.entry.subject, each.entry.occlusion) for each in cohort if len(each.occlusion.coverage)}
    subjects: dict[str, list[Subject]] = {}
    for each in cohort:
        if (each.entry.subject, each.entry.occlusion) in run:
            subjects.setdefault(each.entry.subject, []).append(each)
    if not subjects:
        return {}
    alarms, coverage = zip(*map(_judged, subjects.values()), strict=True)
    parts = [_tuned(list(subjects.values()), alarms, coverage, tuning, rule) for rule in tuning.rules]
    return {name: stacked(part[name] for part in parts) for name in parts[0]}


def _judged(own: Cohort) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One subject's alarms and coverage. An alarm at rest is false, and one after a deflation counts neither way."""
    alarms, coverage = {}, {}
    for each in own:
        entry = each.entry
        files = {"control": entry.control, "occlusion": entry.occlusion, "control2": entry.control2}
        for role, measured in each.recordings.items():
            if measured.coverage.empty or (key := files[role] or role) in coverage:
                continue
            time_s = measured.alarms["time_s"]
            entries = same_recording(entry, (other.entry for other in own)) if role == "occlusion" else ()
            inflations = [other for other in entries if not other.sham]
            number = pd.Series(pd.NA, time_s.index, "Int64")
            for other in inflations:
                number[time_s.between(other.inflation_s, other.deflation_s, inclusive="right")] = other.number
            at_rest = time_s <= min((other.inflation_s for other in inflations), default=math.inf)
            period = np.select([at_rest, number.notna()], ["rest", "occlusion"], "reperfusion")
            judged = measured.alarms.assign(period=period, inflation=number, file=getattr(key, "name", ""))
            alarms[key], coverage[key] = labelled(judged, subject=entry.subject, role=role), measured.coverage
    return stacked(alarms.values()), stacked(coverage.values())


def _outcomes(own: Cohort, alarms: pd.DataFrame, coverage: pd.DataFrame, thresholds: list[float]) -> _Outcomes:
    def first_s(number: int) -> Floats:
        during = alarms[alarms["inflation"].isin([number])]
        return np.asarray(during.groupby("threshold")["time_s"].min().reindex(thresholds), float)

    delays_s = [first_s(each.entry.number) - each.entry.inflation_s for each in own if not each.entry.sham]
    false = alarms[alarms["period"] == "rest"].groupby("threshold").size().reindex(thresholds, fill_value=0)
    rest_s = coverage.groupby("threshold")["rest_s"].sum().reindex(thresholds)
    return _Outcomes(np.reshape(delays_s, (-1, len(thresholds))), np.asarray(false, float), np.asarray(rest_s))


def choose(caught: Bools, quiet: Bools, given: int | None) -> int:
    """The threshold with the greatest Youden index. The rows of `caught` are inflations, and of `quiet` subjects.

    The given threshold stays if it and its neighbours are among the best. Otherwise the middle of the widest run of
    the best is taken, which leaves a margin on either side.
    """
    right = caught.sum(axis=0) * len(quiet) + quiet.sum(axis=0) * len(caught)
    best = right == right.max()
    if given is not None and best[max(given - 1, 0) : given + 2].all():
        return given
    starts, stops = np.flatnonzero(np.diff(best, prepend=False, append=False)).reshape(-1, 2).T
    widest = (stops - starts).argmax()
    return int(starts[widest] + stops[widest]) // 2


def _tuned(
    subjects: list[list[Subject]],
    alarms: Sequence[pd.DataFrame],
    coverage: Sequence[pd.DataFrame],
    tuning: Tuning,
    rule: str,
) -> Tables:
    points = tuning.points(rule)
    thresholds = [point.threshold for point in points]
    alarms, coverage = ([table[table["rule"] == rule] for table in tables] for tables in (alarms, coverage))
    everyone = [_outcomes(*each, thresholds) for each in zip(subjects, alarms, coverage, strict=True)]
    as_given = [point.settings == tuning.settings.replace(rule=rule) for point in points]
    given = as_given.index(True) if any(as_given) else None

    def chosen_by(some: list[_Outcomes]) -> int:
        caught = np.concatenate([np.isfinite(each.delays_s) for each in some])
        return choose(caught, np.array([each.quiet for each in some]), given)

    def point(at: int) -> dict[str, object]:
        return {"rule": rule, "setting": points[at].setting, "threshold": thresholds[at]}

    chosen = chosen_by(everyone)
    sweep = [
        {**point(at), **_performance([each.at(at) for each in everyone]), "given": at == given, "chosen": at == chosen}
        for at in range(len(points))
    ]
    in_sample = [each.at(chosen) for each in everyone]
    can_leave_out = sum(len(each.delays_s) > 0 for each in everyone) > 1
    left_out = [
        each.at(chosen_by(everyone[:k] + everyone[k + 1 :])) for k, each in enumerate(everyone) if can_leave_out
    ]
    figures = _performance(in_sample) | _intervals(in_sample)
    unseen = _performance(left_out) | _intervals(left_out)
    # A rule that does no better than chance has no operating point.
    is_useful = round(figures["sensitivity"] + figures["specificity"], 9) > 1
    optimum = {
        **point(chosen),
        **{name: figures[name] for name in _COUNTS},
        **{f"loso_{name}": value if left_out else np.nan for name, value in unseen.items() if name not in _COUNTS},
        **figures,
        "file": f"tuned_{rule}.toml" if is_useful else "",
    }
    rows = []
    for k, own in enumerate(subjects):
        table = _subject_rows(own, in_sample[k])
        if left_out:
            table = table.join(_subject_rows(own, left_out[k]).add_prefix("loso_"))
        labels = pd.DataFrame([each.entry.labels for each in own])
        rows.append(labelled(labels.join(table), rule=rule, threshold=thresholds[chosen]))
    return {
        "device_optimum": pd.DataFrame([optimum]),
        "device_sweep": pd.DataFrame(sweep),
        "device_subjects": stacked(rows),
        "device_alarms": stacked(table[table["threshold"] == thresholds[chosen]] for table in alarms),
    }


def _subject_rows(own: Cohort, outcomes: _Outcomes) -> pd.DataFrame:
    """A row for each inflation and sham. What concerns rest is the whole subject's."""
    inflations = [at for at, each in enumerate(own) if not each.entry.sham]
    delay_s = pd.Series(outcomes.delays_s[:, 0], inflations, float)
    rest = {"rest_s": outcomes.rest_s[0], "false_alarms": int(outcomes.false_alarms[0]), "quiet": outcomes.quiet[0]}
    return pd.DataFrame({"delay_s": delay_s, "caught": delay_s.notna().astype("boolean"), **rest}, range(len(own)))


def _performance(everyone: Sequence[_Outcomes]) -> dict[str, float]:
    """Of outcomes at one threshold each."""
    delays_s = np.concatenate([[], *(each.delays_s[:, 0] for each in everyone)])
    rest_h = sum(each.rest_s[0] for each in everyone) / _HOUR_S
    false_alarms = int(sum(each.false_alarms[0] for each in everyone))
    return {
        "n": len(everyone),
        "n_inflations": len(delays_s),
        "sensitivity": np.isfinite(delays_s).mean() if len(delays_s) else np.nan,
        "specificity": np.mean([each.quiet[0] for each in everyone]) if everyone else np.nan,
        "delay_median_s": median(delays_s),
        "rest_h": rest_h,
        "false_alarms": false_alarms,
        "false_alarms_per_h": false_alarms / rest_h if rest_h else np.nan,
    }


def _intervals(everyone: Sequence[_Outcomes]) -> dict[str, float]:
    """They count subjects, not inflations: those of one subject are not independent."""
    caught = [np.isfinite(each.delays_s[:, 0]) for each in everyone if len(each.delays_s)]
    n_right = round(len(caught) * float(np.concatenate(caught).mean()), 9) if caught else 0
    fewer, more = (np.arange(len(caught)) < whole for whole in (math.floor(n_right), math.ceil(n_right)))
    low, high = proportion_interval(np.array([each.quiet[0] for each in everyone], bool))
    sensitivity = {"sensitivity_low": proportion_interval(fewer)[0], "sensitivity_high": proportion_interval(more)[1]}
    return sensitivity | {"specificity_low": low, "specificity_high": high}


def describe(optimum: Row) -> str:
    """A row of device_optimum in sentences, of which the first says what to expect of a new subject."""

    def result(prefix: str) -> str:
        n = optimum["n_inflations"]
        row = {name.removeprefix(prefix): v for name, v in optimum.items() if name.startswith(prefix)}
        delay = f" after a median of {row['delay_median_s']:.0f} s" if row["sensitivity"] else ""
        false_alarms = f"false alarms: {row['false_alarms']:.0f} in {60 * row['rest_h']:.0f} min at rest"
        return f"caught {round(n * row['sensitivity'])} of {n} occlusions{delay}; {false_alarms}"

    rule, point = f"Rule {optimum['rule']}", f"{optimum['setting']}={optimum['threshold']:g}"
    if not optimum["n_inflations"]:
        return f"{rule}: no threshold can be chosen from shams alone."
    if not optimum["file"]:
        why = "" if optimum["rest_h"] else ", since no time at rest was monitored"
        return f"{rule}: no threshold tells occlusion from rest{why}."
    in_sample = f"In sample, which flatters it, {point} {result('')}."
    if math.isnan(optimum["loso_sensitivity"]):
        return f"{rule} is untested, as no subject can be left out. {in_sample}"
    low, high = (100 * optimum[f"loso_sensitivity_{end}"] for end in ("low", "high"))
    interval = f"Its sensitivity lies between {low:.0f} and {high:.0f} % (95 % interval)."
    return f"{rule}, with each subject left out of the tuning, {result('loso_')}. {interval} {in_sample}"


def settings_files(optimum: pd.DataFrame, tuning: Tuning, caveats: Sequence[str] = ()) -> Iterator[tuple[str, str]]:
    """The name and text of each rule's settings file."""
    for row in filter(lambda row: row["file"], records(optimum)):
        [point] = [point for point in tuning.points(row["rule"]) if point.threshold == row["threshold"]]
        heading = "".join(f"# {line}\n" for line in textwrap.wrap(" ".join([*caveats, describe(row)]), 116))
        yield row["file"], f"{heading}\n{point.settings.to_toml()}"
