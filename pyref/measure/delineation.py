"""Onset, peak and end of the QRS, P and T waves of one lead (Martinez 2004; Sayadi 2014).

A wave is a run of modulus maxima of the wavelet transform. Its boundaries lie where |W| has fallen to a fraction of
the outer maxima, or stops falling. The steps are the core's: this checks its rounding, not its design.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..interface import Floats
from . import wavelet


class Wave(NamedTuple):
    """Marks in ticks. `size` is the steepest slope: |W2| of a QRS; of P and T at their scale, with the first's sign."""

    on: int
    peak: int
    end: int
    size: float


class QrsRules(NamedTuple):
    """For one side of the QRS. Fractions are of the steepest slope unless said."""

    direction: int  # -1 toward the onset, 1 toward the end
    maximum: float  # the least modulus maximum that belongs to the QRS, ...
    gap: float  # ... plus this for each tick of a long gap before it, ...
    far_ms: int
    far: float  # ... plus this for each tick that it lies beyond `far_ms` from the fiducial point
    edge: float  # a slope ends below this fraction of its own maximum ...
    floor: float  # ... or below this


class WaveRules(NamedTuple):
    """Fractions of the steepest slope of a P or T wave."""

    before: float  # the larger neighbour belongs to the wave above this fraction, if it comes before ...
    after: float  # ... or after
    third_before: float  # the same for the smaller neighbour, which makes the wave biphasic
    third_after: float
    onset: float  # the wave starts and ends below these fractions of its outer maxima, ...
    end: float
    valley: float  # ... or at a local minimum of |W| below this one
    follows_on: bool = False  # whether the third maximum may also be the second after the steepest


# Tuned: the QRS, fitted to cardiologists' marks. Fractions are of its steepest slope unless said.
STEEPEST_MS = 56  # the steepest slope lies this near the fiducial point
LONGEST_GAP_MS = 72  # between two modulus maxima
FREE_GAP_MS = 12  # a longer gap calls for a larger maximum
OUTSIDE_MS = 8  # cardiologists mark the first departure from the isoelectric line, outside any threshold
DROWNED = 100 / 256  # W2 is given up where the noise exceeds this
MAXIMUM_NOISE = 400 / 256  # multiples of the noise: the least maximum ...
EDGE_NOISE = 128 / 256  # ... and the least slope inside a boundary
QRS_VALLEY = 128 / 256  # of a maximum: a local minimum of |W| below this ends its slope
ONSET_MAXIMUM = 12 / 256  # this and the next five: the QrsRules before the steepest slope
ONSET_GAP = 12 / 256
ONSET_FAR_MS = 44
ONSET_FAR = 2 / 256
ONSET_EDGE = 22 / 256
ONSET_FLOOR = 12 / 256
END_MAXIMUM = 11 / 256  # this and the next five: those after it
END_GAP = 4 / 256
END_FAR_MS = 48
END_FAR = 7 / 256
END_EDGE = 26 / 256
END_FLOOR = 24 / 256

# Tuned: P and T, fitted to cardiologists' marks.
NEIGHBOUR_MS = 104  # the farthest that a modulus maximum may lie from the steepest one
P_FARTHEST_MS = 400  # the window that weighs P's maxima starts this long before the QRS, ...
P_RISE = 9 / 256  # ... rises by this much in two ticks ...
P_FALL = 75 / 256  # ... and falls by this much toward the QRS
P_BEFORE = 43 / 256  # this and the next five: the WaveRules of P
P_AFTER = 8 / 256
P_THIRD_BEFORE = 150 / 256
P_THIRD_AFTER = 226 / 256
P_ONSET = 143 / 256
P_END = 225 / 256
P_LOCAL = 40 / 256  # replaces the last four on electrograms, where a local deflection is far steeper than its wave
T_EARLIEST_MS = 24  # the window that weighs T's maxima starts this long after the QRS, ...
T_RAMP = 18 / 256  # ... and rises and falls by this much in two ticks
T_BEFORE = 70 / 256  # this and the next six: the WaveRules of T
T_AFTER = 2 / 256
T_THIRD_BEFORE = 110 / 256
T_THIRD_AFTER = 166 / 256
T_ONSET = 100 / 256
T_END = 88 / 256
T_VALLEY = 135 / 256

