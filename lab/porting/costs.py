"""What a profile comes to: cycles, memory, duty cycle, current and battery, each with where it comes from."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import __version__
from ..analysis.prepare import Prepared
from ..targets.answers import current_answers
from ..targets.processor import Target
from ..targets.profiler import Profile
from ..targets.stages import ALGORITHM
from ..targets.toolchain import Compiler
from .bounds import Scale
from .comparison import compare_events
from .limits import described
from .tolerance import tolerate_events
from .worst_hour import worst_hour

FORMAT = 1
HOURS_PER_YEAR = 8766
MODEL_NOTE = (
    "Cycles are modelled, not measured: each instruction that the emulator runs is charged from a table. The model "
    "leaves out interrupts, DMA and bus contention, caches, waking from sleep, and the code that fetches samples and "
    "takes events. Current is the processor's while it runs the monitor: sleep, ADC and radio are extra."
)


def _spread(cycles: NDArray[np.int64]) -> dict[str, Any]:
    if not len(cycles):
        return dict.fromkeys(("mean", "p99", "max"))
    p99 = int(np.percentile(cycles, 99, method="higher"))
    return {"mean": round(float(cycles.mean()), 1), "p99": p99, "max": int(cycles.max())}


def summarise(
    result: Profile,
    prepared: Prepared,
    target: Target,
    compiler: Compiler,
    battery_mah: float,
    budget: float | None,
    source: Path | None = None,
) -> dict[str, Any]:
    """The JSON of `ischemon profile`. Figures per beat are null if there was no beat."""
    per_beat = _spread(result.beat_cycles)
    stages = {stage: _spread(cycles) for stage, cycles in result.stage_beats.items()}
    functions = sorted(result.function_beats.items(), key=lambda item: -item[1].sum())
    time_scale = prepared.settings.time_scale  # seconds of the core in one of the recording
    seconds, least_clock_mhz = result.seconds / time_scale, result.worst_second_cycles * time_scale / 1e6
    cycles_per_s = sum(result.cycles.values()) / seconds
    current_ua = cycles_per_s / 1e6 * target.power.run_ua_per_mhz
    return {
        "format": FORMAT,
        "version": __version__,
        "input": prepared.source.name,
        "leads": prepared.names,
        "fs_hz": prepared.clock.device_hz,
        "seconds": seconds,
        "beats": len(result.beat_samples),
        "target": target.name,
        "description": target.description,
        "compiler": compiler.version,
        "compiler_flags": list(compiler.flags),
        "source": None if source is None else str(source),
        "build": str(result.build),
        "wait_states": target.flash.wait_states,
        "bit_exact": result.bit_exact,
        "output": _output(result, prepared),
        "cycles_per_beat": per_beat,
        "budget": budget,
        "within_budget": None if budget is None else bool(result.beat_cycles.mean() <= budget),
        "stages": {stage: spread["mean"] for stage, spread in stages.items()},
        "stage_cycles_per_beat": stages,
        "function_cycles_per_beat": {name: _spread(cycles) for name, cycles in functions},
        "mean_second_cycles": round(cycles_per_s),
        "attentive_share": result.attentive_share,
        "worst_second_cycles": result.worst_second_cycles * time_scale,
        "worst_second_end_s": float(prepared.time_s(result.worst_second_end_s * prepared.fs_hz)),
        **_worst_hour(result, target, time_scale),
        "ram_bytes": result.ram_bytes,
        "state_bytes": result.state_bytes,
        "global_bytes": result.global_bytes,
        "stack_bytes": result.stack_bytes,
        "stack_bound_bytes": result.stack_bound.n_bytes,
        "stack_bound_calls": list(result.stack_bound.calls),
        "flash_bytes": result.flash_bytes,
        "flash_counts_saving": result.flash_counts_saving,
        "life_cycle_flash_bytes": result.life_cycle_flash_bytes,
        **_added(result, seconds),
        "clock_mhz": target.power.clock_mhz,
        "least_clock_mhz": least_clock_mhz,
        "duty_cycle": cycles_per_s / 1e6 / target.power.clock_mhz,
        "current_ua": current_ua,
        "battery_mah": battery_mah,
        "battery_share_per_year": current_ua * HOURS_PER_YEAR / 1000 / battery_mah,
        "sources": {
            "cycles": f"{target.source}. Checked against: {target.evidence}",
            "memory": "State and scratch as the firmware asks for them, the stack at its deepest in this run, and "
            "flash from the linked image with the compiler's helpers. The stack's bound adds up the frames along the "
            "deepest chain of calls in that image; your sink and interrupts are extra.",
            "worst hour": "The costliest of this recording and of some drawn hearts, each played to this config for "
            "some seconds and taken to last. It is a figure to plan with, and not a bound.",
            "current": f"{target.power.run_ua_per_mhz:g} uA/MHz. {target.power.source}.",
            "battery": f"An assumed {battery_mah:g} mAh, without self-discharge.",
            "model": MODEL_NOTE,
        },
        "warnings": _warnings(result, prepared, target),
    }


def _worst_hour(result: Profile, target: Target, time_scale: int) -> dict[str, Any]:
    keys = ("worst_hour_second_cycles", "worst_hour_cause", "hour_second_cycles", "worst_hour_current_ua")
    if result.further_second_cycles is None:
        return dict.fromkeys(keys)
    mean = sum(result.cycles.values()) / result.seconds
    hour = worst_hour(result.second_cycles, result.further_second_cycles, mean, time_scale)
    return hour | {"worst_hour_current_ua": hour["worst_hour_second_cycles"] / 1e6 * target.power.run_ua_per_mhz}


def _added(result: Profile, seconds: float) -> dict[str, int]:
    """An algorithm's part of the totals."""
    if not result.added:
        return {}
    cycles = sum(cycles for (stage, _), cycles in result.cycles.items() if stage == ALGORITHM)
    return {
        "algorithm_second_cycles": round(cycles / seconds),
        "algorithm_state_bytes": result.added.state_bytes,
        "algorithm_flash_bytes": result.added.flash_bytes,
    }


