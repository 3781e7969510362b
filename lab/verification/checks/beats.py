"""Beat detection: the envelopes and their sum in each block, and each step from a candidate to a beat.

The twin decides on the core's own ratings, so only the constants differ, in their last digit. A difference is a tie if
the twin decides as the core once the ratings and the mean RR are moved by that much.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ischemon.pyref import bounds
from ischemon.pyref.bounds import CONSTANT, Q4, Q10, Q12
from ischemon.pyref.history import BLOCK_MS, BLOCK_TICKS
from ischemon.pyref.interface import Config, Floats
from ischemon.pyref.sense import candidates
from ischemon.pyref.sense.beats import RR_RATE, BeatDetector
from ischemon.pyref.sense.candidates import Candidate, CandidateFinder

from ..context import Arguments, Context, column, found_by_nudging, loaded, signed
from .detector_state import RATINGS, SUM_LSB, candidate_of, decided, load_detector, load_finder

ENVELOPE_GAIN = 32  # of the core's envelope, for each sample in a tick
BACKGROUND_LSB = 3  # three shifts drop under one each
LEVEL_LSB = 3  # a level is floored when it is set, and after each of two beats

Nudge = Callable[[Candidate], Candidate]


class FedFinder(CandidateFinder):
    """Takes the core's word for what has been compared by itself, so that its error does not count twice."""

    def __init__(self, config: Config, weight: Floats | None = None) -> None:
        super().__init__(config)
        self.given_weight = weight
        self.given_candidate: Candidate | None = None
        self.given_sums: list[float] = []
        self.own_sums: list[float] = []

    def sum_of_leads(self, block: int) -> float:
        self.own_sums.append(super().sum_of_leads(block))
        return self.given_sums[block]

    def weigh_leads(self) -> None:
        self.weight = self.weight if self.given_weight is None else self.given_weight

    def rate(self) -> Candidate:
        return self.given_candidate or super().rate()


