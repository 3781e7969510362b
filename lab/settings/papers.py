"""The settings that come nearest to each paper, and what still departs from it. See docs/reference/references.md."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import InputError
from ..output import suggestion
from .model import Settings

DELTA_SETTINGS = {"LAD": "delta_lad", "RCA": "delta_rca", "LCX": "delta_lcx", "all": "delta"}  # by detector
# Romero 2016, 3.2. Other leads take the middle one of the three.
ANGLE_DELTAS = {"delta_lad": 2.4, "delta_rca": 0.35, "delta_lcx": 0.14, "delta": 0.35}


@dataclass(frozen=True)
class Paper:
    title: str
    use: str
    settings: dict[str, object]
    departures: tuple[str, ...]

    def heading(self, chosen: Settings) -> str:
        """TOML comments to stand above `chosen`, which may overrule some of the paper's settings."""
        overruled = [
            f"Your options set {name} to {str(getattr(chosen, name)).lower()}, in place of {str(value).lower()}."
            for name, value in self.settings.items()
            if getattr(chosen, name) != value
        ]
        lines = [*textwrap.wrap(f"{self.title}. {self.use}", 116), "", "What still departs from the paper:"]
        for departure in (*overruled, *self.departures):
            lines += textwrap.wrap(departure, 116, initial_indent="- ", subsequent_indent="  ")
        return "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n"


_SLOPES = {"slope_subsample": False, "always_r": True, "economy": False}
_FRONT_END = (
    "Beats are found and classed causally, from all leads together, and not by the paper's offline detector.",
    "Wave boundaries follow Martinez 2004 at 250 Hz, with our thresholds: see docs/algorithms/delineation.md.",
)
_SPLINE = "The isoelectric line is a spline through the knots of three beats, and not through those of all."
_RATE = "The paper samples at 1 kHz. At a lower rate the fitted lines hold fewer samples."
_NO_RULE = "The paper has no alarm. Any alarm comes from the rule named below, and is none of its findings."
_SERIES = (
    "Outliers are judged against the last seven beats, and a second is the mean of its beats. Neither looks ahead."
)
_BASELINE = (
    "The baseline is the median of at most 60 evenly spaced seconds, and sigma is their Laplacian standard "
    "deviation, with a floor."
)

PAPERS = {
    "pueyo2008": Paper(
        "Pueyo, Sornmo and Laguna 2008: QRS slopes over 15 ms",
        "The paper's indices are slope_up_uv_ms and slope_down_uv_ms in beats.csv.",
        {**_SLOPES, "slope_window_ms": 15},
        (
            *_FRONT_END,
            _SPLINE,
            _RATE,
            _NO_RULE,
            "High-frequency QRS and the ratio R are not the device's work: `hfqrs` and `study` give them.",
        ),
    ),
    "romero2009": Paper(
        "Romero, Pueyo, Ringborn and Laguna 2009: normalised QRS slopes over 8 ms",
        "The paper's indices are slope_up_norm_uv_ms and slope_down_norm_uv_ms in beats.csv.",
        {**_SLOPES, "slope_window_ms": 8, "norm_window_s": 15},
        (
            *_FRONT_END,
            _SPLINE,
            _RATE,
            "The window of the median R amplitude ends at the beat, where the paper centres it.",
            "That window is 15 s long. The paper prints 15 ms, which could not hold several beats.",
            _NO_RULE,
        ),
    ),
    "romero2016": Paper(
        "Romero, Martinez, Laguna and Pueyo 2016: the GLRT on the QRS angles",
        "Give the resting recording with --control, as the paper does; otherwise the first five minutes stand in.",
        {
            **_SLOPES,
            **ANGLE_DELTAS,
            "slope_window_ms": 8,
            "rule": "angles",
            "glrt_window_s": 70,
            "glrt_transition_s": 20,
            "scale_free": False,
            "artery_detectors": True,
            "baseline_s": 300,
            "drift_s": 0,
        },
        (
            *_FRONT_END,
            _SPLINE,
            _RATE,
            _SERIES,
            _BASELINE,
            "Either angle may alarm, where the paper evaluates each alone.",
            "A step counts only if it leads away from the baseline, so that a recovery is no second alarm.",
            "An alarm is timed at the end of its window of 70 s, when a device could raise it.",
            "The paper tries transitions of 2 to 58 s and does not print the best. 20 s is that of its example.",
            "The paper gives a delta only for the nine leads of its three detectors. Other leads take that of the RCA.",
            "The paper has no end to an episode. Ours closes when the angle has come two thirds of the way back.",
        ),
    ),
    "sayadi2014": Paper(
        "Sayadi and others 2014: the ischemic index",
        "Use --triangle for the paper's RV-CS leads. The index is ischemic_index in beats.csv and series.csv.",
        {"rule": "index", "index_sigmas": 3, "index_bin_s": 30, "baseline_s": 60, "drift_s": 0, "economy": False},
        (
            *_FRONT_END,
            _SPLINE,
            _SERIES,
            _BASELINE + " The paper speaks of 3 standard deviations from the index at baseline.",
            "The median of the last 30 s is tested every second. The paper's bins are fixed, start at the inflation, "
            "and grow to a minute after the fifth minute.",
            "In a lead with little or no R wave, the amplitude of the negative wave stands for QR.",
            "The paper's times to detection come from tests across animals, which `study` repeats. One device has "
            "only the threshold.",
        ),
    ),
}
_OTHER_NAMES = {"pueyo": "pueyo2008", "romeroslopes": "romero2009", "sayadi": "sayadi2014"}


def find_paper(name: str) -> Paper:
    """Letter case, spaces and punctuation do not matter."""
    key = re.sub(r"[\W_]", "", name.lower())
    if paper := PAPERS.get(_OTHER_NAMES.get(key, key)):
        return paper
    if key.startswith("gomis"):
        raise InputError("Gomis's indices need averaged beats, and no setting gives them: use ischemon hfqrs")
    raise InputError(f"--paper must be one of {', '.join(PAPERS)}, not {name!r}{suggestion(key, PAPERS)}")


def borrowed_deltas(settings: Settings, detectors: Iterable[str | None] = DELTA_SETTINGS) -> list[str]:
    """The deltas of these detectors that rule st would take from the angles. One value for all is a choice."""
    if settings.rule != "st" or settings.scale_free or len({getattr(settings, name) for name in ANGLE_DELTAS}) == 1:
        return []
    used = {DELTA_SETTINGS[detector] for detector in detectors if detector}
    return [name for name, delta in ANGLE_DELTAS.items() if name in used and getattr(settings, name) == delta]


def delta_warnings(settings: Settings, detectors: Iterable[str | None] = DELTA_SETTINGS) -> list[str]:
    values = ", ".join(f"{name}={ANGLE_DELTAS[name]}" for name in borrowed_deltas(settings, detectors))
    return [
        f"rule st runs with {values}, found by Romero 2016 for angles in degrees and not for ST in uV, for which "
        "the paper gives none: set your own, or let `ischemon study` find one"
    ] * bool(values)
