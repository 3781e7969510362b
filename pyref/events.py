"""Results in the layout of the core's events: the same names and scaling, but unrounded and with NaN for absent."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .interface import STEPS, Baseline, Ending, Feature, Floats, Move, Records, State, Status
from .window import Window

_BEAT_FIELDS = """
    beat sample lead kind usable rr correlation_q12 p_on p_peak p_end qrs_on q r s qrs_end t_on t_peak t_end knot
    up_at_q8 down_at_q8 polarity knot_adu_q4 r_uv_q4 s_uv_q4 qr_uv_q4 st60_uv_q4 st_height_uv_q4 index_q12
    slope_up_uv_ms_q8 slope_down_uv_ms_q8 slope_up_norm_uv_ms_q8 slope_down_norm_uv_ms_q8
    angle_up_q7 angle_down_q7 angle_r_q7
"""


def _floats(names: str, *shape: int) -> list[Any]:
    return [(name, np.float64, shape) for name in names.split()]


_DTYPES = (
    np.dtype(_floats(_BEAT_FIELDS)),
    np.dtype(
        _floats("sample lead status rate_bpm_q4")
        + _floats("value level_q8 statistic_q8 threshold_q8", len(Feature))
        + _floats("least_st_uv_q8 paced attentive state baseline_move")
    ),
    np.dtype(
        [
            *_floats("sample lead"),
            ("baseline", _floats("level_q8 sigma_q8", len(Feature)) + _floats("qrs_uv polarity paced")),
        ]
    ),
    np.dtype(_floats("sample active detector lead feature evidence statistic_q8 threshold_q8 ending rate_related")),
    np.dtype(_floats("sample lead cause st_step_uv qrs_change_q12")),
    np.dtype(_floats("sample lead st_displacement_uv")),
)
# A name that ends in _qN holds its value times 2^N.
_BEAT_SCALES = {name: 2 ** int(bits or 0) for name, bits in re.findall(r"(\w+?)(?:_q(\d+))?\s", _BEAT_FIELDS)}


class Events(NamedTuple):
    """An array for each kind of event, and the kind of each event in the order in which they came."""

    beats: Records
    seconds: Records
    baselines: Records
    alarms: Records
    shifts: Records
    onsets: Records
    order: NDArray[np.uint8]


def _absent() -> Floats:
    return np.full(len(Feature), np.nan)


@dataclass
class Second:
    """What one lead did in one second. The arrays are by feature, in its own unit."""

    lead: int
    status: Status
    rate_bpm: float = math.nan
    attentive: bool = True
    paced: bool = False
    value: Floats = field(default_factory=_absent)
    level: Floats = field(default_factory=_absent)
    statistic: Floats = field(default_factory=_absent)
    threshold: Floats = field(default_factory=_absent)
    least_st_uv: float = math.nan
    state: State = State.LEARNING
    baseline_move: Move = Move.NONE


class Log:
    """Takes results in natural units. Sample 0 is reported as `origin`, on a clock of 32 bits."""

    def __init__(self, origin: int = 0) -> None:
        self._origin = origin
        self._rows: list[list[tuple[Any, ...]]] = [[] for _ in _DTYPES]
        self._order: list[int] = []
        self.windows: list[Window] = []  # one for each beat's event, if an algorithm needs them

    def _add(self, kind: int, *row: Any) -> None:
        self._rows[kind].append(row)
        self._order.append(kind)

    def beat(self, fields: dict[str, float]) -> None:
        """`fields` are named without their Q format. Those left out are absent."""
        self._add(0, *(fields.get(name, np.nan) * scale for name, scale in _BEAT_SCALES.items()))

    def second(self, sample: int, row: Second) -> None:
        series = row.value / STEPS, row.level / STEPS * 2**8, row.statistic * 2**8, row.threshold * 2**8
        rest = row.least_st_uv * 2**8, row.paced, row.attentive, row.state, row.baseline_move
        self._add(1, sample, row.lead, row.status, row.rate_bpm * 2**4, *series, *rest)

    def baseline(self, sample: int, lead: int, learnt: Baseline) -> None:
        level_q8, sigma_q8 = (values / STEPS * 2**8 for values in (learnt.level, learnt.sigma))
        self._add(2, sample, lead, (level_q8, sigma_q8, learnt.qrs_uv, learnt.polarity, learnt.paced))

    def alarm(
        self,
        sample: int,
        detector: int,
        evidence: tuple[int, int, int, float, float],
        ending: Ending,
        rate_related: bool,
    ) -> None:
        """`evidence` is the lead, feature, kind, statistic and threshold. With Ending.NONE the episode opens."""
        sizes = evidence[3] * 2**8, evidence[4] * 2**8
        self._add(3, sample, ending == Ending.NONE, detector, *evidence[:3], *sizes, ending, rate_related)

    def shift(self, sample: int, lead: int, cause: int, st_step_uv: float, qrs_change: float) -> None:
        self._add(4, sample, lead, cause, st_step_uv, qrs_change * 2**12)

    def onset(self, sample: int, lead: int, st_displacement_uv: float) -> None:
        self._add(5, sample, lead, st_displacement_uv)

    def events(self) -> Events:
        arrays = [np.array(*pair) for pair in zip(self._rows, _DTYPES, strict=True)]
        for array in arrays:
            array["sample"] = (array["sample"] + self._origin) % 2**32
        return Events._make([*arrays, np.array(self._order, np.uint8)])
