"""Onset, peak and end of the QRS, P and T waves of one lead (Martinez 2004; Sayadi 2014).

A wave is a run of lobes of the wavelet transform. Its edges lie where the outer lobes have fallen to a share of
their maxima, or stop falling. The shares are fitted to cardiologists' marks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import wavelet
from .interface import Floats


class Wave(NamedTuple):
    """Marks in ticks. `size` is the steepest slope: |W2| of a QRS; for P and T at their scale, with its sign."""

    on: int
    peak: int
    end: int
    size: float


class _Side(NamedTuple):
    """Rules for one side of the QRS. Shares are of the steepest slope unless said."""

    step: int  # -1 toward the onset, 1 toward the end
    lobe: float  # the least lobe that belongs to the QRS, ...
    pause: float  # ... plus this for each tick of a long pause before it, ...
    far_ticks: int
    far: float  # ... plus this for each tick that it lies beyond `far_ticks` from the beat
    edge: float  # a lobe ends below this share of itself ...
    main: float  # ... or below this


class _Shares(NamedTuple):
    """Of the steepest slope of a P or T wave."""

    before: float  # the larger neighbour belongs to the wave above this share, if it comes before ...
    after: float  # ... or after
    third_before: float  # the same for the smaller neighbour, which makes the wave biphasic
    third_after: float
    on: float  # the wave starts and ends below these shares of its outer lobes
    end: float
    valley: float  # or at a valley below this share


# QRS; times in ticks.
QRS_REACH = 44  # it is sought this far on either side of a beat
QRS_WINDOW = 50  # and the filters need this much
CORE_REACH = 14  # its steepest slope lies this near the beat
LONGEST_PAUSE = 18  # between two of its lobes
FREE_PAUSE = 3  # a longer pause calls for a larger lobe
OUTSIDE = 2  # cardiologists mark the first departure from the baseline, some way outside any threshold
DROWNED = 100 / 256  # W2 is given up where the noise is this share of the steepest slope
LOBE_NOISE = 400 / 256  # multiples of the noise: the least lobe ...
EDGE_NOISE = 128 / 256  # ... and the least slope inside an edge
QRS_VALLEY = 128 / 256
QRS_ONSET = _Side(-1, 12 / 256, 12 / 256, 11, 2 / 256, 22 / 256, 12 / 256)
QRS_END = _Side(1, 11 / 256, 4 / 256, 12, 7 / 256, 26 / 256, 24 / 256)

# P and T; times in steps of two ticks.
PARTNER_GAP = 13  # the farthest that a lobe may lie from the steepest one
P_FARTHEST = 50  # the window that weighs P's lobes starts this long before the QRS, ...
P_RISE = 9 / 256  # ... rises by this much in each step ...
P_FALL = 75 / 256  # ... and falls by this much toward the QRS
P_LEAST = {3: 60 / 2**11, 4: 60 / 2**14, 5: 60 / 2**17}  # of the QRS's size: the least P wave at each scale
T_EARLIEST = 3  # the window for T starts this long after the QRS
T_RAMP = 18 / 256
P_SHARES = _Shares(43 / 256, 8 / 256, 150 / 256, 226 / 256, 143 / 256, 225 / 256, 1)
LOCAL = 40 / 256  # a local deflection is far steeper than the rest of its wave
LOCAL_P_SHARES = P_SHARES._replace(third_before=LOCAL, third_after=LOCAL, on=LOCAL, end=LOCAL)
T_SHARES = _Shares(70 / 256, 2 / 256, 110 / 256, 166 / 256, 100 / 256, 88 / 256, 135 / 256)


def _edge(w: list[float], lobe: int, stop: int, least: float, valley: float) -> int:
    """Walks from a lobe's maximum toward `stop` while it exceeds `least` and has no valley below a share of it."""
    step, sign = 1 if stop > lobe else -1, 1 if w[lobe] > 0 else -1
    for i in range(lobe, stop, step):
        here, ahead = sign * w[i], sign * w[i + step]
        if ahead <= least or (ahead > here and here <= valley * abs(w[lobe])):
            return i
    return stop


def _qrs_noise(w: Floats) -> float:
    """Twice the mean change over two ticks, in the quietest of four stretches away from the QRS."""
    change = np.abs(w[2:] - w[:-2])
    return float(min(change[first : first + 8].sum() for first in (0, 10, 2 * QRS_REACH - 20, 2 * QRS_REACH - 10)) / 4)


def _qrs_limit(w: list[float], lobe: int, noise: float, side: _Side) -> int:
    """The outer edge of the chain of lobes that starts at the steepest one."""
    size, step, stop = abs(w[lobe]), side.step, len(w) - 1 if side.step > 0 else 0
    least_edge = max(side.main * size, min(EDGE_NOISE * noise, size / 4))
    least_lobe = min(LOBE_NOISE * noise, size / 2)
    while True:
        limit = _edge(w, lobe, stop, max(side.edge * abs(w[lobe]), least_edge), QRS_VALLEY)
        for pause in range(1, min(LONGEST_PAUSE, abs(stop - limit)) + 1):
            lobe = limit + step * pause
            share = side.lobe + side.pause * max(pause - FREE_PAUSE, 0)
            share += side.far * max(step * (lobe - QRS_REACH) - side.far_ticks, 0)
            if abs(w[lobe]) > max(abs(w[lobe - step]), min(share, 1) * size, least_lobe):
                break
        else:
            return limit
        while lobe != stop and abs(w[lobe + step]) >= abs(w[lobe]):
            lobe += step


