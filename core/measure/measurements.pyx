"""Measures a delineated beat in one lead: slopes, angles and ST, in physical units."""
from libc.stdint cimport int8_t, int16_t, int32_t, uint16_t, uint32_t

from .angles cimport MOST_SLOPE_Q8, SURFACE_UV, Angles, angles_measure
from ..arithmetic cimport abs32, clamp32, divide, divide_wide, max32, min32, multiply_wide, saturate, shift_round
from .baseline cimport KNOT_TICKS, Spline, baseline_at_q4, baseline_knot_q4
from ..history cimport History, history_after, history_at, history_samples, history_ticks
from ..interface cimport ABSENT, BEAT_NORMAL, BEAT_PACED, BeatEvent, Config, LeadConfig
from ..kernel cimport Beat
from .multilead cimport Marks
from ..plan cimport HAS_FULL, HAS_HIGHPASS, Plan
from ..sense.highpass cimport highpass_droop_q4
from .slopes cimport (
    SLOPE_MARGIN, Amplitudes, Landmark, QrsShape, slopes_amplitude, slopes_balance, slopes_forget, slopes_measure,
    slopes_median_twice,
)
from .st cimport ST_MOST_TICKS, ST_TICKS, IndexState, st_feature, st_level_q4, st_tick


cdef enum:
    MOST_UV_Q4 = 67108864  # 2^26: four volts

cdef enum:  # tuned: by hand
    RAILED_Q4 = 12  # a QRS below this fraction of its reference, with a dead level ST, has been cut by a rail
    TYPICAL_ST_TICKS = 20  # the ST segment of a beat with no T wave
    LANDMARK_REACH_TICKS = 4  # how far the main wave may move from its place at rest, and still be known by it

ctypedef struct Line:  # the isoelectric line under one part of a beat
    int32_t level_adu_q4
    int32_t tilt_adu_q12  # for each tick


cdef int32_t measure_bytes(const Config *config) noexcept nogil:
    """The size of a lead's store of R amplitudes, a multiple of 4. No rule reads normalised slopes."""
    return 0 if config.economy else <int32_t>sizeof(Amplitudes)


cdef void measure_init(
    LeadMeasurements *lead, void *store, const Config *config, const Plan *plan, const LeadConfig *lead_config
) noexcept nogil:
    """`lead` must be zero, and so must the `measure_bytes` at `store`."""
    lead.n_stores = measure_bytes(config) != 0
    lead.reads_ahead = plan.reads_ahead
    lead.amplitudes = <Amplitudes *>store
    lead.uv_ms_per_adu_q20 = <int32_t>divide_wide(multiply_wide(lead_config.uv_per_adu_q16, 16 * config.fs_hz), 1000)
    if lead_config.baseline.qrs_uv > 0:
        lead.references[lead_config.baseline.paced].n_beats = REFERENCE_BEATS
        lead.references[lead_config.baseline.paced].qrs_uv = lead_config.baseline.qrs_uv
        lead.references[lead_config.baseline.paced].polarity = <int8_t>lead_config.baseline.polarity


cdef void measure_forget(LeadMeasurements *lead) noexcept nogil:
    """Drops the R amplitudes of recent beats."""
    if HAS_FULL and lead.n_stores:
        lead.amplitudes.count = 0


cdef int32_t to_uv_q4(int32_t adu_q4, const LeadConfig *lead_config, int32_t *saturations) noexcept nogil:
    return saturate((multiply_wide(adu_q4, lead_config.uv_per_adu_q16) + 32768) >> 16, MOST_UV_Q4, saturations)


cdef int32_t to_uv_ms_q8(int32_t adu_q12, const LeadMeasurements *lead, int32_t *saturations) noexcept nogil:
    return saturate((multiply_wide(adu_q12, lead.uv_ms_per_adu_q20) + (1 << 23)) >> 24, MOST_SLOPE_Q8, saturations)


cdef int32_t isoelectric_q4(const Spline *spline, int32_t tick, int32_t *saturations) noexcept nogil:
    return saturate(baseline_at_q4(spline, tick), 1 << 20, saturations)


cdef int32_t measure_rise_uv_q4(
    const Spline *spline, const Marks *marks, int32_t after_j, int32_t uv_per_adu_q16, int32_t *saturations
) noexcept nogil:
    """How far the isoelectric line lies above a beat's knot, `after_j` ticks after its J point."""
    cdef int32_t tick = marks.qrs.end + after_j - marks.knot
    cdef int32_t rise_adu_q4 = isoelectric_q4(spline, tick, saturations) - marks.knot_adu_q4
    return saturate((multiply_wide(rise_adu_q4, uv_per_adu_q16) + 32768) >> 16, MOST_UV_Q4, saturations)


