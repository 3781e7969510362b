# What a caller gives the monitor and what it gets back. Every field is 32 bits wide, so a struct is also an
# array of words. `adu` is one step of the ADC; a name that ends in `qN` holds its value times 2^N.
from libc.stdint cimport int32_t, uint32_t


cdef enum:
    INVALID_ADU = -32768  # an input sample that is missing
    ABSENT = -2147483647  # an output that could not be measured
    MAX_LEADS = 256

cdef enum:  # the series that are watched, with the unit of one step
    FEATURE_ANGLE_UP = 0  # 1/128 degree
    FEATURE_ANGLE_DOWN = 1  # 1/128 degree
    FEATURE_ST60 = 2  # 1 uV
    FEATURE_INDEX = 3  # 1/4096
    N_FEATURES = 4

cdef enum:  # decision rules
    RULE_COMBINED = 0  # ST against its baseline, with shifts taken out; the angles in a lead without ST
    RULE_ANGLES = 1  # Romero 2016: the GLRT on either angle
    RULE_ST = 2  # Romero 2016: the GLRT on ST
    RULE_INDEX = 3  # Sayadi 2014: the ischemic index above its baseline

cdef enum:  # what an algorithm of the user's needs of every beat, in economy mode too
    NEEDS_BEATS = 1  # the limits of the QRS, ST, and the samples that `monitor_window` gives
    NEEDS_SHAPE = 2  # Q, R and S, the slopes and the angles
    NEEDS_WAVES = 4  # P and T; with NEEDS_SHAPE, the ST height and the index too

cdef enum:  # detectors run in parallel, each on its own leads and with its own episodes
    DETECTOR_NONE = -1
    DETECTOR_ALL = 0
    DETECTOR_LAD = 1
    DETECTOR_RCA = 2
    DETECTOR_LCX = 3
    N_DETECTORS = 4

cdef enum:  # kinds of beat
    BEAT_NORMAL = 0
    BEAT_PREMATURE = 1  # the usual shape, early
    BEAT_ABERRANT = 2  # another shape
    BEAT_NOISY = 3
    BEAT_PACED = 4

cdef enum:  # kinds of marker: sensed and paced, in the ventricle and in the atrium
    MARKER_VS = 0
    MARKER_VP = 1
    MARKER_AS = 2
    MARKER_AP = 3

cdef enum:  # what a lead is doing in one second
    STATUS_MONITORING = 0
    STATUS_LEARNING = 1  # no baseline yet
    STATUS_NO_BEATS = 2  # with markers: they have stopped, or do not fit the signal
    STATUS_NOISY = 3
    STATUS_LEAD_OFF = 4  # flat or invalid
    STATUS_PACED = 5  # paced, but not steadily enough to be monitored
    STATUS_TACHYARRHYTHMIA = 6  # ventricular tachycardia or fibrillation
    STATUS_ABNORMAL_BEATS = 7
    STATUS_LOW_SENSITIVITY = 8  # monitoring, but noise or rate has raised the ST threshold far above its setting
    STATUS_OUT_OF_REACH = 9  # no change that the lead can show would pass the rule's threshold

cdef enum:  # how readily RULE_COMBINED alarms
    SENSITIVITY_LOW = 0  # for an implant that calls its patient
    SENSITIVITY_MEDIUM = 1
    SENSITIVITY_HIGH = 2  # for a lab or a Holter reading

cdef enum:  # what a lead has made of its series; it stands still while the lead cannot be seen
    STATE_LEARNING = 0  # it has not been watched yet
    STATE_WATCHING = 1
    STATE_SUSPECT = 2  # displaced, but not enough for an alarm
    STATE_PERSISTENT = 3  # in an episode, at a level that has settled
    STATE_ISCHEMIC = 4  # in an episode

cdef enum:  # why RULE_COMBINED has moved a watched baseline
    MOVE_NONE = 0
    MOVE_DRIFT = 1
    MOVE_SHIFT = 2
    MOVE_RETURN = 3  # the series has gone back toward the baseline before a shift or a persistent episode
    MOVE_PERSISTENT = 4  # the level of a persistent episode has become the baseline
    MOVE_CARRIED = 5  # a displacement has been carried into the new baseline of another rhythm

cdef enum:  # why an alarm was raised
    EVIDENCE_STEP = 0  # `statistic` is the GLRT's T
    EVIDENCE_LEVEL = 1  # `statistic` is the displacement from the baseline, in steps of the feature

cdef enum:  # why an episode was closed
    ENDING_NONE = 0  # it has just been opened
    ENDING_RECOVERED = 1  # the series are seen to be back at their baseline
    ENDING_PERSISTENT = 2  # they have stayed at a new level, which becomes the baseline
    ENDING_SUPERSEDED = 3  # they have moved on from such a level, and a new episode opens
    ENDING_RESTARTED = 4  # the monitor was rewound, restored, or told to relearn

