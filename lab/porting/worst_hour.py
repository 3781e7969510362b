"""The costliest rhythm that may last for an hour: drawn hearts, played to the user's own config."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..targets.tape import Tape
from .corners.drawing import Act, draw

HOUR_S = 3600
_BASELINE_S = 10
_SETTLING_S = 2  # of each act, which are not counted
_MOST_ADU = 12000  # of a QRS, so that a wide beat stays off the rails
_LEARNING = Act(_BASELINE_S + 4, rate_bpm=70)
# Ischemia comes last, when the window of the step test has filled.
_HEARTS = {
    "sinus tachycardia at 150 bpm": Act(10, rate_bpm=150),
    "ventricular bigeminy at 110 bpm": Act(12, "Rv", rate_bpm=110),
    "atrial fibrillation at 150 bpm, in noise": Act(14, rate_bpm=150, irregular=0.3, p=0, noise=0.03),
    "pacing at 130 bpm": Act(12, "P", rate_bpm=130, p=0),
    "rising ST at 130 bpm, in noise": Act(26, rate_bpm=130, st=(0, 0.5), tilt=(0, 0.2), noise=0.02),
}


def hard_tape(tape: Tape) -> Tape:
    """With the leads, rate, mode and blocks of `tape`. It learns its own baselines, as soon as it can."""
    config, leads = tape.config.copy(), tape.leads.copy()
    config["baseline_s"], leads["baseline"] = _BASELINE_S, 0
    qrs_uv = (6000 if config["intracardiac"] else 1500) * np.resize([1, 0.8, -0.5], len(leads))
    amplitudes_adu = np.clip(qrs_uv * 2**16 / leads["uv_per_adu_q16"], -_MOST_ADU, _MOST_ADU)
    frames, markers = draw([_LEARNING, *_HEARTS.values()], tape.feed_hz, amplitudes_adu.tolist(), seed=0)
    markers = markers if config["markers"] else markers[:0]
    return replace(tape, config=config, leads=leads, frames=frames, priming_frames=0, actions=(), markers=markers)


def worst_hour(recorded: NDArray[np.int64], drawn: NDArray[np.int64], mean: float, time_scale: int) -> dict[str, Any]:
    """Takes the cycles of each of the monitor's seconds, in the recording and in `hard_tape`, and the former's mean."""
    edges = np.cumsum([int(act.seconds) for act in (_LEARNING, *_HEARTS.values())])
    hearts = {
        name: float(drawn[start + _SETTLING_S : stop].mean())
        for name, start, stop in zip(_HEARTS, edges, edges[1:], strict=False)
    }
    hour, sums = HOUR_S * time_scale, np.cumsum([0, *recorded])
    hearts["this recording"] = float((sums[hour:] - sums[:-hour]).max() / hour) if len(recorded) > hour else mean
    cause = max(hearts, key=lambda name: hearts[name])
    return {
        "worst_hour_second_cycles": round(hearts[cause] * time_scale),
        "worst_hour_cause": cause,
        "hour_second_cycles": {name: round(cycles * time_scale) for name, cycles in hearts.items()},
    }
