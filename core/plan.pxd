from libc.stdint cimport int32_t, uint8_t

from .interface cimport Config


cdef enum:  # the parts that a build holds; one that lacks a part refuses the configs that need it
    HAS_DETECTOR = 1  # our own detector of beats
    HAS_MARKERS = 1  # beats from the device's markers
    HAS_HIGHPASS = 1  # undoing the front end's high-pass
    HAS_INTERPOLATION = 1  # frames at 128 or 200 Hz
    HAS_COMBINED = 1  # the combined rule
    HAS_PUBLISHED = 1  # the papers' rules
    HAS_FULL = 1  # all that a lean monitor does without: T waves, angles, the index and their series
    HAS_ALGORITHM = 1  # what a user's algorithm needs of the monitor

cdef enum:
    MOST_EPISODES = 4  # one for each detector; a build for spot checks, which have one, holds no more

ctypedef struct Plan:  # what runs; made once from the config, so that no stage has to know the rules
    uint8_t features[2]  # a bit for each series that is kept: in a lead without valid ST, and in one with it
    uint8_t watches_paced  # 1 if a paced rhythm is watched too
    uint8_t reads_ahead  # 1 reads ST ahead of the T wave, and the QRS measures beside it
    uint8_t needs_waves  # 1 if P and T are found on every beat
    uint8_t may_rest  # 1 if beats may be skipped while nothing changes
    uint8_t is_lean  # 1 if only ST is measured, at once, on a short history
    uint8_t asked  # a bit for each feature that is measured for an algorithm, if not for a series
    uint8_t has_markers  # 1 if the device's markers stand in for our detector
    uint8_t spot_checks  # 1 if it is lean and has markers: only the samples around some beats are stored


cdef bint plan_make(Plan *plan, const Config *config) noexcept nogil
