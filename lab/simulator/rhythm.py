"""When the heart beats, and how the subject breathes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .scenario import RATE_RANGE_BPM, Scenario
from .tissue import Floats

CLOCK_HZ = 10.0  # of the slow signals
QT_MEMORY_S = 30.0
TACHYCARDIA_CYCLE_S = 0.31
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
    cycles_s = _sinus_cycles_s(rng, scenario, habits, clock_s, breath, ischemia)
    # No ectopic beat follows another, so the others must turn ectopic more often than the fraction itself.
    chance = scenario.ectopic_fraction / (1 - scenario.ectopic_fraction)
    rows: list[tuple[str, float, float, float]] = []
    kind, remembered_s = "normal", cycles_s[0]
    due_s = rng.uniform(0.2, 0.4)  # when the next sinus beat would reach the ventricles
    last_s = due_s - remembered_s
    while due_s < scenario.duration_s + 1:
        cycle_s = cycles_s[int(due_s * CLOCK_HZ)]
        if any(start_s <= last_s < end_s for start_s, end_s in scenario.tachycardias_s):
            kind, qrs_s, p_s, longest_s = "ventricular", last_s + TACHYCARDIA_CYCLE_S, np.nan, TACHYCARDIA_CYCLE_S
            due_s = qrs_s
        else:
            if rows and kind == "normal" and rng.random() < chance:
                kind = "ventricular" if chance == 1 or rng.random() < VENTRICULAR_SHARE else "atrial"
                refractory_s = 0.42 * remembered_s**0.45
                qrs_s = min(due_s, last_s + max(habits.coupling * (due_s - last_s), refractory_s))
            else:
                kind, qrs_s = "normal", due_s
            # The sinus node keeps time through a ventricular beat, and is reset by an atrial one.
            due_s = qrs_s if kind == "atrial" else due_s
            p_s, longest_s = due_s - habits.pr_s * min(1.1, (cycle_s / 0.85) ** 0.35), 1.5 * cycle_s
        remembered_s += (remembered_s - (qrs_s - last_s)) * np.expm1((last_s - qrs_s) / QT_MEMORY_S)
        adapted_s = min(0.85 * remembered_s + 0.15 * (qrs_s - last_s), longest_s)
        # Fridericia's cube root, until the action potential would outlast the cycle.
        stretch = habits.qt_scale * min(adapted_s ** (1 / 3), 1.6 * adapted_s**0.85)
        rows.append((kind, np.nan if scenario.atrial_fibrillation else p_s, qrs_s, stretch))
        last_s = qrs_s
        due_s += max(0.24, cycle_s * rng.lognormal(-0.02, 0.2)) if scenario.atrial_fibrillation else cycle_s
    return pd.DataFrame(rows, columns=["kind", "p_on_s", "qrs_on_s", "stretch"])


def _sinus_cycles_s(
    rng: np.random.Generator, scenario: Scenario, habits: Habits, clock_s: Floats, breath: Floats, ischemia: Floats
) -> Floats:
    """The rate sways with each breath, with blood pressure and over minutes, and rises under ischemia."""
    rate_bpm = np.full(len(clock_s), scenario.rate_bpm or habits.rate_bpm, float)
    for time_s, stepped_bpm in sorted(scenario.rate_steps):
        rate_bpm[clock_s >= time_s] = stepped_bpm
    sway = 0.02 * breath + 0.015 * drift(rng, clock_s, 5) + 0.03 * drift(rng, clock_s, 70)
    return np.asarray(60 / np.minimum(rate_bpm * (1 + sway + habits.stress * ischemia), 1.05 * RATE_RANGE_BPM[1]))