cdef void chord(const Spline *spline, int32_t first, int32_t last, Line *line, int32_t *saturations) noexcept nogil:
    """The spline between two ticks after its knot, as a line: over so short a span it hardly bends."""
    cdef int32_t end_adu_q4 = isoelectric_q4(spline, last, saturations)
    line.level_adu_q4 = isoelectric_q4(spline, first, saturations)
    line.tilt_adu_q12 = saturate(divide((end_adu_q4 - line.level_adu_q4) * 256, last - first), 1 << 22, saturations)


cdef void learn_reference(QrsReference *reference, int32_t qrs_uv) noexcept nogil:
    reference.n_beats += 1
    reference.total_uv += qrs_uv
    reference.qrs_uv = max32(divide(reference.total_uv, reference.n_beats), 1)


cdef void normalise(
    LeadMeasurements *lead, const History *history, const Config *config, BeatEvent *event, int32_t *scratch,
    int32_t *saturations
) noexcept nogil:
    """Scales the slopes by the median R amplitude over this beat's (Romero, slopes, II-D)."""
    cdef int32_t r_uv = min32(shift_round(abs32(event.r_uv_q4), 4), 65535)
    cdef int32_t tick = (event.sample >> history.tick_shift) & 0xFFFF
    cdef int32_t twice_uv
    slopes_forget(lead.amplitudes, tick, config.norm_window_s * (config.fs_hz >> history.tick_shift))
    twice_uv = slopes_median_twice(lead.amplitudes, tick, r_uv, scratch)
    if r_uv > 0:
        event.slope_up_norm_uv_ms_q8 = saturate(
            divide_wide(multiply_wide(event.slope_up_uv_ms_q8, twice_uv), 2 * r_uv), MOST_SLOPE_Q8, saturations
        )
        event.slope_down_norm_uv_ms_q8 = saturate(
            divide_wide(multiply_wide(event.slope_down_uv_ms_q8, twice_uv), 2 * r_uv), MOST_SLOPE_Q8, saturations
        )


cdef bint is_level(const int32_t *x) noexcept nogil:
    """Whether KNOT_TICKS ticks are all the same."""
    cdef int32_t i
    for i in range(1, KNOT_TICKS):
        if x[i] != x[0]:
            return False
    return True