# Tuned: on drawn beats, for labelled data has too few that lack a wave or have a long QT.
LEAST_WAVE = 60 / 4096  # P or T exists if its modulus maximum exceeds this fraction of the QRS's ...
WAVE_NOISE = 18 / 16  # ... and this multiple of the roughness
LOCAL_WAVE = 200 / 4096  # on electrograms, if it exceeds this fraction ...
LOCAL_NOISE = 28 / 16  # ... or this multiple
SURE_T = 0.0625  # T exists in any noise above this fraction of the QRS's modulus maximum, for every beat has one
T_LATE = 64 / 256  # after the latest likely time, T's window stays at this

# Tuned: on simulated paced and blocked beats.
PLATEAU = 12 / 16  # an onset this far from the level at the window's start, in ticks of the steepest slope, ...
PLATEAU_MAXIMUM = 56 / 256  # ... lies on a plateau of the QRS, before which a maximum need not exceed this

QRS_REACH = 44  # ticks on either rules of the fiducial point in which the QRS is sought
QRS_WINDOW = 50  # and the filters need this many
P_SHORTEST = 12  # ticks: a shorter span is not searched
T_SHORTEST = 16

QRS_ONSET = QrsRules(-1, ONSET_MAXIMUM, ONSET_GAP, ONSET_FAR_MS, ONSET_FAR, ONSET_EDGE, ONSET_FLOOR)
QRS_END = QrsRules(1, END_MAXIMUM, END_GAP, END_FAR_MS, END_FAR, END_EDGE, END_FLOOR)
P_RULES = WaveRules(P_BEFORE, P_AFTER, P_THIRD_BEFORE, P_THIRD_AFTER, P_ONSET, P_END, 1)
LOCAL_P_RULES = P_RULES._replace(third_before=P_LOCAL, third_after=P_LOCAL, onset=P_LOCAL, end=P_LOCAL)
T_RULES = WaveRules(T_BEFORE, T_AFTER, T_THIRD_BEFORE, T_THIRD_AFTER, T_ONSET, T_END, T_VALLEY)
LOCAL_T_RULES = T_RULES._replace(follows_on=True)  # on the surface that agrees less with cardiologists


def ticks(ms: float) -> int:
    return round(ms / 4)


def _edge(w: list[float], maximum: int, stop: int, least: float, valley: float) -> int:
    """Walks from a modulus maximum toward `stop` while it exceeds `least` and has no valley below a fraction of it."""
    direction, sign = 1 if stop > maximum else -1, 1 if w[maximum] > 0 else -1
    for i in range(maximum, stop, direction):
        here, ahead = sign * w[i], sign * w[i + direction]
        if ahead <= least or (ahead > here and here <= valley * abs(w[maximum])):
            return i
    return stop


def _qrs_noise(w: Floats) -> float:
    """Twice the mean change over two ticks, in the quietest of four stretches away from the QRS."""
    change = np.abs(w[2:] - w[:-2])
    return float(min(change[first : first + 8].sum() for first in (0, 10, 2 * QRS_REACH - 20, 2 * QRS_REACH - 10)) / 4)


