"""Measures a delineated beat in one lead: slopes, angles and ST, in physical units."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..history import History
from ..interface import Config, Floats, Kind
from ..plan import Plan
from ..sense.highpass import droop_adu
from ..sense.template import Classification
from . import angles, slopes, st
from .baseline import KNOT_REACH, Spline, knot
from .delineation import ticks
from .multilead import USUAL_KINDS, Marks

INTRINSIC, PACED = 0, 1  # pacing changes the QRS, so a lead keeps two references
REFERENCE_BEATS = 8  # usable beats that fix a lead's polarity and the scale of its angles
LEAST_QRS_UV = 1

# Tuned: by hand.
RAILED = 12 / 16  # a QRS below this fraction of its reference, with a dead level ST, has been cut by a rail
TYPICAL_ST_MS = 80  # the ST segment of a beat with no T wave
LANDMARK_REACH_MS = 16  # how far the main wave may move from its place at rest, and still be known by it

Fields = dict[str, float]


class Detail(IntEnum):
    """How much of a beat is measured."""

    ST = 0  # the `Reading`, and ST at J + 60 ms
    ANGLES = 1  # also Q, R and S, the slopes and the angles
    FULL = 2  # also the ST height and the index; and, unless `economy` is set, the normalised slopes


class Reading(NamedTuple):
    """What the alarm needs of a beat besides its event. It is the same at any detail."""

    st_uv: float  # the level for the series
    qrs_uv: float  # the QRS amplitude, peak to peak


@dataclass
class QrsReference:
    """What a lead's first usable beats of one kind were like."""

    qrs_uv: float = 0  # their mean amplitude, peak to peak
    polarity: int = 0
    is_learnt: bool = False
    beats_uv: list[tuple[float, float]] = field(default_factory=list)  # the amplitude and `slopes.balance` of each
    landmark: slopes.Landmark | None = None  # of the next such beat

    def learn(self, qrs_uv: float, balance_uv: float, always_r: bool) -> None:
        self.beats_uv.append((qrs_uv, balance_uv))
        mean_qrs_uv, mean_balance_uv = np.mean(self.beats_uv, axis=0).tolist()
        self.qrs_uv = max(mean_qrs_uv, LEAST_QRS_UV)
        self.polarity = 1 if mean_balance_uv >= 0 or always_r else -1
        self.is_learnt = len(self.beats_uv) == REFERENCE_BEATS