def qrs(x: ArrayLike) -> Wave | None:
    """The QRS in the ticks within QRS_WINDOW of a beat, from which its marks count.

    It is sought in W2, or in W3 if hum or noise drowns it there.
    """
    for scale, gain in ((2, 1), (3, 1 / 2)):
        first = 8 - 2**scale  # so that w[i] is the slope half a tick after i - QRS_REACH
        w = wavelet.transform(x, scale)[first : first + 2 * QRS_REACH]
        near = np.abs(w[QRS_REACH - CORE_REACH : QRS_REACH + CORE_REACH + 1])
        peak, size, noise = int(near.argmax()) - CORE_REACH, gain * float(near.max()), _qrs_noise(w)
        if noise <= DROWNED * size:
            break
    if size == 0:
        return None
    on, end = (_qrs_limit(w.tolist(), QRS_REACH + peak, noise, side) - QRS_REACH for side in (QRS_ONSET, QRS_END))
    return Wave(on - OUTSIDE, peak, end + OUTSIDE, size)


def _scales(x: Floats, intracardiac: bool) -> Iterator[tuple[int, Floats]]:
    """Each scale in turn, at every other tick. The signal is held level beyond its ends, so no QRS leaks in."""
    halved = wavelet.halve(x)
    for scale in range(3 if intracardiac else 4, 6):
        pad = 2 ** (scale - 1) - 2
        yield scale, wavelet.transform(halved.take(np.arange(-pad, len(halved) + pad), mode="clip"), scale - 1)


def _likeliest(w: Floats, first: int, rise: float, last: int, fall: float) -> int | None:
    """The largest maximum of |w|, weighted by a window that rises from `first` and falls toward `last`."""
    size, at = np.abs(w), np.arange(1, len(w) - 1)
    is_maximum = (size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:])
    weighted = is_maximum * size[1:-1] * np.minimum(np.minimum((at - first) * rise, (last - at) * fall), 1)
    return int(weighted.argmax()) + 1 if weighted.max() > 0 else None


def _neighbour(w: list[float], lobe: int, step: int) -> tuple[int, float]:
    """The place and size of the maximum of the next lobe of the other sign."""
    sign, best, most = -1 if w[lobe] > 0 else 1, lobe, 0.0
    for i in range(lobe + step, min(max(lobe + step * (PARTNER_GAP + 1), -1), len(w)), step):
        if sign * w[i] > most:
            best, most = i, sign * w[i]
        elif most and sign * w[i] < 0:
            break
    return best, most


def _edge_tick(w: list[float], lobe: int, stop: int, share: float, valley: float) -> int:
    """One more tick is taken if the slope is still above its share half way to the next value."""
    least, step = share * abs(w[lobe]), 1 if stop > lobe else -1
    i = _edge(w, lobe, stop, least, valley)
    return 2 * i + step * (i != stop and abs(w[i] + w[i + step]) / 2 > least and abs(w[i + step]) < abs(w[i]))


def _outline(w: list[float], main: int, shares: _Shares) -> tuple[Wave, bool]:
    """The wave whose steepest slope is w[main], and whether it has more than one lobe."""
    size = abs(w[main])
    (first, before), (last, after) = _neighbour(w, main, -1), _neighbour(w, main, 1)
    if before <= size * (shares.before if before >= after else shares.third_before):
        first = main
    if after <= size * (shares.after if after > before else shares.third_after):
        last = main
    peak = on = _edge_tick(w, first, 0, shares.on, shares.valley) + 2  # with one slope, it peaks where that begins
    end = _edge_tick(w, last, len(w) - 1, shares.end, shares.valley) + 3
    if first != last:
        i = first if before >= after or last == main else main
        while w[i] * w[i + 1] > 0:
            i += 1
        peak = 2 * i + 3 + (abs(w[i]) > abs(w[i + 1]))
    return Wave(on, peak, end, size if w[first] > 0 else -size), first != last


def p_wave(x: ArrayLike, qrs_size: float = 0, intracardiac: bool = False) -> Wave | None:
    """The P wave in ticks that end at the QRS onset. Marks count from the first of them."""
    ticks = np.asarray(x, float)
    if len(ticks) < 12:
        return None
    for scale, w in _scales(ticks, intracardiac):
        main = _likeliest(w, len(w) + 1 - P_FARTHEST, P_RISE, len(w), P_FALL)
        if main is not None and abs(w[main]) > P_LEAST[scale] * qrs_size:
            wave, _ = _outline(w.tolist(), main, LOCAL_P_SHARES if intracardiac else P_SHARES)
            return wave._replace(end=wave.end + 1)
    return None


def t_wave(x: ArrayLike, latest: int, intracardiac: bool = False) -> Wave | None:
    """The T wave in ticks that start at the QRS end, steepest before tick `latest`."""
    ticks = np.asarray(x, float)
    if len(ticks) < 16:
        return None
    for scale, w in _scales(ticks, intracardiac):
        main = _likeliest(w, T_EARLIEST, T_RAMP, latest // 2, T_RAMP)
        if main is not None:
            wave, has_lobes = _outline(w.tolist(), main, T_SHARES)
            if has_lobes or scale >= 4:
                return wave
    return None
