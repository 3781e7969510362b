"""Economy mode: which work may be skipped, and the signs of change that bring back full attention.

At full attention every beat is measured, though only for what the rule reads. Otherwise one beat in some seconds is.
Only the combined rule on ST ever rests: the papers' rules are run on every beat, as published.
"""

from dataclasses import dataclass
from enum import IntEnum

from .events import Second
from .history import TICK_MS
from .interface import Config, State, Status
from .plan import Plan

# Tuned: for the fewest cycles at which every check of the alarm still holds.
HOLD_S = 8  # attention stays full this long after a sign of change
MEASURED_EVERY_MS = 3600  # at rest, a beat is measured once this much time has passed
SPOT_EVERY_MS = 4600  # the same for spot checks
ATTENTIVE_SPOT_MS = 1264  # the same for spot checks at full attention
FAST_MS = 500  # a beat after a shorter interval is a sign of change
FIRST_WAVES = 16  # beats whose P and T are found at the start
REFRESH_S = 32  # after that, a knot before P is placed anew this often ...
ATTENTIVE_REFRESH_S = 4  # ... or at full attention this often


class Work(IntEnum):
    """How much of a beat is delineated and measured."""

    NONE = 0  # only its knots, which the beats on either side need
    QRS = 1  # the QRS, and what the rule reads
    WAVES = 2  # P and T too


@dataclass
class Attention:
    config: Config
    hold_s: int  # for how much longer it stays full
    needs_waves: bool  # a lead's knot lies before P
    n_refreshing: int  # beats that are still to have their P and T found
    since_refresh_s: int = 0
    since_measured_ms: float = 0  # up to the next beat, if that comes after the same interval as the last

    @classmethod
    def start(cls, config: Config) -> "Attention":
        needs_waves = not Plan.of(config).spot_checks and any(lead.tp_baseline for lead in config.leads)
        return cls(config, HOLD_S, needs_waves, FIRST_WAVES * needs_waves)

    @property
    def is_full(self) -> bool:
        return bool(self.hold_s) or not self.config.economy

    @property
    def is_due(self) -> bool:
        """Whether the next beat will be measured even if it is plain."""
        return self.is_full or self.since_measured_ms >= MEASURED_EVERY_MS or bool(self.n_refreshing)

    def alert(self) -> None:
        self.hold_s = HOLD_S

    def plan_beat(self, is_plain: bool, rr: int | None, work_before: Work) -> Work:
        """For a new beat, which `is_plain` if it is of the rhythm that is watched.

        The search for P needs the end of the T wave before it, and that needs the QRS of the beat before.
        """
        if Plan.of(self.config).needs_waves:
            return Work.WAVES
        rr_ms = (rr or 0) * TICK_MS
        if not is_plain or rr_ms < FAST_MS:
            self.alert()
        if not self.is_due:
            self.since_measured_ms += rr_ms
            return Work.NONE
        self.since_measured_ms = rr_ms
        if not self.n_refreshing or work_before == Work.NONE:
            return Work.QRS
        self.n_refreshing, self.since_refresh_s = self.n_refreshing - 1, 0
        return Work.WAVES

    def wants_beat(self, was_wanted: bool, was_usable: bool, rr: int) -> bool:
        """For spot checks, after each beat. One stays wanted until it has been usable in every lead.

        Neither a fast nor an odd beat is a sign of change here: the one after it is simply tried.
        """
        if was_wanted and not was_usable:
            return True
        self.since_measured_ms = rr * TICK_MS + (0 if was_wanted else self.since_measured_ms)
        return self.since_measured_ms >= (ATTENTIVE_SPOT_MS if self.is_full else SPOT_EVERY_MS)

    def close_second(self, is_calm: bool) -> None:
        self.hold_s = max(self.hold_s - 1, 0) if is_calm else HOLD_S
        self.since_refresh_s = min(self.since_refresh_s + self.needs_waves, REFRESH_S)
        if self.needs_waves and not self.n_refreshing:
            self.n_refreshing = int(self.since_refresh_s >= (ATTENTIVE_REFRESH_S if self.hold_s else REFRESH_S))


def spot_is_calm(second: Second) -> bool:
    """Spot checks come sooner only while ST is moving, or while a second rhythm's short baseline is learnt.

    Noise is no reason: it can last for months, as in atrial fibrillation.
    """
    learns_second_rhythm = second.status == Status.LEARNING and second.state != State.LEARNING
    return second.state not in (State.SUSPECT, State.ISCHEMIC) and not learns_second_rhythm