cdef enum:  # the likely cause of a shift
    CAUSE_POSTURE = 0  # the QRS changed over some seconds, or differently in each lead
    CAUSE_GAIN = 1  # all of the QRS changed by one factor, in every lead
    CAUSE_CONDUCTION = 2  # the end of the QRS changed more than its size

cdef enum:  # what the calls that can fail return
    ERROR_RANGE = -1  # a field of a config is out of range
    ERROR_SIZE = -2  # the memory or the record is too small
    ERROR_ALIGNMENT = -3  # the memory is NULL, or not aligned to 8 bytes
    ERROR_DAMAGED = -4  # the record is none of ours, or fails its checksum
    ERROR_VERSION = -5  # the record is of a later format
    ERROR_MISMATCH = -6  # the record or the config is for other leads, or another kind of monitor

cdef enum:  # kinds of event; later versions may add more, which a sink should ignore
    EVENT_BEAT = 0
    EVENT_SECOND = 1
    EVENT_BASELINE = 2
    EVENT_ALARM = 3
    EVENT_SHIFT = 4
    EVENT_ONSET = 5
    N_EVENT_KINDS = 6


ctypedef struct Config:
    int32_t n_leads  # 1 to MAX_LEADS
    int32_t fs_hz  # 250, 256, 500, 512, 1000 or 1024
    int32_t intracardiac  # 0 or 1
    int32_t min_qrs_uv  # 10 to 5000: smaller deflections are never beats
    int32_t slope_half  # 1 to 8: a line is fitted to 2 * slope_half + 1 samples
    int32_t slope_subsample  # 1 places the steepest points between samples; 0 is the paper's form
    int32_t norm_window_s  # 1 to 60: span of the median R amplitude
    int32_t baseline_s  # 10 to 86400
    int32_t drift_s  # time constant with which the baseline follows drift: 30 to 86400, or 0 for never
    int32_t glrt_window_s  # D: even, 10 to 128
    int32_t glrt_transition_s  # T: even, 2 to 62, at most D - 2
    int32_t glrt_always  # 1 also fits where the result cannot change an alarm
    int32_t rule  # RULE_*
    int32_t scale_free  # RULE_ANGLES and RULE_ST: 0 tests T > delta * sigma * D, 1 tests T > ratio * D
    int32_t glrt_ratio_q8  # 1 to 65535: threshold on T / D
    int32_t st_shift_uv  # 1 to 10000: RULE_COMBINED needs an ST displacement of at least this ...
    int32_t st_shift_qr_q12  # 0 to 4096: ... and at least this part of the baseline's QRS amplitude
    int32_t angle_shift_q7  # 1 to 23040: displacement of an angle that counts as evidence, in a lead without ST
    int32_t index_sigmas_q8  # 1 to 25600: RULE_INDEX fires this many sigmas above the baseline
    int32_t sustain_s  # 1 to 600: how long a displacement must last to alarm without a step
    int32_t clear_s  # 1 to 600: how long the series must be back to close an episode
    int32_t always_r  # 1 measures around R however small it is, as Pueyo 2008 does; 0 takes the negative wave then
    int32_t index_bin_s  # 0 to 60: RULE_INDEX tests the median of so many seconds; 0 or 1 tests each second
    int32_t economy  # 1 computes only what the rule reads, and less than that while nothing changes
    int32_t st_only  # 1 needs RULE_COMBINED and valid ST in every lead; economy mode is then lean, and takes less RAM
    int32_t needs  # 0, or NEEDS_BEATS with any other NEEDS_*; `st_only` must then be 0
    int32_t input_hz  # 0; or the rate of the frames, 128 for an fs_hz of 256 or 200 for 250. Times stay at fs_hz
    int32_t undo_highpass  # 1 makes room to undo the leads' high-pass
    int32_t markers  # 1 takes beats from the markers given to `monitor_push_marked`, and runs no detector
    int32_t sensitivity  # SENSITIVITY_*


ctypedef struct Baseline:
    int32_t level_q8[N_FEATURES]  # median of each series, in its steps
    int32_t sigma_q8[N_FEATURES]  # its Laplacian standard deviation
    int32_t qrs_uv  # QRS amplitude, peak to peak; 0 means that there is no baseline
    int32_t polarity  # +1 if slopes and angles are taken around R, -1 if around the negative wave
    int32_t paced  # 1 if it is the baseline of paced beats


