"""The stream's clock against the wall's: stalls, the gaps that they leave, and frames that keep later times true."""

import dataclasses
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..analysis.tables import DECIMALS, Row
from .frames import Fault, Piece, missing

STALL_S = 2
PACE_WINDOW_S, LEAST_PACE_WINDOW_S = 4, 1
PACE_TOLERANCE = 0.25  # of real time, within which a sender counts as sampling live
SETTLING_S = 0.5  # after a stall, for samples that were only held up to arrive
JITTER_S = 0.25  # a smaller shortfall after a stall is not taken for a loss
MERGING_S = 1  # losses closer than this make one gap
SPEED_ERROR = 0.05  # of the speed that is measured for a sender which is steady but not live
LATE_S = 1  # an event that is given less late than this is on time
SLOW_WINDOW_S, SLOW_PACE = 30, 0.97  # a crystal errs by 0.01 %, and an RC oscillator by 1 to 2 %


@dataclasses.dataclass
class Gap:
    """`lost_s` of the stream's clock hold no signal; None if the loss is unknown, so that later times may be early."""

    time_s: float
    end_s: float
    cause: Fault
    lost_s: float | None = 0.0
    stalled_s: float = 0.0

    def row(self) -> Row:
        return {name: round(v, DECIMALS) if isinstance(v, float) else v for name, v in vars(self).items()}


class Schedule(NamedTuple):
    """A steady sender's: time 0 of the stream's clock came at `zero_at_s`, and `speed` seconds come in each second."""

    zero_at_s: float
    speed: float = 1.0

    def time_s(self, at_s: float) -> float:
        return (at_s - self.zero_at_s) * self.speed

    def late_s(self, time_s: float, at_s: float) -> float:
        return at_s - self.zero_at_s - time_s / self.speed


class Pace:
    """Follows the lag, which is the wall time at which frames arrive less their time on the stream's clock.

    For a sender that samples live the least lag stays constant, however unevenly the frames are delivered.
    """

    def __init__(self) -> None:
        self.schedule: Schedule | None = None  # None if the sender is not steady, or not yet known to be
        self.is_live = False
        self.slow_pace: float | None = None  # the fraction of real time, once it has been too low
        self._lags: deque[tuple[float, float]] = deque()
        self._slow_from: tuple[float, float] | None = None
        self._steady_from: tuple[float, float] | None = None

    def take(self, at_s: float, lag_s: float) -> None:
        self._lags.append((at_s, lag_s))
        while len(self._lags) > 2 and at_s - self._lags[1][0] > PACE_WINDOW_S:
            self._lags.popleft()
        first_s = self._lags[0][0]
        if at_s - first_s < LEAST_PACE_WINDOW_S:
            return
        middle_s = (first_s + at_s) / 2
        earlier_s = min(lag_s for then_s, lag_s in self._lags if then_s < middle_s)
        later_s = min(lag_s for then_s, lag_s in self._lags if then_s >= middle_s)
        speed = 1 - (later_s - earlier_s) / (at_s - middle_s)
        self.is_live = abs(speed - 1) < PACE_TOLERANCE
        self.schedule = Schedule(later_s) if self.is_live else self._steady(at_s, lag_s, speed)
        if at_s - first_s < PACE_WINDOW_S:
            return
        from_s, from_lag_s = self._slow_from = self._slow_from or (at_s, later_s)
        if at_s - from_s >= SLOW_WINDOW_S:
            pace, self._slow_from = 1 - (later_s - from_lag_s) / (at_s - from_s), None
            self.slow_pace = self.slow_pace or (pace if pace < SLOW_PACE else None)

    def interrupt(self) -> None:
        """What was known stays, until enough has come after the stall to judge anew."""
        self._lags.clear()
        self._slow_from = self._steady_from = None

    def _steady(self, at_s: float, lag_s: float, recent_speed: float) -> Schedule | None:
        """That of a replay at another speed, measured for as long as the speed has held."""
        from_s, from_lag_s = self._steady_from = self._steady_from or self._lags[0]
        speed = 1 - (lag_s - from_lag_s) / (at_s - from_s)
        if abs(recent_speed - speed) < PACE_TOLERANCE * speed:
            return Schedule(at_s - (at_s - lag_s) / speed, speed)
        self._steady_from = None
        return None