def step(context: Context, given: Arguments, got: Arguments) -> None:
    """The core takes several blocks in one call, and the twin one by one."""
    first, stop = (side["history"]["now"] // context.history.block_samples for side in (given, got))
    ours = load_detector(BeatDetector(context.config), got["detector"])
    twin = load_detector(loaded(BeatDetector(context.config), finder=FedFinder(context.config)), given["detector"])
    n_kept, searched, adu = len(twin.finder.sums), ours.finder.searched, _adu(context)

    if first == 0:
        _compare_start(context, twin)

    def recent(series: Any) -> Any:
        """The blocks that were in the core's rings, and the new ones."""
        return np.concatenate([np.zeros_like(series[:n_kept]), series[max(first - n_kept, 0) : stop]])[
            first - stop - n_kept :
        ]

    envelopes, n_read = recent(context.envelopes), 2 * candidates.blocks(candidates.REFRACTORY_MS) + 1
    context.value("envelope", ours.finder.envelopes[-n_read:, searched], envelopes[-n_read:, searched], adu, 0, "adu")
    finder = loaded(
        cast(FedFinder, twin.finder),
        envelopes=envelopes / adu,
        curvatures=recent(context.curvatures) / adu,
        interrupted=recent(context.interrupted),
        given_sums=twin.finder.sums + ours.finder.sums[first - stop :],
    )
    twin.now = first * BLOCK_TICKS
    early = [beat for _ in range(stop - first - 1) for beat in twin.step()]
    is_candidate = ours.finder.maximum is None and _age(finder) == candidates.blocks(candidates.REFRACTORY_MS) - 1
    if is_candidate:  # what becomes of it is compared step by step, below
        context.same("candidate", (True, []), (finder.step(), early))
    else:
        handed = early + twin.step()
        context.same("age of the maximum", _age(ours.finder), _age(finder))
        context.same("searched leads", searched.tolist(), finder.searched.tolist())
        context.same("search-back goes on", ours.search_back is not None, twin.search_back is not None)
        if got["detector"]["search_back"]["score_q10"] == given["detector"]["search_back"]["score_q10"]:
            context.same("beats handed over", got["result"], len(handed))
        if 1 <= (_age(ours.finder) or 0) <= stop - first:
            context.value("curvature", ours.finder.curvature[searched], finder.curvature[searched], 1, 0, "adu", adu)
    # The envelope and the level lose a part in 2^10 each, the reciprocal and each lead's gain one in 2^15.
    total = finder.own_sums[0]
    bound = Q10 * (1 + total) + (total + candidates.SUM_CAP * len(searched)) / 2**15
    context.value("sum of leads", finder.sums[n_kept] / SUM_LSB, total, SUM_LSB, bound, "levels")


def _compare_start(context: Context, ours: BeatDetector) -> None:
    twin, adu = BeatDetector(context.config), _adu(context)
    context.value("floor", ours.finder.floor, twin.finder.floor.clip(max=2**22 * adu), adu, adu / 2, "adu")
    if not ours.has_levels and not ours.finder.noise.any():  # it has not been primed
        first_level = ours.finder.floor * twin.finder.level / twin.finder.floor
        context.value("level", ours.finder.level, first_level, 1, 0, "adu", adu)
        context.same("first means", (ours.mean_rr_ms, ours.t_amplitude), (twin.mean_rr_ms, twin.t_amplitude))


def _age(finder: CandidateFinder) -> int | None:
    return None if finder.maximum is None else len(finder.sums) - 1 - finder.maximum


def measure(context: Context, given: Arguments, got: Arguments) -> None:
    twin, leads = load_finder(CandidateFinder(context.config), given["finder"]), got["finder"]["leads"]
    twin.measure()
    for name, bound in (
        ("peak", 0),
        ("background", BACKGROUND_LSB),
        ("noise", 1 + candidates.NOISE_RATE * BACKGROUND_LSB),
    ):
        context.value(name, column(leads, name), getattr(twin, name), 1, bound, "adu", _adu(context))


def rate(context: Context, given: Arguments, got: Arguments) -> None:
    twin = load_finder(CandidateFinder(context.config), given["finder"])
    weight_q12, noise = column(got["finder"]["leads"], "weight_q12"), twin.relative_noise()
    twin.rate()
    noise_error = bounds.ratio(noise) + 1 / twin.level + Q10  # the noise and the spread's share are floored too
    bound = bounds.weights(twin.weight, noise, noise_error, candidates.CLEAN_NOISE)
    context.value("weights", weight_q12, twin.weight, Q12, bound, "")

    twin = load_finder(FedFinder(context.config, weight=weight_q12 * Q12), given["finder"])
    exact, fixed = twin.rate(), got["candidate"]
    # The weights are floored, so a lead within one LSB of half the mean weight may count on one side only.
    is_close = np.abs(twin.share / Q12 - 2048 / len(weight_q12)).min() <= 1
    for name in RATINGS:
        value = getattr(exact, name)
        bound = float(bounds.ratio(value)) + Q10
        if name == "noise":  # it is scaled by a quotient of two other ratings, which is at most 1
            bound += Q10 + 2 * value * (float(bounds.ratio(exact.score)) + Q10) / max(exact.score, 1)
        if not (name == "weakest" and is_close):
            context.value(f"candidate's {name}", fixed[f"{name}_q10"], value, Q10, bound, "levels")
    context.value("fibrillation", got["finder"]["fibrillating_q12"], twin.fibrillating, Q12, Q12, "")

    # Each of the 17 sums, up to 8 blocks away, is floored to 2^8; one more is added to their total.
    excess = (1 - candidates.CENTROID_BASE) * twin.sums[twin.at] / SUM_LSB / 256
    error_ticks = BLOCK_TICKS * 16 * 18 / max(excess - 1, 1)
    per_tick = context.config.per_tick
    first_tick = given["history"]["now"] // per_tick - (twin.at + 1) * BLOCK_TICKS
    centroid = twin.centroid_ticks()
    context.same(
        "fiducial point",
        signed(fixed["sample"]) // per_tick,
        first_tick + exact.sample // per_tick,
        lambda: abs(centroid % 1 - 0.5) <= error_ticks,
    )


def needs_all_leads(context: Context, given: Arguments, got: Arguments) -> None:
    candidate = candidate_of(given["candidate"], column(given["detector"]["finder"]["leads"], "peak"))
    unchanged = {"detector": given["detector"]}
    _compare(
        context,
        "widening",
        given,
        unchanged,
        lambda twin, nudge: twin.needs_all_leads(nudge(candidate)),
        bool(got["result"]),
    )


def choose_leads(context: Context, given: Arguments, got: Arguments) -> None:
    twin = load_detector(BeatDetector(context.config), given["detector"])
    twin.choose_leads()
    ours = load_detector(BeatDetector(context.config), got["detector"])
    context.same("narrowing", ours.finder.searched.tolist(), twin.finder.searched.tolist())
    bound = BLOCK_MS + CONSTANT * twin.overdue_ms
    context.value("overdue", ours.overdue_ms / BLOCK_MS, twin.overdue_ms, BLOCK_MS, bound, "ms")


def screen(context: Context, given: Arguments, got: Arguments) -> None:
    peaks = column(given["detector"]["finder"]["leads"], "peak")

    def decide(twin: BeatDetector, nudge: Nudge) -> bool:
        twin.finder = loaded(FedFinder(context.config), **vars(twin.finder))
        loaded(twin.finder, given_candidate=nudge(candidate_of(got["candidate"], peaks)))
        return twin.screen(nudge(candidate_of(given["candidate"], peaks))) is not None

    _compare(context, "screening", given, got, decide, bool(got["result"]))


def judge(context: Context, given: Arguments, got: Arguments) -> None:
    candidate = candidate_of(given["candidate"], column(given["detector"]["finder"]["leads"], "peak"))
    past = {"history": context.history, "now": given["history"]["now"] // context.config.per_tick}
    _compare(context, "judgement", given, got, lambda twin, nudge: loaded(twin, **past).judge(nudge(candidate)))


def end_search_back(context: Context, given: Arguments, got: Arguments) -> None:
    _compare(context, "end of search-back", given, got, lambda twin, _: twin.end_search_back())


def _adu(context: Context) -> float:
    """One LSB of the core's envelope."""
    return 1 / ENVELOPE_GAIN / context.config.per_tick


def _compare(
    context: Context,
    name: str,
    given: Arguments,
    got: Arguments,
    decide: Callable[[BeatDetector, Nudge], object],
    result: object = None,
) -> None:
    """Compares a step that decides, and then the running means that it has moved."""
    ours = load_detector(BeatDetector(context.config), got["detector"])
    t_zone = given["detector"]["t_zone_q10"] * Q10

    def outcome(detector: BeatDetector, returned: object) -> dict[str, Any]:
        return decided(detector) | {"in the T zone": detector.t_zone > t_zone, "result": returned}

    fixed = outcome(ours, result)

    def agrees_nudged(rng: np.random.Generator) -> bool:
        def nudge(candidate: Candidate) -> Candidate:
            moved = {name: getattr(candidate, name) * (1 + rng.uniform(-CONSTANT, CONSTANT)) for name in RATINGS}
            return replace(candidate, **moved)

        twin = load_detector(BeatDetector(context.config), given["detector"])
        twin.mean_rr_ms *= 1 + rng.uniform(-CONSTANT, CONSTANT)
        twin.search_back = twin.search_back and nudge(twin.search_back)
        return outcome(twin, decide(twin, nudge)) == fixed

    twin = load_detector(BeatDetector(context.config), given["detector"])
    level, mean_rr_ms = twin.finder.level, twin.mean_rr_ms
    exact = outcome(twin, decide(twin, lambda candidate: candidate))
    if not context.same(name, fixed, exact, lambda: found_by_nudging(agrees_nudged)):
        return
    # Two beats can move a level by 2 * 3 LEVEL_RISE of itself; the rates differ by CONSTANT.
    bound = LEVEL_LSB + CONSTANT * 6 * candidates.LEVEL_RISE * float(level.max())
    context.value("level", ours.finder.level, twin.finder.level, 1, bound, "adu", _adu(context))
    context.value("spread", ours.finder.spread / Q10, twin.finder.spread, Q10, 2 * (Q10 + float(bounds.ratio(2))), "")
    context.value("sharpness", ours.sharpness / Q10, twin.sharpness, Q10, 4 * Q10, "")  # twice floored, in two beats
    context.value("T zone", ours.t_zone / Q10, twin.t_zone, Q10, 0, "levels")
    context.value("usual T wave", ours.t_amplitude / Q10, twin.t_amplitude, Q10, 2 * Q10, "levels")
    lsb_ms = Q4 * BLOCK_MS
    bound = lsb_ms + CONSTANT * RR_RATE * abs(twin.last.rr_ms - mean_rr_ms)
    context.value("mean RR", ours.mean_rr_ms / lsb_ms, twin.mean_rr_ms, lsb_ms, bound, "ms")
    context.value("prematurity", ours.prematurity_ms / lsb_ms, twin.prematurity_ms, lsb_ms, 0, "ms")