def _output(result: Profile, prepared: Prepared) -> dict[str, Any] | None:
    """How the firmware's events differ from the host's, if they do."""
    first = compare_events(result.host_events, result.events)
    own = compare_events(result.added.host_events, result.added.events) if result.added else None
    if first is None and own is None:
        return None
    scale = Scale(prepared.fs_hz, (prepared.records().leads["uv_per_adu_q16"] / 2**16).tolist())
    found = tolerate_events(result.host_events, result.events, [scale], current_answers())
    if first is None:  # the algorithm was given the same, so no bound excuses it
        assert own
        place = own.described(prepared.names)
        exact = {"within_bounds": False, "described": "in the algorithm", "tolerance": dataclasses.asdict(found)}
        return {"first_difference": place, "first_beyond_bounds": place, **exact}
    return {
        "first_difference": first.described(prepared.names),
        "within_bounds": found.fault is None,
        "first_beyond_bounds": found.fault.described(prepared.names) if found.fault else None,
        "described": found.described(),
        "tolerance": dataclasses.asdict(found),
    }


def _warnings(result: Profile, prepared: Prepared, target: Target) -> list[str]:
    found = list(prepared.warnings)
    if not len(result.beat_samples):
        found.append("no beats were found, so there are no figures per beat")
    elif not result.monitored:
        found.append("no baseline was learnt, so alarms are not in these figures: use more signal, or --baseline")
    if result.stack_bound.why_not:
        found.append(f"the stack has no static bound, as {result.stack_bound.why_not}")
    if result.worst_second_cycles * prepared.settings.time_scale > target.power.clock_mhz * 1e6:
        found.append(f"at {target.power.clock_mhz:g} MHz the processor falls behind in the worst second")
    return found


def facts(summary: dict[str, Any]) -> dict[str, str]:
    """The headline figures in words, for the terminal and the page."""
    s, beat = summary, summary["cycles_per_beat"]
    per_beat = f"mean {beat['mean']:,.0f}, p99 {beat['p99']:,}, worst {beat['max']:,}" if s["beats"] else "no beats"
    attention = (
        "" if s["attentive_share"] is None else f"; {100 * s['attentive_share']:.3g} % of the time at full attention"
    )
    counting = "with" if s["flash_counts_saving"] else "without"
    own_globals = f", {s['global_bytes']:,} of globals" * bool(s["global_bytes"])
    bound = "no static bound" if s["stack_bound_bytes"] is None else f"at most {s['stack_bound_bytes']:,} on any input"
    hour = (
        f"{s['worst_hour_second_cycles']:,} cycles a second, {s['worst_hour_current_ua']:.3g} uA: "
        f"{s['worst_hour_cause']}"
        if s["worst_hour_cause"]
        else "not timed"
    )
    return {
        "Signal": f"{s['seconds']:g} s of {', '.join(s['leads'])} at {s['fs_hz']} Hz, {s['beats']:,} beats",
        "Build": f"{s['source'] or 'our C'}, {s['build']}; by {s['compiler']}, {' '.join(s['compiler_flags'])}; "
        f"{s['wait_states']} flash wait states",
        "Output": "bit-exact with the host" if s["bit_exact"] else f"DIFFERS from the host: {s['output']['described']}",
        "Cycles per beat": f"{per_beat} (all leads, modelled)",
        "Mean second": f"{s['mean_second_cycles']:,} cycles{attention}",
        "Worst second": f"{s['worst_second_cycles']:,} cycles, ending at {s['worst_second_end_s']:.1f} s; "
        f"{s['least_clock_mhz']:.3f} MHz keeps up",
        "Worst hour": hour,
        "RAM": f"{s['ram_bytes']:,} bytes: {s['state_bytes']:,} of state and scratch{own_globals}, "
        f"{s['stack_bytes']:,} of stack ({bound})",
        "Flash": f"{s['flash_bytes']:,} bytes {counting} saving and restoring, "
        f"and {s['life_cycle_flash_bytes']:,} more with every call",
        **_added_fact(s),
        "Duty cycle": f"{100 * s['duty_cycle']:.3g} % at {s['clock_mhz']:g} MHz",
        "Current": f"{s['current_ua']:.3g} uA on average",
        "Battery": f"{100 * s['battery_share_per_year']:.3g} % of {s['battery_mah']:g} mAh a year",
    } | {f"Limit {number}": described(check) for number, check in enumerate(s["limits"], 1)}


def _added_fact(s: dict[str, Any]) -> dict[str, str]:
    if "algorithm_flash_bytes" not in s:
        return {}
    memory = f"{s['algorithm_state_bytes']:,} bytes of state and {s['algorithm_flash_bytes']:,} of flash"
    return {"Algorithm": f"of these, {s['algorithm_second_cycles']:,} cycles a second, {memory}"}


def cost_rows(summary: dict[str, Any], by: str) -> list[tuple[str, ...]]:
    """A table by "stage" or "function", with its header."""
    total = summary["cycles_per_beat"]["mean"]
    return [(by, "mean", "p99", "worst", "share")] + [
        (name, f"{row['mean']:,.0f}", f"{row['p99']:,}", f"{row['max']:,}", f"{100 * row['mean'] / total:.1f} %")
        for name, row in summary[f"{by}_cycles_per_beat"].items()
        if total
    ]
