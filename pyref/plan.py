"""What runs for a config. The stages that sense and measure ask the plan, and never which rule is in use."""

from dataclasses import dataclass

from .interface import Config, Needs, Rule


@dataclass(frozen=True)
class Plan:
    watches_paced: bool  # a paced rhythm is watched too
    reads_ahead: bool  # ST is read ahead of the T wave, and the QRS measures beside it
    needs_waves: bool  # P and T are found on every beat
    may_rest: bool  # beats may be skipped while nothing changes
    is_lean: bool  # only ST is measured, on a short history
    has_markers: bool  # the device's markers stand in for our detector
    spot_checks: bool  # it is lean and has markers: only the samples around some beats are stored

    @classmethod
    def of(cls, config: Config) -> "Plan":
        """The papers' rules leave paced beats out, read ST at J + 60 ms, and run on every beat."""
        is_combined = config.rule == Rule.COMBINED
        return cls(
            watches_paced=is_combined,
            reads_ahead=is_combined,
            needs_waves=not config.economy or config.rule == Rule.INDEX or Needs.WAVES in config.needs,
            may_rest=config.economy and is_combined and not config.needs,
            is_lean=config.economy and config.st_only,
            has_markers=config.markers,
            spot_checks=config.markers and config.economy and config.st_only,
        )
