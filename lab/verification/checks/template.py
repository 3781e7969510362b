"""The alignment and the kind of each beat, and what the templates learn from it.

The twin decides on the core's own window of W3, which is compared by itself. A difference is a tie if the twin decides
and learns as the core once each quantity that it compares is moved within its own bound.
"""

import math
from typing import Any

import numpy as np

from ischemon.core.interface import ABSENT_VALUE, BEAT_KINDS
from ischemon.pyref import bounds
from ischemon.pyref.bounds import CONSTANT, Q4, Q8, Q10, Q12, Q14
from ischemon.pyref.history import TICK_MS, History
from ischemon.pyref.interface import Config, Floats
from ischemon.pyref.sense.pacing import Pacing
from ischemon.pyref.sense.template import TAPS, Classification, Templates

from ..context import Arguments, Context, column, found_by_nudging, loaded, signed

LEARNT_TAP = Q14 / 2  # one rounding
VOTES = Q8 + CONSTANT  # a floor, and the error of the fraction that fades, which is at most one vote
THRESHOLD = Q12 * 3 / 2  # the weighted mean of the correlations is floored, and its threshold rounded


class FedTemplates(Templates):
    """Works on the core's window. With `rng`, all that the core rounds on the way is moved within its bound."""

    def __init__(self, config: Config, windows: Floats, was_brief: bool, rng: np.random.Generator | None) -> None:
        super().__init__(config)
        self.given_windows, self.was_brief, self.rng = windows, was_brief, rng
        self.compared_windows = windows, windows  # the core's and its own
        self.correlation_bounds: dict[int, float] = {}

    def nudge(self, bound: Any) -> Any:
        return self.rng.uniform(-1, 1, np.shape(bound)) * bound if self.rng else 0

    def take_windows(self, history: History, tick: int) -> int:
        delay_ms = super().take_windows(history, tick)
        self.compared_windows = self.given_windows, self.windows
        self.windows = self.given_windows
        return delay_ms

    def brief_window(self, history: History, lead: int, tick: int) -> Floats:
        """If the core's brief look failed, its window has been overwritten, and the twin's own must do."""
        own = super().brief_window(history, lead, tick)
        if not self.was_brief:
            return np.asarray(own + self.nudge(np.full(len(own), bounds.TAP)))
        self.compared_windows = self.given_windows[lead, : len(own)], own
        return self.given_windows[lead, : len(own)]

    def brief_look(self, history: History, tick: int) -> tuple[int, float]:
        shift, correlation = super().brief_look(history, tick)
        return shift, correlation + self.nudge(bounds.BRIEF_CORRELATION)

    def overlap(self, which: int, shift: int) -> float:
        return float(super().overlap(which, shift) + self.nudge(bounds.OVERLAP))

    def correlations(self, which: int, shift: int, n_taps: int = TAPS) -> Floats:
        bound = bounds.correlation(self.beat(shift)[:, :n_taps], self.taps[which, :, :n_taps])
        self.correlation_bounds.setdefault(which, float(self.weight @ bound) + Q12)
        return np.asarray(super().correlations(which, shift, n_taps) + self.nudge(bound + THRESHOLD))

    def comes_before(self, rr_ms: float, of_mean_rr: float) -> bool:
        return super().comes_before(rr_ms + self.nudge(CONSTANT * rr_ms + Q4 * TICK_MS), of_mean_rr)


def classify(context: Context, given: Arguments, got: Arguments) -> None:
    per_tick, fixed = context.config.per_tick, got["classification"]
    tick, now = signed(given["sample"]) // per_tick, given["history"]["now"] // per_tick
    weight, windows = (
        column(given["templates"]["leads"], "weight_q12") * Q12,
        column(got["templates"]["leads"], "w3"),
    )
    was_brief = fixed["correlation_q12"] == ABSENT_VALUE
    ours = _load(Templates(context.config), got["templates"])

    def classified(rng: np.random.Generator | None) -> tuple[FedTemplates, Classification]:
        twin = FedTemplates(context.config, windows * Q10, was_brief, rng)
        _load(twin, given["templates"])
        twin.votes = twin.votes + twin.nudge(VOTES * (twin.votes > VOTES))
        twin.irregularity += twin.nudge(Q12 / 2)
        noise = given["noise_q10"] * Q10 + twin.nudge(Q10 / 2)
        return twin, twin.classify(context.history, tick, now, weight, noise, bool(given["in_tachyarrhythmia"]))

    def outcome(twin: Templates, beat: Classification) -> dict[str, Any]:
        """Which template a beat has gone to, at what shift and rate, shows only in the taps."""
        return {
            "beat": (BEAT_KINDS[beat.kind], beat.sample, beat.rr, bool(beat.matches)),
            "brief": math.isnan(beat.correlation),
            "pacing": (twin.rhythm, twin.pacing),
            "counts": (twin.n_on_time, twin.drift_ms, twin.last_rr_ms, twin.n_matching, twin.n_changes),
            "taps": "as the core's" if np.abs(twin.taps - ours.taps).max() <= LEARNT_TAP + bounds.FLOAT else "other",
        }

    twin, exact = classified(None)
    rr = None if fixed["rr"] == ABSENT_VALUE else fixed["rr"]
    decided = outcome(
        ours, Classification(signed(fixed["sample"]), fixed["kind"], rr, math.nan if was_brief else 0, fixed["matches"])
    )
    if not context.same(
        "classification",
        decided,
        outcome(twin, exact),
        lambda: found_by_nudging(lambda rng: outcome(*classified(rng)) == decided),
    ):
        return
    context.value("scaled W3", twin.compared_windows[0] / Q10, twin.compared_windows[1], Q10, bounds.TAP, "peaks")
    bound = twin.correlation_bounds.get(twin.rhythm, 0)
    context.value("correlation", fixed["correlation_q12"], exact.correlation, Q12, bound, "")
    context.value("templates", ours.taps / Q14, twin.taps, Q14, LEARNT_TAP, "peaks")
    context.value("votes", ours.votes / Q8, twin.votes, Q8, VOTES, "beats")
    context.value("mean RR", ours.mean_rr_ms / TICK_MS / Q4, twin.mean_rr_ms, Q4 * TICK_MS, Q4 * TICK_MS, "ms")
    context.value("irregularity", ours.irregularity / Q12, twin.irregularity, Q12, 1.5 * Q12, "")  # and its cap's half


def _load(twin: Templates, state: Arguments) -> Templates:
    return loaded(
        twin,
        taps=column(state["leads"], "taps_q4").transpose(1, 0, 2) * Q14,
        brief=bool(state["brief"]),
        votes=state["votes_q8"] * Q8,
        drift_ms=state["drift"] * TICK_MS,
        pacing=Pacing(state["pacing"]["evidence"], state["pacing"]["delay"] * TICK_MS),
        mean_rr_ms=state["rr_q4"] * Q4 * TICK_MS,
        last_rr_ms=state["last_rr"] * TICK_MS,
        irregularity=state["irregularity_q12"] * Q12,
        last_tick=signed(state["last_sample"]) // twin.config.per_tick if state["has_last"] else None,
        **{name: state[name] for name in ("rhythm", "n_on_time", "n_matching", "n_changes")},
    )
