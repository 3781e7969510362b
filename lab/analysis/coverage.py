"""When the monitor could look, and why not when it could not."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ischemon.core.interface import STATUSES

from ..settings import Settings
from ..settings.records import LeadSetup, assign_detectors
from .filters import Floats
from .tables import DECIMALS, Row

# The monitor's state is the first of these that any watched lead is in.
PRECEDENCE = (
    "monitoring",
    "low_sensitivity",
    "learning",
    "out_of_reach",
    "tachyarrhythmia",
    "paced",
    "abnormal_beats",
    "noisy",
    "no_beats",
    "lead_off",
    "excluded",
)
MONITORED, ACTIVE = PRECEDENCE[:2], PRECEDENCE[:3]
_RANKS = np.array([PRECEDENCE.index(status) for status in STATUSES])
_STATES = np.array([*PRECEDENCE, "unwatched"], object)  # the last is for a rule that can use none of the leads
_TIERS = np.array(
    [(state not in MONITORED) + (state not in ACTIVE) for state in _STATES]
)  # can alarm, learns, is blind

LOST_S = 10  # a lead is lost once it has been worse off than another for this long; a burst of noise is shorter
LISTED_LOSSES = 4  # in a lead's warning


class _Lead:
    """The spans in which one lead could not alarm, and among them its losses: those in which another lead went on."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.spans: list[Row] = []
        self.losses: list[Row] = []
        self._loss: Row = {}  # the present one, which is among `losses` once it has lasted
        self._reasons: Counter[str] = Counter()
        self._behind_s = 0

    def add(self, status: str, is_behind: bool, start_s: float, ends_s: Floats) -> list[Row]:
        """Take seconds of one status, from `start_s`. Gives the change that they bring, if any."""
        span = {"lead": self.name, "start_s": start_s, "end_s": float(ends_s[-1]), "reason": status}
        if self.spans and (self.spans[-1]["end_s"], self.spans[-1]["reason"]) == (start_s, status):
            self.spans[-1]["end_s"] = span["end_s"]
        elif status not in MONITORED:
            self.spans.append(span)

        lacking_s = LOST_S - self._behind_s
        if status in ACTIVE and not is_behind:
            self._loss, self._reasons, self._behind_s = {}, Counter(), 0
            return [self._change(ends_s[0], False, status)] if lacking_s <= 0 else []
        if is_behind or self._loss:  # a loss goes on while the other leads are blind too
            self._behind_s += len(ends_s) * is_behind
            self._reasons[status] += len(ends_s)
            self._loss = self._loss or dict(span)
            self._loss.update(end_s=span["end_s"], reason=self._reasons.most_common(1)[0][0])
        if lacking_s > 0 and self._behind_s >= LOST_S:
            self.losses.append(self._loss)
            return [self._change(ends_s[lacking_s - 1], True, status)]
        return []

    def warning(self) -> str:
        longest = sorted(self.losses, key=lambda loss: loss["start_s"] - loss["end_s"])[:LISTED_LOSSES]
        spans = ", ".join(
            f"{loss['start_s']:.0f} to {loss['end_s']:.0f} s ({loss['reason'].replace('_', ' ')})"
            for loss in self.losses
            if loss in longest
        )
        n_more, lost_s = len(self.losses) - len(longest), sum(loss["end_s"] - loss["start_s"] for loss in self.losses)
        more = f", and {n_more} more" * bool(n_more)
        return f"lead {self.name} was lost for {lost_s:.0f} s while others went on: {spans}{more}"

    def _change(self, time_s: float, is_lost: bool, status: str) -> Row:
        return {"time_s": float(time_s), "lead": self.name, "lost": is_lost, "status": status}