def _qrs_limit(w: list[float], maximum: int, noise: float, rules: QrsRules) -> int:
    """The outer edge of the run of modulus maxima that starts at the steepest one."""
    size, direction, stop = abs(w[maximum]), rules.direction, len(w) - 1 if rules.direction > 0 else 0
    least_edge = max(rules.floor * size, min(EDGE_NOISE * noise, size / 4))
    least_maximum = min(MAXIMUM_NOISE * noise, size / 2)
    while True:
        limit = _edge(w, maximum, stop, max(rules.edge * abs(w[maximum]), least_edge), QRS_VALLEY)
        on_plateau = direction < 0 and abs(sum(w[:limit])) > PLATEAU * size
        for gap in range(1, min(ticks(LONGEST_GAP_MS), abs(stop - limit)) + 1):
            maximum = limit + direction * gap
            fraction = rules.maximum + rules.gap * max(gap - ticks(FREE_GAP_MS), 0)
            fraction += rules.far * max(direction * (maximum - QRS_REACH) - ticks(rules.far_ms), 0)
            if abs(w[maximum]) > max(
                abs(w[maximum - direction]), min(fraction, PLATEAU_MAXIMUM if on_plateau else 1) * size, least_maximum
            ):
                break
        else:
            return limit
        while maximum != stop and abs(w[maximum + direction]) >= abs(w[maximum]):
            maximum += direction


def qrs(x: ArrayLike) -> Wave | None:
    """The QRS in the ticks within QRS_WINDOW of a fiducial point, from which its marks count.

    It is sought in W2, or in W3 if hum or noise drowns it there.
    """
    for scale, gain in ((2, 1), (3, 1 / 2)):
        first = 8 - 2**scale  # so that w[i] is the slope half a tick after i - QRS_REACH
        w = wavelet.transform(x, scale)[first : first + 2 * QRS_REACH]
        near = np.abs(w[QRS_REACH - ticks(STEEPEST_MS) : QRS_REACH + ticks(STEEPEST_MS) + 1])
        peak, size, noise = int(near.argmax()) - ticks(STEEPEST_MS), gain * float(near.max()), _qrs_noise(w)
        if noise <= DROWNED * size:
            break
    if size == 0:
        return None
    on, end = (_qrs_limit(w.tolist(), QRS_REACH + peak, noise, rules) - QRS_REACH for rules in (QRS_ONSET, QRS_END))
    return Wave(on - ticks(OUTSIDE_MS), peak, end + ticks(OUTSIDE_MS), size)


def _scales(x: Floats, intracardiac: bool) -> Iterator[tuple[int, Floats]]:
    """Each scale in turn, at every other tick. The signal is held level beyond its ends, so no QRS leaks in."""
    halved = wavelet.halve(x)
    for scale in range(3 if intracardiac else 4, 6):
        pad = 2 ** (scale - 1) - 2
        yield scale, wavelet.transform(halved.take(np.arange(-pad, len(halved) + pad), mode="clip"), scale - 1)


def roughness(x: Floats) -> float:
    """The mean size of the third difference of A1 at every fourth tick: noise, but hardly wave or hum."""
    differences = np.diff(wavelet.halve(x)[::2], 3)
    return float(np.abs(differences).mean()) if len(differences) else 0


def least_wave(x: Floats, qrs_size: float, intracardiac: bool) -> float:
    """The modulus maximum that a P or T wave in these ticks must exceed.

    On an electrogram a far-field wave is tiny beside the QRS, and a local one is itself rough. So one test is enough.
    """
    if intracardiac:
        return min(LOCAL_WAVE * qrs_size, LOCAL_NOISE * roughness(x))
    return max(LEAST_WAVE * qrs_size, WAVE_NOISE * roughness(x))


def _likeliest(w: Floats, first: int, rise: float, last: int, fall: float, late: float = 0) -> int | None:
    """The largest maximum of |w|, under a window that rises from `first` and falls to `late` by `last`."""
    size, at = np.abs(w), np.arange(1, len(w) - 1)
    is_maximum = (size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:])
    window = np.minimum((at - first) * rise, np.maximum((last - at) * fall, late))
    weighted = is_maximum * size[1:-1] * np.minimum(window, 1)
    return int(weighted.argmax()) + 1 if weighted.max() > 0 else None


