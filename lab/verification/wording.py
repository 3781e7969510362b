"""A verdict in words and tables, the same on the terminal and on the page."""

from collections.abc import Iterable, Sequence

from .agreement import ALARM_S, BOUNDARY_S, LEAST_BEATS, LEAST_BOUNDARIES, Agreement, Share
from .ranges import Range
from .run import Verification

Table = list[tuple[str, ...]]  # the first row is the header

TIGHTEST = 3  # rows of each stage in the short range table


def headline(verdict: Verification) -> str:
    if verdict.failures:
        first, *others = verdict.failures
        where = f"in stage {first}" if first in verdict.stages else first
        where = "in your algorithm" if first == "algorithm" else where
        return f"Fixed point differs from float {where}" + (f" (and also: {', '.join(others)})" if others else "")
    agreed = sum(verdict.status(stage) == "agrees" for stage in verdict.stages)
    own = "your algorithm and in " * bool(verdict.algorithm)
    unused = [stage for stage in verdict.stages if verdict.status(stage) == "not used"]
    if agreed + len(unused) == len(verdict.stages):
        rest = f" that these settings use, which leave out {' and '.join(unused)}" * bool(unused)
        return f"Fixed point agrees with float in {own}all {agreed} stages{rest}"
    return f"Fixed point agrees with float in {own}{agreed} of {len(verdict.stages)} stages; the rest were not compared"


def stage_table(verdict: Verification) -> Table:
    rows: Table = [("stage", "result", "calls compared", "ties", "error / bound", "spare bits", "saturations")]
    for stage, tally in verdict.stages.items():
        used = [values.closest.of_bound for values in tally.values.values() if values.closest]
        own = [row for row in verdict.ranges if row.stage == stage]
        spare = min((row.spare_bits for row in own if row.spare_bits is not None), default="")
        counts = (f"{tally.checked:,} of {tally.calls:,}", f"{tally.ties:,}", f"{max(used):.2f}" if used else "")
        rows.append((stage, verdict.status(stage), *counts, str(spare), f"{sum(row.saturations for row in own):,}"))
    return rows


def value_table(verdict: Verification) -> Table:
    """Where a bound is broken, the row shows the case that breaks it most."""
    rows: Table = [("stage", "output", "worst LSB", "bound LSB", "worst", "SNR dB", "where")]
    for stage, tally in verdict.stages.items():
        for name, values in tally.values.items():
            if error := values.closest if values.failures else values.worst:
                sizes = (
                    f"{error.error_lsb:.3g}",
                    f"{error.bound_lsb:.3g}",
                    f"{error.error_lsb * error.lsb:.2g} {values.unit}",
                )
                snr = "" if values.snr_db is None else f"{values.snr_db:.0f}"
                exact = ("0", sizes[1], "exact", "", "")
                rows.append((stage, name, *(exact if values.is_exact else (*sizes, snr, str(error.place)))))
    return rows


def decision_table(verdict: Verification) -> Table:
    rows: Table = [("stage", "decision", "compared", "ties", "wrong", "first")]
    for stage, tally in verdict.stages.items():
        for name, each in tally.decisions.items():
            first = each.first_failure or each.first_tie
            counts = (f"{count:,}" for count in (each.compared, each.ties, each.failures))
            rows.append((stage, name, *counts, str(first.place) if first else ""))
    return rows


def end_to_end_table(found: Agreement) -> Table:
    shares = {
        "beats": (found.beats, f"{100 * LEAST_BEATS:g} %"),
        "kinds of beat": (found.kinds, ""),
        f"boundaries within {1000 * BOUNDARY_S:g} ms": (found.boundaries, f"{100 * LEAST_BOUNDARIES:g} %"),
        f"alarm starts and ends within {ALARM_S:g} s": (found.alarms, "100 %"),
        "status of each lead and second": (found.statuses, ""),
    }
    rows: Table = [("result", "the same", "share", "target", "first differences (s)")]
    for name, (share, target) in shares.items():
        times = ", ".join(f"{time_s:.2f}" for time_s in share.differ_at_s[:3])
        rows.append((name, f"{share.same:,} of {share.total:,}", percent(share), target, times))
    return rows


def measure_table(found: Agreement) -> Table:
    rows = [(name, *(f"{size:.3g}" for size in vars(spread).values())) for name, spread in found.measures.items()]
    return [("difference in", "median", "99th percentile", "worst"), *rows]


def range_table(ranges: Iterable[Range]) -> Table:
    rows: Table = [("stage", "quantity", "held in", "least", "greatest", "spare bits", "saturations")]
    for row in ranges:
        room = row.type if row.limit is None else f"+-{row.limit:,}"
        spare = "wraps" if row.spare_bits is None else str(row.spare_bits)
        rows.append(
            (row.stage, row.quantity, room, f"{row.least:,}", f"{row.greatest:,}", spare, f"{row.saturations:,}")
        )
    return rows


def tightest(ranges: Sequence[Range]) -> list[Range]:
    """The first few of each stage, and all that saturated or overflowed."""
    return [
        row
        for at, row in enumerate(ranges)
        if at < TIGHTEST or ranges[at - TIGHTEST].stage != row.stage or row.saturations or row.overflowed
    ]


def front_end_table(verdict: Verification) -> Table:
    errors = {"st60_uv": "ST uV", "slope_up_uv_ms": "slope uV/ms", "angle_up_deg": "angle deg"}
    header = ("bits", "+-mV", "rate Hz", "high-pass Hz", "clipped", "beats", "boundaries", *errors.values())
    rows: Table = [(*header, "episodes", "alarms")]
    for each in verdict.losses:
        found = each.agreement
        device = (f"{value:g}" for value in vars(each.front_end).values())
        medians = (f"{found.measures[name].median:.3g}" if name in found.measures else "" for name in errors)
        shares = (f"{100 * each.clipped:.2g} %", percent(found.beats), percent(found.boundaries))
        rows.append((*device, *shares, *medians, str(each.episodes), f"{found.alarms.same} of {found.alarms.total}"))
    return rows


def percent(share: Share) -> str:
    """Rounded down, so that 100 % means all."""
    return f"{10000 * share.same // share.total / 100:.2f} %" if share.total else "none"