class Coverage:
    """Takes the second events of one run, whole seconds at a time."""

    def __init__(self, settings: Settings, leads: Sequence[LeadSetup]) -> None:
        self._names = [lead.name for lead in leads]
        needs_st = settings.rule in ("st", "index")
        self.detectors = [
            detector if lead.st_valid or not needs_st else None
            for lead, detector in zip(leads, assign_detectors(settings, leads), strict=True)
        ]
        self._watched = np.array([detector is not None for detector in self.detectors])
        self.lead_monitored_s = np.zeros(len(leads), np.int64)
        self._lead_out_of_reach = np.zeros(len(leads), bool)
        self._rule = settings.rule
        self.attentive_s = 0
        self.seconds: Counter[str] = Counter()  # by state
        self.spans: list[Row] = []  # of one state each
        self._leads = [_Lead(name) for name in self._names]

    def add(self, events: NDArray[np.void], times_s: Floats, excluded: NDArray[np.bool]) -> tuple[list[str], list[Row]]:
        """Give the monitor's state in each of these seconds, and a row each time that a lead is lost or is back."""
        if not len(events):
            return [], []
        ends_s, second = np.unique(times_s, return_inverse=True)
        first_s = self.spans[-1]["end_s"] if self.spans else max(round(float(ends_s[0]) - 1, DECIMALS), 0.0)
        starts_s = [first_s, *ends_s.tolist()]
        ranks = np.full((len(self._watched), len(ends_s)), len(PRECEDENCE))
        ranks[events["lead"].astype(np.intp), second] = _RANKS[events["status"].astype(np.intp)]
        ranks[:, second[excluded]] = PRECEDENCE.index("excluded")
        ranks[~self._watched] = len(PRECEDENCE)
        self.lead_monitored_s += (ranks < len(MONITORED)).sum(axis=1)
        self._lead_out_of_reach |= (ranks == PRECEDENCE.index("out_of_reach")).any(axis=1)
        self.attentive_s += int(events["attentive"][events["lead"] == 0].sum())
        best = ranks.min(axis=0)
        states: list[str] = _STATES[best].tolist()
        for first, stop in _runs(best):
            state = states[first]
            self.seconds[state] += stop - first
            if not self.spans or self.spans[-1]["status"] != state:
                self.spans.append({"start_s": starts_s[first], "status": state})
            self.spans[-1]["end_s"] = starts_s[stop]
        changes = []
        behind = (_TIERS[ranks] > _TIERS[best]) & self._watched[:, None]
        for lead, own, is_behind in zip(self._leads, ranks, behind, strict=True):
            for first, stop in _runs(2 * own + is_behind):
                changes += lead.add(_STATES[own[first]], bool(is_behind[first]), starts_s[first], ends_s[first:stop])
        return states, sorted(changes, key=lambda change: change["time_s"])

    @property
    def monitored_s(self) -> int:
        return sum(self.seconds[state] for state in MONITORED)

    def _out_of_reach(self, leads: NDArray[np.bool]) -> str:
        names = ", ".join(self._names[i] for i in np.flatnonzero(leads))
        return f"rule {self._rule} cannot fire in {names}: the baseline is so noisy that no change would pass"

    def suspended(self) -> list[Row]:
        return [
            {"start_s": span["start_s"], "end_s": span["end_s"], "reason": span["status"]}
            for span in self.spans
            if span["status"] not in ACTIVE
        ]

    def unmonitored(self) -> list[Row]:
        """Lead by lead, every span in which it could not have alarmed."""
        return [dict(span) for lead in self._leads for span in lead.spans]

    def lost_leads(self) -> list[Row]:
        """Lead by lead, each time that it was lost while others went on, with the commonest reason."""
        return [dict(loss) for lead in self._leads for loss in lead.losses]

    def warnings(self) -> list[str]:
        """What a run that was monitored may still have missed."""
        warnings = [lead.warning() for lead in self._leads if lead.losses]
        blind = self._watched & (self.lead_monitored_s == 0)
        if (blind & self._lead_out_of_reach).any():
            warnings.append(self._out_of_reach(blind & self._lead_out_of_reach))
        if names := [self._names[i] for i in np.flatnonzero(blind & ~self._lead_out_of_reach)]:
            warnings.append(f"never monitored in {', '.join(names)}")
        if self.seconds["low_sensitivity"] > self.monitored_s / 10:
            warnings.append(
                f"for {self.seconds['low_sensitivity']} of {self.monitored_s} monitored seconds, noise or heart rate "
                "raised every lead's ST threshold to about three times its setting or more (least_st_uv in the series)"
            )
        suspended = {state: n for state, n in self.seconds.items() if state not in ACTIVE}
        if sum(suspended.values()) > self.seconds.total() / 10:
            warnings.append(f"monitoring was suspended for over a tenth of the time ({other_states(suspended)})")
        return warnings

    def why_never(self, duration_s: float, baseline_s: int | None) -> str | None:
        """Why no second was monitored, if none was. `baseline_s` is None if the baseline was given."""
        if self.monitored_s:
            return None
        if self._lead_out_of_reach.any():
            return self._out_of_reach(self._lead_out_of_reach)
        if not self._watched.any():
            return "the rule needs the ST segment, which the high-pass filter has removed from every lead"
        if baseline_s is not None and duration_s < baseline_s + 1:
            return (
                f"the signal, {duration_s:.4g} s, is too short to learn a baseline of {baseline_s} s; "
                "shorten --baseline, or give a --control recording"
            )
        return f"too few seconds held clean, normal beats ({other_states(self.seconds) or 'under a second of signal'})"


def _runs(codes: NDArray[np.intp]) -> Iterator[tuple[int, int]]:
    """The first place of each run of equal codes, and the place after its last."""
    return itertools.pairwise(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)).tolist())


def other_states(seconds: dict[str, int]) -> str:
    """The time in each state but monitoring, longest first."""
    longest_first = sorted(seconds.items(), key=lambda item: -item[1])
    return ", ".join(f"{state.replace('_', ' ')} {n} s" for state, n in longest_first if n and state != "monitoring")
