"""Whether a lead can be monitored, and if not, why."""

from dataclasses import dataclass, field

from ..history import TICK_MS
from ..interface import Kind, Status

# Tuned: by hand, on the MIT-BIH Arrhythmia and Creighton University databases.
BLIND_S = 5  # a lead with no usable beat for this long is suspended
NO_BEATS_S = 3
FAST_MS = 500  # 120 bpm
HIGH = 6  # a count at which a rhythm is taken to have begun
FULL = 8
PAUSE_MS = 3000  # a longer interval gives no rate
WIDE_MS = 152  # a QRS this wide may be ventricular
RR_RATE = 1 / 4  # how much of the way the mean RR follows each beat ...
RR_RATE_AFTER_OTHER = 1 / 16  # ... or one that comes after an ectopic beat


@dataclass
class Latch:
    """A count from 0 to FULL. It is on from when the count is high until it is 0 again."""

    count: int = 0
    on: bool = False

    def add(self, change: int) -> None:
        self.count = min(max(self.count + change, 0), FULL)
        self.on = self.count >= HIGH or (self.on and self.count > 0)


@dataclass
class Rhythm:
    since_beat_s: int = 0
    since_normal_s: int = 0
    kind: Kind = Kind.NORMAL  # of the last beat
    rr_ms: float | None = None  # before it
    mean_rr_ms: float | None = None  # of the beats that match a template
    last_matched: bool = False
    paced: Latch = field(default_factory=Latch)
    tachyarrhythmia: Latch = field(default_factory=Latch)  # fast ventricular beats and fibrillation

    def take_beat(self, kind: Kind, matches: bool, rr: int | None, wide: bool) -> None:
        """A beat `matches` if it is on time and like the template of its kind. A `wide` one may be ventricular."""
        rr_ms = None if rr is None else rr * TICK_MS
        conducted = kind in (Kind.NORMAL, Kind.PREMATURE)
        usual = matches or conducted
        if usual and rr_ms and rr_ms < PAUSE_MS:
            mean_ms = self.mean_rr_ms or rr_ms
            self.mean_rr_ms = mean_ms + (RR_RATE if self.last_matched else RR_RATE_AFTER_OTHER) * (rr_ms - mean_ms)
        fast = rr_ms is not None and rr_ms < FAST_MS
        steady = rr_ms is not None and self.rr_ms is not None and abs(rr_ms - self.rr_ms) < rr_ms / 8
        # Wide beats at a high rate leave no quiet between them, so they look noisy. But they are steady.
        looks_noisy = kind == Kind.NOISY and (self.tachyarrhythmia.on or (fast and steady))
        if looks_noisy or (fast and (kind == Kind.ABERRANT or (wide and kind != Kind.PACED))):
            self.tachyarrhythmia.add(1)
        elif usual:
            self.tachyarrhythmia.add(-3)
            self.since_normal_s = 0
        elif not fast:
            self.tachyarrhythmia.add(-1)
        self.paced.add(2 if kind == Kind.PACED else -3 if conducted else -1)
        self.since_beat_s, self.kind, self.rr_ms, self.last_matched = 0, kind, rr_ms, usual

    def take_second(self, fibrillating: bool) -> None:
        self.since_beat_s += 1
        self.since_normal_s += 1
        if fibrillating and self.since_normal_s > 1:
            self.tachyarrhythmia.add(3)
        elif self.since_beat_s > NO_BEATS_S:
            self.tachyarrhythmia.add(-2)
            self.paced.add(-FULL)

    def status_of_lead(self, since_usable_s: int, invalid: bool, silent: bool, watches_paced: bool) -> Status:
        """`invalid` says that samples were missing, and `silent` that the last beat did not show in this lead."""
        reasons = (
            (self.tachyarrhythmia.on, Status.TACHYARRHYTHMIA),
            (self.paced.on and not watches_paced, Status.PACED),
            (since_usable_s <= BLIND_S, Status.MONITORING),
            (invalid, Status.LEAD_OFF),
            (self.since_beat_s > NO_BEATS_S, Status.NO_BEATS),
            (silent, Status.LEAD_OFF),
            (self.paced.on, Status.PACED),
            (self.since_normal_s > NO_BEATS_S and self.kind != Kind.NOISY, Status.ABNORMAL_BEATS),
        )
        return next((status for holds, status in reasons if holds), Status.NOISY)
