"""Aligns each beat to a template, and sets ectopic, aberrant, noisy and paced beats aside.

A template is a running mean of W3 in all leads. The intrinsic and the paced rhythm each have a dominant one. Beats vote
for their template, most if they come on time, and a challenger with more votes takes the dominant one's place. W3 is a
slope, so an ST shift changes only the end of it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..history import BLOCK_TICKS, TICK_MS, History
from ..interface import Config, Floats, Kind, Records, read_config
from ..measure import wavelet
from . import pacing

INTRINSIC, PACED = 0, 1  # the templates: the dominant one of each rhythm, and then their challengers
CHALLENGERS = [2, 3]
N_TEMPLATES = 4
TAPS = 24  # of a template, two ticks apart
MOST_SHIFT_TICKS = 6  # by which a beat may be moved onto a template
REACH_TICKS = 36  # the window is made from the signal this far on either side of a beat
LEAST_VOTES = 1 / 256  # of a template that is in use

# Correlations.
MATCH = 0.8301  # a beat on time matches a template above this
EARLY_MATCH = 0.9155  # and an early one above this
LOOSE_MATCH = 0.3662  # above this, a beat on time may be the dominant one with a changed end, as in ischemia: ...
ONSET_MATCH = 0.9644  # ... it is if its first ONSET_TAPS correlate above this, ...
ONSET_TAPS = 10
LEAD_MATCH = 0.9766  # ... or half of its leads above this, ...
ON_TIME_BEATS = 3  # ... or so many such beats in a row are neither early nor late
NOISY = 0.293  # a beat that does not match, in this much noise, is called noisy
SAME_SHAPE = 0.9497  # ventricular pacing leaves no beat this like the intrinsic template
CLEARLY_RATIO = 3  # a beat is clearly of one rhythm if 1 - correlation is this many times larger for the other, ...
CLEARLY_MARGIN = 0.0195  # ... and this much more

# The rhythm.
EARLY_RR = 0.859  # of the mean RR
LATE_RR = 1.141
PREMATURE_RR = 0.781
SOONER_RR = 0.875  # of the last interval
IRREGULAR = 0.1172  # in a rhythm as irregular as this, no beat is premature
IRREGULARITY_BEATS = 8  # its mean spans so many
LONGEST_RR_MS = 3000
RR_RATE = 0.25  # the fraction of the way that the mean RR follows an interval between two matching beats, ...
RR_SLOW_RATE = 0.0625  # ... and one that begins at another beat

# Learning.
DOMINANT_RATE_BITS = 3  # the dominant template moves 1 / 2^this of the way to a beat, ...
CHALLENGER_RATE_BITS = 2  # ... and a challenger so far
MOST_DRIFT_MS = 64
SOONER_VOTE = 0.1875  # of a beat that comes sooner than the last; any other has a vote of 1
VOTE_FADE = 0.0234  # the fraction of all votes that is lost at each vote
FAST_RR_MS = 500  # a challenger gets no vote at a shorter interval, ...
SETTLED_VOTES = 4  # ... once the dominant one has so many
ESTABLISHED_VOTES = 16  # an intrinsic template with fewer may have been made of paced beats

# The brief look.
BRIEF_TAPS = 12  # it takes so many taps, in the middle of the template of one lead, ...
BRIEF_SHIFT_MS = 8  # ... tries shifts up to this, ...
BRIEF_MATCH = 0.9497  # ... and needs this correlation


@dataclass(frozen=True)
class Classification:
    sample: int  # the start of the beat's tick, after alignment
    kind: Kind
    rr: int | None  # ticks
    correlation: float  # NaN after a brief look, which leaves those of the leads as they were
    matches: bool = True  # it is like the dominant template of its rhythm, paced or intrinsic, and not premature


def scaled(w3: Floats) -> Floats:
    """To a peak of 1 in each lead."""
    peak = np.abs(w3).max(axis=-1, keepdims=True)
    return np.asarray(w3 / np.where(peak > 0, peak, 1))


def correlation_of(x: Floats, t: Floats) -> Floats:
    """2 x.t / (x.x + t.t) in each lead: the correlation, as both have about the same size."""
    energy = (x**2 + t**2).sum(axis=-1)
    return np.asarray(2 * (x * t).sum(axis=-1) / np.where(energy > 0, energy, 1))


def is_clearly_better(own: float, rival: float) -> bool:
    return own > MATCH and 1 - rival > CLEARLY_RATIO * (1 - own) + CLEARLY_MARGIN


class Templates:
    """The attributes are all of its state."""

    def __init__(self, config: Config) -> None:
        n = len(config.leads)
        self.config = config
        self.brief = False  # set at any time: lets a usual beat pass on a brief look, which learns nothing
        self.weight: Floats = np.full(n, 1 / n)
        self.correlation: Floats = np.zeros(n)  # of the newest beat to the dominant template of its rhythm
        self.windows: Floats = np.zeros((n, 0))  # W3 of the newest beat, scaled to a peak of 1 in each lead
        self.taps: Floats = np.zeros((N_TEMPLATES, n, TAPS))
        self.votes: Floats = np.zeros(N_TEMPLATES)  # 0 marks a free template
        self.rhythm = INTRINSIC  # or PACED, at the newest beat
        self.pacing = pacing.Pacing()
        self.n_on_time = 0  # loosely matching beats in a row that were neither early nor late
        self.drift_ms = 0  # fiducial drift: the sum of the shifts onto the dominant template
        self.mean_rr_ms = 0.0  # of the beats that match, or 0
        self.last_rr_ms = 0
        self.n_matching = 0  # how many of the last two beats in a row matched
        self.irregularity = 0.0  # mean change from one such interval to the next, as a fraction of it
        self.n_changes = 0  # in that mean
        self.last_tick: int | None = None

    @property
    def usual_rr(self) -> float:
        """The mean RR in ticks, or 0."""
        return self.mean_rr_ms / TICK_MS

    def beat(self, shift: int) -> Floats:
        """The taps of the newest beat, `shift` ticks after its fiducial point."""
        return self.windows[:, MOST_SHIFT_TICKS + shift :: 2][:, :TAPS]

    def overlap(self, which: int, shift: int) -> float:
        """Weighted mean over the leads of the dot product with a template."""
        return float(self.weight @ (self.beat(shift) * self.taps[which]).sum(axis=1))

    def best_shift(self, which: int) -> int:
        """The shift that lays the beat best on a template: every third is tried, then the best one's neighbours."""
        centre = max(range(-MOST_SHIFT_TICKS, MOST_SHIFT_TICKS + 1, 3), key=lambda shift: self.overlap(which, shift))
        near = [shift for shift in (centre, centre - 1, centre + 1) if abs(shift) <= MOST_SHIFT_TICKS]
        return max(near, key=lambda shift: self.overlap(which, shift))

    def correlations(self, which: int, shift: int, n_taps: int = TAPS) -> Floats:
        return correlation_of(self.beat(shift)[:, :n_taps], self.taps[which, :, :n_taps])

    def learn_dominant(self, shift: int) -> None:
        """A lead that is unlike its template follows half as fast, and not at all while it has little weight."""
        has_weight = self.weight > 1 / 4 / len(self.weight)
        rate = np.where(self.correlation > LOOSE_MATCH, 1, has_weight / 2) / 2**DOMINANT_RATE_BITS
        self.taps[self.rhythm] += rate[:, None] * (self.beat(shift) - self.taps[self.rhythm])

    def drift_correction(self, shift: int) -> int:
        """One tick, now and then, that draws the dominant template toward the beats' centres: it would wander."""
        self.drift_ms += TICK_MS * shift
        ticks = (self.drift_ms >= MOST_DRIFT_MS) - (self.drift_ms <= -MOST_DRIFT_MS)
        self.drift_ms -= MOST_DRIFT_MS * ticks
        return ticks

    def begin_template(self, which: int) -> None:
        self.taps[which], self.votes[which] = self.beat(0), LEAST_VOTES

    def find_challenger(self) -> int | None:
        """Adds the beat to the first challenger that it matches and returns that; or replaces the weakest."""
        for which in CHALLENGERS:
            if self.votes[which]:
                shift = self.best_shift(which)
                if self.weight @ self.correlations(which, shift) > MATCH:
                    self.taps[which] += (self.beat(shift) - self.taps[which]) / 2**CHALLENGER_RATE_BITS
                    return which
        self.begin_template(min(CHALLENGERS, key=lambda which: float(self.votes[which])))
        return None

    def vote(self, which: int, is_sooner: bool) -> None:
        """Votes fade, but for those of the other rhythm's template."""
        rhythm = self.rhythm
        for fading in (rhythm, *CHALLENGERS):
            if self.votes[fading]:
                self.votes[fading] = max((1 - VOTE_FADE) * self.votes[fading], LEAST_VOTES)
        self.votes[which] += SOONER_VOTE if is_sooner else 1
        if self.votes[which] > self.votes[rhythm] + 1 / 2:
            self.votes[[which, rhythm]] = self.votes[[rhythm, which]]
            self.taps[[which, rhythm]] = self.taps[[rhythm, which]]
            self.drift_ms = 0

    def comes_before(self, rr_ms: float, of_mean_rr: float) -> bool:
        return rr_ms < of_mean_rr * self.mean_rr_ms

    def follow_rr(self, rr_ms: int, matches: bool) -> None:
        if matches and rr_ms < LONGEST_RR_MS:
            self.mean_rr_ms = self.mean_rr_ms or rr_ms
            self.mean_rr_ms += (RR_RATE if self.n_matching else RR_SLOW_RATE) * (rr_ms - self.mean_rr_ms)
            if self.n_matching == 2:
                change = min(abs(rr_ms - self.last_rr_ms) / rr_ms, 2 * IRREGULAR)
                self.n_changes = min(self.n_changes + 1, IRREGULARITY_BEATS)
                self.irregularity += (change - self.irregularity) / self.n_changes
        self.last_rr_ms = rr_ms
        self.n_matching = min(self.n_matching + 1, 2) if matches else 0

    def take_windows(self, history: History, tick: int) -> int:
        """Returns the delay of a blunt stimulus, if a third of the surface leads show one."""
        leads = range(history.n_leads)
        w3 = np.array([wavelet.transform(history.ticks(i, tick - REACH_TICKS, tick + REACH_TICKS), 3) for i in leads])
        self.windows = scaled(w3)
        if self.config.intracardiac or self.config.markers:
            return 0
        blunt_ms = [pacing.blunt_delay(history, lead, tick, self.rhythm == PACED) for lead in leads]
        return max(blunt_ms) if np.count_nonzero(blunt_ms) >= len(leads) / 3 else 0

    def best_correlation(self, which: int) -> float:
        return float(self.weight @ self.correlations(which, self.best_shift(which))) if self.votes[which] else 0

    def find_stimulus(self, history: History, tick: int, now: int, blunt_delay_ms: int) -> int:
        """Returns the delay of a ventricular one.

        What looks like a blunt one in a beat of the known intrinsic shape is its r wave. An early one is atrial,
        unless the beat is quite unlike that shape: a paced wave can reach a far lead as late as a conducted one.
        """
        delay_ms = pacing.spike_delay(history, tick, now)
        if not blunt_delay_ms and delay_ms <= pacing.VENTRICULAR_DELAY_MS:
            return delay_ms
        likeness = self.best_correlation(INTRINSIC) if self.votes[INTRINSIC] >= ESTABLISHED_VOTES else None
        if blunt_delay_ms and (likeness is None or likeness <= SAME_SHAPE):
            delay_ms = blunt_delay_ms
        is_new_shape = likeness is not None and likeness <= LOOSE_MATCH
        return delay_ms if delay_ms <= pacing.VENTRICULAR_DELAY_MS or is_new_shape else 0

    def choose_rhythm(self, has_stimulus: bool) -> int:
        """By the stimuli where they leave no doubt, else by the beat's shape, and else by the beats before it."""
        if self.pacing.evidence == (pacing.FULL_EVIDENCE if has_stimulus else 0):
            return PACED if has_stimulus else INTRINSIC
        if self.votes[PACED]:
            intrinsic, paced = self.best_correlation(INTRINSIC), self.best_correlation(PACED)
            if is_clearly_better(intrinsic, paced):
                return INTRINSIC
            if is_clearly_better(paced, intrinsic):
                return PACED
        return PACED if has_stimulus and self.pacing.evidence >= pacing.ENOUGH_EVIDENCE else self.rhythm

    def begin_rhythm(self) -> None:
        """An intrinsic template that is new and like the first paced one was made of paced beats, and is freed."""
        self.begin_template(self.rhythm)
        if (
            self.rhythm == PACED
            and self.votes[INTRINSIC] < ESTABLISHED_VOTES
            and self.best_correlation(INTRINSIC) > MATCH
        ):
            self.votes[INTRINSIC] = 0

    def matches_dominant(self, whole: float, shift: int, rr_ms: int, is_suspect: bool) -> bool:
        """Whether a beat with a correlation of `whole` matches the dominant template of its rhythm."""
        n_on_time, self.n_on_time = self.n_on_time, 0
        if is_suspect or self.comes_before(rr_ms, EARLY_RR):
            return whole > EARLY_MATCH
        if not LOOSE_MATCH < whole <= MATCH:
            return whole > MATCH
        if self.comes_before(rr_ms, LATE_RR):
            self.n_on_time = min(n_on_time + 1, ON_TIME_BEATS)
        if np.mean(self.correlation > LEAD_MATCH) >= 1 / 2:  # the fault lies with the other leads
            return True
        onset = self.correlations(self.rhythm, shift, ONSET_TAPS)
        self.correlation = np.where(onset > ONSET_MATCH, onset, self.correlation)
        return bool(self.weight @ onset > ONSET_MATCH) or self.n_on_time == ON_TIME_BEATS

    def brief_window(self, history: History, lead: int, tick: int) -> Floats:
        """W3 under the middle taps, and as far beyond them as the brief look shifts."""
        spare = (TAPS - BRIEF_TAPS) + MOST_SHIFT_TICKS - round(BRIEF_SHIFT_MS / TICK_MS)
        return scaled(wavelet.transform(history.ticks(lead, tick - REACH_TICKS + spare, tick + REACH_TICKS - spare), 3))

    def brief_look(self, history: History, tick: int) -> tuple[int, float]:
        """The best shift of the beat's middle onto its template in the lead of most weight, and the correlation."""
        lead, first_tap = int(self.weight.argmax()), (TAPS - BRIEF_TAPS) // 2
        w3, t = self.brief_window(history, lead, tick), self.taps[self.rhythm, lead, first_tap:][:BRIEF_TAPS]
        most = round(BRIEF_SHIFT_MS / TICK_MS)
        shifted = np.array([w3[start::2][:BRIEF_TAPS] for start in range(2 * most + 1)])
        best = int((shifted @ t).argmax())
        return best - most, float(correlation_of(shifted[best], t))

    def classify_briefly(self, history: History, tick: int) -> Classification | None:
        """If the beat is a usual one: on time, of its shape, and in a rhythm that is settled."""
        if self.pacing.evidence != (pacing.FULL_EVIDENCE if self.rhythm == PACED else 0) or self.last_tick is None:
            return None
        rr_ms = TICK_MS * (tick - self.last_tick)
        if self.votes[self.rhythm] < SETTLED_VOTES or self.comes_before(rr_ms, EARLY_RR):
            return None
        shift, correlation = self.brief_look(history, tick)
        if correlation <= BRIEF_MATCH:
            return None
        self.n_on_time = 0
        self.follow_rr(min(rr_ms + TICK_MS * shift, LONGEST_RR_MS), matches=True)
        kind = Kind.PACED if self.rhythm == PACED else Kind.NORMAL
        return Classification((tick + shift) * history.per_tick, kind, None, math.nan, matches=True)

    def classify_fully(
        self, history: History, tick: int, now: int, noise: float, in_tachyarrhythmia: bool
    ) -> Classification:
        """A beat must match as closely as an early one in a tachyarrhythmia, or if its stimulus is missing or stray."""
        blunt_delay_ms = self.take_windows(history, tick)
        has_stimulus = self.pacing.evidence > 0  # as the caller has set it from a marker
        if not self.config.markers:
            delay_ms = self.find_stimulus(history, tick, now, blunt_delay_ms)
            has_stimulus = delay_ms > 0
            self.pacing.follow(delay_ms)
        self.rhythm = self.choose_rhythm(has_stimulus)
        if not self.votes[self.rhythm]:
            self.begin_rhythm()
        shift = self.best_shift(self.rhythm)
        self.correlation = self.correlations(self.rhythm, shift)
        correlation = float(self.weight @ self.correlation)
        rr_ms = LONGEST_RR_MS
        if self.last_tick is not None:
            rr_ms = min(TICK_MS * (tick + shift - self.last_tick), LONGEST_RR_MS)
        is_sooner = rr_ms < SOONER_RR * self.last_rr_ms
        is_premature = is_sooner and self.comes_before(rr_ms, PREMATURE_RR) and self.irregularity < IRREGULAR
        is_suspect = in_tachyarrhythmia or has_stimulus != (self.rhythm == PACED)
        is_alike = self.matches_dominant(correlation, shift, rr_ms, is_suspect)

        if is_alike:
            kind = Kind.PACED if self.rhythm == PACED else Kind.PREMATURE if is_premature else Kind.NORMAL
            self.learn_dominant(shift - self.drift_correction(shift))
            self.vote(self.rhythm, is_sooner)
            tick += shift
        else:
            if self.rhythm == PACED and (has_stimulus or correlation > MATCH):
                kind = Kind.PACED
            else:
                kind = Kind.NOISY if noise > NOISY else Kind.ABERRANT
                if not has_stimulus:
                    self.pacing.doubt()
            challenger = self.find_challenger()
            may_vote = rr_ms > FAST_RR_MS or self.votes[self.rhythm] < SETTLED_VOTES
            if challenger and not in_tachyarrhythmia and may_vote:
                self.vote(challenger, is_sooner)
        self.follow_rr(max(rr_ms, TICK_MS), is_alike)
        return Classification(tick * history.per_tick, kind, None, correlation, is_alike and not is_premature)

    def classify(
        self, history: History, tick: int, now: int, weight: Floats, noise: float, in_tachyarrhythmia: bool
    ) -> Classification:
        """Classifies the beat at `tick`, with the leads so weighted, once the signal is known up to tick `now`."""
        self.weight = weight
        beat = self.classify_briefly(history, tick) if self.brief and not in_tachyarrhythmia else None
        beat = beat or self.classify_fully(history, tick, now, noise, in_tachyarrhythmia)
        last_tick, self.last_tick = self.last_tick, beat.sample // history.per_tick
        return replace(beat, rr=None if last_tick is None else self.last_tick - last_tick)


def classify(config: Records, leads: Records, frames_adu: ArrayLike, samples: ArrayLike) -> list[Classification]:
    """Classifies the beats at `samples`, with all leads of equal weight, each as soon as its window is final.

    With `economy` in the config, usual beats get a brief look.
    """
    settings = read_config(config, leads)
    history, templates = History(settings, frames_adu), Templates(settings)
    weight = np.full(len(settings.leads), 1 / len(settings.leads))
    templates.brief = settings.economy
    ticks = (np.asarray(samples, int) // settings.per_tick).tolist()
    return [
        templates.classify(history, tick, tick + REACH_TICKS + -tick % BLOCK_TICKS, weight, 0, in_tachyarrhythmia=False)
        for tick in ticks
    ]
