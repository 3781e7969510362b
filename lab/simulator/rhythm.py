"""When the heart beats, and how the subject breathes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .scenario import RATE_RANGE_BPM, Scenario
from .tissue import Floats

CLOCK_HZ = 10.0  # of the slow signals
QT_MEMORY_S = 30.0
VENTRICULAR_SHARE = 0.75  # of ectopic beats


@dataclass(frozen=True)
class Habits:
    """What stays the same from one recording of a subject to the next."""

    rate_bpm: float
    breath_hz: float
    pr_s: float
    qt_scale: float
    coupling: float  # of an ectopic beat, as a part of the cycle
    stress: float  # relative rise in rate under full ischemia

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Habits":
        return cls(*rng.uniform((58, 0.2, 0.14, 0.95, 0.58, 0.0), (88, 0.3, 0.185, 1.06, 0.7, 0.12)))


def drift(rng: np.random.Generator, time_s: Floats, period_s: float) -> Floats:
    """A smooth random signal of about unit variance that changes over `period_s`."""
    place = time_s / period_s + rng.random()
    index = place.astype(np.intp)
    knots = rng.standard_normal(index[-1] + 2)
    blend = (1 - np.cos(np.pi * (place - index))) / 2
    return np.asarray(1.15 * (knots[index] * (1 - blend) + knots[index + 1] * blend))


def breathing(rng: np.random.Generator, habits: Habits, clock_s: Floats) -> Floats:
    """Lung volume, about -1 to 1, with an uneven rate and depth."""
    phase = np.cumsum(habits.breath_hz * (1 + 0.1 * drift(rng, clock_s, 12))) / CLOCK_HZ + rng.random()
    return np.asarray(np.sin(2 * np.pi * phase) * (1 + 0.2 * drift(rng, clock_s, 9)))


def schedule(
    rng: np.random.Generator, scenario: Scenario, habits: Habits, clock_s: Floats, breath: Floats, ischemia: Floats
) -> pd.DataFrame:
    """A row per beat: `kind`, when the atria (`p_on_s`) and ventricles (`qrs_on_s`) fire, and `stretch` of the QT."""
    rate_bpm = np.full(len(clock_s), scenario.rate_bpm or habits.rate_bpm)
    for time_s, stepped_bpm in sorted(scenario.rate_steps):
        rate_bpm[clock_s >= time_s] = stepped_bpm
    sway = 0.02 * breath + 0.015 * drift(rng, clock_s, 5) + 0.03 * drift(rng, clock_s, 70)
    cycle_s = 60 / np.minimum(rate_bpm * (1 + sway + habits.stress * ischemia), 1.05 * RATE_RANGE_BPM[1])

    # No ectopic beat follows another, so the others must turn ectopic more often than the fraction itself.
    chance = scenario.ectopic_fraction / (1 - scenario.ectopic_fraction)
    rows = []
    kind, remembered_s = "normal", cycle_s[0]
    sinus_s = rng.uniform(0.2, 0.4)  # when the next sinus beat is due in the ventricles
    last_s = sinus_s - remembered_s
    while sinus_s < scenario.duration_s + 1:
        rr_s = cycle_s[min(int(sinus_s * CLOCK_HZ), len(cycle_s) - 1)]
        pr_s = habits.pr_s * min(1.1, (rr_s / 0.85) ** 0.35)
        ectopic = kind == "normal" and bool(rows) and rng.random() < chance
        kind = (
            "normal" if not ectopic else "ventricular" if chance == 1 or rng.random() < VENTRICULAR_SHARE else "atrial"
        )
        early_s = min(sinus_s, last_s + max(habits.coupling * (sinus_s - last_s), 0.42 * remembered_s**0.45))
        qrs_s = early_s if ectopic else sinus_s
        # The sinus node keeps time through a ventricular beat, and is reset by an atrial one.
        sinus_s = qrs_s if kind == "atrial" else sinus_s
        p_s = np.nan if scenario.atrial_fibrillation else sinus_s - pr_s
        remembered_s += (qrs_s - last_s - remembered_s) * -np.expm1((last_s - qrs_s) / QT_MEMORY_S)
        adapted_s = min(0.85 * remembered_s + 0.15 * (qrs_s - last_s), 2.2 * rr_s)
        rows.append((kind, p_s, qrs_s, habits.qt_scale * min(adapted_s ** (1 / 3), 1.9 * adapted_s**0.85)))
        last_s = qrs_s
        sinus_s += max(0.24, rr_s * rng.lognormal(-0.02, 0.2)) if scenario.atrial_fibrillation else rr_s
    return pd.DataFrame(rows, columns=["kind", "p_on_s", "qrs_on_s", "stretch"])
