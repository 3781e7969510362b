"""Replays day-long ST trends of the Long-Term ST Database through the default rule, as Markdown for the manual.

    python bench/day.py DIR/ltstdb/s20011 DIR/ltstdb/s30701 [--plot FILE.png]

A record needs its .stf, .sta and .atr files. They hold no waveform, so the QRS never changes and no shift can be
recognised. The trends are averages over many beats, so they have less noise than the core's own series.
"""

import argparse
from collections import Counter
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ischemon.core.decide import alarms
from ischemon.core.interface import ENDINGS, FEATURES
from ischemon.core.monitor import Events
from ischemon.pyref.decide.series import median_and_sigma
from ischemon.scoring.reference import StChange, read_reference
from ischemon.settings import Settings
from ischemon.settings.records import LeadSetup, exact_records

FS, UV_PER_UNIT, SLACK_S, RATE_BEATS = 250, 5, 120, 8
ST = FEATURES.index("st60")


def replay(record: Path) -> tuple[Events, NDArray[np.float64]]:
    """The rule's events, and ST in uV as seconds by leads."""
    rows = np.loadtxt(record.with_suffix(".stf"))
    time_s = np.arange(int(rows[-1, 0] / FS))
    st_uv = UV_PER_UNIT * np.column_stack([np.interp(time_s, rows[:, 0] / FS, level) for level in rows[:, 1::3].T])
    beats_s = read_reference(record.with_suffix(".atr"), FS).beats_s
    rr_s = np.interp(time_s, beats_s[RATE_BEATS:], (beats_s[RATE_BEATS:] - beats_s[:-RATE_BEATS]) / RATE_BEATS)

    settings, first_s = Settings(preset="surface"), int(rows[0, 0] / FS)
    config, leads = exact_records(settings, FS, [LeadSetup(str(i), 1.0) for i in range(st_uv.shape[1])]).rounded()
    level_uv, sigma_uv = median_and_sigma(st_uv[first_s : first_s + settings.baseline_s])
    baseline = leads["baseline"]
    baseline["qrs_uv"], baseline["polarity"], baseline["sigma_q8"] = 1000, 1, 256
    baseline["level_q8"][:, ST], baseline["sigma_q8"][:, ST] = 256 * level_uv, 256 * np.maximum(sigma_uv, 2)
    values = np.zeros((*st_uv.shape, len(FEATURES)), int)
    values[..., ST] = np.rint(st_uv)
    return alarms.run(config, leads, values, np.rint(FS * rr_s).clip(1, 750).astype(int)), st_uv


def cause_of(at_s: float, changes: list[StChange]) -> str:
    near = {change.cause for change in changes if change.start_s - SLACK_S <= at_s <= change.end_s + SLACK_S}
    return next((cause for cause in ("ischemia", "rate", "axis", "conduction") if cause in near), "none")


def plot(axes: Axes, events: Events, st_uv: NDArray[np.float64], changes: list[StChange]) -> None:
    axes.plot(np.arange(len(st_uv)) / 3600, st_uv, linewidth=0.6)
    for change in changes:
        if change.cause in ("ischemia", "rate"):
            colour = "C3" if change.cause == "ischemia" else "0.6"
            axes.axvspan(change.start_s / 3600, change.end_s / 3600, color=colour, alpha=0.25, linewidth=0)
    opened_h = events.alarms["sample"][events.alarms["active"] == 1] / FS / 3600
    axes.plot(opened_h, np.full(len(opened_h), st_uv.max() + 30), "kv", markersize=5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("records", type=Path, nargs="+")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    figure, axes = plt.subplots(len(arguments.records), squeeze=False, figsize=(10, 5), layout="constrained")
    print("| Record | Hours | Ischemic episodes caught | Alarms, by the nearest label | Endings |\n" + "|---" * 5 + "|")
    for record, own_axes in zip(arguments.records, axes[:, 0], strict=True):
        (events, st_uv), labels = replay(record), read_reference(record.with_suffix(".sta"), FS)
        opened_s = events.alarms["sample"][events.alarms["active"] == 1] / FS
        caught = sum(((start - SLACK_S <= opened_s) & (opened_s <= end)).any() for start, end in labels.episodes)
        causes = Counter(cause_of(at_s, labels.st_changes) for at_s in opened_s)
        endings = Counter(ENDINGS[ending] for ending in events.alarms["ending"] if ending)
        tallies = (", ".join(f"{n} {name}" for name, n in tally.most_common()) for tally in (causes, endings))
        print(
            f"| {record.name} | {len(st_uv) / 3600:.0f} | {caught} of {len(labels.episodes)} |",
            " | ".join(tallies),
            "|",
        )
        plot(own_axes, events, st_uv, labels.st_changes)
        own_axes.set(title=record.name, ylabel="ST level (µV)", xlabel="Time (h)")
    if arguments.plot:
        figure.savefig(arguments.plot, dpi=90)


if __name__ == "__main__":
    main()
