"""Which channels are leads if the user names none: those whose label, unit and samples all allow it."""

import math

import numpy as np

from ..readers.shared.units import is_unit
from ..recording import CHUNK_VALUES, MV, Channel, Samples
from . import labels

_LOWEST_CARDIAC_RATE_HZ = 50
_FEWEST_SAMPLES = 32  # fewer can look like anything
_FIRST_SAMPLES = 4096  # enough for a signal to show itself, so that only the others are read to their end
_MOST_DIGITAL_LEVELS = 4
_COUNTING_FRACTION = 0.75  # of a counter's changes are one and the same, even if it wraps after 3


def default_channels(channels: list[Channel], warnings: list[str] | None) -> list[str]:
    """Voltages with no label to the contrary. With `warnings`, the samples of those with unknown labels are judged too.

    An unknown label is not enough for a channel that alone lacks a unit, nor among those of brain and muscle.
    """
    labelled = [each for each in channels if each.n_samples and not each.is_auxiliary and labels.is_cardiac(each.name)]
    likely = [each for each in labelled if each.unit in (MV, None)]
    likely = [each for each in likely if (each.fs or math.inf) >= _LOWEST_CARDIAC_RATE_HZ] or likely
    known = [each for each in likely if _is_known(each)]
    if known and any(labels.is_other_biopotential(each.name) for each in channels):
        likely = known
    if any(each.unit for each in likely):
        likely = [each for each in likely if each.unit or _is_known(each)]
    names = [each.name for each in likely]
    if warnings is None:
        return names

    for each in labelled:
        if each.unit and not is_unit(each.unit) and _is_known(each):
            warnings.append(f"{each.name} was left out, as its unit {each.unit!r} is not known; --unit replaces it")
    causes = _no_signals([each for each in likely if not _is_known(each)]) if len(likely) > 1 else {}
    if not 0 < len(causes) < len(likely):
        return names
    listed = ", ".join(f"{name} ({cause})" for name, cause in causes.items())
    warnings.append(f"left out, as no heart gives such samples: {listed}; --leads can name them")
    return [name for name in names if name not in causes]


def _is_known(channel: Channel) -> bool:
    return labels.role_of(channel.name) != "unknown"


def _no_signals(channels: list[Channel]) -> dict[str, str]:
    """The channels that count or switch from start to end, with what they do. All advance together through the file."""
    suspects = {each.name: each for each in channels if each.n_samples >= _FEWEST_SAMPLES}
    levels: dict[str, set[float]] = {name: set() for name in suspects}
    start, size = 0, _FIRST_SAMPLES
    while unfinished := [each for each in suspects.values() if each.n_samples > start]:
        for channel in unfinished:
            values = channel.read(start, min(start + size, channel.n_samples))
            values = values[~np.isnan(values)]
            levels[channel.name].update(np.unique(values)[: _MOST_DIGITAL_LEVELS + 1].tolist())
            if len(levels[channel.name]) > _MOST_DIGITAL_LEVELS and not _counts(values):
                del suspects[channel.name]
        start, size = start + size, max(CHUNK_VALUES // len(channels), 1)
    # A flat channel that the file calls a voltage is a dead lead, which the user should hear of as such.
    return {
        name: "constant"
        if count <= 1
        else f"only {count} levels"
        if count <= _MOST_DIGITAL_LEVELS
        else "a counter or a time"
        for name, channel in suspects.items()
        if (count := len(levels[name])) > 1 or not (channel.unit and channel.has_own_unit)
    }


def _counts(values: Samples) -> bool:
    changes = np.diff(values)
    changes = changes[changes != 0]
    if not len(changes) or changes.min() > 0:
        return True
    usual = np.median(changes)
    return bool(usual > 0 and np.isclose(changes, usual, 1e-3, 0).mean() >= _COUNTING_FRACTION)
