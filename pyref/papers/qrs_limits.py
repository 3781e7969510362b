"""QRS onset and end common to all leads of an averaged beat (Gomis, 2.2).

Gomis cites a multi-lead method without stating it. This one thresholds the spatial velocity.
"""

import numpy as np
from scipy import ndimage, signal

from .arrays import Floats

_SMOOTH_S = 0.010
_QUIET_S = 0.012  # longer than the lull at the peak of a wave
_PEAK_REACH_S = 0.06
_EDGE_REACH_S = 0.14
_OF_PEAK = 0.04
_OF_FLOOR = 1.5


def multilead_limits(beat: Floats, centre: int, fs: float) -> tuple[int, int]:
    """First sample of the QRS near `centre` in `beat` (leads by samples), and the first one after it.

    From the fastest instant, each limit is where the velocity first stays under 4 % of its peak for 12 ms. Where
    noise or a steep ST segment keeps it above that, the bar is 1.5 times that of the quietest stretch.
    """
    width = max(2 * round(_SMOOTH_S * fs / 2) + 1, 3)
    velocity = np.linalg.norm(signal.savgol_filter(beat, width, 1, deriv=1), axis=0)
    first = max(centre - round(_PEAK_REACH_S * fs), 0)
    peak = first + int(velocity[first : centre + round(_PEAK_REACH_S * fs)].argmax())
    reach, quiet = round(_EDGE_REACH_S * fs), round(_QUIET_S * fs)
    before = _steps_to_quiet(velocity[peak::-1][:reach], quiet)
    after = _steps_to_quiet(velocity[peak:][:reach], quiet)
    return peak - before, peak + after + 1


def _steps_to_quiet(outward: Floats, quiet: int) -> int:
    ahead = ndimage.maximum_filter1d(outward, quiet, origin=-(quiet // 2), mode="nearest")
    return int(np.argmax(ahead <= max(_OF_PEAK * outward[0], _OF_FLOOR * ahead.min())))
