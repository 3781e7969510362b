"""Argument checks for the Python wrappers."""
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer

import numpy as np


cdef void *address(object array) except NULL:
    """The data of a contiguous array, which the caller must keep alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *data = view.buf
    PyBuffer_Release(&view)
    return data


def integers(values, name, dtype, ndim=1, limit=None):
    """`values` as a contiguous array of `dtype`. Refuses what would not fit, or exceeds +-limit."""
    array = np.asarray(values)
    if array.ndim != ndim or (array.dtype.kind not in "iub" and array.size):
        raise ValueError(f"{name} must be a {ndim}-dimensional array of integers, got {array.dtype}{array.shape}")
    if array.size and (array.dtype != dtype or limit is not None):
        least, most = (np.iinfo(dtype).min, np.iinfo(dtype).max) if limit is None else (-limit, limit)
        within(int(array.min()), name, least, most)
        within(int(array.max()), name, least, most)
    return np.ascontiguousarray(array, dtype)


def within(value, name, least, most):
    """`value`, if it lies from `least` to `most`."""
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, got {value}")
    return value
