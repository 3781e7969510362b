"""Finds and rates the candidates: the maxima of the envelope that may be beats.

Each lead's envelope is divided by its level in recent beats, and weighted by how clean and steady the lead is. A
maximum of the sum with none higher in the refractory period is a candidate.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..history import BLOCK_MS, BLOCK_TICKS, TICK_MS, History
from ..interface import Config, Floats
from .envelope import CURVATURE_BLOCKS, ENVELOPE_DELAY_TICKS, envelopes

REFRACTORY_MS = 192  # a candidate is a maximum with none higher for this long

# A lead's level.
SURFACE_PER_ADU = 2.5  # the envelope of a QRS of ordinary width
INTRACARDIAC_PER_ADU = 7  # the same in an electrogram
FIRST_LEVEL = 16  # times the floor, until beats have been found
FLOOR_OVER_LEAST_LEVEL = 8
LEVEL_RISE = 0.0938  # the fraction of the way that it follows a larger beat, ...
LEVEL_FALL = 0.1875  # ... a smaller one, ...
LEVEL_FADE = 0.0469  # ... and one under 1 / FADED of it, for the lead may be back soon
FADED = 4
LEVEL_CAP = 3  # times the level: a larger beat counts as this

# A lead's weight.
CLEAN_NOISE = 0.117  # of the level: leads with less noise than this weigh about the same
NOISE_MEMORY = 0.75  # this fraction of recent noise counts, if it is more than the present background
SPREAD_AS_NOISE = 0.391  # this fraction of the spread counts as noise too
FLOOR_OVER_LEAST_NOISE = 4
FLOOR_OVER_FLAT = 32  # a lead whose peak is this far below the floor is flat
LEAST_SIZE_WEIGHT = 0.125  # the smallest electrogram keeps this fraction of its weight
NOISE_RATE = 0.1875  # the fraction of the way that the noise follows each candidate
SPREAD_RATE = 0.1875  # and the spread each beat

# A candidate's ratings.
SUM_CAP = 8  # times its level: the most that a lead adds to the sum of leads, ...
SCORE_CAP = 1.5  # ... to a score, ...
RATIO_CAP = 16  # ... and to any other rating
PEAK_REACH_MS = 32  # a lead's own peak lies this near the maximum of the sum
BACKGROUND_FROM_MS = 96  # its background lies from here to the refractory period, on either side
CENTROID_REACH_MS = 128  # the fiducial point is the centroid of the sum within this reach ...
CENTROID_BASE = 0.625  # ... and above this fraction of its maximum
STEEPNESS_REACH_MS = 56  # a wave is steepest this near its fiducial point
SURFACE_CURVATURE_GAIN = 5  # brings the curvature of a QRS near its amplitude
INTRACARDIAC_CURVATURE_GAIN = 15  # the same in an electrogram
FIBRILLATION_CONTRAST = 3  # a fibrillation wave is less than this many times its background ...
FIBRILLATION_BLUNTNESS = 2  # ... and more than this many times its curvature, after that gain
FIBRILLATION_RATE = 0.25  # the fraction of the way that their mean weight follows each candidate


def blocks(ms: float) -> int:
    return round(ms / BLOCK_MS)


@dataclass(frozen=True)
class Candidate:
    """Each rating is a weighted mean over the leads, with 1 for the level of recent beats."""

    sample: int  # the start of the tick of its fiducial point
    peaks: Floats  # each lead's envelope
    score: float  # its peak, with no lead counting for more than SCORE_CAP
    amplitude: float  # its peak
    weakest: float  # its peak in the weakest of the leads that carry weight
    curvature: float
    noise: float  # its background
    rr_ms: int = 0  # since the last beat
    is_gentle: bool = False  # whether the detector has found it far less steep than the last beat


class CandidateFinder:
    """Arrays hold a value for each lead. The attributes are all of its state."""

    def __init__(self, config: Config) -> None:
        n = len(config.leads)
        self.config = config
        per_adu = INTRACARDIAC_PER_ADU if config.intracardiac else SURFACE_PER_ADU
        self.floor = np.array([per_adu * config.min_qrs_uv / lead.uv_per_adu for lead in config.leads])
        self.level: Floats = FIRST_LEVEL * self.floor  # envelope of recent beats
        self.spread: Floats = np.zeros(n)  # how far they have strayed from the level, as a fraction of it
        self.noise: Floats = np.zeros(n)  # running mean of the background
        self.weight: Floats = np.full(n, 1 / n)
        self.searched: NDArray[np.bool] = np.ones(n, bool)  # all leads, or only the best. The others are merely stored
        self.best_lead_only = False  # set by the caller at any time: allows that while beats are plain
        self.n_plain = 0  # plain beats in a row, as the detector counts them; an interruption ends the row
        self.peak: Floats = np.zeros(n)  # envelope at the newest candidate
        self.background: Floats = np.zeros(n)  # and on either side of it
        self.curvature: Floats = np.zeros(n)  # the greatest curvature in it
        self.fibrillation = 0.0  # running mean of the weight of the leads that look fibrillating at a candidate
        self.fibrillating = 0.0  # a copy of it at each candidate, which its reader clears
        # By block, from a refractory period before the signal.
        self.envelopes: Floats = np.zeros((0, n))
        self.curvatures: Floats = np.zeros((0, n))
        self.interrupted: NDArray[np.bool] = np.zeros(0, bool)  # in any lead
        self.sums: list[float] = []  # the weighted sum of leads, up to the present
        self.maximum: int | None = None  # the block of its highest maximum within the refractory period

    @property
    def is_narrowed(self) -> bool:
        return not self.searched.all()

    @property
    def share(self) -> Floats:
        """Each lead's weight, or 1 if it is searched alone."""
        return self.searched.astype(float) if self.is_narrowed else self.weight

    @property
    def gained_curvature(self) -> Floats:
        return self.curvature * (INTRACARDIAC_CURVATURE_GAIN if self.config.intracardiac else SURFACE_CURVATURE_GAIN)

    def relative(self, envelopes: Floats) -> Floats:
        return np.minimum(envelopes / self.level, RATIO_CAP)

    def set_level(self, level: Floats) -> None:
        self.level = np.maximum(level, self.floor / FLOOR_OVER_LEAST_LEVEL)

    def follow_beat(self, peaks: Floats) -> None:
        rate = np.where(peaks > self.level, LEVEL_RISE, np.where(peaks > self.level / FADED, LEVEL_FALL, LEVEL_FADE))
        rate = rate * self.searched
        departure = np.minimum(np.abs(self.relative(peaks) - 1), 1)
        self.spread = self.spread + SPREAD_RATE * self.searched * (departure - self.spread)
        self.set_level(self.level + rate * (np.minimum(peaks, LEVEL_CAP * self.level) - self.level))

    def start(self, history: History) -> None:
        both = envelopes(history, self.config.intracardiac)
        self.envelopes, self.curvatures = np.pad(both, ((0, 0), (blocks(REFRACTORY_MS), 0), (0, 0)))
        self.interrupted = np.pad(np.any(history.interrupted, axis=0), (blocks(REFRACTORY_MS), 0))
        self.sums, self.maximum, self.n_plain = [0.0] * blocks(REFRACTORY_MS), None, 0
        self.fibrillation = self.fibrillating = 0.0
        self.widen()

    def sum_of_leads(self, block: int) -> float:
        return float(np.minimum(self.envelopes[block] / self.level, SUM_CAP) @ self.share)

    def step(self) -> bool:
        """Takes the next block. Returns True if a maximum has become a candidate."""
        block = len(self.sums)
        if self.interrupted[block]:
            self.n_plain = 0
            self.widen()
        total, previous = self.sum_of_leads(block), self.sums[-1]
        self.sums.append(total)
        if total > previous and (self.maximum is None or total > self.sums[self.maximum]):
            self.maximum = block
        elif self.maximum == block - 1:
            self.curvature = self.curvatures[block + 1 - CURVATURE_BLOCKS : block + 1].max(axis=0)
        elif self.maximum == block - blocks(REFRACTORY_MS):
            self.maximum = None
            return True
        return False

    @property
    def at(self) -> int:
        """The block of the newest candidate."""
        return len(self.sums) - 1 - blocks(REFRACTORY_MS)

    def measure(self, leads: NDArray[np.bool] | None = None) -> None:
        """Reads the envelope at and around the new candidate, in the searched leads or in `leads`."""
        leads, reach = self.searched if leads is None else leads, blocks(PEAK_REACH_MS)
        self.peak = np.where(leads, self.envelopes[self.at - reach : self.at + reach + 1].max(axis=0), self.peak)
        away = np.arange(blocks(BACKGROUND_FROM_MS), blocks(REFRACTORY_MS) + 1, 2)
        before, after = self.envelopes[self.at - away].mean(axis=0), self.envelopes[self.at + away].mean(axis=0)
        background = (2 * np.minimum(before, after) + before + after) / 4  # the quieter side counts three times
        self.background = np.where(leads, background, self.background)
        self.noise = self.noise + NOISE_RATE * leads * (self.background - self.noise)

    def narrow(self) -> None:
        """Searches only the lead of most weight from here on. The others are taken to show beats at their level."""
        self.searched = np.arange(len(self.weight)) == self.weight.argmax()
        self.peak = self.level

    def widen(self, at_candidate: bool = False) -> None:
        """Searches all leads again. The stored ones measure the candidate, if there is one."""
        if at_candidate:
            self.measure(~self.searched)
        self.searched = np.ones_like(self.searched)

    def prominent(self, contrast: float) -> float:
        """The sum of the candidate's peaks that exceed `contrast` times their background, whatever the levels."""
        return float(self.peak[(self.peak > self.floor) & (self.peak > contrast * self.background)].sum())

    def relative_noise(self) -> Floats:
        noise = np.maximum(np.maximum(self.background, NOISE_MEMORY * self.noise), self.floor / FLOOR_OVER_LEAST_NOISE)
        return self.relative(noise) + SPREAD_AS_NOISE * self.spread

    def weigh_leads(self) -> None:
        """Weights by inverse variance. A flat lead is not a clean one, and gets none.

        Electrograms also weigh by their size: the largest is the ventricular lead, in which the atria show least.
        """
        weight = (self.peak > self.floor / FLOOR_OVER_FLAT) / (self.relative_noise() ** 2 + CLEAN_NOISE**2)
        if self.config.intracardiac:
            size = self.level / self.floor
            weight *= np.maximum(size / size.max(), LEAST_SIZE_WEIGHT)
        self.weight = weight / weight.sum() if weight.any() else np.full(len(weight), 1 / len(weight))

    def centroid_ticks(self) -> float:
        """From the maximum to the centroid around it: a wide QRS may be steepest near either end."""
        reach = blocks(CENTROID_REACH_MS)
        sums = np.array(self.sums[self.at - reach : self.at + reach + 1])
        excess = np.maximum(sums - CENTROID_BASE * self.sums[self.at], 0)
        return BLOCK_TICKS * float(np.arange(-reach, reach + 1) @ excess / excess.sum())

    def steepness(self, history: History, sample: int) -> float:
        """The greatest step from tick to tick around a fiducial point, summed over the searched leads by their shares.

        It sees the band above W3, in which a local deflection far outdoes any T wave.
        """
        tick, reach = sample // self.config.per_tick, STEEPNESS_REACH_MS // TICK_MS
        x = [history.ticks(lead, tick - reach, tick + reach + 1) for lead in range(history.n_leads)]
        return float(self.share @ np.abs(np.diff(x)).max(axis=1))

    def is_amid_rest(self) -> NDArray[np.bool]:
        return self.peak >= FIBRILLATION_CONTRAST * self.background

    def is_amid_blunt_waves(self) -> NDArray[np.bool]:
        return (self.background > self.floor) & (self.peak > FIBRILLATION_BLUNTNESS * self.gained_curvature)

    def rate(self) -> Candidate:
        """Weighs the leads anew and rates the newest candidate. Follows `measure`."""
        if not self.is_narrowed:
            self.weigh_leads()
        resting = self.is_amid_rest()
        if self.share @ resting > 1 / 2:  # P and T waves look like fibrillation too, but the QRS between them does not
            self.fibrillation = 0.0
        else:
            fibrillating = float(self.share @ (~resting & self.is_amid_blunt_waves()))
            self.fibrillation += FIBRILLATION_RATE * (fibrillating - self.fibrillation)
        self.fibrillating = self.fibrillation
        ratio = self.relative(self.peak)
        score, amplitude = float(self.share @ np.minimum(ratio, SCORE_CAP)), float(self.share @ ratio)
        noise = float(self.share @ self.relative(self.background))
        last_tick = BLOCK_TICKS * (self.at - blocks(REFRACTORY_MS) + 1) - 1  # of the maximum's block
        return Candidate(
            sample=(last_tick - ENVELOPE_DELAY_TICKS + math.floor(self.centroid_ticks() + 0.5)) * self.config.per_tick,
            peaks=self.peak,
            score=score if (self.peak > self.floor)[self.searched].any() else 0.0,
            amplitude=amplitude,
            weakest=float(ratio[self.share > self.share.mean() / 2].min()),
            curvature=float(self.share @ self.relative(self.gained_curvature)),
            noise=noise * score / amplitude if amplitude else noise,  # a large beat raises its own background
        )
