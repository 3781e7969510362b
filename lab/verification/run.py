"""Runs every comparison on one input, and sums them up as `verify --json` prints them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ischemon.targets.tracing import TracedRun

from .. import __version__
from ..analysis.device_calls import tape_of
from ..analysis.engines import joined
from ..analysis.prepare import Prepared
from ..analysis.run import run
from ..analysis.summary import input_facts
from ..errors import InputError
from ..progress import progress
from .agreement import Agreement, agreement
from .algorithm import STAGE as ALGORITHM
from .algorithm import Verified, verify_algorithm
from .frontend import FrontEnd, Loss, loss
from .ranges import Range, ranges_of
from .stages import compare_stages
from .tally import Decisions, Difference, Error, StageTally, Values

FORMAT_VERSION = 1
MOST_SAMPLES = 50_000_000  # over all leads: the twin holds a recording whole
END_TO_END = "end to end"

Json = dict[str, Any]


@dataclass(frozen=True)
class Verification:
    """`same_bits` says that the traced core gave the events of the extension that `analyze` runs."""

    prepared: Prepared
    stages: dict[str, StageTally]
    ranges: list[Range]
    same_bits: bool
    end_to_end: Agreement
    episodes: int
    losses: list[Loss]
    algorithm: Verified | None = None

    @cached_property
    def failures(self) -> dict[str, list[str]]:
        """What is wrong, by stage. The first stage is the likely cause, since later ones call it."""
        found: dict[str, list[str]] = {stage: [] for stage in self.stages}
        found[ALGORITHM] = self.algorithm.failures if self.algorithm else []
        for stage, tally in self.stages.items():
            for name, values in tally.values.items():
                if values.failures and (error := values.closest):
                    size = f"{error.error_lsb:.4g} LSB, and the bound is {error.bound_lsb:.4g}"
                    found[stage].append(f"{name} is off by {size} (at {error.place})")
            for name, decisions in tally.decisions.items():
                if first := decisions.first_failure:
                    found[stage].append(f"{name}: fixed {first.fixed}, float {first.float} (at {first.place})")
        for row in self.ranges:
            if row.overflowed:
                found.setdefault(row.stage, []).append(f"{row.quantity} overflows {row.type}")
        if not self.same_bits:
            found["monitor"].append("the lifted C and the extension give different events: build ischemon again")
        if self.end_to_end.is_broken:
            found[END_TO_END] = [
                f"only {self.end_to_end.beats.same} of {self.end_to_end.beats.total} beats are the same"
            ]
        return {stage: problems for stage, problems in found.items() if problems}

    def status(self, stage: str) -> str:
        if stage in self.failures:
            return "differs"
        return "agrees" if self.stages[stage].compared else "not compared" if self.stages[stage].is_used else "not used"

    @property
    def saturations(self) -> int:
        return sum(row.saturations for row in self.ranges)

    @property
    def warnings(self) -> list[str]:
        found = []
        if missed := [stage for stage in self.stages if self.status(stage) == "not compared"]:
            found.append(
                f"not compared, as the recording is too short or has too few beats for them: {', '.join(missed)}"
            )
        if self.saturations:
            held = ", ".join(row.quantity for row in self.ranges if row.saturations)
            found.append(f"values were held at their limit ({self.saturations:,} in all), which floats are not: {held}")
        if not self.end_to_end.meets_targets and not self.failures:
            found.append("misses an end-to-end target although no stage differs: a tie can change what follows it")
        for each in self.losses:
            if each.lost_st:
                found.append(f"with {each.front_end}, ST cannot be restored, so it is not monitored")
            if each.lost_control:
                found.append(f"with {each.front_end}, the control gives no baseline, so the recording gives its own")
        return [*found, *(self.algorithm.warnings if self.algorithm else ()), *self.prepared.warnings]

    def summary(self) -> Json:
        return {
            "format_version": FORMAT_VERSION,
            "program_version": __version__,
            "input": input_facts(self.prepared),
            "leads": self.prepared.names,
            "settings": dataclasses.asdict(self.prepared.settings),
            "passed": not self.failures,
            "failures": self.failures,
            "stages": {name: {"status": self.status(name), **_stage(tally)} for name, tally in self.stages.items()},
            "end_to_end": {"episodes": self.episodes, **_agreement(self.end_to_end)},
            "saturations": self.saturations,
            "clipped_samples": int(self.prepared.clipped.sum()),
            "ranges": [dataclasses.asdict(row) for row in self.ranges],
            "front_ends": [
                {
                    **vars(each.front_end),
                    "clipped": each.clipped,
                    "episodes": each.episodes,
                    **_agreement(each.agreement),
                }
                for each in self.losses
            ],
            **({ALGORITHM: self.algorithm.summary()} if self.algorithm else {}),
            "warnings": self.warnings,
        }


def verify(prepared: Prepared, most_calls: int | None = None, front_ends: Sequence[FrontEnd] = ()) -> Verification:
    """`most_calls` limits how many calls of each of the core's functions are compared."""
    if (n_samples := prepared.n_frames * len(prepared.names)) > MOST_SAMPLES:
        longest_s = MOST_SAMPLES // (prepared.fs_hz * len(prepared.names))
        raise InputError(
            f"{prepared.source.name}: has {n_samples:,} samples, and verify holds {MOST_SAMPLES:,} at most: "
            f"choose fewer --leads, or up to {longest_s} s with --start and --end"
        )
    algorithm = prepared.additions.algorithm if prepared.additions else None
    verified = verify_algorithm(prepared, algorithm) if algorithm else None
    if algorithm:
        prepared.additions = None  # a fault of theirs is not to be blamed on our stages
    tape = tape_of(prepared, prepared.fs_hz)
    traced = TracedRun(tape)
    with progress(100, "comparing stages", "%") as advance:
        stages = compare_stages(prepared, tape, traced, most_calls, lambda share: advance(100 * share))
    losses = []
    with progress(1 + len(front_ends), "comparing end to end", "runs") as advance:
        reference = run(prepared, "float")
        advance(1)
        for front_end in front_ends:
            losses.append(loss(prepared, front_end, reference))
            advance(1)
    end_to_end = agreement(run(prepared), reference)
    same_bits = traced.events == host_events(prepared)
    return Verification(
        prepared, stages, ranges_of(traced), same_bits, end_to_end, len(reference.alarms), losses, verified
    )


