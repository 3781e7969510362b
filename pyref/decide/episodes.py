"""Episodes: each has a start, an end, and a reason for its end."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..events import Log
from ..interface import Ending, EvidenceKind, Feature


class Evidence(NamedTuple):
    """What opens an episode. A level's statistic and threshold are in the feature's LSBs."""

    lead: int
    feature: Feature
    kind: EvidenceKind
    statistic: float
    threshold: float


@dataclass
class Episode:
    """Of one detector. The last four attributes are what its leads have shown in this second."""

    opening: Evidence | None = None  # while it is open
    peak: float = 0  # largest displacement of the series that opened it
    back_s: int = 0  # how long all has been back
    offers: list[Evidence] = field(default_factory=list)
    watched: bool = False  # a lead was monitoring
    displaced: bool = False  # one was away from its baseline
    changing: bool = False  # one was, and had not been steady there for long

    @property
    def best(self) -> Evidence | None:
        """The evidence that clears its threshold by the largest factor."""
        return max(self.offers, key=lambda offer: offer.statistic / offer.threshold, default=None)

    def decide(self, detector: int, clear_s: int, sample: int, log: Log) -> Ending:
        """Closes and opens an episode, once every lead of this second has been watched.

        While an episode is open, a lead offers evidence only for a fresh displacement from where it had settled.
        """
        ending, best = Ending.NONE, self.best
        if self.opening:
            self.back_s = 0 if self.displaced else self.back_s + self.watched
            if best:
                ending = Ending.SUPERSEDED
            elif self.back_s >= clear_s:
                ending = Ending.RECOVERED
            elif self.displaced and not self.changing:
                ending = Ending.PERSISTENT
            if ending:
                log.alarm(sample, detector, self.opening, ending)
                self.opening = None
        if best:
            self.opening, self.peak, self.back_s = best, 0, 0
            log.alarm(sample, detector, best, Ending.NONE)
        self.offers, self.watched, self.displaced, self.changing = [], False, False, False
        return ending
