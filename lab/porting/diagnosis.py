"""Names the usual slip of porting that would explain a difference."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray

from ..core.interface import CONFIG_DTYPE, EVENT_KINDS, LEAD_CONFIG_DTYPE
from ..targets.records import Record, unpacked
from ..targets.tape import Command, host_answers
from .comparison import Difference

_FURTHER_RECORDS = 500  # past the first difference, for which a slip must give the port's output
_MOST_PAIRED_LEADS = 16
Frames = NDArray[np.int16]
Slip = Callable[[Record], Record]


def slip_in_value(difference: Difference) -> str:
    """What the two values suggest. One that comes out of further arithmetic may suggest nothing."""
    ours, theirs = difference.expected, difference.got
    if isinstance(ours, str) or isinstance(theirs, str) or difference.field.startswith("("):
        return ""
    error = theirs - ours
    if abs(error) == 1:
        return "it is off by one: look at rounding, and at `/` in place of `>>`, which differ on negative values"
    for bits in (16, 8):
        if error % 2**bits == 0 and -(2 ** (bits - 1)) <= theirs < 2**bits and not -(2 ** (bits - 1)) <= ours < 0:
            return f"it is ours cut to {bits} bits: look for an integer that is too narrow"
    if ours < 0 < theirs and error >= 256 and error.bit_count() == 1:
        return "it is ours without its sign: look for an unsigned type, or a `>>` that shifts in zeros"
    return ""


def slip_in_run(run: Sequence[Record], expected: Sequence[Record], got: Sequence[Record], at: int) -> str:
    """Replays one run of the chain on the host with each slip, to see which gives the port's output.

    `at` is the first answer that differs. Vectors that this version does not reproduce get no verdict.
    """
    count = min(at + _FURTHER_RECORDS, len(expected))
    if not _gives(run, expected[:count]):
        return ""
    n_leads = unpacked(run[0].data)[0]
    config_slips = list(_config_slips(n_leads))
    for description, slip in (*_sample_slips(n_leads), *config_slips):
        if len(got) > at and _gives(map(slip, run), got[:count]):
            return f"we give the same output when {description}"
    if expected[at].tag >= len(EVENT_KINDS):  # a call's result has so few values that any slip may give it
        return ""
    for description, slip in config_slips:  # in one place only, where the rest of the output need not follow
        with suppress(ValueError, StopIteration, IndexError):
            words = (expected[at], got[at], next(islice(host_answers(map(slip, run)), at, None)))
            if all(ours == theirs or theirs == slipped for ours, theirs, slipped in _word_by_word(words)):
                return f"we give the same value when {description}"
    return ""


def _word_by_word(records: Sequence[Record]) -> Iterator[tuple[int, ...]]:
    return zip(*((record.tag, *unpacked(record.data)) for record in records), strict=True)


def _gives(run: Iterable[Record], answers: Sequence[Record]) -> bool:
    """It stops at the first that differs, which for a wrong guess is soon."""
    with suppress(ValueError):  # the config is refused, or there are fewer answers
        return all(a == b for a, b in zip(islice(host_answers(run), len(answers)), answers, strict=True))
    return False


def _sample_slips(n_leads: int) -> Iterator[tuple[str, Slip]]:
    leads = np.arange(n_leads)
    orders = {}
    for a, b in combinations(range(min(n_leads, _MOST_PAIRED_LEADS)), 2):
        orders[f"leads {a} and {b} are swapped"] = np.where(leads == a, b, np.where(leads == b, a, leads))
    if n_leads > 2:
        orders["the leads are in reverse order"] = leads[::-1]
        orders["each lead takes the place of the next"] = np.roll(leads, 1)
        orders["each lead takes the place of the one before"] = np.roll(leads, -1)
    for description, order in orders.items():
        samples, configs = _on_frames(n_leads, _ordered(order)), _on_leads(_ordered(order))
        yield f"{description} in each frame", samples
        yield f"{description} in the leads' configs", configs
        yield f"{description} in the frames and the configs", _both(samples, configs)
    yield "the two bytes of each sample are swapped", _on_frames(n_leads, lambda frames: frames.byteswap())
    if n_leads > 1:
        yield "every lead takes the samples of lead 0", _on_frames(n_leads, _ordered(0 * leads))
        planar = _on_frames(n_leads, lambda frames: frames.reshape(n_leads, -1).T)
        yield "a block is read lead after lead, and not frame after frame", planar


def _config_slips(n_leads: int) -> Iterator[tuple[str, Slip]]:
    if n_leads > 1:
        for name in LEAD_CONFIG_DTYPE.names or ():
            yield f"every lead takes the {name} of lead 0", _on_leads(_field_of_first(name))
        yield "every lead takes the config of lead 0", _on_leads(_ordered(np.zeros(n_leads, np.intp)))


def _ordered(order: NDArray[np.intp]) -> Callable[[NDArray[np.generic]], NDArray[np.generic]]:
    return lambda by_lead: by_lead[..., order]


def _field_of_first(name: str) -> Callable[[NDArray[np.void]], NDArray[np.void]]:
    def copied(leads: NDArray[np.void]) -> NDArray[np.void]:
        leads = leads.copy()
        leads[name] = leads[name][0]
        return leads

    return copied


def _both(first: Slip, second: Slip) -> Slip:
    return lambda record: second(first(record))


def _on_frames(n_leads: int, change: Callable[[Frames], NDArray[np.generic]]) -> Slip:
    def slip(record: Record) -> Record:
        if record.tag not in (Command.PUSH, Command.PRIME):
            return record
        frames = np.frombuffer(record.data, "<i2", unpacked(record.data[:4])[0] * n_leads, 4).reshape(-1, n_leads)
        markers_at = 4 + frames.nbytes
        return Record(record.tag, record.data[:4] + change(frames).tobytes() + record.data[markers_at:])

    return slip


def _on_leads(change: Callable[[NDArray[np.void]], NDArray[np.generic]]) -> Slip:
    def slip(record: Record) -> Record:
        if record.tag != Command.INIT:
            return record
        leads = np.frombuffer(record.data, LEAD_CONFIG_DTYPE, offset=CONFIG_DTYPE.itemsize)
        return Record(record.tag, record.data[: CONFIG_DTYPE.itemsize] + change(leads).tobytes())

    return slip