ctypedef struct LeadConfig:
    int32_t uv_per_adu_q16  # 64 to 2^24
    int32_t tp_baseline  # 1 puts the isoelectric knot before the P wave, 0 after it
    int32_t st_valid  # 0 if the front end's high-pass removes the ST segment, and is not undone
    int32_t detector  # DETECTOR_*
    int32_t delta_q12  # 1 to 2^18: delta of the published threshold, with sigma in degrees or uV
    Baseline baseline  # from a control recording; all zero to learn it
    int32_t highpass_mhz  # 0; or with undo_highpass, 50 to 1000: the corner of a first-order high-pass, in millihertz


ctypedef struct Marker:  # what the device's sense amplifier or pulse generator reports
    int32_t frame  # of the frames that it is pushed with, from 0: anywhere in the wave, or if paced at the stimulus
    int32_t kind  # MARKER_*


ctypedef struct BeatEvent:  # one for each lead of each beat
    uint32_t beat  # counts from 0
    uint32_t sample  # time of the beat, the same in every lead; wraps around
    int32_t lead
    int32_t kind  # BEAT_*, the same in every lead
    int32_t usable  # 1 if the beat is clean in this lead and of the rhythm that is watched, so that it feeds the series
    int32_t rr  # samples since the previous beat
    int32_t correlation_q12  # with the normal template, over all leads
    # Marks, in samples after `sample`.
    int32_t p_on
    int32_t p_peak
    int32_t p_end
    int32_t qrs_on
    int32_t q
    int32_t r  # peak of the main wave
    int32_t s
    int32_t qrs_end
    int32_t t_on
    int32_t t_peak
    int32_t t_end
    int32_t knot  # where the isoelectric level was taken
    int32_t up_at_q8  # points of steepest rise and fall
    int32_t down_at_q8
    int32_t polarity  # +1 if the main wave is R, -1 if it is negative (QS)
    int32_t knot_adu_q4  # the isoelectric level
    # Amplitudes from the baseline.
    int32_t r_uv_q4
    int32_t s_uv_q4
    int32_t qr_uv_q4
    int32_t st60_uv_q4
    int32_t st_height_uv_q4
    int32_t index_q12
    int32_t slope_up_uv_ms_q8
    int32_t slope_down_uv_ms_q8
    int32_t slope_up_norm_uv_ms_q8
    int32_t slope_down_norm_uv_ms_q8
    int32_t angle_up_q7  # degrees
    int32_t angle_down_q7
    int32_t angle_r_q7


ctypedef struct SecondEvent:  # one for each lead of each second
    uint32_t sample  # end of the second
    int32_t lead
    int32_t status  # STATUS_*
    int32_t rate_bpm_q4
    int32_t value[N_FEATURES]  # in the feature's steps
    int32_t level_q8[N_FEATURES]  # the baseline, as it follows drift
    int32_t statistic_q8[N_FEATURES]  # T of the GLRT; ABSENT where no fit was made
    int32_t threshold_q8[N_FEATURES]  # on T; ABSENT where the rule does not use the GLRT
    int32_t least_st_uv_q8  # RULE_COMBINED: the ST displacement that an alarm needs now; else ABSENT
    int32_t paced  # 1 if the values and the baseline are those of paced beats
    int32_t attentive  # 0 in a second in which economy mode has saved work
    int32_t state  # STATE_*
    int32_t baseline_move  # MOVE_*


ctypedef struct BaselineEvent:  # a lead has learnt its baseline
    uint32_t sample
    int32_t lead
    Baseline baseline


ctypedef struct AlarmEvent:
    uint32_t sample  # when it was raised or closed
    int32_t active  # 1 opens an episode, 0 closes it
    int32_t detector  # DETECTOR_*
    int32_t lead  # this field and the rest describe the opening, in both events
    int32_t feature  # FEATURE_*
    int32_t evidence  # EVIDENCE_*
    int32_t statistic_q8
    int32_t threshold_q8
    int32_t ending  # ENDING_*
    int32_t rate_related  # 1 if it opened with the heart rate well above its resting value


ctypedef struct ShiftEvent:  # a sudden ST step with a sudden change of the QRS, which was added to a lead's baseline
    uint32_t sample  # when it was recognised
    int32_t lead
    int32_t cause  # CAUSE_*
    int32_t st_step_uv
    int32_t qrs_change_q12  # the largest relative change of the QRS across the step, in any lead


ctypedef struct OnsetEvent:  # ST has begun to leave its baseline: store the electrogram, for an alarm may follow
    uint32_t sample
    int32_t lead
    int32_t st_displacement_uv


# Takes each event as it happens. `event` points to the struct that `kind` names, and lasts only for the call.
ctypedef void (*Sink)(void *context, int32_t kind, const void *event) noexcept nogil