class Timekeeper:
    """Passes pieces on, with invalid ones for what a stall lost. `counted` says that the decoder puts those in itself.

    Times named `at_s` are wall times at which bytes arrived, so they do not depend on how soon they are analysed.
    """

    def __init__(self, fs_hz: float, n_channels: int, counted: bool, at_s: float) -> None:
        self._fs_hz, self._n_channels, self._counted = fs_hz, n_channels, counted
        self.pace = Pace()
        self.gaps: list[Gap] = []
        self.n_closed = 0  # of the gaps; the last may still grow
        self.n_stalls = 0
        self.started = self.stalled = False
        self._n_frames = 0  # passed on
        self.stall_time_s = 0.0  # on the stream's clock, when the latest stall began
        self._sample_at_s = at_s
        self._held: list[Piece] = []
        self._least_late_s = self._settled_at_s = 0.0
        self._stall: tuple[Gap, Schedule] | None = None  # the latest, and when its samples were due

    def silence_s(self, at_s: float) -> float:
        return max(at_s - self._sample_at_s, 0.0)

    def time_s(self, at_s: float) -> float:
        """A moment on the stream's clock, which for a live sender runs on through a stall."""
        return max(self._counted_s(), self.moment_s(at_s)) if self.pace.is_live else self._counted_s()

    def moment_s(self, at_s: float) -> float:
        """As `time_s`, for a moment that may be past."""
        return max(self.pace.schedule.time_s(at_s), 0) if self.pace.schedule else self._counted_s()

    def late_s(self, time_s: float, at_s: float) -> float | None:
        """How late it is now for an event of `time_s`, if a stall has held up its samples."""
        if not self._stall:
            return None
        gap, due = self._stall
        was_held = gap.lost_s is not None and time_s <= gap.time_s + gap.stalled_s * due.speed
        return late_s if was_held and (late_s := due.late_s(time_s, at_s)) >= LATE_S else None

    def take(self, at_s: float, pieces: Sequence[Piece], broken: bool = False) -> list[Piece]:
        """Call it with no pieces too, as time passes. `broken` says that the link is down."""
        has_samples = any(piece.fault not in ("garbled", "no_numbers") for piece in pieces)
        stalls = not self.stalled and (self.silence_s(at_s) > STALL_S or (broken and self.started))
        passed = self._released() if self._held and (stalls or at_s > self._settled_at_s) else []
        if stalls:
            self.stalled, self.n_stalls = True, self.n_stalls + 1
            self.stall_time_s = self._counted_s()
            self.pace.interrupt()
        if has_samples:
            passed += self._arrived(at_s, pieces)
        elif self._held:
            self._held += pieces
        else:
            passed += self._counted_in([piece._replace(fault="stall") for piece in pieces] if self.stalled else pieces)
        if self.gaps and not (self._held or self.stalled) and self._counted_s() >= self.gaps[-1].end_s + MERGING_S:
            self.n_closed = len(self.gaps)
        return passed

    def finish(self, at_s: float, timed_out: bool) -> list[Piece]:
        passed = self._released() if self._held else []
        if self.started and (self.stalled or timed_out):
            self.stall_time_s = self.stall_time_s if self.stalled else self._counted_s()
            self._end_stall(at_s).lost_s = None
        self.n_closed = len(self.gaps)
        return passed

    def _arrived(self, at_s: float, pieces: Sequence[Piece]) -> list[Piece]:
        loss_is_unknown = any(piece.fault == "restart" for piece in pieces)
        if self.stalled and self.started:
            speed = self.pace.schedule.speed if self.pace.schedule else 1
            self._stall = self._end_stall(at_s), Schedule(self._sample_at_s - self.stall_time_s / speed, speed)
            loss_is_unknown |= not self._counted
        self.started, self.stalled, self._sample_at_s = True, False, at_s
        schedule = self.pace.schedule
        if schedule is None or not (loss_is_unknown or self._held):
            if loss_is_unknown:
                self._gap("restart", self._counted_s()).lost_s = None
            passed = self._counted_in(pieces)
            self.pace.take(at_s, at_s - self._counted_s())
            return passed
        # Samples that were only held up now come in a burst. What is still lacking when the burst ends is lost.
        is_first = not self._held
        self._held += pieces
        late_s = schedule.late_s(self._counted_s() + sum(len(piece.values) for piece in self._held) / self._fs_hz, at_s)
        if is_first or late_s < self._least_late_s - JITTER_S / 10:
            self._settled_at_s = at_s + SETTLING_S
        self._least_late_s = late_s if is_first else min(late_s, self._least_late_s)
        return self._released() if late_s < JITTER_S else []

    def _released(self) -> list[Piece]:
        held, self._held = self._held, []
        if not self.pace.is_live:  # its speed is known well enough to tell whether all has come, but not what has not
            gap = self._gap("restart", self._counted_s())
            if self._least_late_s >= JITTER_S + SPEED_ERROR * gap.stalled_s or any(p.fault == "restart" for p in held):
                gap.lost_s = None
        elif self._least_late_s >= JITTER_S:
            at = next((i for i, piece in enumerate(held) if piece.fault == "restart"), 0)
            n_lost = round(self._least_late_s * self._fs_hz)
            held.insert(at, missing(n_lost, self._n_channels, held[at].fault or "stall"))
        return self._counted_in(held)

    def _counted_in(self, pieces: Sequence[Piece]) -> list[Piece]:
        for piece in pieces:
            start_s = self._counted_s()
            self._n_frames += len(piece.values)
            if piece.fault not in (None, "garbled"):
                gap = self._gap(piece.fault, start_s)
                if gap.lost_s is not None:
                    gap.lost_s += len(piece.values) / self._fs_hz
        return [piece for piece in pieces if len(piece.values)]

    def _end_stall(self, at_s: float) -> Gap:
        gap = self._gap("stall", self.stall_time_s)
        gap.stalled_s += self.silence_s(at_s)
        return gap

    def _gap(self, cause: Fault, start_s: float) -> Gap:
        """The gap that is open, or a new one from `start_s`. Either way it now reaches the latest frame."""
        if self.n_closed == len(self.gaps) or start_s >= self.gaps[-1].end_s + MERGING_S:
            self.n_closed = len(self.gaps)
            self.gaps.append(Gap(start_s, start_s, cause))
        self.gaps[-1].end_s = self._counted_s()
        return self.gaps[-1]

    def _counted_s(self) -> float:
        return self._n_frames / self._fs_hz
