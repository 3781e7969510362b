"""From the frames of a device's ADC to the samples of the chain: the high-pass is undone, and then the rate raised."""
from libc.stdint cimport int16_t, int32_t

from ..arithmetic cimport min32
from ..arrays cimport address
from ..interface cimport INVALID_ADU, Config, LeadConfig
from ..plan cimport HAS_DETECTOR, HAS_FULL, HAS_HIGHPASS, HAS_INTERPOLATION
from .highpass cimport Highpass, highpass_init, highpass_undo
from .interpolation cimport AHEAD_FRAMES, Neighbours, interpolation_init, interpolation_run, interpolation_skip

import numpy as np

from ..arrays import config_records, frames_of


cdef int32_t front_bytes(const Config *config) noexcept nogil:
    cdef int32_t each = sizeof(Highpass) + sizeof(Neighbours) + 2 * FRONT_SAMPLES
    return <int32_t>sizeof(Front) + config.n_leads * each


cdef void front_init(Front *front, const Config *config, const LeadConfig *leads) noexcept nogil:
    """`front` is at the start of `front_bytes` that are zero. Call `front_rewind` next."""
    cdef Highpass *filters = <Highpass *>(front + 1)
    cdef Neighbours *neighbours = <Neighbours *>(filters + config.n_leads)
    cdef int32_t i
    front.n_leads = config.n_leads
    front.most_frames = FRONT_SAMPLES
    front.samples = <int16_t *>(neighbours + config.n_leads)
    if front_filters(config):
        front.filters = filters
        for i in range(config.n_leads):
            highpass_init(filters + i, leads[i].highpass_mhz, config.input_hz if config.input_hz else config.fs_hz)
    if HAS_INTERPOLATION and config.input_hz:
        front.neighbours = neighbours
        front.most_frames = FRONT_SAMPLES // 2
        interpolation_init(&front.interpolator, config.input_hz)


cdef void front_rewind(Front *front) noexcept nogil:
    """The high-pass keeps its offset and its correction: to a new signal that is only a level."""
    cdef int32_t i, k
    if HAS_INTERPOLATION and front.neighbours != NULL:
        front.n_ahead = front.interpolator.phase = 0
        for i in range(front.n_leads):
            for k in range(3):
                front.neighbours[i].x_adu[k] = INVALID_ADU


cdef int32_t interpolate(Front *front, const int16_t *frames, int32_t n_frames, int32_t *saturations) noexcept nogil:
    """The first frames of a signal complete no sample."""
    while front.n_ahead < AHEAD_FRAMES and n_frames > 0:
        interpolation_run(&front.interpolator, front.neighbours, front.n_leads, frames, 1, front.samples, saturations)
        front.interpolator.phase = 0
        front.n_ahead += 1
        frames += front.n_leads
        n_frames -= 1
    if n_frames == 0:
        return 0
    return interpolation_run(
        &front.interpolator, front.neighbours, front.n_leads, frames, n_frames, front.samples, saturations
    )


cdef int32_t front_take(Front *front, const int16_t *frames, int32_t n_frames, int32_t *saturations) noexcept nogil:
    """Takes up to `most_frames`, and returns how many samples of each lead are then in `samples`."""
    cdef int16_t *restored = front.samples + (FRONT_SAMPLES - front.most_frames) * front.n_leads
    if HAS_HIGHPASS and (HAS_DETECTOR or HAS_FULL) and front.filters != NULL:
        highpass_undo(front.filters, front.n_leads, frames, n_frames, restored, saturations)
        frames = restored
    if HAS_INTERPOLATION and front.neighbours != NULL:
        return interpolate(front, frames, n_frames, saturations)
    return n_frames


cdef int32_t front_skip(Front *front, const int16_t *frames, int32_t n_frames) noexcept nogil:
    """As `front_take`, for samples that spot checks will not store: they are counted, but not made."""
    return interpolation_skip(&front.interpolator, front.neighbours, front.n_leads, frames, n_frames)


cdef int32_t front_flush(Front *front, int32_t *saturations) noexcept nogil:
    """As `front_take`, for the samples that wait for frames past the end. The last frame stands in for those."""
    cdef int16_t *frames = front.samples + (FRONT_SAMPLES // 2) * front.n_leads
    cdef int32_t i, k
    if not HAS_INTERPOLATION or front.neighbours == NULL:
        return 0
    for i in range(front.n_leads):
        for k in range(AHEAD_FRAMES):
            frames[k * front.n_leads + i] = front.neighbours[i].x_adu[2]
    return interpolate(front, frames, AHEAD_FRAMES, saturations)


cdef class FrontStage:
    """The stage alone, for Python: it shows what a monitor of the same records makes of its frames."""
    cdef object memory
    cdef Front *front
    cdef bint is_used
    cdef readonly int32_t saturations

    def __cinit__(self, config, leads):
        config, leads = config_records(config, leads)
        cdef const Config *settings = <const Config *>address(config)
        self.memory = np.zeros(front_bytes(settings) // 8 + 1, np.uint64)
        self.front = <Front *>address(self.memory)
        self.is_used = front_is_used(settings)
        front_init(self.front, settings, <const LeadConfig *>address(leads))
        front_rewind(self.front)

    cdef int16_t *copy_to(self, int16_t *out, int32_t n_samples) noexcept:
        cdef int32_t i
        for i in range(n_samples * self.front.n_leads):
            out[i] = self.front.samples[i]
        return out + n_samples * self.front.n_leads

    def push(self, frames_adu):
        """Takes int16 frames, samples by leads, and returns the samples that they complete."""
        frames = frames_of(frames_adu, self.front.n_leads)
        if not self.is_used:
            return frames
        samples = np.empty((2 * len(frames), self.front.n_leads), np.int16)
        cdef const int16_t *x_adu = <const int16_t *>address(frames)
        cdef int16_t *first = <int16_t *>address(samples)
        cdef int16_t *out = first
        cdef int32_t run, left = len(frames)
        while left > 0:
            run = min32(left, self.front.most_frames)
            out = self.copy_to(out, front_take(self.front, x_adu, run, &self.saturations))
            x_adu += run * self.front.n_leads
            left -= run
        return samples[: (out - first) // self.front.n_leads]

    def flush(self):
        """Ends the signal and returns its last samples."""
        samples = np.empty((front_flush(self.front, &self.saturations), self.front.n_leads), np.int16)
        self.copy_to(<int16_t *>address(samples), len(samples))
        return samples

    def rewind(self):
        front_rewind(self.front)
