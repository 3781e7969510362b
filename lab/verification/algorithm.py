"""Verifies a user's algorithm: its integer version against its numpy version, on a recording and on generated input."""

import contextlib
import dataclasses
from dataclasses import dataclass
from typing import Any

from ..algorithm import generated
from ..algorithm.comparison import Comparison, Tally
from ..algorithm.folder import Definition
from ..algorithm.integer import KernelFault, Word
from ..algorithm.interface import Beat
from ..analysis.prepare import Prepared

STAGE = "algorithm"
TIGHTEST_WORDS = 6

Table = list[tuple[str, ...]]


@dataclass(frozen=True)
class Verified:
    """`tallies` and `words` are by the kind of input: "recording" or "generated"."""

    failures: list[str]
    tallies: dict[str, dict[str, Tally]]
    words: dict[str, list[Word]]
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        return {
            source: {
                "values": {name: dataclasses.asdict(tally) for name, tally in tallies.items()},
                "words": [word._asdict() for word in self.words[source]],
            }
            for source, tallies in self.tallies.items()
        }

    def value_table(self) -> Table:
        rows: Table = [("value", "input", "compared", "beyond bound", "worst error", "bound")]
        for source, tallies in self.tallies.items():
            for name, tally in tallies.items():
                counts = f"{tally.compared:,}", f"{tally.beyond:,}"
                rows.append((name, source, *counts, f"{tally.worst:.4g}", f"{tally.bound:.4g}"))
        return rows

    def word_table(self, is_whole: bool) -> Table:
        rows: Table = [("line", "word", "type", "input", "least", "greatest", "spare bits")]
        for source, words in self.words.items():
            for word in words[: None if is_whole else TIGHTEST_WORDS]:
                sizes = f"{word.least:,}", f"{word.greatest:,}", f"{word.headroom_bits}"
                rows.append((word.place.rpartition(":")[2], word.text, word.type, source, *sizes))
        return rows


def verify_algorithm(prepared: Prepared, algorithm: Definition) -> Verified:
    integer = algorithm.integers("verify")
    verified = Verified([], {}, {}, [])
    for source, compare in (("recording", _on_recording), ("generated", _on_generated)):
        comparison = Comparison(algorithm)
        integer.forget_words()
        with contextlib.suppress(KernelFault):  # the comparison has noted it
            compare(prepared, algorithm, comparison)
        verified.failures.extend(comparison.failures)
        verified.tallies[source], verified.words[source] = comparison.tallies, integer.words()
    expected = [*algorithm.values, *["rule_alarm"] * bool(algorithm.series)]
    if missed := [name for name in expected if name not in verified.tallies["recording"] and not verified.failures]:
        verified.warnings.append(f"the recording never gave {', '.join(missed)}, so only generated input was compared")
    return verified


def _on_recording(prepared: Prepared, algorithm: Definition, comparison: Comparison) -> None:
    assert prepared.additions
    names = prepared.names

    def now_s() -> float:
        return prepared.start_s + n_frames / prepared.clock.device_hz

    def place(beat: Beat) -> str:
        return f"beat {beat.number} of {names[beat.lead]}, by {now_s():.0f} s"

    stand_ins: dict[str, Any] = {"feature": comparison.feature(place)} if algorithm.values else {}
    if algorithm.series:
        steps = prepared.additions.watches[-1].steps
        stand_ins["rule"] = comparison.rule(steps, lambda lead: f"{now_s():.0f} s in {names[lead]}")
    monitor, n_frames = prepared.monitor(), 0
    findings = prepared.findings(monitor, **stand_ins)
    markers = prepared.marker_queue()
    for block in prepared.blocks():
        for first in range(0, len(block), prepared.feed_hz):  # by the second, so that a place has its time
            n_frames += len(second := block[first : first + prepared.feed_hz])
            monitor.push(second, markers.take(len(second)))
    monitor.flush()
    if findings.beside:
        findings.beside.taken()


def _on_generated(prepared: Prepared, algorithm: Definition, comparison: Comparison) -> None:
    """At the recording's rate and its coarsest gain."""
    assert prepared.additions
    if algorithm.values:
        uv_per_adu = max(lead.uv_per_adu for lead in prepared.setups)
        for about, beats in generated.runs_of_beats(algorithm, prepared.fs_hz, uv_per_adu):
            comparison.take_beats(beats, f"generated beat {{}}: {about}")
    if algorithm.series:
        for about, seconds in generated.runs_of_seconds(len(algorithm.series), prepared.settings.glrt_window_s):
            comparison.take_seconds(seconds, prepared.additions.watches[-1].steps, f"generated second {{}}: {about}")
