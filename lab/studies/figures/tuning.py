"""The figure of the core's own detectors."""

from matplotlib.figure import Figure

from ...report.style import INK
from ..tables import Tables
from .canvas import grid, legend


def device_sweep(tables: Tables) -> Figure:
    rules = tables["device_sweep"].groupby(["rule", "setting"], sort=False)
    figure, axes = grid(2, len(rules), height=2.2, sharex="col", sharey="row")
    for ((rule, setting), rows), rates, delay in zip(rules, *axes, strict=True):
        rates.plot(rows["threshold"], 100 * rows["sensitivity"], "o-", markersize=3, label="Occlusions caught")
        rates.plot(rows["threshold"], 100 * rows["specificity"], "s--", markersize=3, label="Subjects quiet at rest")
        rates.set(title=f"Rule {rule}", xscale="log", ylim=(-5, 105))
        delay.plot(rows["threshold"], rows["delay_median_s"], "o-", markersize=3, color=INK)
        delay.set_xlabel(setting)
        delay.set_xticks(ticks := rows["threshold"].to_numpy()[1::3], [f"{tick:g}" for tick in ticks])
        delay.minorticks_off()
        for panel in (rates, delay):
            panel.axvline(rows.loc[rows["chosen"], "threshold"].item(), color=INK, linewidth=0.8, label="Chosen")
    axes[0, 0].set_ylabel("Per cent")
    axes[1, 0].set(ylabel="Median delay (s)", ylim=(0, None))
    legend(figure)
    return figure