def host_events(prepared: Prepared) -> list[bytes]:
    return [table.tobytes() for table in joined(list(prepared.events()))[:-1]]


def _stage(tally: StageTally) -> Json:
    return {
        "calls": tally.calls,
        "calls_compared": tally.checked,
        "ties": tally.ties,
        "values": {name: _values(values) for name, values in tally.values.items()},
        "decisions": {name: _decisions(decisions) for name, decisions in tally.decisions.items()},
    }


def _values(values: Values) -> Json:
    def error(found: Error | None) -> Json | None:
        if found is None:
            return None
        return {
            "error_lsb": found.error_lsb,
            "bound_lsb": found.bound_lsb,
            "error": found.error_lsb * found.lsb,
            "bound": found.bound_lsb * found.lsb,
            **found.place._asdict(),
        }

    counts = {"unit": values.unit, "compared": values.compared, "failures": values.failures, "snr_db": values.snr_db}
    return counts | {"worst": error(values.worst), "closest_to_bound": error(values.closest)}


def _decisions(decisions: Decisions) -> Json:
    def difference(found: Difference | None) -> Json | None:
        if found is None:
            return None
        return {"fixed": found.fixed, "float": found.float, **found.place._asdict()}

    counts = {"compared": decisions.compared, "ties": decisions.ties, "failures": decisions.failures}
    return counts | {"first_tie": difference(decisions.first_tie), "first_failure": difference(decisions.first_failure)}


def _agreement(found: Agreement) -> Json:
    shares = {name: vars(share) | {"fraction": share.fraction} for name, share in found.shares.items()}
    measures = {name: vars(spread) for name, spread in found.measures.items()}
    return {"meets_targets": found.meets_targets, **shares, "measures": measures}
