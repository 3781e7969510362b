"""The constants and structs of `interface.pxd`, for Python."""
from libc.string cimport memset

import numpy as np


def _dtype(fields):
    def kind(name, value):
        if isinstance(value, dict):
            return _dtype(value)
        word = "<u4" if name in ("beat", "sample") else "<i4"
        return (word, len(value)) if isinstance(value, list) else word

    return np.dtype([(name, kind(name, value)) for name, value in fields.items()])


def _dtypes():
    """Cython turns a struct into a dict in field order, so the layout is stated only once."""
    cdef Config config
    cdef LeadConfig lead
    cdef BeatEvent beat
    cdef SecondEvent second
    cdef BaselineEvent baseline
    cdef AlarmEvent alarm
    cdef ShiftEvent shift
    cdef OnsetEvent onset
    memset(&config, 0, sizeof(config))
    memset(&lead, 0, sizeof(lead))
    memset(&beat, 0, sizeof(beat))
    memset(&second, 0, sizeof(second))
    memset(&baseline, 0, sizeof(baseline))
    memset(&alarm, 0, sizeof(alarm))
    memset(&shift, 0, sizeof(shift))
    memset(&onset, 0, sizeof(onset))
    events = _dtype(beat), _dtype(second), _dtype(baseline), _dtype(alarm), _dtype(shift), _dtype(onset)
    return _dtype(config), _dtype(lead), events


CONFIG_DTYPE, LEAD_CONFIG_DTYPE, EVENT_DTYPES = _dtypes()
MARKER_DTYPE = np.dtype([("frame", "<i4"), ("kind", "<i4")])

INVALID_SAMPLE = INVALID_ADU
ABSENT_VALUE = ABSENT
LEAD_LIMIT = MAX_LEADS
NATIVE_RATES_HZ = (250, 256, 500, 512, 1000, 1024)
RAISED_RATES_HZ = {128: 256, 200: 250}  # the core takes these too, and interpolates

# A name's position is its code.
FEATURES = ("angle_up", "angle_down", "st60", "ischemic_index")
FEATURE_STEPS = (1.0 / 128, 1.0 / 128, 1.0, 1.0 / 4096)
RULES = ("combined", "angles", "st", "index")
DETECTORS = ("all", "LAD", "RCA", "LCX")
BEAT_KINDS = ("normal", "premature", "aberrant", "noisy", "paced")
MARKER_KINDS = ("VS", "VP", "AS", "AP")
STATUSES = (
    "monitoring", "learning", "no_beats", "noisy", "lead_off", "paced", "tachyarrhythmia", "abnormal_beats",
    "low_sensitivity", "out_of_reach",
)
SENSITIVITIES = ("low", "medium", "high")
STATES = ("learning", "watching", "suspect", "persistent", "ischemic")
MOVES = ("none", "drift", "shift", "return", "persistent", "carried")
EVIDENCE = ("step", "level")
ENDINGS = ("", "recovered", "persistent", "superseded", "restarted")
CAUSES = ("posture", "gain", "conduction")
EVENT_KINDS = ("beat", "second", "baseline", "alarm", "shift", "onset")
