"""The GLRT as evidence for an alarm.

A step counts only if it leads away from the baseline: the step back that ends an episode is no new one.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..events import Second
from ..interface import STEPS, Config, EvidenceKind, Feature, Floats
from . import glrt
from .episodes import Episode, Evidence
from .series import Series

ANGLE_RANGE = 180  # degrees

Fit = Callable[[Feature, Floats, int], glrt.StepFit]


def paper_fit(feature: Feature, x: Floats, transition_s: int) -> glrt.StepFit:
    return glrt.fit(x, transition_s)


@dataclass
class Watch:
    """What a rule needs to test one lead in one second. With another `fit`, the rules can be checked on their own."""

    config: Config
    series: Series
    episode: Episode
    second: Second
    qrs_uv: float  # the amplitude of the lead's QRS reference
    fit: Fit = paper_fit

    def level(self, feature: Feature, away: float, least: float) -> Evidence:
        sizes = abs(away) / STEPS[feature], least / STEPS[feature]
        return Evidence(self.second.lead, feature, EvidenceKind.LEVEL, *sizes)

    def step(self, feature: Feature, direction: float) -> Evidence | None:
        """A step that passes its threshold and leads away from the baseline, the way of `direction`'s sign.

        With direction 0, none counts.
        """
        config, series, always = self.config, self.series, self.config.glrt_always
        if len(series.window) < config.glrt_window_s or not (direction or always):
            return None
        x, sigma, threshold = series.window[:, feature], series.reference.sigma[feature], self.second.threshold[feature]
        if not always and glrt.statistic(glrt.spread(x), sigma) < threshold:
            return None  # no step explains more than the spread
        fit = self.fit(feature, x, config.glrt_transition_s)
        statistic = self.second.statistic[feature] = glrt.statistic(fit.gain, sigma)
        # h falls, so a negative step is a rise. It leads away from the baseline if its middle lies on that side.
        away = (fit.step < 0) == (direction > 0) == (fit.level > series.reference.level[feature])
        if direction and statistic > threshold and away:
            return Evidence(self.second.lead, feature, EvidenceKind.STEP, statistic, threshold)
        return None
