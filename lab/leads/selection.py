"""The leads that are analysed: which they are, and their samples at one rate."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ischemon.pyref.papers.pca import PCA_SETS, first_component

from ..errors import InputError
from ..readers.shared.channels import highest_corner, spliced
from ..recording import CHUNK_VALUES, MV, Channel, Samples, Source
from . import formulas, labels
from .default_channels import default_channels
from .formulas import Formula
from .highpass import NO_FILTER, Verdict, findings_of, judge_highpass
from .timeline import at_rate, joined_channels

_MOST_INTERPOLATION = 1000
_CHUNK_SAMPLES = 1 << 16  # few enough to stay in the processor's cache
_PCA_LEARNING_S = 180


@dataclass(frozen=True)
class Lead:
    """`weights` gives the channels that it is the sum of. For counts, mV = count * resolution_mv + offset_mv."""

    name: str
    role: labels.Role
    weights: Mapping[str, float]
    resolution_mv: float | None
    offset_mv: float
    highpass_hz: float | None
    tp_baseline: bool
    verdict: Verdict = NO_FILTER  # on its high-pass

    @property
    def st_valid(self) -> bool:
        return self.verdict.st_valid


class Exclusion(NamedTuple):
    """A span that the user leaves out."""

    start_s: float
    end_s: float
    note: str = ""


@dataclass(frozen=True)
class LeadSet:
    """Leads at one rate and of one length. `left_out` names the channels that are not cardiac."""

    leads: tuple[Lead, ...]
    fs: float
    n_samples: int
    channels: Mapping[str, Channel]
    warnings: tuple[str, ...]
    left_out: tuple[str, ...]
    st_warnings: tuple[str, ...] = ()  # those of `warnings` that are about a high-pass filter
    excluded: tuple[Exclusion, ...] = ()  # these read as invalid

    @property
    def names(self) -> list[str]:
        return [lead.name for lead in self.leads]

    @property
    def preset(self) -> Literal["surface", "intracardiac"]:
        return labels.preset_for(lead.role for lead in self.leads)

    def read(self, start: int, stop: int) -> Samples:
        """Samples by leads in mV, NaN where invalid. Each lead is contiguous in memory."""
        stop = max(min(stop, self.n_samples), 0)
        start = min(max(start, 0), stop)
        samples_mv = _sums([lead.weights for lead in self.leads], self.channels, start, stop)
        if self.excluded:
            samples_mv[self.is_excluded(start, stop)] = np.nan
        return samples_mv

    def is_excluded(self, start: int, stop: int) -> NDArray[np.bool]:
        found = np.zeros(stop - start, bool)
        for span in self.excluded:
            found[max(round(span.start_s * self.fs) - start, 0) : max(round(span.end_s * self.fs) - start, 0)] = True
        return found

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Samples]:
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        size = max(min(CHUNK_VALUES // max(len(self.leads), len(self.channels)), _CHUNK_SAMPLES), 1)
        for first in range(start, stop, size):
            yield self.read(first, min(first + size, stop))

    def for_heart(self, time_scale: int) -> "LeadSet":
        """With the high-pass filter judged for a heart that is `time_scale` times as fast as ours."""
        return self if time_scale == 1 else self.judged(time_scale)

    def judged(self, time_scale: int = 1) -> "LeadSet":
        """With what the channels' high-pass filters mean for each lead."""
        corners_hz = [{self.channels[name].highpass_hz for name in lead.weights} for lead in self.leads]
        return self._with(judge_highpass(self.names, corners_hz, self.read, self.n_samples, self.fs, time_scale))

    def with_nothing_undone(self) -> "LeadSet":
        return self._with([lead.verdict.not_undone() for lead in self.leads])

    def _with(self, verdicts: Sequence[Verdict]) -> "LeadSet":
        found = findings_of(self.names, verdicts)
        leads = tuple(replace(lead, verdict=verdict) for lead, verdict in zip(self.leads, verdicts, strict=True))
        others = (warning for warning in self.warnings if warning not in self.st_warnings)
        return replace(self, leads=leads, warnings=(*others, *found), st_warnings=tuple(found))


def select_leads(
    source: Source,
    names: str | Sequence[str] | None = None,
    *,
    triangle: bool = False,
    augmented: bool = False,
    control: Source | None = None,
) -> LeadSet:
    """The leads in `names`, or the RV-CS triangle, or else all cardiac channels. `augmented` adds limb leads.

    PCA leads learn their weights from the start of `control`, or of `source` itself.
    """
    channels, warnings = joined_channels(source)
    by_name = {channel.name: channel for channel in channels}
    with _named(source):
        is_default = not triangle and (names is None or not len(names))
        cardiac = default_channels(channels, warnings if is_default and source.files else None)
        chosen, left_out = _choose(channels, cardiac, names, triangle, augmented)
    chosen = [each if each.weights else _learnt(each.name, list(by_name), source, control or source) for each in chosen]
    used = {name: by_name[name] for formula in chosen for name in formula.weights}
    with _named(source):
        fs = _common_rate(source, list(used.values()))
    if slower := [name for name, channel in used.items() if not math.isclose(channel.fs or fs, fs, rel_tol=1e-9)]:
        warnings.append(f"interpolated to {fs:g} Hz, the rate of the fastest lead: {', '.join(slower)}")
    used = {name: at_rate(channel, fs) for name, channel in used.items()}
    n_samples = max(channel.n_samples for channel in used.values())
    if not n_samples:
        raise InputError(f"{source.name}: the chosen leads hold no samples")
    used = {name: spliced([(0, channel)], n_samples) for name, channel in used.items()}

    leads = tuple(_lead(formula, used) for formula in chosen)
    return LeadSet(leads, fs, n_samples, used, (*source.warnings, *warnings), tuple(left_out)).judged()