class LeadMeasurements:
    """One lead's measurements, and what it has learnt for them.

    Its state is `references`, for intrinsic and for paced beats; `in_use`, the index of the last usable beat's
    reference; and `amplitudes`, of the recent beats that share it.
    """

    def __init__(self, config: Config, lead: int) -> None:
        given = config.leads[lead].baseline
        self._config, self._lead = config, lead
        self._reads_ahead = Plan.of(config).reads_ahead
        self._uv = config.leads[lead].uv_per_adu
        self.references = [QrsReference(), QrsReference()]
        if given:
            self.references[given.paced] = QrsReference(given.qrs_uv, given.polarity, is_learnt=True)
        self.in_use = INTRINSIC

    def start(self, history: History) -> None:
        self._history = history
        self.amplitudes = slopes.Amplitudes(self._config.norm_window_s * self._config.ticks_per_s)

    def measure(
        self, beat: Classification, marks: Marks, spline: Spline, usable: bool, detail: Detail
    ) -> tuple[Fields, Reading]:
        """The fields of the beat's event, with `usable` cleared if the signal is on a rail. Needs the QRS."""
        assert marks.qrs
        config, qrs, per_tick = self._config, marks.qrs, self._config.per_tick
        fiducial, which = beat.sample // per_tick, PACED if beat.kind == Kind.PACED else INTRINSIC
        reference = self.references[which]

        def around(tick: int) -> Floats:
            return self._history.ticks(self._lead, fiducial + tick - KNOT_REACH, fiducial + tick + KNOT_REACH + 1)

        def st_uv(tick: int) -> float:
            return (knot(around(tick)) - spline.at(tick - marks.knot)) * self._uv

        start, stop = beat.sample + qrs.on * per_tick, beat.sample + (qrs.end + 1) * per_tick
        x = self._history.samples(self._lead, start - slopes.MARGIN, stop + slopes.MARGIN)
        watched = st.watched_tick(beat.rr) if self._reads_ahead and beat.rr else st.ST_TICKS
        reading = Reading(st_uv(qrs.end + watched), float(np.ptp(x[slopes.MARGIN : -slopes.MARGIN])) * self._uv)
        if reading.qrs_uv < RAILED * reference.qrs_uv and not np.ptp(around(qrs.end + st.ST_TICKS)):
            usable = False
        fields: Fields = {"usable": usable, "st60_uv": st_uv(qrs.end + st.ST_TICKS)}

        level, tilt = spline.chord(qrs.on - marks.knot, qrs.end - marks.knot)
        polarity, landmark = (reference.polarity, reference.landmark) if beat.kind in USUAL_KINDS else (0, None)
        polarity = 1 if config.always_r else polarity
        first = qrs.on * per_tick - per_tick // 2  # marks count from the middle of the beat's tick
        landmark = landmark and landmark._replace(at=landmark.at - first)
        shape = slopes.measure(x, config.slope_half, config.slope_subsample, level, tilt / per_tick, polarity, landmark)
        if usable and reference.is_learnt and not reference.landmark:
            rise_adu = float(abs(x[slopes.MARGIN + shape.r] - x[slopes.MARGIN + shape.q]))
            reach = ticks(LANDMARK_REACH_MS) * per_tick
            reference.landmark = slopes.Landmark(first + shape.r, reach, rise_adu) if rise_adu else None
        if usable and not reference.is_learnt:
            balance_uv = slopes.balance(shape.peak_adu, shape.lowest_adu) * self._uv
            reference.learn(reading.qrs_uv, balance_uv, config.always_r)
        if detail >= Detail.ANGLES:
            fields |= self._of_shape(shape, first, reference.qrs_uv or max(reading.qrs_uv, LEAST_QRS_UV))
        if detail == Detail.FULL:
            fields |= self._index(fiducial, qrs.end, marks, spline, abs(shape.r_adu - shape.q_adu))
            if usable and not config.economy:
                fields |= self._normalised(fiducial, which, fields)
        return fields, reading

    def measure_spot(
        self, tick: int, is_paced: bool, rr: int | None, knot_tick: int, j_point: int, qrs_uv: float
    ) -> tuple[Fields, float]:
        """As `measure` for ST alone, above the beat's own knot. No slope is fitted, so the polarity is R's."""
        reference = self.references[is_paced]

        def around(mark: int) -> Floats:
            return self._history.ticks(self._lead, tick + mark - KNOT_REACH, tick + mark + KNOT_REACH + 1)

        knot_adu, x = knot(around(knot_tick)), around(j_point + st.ST_TICKS)
        usable = qrs_uv >= RAILED * reference.qrs_uv or bool(np.ptp(x))
        if usable and not reference.is_learnt:
            reference.learn(qrs_uv, 0, always_r=True)

        def st_uv(mark: int) -> float:
            since_knot = self._history.ticks(self._lead, tick + knot_tick, tick + mark + 1)
            lost_adu = droop_adu(since_knot, self._config.leads[self._lead].highpass_hz, self._config.ticks_per_s)
            return (knot(around(mark)) + lost_adu - knot_adu) * self._uv

        fields: Fields = {"usable": usable, "knot_adu": knot_adu, "st60_uv": st_uv(j_point + st.ST_TICKS)}
        return fields, st_uv(j_point + (st.watched_tick(rr) if rr else st.ST_TICKS))

    def _of_shape(self, shape: slopes.QrsShape, first: int, qrs_uv: float) -> Fields:
        """Of a QRS that starts at sample `first`. An electrogram is drawn so that `qrs_uv` is 10 mm high."""
        config, uv_ms = self._config, self._uv * self._config.fs_hz / 1000
        up, down = shape.up_adu * uv_ms, shape.down_adu * uv_ms
        found = angles.measure(up, down, shape.chord_adu * uv_ms, qrs_uv if config.intracardiac else angles.SURFACE_UV)
        return {name: first + getattr(shape, name) for name in ("q", "r", "s", "up_at", "down_at")} | {
            "polarity": shape.polarity,
            "r_uv": shape.r_adu * self._uv,
            "s_uv": shape.s_adu * self._uv,
            "qr_uv": abs(shape.r_adu - shape.q_adu) * self._uv,
            "slope_up_uv_ms": up,
            "slope_down_uv_ms": down,
            "angle_up": found.up,
            "angle_down": found.down,
            "angle_r": found.r,
        }

    def _normalised(self, fiducial: int, which: int, fields: Fields) -> Fields:
        """The slopes, times the median R amplitude over this beat's (Romero, slopes, II-D)."""
        if which != self.in_use:
            self.in_use = which
            self.amplitudes.beats.clear()
        r_uv = abs(fields["r_uv"])
        median_uv = self.amplitudes.median_with(fiducial, r_uv)
        sides = ("up", "down") if r_uv else ()
        return {f"slope_{side}_norm_uv_ms": fields[f"slope_{side}_uv_ms"] * median_uv / r_uv for side in sides}

    def _index(self, fiducial: int, j_point: int, marks: Marks, spline: Spline, qr_adu: float) -> Fields:
        """The ST height, from the J point to the T onset, and the ischemic index."""
        t_on = min(max(marks.t.on - j_point, 1), st.MOST_TICKS - 1) if marks.t else ticks(TYPICAL_ST_MS)
        x = self._history.ticks(self._lead, fiducial + j_point, fiducial + j_point + t_on + 1)
        height_adu = st.height(x, *spline.chord(j_point - marks.knot, j_point + t_on - marks.knot))
        return {"st_height_uv": height_adu * self._uv, "index": st.index(height_adu, qr_adu)}