cdef int32_t st_at_uv_q4(
    const History *history, const LeadConfig *lead_config, const BeatEvent *event, int32_t tick, int32_t level_adu_q4,
    int32_t *x, int32_t *saturations
) noexcept nogil:
    """ST at a tick after the fiducial point, above an isoelectric level. Leaves the ticks around it in `x`."""
    cdef uint32_t fiducial = event.sample - ((1 << history.tick_shift) >> 1)
    history_ticks(history, event.lead, history_after(history, fiducial, tick - KNOT_TICKS // 2), KNOT_TICKS, x)
    return to_uv_q4(st_level_q4(x, history.tick_shift, level_adu_q4), lead_config, saturations)


cdef inline int32_t drooped_knot_q4(
    const History *history, const LeadConfig *lead_config, int32_t fs_hz, const BeatEvent *event, int32_t tick
) noexcept nogil:
    """Where the front end's high-pass has taken the level of the beat's knot, by a tick after the fiducial point."""
    cdef int32_t shift = history.tick_shift
    if not HAS_HIGHPASS or lead_config.highpass_mhz == 0:
        return event.knot_adu_q4
    return event.knot_adu_q4 - highpass_droop_q4(
        history.leads[event.lead].ring_adu, history.mask, event.sample - ((1 << shift) >> 1) + event.knot,
        tick - (event.knot >> shift), shift, lead_config.highpass_mhz, fs_hz
    )


cdef int32_t measure_spot(
    LeadMeasurements *lead, const History *history, const LeadConfig *lead_config, int32_t fs_hz, int32_t qrs_uv,
    BeatEvent *event, int32_t *scratch, int32_t *saturations
) noexcept nogil:
    """As `measure_beat` at DETAIL_ST, above the beat's own knot. Returns the level for the series.

    The event's time, lead, kind, `rr`, `knot` and `qrs_end` are set. No slope is fitted, so the polarity is R's.
    """
    cdef int32_t shift = history.tick_shift, j_point = event.qrs_end >> shift, tick = ST_TICKS, level_adu_q4
    cdef uint32_t knot = event.sample - ((1 << shift) >> 1) + event.knot
    cdef QrsReference *reference = &lead.references[event.kind == BEAT_PACED]
    history_ticks(history, event.lead, history_after(history, knot, -(KNOT_TICKS // 2)), KNOT_TICKS, scratch)
    event.knot_adu_q4 = baseline_knot_q4(scratch, shift)
    level_adu_q4 = drooped_knot_q4(history, lead_config, fs_hz, event, j_point + tick)
    event.st60_uv_q4 = st_at_uv_q4(history, lead_config, event, j_point + tick, level_adu_q4, scratch, saturations)
    event.usable = 16 * qrs_uv >= RAILED_Q4 * reference.qrs_uv or not is_level(scratch)
    if event.usable and reference.n_beats < REFERENCE_BEATS:
        learn_reference(reference, qrs_uv)
        reference.polarity = 1
    if event.rr != ABSENT:
        tick = st_tick(event.rr >> shift)
    if tick == ST_TICKS:
        return event.st60_uv_q4
    level_adu_q4 = drooped_knot_q4(history, lead_config, fs_hz, event, j_point + tick)
    return st_at_uv_q4(history, lead_config, event, j_point + tick, level_adu_q4, scratch, saturations)


cdef void report_shape(
    const LeadMeasurements *lead, const LeadConfig *lead_config, const QrsShape *shape, int32_t first,
    int32_t uv_per_cm, BeatEvent *event, int32_t *saturations
) noexcept nogil:
    """The places, heights, slopes and angles of a QRS that starts `first` samples after the beat."""
    cdef Angles angles
    event.polarity = shape.polarity
    event.q = first + shape.q
    event.r = first + shape.r
    event.s = first + shape.s
    event.up_at_q8 = first * 256 + shift_round(shape.up_at_q12, 4)
    event.down_at_q8 = first * 256 + shift_round(shape.down_at_q12, 4)
    event.r_uv_q4 = to_uv_q4(shape.r_adu_q4, lead_config, saturations)
    event.s_uv_q4 = to_uv_q4(shape.s_adu_q4, lead_config, saturations)
    event.qr_uv_q4 = to_uv_q4(abs32(shape.r_adu_q4 - shape.q_adu_q4), lead_config, saturations)
    event.slope_up_uv_ms_q8 = to_uv_ms_q8(shape.up_adu_q12, lead, saturations)
    event.slope_down_uv_ms_q8 = to_uv_ms_q8(shape.down_adu_q12, lead, saturations)
    angles_measure(
        event.slope_up_uv_ms_q8, event.slope_down_uv_ms_q8, to_uv_ms_q8(shape.chord_adu_q12, lead, saturations),
        uv_per_cm, &angles
    )
    event.angle_up_q7 = angles.up_q7
    event.angle_down_q7 = angles.down_q7
    event.angle_r_q7 = angles.r_q7


cdef void report_index(
    const History *history, const LeadConfig *lead_config, const Marks *marks, const Spline *spline, int32_t qr_adu_q4,
    int32_t fs_hz, BeatEvent *event, int32_t *scratch, int32_t *saturations
) noexcept nogil:
    """The ST height, from the J point to the T onset, and the ischemic index. Only what they read is set."""
    cdef int32_t j_point = marks.qrs.end, t_on = TYPICAL_ST_TICKS, shift = history.tick_shift
    cdef uint32_t fiducial = event.sample - ((1 << shift) >> 1)
    cdef uint32_t start = history_after(history, fiducial, j_point)
    cdef int32_t values[2]
    cdef Line line
    cdef Beat beat
    cdef IndexState state
    if marks.t.on != ABSENT:
        t_on = clamp32(marks.t.on - j_point, 1, ST_MOST_TICKS - 1)
    chord(spline, j_point - marks.knot, j_point + t_on - marks.knot, &line, saturations)
    beat.x_adu = history_at(history, event.lead, start)
    beat.n = (t_on + 1) << shift
    beat.fs_hz = fs_hz
    beat.level_adu_q4 = line.level_adu_q4
    beat.tilt_adu_q14 = line.tilt_adu_q12 * (4 >> shift)
    beat.t_on = t_on << shift
    state.qr_adu_q4 = qr_adu_q4
    state.ticks = scratch
    state.saturations = saturations
    if (start & history.mask) + beat.n > history.mask + 1:  # it runs past the end of the ring
        history_samples(history, event.lead, start, beat.n, <int16_t *>(scratch + ST_MOST_TICKS))
        beat.x_adu = <const int16_t *>(scratch + ST_MOST_TICKS)
    st_feature(&beat, &state, values)
    event.st_height_uv_q4 = to_uv_q4(values[0], lead_config, saturations)
    event.index_q12 = values[1]


cdef void measure_beat(
    LeadMeasurements *lead, const History *history, const Config *config, const LeadConfig *lead_config,
    const Marks *marks, const Spline *spline, int32_t detail, BeatEvent *event, Reading *reading, int32_t *scratch,
    int32_t *saturations
) noexcept nogil:
    """Fills in `reading`, and `event` to a DETAIL_*. The QRS must have been found.

    The event's time, lead, kind, `rr` and `usable` are set; `usable` is cleared if the signal is on a rail.
    `scratch` holds 2 * (2 * QRS_REACH + 1) + SLOPE_MARGIN words.
    """
    cdef int32_t shift = history.tick_shift, per_tick = 1 << shift
    cdef int32_t first = marks.qrs.on * per_tick - (per_tick >> 1)  # of the QRS, in samples from the beat
    cdef int32_t n = (marks.qrs.end - marks.qrs.on + 1) * per_tick
    cdef int32_t which = REFERENCE_PACED if event.kind == BEAT_PACED else REFERENCE_INTRINSIC
    cdef QrsReference *reference = &lead.references[which]
    cdef int32_t polarity = reference.polarity
    cdef Landmark landmark = reference.landmark
    cdef int32_t tick = marks.qrs.end + ST_TICKS, uv_per_cm = SURFACE_UV, peak_uv_q4, lowest_uv_q4
    cdef int16_t *qrs_adu = <int16_t *>scratch + SLOPE_MARGIN
    cdef bint is_dead, is_learning, sets_landmark
    cdef Line line
    cdef QrsShape shape

    event.st60_uv_q4 = reading.st_uv_q4 = st_at_uv_q4(
        history, lead_config, event, tick, isoelectric_q4(spline, tick - marks.knot, saturations), scratch, saturations
    )
    is_dead = is_level(scratch)
    if lead.reads_ahead and event.rr != ABSENT:
        tick = marks.qrs.end + st_tick(event.rr >> shift)
    if tick != marks.qrs.end + ST_TICKS:
        reading.st_uv_q4 = st_at_uv_q4(
            history, lead_config, event, tick, isoelectric_q4(spline, tick - marks.knot, saturations), scratch,
            saturations
        )

    history_samples(history, event.lead, event.sample + first - SLOPE_MARGIN, n + 2 * SLOPE_MARGIN, <int16_t *>scratch)
    reading.qrs_uv = shift_round(to_uv_q4(16 * slopes_amplitude(qrs_adu, n), lead_config, saturations), 4)
    if is_dead and 16 * reading.qrs_uv < RAILED_Q4 * reference.qrs_uv:
        event.usable = 0
    is_learning = event.usable and reference.n_beats < REFERENCE_BEATS
    sets_landmark = event.usable and not is_learning and landmark.rise_adu == 0
    if detail == DETAIL_ST and not is_learning and not sets_landmark:
        return

    if event.kind != BEAT_NORMAL and event.kind != BEAT_PACED:
        polarity = 0
        landmark.rise_adu = 0
    landmark.at = <int16_t>(landmark.at - first)
    chord(spline, marks.qrs.on - marks.knot, marks.qrs.end - marks.knot, &line, saturations)
    slopes_measure(
        qrs_adu, n, config.slope_half, config.slope_subsample, line.level_adu_q4, shift_round(line.tilt_adu_q12, shift),
        1 if config.always_r else polarity, &landmark, &shape
    )
    if sets_landmark:
        reference.landmark.at = <int16_t>(first + shape.r)
        reference.landmark.reach = <int16_t>(LANDMARK_REACH_TICKS * per_tick)
        reference.landmark.rise_adu = <uint16_t>abs32(qrs_adu[shape.r] - qrs_adu[shape.q])
    if is_learning:
        learn_reference(reference, reading.qrs_uv)
        peak_uv_q4 = to_uv_q4(shape.peak_adu_q4, lead_config, saturations)
        lowest_uv_q4 = to_uv_q4(shape.lowest_adu_q4, lead_config, saturations)
        reference.balance_uv += shift_round(slopes_balance(peak_uv_q4, lowest_uv_q4), 4)
        reference.polarity = 1 if reference.balance_uv >= 0 or config.always_r else -1
    if not HAS_FULL or detail == DETAIL_ST:
        return
    if config.intracardiac:
        uv_per_cm = reference.qrs_uv if reference.qrs_uv else max32(reading.qrs_uv, 1)
    report_shape(lead, lead_config, &shape, first, uv_per_cm, event, saturations)
    if detail == DETAIL_ANGLES:
        return

    if event.usable and lead.n_stores:
        if which != lead.in_use:
            lead.in_use = which
            measure_forget(lead)
        normalise(lead, history, config, event, scratch, saturations)
    report_index(
        history, lead_config, marks, spline, abs32(shape.r_adu_q4 - shape.q_adu_q4), config.fs_hz, event,
        scratch, saturations
    )
