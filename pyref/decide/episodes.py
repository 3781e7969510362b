"""Episodes: each has a start, an end, and a reason for its end."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..events import Log
from ..interface import Ending, EvidenceKind, Feature

# Tuned: by hand.
QUIET_S = 120  # a new episode follows an open one only after this long without an ischemic lead in sight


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
    peak: float = 0  # under a published rule, the largest displacement of the series that opened it
    back_s: int = 0  # how long all has been back
    quiet_s: int = 0  # how long no lead has been seen changing
    is_rate_related: bool = False
    has_persisted: bool = False  # a lead has taken its new level for its baseline
    offers: list[Evidence] = field(default_factory=list)
    watched: bool = False  # a lead was monitoring
    displaced: bool = False  # one is away from its baseline
    changing: bool = False  # one was seen to be ischemic, and not yet settled

    @property
    def best(self) -> Evidence | None:
        """The evidence that clears its threshold by the largest factor."""
        return max(self.offers, key=lambda offer: offer.statistic / offer.threshold, default=None)

    def decide(self, detector: int, clear_s: int, rate_has_risen: bool, sample: int, log: Log) -> None:
        """Closes and opens an episode, once every lead of this second has had its say."""
        if self.opening and self.watched:
            self.back_s = 0 if self.displaced else self.back_s + 1
            self.quiet_s = 0 if self.changing else min(self.quiet_s + 1, QUIET_S)
            if self.offers or self.back_s >= clear_s:
                back = Ending.PERSISTENT if self.has_persisted else Ending.RECOVERED
                self.announce(detector, Ending.SUPERSEDED if self.offers else back, sample, log)
                self.opening = None
        if self.offers:
            self.opening, self.is_rate_related, self.has_persisted = self.best, rate_has_risen, False
            self.peak = self.back_s = self.quiet_s = 0
            self.announce(detector, Ending.NONE, sample, log)
        self.offers, self.watched, self.displaced, self.changing = [], False, False, False

    def announce(self, detector: int, ending: Ending, sample: int, log: Log) -> None:
        if self.opening:
            log.alarm(sample, detector, self.opening, ending, self.is_rate_related)
