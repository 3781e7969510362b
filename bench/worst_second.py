"""Search for the second of signal that costs an emulated Cortex-M4 the most: three leads at 250 Hz.

    python bench/worst_second.py [--trials N]

Each trial draws a rate, a share of odd beats, noise, spikes and fibrillation. Its ST level follows windows that a first
search has found slow to fit. Trials run with the default settings, and with every GLRT fit made.
"""

import argparse
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from ischemon.core.decide import glrt
from ischemon.settings import Settings
from ischemon.settings.records import LeadSetup, exact_records
from ischemon.targets.processor import builtin_target
from ischemon.targets.profiler import profile
from ischemon.targets.tape import Tape

FS, DURATION_S, BASELINE_S, WINDOW_S, TRANSITION_S = 250, 160, 20, 70, 20
CALM_S = BASELINE_S + 5


@dataclass(frozen=True)
class Trial:
    rate_bpm: int
    odd_share: float  # of beats with a random shape, which are tried against every template
    noise_uv: int
    spikes_hz: int
    fibrillation_uv: int


def slow_window(rng: np.random.Generator) -> NDArray[np.int16]:
    """ST values on which the alternating medians use all their rounds, by hill climbing."""
    best = rng.integers(-300, 300, WINDOW_S).astype(np.int16)
    for _ in range(3000):
        tried = best.copy()
        tried[rng.integers(WINDOW_S, size=3)] = rng.integers(-300, 300, 3)
        if glrt.fit(tried, TRANSITION_S)["iterations"] >= glrt.fit(best, TRANSITION_S)["iterations"]:
            best = tried
    return best


def draw(trial: Trial, rng: np.random.Generator) -> NDArray[np.int16]:
    t = np.arange(DURATION_S * FS) / FS
    st_uv = np.resize(slow_window(rng), DURATION_S)
    x_uv = np.zeros((len(t), 3))
    corners_s = np.array([-0.05, -0.03, 0, 0.03, 0.05, 0.12, 0.16])
    for at_s in np.arange(0.5, DURATION_S - 0.5, 60 / trial.rate_bpm):
        busy = at_s > CALM_S
        for lead in range(3):
            shift = st_uv[int(at_s)] * busy
            heights = np.array([0, -200, 2000, -500, shift, shift, 0.0])
            heights[1:4] += busy * rng.normal(0, 100, 3)  # keeps the angles moving
            if busy and rng.random() < trial.odd_share:
                heights[1:5] = rng.normal(0, 1500, 4)
            span = slice(int((at_s - 0.06) * FS), int((at_s + 0.17) * FS))
            x_uv[span, lead] += np.interp(t[span] - at_s, corners_s, heights)
    trouble = rng.normal(0, trial.noise_uv, x_uv.shape) + 3000 * (rng.random(x_uv.shape) < trial.spikes_hz / FS)
    trouble += trial.fibrillation_uv * np.sin(2 * np.pi * np.cumsum(rng.normal(5, 8, x_uv.shape), axis=0) / FS)
    return np.asarray(np.rint(x_uv + trouble * (t > CALM_S)[:, None]), np.int16)


def worst_cycles(frames: NDArray[np.int16], glrt_always: bool) -> int:
    settings = Settings(preset="surface", baseline_s=BASELINE_S, glrt_always=glrt_always).resolved()
    records = exact_records(settings, FS, [LeadSetup(name, 1.0) for name in "abc"]).rounded()
    return profile(Tape(*records, frames), builtin_target("cortex-m4")).worst_second_cycles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=60)
    rng = np.random.default_rng(0)
    choices = ([60, 180, 240, 240, 280], [0, 0.05, 0.3, 1], [5, 30, 150, 600], [0, 0, 2, 20], [0, 0, 0, 800])
    worst: dict[bool, tuple[int, Trial]] = {}
    for _ in range(parser.parse_args().trials):
        trial = Trial(*(rng.choice(values).item() for values in choices))
        frames = draw(trial, rng)
        for glrt_always in (False, True):
            found = (worst_cycles(frames, glrt_always), trial)
            worst[glrt_always] = max(worst.get(glrt_always, found), found, key=lambda pair: pair[0])
    for glrt_always, (cycles, trial) in worst.items():
        print(f"{'every fit' if glrt_always else 'default':10} {cycles:>9,} cycles  {asdict(trial)}")


if __name__ == "__main__":
    main()
