"""Beat detection over all leads together: decides which candidates are beats.

A convincing candidate is a beat at once. A doubtful one is kept for search-back, until the next shows whether the
rhythm has room for it. When beats are lost, the levels are relearnt from prominent candidates.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..history import BLOCK_MS, BLOCK_TICKS, TICK_MS, History
from ..interface import Config, Floats, Records, read_config
from .candidates import REFRACTORY_MS, Candidate, CandidateFinder

# A score must exceed X + X_NOISE * noise ...
LEAST = 0.127  # ... to be judged at all
LEAST_NOISE = 1.133
UNCONFIRMED = 0.293  # ... to be judged while the levels are in doubt
UNCONFIRMED_NOISE = 3.0
DIRECT = 0.513  # ... to be a beat at once
DIRECT_NOISE = 0.781
EARLY = 0.215  # ... to be a beat at once, if it is early
EARLY_NOISE = 1.563
INTERPOLATED = 0.439  # ... to be found by search-back with no pause after it
INTERPOLATED_NOISE = 1.953

# The rhythm.
FIRST_RR_MS = 880
RR_RATE = 0.141  # the fraction of the way that the mean RR follows a new interval
EARLY_RR = 0.516  # of the mean RR: a candidate before this is early
PAUSE_RR = 1.273  # an interval this long is a pause, with room for a beat

# T waves, P waves and artefacts.
T_ZONE_MS = 304  # a candidate this soon after a beat, plus T_ZONE_RR of the mean RR, may be its T wave, ...
T_ZONE_RR = 0.141
T_AMPLITUDE = 0.586  # ... if it has at most this fraction of the beat's amplitude ...
SURFACE_T_CURVATURE = 0.453  # ... or of its curvature
INTRACARDIAC_T_CURVATURE = 0.531  # more here, where T waves can be peaked
SURFACE_GENTLE = 0.25  # so may one before PAST_T_RR, however tall, with under this of the beat's steepness
INTRACARDIAC_GENTLE = 0.5  # more here, as any beat has a steep local deflection
T_CAP = 4  # a larger T wave counts as this
OVER_T = 0.266  # but one that exceeds this, plus OVER_T_RATIO times the usual T wave, is ectopic
OVER_T_RATIO = 2
FIRST_T = 0.375  # the usual T wave, until it has been learnt
T_RATE = 0.125  # the fraction of the way that the usual T wave follows each beat's
PAST_T_RR = 0.75  # of the mean RR: from here on, only a blunt candidate is taken for a T wave
SURFACE_P_AMPLITUDE = 0.2929  # a P wave is smaller than this ...
INTRACARDIAC_P_AMPLITUDE = 0.207  # ... or this, in an envelope that makes less of any blunt wave, ...
P_SHARPNESS = 0.6875  # ... and has less than this fraction of the beats' sharpness
SHARPNESS_RATE = 0.125
SURFACE_WEAKEST = 0.0977  # a beat that is accepted at once shows this much in every lead that carries weight
INTRACARDIAC_WEAKEST = 0.488  # more here, as the atria show in the CS leads alone, ...
EVEN = 0.8125  # ... or this fraction of its amplitude: a tachycardia can be small in all leads
AV_DELAY_MS = 336  # an electrogram this soon before another is atrial ...
ATRIAL_RATIO = 2  # ... if the other is this many times larger in its weakest lead
ARTEFACT = 12.0  # an amplitude that no beat reaches: a shock, or an electrode that moves
BLANKING_MS = 400  # after an artefact

# Relearning the levels.
LOST_MS = 2400  # with no beat for this long, the levels may be relearnt
PROMINENT_CONTRAST = 2  # times its background: a prominent peak
CLEAR_CONTRAST = 4  # and a clear one
SAME_SIZE_FIFTHS = 3  # two candidates are of one size if they have this many fifths of the larger in common
TALL_T_MS = 512  # a candidate this soon after another, with under half of its curvature, is a tall T wave
STEADY_MS = 32  # intervals that differ by no more than this repeat
STEADY_REPEATS = 4  # so many repeats make a steady rhythm
CONFIRMING_BEATS = 3  # new levels are in doubt until so many beats have followed

# Searching the best lead only.
PLAIN_RR = 0.8125  # of the mean RR: a plain beat comes later than this, and before a pause, ...
PLAIN_WEAKEST = 0.625  # ... shows this much in every searched lead that carries weight, ...
PLAIN_AMPLITUDE = 1.5  # ... is smaller than this, ...
PLAIN_NOISE = 0.25  # ... and has less noise than this
PLAIN_BEATS = 4  # after so many in a row the search may narrow
REFRESH_BEATS = 16  # every so many, a beat is rated in all leads, which keeps their levels

# Set by a device's history, and by the stages that read it.
SEARCH_BACK_MS = 1056  # the longest that a doubtful candidate waits: its P wave must still be in the history
HAND_OVER_MS = 228  # a beat is handed over once this much signal follows it: all that its QRS is sought in
GENTLE_AGE_MS = 864  # the oldest beat whose steepness can be read from the shortest history
SHARPNESS_CAP = 4


@dataclass(frozen=True)
class Prominent:
    """The latest of the largest prominent candidates since the last beat."""

    amplitude: float  # sum over the leads in which it is prominent
    curvature: float  # sum over all leads
    peaks: Floats  # the levels that would be learnt from it
    at_ms: int  # `since_beat_ms` when it was found
    is_clear: bool
    rr_ms: int  # since the one before, if that was of its size; else 0
    n_steady: int  # how often in a row that interval has repeated


def exceeds(candidate: Candidate, constant: float, per_noise: float) -> bool:
    return candidate.score > constant + per_noise * candidate.noise


class BeatDetector:
    """The attributes are all of its state."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.finder = CandidateFinder(config)
        self.history: History | None = None
        self.now = 0  # ticks before this one are final
        self.since_beat_ms = 0
        self.overdue_ms = 0.0  # `since_beat_ms` from which a narrowed search has missed a beat
        self.search_back: Candidate | None = None  # the best doubtful candidate since the last beat
        self.found: list[Candidate] = []  # beats that have yet to be handed over
        self.last = Candidate(0, self.finder.peak, score=0, amplitude=1, weakest=0, curvature=0, noise=0)
        self.prominent: Prominent | None = None
        self.artefact_at_ms = -math.inf  # `since_beat_ms` at the last artefact
        self.has_levels = False  # whether the levels have been learnt from beats
        self.n_confirming = 0  # beats since they were last learnt, up to CONFIRMING_BEATS
        self.last_direct = False  # whether the last beat was accepted at once, not by search-back
        self.mean_rr_ms: float = FIRST_RR_MS
        self.prematurity_ms = 0.0  # by how much the last beat was early: a compensatory pause may be as much longer
        self.sharpness = 0.0  # running mean of the beats' curvature over their amplitude
        self.t_zone = 0.0  # the largest amplitude in the T zone of the last beat, up to T_CAP
        self.t_amplitude = FIRST_T  # its running mean: the usual T wave

    @property
    def last_age_ms(self) -> int:
        return (self.now - self.last.sample // self.config.per_tick) * TICK_MS

    def relearn_levels(self, prominent: Prominent) -> None:
        self.finder.spread = np.zeros_like(self.finder.spread)
        self.finder.set_level(prominent.peaks)
        self.has_levels, self.n_confirming, self.search_back, self.t_amplitude = True, 0, None, FIRST_T

    def start(self, history: History) -> None:
        """Starts a new signal with the levels learnt so far. It may open with a T wave, as if a beat had just been."""
        if not self.has_levels and self.prominent and self.prominent.is_clear and self.since_beat_ms < 2 * LOST_MS:
            self.relearn_levels(self.prominent)  # too short a signal to show a second beat
        self.finder.start(history)
        self.history, self.now, self.since_beat_ms = history, 0, 0
        self.t_zone, self.t_amplitude = 0.0, max(self.t_amplitude, FIRST_T)
        self.search_back = self.prominent = None
        self.found, self.last_direct, self.prematurity_ms, self.artefact_at_ms = [], False, 0.0, -math.inf
        self.last = replace(self.last, score=0, amplitude=1, curvature=self.sharpness)

    def is_blunt(self, candidate: Candidate) -> bool:
        blunt = INTRACARDIAC_T_CURVATURE if self.config.intracardiac else SURFACE_T_CURVATURE
        return candidate.is_gentle or candidate.curvature <= blunt * self.last.curvature

    def is_in_t_zone(self, candidate: Candidate) -> bool:
        return candidate.is_gentle or candidate.rr_ms <= T_ZONE_MS + T_ZONE_RR * self.mean_rr_ms

    def is_ectopic(self, candidate: Candidate) -> bool:
        """Well above a plain beat's usual T wave, and too late to be the fall of a raised ST segment."""
        is_large = candidate.amplitude > OVER_T + OVER_T_RATIO * self.t_amplitude
        return bool(self.finder.n_plain) and candidate.rr_ms > T_ZONE_MS and is_large

    def may_be_t_wave(self, candidate: Candidate) -> bool:
        """Soon after a beat, and small or blunt beside it. A gentle candidate counts as both soon and blunt."""
        if not self.is_in_t_zone(candidate) or self.is_ectopic(candidate):
            return False
        return candidate.amplitude <= T_AMPLITUDE * min(self.last.amplitude, 1) or self.is_blunt(candidate)

    def is_gentle(self, candidate: Candidate) -> bool:
        """Early, and far less steep than the last beat. A small one must be less steep still, as any small beat is."""
        is_early = candidate.rr_ms <= PAST_T_RR * self.mean_rr_ms or self.is_in_t_zone(candidate)
        if not (is_early and self.history and self.last.score and self.last_age_ms <= GENTLE_AGE_MS):
            return False
        own, beats = (self.finder.steepness(self.history, wave.sample) for wave in (candidate, self.last))
        gentle = INTRACARDIAC_GENTLE if self.config.intracardiac else SURFACE_GENTLE
        return own < gentle * min(candidate.amplitude / T_AMPLITUDE, 1) * beats

    def note_t_zone(self, candidate: Candidate) -> None:
        if self.is_in_t_zone(candidate):
            self.t_zone = max(self.t_zone, min(candidate.amplitude, T_CAP))

    def is_p_wave(self, candidate: Candidate) -> bool:
        """Small, and blunt but for what noise adds."""
        return (
            candidate.amplitude < (INTRACARDIAC_P_AMPLITUDE if self.config.intracardiac else SURFACE_P_AMPLITUDE)
            and candidate.curvature - candidate.noise < P_SHARPNESS * self.sharpness * candidate.amplitude
        )

    def is_direct_beat(self, candidate: Candidate) -> bool:
        least = min(INTRACARDIAC_WEAKEST, EVEN * candidate.amplitude) if self.config.intracardiac else SURFACE_WEAKEST
        if candidate.weakest <= least or self.may_be_t_wave(candidate):
            return False
        if candidate.rr_ms > EARLY_RR * self.mean_rr_ms:
            return exceeds(candidate, DIRECT, DIRECT_NOISE)
        return exceeds(candidate, EARLY, EARLY_NOISE)

    def search_back_finds_beat(self, candidate: Candidate, gap_ms: int) -> bool:
        """Whether the search-back candidate is a beat, if the next one comes `gap_ms` after the last."""
        if gap_ms - self.prematurity_ms <= PAUSE_RR * self.mean_rr_ms:
            return exceeds(candidate, INTERPOLATED, INTERPOLATED_NOISE) and not self.may_be_t_wave(candidate)
        if self.may_be_t_wave(candidate):
            return candidate.rr_ms > PAST_T_RR * self.mean_rr_ms and not self.is_blunt(candidate)
        return True

    def search_back_score(self, candidate: Candidate) -> float:
        """The score, up to doubled by nearness to the mean RR."""
        return candidate.score * (2 - min(abs(candidate.rr_ms / self.mean_rr_ms - 1), 1))

    def is_plain(self, candidate: Candidate) -> bool:
        """On time, of the usual size, and clean."""
        return (
            PLAIN_RR * self.mean_rr_ms < candidate.rr_ms <= PAUSE_RR * self.mean_rr_ms
            and candidate.weakest > PLAIN_WEAKEST
            and candidate.amplitude < PLAIN_AMPLITUDE
            and candidate.noise < PLAIN_NOISE
        )

    def needs_all_leads(self, candidate: Candidate) -> bool:
        """Whether a candidate in the best lead is more than a plain beat, a T or P wave, or nothing at all."""
        if self.is_plain(candidate):
            return self.finder.n_plain == REFRESH_BEATS + PLAIN_BEATS - 1
        if self.is_p_wave(candidate) or not exceeds(candidate, LEAST, LEAST_NOISE):
            return False
        return not self.may_be_t_wave(candidate)

    def accept(self, beat: Candidate, direct: bool) -> None:
        """Makes a beat of the newest candidate if `direct`, else of the search-back candidate."""
        finder = self.finder
        finder.follow_beat(beat.peaks)
        if direct and self.is_plain(beat):
            finder.n_plain = finder.n_plain + 1 if finder.n_plain < REFRESH_BEATS + PLAIN_BEATS - 1 else PLAIN_BEATS
        else:
            finder.n_plain = 0
        sharpness = min(beat.curvature / beat.amplitude, SHARPNESS_CAP)
        self.sharpness += (SHARPNESS_RATE if self.sharpness else 1) * (sharpness - self.sharpness)
        self.t_amplitude += T_RATE * (self.t_zone - self.t_amplitude)
        self.t_zone = 0.0
        self.prematurity_ms = max(self.mean_rr_ms - beat.rr_ms, 0)
        # Search-back does not shorten the mean RR: T waves would otherwise make room for themselves.
        if direct and self.last_direct and beat.rr_ms < LOST_MS:
            self.mean_rr_ms += RR_RATE * (beat.rr_ms - self.mean_rr_ms)
        self.last = beat
        self.found.append(beat)
        self.since_beat_ms -= beat.rr_ms
        self.artefact_at_ms -= beat.rr_ms
        self.last_direct = direct
        self.n_confirming = min(self.n_confirming + 1, CONFIRMING_BEATS)
        self.search_back = self.prominent = None

    def follow_prominent(self) -> bool:
        """Keeps the newest candidate if it is prominent, and neither smaller than the one kept nor its T wave.

        A smaller one with twice the curvature is kept too: it is the QRS, and the other was a tall T wave. Sizes are
        compared lead by lead, since an atrial deflection can be as large as the QRS in their sum.
        Returns True if that shows them to be beats: both are clear and of one size, or they make a steady rhythm.
        """
        finder, kept = self.finder, self.prominent
        amplitude, curvature = finder.prominent(PROMINENT_CONTRAST), float(finder.curvature.sum())
        if amplitude == 0:
            return False
        is_clear = finder.prominent(CLEAR_CONTRAST) > amplitude / 2
        peaks, same_size_rr_ms, n_steady, both_clear = finder.peak, 0, 0, False
        if kept and (rr_ms := self.since_beat_ms - kept.at_ms) <= LOST_MS:
            common = min(amplitude, kept.amplitude, np.minimum(peaks, kept.peaks).sum())
            same_size = common >= SAME_SIZE_FIFTHS / 5 * max(amplitude, kept.amplitude)
            if not same_size and amplitude < kept.amplitude and curvature <= 2 * kept.curvature:
                return False
            if rr_ms <= TALL_T_MS and curvature < kept.curvature / 2:
                return False
            if same_size:
                peaks = np.maximum(kept.peaks, peaks) if is_clear else peaks
                same_size_rr_ms, both_clear = rr_ms, is_clear and kept.is_clear
                n_steady = min(kept.n_steady + 1, STEADY_REPEATS) if abs(rr_ms - kept.rr_ms) <= STEADY_MS else 0
        self.prominent = Prominent(amplitude, curvature, peaks, self.since_beat_ms, is_clear, same_size_rr_ms, n_steady)
        return both_clear or n_steady == STEADY_REPEATS

    def rate(self) -> Candidate:
        return replace(self.finder.rate(), rr_ms=self.since_beat_ms - REFRACTORY_MS)

    def screen(self, candidate: Candidate) -> Candidate | None:
        """The newest candidate, if it is worth judging. Relearns the levels if beats are lost, and rates it anew."""
        is_lost = not self.has_levels or self.since_beat_ms > LOST_MS
        self.note_t_zone(candidate)
        if not self.has_levels:  # so that the sum of leads does not saturate
            self.finder.set_level(np.maximum(self.finder.level, self.finder.peak / 2))
        elif self.is_p_wave(candidate):
            return None
        if not self.finder.is_narrowed and self.follow_prominent() and is_lost and self.prominent:
            self.relearn_levels(self.prominent)
            candidate = self.rate()
            self.last, self.artefact_at_ms = replace(self.last, amplitude=1), -math.inf
            if self.prominent.n_steady == STEADY_REPEATS:
                self.mean_rr_ms, self.n_confirming, is_lost = self.prominent.rr_ms, CONFIRMING_BEATS, False
        if candidate.amplitude > ARTEFACT:
            self.artefact_at_ms = self.since_beat_ms
        if not self.has_levels or self.since_beat_ms - self.artefact_at_ms <= BLANKING_MS:
            return None
        if is_lost or self.n_confirming < CONFIRMING_BEATS:
            return candidate if exceeds(candidate, UNCONFIRMED, UNCONFIRMED_NOISE) else None
        return candidate if exceeds(candidate, LEAST, LEAST_NOISE) else None

    def judge(self, candidate: Candidate) -> None:
        """Decides on the search-back candidate, and then on the newest."""
        if earlier := self.search_back:
            is_near = candidate.rr_ms - earlier.rr_ms <= AV_DELAY_MS
            if self.config.intracardiac and is_near and candidate.weakest > ATRIAL_RATIO * earlier.weakest:
                self.search_back = None
            elif self.search_back_finds_beat(earlier, candidate.rr_ms):
                self.accept(earlier, direct=False)
                candidate = replace(candidate, rr_ms=candidate.rr_ms - earlier.rr_ms)
        if not self.may_be_t_wave(candidate):
            candidate = replace(candidate, is_gentle=self.is_gentle(candidate))
            self.note_t_zone(candidate)
        if self.is_direct_beat(candidate):
            self.accept(candidate, direct=True)
        elif not self.search_back or self.search_back_score(candidate) > self.search_back_score(self.search_back):
            self.search_back = candidate

    def take_candidate(self) -> None:
        self.finder.measure()
        candidate = self.rate()
        if self.finder.is_narrowed and self.needs_all_leads(candidate):
            self.finder.widen(at_candidate=True)
            candidate = self.rate()
        if screened := self.screen(candidate):
            self.judge(screened)

    def choose_leads(self) -> None:
        """Narrows the search after a beat, if that is allowed and enough beats have been plain."""
        if self.finder.best_lead_only and self.finder.n_plain >= PLAIN_BEATS and self.since_beat_ms == REFRACTORY_MS:
            self.overdue_ms = REFRACTORY_MS + PAUSE_RR * self.mean_rr_ms
            if not self.finder.is_narrowed:
                self.finder.narrow()

    def end_search_back(self) -> None:
        """Decides on the search-back candidate without waiting for the next."""
        if self.search_back and self.search_back_finds_beat(self.search_back, self.since_beat_ms):
            self.accept(self.search_back, direct=False)
        self.search_back = None

    def hand_over(self) -> list[Candidate]:
        found, self.found = self.found, []
        return found

    def step(self) -> list[Candidate]:
        """Takes the next block, and returns the beats that are ready."""
        self.now += BLOCK_TICKS
        self.since_beat_ms += BLOCK_MS
        if self.finder.step():
            self.take_candidate()
            self.choose_leads()
        elif self.finder.is_narrowed and (self.since_beat_ms > self.overdue_ms or not self.finder.best_lead_only):
            self.finder.widen()
        if self.search_back and self.since_beat_ms - self.search_back.rr_ms >= SEARCH_BACK_MS:
            self.end_search_back()
        return self.hand_over() if self.last_age_ms >= HAND_OVER_MS else []

    def flush(self) -> list[Candidate]:
        """Ends the signal, and returns its last beats."""
        self.end_search_back()
        return self.hand_over()


def detect(config: Records, leads: Records, frames_adu: ArrayLike) -> list[Candidate]:
    """The beats of an unprimed run. `sample` can lie just outside the frames.

    With `economy` in the config, the search narrows to the best lead whenever beats are plain.
    """
    settings = read_config(config, leads)
    history, detector = History(settings, frames_adu), BeatDetector(settings)
    detector.start(history)
    detector.finder.best_lead_only = settings.economy
    return [beat for _ in range(history.blocks_when_flushed) for beat in detector.step()] + detector.flush()