def _neighbour(w: list[float], maximum: int, direction: int) -> tuple[int, float]:
    """The place and size of the next modulus maximum of the other sign."""
    sign, best, most = -1 if w[maximum] > 0 else 1, maximum, 0.0
    for i in range(
        maximum + direction, min(max(maximum + direction * (ticks(NEIGHBOUR_MS) // 2 + 1), -1), len(w)), direction
    ):
        if sign * w[i] > most:
            best, most = i, sign * w[i]
        elif most and sign * w[i] < 0:
            break
    return best, most


def _edge_tick(w: list[float], maximum: int, stop: int, fraction: float, valley: float) -> int:
    """One more tick is taken if the slope is still above its fraction half way to the next value."""
    least, direction = fraction * abs(w[maximum]), 1 if stop > maximum else -1
    i = _edge(w, maximum, stop, least, valley)
    return 2 * i + direction * (
        i != stop and abs(w[i] + w[i + direction]) / 2 > least and abs(w[i + direction]) < abs(w[i])
    )


def _delimit(w: list[float], main: int, rules: WaveRules) -> tuple[Wave, bool]:
    """The wave whose steepest slope is w[main], and whether it has more than one modulus maximum.

    Value i of `w` is the slope at tick 2 i + 2.5, so an onset is rounded down from there, and an end up.
    """
    size = abs(w[main])
    (first, before), (last, after) = _neighbour(w, main, -1), _neighbour(w, main, 1)
    if before <= size * (rules.before if before >= after else rules.third_before):
        first = main
    if after <= size * (rules.after if after > before else rules.third_after):
        last = main
    peak = on = _edge_tick(w, first, 0, rules.onset, rules.valley) + 2  # with one slope, it peaks where that begins
    outer = last
    if rules.follows_on and first == main != last:
        third, slope = _neighbour(w, last, 1)
        outer = third if slope > size * rules.third_after else last
    end = _edge_tick(w, outer, len(w) - 1, rules.end, rules.valley) + 3
    if first != last:
        i = first if before >= after or last == main else main
        while w[i] * w[i + 1] > 0:
            i += 1
        peak = 2 * i + 3 + (abs(w[i]) > abs(w[i + 1]))
    return Wave(on, peak, end, size if w[first] > 0 else -size), first != last


def p_wave(x: ArrayLike, qrs_size: float = 0, intracardiac: bool = False) -> Wave | None:
    """The P wave in ticks that end at the QRS onset. Marks count from the first of them."""
    span = np.asarray(x, float)
    if len(span) < P_SHORTEST:
        return None
    for _, w in _scales(span, intracardiac):
        main = _likeliest(w, len(w) + 1 - ticks(P_FARTHEST_MS) // 2, P_RISE, len(w), P_FALL)
        if main is not None and abs(w[main]) > least_wave(span, qrs_size, intracardiac):
            wave, _ = _delimit(w.tolist(), main, LOCAL_P_RULES if intracardiac else P_RULES)
            return wave._replace(end=wave.end + 1)  # as cardiologists mark it
    return None


def t_wave(x: ArrayLike, latest: int, qrs_size: float = 0, intracardiac: bool = False) -> Wave | None:
    """The T wave in ticks that start at the QRS end, likely steepest before tick `latest`."""
    span = np.asarray(x, float)
    if len(span) < T_SHORTEST:
        return None
    for scale, w in _scales(span, intracardiac):
        main = _likeliest(w, ticks(T_EARLIEST_MS) // 2, T_RAMP, latest // 2, T_RAMP, T_LATE)
        if main is not None and abs(w[main]) > min(least_wave(span, qrs_size, intracardiac), SURE_T * qrs_size):
            wave, turns = _delimit(w.tolist(), main, LOCAL_T_RULES if intracardiac else T_RULES)
            if turns or scale >= 4:
                return wave
    return None
