# For the Python wrappers only: nothing here reaches a device.
cdef void *address(object array) except NULL
