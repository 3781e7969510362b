"""Puts the twin's detector into the state of the core's, and reads back what the two must agree on.

Envelopes stay in the core's unit, which is as good as any. Times count from the oldest block in its rings.
"""

from typing import Any

import numpy as np

from ischemon.pyref.bounds import Q4, Q10, Q12
from ischemon.pyref.history import BLOCK_MS
from ischemon.pyref.interface import Floats
from ischemon.pyref.sense.beats import BeatDetector, Prominent
from ischemon.pyref.sense.candidates import Candidate, CandidateFinder

from ..context import Arguments, column, loaded, signed

SUM_LSB = 2.0**-26
RATINGS = ("score", "amplitude", "weakest", "curvature", "noise")


def oldest_first(finder: Arguments, ring: Any) -> Floats:
    return np.asarray(np.roll(ring, -1 - finder["slot"], axis=0), float)


def envelopes(finder: Arguments) -> Floats:
    """Blocks by leads."""
    return oldest_first(finder, np.column_stack([lead["envelope"]["values"] for lead in finder["leads"]]))


def load_finder(twin: CandidateFinder, state: Arguments) -> CandidateFinder:
    leads, sums = state["leads"], oldest_first(state, state["sums"]) * SUM_LSB
    return loaded(
        twin,
        **{name: column(leads, name) for name in ("floor", "level", "noise", "peak", "background", "curvature")},
        spread=column(leads, "spread_q10") * Q10,
        weight=column(leads, "weight_q12") * Q12,
        searched=np.isin(np.arange(len(leads)), range(state["first"], state["stop"])),
        best_lead_only=bool(state["best_lead_only"]),
        fibrillation=state["fibrillation_q12"] * Q12,
        n_plain=state["n_plain"],
        envelopes=envelopes(state),
        sums=sums.tolist(),
        maximum=len(sums) - 1 - state["maximum_age"] if state["maximum"] else None,
    )


def candidate_of(fields: Arguments, peaks: Floats) -> Candidate:
    ratings = {name: fields[f"{name}_q10"] * Q10 for name in RATINGS}
    sample, is_gentle = signed(fields["sample"]), bool(fields["is_gentle"])
    return Candidate(sample, peaks, rr_ms=fields["rr"] * BLOCK_MS, is_gentle=is_gentle, **ratings)


def load_detector(twin: BeatDetector, state: Arguments) -> BeatDetector:
    leads, kept, waiting = state["finder"]["leads"], state["prominent"], state["search_back"]
    load_finder(twin.finder, state["finder"])
    prominent = Prominent(
        amplitude=kept["amplitude"],
        curvature=kept["curvature"],
        peaks=column(leads, "relearn_peak"),
        at_ms=kept["at"] * BLOCK_MS,
        is_clear=bool(kept["is_clear"]),
        rr_ms=kept["rr"] * BLOCK_MS,
        n_steady=kept["n_steady"],
    )
    return loaded(
        twin,
        since_beat_ms=state["since_beat"] * BLOCK_MS,
        overdue_ms=state["overdue"] * BLOCK_MS,
        search_back=candidate_of(waiting, column(leads, "search_back_peak")) if waiting["score_q10"] else None,
        found=[candidate_of(beat, twin.finder.peak) for beat in state["found"][: state["n_found"]]],
        last=candidate_of(state["last"], twin.finder.peak),
        prominent=prominent if kept["amplitude"] else None,
        artefact_at_ms=state["artefact_at"] * BLOCK_MS,
        has_levels=bool(state["has_levels"]),
        n_confirming=state["n_confirming"],
        last_direct=bool(state["last_direct"]),
        mean_rr_ms=state["mean_rr_q4"] * Q4 * BLOCK_MS,
        prematurity_ms=state["prematurity_q4"] * Q4 * BLOCK_MS,
        sharpness=state["sharpness_q10"] * Q10,
        t_zone=state["t_zone_q10"] * Q10,
        t_amplitude=state["t_amplitude_q10"] * Q10,
    )


def decided(detector: BeatDetector) -> dict[str, Any]:
    """The part of a detector's state that holds no rounding."""
    kept, waiting = detector.prominent, detector.search_back
    return {
        "beats": [(beat.sample, beat.rr_ms) for beat in detector.found],
        "search-back": waiting and (waiting.sample, waiting.rr_ms, waiting.is_gentle),
        "prominent": kept and (kept.at_ms, kept.is_clear, kept.rr_ms, kept.n_steady, kept.peaks.tolist()),
        "since the beat": detector.since_beat_ms,
        "artefact": max(detector.artefact_at_ms, -60_000),  # the core stops counting some minutes later
        "levels": (detector.has_levels, detector.n_confirming),
        "searched": (detector.finder.searched.tolist(), detector.finder.n_plain),
        "direct": detector.last_direct,
    }