@contextlib.contextmanager
def _named(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _learnt(name: str, channels: list[str], source: Source, control: Source) -> Formula:
    with _named(source):
        parts = [formulas.named(lead, channels) for lead in PCA_SETS[name]]
    opening = select_leads(control, PCA_SETS[name])
    samples = opening.read(0, round(_PCA_LEARNING_S * opening.fs))
    if not np.isfinite(samples).all(axis=1).any():
        raise InputError(f"{control.name}: {name} cannot be learnt, as its leads are never valid together")
    return formulas.weighted_sum(name, zip(first_component(samples, opening.fs).tolist(), parts, strict=True))


def _choose(
    channels: list[Channel], cardiac: list[str], names: str | Sequence[str] | None, triangle: bool, augmented: bool
) -> tuple[list[Formula], list[str]]:
    """The leads, and the channels left out. A PCA lead has no weights yet."""
    every = [channel.name for channel in channels]
    if not every:
        raise InputError("holds no signal")
    chosen = formulas.triangle(cardiac) if triangle else []
    left_out = []
    if names is not None and len(names):
        wanted = formulas.split_names(names, every) if isinstance(names, str) else names
        for name in wanted:
            learnt = [] if name in every else _pca_leads(name, every)
            chosen += [Formula(lead, {}) for lead in learnt] or [formulas.named(name, every)]
        if not chosen:
            raise InputError("--leads names no lead")
    elif not triangle:
        chosen = [Formula(name, {name: 1.0}) for name in cardiac]
        left_out = [name for name in every if name not in cardiac]
        if not chosen:
            found = ", ".join(f"{channel.name} in {channel.unit or 'no unit'}" for channel in channels[:10])
            raise InputError(
                f"has no cardiac channel ({found}); --leads picks any channel that is a voltage, "
                "and --unit replaces a unit that is not known"
            )
    if augmented:
        chosen += formulas.limb_leads(cardiac)
    return list({formula.name: formula for formula in chosen}.values()), left_out


def _pca_leads(name: str, channels: list[str]) -> list[str]:
    """The PCA lead of this name, or for `pca` all those whose standard leads are there."""
    if name.lower() != "pca":
        return [lead for lead in PCA_SETS if lead.lower() == name.lower()]
    possible = [lead for lead, parts in PCA_SETS.items() if all(formulas.single(part, channels) for part in parts)]
    if not possible:
        raise InputError("PCA leads need three neighbouring standard leads, such as V1, V2 and V3")
    return possible


def _common_rate(source: Source, channels: list[Channel]) -> float:
    """The highest rate, once it is certain that each channel has a rate and is a voltage."""
    if other := next((channel for channel in channels if channel.unit not in (MV, None)), None):
        raise InputError(f"{other.name!r} is in {other.unit}, and a lead must be a voltage")
    rates = [channel.fs for channel in channels if channel.fs]
    unknown = [source.why_no_rate] if len(rates) < len(channels) else []
    if bare := next((channel for channel in channels if channel.unit is None), None):
        unknown.append(f"the unit of {bare.name!r} is not stated; give --unit: mV, uV, V or a count's size (2.5uV)")
    if unknown:
        raise InputError(". Also, ".join(unknown))
    if max(rates) > _MOST_INTERPOLATION * min(rates):
        raise InputError(f"the leads' rates, {min(rates):g} and {max(rates):g} Hz, are too far apart; choose --leads")
    return max(rates)


def _lead(formula: Formula, channels: Mapping[str, Channel]) -> Lead:
    resolutions = {channels[name].resolution for name in formula.weights}
    whole = len(resolutions) == 1 and all(weight == round(weight) for weight in formula.weights.values())
    return Lead(
        formula.name,
        labels.joint_role(map(labels.role_of, formula.weights)),
        formula.weights,
        resolutions.pop() if whole else None,
        sum(weight * channels[name].offset for name, weight in formula.weights.items()) if whole else 0.0,
        highest_corner([channels[name] for name in formula.weights]),
        any(map(labels.takes_tp_baseline, formula.weights)),
    )


def _sums(weights: Sequence[Mapping[str, float]], channels: Mapping[str, Channel], start: int, stop: int) -> Samples:
    values = {name: channel.read(start, stop) for name, channel in channels.items()}
    leads = np.empty((len(weights), stop - start))
    for lead, terms in zip(leads, weights, strict=True):
        (name, weight), *others = terms.items()
        np.multiply(values[name], weight, out=lead)
        for name, weight in others:
            lead += weight * values[name]
    return leads.T
