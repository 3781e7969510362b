"""T-wave alternans by the modified moving average, and a rule that alarms while it is large.

Even and odd beats each have a running average, which a new beat moves by an eighth of its distance, up to a limit. The
alternans is the largest difference between the two (Nearing and Verrier, J Appl Physiol 2002;92:541).

Departures: the ST segment and T wave are a fixed span, read at 40 points; and no update is rounded up to a least size.
"""

import numpy as np

from ischemon.algorithm import Value, Verdict

WINDOW_MS = (80, 400)
POINTS = 40
MOST_UPDATE_UV = 32
SETTLING_BEATS = 8  # of each parity

# In integers an average is in sixteenths of a uV. Each update is rounded by half of one and forgets an eighth of the
# error, and each point is rounded too: 4.5 sixteenths in each average. The result is rounded to its step.
VALUES = {"alternans_uv": Value(step=1 / 4, bound=9 / 16 + 1 / 8)}

SERIES = ["alternans_uv"]
MEAN_S = 15
OPENS_UV, HOLDS_UV = 60, 40


def feature(beat, state):
    wave_uv = beat.height_uv[np.arange(POINTS) * (len(beat.x_uv) // POINTS)]
    parity = beat.number % 2  # which counts ectopic beats too, so they do not swap the averages
    averages, counts = state.setdefault("averages", {}), state.setdefault("counts", [0, 0])
    average_uv = averages.setdefault(parity, wave_uv)
    average_uv += np.clip((wave_uv - average_uv) / 8, -MOST_UPDATE_UV, MOST_UPDATE_UV)
    counts[parity] += 1
    return {"alternans_uv": np.abs(averages[0] - averages[1]).max()} if min(counts) >= SETTLING_BEATS else {}


def rule(series, is_open, state):
    mean_uv = series["alternans_uv"].x[-MEAN_S:].mean()
    threshold_uv = HOLDS_UV if is_open else OPENS_UV
    return Verdict(mean_uv > threshold_uv, mean_uv, threshold_uv)
